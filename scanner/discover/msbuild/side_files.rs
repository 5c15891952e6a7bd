//! The lists of imports that cl.exe left beside a logged source's object.
//!
//! Without cl.exe, a scan can't decide a condition that depends on the toolset's headers or macros. These
//! files can, as long as they are from the source as it is today.

use std::path::{Path, PathBuf};

use super::project::Entry;
use crate::p1689;
use crate::unit::{Import, Unit};
use crate::util::any_case::Listings;
use crate::util::{Set, files, paths};

/// `NAME.module.json` is from MSBuild's scan, and has the direct imports. The others are from
/// `/sourceDependencies`, and have every module that was loaded.
const OF_SCAN: &str = ".module.json";
const SUFFIXES: [&str; 4] = [OF_SCAN, ".ifc.d.json", ".d.json", ".json"];

/// Settles the uncertain imports of `unit` by its side file, if it has one that is current.
pub(super) fn settle_imports(unit: &mut Unit, entry: &Entry, listings: &Listings) {
    if !entry.may_lack_headers && unit.imports.iter().all(|import| !import.uncertain) {
        return;
    }
    let object = PathBuf::from(entry.command.object_file());
    let name = unit.path.file_name().unwrap_or_default().to_string_lossy();

    let read = |suffix: &'static str| {
        let (path, _) = listings.descend(paths::dir_of(&object), &[&format!("{name}{suffix}")]);
        let recorded = p1689::read::parse(&path, &files::read_text(&path).ok()?).ok()?.pop()?;
        is_current(unit, &recorded, &path).then_some((suffix, recorded))
    };
    let Some((suffix, recorded)) = SUFFIXES.into_iter().find_map(read) else { return };

    let listed: Set<String> = recorded.imports.iter().map(key).collect();
    unit.imports.retain(|import| !import.uncertain || listed.contains(&key(import)));
    unit.imports.iter_mut().for_each(|import| import.uncertain = false);

    // An import that the scan has not seen is from a header that is not here, unless it was edited out.
    if suffix == OF_SCAN && entry.may_lack_headers {
        let seen: Set<String> = unit.imports.iter().map(key).collect();
        let text = files::read_text(&unit.path).unwrap_or_default();
        let is_in_header = |import: &Import| {
            let written = import.name.rsplit(':').next().unwrap_or_default();
            !import.is_header()
                && !seen.contains(&key(import))
                && text.contains("include")
                && !text.contains(&format!("{written};"))
        };
        unit.imports.extend(recorded.imports.into_iter().filter(is_in_header));
    }
}

/// Whether the side file at `path` can be of the source as it is. Checking out a tree leaves its times in
/// any order, so the two must also agree on all that the scan is sure of.
fn is_current(unit: &Unit, recorded: &Unit, path: &Path) -> bool {
    let edited = files::modified(&unit.path).and_then(|edited| edited.checked_sub(files::COPY_SPREAD));
    let listed: Set<String> = recorded.imports.iter().map(key).collect();

    // cl.exe does not always list a module's own interface for its implementation unit.
    let is_listed =
        |import: &Import| listed.contains(&key(import)) || Some(&import.name) == unit.name.as_ref();
    files::modified(path) >= edited
        && (unit.is_header() || unit.provides().is_none() || unit.provides() == recorded.provides())
        && unit.imports.iter().all(|import| import.uncertain || is_listed(import))
}

/// A header is spelled in one way in a source and in another in a side file, but its file name is the same.
fn key(import: &Import) -> String {
    match import.is_header() {
        true => format!("<{}", paths::last_name(import.target()).to_lowercase()),
        false => import.name.clone(),
    }
}
