//! The part of a graph that `graph` shows, as numbered nodes with labels.

use std::borrow::Cow;

use serde::Serialize;

use crate::graph::{Graph, Order, UnitId};
use crate::unit::{Import, Unit};
use crate::util::Map;

/// Which units to show.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Selection<'a> {
    /// The units to start from. Without any, the graph is shown from its top, or for `importers` its bottom.
    pub(crate) focus: Option<&'a [UnitId]>,
    /// How many imports away from the start a unit may be.
    pub(crate) depth: Option<usize>,
    /// Follow imports backwards only, and draw a tree with each unit's importers beneath it.
    pub(crate) importers: bool,
}

/// The nodes are the chosen units, and then the imports that have no provider.
pub(crate) struct View<'a> {
    pub(super) graph: &'a Graph<'a>,
    pub(super) ids: Vec<UnitId>,
    /// Each node's name. One that several units have is followed by the unit's path.
    pub(super) labels: Vec<Cow<'a, str>>,
    /// For each unit, the node that each import leads to.
    pub(super) edges: Vec<Vec<(usize, &'a Import)>>,
    /// A tree is drawn with the importers beneath each unit.
    pub(super) is_inverted: bool,
    /// If `--depth` limits a tree, each unit's distance from the tree's roots.
    pub(super) levels: Option<Vec<usize>>,
    pub(super) depth: Option<usize>,
    nodes: Map<UnitId, usize>,
}

impl<'a> View<'a> {
    pub(crate) fn new(graph: &'a Graph<'a>, selection: Selection<'_>) -> Self {
        let distances = select(graph, selection);
        let mut ids: Vec<UnitId> = match &distances {
            Some(distances) => distances.keys().copied().collect(),
            None => graph.ids().collect(),
        };
        ids.sort();
        let nodes: Map<UnitId, usize> = ids.iter().copied().zip(0..).collect();
        let distance = |id: UnitId| distances.as_ref().map_or(0, |distances| distances[&id]);

        // An import without a provider is one step further from the start than its importer.
        let shows_external =
            |id: UnitId| !selection.importers && selection.depth.is_none_or(|depth| distance(id) < depth);
        let mut labels = labels(graph, &ids);
        let mut external: Map<&str, usize> = Map::default();
        let mut edges = Vec::with_capacity(ids.len());
        for &id in &ids {
            let targets = graph.imports(id).filter_map(|(import, resolution)| match resolution.provider() {
                Some(provider) => Some((*nodes.get(&provider)?, import)),
                None if shows_external(id) => {
                    let node = external.entry(import.target()).or_insert_with(|| {
                        labels.push(import.target().into());
                        labels.len() - 1
                    });
                    Some((*node, import))
                }
                None => None,
            });
            edges.push(targets.collect());
        }

        // A focus that is followed both ways lies in the middle of its tree, so distances are no levels there.
        let has_levels = selection.depth.is_some() && (selection.importers || selection.focus.is_none());
        let levels = has_levels.then(|| ids.iter().map(|&id| distance(id)).collect());
        Self {
            graph,
            ids,
            labels,
            edges,
            is_inverted: selection.importers,
            levels,
            depth: selection.depth,
            nodes,
        }
    }

    pub(super) fn node(&self, id: UnitId) -> Option<usize> {
        self.nodes.get(&id).copied()
    }

