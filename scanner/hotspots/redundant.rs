//! The imports that a re-export makes redundant.
//!
//! Only a chain of `export import` makes another module's names visible. An import that is merely
//! implied by the order of building is still needed, and whether one is unused can't be told at all.

use rayon::prelude::*;

use super::reach::Lists;
use crate::graph::{Graph, Resolution, UnitId};
use crate::unit::{Import, Kind};
use crate::util::Map;

/// The re-exports that all units together may follow. It keeps the search linear on a graph in which
/// every unit re-exports thousands of others.
const MAX_STEPS: usize = 10_000_000;
const MIN_STEPS_PER_UNIT: usize = 100;

pub(crate) struct Redundant<'a> {
    pub(crate) importer: UnitId,
    pub(crate) import: &'a Import,
    /// The importer's other import that gives the same.
    pub(crate) through: &'a Import,
}

pub(crate) struct Redundancies<'a> {
    pub(crate) imports: Vec<Redundant<'a>>,
    /// False if some chain of re-exports was too long to follow to its end.
    pub(crate) is_complete: bool,
}

pub(crate) fn redundant_imports<'a>(graph: &Graph<'a>) -> Redundancies<'a> {
    let search = Search::new(graph);
    let of_unit = |marks: &mut Vec<Mark>, id: UnitId| search.redundant_in(id, marks);
    let found: Vec<_> = match search.has_reexports {
        true => graph
            .par_ids()
            .with_min_len(1024)
            .map_init(|| vec![Mark::default(); search.vertex_count], of_unit)
            .collect(),
        false => Vec::new(),
    };

    let is_complete = found.iter().all(|found| found.is_complete);
    Redundancies { imports: found.into_iter().flat_map(|found| found.imports).collect(), is_complete }
}

/// How a module was last reached.
#[derive(Clone, Copy, Default)]
struct Mark {
    /// The importer whose search it was, counted from 1.
    search: u32,
    /// The position of the import that led there.
    through: u32,
}

/// The graph of re-exports. Its vertices are the units, and then the re-exported modules that have no
/// provider, as `std` often has none.
struct Search<'g, 'a> {
    graph: &'g Graph<'a>,
    unprovided: Map<&'a str, u32>,
    reexports: Lists,
    vertex_count: usize,
    has_reexports: bool,
}

impl<'g, 'a> Search<'g, 'a> {
    fn new(graph: &'g Graph<'a>) -> Self {
        let mut unprovided: Map<&'a str, u32> = Map::default();
        let mut has_reexports = false;
        let mut lists: Vec<Vec<u32>> = Vec::new();
        for id in graph.ids() {
            let reexports = graph.imports(id).filter(|(import, _)| import.reexported && !import.uncertain);
            let vertex = |(import, resolution): (&'a Import, &Resolution)| {
                let next = (graph.units().len() + unprovided.len()) as u32;
                resolution.provider().map_or_else(
                    || *unprovided.entry(import.target()).or_insert(next),
                    |id| id.index() as u32,
                )
            };
            lists.push(reexports.map(vertex).collect());
            has_reexports |= !lists[id.index()].is_empty();
        }

        let vertex_count = graph.units().len() + unprovided.len();
        lists.resize(vertex_count, Vec::new());
        Self { graph, unprovided, reexports: Lists::new(lists.into_iter()), vertex_count, has_reexports }
    }

    fn redundant_in(&self, id: UnitId, marks: &mut [Mark]) -> Redundancies<'a> {
        let unit = self.graph.unit(id);
        let vertex = |import: &Import, resolution: &Resolution| {
            resolution
                .provider()
                .map(|id| id.index() as u32)
                .or_else(|| self.unprovided.get(import.target()).copied())
        };
        let certain = self.graph.imports(id).filter(|(import, _)| !import.uncertain);
        let mut direct: Vec<(&'a Import, u32)> =
            certain.filter_map(|(import, resolution)| Some((import, vertex(import, resolution)?))).collect();

        // Only another re-export can replace a re-export, so those get to mark first.
        direct.sort_by_key(|(import, _)| !import.reexported);
        let search = id.index() as u32 + 1;
        let mut steps_left = (MAX_STEPS / self.vertex_count).max(MIN_STEPS_PER_UNIT);
        let mut pending = Vec::new();
        for (&(_, start), through) in direct.iter().zip(0..).filter(|_| direct.len() > 1) {
            pending.push(start);
            while let Some(from) = pending.pop().filter(|_| steps_left > 0) {
                for &to in self.reexports.get(from as usize) {
                    steps_left = steps_left.saturating_sub(1);
                    if marks[to as usize].search != search {
                        marks[to as usize] = Mark { search, through };
                        pending.push(to);
                    }
                }
            }
        }

        let redundant = |&(import, vertex): &(&'a Import, u32)| {
            let mark = Some(marks[vertex as usize]).filter(|mark| mark.search == search)?;
            let (through, through_vertex) = direct[mark.through as usize];
            // Macros don't pass through a named module, and `module m;` has no line that imports `m`.
            let is_needed = import.is_header()
                || (unit.kind == Kind::Implementation && unit.name.as_ref() == Some(&import.name));
            let is_replaced = through_vertex != vertex && (through.reexported || !import.reexported);
            (is_replaced && !is_needed).then_some(Redundant { importer: id, import, through })
        };
        Redundancies { imports: direct.iter().filter_map(redundant).collect(), is_complete: steps_left > 0 }
    }
}
