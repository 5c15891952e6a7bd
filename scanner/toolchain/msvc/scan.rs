//! Has cl.exe scan sources itself, with `/scanDependencies`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

use rayon::prelude::*;

use crate::command::Command;
use crate::command::flags::Role;
use crate::compiler::msvc;
use crate::error::io_cause;
use crate::monitor::Monitor;
use crate::toolchain::{long_command, process};
use crate::util::{Map, Set, counted, files, paths};

/// The names of a batch's sources stand on one line of a response file, which cl.exe limits in length.
const MAX_BATCH_BYTES: usize = 16_000;
/// A launch costs about as much as scanning a few sources, so smaller batches are not made for the
/// sake of more threads.
const MIN_BATCH: usize = 16;

/// What cl.exe says of one source.
pub(crate) struct Report {
    pub(crate) p1689: String,
    /// The headers that it read, if they were asked for.
    pub(crate) headers: Vec<PathBuf>,
}

/// Scans the source of each command, and gives the results in the same order. Sources whose flags agree
/// share a launch.
pub(crate) fn scan(
    commands: &[&Command],
    with_headers: bool,
    monitor: &Monitor,
) -> Vec<Result<Report, String>> {
    let scan_one = |command: &Command| {
        launch(&[command], with_headers, monitor).map(|mut reports| reports.swap_remove(0))
    };
    // A scan of one file runs without a pool of threads.
    if let [only] = commands {
        return vec![scan_one(only)];
    }

    let scan_batch = |batch: Vec<usize>| -> Vec<(usize, Result<Report, String>)> {
        let members: Vec<&Command> = batch.iter().map(|&index| commands[index]).collect();
        // One bad source fails the launch. Scanning each alone tells which it is, and what the others import.
        let reports = match (batch.len() > 1).then(|| launch(&members, with_headers, monitor)) {
            Some(Ok(reports)) => reports.into_iter().map(Ok).collect(),
            _ => members.into_par_iter().map(scan_one).collect::<Vec<_>>(),
        };
        batch.into_iter().zip(reports).collect()
    };
    let mut results: Vec<_> = batches(commands).into_par_iter().flat_map_iter(scan_batch).collect();
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// The indices of commands that can share a launch.
fn batches(commands: &[&Command]) -> Vec<Vec<usize>> {
    #[derive(Default)]
    struct Batch {
        members: Vec<usize>,
        /// cl.exe names each result for its source's file, so two files of one name need two launches.
        names: Set<String>,
        bytes: usize,
    }

    let longest = commands.len().div_ceil(rayon::current_num_threads()).max(MIN_BATCH);
    let mut by_flags: Map<(usize, &[String]), Vec<Batch>> = Map::default();
    for (index, command) in commands.iter().enumerate() {
        let name = paths::last_name(&command.source).to_lowercase();
        let group = by_flags.entry((Arc::as_ptr(&command.flags).addr(), &command.cl.scan_words)).or_default();
        let has_room = |batch: &Batch| {
            command.flags.role == Role::Source
                && batch.members.len() < longest
                && batch.bytes < MAX_BATCH_BYTES
                && !batch.names.contains(&name)
        };

        let position = group.iter().position(has_room).unwrap_or(group.len());
        group.resize_with(group.len().max(position + 1), Batch::default);
        group[position].members.push(index);
        group[position].names.insert(name);
        group[position].bytes += command.source.len() + 3;
    }
    by_flags.into_values().flatten().map(|batch| batch.members).collect()
}

/// Scans `commands`, which agree in their flags, in one launch.
fn launch(commands: &[&Command], with_headers: bool, monitor: &Monitor) -> Result<Vec<Report>, String> {
    let flags = &commands[0].flags;
    monitor.remark(format!("asking {} to scan {}", flags.compiler, counted(commands.len(), "source")));
    let dir = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
    let result_of =
        |command: &Command| dir.path().join(format!("{}.module.json", paths::last_name(&command.source)));

    let mut words = [flags.preprocessor_words(), commands[0].cl.scan_words.clone()].concat();
    let mut add = |more: &[&str]| words.extend(more.iter().map(|&word| word.to_owned()));
    add(&["-nologo"]);
    // Without this, which is idle by itself, cl.exe ignores `/external:I`.
    for word in
        flags.args.iter().filter(|word| word.get(1..).is_some_and(|name| name.starts_with("external:W")))
    {
        add(&[word]);
    }
    add(with_headers.then_some("-showIncludes").as_slice());
    let results = match commands {
        [only] => {
            only.output.iter().for_each(|output| add(&[&format!("-Fo{output}")]));
            result_of(only)
        }
        _ => dir.path().join(""),
    };
    add(&["-scanDependencies", &results.to_string_lossy()]);
    add(match flags.role {
        Role::HeaderUnit(lookup) => msvc::header_unit_words(lookup),
        _ if flags.language == "c" => &["-TC"],
        _ => &["-TP"],
    });
    commands.iter().for_each(|command| add(&[&command.source]));

    let mut process = process::compiler(&process::find_compiler(flags)?, &flags.directory);
    let _response_file = long_command::add_words(&mut process, &words, flags.driver)?;

    // cl.exe prints each source's name on one stream and its headers on the other. One file keeps their order.
    let log = dir.path().join("log");
    let status = File::create(&log)
        .and_then(|file| process.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file).status());
    let status = status.map_err(|error| format!("cannot run {}: {}", flags.compiler, io_cause(&error)))?;
    let stdout = files::read(&log).unwrap_or_default();
    if !status.success() {
        return Err(process::failure(&process, &std::process::Output { status, stdout, stderr: Vec::new() }));
    }

    let headers = match with_headers {
        true => headers_by_source(&files::into_string(stdout), commands)
            .ok_or("its list of headers is out of order")?,
        false => vec![Vec::new(); commands.len()],
    };
    let report = |(command, headers): (&&Command, Vec<PathBuf>)| match files::read_text(&result_of(command)) {
        Ok(p1689) => Ok(Report { p1689, headers }),
        Err(_) => Err(format!("{} wrote no result for /scanDependencies", flags.compiler)),
    };
    commands.iter().zip(headers).map(report).collect()
}

