//! Words what the build model found: imports out of reach, BMIs that are gone, and leftovers.

use std::path::Path;

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, MissingBmi, Obstacle, Reason, Unreachable};
use crate::command;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::paths;
use crate::util::quoting::Quoting;

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let reporter = Reporter { build, locator };
    // `providers` tells of the files that are no BMIs.
    let unreachable = build
        .unreachable
        .iter()
        .filter(|found| !matches!(found.obstacle, Obstacle::NotABmi { .. }))
        .map(|found| reporter.unreachable(found));
    let missing = build.missing_bmis.iter().map(|found| reporter.missing_bmi(found));
    let leftovers = build.leftovers.iter().map(|(bmi, reason)| reporter.leftover(bmi, reason));
    unreachable.chain(missing).chain(leftovers).collect()
}

struct Reporter<'a> {
    build: &'a Build<'a>,
    locator: &'a Locator<'a>,
}

impl Reporter<'_> {
    fn unreachable(&self, found: &Unreachable) -> Diagnostic {
        let importer = self.build.nodes.unit(found.importer);
        let import = &importer.imports[found.import];
        let provider = found.provider.map(|provider| self.build.nodes.unit(provider));

        let needed = provider.filter(|_| found.is_indirect).and_then(Unit::provides);
        let name = needed.unwrap_or(&import.name);
        let through = needed.map(|name| format!(", and through it `{name}`")).unwrap_or_default();
        let but = match &found.obstacle {
            Obstacle::OtherModule { path, holds } => {
                format!("its command leads to {}, which holds `{holds}`", self.locator.show(path))
            }
            _ => format!("its command leads to no BMI of `{name}`"),
        };
        let headline = format!("`{}` imports `{}`{through}, but {but}", importer.label(), import.name);

        let looks_for = match &found.obstacle {
            Obstacle::NoFlag { tried: Some(tried), .. } => format!("looks for {}", self.locator.show(tried)),
            _ => String::new(),
        };
        let mut diagnostic =
            Diagnostic::at_import(Severity::Error, Code::UnreachableImport, importer, import, headline)
                .with_import(importer, import, looks_for);
        if let Some(provider) = provider {
            diagnostic = diagnostic.with_unit(provider, "provides it");
        }

        let help = self.cure(&found.obstacle, importer, name, import.is_header());
        diagnostic.with_cause(format!("{name} {help}")).with_help(help)
    }

    /// What lets `importer` reach the module or header unit `name`.
    fn cure(&self, obstacle: &Obstacle, importer: &Unit, name: &str, is_header: bool) -> String {
        let target =
            |name: &Option<String>| name.as_ref().map_or("its target".to_owned(), |name| format!("`{name}`"));
        match obstacle {
            Obstacle::NotLinked { target: Some(target), library: Some(library) } => {
                format!("link the library: target_link_libraries({target} PRIVATE {library})")
            }
            Obstacle::NotLinked { .. } => {
                format!("link the importer's target to the library that has `{name}`")
            }
            Obstacle::Private { library } => {
                format!(
                    "make the CXX_MODULES file set of {} PUBLIC, since a public module or another target imports from it",
                    target(library)
                )
            }
            Obstacle::NotScanned { target: name } => format!(
                "turn on scanning for {}: set CXX_SCAN_FOR_MODULES on it, or require CMake 3.28 and C++20 (policy CMP0155)",
                target(name)
            ),
            Obstacle::NotInFileSet => format!(
                "add the source of `{name}` to a FILE_SET CXX_MODULES of a target that the importer links"
            ),
            Obstacle::NoStandardModule => {
                "have CMake build it: set CXX_MODULE_STD on the importer's target".to_owned()
            }
            Obstacle::OtherModule { path, .. } | Obstacle::NotABmi { path } => {
                format!(
                    "give the command the BMI of `{name}`, or build `{name}` into {} again",
                    self.locator.show(path)
                )
            }
            Obstacle::NoFlag { compiler, bmi, .. } => flag_cure(*compiler, importer, name, bmi, is_header),
        }
    }

    fn missing_bmi(&self, found: &MissingBmi) -> Diagnostic {
        let unit = self.build.nodes.unit(found.node);
        let headline = format!(
            "{}, the BMI of `{}`, is gone, though its object file is there",
            self.locator.show(&found.bmi),
            unit.label()
        );

        let launcher = self.build.launcher(found.node).into_iter().find(|word| command::is_launcher(word));
        let cache =
            launcher.map_or_else(|| "a compiler cache".to_owned(), |word| command::program_name(&word));
        Diagnostic::new(Severity::Error, Code::MissingBmi, &unit.path, headline)
            .with_unit(unit, format!("was compiled to {}", self.locator.show(&found.object)))
            .with_cause("")
            .with_outdated(&found.object)
.with_help(format!("delete the object file, so that the build compiles the module again; {cache} may have restored the object alone"))
    }

    fn leftover(&self, bmi: &Unit, reason: &Reason) -> Diagnostic {
        let why = match reason {
            Reason::DeadInNinja(_) => "the build no longer makes it".to_owned(),
            Reason::UnneededCopy => {
                "CMake copied it for a target whose last build did not import it".to_owned()
            }
            Reason::Renamed(Some(name)) => format!("its source now provides `{name}`"),
            Reason::Renamed(None) => "its source no longer provides a module".to_owned(),
            Reason::SourceGone => "its source is gone, and the build no longer makes it".to_owned(),
            Reason::OldToolset => "the project now uses another toolset".to_owned(),
            Reason::Unused => "no command makes or imports it".to_owned(),
        };
        let help = match reason {
            Reason::DeadInNinja(dir) => {
                format!(
                    "remove it with `ninja -C {} -t cleandead`",
                    Quoting::HOST.quote(&self.locator.show(dir))
                )
            }
            Reason::UnneededCopy => "it does no harm, and `check --fix` deletes it".to_owned(),
            _ => "delete it, so that no compiler can pick it up".to_owned(),
        };

        let headline = format!("{}, a BMI of `{}`, is left over: {why}", bmi.place(), bmi.label());
        Diagnostic::new(Severity::Note, Code::Leftover, &bmi.path, headline)
            .with_outdated(&bmi.path)
            .with_cause(&help)
            .with_help(help)
    }
}

/// The flag that leads a command to `bmi`, with the path as seen from the command's folder.
fn flag_cure(compiler: Compiler, importer: &Unit, name: &str, bmi: &Path, is_header: bool) -> String {
    let Some(command) = &importer.command else { return String::new() };
    let bmi = paths::show(paths::shorten(&command.flags.directory, bmi));
    compiler.rules().cure(&command.with_modules(&command.modules), name, &bmi, is_header)
}
