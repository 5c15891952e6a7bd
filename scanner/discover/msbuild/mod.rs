//! MSBuild's tracking logs, which are the compile database of a Visual Studio build.
//!
//! MSBuild logs each command, and the files that it read and wrote, to know what to build next time.
//! Reading the logs runs nothing: the sources are scanned without cl.exe, on any system.

mod anchor;
mod project;
mod side_files;
mod tlog;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use self::project::{Entry, Logs, SourceState};
use super::results::{LoggedBmi, ScanResults};
use super::walk::Filter;
use crate::command::{Parser, is_cxx_extension};
use crate::diagnostic::{Code, Detail, Diagnostic, Severity};
use crate::source::{Job, Outline};
use crate::unit::Unit;
use crate::util::any_case::Listings;
use crate::util::{Map, Set, files, paths};

/// Whether `path` is one of MSBuild's own files, which stands for the logs beneath its folder.
pub(super) fn is_msbuild_file(path: &Path) -> bool {
    matches!(&*paths::extension(path), "sln" | "slnx" | "vcxproj" | "tlog") && path.is_file()
}

/// The folders that hold a command log among `files`.
fn log_dirs(files: &[PathBuf]) -> BTreeSet<&Path> {
    let is_command_log = |path: &&PathBuf| {
        let ending = path.as_os_str().as_encoded_bytes().last_chunk::<5>();
        ending.is_some_and(|ending| ending.eq_ignore_ascii_case(b".tlog"))
            && project::is_log(&paths::last_name(&paths::show(path)).to_lowercase(), "command")
    };

    // `PROJECT_MD.tlog` logs the scan before a build, and CMake's own test programs are no part of a project.
    let is_of_build = |dir: &&Path| {
        !paths::show(dir).to_lowercase().ends_with("_md.tlog") && !dir.iter().any(|name| name == "CMakeFiles")
    };
    files.iter().filter(is_command_log).map(|log| paths::dir_of(log)).filter(is_of_build).collect()
}

/// The logs that have been read.
#[derive(Default)]
pub(super) struct Logged {
    /// The real paths of their folders, since both a folder and `-p` may lead to one.
    dirs: Set<PathBuf>,
    /// The compilations whose sources are here.
    entries: Vec<Entry>,
    /// The sources that lie in the same trees as the logs.
    sources: Vec<PathBuf>,
    listings: Listings,
}

impl Logged {
    /// Reads the logs among the `files` of a tree, and returns whether there are any. What is to be
    /// scanned goes into `jobs`.
    pub(super) fn add(
        &mut self,
        files: &[PathBuf],
        filter: &Filter,
        parser: &Parser,
        jobs: &mut Vec<Job>,
        scanned: &mut ScanResults,
    ) -> bool {
        let found = log_dirs(files);
        if found.is_empty() {
            return false;
        }
        self.sources.extend(files.iter().filter(|path| is_cxx_extension(&paths::extension(path))).cloned());

        let here = paths::current_dir();
        let is_new = |dir: &PathBuf| self.dirs.insert(paths::canonical(dir).unwrap_or_else(|_| dir.clone()));
        let dirs: Vec<PathBuf> =
            found.into_iter().map(|dir| paths::resolve(&here, dir)).filter(is_new).collect();
        let read = |dir: &PathBuf| {
            let logs = Logs::read(paths::shorten(&here, dir))?;
            let intermediate_dir = paths::dir_of(dir);
            let toolset = logs.toolset().map(|version| (intermediate_dir.to_owned(), version.to_owned()));
            Ok((logs.entries(intermediate_dir, parser, &self.listings), toolset))
        };

        for result in dirs.par_iter().map(read).collect::<Vec<Result<_, Box<Diagnostic>>>>() {
            match result {
                Ok((entries, toolset)) => {
                    scanned.logged_toolsets.extend(toolset);
                    entries.into_iter().for_each(|entry| self.add_entry(entry, filter, &here, jobs, scanned));
                }
                Err(diagnostic) => scanned.fail(*diagnostic),
            }
        }
        true
    }

    fn add_entry(
        &mut self,
        entry: Entry,
        filter: &Filter,
        here: &Path,
        jobs: &mut Vec<Job>,
        scanned: &mut ScanResults,
    ) {
        let source = entry.command.source_path();
        let bmi = entry.command.modules.output.as_ref().map(PathBuf::from).filter(|bmi| bmi.is_file());
        let is_admitted = filter.admits(here, &source);

        match (entry.source, bmi) {
            (SourceState::Present, _) if is_admitted => {
                jobs.push(Job::Command(entry.command.clone()));
                self.entries.push(entry);
            }
            (SourceState::Gone, Some(bmi)) => scanned.logged_bmis.push((bmi, LoggedBmi::SourceGone)),
            (SourceState::Gone, None) if is_admitted => {
                scanned.fail(left_over(&entry.log, paths::shorten(here, &source)))
            }
            (SourceState::Superseded, Some(bmi)) => scanned.logged_bmis.push((bmi, LoggedBmi::Superseded)),
            (_, bmi) => scanned.logged_bmis.extend(bmi.map(|bmi| (bmi, LoggedBmi::Current))),
        }
    }

