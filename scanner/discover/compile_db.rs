//! Reads a compile database, as the tools in the field write them.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::precompiled;
use crate::command::flags::Role;
use crate::command::link::{self, Link};
use crate::command::{Command, Parser, is_header_extension};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::util::quoting::Quoting;
use crate::util::{Set, files, paths};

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

/// What one entry turned out to be.
enum Parsed {
    Compilation(Command),
    /// A compilation that another entry probably lists too. Bazel's extractor repeats a source's command
    /// for each of its headers, and Bear records the `-cc1` process that a driver starts.
    Repeat(Command),
    /// It compiles no C or C++.
    Other,
    /// `--include` or `--exclude` leaves its file out.
    Excluded,
    /// Its folder, which is a path of another kind of system.
    Foreign(String),
    Invalid(Box<Diagnostic>),
}

/// What a database holds.
pub(super) struct Contents {
    /// The command of each entry that compiles a source, or what is wrong with the entry.
    pub(super) commands: Vec<Result<Arc<Command>, Box<Diagnostic>>>,
    pub(super) links: Vec<Link>,
}

/// The file that `-p` means.
pub(crate) fn locate(path: &Path) -> PathBuf {
    if path.is_dir() { path.join("compile_commands.json") } else { path.to_owned() }
}

/// Reads the entries whose files `admits` takes. Those that neither compile nor link are left out.
pub(super) fn read(
    path: &Path,
    parser: &Parser,
    monitor: &Monitor,
    admits: impl Fn(&Path) -> bool + Sync,
) -> Result<Contents> {
    let text = files::read_text(path).map_err(|error| Error::io("open", path, &error))?;
    let mended;
    let entries: Vec<&RawValue> = match serde_json::from_str(&text) {
        Ok(entries) => entries,
        Err(error) => {
            mended = mend(&text);
            serde_json::from_str(&mended)
                .map_err(|_| Error::in_file(path, format!("not a compile database: {error}")))?
        }
    };

    let here = paths::current_dir();
    let base = paths::resolve(&here, paths::dir_of(path));
    let reader = Reader { path, here, base, parser, admits: &admits };
    let read_entry = |(index, raw): (usize, &&RawValue)| {
        let mut links = Vec::new();
        (reader.entry(index, raw, &mut links), links)
    };
    let (parsed, links): (Vec<Parsed>, Vec<Vec<Link>>) =
        entries.par_iter().enumerate().map(read_entry).unzip();

    let mut compiled = compiled_sources(&parsed);
    let mut results = Vec::with_capacity(parsed.len());
    let mut passed_over = 0;
    let mut repeats = 0;
    for entry in parsed {
        match entry {
            Parsed::Repeat(command) if !compiled.insert(command.source_path()) => repeats += 1,
            Parsed::Compilation(command) | Parsed::Repeat(command) => results.push(Ok(Arc::new(command))),
            Parsed::Other => passed_over += 1,
            Parsed::Excluded => {}
            Parsed::Foreign(directory) => return Err(written_elsewhere(path, &directory)),
            Parsed::Invalid(diagnostic) => results.push(Err(diagnostic)),
        }
    }
    precompiled::link_to_headers(results.iter_mut().flatten().collect());

    let remark = |count: usize, verb: &str, rest: &str| match count {
        0 => {}
        1 => monitor.remark(format!("{}: passed over 1 entry that {verb}s {rest}", paths::show(path))),
        _ => monitor.remark(format!("{}: passed over {count} entries that {verb} {rest}", paths::show(path))),
    };
    remark(passed_over, "compile", "no C or C++");
    remark(repeats, "repeat", "another's compilation");
    Ok(Contents { commands: results, links: links.concat() })
}

/// The sources that have an entry of their own. They are needed only if some entry is a repeat.
fn compiled_sources(parsed: &[Parsed]) -> Set<PathBuf> {
    if !parsed.iter().any(|entry| matches!(entry, Parsed::Repeat(_))) {
        return Set::default();
    }
    let source = |entry: &Parsed| match entry {
        Parsed::Compilation(command) => Some(command.source_path()),
        _ => None,
    };
    parsed.iter().filter_map(source).collect()
}

/// Makes JSON of what `clang -MJ` leads to: each fragment ends in a comma, and users join the fragments
/// with or without brackets around them.
fn mend(text: &str) -> String {
    let text = text.trim();
    let is_bare = text.starts_with('{') && text.ends_with(',');
    let entries =
        if is_bare { Some(text) } else { text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) };
    entries.map_or_else(String::new, |entries| format!("[{}]", entries.trim_end().trim_end_matches(',')))
}

