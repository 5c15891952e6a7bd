//! `exports`, `who-exports`, `diff` and `inspect`: the commands that read what an IFC declares.

use std::collections::BTreeSet;
use std::fs::File;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::args::TextOrJson;
use super::console::eprint_note as note;
use super::load::{load, scan_options};
use super::model::gather_build;
use super::{Outcome, args, console, queries};
use crate::bmi::Depth;
use crate::build_model::Build;
use crate::build_model::Needs;
use crate::build_model::path_map::Locator;
use crate::context::Context;
use crate::diagnostic::{Code, Failure, Severity};
use crate::discover::{Implied, Request, ScanOptions};
use crate::emit;
use crate::error::{Error, Result};
use crate::exports::diff::{self, Side};
use crate::exports::search::Pattern;
use crate::exports::{self, Catalog, Options, Unresolved, reexports};
use crate::graph::{Graph, UnitId};
use crate::report::text::escape_controls;
use crate::settings::Format;
use crate::unit::{Kind, Unit};
use crate::util::{Set, counted, paths};

const ONLY_IFCS: &str = "only IFCs, which MSVC writes, have a published format for declarations";

/// The build that a request names.
struct Interfaces {
    build: ManuallyDrop<Build<'static>>,
    /// The IFCs that the user asked for. The build may hold others, which only provide names.
    ids: Vec<UnitId>,
    /// The IFCs that the user asked for, and that the build no longer makes or reads.
    leftovers: Vec<&'static Unit>,
    /// Whether a file that the user asked for gave no unit.
    has_failures: bool,
}

impl Interfaces {
    /// Reads a request, which must hold an IFC.
    fn load(mut request: Request, context: &Context<'_>) -> Result<Self> {
        let neighbours = neighbours(&request);
        request.paths.extend(neighbours.iter().cloned());
        let needs = Needs { outputs: true, ..Needs::new(Depth::Imports) };
        let build = gather_build(&request, needs, &Locator::new(None, &[]), context)?;

        // Nobody asked about the neighbours, so one that can't be read is merely no provider.
        let mut faults: Vec<_> = build.failures.iter().map(|failure| &failure.diagnostic).collect();
        faults.retain(|fault| !neighbours.contains(&fault.path));
        // A folder that MSBuild built yields its sources too, and nothing that an IFC says depends on them.
        faults.retain(|fault| fault.code != Code::ScanFailed);
        let has_failures = faults.iter().any(|fault| fault.severity == Severity::Error);
        console::eprint_diagnostics(faults);

        let graph = build.bmis();
        let is_requested =
            |&id: &UnitId| graph.unit(id).format.is_bmi() && !neighbours.contains(&graph.unit(id).path);
        let (ids, others): (Vec<_>, Vec<_>) =
            graph.ids().filter(is_requested).partition(|&id| graph.unit(id).format == Format::Ifc);
        let mut leftovers: Vec<&Unit> = build.leftovers.iter().map(|&(bmi, _)| bmi).collect();
        leftovers.retain(|bmi| bmi.format == Format::Ifc && !neighbours.contains(&bmi.path));

        if ids.is_empty() && leftovers.is_empty() && !has_failures {
            return Err(match others.first().map(|&id| graph.unit(id)) {
                Some(bmi) => Error::in_file(
                    &bmi.path,
                    format!("can't list what a .{} declares: {ONLY_IFCS}", bmi.format.name()),
                ),
                None => Error::new(format!(
                    "found no IFC among the inputs, and {ONLY_IFCS}; give the folder of an MSVC build"
                )),
            });
        }
        if !others.is_empty() {
            note(&format!("passed over {} of Clang or GCC: {ONLY_IFCS}", counted(others.len(), "BMI")));
        }
        Ok(Self { build, ids, leftovers, has_failures })
    }

