//! `why` and `affected`.

use super::args::UnitFormat;
use super::load::{build_graph, load, scan_options};
use super::{Outcome, args, console};
use crate::bmi::Depth;
use crate::check::freshness::path_map::Locator;
use crate::context::Context;
use crate::discover::{Implied, ScanOptions};
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::report::text::escape_controls;
use crate::source::Headers;
use crate::unit::{Import, Unit, near_name};
use crate::util::{Set, paths};
use crate::{check, emit};

/// The units that provide the module `name`, or else those whose file or source it names.
pub(super) fn find(graph: &Graph<'_>, name: &str) -> Result<Vec<UnitId>> {
    let select = |test: &dyn Fn(&Unit) -> bool| {
        Some(graph.ids().filter(|&id| test(graph.unit(id))).collect::<Vec<_>>()).filter(|ids| !ids.is_empty())
    };
    let (here, tail) = (paths::current_dir(), paths::fold(name));
    let file = paths::resolve(&here, name.as_ref());
    let is_tail = |unit: &Unit| {
        paths::ends_in(&paths::fold(&paths::show(&unit.path)), &tail)
            || unit.source.as_ref().is_some_and(|source| paths::ends_in(&paths::fold(source), &tail))
    };
    let found = select(&|unit| unit.provides() == Some(name))
        .or_else(|| select(&|unit| paths::resolve(&here, &unit.path) == file))
        .or_else(|| select(&is_tail));
    found.ok_or_else(|| {
        let near = near_name(name, graph.units());
        let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        Error::new(format!("no scanned unit is called `{name}`{hint}"))
    })
}

pub(super) fn why(args: args::Why, context: &Context<'_>) -> Result<Outcome> {
    let monitor = context.monitor;
    let scanned = load(&args.input.into(), scan_options(Implied::Add), context)?;
    let graph = build_graph(&scanned, monitor);
    let starts = find(&graph, &args.importer)?;
    // What is imported need not have been scanned, as `std` seldom is.
    let found = find(&graph, &args.imported);
    let goals: Set<UnitId> = found.iter().flatten().copied().collect();
    let last_import = |id: UnitId| {
        let mut imports = graph.imports(id);
        imports.find_map(|(import, resolution)| match resolution.provider() {
            Some(provider) => goals.contains(&provider).then_some(import),
            None => (import.name == args.imported || import.target() == args.imported).then_some(import),
        })
    };
    let Some(path) = graph.shortest_path(&starts, |id| last_import(id).is_some()) else {
        if graph.ids().all(|id| last_import(id).is_none()) {
            found?;
        }
        console::eprint(&format!(
            "`{}` does not import `{}`, directly or through others\n",
            escape_controls(&args.importer),
            escape_controls(&args.imported)
        ));
        return Ok(Outcome::Errors);
    };
    let import_at = |step: usize| match path.get(step + 1) {
        Some(&next) => graph.import_between(path[step], next),
        None => last_import(path[step]),
    };
    let steps: Vec<(&Unit, &Import)> =
        (0..path.len()).filter_map(|step| Some((graph.unit(path[step]), import_at(step)?))).collect();
    let mut chain = steps.first().map(|(unit, _)| unit.label().into_owned()).unwrap_or_default();
    let mut lines = String::new();
    for (unit, import) in steps {
        let place = import.location.as_ref().map_or_else(|| unit.place().into_owned(), ToString::to_string);
        let verb = if import.reexported { "re-exports" } else { "imports" };
        let doubt = if import.uncertain { " (uncertain)" } else { "" };
        chain += &format!(" -> {}", import.name);
        lines += &format!("  {}: {verb} {}{doubt}\n", escape_controls(&place), escape_controls(&import.name));
    }
    console::emit(None, &format!("{}\n{lines}", escape_controls(&chain)))?;
    Ok(Outcome::unless(scanned.has_errors()))
}

pub(super) fn affected(mut args: args::Affected, context: &Context<'_>) -> Result<Outcome> {
    let monitor = context.monitor;
    args.sources.verify()?;
    // `--changed` takes every word after it, so the folders among them are the input.
    let (dirs, changed): (Vec<_>, Vec<_>) = args.changed.into_iter().partition(|path| path.is_dir());
    if changed.is_empty() {
        return Err(Error::new("--changed names only folders; give the files that changed"));
    }
    args.input.paths.extend(dirs);
    let mut scan_options = ScanOptions { depth: Depth::Inputs, ..scan_options(Implied::Add) };
    scan_options.source.headers = Headers::Always;
    let scanned = load(&args.input.into(), scan_options, context)?;
    let graph = build_graph(&scanned, monitor);
    let locator = Locator::new(args.sources.source_root.as_deref(), &args.sources.map_path);
    let units =
        check::freshness::affected::affected(&graph, &changed, &locator).into_iter().map(|id| graph.unit(id));
    let line = |unit: &Unit| match unit.provides() {
        Some(name) => format!("{}\t{}\n", escape_controls(&unit.place()), escape_controls(name)),
        None => format!("{}\n", escape_controls(&unit.place())),
    };
    let text = match args.format {
        UnitFormat::Text => units.map(line).collect(),
        UnitFormat::Json => emit::units::render(&units.cloned().collect::<Vec<_>>(), false),
    };
    console::emit(None, &text)?;
    Ok(Outcome::unless(scanned.has_errors()))
}
