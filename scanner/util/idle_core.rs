//! Runs optional work on a core that has nothing else to do.

/// Starts `work` on a thread of its own if another core is idle, and otherwise drops it. A parallel build keeps
/// all cores busy, and there the thread would only add to their work.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the cores of another thread have no safe interface")]
pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) {
    use std::os::unix::thread::JoinHandleExt;
    use std::sync::{Arc, OnceLock};

    // SAFETY: a set of cores is plain bits, and the call is given the size of the set that it fills.
    let (mut cores, count, own_core) = unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of_val(&cores), &raw mut cores);
        (cores, libc::CPU_COUNT(&cores), libc::sched_getcpu())
    };
    let has_idle_core = count > 1 && runnable_threads().is_some_and(|threads| threads < count);
    if !has_idle_core || !(0..libc::CPU_SETSIZE).contains(&own_core) {
        return;
    }

    // The thread must outlive the call below. Given a thread that has ended, glibc would move the caller instead.
    let is_placed = Arc::new(OnceLock::new());
    let may_end = is_placed.clone();
    let work_and_wait = move || {
        work();
        may_end.wait();
    };
    let Ok(thread) = std::thread::Builder::new().spawn(work_and_wait) else { return };

    // Linux often queues a new thread behind its parent, and moves it only after some milliseconds.
    // SAFETY: the core's number lies within the set, and the thread is alive and has not been detached.
    unsafe {
        libc::CPU_CLR(own_core as usize, &mut cores);
        libc::pthread_setaffinity_np(thread.as_pthread_t() as _, size_of_val(&cores), &raw const cores);
    }
    is_placed.get_or_init(|| ());
}

/// How many threads of the whole system are running or waiting for a core, with this one.
#[cfg(target_os = "linux")]
fn runnable_threads() -> Option<i32> {
    use std::io::Read;

    // The file reads like `0.20 0.18 0.12 1/80 11206`, where 1 of 80 threads is runnable.
    let mut buffer = [0; 128];
    let length = std::fs::File::open("/proc/loadavg").ok()?.read(&mut buffer).ok()?;
    let (before_slash, _) = str::from_utf8(&buffer[..length]).ok()?.split_once('/')?;
    before_slash.rsplit(' ').next()?.parse().ok()
}

/// Other systems don't tell cheaply whether a core is idle, so the work is dropped.
#[cfg(not(target_os = "linux"))]
pub(crate) fn spawn(_work: impl FnOnce() + Send + 'static) {}
