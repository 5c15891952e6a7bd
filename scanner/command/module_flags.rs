//! The flags by which a command tells its compiler where to write a BMI and where to find others, and
//! the files that those flags name: GCC's mapper files and MSVC's `/ifcMap`.

use std::path::Path;

use serde::Deserialize;

use super::option_table::unwrap_clang;
use crate::util::{files, paths};

/// What a command line or a module map says about BMIs. Paths are as written.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct ModuleFlags {
    /// The value of `-fmodule-output=` or `/ifcOutput`. The latter may name a folder.
    pub(crate) output: Option<String>,
    /// `-fmodule-output` has no value, so the BMI goes beside the object.
    pub(crate) writes_beside_object: bool,
    /// The command makes no object: `--precompile`, `-fmodule-only` or `/ifcOnly`.
    pub(crate) is_bmi_only: bool,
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
    /// The files of `/ifcMap`.
    pub(crate) ifc_maps: Vec<String>,
    /// A module map that the build tool writes from a scan, such as CMake's `main.cpp.o.modmap`. It may
    /// not exist yet, and after an edit it is out of date until the next build.
    pub(crate) generated_map: Option<String>,
}

impl ModuleFlags {
    /// Takes `word` if it is a module flag, and its value from `next` where it has one.
    pub(crate) fn take<S: AsRef<str>>(&mut self, word: &str, mut next: impl FnMut() -> Option<S>) -> bool {
        self.take_gnu(word) || self.take_cl(word, || next().map(|value| value.as_ref().to_owned()))
    }

    fn take_gnu(&mut self, word: &str) -> bool {
        match word.split_once('=').unwrap_or((word, "")) {
            ("-fmodule-file", value) => self.refer(value),
            ("-fmodule-output", "") => self.writes_beside_object = true,
            ("-fmodule-output", value) => self.output = Some(value.to_owned()),
            ("-fmodule-mapper", value) => self.mapper = Some(value.to_owned()),
            ("-fprebuilt-module-path", value) => self.dirs.push(value.to_owned()),
            ("--precompile" | "-fmodule-only", "")
            | ("-emit-module-interface" | "-emit-reduced-module-interface", "") => self.is_bmi_only = true,
            _ => return false,
        }
        true
    }

    fn take_cl(&mut self, word: &str, mut next: impl FnMut() -> Option<String>) -> bool {
        let Some(flag) = word.strip_prefix(['-', '/']) else { return false };

        // cl.exe takes each value joined to its flag or as the next word.
        let mut value = |name: &str| match flag.strip_prefix(name)? {
            "" => Some(next().unwrap_or_default()),
            joined => Some(joined.to_owned()),
        };

        if flag == "ifcOnly" {
            self.is_bmi_only = true;
        } else if let Some(output) = value("ifcOutput") {
            self.output = Some(output);
        } else if let Some(dir) = value("ifcSearchDir") {
            self.dirs.push(dir);
        } else if let Some(file) = value("ifcMap") {
            self.ifc_maps.push(file);
        } else if let Some(reference) = value("reference") {
            self.refer(&reference);
        } else if let Some(pair) =
            value("headerUnit:angle").or_else(|| value("headerUnit:quote")).or_else(|| value("headerUnit"))
        {
            let pair = pair.rsplit_once('=');
            self.header_units.extend(pair.map(|(header, bmi)| (header.to_owned(), bmi.to_owned())));
        } else {
            return false;
        }
        true
    }

    /// Takes `NAME=BMI`, or a bare `BMI`.
    fn refer(&mut self, value: &str) {
        match value.split_once('=') {
            Some((name, bmi)) => self.references.push((name.to_owned(), bmi.to_owned())),
            None if value.is_empty() => {}
            None => self.unnamed.push(value.to_owned()),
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

    /// The generated module map among words whose response files have not been expanded.
    pub(crate) fn generated_map_in<S: AsRef<str>>(words: &[S]) -> Option<String> {
        let mut response_files = words.iter().filter_map(|word| word.as_ref().strip_prefix('@'));
        response_files.find(|name| is_generated_map(name)).map(str::to_owned)
    }

    /// Adds what GCC's mapper file and MSVC's `/ifcMap` files say, where they exist.
    pub(crate) fn read_mapper(&mut self, directory: &Path) {
        for file in std::mem::take(&mut self.ifc_maps) {
            self.read_ifc_map(&directory.join(file));
        }

        let Some(mapper) = self.mapper.clone() else { return };
        // In `FILE?IDENT`, only the lines that start with the word IDENT count.
        let (file, ident) = mapper.split_once('?').unwrap_or((&mapper, ""));
        if is_generated_map(file) {
            self.generated_map = Some(file.to_owned());
        }

        // Any other mapper is a program, a socket or a pipe, which only the compiler may talk to.
        let path = directory.join(file);
        if let Some(text) = path.is_file().then(|| files::read_text(&path).ok()).flatten() {
            self.add_mapper_lines(&text, ident);
        }
    }

    /// Adds the `NAME BMI` lines of a mapper file. A line `$root DIR` gives the folder of the BMIs.
    pub(crate) fn add_mapper_lines(&mut self, text: &str, ident: &str) {
        self.has_read_mapper = true;

        let mut root = Path::new("");
        let mut lines = Vec::new();
        for line in text.lines() {
            let Some(line) = line.trim().strip_prefix(ident) else { continue };
            if !ident.is_empty() && !line.starts_with([' ', '\t']) {
                continue;
            }
            match line.trim_start().split_once([' ', '\t']) {
                Some(("$root", dir)) => root = Path::new(dir.trim()),
                Some((name, bmi)) => lines.push((name, bmi.trim())),
                None => {}
            }
        }

        // GCC keeps the first line for a name, and `reference` takes the last entry.
        let rooted = |bmi: &str| paths::show(&root.join(bmi)).into_owned();
        self.references.extend(lines.into_iter().rev().map(|(name, bmi)| (name.to_owned(), rooted(bmi))));
    }

    /// A file that can't be read adds nothing, so its modules are reported as out of reach.
    fn read_ifc_map(&mut self, path: &Path) {
        let text = files::read_text(path).unwrap_or_default();
        let Ok(map) = toml::from_str::<IfcMap>(&text) else { return };

        // The entries go first, so that a `/reference` on the command line outranks them.
        let modules = map.module.into_iter().map(|entry| (entry.name, entry.ifc));
        self.references.splice(..0, modules);
        let header_units = map.header_unit.into_iter().map(|entry| (entry.name.1, entry.ifc));
        self.header_units.splice(..0, header_units);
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

/// The TOML file of `/ifcMap`.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct IfcMap {
    #[serde(default)]
    module: Vec<IfcMapEntry<String>>,
    /// A header unit's name is a pair of `quote` or `angle`, and the header.
    #[serde(default)]
    header_unit: Vec<IfcMapEntry<(String, String)>>,
}

#[derive(Deserialize)]
struct IfcMapEntry<Name> {
    name: Name,
    ifc: String,
}