/// Splits the notes of `/showIncludes` at the lines that name each source. There is no answer if those
/// lines are not all there, in order and before the first note.
fn headers_by_source(log: &str, commands: &[&Command]) -> Option<Vec<Vec<PathBuf>>> {
    let mut lists: Vec<Vec<PathBuf>> = vec![Vec::new(); usize::from(commands.len() == 1)];
    let mut seen = Set::default();
    for line in log.lines() {
        let next = commands.get(lists.len()).map(|command| paths::last_name(&command.source));
        if next.is_some_and(|name| line.trim().eq_ignore_ascii_case(name)) {
            lists.push(Vec::new());
            seen.clear();
        } else if let Some(path) =
            included_file(line, &commands[0].flags.directory).filter(|&path| seen.insert(path))
        {
            lists.last_mut()?.push(paths::resolve(&commands[0].flags.directory, Path::new(path)));
        }
    }
    (lists.len() == commands.len()).then_some(lists)
}

/// The path in a note of `/showIncludes`. Without its English language pack, cl.exe words the note in another language.
/// In each it has two colons and then the path, as in `Note: including file: a.h`.
fn included_file<'a>(line: &'a str, directory: &Path) -> Option<&'a str> {
    let mut parts = line.splitn(3, [':', '：']);
    let (kind, text, path) = (parts.next()?, parts.next()?, parts.next()?.trim());

    // A warning has two colons too, but its first words have a place or a code, and it does not end in a file.
    let is_worded = |part: &str| part.len() > 1 && !part.contains(|c: char| c.is_ascii_digit() || c == '(');
    let is_file = || directory.join(path).is_file() || paths::is_rooted(path);
    (is_worded(kind) && is_worded(text) && is_file()).then_some(path)
}
