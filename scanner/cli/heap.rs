//! Tuning the system's allocator for a process that is short.

/// glibc grows the heap of a thread a page at a time, and each step stalls the other threads. Pages
/// that are never touched cost nothing, unless the process has a cap on its memory.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "the setting has no safe interface")]
pub(super) fn grow_in_large_steps() {
    use rustix::process::{Resource, getrlimit};
    if [Resource::Data, Resource::As].into_iter().all(|resource| getrlimit(resource).current.is_none()) {
        // SAFETY: `mallopt` takes two numbers, and no other thread is at work.
        unsafe { libc::mallopt(libc::M_TOP_PAD, 60 << 20) };
    }
}

/// Other allocators are left as they are.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn grow_in_large_steps() {}

/// A scan of one file touches under a megabyte of heap. One fault for a huge page is cheaper than those for the
/// small pages, so the heap is made to go on at the start of one, where the system has them.
///
/// Larger scans keep to small pages. A virtual machine may hand free huge pages back to its host, and getting
/// twenty of them again can take longer than the scan.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "the settings have no safe interface")]
pub(super) fn start_on_huge_page() {
    const HUGE_PAGE: usize = 2 << 20;

    // Below the thresholds, glibc takes blocks from its heap, and keeps the end of the heap when it is free. With
    // one arena, it maps no further heap for the thread that feeds a compiler.
    let threshold = 4 * HUGE_PAGE as libc::c_int;
    for (setting, value) in
        [(libc::M_MMAP_THRESHOLD, threshold), (libc::M_TRIM_THRESHOLD, threshold), (libc::M_ARENA_MAX, 1)]
    {
        // SAFETY: `mallopt` takes two numbers, and no other thread is at work.
        unsafe { libc::mallopt(setting, value) };
    }

    let mut block = Vec::<u8>::new();
    if block.try_reserve_exact(2 * HUGE_PAGE).is_ok() {
        let padding = HUGE_PAGE - block.as_ptr().addr() % HUGE_PAGE;
        // SAFETY: the page lies within the block, and the advice changes none of its bytes.
        unsafe { libc::madvise(block.as_mut_ptr().add(padding).cast(), HUGE_PAGE, libc::MADV_HUGEPAGE) };
        // The padding stays in use, untouched, so the next blocks come from the huge page.
        block.shrink_to(padding);
        std::mem::forget(std::hint::black_box(block));
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn start_on_huge_page() {}
