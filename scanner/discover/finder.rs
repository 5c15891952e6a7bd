//! Goes through the inputs of a request, and hands each file to its reader.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::input_kind::{self, InputKind};
use super::packages::Packages;
use super::walk::{self, Filter};
use super::{Request, ScanOptions, ScanResults, compile_db, module_maps, msbuild};
use crate::bmi::{self, Depth};
use crate::command::{Command, Parser, is_cxx_extension};
use crate::context::Context;
use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::error::{Error, Result, io_cause};
use crate::p1689::read;
use crate::source::{BareDir, Job};
use crate::unit::Unit;
use crate::util::{Set, files, paths};

/// A walk lists files in no particular order, and the output must be the same on every run.
fn sorted(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    files.par_sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    files
}

/// The kind of a file that the user named. A folder has none.
fn kind_of(path: &Path) -> Result<Option<InputKind>> {
    let cannot_open = |error| Error::io("open", path, &error);
    match path.metadata().map_err(cannot_open)? {
        metadata if metadata.is_dir() => path.read_dir().map(|_| None).map_err(cannot_open),
        metadata if metadata.is_file() => InputKind::of(path).map(Some),
        _ => Err(Error::in_file(path, "neither a regular file nor a folder")),
    }
}

/// Reads the BMIs and P1689 files of a request, and lists its sources as jobs for the scanner.
pub(super) struct Finder<'a> {
    pub(super) request: &'a Request,
    filter: Filter,
    pub(super) scan_options: ScanOptions,
    pub(super) context: &'a Context<'a>,
    pub(super) parser: Parser,
    /// The files taken so far, where the inputs could overlap.
    seen: Option<Set<PathBuf>>,
    here: PathBuf,
    pub(super) jobs: Vec<Job>,
    pub(super) logged: msbuild::Logged,
    pub(super) scanned: ScanResults,
}

impl<'a> Finder<'a> {
    pub(super) fn new(
        request: &'a Request,
        scan_options: ScanOptions,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        let scanned = ScanResults {
            has_template: !request.paths.is_empty() && !request.command.is_empty(),
            is_filtered: !request.include.is_empty() || !request.exclude.is_empty(),
            ..ScanResults::default()
        };
        Ok(Self {
            filter: Filter::new(&request.include, &request.exclude)?,
            request,
            scan_options,
            context,
            parser: Parser::default(),
            seen: (request.paths.len() > 1).then(Set::default),
            here: paths::current_dir(),
            jobs: Vec::new(),
            logged: msbuild::Logged::default(),
            scanned,
        })
    }

    pub(super) fn find(&mut self) -> Result<()> {
        let kinds: Vec<Option<InputKind>> =
            self.request.paths.iter().map(|path| kind_of(path)).collect::<Result<_>>()?;
        let of_kind = |wanted: InputKind| -> Vec<PathBuf> {
            self.request
                .paths
                .iter()
                .zip(&kinds)
                .filter(|(_, kind)| **kind == Some(wanted))
                .map(|(path, _)| path.clone())
                .collect()
        };
        // The packages come first, since they add to the command of the other sources.
        let packages = Packages::read(&of_kind(InputKind::Manifest), &of_kind(InputKind::Cps))?;
        self.scanned.installed = packages.summary.clone();
        self.scanned.installed.compile_flags = packages.flags_for(&self.request.command);

        self.paths(&kinds)?;
        self.request.databases.iter().try_for_each(|path| self.commands_in(path))?;
        if self.request.paths.is_empty() && !self.request.command.is_empty() {
            self.jobs.push(Job::Command(self.command(None)?));
        }
        self.add_packages(packages)
    }

    /// Lists a job for each module of the packages. Without a command of the user's, they get the flags of the first source that has one.
    fn add_packages(&mut self, packages: Packages) -> Result<()> {
        let mut commands = self.jobs.iter().filter_map(Job::command).map(|command| &command.flags);
        let jobs = match commands
            .find(|flags| flags.language == "c++")
            .filter(|_| self.request.command.is_empty())
        {
            Some(flags) => {
                let words = [vec![flags.compiler.clone()], flags.language_flags.concat()].concat();
                packages.jobs(&words, &flags.directory, &self.parser)?
            }
            None => packages.jobs(&self.request.command, &self.here, &self.parser)?,
        };

        // A package may lie in a folder of the input, or be compiled by a database already.
        if !jobs.is_empty() {
            let source_of = |job: &Job| match job {
                Job::Command(command) => command.source_path(),
                Job::Bare(path, _) => paths::resolve(&self.here, path),
            };
            let packaged: Set<PathBuf> = jobs.iter().map(source_of).collect();
            let is_template = !self.request.command.is_empty();
            self.jobs.retain(|job| {
                !packaged.contains(&source_of(job)) || (job.command().is_some() && !is_template)
            });
            let known: Set<PathBuf> = self.jobs.iter().map(source_of).collect();
            self.jobs.extend(jobs.into_iter().filter(|job| !known.contains(&source_of(job))));
        }
        packages.faults.into_iter().for_each(|fault| self.scanned.fail(fault));
        Ok(())
    }

