//! The library's way in.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Needs, Purpose};
use crate::cache::Cache;
use crate::check::Options;
use crate::command::flags::Origin;
use crate::context::Context;
use crate::diagnostic::Diagnostic;
use crate::discover::{Request, ScanOptions, ScanResults};
use crate::error::Result;
use crate::graph::{Graph, Order, Resolution, UnitId};
use crate::monitor::Monitor;
use crate::unit::Unit;
use crate::util::{Map, Set, threads};
use crate::{check, discover};

/// What to scan: files and folders, as on the command line.
#[derive(Debug, Clone, Default)]
pub struct Input {
    request: Request,
}

impl Input {
    /// An input that names nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file or a folder.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.request.paths.push(path.into());
        self
    }

    /// Adds the sources of a `compile_commands.json`. Scanning runs the compilers that it names.
    pub fn compile_commands(mut self, path: impl Into<PathBuf>) -> Self {
        self.request.databases.push(path.into());
        self
    }

    /// Leaves out the files and folders that match a glob.
    pub fn exclude(mut self, glob: impl Into<String>) -> Self {
        self.request.exclude.push(glob.into());
        self
    }

    /// Reads everything, in parallel.
    ///
    /// On Unix, a scan of sources installs a handler for `SIGBUS`, so that the process survives if another program
    /// shortens the cache while it is mapped. The handler passes on any other `SIGBUS`.
    ///
    /// # Errors
    ///
    /// If an input can't be opened, or holds nothing to scan. A file within it that is damaged is
    /// no error here: [`Scan::check`] reports it.
    pub fn scan(&self) -> Result<Scan> {
        let (cache, monitor) = (Cache::from_environment()?, Monitor::default());
        let context = Context::new(&cache, &monitor);
        let discover =
            |options| threads::with_pool(None, || discover::discover(&self.request, options, &context))?;

        // A check also takes the commands in MSBuild's logs under a folder, and those are not among its units.
        let for_check = Needs::CHECK.scan_options();
        let scanned = discover(for_check)?;
        let has_logs = !scanned.logged_bmis.is_empty()
            || scanned.commands.iter().any(|command| command.flags.origin == Origin::Logged);
        let listed =
            if has_logs { discover(ScanOptions { with_logs: false, ..for_check })? } else { scanned.clone() };

        let (units, resolutions) = resolve(listed);
        drop(context);
        Ok(Scan { units, resolutions, scanned, cache })
    }
}

/// The units of `scanned` and the prebuilt BMIs that their commands lead to, with the outcome of each import.
fn resolve(mut scanned: ScanResults) -> (Vec<Unit>, Vec<Vec<Resolution>>) {
    type Identity<'a> = (&'a Path, Option<&'a str>, Option<usize>);
    fn identity(unit: &Unit) -> Identity<'_> {
        (&unit.path, unit.member.as_deref(), unit.command.as_ref().map(|command| Arc::as_ptr(command).addr()))
    }

    // The model reorders the units, adds to them, and drops a `std` that is prebuilt.
    let mut units = scanned.units.clone();
    let needs = Needs { purpose: Purpose::Plan, links: false, ..Needs::CHECK };
    let build = Build::new(&mut scanned, needs, &Locator::new(None, &[]));
    let nodes: Map<Identity<'_>, UnitId> =
        build.nodes.ids().map(|id| (identity(build.nodes.unit(id)), id)).collect();
    units.retain(|unit| !unit.is_library() || nodes.contains_key(&identity(unit)));

    let known: Set<Identity<'_>> = units.iter().map(identity).collect();
    let loaded: Vec<Unit> =
        build.nodes.units().iter().filter(|unit| !known.contains(&identity(unit))).cloned().collect();
    let first_library = units.iter().position(Unit::is_library).unwrap_or(units.len());
    units.splice(first_library..first_library, loaded);

    // The BMIs keep to each other, since those of sources are no nodes.
    let by_name = Graph::new(&units);
    let places: Map<Identity<'_>, UnitId> =
        by_name.ids().map(|id| (identity(by_name.unit(id)), id)).collect();
    let resolutions_of = |id: UnitId| -> Vec<Resolution> {
        let unit = by_name.unit(id);
        match nodes.get(&identity(unit)).filter(|_| unit.command.is_some()) {
            Some(&node) => build
                .nodes
                .imports(node)
                .map(|(_, found)| found.map(|provider| places[&identity(build.nodes.unit(provider))]))
                .collect(),
            None => by_name.imports(id).map(|(_, found)| found.clone()).collect(),
        }
    };
    let resolutions = by_name.ids().map(resolutions_of).collect();
    (units, resolutions)
}

/// The units that a scan found.
#[derive(Debug)]
pub struct Scan {
    units: Vec<Unit>,
    /// For each unit, the outcome of each of its imports.
    resolutions: Vec<Vec<Resolution>>,
    /// What a check is made from.
    scanned: ScanResults,
    cache: Cache,
}

impl Scan {
    /// The units, in an order that is the same on every run.
    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    /// The units, each after those that it imports. Within a cycle there is no such
    /// order; [`Scan::check`] reports cycles.
    pub fn build_order(&self) -> Vec<&Unit> {
        let graph = Graph::with_resolutions(&self.units, self.resolutions.clone());
        let mut ids: Vec<_> = graph.ids().collect();
        Order::new(&graph).sort(&mut ids);
        ids.into_iter().map(|id| graph.unit(id)).collect()
    }

    /// What `modscan check --no-config` reports, errors first.
    pub fn check(&self) -> Vec<Diagnostic> {
        let mut scanned = self.scanned.clone();
        let locator = Locator::new(None, &[]);
        let build = Build::new(&mut scanned, Needs::CHECK, &locator);

        let monitor = Monitor::default();
        let context = Context::new(&self.cache, &monitor);
        let check = || check::check(&build, &Options::default(), &locator, &context).diagnostics;
        // Expanding a header's macros can take more stack than the caller's threads have.
        threads::with_pool(None, check).unwrap_or_else(|_| check())
    }

    /// The units as P1689R5 JSON.
    pub fn to_p1689(&self) -> String {
        crate::p1689::write::render(&Graph::new(self.units()))
    }
}
