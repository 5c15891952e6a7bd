//! The source scanner: a preprocessor that looks only at directives.
//!
//! `lex` extracts the directives of a file, and `fs` keeps them for all threads. `pp` evaluates them,
//! and `memo` spares it most of that work. `trace` keeps what each unit read, if that is asked for. The other
//! submodules are private, so the rest of the crate sees only what this file exports.

mod assumed;
mod cl_scan;
mod compiler_fallback;
mod config;
mod error;
mod fs;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod lex;
mod likely_queries;
mod memo;
mod module_map;
mod outline;
mod pp;
mod read_ahead;
mod scan;
mod to_unit;
pub(crate) mod trace;

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::ScopedJoinHandle;

use self::cl_scan::ClScans;
use self::config::ConfigCache;
pub(crate) use self::fs::bare_dir::{BareDir, is_standard_header};
use self::fs::file_cache::{FileCache, StampCheck};
pub(crate) use self::lex::token::spaced_tokens;
use self::likely_queries::LikelyQueries;
pub(crate) use self::outline::{ImportMatch, Outline, code_lines, included_names};
use self::scan::Scanner;
pub(crate) use self::to_unit::dialect_lacks_modules;
use self::trace::Views;
use crate::cache::Journal;
use crate::command::Command;
use crate::context::Context;
use crate::diagnostic::Failure;
use crate::toolchain::Toolchain;
use crate::unit::Unit;
use crate::util::memo::Memo;
use crate::util::threads::{self, Shares};

/// The journal has no room for all the files of a larger run, which would only push out those of others.
const MAX_JOBS_FOR_JOURNAL: usize = 10_000;

/// With only one compiler at a time for each thread, the last launches would run by themselves while the threads
/// wait for them. Started together, they share all the cores to the end.
const LAUNCHES_PER_THREAD: usize = 4;

/// One source to scan.
#[derive(Debug, Clone)]
pub(crate) enum Job {
    Command(Arc<Command>),
    /// A file for which no flags are known, and the directory in which its headers are looked for.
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

/// Which units get a list of the headers that they read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Headers {
    #[default]
    Never,
    /// Those whose command asks for a depfile.
    ForDepfiles,
    Always,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options {
    pub(crate) headers: Headers,
    /// The process is about to end, so freeing the scanner's memory would be wasted time.
    pub(crate) leaks: bool,
    /// A unit that only the compiler could preprocess is a failure. The compiler's output does not show the files that
    /// `__has_include` found.
    pub(crate) never_falls_back: bool,
}

pub(crate) type Scanned = Result<Unit, Box<Failure>>;

/// Returns one result for each job, in their order.
///
/// The scan runs in the current thread pool, or in the current thread if there is only one job. Either
/// needs the stack that [`crate::util::threads`] gives.
pub(crate) fn scan(jobs: &[Job], options: Options, context: &Context<'_>) -> Vec<Scanned> {
    scan_and_trace(jobs, options, None, context)
}

/// Like [`scan`]. With `views`, each unit also gets its [`Unit::reads`], which refer to them.
pub(crate) fn scan_and_trace(
    jobs: &[Job],
    options: Options,
    views: Option<&Views>,
    context: &Context<'_>,
) -> Vec<Scanned> {
    let journal = (jobs.len() <= MAX_JOBS_FOR_JOURNAL).then(|| Journal::open(context.cache)).flatten();
    // A larger run keeps all cores busy anyway, and would lose too much by starting again.
    let stamp_check =
        if jobs.len() == 1 && views.is_none() { StampCheck::Deferred } else { StampCheck::BeforeUse };
    scan_with(journal, stamp_check, jobs, options, views, context)
}

fn scan_with(
    journal: Option<Journal<'_>>,
    stamp_check: StampCheck,
    jobs: &[Job],
    options: Options,
    views: Option<&Views>,
    context: &Context<'_>,
) -> Vec<Scanned> {
    // The short cuts for a single unit pass over directives that a trace needs.
    let files = FileCache::new(journal, jobs.len() == 1 && views.is_none(), stamp_check);
    let likely_queries = LikelyQueries::new(jobs, &files);
    let config_cache = ConfigCache::default();
    let configs = Memo::default();
    let cl_scans = ClScans::run(jobs, options.headers, context.monitor);
    let scanner = Scanner {
        files: &files,
        likely_queries: &likely_queries,
        config_cache: &config_cache,
        configs: &configs,
        cl_scans: &cl_scans,
        context,
        options,
        views,
    };
    context.monitor.expect(jobs.len());

    // Each thread takes runs of neighbouring jobs. Neighbours tend to read the same headers, which
    // each preprocessor has to learn for itself.
    let shares = Shares::new(jobs.len());
    let scan_share = |threads: usize| {
        let mut pp = None;
        let mut results = Vec::new();
        for index in shares.claim(threads) {
            results.push((index, scanner.scan(&jobs[index], &mut pp)));
            context.monitor.advance();
        }
        if let Some(pp) = &pp {
            pp.store_segments();
        }
        if options.leaks {
            let _ = ManuallyDrop::new(pp);
        }
        results
    };
    let by_thread = match jobs.len() {
        0 | 1 => vec![scan_share(1)],
        _ => std::thread::scope(|scope| {
            // The compilers for later jobs are asked while the first jobs are scanned.
            let all_flags = jobs.iter().filter_map(Job::command).map(|command| &*command.flags);
            let launches = LAUNCHES_PER_THREAD * rayon::current_num_threads();
            let likely = || likely_queries.at_start();
            let prefetch =
                threads::try_spawn(scope, move || context.toolchains.prefetch(all_flags, likely, launches));
            rayon::broadcast(|pool| {
                // One core is left to the compiler.
                if let Some(reader) = pool.index().checked_sub(1) {
                    let share = jobs.iter().skip(reader).step_by(pool.num_threads() - 1);
                    read_ahead::run(share, &files, |_| {
                        prefetch.as_ref().is_none_or(ScopedJoinHandle::is_finished)
                            || context.toolchains.has_any()
                    });
                }
                scan_share(pool.num_threads())
            })
        }),
    };

    let journal = files.journal.as_ref();
    let stamps_hold = files.deferred_stamps.as_ref().is_none_or(|stamps| stamps.confirm(journal));
    if journal.is_some_and(|journal| !journal.is_intact()) {
        context
            .monitor
            .remark("the cache was shortened during the scan, which starts again without it".to_owned());
        return scan_with(None, StampCheck::BeforeUse, jobs, options, views, context);
    }
    if !stamps_hold {
        context.monitor.remark("a file changed after it was cached, so the scan starts again".to_owned());
        return scan_with(Journal::open(context.cache), StampCheck::BeforeUse, jobs, options, views, context);
    }
    if let Some(journal) = journal {
        journal.save();
    }

    // The stamps have held, so later stages need not load these toolchains again.
    configs.values().flatten().filter_map(|config| config.toolchain).for_each(Toolchain::confirm);
    drop(configs);
    if options.leaks {
        let _ = ManuallyDrop::new(files);
    }

    let mut results: Vec<Option<Scanned>> = jobs.iter().map(|_| None).collect();
    for (index, result) in by_thread.into_iter().flatten() {
        results[index] = Some(result);
    }
    results.into_iter().flatten().collect()
}
