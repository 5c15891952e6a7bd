//! Faults in the shape of the graph: missing and ambiguous imports, and cycles.

use std::path::Path;

use crate::build_model::{Build, Reason};
use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::graph::{Graph, Resolution, UnitId};
use crate::unit::{Import, Kind, Unit, near_name};
use crate::util::{Map, Set, counted, paths};

/// The names that all searches for a near name may compare between them.
const MAX_COMPARISONS: usize = 2_000_000;
const MAX_PROVIDERS_SHOWN: usize = 8;

/// Judges a graph whose imports were resolved by name, for a command that writes a build from it.
///
/// The scanner found the header of a source's header unit, and only a build can turn it into a unit.
/// So one without a provider is missing only if this `is_build`.
pub(crate) fn check(graph: &Graph<'_>, failures: &[Failure], is_build: bool) -> Vec<Diagnostic> {
    let mut missing = Missing { reports_header_units: is_build, ..Missing::new(graph.units(), failures) };
    let mut diagnostics = cycles(graph);
    diagnostics.extend(unresolved(graph, graph.ids(), &mut missing));
    diagnostics
}

pub(super) fn check_nodes(build: &Build<'_>) -> Vec<Diagnostic> {
    let mut diagnostics = cycles(&build.nodes);
    diagnostics.extend(unresolved(&build.nodes, build.nodes.ids(), &mut Missing::of_build(build)));
    diagnostics
}

/// Judges the imports of the BMIs that steps wrote, which may have been built against a file that is gone.
pub(super) fn check_outputs(build: &Build<'_>) -> Vec<Diagnostic> {
    unresolved(build.bmis(), build.outputs().map(|(bmi, _)| bmi), &mut Missing::of_build(build))
}

/// The imports of `importers` that have no provider, or more than one, or one that can't be exported.
fn unresolved<'a>(
    graph: &Graph<'a>,
    importers: impl Iterator<Item = UnitId>,
    missing: &mut Missing<'a>,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    for id in importers {
        let importer = graph.unit(id);
        for (import, resolution) in graph.imports(id) {
            diagnostics.extend(match resolution {
                Resolution::Found(provider) if import.reexported => {
                    no_interface(importer, import, graph.unit(*provider))
                }
                Resolution::Found(_) | Resolution::Unreachable(_) => None,
                Resolution::Missing => missing.report(importer, import),
                Resolution::Ambiguous(providers) => Some(ambiguous(graph, importer, import, providers)),
            });
        }
    }
    diagnostics
}

/// `export import :p` needs `export module m:p;`, and `module m:p;` will not do ([module.import]).
fn no_interface(importer: &Unit, import: &Import, provider: &Unit) -> Option<Diagnostic> {
    let is_fault = provider.kind == Kind::Partition && !provider.is_interface && !import.uncertain;
    let name = &import.name;

    // A BMI shows that its compiler has accepted the import.
    (is_fault && !importer.format.is_bmi()).then(|| {
        let headline = format!(
            "`{}` exports `{name}`, which no scanned unit provides as an interface",
            importer.label()
        );
        Diagnostic::at_import(Severity::Error, Code::MissingImport, importer, import, headline)
            .with_unit(provider, "is an implementation partition")
            .with_help(format!("declare it with `export module {name};`, or import it without `export`"))
    })
}

