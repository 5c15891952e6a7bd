//! Words the findings on freshness: each cause once, with what to build again.

use std::path::Path;

use super::file_state::Evidence;
use super::inputs::{Doubt, State};
use super::{Cause, Causes};
use crate::build_model::Build;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::{Order, UnitId};
use crate::unit::{Location, Unit};
use crate::util::{Map, Set, counted, paths};

/// The units that all diagnostics may list for rebuilding between them, and that each may in any case.
const MAX_LISTED: usize = 1_000_000;
const MIN_LISTED: usize = 20;
const MAX_UNITS_SHOWN: usize = 5;

pub(super) fn stale(build: &Build<'_>, causes: Causes) -> Vec<Diagnostic> {
    if causes.is_empty() {
        return Vec::new();
    }

    let mut name_counts: Map<&str, usize> = Map::default();
    for name in build.bmis().units().iter().filter_map(Unit::provides) {
        *name_counts.entry(name).or_default() += 1;
    }
    let limit = (MAX_LISTED / causes.len()).max(MIN_LISTED);
    let reporter = Reporter { build, order: Order::new(build.bmis()), name_counts, limit };
    causes.into_iter().map(|(cause, stale)| reporter.report(&cause, stale)).collect()
}

struct Reporter<'a> {
    build: &'a Build<'a>,
    order: Order,
    /// How many BMIs have each name.
    name_counts: Map<&'a str, usize>,
    /// How many units one diagnostic may list for rebuilding.
    limit: usize,
}

impl Reporter<'_> {
    fn report(&self, cause: &Cause, mut stale: Vec<(Evidence, UnitId)>) -> Diagnostic {
        let graph = self.build.bmis();

        // Each BMI is shown once, with the strongest evidence against it.
        stale.sort();
        let mut seen = Set::default();
        stale.retain(|&(_, id)| seen.insert(id));

        let (evidence, first) = stale[0];
        let mut diagnostic = match cause {
            Cause::File(file) => changed_file(file, graph.unit(first), evidence),
            Cause::Unbuilt(node) => changed_import(self.build.nodes.unit(*node), graph.unit(first), evidence),
            Cause::Provider(provider) => changed_import(graph.unit(*provider), graph.unit(first), evidence),
        };
        for &(evidence, id) in stale.iter().take(MAX_UNITS_SHOWN) {
            diagnostic = diagnostic.with_unit(graph.unit(id), evidence.words());
        }
        diagnostic.outdated = stale.iter().map(|&(_, id)| graph.unit(id).path.clone()).collect();

        let starts: Vec<UnitId> = stale.iter().map(|&(_, id)| id).collect();
        let mut rebuild: Vec<UnitId> = graph.with_importers(&starts).take(self.limit + 1).collect();
        let is_cut = rebuild.len() > self.limit;
        rebuild.truncate(self.limit);
        self.order.sort(&mut rebuild);
        diagnostic.rebuild = rebuild.iter().map(|&id| graph.unit(id).place().into_owned()).collect();

        let mut names: Vec<String> =
            rebuild.iter().take(MIN_LISTED).map(|&id| self.name_to_build(id)).collect();
        if is_cut || rebuild.len() > names.len() {
            names.push("and the rest that `modscan affected` lists".to_owned());
        }
        let verb =
            if evidence == Evidence::Deleted { "restore the file, or delete or rebuild" } else { "rebuild" };
        let in_order = if names.len() > 1 { ", in this order:" } else { "" };
        diagnostic.with_help(format!("{verb}{in_order} {}", names.join(", ")))
    }

    /// What the user should build for a BMI. After a rename, that is what its source provides today.
    fn name_to_build(&self, id: UnitId) -> String {
        let bmi = self.build.bmis().unit(id);
        let writer = self.build.writer(id).map(|writer| self.build.nodes.unit(writer.node));
        let label = writer.filter(|_| !bmi.is_header()).unwrap_or(bmi).label();

        match self.name_counts.get(&*bmi.label()) {
            Some(2..) => format!("`{label}` ({})", bmi.place()),
            _ => format!("`{label}`"),
        }
    }
}

