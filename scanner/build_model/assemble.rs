//! Sorts what a scan found into compilations, the BMIs that they wrote, prebuilt BMIs and leftovers.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::compilation::{Compilation, CompilationId, ImportRule};
use super::evidence::fragment::MakeRule;
use super::evidence::ninja_dir::{self, NinjaDir};
use super::evidence::ninja_log;
use super::join::{BmiFile, Compilations, is_same_unit};
use super::leftovers::{self, Leftovers, Reason};
use super::path_map::Locator;
use crate::command::Command;
use crate::diagnostic::Code;
use crate::discover::{LoggedBmi, ScanResults};
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// What part a BMI plays in the build.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Role {
    Leftover(Reason),
    WrittenBy(CompilationId),
    /// No compilation that we know of wrote it, so it is a node of its own.
    Prebuilt,
}

impl Role {
    /// The order in which the BMIs are laid out.
    pub(super) fn rank(&self) -> u8 {
        match self {
            Self::Leftover(_) => 0,
            Self::WrittenBy(_) => 1,
            Self::Prebuilt => 2,
        }
    }

    pub(super) fn compilation(&self) -> Option<CompilationId> {
        match self {
            Self::WrittenBy(compilation) => Some(*compilation),
            _ => None,
        }
    }

    pub(super) fn into_reason(self) -> Option<Reason> {
        match self {
            Self::Leftover(reason) => Some(reason),
            _ => None,
        }
    }
}

/// Takes the sources out of `scanned`, each once. A folder and a database may both have named a source.
pub(super) fn take_sources(scanned: &mut ScanResults, locator: &Locator<'_>) -> Vec<Unit> {
    let mut sources: Vec<Unit> = scanned.units.extract_if(.., |unit| !unit.format.is_bmi()).collect();
    if !scanned.commands.is_empty() && sources.iter().any(|unit| unit.command.is_none()) {
        let compiled: Set<PathBuf> =
            scanned.commands.iter().map(|command| locator.real(&command.source_path())).collect();
        sources.retain(|unit| unit.command.is_some() || !compiled.contains(&locator.real(&unit.path)));
    }
    sources
}

