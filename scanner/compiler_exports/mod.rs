//! What the modules of Clang and GCC export. Their BMIs have no published format, so the compilers are asked.
//!
//! `bmis` gets a BMI of each module, `lister` has `clang` or `gcc` list it through a made-up `importer`, and `against`
//! compares the result with a header. The listings then go where those of IFCs go.

mod against;
mod batches;
mod bmis;
mod clang;
mod gcc;
mod importer;
mod lister;

use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(crate) use self::against::Against;
use self::bmis::{Built, WorkDir};
use self::lister::{Lister, Results, importer_of};
use crate::build_model::{Build, project_root};
use crate::context::Context;
use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::error::Result;
use crate::exports::{Export, ExportKind, Listing, Listings};
use crate::graph::{Graph, Resolution, UnitId};
use crate::monitor::Monitor;
use crate::plan::{self, Plan, Product, Provider, StepId};
use crate::settings::Compiler;
use crate::unit::{Kind, Unit, is_standard_module};
use crate::util::{Map, counted, paths};

/// The interfaces that a build compiles with Clang or GCC.
pub(crate) struct Modules {
    plan: Plan,
    built: Built,
    work: WorkDir,
    root: PathBuf,
    /// The step of each of the [`Self::units`].
    steps: Vec<StepId>,
}

/// What came of listing some modules.
#[derive(Default)]
pub(crate) struct Listed {
    pub(crate) listings: Listings,
    pub(crate) failures: Vec<Failure>,
    /// What the user must know of the limits of the listings.
    pub(crate) notes: Vec<String>,
}

/// Whether Clang or GCC compiles one of the build's sources.
pub(crate) fn has_commands(build: &Build<'_>) -> bool {
    let mut units = build.nodes.units().iter().filter(|unit| unit.command.is_some());
    units.any(|unit| matches!(unit.compiler(), Some(Compiler::Clang | Compiler::Gcc)))
}

impl Modules {
    /// `configured` is when the build's commands last changed.
    pub(crate) fn new(
        build: &Build<'_>,
        configured: Option<SystemTime>,
        context: &Context<'_>,
    ) -> Result<Self> {
        let root = project_root(build);
        let build_dir = build.scanned.commands.first().map_or(&root, |command| &command.flags.directory);
        let work = WorkDir::new(build_dir, context)?;
        let plan = plan::project::of_build(build, &work.path, context)?;

        // CMake compiles a source again for each consumer that has other flags, and for each configuration. One is enough.
        let is_interface = |&id: &StepId| {
            let step = &plan[id];
            step.compiler.is_some_and(|compiler| compiler != Compiler::Msvc)
                && step
                    .unit
                    .as_ref()
                    .is_some_and(|unit| unit.provides().is_some() && (unit.is_interface || unit.is_header()))
        };
        let mut steps: Vec<StepId> = plan.ids().filter(is_interface).collect();
        let is_copy = |id: StepId| plan[id].product == Product::Bmi || plan[id].command.modules.is_bmi_only;
        steps.sort_by_cached_key(|&id| (plan[id].provides.clone(), plan[id].input(), is_copy(id)));
        steps.dedup_by_key(|id| (plan[*id].provides.clone(), plan[*id].input()));
        Ok(Self { built: Built::new(build, &plan, configured), plan, work, root, steps })
    }

    /// The interfaces, each with its path from the project's root. A [`UnitId`] counts among them.
    pub(crate) fn units(&self) -> Vec<Unit> {
        let unit_of = |&id: &StepId| {
            let mut unit = self.plan[id].unit.clone()?;
            unit.path = self.shown_path(&self.plan[id].input()).into();
            unit.source = unit.is_header().then(|| paths::show(&unit.path).into_owned());
            Some(unit)
        };
        self.steps.iter().filter_map(unit_of).collect()
    }

