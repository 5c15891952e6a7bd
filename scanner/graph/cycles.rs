//! The strongly connected components of the graph, and the shortest cycle in each.

use petgraph::algo::kosaraju_scc;

use super::{Graph, UnitId, path_to};
use crate::util::{Map, Set};

/// The edges that the search in one component may follow. In one too large for that, the cycle is the
/// shortest that passes through one of the units tried.
const MAX_STEPS: usize = 5_000_000;

impl Graph<'_> {
    /// The strongly connected components that contain a cycle, each sorted by id.
    pub(crate) fn cyclic_components(&self) -> Vec<Vec<UnitId>> {
        let mut cyclic_components = kosaraju_scc(&self.edges);
        cyclic_components
            .retain(|component| component.len() > 1 || self.edges.contains_edge(component[0], component[0]));
        cyclic_components.iter_mut().for_each(|component| component.sort());
        cyclic_components.sort();
        cyclic_components
    }

    /// The units of a shortest cycle in a component. Each imports the next, and the last the first.
    pub(crate) fn shortest_cycle(&self, component: &[UnitId]) -> Vec<UnitId> {
        let mut left: Set<UnitId> = component.iter().copied().collect();
        let mut shortest: Option<Vec<UnitId>> = None;
        let mut steps = 0;
        for &start in component {
            let limit = shortest.as_ref().map_or(usize::MAX, |cycle| cycle.len() - 1);
            if shortest.is_some() && steps > MAX_STEPS {
                break;
            }
            // Every cycle through `start` has been considered after this, so it is left out from here on.
            left.remove(&start);
            if self.importers(start).any(|importer| importer == start || left.contains(&importer)) {
                shortest = self.cycle_through(start, &left, limit, &mut steps).or(shortest);
            }
        }
        shortest.unwrap_or_default()
    }

    /// The shortest cycle of at most `limit` units that goes from `start` through `allowed`.
    fn cycle_through(
        &self,
        start: UnitId,
        allowed: &Set<UnitId>,
        limit: usize,
        steps: &mut usize,
    ) -> Option<Vec<UnitId>> {
        let mut parents = Map::default();
        parents.insert(start, None);
        let mut level = vec![start];
        for _ in 0..limit {
            for id in std::mem::take(&mut level) {
                for next in self.imported(id) {
                    *steps += 1;
                    if next == start {
                        return Some(path_to(id, &parents));
                    }
                    if allowed.contains(&next) && !parents.contains_key(&next) {
                        parents.insert(next, Some(id));
                        level.push(next);
                    }
                }
            }
            if level.is_empty() {
                break;
            }
        }
        None
    }
}
