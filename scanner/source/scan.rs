//! Scans one unit: finds its configuration, evaluates it, and turns to the compiler when that is needed.

use std::path::Path;
use std::sync::Arc;

use super::cl_scan::ClScans;
use super::config::{ConfigCache, PpConfig};
use super::error::{PpError, PpResult, scan_failed};
use super::fs::deferred_stamps::ExpectedStamp;
use super::fs::file_cache::{FileCache, FileRole};
use super::likely_queries::LikelyQueries;
use super::pp::Preprocessor;
use super::pp::header_search::HeaderName;
use super::pp::headers::HeaderId;
use super::trace::{TraceMark, Tracer, Views};
use super::{Headers, Job, Options, Outline, Scanned};
use crate::command::Command;
use crate::command::flags::{Driver, Flags, Role};
use crate::compiler::Lookup;
use crate::context::Context;
use crate::diagnostic::Failure;
use crate::error::io_cause;
use crate::settings::{Format, Settings};
use crate::toolchain::Toolchain;
use crate::unit::{Kind, Unit};
use crate::util::memo::Memo;
use crate::util::paths;

/// What all the threads of one scan share.
pub(crate) struct Scanner<'s, 'a> {
    pub(crate) files: &'a FileCache<'a>,
    pub(crate) likely_queries: &'a LikelyQueries<'a>,
    pub(crate) config_cache: &'a ConfigCache,
    /// The configurations, by the address of a command's shared flags or of a bare directory.
    pub(crate) configs: &'s Memo<usize, Result<PpConfig<'a>, String>>,
    pub(crate) cl_scans: &'s ClScans,
    pub(crate) context: &'a Context<'a>,
    pub(crate) options: Options,
    pub(crate) views: Option<&'a Views>,
}

impl<'s, 'a> Scanner<'s, 'a> {
    /// Scans `job` with this thread's preprocessor, which is made when it is first needed.
    pub(crate) fn scan(&self, job: &'a Job, pp: &mut Option<Preprocessor<'s>>) -> Scanned {
        let here = &self.files.working_dir;
        let path = match job {
            Job::Command(command) => command.source_path(),
            Job::Bare(path, _) => paths::resolve(here, path),
        };
        let mut unit = Unit::new(paths::shorten(here, &path).to_owned(), Format::Source, Kind::Source);
        let Some(command) = job.command() else {
            unit.source = Some(paths::show(&unit.path).into_owned());
            self.preprocess(job, &path, pp, &mut unit)?;
            return Ok(unit);
        };

        unit.set_command(command);
        let flags = &command.flags;
        if flags.driver == Driver::Msvc {
            unit.settings = crate::toolchain::msvc::settings(flags);
        }
        if flags.role == Role::Other {
            return Ok(unit);
        }
        if let Some(result) = self.cl_scans.describe(command, here, &mut unit) {
            self.context.monitor.remark(format!("{}: scanned by {}", unit.place(), flags.compiler));
            result.map_err(|cause| bad_command(&unit, &cause))?;
        } else {
            self.preprocess(job, &path, pp, &mut unit)?;
        }
        unit.name_bmis();
        Ok(unit)
    }

    /// Fills in `unit` by running our own preprocessor on the source at `path`.
    fn preprocess(
        &self,
        job: &'a Job,
        path: &Path,
        pp: &mut Option<Preprocessor<'s>>,
        unit: &mut Unit,
    ) -> Result<(), Box<Failure>> {
        let command = job.command().map(|command| &**command);
        let config = self.config(job).map_err(|cause| bad_command(unit, cause))?;
        let pp = pp.get_or_insert_with(|| {
            let mut pp = Preprocessor::new(self.files, config);
            pp.tracer = self.views.map(Tracer::new);
            pp
        });
        // One unit seldom reads a header twice, and recordings hold neither what is uncertain nor what a module map
        // makes of an include.
        pp.recordings.is_enabled =
            !self.files.is_single_tu && config.bare.is_none() && config.module_maps.is_none();
        pp.reset(config);
        pp.translating_command = job.command().filter(|command| config.translates_includes(command)).cloned();

        let Some(main) = pp.main_file(path, command) else {
            let cause =
                path.metadata().map_or_else(|error| io_cause(&error), |_| "it is a folder".to_owned());
            return Err(bad_command(unit, &format!("cannot open: {cause}")));
        };
        let file = pp.headers[main].file;
        if let Some(toolchain) = config.toolchain {
            let msvc_macros = std::mem::take(&mut unit.settings.msvc_macros);
            unit.settings = Settings { msvc_macros, ..toolchain.settings.clone() };
        }
        if *file.path != *path {
            unit.path = self.files.display_path(file).to_path_buf();
        }
        if command.is_some_and(|command| matches!(command.flags.role, Role::HeaderUnit(_))) {
            unit.kind = Kind::Header;
            unit.is_interface = true;
            unit.name = Some(paths::show(&file.path).into_owned());
            unit.source = unit.name.clone();
        }

        let result = self.evaluate(pp, main, command, unit).and_then(|()| pp.fill_unit(unit));
        // Knowing what a failed source would provide keeps its importers from being blamed too.
        result.map_err(|mut failure| {
            failure.provides = file.directives.as_ref().ok().and_then(|list| Outline::of(list).provides);
            failure
        })
    }

