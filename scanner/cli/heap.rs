//! Tuning the system's allocator for a process that is short and has several threads.

/// glibc grows the heap of a thread a page at a time, and each step stalls the other threads.
/// Pages that are never touched cost nothing.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "the setting has no safe interface")]
pub(super) fn grow_in_large_steps() {
    // SAFETY: `mallopt` takes two numbers, and no other thread has been started.
    unsafe { libc::mallopt(libc::M_TOP_PAD, 32 << 20) };
}

/// Other allocators need no tuning.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn grow_in_large_steps() {}
