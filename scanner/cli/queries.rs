//! `why` and `affected`.

use std::path::PathBuf;

use super::args::TextOrJson;
use super::model::load_build;
use super::{Outcome, args, changed, console};
use crate::bmi::Depth;
use crate::build_model::Build;
use crate::build_model::Needs;
use crate::build_model::path_map::Locator;
use crate::check::freshness::affected;
use crate::context::Context;
use crate::emit;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::report::text::escape_controls;
use crate::unit::{Import, Unit, near_name};
use crate::util::{Set, counted, paths, suggest};

/// The nodes that provide the module `name`, or else those whose source or BMI it names.
pub(super) fn find(build: &Build<'_>, name: &str) -> Result<Vec<UnitId>> {
    let graph = &build.nodes;
    let select = |test: &dyn Fn(&Unit) -> bool| {
        let passes =
            |&id: &UnitId| test(graph.unit(id)) || build.bmis_of(id).any(|bmi| test(build.bmis().unit(bmi)));
        Some(graph.ids().filter(passes).collect::<Vec<_>>()).filter(|ids| !ids.is_empty())
    };

    let here = paths::current_dir();
    let file = paths::resolve(&here, name.as_ref());
    let tail = paths::fold(name);
    let is_tail = |unit: &Unit| {
        paths::ends_in(&paths::fold(&paths::show(&unit.path)), &tail)
            || unit.source.as_ref().is_some_and(|source| paths::ends_in(&paths::fold(source), &tail))
    };
    let found = select(&|unit| unit.provides() == Some(name))
        .or_else(|| select(&|unit| paths::resolve(&here, &unit.path) == file))
        .or_else(|| select(&is_tail));

    found.ok_or_else(|| {
        Error::new(format!("no scanned unit is called `{name}`{}", suggestion(graph.units(), name)))
    })
}

/// Ends a message about `name` with the partition, module or file that may have been meant, if there is one.
fn suggestion(units: &[Unit], name: &str) -> String {
    let partition = format!(":{}", name.trim_start_matches(':'));
    let as_partition =
        units.iter().filter_map(Unit::provides).find(|provided| provided.ends_with(&partition));
    let files: Vec<_> = units.iter().map(|unit| paths::show(&unit.path)).collect();
    let near_file = || suggest::nearest(name, files.iter().map(|file| &**file));

    let near = as_partition.or_else(|| near_name(name, units)).or_else(near_file);
    near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
}

pub(super) fn why(args: args::Why, context: &Context<'_>) -> Result<Outcome> {
    let build =
        load_build(&args.input.into(), Needs::new(Depth::Imports), &Locator::new(None, &[]), context)?;
    let graph = &build.nodes;

    let starts = find(&build, &args.importer)?;
    // What is imported need not have been scanned, as `std` seldom is.
    let found = find(&build, &args.imported);
    let goals: Set<UnitId> = found.iter().flatten().copied().collect();
    let last_import = |id: UnitId| {
        let mut imports = graph.imports(id);
        imports.find_map(|(import, resolution)| match resolution.provider() {
            Some(provider) => goals.contains(&provider).then_some(import),
            None => (import.name == args.imported || import.target() == args.imported).then_some(import),
        })
    };

    let Some(path) = graph.shortest_path(&starts, |id| last_import(id).is_some()) else {
        if graph.units().iter().any(Unit::has_unread_imports) {
            console::eprint(
                "no chain of imports was found, but one may lead through those that are unread\n",
            );
            return Ok(Outcome::Errors);
        }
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
    console::emit(args.output.output.as_deref(), &format!("{}\n{lines}", escape_controls(&chain)))?;
    Ok(Outcome::unless(build.has_failures()))
}

pub(super) fn affected(mut args: args::Affected, context: &Context<'_>) -> Result<Outcome> {
    let locator = args.sources.locator()?;

    // `--changed` takes every word after it, so the folders among them are the input.
    let (dirs, mut changed): (Vec<_>, Vec<_>) =
        args.changed.into_iter().map(without_line_end).partition(|path| path.is_dir());
    if changed.is_empty() && args.since.is_none() {
        return Err(Error::new("--changed names only folders; give the files that changed"));
    }
    args.input.paths.extend(dirs);

    // The typed paths come first. A list from a tool is expected to hold files that no unit reads.
    let reads_stdin = changed.iter().any(|path| path == "-");
    changed.retain(|path| path != "-");
    let typed = changed.len();
    if reads_stdin {
        changed.extend(changed::from_stdin()?);
    }
    if let Some(revision) = &args.since {
        changed.extend(changed::since(revision)?);
    }

    let needs = Needs { headers: true, ..Needs::new(Depth::Inputs) };
    let build = load_build(&args.input.into(), needs, &locator, context)?;
    let mut result = affected::affected(&build, &changed, &[], &locator);
    let (mistyped, unread): (Vec<usize>, Vec<usize>) =
        result.unmatched.iter().partition(|&&index| index < typed);
    if let Some(&first) = unread.first() {
        console::eprint_note(&format!(
            "no scanned unit is built from {} of the {}, such as {}",
            unread.len(),
            counted(changed.len(), "changed file"),
            paths::show(&changed[first])
        ));
    }
    let named = name_unmatched(&build, mistyped.into_iter().map(|index| &changed[index]));
    if !named.is_empty() {
        result = affected::affected(&build, &changed, &named, &locator);
    }

    let units = result.nodes.into_iter().map(|id| build.nodes.unit(id));
    let line = |unit: &Unit| match unit.provides() {
        Some(name) => format!("{}\t{}\n", escape_controls(&unit.place()), escape_controls(name)),
        None => format!("{}\n", escape_controls(&unit.place())),
    };
    let text = match args.output.format(args.format) {
        TextOrJson::Text => units.map(line).collect(),
        TextOrJson::Json => emit::units::render(&units.cloned().collect::<Vec<_>>(), false),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(build.has_failures()))
}

/// A list of files that was saved on Windows leaves a carriage return on each.
fn without_line_end(path: PathBuf) -> PathBuf {
    path.to_str().and_then(|text| text.strip_suffix('\r')).map_or_else(|| path.clone(), PathBuf::from)
}

/// Takes each word that is no file as `why` would, and tells of those that match nothing at all.
fn name_unmatched<'p>(build: &Build<'_>, unmatched: impl Iterator<Item = &'p PathBuf>) -> Vec<UnitId> {
    const MAX_SHOWN: usize = 5;
    let mut named = Vec::new();
    let mut unknown = Vec::new();

    for path in unmatched {
        // A path with a folder means that very file, which may have been deleted.
        let is_name = !path.exists() && path.components().count() == 1;
        match is_name.then(|| find(build, &paths::show(path))) {
            Some(Ok(nodes)) => named.extend(nodes),
            _ => unknown.push(path),
        }
    }

    for path in unknown.iter().take(MAX_SHOWN) {
        let shown = paths::show(path);
        console::eprint_note(&match path.exists() {
            true => format!("no scanned unit is built from {shown}"),
            false => format!(
                "{shown} matches no file and no scanned unit{}",
                suggestion(build.nodes.units(), &shown)
            ),
        });
    }
    if unknown.len() > MAX_SHOWN {
        console::eprint_note(&format!(
            "{} more of the changed files match no scanned unit",
            unknown.len() - MAX_SHOWN
        ));
    }
    named
}
