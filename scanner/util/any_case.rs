//! Finds files by names in any letter case, as Windows does, on any system.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::memo::Memo;
use super::{Map, paths};

/// A folder's entries by their lower-case names.
type Listing = Map<String, Vec<OsString>>;

/// The listings of folders, each read once.
#[derive(Default)]
pub(crate) struct Listings {
    by_dir: Memo<OsString, Listing>,
}

impl Listings {
    pub(crate) fn of(&self, dir: &Path) -> &Listing {
        self.by_dir.get(dir.as_os_str(), |_| {
            let mut entries = Listing::default();
            for name in dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name()) {
                entries.entry(name.to_string_lossy().to_lowercase()).or_default().push(name);
            }
            entries.values_mut().for_each(|spellings| spellings.sort());
            entries
        })
    }

    /// Follows `names` down from `dir`. Returns the path, in its true case as far as it exists, and how
    /// many of the names at its end don't exist.
    pub(crate) fn descend(&self, dir: &Path, names: &[&str]) -> (PathBuf, usize) {
        let mut path = dir.to_owned();
        for (index, &name) in names.iter().enumerate() {
            let spellings = self.of(&path).get(&name.to_lowercase());
            match spellings.and_then(|all| all.iter().find(|&known| known == name).or(all.first())) {
                Some(spelling) => path.push(spelling),
                None => {
                    path.extend(&names[index..]);
                    return (path, names.len() - index);
                }
            }
        }
        (path, 0)
    }
}

/// `path` as the file system spells it.
pub(crate) fn true_case(path: &Path) -> PathBuf {
    if cfg!(windows) {
        return paths::canonical(path).unwrap_or_else(|_| path.to_owned());
    }

    // Elsewhere the file system may tell the cases apart, so the part that is absent is looked for.
    let Some(dir) = path.ancestors().find(|dir| dir.exists()) else { return path.to_owned() };
    let rest = paths::show(paths::shorten(dir, path));
    if rest.is_empty() {
        path.to_owned()
    } else {
        Listings::default().descend(dir, &Vec::from_iter(rest.split('/'))).0
    }
}

/// The file or directory that Windows would find for `name` in `dir`, with either slash and in any case.
pub(crate) fn as_on_windows(dir: &Path, name: &str) -> PathBuf {
    let path = paths::resolve(dir, Path::new(&name.replace('\\', "/")));
    if cfg!(windows) { path } else { true_case(&path) }
}
