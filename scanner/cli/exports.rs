//! `exports` and `who-exports`.

use std::path::PathBuf;

use clap::Args;
use rayon::prelude::*;

use super::args::{Input, Output, TextOrJson};
use super::console::eprint_note as note;
use super::interfaces::{Interfaces, note_unresolved, report_failures};
use super::{Outcome, console};
use crate::compiler_exports::Against;
use crate::context::Context;
use crate::discover::Request;
use crate::emit;
use crate::error::{Error, Result};
use crate::exports::search::{Answer, Pattern};
use crate::exports::{Catalog, Interface, Listings, Options, reexports, saved};
use crate::graph::{Graph, UnitId};
use crate::report::text::escape_controls;
use crate::unit::{Kind, Unit, is_standard_module};
use crate::util::glob::{Glob, Style};
use crate::util::{Set, counted};

#[derive(Debug, Args)]
pub(super) struct Exports {
    /// List all that importing NAME makes visible, through re-exports and partitions
    #[arg(long, value_name = "NAME")]
    pub(super) module: Option<String>,
    /// List what HEADER declares and the module does not export, and fail if there is any
    #[arg(long, value_name = "HEADER", num_args = 1.., requires = "module")]
    pub(super) against: Vec<PathBuf>,
    /// With --against, leave out the names and namespaces that match, as well as `detail`
    #[arg(long, value_name = "GLOB", requires = "against")]
    pub(super) ignore: Vec<String>,
    /// Add the public and protected members of classes, and the enumerators of scoped enums
    #[arg(long)]
    pub(super) members: bool,
    /// Add the macros of header units
    #[arg(long)]
    pub(super) macros: bool,
    /// Add what a header unit has from the files that it includes
    #[arg(long)]
    pub(super) all: bool,
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    pub(super) format: Option<TextOrJson>,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct WhoExports {
    /// A bare name, a qualified one or a glob, such as area, geo::area or 'geo::*'
    pub(super) name: String,
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    pub(super) format: Option<TextOrJson>,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
}

pub(super) fn exports(args: Exports, context: &Context<'_>) -> Result<Outcome> {
    let ignored =
        Glob::any_of(args.ignore.iter().map(String::as_str), Style::Declaration).map_err(Error::new)?;
    let with_library = args.module.as_deref().is_some_and(is_standard_module);
    let mut loaded = Interfaces::load(Request { with_library, ..args.input.into() }, context)?;
    let mut options = Options::new(args.members, args.macros, args.all);
    let (format, output) = (args.output.format(args.format), args.output.output.as_deref());

    let (catalog, ids) = match &args.module {
        None => (loaded.whole_catalog(context)?, loaded.ids.clone()),
        Some(name) => {
            let roots = loaded.find(name)?;
            // A named module gives no macros, not even those of a header unit that it re-exports.
            options.macros &= roots.iter().any(|&id| loaded.graph.unit(id).kind == Kind::Header);
            visible_through(&roots, &mut loaded, context)?
        }
    };
    if !args.against.is_empty() {
        let against = Against { headers: &args.against, ignored: &ignored };
        return missing_names(&loaded, &catalog, &ids, &against, (format, output), context);
    }
    if loaded.modules().is_some() && ids.is_empty() && !loaded.has_failures {
        return Err(Error::new("no command among the inputs compiles a module's interface"));
    }

    // The build's graph has no leftovers. They get a graph that numbers the other units alike.
    let lists_leftovers = args.module.is_none() && !loaded.leftovers.is_empty();
    loaded.note_leftovers(if lists_leftovers { "the list ends with" } else { "passed over" });
    let live = loaded.graph.units();
    let all_units: Option<Vec<Unit>> =
        lists_leftovers.then(|| live.iter().chain(loaded.leftovers.iter().copied()).cloned().collect());
    let whole_graph = all_units.as_deref().map(Graph::new);
    let of_leftovers = whole_graph.as_ref().map(|graph| Catalog::new(graph, Listings::default()));
    let catalog_of =
        |id: UnitId| of_leftovers.as_ref().filter(|_| id.index() >= live.len()).unwrap_or(&catalog);
    let ids: Vec<UnitId> =
        ids.into_iter().chain(whole_graph.iter().flat_map(|whole| whole.ids().skip(live.len()))).collect();

    let read = || ids.par_iter().map(|&id| catalog_of(id).interface(id, options)).collect::<Vec<_>>();
    let mut interfaces = Vec::new();
    let mut failures = Vec::new();
    for result in context.monitor.phase("read declarations", read) {
        match result {
            Ok(interface) => interfaces.push(interface),
            Err(failure) => failures.push(*failure),
        }
    }
    report_failures(&failures);
    note_unresolved(interfaces.iter().flat_map(|interface| &interface.unresolved), "are shown as `?`");

    // A saved list that lacks a module would later pass for the whole interface.
    if loaded.has_failures
        && loaded.modules().is_some()
        && (format == TextOrJson::Json || console::file(output).is_some())
    {
        console::eprint_error("nothing was written, since the list would not be whole");
        return Ok(Outcome::Errors);
    }
    let graph = whole_graph.as_ref().unwrap_or(loaded.graph);
    let text = context.monitor.phase("write", || match format {
        TextOrJson::Text => emit::exports::text(graph, &interfaces),
        TextOrJson::Json => saved::render(graph, &interfaces, |id| catalog_of(id).compared(id)),
    });
    console::emit(output, &text)?;
    Ok(Outcome::unless(loaded.has_failures || !failures.is_empty()))
}

/// The units whose exports an import of one of `roots` gives.
fn visible_through(
    roots: &[UnitId],
    loaded: &mut Interfaces,
    context: &Context<'_>,
) -> Result<(Catalog<'static>, Vec<UnitId>)> {
    let graph = loaded.graph;
    let mut visible = reexports::visible(graph, roots);
    for (id, import) in visible.missing {
        let (importer, target) = (graph.unit(id).label(), import.target());
        let provider = if loaded.modules().is_some() { "command" } else { "IFC" };
        note(&format!(
            "`{importer}` re-exports `{target}`, whose {provider} is not among the inputs, so its exports are not listed"
        ));
    }

    let catalog = loaded.catalog(&visible.units, context)?;
    if loaded.modules().is_some() {
        visible.units.retain(|&id| catalog.has(id));
        if !roots.iter().any(|&id| catalog.has(id)) && !loaded.has_failures {
            let name = graph.unit(roots[0]).label();
            return Err(Error::new(format!(
                "`{name}` can't be listed by itself; name a module that re-exports it"
            )));
        }
    }
    Ok((catalog, visible.units))
}

/// `--against`. `ids` are the module and all that it re-exports.
fn missing_names(
    loaded: &Interfaces,
    catalog: &Catalog<'_>,
    ids: &[UnitId],
    against: &Against<'_>,
    (format, output): (TextOrJson, Option<&std::path::Path>),
    context: &Context<'_>,
) -> Result<Outcome> {
    let modules = loaded.modules().ok_or_else(|| {
        Error::new("--against needs the commands of Clang or GCC; give a compile database with -p")
    })?;
    let Some(&module) = ids.first().filter(|_| !loaded.has_failures) else { return Ok(Outcome::Errors) };
    let exported: Vec<_> = ids.iter().filter_map(|&id| catalog.listing(id)).collect();
    let mut missing =
        context.monitor.phase("read the headers", || modules.missing(module, against, &exported, context))?;
    missing.iter_mut().for_each(|export| export.members = None);

    let unit = loaded.graph.unit(module);
    let count = missing.iter().map(|export| export.qualified_name()).collect::<Set<_>>().len();
    let text = match format {
        TextOrJson::Text => emit::exports::missing_text(unit, &missing),
        TextOrJson::Json => saved::render(
            loaded.graph,
            &[Interface { unit: module, exports: missing, unresolved: Vec::new() }],
            |_| None,
        ),
    };
    console::emit(output, &text)?;
    let verdict =
        if count == 0 { "exports all names".to_owned() } else { format!("lacks {}", counted(count, "name")) };
    console::eprint(&format!(
        "{}\n",
        escape_controls(&format!("`{}` {verdict} of its library's headers", unit.label()))
    ));
    Ok(Outcome::unless(count > 0))
}

pub(super) fn who_exports(args: WhoExports, context: &Context<'_>) -> Result<Outcome> {
    let pattern = Pattern::new(&args.name)?;
    let request: Request = args.input.into();
    let mut loaded = Interfaces::load(request.clone(), context)?;
    let graph = loaded.graph;
    let is_used_library = |name: &str| {
        is_standard_module(name) && loaded.modules().is_some_and(|modules| modules.is_imported(name))
    };
    let library: Vec<UnitId> =
        graph.ids().filter(|&id| graph.unit(id).provides().is_some_and(is_used_library)).collect();
    loaded.ids.extend(library);

    let catalog = loaded.whole_catalog(context)?;
    let mut answer = context.monitor.phase("read declarations", || catalog.search(&loaded.ids, &pattern));
    report_failures(&answer.failures);
    loaded.note_leftovers("passed over");
    note_unresolved(&answer.unresolved, "are shown as `?`");
    for &id in &answer.unreachable {
        let (partition, module) = (graph.unit(id).label(), graph.unit(id).module().unwrap_or_default());
        note(&format!(
            "`{partition}` declares `{}`, but `{module}` does not re-export that partition",
            args.name
        ));
    }

    let mut graph = graph;
    if answer.hits.is_empty()
        && loaded.modules().is_some()
        && !loaded.has_failures
        && let Some((library, found)) = search_library(request, &pattern, context)?
    {
        (graph, answer.hits) = (library, found.hits);
    }
    let text = match args.output.format(args.format) {
        TextOrJson::Text => emit::exports::hits_text(graph, &answer.hits),
        TextOrJson::Json => emit::exports::hits_json(graph, &answer.hits),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    if answer.hits.is_empty() {
        let hint = answer.suggestion.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        console::eprint(&format!(
            "{}\n",
            escape_controls(&format!("no module exports `{}`{hint}", args.name))
        ));
    }
    Ok(Outcome::unless(answer.hits.is_empty() || loaded.has_failures || !answer.failures.is_empty()))
}

/// Looks in `std`, if the project could import it. That takes seconds to build, so it comes last.
fn search_library(
    request: Request,
    pattern: &Pattern,
    context: &Context<'_>,
) -> Result<Option<(&'static Graph<'static>, Answer<'static>)>> {
    let mut loaded = Interfaces::load(Request { with_library: true, ..request }, context)?;
    let graph = loaded.graph;
    let Some(id) = graph.ids().find(|&id| graph.unit(id).provides() == Some("std")) else { return Ok(None) };
    let catalog = loaded.catalog(&[id], context)?;
    Ok(catalog.has(id).then(|| (graph, catalog.search(&[id], pattern))))
}
