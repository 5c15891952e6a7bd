//! Reading a compile database.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::command::quoting::Quoting;
use crate::command::{Command, Parser};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::util::{files, paths};

/// A string that borrows from the file unless it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
struct Entry<'a> {
    #[serde(borrow)]
    directory: Text<'a>,
    file: Text<'a>,
    command: Option<Text<'a>>,
    arguments: Option<Vec<Text<'a>>>,
    output: Option<String>,
}

/// The file that `-p` means.
pub(crate) fn locate(path: &Path) -> PathBuf {
    if path.is_dir() { path.join("compile_commands.json") } else { path.to_owned() }
}

/// The command of each entry whose source `admits` takes, or what is wrong with the entry. Entries that
/// compile nothing are left out.
pub(super) fn read(
    path: &Path,
    parser: &Parser,
    monitor: &Monitor,
    admits: impl Fn(&Path) -> bool + Sync,
) -> Result<Vec<Result<Arc<Command>, Box<Diagnostic>>>> {
    let text = files::read_text(path).map_err(|error| Error::io("open", path, &error))?;
    let entries: Vec<&RawValue> = serde_json::from_str(&text)
        .map_err(|error| Error::in_file(path, format!("not a compile database: {error}")))?;
    let here = paths::current_dir();
    let base = paths::resolve(&here, paths::dir_of(path));
    let refuse = |place: &Path, headline: String| {
        let diagnostic = Diagnostic::new(Severity::Error, Code::ScanFailed, place, headline);
        Box::new(diagnostic.with_help(format!("correct the entry in {}", paths::show(path))))
    };
    let read_entry = |(index, raw): (usize, &&RawValue)| {
        let entry: Entry<'_> = match serde_json::from_str(raw.get()) {
            Ok(entry) => entry,
            Err(error) => {
                return Some(Err(refuse(
                    path,
                    format!("{}: entry {} is not valid: {error} of the entry", paths::show(path), index + 1),
                )));
            }
        };
        let directory = paths::resolve(&base, Path::new(&*entry.directory.0));
        let source = paths::resolve(&directory, Path::new(&*entry.file.0));
        let shown = paths::shorten(&here, &source);
        let refuse = |cause| refuse(shown, format!("{}: {cause}", paths::show(shown)));
        admits(&source).then(|| command(entry, &directory, parser).map_err(refuse))
    };
    let results: Vec<_> = entries.par_iter().enumerate().filter_map(read_entry).collect();

    let passed_over = results.iter().filter(|result| matches!(result, Ok(None))).count();
    if passed_over > 0 {
        let entries = if passed_over == 1 { "entry that compiles" } else { "entries that compile" };
        monitor.remark(format!("{}: passed over {passed_over} {entries} no C or C++", paths::show(path)));
    }
    Ok(results.into_iter().filter_map(Result::transpose).collect())
}

fn command(entry: Entry<'_>, directory: &Path, parser: &Parser) -> Result<Option<Arc<Command>>, String> {
    let words: Vec<Cow<'_, str>> = match (entry.arguments, &entry.command) {
        (Some(arguments), _) => arguments.into_iter().map(|Text(word)| word).collect(),
        (None, Some(Text(line))) => quoting(line, &entry.directory.0).split(line),
        (None, None) => return Err("its entry has neither `command` nor `arguments`".to_owned()),
    };
    // Ninja gives a phony edge an output and an empty command.
    if words.is_empty() && entry.output.is_none() {
        return Err("the command is empty".to_owned());
    }

    let Some(mut command) = parser.parse_entry(directory, &words, &entry.file.0)? else { return Ok(None) };
    command.output = command.output.or(entry.output);
    Ok(Some(Arc::new(command)))
}

/// A command is quoted for the system that wrote it, which a drive letter gives away.
fn quoting(line: &str, directory: &str) -> Quoting {
    let has_drive =
        |text: &str| matches!(text.trim_start_matches('"').as_bytes(), [_, b':', b'/' | b'\\', ..]);
    if has_drive(line) || has_drive(directory) { Quoting::Windows } else { Quoting::HOST }
}
