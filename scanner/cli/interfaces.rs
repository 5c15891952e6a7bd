//! The interfaces that `exports`, `who-exports` and `diff` are given: IFCs, the modules that a build compiles with Clang or GCC,
//! or a saved list.

use std::collections::BTreeSet;
use std::fs::File;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use super::console::eprint_note as note;
use super::model::gather_build;
use super::{console, queries};
use crate::bmi::Depth;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Needs};
use crate::compiler_exports::{self, Modules};
use crate::context::Context;
use crate::diagnostic::{Code, Failure, Severity};
use crate::discover::{Request, compile_db};
use crate::error::{Error, Result};
use crate::exports::{Catalog, Listings, Unresolved, reexports, saved};
use crate::graph::{Graph, UnitId};
use crate::monitor::Monitor;
use crate::settings::Format;
use crate::unit::{Kind, Unit, is_standard_module};
use crate::util::{Set, counted, files, paths};

const NEEDS_COMMANDS: &str = "Clang and GCC must be asked, so give the compile database with -p";

/// Nothing here is ever freed, since the process is about to end.
pub(super) struct Interfaces {
    pub(super) graph: &'static Graph<'static>,
    /// The units that the user asked for. The graph may hold others, which only provide names.
    pub(super) ids: Vec<UnitId>,
    /// The IFCs that the user asked for, and that the build no longer makes or reads.
    pub(super) leftovers: Vec<&'static Unit>,
    /// Whether a file that the user asked for gave no unit, or a module could not be listed.
    pub(super) has_failures: bool,
    pub(super) origin: Origin,
}

pub(super) enum Origin {
    Ifcs(&'static Build<'static>),
    Compilers(&'static Build<'static>, Box<Modules>),
    Saved(Listings),
}

fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

impl Interfaces {
    /// Reads a request, which must hold an IFC or commands of Clang or GCC.
    pub(super) fn load(mut request: Request, context: &Context<'_>) -> Result<Self> {
        let neighbours = neighbours(&request);
        request.paths.extend(neighbours.iter().cloned());

        // Freshness, which only the compilers' modules need, takes a deeper look into each BMI.
        let may_have_commands = !request.databases.is_empty()
            || request.paths.iter().any(|path| paths::extension(path) == "json");
        let depth = if may_have_commands { Depth::Inputs } else { Depth::Imports };
        let needs = Needs { outputs: true, builds_bmis: true, ..Needs::new(depth) };
        let gathered = gather_build(&request, needs, &Locator::new(None, &[]), context)
            .map(|build| leak(ManuallyDrop::into_inner(build)));

        let has_ifcs = |build: &Build<'_>| build.scanned.units.iter().any(|unit| unit.format == Format::Ifc);
        let has_database = |path: &PathBuf| path.is_dir() && compile_db::locate(path).is_file();
        match gathered {
            Ok(build) if has_ifcs(build) => Self::of_ifcs(build, &neighbours),
            Ok(build) if compiler_exports::has_commands(build) => Self::of_commands(build, &request, context),
            // A build folder stands for its database.
            _ if request.paths.iter().any(has_database) => {
                let (databases, paths) = request.paths.into_iter().partition(has_database);
                Self::load(
                    Request { paths, databases: [request.databases, databases].concat(), ..request },
                    context,
                )
            }
            gathered => Self::of_ifcs(gathered?, &neighbours),
        }
    }

