//! The files that a compilation writes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::command::Command;
use crate::compiler::gcc;
use crate::plan::gcc_headers;
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::paths;

/// One file that a compilation may write.
pub(super) struct Output {
    /// As the command or its mapper spells it.
    pub(super) name: PathBuf,
    pub(super) path: PathBuf,
    pub(super) is_bmi: bool,
    /// A compilation that did not write it has not done what we think it does.
    pub(super) is_required: bool,
}

/// The outputs in the order in which the compiler finishes them.
pub(super) fn of(command: &Command, unit: &Unit, compiler: Compiler) -> Result<Vec<Output>, String> {
    let directory = &command.flags.directory;
    let mut outputs: Vec<Output> = Vec::new();
    let mut add = |name: PathBuf, is_bmi: bool, is_required: bool| {
        let path = paths::resolve(directory, &name);
        if outputs.iter().all(|known| known.path != path) {
            outputs.push(Output { name, path, is_bmi, is_required });
        }
    };

    let bmis = bmis(command, unit, compiler);
    // Of several names that GCC may have for a header, only one counts.
    let are_all_written = compiler == Compiler::Clang || bmis.len() == 1;
    bmis.into_iter().for_each(|bmi| add(bmi, true, are_all_written));
    // Clang writes this for a module source whose declaration the preprocessor has skipped, too.
    command.modules.output.iter().for_each(|bmi| add(bmi.into(), true, false));

    let object = PathBuf::from(command.object_file());
    if command.depfile.has_p1689 {
        let named = command.depfile.p1689_path.as_ref().map(PathBuf::from);
        add(named.unwrap_or_else(|| object.with_extension("ddi")), false, true);
    }
    command.depfile_path().into_iter().for_each(|depfile| add(depfile, false, true));
    let is_precompiled_by_clang = command.makes_precompiled_header() && compiler == Compiler::Clang;
    add(object, is_precompiled_by_clang, !command.modules.is_bmi_only && !unit.is_header());

    // Compilers differ on whether they replace a link or write through it.
    let is_special = |output: &&Output| {
        output.name == Path::new("-") || output.path.symlink_metadata().is_ok_and(|known| !known.is_file())
    };
    match outputs.iter().find(is_special) {
        Some(output) => Err(format!("the output {} is not a regular file", paths::show(&output.name))),
        None => Ok(outputs),
    }
}

fn bmis(command: &Command, unit: &Unit, compiler: Compiler) -> Vec<PathBuf> {
    let Some(module) = unit.provided() else { return Vec::new() };
    if compiler != Compiler::Gcc || !module.is_header {
        return compiler.rules().outputs(&command.with_modules(&command.modules), module);
    }

    let spelled = gcc_headers::header_names(unit).into_iter().filter(|(header, _)| *header == module.name);
    let names: BTreeSet<String> = spelled.map(|(_, name)| name).chain([module.name.to_owned()]).collect();
    let place = |name: &String| match command.modules.has_read_mapper {
        true => command.modules.reference(name).map(PathBuf::from),
        false => Some(Path::new(gcc::CACHE_DIR).join(gcc::cached_header_unit(name))),
    };
    names.iter().filter_map(place).collect()
}
