//! The modules that a build compiles more than once, and the flags that make it do so.
//!
//! CMake compiles a library's modules again for each consumer whose options differ from the library's.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use super::Times;
use crate::build_model::{cmake_target_name, makes_cmake_copy};
use crate::graph::{Graph, UnitId};
use crate::unit::Unit;
use crate::util::{Map, Set};

/// The further compilations that have one cause.
pub(crate) struct Copies {
    pub(crate) cause: Cause,
    pub(crate) nodes: Vec<UnitId>,
    pub(crate) time: Duration,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cause {
    /// The CMake targets for which they are made.
    pub(crate) targets: BTreeSet<String>,
    /// The options that they have and the first compilation lacks, and the other way round.
    pub(crate) added: Vec<String>,
    pub(crate) removed: Vec<String>,
}

fn target_of(unit: &Unit) -> Option<String> {
    cmake_target_name(Path::new(unit.output.as_deref()?))
}

/// The costliest first.
pub(crate) fn copies(graph: &Graph<'_>, times: Option<&Times>) -> Vec<Copies> {
    let mut by_source: Map<&Path, Vec<UnitId>> = Map::default();
    for id in
        graph.ids().filter(|&id| graph.unit(id).provides().is_some() && graph.unit(id).command.is_some())
    {
        by_source.entry(graph.unit(id).path()).or_default().push(id);
    }

    let mut by_cause: BTreeMap<Cause, Vec<UnitId>> = BTreeMap::new();
    for mut ids in by_source.into_values().filter(|ids| ids.len() > 1) {
        ids.sort_by_key(|&id| makes_cmake_copy(graph.unit(id)));
        let originals = ids.iter().take_while(|&&id| {
            id == ids[0] || (!makes_cmake_copy(graph.unit(id)) && is_same_target(graph, id, ids[0]))
        });
        let (originals, further) = ids.split_at(originals.count());
        // CMake lists a copy of each module of a library, and builds only those that are imported.
        let is_built = |id: UnitId| {
            !makes_cmake_copy(graph.unit(id))
                || !consumers(graph, id).is_empty()
                || times.and_then(|times| times.of(id)).is_some()
        };
        for &copy in further.iter().filter(|&&copy| is_built(copy)) {
            // Each configuration has its own original, and the nearest is that of the copy.
            let causes = originals.iter().map(|&original| cause(graph, original, copy));
            if let Some(cause) = causes.min_by_key(|cause| cause.added.len() + cause.removed.len()) {
                by_cause.entry(cause).or_default().push(copy);
            }
        }
    }

    let of_cause = |(cause, mut nodes): (Cause, Vec<UnitId>)| {
        nodes.sort();
        Copies { time: nodes.iter().filter_map(|&id| times?.of(id)).sum(), cause, nodes }
    };
    let mut all: Vec<Copies> = by_cause.into_iter().map(of_cause).collect();
    all.sort_by_key(|copies| std::cmp::Reverse((copies.time, copies.nodes.len())));
    all
}

fn is_same_target(graph: &Graph<'_>, ours: UnitId, theirs: UnitId) -> bool {
    target_of(graph.unit(ours)).is_some_and(|target| Some(target) == target_of(graph.unit(theirs)))
}

fn cause(graph: &Graph<'_>, original: UnitId, copy: UnitId) -> Cause {
    let options = |id: UnitId| -> Vec<String> {
        let flags = graph.unit(id).command.iter().flat_map(|command| command.flags.options());
        flags.map(|words| words.join(" ")).collect()
    };
    let only_in = |ours: &[String], theirs: &[String]| {
        ours.iter().filter(|option| !theirs.contains(option)).cloned().collect()
    };
    let (old, new) = (options(original), options(copy));
    Cause { targets: consumers(graph, copy), added: only_in(&new, &old), removed: only_in(&old, &new) }
}

/// The targets that have `copy` compiled, which may import it through other copies.
fn consumers(graph: &Graph<'_>, copy: UnitId) -> BTreeSet<String> {
    let mut targets = BTreeSet::new();
    let mut seen = Set::default();
    let mut pending = vec![copy];
    while let Some(id) = pending.pop() {
        match makes_cmake_copy(graph.unit(id)) {
            true => pending.extend(graph.importers(id).filter(|&importer| seen.insert(importer))),
            false => targets.extend(target_of(graph.unit(id))),
        }
    }
    targets
}
