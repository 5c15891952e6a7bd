//! Which nodes go into each library and program, by the links of the manifests and of the compile databases.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::evidence::ninja_dir::{MANIFEST, NinjaDir};
use super::evidence::ninja_manifest::{Edge, Manifest};
use super::node_files::NodeFiles;
use super::path_map::Locator;
use crate::command::link::{self, Link, LinkKind};
use crate::graph::UnitId;
use crate::util::quoting::Quoting;
use crate::util::{Map, Set, files, paths};

/// The libraries of the system and of the compiler, which hold no module of a project.
const SYSTEM_LIBRARIES: &str = "c m dl rt pthread util atomic gomp omp gcc gcc_s gcc_eh stdc++ stdc++fs stdc++exp supc++ \
    c++ c++abi c++experimental unwind kernel32 user32 gdi32 winspool shell32 ole32 oleaut32 uuid comdlg32 advapi32";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LinkId(pub(crate) usize);

/// A program or a library, with what goes into it.
pub(crate) struct Linked {
    pub(crate) kind: LinkKind,
    pub(crate) output: PathBuf,
    /// The nodes whose objects it takes itself, and the libraries of the build that it takes.
    pub(crate) nodes: Vec<UnitId>,
    pub(crate) libraries: Vec<LinkId>,
    /// The nodes from whose source or object some other step makes one of its inputs.
    pub(crate) derived_from: Vec<UnitId>,
    /// It takes a file of the build of which nothing is known, and which may hold any module.
    pub(crate) has_unknown_input: bool,
    /// It takes a library from elsewhere, which may hold a module whose object the build does not make.
    pub(crate) has_foreign_library: bool,
}