    /// The graph of the [`Self::units`].
    pub(crate) fn graph<'a>(&self, units: &'a [Unit]) -> Graph<'a> {
        let key = |id: StepId| (self.plan[id].provides.as_ref(), self.plan[id].input());
        let ids: Map<_, UnitId> =
            self.steps.iter().enumerate().map(|(index, &id)| (key(id), UnitId::new(index))).collect();
        let resolve = |(&id, unit): (&StepId, &Unit)| {
            let provider = |import| match self.plan[id].imports().find(|(known, _)| *known == import) {
                Some((_, Provider::Step(step))) => ids.get(&key(*step)).copied(),
                _ => None,
            };
            unit.imports
                .iter()
                .map(|import| provider(import).map_or(Resolution::Missing, Resolution::Found))
                .collect()
        };
        Graph::with_resolutions(units, self.steps.iter().zip(units).map(resolve).collect())
    }

    /// Whether any source of the build, other than the library's own, imports the module `name`.
    pub(crate) fn is_imported(&self, name: &str) -> bool {
        let units = self.plan.steps.iter().flat_map(|step| &step.unit);
        let mut own = units.filter(|unit| !unit.provides().is_some_and(is_standard_module));
        own.any(|unit| unit.imports.iter().any(|import| import.name == name))
    }

    fn shown_path(&self, path: &Path) -> String {
        paths::show(paths::shorten(&self.root, path)).replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// Lists the primary interfaces among `wanted`, with their parts. `progress` counts the BMIs that are built.
    pub(crate) fn list(
        &mut self,
        graph: &Graph<'_>,
        wanted: &[UnitId],
        progress: &Monitor,
        context: &Context<'_>,
    ) -> Result<Listed> {
        let primaries: Vec<UnitId> =
            wanted.iter().copied().filter(|&id| graph.unit(id).kind == Kind::Primary).collect();
        let steps: Vec<StepId> = primaries.iter().map(|id| self.steps[id.index()]).collect();
        let (mut results, mut lack) = self.try_to_list(&steps, progress, context)?;

        // The compiler may refuse a BMI of the build for a cause that we can't see, such as its own update.
        let failed: Vec<StepId> = steps.iter().copied().filter(|id| results[id].is_err()).collect();
        if !failed.is_empty() && self.built.give_up() {
            let (again, new_lack) = self.try_to_list(&failed, progress, context)?;
            results.extend(again);
            lack = lack.or(new_lack);
        }

        let mut listed = Listed::default();
        for (id, step) in primaries.into_iter().zip(steps) {
            match results.remove(&step) {
                Some(Ok(parts)) => self.add_parts(graph, id, parts, &mut listed.listings),
                Some(Err(cause)) => listed.failures.push(failure(graph.unit(id), &cause)),
                None => {}
            }
        }
        listed.notes.extend(note_on_details(&listed.listings, lack));
        Ok(listed)
    }

    fn try_to_list(
        &mut self,
        steps: &[StepId],
        progress: &Monitor,
        context: &Context<'_>,
    ) -> Result<(Results, Option<String>)> {
        let provide =
            || bmis::provide(&mut self.plan, steps, &self.built, &self.work.path, progress, context);
        let mut causes = context.monitor.phase("build BMIs", provide)?;
        let ready: Vec<StepId> = steps.iter().copied().filter(|id| !causes.contains_key(id)).collect();

        let lister = Lister { plan: &self.plan, work: &self.work.path, progress, context };
        let (mut results, lack) = context.monitor.phase("ask the compiler", || lister.list(&ready));
        results.extend(steps.iter().filter_map(|id| Some((*id, Err(causes.remove(id)?)))));
        Ok((results, lack))
    }

    fn add_parts(&self, graph: &Graph<'_>, primary: UnitId, parts: lister::Parts, listings: &mut Listings) {
        let imported = graph.with_imported(&[primary]);
        let ids: Map<&str, UnitId> =
            imported.into_iter().rev().filter_map(|id| Some((graph.unit(id).provides()?, id))).collect();
        for (name, mut listing) in parts {
            self.shorten_paths(&mut listing.shown);
            listings.extend(ids.get(&*name).map(|&id| (id, listing)));
        }
    }

    fn shorten_paths(&self, exports: &mut [Export]) {
        for export in exports {
            export.file = self.shown_path(Path::new(&*export.file)).into();
            self.shorten_paths(export.members.as_deref_mut().unwrap_or_default());
        }
    }

    /// What the headers declare that is not among the `exported`. The module `primary` must have been listed.
    pub(crate) fn missing(
        &self,
        primary: UnitId,
        against: &Against<'_>,
        exported: &[&Listing],
        context: &Context<'_>,
    ) -> Result<Vec<Export>> {
        let mut importer = importer_of(&self.plan, &[self.steps[primary.index()]], context);
        importer.imports.make_indirect();
        let mut missing = against::missing(&importer, against, exported)?;
        self.shorten_paths(&mut missing);
        Ok(missing)
    }

    /// A source of both builds that no longer says what this build was made from. The compiler would read today's text for each.
    pub(crate) fn outdated_source_shared_with(&self, other: &Self) -> Option<PathBuf> {
        let theirs: Map<PathBuf, StepId> =
            other.steps.iter().map(|&id| (other.plan[id].input(), id)).collect();
        let is_misleading = |id: &StepId| {
            let place = |plan: &Plan, id: StepId| {
                (plan[id].command.flags.directory.clone(), plan[id].command.object_file())
            };
            theirs.get(&self.plan[*id].input()).is_some_and(|&twin| {
                self.built.stale.contains(id)
                    || (!self.plan[*id].command.is_implied()
                        && place(&self.plan, *id) == place(&other.plan, twin))
            })
        };
        self.steps.iter().copied().find(is_misleading).map(|id| self.plan[id].input())
    }
}

fn failure(unit: &Unit, cause: &str) -> Failure {
    let headline = format!("the exports of `{}` could not be listed, since {cause}", unit.label());
    Failure {
        diagnostic: Diagnostic::new(Severity::Error, Code::ScanFailed, &unit.path, headline),
        provides: None,
    }
}

/// Tells of the names of which nothing more is known. `lack` is why Clang described none.
fn note_on_details(listings: &Listings, lack: Option<String>) -> Option<String> {
    let all = listings.values().flat_map(|listing| &listing.shown);
    let count = all.filter(|export| export.kind == ExportKind::Unknown).count();
    let cause = lack.unwrap_or_else(|| "Clang does not see them in the same source".to_owned());
    (count > 0).then(|| {
        format!(
            "GCC gives only names, so kinds, signatures, members and lines are missing for {}: {cause}",
            counted(count, "name")
        )
    })
}
