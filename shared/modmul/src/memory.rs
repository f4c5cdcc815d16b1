//! When freed memory goes back to the operating system.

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

/// Has the allocator keep up to 32 MiB of what is freed. Every search by threshold takes and frees blocks of some
/// megabytes, and fetching their pages anew would be a tenth of its work. Without glibc this does nothing.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;
        const M_TRIM_THRESHOLD: c_int = -1;
        const M_MMAP_THRESHOLD: c_int = -3;
        // SAFETY: this is glibc's own signature. It takes the allocator's lock, and sets only limits that
        // the allocator itself moves at any time.
        #[allow(unsafe_code)]
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        mallopt(M_TRIM_THRESHOLD, 32 << 20);
        mallopt(M_MMAP_THRESHOLD, 16 << 20);
    }
}
