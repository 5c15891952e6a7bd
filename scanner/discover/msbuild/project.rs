//! Turns the logs of one project, in one configuration, into commands of this tree.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::anchor::{self, Anchor};
use super::tlog::{self, BuildState};
use crate::command::{Command, Parser};
use crate::compiler::ModuleFlags;
use crate::diagnostic::Diagnostic;
use crate::error::io_cause;
use crate::settings::Arch;
use crate::util::any_case::Listings;
use crate::util::quoting::Quoting;
use crate::util::{Map, Set, files, paths};

/// One logged compilation.
pub(super) struct Entry {
    /// Its paths are those of this machine.
    pub(super) command: Arc<Command>,
    pub(super) source: SourceState,
    /// Its source was logged under the folder from which the solution was last built.
    is_in_solution: bool,
    pub(super) arch: Arch,
    /// The headers that it read and that are here, if the read log has them.
    pub(super) headers: Option<Vec<Arc<Path>>>,
    /// It may have read a header that is not here, and that is not the toolset's.
    pub(super) may_lack_headers: bool,
    /// The command log.
    pub(super) log: PathBuf,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SourceState {
    Present,
    /// It was in the solution's folder, and is no longer.
    Gone,
    /// It is no part of this tree, as the toolset's `std.ixx` is not.
    Elsewhere,
    /// The entry is from where the project used to lie, and a later one compiles the source under
    /// another name. The name of a header unit's IFC has a hash of the header's path.
    Superseded,
}

/// Whether a file's lower-case name is that of cl.exe's log of this `kind`: command, read or write.
/// The names vary, from `CL.read.1.tlog` to `Microsoft.Build.CPPTasks.CL.read.1.tlog`.
pub(super) fn is_log(name: &str, kind: &str) -> bool {
    let mut words = name.split('.');
    name.ends_with(".tlog") && words.any(|word| word == "cl") && words.any(|word| word == kind)
}

/// The texts of the logs in one `PROJECT.tlog` folder.
#[derive(Default)]
pub(super) struct Logs {
    commands: Vec<(PathBuf, String)>,
    reads: Vec<String>,
    writes: Vec<String>,
    state: BuildState,
}

impl Logs {
    /// Only a command log that can't be read is an error. The other logs merely add to it.
    pub(super) fn read(dir: &Path) -> Result<Self, Box<Diagnostic>> {
        let mut paths: Vec<PathBuf> =
            dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        paths.sort();

        let mut logs = Self::default();
        for path in paths.into_iter().filter(|path| path.is_file()) {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let text = || files::read_text(&path);
            if is_log(&name, "command") {
                let text = text().map_err(|error| Diagnostic::unreadable(&path, &io_cause(&error)))?;
                logs.commands.push((path, text));
            } else if is_log(&name, "read") {
                logs.reads.extend(text());
            } else if is_log(&name, "write") {
                logs.writes.extend(text());
            } else if name.ends_with(".lastbuildstate") {
                logs.state = text().ok().as_deref().and_then(BuildState::parse).unwrap_or_default();
            }
        }
        Ok(logs)
    }

    /// The version of the toolset of the last build.
    pub(super) fn toolset(&self) -> Option<&str> {
        self.state.toolset.as_deref()
    }

    /// Logs that all have the same text.
    #[cfg(any(test, fuzzing))]
    pub(super) fn of_text(text: &str) -> Self {
        Self {
            commands: vec![(PathBuf::new(), text.to_owned())],
            reads: vec![text.to_owned()],
            writes: vec![text.to_owned()],
            state: BuildState::parse(text).unwrap_or_default(),
        }
    }

    /// The compilations, one for each object file. `local_dir` is the absolute folder around the logs' own.
    pub(super) fn entries(&self, local_dir: &Path, parser: &Parser, listings: &Listings) -> Vec<Entry> {
        let reader = Reader {
            local_dir,
            parser,
            listings,
            state: &self.state,
            reads: files_by_source(&self.reads),
            writes: files_by_source(&self.writes),
        };
        let of_log = |(log, text): &'_ (PathBuf, String)| -> Vec<Compilation> {
            tlog::commands(text)
                .into_iter()
                .map(|(source, arguments)| Compilation::new(log, source, arguments))
                .collect()
        };
        let mut compilations: Vec<Compilation> = self.commands.iter().flat_map(of_log).collect();

