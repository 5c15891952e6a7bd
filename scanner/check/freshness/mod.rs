//! Which BMIs are out of date, and what must be built again.

mod declarations;
mod file_state;
mod file_times;

mod inputs;
mod moved;
mod objects;
mod rebuilt;
mod report;
pub(crate) mod snapshot;

use std::collections::BTreeMap;
use std::path::PathBuf;

use rayon::prelude::*;

use self::file_state::Evidence;
use self::file_times::FileTimes;
use self::inputs::{InputChecker, State};
use self::snapshot::{Match, Snapshot};
use crate::build_model::Build;
use crate::build_model::path_map::{BuildLocation, Locator};
use crate::diagnostic::Diagnostic;
use crate::graph::{Graph, UnitId};
use crate::unit::Import;
use crate::util::{Set, paths};

/// One root cause.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    File(PathBuf),
    /// A BMI that was built again.
    Provider(UnitId),
    /// A node whose BMI is yet to be built.
    Unbuilt(UnitId),
}

/// For each cause, the BMIs that it has made stale, with the evidence.
type Causes = BTreeMap<Cause, Vec<(Evidence, UnitId)>>;

pub(crate) struct Freshness {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(super) unjudged: usize,
    /// For each BMI.
    states: Vec<State>,
    /// The BMIs that are, or may be, older than one of their imports.
    stale_importers: Set<UnitId>,
    /// The BMIs that are stale, and all that import them.
    to_rebuild: Set<UnitId>,
}

impl Freshness {
    pub(crate) fn is_stale(&self, bmi: UnitId) -> bool {
        self.to_rebuild.contains(&bmi)
    }

    /// Whether there is evidence on every file that the BMI was built from.
    pub(crate) fn is_judged(&self, bmi: UnitId) -> bool {
        self.states[bmi.index()].doubt().is_none()
    }
}

pub(crate) fn check(build: &Build<'_>, snapshot: Option<&Snapshot>, locator: &Locator<'_>) -> Freshness {
    let graph = build.bmis();
    let matches = snapshot.map(|snapshot| snapshot.matches(build, locator)).unwrap_or_default();
    let times = FileTimes::new(graph.units());
    let states = InputChecker::examine_all(build, &matches, &times, locator);

    let mut causes = Causes::new();
    for (id, state) in graph.ids().zip(&states) {
        for (file, evidence) in &state.changed {
            let file = locator.real(file);
            let file = paths::shorten(locator.real_here(), &file).to_owned();
            causes.entry(Cause::File(file)).or_default().push((*evidence, id));
        }
    }
    let of_bmi = |id: UnitId| {
        stale_imports(graph, id, &states, &times, matches.get(id.index()).and_then(Option::as_ref))
    };
    let stale_imports: Vec<StaleImport> = graph.par_ids().flat_map_iter(of_bmi).collect();
    add_unexplained(graph, &stale_imports, &mut causes);
    add_awaiting(build, &mut causes);

    let stale: Vec<UnitId> = causes.values().flatten().map(|&(_, id)| id).collect();
    let to_rebuild: Set<UnitId> = graph.with_importers(&stale).collect();

    let mut diagnostics = report::stale(build, causes);
    diagnostics.extend(moved::check(build, &states, &to_rebuild));
    if build.has_files() {
        diagnostics.extend(objects::check(build, &states, &to_rebuild, &times, locator));
    }
    diagnostics.extend(report::unverified(graph.units(), &states));
    let unjudged = states.iter().filter(|state| state.doubt().is_some()).count();
    let stale_importers = stale_imports.iter().map(|stale| stale.importer).collect();
    Freshness { diagnostics, unjudged, states, stale_importers, to_rebuild }
}

/// A BMI whose import changed after it was built.
struct StaleImport {
    importer: UnitId,
    provider: UnitId,
    evidence: Evidence,
}

fn stale_imports(
    graph: &Graph<'_>,
    id: UnitId,
    states: &[State],
    times: &FileTimes<'_>,
    recorded: Option<&Match<'_>>,
) -> Vec<StaleImport> {
    let recorded = recorded.filter(|recorded| recorded.is_same);
    let judge = |(index, (import, provider)): (usize, (&Import, UnitId))| {
        let by_checksum = import.built_against.and_then(|then| Some(then == graph.unit(provider).identity?));
        let by_snapshot = recorded.and_then(|recorded| recorded.imports[index]);
        let in_place = [id, provider].iter().all(|id| states[id.index()].location == BuildLocation::InPlace);
        let is_older = times.is_newer(graph.unit(provider).modified, graph.unit(id).modified, in_place);

        let evidence = match (by_checksum, by_snapshot) {
            (Some(false), _) => Evidence::Hash,
            // A compiler can write the very same BMI against a new import.
            (None, Some(false)) if is_older == Some(false) => Evidence::Suspected,
            (None, Some(false)) => Evidence::Hash,
            (None, None) if is_older == Some(true) => Evidence::Time,
            _ => return None,
        };
        Some(StaleImport { importer: id, provider, evidence })
    };
    graph.resolved(id).enumerate().filter_map(judge).collect()
}

/// Adds the stale imports whose importers need no rebuild for another cause that is at least as certain.
fn add_unexplained(graph: &Graph<'_>, stale_imports: &[StaleImport], causes: &mut Causes) {
    // First the imports that are proven stale, and then those that are only suspected.
    for weakest in [Evidence::Size, Evidence::Time] {
        let weighed = || stale_imports.iter().filter(|stale| stale.evidence.is_proof() == weakest.is_proof());

        let known = causes.values().flatten().filter(|(evidence, _)| *evidence <= weakest);
        let mut starts: Vec<UnitId> = known.map(|&(_, id)| id).collect();
        starts.extend(weighed().flat_map(|stale| graph.importers(stale.importer)));
        let explained: Set<UnitId> = graph.with_importers(&starts).collect();

        for stale in weighed().filter(|stale| !explained.contains(&stale.importer)) {
            causes.entry(Cause::Provider(stale.provider)).or_default().push((stale.evidence, stale.importer));
        }
    }
}

/// Adds the BMIs whose import is yet to be built, unless they need a rebuild for another cause.
fn add_awaiting(build: &Build<'_>, causes: &mut Causes) {
    if build.awaiting_import.is_empty() {
        return;
    }

    let known: Vec<UnitId> = causes.values().flatten().map(|&(_, id)| id).collect();
    let explained: Set<UnitId> = build.bmis().with_importers(&known).collect();
    for &(bmi, node) in build.awaiting_import.iter().filter(|(bmi, _)| !explained.contains(bmi)) {
        causes.entry(Cause::Unbuilt(node)).or_default().push((Evidence::UnbuiltImport, bmi));
    }
}
