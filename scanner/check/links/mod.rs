//! Whether each program gets the object of every module that it imports, and only one.

mod duplicates;
mod out_of_reach;
mod symbols;
mod unlinked;

use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::diagnostic::Diagnostic;
use crate::unit::Unit;

const HIDING_FLAG: &str = "-fvisibility=hidden";

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let mut diagnostics = unlinked::check(build, locator);
    diagnostics.extend(out_of_reach::check(build, locator));
    diagnostics.extend(duplicates::check(build, locator));
    diagnostics
}

/// Whether a shared library exports only those symbols of the unit that its source marks.
fn hides_symbols(unit: &Unit) -> bool {
    unit.command.as_ref().is_some_and(|command| command.flags.args.iter().any(|flag| flag == HIDING_FLAG))
}
