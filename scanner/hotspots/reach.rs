//! Counts the transitive importers of every unit at once, exactly.
//!
//! A search from each unit would take units × imports steps. Instead, a pass over the graph carries a
//! bit for each of 512 units from importers down to what they import, and so serves them all.

use rayon::prelude::*;

use crate::graph::{Graph, UnitId};

const WORDS: usize = 8;
/// How many units one pass serves. A row of this many bits fills a cache line.
const BLOCK: usize = 64 * WORDS;

#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
struct Row([u64; WORDS]);

impl Row {
    fn add(&mut self, other: &Self) {
        for (ours, theirs) in self.0.iter_mut().zip(other.0) {
            *ours |= theirs;
        }
    }
}

/// What an edit costs.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cost {
    pub(super) units: u32,
    pub(super) milliseconds: u64,
}

/// Lists of numbers in one allocation.
pub(super) struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    pub(super) fn new<I: IntoIterator<Item = u32>>(lists: impl Iterator<Item = I>) -> Self {
        let mut all = Self { starts: vec![0], items: Vec::new() };
        for list in lists {
            all.items.extend(list);
            all.starts.push(all.items.len());
        }
        all
    }

    pub(super) fn get(&self, index: usize) -> &[u32] {
        &self.items[self.starts[index]..self.starts[index + 1]]
    }
}

/// The import graph with its units numbered so that every importer comes before what it imports.
///
/// The units of a cycle share the vertex of their first, since an edit of any rebuilds them all.
pub(super) struct Dag {
    /// The unit at each position.
    units: Vec<UnitId>,
    /// For each unit, the position of the vertex that stands for it.
    vertices: Vec<u32>,
    /// For each position, the vertices that it imports.
    imports: Lists,
}

impl Dag {
    pub(super) fn new(graph: &Graph<'_>) -> Self {
        let imported =
            Lists::new(graph.ids().map(|id| graph.resolved(id).map(|(_, provider)| provider.index() as u32)));

        // Finding the cycles is slow, and most builds have none.
        Self::condense(graph, &imported, &[])
            .or_else(|| Self::condense(graph, &imported, &graph.cyclic_components()))
            .unwrap_or_else(|| unreachable!("a graph of strongly connected components has no cycle"))
    }

    /// Sorts the graph with each of `components` as one vertex. It gives `None` if a cycle is left.
    fn condense(graph: &Graph<'_>, imported: &Lists, components: &[Vec<UnitId>]) -> Option<Self> {
        let count = graph.units().len();
        let mut heads: Vec<usize> = (0..count).collect();
        let mut others: Vec<&[UnitId]> = vec![&[]; count];
        for component in components {
            component.iter().for_each(|id| heads[id.index()] = component[0].index());
            others[component[0].index()] = &component[1..];
        }
        let (heads, others) = (&heads, &others);
        let targets = move |head: usize| {
            let members = others[head].iter().map(|id| id.index()).chain([head]);
            let all = members.flat_map(|member| imported.get(member)).map(|&target| heads[target as usize]);
            all.filter(move |&target| target != head)
        };

        // This is Kahn's algorithm: a vertex is ready once all its importers have been placed.
        let mut waiting = vec![0u32; count];
        let all_heads = || (0..count).filter(|&unit| heads[unit] == unit);
        all_heads().flat_map(targets).for_each(|target| waiting[target] += 1);
        let mut ready: Vec<usize> = all_heads().filter(|&head| waiting[head] == 0).collect();
        let mut units = Vec::with_capacity(count);
        let mut positions = vec![0; count];
        while let Some(head) = ready.pop() {
            units.extend_from_slice(others[head]);
            positions[head] = units.len() as u32;
            units.push(UnitId::new(head));
            for target in targets(head) {
                waiting[target] -= 1;
                if waiting[target] == 0 {
                    ready.push(target);
                }
            }
        }
        if units.len() < count {
            return None;
        }

        let vertices: Vec<u32> = heads.iter().map(|&head| positions[head]).collect();
        let imports_of = |id: &UnitId| {
            (heads[id.index()] == id.index())
                .then(|| targets(id.index()))
                .into_iter()
                .flatten()
                .map(|target| vertices[target])
        };
        let imports = Lists::new(units.iter().map(imports_of));
        Some(Self { units, vertices, imports })
    }

