//! `header-units map`: runs GCC with a mapper that is complete.
//!
//! GCC reads only one mapper, and wants header units there under names of its own making. This launcher
//! gives it a copy of the build's mapper to which those lines are added.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::{mapper_lines, parse, read_lists, response_file_in};
use crate::compile_cache::wrappers;
use crate::compiler::{gcc, module_map_of};
use crate::context::Context;
use crate::emit::depfile;
use crate::error::{Error, Result};
use crate::plan::project::HeaderUnits;
use crate::settings::Compiler;
use crate::source::{self, Job};
use crate::unit::{Import, Kind};
use crate::util::{files, paths};

/// Runs the command with these `words`, and tells whether it succeeded.
pub(crate) fn map(mut words: Vec<String>, context: &Context<'_>) -> Result<bool> {
    // When CMake compiles a library's module again for a consumer, it gives it the consumer's flags, but does not wait
    // for the consumer's header units. The module has no use for those.
    words.retain(|word| response_file_in(word).is_none_or(Path::exists));

    // CMake may put its runner of clang-tidy in front of the compiler, with `--` between them.
    let start = words.iter().rposition(|word| word == "--").map_or(0, |index| index + 1);
    let command = parse(words[start..].iter())?;
    let object = command.object_file();
    let response_files: Vec<PathBuf> =
        words.iter().filter_map(|word| response_file_in(word)).map(Path::to_owned).collect();
    let response_files: Vec<&Path> = response_files.iter().map(PathBuf::as_path).collect();

    // A unit that the build does not scan has no mapper.
    let mapper = command.modules.mapper.as_deref().map(|value| gcc::split_mapper(value).0);
    let original = match mapper.map(Path::new) {
        Some(path) => files::read_text(path).map_err(|error| Error::io("open", path, &error))?,
        None => gcc::MAPPER_START.to_owned(),
    };
    let mapped = command.modules.references.iter();
    let mut bmis: HeaderUnits =
        mapped.map(|(name, bmi)| (name.clone(), bmi.strip_prefix("./").unwrap_or(bmi).into())).collect();
    bmis.extend(read_lists(&response_files)?);

    // If the scan fails, GCC will say why.
    let added =
        match source::scan(&[Job::Command(command.clone())], source::Options::default(), context).pop() {
            Some(Ok(unit)) if unit.compiler() != Some(Compiler::Gcc) => return launch(&words, &[]),
            Some(Ok(unit)) if unit.kind == Kind::Header || unit.imports.iter().any(Import::is_header) => {
                mapper_lines(&unit, &bmis)?
            }
            _ => return launch(&words, &[]),
        };

    let joined = mapper
        .map_or_else(|| module_map_of(Path::new(&object)), PathBuf::from)
        .with_added_extension("joined");
    write_backdated(&joined, &format!("{}\n{added}", original.trim_end()))?;
    words.push(Compiler::Gcc.rules().map_word(&paths::show(&joined)));

    // ccache does not read BMIs, and would give back an old object, unless it only holds modscan's entries.
    let variables = if wrappers::has_launcher(&words) { &[][..] } else { &[("CCACHE_DISABLE", "1")] };
    if !launch(&words, variables)? {
        return Ok(false);
    }

    // A response file is written again whenever one of its header units is.
    if let Some(path) = command.depfile_path().filter(|_| !response_files.is_empty()) {
        let text = files::read_text(&path).map_err(|error| Error::io("open", &path, &error))?;
        let rule = depfile::rule(&depfile::escape(&object)?, response_files.into_iter())?;
        files::write(&path, (text + &rule).as_bytes())?;
    }
    Ok(true)
}

/// Runs a compiler, which prints its own messages, and tells whether it succeeded.
fn launch(words: &[String], variables: &[(&str, &str)]) -> Result<bool> {
    let status =
        std::process::Command::new(&words[0]).args(&words[1..]).envs(variables.iter().copied()).status();
    Ok(status.map_err(|error| Error::io("run", Path::new(&words[0]), &error))?.success())
}

/// Writes a file with an old time. GCC 14 lists its mapper in the depfile, and Ninja runs a command
/// again if one of its inputs is newer than its start.
fn write_backdated(path: &Path, text: &str) -> Result<()> {
    files::write_if_changed(path, text.as_bytes())?;

    // Ninja takes the time 0 for a missing file.
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(1);
    let file = File::options().write(true).open(path);
    file.and_then(|file| file.set_modified(long_ago)).map_err(|error| Error::io("write", path, &error))
}
