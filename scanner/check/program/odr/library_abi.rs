//! The macros that change the types of the standard library, where a source or a header defines them.
//!
//! The library's headers are not compared token by token, since most of their differences are harmless by design. A
//! difference between two commands is an `option-mismatch`.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::find_clash;
use crate::check::compat::side::library_abi_flag;
use crate::check::program::traced_unit::TracedUnit;
use crate::check::program::{Program, container_header, show};
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::UnitId;
use crate::source::trace::{Definition, Origin};

fn changes_abi(name: &[u8], body: &[u8]) -> bool {
    library_abi_flag(name, body).is_some()
}

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let views = program.views.all().filter(|(_, view)| view.origin == Origin::Project);
    let definitions =
        views.flat_map(|(_, view)| view.definitions()).filter(|(name, body, _)| changes_abi(name, body));
    let names: BTreeSet<&[u8]> = definitions.map(|(name, ..)| name).collect();
    names.into_iter().filter_map(|name| judge(program, name)).collect()
}

fn judge(program: &Program<'_>, name: &[u8]) -> Option<Diagnostic> {
    let setting = |traced: &TracedUnit<'_>| {
        traced.library_settings().get(name).filter(|own| changes_abi(name, own.body)).map(|own| own.place)
    };
    let has_containers = |traced: &&TracedUnit<'_>| {
        (0..traced.reads.len()).any(|read| container_header(traced.view(read)).is_some())
    };
    let label = |traced: &TracedUnit<'_>| (traced.node, u64::from(setting(traced).is_some()));
    let labelled: Vec<(UnitId, u64)> =
        program.traced.par_iter().flatten().filter(has_containers).map(label).collect();

    let [ours, theirs] = find_clash(program, &labelled)?.sides.map(|node| program.traced(node));
    let sides = [ours?, theirs?];
    let definitions: [Option<Definition<'_>>; 2] =
        sides.map(|side| side.library_settings().get(name).copied());
    let (setter, place) = sides.iter().find_map(|side| Some((side, setting(side)?)))?;
    if setter.view(place.read).origin != Origin::Project {
        return None;
    }

    let name = show(name);
    let [first, second] = sides.map(|side| side.unit.label());
    let headline = format!(
        "`{first}` and `{second}` see the types of the standard library in two ways, because `{name}` differs"
    );
    let mut diagnostic =
        Diagnostic::at(Severity::Warning, Code::OdrMismatch, &setter.location(place), headline);
    for (side, definition) in sides.iter().zip(&definitions) {
        let container = (0..side.reads.len()).find(|&read| container_header(side.view(read)).is_some())?;
        diagnostic = diagnostic.with_line(
            side.unit,
            &side.origin_of(container),
            side.describe(&name, definition.as_ref()),
        );
    }
    let help = format!("define `{name}` in the command of every unit of the program, or in none");
    Some(diagnostic.with_cause(&*name).about(Subject::Macro(name.into_owned())).with_help(help))
}
