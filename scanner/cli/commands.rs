//! `scan`, `check`, `graph` and `inspect`.

use std::mem::ManuallyDrop;

use super::args::{self, GraphFormat, ScanFormat, UnitFormat};
use super::{Outcome, console, queries};
use crate::bmi::Depth;
use crate::diagnostic::Severity;
use crate::discover::{self, Harvest, Request};
use crate::emit::views::View;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::monitor::Monitor;
use crate::{check, emit, report};

impl From<args::Input> for Request {
    fn from(input: args::Input) -> Self {
        let mut paths = input.paths;
        if paths.is_empty() {
            paths.push(".".into());
        }
        Self { paths, include: input.include, exclude: input.exclude }
    }
}

impl args::Sources {
    pub(super) fn verify(&self) -> Result<()> {
        let open = |root: &std::path::PathBuf| {
            root.read_dir().map(drop).map_err(|error| Error::io("open", root, &error))
        };
        self.source_root.as_ref().map_or(Ok(()), open)
    }
}

/// The units are never freed: the process is about to end, and freeing them takes time.
fn gather(request: &Request, depth: Depth, monitor: &Monitor) -> Result<ManuallyDrop<Harvest>> {
    console::with_progress(monitor, || discover::discover(request, depth, monitor)).map(ManuallyDrop::new)
}

/// Like [`gather`], and tells of the files that gave no unit.
pub(super) fn load(request: &Request, depth: Depth, monitor: &Monitor) -> Result<ManuallyDrop<Harvest>> {
    let harvest = gather(request, depth, monitor)?;
    console::tell_diagnostics(harvest.failures.iter().map(|failure| &failure.diagnostic));
    Ok(harvest)
}

pub(super) fn build_graph<'a>(harvest: &'a Harvest, monitor: &Monitor) -> ManuallyDrop<Graph<'a>> {
    ManuallyDrop::new(monitor.phase("build graph", || Graph::new(&harvest.units)))
}

pub(super) fn scan(args: args::Scan, monitor: &Monitor) -> Result<Outcome> {
    let harvest = load(&args.input.into(), Depth::Imports, monitor)?;
    let text = match args.format {
        ScanFormat::P1689 => {
            let graph = build_graph(&harvest, monitor);
            monitor.phase("write", || emit::p1689::render(&graph))
        }
        ScanFormat::Json => monitor.phase("write", || emit::units::render(&harvest.units, false)),
    };
    monitor.phase("write", || console::emit(args.output.output.as_deref(), &text))?;
    Ok(Outcome::unless(harvest.has_errors()))
}

pub(super) fn check(args: args::Check, monitor: &Monitor) -> Result<Outcome> {
    args.sources.verify()?;
    let options = check::Options {
        allow: args.allow,
        deny: args.deny,
        expect_arch: args.expect_arch,
        expect_dialect: args.expect_dialect,
        source_root: args.sources.source_root,
        maps: args.sources.map_path,
    };
    let harvest = gather(&args.input.into(), Depth::Verified, monitor)?;
    let findings = check::check(&build_graph(&harvest, monitor), &harvest.failures, &options, monitor);
    let emit = if args.format == report::Format::Text { console::emit_styled } else { console::emit };
    monitor
        .phase("write", || emit(args.output.output.as_deref(), &report::render(&findings, args.format)))?;
    Ok(Outcome::unless(findings.count(Severity::Error) > 0))
}

pub(super) fn graph(args: args::Graph, monitor: &Monitor) -> Result<Outcome> {
    let harvest = load(&args.input.into(), Depth::Imports, monitor)?;
    let graph = build_graph(&harvest, monitor);
    if args.format == GraphFormat::Order {
        let cycles = check::imports::cycles(&graph);
        console::tell_diagnostics(&cycles);
        if cycles.iter().any(|cycle| cycle.severity == Severity::Error) {
            return Ok(Outcome::Errors);
        }
    }
    let focus = args.focus.map(|name| queries::find(&graph, &name)).transpose()?;
    let view = View::new(&graph, focus.as_deref());
    let text = monitor.phase("write", || match args.format {
        GraphFormat::Tree => view.tree(),
        GraphFormat::Order => view.order(),
        GraphFormat::Dot => view.dot(),
        GraphFormat::Mermaid => view.mermaid(),
        GraphFormat::Json => view.json(),
    });
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(harvest.has_errors()))
}

pub(super) fn inspect(args: args::Inspect, monitor: &Monitor) -> Result<Outcome> {
    if args.file.is_dir() {
        return Err(Error::in_file(
            &args.file,
            "is a folder; `modscan scan --format json` lists the units in one",
        ));
    }
    let request = Request { paths: vec![args.file], ..Request::default() };
    let harvest = load(&request, Depth::Inputs, monitor)?;
    let text = match args.format {
        UnitFormat::Text => emit::inspect::render(&harvest.units),
        UnitFormat::Json => emit::units::render(&harvest.units, true),
    };
    console::emit(None, &text)?;
    Ok(Outcome::unless(harvest.has_errors()))
}
