//! `compdb`: writes a compile database for clangd and clang-tidy, and builds the BMIs that it needs.

use super::{Outcome, args, console};
use crate::compdb::{self, Database, Project, Summary, Treatment};
use crate::context::Context;
use crate::discover;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::util::{counted, paths};

pub(super) fn run(args: args::Compdb, context: &Context<'_>) -> Result<Outcome> {
    let dir = paths::absolute(&args.output);
    let database = Database::in_dir(&dir);
    let clang = compdb::find_clang(args.clang.as_deref())?;
    let request = compdb::complete(args.input.into(), &database, &clang);
    database.refuse_loss(&request, args.force)?;

    let found = discover::commands(&request, context)?;
    let plan = || Project::new(&found.commands, &clang, dir.join(discover::EDITOR_DIR), context);
    let project = console::with_progress(context.monitor, plan)?;
    console::eprint_diagnostics(found.diagnostics().chain(project.failures()));
    tell_of_preambles(&project, context.monitor);

    project.write_generated_files()?;
    database.write(&project)?;
    let mut report = format!(
        "wrote {} for {}",
        paths::show(&args.output.join("compile_commands.json")),
        paths::show(&clang)
    );
    let mut has_errors = found.has_errors() || project.failures().next().is_some();

    if !args.no_build {
        let progress = Monitor::default();
        let build = || context.monitor.phase("build BMIs", || project.build(&progress, context));
        let summary = console::with_labelled_progress("building", &progress, build);
        summary.errors.iter().for_each(|message| console::eprint_error(message));
        report += &describe(&summary);
        has_errors |= !summary.errors.is_empty();
    }
    console::eprint(&format!("{report}\n"));
    Ok(Outcome::unless(has_errors))
}

/// Tells of the sources whose leading headers import modules, which clangd can't read unaided.
fn tell_of_preambles(project: &Project, monitor: &Monitor) {
    let tell = |treatment: Treatment, remark: &str, note: &str| {
        let sources = project.sources_with(treatment);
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

    for source in &project.unreadable {
        console::eprint_note(&format!(
            "{}: clangd can't read this source, because a leading #include leads to an import; make its first \
             line a `#` alone",
            paths::show(source)
        ));
    }
}

fn describe(summary: &Summary) -> String {
    let mut text = format!("; built {}, {} up to date", counted(summary.built, "BMI"), summary.up_to_date);
    if !summary.errors.is_empty() || summary.skipped > 0 {
        text += &format!(", {} failed, {} skipped", summary.errors.len(), summary.skipped);
    }
    text
}
