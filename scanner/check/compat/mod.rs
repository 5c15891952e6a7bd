//! Whether each unit fits what it imports.

mod clang_gcc;
mod flag_diff;
mod mismatch;
pub(crate) mod msvc;
mod side;

use std::hash::BuildHasher;
use std::sync::Arc;

use rayon::prelude::*;

use self::clang_gcc::Side;
use self::mismatch::Mismatch;
use crate::context::Context;
use crate::diagnostic::{Diagnostic, Severity};
use crate::graph::{Graph, UnitId};
use crate::settings::Format;
use crate::settings::Settings;
use crate::unit::Unit;
use crate::util::Map;
use crate::util::paths::{absolute, resolve};

/// Units with the same settings and the same flags get the same verdict.
type Key<'a> = (&'a Settings, Option<usize>);

struct CompatCache<'a> {
    context: &'a Context<'a>,
    verdicts: Map<(Key<'a>, Key<'a>, bool), Vec<Mismatch>>,
}

impl<'a> CompatCache<'a> {
    fn compare(&mut self, importer: &'a Unit, provider: &'a Unit, is_provider_known: bool) -> Vec<Mismatch> {
        let key = |unit: &'a Unit| {
            (&unit.settings, unit.command.as_ref().map(|command| Arc::as_ptr(&command.flags).addr()))
        };
        let side = |unit: &'a Unit| Side {
            settings: &unit.settings,
            flags: unit.command.as_ref().map(|command| &*command.flags),
        };
        let formats = importer.settings.bmi_format().zip(provider.settings.bmi_format());
        match formats.filter(|_| key(importer) != key(provider)) {
            None => Vec::new(),
            Some((Format::Ifc, Format::Ifc)) => msvc::compare(&importer.settings, &provider.settings),
            Some(_) => {
                let verdict = self.verdicts.entry((key(importer), key(provider), is_provider_known));
                verdict
                    .or_insert_with(|| {
                        clang_gcc::compare(side(importer), side(provider), is_provider_known, self.context)
                    })
                    .clone()
            }
        }
    }
}

pub(super) fn check(graph: &Graph<'_>, context: &Context<'_>) -> Vec<Diagnostic> {
    let (mut cache, mut diagnostics) = (CompatCache { context, verdicts: Map::default() }, Vec::new());
    // Nearly every BMI has the very settings of its imports, and those are ruled out in parallel.
    let hasher = foldhash::quality::RandomState::default();
    let hashes: Vec<u64> = graph.units().par_iter().map(|unit| hasher.hash_one(&unit.settings)).collect();
    let may_misfit = |&id: &UnitId| {
        graph.unit(id).command.is_some()
            || graph.imported(id).any(|provider| hashes[provider.index()] != hashes[id.index()])
    };
    for id in graph.par_ids().filter(may_misfit).collect::<Vec<_>>() {
        let importer = graph.unit(id);
        for (import, provider) in graph.resolved(id).filter(|(import, _)| !import.uncertain) {
            let mut provider = graph.unit(provider);
            // The library's modules are compiled with the flags of whoever imports them.
            let mut mismatches =
                if provider.is_library() { Vec::new() } else { cache.compare(importer, provider, false) };
            // Where the commands agree, the BMI on disk may yet be from older ones.
            if importer.command.is_some()
                && !provider.format.is_bmi()
                && mismatches.iter().all(|found| found.severity != Severity::Error)
            {
                let built = graph.providers.prebuilt(id, import).provider().map(|bmi| graph.unit(bmi));
                if let Some(bmi) = built.filter(|bmi| is_output_of(bmi, provider)) {
                    let refusals: Vec<_> = cache
                        .compare(importer, bmi, true)
                        .into_iter()
                        .filter(|found| !mismatches.contains(found))
                        .collect();
                    if refusals.iter().any(|found| found.severity != Severity::Note) {
                        (mismatches, provider) = (refusals, bmi);
                    }
                }
            }
            // That a unit is a header is itself among the options that Clang records.
            mismatches.retain(|found| found.severity != Severity::Note || !import.is_header());
            diagnostics.extend(mismatches.iter().map(|mismatch| mismatch.report(importer, import, provider)));
        }
    }
    diagnostics
}

/// Whether `bmi` may be what compiling `source` makes: not if the command puts that elsewhere.
pub(super) fn is_output_of(bmi: &Unit, source: &Unit) -> bool {
    let output = source.bmi_output.as_ref().zip(source.command.as_ref());
    output.is_none_or(|(output, command)| {
        resolve(&command.flags.directory, output.as_ref()) == absolute(&bmi.path)
    })
}
