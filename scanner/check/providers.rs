//! `unusable-provider`: a command or a file set that gives no BMI, and a file that is imported but is none.

use std::path::{Path, PathBuf};

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Obstacle};
use crate::compiler::Unusable;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::{Resolution, UnitId};
use crate::settings::Compiler;
use crate::unit::{Kind, Unit};
use crate::util::{Map, Set, counted};

/// Adds the findings to `diagnostics`, and takes out the notes on the files that they are about.
pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>, diagnostics: &mut Vec<Diagnostic>) {
    let mut explained: Set<&Path> = Set::default();
    for node in build.nodes.ids() {
        diagnostics.extend(file_set_without_module(build, node));
        if let Some(diagnostic) = command_without_bmi(build, node) {
            diagnostics.push(diagnostic);
            explained.extend(build.files(node).bmis.iter().map(|bmi| &**bmi));
        }
    }

    diagnostics.extend(misnamed_in_manifests(build, locator));

    let mut imported: Vec<&Path> = Vec::new();
    for found in &build.unreachable {
        if let Obstacle::NotABmi { path } = &found.obstacle
            && !explained.contains(&**path)
        {
            imported.push(path);
            let importer = build.nodes.unit(found.importer);
            let import = &importer.imports[found.import];
            let shown = locator.show(path);
            let headline = format!(
                "`{}` imports `{}`, and its command leads to {shown}, which is no BMI",
                importer.label(),
                import.name
            );
            let help =
                format!("give the command the module's BMI, or correct the command that writes {shown}");
            let diagnostic =
                Diagnostic::at_import(Severity::Error, Code::UnusableProvider, importer, import, headline);
            diagnostics.push(diagnostic.with_cause(shown).with_help(help));
        }
    }

    explained.extend(imported);
    diagnostics.retain(|note| note.code != Code::NotABmi || !explained.contains(&*locator.real(&note.path)));
}

/// CMake stops at such a source with "does not provide a module interface unit or partition".
fn file_set_without_module(build: &Build<'_>, node: UnitId) -> Option<Diagnostic> {
    let unit = build.nodes.unit(node);
    if !build.files(node).is_in_file_set || unit.provides().is_some() || unit.ignored_directive.is_some() {
        return None;
    }

    let (what, otherwise) = match unit.kind {
        Kind::Implementation => {
            ("is an implementation unit", "add the `export` if it is meant as the interface")
        }
        _ => ("declares no module under these flags", "make sure that its `export module` line is reached"),
    };
    let headline = format!("{} is in a CXX_MODULES file set, but {what}", unit.place());
    let help = format!("list it among the target's plain sources, or {otherwise}");
    Some(Diagnostic::new(Severity::Error, Code::UnusableProvider, &unit.path, headline).with_help(help))
}

/// The sources of packages that do not provide the module which their manifest promises.
fn misnamed_in_manifests(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let modules = &build.scanned.installed.modules;
    let promised: Map<PathBuf, &str> =
        modules.iter().map(|(source, name)| (locator.real(source), &**name)).collect();
    let judge = |node: UnitId| {
        let unit = build.nodes.unit(node);
        let name = *promised.get(build.files(node).source.as_ref()?)?;
        let what = match unit.provides() {
            Some(provided) if provided != name => format!("provides `{provided}`"),
            // Without a command, the declaration may stand under a condition that holds in a real build.
            None if unit.command.is_some() && unit.ignored_directive.is_none() => {
                "provides no module under these flags".to_owned()
            }
            _ => return None,
        };
        let headline = format!("a manifest gives {} as the source of `{name}`, but it {what}", unit.place());
        let help = "correct the manifest's `logical-name`, or give it the definitions that the source needs";
        Some(Diagnostic::new(Severity::Error, Code::UnusableProvider, &unit.path, headline).with_help(help))
    };
    build.nodes.ids().filter(|_| !promised.is_empty()).filter_map(judge).collect()
}

fn command_without_bmi(build: &Build<'_>, node: UnitId) -> Option<Diagnostic> {
    let (unit, files) = (build.nodes.unit(node), build.files(node));
    let command = unit.command.as_ref().filter(|command| !command.flags.is_frontend())?;
    let name = unit.provides().filter(|_| files.is_verbatim && !unit.is_header())?;

    // A build tool may add the flags that place a BMI. It then adds those of the importers too, or writes their mapper.
    let is_complete = |importer: UnitId| {
        let has_mapper =
            build.nodes.unit(importer).command.as_ref().is_some_and(|own| own.modules.mapper.is_some());
        build.files(importer).is_verbatim && build.files(importer).has_module_flags && !has_mapper
    };
    if !files.is_concrete && (build.has_make_fragment || !build.nodes.importers(node).any(is_complete)) {
        return None;
    }

    // A flag that places a BMI may be given to every source, and does no harm where nobody needs one.
    let is_imported = build.nodes.importers(node).next().is_some();
    if !is_imported && !command.modules.is_bmi_only {
        return None;
    }

    let Unusable { reason, cure } = if command.flags.args.iter().any(|word| word == "-fsyntax-only") {
        Unusable { reason: "it has -fsyntax-only".to_owned(), cure: "remove -fsyntax-only".to_owned() }
    } else {
        unit.compiler()?
            .rules()
            .unusable(&command.with_modules(&command.modules), unit.settings.compiler_major()?)?
    };
    let headline = format!("the command of {} writes no BMI of `{name}`, because {reason}", unit.place());
    Some(
        Diagnostic::new(Severity::Error, Code::UnusableProvider, &unit.path, headline)
            .with_cause(reason)
            .with_help(cure),
    )
}

/// The note for a build in which no command has a module flag, and how many importers it leaves unjudged.
///
/// Such a database is right if `modscan ninja` or the Make fragment is to add the flags. It is wrong if the build
/// tool knows nothing of modules, and the commands alone can't tell which.
pub(super) fn without_module_flags(build: &Build<'_>) -> Option<(Diagnostic, usize)> {
    let is_own = |unit: &Unit| unit.command.is_some() && !unit.is_library();
    let commands = build.nodes.ids().filter(|&node| is_own(build.nodes.unit(node)));
    let commands: Vec<UnitId> = commands.collect();
    if build.has_make_fragment || commands.iter().any(|&node| build.files(node).has_module_flags) {
        return None;
    }

    // cl.exe needs no flag to find a BMI in its own folder.
    let needs_flag = |&node: &UnitId| {
        let is_found =
            |(_, found): (_, &Resolution)| matches!(found, Resolution::Found(_) | Resolution::Ambiguous(_));
        build.nodes.unit(node).compiler() != Some(Compiler::Msvc) && build.nodes.imports(node).any(is_found)
    };
    let importers: Vec<UnitId> = commands.into_iter().filter(needs_flag).collect();
    let first = build.nodes.unit(*importers.first()?);

    let headline = format!(
        "no command has a module flag, so the imports of {} could not be judged",
        counted(importers.len(), "unit")
    );
    let help = "if the build runs the commands as they stand, the compiler will find no module; `modscan ninja -p` and `modscan scan --format make` add the flags";
    Some((
        Diagnostic::new(Severity::Note, Code::Unverified, &first.path, headline).with_help(help),
        importers.len(),
    ))
}
