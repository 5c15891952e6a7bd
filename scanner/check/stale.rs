//! Which BMIs are out of date, and what must be built again.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rayon::prelude::*;

use super::Options;
use super::evidence::{Evidence, Judge, Verdict, is_newer};
use super::locate::{Locator, PathMap, Place, Site};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::{Graph, Order, UnitId};
use crate::settings::differing;
use crate::unit::{Kind, Unit};
use crate::util::{Map, Set, counted, paths};

/// The units that all diagnostics may list for rebuilding between them, and that each may in any case.
const MAX_LISTED: usize = 1_000_000;
const MIN_LISTED: usize = 20;
const MAX_UNITS_SHOWN: usize = 5;

/// What was found out about one BMI's sources.
struct State {
    site: Site,
    /// The verdict on the unit's own source, if that was found.
    own: Option<Verdict>,
    changed: Vec<(PathBuf, Evidence)>,
}

/// One root cause.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    File(PathBuf),
    Provider(UnitId),
}

pub(super) struct Freshness {
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) unjudged: usize,
}

pub(super) fn check(graph: &Graph<'_>, options: &Options) -> Freshness {
    let examiner = Examiner {
        locator: Locator::new(options.source_root.as_deref(), &options.maps),
        judge: Judge::default(),
    };
    let states = examiner.examine_all(graph.units());
    let mut causes: BTreeMap<Cause, Vec<(Evidence, UnitId)>> = BTreeMap::new();
    for (id, state) in graph.ids().zip(&states) {
        for (file, evidence) in &state.changed {
            let file = paths::shorten(&examiner.locator.here, file).to_owned();
            causes.entry(Cause::File(file)).or_default().push((*evidence, id));
        }
    }
    let mut stale_imports = Vec::new();
    for id in graph.ids().filter(|&id| graph.unit(id).format.is_bmi()) {
        for (import, provider) in graph.resolved(id) {
            let in_place = [id, provider].iter().all(|id| states[id.index()].site == Site::InPlace);
            let (ours, theirs) = (graph.unit(id), graph.unit(provider));
            if differing(import.built_against, theirs.identity).is_some() {
                stale_imports.push((provider, Evidence::Hash, id));
            } else if import.built_against.is_none()
                && is_newer(theirs.modified, ours.modified, in_place) == Some(true)
            {
                stale_imports.push((provider, Evidence::Time, id));
            }
        }
    }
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
    Freshness { diagnostics, unjudged: not_found.len() + no_evidence.len() }
}

/// Adds the stale imports whose importers no cause of the same weight already has rebuilt.
fn add_unexplained(
    graph: &Graph<'_>,
    stale_imports: Vec<(UnitId, Evidence, UnitId)>,
    causes: &mut BTreeMap<Cause, Vec<(Evidence, UnitId)>>,
) {
    for weakest in [Evidence::Size, Evidence::Time] {
        let is_weighed = |evidence: Evidence| (evidence == Evidence::Time) == (weakest == Evidence::Time);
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

struct Examiner<'a> {
    locator: Locator<'a>,
    judge: Judge,
}

impl Examiner<'_> {
    fn examine_all(&self, units: &[Unit]) -> Vec<State> {
        let mut states: Vec<State> =
            units.par_iter().map(|unit| self.examine(unit, self.locator.site(unit))).collect();
        // A map that one unit proves settles the doubtful ones, and shows which sources were deleted.
        let mut proven: Map<PathBuf, BTreeSet<PathMap>> = Map::default();
        for state in &states {
            if let (Site::Moved(map), Some(_)) | (Site::Guessed(map), Some(Verdict::Proven)) =
                (&state.site, state.own)
            {
                proven.entry(map.to.clone()).or_default().insert(map.clone());
            }
        }
        states.par_iter_mut().zip(units).for_each(|(state, unit)| {
            let is_doubtful =
                matches!(state.site, Site::Guessed(_) | Site::Unknown) && state.own != Some(Verdict::Proven);
            let Some(source) = unit.inputs.first().filter(|_| is_doubtful) else {
                return;
            };
            let bmi = paths::resolve(&self.locator.here, &unit.path);
            let maps = self.locator.roots(&bmi).filter_map(|root| proven.get(root)).flatten();
            let mut sites = maps.cloned().map(Site::Moved);
            if let Some(site) = sites.find(|site| self.locator.find(site, &source.path) != Place::Elsewhere) {
                *state = self.examine(unit, site);
            } else if unit.kind == Kind::Header {
                *state = self.examine(unit, Site::Unknown);
            }
        });
        states
    }

    fn examine(&self, unit: &Unit, site: Site) -> State {
        let (mut own, mut changed) = (None, Vec::new());
        let in_place = site == Site::InPlace;
        for (index, input) in unit.inputs.iter().enumerate() {
            let (file, verdict) = match self.locator.find(&site, &input.path) {
                Place::At(file) => {
                    let verdict = self.judge.judge(&file, input, unit.modified, in_place);
                    (file, verdict)
                }
                // A checkout lacks the headers that its build generates or downloads.
                Place::Gone(file) if index == 0 || (in_place && input.is_pinned()) => {
                    (file, Verdict::Changed(Evidence::Deleted))
                }
                Place::Gone(_) | Place::Elsewhere => continue,
            };
            if index == 0 {
                own = Some(verdict);
            }
            if let Verdict::Changed(evidence) = verdict {
                changed.push((file, evidence));
            }
        }
        State { site, own, changed }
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
    let severity = if evidence == Evidence::Time { Severity::Warning } else { Severity::Error };
    let name = first.label();
    let mut diagnostic = match cause {
        Cause::File(file) => {
            let how = match evidence {
                Evidence::Deleted => "was deleted after",
                Evidence::Time => "was written after",
                _ => "changed after",
            };
            let headline = format!("{} {how} `{name}` was built from it", paths::show(file));
            Diagnostic::new(severity, Code::StaleSource, &first.path, headline)
        }
        Cause::Provider(provider) => {
            let provider = graph.unit(*provider);
            let how = if evidence == Evidence::Time {
                "is older than"
            } else {
                "was built against another build of"
            };
            let headline =
                format!("`{name}` {how} `{}` ({}), which it imports", provider.label(), provider.place());
            Diagnostic::new(severity, Code::StaleImport, &first.path, headline)
        }
    };
    for &(evidence, id) in units.iter().take(MAX_UNITS_SHOWN) {
        let proof = match evidence {
            Evidence::Deleted => "records the file",
            Evidence::Hash => "records another hash",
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
