//! Follows a changed file through the edges of the Ninja manifests, to what is made from it.

use std::path::{Path, PathBuf};

use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::graph::UnitId;
use crate::util::{Map, Set, paths};

/// What scanning and collating write. Those files seldom change with a source, and Ninja then stops there.
const SCAN_RESULTS: [&str; 4] = ["ddi", "dd", "modmap", "ninja"];

pub(super) struct Dependents<'a> {
    build: &'a Build<'a>,
    /// The outputs of each edge, and for each real path the edges that have it as an input.
    outputs: Vec<Vec<PathBuf>>,
    edges_by_input: Map<PathBuf, Vec<usize>>,
    nodes_by_output: Map<&'a Path, UnitId>,
}

impl<'a> Dependents<'a> {
    pub(super) fn new(build: &'a Build<'a>, locator: &Locator<'_>) -> Self {
        let mut dependents = Self {
            build,
            outputs: Vec::new(),
            edges_by_input: Map::default(),
            nodes_by_output: Map::default(),
        };
        for ninja in &build.ninja_dirs {
            for (manifest, edge) in ninja
                .manifests
                .iter()
                .flat_map(|manifest| manifest.edges.iter().map(move |edge| (manifest, edge)))
            {
                let outputs: Vec<PathBuf> =
                    edge.outputs.iter().map(|&file| ninja.real(manifest, file, locator)).collect();
                if outputs.iter().any(|output| SCAN_RESULTS.contains(&&*paths::extension(output))) {
                    continue;
                }
                for &input in &edge.inputs {
                    let edges =
                        dependents.edges_by_input.entry(ninja.real(manifest, input, locator)).or_default();
                    edges.push(dependents.outputs.len());
                }
                dependents.outputs.push(outputs);
            }
        }
        for node in build.nodes.ids().filter(|_| build.has_files()) {
            let files = build.files(node);
            dependents
                .nodes_by_output
                .extend(files.objects().chain(&files.bmis).map(|output| (&**output, node)));
        }
        dependents
    }

    pub(super) fn has_input(&self, file: &Path) -> bool {
        self.edges_by_input.contains_key(file)
    }

    pub(super) fn objects_of(&self, node: UnitId) -> Vec<PathBuf> {
        if self.build.has_files() { self.build.files(node).objects().cloned().collect() } else { Vec::new() }
    }

    /// Adds `starts` and all that is made from them to `known`. It returns the files among the latter that are new, and
    /// the nodes whose edges it has come to.
    pub(super) fn follow(
        &self,
        starts: impl Iterator<Item = PathBuf>,
        known: &mut Set<PathBuf>,
    ) -> (Vec<PathBuf>, Vec<UnitId>) {
        let mut pending: Vec<PathBuf> = starts.filter(|file| known.insert(file.clone())).collect();
        let (mut made, mut nodes) = (Vec::new(), Vec::new());
        while let Some(file) = pending.pop() {
            let edges = self.edges_by_input.get(&file).into_iter().flatten();
            for outputs in edges.map(|&edge| &self.outputs[edge]) {
                match outputs.iter().find_map(|output| self.nodes_by_output.get(&**output)) {
                    Some(&node) => nodes.push(node),
                    None => {
                        let new = outputs.iter().filter(|&output| known.insert(output.clone()));
                        made.extend(new.cloned().inspect(|output| pending.push(output.clone())));
                    }
                }
            }
        }
        (made, nodes)
    }
}
