//! Scanning one unit: its setup, its evaluation, and the turn to the compiler when that is needed.

use std::path::Path;
use std::sync::Arc;

use super::config::{Parts, Setup};
use super::fs::file_cache::Store;
use super::pp::header_search::HeaderName;
use super::pp::{Step, Stop, Worker, feature_query};
use super::to_unit::failure;
use super::{Headers, Job, Options, Outline, Scanned, compiler_fallback};
use crate::command::Command;
use crate::command::flags::Lookup;
use crate::command::flags::{Driver, Role};
use crate::context::Context;
use crate::diagnostic::Failure;
use crate::error::io_cause;
use crate::settings::Format;
use crate::settings::Settings;
use crate::toolchain::process;
use crate::unit::{Kind, Unit};
use crate::util::memo::Memo;
use crate::util::paths;

pub(super) struct Scanner<'s, 'a> {
    pub(super) store: &'a Store<'a>,
    pub(super) parts: &'a Parts,
    /// By the address of the flags or of the bare folder.
    pub(super) setups: &'s Memo<usize, Result<Setup<'a>, String>>,
    pub(super) context: &'a Context<'a>,
    pub(super) options: Options,
    pub(super) is_single_tu: bool,
}

impl<'s, 'a> Scanner<'s, 'a> {
    pub(super) fn scan(&self, job: &'a Job, worker: &mut Option<Worker<'s>>) -> Scanned {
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
            if command.flags.driver == Driver::Msvc && process::find_compiler(&command.flags).is_ok() {
                self.context.monitor.remark(format!(
                    "{}: scanned by {}",
                    unit.place(),
                    command.flags.compiler
                ));
                compiler_fallback::scan_by_msvc(command, &mut unit).map_err(|cause| refuse(&unit, &cause))?;
                command.name_bmis(&mut unit);
                return Ok(unit);
            }
        }
        let setup = self.setup(job).map_err(|cause| refuse(&unit, cause))?;
        let worker = worker.get_or_insert_with(|| Worker::new(self.store, setup));
        // One unit seldom reads a header twice, and doubts are not recorded.
        worker.replays = !self.is_single_tu && setup.bare.is_none();
        worker.reset(setup);
        let Some(main) = worker.main_file(&path, command.map(|command| &**command)) else {
            let cause =
                path.metadata().map_or_else(|error| io_cause(&error), |_| "it is a folder".to_owned());
            return Err(refuse(&unit, &format!("cannot open: {cause}")));
        };
        if let Some(toolchain) = setup.toolchain {
            unit.settings = Settings { msvc_macros: unit.settings.msvc_macros, ..toolchain.settings.clone() };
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
                    self.context.monitor.remark(format!(
                        "{} is not installed, so its units are scanned without it",
                        flags.compiler
                    ));
                    return Ok(self.parts.without_compiler(self.store, flags));
                }
                Ok(self.parts.setup(self.store, self.context.toolchains.get(flags)?, flags))
            }),
            Job::Bare(_, dir) => self
                .setups
                .get(&Arc::as_ptr(dir).addr(), |number| Ok(self.parts.bare(self.store, dir, number))),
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
            if with_headers || self.store.journal.is_some() {
                worker.questions.log.open(worker.recordings.tick());
            }
            let with_system = command.is_none_or(|command| !command.depfile.omits_system);
            let result = worker.read_unit(main, with_system);
            match (result, setup.toolchain.filter(|_| !worker.unit.unanswered.is_empty())) {
                (_, Some(toolchain)) => {
                    if let Err(cause) = self
                        .context
                        .toolchains
                        .ask(toolchain, worker.unanswered(), || feature_query::likely_questions(self.store))
                    {
                        break Stop::inexact(format!(
                            "a question that the compiler did not answer ({cause})"
                        ));
                    }
                    worker.reset(setup);
                }
                (Ok(files), None) => {
                    if with_headers {
                        let implicit = setup.info.headers.iter().filter(|_| with_system).map(Path::new);
                        let embedded = worker.unit.embedded.iter().map(|path| path.as_path().into());
                        unit.headers = implicit.map(Arc::from).chain(files).chain(embedded).collect();
                    }
                    return Ok(());
                }
                (Err(stop), None) => break stop,
            }
        };
        let (Stop::Inexact(what), Some(command)) = (&*stop, command) else { return Err(stop) };
        let place = worker.place().map(|place| format!(" at {place}")).unwrap_or_default();
        self.context.monitor.remark(format!(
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
    fn main_file(&mut self, path: &Path, command: Option<&Command>) -> Option<usize> {
        if let Some((command, Role::HeaderUnit(Some(lookup)))) =
            command.map(|command| (command, command.flags.role))
        {
            let start = self.header(&self.setup.command_line, None);
            self.enter(start).ok()?;
            let name = HeaderName {
                name: self.symbols.intern(command.source.as_bytes()),
                is_angled: lookup == Lookup::Angle,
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

impl Command {
    /// Gives `unit` what the command says of it.
    fn describe(self: &Arc<Self>, unit: &mut Unit) {
        unit.output = Some(self.object_file());
        unit.directory = Some(paths::show(&self.flags.directory).into_owned());
        unit.command = Some(self.clone());
        if self.flags.driver == Driver::Msvc {
            unit.settings = crate::toolchain::msvc::settings(&self.flags);
        }
    }

    /// Gives a scanned `unit` the BMIs that the command names for it and for its imports.
    fn name_bmis(&self, unit: &mut Unit) {
        let mapped = || unit.provides().and_then(|name| self.modules.reference(name)).map(str::to_owned);
        unit.bmi_output = self.modules.output.clone().or_else(mapped);
        for import in &mut unit.imports {
            let named = self.modules.reference(import.target());
            import.named_bmi = named
                .map(|bmi| paths::show(&paths::resolve(&self.flags.directory, Path::new(bmi))).into_owned());
        }
    }
}
