//! What a command tells its compiler of BMIs: where to write one, and where to find others.

use std::path::Path;

use super::{clang, gcc, msvc};
use crate::settings::Compiler;

/// What a command line or a module map says about BMIs. Paths are as written.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct ModuleFlags {
    /// The value of `-fmodule-output=` or `/ifcOutput`. The latter may name a folder.
    pub(crate) output: Option<String>,
    /// `-fmodule-output` has no value, so the BMI goes beside the object.
    pub(crate) writes_beside_object: bool,
    /// The command makes no object: `--precompile`, `-fmodule-only` or `/ifcOnly`.
    pub(crate) is_bmi_only: bool,
    /// Clang's compiler proper is told to write a BMI, whatever its driver takes the source for.
    pub(crate) has_frontend_action: bool,
    /// A module's name, and its BMI.
    pub(crate) references: Vec<(String, String)>,
    /// BMIs that are given without a name, and offer whatever they hold.
    pub(crate) unnamed: Vec<String>,
    /// A header as `/headerUnit` spells it, and its BMI.
    pub(crate) header_units: Vec<(String, String)>,
    /// Folders in which BMIs are found by their names.
    pub(crate) dirs: Vec<String>,
    /// The value of `-fmodule-mapper=`.
    pub(crate) mapper: Option<String>,
    /// The mapper is a file, and its lines are among the `references`.
    pub(crate) has_read_mapper: bool,
    /// The folder that such a file gives as `$root`.
    pub(crate) mapper_root: String,
    /// The files of `/ifcMap`.
    pub(crate) ifc_maps: Vec<String>,
    /// A module map that the build tool writes from a scan, such as CMake's `main.cpp.o.modmap`. It may
    /// not exist yet, and after an edit it is out of date until the next build.
    pub(crate) generated_map: Option<String>,
}

impl ModuleFlags {
    /// Takes `word` if it is a module flag, and its value from `next` where it has one.
    pub(crate) fn take<S: AsRef<str>>(&mut self, word: &str, mut next: impl FnMut() -> Option<S>) -> bool {
        let mut next = || next().map(|value| value.as_ref().to_owned());
        Compiler::ALL.iter().any(|compiler| compiler.rules().take_flag(word, &mut next, self))
    }

    /// Takes `NAME=BMI`, or a bare `BMI`.
    pub(super) fn refer(&mut self, value: &str) {
        match value.split_once('=') {
            Some((name, bmi)) => self.references.push((name.to_owned(), bmi.to_owned())),
            None if value.is_empty() => {}
            None => self.unnamed.push(value.to_owned()),
        }
    }

    pub(super) fn of_words<S: AsRef<str>>(words: &[S]) -> Self {
        let mut flags = Self::default();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            let word = word.as_ref();
            flags.take(clang::unwrap_cl(word).unwrap_or(word), || words.next());
        }
        flags
    }

    /// The generated module map among words whose response files have not been expanded.
    pub(crate) fn generated_map_in<S: AsRef<str>>(words: &[S]) -> Option<String> {
        let mut response_files = words.iter().filter_map(|word| word.as_ref().strip_prefix('@'));
        response_files.find(|name| is_generated_map(name)).map(str::to_owned)
    }

    /// Notes `file` as the generated module map, if it is named as one.
    pub(super) fn note_if_generated(&mut self, file: &str) {
        if is_generated_map(file) {
            self.generated_map = Some(file.to_owned());
        }
    }

    /// Adds what GCC's mapper file and MSVC's `/ifcMap` files say, where they exist.
    pub(crate) fn read_named_files(&mut self, directory: &Path) {
        msvc::read_ifc_maps(self, directory);
        gcc::read_mapper(self, directory);
    }

    /// The BMI given for a module. As for the compilers, the last word on it counts.
    pub(crate) fn reference(&self, name: &str) -> Option<&str> {
        let found = self.references.iter().rfind(|(known, _)| known == name);
        found.map(|(_, bmi)| bmi.as_str())
    }
}

/// CMake and `modscan collate` both give their module maps this extension.
fn is_generated_map(name: &str) -> bool {
    name.ends_with(".modmap")
}
