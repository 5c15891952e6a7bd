//! Finds files by names in any letter case, as Windows does, on any system.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Map;
use super::memo::Memo;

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
