//! Finds the importers that Ninja may start before their providers have run.
//!
//! Only the manifest and its dyndep files count. What Ninja has learned from depfiles is lost in a clean build.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use petgraph::graph::{DiGraph, NodeIndex};

use super::evidence::ninja_dir::NinjaDir;
use super::evidence::ninja_manifest::{Edge, EdgeId, Manifest};
use super::node_files::NodeFiles;
use crate::graph::{Graph, Resolution, UnitId};
use crate::util::{Set, files};

/// An import that nothing orders.
pub(crate) struct Unordered {
    pub(crate) importer: UnitId,
    /// Which of the importer's imports it is.
    pub(crate) import: usize,
    pub(crate) provider: UnitId,
    pub(crate) manifest: PathBuf,
    /// The first outputs of the two edges, as the manifest spells them.
    pub(crate) importer_output: String,
    pub(crate) provider_output: String,
}

/// An import between two edges of one manifest.
#[derive(Clone, Copy)]
struct Query {
    importer: UnitId,
    import: usize,
    provider: UnitId,
    later: EdgeId,
    earlier: EdgeId,
}

pub(super) fn unordered(nodes: &Graph<'_>, files: &[NodeFiles], ninja: &NinjaDir) -> Vec<Unordered> {
    let place_of = |path: &PathBuf| ninja.makers.get(path).copied();
    let mut queries: Vec<Vec<Query>> = ninja.manifests.iter().map(|_| Vec::new()).collect();

    for importer in
        nodes.ids().filter(|&id| nodes.unit(id).command.is_some() && !files[id.index()].is_scanned)
    {
        let own = &files[importer.index()];
        let Some(later) = own.object.iter().chain(&own.bmis).find_map(place_of) else { continue };

        for (import, (written, resolution)) in nodes.imports(importer).enumerate() {
            let &Resolution::Found(provider) = resolution else { continue };
            let theirs = &files[provider.index()];
            let Some(earlier) = theirs.bmis.iter().chain(&theirs.object).find_map(place_of) else { continue };
            if earlier.manifest == later.manifest && earlier != later && !written.uncertain {
                queries[later.manifest].push(Query {
                    importer,
                    import,
                    provider,
                    later: later.edge,
                    earlier: earlier.edge,
                });
            }
        }
    }

    let mut found = Vec::new();
    for (manifest, queries) in ninja.manifests.iter().zip(queries).filter(|(_, queries)| !queries.is_empty())
    {
        let changed = manifest.sources.iter().filter_map(|source| files::modified(source)).max();
        let is_open: Vec<bool> =
            manifest.edges.iter().map(|edge| has_open_dyndep(edge, manifest, changed, &ninja.dir)).collect();
        let output_of = |edge: EdgeId| manifest.path(manifest.edge(edge).outputs[0]).to_owned();

        for query in without_path(manifest, queries, &is_open) {
            // A header may have given the import since the dyndep file was written.
            let scanned = manifest.edge(query.later).dyndep_written;
            if scanned.is_some()
                && nodes.unit(query.importer).headers.iter().any(|header| files::modified(header) > scanned)
            {
                continue;
            }
            found.push(Unordered {
                importer: query.importer,
                import: query.import,
                provider: query.provider,
                manifest: manifest.sources[0].clone(),
                importer_output: output_of(query.later),
                provider_output: output_of(query.earlier),
            });
        }
    }
    found
}

/// Whether the next build may give an edge other inputs or outputs, because its dyndep file is yet to be made, or is
/// older than its source or than the manifest, which last `changed` then. Ninja runs in `dir`.
fn has_open_dyndep(edge: &Edge, manifest: &Manifest, changed: Option<SystemTime>, dir: &Path) -> bool {
    let Some(dyndep) = edge.dyndep else { return false };
    let is_outdated = || {
        let sources =
            edge.explicit_inputs().iter().map(|&source| files::modified(&dir.join(manifest.path(source))));
        sources.chain([changed]).any(|input| input > edge.dyndep_written)
    };
    edge.has_unread_dyndep() || (manifest.maker(dyndep).is_some() && is_outdated())
}

/// The `queries` whose later edge does not wait for the earlier one, even through others. An edge that `is_open` may
/// wait for any.
fn without_path(manifest: &Manifest, mut queries: Vec<Query>, is_open: &[bool]) -> Vec<Query> {
    let mut waits_for: DiGraph<(), ()> = DiGraph::new();
    for _ in manifest.edge_ids() {
        waits_for.add_node(());
    }
    let mut direct = Set::default();
    for id in manifest.edge_ids() {
        let edge = manifest.edge(id);
        for earlier in edge.inputs.iter().chain(&edge.order_only).filter_map(|&input| manifest.maker(input)) {
            if direct.insert((id, earlier)) {
                waits_for.add_edge(NodeIndex::new(id.0), NodeIndex::new(earlier.0), ());
            }
        }
    }
    queries.retain(|query| !direct.contains(&(query.later, query.earlier)) && !is_open[query.earlier.0]);

    // Ninja refuses a cycle itself.
    let Ok(order) = petgraph::algo::toposort(&waits_for, None) else { return Vec::new() };

    // One pass over the graph follows 64 providers, each as a bit.
    queries.sort_by_key(|query| query.earlier);
    let by_provider: Vec<&[Query]> = queries.chunk_by(|a, b| a.earlier == b.earlier).collect();
    let mut unordered = Vec::new();
    for batch in by_provider.chunks(u64::BITS as usize) {
        let mut reached: Vec<u64> =
            is_open.iter().map(|&is_open| if is_open { u64::MAX } else { 0 }).collect();
        for (bit, group) in batch.iter().enumerate() {
            reached[group[0].earlier.0] |= 1 << bit;
        }
        for &edge in order.iter().rev() {
            reached[edge.index()] |=
                waits_for.neighbors(edge).fold(0, |bits, earlier| bits | reached[earlier.index()]);
        }
        for (bit, group) in batch.iter().enumerate() {
            unordered.extend(group.iter().filter(|query| reached[query.later.0] & (1 << bit) == 0));
        }
    }
    unordered
}