/// One diagnostic for each strongly connected component, with its shortest cycle.
pub(crate) fn cycles(graph: &Graph<'_>) -> Vec<Diagnostic> {
    let report = |component: Vec<UnitId>| {
        let cycle = graph.shortest_cycle(&component);
        let around = || cycle.iter().zip(cycle.iter().cycle().skip(1));
        let steps: Vec<(&Unit, &Import)> = around()
            .filter_map(|(&from, &to)| Some((graph.unit(from), graph.import_between(from, to)?)))
            .collect();
        let &(first, import) = steps.first()?;

        let names: Vec<_> = steps.iter().map(|(unit, _)| unit.label()).chain([first.label()]).collect();
        let is_certain = steps.iter().all(|(_, import)| !import.uncertain);
        let (severity, verb) =
            if is_certain { (Severity::Error, "import") } else { (Severity::Note, "may import") };
        let headline = format!("modules {verb} each other: {}", names.join(" -> "));
        let mut diagnostic = Diagnostic::at_import(severity, Code::Cycle, first, import, headline);
        for (unit, import) in steps {
            diagnostic = diagnostic.with_import(unit, import, format!("imports `{}`", import.name));
        }

        let mut help =
            "remove one of these imports, or move what they share into a module of its own".to_owned();
        if component.len() > cycle.len() {
            help += &format!("; {} in all depend on each other", counted(component.len(), "module"));
        }
        Some(diagnostic.with_help(help))
    };
    graph.cyclic_components().into_iter().filter_map(report).collect()
}

fn ambiguous(graph: &Graph<'_>, importer: &Unit, import: &Import, providers: &[UnitId]) -> Diagnostic {
    let name = &import.name;
    let count = providers.len();
    let headline = format!("`{}` imports `{name}`, which {count} different units provide", importer.label());
    let mut diagnostic =
        Diagnostic::at_import(Severity::Warning, Code::AmbiguousImport, importer, import, headline);
    for (index, &provider) in providers.iter().take(MAX_PROVIDERS_SHOWN).enumerate() {
        diagnostic = diagnostic.with_unit(graph.unit(provider), if index == 0 { "assumed" } else { "" });
    }
    diagnostic.with_cause(name).with_help("delete the one that is left over, or leave it out with --exclude")
}

/// The imports of `std` that neither the build nor the compiler can meet, for a command that writes the build.
pub(crate) fn missing_library(build: &Build<'_>) -> Vec<Diagnostic> {
    let imports = build
        .nodes
        .ids()
        .flat_map(|id| build.nodes.imports(id).map(move |(import, found)| (id, import, found)));
    let missing = imports.filter(|(_, _, found)| **found == Resolution::Missing);
    missing.filter_map(|(id, import, _)| absent_from_library(build.nodes.unit(id), import)).collect()
}

/// The finding for an import of the standard library that has no provider, if the compiler has no such module.
fn absent_from_library(importer: &Unit, import: &Import) -> Option<Diagnostic> {
    let command = importer.command.as_ref().filter(|_| import.is_absent_from_library && !import.uncertain)?;
    let (name, compiler) = (&import.name, &command.flags.compiler);

    // A step that the commands don't show may yet put a BMI where this one looks.
    let modules = &command.modules;
    let has_own_mapper =
        modules.mapper.is_some() && !modules.has_read_mapper && modules.generated_map.is_none();
    let has_place = modules.reference(name).is_some() || !modules.dirs.is_empty() || has_own_mapper;
    let severity = if has_place { Severity::Warning } else { Severity::Error };

    let headline = format!(
        "`{}` imports `{name}`, but the standard library of {compiler} has no such module",
        importer.label()
    );
    let help = "use a library that has it: libstdc++ from GCC 15 on, or libc++ from version 17 on with -stdlib=libc++; or include the headers";
    Some(
        Diagnostic::at_import(severity, Code::MissingImport, importer, import, headline)
            .with_cause(format!("{name} {compiler}"))
            .with_help(help),
    )
}

/// Words the reports of imports that have no provider.
struct Missing<'a> {
    units: &'a [Unit],
    /// The names, in lower case, that files which failed to scan were meant to provide.
    excused: Set<String>,
    /// The modules of which only a BMI is left over, with the reason for that.
    left_over: Map<&'a str, (&'a Unit, &'a Reason)>,
    reports_header_units: bool,
    /// A provider may have been left out of the scan.
    is_filtered: bool,
    near: Map<&'a str, Option<&'a str>>,
    /// The standard library's modules that have had their note.
    noted: Set<&'a str>,
}

