//! `hotspots`.

use std::sync::Arc;

use super::args::TextOrJson;
use super::model::load_build;
use super::{Outcome, args, changed, console};
use crate::bmi::Depth;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Needs};
use crate::command::flags::{Driver, Flags};
use crate::context::Context;
use crate::discover::{Filter, Request};
use crate::emit::hotspots::Findings;
use crate::error::Result;
use crate::hotspots::{Exclusions, Hotspots, Times, copies, redundant_imports};
use crate::util::{Map, Set, paths};

pub(super) fn run(args: args::Hotspots, context: &Context<'_>) -> Result<Outcome> {
    let monitor = context.monitor;
    let locator = Locator::new(None, &[]);
    let commits = args.since.as_deref().map(changed::commits_since).transpose()?;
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
        Some(path) => Times::read(&build, path, &locator),
        None => Ok(Times::find(&build, &request.paths, &locator)),
    })?;
    let mut hotspots =
        monitor.phase("count rebuilds", || rank(&build, &request, times, &locator, context))?;
    if let Some(commits) = commits {
        hotspots.weigh(&commits, &locator);
    }
    let copies = copies(&build.nodes, hotspots.times.as_ref());
    let redundancies = monitor.phase("follow re-exports", || redundant_imports(&build.nodes));

    let findings = Findings {
        graph: &build.nodes,
        hotspots: &hotspots,
        copies: &copies,
        redundancies: &redundancies,
        top: args.top,
    };
    let text = monitor.phase("write", || match args.output.format(args.format) {
        TextOrJson::Text => findings.text(),
        TextOrJson::Json => findings.json(),
    });
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(build.has_failures()))
}

/// Ranks the files of `build` that are the project's own.
pub(super) fn rank(
    build: &Build<'_>,
    request: &Request,
    times: Option<Times>,
    locator: &Locator<'_>,
    context: &Context<'_>,
) -> Result<Hotspots> {
    // The scan has asked each of these compilers already.
    let asked = build
        .nodes
        .units()
        .iter()
        .filter(|unit| unit.settings.compiler.is_some())
        .filter_map(|unit| unit.command.as_ref());
    let flags: Map<_, &Flags> = asked.map(|command| (Arc::as_ptr(&command.flags), &*command.flags)).collect();
    let toolchains = flags
        .into_values()
        .filter(|flags| flags.driver != Driver::Msvc)
        .filter_map(|flags| context.toolchains.get(flags).ok());
    let system_dirs: Set<&String> = toolchains.flat_map(|toolchain| &toolchain.info.search).collect();

    let filter = Filter::new(&[], &request.exclude)?;
    let system_dirs = system_dirs.into_iter().map(|dir| paths::absolute(dir.as_ref())).collect();
    Ok(Hotspots::new(build, times, &Exclusions { filter: &filter, system_dirs }, locator))
}
