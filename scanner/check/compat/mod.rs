//! Whether each unit fits what it imports.

mod clang_gcc;
mod flag_diff;
mod mismatch;
pub(crate) mod msvc;
pub(super) mod side;

use std::hash::BuildHasher;
use std::sync::Arc;

use rayon::prelude::*;

use self::clang_gcc::Side;
use self::mismatch::Mismatch;
use self::side::library_abi_flag;
use crate::build_model::Build;
use crate::context::Context;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::UnitId;
use crate::settings::Format;
use crate::settings::Settings;
use crate::source::trace::{Origin, View, Views};
use crate::unit::{Import, Unit, ViewId};
use crate::util::{Map, Set};

/// Units with the same settings, flags and ABI macros get the same verdict.
type Key<'a> = (&'a Settings, Option<usize>, Vec<String>);

struct CompatCache<'a> {
    context: &'a Context<'a>,
    views: &'a Views,
    /// The views of the project's files that define an ABI macro of the standard library. Most projects have none.
    abi_views: Set<ViewId>,
    verdicts: Map<(Key<'a>, Key<'a>, bool), Vec<Mismatch>>,
}

impl<'a> CompatCache<'a> {
    fn new(build: &Build<'a>, context: &'a Context<'a>) -> Self {
        let views = &*build.scanned.views;
        let defines_one = |view: &View| {
            view.origin == Origin::Project
                && view.definitions().any(|(name, body, _)| library_abi_flag(name, body).is_some())
        };
        let abi_views = views.all().filter(|(_, view)| defines_one(view)).map(|(id, _)| id).collect();
        Self { context, views, abi_views, verdicts: Map::default() }
    }

