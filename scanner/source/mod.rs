//! The source scanner: a preprocessor that looks only at directives.

mod compiler_fallback;
mod config;
mod fs;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod lex;
mod memo;
mod outline;
mod pp;
pub(crate) mod scan;
mod to_unit;

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::Arc;

use self::config::Parts;
use self::fs::file_cache::Store;
pub(crate) use self::outline::Outline;
use self::pp::Worker;
pub(crate) use self::pp::uncertain::BareDir;
use self::scan::Scanner;
use crate::cache::Journal;
use crate::command::Command;
use crate::context::Context;
use crate::diagnostic::Failure;
use crate::unit::Unit;
use crate::util::memo::Memo;
use crate::util::threads::Shares;

/// One source to scan.
#[derive(Debug, Clone)]
pub(crate) enum Job {
    Command(Arc<Command>),
    /// A file for which no flags are known.
    Bare(PathBuf, Arc<BareDir>),
}

impl Job {
    pub(crate) fn command(&self) -> Option<&Arc<Command>> {
        match self {
            Self::Command(command) => Some(command),
            Self::Bare(..) => None,
        }
    }
}

/// For which units the headers that they read are listed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Headers {
    #[default]
    Never,
    ForDepfiles,
    Always,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options {
    pub(crate) headers: Headers,
    /// Leave the memory to the system, since the process is about to end.
    pub(crate) leaks: bool,
}

pub(crate) type Scanned = Result<Unit, Box<Failure>>;

/// Scans in the current thread pool, or in the current thread if there is only one job. Either needs
/// the stack that [`crate::util::threads`] gives.
pub(crate) fn scan(jobs: &[Job], options: Options, context: &Context<'_>) -> Vec<Scanned> {
    let is_single_tu = jobs.len() == 1;
    // In a larger run each header is read once anyway, and the cache would only add its own upkeep.
    let store = Store::new(is_single_tu.then(|| Journal::open(context.cache)).flatten());
    let (parts, setups) = (Parts::default(), Memo::default());
    let scanner = Scanner { store: &store, parts: &parts, setups: &setups, context, options, is_single_tu };
    context.monitor.expect(jobs.len());
    // Neighbours tend to read the same headers, which each worker has to learn for itself.
    let shares = Shares::new(jobs.len());
    let work = |threads: usize| {
        let (mut worker, mut results) = (None, Vec::new());
        for index in shares.claim(threads) {
            results.push((index, scanner.scan(&jobs[index], &mut worker)));
            context.monitor.advance();
        }
        worker.iter().for_each(Worker::keep_passages);
        if options.leaks {
            let _ = ManuallyDrop::new(worker);
        }
        results
    };
    let done =
        if jobs.len() <= 1 { vec![work(1)] } else { rayon::broadcast(|pool| work(pool.num_threads())) };
    let mut results: Vec<Option<Scanned>> = jobs.iter().map(|_| None).collect();
    done.into_iter().flatten().for_each(|(index, result)| results[index] = Some(result));
    store.save();
    drop(setups);
    if options.leaks {
        let _ = ManuallyDrop::new(store);
    }
    results.into_iter().flatten().collect()
}
