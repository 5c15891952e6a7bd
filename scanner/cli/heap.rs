//! Tuning the system's allocator for a process that is short and has several threads.

/// glibc grows the heap of a thread a page at a time, and each step stalls the other threads. Pages
/// that are never touched cost nothing, unless the process has a cap on its memory.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "the setting has no safe interface")]
pub(super) fn grow_in_large_steps() {
    let is_unlimited = |resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a whole `rlimit` that outlives the call.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        limit.rlim_cur == libc::RLIM_INFINITY
    };
    if is_unlimited(libc::RLIMIT_DATA) && is_unlimited(libc::RLIMIT_AS) {
        // SAFETY: `mallopt` takes two numbers, and no other thread has been started.
        unsafe { libc::mallopt(libc::M_TOP_PAD, 60 << 20) };
    }
}

/// Other allocators are left as they are.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn grow_in_large_steps() {}
