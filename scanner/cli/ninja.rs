//! `ninja`: writes a project's edges, and what it takes to write them again.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::load::{gather, scan_options};
use super::{Outcome, args, console};
use crate::command::quoting::Quoting;
use crate::context::Context;
use crate::discover::build_plan::ObjectPaths;
use crate::discover::{Implied, Request, build_plan, compile_db};
use crate::emit::depfile;
use crate::emit::ninja::Project;
use crate::error::{Error, Result};
use crate::source::Headers;
use crate::toolchain::process;
use crate::unit::Unit;
use crate::util::{Set, files, paths};

pub(super) fn run(args: args::Ninja, context: &Context<'_>) -> Result<Outcome> {
    let file = paths::absolute(&args.output);
    let work = file.with_file_name(format!("{}.modscan", file.file_stem().unwrap_or_default().display()));
    let mut request: Request = args.input.into();
    let mut own_words: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    if request.command.is_empty() && request.paths.iter().any(|path| paths::extension(path) != "json") {
        request.command = default_command()?;
        own_words.extend(["--".to_owned()].into_iter().chain(request.command.clone()));
    }
    let mut scan_options = scan_options(Implied::Add);
    scan_options.source.headers = Headers::Always;
    let scanned = gather(&request, scan_options, context)?;

    let is_source_tree = !request.paths.is_empty() && !request.command.is_empty();
    let objects = if is_source_tree { ObjectPaths::InWorkDir } else { ObjectPaths::FromCommand };
    let steps = build_plan::plan(&scanned, objects, &work, context)?;

    let program = std::env::current_exe().map_err(|error| Error::io("find", Path::new("modscan"), &error))?;
    let program = paths::show(&program).into_owned();
    if !args.regenerating {
        let after_name = own_words.iter().position(|word| word == "ninja").map_or(0, |index| index + 1);
        own_words.insert(after_name, "--regenerating".to_owned());
    }
    let link = args.link.as_deref().map(|name| paths::resolve(paths::dir_of(&file), name));
    let project = Project {
        steps,
        prebuilt: scanned
            .units
            .iter()
            .filter(|unit| unit.format.is_bmi())
            .map(|unit| paths::absolute(&unit.path))
            .collect(),
        file: &file,
        work: &work,
        program: &program,
        regenerate: (!args.no_regenerate).then(|| [vec![program.clone()], own_words].concat()),
        link: link.as_deref().map(|program| (program, &args.link_flag[..])),
    };
    let text = project.render()?;
    let inputs = watched(&request, &project, &scanned.units);
    files::write(
        &project.depfile(),
        depfile::rule(&depfile::escape(&paths::show(&file))?, inputs.iter().map(PathBuf::as_path))?
            .as_bytes(),
    )?;
    // A unit that fails to scan still has its edges, and its own scan edge will report it.
    if args.regenerating {
        return files::write_if_changed(&file, text.as_bytes()).map(|()| Outcome::Success);
    }
    files::write(&file, text.as_bytes())?;
    console::eprint_diagnostics(scanned.diagnostics());
    Ok(Outcome::unless(scanned.has_errors()))
}

/// `$CXX $CXXFLAGS`, with the first compiler on the path for a `CXX` that isn't set.
fn default_command() -> Result<Vec<String>> {
    let variable = |name| {
        Quoting::HOST
            .split(&std::env::var(name).unwrap_or_default())
            .into_iter()
            .map(Cow::into_owned)
            .collect::<Vec<_>>()
    };
    let mut words = variable("CXX");
    if words.is_empty() {
        let found = ["clang++", "c++", "g++"]
            .into_iter()
            .find(|name| process::find_program(name, Path::new(".")).is_some());
        words.push(
            found
                .ok_or_else(|| Error::new("no compiler was found; set CXX, or give a command after `--`"))?
                .to_owned(),
        );
    }
    words.extend(variable("CXXFLAGS"));
    if !words.iter().any(|word| {
        word.starts_with("-std") && word.contains("++") && !word.starts_with("-stdlib")
            || word.starts_with("/std:")
    }) {
        words.push("-std=c++20".to_owned());
    }
    Ok(words)
}

/// The files whose change can add or remove an edge, and the folders that can gain a source.
fn watched(request: &Request, project: &Project<'_>, units: &[Unit]) -> BTreeSet<PathBuf> {
    let databases = request.databases.iter().map(|path| compile_db::locate(path));
    let named = request.paths.iter().filter(|path| path.is_file()).cloned();
    let mut watched: BTreeSet<PathBuf> = databases.chain(named).map(|path| paths::absolute(&path)).collect();
    let sources: Vec<PathBuf> = project
        .steps
        .iter()
        .filter(|step| step.header.is_none())
        .map(|step| step.command.source_path())
        .collect();
    for root in request.paths.iter().filter(|path| path.is_dir()).map(|root| paths::absolute(root)) {
        let dirs = sources
            .iter()
            .flat_map(|source| source.ancestors().skip(1).take_while(|dir| dir.starts_with(&root)));
        // The build itself changes the folder that it writes into.
        watched.extend(dirs.filter(|&dir| dir != paths::dir_of(project.file)).map(Path::to_owned));
    }
    let headers: Set<&Path> = units.iter().flat_map(|unit| &unit.headers).map(|header| &**header).collect();
    watched.extend(
        sources.into_iter().filter(|source| source.exists()).chain(headers.into_iter().map(Path::to_owned)),
    );
    watched
}
