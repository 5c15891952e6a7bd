//! The import graph. An edge leads from an importer to the provider of one of its imports.

mod cycles;
mod order;
mod resolve;
mod rivals;

use std::collections::VecDeque;

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use rayon::prelude::*;

pub(crate) use self::order::Order;
pub(crate) use self::resolve::{Providers, Resolution};
pub(crate) use self::rivals::Rivals;
use crate::unit::{Import, Unit};
use crate::util::Map;

/// A unit's place in the list that the graph was built from.
pub(crate) type UnitId = NodeIndex<u32>;

pub(crate) struct Graph<'a> {
    units: &'a [Unit],
    /// For each unit, the outcome of each of its imports.
    resolutions: Vec<Vec<Resolution>>,
    edges: DiGraph<(), ()>,
}

impl<'a> Graph<'a> {
    /// Resolves each import by its name.
    pub(crate) fn new(units: &'a [Unit]) -> Self {
        Self::with_choices(units, |_, _| None)
    }

    /// Like [`Self::new`], but a provider that is `chosen` for an importer and an import comes first.
    pub(crate) fn with_choices(
        units: &'a [Unit],
        chosen: impl Fn(UnitId, &Import) -> Option<UnitId> + Sync,
    ) -> Self {
        let providers = Providers::new(units);
        let resolve = |(index, unit): (usize, &Unit)| -> Vec<Resolution> {
            let id = UnitId::new(index);
            let outcome =
                |import| chosen(id, import).map_or_else(|| providers.resolve(id, import), Resolution::Found);
            unit.imports.iter().map(outcome).collect()
        };

        // A scan of one file starts no pool.
        let resolutions: Vec<_> = match units {
            [only] => vec![resolve((0, only))],
            _ => units.par_iter().enumerate().map(resolve).collect(),
        };
        Self::with_resolutions(units, resolutions)
    }

    /// `resolutions` has, for each unit, the outcome of each of its imports.
    pub(crate) fn with_resolutions(units: &'a [Unit], resolutions: Vec<Vec<Resolution>>) -> Self {
        let mut edges = DiGraph::with_capacity(units.len(), resolutions.iter().map(Vec::len).sum());
        for _ in units {
            edges.add_node(());
        }

        // petgraph lists neighbours newest first, so this gives them in the order of the imports.
        for (index, resolutions) in resolutions.iter().enumerate().rev() {
            for provider in resolutions.iter().rev().filter_map(Resolution::provider) {
                edges.add_edge(UnitId::new(index), provider, ());
            }
        }
        Self { units, resolutions, edges }
    }

    pub(crate) fn units(&self) -> &'a [Unit] {
        self.units
    }

    pub(crate) fn unit(&self, id: UnitId) -> &'a Unit {
        &self.units[id.index()]
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = UnitId> + use<> {
        self.edges.node_indices()
    }

    pub(crate) fn par_ids(&self) -> impl IndexedParallelIterator<Item = UnitId> + use<> {
        (0..self.units.len()).into_par_iter().map(UnitId::new)
    }

    /// Each import of a unit, with its outcome.
    pub(crate) fn imports(&self, id: UnitId) -> impl DoubleEndedIterator<Item = (&'a Import, &Resolution)> {
        self.unit(id).imports.iter().zip(&self.resolutions[id.index()])
    }

    /// Each import of a unit that has a provider, with that provider.
    pub(crate) fn resolved(&self, id: UnitId) -> impl Iterator<Item = (&'a Import, UnitId)> {
        self.imports(id).filter_map(|(import, resolution)| Some((import, resolution.provider()?)))
    }

    /// Each import that a unit certainly makes and that its command can reach, with the provider.
    pub(crate) fn reached(&self, id: UnitId) -> impl Iterator<Item = (&'a Import, UnitId)> {
        self.imports(id).filter_map(|(import, resolution)| match resolution {
            Resolution::Unreachable(_) => None,
            _ => Some((import, resolution.provider().filter(|_| !import.uncertain)?)),
        })
    }

    pub(crate) fn imported(&self, id: UnitId) -> impl Iterator<Item = UnitId> {
        self.edges.neighbors_directed(id, Direction::Outgoing)
    }

    pub(crate) fn importers(&self, id: UnitId) -> impl Iterator<Item = UnitId> {
        self.edges.neighbors_directed(id, Direction::Incoming)
    }

    /// The import by which `importer` reaches `provider`.
    pub(crate) fn import_between(&self, importer: UnitId, provider: UnitId) -> Option<&'a Import> {
        self.resolved(importer).find(|&(_, found)| found == provider).map(|(import, _)| import)
    }

    /// `starts` and all that they import, directly or not, nearest first.
    pub(crate) fn with_imported(&self, starts: &[UnitId]) -> Vec<UnitId> {
        self.search(starts, Direction::Outgoing).collect()
    }

    /// `starts` and all that import them, directly or not, nearest first.
    pub(crate) fn with_importers(&self, starts: &[UnitId]) -> impl Iterator<Item = UnitId> {
        self.search(starts, Direction::Incoming)
    }

    /// The shortest chain of imports from one of `starts` to a unit for which `is_goal` holds.
    pub(crate) fn shortest_path(
        &self,
        starts: &[UnitId],
        is_goal: impl Fn(UnitId) -> bool,
    ) -> Option<Vec<UnitId>> {
        let mut search = self.search(starts, Direction::Outgoing);
        let goal = search.find(|&id| is_goal(id))?;
        Some(path_to(goal, &search.parents))
    }

    fn search(&self, starts: &[UnitId], direction: Direction) -> Search<'_> {
        let mut parents = Map::default();
        let fresh = starts.iter().filter(|&&start| parents.insert(start, None).is_none());
        let queue = fresh.copied().collect();
        Search { edges: &self.edges, direction, parents, queue }
    }
}

/// A breadth-first search whose cost follows what it reaches, not the size of the graph.
struct Search<'a> {
    edges: &'a DiGraph<(), ()>,
    direction: Direction,
    parents: Map<UnitId, Option<UnitId>>,
    queue: VecDeque<UnitId>,
}

impl Iterator for Search<'_> {
    type Item = UnitId;

    fn next(&mut self) -> Option<UnitId> {
        let id = self.queue.pop_front()?;
        for next in self.edges.neighbors_directed(id, self.direction) {
            self.parents.entry(next).or_insert_with(|| {
                self.queue.push_back(next);
                Some(id)
            });
        }
        Some(id)
    }
}

fn path_to(goal: UnitId, parents: &Map<UnitId, Option<UnitId>>) -> Vec<UnitId> {
    let mut path: Vec<UnitId> = std::iter::successors(Some(goal), |id| parents[id]).collect();
    path.reverse();
    path
}
