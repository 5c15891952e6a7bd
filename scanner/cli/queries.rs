//! `why`, and the lookup of the unit that a user names.

use super::model::load_build;
use super::{Outcome, args, console};
use crate::bmi::Depth;
use crate::build_model::Build;
use crate::build_model::Needs;
use crate::build_model::path_map::Locator;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::report::text::escape_controls;
use crate::unit::{Import, Unit, near_name};
use crate::util::{Set, paths, suggest};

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
pub(super) fn suggestion(units: &[Unit], name: &str) -> String {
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
