//! A `.pcm` whose source is no longer where it was when the BMI was built.
//!
//! Clang opens that source by its recorded path for an importer's debug information and messages, and Clang 16 does
//! so for every import. So a BMI in a tree that has moved may be up to date and yet unusable.

use std::path::Path;

use super::inputs::State;
use crate::build_model::Build;
use crate::build_model::path_map::BuildLocation;
use crate::compiler::clang;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::UnitId;
use crate::settings::Format;
use crate::unit::Unit;
use crate::util::Set;

/// The BMIs in `to_rebuild` have been reported for another cause.
pub(super) fn check(build: &Build<'_>, states: &[State], to_rebuild: &Set<UnitId>) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    for id in build.bmis().ids().filter(|id| !to_rebuild.contains(id)) {
        let bmi = build.bmis().unit(id);
        let may_be_opened = bmi.format == Format::Pcm
            && !bmi.embeds_source()
            && states[id.index()].location != BuildLocation::InPlace;
        if let Some(source) =
            bmi.recorded_source().filter(|source| may_be_opened && !Path::new(source).exists())
        {
            let importers =
                build.nodes.importers(build.node_of(id)).map(|importer| build.nodes.unit(importer));
            diagnostics.push(report(
                bmi,
                source,
                &importers.filter(|importer| importer.command.is_some()).collect::<Vec<_>>(),
            ));
        }
    }
    diagnostics
}

/// Whether Clang will open the sources of the modules that a unit uses, even if it has nothing to say of them.
fn opens_sources(importer: &Unit) -> bool {
    let is_debug_level = |flag: &&String| {
        flag.strip_prefix("-g").is_some_and(|rest| {
            rest.len() <= 1 || ["gdb", "dwarf", "lldb", "line-"].iter().any(|kind| rest.starts_with(kind))
        })
    };
    let level = importer.command.iter().flat_map(|command| &command.flags.args).rfind(is_debug_level);
    level.is_some_and(|flag| flag != "-g0")
        || importer.settings.compiler_major().is_some_and(|major| major < 17)
}

/// Without a command that imports it, the BMI may well be checked on another machine than the one that uses it.
fn report(bmi: &Unit, source: &str, importers: &[&Unit]) -> Diagnostic {
    let (severity, importer) =
        match (importers.iter().find(|importer| opens_sources(importer)), importers.first()) {
            (Some(importer), _) => {
                (Severity::Error, Some((importer, "fails, since Clang opens the file for it")))
            }
            (None, Some(importer)) => (
                Severity::Warning,
                Some((importer, "fails with -g, or once Clang has a message about the module")),
            ),
            (None, None) => (Severity::Note, None),
        };

    let headline =
        format!("Clang may open the source of `{}` at {source}, where it no longer is", bmi.label());
    let mut diagnostic =
        Diagnostic::new(severity, Code::StaleSource, &bmi.path, headline).with_unit(bmi, "records that path");
    if let Some((importer, effect)) = importer {
        diagnostic = diagnostic.with_unit(importer, effect).with_outdated(&bmi.path);
    }
    diagnostic
        .with_cause("moved")
        .with_help(format!("build it again here; a BMI that is to be moved needs `{}`", clang::EMBED_SOURCES))
}