impl<'a> Missing<'a> {
    fn new(units: &'a [Unit], failures: &[Failure]) -> Self {
        let mut excused = Set::default();
        for failure in failures.iter().filter(|failure| failure.diagnostic.severity == Severity::Error) {
            // Builds name a BMI after its module or its source, with `-` for a partition's colon.
            let stem = Path::new(failure.diagnostic.path.file_stem().unwrap_or_default());
            let is_source_name = matches!(&*paths::extension(stem), "ixx" | "cppm" | "cpp");
            let guess = if is_source_name { stem.with_extension("") } else { stem.to_owned() };
            let guess = guess.to_string_lossy().replace('-', ":");
            excused.insert(failure.provides.as_ref().unwrap_or(&guess).to_lowercase());
        }

        Self {
            units,
            excused,
            left_over: Map::default(),
            reports_header_units: false,
            is_filtered: false,
            near: Map::default(),
            noted: Set::default(),
        }
    }

    fn of_build(build: &'a Build<'a>) -> Self {
        let left_over =
            build.leftovers.iter().filter_map(|(bmi, reason)| Some((bmi.provides()?, (*bmi, reason))));
        Self {
            left_over: left_over.collect(),
            is_filtered: build.scanned.is_filtered,
            ..Self::new(build.nodes.units(), build.failures)
        }
    }

    fn report(&mut self, importer: &Unit, import: &'a Import) -> Option<Diagnostic> {
        let is_yet_to_be_built =
            import.is_header() && !importer.format.is_bmi() && !self.reports_header_units;
        if is_yet_to_be_built || self.excused.contains(&import.name.to_lowercase()) {
            return None;
        }

        let who = importer.label();
        let name = &import.name;
        if let Some(diagnostic) = absent_from_library(importer, import).filter(|_| !self.is_filtered) {
            return Some(diagnostic);
        }

        let (severity, headline, help) = if import.is_standard() {
            self.noted.insert(name).then_some(())?;
            let headline =
                format!("`{name}` is not among the scanned units, and is taken to come with the toolchain");
            (Severity::Note, headline, "add its BMI to the inputs to have it checked too".to_owned())
        } else if import.uncertain {
            let headline = format!("`{who}` may import `{name}`, which no scanned unit provides");
            let help = "give a compile database with -p to decide the condition around it";
            (Severity::Note, headline, help.to_owned())
        } else if import.is_header() {
            let headline =
                format!("`{who}` imports the header unit {name}, which is not among the scanned units");
            let help = "build the header unit, or add the folder of its BMI to the inputs";
            (Severity::Error, headline, help.to_owned())
        } else {
            let headline = format!("`{who}` imports `{name}`, which no scanned unit provides");
            (Severity::Error, headline, self.help_for_module(name))
        };

        let diagnostic = Diagnostic::at_import(severity, Code::MissingImport, importer, import, headline);
        Some(diagnostic.with_cause(name).with_help(help))
    }

    fn help_for_module(&mut self, name: &'a str) -> String {
        match self.left_over.get(name) {
            Some((bmi, Reason::Renamed(Some(new_name)))) => {
                format!(
                    "did you mean `{new_name}`? {} is only left over from before its source was changed",
                    bmi.place()
                )
            }
            Some((bmi, _)) => {
                format!(
                    "remove the import, or put `{name}` back into the build; {} is only left over",
                    bmi.place()
                )
            }
            None => match self.near(name) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("build `{name}`, or add the folder that holds it to the inputs"),
            },
        }
    }

    fn near(&mut self, name: &'a str) -> Option<&'a str> {
        if !self.near.contains_key(name) && self.near.len() * self.units.len() > MAX_COMPARISONS {
            return None;
        }
        *self.near.entry(name).or_insert_with(|| near_name(name, self.units))
    }
}
