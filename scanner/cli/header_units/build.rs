//! `header-units build`: compiles the header units of a CMake target.
//!
//! CMake knows nothing of header units. So `modscan_header_units()` gives it a *stub*, a source that
//! only imports them, and this launcher takes the place of the stub's compiler. The stub's "object" is a
//! response file, which every unit of the target is then given. A list of the header units lies beside that.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use super::{HeaderUnits, launch, list_beside, mapper_lines, parse, read_lists, response_file_in, scan};
use crate::cli::{Outcome, console};
use crate::command::quoting::Quoting;
use crate::context::Context;
use crate::discover::build_plan::{self, Plan, Step};
use crate::emit::depfile;
use crate::emit::ninja::lines;
use crate::error::{Error, Result};
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::{files, json, paths};

pub(super) fn run(response_file: &Path, words: &[String], context: &Context<'_>) -> Result<Outcome> {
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

    // Clang refuses two BMIs of one header, so a library's is not built again.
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
    let text = if is_clang { importer_flags(&own, response_file)? } else { String::new() };
    files::write(Path::new(&object), text.as_bytes()).map(|()| Outcome::Success)
}

/// The content of `response_file` for Clang.
fn importer_flags(own: &HeaderUnits, response_file: &Path) -> Result<String> {
    let mut hasher = Xxh3::new();
    for bmi in own.values() {
        hasher.update(&files::read(bmi).map_err(|error| Error::io("read", bmi, &error))?);
    }

    let mut words = module_files(own.values());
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
    }
}

fn module_files<'a>(bmis: impl Iterator<Item = &'a PathBuf>) -> Vec<String> {
    bmis.map(|bmi| format!("-fmodule-file={}", paths::show(bmi))).collect()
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
        _ => Quoting::Response.join(module_files(imported())),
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
    launch(&lines::compile(step, Some(&module_map)), &[])
}
