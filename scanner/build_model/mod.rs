//! The build as the compiler sees it.
//!
//! A scan gives a heap of units: sources with their commands, and BMIs. This layer joins them. A source
//! and the BMI that its command wrote become one node, each import leads where that command's compiler
//! would look, and BMIs that the build no longer makes are set aside. Nothing here runs a program.

mod assemble;
mod cmake_targets;
mod evidence;
mod inputs;
mod join;
mod leftovers;
mod link;
mod load;
pub(crate) mod path_map;
mod resolve;
mod search;
mod step;
mod unreachable;

use std::path::PathBuf;

use rayon::prelude::*;

use self::assemble::Role;
use self::evidence::cmake::Targets;
pub(crate) use self::inputs::ListedInputs;
use self::inputs::Lists;
use self::join::Steps;
pub(crate) use self::leftovers::Reason;
use self::link::Layout;
use self::path_map::Locator;
use self::step::{Step, StepId};
pub(crate) use self::unreachable::{Obstacle, Unreachable};
use crate::bmi::Depth;
use crate::diagnostic::{Failure, Severity};
use crate::discover::ScanResults;
use crate::graph::{Graph, UnitId};
use crate::unit::Unit;
use crate::util::Map;

/// How much to find out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    /// How much to read of the BMIs that commands lead to. From [`Depth::Inputs`] on, the model also
    /// gathers the files that were read for each BMI.
    pub(crate) depth: Depth,
    /// Read the BMIs that the steps wrote, even where no input names them.
    pub(crate) reads_outputs: bool,
}

/// The step that wrote a BMI.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Writer {
    pub(crate) node: UnitId,
    /// The step's command is known to be the only one that writes this very file. Otherwise the two were
    /// matched by their source, or several commands write the file in turn.
    pub(crate) is_certain: bool,
}

/// A BMI that a step should have written with its object.
#[derive(Debug)]
pub(crate) struct MissingBmi {
    pub(crate) node: UnitId,
    pub(crate) bmi: PathBuf,
    pub(crate) object: PathBuf,
}

/// A build has two graphs, and a [`UnitId`] counts within one of them.
///
/// Both are slices of one list, which holds the leftovers, the BMIs that steps wrote, the prebuilt BMIs and
/// the sources, in this order. So no unit is copied.
pub(crate) struct Build<'a> {
    /// The sources and the prebuilt BMIs.
    pub(crate) nodes: Graph<'a>,
    /// The BMIs on disk, unless they are all the nodes there are.
    bmis: Option<Graph<'a>>,
    /// For each BMI that a step wrote. Those come first among the BMIs.
    writers: Vec<Writer>,
    outputs: Map<UnitId, Vec<UnitId>>,
    /// For each BMI, or empty if the build has no lists at all.
    listed_inputs: Vec<Option<ListedInputs>>,
    pub(crate) unreachable: Vec<Unreachable>,
    pub(crate) missing_bmis: Vec<MissingBmi>,
    /// Each BMI that imports a module whose step has yet to write a BMI, with that step's node. The importer
    /// was built against a file that the build no longer uses.
    pub(crate) awaiting_import: Vec<(UnitId, UnitId)>,
    pub(crate) leftovers: Vec<(&'a Unit, Reason)>,
    /// The files that gave no unit.
    pub(crate) failures: &'a [Failure],
    /// How many steps have written a BMI that was not read.
    pub(crate) unread_outputs: usize,
}

