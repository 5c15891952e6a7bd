//! Reads what GCC and Clang print for `-v`: the search path, the flags that reach the preprocessor, and
//! the files whose change would alter either.

use std::path::{Path, PathBuf};

use super::info::{AddedFlags, CompilerInfo};
use crate::cache::Stamp;
use crate::command::flags::{Driver, Flags, Origin};
use crate::command::forced::Forced;
use crate::command::frameworks;
use crate::util::quoting::Quoting;
use crate::util::{files, paths};

/// The probe gives this name to `-I` and its kin, and to `-D`, where a command has its own flags. Where
/// the marker turns up among the preprocessor's flags shows which of them are added before, and which after.
pub(super) const MARKER: &str = "modscan_marker";

/// Configuration files may include each other.
const MAX_CONFIGURATIONS: usize = 64;

/// What a report says that is not kept with the [`CompilerInfo`].
#[derive(Default)]
pub(super) struct Report {
    /// The driver that really ran, whatever wrapper was in front of it.
    pub(super) driver: Option<PathBuf>,
    /// A configuration file asks for the features of this machine's processor.
    pub(super) is_native: bool,
    /// The arguments of the compiler proper.
    frontend_words: Vec<String>,
    /// Folders of `-I` that the compiler ignores because they are system folders too.
    demoted: Vec<PathBuf>,
    /// A folder or an added flag is not UTF-8.
    has_garbled_path: bool,
    /// Paths on whose state the answers depend.
    watched: Vec<PathBuf>,
    configurations: Vec<PathBuf>,
}

/// Fills in `info` from the report `text` of a compiler that ran with `flags`.
pub(super) fn read(text: &str, flags: &Flags, info: &mut CompilerInfo) -> Report {
    let directory = &*flags.directory;
    let mut report = Report::default();
    let mut section = "";
    let mut previous = "";
    for line in text.lines() {
        if line.ends_with("search starts here:") || line == "End of search list." {
            section = line;
        } else if !section.starts_with("#include") {
            report.read_line(line, previous, directory, info);
        } else if section.starts_with("#include <") {
            let shown = |dir: &str| paths::show(&resolved(directory, dir)).into_owned();
            let as_frameworks =
                line.strip_suffix("(framework directory)").map(|dir| frameworks::entry(&shown(dir)));
            info.search.push(as_frameworks.unwrap_or_else(|| shown(line)));
        }
        // The compiler has the bytes themselves, and we would look in a folder of another name.
        if line.contains(char::REPLACEMENT_CHARACTER) && line.starts_with([' ', 'i']) {
            report.has_garbled_path = true;
        }
        previous = line;
    }

    report.find_added_flags(directory, info);
    if report.has_garbled_path {
        info.inexact = Some("a folder or an added flag that is not UTF-8".to_owned());
    }
    info.records_command = report
        .frontend_words
        .iter()
        .any(|word| word == "-dwarf-debug-flags" || word == "-record-command-line");
    report.watch_ignore_lists(directory);
    let configured = report.watch_configurations();
    if text.contains("clang") {
        info.configured = configured;
        report.watch_library_places(flags, info);
    }

    report.watched.retain(|path| !path.ends_with(MARKER));
    report.watched.sort();
    report.watched.dedup();
    info.dependencies.extend(report.watched.iter().map(|path| (path.clone(), Stamp::of(path))));
    report
}

fn resolved(directory: &Path, path: &str) -> PathBuf {
    paths::resolve(directory, Path::new(path.trim().trim_matches('"')))
}

/// Whether a configuration file has a flag such as `-march=native`. GCC's specs also test for that flag, but
/// then they spell it without the dash.
fn asks_for_native(text: &str) -> bool {
    text.match_indices("=native").any(|(end, _)| {
        let name = text[..end].rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '-').next();
        name.is_some_and(|name| name.starts_with('-'))
    })
}

