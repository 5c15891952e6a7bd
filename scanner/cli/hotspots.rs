//! `hotspots`.

use super::args::TextOrJson;
use super::model::load_build;
use super::{Outcome, args, console};
use crate::bmi::Depth;
use crate::build_model::Needs;
use crate::build_model::path_map::Locator;
use crate::context::Context;
use crate::discover::Request;
use crate::emit::hotspots::Findings;
use crate::error::Result;
use crate::hotspots::{Hotspots, Times, redundant_imports};

pub(super) fn run(args: args::Hotspots, context: &Context<'_>) -> Result<Outcome> {
    let monitor = context.monitor;
    let locator = Locator::new(None, &[]);
    let request: Request = args.input.into();
    let build =
        load_build(&request, Needs { headers: true, ..Needs::new(Depth::Inputs) }, &locator, context)?;

    // BMIs stand only for the units that can be imported, which is often the smaller part of a build.
    let database = request.paths.iter().find(|path| path.join("compile_commands.json").is_file());
    if let Some(dir) = database.filter(|_| build.nodes.units().iter().all(|unit| unit.format.is_bmi())) {
        console::eprint_note(&format!(
            "only units that have a BMI are counted; add `-p {}` to count every source",
            dir.display()
        ));
    }

    let times = monitor.phase("read the log", || match &args.ninja_log {
        Some(path) => Times::read(&build, path, &locator).map(Some),
        None => Ok(Times::find(&build, &request.paths, &locator)),
    })?;
    let hotspots = monitor.phase("count rebuilds", || Hotspots::new(&build, times, &locator));
    let redundancies = monitor.phase("follow re-exports", || redundant_imports(&build.nodes));

    let findings =
        Findings { graph: &build.nodes, hotspots: &hotspots, redundancies: &redundancies, top: args.top };
    let text = monitor.phase("write", || match args.output.format(args.format) {
        TextOrJson::Text => findings.text(),
        TextOrJson::Json => findings.json(),
    });
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(build.has_failures()))
}
