//! `compdb`: writes a compile database for clangd and clang-tidy, and builds the BMIs that it needs.

use std::borrow::Cow;
use std::path::Path;

use super::{Outcome, args, console};
use crate::command::quoting::Quoting;
use crate::compdb::{self, Plan, Summary, Treatment};
use crate::context::Context;
use crate::discover::{self, Request, compile_db};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::util::{counted, files, paths};

pub(super) fn run(args: args::Compdb, context: &Context<'_>) -> Result<Outcome> {
    let dir = paths::absolute(&args.output);
    let database = dir.join("compile_commands.json");
    let clang = compdb::find_clang(args.clang.as_deref())?;
    let request = complete(args.input.into(), &database, &clang)?;

    let found = discover::commands(&request, context)?;
    let plan = || Plan::new(&found.commands, &clang, dir.join("compile_commands.modscan"), context);
    let plan = console::with_progress(context.monitor, plan)?;
    console::eprint_diagnostics(found.diagnostics().chain(&plan.failures));
    tell_of_preambles(&plan, context.monitor);

    // clangd parses every open file again when the database changes.
    plan.write_generated_files()?;
    files::write_if_changed(&database, compdb::render(&plan).as_bytes())?;
    let mut report = format!(
        "wrote {} for {}",
        paths::show(&args.output.join("compile_commands.json")),
        paths::show(&clang)
    );
    let mut has_errors = found.has_errors() || !plan.failures.is_empty();

    if !args.no_build {
        let progress = Monitor::default();
        let build = || context.monitor.phase("build BMIs", || compdb::build(&plan, &progress, context));
        let summary = console::with_labelled_progress("building", &progress, build);
        summary.errors.iter().for_each(|message| console::eprint_error(message));
        report += &describe(&summary);
        has_errors |= !summary.errors.is_empty();
    }
    console::eprint(&format!("{report}\n"));
    Ok(Outcome::unless(has_errors))
}

/// Tells of the sources whose leading headers import modules, which clangd can't read unaided.
fn tell_of_preambles(plan: &Plan, monitor: &Monitor) {
    let tell = |treatment: Treatment, remark: &str, note: &str| {
        let sources = plan.sources_with(treatment);
        for source in &sources {
            monitor.remark(format!("{}: {remark}", paths::show(source)));
        }
        if !sources.is_empty() {
            let count = counted(sources.len(), "source");
            console::eprint_note(&format!("in {count}, {note} (--verbose names the sources)"));
        }
    };
    tell(
        Treatment::Deferred,
        "clangd gets a copy of its leading directives",
        "a leading #include leads to an import; clangd sees an edit to those leading directives only after you \
         run this command again",
    );
    tell(
        Treatment::Dropped,
        "clangd reads it without a preamble",
        "a leading #include leads to an import and the code begins inside an #if; clangd reads such a source, \
         but completes no members there and fails `--check`, unless you make its first line a `#` alone",
    );

    for source in &plan.unreadable {
        console::eprint_note(&format!(
            "{}: clangd can't read this source, because a leading #include leads to an import; make its first \
             line a `#` alone",
            paths::show(source)
        ));
    }
}

/// Gives every source of `request` a command. `output` is the database that is to be written.
fn complete(mut request: Request, output: &Path, clang: &Path) -> Result<Request> {
    let is_output = |path: &Path| {
        paths::canonical(path).is_ok_and(|real| paths::canonical(output).is_ok_and(|output| output == real))
    };

    // A build folder stands for its database, unless that is the one which an earlier run wrote.
    if request.command.is_empty() {
        let is_build_dir = |dir: &Path| {
            !request.sources
                && dir.is_dir()
                && compile_db::locate(dir).is_file()
                && !is_output(&compile_db::locate(dir))
        };
        let is_database = |path: &Path| is_build_dir(path) || paths::extension(path) == "json";
        let (databases, others): (Vec<_>, Vec<_>) =
            request.paths.iter().cloned().partition(|path| is_database(path));
        request.databases.extend(databases);
        request.paths = others;
    }

    // Only an earlier run leaves this folder beside a database.
    let is_foreign = output.exists() && !output.with_extension("modscan").is_dir();
    let is_named_dir = |dir: &std::path::PathBuf| is_foreign && is_output(&compile_db::locate(dir));
    if request.databases.iter().any(|path| is_output(&compile_db::locate(path)))
        || request.paths.iter().any(is_named_dir)
    {
        return Err(Error::in_file(
            output,
            "this is the project's own compile database; give -o another folder",
        ));
    }

    if request.command.is_empty() && !request.paths.is_empty() {
        // A later `-std=` in the variable overrides this one.
        let flags = std::env::var("CXXFLAGS").unwrap_or_default();
        request.command = vec![paths::show(clang).into_owned(), "-std=c++20".to_owned()];
        request.command.extend(Quoting::HOST.split(&flags).into_iter().map(Cow::into_owned));
    }
    Ok(request)
}

fn describe(summary: &Summary) -> String {
    let mut text = format!("; built {}, {} up to date", counted(summary.built, "BMI"), summary.up_to_date);
    if !summary.errors.is_empty() || summary.skipped > 0 {
        text += &format!(", {} failed, {} skipped", summary.errors.len(), summary.skipped);
    }
    text
}
