//! `ninja`: writes a project's edges, and what it takes to write them again.

use std::borrow::Cow;
use std::path::Path;

use super::load::{gather, scan_options};
use super::{Outcome, args, console};
use crate::command::flags::Driver;
use crate::command::quoting::Quoting;
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::build_plan::{self, ObjectPaths, watch};
use crate::discover::{Implied, Request, ScanResults};
use crate::emit::ninja::Project;
use crate::error::{Error, Result};
use crate::source::Headers;
use crate::toolchain::process;
use crate::unit::Unit;
use crate::util::{Set, files, paths};

pub(super) fn run(args: args::Ninja, context: &Context<'_>) -> Result<Outcome> {
    let file = paths::absolute(&args.output);
    let work = file.with_file_name(format!("{}.modscan", file.file_stem().unwrap_or_default().display()));
    let link = args.link.as_deref().map(|name| paths::resolve(paths::dir_of(&file), name));
    let program = std::env::current_exe().map_err(|error| Error::io("find", Path::new("modscan"), &error))?;
    let program = paths::show(&program).into_owned();

    // The default command is written into the file, so that it holds in any later environment.
    let mut request: Request = args.input.into();
    let mut regenerate = regenerating_words(&program, args.regenerating);
    if request.command.is_empty() && request.paths.iter().any(|path| paths::extension(path) != "json") {
        request.command = default_command()?;
        regenerate.push("--".to_owned());
        regenerate.extend(request.command.clone());
    }

    let mut scan_options = scan_options(Implied::Add);
    scan_options.source.headers = Headers::Always;
    scan_options.with_gcc_modules = true;
    let scanned = gather(&request, scan_options, context)?;
    if args.regenerating && has_failure_without_edge(&scanned) {
        console::eprint_diagnostics(scanned.diagnostics());
        return Ok(Outcome::Errors);
    }

    let is_source_tree = !request.paths.is_empty() && !request.command.is_empty();
    let objects = if is_source_tree { ObjectPaths::InWorkDir } else { ObjectPaths::FromCommand };
    let plan = build_plan::plan(&scanned, objects, &work, context)?;

    let other_outputs: Vec<&Path> = link.as_deref().into_iter().chain([&*file]).collect();
    let prebuilt = scanned.units.iter().filter(|unit| unit.format.is_bmi());
    let project = Project {
        plan: &plan,
        prebuilt: prebuilt.map(|unit| paths::absolute(&unit.path)).collect(),
        file: &file,
        work: &work,
        program: &program,
        regenerate: (!args.no_regenerate).then_some(regenerate),
        link: link.as_deref().map(|program| (program, &args.link_flag[..])),
        watched_files: watch::files(&request, &scanned, &plan),
        watched_folders: watch::folders(&request, &plan, &other_outputs)?,
        is_incomplete: scanned.has_errors() || !plan.failures.is_empty() || lacks_a_module(&scanned),
    };
    let text = project.render()?;
    files::write(&project.depfile_path(), project.render_depfile()?.as_bytes())?;

    // A unit that fails to scan still has its edges, and its own scan edge will report it.
    if args.regenerating {
        return files::write_if_changed(&file, text.as_bytes()).map(|()| Outcome::Success);
    }
    files::write(&file, text.as_bytes())?;
    console::eprint_diagnostics(scanned.diagnostics());
    Ok(Outcome::unless(scanned.has_errors()))
}

/// Whether some input gave no command at all, as an entry whose response file is gone does. No edge
/// would report that, and the build would go on without the unit.
fn has_failure_without_edge(scanned: &ScanResults) -> bool {
    let errors = scanned.diagnostics().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
    let scanned_commands = scanned.units.iter().filter(|unit| unit.command.is_some()).count();
    errors > scanned.commands.len().saturating_sub(scanned_commands)
}

/// Whether nothing provides some imported module. A prebuilt BMI that a command names may yet appear.
fn lacks_a_module(scanned: &ScanResults) -> bool {
    let provided: Set<&str> = scanned.units.iter().filter_map(Unit::provides).collect();
    let mut imports = scanned.units.iter().flat_map(Unit::imports);
    imports.any(|import| !import.is_header() && !import.is_standard() && !provided.contains(import.name()))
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

/// `$CXX $CXXFLAGS`, with the first compiler on the path for a `CXX` that isn't set.
fn default_command() -> Result<Vec<String>> {
    let variable = |name| -> Vec<String> {
        let text = std::env::var(name).unwrap_or_default();
        Quoting::HOST.split(&text).into_iter().map(Cow::into_owned).collect()
    };

    let mut words = variable("CXX");
    if words.is_empty() {
        let is_installed = |name: &&str| process::find_program(name, Path::new(".")).is_some();
        let Some(compiler) = ["clang++", "c++", "g++", "cl"].into_iter().find(is_installed) else {
            return Err(Error::new("no compiler was found; set CXX, or give a command after `--`"));
        };
        words.push(compiler.to_owned());
    }
    words.extend(variable("CXXFLAGS"));

    let names_standard = |word: &String| {
        ["-std=", "--std", "-std:", "/std:"].iter().any(|start| word.starts_with(start))
            && !word.contains("stdlib")
    };
    if !words.iter().any(names_standard) {
        let borrowed: Vec<Cow<'_, str>> = words.iter().map(Cow::from).collect();
        let is_gnu = borrowed.iter().all(|word| Driver::of(word, &borrowed) == Driver::Gnu);
        words.push(if is_gnu { "-std=c++20" } else { "-std:c++20" }.to_owned());
    }
    Ok(words)
}
