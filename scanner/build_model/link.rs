//! Builds the two graphs of a build that has steps.

use std::path::PathBuf;

use rayon::prelude::*;

use super::evidence::cmake::Targets;
use super::join::{Steps, is_same_unit};
use super::path_map::{FileLookup, Locator};
use super::resolve::{Disk, Resolver};
use super::step::StepId;
use super::{Build, MissingBmi, Writer, unreachable};
use crate::diagnostic::Failure;
use crate::graph::{Graph, Providers, Resolution, UnitId};
use crate::unit::{Import, Unit};
use crate::util::{Map, Set};

/// The units of a build, in their final places.
pub(super) struct Layout<'a, 'w> {
    /// The prebuilt BMIs, and then the sources.
    pub(super) nodes: &'a [Unit],
    /// The BMIs that steps wrote, and then the prebuilt ones.
    pub(super) bmis: &'a [Unit],
    /// The step of each of the first `bmis`.
    pub(super) written_by: &'w [StepId],
    pub(super) failures: &'a [Failure],
}

pub(super) fn link<'a>(
    layout: &Layout<'a, '_>,
    steps: &Steps<'_>,
    targets: &Targets,
    locator: &Locator<'_>,
) -> Build<'a> {
    let disk = Disk { overwritten: overwritten(layout, steps, locator), failures: layout.failures };
    let resolver = Resolver::new(layout.nodes, steps, targets, disk, locator);
    let (of_steps, mut unreachable) = resolver.resolve_steps();

    let writer = |(bmi, &step): (&Unit, &StepId)| Writer {
        node: resolver.node(step),
        is_certain: steps.writing(&locator.real(&bmi.path)) == [step],
    };
    let writers: Vec<Writer> = layout.bmis.iter().zip(layout.written_by).map(writer).collect();
    let mut outputs: Map<UnitId, Vec<UnitId>> = Map::default();
    for (index, writer) in writers.iter().enumerate() {
        outputs.entry(writer.node).or_default().push(UnitId::new(index));
    }

    let linker = BmiLinker {
        layout,
        providers: Providers::new(layout.bmis),
        writers: &writers,
        outputs: &outputs,
        of_steps: &of_steps,
    };
    let of_bmis: Vec<Vec<Resolution>> =
        (0..layout.bmis.len()).into_par_iter().map(|index| linker.resolve(index)).collect();

    // A prebuilt BMI that imports the BMI of a step imports that step.
    let as_node = |bmi: UnitId| match writers.get(bmi.index()) {
        Some(writer) => writer.node,
        None => UnitId::new(bmi.index() - writers.len()),
    };
    let of_prebuilt =
        of_bmis[writers.len()..].iter().map(|each| each.iter().map(|found| found.map(as_node)).collect());
    let nodes = Graph::with_resolutions(layout.nodes, of_prebuilt.chain(of_steps).collect());
    unreachable.extend(unreachable::indirect(&nodes, &resolver));

    let without_bmi =
        || (0..steps.all.len()).map(StepId).filter(|&id| !outputs.contains_key(&resolver.node(id)));
    let has_unread_output = |&id: &StepId| steps.get(id).writes.iter().any(|bmi| bmi.is_file());
    let missing_bmis: Vec<MissingBmi> =
        without_bmi().filter_map(|id| missing_bmi(steps, id, resolver.node(id))).collect();

    let is_pending = |&id: &StepId| steps.get(id).is_placed() && !has_unread_output(&id);
    let mut pending: Set<UnitId> = without_bmi().filter(is_pending).map(|id| resolver.node(id)).collect();
    missing_bmis.iter().for_each(|missing| _ = pending.remove(&missing.node));

    Build {
        bmis: Some(Graph::with_resolutions(layout.bmis, of_bmis)),
        awaiting_import: awaiting_import(&nodes, &writers, &pending),
        missing_bmis,
        unread_outputs: without_bmi().filter(has_unread_output).count(),
        writers,
        outputs,
        unreachable,
        ..Build::of_graph(nodes, layout.failures)
    }
}

