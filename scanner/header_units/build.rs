//! `header-units build`: compiles the header units of a CMake target.
//!
//! CMake knows nothing of header units. So `modscan_header_units()` gives it a *stub*, a source that
//! only imports them, and this launcher takes the place of the stub's compiler. The stub's "object" is a
//! response file, which every unit of the target is then given. A list of the header units lies beside that.

use std::collections::BTreeSet;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::{list_beside, mapper_lines, parse, read_lists, response_file_in};
use crate::compiler::{clang, gcc, module_map_of};
use crate::context::Context;
use crate::diagnostic::Failure;
use crate::emit::depfile;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::plan::project::{self, HeaderUnits};
use crate::plan::run::{self, Outcome, Recipe};
use crate::plan::{Plan, StepId, lines};
use crate::settings::Compiler;
use crate::util::quoting::Quoting;
use crate::util::{files, json, paths};

/// What there is to tell of a run.
#[derive(Default)]
pub(crate) struct Report {
    pub(crate) has_succeeded: bool,
    /// The files that could not be scanned.
    pub(crate) failures: Vec<Failure>,
    /// What the compilers printed.
    pub(crate) messages: String,
}

/// Builds the header units that the command `words` imports, each with `launcher` before its compiler.
pub(crate) fn build(
    response_file: &Path,
    launcher: &[String],
    words: &[String],
    context: &Context<'_>,
) -> Result<Report> {
    // The stub has the options of its target, and so the response files of that and of its libraries.
    let inherited_files: Vec<&Path> = words
        .iter()
        .filter_map(|word| response_file_in(word))
        .filter(|&file| file != response_file)
        .collect();
    let inherited = read_lists(&inherited_files)?;
    let command = parse(words.iter().filter(|word| response_file_in(word).is_none()))?;

    // Clang refuses two BMIs of one header, so a library's is not built again.
    let plan = project::of_header_units(&command, &inherited, paths::dir_of(response_file), context)?;
    if !plan.failures.is_empty() {
        return Ok(Report { failures: plan.failures, ..Report::default() });
    }
    let report = compile(&plan, launcher, context)?;
    if !report.has_succeeded {
        return Ok(report);
    }

    let header_units = plan.steps.iter().filter(|step| step.is_header_unit());
    let own: HeaderUnits =
        header_units.map(|step| (paths::show(&step.input()).into_owned(), step.output.clone())).collect();
    remove_leftovers(response_file, &own);
    files::write(&list_beside(response_file), json::pretty(&own).as_bytes())?;

    let object = command.object_file();
    if let Some(path) = command.depfile_path() {
        let headers = plan
            .steps
            .iter()
            .flat_map(|step| &step.unit)
            .flat_map(|unit| &unit.headers)
            .map(|header| &**header);
        let inputs: BTreeSet<&Path> = headers.chain(inherited_files).collect();
        files::write(&path, depfile::rule(&depfile::escape(&object)?, inputs.into_iter())?.as_bytes())?;
    }

    let is_clang =
        plan.steps.iter().any(|step| step.imports_header_unit() && step.compiler == Some(Compiler::Clang));
    let text = if is_clang { importer_flags(&own, response_file)? } else { String::new() };
    files::write(Path::new(&object), text.as_bytes()).map(|()| report)
}

/// The content of `response_file` for Clang.
fn importer_flags(own: &HeaderUnits, response_file: &Path) -> Result<String> {
    let mut hasher = Xxh3::new();
    for bmi in own.values() {
        hasher.update(&files::read(bmi).map_err(|error| Error::io("read", bmi, &error))?);
    }

    let mut words: Vec<String> = own.values().map(|bmi| clang::header_unit_flag(&paths::show(bmi))).collect();
    // The unit's depfile must list the response file, since the build tool knows no rule for the BMIs.
    words.extend(["-Xclang".to_owned(), format!("-fdepfile-entry={}", paths::show(response_file))]);
    // Clang ignores this flag. It keeps ccache, which does not read BMIs, from giving back an old object.
    words.push(format!("-frandom-seed={:016x}", hasher.digest()));
    Ok(Quoting::Response.join(words) + "\n")
}

/// Removes the BMIs of the last run that this one has not kept, which no build tool knows of.
fn remove_leftovers(response_file: &Path, own: &HeaderUnits) {
    let previous = read_lists(&[response_file]).unwrap_or_default();
    for (_, bmi) in previous.iter().filter(|&(header, bmi)| own.get(header) != Some(bmi)) {
        // A file that stays harms no build.
        let _ = std::fs::remove_file(bmi);
        let _ = std::fs::remove_file(run::key_file(bmi));
    }
}

/// Builds the header units that are out of date.
fn compile(plan: &Plan, launcher: &[String], context: &Context<'_>) -> Result<Report> {
    let mut report = Report { has_succeeded: true, ..Report::default() };
    for (id, outcome) in run::run(plan, |id| recipe(plan, id, launcher), &Monitor::default(), context) {
        match outcome {
            Outcome::Built { messages } => report.messages += &messages,
            Outcome::UpToDate | Outcome::Skipped => {}
            Outcome::Refused { messages, .. } => {
                report.messages += &messages;
                report.has_succeeded = false;
            }
            Outcome::InCycle => {
                let header = plan[id].input();
                let cause = "is among header units that import each other in a cycle";
                return Err(Error::in_file(paths::shorten(&paths::current_dir(), &header), cause));
            }
            Outcome::Failed(error) => return Err(error),
        }
    }
    Ok(report)
}

fn recipe(plan: &Plan, id: StepId, launcher: &[String]) -> Result<Recipe> {
    let step = &plan[id];
    let imported = step
        .imports()
        .map(|(import, provider)| (import.target().to_owned(), plan.output_of(provider).clone()));

    let text = match (step.compiler, &step.unit) {
        (Some(Compiler::Gcc), Some(unit)) => {
            let own = step.provides.clone().map(|header| (header, step.output.clone()));
            format!("{}{}", gcc::MAPPER_START, mapper_lines(unit, &imported.chain(own).collect())?)
        }
        _ => Quoting::Response.join(imported.map(|(_, bmi)| clang::header_unit_flag(&paths::show(&bmi)))),
    };
    let module_map = module_map_of(&step.output);
    Ok(Recipe {
        launcher: launcher.to_owned(),
        words: lines::compile(step, Some(&paths::show(&module_map))),
        module_map: Some((module_map, text)),
    })
}
