//! Runs the compiler, and confirms that what it wrote may be stored under the key.

use std::path::{Path, PathBuf};
use std::process::{Command as Process, ExitStatus, Stdio};
use std::time::SystemTime;

use tempfile::TempPath;

use super::compilation::Compilation;
use super::{Finished, precompiled, process_without_ccache};
use crate::build_model::depfile;
use crate::cache::Stamp;
use crate::compiler::gcc;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::util::{Set, files, paths};

/// A precompiled header stands for the first include, and only the files that `__has_include` found can come before that.
const MAX_UNLISTED: usize = 16;

/// For each output, whether it was written. The error says why nothing may be stored.
pub(super) type Written = Result<Vec<bool>, String>;

pub(super) fn run(compilation: &Compilation<'_>, context: &Context<'_>) -> Result<(Finished, Written)> {
    // What was learned of the inputs serves the second look at them.
    compilation.inputs.save();

    let words = &compilation.request.words;
    let mut process = process_without_ccache(&words[0], &words[1..]);
    if compilation.needs_colour_flag() {
        process.arg("-fdiagnostics-color=always");
        process.args((cfg!(windows) && compilation.is_clang()).then_some("-fansi-escape-codes"));
    }

    let own_list = ask_for_reads(compilation, &mut process);

    let started = SystemTime::now();
    let before: Vec<Option<Stamp>> =
        compilation.outputs.iter().map(|output| Stamp::of(&output.path)).collect();
    let output = context.monitor.phase("compile", || process.stdin(Stdio::inherit()).output());
    let output = output.map_err(|error| Error::io("run", Path::new(&words[0]), &error))?;
    let finished =
        Finished { exit_code: exit_code(output.status), stdout: output.stdout, stderr: output.stderr };

    let confirm = || {
        if !output.status.success() {
            return Err("the compiler failed".to_owned());
        }
        let written = written_outputs(compilation, &before, started)?;
        if !compilation.command.compiles_bmi() {
            confirm_reads(compilation, &files_read(compilation, own_list.as_deref())?)?;
        }
        confirm_unchanged(compilation, context)?;
        Ok(written)
    };
    Ok((finished, context.monitor.phase("confirm", confirm)))
}

/// Has the compiler list the files that it reads in a temporary file, unless the command asks for a depfile anyway.
fn ask_for_reads(compilation: &Compilation<'_>, process: &mut Process) -> Option<TempPath> {
    if compilation.command.depfile_path().is_some() || compilation.command.compiles_bmi() {
        return None;
    }
    let path = tempfile::Builder::new().prefix(files::TEMPORARY_PREFIX).tempfile().ok()?.into_temp_path();
    // A further flag would show in the object, and these variables don't.
    match compilation.toolchain.info.records_command {
        true => process.env("CC_PRINT_HEADERS", "1").env("CC_PRINT_HEADERS_FILE", &path),
        false => process.args(["-MD", "-MF"]).arg(&path),
    };
    Some(path)
}

/// The files that the compiler has listed in `own_list`, or else in the command's depfile.
fn files_read(compilation: &Compilation<'_>, own_list: Option<&Path>) -> Result<Vec<String>, String> {
    let path = own_list.map(Path::to_owned).or_else(|| compilation.command.depfile_path());
    let text =
        files::read_regular_text(&path.ok_or("there is no folder for temporary files")?).unwrap_or_default();
    if own_list.is_some() && compilation.toolchain.info.records_command {
        return Ok(text.lines().map(|line| line.replace(r"\\", r"\")).collect());
    }

    let rules = depfile::parse(&text);
    if rules.is_empty() {
        return Err("the compiler did not list the files that it read".to_owned());
    }
    Ok(rules.into_iter().flat_map(|rule| rule.prerequisites).collect())
}

/// The code that a shell would give for `status`.
pub(crate) fn exit_code(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal as u8;
    }
    status.code().and_then(|code| code.try_into().ok()).unwrap_or(1)
}

fn written_outputs(compilation: &Compilation<'_>, before: &[Option<Stamp>], started: SystemTime) -> Written {
    let mut written = Vec::new();
    for (output, &before) in compilation.outputs.iter().zip(before) {
        let after = Stamp::of(&output.path);
        let is_written = after.is_some() && after != before;
        // A file that was new just before may have been written again without a change to its stamp.
        let is_in_doubt = after == before && before.is_some_and(|stamp| !stamp.is_settled(started));
        if !is_written && (output.is_required || is_in_doubt) {
            return Err(format!("the compiler may not have written {}", paths::show(&output.name)));
        }
        written.push(is_written);
    }

    // GCC always writes a BMI for a unit that provides one.
    let has_bmi =
        compilation.outputs.iter().zip(&written).any(|(output, &is_written)| output.is_bmi && is_written);
    if !compilation.is_clang() && compilation.unit.provides().is_some() && !has_bmi {
        return Err("the compiler wrote its BMI to a place that is not known".to_owned());
    }
    Ok(written)
}

/// Fails if the compiler read a file that the key lacks. Files are compared by their stamps, which no spelling changes.
fn confirm_reads(compilation: &Compilation<'_>, names: &[String]) -> Result<(), String> {
    let directory = &compilation.command.flags.directory;
    let keyed = compilation.inputs.stamps();
    let outputs = compilation.outputs.iter().filter_map(|output| Stamp::of(&output.path));
    let known: Set<Stamp> = keyed.iter().map(|(_, stamp)| *stamp).chain(outputs).collect();
    let mut read = Set::default();
    for name in names {
        match Stamp::of(&directory.join(name)) {
            Some(stamp) if known.contains(&stamp) => drop(read.insert(stamp)),
            _ if gcc::is_phony_target(name) || name == "/dev/null" => {}
            _ => return Err(format!("the compiler read {name}, which the key lacks or which has changed")),
        }
    }

    // GCC lists neither a precompiled header nor the header that it stands for.
    if !compilation.is_clang() && !compilation.command.makes_precompiled_header() {
        let is_unlisted = |header: &&Path| Stamp::of(header).is_none_or(|stamp| !read.contains(&stamp));
        let unlisted = compilation.unit.headers.iter().map(|header| &**header).filter(is_unlisted);
        let is_unknown = |file: &PathBuf| Stamp::of(file).is_none_or(|stamp| !known.contains(&stamp));
        let mut precompiled =
            unlisted.take(MAX_UNLISTED).flat_map(|header| precompiled::in_place_of(compilation, header));
        if let Some(file) = precompiled.find(is_unknown) {
            return Err(format!("the compiler may have read {}, which the key lacks", paths::show(&file)));
        }
    }
    Ok(())
}

/// Fails if an input has changed since the key was made, or a file has appeared that the compiler looks for. The stamps
/// show an edit that was undone again, and the key shows what no stamp can.
fn confirm_unchanged(compilation: &Compilation<'_>, context: &Context<'_>) -> Result<(), String> {
    let again = Context::new(context.cache, context.monitor);
    let again = Compilation::new(compilation.request, &again)?;

    let now = again.inputs.stamps();
    let changed = compilation.inputs.stamps().into_iter().zip(now).find(|(before, after)| before != after);
    match changed {
        Some(((path, _), _)) => Err(format!("{} changed meanwhile", paths::show(&path))),
        None if again.key != compilation.key => Err("its inputs changed meanwhile".to_owned()),
        None => Ok(()),
    }
}
