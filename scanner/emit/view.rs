//! The part of a graph that `graph` shows, as numbered nodes with labels.

use std::borrow::Cow;

use serde::Serialize;

use crate::graph::{Graph, Order, UnitId};
use crate::unit::{Import, Unit};
use crate::util::Map;

/// Nodes are the chosen units, then the imports that have no provider.
pub(crate) struct View<'a> {
    pub(super) graph: &'a Graph<'a>,
    pub(super) ids: Vec<UnitId>,
    /// Each node's name. One that several units have is followed by the unit's path.
    pub(super) labels: Vec<Cow<'a, str>>,
    /// For each unit, the node that each import leads to.
    pub(super) edges: Vec<Vec<(usize, &'a Import)>>,
    nodes: Map<UnitId, usize>,
}

impl<'a> View<'a> {
    /// The whole graph, or the units of `focus` with all that they import and all that import them.
    pub(crate) fn new(graph: &'a Graph<'a>, focus: Option<&[UnitId]>) -> Self {
        let mut ids: Vec<UnitId> = match focus {
            Some(focus) => graph.with_importers(focus).chain(graph.with_imported(focus)).collect(),
            None => graph.ids().collect(),
        };
        ids.sort();
        ids.dedup();
        let nodes: Map<UnitId, usize> = ids.iter().copied().zip(0..).collect();
        let mut uses: Map<Cow<'_, str>, usize> = Map::default();
        for &id in &ids {
            *uses.entry(graph.unit(id).label()).or_default() += 1;
        }
        let label = |&id: &UnitId| {
            let unit = graph.unit(id);
            match unit.label() {
                label if uses[&label] == 1 => label,
                label => {
                    format!("{label} ({})", unit.output.as_deref().map_or(unit.place(), Cow::from)).into()
                }
            }
        };
        let mut labels: Vec<Cow<'a, str>> = ids.iter().map(label).collect();
        let mut external: Map<&str, usize> = Map::default();
        let mut edges = Vec::with_capacity(ids.len());
        for &id in &ids {
            let targets = graph.imports(id).filter_map(|(import, resolution)| match resolution.provider() {
                Some(provider) => Some((*nodes.get(&provider)?, import)),
                None => {
                    let node = external.entry(import.target()).or_insert_with(|| {
                        labels.push(import.target().into());
                        labels.len() - 1
                    });
                    Some((*node, import))
                }
            });
            edges.push(targets.collect());
        }
        Self { graph, ids, labels, edges, nodes }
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

    pub(super) fn all_edges(&self) -> impl Iterator<Item = (usize, usize, &'a Import)> {
        let each = self.edges.iter().enumerate();
        each.flat_map(|(from, edges)| edges.iter().map(move |&(to, import)| (from, to, import)))
    }

    fn to_nodes(&self, ids: &[UnitId]) -> Vec<usize> {
        ids.iter().filter_map(|&id| self.node(id)).collect()
    }

    /// The waves, the longest chain and the shortest cycle of each cyclic component, as nodes.
    pub(super) fn structure(&self) -> Structure {
        let order = Order::new(self.graph);
        let cyclic_components = self.graph.cyclic_components();
        let cycles =
            cyclic_components.iter().map(|component| self.to_nodes(&self.graph.shortest_cycle(component)));
        Structure {
            waves: order.waves(&self.ids).iter().map(|wave| self.to_nodes(wave)).collect(),
            longest_chain: self.to_nodes(&order.longest_chain(self.graph, &self.ids)),
            cycles: cycles.filter(|cycle| !cycle.is_empty()).collect(),
        }
    }
}

#[derive(Serialize)]
pub(super) struct Structure {
    pub(super) waves: Vec<Vec<usize>>,
    pub(super) longest_chain: Vec<usize>,
    pub(super) cycles: Vec<Vec<usize>>,
}
