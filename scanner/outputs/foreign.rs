//! Tells the files that a person or another tool wrote from those that modscan may replace.
//!
//! JSON and text have no room for a mark of ours, so most outputs are judged by their names alone: modscan
//! never writes a C++ source, but it does write a `report.json` again and again.

use std::path::Path;

use crate::bmi;
use crate::command::{is_cxx_extension, is_header_extension};
use crate::error::{Error, Result};
use crate::util::{files, paths};

/// The first line of the Ninja files and Make fragments that modscan writes.
pub(crate) const MARK: &str = "# Written by modscan.";

/// The names, in lower case, under which people and build tools keep a project's description and its state.
const USUAL_NAMES: [&str; 12] = [
    "compile_commands.json",
    "compile_flags.txt",
    "build.ninja",
    ".ninja_log",
    ".ninja_deps",
    "makefile",
    "gnumakefile",
    "cmakelists.txt",
    "cmakecache.txt",
    "meson.build",
    "modscan.toml",
    "cargo.toml",
];

/// Fails if `path` has the name of a source, a BMI or a build's own file, and modscan did not write it.
pub(crate) fn refuse_by_name(path: &Path) -> Result<()> {
    if paths::link_chain(path).any(|name| is_usual_name(&name)) { refuse_unmarked(path) } else { Ok(()) }
}

/// Fails if `path` holds something, and does not start with the [`MARK`].
pub(crate) fn refuse_unmarked(path: &Path) -> Result<()> {
    if !path.is_file() || files::is_open_stream(path) {
        return Ok(());
    }
    let start = files::start_of(path).map_err(|error| Error::io("read", path, &error))?;
    let start = files::to_utf8(&start);
    let is_empty =
        start.trim_ascii().is_empty() && files::read(path).is_ok_and(|all| all.trim_ascii().is_empty());
    if is_empty || start.starts_with(MARK.as_bytes()) { Ok(()) } else { Err(refusal(path)) }
}

/// The error for a file that is not ours to replace.
pub(crate) fn refusal(path: &Path) -> Error {
    Error::in_file(path, "modscan did not write this file; name another output, or replace it with --force")
}

fn is_usual_name(path: &Path) -> bool {
    let name = paths::last_name(&paths::show(path)).to_lowercase();
    let extension = paths::extension(path);

    // Makefiles include `.inc` files too, and those may be our fragments or depfiles.
    let is_header = is_header_extension(&extension) && extension != "inc";
    USUAL_NAMES.contains(&&*name)
        || is_cxx_extension(&extension)
        || is_header
        || extension == "c"
        || bmi::is_interface(&extension)
}