    /// For each list of units, the cost of rebuilding them with all their importers. `milliseconds`
    /// has each unit's own time.
    pub(super) fn rebuild_costs(&self, lists: &[&[UnitId]], milliseconds: Option<&[u64]>) -> Vec<Cost> {
        // A list of one unit has that unit's cost. Each longer list gets a cost of its own after those.
        let count = self.units.len();
        let unions: Vec<&[UnitId]> = lists.iter().copied().filter(|list| list.len() != 1).collect();
        let unions = Lists::new(unions.iter().map(|list| list.iter().map(|id| self.vertices[id.index()])));
        let total = count + unions.starts.len() - 1;

        // Early blocks reach more of the graph, so each thread takes every n-th block.
        let threads = rayon::current_num_threads().min(count.div_ceil(BLOCK)).max(1);
        let share = |thread: usize| {
            let mut rows = vec![Row::default(); count];
            let mut costs = vec![Cost::default(); total];
            for start in (thread * BLOCK..count).step_by(threads * BLOCK) {
                self.add_block(start, &unions, milliseconds, &mut rows, &mut costs);
            }
            costs
        };
        let shares: Vec<Vec<Cost>> = (0..threads).into_par_iter().map(share).collect();

        let mut next_union = count..;
        let cost_of = |list: &&[UnitId]| {
            let index = if let [only] = list {
                self.vertices[only.index()] as usize
            } else {
                next_union.next().unwrap_or(0)
            };
            Cost {
                units: shares.iter().map(|costs| costs[index].units).sum(),
                milliseconds: shares.iter().map(|costs| costs[index].milliseconds).sum(),
            }
        };
        lists.iter().map(cost_of).collect()
    }

    /// Adds the units of the block at `start` to the cost of everything that they depend on. `rows`
    /// is all zeros before and after.
    fn add_block(
        &self,
        start: usize,
        unions: &Lists,
        milliseconds: Option<&[u64]>,
        rows: &mut [Row],
        costs: &mut [Cost],
    ) {
        let count = self.units.len();
        let block = &self.units[start..count.min(start + BLOCK)];
        for (bit, id) in block.iter().enumerate() {
            rows[self.vertices[id.index()] as usize].0[bit / 64] |= 1 << (bit % 64);
        }

        let sums = milliseconds.map(|milliseconds| byte_sums(block, milliseconds));
        let charge = |cost: &mut Cost, row: &Row| {
            cost.units += row.0.iter().map(|word| word.count_ones()).sum::<u32>();
            if let Some(sums) = &sums {
                let bytes = row.0.iter().flat_map(|word| word.to_le_bytes());
                cost.milliseconds += bytes.zip(sums).map(|(byte, sums)| sums[usize::from(byte)]).sum::<u64>();
            }
        };

        // A row is complete when its turn comes, since its importers all come before it.
        for vertex in start..count {
            let row = rows[vertex];
            if row.0.iter().fold(0, |any, word| any | word) != 0 {
                charge(&mut costs[vertex], &row);
                self.imports.get(vertex).iter().for_each(|&target| rows[target as usize].add(&row));
            }
        }
        for (index, cost) in costs[count..].iter_mut().enumerate() {
            let mut row = Row::default();
            unions.get(index).iter().for_each(|&vertex| row.add(&rows[vertex as usize]));
            charge(cost, &row);
        }
        rows[start..].fill(Row::default());
    }

    /// The chain of imports with the greatest time, and among those the most units, in the order of
    /// building. A cycle counts as its first unit.
    pub(super) fn longest_path(&self, milliseconds: Option<&[u64]>) -> Vec<UnitId> {
        let count = self.units.len();
        let mut lengths = vec![(0u64, 0u32); count];
        let mut next: Vec<Option<usize>> = vec![None; count];

        // Among equal chains the first unit is taken, so that the result is the same in every run.
        let best = |lengths: &[(u64, u32)], vertices: &mut dyn Iterator<Item = usize>| {
            vertices.max_by_key(|&vertex| (lengths[vertex], std::cmp::Reverse(self.units[vertex])))
        };
        for vertex in (0..count).rev() {
            next[vertex] =
                best(&lengths, &mut self.imports.get(vertex).iter().map(|&target| target as usize));
            let (time, units) = next[vertex].map_or((0, 0), |next| lengths[next]);
            lengths[vertex] =
                (time + milliseconds.map_or(0, |all| all[self.units[vertex].index()]), units + 1);
        }

        let path = std::iter::successors(best(&lengths, &mut (0..count)), |&vertex| next[vertex]);
        let mut path: Vec<UnitId> = path.map(|vertex| self.units[vertex]).collect();
        path.reverse();
        path
    }
}

/// For each byte of a row, the time of the units that each of its 256 values stands for.
fn byte_sums(block: &[UnitId], milliseconds: &[u64]) -> Vec<[u64; 256]> {
    let table = |units: &[UnitId]| {
        let mut sums = [0; 256];
        for value in 1..256usize {
            let lowest = units.get(value.trailing_zeros() as usize);
            sums[value] = sums[value & (value - 1)] + lowest.map_or(0, |id| milliseconds[id.index()]);
        }
        sums
    };
    block.chunks(8).map(table).collect()
}