impl<'a> Build<'a> {
    /// Joins the units of `scanned`, which it reorders and adds to.
    pub(crate) fn new(scanned: &'a mut ScanResults, settings: Settings, locator: &Locator<'_>) -> Self {
        let targets = Targets::default();
        let mut sources = assemble::take_sources(scanned, locator);
        let new_step = |unit| Step::new(unit, scanned.has_template, &targets, locator);
        let mut steps: Vec<Step<'_>> = sources.par_iter().map(new_step).collect();
        if !steps.is_empty() {
            load::load(&steps, &sources, &mut scanned.units, &mut scanned.failures, settings, locator);
            assemble::drop_replaced_library(&mut steps, &mut sources, scanned);
        }

        let ninja_dirs = assemble::ninja_dirs(scanned, &steps, locator);
        let mut roles = assemble::roles(scanned, &Steps::new(&steps, &sources), &ninja_dirs, locator);
        assemble::sort_by_role(scanned, &mut roles);
        scanned.units.append(&mut sources);

        let scanned: &'a ScanResults = scanned;
        let (leftovers, live) = scanned.units.split_at(roles.partition_point(|role| role.rank() == 0));
        let bmis = &live[..live.len() - steps.len()];
        let written_by: Vec<StepId> = roles.iter().filter_map(Role::step).collect();
        let nodes = &live[written_by.len()..];
        let steps = Steps::new(&steps, &live[bmis.len()..]);

        let mut build = match steps.all.is_empty() {
            true => Self::of_graph(Graph::new(nodes), &scanned.failures),
            false => {
                let layout = Layout { nodes, bmis, written_by: &written_by, failures: &scanned.failures };
                link::link(&layout, &steps, &targets, locator)
            }
        };
        build.leftovers = leftovers.iter().zip(roles.into_iter().filter_map(Role::into_reason)).collect();
        if settings.depth >= Depth::Inputs {
            build.list_inputs(&Lists::read(bmis, &scanned.evidence, &ninja_dirs, locator));
        }
        build
    }

    fn of_graph(nodes: Graph<'a>, failures: &'a [Failure]) -> Self {
        Self {
            nodes,
            bmis: None,
            writers: Vec::new(),
            outputs: Map::default(),
            listed_inputs: Vec::new(),
            unreachable: Vec::new(),
            missing_bmis: Vec::new(),
            awaiting_import: Vec::new(),
            leftovers: Vec::new(),
            failures,
            unread_outputs: 0,
        }
    }

    /// The graph of the BMIs on disk, without the leftovers.
    pub(crate) fn bmis(&self) -> &Graph<'a> {
        self.bmis.as_ref().unwrap_or(&self.nodes)
    }

    /// Whether a file that should have given a unit gave none.
    pub(crate) fn has_failures(&self) -> bool {
        self.failures.iter().any(|failure| failure.diagnostic.severity == Severity::Error)
    }

    /// The step that wrote a BMI, if it is among the nodes.
    pub(crate) fn writer(&self, bmi: UnitId) -> Option<Writer> {
        self.writers.get(bmi.index()).copied()
    }

    /// Each BMI that a step wrote, with that step.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = (UnitId, Writer)> {
        self.writers.iter().enumerate().map(|(index, &writer)| (UnitId::new(index), writer))
    }

    /// The BMIs on disk that a node stands for: those that a step wrote, or a prebuilt one itself.
    pub(crate) fn bmis_of(&self, node: UnitId) -> impl Iterator<Item = UnitId> {
        let itself =
            self.nodes.unit(node).format.is_bmi().then(|| UnitId::new(self.writers.len() + node.index()));
        itself.into_iter().chain(self.outputs.get(&node).into_iter().flatten().copied())
    }

    /// The files that the build says were read for a BMI, if it has such a list.
    pub(crate) fn listed_inputs(&self, bmi: UnitId) -> Option<&ListedInputs> {
        self.listed_inputs.get(bmi.index())?.as_ref()
    }

    fn list_inputs(&mut self, lists: &Lists<'_>) {
        if lists.is_empty() && self.writers.is_empty() {
            return;
        }

        let of_bmi = |id: UnitId| {
            let listed = lists.of(self.bmis().unit(id));
            let source = self.writer(id).map(|writer| self.nodes.unit(writer.node));
            match source.filter(|source| source.has_exact_headers()) {
                Some(source) => Some(listed.unwrap_or_default().with_local(&source.headers)),
                None => listed,
            }
        };
        self.listed_inputs = self.bmis().par_ids().map(of_bmi).collect();
    }
}
