//! Whether each program gets the object of every module that it imports, and only one.

mod duplicates;
mod symbols;
mod unlinked;

use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::diagnostic::Diagnostic;

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let mut diagnostics = unlinked::check(build, locator);
    diagnostics.extend(duplicates::check(build, locator));
    diagnostics
}
