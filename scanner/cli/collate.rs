//! `collate`: from P1689 to a dyndep file and a module map for each unit.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::load::{build_graph, gather, scan_options};
use super::{Outcome, args, console};
use crate::command::quoting::Quoting;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::{Implied, Request};
use crate::emit::module_map::{Bmis, is_prebuilt, object_of};
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::util::{Set, files, paths};
use crate::{check, emit};

pub(super) fn run(args: args::Collate, context: &Context<'_>) -> Result<Outcome> {
    let mut inputs = args.inputs;
    if let Some(list) = &args.list {
        let text = files::read_text(list).map_err(|error| Error::io("open", list, &error))?;
        inputs.extend(Quoting::HOST.split(&text).iter().map(|path| PathBuf::from(&**path)));
    }
    let request = Request { paths: [inputs, args.external.clone()].concat(), ..Request::default() };
    let scanned = gather(&request, scan_options(Implied::Ignore), context)?;
    let graph = build_graph(&scanned, context.monitor);
    let mut diagnostics: Vec<_> = scanned.diagnostics().cloned().collect();
    diagnostics.extend(check::imports::check(&graph, &scanned.failures, true));
    diagnostics.retain(|diagnostic| diagnostic.severity != Severity::Note);
    diagnostics.sort();
    console::eprint_diagnostics(&diagnostics);
    if diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
        return Ok(Outcome::Errors);
    }

    let is_own = |&id: &UnitId| {
        !is_prebuilt(graph.unit(id))
            && !args.external.iter().any(|path| graph.unit(id).path.starts_with(path))
    };
    let (ids, mut objects): (Vec<UnitId>, _) = (graph.ids().filter(is_own).collect(), Set::default());
    for unit in ids.iter().map(|&id| graph.unit(id)) {
        let object = unit.output.as_ref().ok_or_else(|| {
            Error::in_file(&unit.path, "a rule has no `primary-output`, so no edge can be matched to it")
        })?;
        if !objects.insert(object_of(unit)) {
            return Err(Error::in_file(
                &unit.path,
                format!("another rule also has the `primary-output` {object}"),
            ));
        }
    }
    let dir = args.bmi_dir.as_deref().or(args.dyndep.parent()).unwrap_or(Path::new(""));
    let bmis = Bmis::new(&graph, args.compiler, Some(dir));
    // Everything is worked out before anything is written, so that a refusal changes nothing.
    let dyndep = emit::dyndep::render(&graph, &bmis, &ids)?;
    let maps: Vec<String> = ids.par_iter().map(|&id| bmis.module_map(id)).collect::<Result<_>>()?;
    let bmi_dirs: Set<&Path> =
        ids.iter().filter_map(|&id| Some(paths::dir_of(Path::new(bmis.of(id)?)))).collect();
    for dir in bmi_dirs {
        std::fs::create_dir_all(dir).map_err(|error| Error::io("create", dir, &error))?;
    }
    ids.par_iter().zip(&maps).try_for_each(|(&id, map)| {
        let object = object_of(graph.unit(id));
        files::write_if_changed(Path::new(&format!("{object}.modmap")), map.as_bytes())
    })?;
    files::write_if_changed(&args.dyndep, dyndep.as_bytes()).map(|()| Outcome::Success)
}
