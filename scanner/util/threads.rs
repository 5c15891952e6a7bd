//! The threads that do the work.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};

/// Enough for the deepest nesting that the preprocessor's limits allow, unoptimised. Pages that
/// are never touched cost nothing.
const STACK_BYTES: usize = 32 << 20;
const MAX_THREADS: usize = 256;

/// Runs `work` in a pool of `jobs` threads, or of one for each core.
pub(crate) fn with_pool<T: Send>(jobs: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T> {
    let builder = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES);
    let pool = builder.num_threads(jobs.unwrap_or(0).min(MAX_THREADS)).build();
    Ok(pool.map_err(|error| Error::new(format!("cannot start threads: {error}")))?.install(work))
}

/// Runs `work` with enough stack and without a pool. It must be called on the main thread, whose
/// stack is 8 MiB on Unix.
#[cfg(unix)]
pub(crate) fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    Ok(work())
}

/// On Windows the main thread has only 1 MiB.
#[cfg(not(unix))]
pub(crate) fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    with_pool(Some(1), work)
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