impl Report {
    fn read_line(&mut self, line: &str, previous: &str, directory: &Path, info: &mut CompilerInfo) {
        let path_after = |label: &str| line.strip_prefix(label).map(|path| resolved(directory, path));
        if let Some(dir) = path_after("ignoring nonexistent directory ") {
            self.watched.push(dir);
        } else if line.ends_with("duplicates a system directory") {
            let dir = previous.strip_prefix("ignoring duplicate directory ");
            self.demoted.extend(dir.map(|dir| resolved(directory, dir)));
        } else if let Some(dir) = path_after("Found candidate GCC installation: ") {
            // Clang takes the newest GCC that is complete, and the library's headers from around it.
            let places = ["", "..", "include", "../../../../include/c++"];
            self.watched.extend(places.map(|place| paths::resolve(&dir, Path::new(place))));
        } else if let Some(file) =
            path_after("Configuration file: ").or_else(|| path_after("Reading specs from "))
        {
            self.configurations.push(file);
        } else if let Some((_, dir)) = line.split_once(" configuration file directory: ") {
            self.watched.push(resolved(directory, dir));
        } else if let Some(dir) = line.strip_prefix("InstalledDir: ") {
            // A default configuration file, such as `clang++.cfg`, may appear here.
            self.watched.push(resolved(directory, dir));
            dir.clone_into(&mut info.installed_in);
        } else if let Some(list) = line.strip_prefix("LIBRARY_PATH=") {
            // GCC reads a file named `specs` from these.
            let dirs: Vec<PathBuf> =
                std::env::split_paths(list).map(|dir| paths::resolve(directory, &dir)).collect();
            self.watched.extend(dirs.iter().map(|dir| dir.join("specs")));
            info.library_dirs = dirs.iter().map(|dir| paths::show(dir).into_owned()).collect();
        } else if let Some(list) = line.strip_prefix("COMPILER_PATH=") {
            // GCC searches the `include` of each folder of `-B`, but speaks of it only if it exists.
            let dirs: Vec<PathBuf> =
                std::env::split_paths(list).map(|dir| paths::resolve(directory, &dir)).collect();
            self.watched
                .extend(dirs.iter().flat_map(|dir| ["include", "include-fixed"].map(|name| dir.join(name))));
            info.program_dirs = dirs.iter().map(|dir| paths::show(dir).into_owned()).collect();
        } else if let Some(name) = line.strip_prefix("COLLECT_GCC=") {
            self.driver = super::process::find_program(name, directory);
        } else if let Some(options) = line.strip_prefix("COLLECT_GCC_OPTIONS=") {
            // GCC quotes the words here, and not in the line of its compiler proper. That line also shows
            // what specs add, so it is the better one unless a word has a space.
            let words = Quoting::Shell.split(options);
            if words.iter().any(|word| word.contains(' ')) {
                self.frontend_words = words.into_iter().map(String::from).collect();
            }
        } else if line.starts_with(' ') && line.contains("cc1") {
            self.read_frontend_line(line, directory);
        } else if let Some(target) = line.strip_prefix("Target: ") {
            target.clone_into(&mut info.target);
        } else if let Some((_, version)) = line.split_once(" version ").filter(|_| info.version.is_empty()) {
            version.split(' ').next().unwrap_or_default().clone_into(&mut info.version);
        }
    }

    /// Reads the command of the program that really preprocesses.
    fn read_frontend_line(&mut self, line: &str, directory: &Path) {
        let is_clang = line.starts_with(" \"");
        let words: Vec<String> = match is_clang {
            true => Quoting::Response.split(line).into_iter().map(String::from).collect(),
            false => line.split_whitespace().map(str::to_owned).collect(),
        };
        let Some((program, args)) = words.split_first() else { return };

        let program = resolved(directory, program);
        if is_clang {
            // Before Clang 19, `InstalledDir` is the folder of the link that was called, and not this one.
            self.watched.push(paths::dir_of(&program).to_owned());
            self.driver = Some(program.clone());
        }
        self.watched.push(program);
        if self.frontend_words.is_empty() {
            self.frontend_words = args.to_vec();
        }
    }

    /// Sorts the preprocessor's flags into those before the marker and those after it, and takes their
    /// folders out of the compiler's own search path.
    fn find_added_flags(&self, directory: &Path, info: &mut CompilerInfo) {
        let words: Vec<&str> = self.frontend_words.iter().map(String::as_str).collect();
        let parse = |words: &[&str]| Flags::parse(directory, "", Driver::Gnu, Origin::Local, "c++", words);
        let all = parse(&words);
        info.inexact = all
            .inexact
            .filter(|_| !all.is_offloaded)
            .or(all.opaque_pch.map(|pch| format!("the precompiled header {pch}")));

        let mut before = AddedFlags::default();
        let mut after = AddedFlags::default();
        for (kind, dirs) in [all.quote, all.angled, all.system, all.after].into_iter().enumerate() {
            let mut parts = dirs.split(|dir| dir == MARKER).map(<[String]>::to_vec);
            before.dirs[kind] = parts.next().unwrap_or_default();
            after.dirs[kind] = parts.next().unwrap_or_default();
        }

        // The drivers keep `-include` in its order with `-isystem`. Early macros are among the predefined.
        let middle = words.windows(2).position(|pair| pair == ["-isystem", MARKER]).unwrap_or(words.len());
        let late_macros =
            all.forced.macros.split_once(&format!("#define {MARKER} 1\n")).unwrap_or_default().1;
        before.forced = Forced { macros: String::new(), ..parse(&words[..middle]).forced };
        after.forced = Forced { macros: late_macros.to_owned(), ..parse(&words[middle..]).forced };

        // The list starts with the folders of `-I` and `-isystem`, and ends with those of `-idirafter`.
        let added = |kind: usize| {
            let dirs = before.dirs[kind].iter().chain(&after.dirs[kind]);
            let in_order = if kind == 2 { frameworks::last(dirs) } else { dirs.collect() };
            in_order.into_iter().map(|dir| resolved(directory, dir))
        };
        for dir in added(1).filter(|dir| !self.demoted.contains(dir)).chain(added(2)) {
            if info.search.first().is_some_and(|first| Path::new(first) == dir) {
                info.search.remove(0);
            }
        }
        for dir in added(3).rev() {
            info.search.pop_if(|last| Path::new(last) == dir);
        }
        (info.before, info.after) = (before, after);
    }

