//! `collate`: from P1689 to a dyndep file and a module map for each unit.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use super::load::{build_graph, gather, scan_options};
use super::{Outcome, args, console};
use crate::check;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::{Implied, Request, ScanResults};
use crate::emit::collate::Collation;
use crate::emit::providers::ChosenProviders;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::util::files;
use crate::util::quoting::Quoting;

pub(super) fn run(args: args::Collate, context: &Context<'_>) -> Result<Outcome> {
    let request = Request { paths: inputs(&args)?, ..Request::default() };
    let scanned = gather(&request, scan_options(Implied::Ignore), context)?;
    let graph = match &args.providers {
        Some(file) => ManuallyDrop::new(ChosenProviders::read(file)?.graph(&scanned.units)),
        None => build_graph(&scanned, context.monitor),
    };
    if !is_buildable(&scanned, &graph) {
        return Ok(Outcome::Errors);
    }

    let bmi_dir = args.bmi_dir.as_deref().or(args.dyndep.parent()).unwrap_or(Path::new(""));
    let collation =
        Collation { compiler: args.compiler, dyndep: &args.dyndep, bmi_dir, external: &args.external };
    collation.write(&graph).map(|()| Outcome::Success)
}

/// The P1689 files and BMIs of the command line, of `--list` and of `--external`.
fn inputs(args: &args::Collate) -> Result<Vec<PathBuf>> {
    let mut inputs = args.inputs.clone();
    if let Some(list) = &args.list {
        let text = files::read_text(list).map_err(|error| Error::io("open", list, &error))?;
        inputs.extend(Quoting::HOST.split(&text).iter().map(|path| PathBuf::from(&**path)));
    }
    inputs.extend_from_slice(&args.external);
    Ok(inputs)
}

/// Reports unreadable files, missing imports and cycles. Returns false if any is an error.
fn is_buildable(scanned: &ScanResults, graph: &Graph<'_>) -> bool {
    let mut diagnostics: Vec<_> = scanned.diagnostics().cloned().collect();
    diagnostics.extend(check::imports::check(graph, &scanned.failures, true));
    diagnostics.retain(|diagnostic| diagnostic.severity != Severity::Note);
    diagnostics.sort();

    console::eprint_diagnostics(&diagnostics);
    diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error)
}
