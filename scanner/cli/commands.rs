//! `scan`, `snapshot` and `graph`.

use std::path::Path;

use super::args::{GraphFormat, ScanFormat};
use super::load::{build_graph, is_withheld, load, scan_options};
use super::model::{gather_build, load_build};
use super::{Outcome, args, console, depfiles, hotspots, queries};
use crate::bmi::Depth;
use crate::build_model::Needs;
use crate::build_model::path_map::Locator;
use crate::check::freshness::snapshot::Snapshot;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::{Implied, Request, ScanResults};
use crate::emit::view::{Selection, View};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::hotspots::Times;
use crate::source::Headers;
use crate::util::paths;
use crate::{check, emit};

/// Tells of the cycles, if there are any.
fn is_orderable(graph: &Graph<'_>) -> bool {
    let cycles = check::imports::cycles(graph);
    console::eprint_diagnostics(&cycles);
    cycles.iter().all(|cycle| cycle.severity != Severity::Error)
}

pub(super) fn scan(args: args::Scan, context: &Context<'_>) -> Result<Outcome> {
    let (monitor, is_single_tu, output) =
        (context.monitor, args.input.is_one_command(), args.output.output.as_deref());
    let format = args.output.format(args.format);
    if format == ScanFormat::Make {
        return make_fragment(args, context);
    }

    let mut scan_options = scan_options(Implied::Locate);
    scan_options.with_gcc_modules = args.with_modules;
    if args.depfile.is_some() {
        scan_options.source.headers = Headers::Always;
    } else if is_single_tu {
        scan_options.source.headers = Headers::ForDepfiles;
    }
    let scanned = load(&args.input.into(), scan_options, context)?;
    if is_withheld(&scanned, is_single_tu, output) {
        return Ok(Outcome::Errors);
    }
    let text = if format == ScanFormat::Json {
        monitor.phase("write", || emit::units::render(&scanned.units, false))
    } else {
        let graph = build_graph(&scanned, monitor);
        monitor.phase("write", || crate::p1689::write::render(&graph))
    };
    write_scan(&scanned, &text, output, args.depfile.as_deref(), is_single_tu, context)
}

fn make_fragment(args: args::Scan, context: &Context<'_>) -> Result<Outcome> {
    let (is_single_tu, output) = (args.input.is_one_command(), args.output.output.as_deref());
    let locator = Locator::new(None, &[]);
    let build = load_build(&args.input.into(), Needs::PLAN, &locator, context)?;
    if is_withheld(build.scanned, is_single_tu, output) || !is_orderable(&build.nodes) {
        return Ok(Outcome::Errors);
    }

    console::eprint_diagnostics(&check::imports::missing_library(&build));
    let text =
        context.monitor.phase("write", || emit::make::render(&build, console::file(output), &locator))?;
    write_scan(build.scanned, &text, output, args.depfile.as_deref(), is_single_tu, context)
}

/// Writes the `text` of a scan, and the depfile that the user or a single command asks for.
fn write_scan(
    scanned: &ScanResults,
    text: &str,
    output: Option<&Path>,
    depfile: Option<&Path>,
    is_single_tu: bool,
    context: &Context<'_>,
) -> Result<Outcome> {
    context.monitor.phase("write", || {
        if depfile.is_some() || is_single_tu {
            // A depfile that the command itself asks for has its target from `-MT`.
            let target = if depfile.is_some() { console::file(output).map(paths::show) } else { None };
            depfiles::write(scanned, depfile, target.as_deref())?;
        }
        console::emit(output, text)
    })?;
    Ok(Outcome::unless(scanned.has_errors()))
}

pub(super) fn snapshot(args: args::Snapshot, context: &Context<'_>) -> Result<Outcome> {
    let locator = args.sources.locator()?;
    let needs = Needs { outputs: true, ..Needs::CHECK };
    let build = gather_build(&args.input.into(), needs, &locator, context)?;

    // A snapshot of a stale build would vouch for it from then on.
    let freshness = check::freshness::check(&build, None, &locator);
    let failures = build.failures.iter().map(|failure| &failure.diagnostic);
    let faults: Vec<_> = freshness
        .diagnostics
        .iter()
        .chain(failures)
        .filter(|fault| fault.severity != Severity::Note)
        .collect();
    console::eprint_diagnostics(faults.iter().copied());
    if faults.iter().any(|fault| fault.severity == Severity::Error) {
        console::eprint_error("no snapshot was written; build again first");
        return Ok(Outcome::Errors);
    }
    if !faults.is_empty() {
        console::eprint_note("the snapshot does not vouch for these BMIs; build again, and take a new one");
    }

    let snapshot = Snapshot::take(&build, &freshness, &locator)?;
    console::emit(Some(&args.output), &snapshot.render()).map(|()| Outcome::Success)
}

pub(super) fn graph(args: args::Graph, context: &Context<'_>) -> Result<Outcome> {
    let format = args.output.format(args.format);
    let needs = match format {
        GraphFormat::Html => Needs { headers: true, ..Needs::CHECK },
        _ => Needs::new(Depth::Imports),
    };
    let locator = Locator::new(None, &[]);
    let request: Request = args.input.into();
    let build = load_build(&request, needs, &locator, context)?;
    if format == GraphFormat::Order && !is_orderable(&build.nodes) {
        return Ok(Outcome::Errors);
    }

    let focus = args.focus.map(|name| queries::find(&build, &name)).transpose()?;
    let view = View::new(
        &build.nodes,
        Selection { focus: focus.as_deref(), depth: args.depth, importers: args.importers },
    );
    let write = || {
        Ok::<_, Error>(match format {
            GraphFormat::Tree => view.tree(),
            GraphFormat::Order => view.order(),
            GraphFormat::Dot => view.dot(),
            GraphFormat::Mermaid => view.mermaid(),
            GraphFormat::Json => view.json(),
            GraphFormat::Html => {
                let args::Judging { allow, deny, exceptions } = args.judging;
                let options = check::Options { allow, deny, exceptions, ..Default::default() };
                let mut findings = check::check(&build, &options, &locator, context);
                check::locate::at_nodes(&mut findings.diagnostics, &build);
                let hotspots = hotspots::rank(
                    &build,
                    &request,
                    Times::find(&build, &request.paths, &locator),
                    &locator,
                    context,
                )?;
                emit::html::render(&view, &hotspots, &findings.diagnostics)
            }
        })
    };
    let text = context.monitor.phase("write", write)?;
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(build.has_failures()))
}