/// The Ninja build folders among the inputs, around them, or in which the compilations run.
pub(super) fn ninja_dirs(
    scanned: &ScanResults,
    compilations: &[Compilation<'_>],
    locator: &Locator<'_>,
) -> Vec<NinjaDir> {
    let real_dir = |dir: &Path| locator.real_dir(&paths::resolve(&locator.here, dir));
    let found = scanned
        .evidence
        .iter()
        .filter(|path| path.ends_with(ninja_log::FILE_NAME) || path.ends_with(ninja_dir::MANIFEST));
    let starts = found
        .map(|file| paths::dir_of(file))
        .chain(scanned.bmi_roots.iter().map(PathBuf::as_path))
        .map(real_dir);
    let starts: Set<&Path> =
        starts.chain(compilations.iter().filter_map(|compilation| compilation.dir.as_deref())).collect();
    let around: Set<&Path> = starts.iter().flat_map(|dir| dir.ancestors()).collect();

    // With `builddir`, a log lies below its manifest, which may have any name.
    let with_log: Set<&Path> =
        around.iter().copied().filter(|dir| dir.join(ninja_log::FILE_NAME).is_file()).collect();
    let above_log: Set<&Path> = with_log.iter().flat_map(|dir| dir.ancestors()).collect();
    let has_manifest = |dir: &&Path| {
        dir.join(ninja_dir::MANIFEST).is_file()
            || (above_log.contains(dir) && !ninja_dir::manifest_files(dir).is_empty())
    };
    let mut dirs: Vec<&Path> =
        around.iter().copied().filter(|dir| with_log.contains(dir) || has_manifest(dir)).collect();
    dirs.sort();

    let mut all: Vec<NinjaDir> = dirs.par_iter().map(|dir| NinjaDir::read(dir, locator)).collect();
    let moved_logs: Set<PathBuf> = all
        .iter()
        .flat_map(|ninja| ninja.log_dirs.iter().filter(|&dir| *dir != ninja.dir))
        .cloned()
        .collect();
    all.retain(|ninja| !(ninja.manifests.is_empty() && moved_logs.contains(&ninja.dir)));
    all
}

/// The role of each BMI in `scanned`.
pub(super) fn roles(
    scanned: &ScanResults,
    compilations: &Compilations<'_>,
    ninja_dirs: &[NinjaDir],
    made_by_make: &[MakeRule],
    unneeded_copies: &Set<PathBuf>,
    locator: &Locator<'_>,
) -> Vec<Role> {
    let bmis = &scanned.units;

    let has_failed_scan = scanned.diagnostics().any(|diagnostic| diagnostic.code == Code::ScanFailed);
    // MSBuild drops the entry of a source that fails to compile.
    let has_logs = compilations.all.iter().any(|compilation| matches!(compilation.rule, ImportRule::Logged));
    let has_all_compilations = !scanned.is_filtered && !has_failed_scan && !has_logs;
    let judge = Leftovers::new(compilations, bmis, ninja_dirs, has_all_compilations);

    let logged: Map<PathBuf, LoggedBmi> =
        scanned.logged_bmis.iter().map(|(bmi, state)| (locator.real(bmi), *state)).collect();
    let toolsets: Vec<(PathBuf, &str)> = scanned
        .logged_toolsets
        .iter()
        .map(|(dir, version)| (locator.real_dir(dir).to_owned(), &**version))
        .collect();

    let role = |unit: &Unit| {
        let bmi = BmiFile { unit, path: locator.real(&unit.path), source: locator.source_of(unit) };
        if unneeded_copies.contains(&bmi.path) {
            return Role::Leftover(Reason::UnneededCopy);
        }
        if let Some(compilation) = compilations.declared_writer(&bmi) {
            return Role::WrittenBy(compilation);
        }
        if let Some(reason) = leftovers::in_gcc_cache(&bmi, compilations).filter(|_| scanned.has_template) {
            return Role::Leftover(reason);
        }
        if let Some(reason) = leftovers::by_toolset(&bmi, &toolsets) {
            return Role::Leftover(reason);
        }
        match logged.get(&bmi.path) {
            Some(LoggedBmi::Current) => return Role::Prebuilt,
            Some(LoggedBmi::SourceGone) => return Role::Leftover(Reason::SourceGone),
            Some(LoggedBmi::Superseded) => return Role::Leftover(Reason::Unused),
            None => {}
        }
        if let Some(reason) = judge.by_ninja(&bmi) {
            return Role::Leftover(reason);
        }
        if let Some(compilation) = compilations.inferred_writer(&bmi) {
            return Role::WrittenBy(compilation);
        }
        let by_make = || leftovers::by_make(&bmi, made_by_make).filter(|_| !judge.is_made_by_ninja(&bmi));
        judge.by_commands(&bmi).or_else(by_make).map_or(Role::Prebuilt, Role::Leftover)
    };

    // A tree of BMIs alone may be very large, and nothing here needs a look at each of their sources.
    let has_evidence = !compilations.all.is_empty()
        || !ninja_dirs.is_empty()
        || !made_by_make.is_empty()
        || !logged.is_empty();
    let mut roles: Vec<Role> =
        if has_evidence { bmis.par_iter().map(role).collect() } else { vec![Role::Prebuilt; bmis.len()] };

    for (index, reason) in leftovers::superseded(bmis, locator) {
        let path = locator.real(&bmis[index].path);
        if roles[index] == Role::Prebuilt && !ninja_dirs.iter().any(|ninja| ninja.makers.contains_key(&path))
        {
            roles[index] = Role::Leftover(reason);
        }
    }
    roles
}

/// The role of each of `bmis` in a build that is to be written. A BMI of one of its sources will be built anew.
pub(super) fn roles_for_plan(
    bmis: &[Unit],
    compilations: &Compilations<'_>,
    locator: &Locator<'_>,
) -> Vec<Role> {
    let role = |unit: &Unit| {
        let bmi = BmiFile { unit, path: locator.real(&unit.path), source: locator.source_of(unit) };
        let is_of_it = |id: &CompilationId| !unit.is_header() && is_same_unit(compilations.unit(*id), unit);
        let by_source = || compilations.compiling_source_of(&bmi).into_iter().find(is_of_it);

        match compilations.declared_writer(&bmi).or_else(by_source) {
            Some(writer) => Role::WrittenBy(writer),
            None => leftovers::in_gcc_cache(&bmi, compilations).map_or(Role::Prebuilt, Role::Leftover),
        }
    };
    bmis.par_iter().map(role).collect()
}

/// Drops the standard library's sources, which the scan added, where a command leads to a BMI of them.
pub(super) fn drop_replaced_library(
    compilations: &mut Vec<Compilation<'_>>,
    sources: &mut Vec<Unit>,
    scanned: &mut ScanResults,
) {
    if !sources.iter().any(Unit::is_library) {
        return;
    }

    let prebuilt: Set<&str> = scanned.units.iter().filter_map(Unit::provides).collect();
    let is_kept =
        |unit: &Unit| !(unit.is_library() && unit.provides().is_some_and(|name| prebuilt.contains(name)));
    let count = sources.len();
    let pairs = std::mem::take(compilations).into_iter().zip(std::mem::take(sources));
    (*compilations, *sources) = pairs.filter(|(_, unit)| is_kept(unit)).unzip();

    let is_kept = |command: &Arc<Command>| {
        sources.iter().flat_map(|unit| &unit.command).any(|kept| Arc::ptr_eq(kept, command))
    };
    if sources.len() < count {
        scanned.commands.retain(|command| !command.is_library || is_kept(command));
    }
}

/// Sorts the BMIs of `scanned` and their `roles` alike. Within a role they keep their order.
pub(super) fn sort_by_role(scanned: &mut ScanResults, roles: &mut Vec<Role>) {
    if roles.is_sorted_by_key(Role::rank) {
        return;
    }

    let mut pairs: Vec<(Role, Unit)> = roles.drain(..).zip(scanned.units.drain(..)).collect();
    pairs.sort_by_key(|(role, _)| role.rank());
    (*roles, scanned.units) = pairs.into_iter().unzip();
}