/// Each BMI whose step imports one of the `pending` nodes, with that node.
fn awaiting_import(nodes: &Graph<'_>, writers: &[Writer], pending: &Set<UnitId>) -> Vec<(UnitId, UnitId)> {
    let awaited = |(index, writer): (usize, &Writer)| {
        let (_, provider) = nodes.reached(writer.node).find(|(_, provider)| pending.contains(provider))?;
        writer.is_certain.then_some((UnitId::new(index), provider))
    };
    writers.iter().enumerate().filter_map(awaited).collect()
}

/// The outputs of steps that hold another source's module, as after a slip in a Makefile.
fn overwritten(layout: &Layout<'_, '_>, steps: &Steps<'_>, locator: &Locator<'_>) -> Map<PathBuf, String> {
    let is_foreign = |&(bmi, &step): &(&Unit, &StepId)| {
        !is_same_unit(steps.unit(step), bmi)
            && locator.source_of(bmi) != FileLookup::At(steps.get(step).source.clone())
    };
    let foreign = layout.bmis.iter().zip(layout.written_by).filter(is_foreign);
    foreign.map(|(bmi, _)| (locator.real(&bmi.path), bmi.label().into_owned())).collect()
}

/// A step that has made its object has made its BMI too, so if that is not there, it has been lost.
fn missing_bmi(steps: &Steps<'_>, id: StepId, node: UnitId) -> Option<MissingBmi> {
    let step = steps.get(id);
    let is_lost =
        !step.is_bmi_only() && !steps.unit(id).is_header() && !step.writes.iter().any(|bmi| bmi.exists());
    let bmi = step.writes.first().filter(|_| is_lost && step.has_run())?;
    Some(MissingBmi { node, bmi: bmi.clone(), object: step.object.clone()? })
}

/// Resolves the imports of BMIs among the BMIs.
struct BmiLinker<'a> {
    layout: &'a Layout<'a, 'a>,
    providers: Providers<'a>,
    writers: &'a [Writer],
    outputs: &'a Map<UnitId, Vec<UnitId>>,
    of_steps: &'a [Vec<Resolution>],
}

impl BmiLinker<'_> {
    fn resolve(&self, index: usize) -> Vec<Resolution> {
        let importer = UnitId::new(index);
        let resolve = |import: &Import| match self.given_by_step(index, import) {
            Some(providers) => self.providers.resolve_among(importer, &providers),
            None => self.providers.resolve(importer, import),
        };
        self.layout.bmis[index].imports.iter().map(resolve).collect()
    }

    /// The BMIs of the node that the step which wrote the BMI at `index` imports under the same name.
    fn given_by_step(&self, index: usize, import: &Import) -> Option<Vec<UnitId>> {
        let writer = self.writers.get(index).filter(|writer| writer.is_certain)?;
        let imports = &self.layout.nodes[writer.node.index()].imports;
        let position = imports.iter().position(|written| written.target() == import.target())?;
        let provider = self.of_steps[self.layout.written_by[index].0][position].provider()?;

        let mut bmis = match self.layout.nodes[provider.index()].format.is_bmi() {
            true => vec![UnitId::new(self.writers.len() + provider.index())],
            false => self.outputs.get(&provider).cloned().unwrap_or_default(),
        };
        bmis.retain(|bmi| is_same_unit(&self.layout.nodes[provider.index()], &self.layout.bmis[bmi.index()]));

        // Of a full and a reduced BMI, the importer records which it was given.
        if let Some(recorded) = import.named_bmi.as_deref().filter(|_| bmis.len() > 1) {
            let likeness = |&bmi: &UnitId| self.providers.likeness_to(bmi, recorded);
            bmis = Vec::from_iter(bmis.iter().copied().max_by_key(likeness));
        }
        Some(bmis)
    }
}
