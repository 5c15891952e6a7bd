//! Tells the files that a project's developers can't change: those of the system, of fetched libraries, and those that the user excludes.

use std::path::{Path, PathBuf};

use crate::build_model::{Build, cmake_cache};
use crate::discover::Filter;
use crate::util::{Map, Set, paths};

/// The folders into which FetchContent, Meson, vcpkg and Conan put libraries.
const FETCHED: [&str; 5] = ["_deps", "subprojects", "vcpkg_installed", ".conan", ".conan2"];

/// What the user and the compilers say.
pub(crate) struct Exclusions<'a> {
    pub(crate) filter: &'a Filter,
    /// The compilers' own search paths.
    pub(crate) system_dirs: Vec<PathBuf>,
}

pub(super) struct Dependencies<'a> {
    filter: &'a Filter,
    root: &'a Path,
    here: PathBuf,
    dirs: Set<PathBuf>,
}

impl<'a> Dependencies<'a> {
    pub(super) fn new(build: &Build<'_>, root: &'a Path, exclusions: &Exclusions<'a>) -> Self {
        let mut dirs: Set<PathBuf> = exclusions.system_dirs.iter().cloned().collect();
        let first = build.scanned.commands.first().map(|command| &command.flags.directory);
        dirs.extend(
            first.and_then(|dir| dir.ancestors().find_map(cmake_cache)).iter().flat_map(fetched_by_cmake),
        );
        // The project may itself lie in such a folder.
        dirs.retain(|dir| !root.starts_with(dir));
        Self { filter: exclusions.filter, root, here: paths::current_dir(), dirs }
    }

    /// Whether the file at `path` is one of them. The path may be that of the machine which built a BMI.
    pub(super) fn hold(&self, path: &Path) -> bool {
        let absolute = paths::resolve(&self.here, path);
        let mut own_dirs = absolute.ancestors().skip(1).take_while(|dir| !self.root.starts_with(dir));
        is_system_path(&paths::show(path))
            || own_dirs.any(|dir| self.dirs.contains(dir) || FETCHED.iter().any(|name| dir.ends_with(name)))
            || self.filter.excludes(&self.here, &absolute)
    }
}

/// Whether a path lies in a compiler's own folders, wherever that compiler is installed.
fn is_system_path(path: &str) -> bool {
    paths::is_toolset(path)
        || ["/include/c++/", "/lib/clang/", "/lib/gcc/", "/usr/include/", "/usr/local/include/"]
            .iter()
            .any(|dir| path.contains(dir))
}

/// The folders of downloads, and the sources of each project that is built beneath one of those.
fn fetched_by_cmake(cache: &Map<String, String>) -> Vec<PathBuf> {
    let bases = ["FETCHCONTENT_BASE_DIR", "CPM_SOURCE_CACHE"].iter().filter_map(|name| cache.get(*name));
    let bases: Vec<PathBuf> = bases.map(PathBuf::from).filter(|dir| dir.is_absolute()).collect();
    let source_dir = |(name, built_in): (&String, &String)| {
        let project = name
            .strip_suffix("_BINARY_DIR")
            .filter(|_| bases.iter().any(|base| Path::new(built_in).starts_with(base)))?;
        cache.get(&format!("{project}_SOURCE_DIR")).map(PathBuf::from)
    };
    let sources: Vec<PathBuf> = cache.iter().filter_map(source_dir).collect();
    [bases, sources].concat()
}
