//! `unordered-import`: an importer that the build may start before its provider has run.

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Unordered};
use crate::diagnostic::{Code, Diagnostic, Severity};

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let report = |found: &Unordered| {
        let importer = build.nodes.unit(found.importer);
        let import = &importer.imports[found.import];
        let manifest = locator.show(&found.manifest);
        let headline = format!(
            "nothing in {manifest} puts `{}` after `{}`, which it imports, so a clean build passes or fails by luck",
            importer.label(),
            import.name
        );
        let help = format!(
            "add `| {}` to the edge of {}, or have `modscan ninja -p` write the edges",
            found.provider_output, found.importer_output
        );
        Diagnostic::at_import(Severity::Warning, Code::UnorderedImport, importer, import, headline)
            .with_import(importer, import, format!("is compiled to {}", found.importer_output))
            .with_unit(build.nodes.unit(found.provider), format!("is compiled to {}", found.provider_output))
            .with_cause(manifest)
            .with_help(help)
    };
    build.unordered.iter().map(report).collect()
}
