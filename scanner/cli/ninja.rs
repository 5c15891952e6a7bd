//! `ninja`: writes a project's edges, and what it takes to write them again.

use std::path::Path;

use super::model::gather_build;
use super::{Outcome, args, console};
use crate::build_model::Needs;
use crate::build_model::path_map::Locator;
use crate::check;
use crate::command::is_launcher;
use crate::compile_cache::wrappers;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::Request;
use crate::emit::ninja::{self, Options, Project};
use crate::error::{Error, Result};
use crate::plan::{self, Plan};
use crate::util::paths;

pub(super) fn run(args: args::Ninja, context: &Context<'_>) -> Result<Outcome> {
    let file = paths::absolute(&args.output);
    let link = args.link.as_deref().map(|name| paths::resolve(paths::dir_of(&file), name));
    let program = std::env::current_exe().map_err(|error| Error::io("find", Path::new("modscan"), &error))?;
    let program = paths::show(&program).into_owned();

    // The default command is written into the file, so that it holds in any later environment.
    let mut request: Request = args.input.into();
    let mut regenerate = regenerating_words(&program, args.regenerating);
    if request.needs_command() {
        request.command = plan::default_command()?;
        regenerate.push("--".to_owned());
        regenerate.extend(request.command.clone());
    }

    let build = gather_build(&request, Needs::PLAN, &Locator::new(None, &[]), context)?;
    // A unit that fails to scan still has its edges, and its own scan edge will report it. An input without a command
    // has none, and the build would go on without it.
    let must_stop = args.regenerating && build.scanned.has_failure_without_command();
    if !must_stop {
        let work = ninja::work_dir(&file);
        let mut plan = plan::project::of_build(&build, &work, context)?;
        plan::project::refuse_shared_outputs(&plan)?;
        if link.is_some() {
            plan::project::add_missing_objects(&mut plan, &work)?;
        }
        let launcher = launcher(&plan, args.compile_cache, args.regenerating)?;
        let installed = &build.scanned.installed;
        let libraries = installed.libraries.iter().map(|library| paths::show(library).into_owned());
        let link_flags: Vec<String> =
            libraries.chain(installed.link_flags.iter().cloned()).chain(args.link_flag).collect();
        let options = Options {
            launcher: &launcher,
            file: &file,
            program: &program,
            regenerate: (!args.no_regenerate).then_some(&regenerate),
            link: link.as_deref().map(|program| (program, &link_flags[..])),
        };
        Project::new(&request, &build, &plan, options)?.write(args.regenerating)?;
    }

    if args.regenerating && !must_stop {
        return Ok(Outcome::Success);
    }
    let missing = check::imports::missing_library(&build);
    console::eprint_diagnostics(build.scanned.diagnostics().chain(&missing));
    Ok(Outcome::unless(build.has_failures() || missing.iter().any(|found| found.severity == Severity::Error)))
}

/// The words to put before each compiler. A launcher of the commands is kept only as the store of modscan's cache, since
/// by itself it may give a wrong program.
fn launcher(plan: &Plan, has_compile_cache: bool, is_quiet: bool) -> Result<Vec<String>> {
    let given = || plan.steps.iter().map(|step| &step.command.launcher).filter(|words| !words.is_empty());
    let is_lone_store = |words: &&Vec<String>| {
        wrappers::is_store(&words[0]) && !words[1..].iter().any(|word| is_launcher(word))
    };
    let kept = given().find(is_lone_store).filter(|_| has_compile_cache);

    if let Some(dropped) = given().find(|&words| Some(words) != kept).filter(|_| !is_quiet) {
        let advice = if is_lone_store(&dropped) && !has_compile_cache {
            "; with --compile-cache it holds modscan's entries"
        } else {
            ""
        };
        console::eprint_note(&format!(
            "the launcher `{}` is left out, since it may not see BMIs{advice}",
            dropped.join(" ")
        ));
    }
    match has_compile_cache {
        true => Ok([wrappers::launcher(None)?, kept.cloned().unwrap_or_default()].concat()),
        false => Ok(Vec::new()),
    }
}

/// This process's own command line, marked as one that Ninja runs.
fn regenerating_words(program: &str, is_marked: bool) -> Vec<String> {
    let mut words = vec![program.to_owned()];
    words.extend(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()));
    if !is_marked {
        let after_name = words.iter().position(|word| word == "ninja").map_or(1, |index| index + 1);
        words.insert(after_name, "--regenerating".to_owned());
    }
    words
}