    /// Watches the lists of what a sanitizer leaves alone, among which are some of Clang's own.
    fn watch_ignore_lists(&mut self, directory: &Path) {
        let options =
            self.frontend_words.iter().filter_map(|word| word.strip_prefix("-fsanitize")?.split_once('='));
        let lists = options.filter(|(name, _)| name.ends_with("list"));
        self.watched.extend(lists.map(|(_, file)| resolved(directory, file)));
    }

    /// Watches each configuration file, and those that it includes with `@FILE` or `--config=FILE`. Returns their other
    /// words.
    fn watch_configurations(&mut self) -> Vec<String> {
        let mut words = Vec::new();
        for _ in 0..MAX_CONFIGURATIONS {
            let Some(file) = self.configurations.pop() else { break };
            let text = files::read_text(&file).unwrap_or_default();
            self.is_native |= asks_for_native(&text);

            let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
            for word in lines.flat_map(|line| Quoting::Response.split(line.trim_end_matches('\\'))) {
                match word.strip_prefix('@').or_else(|| word.strip_prefix("--config=")) {
                    Some(name) => self
                        .configurations
                        .push(paths::dir_of(&file).join(name.trim_start_matches("<CFGDIR>/"))),
                    // A flag after `$` is only for linking.
                    None if word.starts_with('$') => {}
                    None => words.push(word.into_owned()),
                }
            }
            self.watched.push(file);
        }
        words
    }

    /// Watches the places where Clang would find a C++ library that is installed later. Unlike GCC, it
    /// does not report the folders that it tried in vain.
    fn watch_library_places(&mut self, flags: &Flags, info: &CompilerInfo) {
        let directory = &*flags.directory;
        let sysroot = self.frontend_words.windows(2).find(|pair| pair[0] == "-isysroot");
        let sysroot = resolved(directory, sysroot.map_or("/", |pair| &pair[1]));
        let prefixes = [
            resolved(directory, &format!("{}/..", info.installed_in)),
            sysroot.join("usr"),
            sysroot.join("usr/local"),
        ];
        let words = flags.args.iter().chain(&info.configured);
        let named =
            words.filter_map(|word| Some(resolved(directory, word.strip_prefix("--gcc-toolchain=")?)));

        // Debian's folders leave the vendor out of the target's name.
        let short_target = info.target.replace("-pc-", "-").replace("-unknown-", "-");
        for prefix in prefixes.into_iter().chain(named) {
            self.watched.extend(["include/c++", "lib/gcc", "lib/gcc-cross"].map(|place| prefix.join(place)));
            for target in [&info.target, &short_target] {
                self.watched.push(prefix.join(format!("include/{target}/c++")));
                self.watched.push(prefix.join(format!("{target}/include/c++")));
                self.watched.push(prefix.join(format!("lib/gcc/{target}")));
            }
        }
        // These are searched only if they exist.
        self.watched.push(sysroot.join(format!("usr/include/{short_target}")));

        // The version of Apple's SDK decides some macros.
        if info.target.contains("-apple-") {
            self.watched.push(sysroot.join("SDKSettings.json"));
        }

        // What lies in a missing folder is missing too, and every scan pays a `stat` for each path.
        let first_missing =
            |path: &PathBuf| path.ancestors().take_while(|dir| !dir.exists()).last().map(Path::to_owned);
        self.watched =
            self.watched.iter().map(|path| first_missing(path).unwrap_or_else(|| path.clone())).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::asks_for_native;

    #[test]
    fn a_spec_that_only_tests_for_native_does_not_ask_for_it() {
        assert!(!asks_for_native("%{march=native:%>march=native %:local_cpu_detect(arch)}"));
        for text in ["-march=native", "-O2\n--offload-arch=native", "+ %{!march=*:-march=native}"] {
            assert!(asks_for_native(text), "{text}");
        }
    }
}