    /// Takes the files and folders that the user named.
    fn paths(&mut self, kinds: &[Option<InputKind>]) -> Result<()> {
        let mut bmis = Vec::new();
        let mut rules = Vec::new();
        let mut sources = Vec::new();
        for (path, kind) in self.request.paths.iter().zip(kinds) {
            match kind {
                None => self.dir(path)?,
                Some(InputKind::Source) => sources.push(path.clone()),
                Some(InputKind::Bmi) => bmis.push(path.clone()),
                Some(InputKind::MsBuild) => self.commands_in(path)?,
                Some(InputKind::Database) => self.database(path)?,
                Some(InputKind::P1689) => rules.push(path.clone()),
                Some(InputKind::Manifest | InputKind::Cps) => {}
                Some(InputKind::SavedExports) => {
                    return Err(Error::in_file(
                        path,
                        "this is an output of `modscan exports`, which only `modscan diff` reads",
                    ));
                }
            }
        }

        self.note_evidence_beside(&bmis);
        let bmis = self.keep_new(bmis);
        self.scanned.absorb(self.read_bmis(&bmis));
        self.rules(rules);
        self.sources(sources, BareDir::default)
    }

    /// A folder yields its BMIs, or else its sources, or else its P1689 files.
    fn dir(&mut self, root: &Path) -> Result<()> {
        let found = self.context.monitor.phase("walk", || walk::walk(root, &self.filter));
        let root = paths::shorten(Path::new("."), root);

        // CMake's own test programs are no part of the project.
        let mut sources = self.select(root, &found.files, is_cxx_extension);
        sources.retain(|path| !paths::shorten(root, path).iter().any(|name| name == "CMakeFiles"));

        // A command is for the folder's sources, if it has any.
        let wants_sources = self.request.sources || (!self.request.command.is_empty() && !sources.is_empty());
        if !wants_sources && self.scan_options.with_logs {
            self.logged.add(&found.files, &self.filter, &self.parser, &mut self.jobs, &mut self.scanned);
        }
        if !wants_sources && self.bmis_in(root, &found.files) {
            self.scanned.passed_over.append(&mut sources);
        } else if self.request.sources || !self.request.cargo {
            if sources.is_empty() {
                self.rules(sorted(self.select(root, &found.files, |extension| extension == "ddi")));
            }
            self.sources(sorted(sources), || BareDir::new(root, found.files.iter()))?;
        }

        self.scanned.evidence.extend(found.files.into_iter().filter(|path| input_kind::is_evidence(path)));
        found.unreadable.into_iter().for_each(|diagnostic| self.scanned.fail(diagnostic));
        Ok(())
    }

    /// The `files` under `root` that the filter admits, and whose lower-case extension `is_wanted`.
    fn select(
        &self,
        root: &Path,
        files: &[PathBuf],
        is_wanted: impl Fn(&str) -> bool + Sync,
    ) -> Vec<PathBuf> {
        let is_selected =
            |path: &&PathBuf| is_wanted(&paths::extension(path)) && self.filter.admits(root, path);
        files.par_iter().filter(is_selected).cloned().collect()
    }

    /// Reads the BMIs among the `files` of a folder, and returns whether there are any.
    fn bmis_in(&mut self, root: &Path, files: &[PathBuf]) -> bool {
        let may_hold_bmis = |extension: &str| bmi::is_interface(extension) || bmi::is_library(extension);
        let candidates = sorted(self.select(root, files, may_hold_bmis));
        let count = candidates.len();
        let candidates = self.keep_new(candidates);

        // Nearly every library in a build holds no IFC, so its state is not ours to report.
        let mut scanned = self.read_bmis(&candidates);
        scanned.failures.retain(|failure| {
            failure.provides.is_some() || !bmi::is_library(&paths::extension(&failure.diagnostic.path))
        });
        module_maps::apply(files, &mut scanned.units);

        let has_bmis = candidates.len() < count || !scanned.is_empty();
        self.scanned.bmi_roots.push(root.to_owned());
        self.scanned.absorb(scanned);
        has_bmis
    }

    /// Notes the depfiles and their like that lie beside BMIs which the user named one by one.
    fn note_evidence_beside(&mut self, bmis: &[PathBuf]) {
        let dirs: BTreeSet<&Path> = bmis.iter().map(|bmi| paths::dir_of(bmi)).collect();
        for dir in dirs {
            self.scanned.bmi_roots.push(dir.to_owned());
            if self.scan_options.depth >= Depth::Inputs {
                let files = dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
                self.scanned
                    .evidence
                    .extend(files.filter(|path| input_kind::is_evidence(path) && path.is_file()));
            }
        }
    }

    /// The `files` that no earlier input has led to.
    fn keep_new(&mut self, mut files: Vec<PathBuf>) -> Vec<PathBuf> {
        if let Some(seen) = &mut self.seen {
            files.retain(|path| seen.insert(paths::resolve(&self.here, path)));
        }
        files
    }

