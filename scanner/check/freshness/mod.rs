//! Which BMIs are out of date, and what must be built again.

pub(crate) mod affected;
mod file_state;
mod inputs;
pub(crate) mod path_map;
pub(crate) mod snapshot;

use std::collections::BTreeMap;
use std::path::PathBuf;

use rayon::prelude::*;

use self::file_state::{Evidence, Verdict, is_newer};
use self::inputs::{InputChecker, State};
use self::path_map::{BuildLocation, Locator};
use self::snapshot::Match;
use super::Options;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::{Graph, Order, UnitId};
use crate::unit::{Import, Unit};
use crate::util::{Set, counted, paths};

/// The units that all diagnostics may list for rebuilding between them, and that each may in any case.
const MAX_LISTED: usize = 1_000_000;
const MIN_LISTED: usize = 20;
const MAX_UNITS_SHOWN: usize = 5;

/// One root cause.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    File(PathBuf),
    Provider(UnitId),
}

pub(crate) struct Freshness {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(super) unjudged: usize,
}

pub(crate) fn check(graph: &Graph<'_>, options: &Options) -> Freshness {
    let locator = Locator::new(options.source_root.as_deref(), &options.maps);
    let matches =
        options.snapshot.as_ref().map(|snapshot| snapshot.matches(graph, &locator.here)).unwrap_or_default();
    let states = InputChecker::examine_all(graph.units(), &matches, &locator);
    let mut causes: BTreeMap<Cause, Vec<(Evidence, UnitId)>> = BTreeMap::new();
    for (id, state) in graph.ids().zip(&states) {
        for (file, evidence) in &state.changed {
            let file = paths::shorten(&locator.here, file).to_owned();
            causes.entry(Cause::File(file)).or_default().push((*evidence, id));
        }
    }
    let of_unit =
        |id: UnitId| stale_imports(graph, id, &states, matches.get(id.index()).and_then(Option::as_ref));
    let stale_imports =
        graph.par_ids().filter(|&id| graph.unit(id).format.is_bmi()).flat_map_iter(of_unit).collect();
    add_unexplained(graph, stale_imports, &mut causes);

    let mut diagnostics = Vec::new();
    if !causes.is_empty() {
        let (order, limit) = (Order::new(graph), (MAX_LISTED / causes.len()).max(MIN_LISTED));
        let report = |(cause, units)| report(graph, &order, &cause, units, limit);
        diagnostics.extend(causes.into_iter().map(report));
    }
    let bmis = || graph.units().iter().zip(&states).filter(|(unit, _)| unit.format.is_bmi());
    let with = |own| {
        bmis().filter(move |(_, state)| state.own == own && state.changed.is_empty()).map(|(unit, _)| unit)
    };
    let not_found: Vec<&Unit> = with(None).collect();
    let no_evidence: Vec<&Unit> = with(Some(Verdict::Unknown)).collect();
    diagnostics.extend(unverified(
        &not_found,
        "the source was not found",
        "give --source-root DIR or --map-path FROM=TO",
    ));
    diagnostics.extend(unverified(
        &no_evidence,
        "the BMI holds no hash of its source, and the file times can't tell",
        "run `modscan snapshot` after a good build, and check with --snapshot",
    ));
    let partly_read: Vec<&Unit> = graph.units().iter().filter(|unit| !unit.unread.is_empty()).collect();
    if let Some(first) = partly_read.first() {
        let headline = format!(
            "{} could be read only in part, being of a version that modscan does not know",
            counted(partly_read.len(), "unit")
        );
        let note = Diagnostic::new(Severity::Note, Code::Unverified, &first.path, headline)
            .with_help("a newer modscan may read them whole");
        let shown = partly_read.iter().take(MAX_UNITS_SHOWN);
        diagnostics.push(
            shown.fold(note, |note, unit| {
                note.with_unit(unit, format!("not read: {}", unit.unread.join(", ")))
            }),
        );
    }
    Freshness { diagnostics, unjudged: not_found.len() + no_evidence.len() }
}

/// Each provider that changed after the BMI `id` was built, with the evidence and `id`.
fn stale_imports(
    graph: &Graph<'_>,
    id: UnitId,
    states: &[State],
    recorded: Option<&Match<'_>>,
) -> Vec<(UnitId, Evidence, UnitId)> {
    let recorded = recorded.filter(|recorded| recorded.is_same);
    let judge = |(index, (import, provider)): (usize, (&Import, UnitId))| {
        let (ours, theirs) = (graph.unit(id), graph.unit(provider));
        let by_checksum = import.built_against.and_then(|then| Some(then == theirs.identity?));
        let in_place = [id, provider].iter().all(|id| states[id.index()].location == BuildLocation::InPlace);
        let is_older = is_newer(theirs.modified, ours.modified, in_place);
        let evidence = match (by_checksum, recorded.and_then(|recorded| recorded.imports[index])) {
            (Some(false), _) => Evidence::Hash,
            // A compiler can write the very same BMI against a new import.
            (None, Some(false)) if is_older == Some(false) => Evidence::Suspected,
            (None, Some(false)) => Evidence::Hash,
            (None, None) if is_older == Some(true) => Evidence::Time,
            _ => return None,
        };
        Some((provider, evidence, id))
    };
    graph.resolved(id).enumerate().filter_map(judge).collect()
}

