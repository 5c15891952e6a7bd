//! From a command's arguments to its units and their graph.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use super::{args, console};
use crate::bmi::Depth;
use crate::context::Context;
use crate::discover::{Implied, Request, ScanOptions, ScanResults};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::monitor::Monitor;
use crate::source::Headers;
use crate::{discover, source};

impl From<args::Input> for Request {
    fn from(input: args::Input) -> Self {
        let args::Input { mut paths, databases, cargo, sources, command, include, exclude } = input;
        if paths.is_empty() && databases.is_empty() && command.is_empty() && !cargo {
            paths.push(".".into());
        }
        Self { paths, databases, command, cargo, sources, with_library: false, include, exclude }
    }
}

impl args::Input {
    pub(super) fn is_one_command(&self) -> bool {
        !self.command.is_empty() && self.paths.is_empty() && self.databases.is_empty() && !self.cargo
    }
}

impl args::Sources {
    pub(super) fn verify(&self) -> Result<()> {
        let open =
            |root: &PathBuf| root.read_dir().map(drop).map_err(|error| Error::io("open", root, &error));
        self.source_root.as_ref().map_or(Ok(()), open)
    }
}

/// The least that can be asked of the readers.
pub(super) fn scan_options(implied: Implied) -> ScanOptions {
    ScanOptions {
        depth: Depth::Imports,
        source: source::Options { headers: Headers::Never, leaks: true, ..source::Options::default() },
        implied,
        with_gcc_modules: false,
        with_logs: false,
        with_traces: false,
    }
}

/// The units are never freed: the process is about to end, and freeing them takes time.
pub(super) fn gather(
    request: &Request,
    scan_options: ScanOptions,
    context: &Context<'_>,
) -> Result<ManuallyDrop<ScanResults>> {
    console::with_progress(context.monitor, || discover::discover(request, scan_options, context))
        .map(ManuallyDrop::new)
}

/// Like [`gather`], and tells of the files that gave no unit.
pub(super) fn load(
    request: &Request,
    scan_options: ScanOptions,
    context: &Context<'_>,
) -> Result<ManuallyDrop<ScanResults>> {
    let scanned = gather(request, scan_options, context)?;
    console::eprint_diagnostics(scanned.diagnostics());
    Ok(scanned)
}

pub(super) fn build_graph<'a>(scanned: &'a ScanResults, monitor: &Monitor) -> ManuallyDrop<Graph<'a>> {
    ManuallyDrop::new(monitor.phase("build graph", || Graph::new(&scanned.units)))
}

/// Whether a scan's result is to be held back. A build takes a file, or the output for one command,
/// to be the whole answer, so a result that lacks a unit must not take its place.
pub(super) fn is_withheld(scanned: &ScanResults, is_single_tu: bool, output: Option<&Path>) -> bool {
    scanned.has_errors() && (is_single_tu || console::file(output).is_some())
}
