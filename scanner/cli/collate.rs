//! `collate`: from P1689 to a dyndep file and a module map for each unit.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::load::{build_graph, gather, scan_options};
use super::{Outcome, args, console};
use crate::command::quoting::Quoting;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::{Implied, Request, ScanResults};
use crate::emit::module_map::{Bmis, is_prebuilt, object_of};
use crate::emit::ninja::lines::module_map_of;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::util::{Set, files, paths};
use crate::{check, emit};

pub(super) fn run(args: args::Collate, context: &Context<'_>) -> Result<Outcome> {
    let request = Request { paths: inputs(&args)?, ..Request::default() };
    let scanned = gather(&request, scan_options(Implied::Ignore), context)?;
    let graph = build_graph(&scanned, context.monitor);
    if !is_buildable(&scanned, &graph) {
        return Ok(Outcome::Errors);
    }

    // Everything is worked out before anything is written, so that a refusal changes nothing.
    let ids = units_to_build(&graph, &args.external)?;
    let dir = args.bmi_dir.as_deref().or(args.dyndep.parent()).unwrap_or(Path::new(""));
    let bmis = Bmis::new(&graph, args.compiler, Some(dir));
    let dyndep = emit::dyndep::render(&graph, &bmis, &ids)?;
    let maps: Vec<String> = ids.par_iter().map(|&id| bmis.module_map(id)).collect::<Result<_>>()?;

    // Ninja makes no folder for an output that it learns of from a dyndep file.
    let bmi_dirs: Set<&Path> =
        ids.iter().filter_map(|&id| Some(paths::dir_of(Path::new(bmis.of(id)?)))).collect();
    for dir in bmi_dirs {
        std::fs::create_dir_all(dir).map_err(|error| Error::io("create", dir, &error))?;
    }

    // A file that keeps its time lets Ninja's `restat` spare the unit a compilation.
    ids.par_iter().zip(&maps).try_for_each(|(&id, map)| {
        let path = module_map_of(Path::new(&object_of(graph.unit(id))));
        files::write_if_changed(Path::new(&path), map.as_bytes())
    })?;
    files::write_if_changed(&args.dyndep, dyndep.as_bytes()).map(|()| Outcome::Success)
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

/// The units that this dyndep file covers. Each must name an object of its own.
fn units_to_build(graph: &Graph<'_>, external: &[PathBuf]) -> Result<Vec<UnitId>> {
    let is_own = |&id: &UnitId| {
        let unit = graph.unit(id);
        !is_prebuilt(unit) && !external.iter().any(|path| unit.path.starts_with(path))
    };
    let ids: Vec<UnitId> = graph.ids().filter(is_own).collect();

    let mut objects = Set::default();
    for unit in ids.iter().map(|&id| graph.unit(id)) {
        let Some(object) = &unit.output else {
            let cause = "a rule has no `primary-output`, so no edge can be matched to it";
            return Err(Error::in_file(&unit.path, cause));
        };
        if !objects.insert(object_of(unit)) {
            return Err(Error::in_file(
                &unit.path,
                format!("another rule also has the `primary-output` {object}"),
            ));
        }
    }
    Ok(ids)
}
