//! The root of a project, from which its paths are the same on every machine.

use std::path::{Path, PathBuf};

use super::Build;
use super::evidence::cmake;
use crate::command::flags::Origin;
use crate::util::paths;

/// CMake's source folder, or else the folder that holds the sources and their build. If the build lies outside the sources'
/// repository, it is the top of that.
pub(crate) fn project_root(build: &Build<'_>) -> PathBuf {
    let commands = || {
        build
            .scanned
            .commands
            .iter()
            .filter(|command| !command.is_implied() && command.flags.origin == Origin::Local)
    };
    let Some(first) = commands().next() else { return paths::current_dir() };
    if let Some(home) =
        first.flags.directory.ancestors().find_map(|dir| cmake::cache(dir)?.remove("CMAKE_HOME_DIRECTORY"))
    {
        return home.into();
    }

    let sources =
        commands().map(|command| paths::dir_of(&command.source_path()).to_owned()).reduce(common_dir);
    let sources = sources.unwrap_or_default();
    let with_build =
        commands().map(|command| paths::absolute(&command.flags.directory)).fold(sources.clone(), common_dir);
    let repository = sources.ancestors().find(|dir| dir.join(".git").exists());
    repository.filter(|top| top.starts_with(&with_build)).map_or(with_build.clone(), Path::to_owned)
}

fn common_dir(ours: PathBuf, theirs: PathBuf) -> PathBuf {
    ours.ancestors().find(|dir| theirs.starts_with(dir)).map(Path::to_owned).unwrap_or_default()
}
