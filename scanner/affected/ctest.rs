//! Reads the tests that CMake has written for CTest.
//!
//! `ctest --show-only` can't serve. It leaves out the command of a program that is not built yet, and may run programs to
//! discover their tests.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::util::{Map, Set, files, paths};

const FILE_NAME: &str = "CTestTestfile.cmake";

pub(super) struct Test {
    pub(super) name: String,
    dir: PathBuf,
    /// Its command, and the values of its properties.
    words: Vec<String>,
}

impl Test {
    /// All that may be a file in its command or its properties, such as the program behind an emulator, or that in `-DPROGRAM=app`.
    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        let pieces = self
            .words
            .iter()
            .flat_map(|word| word.split([';', '=']).chain(word.split([';', '=', ' ', ':', '"', '\''])));
        pieces.filter(|piece| !piece.is_empty()).map(|piece| paths::resolve(&self.dir, Path::new(piece)))
    }

    /// The program whose tests are discovered when it is built, and for which this one stands until then.
    pub(super) fn unbuilt_target(&self) -> Option<&str> {
        self.name.split_once("_NOT_BUILT").map(|(target, _)| target)
    }
}

/// The tests of the builds in `build_dirs`, in all configurations.
pub(super) fn read<'a>(build_dirs: impl Iterator<Item = &'a Path>) -> Result<Vec<Test>> {
    let mut reader = Reader::default();
    let tops: Vec<&Path> = build_dirs.filter(|dir| dir.join(FILE_NAME).exists()).collect();
    if tops.is_empty() {
        return Err(Error::new(format!(
            "the build folder has no {FILE_NAME}; CMake writes one if the top CMakeLists.txt calls enable_testing()"
        )));
    }
    tops.into_iter().try_for_each(|dir| reader.read(&dir.join(FILE_NAME), dir))?;
    Ok(reader.tests)
}

#[derive(Default)]
struct Reader {
    tests: Vec<Test>,
    by_name: Map<String, usize>,
    seen: Set<PathBuf>,
}

impl Reader {
    fn read(&mut self, file: &Path, dir: &Path) -> Result<()> {
        const MAX_FILES: usize = 100_000;
        if !self.seen.insert(file.to_owned()) || self.seen.len() > MAX_FILES || !file.exists() {
            return Ok(());
        }
        let text = files::read_text(file).map_err(|error| Error::io("open", file, &error))?;

        // For each open `if`, whether its file exists, and whether its present branch is taken. Any other condition
        // is about the configuration, and all its branches are taken.
        let mut conditions: Vec<(Option<bool>, bool)> = Vec::new();
        let mut rest = &*text;
        while let Some((command, arguments)) = next_command(&mut rest) {
            let is_taken = conditions.iter().all(|&(_, is_taken)| is_taken);
            match (&*command, &arguments[..]) {
                ("if", [test, path]) if test == "EXISTS" => {
                    conditions.push((Some(dir.join(path).exists()), dir.join(path).exists()))
                }
                ("if", _) => conditions.push((None, true)),
                ("else" | "elseif", _) => conditions
                    .last_mut()
                    .into_iter()
                    .for_each(|(exists, is_taken)| *is_taken = *exists != Some(true)),
                ("endif", _) => conditions.truncate(conditions.len().saturating_sub(1)),
                _ if is_taken => self.take(&command, &arguments, dir)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn take(&mut self, command: &str, arguments: &[String], dir: &Path) -> Result<()> {
        match (command, arguments) {
            ("subdirs", _) => {
                for dir in arguments.iter().map(|name| paths::resolve(dir, Path::new(name))) {
                    self.read(&dir.join(FILE_NAME), &dir)?;
                }
            }
            // A build with several configurations has a file for each.
            ("include", [file, ..]) => match file.split_once("${CTEST_CONFIGURATION_TYPE}") {
                Some((start, end)) => {
                    let all = dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
                    let mut found: Vec<PathBuf> = all
                        .filter(|path| {
                            paths::show(path).strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
                        })
                        .collect();
                    found.sort();
                    found.iter().try_for_each(|file| self.read(file, dir))?;
                }
                None => self.read(&paths::resolve(dir, Path::new(file)), dir)?,
            },
            ("add_test", [name, words @ ..]) => {
                self.by_name.insert(name.clone(), self.tests.len());
                self.tests.push(Test { name: name.clone(), dir: dir.to_owned(), words: words.to_vec() });
            }
            ("set_tests_properties", [name, properties @ ..]) => {
                // The backtrace names the CMakeLists.txt, which the test does not read.
                let values = properties
                    .windows(2)
                    .filter(|pair| pair[0] != "_BACKTRACE_TRIPLES")
                    .map(|pair| pair[1].clone());
                if let Some(&index) = self.by_name.get(name) {
                    self.tests[index].words.extend(values);
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Takes one command of CMake's language from the start of `text`, and gives its lower-case name and its arguments.
fn next_command(text: &mut &str) -> Option<(String, Vec<String>)> {
    skip_blanks(text);
    let (name, rest) = text.split_once('(')?;
    *text = rest;

    let mut arguments = Vec::new();
    let mut depth = 1;
    while depth > 0 {
        skip_blanks(text);
        match text.strip_prefix(['(', ')']) {
            Some(rest) => {
                depth += if text.starts_with('(') { 1 } else { -1 };
                *text = rest;
            }
            None => arguments.push(next_argument(text)?),
        }
    }
    Some((name.trim().to_ascii_lowercase(), arguments))
}

fn skip_blanks(text: &mut &str) {
    *text = text.trim_start();
    while text.starts_with('#') {
        *text = text.split_once('\n').map_or("", |(_, rest)| rest).trim_start();
    }
}

/// Takes `[=[text]=]`, `"text"` or a bare word.
fn next_argument(text: &mut &str) -> Option<String> {
    let after_bracket = text.strip_prefix('[').unwrap_or_default();
    if let Some(content) = after_bracket.trim_start_matches('=').strip_prefix('[') {
        let closer = format!("]{}]", &after_bracket[..after_bracket.len() - content.len() - 1]);
        let (argument, rest) = content.split_once(&closer)?;
        *text = rest;
        return Some(argument.to_owned());
    }

    let is_quoted = text.starts_with('"');
    let mut argument = String::new();
    let mut chars = text[usize::from(is_quoted)..].chars();
    loop {
        let before = chars.as_str();
        match chars.next()? {
            '\\' => argument.push(chars.next().map(|escaped| if escaped == 'n' { '\n' } else { escaped })?),
            '"' if is_quoted => break *text = chars.as_str(),
            end if !is_quoted && (end.is_whitespace() || end == '(' || end == ')') => break *text = before,
            other => argument.push(other),
        }
    }
    Some(argument)
}
