//! `header-units`: two compiler launchers that builds run. Users do not call them.
//!
//! CMake knows nothing of header units. So `modscan_header_units()` gives it a *stub*, a source that
//! only imports them, and `build` takes the place of the stub's compilation. Its "object" is a response
//! file, which every unit of the target is then given. A list of the header units lies beside that.
//!
//! GCC reads only one mapper, and wants header units there under names of its own making. `map` runs
//! GCC with a copy of the build's mapper to which those lines are added.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rayon::prelude::*;

use super::{Outcome, console};
use crate::command::quoting::Quoting;
use crate::command::{Command, Parser};
use crate::context::Context;
use crate::discover::build_plan::{self, Plan, Step, gcc};
use crate::emit::depfile;
use crate::emit::module_map::mapper_line;
use crate::emit::ninja::lines;
use crate::error::{Error, Result};
use crate::settings::Compiler;
use crate::source::{self, Headers, Job};
use crate::unit::{Import, Kind, Unit};
use crate::util::{files, json, paths};

/// The name of a target's response file. cmake/ModscanHeaderUnits.cmake has it too.
const RESPONSE_FILE: &str = "header-units.modmap";

/// The BMI of each header unit, by the header's path.
type HeaderUnits = BTreeMap<String, PathBuf>;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Launcher {
    /// Build the header units that a command's source imports
    Build {
        /// The response file that the build will copy the command's output to
        #[arg(long, value_name = "FILE")]
        response_file: PathBuf,
        #[arg(last = true, required = true)]
        command: Vec<String>,
    },
    /// Run GCC with its header units added to its mapper
    Map {
        #[arg(last = true, required = true)]
        command: Vec<String>,
    },
}

pub(super) fn run(launcher: Launcher, context: &Context<'_>) -> Result<Outcome> {
    match launcher {
        Launcher::Build { response_file, command } => build(&response_file, &command, context),
        Launcher::Map { command } => map(command, context),
    }
}

fn response_file_in(word: &str) -> Option<&Path> {
    word.strip_prefix('@').map(Path::new).filter(|path| path.ends_with(RESPONSE_FILE))
}

fn list_beside(response_file: &Path) -> PathBuf {
    response_file.with_extension("json")
}

/// The header units of the targets with these response files.
fn read_lists(response_files: &[&Path]) -> Result<HeaderUnits> {
    let mut all = HeaderUnits::new();
    for list in response_files.iter().map(|file| list_beside(file)) {
        let text = files::read_text(&list).map_err(|error| Error::io("open", &list, &error))?;
        all.extend(serde_json::from_str::<HeaderUnits>(&text).map_err(|error| Error::in_file(&list, error))?);
    }
    Ok(all)
}

fn parse<'a>(words: impl Iterator<Item = &'a String>) -> Result<Arc<Command>> {
    let command = Parser::default().parse(&paths::current_dir(), words.map(Cow::from).collect(), None);
    command.map(Arc::new).map_err(Error::new)
}

fn scan(command: &Arc<Command>, context: &Context<'_>) -> Option<source::Scanned> {
    let options = source::Options { headers: Headers::Always, ..Default::default() };
    source::scan(&[Job::Command(command.clone())], options, context).pop()
}

/// Runs a compiler, which prints its own messages, and tells whether it succeeded.
fn launch(words: &[String]) -> Result<bool> {
    let status = std::process::Command::new(&words[0]).args(&words[1..]).status();
    Ok(status.map_err(|error| Error::io("run", Path::new(&words[0]), &error))?.success())
}

/// The mapper's lines for the header units that `unit` is or imports, under each name that GCC may use.
fn mapper_lines(unit: &Unit, bmis: &HeaderUnits) -> Result<String> {
    let directory = paths::current_dir();
    let imported = unit.imports.iter().filter(|import| import.is_header()).map(Import::target);
    let own = unit.provides().filter(|_| unit.kind == Kind::Header);
    let plain = |header| gcc::plain_header_names(&directory, header).map(|name| (header, name));

    let mut names: BTreeSet<(&str, String)> = imported.chain(own).flat_map(plain).collect();
    names.extend(gcc::header_names(unit));
    let line = |(header, name): &(&str, String)| {
        Some(mapper_line(name, &paths::show(bmis.get(*header)?), &directory))
    };
    names.iter().filter_map(line).collect()
}