/// The commands that make one output. A long archive takes several.
struct Making {
    commands: Vec<Link>,
    /// The other files that its Ninja edge makes, such as an import library.
    other_outputs: Vec<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Links {
    pub(crate) all: Vec<Linked>,
}

impl Links {
    /// `of_databases` are the links that the compile databases list. A manifest's outrank them.
    pub(super) fn new(
        of_databases: &[Link],
        ninja_dirs: &[NinjaDir],
        files: &[NodeFiles],
        locator: &Locator<'_>,
    ) -> Self {
        let current = ninja_dirs.iter().filter(|ninja| !is_behind_commands(ninja, files));
        let of_manifests = current.flat_map(|ninja| of_ninja(ninja, locator));
        let of_databases = of_databases
            .iter()
            .map(|link| Making { commands: vec![link.clone()], other_outputs: Vec::new() });

        let mut all_commands: Vec<Vec<Link>> = Vec::new();
        let mut by_output: Map<PathBuf, LinkId> = Map::default();
        for Making { commands, other_outputs } in of_manifests.chain(of_databases) {
            let output = locator.in_real_dir(&commands[0].output);
            if by_output.contains_key(&output) {
                continue;
            }
            let import_library =
                commands[0].import_library.iter().map(|library| locator.in_real_dir(library));
            for name in import_library.chain(other_outputs).chain([output]) {
                by_output.entry(name).or_insert(LinkId(all_commands.len()));
            }
            all_commands.push(commands);
        }
        if all_commands.is_empty() {
            return Self::default();
        }

        let sorter = InputSorter::new(&by_output, ninja_dirs, files, locator);
        Self { all: all_commands.par_iter().map(|commands| sorter.linked(commands)).collect() }
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = LinkId> + use<> {
        (0..self.all.len()).map(LinkId)
    }

    pub(crate) fn get(&self, id: LinkId) -> &Linked {
        &self.all[id.0]
    }

    /// The programs, and the shared libraries that no other link takes.
    pub(crate) fn roots(&self) -> Vec<LinkId> {
        let taken: Set<LinkId> = self.all.iter().flat_map(|linked| &linked.libraries).copied().collect();
        let is_root = |id: &LinkId| match self.get(*id).kind {
            LinkKind::Program => true,
            LinkKind::SharedLibrary => !taken.contains(id),
            LinkKind::Archive | LinkKind::Object => false,
        };
        self.ids().filter(is_root).collect()
    }

    /// `root` and all the libraries that it takes, directly or not, in the order in which a linker meets them.
    pub(crate) fn parts_of(&self, root: LinkId) -> Vec<LinkId> {
        let mut seen = Set::from_iter([root]);
        let mut parts = vec![root];
        let mut next = 0;
        while let Some(&part) = parts.get(next) {
            parts.extend(self.get(part).libraries.iter().filter(|&&library| seen.insert(library)));
            next += 1;
        }
        parts
    }
}

/// Whether a manifest that writes itself anew has yet to learn of an object in its folder. Its links will change too.
fn is_behind_commands(ninja: &NinjaDir, files: &[NodeFiles]) -> bool {
    let is_unknown = |object: &PathBuf| object.starts_with(&ninja.dir) && !ninja.makers.contains_key(object);
    ninja.makers.contains_key(&ninja.dir.join(MANIFEST))
        && files
            .iter()
            .filter(|node| !node.is_bmi_for_consumer)
            .filter_map(|node| node.object.as_ref())
            .any(is_unknown)
}

/// The links of a folder's manifests.
fn of_ninja(ninja: &NinjaDir, locator: &Locator<'_>) -> Vec<Making> {
    let of_edge = |manifest: &Manifest, edge: &Edge| {
        if edge.is_phony() || !edge.inputs.iter().any(|&input| link::is_linker_input(manifest.path(input))) {
            return None;
        }

        // Ninja writes an edge's response file only while the edge runs.
        let own_file = paths::resolve(&ninja.dir, Path::new(&manifest.binding(edge, "rspfile")?));
        let response_files = |path: &Path| {
            if path == own_file {
                manifest.binding(edge, "rspfile_content")
            } else {
                files::read_regular_text(path)
            }
        };
        let line = manifest.binding(edge, "command")?;
        let mut commands = link::links_in(&Quoting::HOST.split(&line), &ninja.dir, &response_files);

        // A step before or after the link may link something else.
        let outputs: Vec<PathBuf> =
            edge.outputs.iter().map(|&file| ninja.real(manifest, file, locator)).collect();
        let is_declared = |link: &&Link| outputs.contains(&locator.in_real_dir(&link.output));
        let main = commands.iter().find(is_declared).or(commands.first())?.output.clone();
        commands.retain(|link| link.output == main);
        Some(Making { commands, other_outputs: outputs })
    };
    let of_manifest = |manifest: &Manifest| {
        manifest.edges.par_iter().filter_map(|edge| of_edge(manifest, edge)).collect::<Vec<_>>()
    };
    ninja.manifests.iter().flat_map(of_manifest).collect()
}

/// Tells what each input of a link is.
struct InputSorter<'a> {
    by_output: &'a Map<PathBuf, LinkId>,
    by_object: Map<&'a Path, UnitId>,
    by_source: Map<&'a Path, Vec<UnitId>>,
    ninja_dirs: &'a [NinjaDir],
    /// The folders into which the build writes objects and libraries.
    work_dirs: Set<&'a Path>,
    locator: &'a Locator<'a>,
}

impl<'a> InputSorter<'a> {
    fn new(
        by_output: &'a Map<PathBuf, LinkId>,
        ninja_dirs: &'a [NinjaDir],
        files: &'a [NodeFiles],
        locator: &'a Locator<'a>,
    ) -> Self {
        let work_dirs = by_output.keys().filter_map(|output| output.parent()).collect();
        let mut sorter = Self {
            by_output,
            by_object: Map::default(),
            by_source: Map::default(),
            ninja_dirs,
            work_dirs,
            locator,
        };
        for (index, node) in files.iter().enumerate() {
            // Clang takes a BMI for an input of the link too, and compiles it.
            for object in node.objects().chain(&node.bmis) {
                sorter.by_object.entry(object).or_insert(UnitId::new(index));
                sorter.work_dirs.extend(object.parent());
            }
            if let Some(source) = &node.source {
                sorter.by_source.entry(source).or_default().push(UnitId::new(index));
            }
        }
        sorter
    }