    fn key(&self, unit: &'a Unit) -> Key<'a> {
        let mut macros = Vec::new();
        if !self.abi_views.is_empty() && unit.reads.iter().any(|read| self.abi_views.contains(&read.view)) {
            let settings = self.views.library_settings(&unit.reads);
            macros.extend(settings.iter().filter_map(|(name, own)| library_abi_flag(name, own.body)));
            macros.sort();
        }
        (&unit.settings, unit.command.as_ref().map(|command| Arc::as_ptr(&command.flags).addr()), macros)
    }

    fn compare(&mut self, importer: &'a Unit, provider: &'a Unit, is_provider_known: bool) -> Vec<Mismatch> {
        let (importer_key, provider_key) = (self.key(importer), self.key(provider));
        let formats = importer.settings.bmi_format().zip(provider.settings.bmi_format());
        match formats.filter(|_| importer_key != provider_key) {
            None => Vec::new(),
            Some((Format::Ifc, Format::Ifc)) => msvc::compare(&importer.settings, &provider.settings),
            Some(_) => {
                let judge = |(ours, theirs, _): &(Key<'_>, Key<'_>, bool)| {
                    let [importer, provider] =
                        [(importer, ours), (provider, theirs)].map(|(unit, (.., macros))| Side {
                            settings: &unit.settings,
                            flags: unit.command.as_ref().map(|command| &*command.flags),
                            library_macros: macros,
                        });
                    clang_gcc::compare(importer, provider, is_provider_known, self.context)
                };
                self.verdicts
                    .entry((importer_key, provider_key, is_provider_known))
                    .or_insert_with_key(judge)
                    .clone()
            }
        }
    }
}

/// Compares each node with what it imports.
pub(super) fn check_nodes(build: &Build<'_>, context: &Context<'_>) -> Vec<Diagnostic> {
    let graph = &build.nodes;
    let mut cache = CompatCache::new(build, context);

    // Nearly every BMI has the very settings of its imports, and those are ruled out in parallel.
    let hasher = foldhash::quality::RandomState::default();
    let hashes: Vec<u64> = graph.units().par_iter().map(|unit| hasher.hash_one(&unit.settings)).collect();
    let may_misfit = |&id: &UnitId| {
        graph.unit(id).command.is_some()
            || graph.imported(id).any(|provider| hashes[provider.index()] != hashes[id.index()])
    };

    let mut diagnostics = Vec::new();
    for id in graph.par_ids().filter(may_misfit).collect::<Vec<_>>() {
        let importer = graph.unit(id);
        for (import, provider) in graph.reached(id) {
            let (provider, mismatches) = cache.compare_with_node(build, importer, provider);
            diagnostics.extend(report(importer, import, provider, mismatches));
        }
    }
    diagnostics
}

/// Judges the BMIs that steps wrote. One that is certainly a command's output is compared with that
/// command. Any other, and any IFC, is compared with the BMIs that it imports.
pub(super) fn check_outputs(build: &Build<'_>, context: &Context<'_>) -> Vec<Diagnostic> {
    let bmis = build.bmis();
    let mut cache = CompatCache::new(build, context);

    let mut diagnostics = Vec::new();
    for (id, writer) in build.outputs() {
        let bmi = bmis.unit(id);
        if writer.is_certain {
            let source = build.nodes.unit(writer.node);
            let mismatches = if bmi.is_header() { Vec::new() } else { cache.compare(source, bmi, true) };
            let refusal = mismatches.iter().find(|found| found.severity == Severity::Error);
            diagnostics.extend(refusal.map(|mismatch| other_command(source, bmi, mismatch)));
        }

        // Only the IFCs tell which toolsets wrote them.
        if writer.is_certain && bmi.format != Format::Ifc {
            continue;
        }
        for (import, provider) in bmis.reached(id) {
            let provider = bmis.unit(provider);
            diagnostics.extend(report(bmi, import, provider, cache.compare(bmi, provider, false)));
        }
    }
    diagnostics
}

impl<'a> CompatCache<'a> {
    /// The mismatches between `importer` and a node, and whether they are with its source or its BMI.
    fn compare_with_node(
        &mut self,
        build: &Build<'a>,
        importer: &'a Unit,
        node: UnitId,
    ) -> (&'a Unit, Vec<Mismatch>) {
        let provider = build.nodes.unit(node);
        if provider.format.is_bmi() {
            return (provider, self.compare(importer, provider, false));
        }

        // The library's modules are compiled with the flags of whoever imports them.
        let is_comparable = !provider.is_library() && !importer.format.is_bmi();
        let mismatches = if is_comparable { self.compare(importer, provider, false) } else { Vec::new() };
        if mismatches.iter().any(|found| found.severity == Severity::Error) {
            return (provider, mismatches);
        }

        // Where the commands agree, the BMI on disk may yet be from older ones.
        let built = build.bmis_of(node).map(|bmi| build.bmis().unit(bmi));
        if let Some(bmi) = built.min_by_key(|bmi| importer.settings.misfit(&bmi.settings)) {
            let mut refusals = self.compare(importer, bmi, provider.command.is_some());
            refusals.retain(|found| !mismatches.contains(found));
            if refusals.iter().any(|found| found.severity != Severity::Note) {
                return (bmi, refusals);
            }
        }
        (provider, mismatches)
    }
}

fn report(
    importer: &Unit,
    import: &Import,
    provider: &Unit,
    mut mismatches: Vec<Mismatch>,
) -> Vec<Diagnostic> {
    // That a unit is a header is itself among the options that Clang records.
    mismatches.retain(|found| found.severity != Severity::Note || !import.is_header());
    mismatches.iter().map(|mismatch| mismatch.report(importer, import, provider)).collect()
}

/// A BMI that its own command would not give today.
fn other_command(source: &Unit, bmi: &Unit, mismatch: &Mismatch) -> Diagnostic {
    let name = bmi.label();
    let headline = format!("the command of `{name}` changed after its BMI was built");
    Diagnostic::new(Severity::Error, Code::StaleSource, &bmi.path, headline)
        .with_outdated(&bmi.path).with_unit(source, &mismatch.importer_value)
        .with_unit(bmi, &mismatch.provider_value)
        .with_cause(format!("{} {}", mismatch.importer_value, mismatch.provider_value))
        .with_help("build again; if the build tool sees nothing to do, as Make does after a change of flags, delete the objects first")
}