    /// Tells what a command does about the leftovers, if there are any.
    fn note_leftovers(&self, treatment: &str) {
        if let Some(first) = self.leftovers.first() {
            let count = counted(self.leftovers.len(), "IFC");
            note(&format!("{treatment} {count} left over from an earlier build, such as {}", first.place()));
        }
    }
}

/// The other IFCs in the folders of a request that names IFCs one by one. The names of imported types
/// are in the IFCs of their providers, which a build usually puts beside their importers.
fn neighbours(request: &Request) -> BTreeSet<PathBuf> {
    let is_ifc = |path: &PathBuf| paths::extension(path) == "ifc" && path.is_file();
    if !request.databases.is_empty() || request.cargo || !request.paths.iter().all(is_ifc) {
        return BTreeSet::new();
    }

    let mut known: Set<PathBuf> = request.paths.iter().map(|path| paths::absolute(path)).collect();
    let dirs: BTreeSet<&Path> = request.paths.iter().map(|path| paths::dir_of(path)).collect();
    let entries = dirs.iter().filter_map(|dir| dir.read_dir().ok()).flatten().flatten();
    let files = entries.map(|entry| paths::shorten(Path::new("."), &entry.path()).to_owned());
    files
        .filter(|path| is_ifc(path) && File::open(path).is_ok() && known.insert(paths::absolute(path)))
        .collect()
}

/// Says once for each unit why its declarations have placeholders. `effect` follows "names from X".
fn note_unresolved<'a>(unresolved: impl IntoIterator<Item = &'a Unresolved>, effect: &str) {
    for entry in BTreeSet::from_iter(unresolved) {
        note(&format!("names from `{}` {effect}, because {}", entry.unit, entry.doubt.explanation()));
    }
}

fn report_failures(failures: &[Failure]) {
    console::eprint_diagnostics(failures.iter().map(|failure| &failure.diagnostic));
}

pub(super) fn exports(args: args::Exports, context: &Context<'_>) -> Result<Outcome> {
    let loaded = Interfaces::load(args.input.into(), context)?;
    let graph = loaded.build.bmis();
    let mut options = Options::new(args.members, args.macros, args.all);

    let ids = match &args.module {
        None => loaded.ids.clone(),
        Some(name) => {
            let nodes = queries::find(&loaded.build, name)?;
            let mut roots: Vec<UnitId> =
                nodes.into_iter().flat_map(|node| loaded.build.bmis_of(node)).collect();
            roots.retain(|&id| graph.unit(id).format == Format::Ifc);
            if roots.is_empty() {
                return Err(Error::new(format!("`{name}` has no IFC among the inputs, and {ONLY_IFCS}")));
            }
            // A named module gives no macros, not even those of a header unit that it re-exports.
            options.macros &= roots.iter().any(|&id| graph.unit(id).kind == Kind::Header);

            let visible = reexports::visible(graph, &roots);
            for (id, import) in visible.missing {
                let (importer, target) = (graph.unit(id).label(), import.target());
                note(&format!(
                    "`{importer}` re-exports `{target}`, whose IFC is not among the inputs, so its exports are not listed"
                ));
            }
            visible.units
        }
    };

    // The build's graph has no leftovers. They get a graph that numbers the other units alike.
    let lists_leftovers = args.module.is_none() && !loaded.leftovers.is_empty();
    loaded.note_leftovers(if lists_leftovers { "the list ends with" } else { "passed over" });
    let all_units: Option<Vec<Unit>> = lists_leftovers
        .then(|| graph.units().iter().chain(loaded.leftovers.iter().copied()).cloned().collect());
    let whole_graph = all_units.as_deref().map(Graph::new);

    let read = |graph: &Graph<'_>, ids: &[UnitId]| {
        let catalog = Catalog::new(graph);
        context.monitor.phase("read declarations", || {
            ids.par_iter().map(|&id| catalog.interface(id, options)).collect::<Vec<_>>()
        })
    };
    let mut results = read(graph, &ids);
    if let Some(whole) = &whole_graph {
        results.extend(read(whole, &Vec::from_iter(whole.ids().skip(graph.units().len()))));
    }
    let graph = whole_graph.as_ref().unwrap_or(graph);

    let mut interfaces = Vec::new();
    let mut failures = Vec::new();
    for result in results {
        match result {
            Ok(interface) => interfaces.push(interface),
            Err(failure) => failures.push(*failure),
        }
    }
    report_failures(&failures);
    note_unresolved(interfaces.iter().flat_map(|interface| &interface.unresolved), "are shown as `?`");

    let text = context.monitor.phase("write", || match args.output.format(args.format) {
        TextOrJson::Text => emit::exports::text(graph, &interfaces),
        TextOrJson::Json => emit::exports::json(graph, &interfaces),
    });
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(loaded.has_failures || !failures.is_empty()))
}

