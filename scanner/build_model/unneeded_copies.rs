//! Finds the BMIs that CMake once copied for a consumer with other flags, and that nothing imports today.
//!
//! No target depends on such a copy, so Ninja builds only those to which a dyndep file leads. It leaves the others as
//! they are when their sources change, and no build could cure a finding about them.

use std::path::PathBuf;

use super::compilation::CompilationId;
use super::evidence::cmake::{self, Targets};
use super::evidence::ninja_dir::{NinjaDir, is_bmi};
use super::evidence::ninja_manifest::{Edge, FileId, Manifest};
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
    // A missing dyndep file may name the very import that needs a copy.
    let complete = ninja_dirs.iter().filter(|ninja| ninja.has_all_dependencies);
    let mut unneeded: Set<PathBuf> = complete.flat_map(|ninja| unneeded_by_ninja(ninja, locator)).collect();
    if unneeded.is_empty() {
        return unneeded;
    }

    // With no prebuilt BMI among the nodes, each node has the index of its compilation.
    let sources = compilations.units;
    let disk = Disk { overwritten: Map::default(), copies: Map::default(), failures: &[] };
    let (resolutions, _) =
        Resolver::new(sources, compilations, targets, disk, locator).resolve_compilations();
    let graph = Graph::with_resolutions(sources, resolutions);

    let consumers: Vec<UnitId> = graph.ids().filter(|&node| !cmake::makes_copy(graph.unit(node))).collect();
    for node in graph.with_imported(&consumers) {
        for bmi in &compilations.get(CompilationId(node.index())).writes {
            unneeded.remove(bmi);
        }
    }
    unneeded
}

/// The copies that Ninja has built, and that none of the folder's manifests needs.
fn unneeded_by_ninja(ninja: &NinjaDir, locator: &Locator<'_>) -> Set<PathBuf> {
    let (mut copies, mut needed) = (Set::default(), Set::default());
    for manifest in &ninja.manifests {
        let (copy_edges, other_edges): (Vec<&Edge>, Vec<&Edge>) =
            manifest.edges.iter().partition(|edge| edge.outputs.iter().all(|&file| is_copy(manifest, file)));
        if !copy_edges.is_empty() {
            let real = |&file: &FileId| ninja.real(manifest, file, locator);
            copies.extend(copy_edges.iter().flat_map(|edge| &edge.outputs).map(real));
            needed.extend(copies_needed_by(manifest, other_edges).iter().map(real));
        }
    }
    copies.retain(|bmi| ninja.logged.contains_key(bmi) && !needed.contains(bmi));
    copies
}

/// The copies that the `pending` edges depend on, directly or through other copies.
fn copies_needed_by<'m>(manifest: &'m Manifest, mut pending: Vec<&'m Edge>) -> Set<FileId> {
    let mut needed = Set::default();
    while let Some(edge) = pending.pop() {
        for &input in edge.inputs.iter().chain(&edge.order_only) {
            if is_copy(manifest, input) && needed.insert(input) {
                pending.extend(manifest.maker(input).map(|maker| manifest.edge(maker)));
            }
        }
    }
    needed
}

fn is_copy(manifest: &Manifest, file: FileId) -> bool {
    let path = manifest.path(file);
    cmake::is_copy(path) && is_bmi(path)
}
