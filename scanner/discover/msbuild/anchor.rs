//! Maps the paths of the machine that built to this tree.
//!
//! A project's logs lie in its intermediate folder, so that folder is known here, and its commands tell
//! what it was called there. Every other path is found by the way from it, as in `..\..\src\main.cpp`.

use std::path::{Path, PathBuf};

use crate::util::any_case::Listings;
use crate::util::paths;

/// One project's intermediate folder and its own folder, as logged.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Anchor<'a> {
    /// The intermediate folder on this machine.
    local_dir: &'a Path,
    /// The names in the logged path of the intermediate folder, in lower case.
    logged_dir: Vec<String>,
    /// The folder in which cl.exe ran, from which the relative paths start.
    pub(super) project_dir: String,
}

/// A logged path on this machine.
pub(super) struct Mapped {
    pub(super) path: PathBuf,
    pub(super) exists: bool,
}

impl<'a> Anchor<'a> {
    /// The anchor that holds if cl.exe ran in `project_dir`, and wrote its objects into `object_dir`.
    pub(super) fn new(local_dir: &'a Path, project_dir: &str, object_dir: &str) -> Self {
        let joined = join(project_dir, object_dir);
        let mut logged_dir: Vec<String> = paths::names(&joined).into_iter().map(str::to_lowercase).collect();

        // A project may put its objects into subfolders of the intermediate folder.
        let local_name = local_dir.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if let Some(position) = logged_dir.iter().rposition(|name| *name == local_name) {
            logged_dir.truncate(position + 1);
        }
        Self { local_dir, logged_dir, project_dir: project_dir.to_owned() }
    }

    /// Where a logged path would be here. There is no such place if it shares no folder with the project.
    pub(super) fn map(&self, logged: &str, listings: &Listings) -> Option<Mapped> {
        let joined = join(&self.project_dir, logged);
        let names = paths::names(&joined);
        let pairs = names.iter().zip(&self.logged_dir);
        let shared = pairs.take_while(|(name, known)| name.to_lowercase() == **known).count();

        // A checkout holds no part of the toolset, even if both were once under one folder.
        let start = self.local_dir.ancestors().nth(self.logged_dir.len() - shared);
        let start = start.filter(|_| shared > 0 && !paths::is_toolset(logged))?;
        let (path, missing) = listings.descend(start, &names[shared..]);
        Some(Mapped { path, exists: missing == 0 })
    }

    /// The file that a logged path means here, if there is one. On the machine that built, that includes
    /// the files on other drives.
    pub(super) fn find(&self, logged: &str, listings: &Listings) -> Option<PathBuf> {
        let mapped = self.map(logged, listings).filter(|mapped| mapped.exists).map(|mapped| mapped.path);
        let as_logged =
            || Some(Path::new(logged)).filter(|path| path.is_absolute() && !paths::is_toolset(logged));
        mapped.or_else(|| paths::canonical(as_logged()?).ok())
    }

    /// A logged path for use in a command. One that leads to no place here stays as it is.
    pub(super) fn translate(&self, logged: &str, listings: &Listings) -> String {
        let place = self.find(logged, listings).or_else(|| Some(self.map(logged, listings)?.path));
        let Some(place) = place else { return logged.to_owned() };

        // The slash tells a folder from a file, as in `/ifcOutput x64\Debug\`.
        let slash = if logged.ends_with(['/', '\\']) { "/" } else { "" };
        format!("{}{slash}", paths::show(&place))
    }
}

/// Joins logged paths. They are no paths of this machine, so the disk is not consulted.
fn join(dir: &str, path: &str) -> String {
    if paths::is_rooted(path) { path.to_owned() } else { format!("{dir}\\{path}") }
}

/// The folder of a logged path, without a closing slash.
pub(super) fn dir_of(logged: &str) -> &str {
    logged.rfind(['/', '\\']).map_or("", |slash| &logged[..slash])
}

/// Whether the logged path `path` lies under the logged folder `dir`.
pub(super) fn is_under(path: &str, dir: &str) -> bool {
    let dir = paths::fold(dir);
    !dir.is_empty() && paths::fold(path).strip_prefix(&dir).is_some_and(|rest| rest.starts_with('/'))
}