fn written_elsewhere(path: &Path, directory: &str) -> Error {
    let system = if cfg!(windows) { "another system than Windows" } else { "Windows" };
    let cause = format!(
        "this compile database was written on {system}, and its folder {directory} is no path here; \
         run modscan where the build ran, or configure the project on this machine"
    );
    Error::in_file(path, cause)
}

/// Reads the entries of one database.
struct Reader<'a> {
    path: &'a Path,
    here: PathBuf,
    /// The database's folder, from which a relative `directory` starts.
    base: PathBuf,
    parser: &'a Parser,
    admits: &'a (dyn Fn(&Path) -> bool + Sync),
}

impl Reader<'_> {
    fn entry(&self, index: usize, raw: &RawValue, links: &mut Vec<Link>) -> Parsed {
        let entry: Entry<'_> = match serde_json::from_str(raw.get()) {
            Ok(entry) => entry,
            Err(error) => {
                return self
                    .invalid(self.path, &format!("entry {} is not valid: {error} of the entry", index + 1));
            }
        };
        if is_foreign(&entry.directory.0) {
            return Parsed::Foreign(entry.directory.0.into_owned());
        }

        // Reading the file has put this character for each byte that was not UTF-8.
        if [&entry.directory, &entry.file].iter().any(|path| path.0.contains(char::REPLACEMENT_CHARACTER)) {
            return self.invalid(
                self.path,
                &format!("entry {} has a path in a legacy code page; save the database as UTF-8", index + 1),
            );
        }

        let directory = paths::resolve(&self.base, Path::new(&*entry.directory.0));
        let source = paths::resolve(&directory, Path::new(&*entry.file.0));
        if !(self.admits)(&source) {
            return Parsed::Excluded;
        }
        self.command(entry, &directory, links)
            .unwrap_or_else(|cause| self.invalid(paths::shorten(&self.here, &source), &cause))
    }

    fn command(&self, entry: Entry<'_>, directory: &Path, links: &mut Vec<Link>) -> Result<Parsed, String> {
        let file = &*entry.file.0;
        let words: Vec<Cow<'_, str>> = match (entry.arguments, &entry.command) {
            (Some(arguments), _) => arguments.into_iter().map(|Text(word)| word).collect(),
            (None, Some(Text(line))) => quoting(line, &entry.directory.0).split(line),
            (None, None) => return Err("its entry has neither `command` nor `arguments`".to_owned()),
        };
        // Ninja gives a phony edge an output and an empty command.
        if words.is_empty() && entry.output.is_none() {
            return Err("the command is empty".to_owned());
        }

        if !words.iter().any(|word| word == "-c") {
            *links = link::links_in(&words, directory, &files::read_regular_text);
        }
        let Some(mut command) = self.parser.parse_entry(directory, &words, file)? else {
            return Ok(Parsed::Other);
        };
        command.output = command.output.or_else(|| entry.output.clone());
        command.listed_output = entry.output;

        let is_source = command.flags.role == Role::Source;
        let is_header = is_header_extension(&paths::extension(Path::new(&command.source)));
        let is_borrowed = paths::last_name(&command.source) != paths::last_name(file);
        Ok(if is_source && is_header && command.output.is_none() && command.modules.output.is_none() {
            // Such an entry only tells editors a header's flags. The header need not compile by itself.
            Parsed::Other
        } else if is_borrowed && !(self.admits)(&command.source_path()) {
            Parsed::Excluded
        } else if command.flags.is_frontend() || (is_source && is_borrowed) {
            Parsed::Repeat(command)
        } else {
            Parsed::Compilation(command)
        })
    }

    fn invalid(&self, place: &Path, cause: &str) -> Parsed {
        let headline = format!("{}: {cause}", paths::show(place));
        let diagnostic = Diagnostic::new(Severity::Error, Code::ScanFailed, place, headline);
        Parsed::Invalid(Box::new(
            diagnostic.with_help(format!("correct the entry in {}", paths::show(self.path))),
        ))
    }
}

fn has_drive(text: &str) -> bool {
    matches!(text.trim_start_matches('"').as_bytes(), [_, b':', b'/' | b'\\', ..])
}

/// Whether an entry's folder is an absolute path of Windows and this is not Windows, or the reverse.
fn is_foreign(directory: &str) -> bool {
    if cfg!(windows) {
        directory.starts_with('/') && !Path::new(directory).exists()
    } else {
        has_drive(directory) || directory.starts_with(r"\\")
    }
}

/// A command is quoted for the system that wrote it, which a drive letter gives away.
fn quoting(line: &str, directory: &str) -> Quoting {
    if has_drive(line) || has_drive(directory) { Quoting::Windows } else { Quoting::HOST }
}
