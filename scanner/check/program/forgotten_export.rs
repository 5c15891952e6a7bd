//! `module m;` where `export module m;` was meant.
//!
//! Such a file is an implementation unit, which imports `m`. So it and all the importers of `m` miss one provider, and
//! the advice to build `m` would mislead.

use super::Program;
use super::traced_unit::TracedUnit;
use crate::compiler::clang;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::{Resolution, UnitId};
use crate::source::trace::words;
use crate::unit::{Import, Kind};
use crate::util::{Map, paths};

/// Puts one finding in the place of the `missing-import`s that such a file causes.
pub(super) fn check(program: &Program<'_>, diagnostics: &mut Vec<Diagnostic>) {
    let graph = &program.build.nodes;
    let mut causes: Map<&str, Option<Diagnostic>> = Map::default();
    for node in graph.ids().filter(|&node| graph.unit(node).kind == Kind::Implementation) {
        let unit = graph.unit(node);
        let is_own = |(import, found): &(&Import, &Resolution)| {
            **found == Resolution::Missing && Some(import.name()) == unit.module()
        };
        let Some((import, _)) = graph.imports(node).find(is_own).filter(|(import, _)| !import.uncertain)
        else {
            continue;
        };
        let name = &import.name;

        if is_meant_as_interface(program, node) {
            let headline = format!(
                "no unit provides `{name}`, because {} says `module {name};` without `export`",
                unit.place()
            );
            let diagnostic =
                Diagnostic::at_import(Severity::Error, Code::MissingImport, unit, import, headline)
                    .with_help(format!(
                        "write `export module {name};`; without `export` the file is an implementation unit"
                    ));
            // For a source in a file set, `unusable-provider` says the same.
            causes.entry(name).or_insert((!program.build.files(node).is_in_file_set).then_some(diagnostic));
        }
    }

    let is_explained = |found: &Diagnostic| {
        found.code == Code::MissingImport
            && found.import.as_deref().is_some_and(|name| causes.contains_key(name))
    };
    diagnostics.retain(|found| !is_explained(found));
    diagnostics.extend(causes.into_values().flatten());
}

fn is_meant_as_interface(program: &Program<'_>, node: UnitId) -> bool {
    let unit = program.build.nodes.unit(node);
    let exports = |traced: &TracedUnit<'_>| {
        let view = traced.view(traced.source);
        view.file.text().code(view).any(|(_, text)| words(text).any(|word| word == b"export"))
    };
    let extension = paths::extension(&unit.path);
    program.build.files(node).is_in_file_set
        || extension == "ixx"
        || clang::is_interface_extension(&extension)
        || program.traced(node).is_some_and(exports)
}
