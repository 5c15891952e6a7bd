//! The threads that do the work.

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

/// Runs `work` on one thread with the same stack, which is quicker than starting a pool.
pub(crate) fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