fn build(response_file: &Path, words: &[String], context: &Context<'_>) -> Result<Outcome> {
    // The stub has the options of its target, and so the response files of that and of its libraries.
    let inherited_files: Vec<&Path> = words
        .iter()
        .filter_map(|word| response_file_in(word))
        .filter(|&file| file != response_file)
        .collect();
    let inherited = read_lists(&inherited_files)?;
    let command = parse(words.iter().filter(|word| response_file_in(word).is_none()))?;
    let stub = match scan(&command, context).transpose() {
        Ok(stub) => Vec::from_iter(stub),
        Err(failure) => {
            console::eprint_diagnostics([&failure.diagnostic]);
            return Ok(Outcome::Errors);
        }
    };

    let plan = build_plan::plan_header_units(&stub, paths::dir_of(response_file), context)?;
    if !plan.failures.is_empty() {
        console::eprint_diagnostics(plan.failures.iter().map(|failure| &failure.diagnostic));
        return Ok(Outcome::Errors);
    }
    let header_of = |step: &Step| paths::show(&step.input()).into_owned();
    let mut own: HeaderUnits = plan.steps.iter().map(|step| (header_of(step), step.output.clone())).collect();
    own.retain(|header, _| !inherited.contains_key(header));
    if !compile_in_order(&plan, &own, inherited)? {
        return Ok(Outcome::Errors);
    }

    remove_leftovers(response_file, &own);
    files::write(&list_beside(response_file), json::pretty(&own).as_bytes())?;
    let object = command.object_file();
    if let Some(path) = command.depfile_path() {
        let headers =
            stub.iter().chain(&plan.header_units).flat_map(|unit| &unit.headers).map(|header| &**header);
        let inputs: BTreeSet<&Path> = headers.chain(inherited_files).collect();
        files::write(&path, depfile::rule(&depfile::escape(&object)?, inputs.into_iter())?.as_bytes())?;
    }
    let is_clang = plan.steps.iter().any(|step| step.compiler == Some(Compiler::Clang));
    let text = if is_clang { clang_flags(own.values(), Some(response_file)) } else { String::new() };
    files::write(Path::new(&object), text.as_bytes()).map(|()| Outcome::Success)
}

/// Removes the BMIs of the last run that this one has not kept, which no build tool knows of.
fn remove_leftovers(response_file: &Path, own: &HeaderUnits) {
    let previous = read_lists(&[response_file]).unwrap_or_default();
    for (_, bmi) in previous.iter().filter(|&(header, bmi)| own.get(header) != Some(bmi)) {
        // A file that stays harms no build.
        let _ = std::fs::remove_file(bmi);
    }
}

/// A response file that gives Clang these BMIs. Clang lists `dependency` in the unit's depfile.
fn clang_flags<'a>(bmis: impl Iterator<Item = &'a PathBuf>, dependency: Option<&Path>) -> String {
    let mut words: Vec<String> = bmis.map(|bmi| format!("-fmodule-file={}", paths::show(bmi))).collect();
    if let Some(file) = dependency {
        words.extend(["-Xclang".to_owned(), format!("-fdepfile-entry={}", paths::show(file))]);
    }
    Quoting::Response.join(words) + "\n"
}