    fn linked(&self, commands: &[Link]) -> Linked {
        let output = self.locator.in_real_dir(&commands[0].output);
        let mut linked = Linked {
            kind: commands[0].kind,
            // One command may compile a source and link it.
            nodes: Vec::from_iter(self.by_object.get(&*output).copied()),
            output,
            libraries: Vec::new(),
            derived_from: Vec::new(),
            has_unknown_input: commands.iter().any(|link| link.has_unseen_inputs),
            has_foreign_library: false,
        };
        for link in commands {
            link.inputs
                .iter()
                .for_each(|input| self.add_input(&mut linked, &self.locator.in_real_dir(input)));
            link.libraries.iter().for_each(|names| self.add_library(&mut linked, names, &link.library_dirs));
        }

        // A command may name an object or a library twice.
        let (mut nodes, mut libraries) = (Set::default(), Set::default());
        linked.nodes.retain(|&node| nodes.insert(node));
        linked.libraries.retain(|&library| libraries.insert(library));
        linked
    }

    fn is_made(&self, path: &Path) -> bool {
        self.by_output.contains_key(path) || NinjaDir::maker_among(self.ninja_dirs, path).is_some()
    }

    /// Adds a library that has one of `names`, and that the linker looks for in `dirs` first.
    fn add_library(&self, linked: &mut Linked, names: &[String], dirs: &[PathBuf]) {
        let dirs = dirs.iter().map(|dir| self.locator.real_dir(dir));
        let mut places = dirs.clone().flat_map(|dir| names.iter().map(|name| dir.join(name)));
        match places.find(|place| self.is_made(place) || place.exists()) {
            Some(library) => self.add_input(linked, &library),
            None if is_system_library(&names[0]) => {}
            None if { dirs }.any(|dir| self.work_dirs.contains(dir)) => linked.has_unknown_input = true,
            None => linked.has_foreign_library = true,
        }
    }

    fn add_input(&self, linked: &mut Linked, input: &Path) {
        let shown = paths::show(input);
        if let Some(&library) = self.by_output.get(input) {
            linked.libraries.push(library);
        } else if let Some(&node) = self.by_object.get(input) {
            linked.nodes.push(node);
        } else if self.is_made(input) || self.by_source.contains_key(input) {
            self.add_derived(linked, input);
        } else if let Some(&library) = self.by_output.get(&self.locator.real(input)) {
            linked.libraries.push(library);
        } else if link::is_linker_input(&shown) && !is_system_library(&shown) {
            let is_of_build = link::is_object(&shown)
                || !input.exists()
                || input.parent().is_some_and(|dir| self.work_dirs.contains(dir));
            linked.has_unknown_input |= is_of_build;
            linked.has_foreign_library |= !is_of_build;
        }
    }

    /// Follows an input that is neither an object of a node nor the output of a link, such as a copy of one, back
    /// through the edges that make it.
    fn add_derived(&self, linked: &mut Linked, input: &Path) {
        let mut pending = vec![input.to_owned()];
        let mut seen = Set::default();
        while let Some(file) = pending.pop() {
            if let Some(&library) = self.by_output.get(&file) {
                linked.libraries.push(library);
            } else if let Some(&node) = self.by_object.get(&*file) {
                linked.derived_from.push(node);
            } else if let Some(nodes) = self.by_source.get(&*file) {
                linked.derived_from.extend(nodes);
            } else if let Some((ninja, manifest, edge)) = NinjaDir::maker_among(self.ninja_dirs, &file) {
                // An edge without inputs runs a script or another build.
                linked.has_unknown_input |= edge.explicit_inputs().is_empty();
                let inputs =
                    edge.explicit_inputs().iter().map(|&input| ninja.real(manifest, input, self.locator));
                pending.extend(inputs.filter(|input| seen.insert(input.clone())));
            } else if !link::is_object(&paths::show(input)) {
                linked.has_foreign_library = true;
            }
        }
    }
}

fn is_system_library(file: &str) -> bool {
    let stem = paths::last_name(file).split('.').next().unwrap_or_default().to_ascii_lowercase();
    !link::is_object(file)
        && SYSTEM_LIBRARIES
            .split_whitespace()
            .any(|name| name == stem || stem.strip_prefix("lib") == Some(name))
}