    /// The configuration for `job`, or why its compiler could not be asked.
    fn config(&self, job: &'a Job) -> Result<&'s PpConfig<'s>, &'s str> {
        let config = match job {
            Job::Command(command) => self.configs.get(&Arc::as_ptr(&command.flags).addr(), |_| {
                let flags = &command.flags;
                if flags.driver == Driver::Msvc {
                    self.context.monitor.remark(format!(
                        "{} is not installed, so its units are scanned without it",
                        flags.compiler
                    ));
                    return Ok(self.config_cache.without_cl(self.files, flags));
                }
                Ok(self.config_cache.with_compiler(self.files, self.toolchain(flags)?, flags))
            }),
            Job::Bare(_, dir) => {
                self.configs.get(&Arc::as_ptr(dir).addr(), |_| Ok(self.config_cache.bare(self.files, dir)))
            }
        };
        config.as_ref().map_err(String::as_str)
    }

    /// The toolchain for `flags`. Where stamps are checked later, so are those of the compiler's files.
    fn toolchain(&self, flags: &Flags) -> Result<&'a Toolchain, String> {
        let toolchains = &self.context.toolchains;
        let is_dir = |path: &Path| self.files.dir(path).stamp().is_ok();
        if let Some(deferred) = &self.files.deferred_stamps
            && let Some(toolchain) = toolchains.get_unconfirmed(flags, is_dir)
        {
            for (path, stamp) in &toolchain.info.dependencies {
                let stamp = stamp.unwrap_or_default();
                deferred.add(ExpectedStamp { path: path.as_path().into(), stamp, base: None, entry: None });
            }
            return Ok(toolchain);
        }
        toolchains.get_expecting(flags, || self.likely_queries.at_start())
    }

    /// Evaluates a unit, or has the compiler preprocess it if we can't do so exactly. Its module
    /// directives are left in `pp`, and its headers in `unit`.
    fn evaluate(
        &self,
        pp: &mut Preprocessor<'s>,
        main: HeaderId,
        command: Option<&Command>,
        unit: &mut Unit,
    ) -> Result<(), Box<Failure>> {
        let result = match &pp.config.inexact {
            Some(what) => Err(PpError::inexact(what)),
            None => self.evaluate_until_answered(pp, main, command, unit),
        };
        let Err(error) = result else { return Ok(()) };
        let diagnostic = pp.explain(&error, &unit.path);
        let (reason, command) = match (&*error, command.filter(|_| !self.options.never_falls_back)) {
            (PpError::Inexact(what), Some(command)) => (what.as_str(), command),
            (PpError::Invalid(_), Some(command)) if pp.config.toolchain.is_some() => {
                ("a directive that looks malformed", command)
            }
            _ => return Err(diagnostic.into()),
        };

        let place = pp.current_location().map(|place| format!(" at {place}")).unwrap_or_default();
        self.context.monitor.remark(format!(
            "{}: falling back to the compiler's preprocessor because of {reason}{place}",
            unit.place()
        ));
        pp.reset(pp.config);
        match pp.preprocess_by_compiler(command, main) {
            Ok(headers) => unit.headers = headers,
            // The compiler agrees, and our own message has the chain of includes.
            Err(refusal) if matches!((&*error, &*refusal), (PpError::Invalid(_), PpError::Invalid(_))) => {
                return Err(diagnostic.into());
            }
            Err(error) => return Err(pp.explain(&error, &unit.path).into()),
        }
        Ok(())
    }

    /// Evaluates a unit again and again, until it has had to guess none of the compiler's answers.
    fn evaluate_until_answered(
        &self,
        pp: &mut Preprocessor<'s>,
        main: HeaderId,
        command: Option<&Command>,
        unit: &mut Unit,
    ) -> PpResult<()> {
        let config = pp.config;
        let lists_headers = match self.options.headers {
            Headers::Never => false,
            Headers::ForDepfiles => command.is_some_and(|command| command.depfile_path().is_some()),
            Headers::Always => true,
        };
        let with_system = command.is_none_or(|command| !command.depfile.omits_system);

        let files = loop {
            if lists_headers || self.files.is_single_tu {
                pp.queries.log.open(pp.recordings.new_span());
            }
            // Looking up a header unit's own header has entered the command line.
            pp.rewind_trace(TraceMark::default());
            let result = pp.read_unit(main, with_system);
            // An error counts only if no guess can have led to it.
            let Some(toolchain) = config.toolchain.filter(|_| !pp.tu.unanswered.is_empty()) else {
                break result?;
            };

            let likely = || self.likely_queries.so_far();
            self.context.toolchains.evaluate(toolchain, pp.unanswered_queries(), likely).map_err(
                |cause| PpError::inexact(format!("a question that the compiler did not answer ({cause})")),
            )?;
            pp.reset(config);
        };

        if let Some(tracer) = &pp.tracer {
            unit.reads = tracer.reads.as_slice().into();
        }
        if lists_headers {
            let implicit = config.info.headers.iter().filter(|_| with_system).map(Path::new);
            let embedded = pp.tu.embedded.iter().map(|path| path.as_path().into());
            unit.headers = implicit.map(Arc::from).chain(files).chain(embedded).collect();
        }
        Ok(())
    }
}

impl Preprocessor<'_> {
    /// The source at `path`, or the file that the command has looked up by name.
    fn main_file(&mut self, path: &Path, command: Option<&Command>) -> Option<HeaderId> {
        if let Some(command) = command
            && let Some(lookup) = command.flags.input_lookup()
        {
            // The lookup goes as it would for an `#include` on the command line.
            let command_line = self.headers.intern_by_path(&self.config.command_line);
            self.enter(command_line).ok()?;
            let name = self.symbols.intern(command.source.as_bytes());
            let found = self.find_header(HeaderName { name, is_angled: lookup == Lookup::Angle }, false);
            self.tu.frames.clear();
            return found.ok()?;
        }

        let file = self.files.file(path, FileRole::Source, &mut self.scanner)?;
        Some(self.headers.intern_by_path(file))
    }
}

fn bad_command(unit: &Unit, cause: &str) -> Box<Failure> {
    scan_failed(&unit.path, None, cause, "check the unit's command").into()
}