    /// Adds to the scanned `units` what the logs and the side files know of them.
    pub(super) fn complete(&self, units: &mut [Unit]) {
        if self.entries.is_empty() {
            return;
        }
        let by_command: Map<usize, &Entry> =
            self.entries.iter().map(|entry| (Arc::as_ptr(&entry.command).addr(), entry)).collect();

        units.par_iter_mut().for_each(|unit| {
            let address = unit.command.as_ref().map(|command| Arc::as_ptr(command).addr());
            let Some(entry) = address.and_then(|address| by_command.get(&address)) else { return };
            unit.settings.arch = entry.arch;
            side_files::settle_imports(unit, entry, &self.listings);

            // A source that was edited after the build may include other headers by now.
            if let Some(headers) = &entry.headers {
                if files::modified(&unit.path) <= files::modified(&entry.log) {
                    unit.headers.clear();
                }
                unit.headers.extend_from_slice(headers);
                unit.has_logged_headers = true;
            }
        });
    }

    /// The sources of the tree that no log names, and that declare a module which is imported and lacking.
    /// They were added or moved after the last build, and the next one will compile them.
    pub(super) fn unbuilt_providers(&mut self, scanned: &ScanResults) -> Vec<PathBuf> {
        if self.entries.is_empty() {
            return Vec::new();
        }
        let sources: Vec<&Unit> = scanned.units.iter().filter(|unit| !unit.format.is_bmi()).collect();
        let gone = scanned.logged_bmis.iter().filter(|(_, state)| *state == LoggedBmi::SourceGone);
        let gone: Set<&Path> = gone.map(|(bmi, _)| &**bmi).collect();

        let here = paths::current_dir();
        let live = scanned
            .units
            .iter()
            .filter(|unit| gone.is_empty() || !gone.contains(&*paths::resolve(&here, &unit.path)));
        let provided: Set<&str> = live.filter_map(Unit::provides).collect();
        let imports = sources
            .iter()
            .flat_map(|unit| &unit.imports)
            .filter(|import| !import.is_header() && !import.is_standard());
        let mut wanted: Set<&str> =
            imports.map(|import| &*import.name).filter(|name| !provided.contains(name)).collect();
        if wanted.is_empty() || self.sources.is_empty() {
            return Vec::new();
        }

        let logged: Set<PathBuf> = sources.iter().map(|unit| paths::resolve(&here, &unit.path)).collect();
        self.sources.retain(|source| !logged.contains(&paths::resolve(&here, source)));
        self.sources.sort();

        let declared: Vec<Option<String>> =
            self.sources.par_iter().map(|source| Outline::read(source)?.provides).collect();
        let mut declared = declared.into_iter();
        let is_wanted = |_: &mut PathBuf| declared.next().flatten().is_some_and(|name| wanted.remove(&*name));
        self.sources.extract_if(.., is_wanted).collect()
    }
}

fn left_over(log: &Path, source: &Path) -> Diagnostic {
    let headline = format!("an entry in {} is left over: its source is gone", paths::show(log));
    let detail =
        Detail { label: String::new(), place: paths::show(source).into_owned(), value: String::new() };

    Diagnostic { details: vec![detail], ..Diagnostic::new(Severity::Note, Code::Leftover, log, headline) }
        .with_cause(paths::show(log))
        .with_help("rebuild the project, so that MSBuild writes its logs anew")
}

/// Takes `bytes` for each kind of log, in a folder that does not exist.
#[cfg(any(test, fuzzing))]
pub(crate) fn read_bytes(bytes: &[u8]) -> usize {
    let text = files::into_string(files::to_utf8(bytes).into_owned());
    Logs::of_text(&text)
        .entries(Path::new("/absent/Demo/x64/Debug"), &Parser::default(), &Listings::default())
        .len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::read_bytes;
    use crate::util::seeded;

    const LOG: &str = "^C:\\DEMO\\A B.IXX\r\n/c /ifcOutput \"X64\\DEBUG\\A.IFC\" /Fo\"X64\\DEBUG\\\\\" C:\\DEMO\\A B.IXX\r\n\
        ^C:\\DEMO\\É.CPP|C:\\DEMO\\M.CPP\r\n/c /reference \"A=X64\\DEBUG\\A.IFC\" /Fo\"X64\\DEBUG\\\\\" É.CPP M.CPP\r\n";

    fn utf16(text: &str) -> Vec<u8> {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    }

    #[test]
    fn a_log_that_is_cut_anywhere_gives_its_whole_entries() {
        for bytes in [LOG.as_bytes().to_vec(), utf16(LOG)] {
            let counts: Vec<usize> = (0..=bytes.len()).map(|length| read_bytes(&bytes[..length])).collect();
            assert_eq!((counts[0], counts[bytes.len() / 4], counts[bytes.len()]), (0, 0, 3));
            assert_eq!(counts[bytes.len() * 3 / 4], 1);
        }
    }

    proptest! {
        #![proptest_config(seeded(300))]
        #[test]
        fn no_text_gives_more_entries_than_it_has_sources(text in r#"(\^|\||\r\n|C:|\\|\.\.|/Fo|"| |É|A\.OBJ|/reference|=){0,30}"#) {
            prop_assert!(read_bytes(&utf16(&text)) <= text.matches(['^', '|']).count());
        }
    }
}
