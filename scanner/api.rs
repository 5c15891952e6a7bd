//! The library's way in.

use std::path::PathBuf;

use crate::bmi::Depth;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Settings};
use crate::cache::Cache;
use crate::check::Options;
use crate::context::Context;
use crate::diagnostic::Diagnostic;
use crate::discover::{Implied, Request, ScanOptions, ScanResults};
use crate::error::Result;
use crate::graph::{Graph, Order};
use crate::monitor::Monitor;
use crate::unit::Unit;
use crate::util::threads;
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
        let scan_options = ScanOptions {
            depth: Depth::Verified,
            source: Default::default(),
            implied: Implied::Add,
            with_gcc_modules: false,
            with_logs: false,
        };
        let discover = || discover::discover(&self.request, scan_options, &Context::new(&cache, &monitor));
        Ok(Scan { scanned: threads::with_pool(None, discover)??, cache })
    }
}

/// The units that a scan found.
#[derive(Debug)]
pub struct Scan {
    scanned: ScanResults,
    cache: Cache,
}

impl Scan {
    /// The units, in an order that is the same on every run.
    pub fn units(&self) -> &[Unit] {
        &self.scanned.units
    }

    /// The units, each after those that it imports. Within a cycle there is no such
    /// order; [`Scan::check`] reports cycles.
    pub fn build_order(&self) -> Vec<&Unit> {
        let graph = Graph::new(self.units());
        let mut ids: Vec<_> = graph.ids().collect();
        Order::new(&graph).sort(&mut ids);
        ids.into_iter().map(|id| graph.unit(id)).collect()
    }

    /// What `modscan check` reports, errors first.
    pub fn check(&self) -> Vec<Diagnostic> {
        // The model reorders its units, and `Self::units` promises to keep them as they are.
        let mut scanned = self.scanned.clone();
        let locator = Locator::new(None, &[]);
        let settings = Settings { depth: Depth::Verified, reads_outputs: !scanned.bmi_roots.is_empty() };
        let build = Build::new(&mut scanned, settings, &locator);

        let monitor = Monitor::default();
        check::check(&build, &Options::default(), &locator, &Context::new(&self.cache, &monitor)).diagnostics
    }

    /// The units as P1689R5 JSON.
    pub fn to_p1689(&self) -> String {
        crate::p1689::write::render(&Graph::new(self.units()))
    }
}
