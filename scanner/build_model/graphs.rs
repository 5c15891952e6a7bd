//! Builds the two graphs of a build that has compilations.

use std::path::PathBuf;

use rayon::prelude::*;

use super::compilation::CompilationId;
use super::evidence::cmake::Targets;
use super::join::{Compilations, is_same_unit};
use super::path_map::{FileLookup, Locator};
use super::resolve::{Disk, Resolver};
use super::{Build, MissingBmi, Writer, unreachable};
use crate::discover::ScanResults;
use crate::graph::{Graph, Providers, Resolution, UnitId};
use crate::unit::{Import, Unit};
use crate::util::{Map, Set};

/// The units of a build, in their final places.
pub(super) struct Layout<'a, 'w> {
    /// The prebuilt BMIs, and then the sources.
    pub(super) nodes: &'a [Unit],
    /// The BMIs that compilations wrote, and then the prebuilt ones.
    pub(super) bmis: &'a [Unit],
    /// The compilation of each of the first `bmis`.
    pub(super) written_by: &'w [CompilationId],
    pub(super) leftovers: &'a [Unit],
    pub(super) scanned: &'a ScanResults,
}

pub(super) fn build<'a>(
    layout: &Layout<'a, '_>,
    compilations: &Compilations<'_>,
    targets: &Targets,
    locator: &Locator<'_>,
) -> Build<'a> {
    let disk = Disk {
        overwritten: overwritten(layout, compilations, locator),
        copies: copies(layout, compilations, locator),
        failures: &layout.scanned.failures,
    };
    let resolver = Resolver::new(layout.nodes, compilations, targets, disk, locator);
    let (of_compilations, mut unreachable) = resolver.resolve_compilations();

    let writer = |(bmi, &compilation): (&Unit, &CompilationId)| Writer {
        node: resolver.node(compilation),
        is_certain: compilations.writing(&locator.real(&bmi.path)) == [compilation],
    };
    let writers: Vec<Writer> = layout.bmis.iter().zip(layout.written_by).map(writer).collect();
    let mut outputs: Map<UnitId, Vec<UnitId>> = Map::default();
    for (index, writer) in writers.iter().enumerate() {
        outputs.entry(writer.node).or_default().push(UnitId::new(index));
    }

    let without_bmi = || {
        (0..compilations.all.len()).map(CompilationId).filter(|&id| !outputs.contains_key(&resolver.node(id)))
    };
    let leftovers: Set<_> = layout.leftovers.iter().map(|bmi| locator.real(&bmi.path)).collect();
    let has_unread_output = |&id: &CompilationId| {
        compilations.get(id).writes.iter().any(|bmi| bmi.is_file() && !leftovers.contains(bmi))
    };
    let missing_bmis: Vec<MissingBmi> =
        without_bmi().filter_map(|id| missing_bmi(compilations, id, resolver.node(id))).collect();

    let is_pending = |&id: &CompilationId| {
        compilations.get(id).may_be_pending() && !compilations.unit(id).is_header() && !has_unread_output(&id)
    };
    let lost: Set<UnitId> = missing_bmis.iter().map(|missing| missing.node).collect();
    let pending = without_bmi().filter(is_pending).map(|id| resolver.node(id));
    let pending: Set<UnitId> = pending.filter(|node| !lost.contains(node)).collect();

    let linker = BmiLinker {
        layout,
        providers: Providers::new(layout.bmis),
        writers: &writers,
        outputs: &outputs,
        of_compilations: &of_compilations,
        unbuilt: &lost | &pending,
    };
    let of_bmis: Vec<Vec<Resolution>> =
        (0..layout.bmis.len()).into_par_iter().map(|index| linker.resolve(index)).collect();

    // A prebuilt BMI that imports the BMI of a compilation imports that compilation.
    let as_node = |bmi: UnitId| match writers.get(bmi.index()) {
        Some(writer) => writer.node,
        None => UnitId::new(bmi.index() - writers.len()),
    };
    let of_prebuilt =
        of_bmis[writers.len()..].iter().map(|each| each.iter().map(|found| found.map(as_node)).collect());
    let nodes = Graph::with_resolutions(layout.nodes, of_prebuilt.chain(of_compilations).collect());
    unreachable.extend(unreachable::indirect(&nodes, &resolver));

    Build {
        bmis: Some(Graph::with_resolutions(layout.bmis, of_bmis)),
        awaiting_import: awaiting_import(&nodes, &writers, &pending),
        missing_bmis,
        unread_outputs: without_bmi().filter(has_unread_output).count(),
        writers,
        outputs,
        unreachable,
        ..Build::of_graph(nodes, layout.scanned)
    }
}

/// Each BMI whose compilation imports one of the `pending` nodes, with that node.
fn awaiting_import(nodes: &Graph<'_>, writers: &[Writer], pending: &Set<UnitId>) -> Vec<(UnitId, UnitId)> {
    let awaited = |(index, writer): (usize, &Writer)| {
        let (_, provider) = nodes.reached(writer.node).find(|(_, provider)| pending.contains(provider))?;
        writer.is_certain.then_some((UnitId::new(index), provider))
    };
    writers.iter().enumerate().filter_map(awaited).collect()
}