    fn read_bmis(&self, files: &[PathBuf]) -> ScanResults {
        self.read_all(files, "read interfaces", |path| bmi::read(path, self.scan_options.depth))
    }

    /// Reads P1689 files.
    fn rules(&mut self, files: Vec<PathBuf>) {
        let read = |path: &Path| {
            let text =
                files::read_text(path).map_err(|error| Diagnostic::unreadable(path, &io_cause(&error)))?;
            read::parse(path, &text).map_err(|cause| {
                let diagnostic = Diagnostic::new(
                    Severity::Error,
                    Code::Corrupt,
                    path,
                    format!("{}: {cause}", paths::show(path)),
                );
                // Only a file that a scanner wrote can be made again.
                let is_scan_result = paths::extension(path) == "ddi" || text.contains("\"rules\"");
                let help = if is_scan_result {
                    "delete the file and scan its source again"
                } else {
                    input_kind::KINDS
                };
                diagnostic.with_help(help).into()
            })
        };
        let files = self.keep_new(files);
        let scanned = self.read_all(&files, "read P1689", read);
        self.scanned.absorb(scanned);
    }

    /// Reads `files` in parallel, and keeps their order.
    fn read_all(
        &self,
        files: &[PathBuf],
        phase: &'static str,
        read: impl Fn(&Path) -> Result<Vec<Unit>, Box<Failure>> + Sync,
    ) -> ScanResults {
        let monitor = self.context.monitor;
        let mut scanned = ScanResults::default();
        if files.is_empty() {
            return scanned;
        }

        monitor.expect(files.len());
        scanned.units.reserve(files.len());
        monitor.phase(phase, || {
            let results: Vec<_> =
                files.par_iter().map(|path| read(path)).inspect(|_| monitor.advance()).collect();
            results.into_iter().for_each(|result| scanned.add(result));
        });
        scanned
    }

    /// Lists a job for each source. `dir` is where those without a command look for their headers.
    fn sources(&mut self, files: Vec<PathBuf>, dir: impl FnOnce() -> BareDir) -> Result<()> {
        let files = self.keep_new(files);
        if !self.request.command.is_empty() {
            let commands: Result<Vec<_>> =
                files.iter().map(|file| self.command(Some(&paths::show(file)))).collect();
            self.jobs.extend(commands?.into_iter().map(Job::Command));
        } else if !files.is_empty() {
            let dir = Arc::new(dir());
            self.jobs.extend(files.into_iter().map(|file| Job::Bare(file, dir.clone())));
        }
        Ok(())
    }

    /// The request's command, for its own source or for `file`.
    fn command(&self, file: Option<&str>) -> Result<Arc<Command>> {
        let words =
            self.request.command.iter().chain(&self.scanned.installed.compile_flags).map(Cow::from).collect();
        let mut command = self.parser.parse(&self.here, words, file).map_err(Error::new)?;
        command.output = file.map(|file| format!("{file}.o")).or(command.output);
        Ok(Arc::new(command))
    }

    /// Takes the commands that `-p` names: those of a compile database, or else those in MSBuild's logs.
    fn commands_in(&mut self, path: &Path) -> Result<()> {
        let database = compile_db::locate(path);
        let is_msbuild_file = msbuild::is_msbuild_file(path);
        if !is_msbuild_file && (database.exists() || !path.is_dir()) {
            return self.database(&database);
        }

        let root = if is_msbuild_file { paths::dir_of(path) } else { path };
        let found = self.context.monitor.phase("walk", || walk::walk(root, &self.filter));
        let read =
            || self.logged.add(&found.files, &self.filter, &self.parser, &mut self.jobs, &mut self.scanned);
        if self.context.monitor.phase("read the logs", read) {
            return Ok(());
        }

        Err(match is_msbuild_file {
            true => Error::in_file(
                path,
                "no log of cl.exe's commands (CL.command.1.tlog) lies beneath its folder; build first",
            ),
            false => Error::new(format!(
                "cannot open {}: there is no such file, nor any log of MSBuild's beneath its folder\n\
                 CMake writes the database if CMAKE_EXPORT_COMPILE_COMMANDS is on",
                paths::show(&database)
            )),
        })
    }

    fn database(&mut self, path: &Path) -> Result<()> {
        let admits = |source: &Path| self.filter.admits(&self.here, source);
        let read = || compile_db::read(path, &self.parser, self.context.monitor, admits);
        let contents = self.context.monitor.phase("read the database", read)?;
        self.scanned.links.extend(contents.links);
        for command in contents.commands {
            match command {
                Ok(command) if command.compiles_bmi() => self.scanned.bmi_compiles.push(command),
                Ok(command) => self.jobs.push(Job::Command(command)),
                Err(diagnostic) => self.scanned.fail(*diagnostic),
            }
        }
        Ok(())
    }
}
