//! `scan`, `check`, `snapshot`, `graph` and `inspect`.

use super::args::{GraphFormat, ScanFormat, UnitFormat};
use super::load::{build_graph, gather, is_withheld, load, scan_options};
use super::{Outcome, args, console, depfiles, queries};
use crate::bmi::Depth;
use crate::check::freshness::path_map::Locator;
use crate::check::freshness::snapshot::Snapshot;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::{Implied, Request, ScanOptions};
use crate::emit::view::View;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::source::Headers;
use crate::util::paths;
use crate::{check, emit, report};

/// Tells of the cycles, if there are any.
fn is_orderable(graph: &Graph<'_>) -> bool {
    let cycles = check::imports::cycles(graph);
    console::eprint_diagnostics(&cycles);
    cycles.iter().all(|cycle| cycle.severity != Severity::Error)
}

pub(super) fn scan(args: args::Scan, context: &Context<'_>) -> Result<Outcome> {
    let (monitor, is_single_tu, output) =
        (context.monitor, args.input.is_one_command(), args.output.output.as_deref());
    let is_make = args.format == ScanFormat::Make;
    let mut scan_options = scan_options(if is_make { Implied::Add } else { Implied::Locate });
    if args.depfile.is_some() || is_make {
        scan_options.source.headers = Headers::Always;
    } else if is_single_tu {
        scan_options.source.headers = Headers::ForDepfiles;
    }
    let scanned = load(&args.input.into(), scan_options, context)?;
    if is_withheld(&scanned, is_single_tu, output) {
        return Ok(Outcome::Errors);
    }
    let text = match args.format {
        ScanFormat::P1689 => {
            let graph = build_graph(&scanned, monitor);
            monitor.phase("write", || crate::p1689::write::render(&graph))
        }
        ScanFormat::Make => {
            let graph = build_graph(&scanned, monitor);
            if !is_orderable(&graph) {
                return Ok(Outcome::Errors);
            }
            monitor.phase("write", || emit::make::render(&graph, console::file(output)))?
        }
        ScanFormat::Json => monitor.phase("write", || emit::units::render(&scanned.units, false)),
    };
    monitor.phase("write", || {
        if args.depfile.is_some() || is_single_tu {
            let target = console::file(output).filter(|_| args.depfile.is_some()).map(paths::show);
            depfiles::write(&scanned.units, args.depfile.as_deref(), target.as_deref())?;
        }
        console::emit(output, &text)
    })?;
    Ok(Outcome::unless(scanned.has_errors()))
}

pub(super) fn check(args: args::Check, context: &Context<'_>) -> Result<Outcome> {
    let monitor = context.monitor;
    args.sources.verify()?;
    let options = check::Options {
        allow: args.allow,
        deny: args.deny,
        expect_arch: args.expect_arch,
        expect_dialect: args.expect_dialect,
        source_root: args.sources.source_root,
        maps: args.sources.map_path,
        snapshot: args.snapshot.as_deref().map(Snapshot::read).transpose()?,
    };
    let [read, written] =
        [&args.snapshot, &args.output.output].map(|path| path.as_deref().map(paths::absolute));
    if read.is_some() && read == written {
        return Err(Error::new("-o names the snapshot, which `check` never writes"));
    }
    let scanned = gather(
        &args.input.into(),
        ScanOptions { depth: Depth::Verified, ..scan_options(Implied::Add) },
        context,
    )?;
    let findings = check::check(&build_graph(&scanned, monitor), &scanned.failures, &options, context);
    let emit = if args.format == report::Format::Text { console::emit_styled } else { console::emit };
    monitor
        .phase("write", || emit(args.output.output.as_deref(), &report::render(&findings, args.format)))?;
    Ok(Outcome::unless(findings.count(Severity::Error) > 0))
}

pub(super) fn snapshot(args: args::Snapshot, context: &Context<'_>) -> Result<Outcome> {
    args.sources.verify()?;
    let scanned = gather(
        &args.input.into(),
        ScanOptions { depth: Depth::Verified, ..scan_options(Implied::Ignore) },
        context,
    )?;
    let graph = build_graph(&scanned, context.monitor);
    let options = check::Options {
        source_root: args.sources.source_root,
        maps: args.sources.map_path,
        ..Default::default()
    };
    // A snapshot of a stale build would vouch for it from then on.
    let mut faults = check::freshness::check(&graph, &options).diagnostics;
    faults.extend(scanned.diagnostics().cloned());
    faults.retain(|fault| fault.severity != Severity::Note);
    console::eprint_diagnostics(&faults);
    if faults.iter().any(|fault| fault.severity == Severity::Error) {
        console::eprint_error("no snapshot was written; build again first");
        return Ok(Outcome::Errors);
    }
    let snapshot = Snapshot::take(&graph, &Locator::new(options.source_root.as_deref(), &options.maps))?;
    console::emit(Some(&args.output), &snapshot.render()).map(|()| Outcome::Success)
}

pub(super) fn graph(args: args::Graph, context: &Context<'_>) -> Result<Outcome> {
    let monitor = context.monitor;
    let depth = if args.format == GraphFormat::Html { Depth::Verified } else { Depth::Imports };
    let scanned = load(&args.input.into(), ScanOptions { depth, ..scan_options(Implied::Add) }, context)?;
    let graph = build_graph(&scanned, monitor);
    if args.format == GraphFormat::Order && !is_orderable(&graph) {
        return Ok(Outcome::Errors);
    }
    let focus = args.focus.map(|name| queries::find(&graph, &name)).transpose()?;
    let view = View::new(&graph, focus.as_deref());
    let text = monitor.phase("write", || match args.format {
        GraphFormat::Tree => view.tree(),
        GraphFormat::Order => view.order(),
        GraphFormat::Dot => view.dot(),
        GraphFormat::Mermaid => view.mermaid(),
        GraphFormat::Json => view.json(),
        GraphFormat::Html => emit::html::render(
            &view,
            &check::check(&graph, &scanned.failures, &Default::default(), context).diagnostics,
        ),
    });
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(scanned.has_errors()))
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
    let text = match args.format {
        UnitFormat::Text => emit::inspect::render(&scanned.units),
        UnitFormat::Json => emit::units::render(&scanned.units, true),
    };
    console::emit(None, &text)?;
    Ok(Outcome::unless(scanned.has_errors()))
}
