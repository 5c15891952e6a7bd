//! Points the findings about BMIs at their sources, which is what a CI service can show.

use std::path::{Path, PathBuf};

use crate::build_model::path_map::{FileLookup, Locator};
use crate::build_model::{Build, Writer};
use crate::diagnostic::{Diagnostic, Subject};
use crate::graph::UnitId;
use crate::unit::{Location, Unit};
use crate::util::{Map, Set, files, paths};

/// Gives each diagnostic about a BMI the place in that BMI's source, where the source can be found.
pub(crate) fn in_sources(diagnostics: &mut [Diagnostic], build: &Build<'_>, locator: &Locator<'_>) {
    let bmis = build.bmis().units().iter().chain(build.leftovers.iter().map(|(bmi, _)| *bmi));
    let by_path: Map<&Path, &Unit> = bmis.map(|bmi| (&*bmi.path, bmi)).collect();

    for diagnostic in diagnostics.iter_mut().filter(|diagnostic| diagnostic.source.is_none()) {
        let Some(bmi) = by_path.get(&*diagnostic.path) else { continue };
        let FileLookup::At(source) = locator.source_of(bmi) else { continue };

        let text = files::read_text(&source).unwrap_or_default();
        let of_import = diagnostic.import.as_deref().and_then(|name| directive_line(&text, "import", name));
        let line = of_import.or_else(|| directive_line(&text, "module", bmi.provides()?));
        let file = paths::shorten(locator.real_here(), &source).into();
        diagnostic.source = Some(Location { file, line: line.unwrap_or(1) });
    }
}

/// The number of the first line that has `keyword` and then `name`, which is a module's or a header's.
fn directive_line(text: &str, keyword: &str, name: &str) -> Option<u32> {
    let partition = name.find(':').map(|colon| &name[colon..]);
    let names_it = |line: &str| {
        let line = line.trim_start();
        let rest = line.strip_prefix("export").unwrap_or(line).trim_start().strip_prefix(keyword)?;
        let written: String = rest.split([';', '[']).next()?.split_whitespace().collect();

        let header = written.strip_prefix(['<', '"']).map(|header| header.trim_end_matches(['>', '"']));
        let is_header = header
            .is_some_and(|header| paths::last_name(header).eq_ignore_ascii_case(paths::last_name(name)));
        Some(written == name || Some(&*written) == partition || is_header)
    };

    let index = text.lines().position(|line| names_it(line) == Some(true))?;
    u32::try_from(index + 1).ok()
}

/// Moves each diagnostic about a step's BMI to that step's source, which stands for both in the graph. One about a
/// header goes to the unit that read it.
pub(crate) fn at_nodes(diagnostics: &mut [Diagnostic], build: &Build<'_>) {
    let source_of = |(bmi, writer): (UnitId, Writer)| {
        (&*build.bmis().unit(bmi).path, &build.nodes.unit(writer.node).path)
    };
    let sources: Map<&Path, &PathBuf> = build.outputs().map(source_of).collect();

    let nodes: Set<&Path> = build.nodes.units().iter().map(Unit::path).collect();

    for diagnostic in diagnostics {
        let unit = diagnostic.subjects.iter().find_map(|subject| match subject {
            Subject::Unit(path) => Some(path),
            _ => None,
        });
        if let Some(unit) = unit.filter(|_| !nodes.contains(&*diagnostic.path)) {
            diagnostic.path = unit.clone();
            diagnostic.line = None;
        } else if let Some(&source) = sources.get(&*diagnostic.path) {
            diagnostic.path.clone_from(source);
        }
    }
}