    fn of_ifcs(build: &'static Build<'static>, neighbours: &BTreeSet<PathBuf>) -> Result<Self> {
        // Nobody asked about the neighbours, so one that can't be read is merely no provider.
        let mut faults: Vec<_> = build.failures.iter().map(|failure| &failure.diagnostic).collect();
        faults.retain(|fault| !neighbours.contains(&fault.path));
        // A folder that MSBuild built yields its sources too, and nothing that an IFC says depends on them.
        let has_bmis = build.scanned.units.iter().any(|unit| unit.format.is_bmi());
        faults.retain(|fault| fault.code != Code::ScanFailed || !has_bmis);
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
                    format!("can't list what a .{} declares by itself: {NEEDS_COMMANDS}", bmi.format.name()),
                ),
                None => Error::new(
                    "found no IFC among the inputs, and no command of Clang or GCC; give the folder of an MSVC build, or a compile database with -p",
                ),
            });
        }
        if !others.is_empty() {
            note(&format!(
                "passed over {} of Clang or GCC: {NEEDS_COMMANDS}, and no IFC",
                counted(others.len(), "BMI")
            ));
        }
        Ok(Self { graph, ids, leftovers, has_failures, origin: Origin::Ifcs(build) })
    }

    fn of_commands(build: &'static Build<'static>, request: &Request, context: &Context<'_>) -> Result<Self> {
        // A source that provides nothing has no bearing on the exports, and a BMI that can't be read is built again.
        let is_relevant = |failure: &&Failure| match failure.diagnostic.code {
            Code::ScanFailed => failure.provides.is_some(),
            _ => !crate::bmi::is_interface(&paths::extension(&failure.diagnostic.path)),
        };
        let faults: Vec<_> =
            build.failures.iter().filter(is_relevant).map(|failure| &failure.diagnostic).collect();
        let has_failures = faults.iter().any(|fault| fault.severity == Severity::Error);
        console::eprint_diagnostics(faults);

        let databases = request.databases.iter().map(|path| compile_db::locate(path));
        let named = request.paths.iter().filter(|path| paths::extension(path) == "json").cloned();
        let configured = databases.chain(named).filter_map(|path| files::modified(&path)).max();
        let modules = Box::new(Modules::new(build, configured, context)?);
        let graph = leak(modules.graph(modules.units().leak()));

        let is_own = |&id: &UnitId| {
            graph.unit(id).kind == Kind::Primary && !graph.unit(id).provides().is_some_and(is_standard_module)
        };
        let ids = graph.ids().filter(is_own).collect();
        Ok(Self {
            graph,
            ids,
            leftovers: Vec::new(),
            has_failures,
            origin: Origin::Compilers(build, modules),
        })
    }

    pub(super) fn saved(path: &Path) -> Result<Self> {
        let (units, listings) = saved::read(path)?;
        let graph = leak(Graph::new(units.leak()));
        Ok(Self {
            graph,
            ids: graph.ids().collect(),
            leftovers: Vec::new(),
            has_failures: false,
            origin: Origin::Saved(listings),
        })
    }

    pub(super) fn modules(&self) -> Option<&Modules> {
        match &self.origin {
            Origin::Compilers(_, modules) => Some(modules),
            _ => None,
        }
    }

    /// The units of the module that the user calls `name`.
    pub(super) fn find(&self, name: &str) -> Result<Vec<UnitId>> {
        let graph = self.graph;
        match self.origin {
            Origin::Ifcs(build) => {
                let mut roots: Vec<UnitId> =
                    queries::find(build, name)?.into_iter().flat_map(|node| build.bmis_of(node)).collect();
                roots.retain(|&id| graph.unit(id).format == Format::Ifc);
                Some(roots)
                    .filter(|roots| !roots.is_empty())
                    .ok_or_else(|| Error::new(format!("`{name}` has no IFC among the inputs")))
            }
            Origin::Compilers(build, _) => {
                let names: Set<&str> = queries::find(build, name)?
                    .into_iter()
                    .filter_map(|node| build.nodes.unit(node).provides())
                    .collect();
                let roots: Vec<UnitId> = graph
                    .ids()
                    .filter(|&id| graph.unit(id).provides().is_some_and(|name| names.contains(name)))
                    .collect();
                Some(roots).filter(|roots| !roots.is_empty()).ok_or_else(|| {
                    Error::new(format!("no command among the inputs compiles `{name}` as an interface"))
                })
            }
            Origin::Saved(_) => Ok(Vec::new()),
        }
    }

    /// The catalog in which the units `wanted` can be read. That may take the compilers.
    pub(super) fn catalog(&mut self, wanted: &[UnitId], context: &Context<'_>) -> Result<Catalog<'static>> {
        let graph = self.graph;
        let listings = match &mut self.origin {
            Origin::Ifcs(_) => Listings::default(),
            Origin::Saved(listings) => std::mem::take(listings),
            Origin::Compilers(_, modules) => {
                // A partition is listed through its module.
                let names: Set<&str> = wanted
                    .iter()
                    .filter(|&&id| graph.unit(id).kind == Kind::Partition)
                    .filter_map(|&id| graph.unit(id).module())
                    .collect();
                let is_wanted = |id: &UnitId| {
                    wanted.contains(id) || graph.unit(*id).provides().is_some_and(|name| names.contains(name))
                };
                let wanted: Vec<UnitId> = graph.ids().filter(is_wanted).collect();

                let progress = Monitor::default();
                let listed = console::with_labelled_progress("building", &progress, || {
                    modules.list(graph, &wanted, &progress, context)
                })?;
                report_failures(&listed.failures);
                listed.notes.iter().for_each(|text| note(text));
                self.has_failures |= !listed.failures.is_empty();
                listed.listings
            }
        };
        Ok(Catalog::new(graph, listings))
    }

    /// The catalog of all that the user asked for. `ids` then also has the parts of the compilers' modules.
    pub(super) fn whole_catalog(&mut self, context: &Context<'_>) -> Result<Catalog<'static>> {
        let catalog = self.catalog(&self.ids.clone(), context)?;
        if self.modules().is_some() {
            let graph = self.graph;
            self.ids = graph.ids().filter(|&id| catalog.has(id)).collect();

            let primaries: Vec<UnitId> =
                graph.ids().filter(|&id| graph.unit(id).kind == Kind::Primary).collect();
            let visible: Set<UnitId> = reexports::visible(graph, &primaries).units.into_iter().collect();
            let hidden: Vec<UnitId> = graph
                .ids()
                .filter(|id| graph.unit(*id).kind == Kind::Partition && !visible.contains(id))
                .collect();
            if let Some(&first) = hidden.first() {
                let count = counted(hidden.len(), "partition");
                note(&format!(
                    "passed over {count} that no primary interface re-exports, such as `{}`",
                    graph.unit(first).label()
                ));
            }
        }
        Ok(catalog)
    }

    /// Tells what a command does about the leftovers, if there are any.
    pub(super) fn note_leftovers(&self, treatment: &str) {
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
pub(super) fn note_unresolved<'a>(unresolved: impl IntoIterator<Item = &'a Unresolved>, effect: &str) {
    for entry in BTreeSet::from_iter(unresolved) {
        note(&format!("names from `{}` {effect}, because {}", entry.unit, entry.doubt.explanation()));
    }
}

pub(super) fn report_failures(failures: &[Failure]) {
    console::eprint_diagnostics(failures.iter().map(|failure| &failure.diagnostic));
}