        // A project that was copied keeps the entries from its old place, and those of today must win.
        compilations
            .sort_by_key(|compilation| anchor::is_under(&compilation.source, &self.state.solution_dir));

        // A source that is not here can't show which anchor is right, so it takes another source's.
        let proven: Vec<Option<Anchor<'_>>> =
            compilations.iter().map(|each| reader.proven_anchor(each)).collect();
        let mut known: Vec<&Anchor<'_>> = proven.iter().rev().flatten().collect();
        known.dedup();

        let mut entries: Vec<Entry> = Vec::new();
        let mut by_object: Map<String, usize> = Map::default();
        for (compilation, proven) in compilations.iter().zip(&proven) {
            let around =
                known.iter().find(|anchor| anchor::is_under(&compilation.source, &anchor.project_dir));
            let borrowed = || around.or(known.first()).map(|&anchor| anchor.clone());
            let Some(anchor) =
                proven.clone().or_else(borrowed).or_else(|| reader.anchors(compilation).into_iter().next())
            else {
                continue;
            };
            let Some(entry) = reader.entry(compilation, &anchor) else { continue };

            // A source that has moved within the project leaves an entry for the same object behind.
            let index = *by_object.entry(entry.command.object_file().to_lowercase()).or_insert(entries.len());
            match entries.get_mut(index) {
                None => entries.push(entry),
                Some(old) if old.source != SourceState::Present || entry.source == SourceState::Present => {
                    *old = entry
                }
                Some(_) => {}
            }
        }

        let mut later = Set::default();
        for entry in entries.iter_mut().rev().filter(|entry| entry.source == SourceState::Present) {
            if !later.insert(entry.command.source_path()) && !entry.is_in_solution {
                entry.source = SourceState::Superseded;
            }
        }
        entries
    }
}

/// The lines of read or write logs, by the folded path of their source.
fn files_by_source(logs: &[String]) -> Map<String, Vec<&str>> {
    let mut by_source: Map<String, Vec<&str>> = Map::default();
    for section in logs.iter().flat_map(|text| tlog::sections(text)).filter(|section| !section.is_cut) {
        for source in section.sources {
            by_source.entry(paths::fold(source)).or_default().extend(&section.lines);
        }
    }
    by_source
}

/// A section of a command log, with its paths as logged.
struct Compilation {
    log: PathBuf,
    source: String,
    arguments: String,
    /// The folder in the value of `/Fo`.
    object_dir: String,
}

impl Compilation {
    fn new(log: &Path, source: &str, arguments: &str) -> Self {
        let words = Quoting::Windows.split(arguments);
        let output = words.iter().rev().find_map(|word| word.strip_prefix(['/', '-'])?.strip_prefix("Fo"));
        let object_dir = anchor::dir_of(output.unwrap_or_default().trim_start_matches(':')).to_owned();
        Self { log: log.to_owned(), source: source.to_owned(), arguments: arguments.to_owned(), object_dir }
    }
}

struct Reader<'a> {
    local_dir: &'a Path,
    parser: &'a Parser,
    listings: &'a Listings,
    state: &'a BuildState,
    reads: Map<String, Vec<&'a str>>,
    writes: Map<String, Vec<&'a str>>,
}

impl<'a> Reader<'a> {
    /// The anchors for each folder in which cl.exe may have run, the likeliest first. No log names it.
    fn anchors(&self, compilation: &Compilation) -> Vec<Anchor<'a>> {
        // The write log has the object's whole path, and `/Fo` the way to it from that folder.
        let written = self.writes.get(&paths::fold(&compilation.source)).into_iter().flatten();
        let object = written.copied().find(|file| paths::extension(Path::new(file)) == "obj");
        let depth = paths::names(&compilation.object_dir).len();
        let is_downward =
            !paths::is_rooted(&compilation.object_dir) && !compilation.object_dir.contains("..");
        let from_object = object.filter(|_| is_downward).and_then(|object| dirs_above(object).nth(depth));

