//! Has the compilers list modules whose BMIs are ready, and keeps the results in the cache.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::batches::batches;
use super::clang::Wanted;
use super::importer::Importer;
use super::{clang, gcc};
use crate::cache::Stamp;
use crate::compdb::{self, Project};
use crate::context::Context;
use crate::exports::{ExportKind, Listing, put_in_order};
use crate::monitor::Monitor;
use crate::plan::module_map::Imports;
use crate::plan::{Plan, StepId};
use crate::settings::Compiler;
use crate::unit::Import;
use crate::util::{Map, Set, paths};

const CACHE_KIND: &str = "exports";

/// The listings of a module's units, by their names. With GCC alone, that of the primary interface holds all.
pub(super) type Parts = Vec<(String, Listing)>;

/// The outcome for each primary interface.
pub(super) type Results = Map<StepId, Result<Parts, String>>;

pub(super) struct Lister<'a> {
    pub(super) plan: &'a Plan,
    pub(super) work: &'a Path,
    pub(super) progress: &'a Monitor,
    pub(super) context: &'a Context<'a>,
}

/// An importer of the primary interfaces `modules`, with the flags of the first.
pub(super) fn importer_of<'a, Details>(
    plan: &'a Plan<Details>,
    modules: &[StepId],
    context: &'a Context<'a>,
) -> Importer<'a> {
    let first = &plan[modules[0]];
    let compiler = first.compiler.unwrap_or(Compiler::Clang);
    Importer { flags: &first.command.flags, compiler, imports: Imports::of_importer(plan, modules), context }
}

/// A primary interface, and the partitions and header units that it re-exports.
pub(super) fn parts_of<Details>(plan: &Plan<Details>, module: StepId) -> Vec<StepId> {
    plan.reached(&[module], |import| import.reexported && is_part(import))
}

fn is_part(import: &Import) -> bool {
    import.is_header() || import.name.contains(':')
}

impl Lister<'_> {
    /// Lists the primary interfaces `modules`. The second value says why GCC's modules got no details, if they got none.
    pub(super) fn list(&self, modules: &[StepId]) -> (Results, Option<String>) {
        let is_gcc = |id: &StepId| self.plan[*id].compiler == Some(Compiler::Gcc);
        let clang = modules.iter().any(is_gcc).then(|| compdb::find_clang(None).ok()).flatten();
        let keys: Map<StepId, Vec<u8>> =
            modules.iter().map(|&id| (id, self.key(id, clang.as_deref()))).collect();
        let load = |&id: &StepId| Some((id, Ok(self.context.cache.load(CACHE_KIND, &keys[&id])?)));
        let mut results: Results =
            modules.par_iter().filter_map(load).collect::<Vec<_>>().into_iter().collect();

        let (of_gcc, of_clang): (Vec<StepId>, Vec<StepId>) =
            modules.iter().filter(|id| !results.contains_key(id)).partition(|id| is_gcc(id));
        let mut listed = list_with_clang(self.plan, &of_clang, self.context);
        let mut details = match &clang {
            Some(clang) if !of_gcc.is_empty() => self.details(&of_gcc, clang),
            _ => Results::default(),
        };

        let names = |&id: &StepId| {
            let imports = parts_of(self.plan, id).into_iter().flat_map(|part| self.plan[part].imports());
            let others =
                imports.map(|(import, _)| import).filter(|import| import.reexported && !is_part(import));
            let reexported: Vec<&str> = others.map(Import::name).collect();
            gcc::list(&importer_of(self.plan, &[id], self.context), self.name(id), &reexported)
        };
        let mut lack =
            (clang.is_none() && modules.iter().any(is_gcc)).then(|| "no Clang is installed".to_owned());
        for (&id, names) in of_gcc.iter().zip(of_gcc.par_iter().map(names).collect::<Vec<_>>()) {
            match (names, details.remove(&id)) {
                (Err(cause), _) => drop(listed.insert(id, Err(cause))),
                (Ok(names), Some(Ok(parts))) => {
                    drop(listed.insert(id, Ok(merge(self.name(id), names, parts))))
                }
                (Ok(names), None) => drop(listed.insert(id, Ok(vec![(self.name(id).to_owned(), names.own)]))),
                // Clang may fare better next time, so this is not kept.
                (Ok(names), Some(Err(cause))) => {
                    lack.get_or_insert(cause);
                    results.insert(id, Ok(vec![(self.name(id).to_owned(), names.own)]));
                }
            }
        }

        for (id, parts) in listed.iter().filter_map(|(id, result)| Some((id, result.as_ref().ok()?))) {
            self.context.cache.store(CACHE_KIND, &keys[id], parts);
        }
        results.extend(listed);
        (results, lack)
    }

    fn name(&self, id: StepId) -> &str {
        self.plan[id].provides.as_deref().unwrap_or_default()
    }

    /// A listing depends on the compilers, and on every BMI that an importer loads.
    fn key(&self, id: StepId, clang: Option<&Path>) -> Vec<u8> {
        let importer = importer_of(self.plan, &[id], self.context);
        let compiler = self.context.toolchains.get(importer.flags).map_or("", |toolchain| &toolchain.key);
        let bmis = importer.imports.into_targets().map(|(_, bmi)| PathBuf::from(bmi));
        let files = bmis.chain(clang.filter(|_| importer.compiler == Compiler::Gcc).map(Path::to_owned));
        let stamps: Vec<_> = files.map(|file| (Stamp::of(&file), file)).collect();
        format!("{compiler} {stamps:?}").into_bytes()
    }

    /// Builds GCC's `modules` again with the program `clang`, as for an editor, and lists those.
    fn details(&self, modules: &[StepId], clang: &Path) -> Results {
        let needed = self.plan.with_imported(modules);
        let commands: Vec<_> = needed
            .iter()
            .filter(|&&id| !self.plan[id].is_header_unit())
            .map(|&id| self.plan[id].command.clone())
            .collect();
        let built =
            Project::new(&commands, clang, self.work.join("clang"), self.context).and_then(|mut project| {
                project.keep_library();
                project.write_generated_files()?;
                let summary = project.update(self.progress, self.context);
                Ok((project, summary))
            });
        let (project, summary) = match built {
            Ok(built) => built,
            Err(error) => return modules.iter().map(|&id| (id, Err(error.to_string()))).collect(),
        };

        let plan = project.plan();
        let twin = |id: StepId| {
            let is_twin = |&other: &StepId| {
                plan[other].provides == self.plan[id].provides && plan[other].input() == self.plan[id].input()
            };
            plan.ids().find(is_twin).filter(|twin| summary.usable.contains(twin))
        };
        let twins: Vec<StepId> = modules.iter().filter_map(|&id| twin(id)).collect();
        let mut listed = list_with_clang(plan, &twins, self.context);

        let scan_failure = project.failures().next().map(|failure| &failure.headline);
        let quoted =
            summary.errors.first().or(scan_failure).map_or("", |error| {
                error.lines().find(|line| line.contains("error:")).unwrap_or(error).trim()
            });
        let refusal = || Err(format!("{} does not accept the code: {quoted}", paths::show(clang)));
        modules
            .iter()
            .map(|&id| (id, twin(id).and_then(|twin| listed.remove(&twin)).unwrap_or_else(refusal)))
            .collect()
    }
}

