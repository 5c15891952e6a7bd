//! Folders of Apple's frameworks, as entries of a search path.
//!
//! A framework is a folder `NAME.framework` that holds the headers `<NAME/…>`. A folder of frameworks takes its turn
//! among the plain folders, so it stands in the same lists, as the pattern `FOLDER/*.framework`. No folder has that
//! name, so code that knows only plain folders passes over it.

const PATTERN: &str = "/*.framework";

/// The entry for the frameworks in `folder`.
pub(crate) fn entry(folder: &str) -> String {
    format!("{folder}{PATTERN}")
}

/// The folder, if `entry` stands for the frameworks in one.
pub(crate) fn folder_of(entry: &str) -> Option<&str> {
    entry.strip_suffix(PATTERN)
}

/// The entries of `-isystem` and `-iframework` in the order of searching. Unlike those of `-F`, these frameworks come
/// after all the plain folders.
pub(crate) fn last<'a>(entries: impl IntoIterator<Item = &'a String>) -> Vec<&'a String> {
    let mut entries = Vec::from_iter(entries);
    entries.sort_by_key(|entry| folder_of(entry).is_some());
    entries
}