pub(super) fn who_exports(args: args::WhoExports, context: &Context<'_>) -> Result<Outcome> {
    let pattern = Pattern::new(&args.name)?;
    let loaded = Interfaces::load(args.input.into(), context)?;
    let graph = loaded.build.bmis();

    let catalog = Catalog::new(graph);
    let answer = context.monitor.phase("read declarations", || catalog.search(&loaded.ids, &pattern));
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

pub(super) fn diff(args: args::Diff, context: &Context<'_>) -> Result<Outcome> {
    let load = |path: &PathBuf| {
        let request = Request {
            paths: vec![path.clone()],
            include: args.include.clone(),
            exclude: args.exclude.clone(),
            ..Request::default()
        };
        Interfaces::load(request, context)
    };
    let (old, new) = (load(&args.old)?, load(&args.new)?);
    if args.old.is_dir() != args.new.is_dir() {
        return Err(Error::new("give two IFC files or two folders, not one of each"));
    }
    // A module whose file is damaged would seem to have been added or removed.
    if old.has_failures || new.has_failures {
        console::eprint_error(
            "nothing was compared; build the files above again, or leave them out with --exclude",
        );
        return Ok(Outcome::Errors);
    }

    let old_side = Side { catalog: Catalog::new(old.build.bmis()), root: &args.old, units: &old.ids };
    let new_side = Side { catalog: Catalog::new(new.build.bmis()), root: &args.new, units: &new.ids };
    let report = context.monitor.phase("compare", || diff::compare(&old_side, &new_side, !args.old.is_dir()));
    report_failures(&report.failures);
    old.note_leftovers("passed over");
    new.note_leftovers("passed over");
    note_unresolved(&report.unresolved, "were not compared");

    let text = match args.output.format(args.format) {
        TextOrJson::Text => emit::exports::diff_text(&report),
        TextOrJson::Json => emit::exports::diff_json(&report),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(!report.failures.is_empty() || report.changes().any(|change| change.is_breaking)))
}

pub(super) fn inspect(args: args::Inspect, context: &Context<'_>) -> Result<Outcome> {
    if args.file.is_dir() {
        return Err(Error::in_file(
            &args.file,
            "is a folder; `modscan scan --format json` lists the units in one",
        ));
    }
    let request = Request { paths: vec![args.file], ..Request::default() };
    let scanned =
        load(&request, ScanOptions { depth: Depth::Inputs, ..scan_options(Implied::Ignore) }, context)?;

    // The rest of a file is still shown if its declarations are damaged.
    let mut failures = Vec::new();
    let count = |unit| exports::count(unit).map_err(|failure| failures.push(*failure)).ok().flatten();
    let counts: Vec<_> = scanned.units.iter().map(count).collect();
    report_failures(&failures);

    let text = match args.output.format(args.format) {
        TextOrJson::Text => emit::inspect::text(&scanned.units, &counts),
        TextOrJson::Json => emit::inspect::json(&scanned.units, &counts),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(scanned.has_errors() || !failures.is_empty()))
}
