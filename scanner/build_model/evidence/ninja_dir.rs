//! A folder in which Ninja runs: what it makes today, and which BMIs it only made in the past.
//!
//! The latter is what `ninja -t cleandead` works out: a file is dead if `.ninja_log` says that Ninja built it, and
//! neither a manifest nor one of its dyndep files has it as an output.

use std::path::{Path, PathBuf};

use super::ninja_log::{self, Run};
use super::ninja_manifest::{Edge, EdgeId, FileId, Manifest};
use super::ninja_reader;
use crate::bmi;
use crate::build_model::path_map::Locator;
use crate::util::{Map, Set, files, paths};

/// The manifest that Ninja reads unless it is told otherwise.
pub(in crate::build_model) const MANIFEST: &str = "build.ninja";

/// An edge of one of a folder's manifests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct EdgePlace {
    pub(crate) manifest: usize,
    pub(crate) edge: EdgeId,
}

/// All paths are real.
pub(crate) struct NinjaDir {
    pub(crate) dir: PathBuf,
    /// The folders of `.ninja_log` and `.ninja_deps`. `builddir` moves those files, but not the paths in them.
    pub(in crate::build_model) log_dirs: Vec<PathBuf>,
    /// CMake writes one for each configuration, and they have edges in common.
    pub(crate) manifests: Vec<Manifest>,
    /// The edge that makes each file, other than a phony one.
    pub(crate) makers: Map<PathBuf, EdgePlace>,
    /// The last run that wrote each BMI.
    pub(crate) logged: Map<PathBuf, Run>,
    pub(in crate::build_model) dead: Set<PathBuf>,
    /// The manifests were read whole, and so was the dyndep file of each edge that has run.
    pub(in crate::build_model) has_all_dependencies: bool,
}

impl NinjaDir {
    pub(in crate::build_model) fn read(dir: &Path, locator: &Locator<'_>) -> Self {
        let (manifests, is_whole) = read_manifests(dir);
        let log_dir = |manifest: &Manifest| {
            locator.real_dir(&paths::resolve(dir, Path::new(manifest.builddir()))).to_owned()
        };
        let mut log_dirs: Vec<PathBuf> = manifests.iter().map(log_dir).collect();
        log_dirs.extend(manifests.is_empty().then(|| dir.to_owned()));
        log_dirs.sort();
        log_dirs.dedup();

        let mut found = Self {
            dir: dir.to_owned(),
            log_dirs,
            manifests,
            makers: Map::default(),
            logged: Map::default(),
            dead: Set::default(),
            has_all_dependencies: is_whole,
        };
        found.makers = found.find_makers(locator);
        for log_dir in found.log_dirs.clone() {
            found.read_log(
                &files::read_regular_text(&log_dir.join(ninja_log::FILE_NAME)).unwrap_or_default(),
                is_whole,
                locator,
            );
        }
        found
    }

    pub(crate) fn edge(&self, place: EdgePlace) -> (&Manifest, &Edge) {
        let manifest = &self.manifests[place.manifest];
        (manifest, manifest.edge(place.edge))
    }

    /// The edge of one of `dirs` that makes the file at `path`.
    pub(crate) fn maker_among<'a>(
        dirs: &'a [Self],
        path: &Path,
    ) -> Option<(&'a Self, &'a Manifest, &'a Edge)> {
        let (ninja, &place) = dirs.iter().find_map(|ninja| Some((ninja, ninja.makers.get(path)?)))?;
        let (manifest, edge) = ninja.edge(place);
        Some((ninja, manifest, edge))
    }

    /// The path of a manifest's file. A BMI is known by the target of any link to it, and other files are not.
    pub(crate) fn real(&self, manifest: &Manifest, file: FileId, locator: &Locator<'_>) -> PathBuf {
        let path = manifest.path(file);
        if is_bmi(path) {
            locator.real(&self.dir.join(path))
        } else {
            locator.in_real_dir(&self.dir.join(path))
        }
    }

    /// The first output, as the manifest spells it, of the edge that makes the file at `path`.
    pub(in crate::build_model) fn first_output_with(&self, path: &Path) -> Option<&str> {
        let (manifest, edge) = self.edge(*self.makers.get(path)?);
        Some(manifest.path(*edge.outputs.first()?))
    }

    fn find_makers(&self, locator: &Locator<'_>) -> Map<PathBuf, EdgePlace> {
        let mut makers = Map::default();
        for (index, manifest) in self.manifests.iter().enumerate() {
            for id in manifest.edge_ids().filter(|&id| !manifest.edge(id).is_phony()) {
                for &output in &manifest.edge(id).outputs {
                    makers
                        .entry(self.real(manifest, output, locator))
                        .or_insert(EdgePlace { manifest: index, edge: id });
                }
            }
        }
        makers
    }

    /// Notes the BMIs in a log. Some may be called dead only if the manifests are `is_whole`.
    fn read_log(&mut self, log: &str, is_whole: bool, locator: &Locator<'_>) {
        let mut is_their_log = false;
        let mut built: Map<PathBuf, Run> = Map::default();
        // A BMI that such a command wrote may be one that the missing dyndep file names.
        let mut commands_without_dyndep = Set::default();

        for (output, run) in ninja_log::entries(log) {
            for manifest in &self.manifests {
                let Some(edge) = manifest.maker_of(output).map(|id| manifest.edge(id)) else { continue };
                is_their_log = true;
                if edge.has_unread_dyndep() {
                    commands_without_dyndep.insert(run.command);
                }
            }
            if is_bmi(output) {
                built.insert(locator.real(&self.dir.join(output)), run);
            }
        }

        // With `ninja -f`, the log may be that of a manifest which lies elsewhere.
        if is_their_log && is_whole {
            let is_dead = |(bmi, run): &(&PathBuf, &Run)| {
                !self.makers.contains_key(*bmi) && !commands_without_dyndep.contains(&run.command)
            };
            let dead: Vec<PathBuf> = built.iter().filter(is_dead).map(|(bmi, _)| bmi.clone()).collect();
            self.dead.extend(dead);
            self.has_all_dependencies &= commands_without_dyndep.is_empty();
        }
        if is_their_log {
            self.logged.extend(built);
        }
    }
}

/// The files in `dir` that may be manifests, with the usual one first.
pub(in crate::build_model) fn manifest_files(dir: &Path) -> Vec<PathBuf> {
    let entries = dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<PathBuf> = entries.filter(|path| paths::extension(path) == "ninja").collect();
    files.sort_by_key(|path| (!path.ends_with(MANIFEST), path.clone()));
    files
}

/// The manifests of a folder that no other includes, and whether all of them could be read whole.
fn read_manifests(dir: &Path) -> (Vec<Manifest>, bool) {
    let mut results = Vec::new();
    let mut included: Set<PathBuf> = Set::default();
    for file in manifest_files(dir) {
        if !included.contains(&file) {
            let result = ninja_reader::read(&file, dir, &files::read_regular_text);
            included.extend(result.iter().flat_map(|manifest| &manifest.sources[1..]).cloned());
            results.push((file, result));
        }
    }

    results.retain(|(file, _)| !included.contains(file));
    let is_whole =
        results.iter().all(|(_, result)| result.as_ref().is_ok_and(|manifest| !manifest.has_empty_source));
    (results.into_iter().filter_map(|(_, result)| result.ok()).collect(), is_whole)
}

pub(in crate::build_model) fn is_bmi(path: &str) -> bool {
    bmi::is_interface(&paths::extension(Path::new(path)))
}
