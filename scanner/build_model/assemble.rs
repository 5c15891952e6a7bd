//! Sorts what a scan found into steps, the BMIs that they wrote, prebuilt BMIs and leftovers.

use std::path::PathBuf;

use rayon::prelude::*;

use super::evidence::ninja_dir::{self, NinjaDir};
use super::inputs;
use super::join::{BmiFile, Steps};
use super::leftovers::{self, Leftovers, Reason};
use super::path_map::Locator;
use super::step::{ImportRule, Step, StepId};
use crate::diagnostic::Code;
use crate::discover::{LoggedBmi, ScanResults};
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// What part a BMI plays in the build.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Role {
    Leftover(Reason),
    WrittenBy(StepId),
    /// No step that we know of wrote it, so it is a node of its own.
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

    pub(super) fn step(&self) -> Option<StepId> {
        match self {
            Self::WrittenBy(step) => Some(*step),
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

/// The Ninja build folders among the inputs, around them, or in which the steps run.
pub(super) fn ninja_dirs(scanned: &ScanResults, steps: &[Step<'_>], locator: &Locator<'_>) -> Vec<NinjaDir> {
    if scanned.units.is_empty() {
        return Vec::new();
    }

    let logs = scanned.evidence.iter().filter(|path| path.ends_with(ninja_dir::LOG));
    let mut dirs: Vec<PathBuf> = logs
        .map(|log| locator.real_dir(&paths::resolve(&locator.here, paths::dir_of(log))).to_owned())
        .collect();

    let roots = scanned.bmi_roots.iter().map(|root| locator.real_dir(&paths::resolve(&locator.here, root)));
    let around: Set<_> = roots
        .chain(steps.iter().filter_map(|step| step.dir.as_deref()))
        .flat_map(|dir| dir.ancestors())
        .collect();
    dirs.extend(around.into_iter().filter(|dir| dir.join(ninja_dir::LOG).is_file()).map(PathBuf::from));

    dirs.sort();
    dirs.dedup();
    dirs.par_iter().map(|dir| NinjaDir::read(dir, locator)).collect()
}

/// The role of each BMI in `scanned`.
pub(super) fn roles(
    scanned: &ScanResults,
    steps: &Steps<'_>,
    ninja_dirs: &[NinjaDir],
    locator: &Locator<'_>,
) -> Vec<Role> {
    let bmis = &scanned.units;
    let made_by_make = inputs::sources_in_fragments(&scanned.evidence);
    let has_failed_scan = scanned.diagnostics().any(|diagnostic| diagnostic.code == Code::ScanFailed);
    // MSBuild drops the entry of a source that fails to compile.
    let has_logs = steps.all.iter().any(|step| matches!(step.rule, ImportRule::Logged));
    let has_all_steps = !scanned.is_filtered && !has_failed_scan && !has_logs;
    let judge = Leftovers::new(steps, bmis, ninja_dirs, has_all_steps);

    let logged: Map<PathBuf, LoggedBmi> =
        scanned.logged_bmis.iter().map(|(bmi, state)| (locator.real(bmi), *state)).collect();
    let toolsets: Vec<(PathBuf, &str)> = scanned
        .logged_toolsets
        .iter()
        .map(|(dir, version)| (locator.real_dir(dir).to_owned(), &**version))
        .collect();

    let role = |unit: &Unit| {
        let bmi = BmiFile { unit, path: locator.real(&unit.path), source: locator.source_of(unit) };
        if let Some(step) = steps.declared_writer(&bmi) {
            return Role::WrittenBy(step);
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
        if let Some(step) = steps.inferred_writer(&bmi) {
            return Role::WrittenBy(step);
        }
        let by_make = || leftovers::by_make(&bmi, &made_by_make).filter(|_| !judge.is_made_by_ninja(&bmi));
        judge.by_commands(&bmi).or_else(by_make).map_or(Role::Prebuilt, Role::Leftover)
    };

    // A tree of BMIs alone may be very large, and nothing here needs a look at each of their sources.
    let has_evidence =
        !steps.all.is_empty() || !ninja_dirs.is_empty() || !made_by_make.is_empty() || !logged.is_empty();
    let mut roles: Vec<Role> =
        if has_evidence { bmis.par_iter().map(role).collect() } else { vec![Role::Prebuilt; bmis.len()] };

    for (index, reason) in leftovers::superseded(bmis, locator) {
        let path = locator.real(&bmis[index].path);
        if roles[index] == Role::Prebuilt && !ninja_dirs.iter().any(|ninja| ninja.made.contains_key(&path)) {
            roles[index] = Role::Leftover(reason);
        }
    }
    roles
}

/// Drops the standard library's sources, which the scan added, where a command leads to a BMI of them.
pub(super) fn drop_replaced_library(
    steps: &mut Vec<Step<'_>>,
    sources: &mut Vec<Unit>,
    scanned: &mut ScanResults,
) {
    if !sources.iter().any(Unit::is_library) {
        return;
    }

    let prebuilt: Set<&str> = scanned.units.iter().filter_map(Unit::provides).collect();
    let is_kept =
        |unit: &Unit| !(unit.is_library() && unit.provides().is_some_and(|name| prebuilt.contains(name)));
    let pairs = std::mem::take(steps).into_iter().zip(std::mem::take(sources));
    (*steps, *sources) = pairs.filter(|(_, unit)| is_kept(unit)).unzip();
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
