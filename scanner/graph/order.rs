//! The order in which units can be built.

use petgraph::algo::kosaraju_scc;

use super::{Graph, UnitId};

/// Each unit's wave: one after the last wave of what it imports. The units of a cycle share one.
pub(crate) struct Order {
    waves: Vec<usize>,
}

impl Order {
    pub(crate) fn new(graph: &Graph<'_>) -> Self {
        const UNSET: usize = usize::MAX;
        let mut waves = vec![UNSET; graph.units().len()];
        // The groups come with the imported before their importers.
        for group in kosaraju_scc(&graph.edges) {
            let imported = group.iter().flat_map(|&id| graph.imported(id));
            let earlier = imported.map(|id| waves[id.index()]).filter(|&wave| wave != UNSET);
            let wave = earlier.max().map_or(0, |last| last + 1);
            group.iter().for_each(|id| waves[id.index()] = wave);
        }
        Self { waves }
    }

    pub(crate) fn wave(&self, id: UnitId) -> usize {
        self.waves[id.index()]
    }

    /// Sorts units so that each comes after those that it imports.
    pub(crate) fn sort(&self, ids: &mut [UnitId]) {
        ids.sort_by_key(|&id| (self.wave(id), id));
    }

    /// `ids` in groups that can each build together.
    pub(crate) fn waves(&self, ids: &[UnitId]) -> Vec<Vec<UnitId>> {
        let mut ids = ids.to_vec();
        self.sort(&mut ids);
        let same_wave = |&a: &UnitId, &b: &UnitId| self.wave(a) == self.wave(b);
        ids.chunk_by(same_wave).map(<[UnitId]>::to_vec).collect()
    }

    /// The longest chain of imports that starts at one of `ids`, in the order of building.
    pub(crate) fn longest_chain(&self, graph: &Graph<'_>, ids: &[UnitId]) -> Vec<UnitId> {
        let latest = |id: &UnitId| (self.wave(*id), std::cmp::Reverse(*id));
        let before = |&id: &UnitId| {
            let earlier = graph.imported(id).filter(|&next| self.wave(next) < self.wave(id));
            earlier.max_by_key(latest)
        };
        let mut chain: Vec<UnitId> =
            std::iter::successors(ids.iter().copied().max_by_key(latest), before).collect();
        chain.reverse();
        chain
    }
}