fn list_with_clang<Details: Sync>(
    plan: &Plan<Details>,
    modules: &[StepId],
    context: &Context<'_>,
) -> Results {
    let list_alone = |&id: &StepId| {
        list_batch(plan, &[id], context).unwrap_or_else(|cause| Results::from_iter([(id, Err(cause))]))
    };

    // Two modules may clash in one importer, though each can be imported.
    let list = |batch: Vec<StepId>| match &batch[..] {
        [only] => list_alone(only),
        _ => list_batch(plan, &batch, context).unwrap_or_else(|_| joined(batch.par_iter().map(list_alone))),
    };
    joined(batches(plan, modules).into_par_iter().map(list))
}

fn joined(results: impl ParallelIterator<Item = Results>) -> Results {
    results.collect::<Vec<_>>().into_iter().flatten().collect()
}

/// Lists the primary interfaces `batch` with one run of Clang.
fn list_batch<Details>(
    plan: &Plan<Details>,
    batch: &[StepId],
    context: &Context<'_>,
) -> Result<Results, String> {
    let parts: Vec<Vec<StepId>> = batch.iter().map(|&id| parts_of(plan, id)).collect();
    let loaded_by = |modules: &[StepId]| -> Set<&str> {
        Imports::of_importer(plan, modules).into_targets().map(|(name, _)| name).collect()
    };
    let loaded = loaded_by(batch);
    let strangers: Vec<Set<&str>> =
        batch.iter().map(|&id| loaded.difference(&loaded_by(&[id])).copied().collect()).collect();

    let all_parts = parts
        .iter()
        .zip(&strangers)
        .flat_map(|(parts, strangers)| parts.iter().map(move |&id| (&plan[id], strangers)));
    let units: Vec<Wanted<'_>> = all_parts
        .filter_map(|(step, strangers)| {
            Some(Wanted { unit: step.unit.as_ref()?, bmi: &step.output, strangers })
        })
        .collect();
    let listings = clang::list(&importer_of(plan, batch, context), &units)?;

    let mut named = units.iter().map(|wanted| wanted.unit.label().into_owned()).zip(listings);
    Ok(batch
        .iter()
        .zip(parts)
        .map(|(&id, parts)| (id, Ok(named.by_ref().take(parts.len()).collect())))
        .collect())
}

/// GCC says which names there are, and Clang what they are. The two may differ where the source asks for the compiler.
fn merge(module: &str, names: gcc::Names, mut parts: Parts) -> Parts {
    let mut described = Set::default();
    for (_, listing) in &mut parts {
        let (mut shown, mut compared) =
            (std::mem::take(&mut listing.shown), listing.compared.take().unwrap_or_default());
        let is_usable = |export: &_| names.usable.contains(&listing.short_name(export));
        shown.retain(is_usable);
        compared.retain(|export| {
            is_usable(export)
                || (export.kind == ExportKind::Alias && export.signature.starts_with("namespace "))
        });
        described.extend(shown.iter().map(|export| listing.short_name(export)));
        (listing.shown, listing.compared) = (shown, Some(compared));
    }

    if let Some((_, primary)) = parts.iter_mut().find(|(name, _)| name == module) {
        let undescribed =
            names.own.shown.iter().filter(|export| !described.contains(&names.own.short_name(export)));
        primary.shown.extend(undescribed.clone().cloned());
        primary.compared.get_or_insert_default().extend(undescribed.cloned());
        primary.inline_namespaces.extend(names.own.inline_namespaces.iter().cloned());
        put_in_order(&mut primary.shown);
    }
    parts
}