fn changed_file(file: &Path, bmi: &Unit, evidence: Evidence) -> Diagnostic {
    let shown = paths::show(file);
    let name = bmi.label();
    let headline = match evidence {
        Evidence::Replaced => format!("{shown} is not the BMI that the sources of `{name}` gave"),
        Evidence::OtherSource => {
            format!("{shown} is not the source of {}, which its command writes", bmi.place())
        }
        Evidence::Deleted => format!("{shown} was deleted after `{name}` was built from it"),
        Evidence::Time => format!("{shown} was written after `{name}` was built from it"),
        _ => format!("{shown} changed after `{name}` was built from it"),
    };

    let is_there = !matches!(evidence, Evidence::Replaced | Evidence::Deleted);
    let source = is_there.then(|| Location { file: file.into(), line: 1 });
    Diagnostic { source, ..Diagnostic::new(evidence.severity(), Code::StaleSource, &bmi.path, headline) }
}

fn changed_import(provider: &Unit, importer: &Unit, evidence: Evidence) -> Diagnostic {
    let how = match evidence {
        Evidence::Time => "is older than",
        Evidence::Suspected => "may have been built against another build of",
        _ => "was built against another build of",
    };
    let headline = format!(
        "`{}` {how} `{}` ({}), which it imports",
        importer.label(),
        provider.label(),
        provider.place()
    );

    let diagnostic = Diagnostic::new(evidence.severity(), Code::StaleImport, &importer.path, headline);
    Diagnostic { import: provider.provides().map(str::to_owned), ..diagnostic }
}

impl Evidence {
    fn severity(self) -> Severity {
        if self.is_proof() { Severity::Error } else { Severity::Warning }
    }

    /// Completes a sentence about the stale BMI.
    fn words(self) -> &'static str {
        match self {
            Self::Deleted => "records the file",
            Self::OtherSource => "was built from another source",
            Self::OtherModule => "holds a module that the source no longer provides",
            Self::Hash => "was built from other content",
            Self::Replaced => "differs from the snapshot, and its sources don't",
            Self::Imports => "has other imports",
            Self::Suspected => "is newer, yet the same as in the snapshot; if it was rebuilt, take a new one",
            Self::UnbuiltImport => "needs a BMI that has not been built",
            Self::Size => "records another size",
            Self::Time => "is older, by file times alone",
        }
    }
}

/// One note for each reason why some of `bmis` could not be judged.
pub(super) fn unverified(bmis: &[Unit], states: &[State]) -> Vec<Diagnostic> {
    let reasons = [
        (Doubt::SourceNotFound, "the source was not found", "give --source-root DIR or --map-path FROM=TO"),
        (
            Doubt::NoEvidence,
            "the BMI holds no hash of its source, and the file times can't tell",
            "run `modscan snapshot` after a good build, and check with --snapshot",
        ),
        (
            Doubt::UnlistedHeaders,
            "the BMI may not name every header that was read for it",
            "give the commands with -p, or have the compiler list the headers (-MD, or /sourceDependencies beside the IFC)",
        ),
    ];

    let mut notes = Vec::new();
    for (doubt, why, help) in reasons {
        let doubtful = bmis.iter().zip(states).filter(|(_, state)| state.doubt() == Some(doubt));
        let doubtful: Vec<&Unit> = doubtful.map(|(bmi, _)| bmi).collect();
        let headline =
            format!("the freshness of {} could not be judged: {why}", counted(doubtful.len(), "unit"));
        notes.extend(note(&doubtful, headline, help, |bmi| bmi.source.clone().unwrap_or_default()));
    }

    let partly_read: Vec<&Unit> = bmis.iter().filter(|bmi| !bmi.unread.is_empty()).collect();
    let count = counted(partly_read.len(), "unit");
    let headline =
        format!("{count} could be read only in part, being of a version that modscan does not know");
    let not_read = |bmi: &Unit| format!("not read: {}", bmi.unread.join(", "));
    notes.extend(note(&partly_read, headline, "a newer modscan may read them whole", not_read));
    notes
}

fn note(
    bmis: &[&Unit],
    headline: String,
    help: &str,
    detail: impl Fn(&Unit) -> String,
) -> Option<Diagnostic> {
    let mut note = Diagnostic::new(Severity::Note, Code::Unverified, &bmis.first()?.path, headline);
    for bmi in bmis.iter().take(MAX_UNITS_SHOWN) {
        note = note.with_unit(bmi, detail(bmi));
    }
    Some(note.with_help(help))
}