/// Adds the stale imports whose importers no cause of the same weight already has rebuilt.
fn add_unexplained(
    graph: &Graph<'_>,
    stale_imports: Vec<(UnitId, Evidence, UnitId)>,
    causes: &mut BTreeMap<Cause, Vec<(Evidence, UnitId)>>,
) {
    for weakest in [Evidence::Size, Evidence::Time] {
        let is_weighed = |evidence: Evidence| evidence.is_proof() == weakest.is_proof();
        let weighed = || stale_imports.iter().filter(|(_, evidence, _)| is_weighed(*evidence));
        let known = causes.values().flatten().filter(|(evidence, _)| *evidence <= weakest);
        let mut starts: Vec<UnitId> = known.map(|&(_, id)| id).collect();
        starts.extend(weighed().flat_map(|&(_, _, importer)| graph.importers(importer)));
        let explained: Set<UnitId> = graph.with_importers(&starts).collect();
        for &(provider, evidence, importer) in
            weighed().filter(|(_, _, importer)| !explained.contains(importer))
        {
            causes.entry(Cause::Provider(provider)).or_default().push((evidence, importer));
        }
    }
}

fn report(
    graph: &Graph<'_>,
    order: &Order,
    cause: &Cause,
    mut units: Vec<(Evidence, UnitId)>,
    limit: usize,
) -> Diagnostic {
    units.sort();
    units.dedup();
    let (evidence, first) = (units[0].0, graph.unit(units[0].1));
    let severity = if evidence.is_proof() { Severity::Error } else { Severity::Warning };
    let name = first.label();
    let mut diagnostic = match cause {
        Cause::File(file) => {
            let how = match evidence {
                Evidence::Deleted => "was deleted after",
                Evidence::Time => "was written after",
                _ => "changed after",
            };
            let headline = match evidence {
                Evidence::Replaced => {
                    format!("{} is not the BMI that the sources of `{name}` gave", paths::show(file))
                }
                _ => format!("{} {how} `{name}` was built from it", paths::show(file)),
            };
            Diagnostic::new(severity, Code::StaleSource, &first.path, headline)
        }
        Cause::Provider(provider) => {
            let provider = graph.unit(*provider);
            let how = match evidence {
                Evidence::Time => "is older than",
                Evidence::Suspected => "may have been built against another build of",
                _ => "was built against another build of",
            };
            let headline =
                format!("`{name}` {how} `{}` ({}), which it imports", provider.label(), provider.place());
            Diagnostic::new(severity, Code::StaleImport, &first.path, headline)
        }
    };
    for &(evidence, id) in units.iter().take(MAX_UNITS_SHOWN) {
        let proof = match evidence {
            Evidence::Deleted => "records the file",
            Evidence::Hash => "was built from other content",
            Evidence::Replaced => "differs from the snapshot, and its sources don't",
            Evidence::Imports => "has other imports",
            Evidence::Suspected => {
                "is newer, yet the same as in the snapshot; if it was rebuilt, take a new one"
            }
            Evidence::Size => "records another size",
            Evidence::Time => "is older, by file times alone",
        };
        diagnostic = diagnostic.with_unit(graph.unit(id), proof);
    }
    let starts: Vec<UnitId> = units.iter().map(|&(_, id)| id).collect();
    let mut rebuild: Vec<UnitId> = graph.with_importers(&starts).take(limit + 1).collect();
    let is_cut = rebuild.len() > limit;
    rebuild.truncate(limit);
    order.sort(&mut rebuild);
    diagnostic.rebuild = rebuild.iter().map(|&id| graph.unit(id).place().into_owned()).collect();
    let mut names: Vec<String> =
        rebuild.iter().take(MIN_LISTED).map(|&id| format!("`{}`", graph.unit(id).label())).collect();
    if is_cut || rebuild.len() > names.len() {
        names.push("and the rest that `modscan affected` lists".to_owned());
    }
    let verb =
        if evidence == Evidence::Deleted { "restore the file, or delete or rebuild" } else { "rebuild" };
    let in_order = if names.len() > 1 { ", in this order:" } else { "" };
    diagnostic.with_help(format!("{verb}{in_order} {}", names.join(", ")))
}

fn unverified(units: &[&Unit], why: &str, help: &str) -> Option<Diagnostic> {
    let first = units.first()?;
    let headline = format!("the freshness of {} could not be judged: {why}", counted(units.len(), "unit"));
    let mut diagnostic = Diagnostic::new(Severity::Note, Code::Unverified, &first.path, headline);
    for unit in units.iter().take(MAX_UNITS_SHOWN) {
        diagnostic = diagnostic.with_unit(unit, unit.source.as_deref().unwrap_or_default());
    }
    Some(diagnostic.with_help(help))
}