/// Compiles the `own` header units, each after those that it imports. `ready` are already built.
fn compile_in_order(plan: &Plan, own: &HeaderUnits, mut ready: HeaderUnits) -> Result<bool> {
    let with_step = |unit| {
        let header = Unit::provides(unit)?;
        Some((unit, header, plan.steps.iter().find(|step| Some(&step.output) == own.get(header))?))
    };
    let mut waiting: Vec<(&Unit, &str, &Step)> = plan.header_units.iter().filter_map(with_step).collect();

    while let Some(&(first, ..)) = waiting.first() {
        let can_start = |(unit, ..): &mut (&Unit, &str, &Step)| {
            unit.imports.iter().all(|import| !import.is_header() || ready.contains_key(import.target()))
        };
        let wave: Vec<_> = waiting.extract_if(.., can_start).collect();
        if wave.is_empty() {
            return Err(Error::in_file(
                &first.path,
                "is among header units that import each other in a cycle",
            ));
        }

        ready.extend(wave.iter().map(|&(_, header, step)| (header.to_owned(), step.output.clone())));
        let results: Vec<bool> =
            wave.par_iter().map(|&(unit, _, step)| compile(unit, step, &ready)).collect::<Result<_>>()?;
        if results.contains(&false) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Compiles one header unit, unless its BMI is newer than all that it is made from. Other flags would
/// have put the BMI into another folder.
fn compile(unit: &Unit, step: &Step, bmis: &HeaderUnits) -> Result<bool> {
    let imported = || unit.imports.iter().filter_map(|import| bmis.get(import.target()));
    let module_map = lines::module_map_of(&step.output);
    let text = match step.compiler {
        Some(Compiler::Gcc) => format!("$root .\n{}", mapper_lines(unit, bmis)?),
        _ => clang_flags(imported(), None),
    };
    files::write_if_changed(Path::new(&module_map), text.as_bytes())?;

    let modified = |path: &Path| -> Option<SystemTime> { path.metadata().ok()?.modified().ok() };
    let built = modified(&step.output);
    let headers = unit.headers.iter().map(|header| &**header);
    let mut inputs =
        headers.chain(imported().map(PathBuf::as_path)).chain([&unit.path, Path::new(&module_map)]);
    if inputs.all(|input| modified(input).zip(built).is_some_and(|(input, built)| input < built)) {
        return Ok(true);
    }
    launch(&lines::compile(step, Some(&module_map)))
}

fn map(mut words: Vec<String>, context: &Context<'_>) -> Result<Outcome> {
    let command = parse(words.iter())?;
    let object = command.object_file();
    let response_files: Vec<PathBuf> =
        words.iter().filter_map(|word| response_file_in(word)).map(Path::to_owned).collect();
    let response_files: Vec<&Path> = response_files.iter().map(PathBuf::as_path).collect();

    // A unit that the build does not scan has no mapper.
    let mapper = command.modules.mapper.as_deref().map(|value| value.strip_suffix('?').unwrap_or(value));
    let original = match mapper.map(Path::new) {
        Some(path) => files::read_text(path).map_err(|error| Error::io("open", path, &error))?,
        None => "$root .".to_owned(),
    };
    let mapped = original.lines().filter_map(|line| line.split_once(' '));
    let mut bmis: HeaderUnits = mapped.map(|(name, bmi)| (name.to_owned(), bmi.into())).collect();
    bmis.extend(read_lists(&response_files)?);

    // If the scan fails, GCC will say why.
    let added = match scan(&command, context) {
        Some(Ok(unit)) if unit.kind == Kind::Header || unit.imports.iter().any(Import::is_header) => {
            mapper_lines(&unit, &bmis)?
        }
        _ => return Ok(Outcome::unless(!launch(&words)?)),
    };

    let joined =
        format!("{}.joined", mapper.map_or_else(|| lines::module_map_of(Path::new(&object)), str::to_owned));
    files::write_if_changed(Path::new(&joined), format!("{}\n{added}", original.trim_end()).as_bytes())?;
    // GCC 14 lists its mapper in the depfile, and Ninja builds again if an input is newer than the
    // command's start.
    std::fs::File::options()
        .write(true)
        .open(&joined)
        .and_then(|file| file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(1)))
        .map_err(|error| Error::io("write", Path::new(&joined), &error))?;

    words.push(lines::mapper_flag(&joined));
    if !launch(&words)? {
        return Ok(Outcome::Errors);
    }

    // A response file is written again whenever one of its header units is.
    if let Some(path) = command.depfile_path().filter(|_| !response_files.is_empty()) {
        let text = files::read_text(&path).map_err(|error| Error::io("open", &path, &error))?;
        let rule = depfile::rule(&depfile::escape(&object)?, response_files.into_iter())?;
        files::write(&path, (text + &rule).as_bytes())?;
    }
    Ok(Outcome::Success)
}
