//! The flags by which a build tells Clang or MSVC where BMIs are, and GCC's mapper files.

use std::path::Path;

use super::option_table::unwrap_clang;
use crate::util::{files, paths};

/// What a command line or a module map says about BMIs. Paths are as written.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct ModuleFlags {
    pub(crate) output: Option<String>,
    /// A module's name, and its BMI.
    pub(crate) references: Vec<(String, String)>,
    /// Folders in which BMIs are found by their names.
    pub(crate) dirs: Vec<String>,
    pub(crate) mapper: Option<String>,
}

impl ModuleFlags {
    /// Takes `word` if it is a module flag, and its value from `next` where it has one.
    pub(crate) fn take<S: AsRef<str>>(&mut self, word: &str, mut next: impl FnMut() -> Option<S>) -> bool {
        let mut next = || next().map(|value| value.as_ref().to_owned());
        if let Some(flag) = word.strip_prefix("-f") {
            match flag.split_once('=').unwrap_or((flag, "")) {
                ("module-file", value) => self.refer(value),
                ("module-output", "") => {}
                ("module-output", value) => self.output = Some(value.to_owned()),
                ("module-mapper", value) => self.mapper = Some(value.to_owned()),
                ("prebuilt-module-path", value) => self.dirs.push(value.to_owned()),
                _ => return false,
            }
            return true;
        }
        match word.strip_prefix(['-', '/']) {
            Some("ifcOutput") => self.output = next(),
            Some("ifcSearchDir") => self.dirs.extend(next()),
            Some("reference") => self.refer(&next().unwrap_or_default()),
            Some("headerUnit" | "headerUnit:angle" | "headerUnit:quote") => drop(next()),
            _ => return false,
        }
        true
    }

    fn refer(&mut self, value: &str) {
        if let Some((name, bmi)) = value.split_once('=') {
            self.references.push((name.to_owned(), bmi.to_owned()));
        }
    }

    pub(crate) fn of_words<S: AsRef<str>>(words: &[S]) -> Self {
        let mut flags = Self::default();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            let word = word.as_ref();
            flags.take(unwrap_clang(word).unwrap_or(word), || words.next());
        }
        flags
    }

    /// Adds the `NAME BMI` lines of GCC's mapper, if that is a file which exists.
    pub(crate) fn read_mapper(&mut self, directory: &Path) {
        let path = self.mapper.as_ref().map(|mapper| directory.join(mapper)).filter(|path| path.is_file());
        let text = path.and_then(|path| files::read_text(&path).ok()).unwrap_or_default();
        let mut root = Path::new("");
        for (name, bmi) in text.lines().filter_map(|line| line.trim().split_once([' ', '\t'])) {
            match name {
                "$root" => root = Path::new(bmi.trim()),
                name => {
                    self.references.push((name.to_owned(), paths::show(&root.join(bmi.trim())).into_owned()))
                }
            }
        }
    }

    /// The BMI given for a module. As for the compilers, the last word on it counts.
    pub(crate) fn reference(&self, name: &str) -> Option<&str> {
        let found = self.references.iter().rfind(|(known, _)| known == name);
        found.map(|(_, bmi)| bmi.as_str())
    }
}
