//! Giving back the memory that residues took.

/// Returns freed memory to the operating system. glibc's allocator would keep it, so a process that
/// once held a large query would look as large for ever. Without glibc this does nothing.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is glibc's own signature, and the call is sound at any time, on any thread.
        #[allow(unsafe_code)]
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
