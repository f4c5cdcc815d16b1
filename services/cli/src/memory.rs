//! Keeping a private key out of freed memory and out of core dumps.
//!
//! The key's own types wipe themselves, but the libraries under them make and drop copies: of a
//! prime in every division, and of its text while JSON is parsed. Only the allocator sees them all.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, ptr, slice};

static WIPING: AtomicBool = AtomicBool::new(false);

/// Has [`Allocator`] wipe all that it frees. Call it before a key is read or made.
pub fn wipe_from_now_on() {
    WIPING.store(true, Relaxed);
}

/// From now on, this process wipes all memory that it frees, and leaves no core dump. Call it
/// before a key is read or made.
pub(crate) fn protect() -> io::Result<()> {
    wipe_from_now_on();
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, setrlimit};
        let (current, maximum) = (Some(0), Some(0));
        setrlimit(Resource::Core, Rlimit { current, maximum })?;
    }
    // Linux ignores that limit where dumps are piped to a program, as systemd has them.
    #[cfg(target_os = "linux")]
    rustix::process::set_dumpable_behavior(rustix::process::DumpableBehavior::NotDumpable)?;
    Ok(())
}

/// The system's allocator, which wipes each block before it frees it once [`wipe_from_now_on`] is called.
pub struct Allocator;

// SAFETY: every block comes from `System` and goes back to it with the caller's own layout.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller promises that `block` has this layout, and is no longer used.
        unsafe {
            if WIPING.load(Relaxed) {
                ptr::write_bytes(block, 0, layout.size());
                // Or the optimiser would drop a write to memory that is about to be freed.
                zeroize::optimization_barrier(slice::from_raw_parts(block, layout.size()));
            }
            System.dealloc(block, layout);
        }
    }

    /// The system's own could move the block, and free the old one unwiped.
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that `block` has this layout, and that `size` makes a valid
        // one with the same alignment. The copy fits both blocks, which are apart.
        unsafe {
            if !WIPING.load(Relaxed) {
                return System.realloc(block, layout, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
