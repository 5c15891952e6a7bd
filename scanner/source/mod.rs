//! The source scanner: a preprocessor that looks only at directives.

mod bare;
mod built_in;
mod condition;
mod definitions;
mod directives;
mod evaluate;
mod expand;
mod extract;
mod fallback;
mod folder;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod header_unit;
mod lex;
mod literal;
mod module_line;
mod outcome;
mod outline;
mod passage;
mod prefetch;
mod questions;
mod recall;
mod replay;
mod saved;
mod setup;
mod state;
mod store;
mod substitute;
mod symbols;
mod text;
mod worker;

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) use self::bare::BareFolder;
use self::outcome::failure;
pub(crate) use self::outline::Outline;
use self::questions::HeaderName;
use self::setup::{Parts, Setup};
use self::store::Store;
use self::worker::{Step, Stop, Worker};
use crate::cache::Journal;
use crate::diagnostic::Failure;
use crate::toolchain::command::Command;
use crate::toolchain::flags::{Driver, Role};
use crate::toolchain::{Toolchains, launch};
use crate::unit::{Format, Kind, Unit};
use crate::util::memo::Memo;
use crate::util::paths;

/// One source to scan.
#[derive(Debug, Clone)]
pub(crate) enum Job {
    Command(Arc<Command>),
    /// A file for which no flags are known.
    Bare(PathBuf, Arc<BareFolder>),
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
pub(crate) fn scan(jobs: &[Job], options: Options, toolchains: &Toolchains<'_>) -> Vec<Scanned> {
    let is_alone = jobs.len() == 1;
    // In a larger run each header is read once anyway, and the cache would only add its own upkeep.
    let store = Store::new(is_alone.then(|| Journal::open(toolchains.cache)).flatten());
    let (parts, setups) = (Parts::default(), Memo::default());
    let scanner = Scanner { store: &store, parts: &parts, setups: &setups, toolchains, options, is_alone };
    toolchains.monitor.expect(jobs.len());
    let next = AtomicUsize::new(0);
    let work = || {
        let (mut worker, mut results) = (None, Vec::new());
        let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < jobs.len());
        for index in std::iter::from_fn(claim) {
            results.push((index, scanner.scan(&jobs[index], &mut worker)));
            toolchains.monitor.advance();
        }
        worker.iter().for_each(Worker::keep_passages);
        if options.leaks {
            let _ = ManuallyDrop::new(worker);
        }
        results
    };
    let shares = if jobs.len() <= 1 { vec![work()] } else { rayon::broadcast(|_| work()) };
    let mut results: Vec<Option<Scanned>> = jobs.iter().map(|_| None).collect();
    shares.into_iter().flatten().for_each(|(index, result)| results[index] = Some(result));
    store.save();
    drop(setups);
    if options.leaks {
        let _ = ManuallyDrop::new(store);
    }
    results.into_iter().flatten().collect()
}

struct Scanner<'s, 'a> {
    store: &'a Store<'a>,
    parts: &'a Parts,
    /// By the address of the flags or of the bare folder.
    setups: &'s Memo<usize, Result<Setup<'a>, String>>,
    toolchains: &'a Toolchains<'a>,
    options: Options,
    is_alone: bool,
}

impl<'s, 'a> Scanner<'s, 'a> {
    fn scan(&self, job: &'a Job, worker: &mut Option<Worker<'s>>) -> Scanned {
        let (path, command) = match job {
            Job::Command(command) => (command.source_path(), Some(command)),
            Job::Bare(path, _) => (paths::resolve(&self.store.here, path), None),
        };
        let mut unit =
            Unit::new(paths::shorten(&self.store.here, &path).to_owned(), Format::Source, Kind::Source);
        unit.source = Some(
            command.map_or_else(|| paths::show(&unit.path).into_owned(), |command| command.source.clone()),
        );
        let refuse = |unit: &Unit, cause: &str| {
            Box::<Failure>::from(failure(&unit.path, None, cause, "check the unit's command"))
        };
        if let Some(command) = command {
            command.describe(&mut unit);
            if command.flags.role == Role::Other {
                return Ok(unit);
            }
            if command.flags.driver == Driver::Msvc && launch::find_compiler(&command.flags).is_ok() {
                self.toolchains.monitor.remark(format!(
                    "{}: scanned by {}",
                    unit.place(),
                    command.flags.compiler
                ));
                fallback::scan_by_msvc(command, &mut unit).map_err(|cause| refuse(&unit, &cause))?;
                command.name_bmis(&mut unit);
                return Ok(unit);
            }
        }
        let setup = self.setup(job).map_err(|cause| refuse(&unit, cause))?;
        let worker = worker.get_or_insert_with(|| Worker::new(self.store, setup));
        // One unit seldom reads a header twice, and doubts are not recorded.
        worker.replays = !self.is_alone && setup.bare.is_none();
        worker.reset(setup);
        let Some(main) = worker.main_file(&path, command.map(|command| &**command)) else {
            let cause = path
                .metadata()
                .map_or_else(|error| crate::error::io_cause(&error), |_| "it is a folder".to_owned());
            return Err(refuse(&unit, &format!("cannot open: {cause}")));
        };
        if let Some(toolchain) = setup.toolchain {
            unit.settings = crate::settings::Settings {
                msvc_macros: unit.settings.msvc_macros,
                ..toolchain.settings.clone()
            };
        }
        if command.is_some_and(|command| matches!(command.flags.role, Role::HeaderUnit(_))) {
            let file = worker.headers[main].file;
            let path = paths::show(&file.path).into_owned();
            (unit.kind, unit.is_interface, unit.path) =
                (Kind::Header, true, self.store.shown(file).to_path_buf());
            (unit.name, unit.source) = (Some(path.clone()), Some(path));
        }
        let result = match self.evaluate(worker, main, command.map(|command| &**command), &mut unit) {
            Ok(()) => worker.describe_unit(&mut unit),
            Err(stop) => Err(worker.explain(&stop, &unit.path).into()),
        };
        if let Err(mut failure) = result {
            failure.provides = worker.headers[main]
                .file
                .directives
                .as_ref()
                .ok()
                .and_then(|list| Outline::of(list).provides);
            return Err(failure);
        }
        command.inspect(|command| command.name_bmis(&mut unit));
        Ok(unit)
    }

