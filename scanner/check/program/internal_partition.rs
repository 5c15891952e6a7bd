//! `internal-partition`: an interface imports a partition that is no interface ([module.reach]/2).
//!
//! Its declarations need not be reachable for the module's importers. GCC lets them be, and Clang does not.

use super::Program;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::unit::Kind;

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let graph = &program.build.nodes;
    let mut diagnostics = Vec::new();
    for node in graph.ids().filter(|&node| graph.unit(node).is_interface) {
        let importer = graph.unit(node);
        for (import, provider) in graph.reached(node) {
            // An `export import` of one is a `missing-import`.
            let provider = graph.unit(provider);
            if provider.kind != Kind::Partition || provider.is_interface || import.reexported {
                continue;
            }

            let name = &import.name;
            let headline = format!(
                "the interface `{}` imports the internal partition `{name}`, whose definitions Clang keeps from the module's importers",
                importer.label()
            );
            let help = format!(
                "declare it with `export module {name};` and export it from the primary interface, or import it only in implementation units"
            );
            diagnostics.push(
                Diagnostic::at_import(Severity::Warning, Code::InternalPartition, importer, import, headline)
                    .with_unit(provider, "is declared without `export`")
                    .with_cause(name)
                    .with_help(help),
            );
        }
    }
    diagnostics
}
