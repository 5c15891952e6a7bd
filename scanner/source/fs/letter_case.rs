//! Finds a file whose path is given in the wrong letter case, as Windows would.

use std::path::{Path, PathBuf};

use crate::util::paths;

/// `path` as the file system spells it.
pub(crate) fn true_case(path: &Path) -> PathBuf {
    if cfg!(windows) {
        return paths::canonical(path).unwrap_or_else(|_| path.to_owned());
    }

    // Elsewhere the file system may tell the cases apart, so each part that is absent is looked for.
    let Some((dir, name)) = path.parent().zip(path.file_name()).filter(|_| !path.exists()) else {
        return path.to_owned();
    };
    let dir = true_case(dir);
    let mut names = dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
    dir.join(names.find(|known| known.eq_ignore_ascii_case(name)).as_deref().unwrap_or(name))
}

/// The file or directory that Windows would find for `name` in `dir`, with either slash and in any case.
pub(crate) fn as_on_windows(dir: &Path, name: &str) -> PathBuf {
    let path = paths::resolve(dir, Path::new(&name.replace('\\', "/")));
    if cfg!(windows) { path } else { true_case(&path) }
}
