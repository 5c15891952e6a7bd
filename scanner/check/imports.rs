//! Faults in the shape of the graph: missing and ambiguous imports, and cycles.

use std::path::Path;

use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::graph::{Graph, Resolution, UnitId};
use crate::unit::{Import, Unit, near_name};
use crate::util::{Map, Set, counted, paths};

/// The names that all searches for a near name may compare between them.
const MAX_COMPARISONS: usize = 2_000_000;
const MAX_PROVIDERS_SHOWN: usize = 8;

/// The scanner found the header of a source's header unit, and only a build can turn it into a unit.
/// So one without a provider is missing only if this `is_build`.
pub(crate) fn check(graph: &Graph<'_>, failures: &[Failure], is_build: bool) -> Vec<Diagnostic> {
    let mut diagnostics = cycles(graph);
    let mut missing = Missing::new(graph, failures);
    for id in graph.ids() {
        let importer = graph.unit(id);
        for (import, resolution) in graph.imports(id) {
            match resolution {
                Resolution::Found(_) => {}
                Resolution::Missing if import.is_header() && !importer.format.is_bmi() && !is_build => {}
                Resolution::Missing => diagnostics.extend(missing.report(importer, import)),
                Resolution::Ambiguous(providers) => {
                    diagnostics.push(ambiguous(graph, importer, import, providers))
                }
            }
        }
    }
    diagnostics
}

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
            help += &format!("; the knot has {} in all", counted(component.len(), "module"));
        }
        Some(diagnostic.with_help(help))
    };
    graph.cyclic_components().into_iter().filter_map(report).collect()
}

fn ambiguous(graph: &Graph<'_>, importer: &Unit, import: &Import, providers: &[UnitId]) -> Diagnostic {
    let (name, count) = (&import.name, providers.len());
    let headline = format!("`{}` imports `{name}`, which {count} different units provide", importer.label());
    let mut diagnostic =
        Diagnostic::at_import(Severity::Warning, Code::AmbiguousImport, importer, import, headline);
    for (index, &provider) in providers.iter().take(MAX_PROVIDERS_SHOWN).enumerate() {
        diagnostic = diagnostic.with_unit(graph.unit(provider), if index == 0 { "assumed" } else { "" });
    }
    diagnostic.with_help("delete the one that is left over, or leave it out with --exclude")
}

struct Missing<'a> {
    units: &'a [Unit],
    /// The names, in lower case, that files which failed to scan were meant to provide.
    excused: Set<String>,
    near: Map<&'a str, Option<&'a str>>,
    noted: Set<&'a str>,
}

impl<'a> Missing<'a> {
    fn new(graph: &Graph<'a>, failures: &[Failure]) -> Self {
        let mut excused = Set::default();
        for failure in failures.iter().filter(|failure| failure.diagnostic.severity == Severity::Error) {
            // Builds name a BMI after its module or its source, with `-` for a partition's colon.
            let stem = Path::new(failure.diagnostic.path.file_stem().unwrap_or_default());
            let is_source_name = matches!(&*paths::extension(stem), "ixx" | "cppm" | "cpp");
            let guess = if is_source_name { stem.with_extension("") } else { stem.to_owned() };
            let guess = guess.to_string_lossy().replace('-', ":");
            excused.insert(failure.provides.as_ref().unwrap_or(&guess).to_lowercase());
        }
        Self { units: graph.units(), excused, near: Map::default(), noted: Set::default() }
    }

    fn report(&mut self, importer: &Unit, import: &'a Import) -> Option<Diagnostic> {
        if self.excused.contains(&import.name.to_lowercase()) {
            return None;
        }
        let (who, name) = (importer.label(), &import.name);
        let (severity, headline, help) = if import.is_standard() {
            self.noted.insert(name).then_some(())?;
            let headline =
                format!("`{name}` is not among the scanned units, and is taken to come with the toolchain");
            (Severity::Note, headline, "add its BMI to the inputs to have it checked too".to_owned())
        } else if import.uncertain {
            let headline = format!("`{who}` may import `{name}`, which no scanned unit provides");
            (
                Severity::Note,
                headline,
                "give a compile database with -p to decide the condition around it".to_owned(),
            )
        } else if import.is_header() {
            let headline =
                format!("`{who}` imports the header unit {name}, which is not among the scanned units");
            (
                Severity::Error,
                headline,
                "build the header unit, or add the folder of its BMI to the inputs".to_owned(),
            )
        } else {
            let headline = format!("`{who}` imports `{name}`, which no scanned unit provides");
            let help = match self.near(name) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("build `{name}`, or add the folder that holds it to the inputs"),
            };
            (Severity::Error, headline, help)
        };
        Some(Diagnostic::at_import(severity, Code::MissingImport, importer, import, headline).with_help(help))
    }

    fn near(&mut self, name: &'a str) -> Option<&'a str> {
        if !self.near.contains_key(name) && self.near.len() * self.units.len() > MAX_COMPARISONS {
            return None;
        }
        *self.near.entry(name).or_insert_with(|| near_name(name, self.units))
    }
}
