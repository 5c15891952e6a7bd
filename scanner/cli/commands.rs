//! `scan`, `check`, `snapshot`, `graph` and `inspect`.

use super::args::{GraphFormat, ScanFormat, UnitFormat};
use super::load::{build_graph, gather, is_withheld, load, needs};
use super::{Outcome, args, console, depfiles, queries};
use crate::bmi::Depth;
use crate::check::freshness::path_map::Locator;
use crate::check::freshness::snapshot::Snapshot;
use crate::diagnostic::Severity;
use crate::discover::{Implied, Needs, Request};
use crate::emit::view::View;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::source::Headers;
use crate::toolchain::Toolchains;
use crate::util::paths;
use crate::{check, emit, report};

/// Tells of the cycles, if there are any.
fn is_orderable(graph: &Graph<'_>) -> bool {
    let cycles = check::imports::cycles(graph);
    console::tell_diagnostics(&cycles);
    cycles.iter().all(|cycle| cycle.severity != Severity::Error)
}

pub(super) fn scan(args: args::Scan, toolchains: &Toolchains<'_>) -> Result<Outcome> {
    let (monitor, is_alone, output) =
        (toolchains.monitor, args.input.is_one_command(), args.output.output.as_deref());
    let is_make = args.format == ScanFormat::Make;
    let mut needs = needs(if is_make { Implied::Add } else { Implied::Locate });
    if args.depfile.is_some() || is_make {
        needs.source.headers = Headers::Always;
    } else if is_alone {
        needs.source.headers = Headers::ForDepfiles;
    }
    let harvest = load(&args.input.into(), needs, toolchains)?;
    if is_withheld(&harvest, is_alone, output) {
        return Ok(Outcome::Errors);
    }
    let text = match args.format {
        ScanFormat::P1689 => {
            let graph = build_graph(&harvest, monitor);
            monitor.phase("write", || crate::p1689::write::render(&graph))
        }
        ScanFormat::Make => {
            let graph = build_graph(&harvest, monitor);
            if !is_orderable(&graph) {
                return Ok(Outcome::Errors);
            }
            monitor.phase("write", || emit::make::render(&graph, console::file(output)))?
        }
        ScanFormat::Json => monitor.phase("write", || emit::units::render(&harvest.units, false)),
    };
    monitor.phase("write", || {
        if args.depfile.is_some() || is_alone {
            let target = console::file(output).filter(|_| args.depfile.is_some()).map(paths::show);
            depfiles::write(&harvest.units, args.depfile.as_deref(), target.as_deref())?;
        }
        console::emit(output, &text)
    })?;
    Ok(Outcome::unless(harvest.has_errors()))
}

pub(super) fn check(args: args::Check, toolchains: &Toolchains<'_>) -> Result<Outcome> {
    let monitor = toolchains.monitor;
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
    let harvest =
        gather(&args.input.into(), Needs { depth: Depth::Verified, ..needs(Implied::Add) }, toolchains)?;
    let findings = check::check(&build_graph(&harvest, monitor), &harvest.failures, &options, toolchains);
    let emit = if args.format == report::Format::Text { console::emit_styled } else { console::emit };
    monitor
        .phase("write", || emit(args.output.output.as_deref(), &report::render(&findings, args.format)))?;
    Ok(Outcome::unless(findings.count(Severity::Error) > 0))
}

pub(super) fn snapshot(args: args::Snapshot, toolchains: &Toolchains<'_>) -> Result<Outcome> {
    args.sources.verify()?;
    let harvest =
        gather(&args.input.into(), Needs { depth: Depth::Verified, ..needs(Implied::Ignore) }, toolchains)?;
    let graph = build_graph(&harvest, toolchains.monitor);
    let options = check::Options {
        source_root: args.sources.source_root,
        maps: args.sources.map_path,
        ..Default::default()
    };
    // A snapshot of a stale build would vouch for it from then on.
    let mut faults = check::freshness::check(&graph, &options).diagnostics;
    faults.extend(harvest.diagnostics().cloned());
    faults.retain(|fault| fault.severity != Severity::Note);
    console::tell_diagnostics(&faults);
    if faults.iter().any(|fault| fault.severity == Severity::Error) {
        console::tell_error("no snapshot was written; build again first");
        return Ok(Outcome::Errors);
    }
    let snapshot = Snapshot::take(&graph, &Locator::new(options.source_root.as_deref(), &options.maps))?;
    console::emit(Some(&args.output), &snapshot.render()).map(|()| Outcome::Success)
}

pub(super) fn graph(args: args::Graph, toolchains: &Toolchains<'_>) -> Result<Outcome> {
    let monitor = toolchains.monitor;
    let depth = if args.format == GraphFormat::Html { Depth::Verified } else { Depth::Imports };
    let harvest = load(&args.input.into(), Needs { depth, ..needs(Implied::Add) }, toolchains)?;
    let graph = build_graph(&harvest, monitor);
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
            &check::check(&graph, &harvest.failures, &Default::default(), toolchains).diagnostics,
        ),
    });
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(harvest.has_errors()))
}

pub(super) fn inspect(args: args::Inspect, toolchains: &Toolchains<'_>) -> Result<Outcome> {
    if args.file.is_dir() {
        return Err(Error::in_file(
            &args.file,
            "is a folder; `modscan scan --format json` lists the units in one",
        ));
    }
    let request = Request { paths: vec![args.file], ..Request::default() };
    let harvest = load(&request, Needs { depth: Depth::Inputs, ..needs(Implied::Ignore) }, toolchains)?;
    let text = match args.format {
        UnitFormat::Text => emit::inspect::render(&harvest.units),
        UnitFormat::Json => emit::units::render(&harvest.units, true),
    };
    console::emit(None, &text)?;
    Ok(Outcome::unless(harvest.has_errors()))
}