        let solution_dir = Some(&*self.state.solution_dir).filter(|dir| !dir.is_empty());
        let dirs = from_object.into_iter().chain(solution_dir).chain(dirs_above(&compilation.source));
        dirs.map(|dir| Anchor::new(self.local_dir, dir, &compilation.object_dir)).collect()
    }

    /// The anchor under which the source exists. Of several, it is the one that leads to a project file.
    fn proven_anchor(&self, compilation: &Compilation) -> Option<Anchor<'a>> {
        let has_source = |anchor: &Anchor<'_>| anchor.find(&compilation.source, self.listings).is_some();
        let has_project_file = |anchor: &Anchor<'_>| {
            let dir = anchor.find(&anchor.project_dir, self.listings);
            dir.is_some_and(|dir| self.listings.of(&dir).keys().any(|name| name.ends_with(".vcxproj")))
        };

        let mut fitting = self.anchors(compilation).into_iter().filter(has_source);
        let first = fitting.next()?;
        Some(if has_project_file(&first) { first } else { fitting.find(has_project_file).unwrap_or(first) })
    }

    fn entry(&self, compilation: &Compilation, anchor: &Anchor<'_>) -> Option<Entry> {
        let translate = |logged: &str| anchor.translate(logged, self.listings);
        let dir = anchor
            .map(&anchor.project_dir, self.listings)
            .map_or_else(|| self.local_dir.to_owned(), |dir| dir.path);
        let mut command =
            self.parser.parse_logged(&dir, &compilation.arguments, &compilation.source, &translate).ok()?;
        command.output = command.output.as_deref().map(translate);
        translate_bmis(&mut command.modules, &translate);

        let is_in_solution = anchor::is_under(&compilation.source, &self.state.solution_dir);
        let is_ours = is_in_solution || anchor::is_under(&compilation.source, &anchor.project_dir);
        let source = match anchor.find(&compilation.source, self.listings) {
            Some(_) => SourceState::Present,
            None if is_ours => SourceState::Gone,
            None => SourceState::Elsewhere,
        };

        let read = self.reads.get(&paths::fold(&compilation.source));
        let found: Option<Vec<Option<PathBuf>>> = read.map(|files| {
            files
                .iter()
                .filter(|file| is_users_header(file))
                .map(|file| anchor.find(file, self.listings))
                .collect()
        });
        Some(Entry {
            command: Arc::new(command),
            source,
            is_in_solution,
            arch: self.state.platform.parse().unwrap_or_default(),
            may_lack_headers: found.as_ref().is_none_or(|found| found.contains(&None)),
            headers: found.map(|found| found.into_iter().flatten().map(Arc::from).collect()),
            log: compilation.log.clone(),
        })
    }
}

/// The folders around a logged path, from the inside out.
fn dirs_above(logged: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(anchor::dir_of(logged)), |dir| Some(anchor::dir_of(dir)))
        .take_while(|dir| !dir.is_empty())
}

fn translate_bmis(modules: &mut ModuleFlags, translate: &dyn Fn(&str) -> String) {
    let named = modules.references.iter_mut().map(|(_, bmi)| bmi);
    let header_units = modules.header_units.iter_mut().map(|(_, bmi)| bmi);
    for path in named
        .chain(header_units)
        .chain(&mut modules.output)
        .chain(&mut modules.unnamed)
        .chain(&mut modules.dirs)
    {
        *path = translate(path);
    }
}

/// Whether a line of a read log is one of the user's own inputs. The log also has the IFCs that were
/// imported, the compiler's own files and those of Windows.
fn is_users_header(logged: &str) -> bool {
    const OTHERS: [&str; 12] =
        ["ifc", "pch", "pdb", "idb", "obj", "dll", "exe", "nls", "mui", "config", "json", "rsp"];
    let is_system = paths::names(logged).get(1).is_some_and(|name| name.eq_ignore_ascii_case("windows"));
    !is_system && !paths::is_toolset(logged) && !OTHERS.contains(&&*paths::extension(Path::new(logged)))
}