/// The outputs of compilations that hold another source's module, as after a slip in a Makefile.
fn overwritten(
    layout: &Layout<'_, '_>,
    compilations: &Compilations<'_>,
    locator: &Locator<'_>,
) -> Map<PathBuf, String> {
    let is_foreign = |&(bmi, &compilation): &(&Unit, &CompilationId)| {
        !is_same_unit(compilations.unit(compilation), bmi)
            && locator.source_of(bmi) != FileLookup::At(compilations.get(compilation).source.clone())
    };
    let foreign = layout.bmis.iter().zip(layout.written_by).filter(is_foreign);
    foreign.map(|(bmi, _)| (locator.real(&bmi.path), bmi.label().into_owned())).collect()
}

/// The BMIs that are a compilation's by their source, though its command does not name them.
fn copies(
    layout: &Layout<'_, '_>,
    compilations: &Compilations<'_>,
    locator: &Locator<'_>,
) -> Map<PathBuf, CompilationId> {
    let mut copies = Map::default();
    for (bmi, &writer) in layout.bmis.iter().zip(layout.written_by) {
        let path = locator.real(&bmi.path);
        if compilations.writing(&path).is_empty() && is_same_unit(compilations.unit(writer), bmi) {
            copies.insert(path, writer);
        }
    }
    copies
}

/// A compilation that has made its object has made its BMI too, so if that is not there, it has been lost.
fn missing_bmi(compilations: &Compilations<'_>, id: CompilationId, node: UnitId) -> Option<MissingBmi> {
    let compilation = compilations.get(id);
    let is_lost = !compilation.is_bmi_only()
        && !compilations.unit(id).is_header()
        && !compilation.writes.iter().any(|bmi| bmi.exists());
    let bmi = compilation.writes.first().filter(|_| is_lost && compilation.has_run())?;
    Some(MissingBmi { node, bmi: bmi.clone(), object: compilation.object.clone()? })
}

/// Resolves the imports of BMIs among the BMIs.
struct BmiLinker<'a> {
    layout: &'a Layout<'a, 'a>,
    providers: Providers<'a>,
    writers: &'a [Writer],
    outputs: &'a Map<UnitId, Vec<UnitId>>,
    of_compilations: &'a [Vec<Resolution>],
    /// The nodes whose lack of a BMI is reported in its own right.
    unbuilt: Set<UnitId>,
}

impl BmiLinker<'_> {
    fn resolve(&self, index: usize) -> Vec<Resolution> {
        let importer = UnitId::new(index);
        let resolve = |import: &Import| {
            let (written, of_compilation) = self.same_in_compilation(index, import).unzip();
            let resolution = match of_compilation {
                Some(Resolution::Found(node)) => self.providers.resolve_among(
                    importer,
                    &self.bmis_of(*node, written.filter(|_| import.named_bmi.is_none()).unwrap_or(import)),
                ),
                _ => self.providers.resolve(importer, import),
            };

            // A compilation answers for its BMI's import, unless all seems well with the compilation.
            let is_answered = match of_compilation {
                Some(Resolution::Found(node)) => self.unbuilt.contains(node),
                _ => !import.is_header() && self.writers.get(index).is_some_and(|writer| writer.is_certain),
            };
            if resolution == Resolution::Missing && is_answered {
                Resolution::Unreachable(None)
            } else {
                resolution
            }
        };
        self.layout.bmis[index].imports.iter().map(resolve).collect()
    }

    /// The same import in the compilation that wrote the BMI at `index`, with its outcome, if the compilation still makes it.
    fn same_in_compilation(&self, index: usize, import: &Import) -> Option<(&Import, &Resolution)> {
        let writer = self.writers.get(index).filter(|writer| writer.is_certain)?;
        let imports = &self.layout.nodes[writer.node.index()].imports;
        let position = imports.iter().position(|written| written.target() == import.target())?;
        Some((&imports[position], &self.of_compilations[self.layout.written_by[index].0][position]))
    }

    /// The BMIs of the node `provider` that `import` can mean.
    fn bmis_of(&self, provider: UnitId, import: &Import) -> Vec<UnitId> {
        let mut bmis = match self.layout.nodes[provider.index()].format.is_bmi() {
            true => vec![UnitId::new(self.writers.len() + provider.index())],
            false => self.outputs.get(&provider).cloned().unwrap_or_default(),
        };
        bmis.retain(|bmi| is_same_unit(&self.layout.nodes[provider.index()], &self.layout.bmis[bmi.index()]));

        // Of a full and a reduced BMI, the importer or its command says which it was given.
        if bmis.len() > 1 {
            let given = import.named_bmi.as_deref().unwrap_or_default();
            let likeness = |&bmi: &UnitId| self.providers.likeness_to(bmi, given);
            bmis = Vec::from_iter(bmis.iter().copied().max_by_key(likeness));
        }
        bmis
    }
}