    fn setup(&self, job: &'a Job) -> Result<&'s Setup<'s>, &'s str> {
        let setup = match job {
            Job::Command(command) => self.setups.get(&Arc::as_ptr(&command.flags).addr(), |_| {
                let flags = &command.flags;
                if flags.driver == Driver::Msvc {
                    self.toolchains.monitor.remark(format!(
                        "{} is not installed, so its units are scanned without it",
                        flags.compiler
                    ));
                    return Ok(self.parts.without_compiler(self.store, flags));
                }
                Ok(self.parts.setup(self.store, self.toolchains.get(flags)?, flags))
            }),
            Job::Bare(_, folder) => self
                .setups
                .get(&Arc::as_ptr(folder).addr(), |number| Ok(self.parts.bare(self.store, folder, number))),
        };
        setup.as_ref().map_err(String::as_str)
    }

    /// Leaves the unit's module directives in the worker, and its headers in `unit`.
    fn evaluate(
        &self,
        worker: &mut Worker<'s>,
        main: usize,
        command: Option<&Command>,
        unit: &mut Unit,
    ) -> Step<()> {
        let setup = worker.setup;
        let with_headers = match self.options.headers {
            Headers::ForDepfiles => command.is_some_and(|command| command.depfile_path().is_some()),
            headers => headers == Headers::Always,
        };
        let stop = loop {
            if let Some(what) = command.and_then(|command| command.flags.inexact.as_ref()) {
                break Stop::inexact(what);
            }
            if with_headers {
                worker.questions.log.open(worker.recordings.tick());
            }
            let with_system = command.is_none_or(|command| !command.depfile.omits_system);
            let result = worker.prelude().and_then(|()| worker.read(main));
            match (result, setup.toolchain.filter(|_| !worker.unit.unanswered.is_empty())) {
                (_, Some(toolchain)) => {
                    if let Err(cause) = self
                        .toolchains
                        .ask(toolchain, worker.unanswered(), || prefetch::likely_questions(self.store))
                    {
                        break Stop::inexact(format!(
                            "a question that the compiler did not answer ({cause})"
                        ));
                    }
                    worker.reset(setup);
                }
                (Ok(()), None) => {
                    let implicit = setup.facts.headers.iter().filter(|_| with_system && with_headers);
                    unit.headers = implicit
                        .map(|path| std::path::Path::new(path).into())
                        .chain(worker.files_read(with_system))
                        .collect();
                    return Ok(());
                }
                (Err(stop), None) => break stop,
            }
        };
        let (Stop::Inexact(what), Some(command)) = (&*stop, command) else { return Err(stop) };
        let place = worker.place().map(|place| format!(" at {place}")).unwrap_or_default();
        self.toolchains.monitor.remark(format!(
            "{}: falling back to the compiler's preprocessor because of {what}{place}",
            unit.place()
        ));
        worker.reset(setup);
        unit.headers = worker.preprocess_by_compiler(command, main)?;
        Ok(())
    }
}

impl Worker<'_> {
    /// The source at `path`, or the header that a header unit's command names.
    fn main_file(&mut self, path: &std::path::Path, command: Option<&Command>) -> Option<usize> {
        if let Some((command, Role::HeaderUnit(Some(lookup)))) =
            command.map(|command| (command, command.flags.role))
        {
            let start = self.header(&self.setup.command_line, None);
            self.enter(start).ok()?;
            let name = HeaderName {
                name: self.symbols.intern(command.source.as_bytes()),
                is_angled: lookup == crate::unit::Lookup::Angle,
            };
            let found = self.find_header(name, false);
            self.unit.frames.clear();
            return found.ok()?;
        }
        let file = self.store.file(path, false, &mut self.extractor)?;
        Some(self.header(file, None))
    }

    fn unanswered(&self) -> Vec<String> {
        self.unit.unanswered.iter().map(|&text| self.symbols.show(text).into_owned()).collect()
    }
}
