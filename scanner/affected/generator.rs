//! Tells the files from which the build itself is generated, such as `CMakeLists.txt`. Their change may alter any command.

use std::path::{Path, PathBuf};

use super::Change;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, project_root};
use crate::util::{Set, paths};

/// These decide on a build, and no manifest lists them.
const UNLISTED: [&str; 7] = [
    "CMakePresets.json",
    "CMakeUserPresets.json",
    "conanfile.txt",
    "conanfile.py",
    "vcpkg.json",
    "compile_commands.json",
    "build.ninja",
];

/// The usual names and extensions of such files, for a build that does not say which it has.
const USUAL: [&str; 12] = [
    "CMakeLists.txt",
    "meson.build",
    "meson.options",
    "meson_options.txt",
    "Makefile",
    "GNUmakefile",
    "xmake.lua",
    "cmake",
    "mk",
    "vcxproj",
    "props",
    "targets",
];

/// The indices of the changed files from which the build is generated.
pub(super) fn inputs_among(build: &Build<'_>, change: &Change<'_>, locator: &Locator<'_>) -> Vec<usize> {
    let listed = listed_inputs(build, locator);
    let response_files: Set<PathBuf> = build
        .scanned
        .commands
        .iter()
        .flat_map(|command| &command.response_files)
        .map(|file| locator.in_real_dir(file))
        .collect();
    let root = locator.real_dir(&project_root(build)).to_owned();

    // git lists all of a build folder that it was not told to ignore.
    let is_written_by_build = |path: &Path| {
        let is_in = |dir: &Path| path.starts_with(dir) && !root.starts_with(dir);
        let name = paths::show(path);
        build.ninja_dirs.iter().any(|ninja| is_in(&ninja.dir))
            || path.ancestors().skip(1).any(|dir| is_in(dir) && dir.join("CMakeCache.txt").exists())
            || path.iter().any(|name| name == "CMakeFiles")
            || matches!(paths::last_name(&name), "CMakeCache.txt" | "compile_commands.json" | "build.ninja")
    };
    let is_input = |&index: &usize| {
        let path = locator.in_real_dir(&change.files[index]);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_usual = || USUAL.contains(&&*name) || USUAL.contains(&&*paths::extension(&path));
        let is_known = listed.contains(&path)
            || response_files.contains(&path)
            || build.scanned.installed.files.iter().any(|file| locator.in_real_dir(file) == path);
        (is_known || UNLISTED.contains(&&*name) || (listed.is_empty() && is_usual()))
            && (index < change.typed || !is_written_by_build(&path))
    };
    (0..change.files.len()).filter(is_input).collect()
}

/// The inputs of the edges that write the manifests again.
fn listed_inputs(build: &Build<'_>, locator: &Locator<'_>) -> Set<PathBuf> {
    let mut inputs = Set::default();
    for ninja in &build.ninja_dirs {
        let sources = ninja.manifests.iter().map(|manifest| locator.in_real_dir(&manifest.sources[0]));
        for (manifest, edge) in
            sources.filter_map(|source| ninja.makers.get(&source)).map(|&place| ninja.edge(place))
        {
            inputs.extend(edge.inputs.iter().map(|&input| ninja.real(manifest, input, locator)));
        }
    }
    inputs
}
