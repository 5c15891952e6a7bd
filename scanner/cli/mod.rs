//! The `modscan` program. Only this module prints or exits.

mod affected;
mod args;
mod changed;
mod check;
mod collate;
mod commands;
mod compdb;
mod compile;
mod config;
mod console;
mod depfiles;
mod diff;
mod explain;
mod exports;
mod format;
mod header_units;
mod heap;
mod hotspots;
mod inspect;
mod interfaces;
mod load;
mod model;
mod ninja;
mod outputs;
mod queries;
mod scan_deps;
mod setup;
mod signals;
mod std_info;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;

use self::args::{Cli, Command, Global};
use crate::cache::Cache;
use crate::compile_cache::external_store;
use crate::context::Context;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::outputs::Outputs;
use crate::report::text::escape_controls;
use crate::util::threads;

/// How a run that got to its end turned out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Success = 0,
    /// Errors were found, or a unit failed to scan.
    Errors = 1,
}

impl Outcome {
    /// Success, unless there are errors.
    fn unless(has_errors: bool) -> Self {
        if has_errors { Self::Errors } else { Self::Success }
    }
}

impl From<Outcome> for ExitCode {
    fn from(outcome: Outcome) -> Self {
        Self::from(outcome as u8)
    }
}

/// Runs the program on the arguments of the process.
pub fn main() -> ExitCode {
    signals::survive_file_size_limit();
    match threads::with_stack(|| run(std::env::args_os().collect())).flatten() {
        Ok(code) => code,
        Err(error) => {
            console::eprint_error(&error.to_string());
            ExitCode::from(2)
        }
    }
}

fn run(mut args: Vec<OsString>) -> Result<ExitCode> {
    // The stand-in's arguments, the introspection options and clang-scan-deps' command line are not of clap's form.
    if let Some(dir) = external_store::job_folder() {
        return compile::stand_in(&dir, &args);
    }
    if !std_info::handle(&mut args)? {
        return Ok(ExitCode::SUCCESS);
    }
    if scan_deps::applies(&args) {
        let options = scan_deps::parse(args)?;
        let outputs = Outputs::new(options.output.clone());
        return observed(&options.global, outputs, options.is_one_command(), |context| {
            scan_deps::run(&options, context).map(ExitCode::from)
        });
    }

    let Cli { mut command, global } = Cli::parse_from(args);
    if let Command::Compile(args) = &command {
        return compile::run(args, &global);
    }
    let is_single_tu = matches!(&command, Command::Scan(scan) if scan.input.is_one_command());
    observed(&global, Outputs::new(command.outputs()), is_single_tu, |context| {
        if let Some(manifest) = &global.std_manifest {
            context.outputs.refuse_inputs([manifest])?;
            context.toolchains.use_library_manifest(manifest)?;
        }
        config::apply(&mut command, &global, context)?;
        context.outputs.refuse_inputs(command.side_inputs())?;
        command.refuse_foreign_outputs()?;
        dispatch(command, context).map(ExitCode::from)
    })
}

fn dispatch(command: Command, context: &Context<'_>) -> Result<Outcome> {
    match command {
        Command::Scan(args) => commands::scan(args, context),
        Command::Check(args) => check::run(args, context),
        Command::Graph(args) => commands::graph(args, context),
        Command::Inspect(args) => inspect::run(args, context),
        Command::Exports(args) => exports::exports(args, context),
        Command::WhoExports(args) => exports::who_exports(args, context),
        Command::Diff(args) => diff::run(args, context),
        Command::Hotspots(args) => hotspots::run(args, context),
        Command::Explain(args) => explain::run(args),
        Command::Collate(args) => collate::run(args, context),
        Command::Ninja(args) => ninja::run(args, context),
        Command::Compdb(args) => compdb::run(args, context),
        Command::Compile(_) => unreachable!("`run` has taken it, since it ends with the compiler's code"),
        Command::Setup(args) => setup::run(args),
        Command::HeaderUnits(launcher) => header_units::run(launcher, context),
        Command::Snapshot(args) => commands::snapshot(args, context),
        Command::Why(args) => queries::why(args, context),
        Command::Affected(args) => affected::run(args, context),
    }
}

/// Runs `work`, without a pool if `is_single_tu`, and then prints what `--verbose` and `--timings` ask for.
fn observed<T: Send>(
    global: &Global,
    outputs: Outputs,
    is_single_tu: bool,
    work: impl FnOnce(&Context<'_>) -> Result<T> + Send,
) -> Result<T> {
    match global.color {
        clap::ColorChoice::Auto => {}
        clap::ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
        clap::ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
    }

    let start = Instant::now();
    let monitor = Monitor::default();
    let cache = Cache::from_environment()?;
    let context = Context { outputs, ..Context::new(&cache, &monitor) };
    let jobs = global.jobs.map(NonZeroUsize::get);
    let work = || work(&context);
    let outcome = if is_single_tu {
        heap::start_on_huge_page();
        threads::without_pool(work)?
    } else {
        heap::grow_in_large_steps();
        threads::with_pool(jobs, work)?
    };

    if global.verbose {
        for remark in monitor.take_remarks() {
            console::eprint(&format!("modscan: {}\n", escape_controls(&remark)));
        }
    }
    if global.timings {
        for (name, time) in monitor.phases().into_iter().chain([("total", start.elapsed())]) {
            console::eprint(&format!("{name:24} {:9.2} ms\n", time.as_secs_f64() * 1000.0));
        }
    }
    outcome
}