    /// There is none for an import that has no provider.
    pub(super) fn unit(&self, node: usize) -> Option<&'a Unit> {
        self.ids.get(node).map(|&id| self.graph.unit(id))
    }

    pub(super) fn is_external(&self, node: usize) -> bool {
        node >= self.ids.len()
    }

    /// Each edge as its importer's node, its provider's node, and the import.
    pub(super) fn all_edges(&self) -> impl Iterator<Item = (usize, usize, &'a Import)> {
        let each = self.edges.iter().enumerate();
        each.flat_map(|(from, edges)| edges.iter().map(move |&(to, import)| (from, to, import)))
    }

    /// The nodes of those of `ids` that are shown.
    pub(super) fn to_nodes(&self, ids: &[UnitId]) -> Vec<usize> {
        ids.iter().filter_map(|&id| self.node(id)).collect()
    }

    /// The shortest cycle of each strongly connected component.
    pub(super) fn cycles(&self) -> Vec<Vec<usize>> {
        let components = self.graph.cyclic_components();
        let cycles = components.iter().map(|component| self.to_nodes(&self.graph.shortest_cycle(component)));
        cycles.filter(|cycle| !cycle.is_empty()).collect()
    }

    pub(super) fn structure(&self) -> Structure {
        let order = Order::new(self.graph);
        Structure {
            waves: order.waves(&self.ids).iter().map(|wave| self.to_nodes(wave)).collect(),
            longest_chain: self.to_nodes(&order.longest_chain(self.graph, &self.ids)),
            cycles: self.cycles(),
        }
    }
}

/// The order of building, as nodes. A wave is a group of units that can be built at the same time.
#[derive(Serialize)]
pub(super) struct Structure {
    pub(super) waves: Vec<Vec<usize>>,
    pub(super) longest_chain: Vec<usize>,
    pub(super) cycles: Vec<Vec<usize>>,
}

fn labels<'a>(graph: &Graph<'a>, ids: &[UnitId]) -> Vec<Cow<'a, str>> {
    let mut uses: Map<Cow<'_, str>, usize> = Map::default();
    for &id in ids {
        *uses.entry(graph.unit(id).label()).or_default() += 1;
    }

    let label = |&id: &UnitId| {
        let unit = graph.unit(id);
        match unit.label() {
            label if uses[&label] == 1 => label,
            label => format!("{label} ({})", unit.output.as_deref().map_or(unit.place(), Cow::from)).into(),
        }
    };
    ids.iter().map(label).collect()
}

/// The selected units, each with its distance from the start. It gives `None` if all are selected.
fn select(graph: &Graph<'_>, selection: Selection<'_>) -> Option<Map<UnitId, usize>> {
    let down = |id: UnitId| graph.imported(id).collect::<Vec<_>>();
    let up = |id: UnitId| graph.importers(id).collect::<Vec<_>>();
    let depth = selection.depth.unwrap_or(usize::MAX);

    let Some(focus) = selection.focus else {
        selection.depth?;
        let (forwards, backwards): (&Step<'_>, &Step<'_>) =
            if selection.importers { (&up, &down) } else { (&down, &up) };
        let mut roots: Vec<UnitId> = graph.ids().filter(|&id| backwards(id).is_empty()).collect();

        // A cycle that nothing leads into has no root of its own, and must not vanish.
        let reached = distances(&roots, usize::MAX, forwards);
        roots.extend(
            graph
                .cyclic_components()
                .iter()
                .map(|component| component[0])
                .filter(|id| !reached.contains_key(id)),
        );
        return Some(distances(&roots, depth, forwards));
    };

    let mut selected = distances(focus, depth, &up);
    if !selection.importers {
        selected.extend(distances(focus, depth, &down));
    }
    Some(selected)
}

/// The units that are one step from a unit.
type Step<'a> = dyn Fn(UnitId) -> Vec<UnitId> + 'a;

/// The units within `depth` steps of `starts`, each with the fewest steps that reach it.
fn distances(starts: &[UnitId], depth: usize, step: &Step<'_>) -> Map<UnitId, usize> {
    let mut found: Map<UnitId, usize> = starts.iter().map(|&id| (id, 0)).collect();
    let mut level = starts.to_vec();
    let mut distance = 0;
    while !level.is_empty() && distance < depth {
        distance += 1;
        level = level.into_iter().flat_map(step).collect();
        level.retain(|&id| !found.contains_key(&id) && found.insert(id, distance).is_none());
    }
    found
}
