//! From what the user names to units: finds the files, and hands each to its reader.

mod cargo;
pub(crate) mod compile_db;
mod finder;
mod gcc_modules;
mod implied;
mod input_kind;
mod module_maps;
pub(crate) mod msbuild;
mod packages;
mod precompiled;
mod results;
mod scan_sources;
mod walk;

use std::borrow::Cow;
use std::path::PathBuf;

use self::finder::Finder;
pub(crate) use self::input_kind::InputKind;
pub(crate) use self::results::{LoggedBmi, ScanResults};
pub(crate) use self::walk::{EDITOR_DIR, Filter};
use crate::bmi::Depth;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::source;
use crate::source::Job;
use crate::util::paths;

/// What to scan.
#[derive(Debug, Clone, Default)]
pub(crate) struct Request {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) databases: Vec<PathBuf>,
    /// A compile command. It names its source, unless `paths` are given: then it compiles theirs.
    pub(crate) command: Vec<String>,
    pub(crate) cargo: bool,
    /// Folders yield their sources even if they hold BMIs.
    pub(crate) sources: bool,
    /// The standard library's modules are added even if nothing imports them.
    pub(crate) with_library: bool,
    pub(crate) include: Vec<String>,
    pub(crate) exclude: Vec<String>,
}

impl Request {
    /// Whether it names sources for which it has no command. A package takes that of a database, if there is one.
    pub(crate) fn needs_command(&self) -> bool {
        let kinds: Vec<Option<InputKind>> = self.paths.iter().map(|path| InputKind::of(path).ok()).collect();
        let has_database = !self.databases.is_empty() || kinds.contains(&Some(InputKind::Database));
        self.command.is_empty()
            && kinds.iter().any(|kind| match kind {
                Some(InputKind::Database | InputKind::P1689) => false,
                Some(InputKind::Manifest | InputKind::Cps) => !has_database,
                _ => true,
            })
    }
}

/// What a command needs to know of the units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ScanOptions {
    pub(crate) depth: Depth,
    pub(crate) source: source::Options,
    pub(crate) implied: Implied,
    /// A folder also yields the compilations in the MSBuild logs beneath it.
    pub(crate) with_logs: bool,
    /// Keep what each source read, and how it saw it.
    pub(crate) with_traces: bool,
    /// Scan GCC's commands with `-fmodules-ts`, which the build will add to them.
    pub(crate) with_gcc_modules: bool,
}

/// What to do about the providers that commands imply: see [`implied`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Implied {
    Ignore,
    /// Note where the standard library's modules are.
    Locate,
    /// Add them as units.
    Add,
}

/// Reads everything that `request` names, in an order that does not depend on the threads.
pub(crate) fn discover(
    request: &Request,
    scan_options: ScanOptions,
    context: &Context<'_>,
) -> Result<ScanResults> {
    gather(request, scan_options, context, |finder| finder.scan_sources())
}

/// The commands that `request` names. No source is scanned, so no compiler is needed.
pub(crate) fn commands(request: &Request, context: &Context<'_>) -> Result<ScanResults> {
    let scan_options = ScanOptions {
        with_traces: false,
        depth: Depth::Imports,
        source: Default::default(),
        implied: Implied::Ignore,
        with_gcc_modules: false,
        with_logs: false,
    };
    gather(request, scan_options, context, |finder| {
        finder.scanned.commands = finder.jobs.iter().filter_map(Job::command).cloned().collect();
        finder.scanned.commands.iter_mut().for_each(|command| implied::locate_source(command, context));
    })
}

/// Finds what `request` names, and leaves the sources to `handle_sources`.
fn gather(
    request: &Request,
    mut scan_options: ScanOptions,
    context: &Context<'_>,
    handle_sources: impl FnOnce(&mut Finder<'_>),
) -> Result<ScanResults> {
    let request = if request.cargo { Cow::Owned(cargo::extend(request)?) } else { Cow::Borrowed(request) };
    if context.outputs.may_be_header() {
        scan_options.source.headers = source::Headers::Always;
    }
    let databases = request.databases.iter().map(|path| compile_db::locate(path));
    context.outputs.refuse_inputs(databases.chain(request.paths.iter().cloned()))?;

    let mut finder = Finder::new(&request, scan_options, context)?;
    finder.find()?;
    handle_sources(&mut finder);

    let mut scanned = finder.scanned;
    if scanned.is_empty() && scanned.commands.is_empty() {
        return Err(nothing_to_scan(&request, &scanned));
    }
    scanned.refuse_outputs(&context.outputs)?;
    scanned.failures.sort_by(|a, b| a.diagnostic.cmp(&b.diagnostic));
    scanned.failures.dedup_by(|a, b| a.diagnostic == b.diagnostic && a.provides == b.provides);
    Ok(scanned)
}

/// A gate on the wrong folder must not pass. A file that only looked like a BMI is worth a mention.
fn nothing_to_scan(request: &Request, scanned: &ScanResults) -> Error {
    let places: Vec<_> =
        request.paths.iter().chain(&request.databases).map(|path| paths::show(path)).collect();
    let note = scanned.diagnostics().next().map(|note| format!(": {}", note.headline));
    Error::new(format!("nothing to scan in {}{}", places.join(", "), note.unwrap_or_default()))
}
