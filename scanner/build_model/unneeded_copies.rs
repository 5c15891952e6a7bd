//! Finds the BMIs that CMake once copied for a consumer with other flags, and that nothing imports today.
//!
//! Ninja leaves such a copy as it is when its source changes, so no build could cure a finding about it.

use std::path::PathBuf;

use super::compilation::CompilationId;
use super::evidence::cmake::{self, Targets};
use super::evidence::ninja_dir::NinjaDir;
use super::join::Compilations;
use super::path_map::Locator;
use super::resolve::{Disk, Resolver};
use crate::graph::{Graph, UnitId};
use crate::util::{Map, Set};

/// The real paths of the copies to which neither the last build's dyndep files nor today's commands lead.
pub(super) fn find(
    compilations: &Compilations<'_>,
    ninja_dirs: &[NinjaDir],
    targets: &Targets,
    locator: &Locator<'_>,
) -> Set<PathBuf> {
    let mut unneeded: Set<PathBuf> = ninja_dirs.iter().flat_map(|ninja| &ninja.unneeded).cloned().collect();
    if unneeded.is_empty() {
        return unneeded;
    }

    // With no prebuilt BMI among the nodes, each node has the index of its compilation.
    let sources = compilations.units;
    let disk = Disk { overwritten: Map::default(), copies: Map::default(), failures: &[] };
    let (resolutions, _) =
        Resolver::new(sources, compilations, targets, disk, locator).resolve_compilations();
    let graph = Graph::with_resolutions(sources, resolutions);

    let is_copy = |node: UnitId| graph.unit(node).output.as_deref().is_some_and(cmake::is_copy);
    let consumers: Vec<UnitId> = graph.ids().filter(|&node| !is_copy(node)).collect();
    for node in graph.with_imported(&consumers) {
        for bmi in &compilations.get(CompilationId(node.index())).writes {
            unneeded.remove(bmi);
        }
    }
    unneeded
}
