//! The threads that do the work.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Scope, ScopedJoinHandle};

use crate::error::{Error, Result, io_cause};

/// Enough for the deepest nesting that the preprocessor's limits allow, unoptimised. Pages that
/// are never touched cost nothing.
const STACK_BYTES: usize = 32 << 20;
const MAX_THREADS: usize = 256;

/// Runs `work` in a pool of `jobs` threads, or of one for each core. Where the system refuses that many, it has fewer.
pub(crate) fn with_pool<T: Send>(jobs: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T> {
    let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let from_environment =
        || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&count| count > 0);
    let mut count = jobs.or_else(from_environment).unwrap_or_else(cores).min(MAX_THREADS);
    loop {
        let mut started = Vec::new();
        let start = |worker: rayon::ThreadBuilder| {
            started.push(thread::Builder::new().stack_size(STACK_BYTES).spawn(|| worker.run())?);
            Ok(())
        };
        match rayon::ThreadPoolBuilder::new().num_threads(count).spawn_handler(start).build() {
            Ok(pool) => return Ok(pool.install(work)),
            Err(error) if started.is_empty() => {
                return Err(Error::new(format!("cannot start a thread: {error}")));
            }
            // Half of what the system allows is left for compilers, once the threads of this try have ended.
            Err(_) => count = started.len().div_ceil(2),
        }
        started.into_iter().for_each(|worker| drop(worker.join()));
    }
}

/// Runs `work` on this thread alone. Without this, a parallel iterator would start rayon's global pool, and
/// panic if it could not.
pub(crate) fn without_pool<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
    Ok(pool.map_err(|error| Error::new(format!("cannot start to work: {error}")))?.install(work))
}

/// Runs `work` with enough stack. It must be called on the main thread.
pub(crate) fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    if main_thread_has_room() {
        return Ok(work());
    }
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
        Ok(worker) => Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
        Err(error) => Err(Error::new(format!(
            "the stack is smaller than 8 MiB, and no thread with a larger one can be started: {}",
            io_cause(&error)
        ))),
    })
}

/// The usual limit on the stack is enough, though macOS takes a little off it.
#[cfg(unix)]
fn main_thread_has_room() -> bool {
    rustix::process::getrlimit(rustix::process::Resource::Stack)
        .current
        .is_none_or(|bytes| bytes >= 8_000_000)
}

/// On Windows the main thread has only 1 MiB.
#[cfg(not(unix))]
fn main_thread_has_room() -> bool {
    false
}

/// Starts `work` beside the caller, unless the system has no thread to spare. The caller must be able to do without.
pub(crate) fn try_spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new().spawn_scoped(scope, work).ok()
}

/// Hands out the numbers below a count to several threads, in runs that get shorter towards the end.
pub(crate) struct Shares {
    next: AtomicUsize,
    count: usize,
}

impl Shares {
    pub(crate) fn new(count: usize) -> Self {
        Self { next: AtomicUsize::new(0), count }
    }

    /// The numbers for one of `threads` threads. A run is taken when the last one is used up.
    pub(crate) fn claim(&self, threads: usize) -> impl Iterator<Item = usize> {
        let run = move || {
            let left = self.count.saturating_sub(self.next.load(Ordering::Relaxed));
            let length = (left / (threads * 8)).max(1);
            let start = self.next.fetch_add(length, Ordering::Relaxed);
            (start < self.count).then(|| start..self.count.min(start + length))
        };
        std::iter::from_fn(run).flatten()
    }
}
