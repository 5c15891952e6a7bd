//! Telling the words of a command that belong to its unit alone from those that it shares.

use std::path::Path;

use super::flags::Driver;
use super::module_flags::ModuleFlags;
use super::option_table::{takes_value, unwrap_clang};
use super::{Depfile, is_cxx_extension};
use crate::util::paths;

/// A command's words, sorted by whom they belong to.
pub(crate) struct Split<'a> {
    driver: Driver,
    directory: &'a Path,
    file: Option<&'a str>,
    pub(crate) shared: Vec<&'a str>,
    pub(crate) sources: Vec<&'a str>,
    /// Words that are neither flags nor known to be sources.
    pub(crate) inputs: Vec<&'a str>,
    pub(crate) language: Option<&'a str>,
    pub(crate) output: Option<&'a str>,
    pub(crate) depfile: Depfile,
    pub(crate) modules: ModuleFlags,
}

impl<'a> Split<'a> {
    /// `file` is the source, where a compile database names it.
    pub(crate) fn new(
        driver: Driver,
        directory: &'a Path,
        file: Option<&'a str>,
        mut words: impl Iterator<Item = &'a str>,
    ) -> Self {
        let (shared, sources, inputs, language, output, depfile, modules) = Default::default();
        let mut split =
            Self { driver, directory, file, shared, sources, inputs, language, output, depfile, modules };
        while let Some(word) = words.next() {
            split.take(word, &mut words);
        }
        split
    }

    fn take(&mut self, word: &'a str, rest: &mut impl Iterator<Item = &'a str>) {
        let is_cl_syntax = self.driver != Driver::Gnu && unwrap_clang(word).is_none();
        let bare = unwrap_clang(word).unwrap_or(word);
        if word == "--" {
            return self.sources.extend(rest);
        }
        if !word.starts_with('-') && self.is_source(word, is_cl_syntax) {
            return self.sources.push(word);
        }
        let mut next = || rest.next().map(|word| unwrap_clang(word).unwrap_or(word));
        let is_own =
            if is_cl_syntax { self.take_cl(word, &mut next) } else { self.take_gnu(bare, &mut next) };
        if is_own || self.modules.take(bare, &mut next) {
            return;
        }
        self.shared.push(word);
        if takes_value(bare, is_cl_syntax) {
            self.shared.extend(rest.next());
        } else if !(word.starts_with('-') || (is_cl_syntax && word.starts_with('/'))) {
            self.inputs.push(word);
        }
    }

    fn is_source(&self, word: &str, is_cl_syntax: bool) -> bool {
        if let Some(file) = self.file {
            let name = |path| Path::new(path).file_name();
            let resolved = |path| paths::resolve(self.directory, Path::new(path));
            if word == file || (name(word) == name(file) && resolved(word) == resolved(file)) {
                return true;
            }
        }
        let extension = paths::extension(Path::new(word));
        // `/Users/a.cpp` is a file, and `/FIa.cpp` a flag.
        let could_be_flag = is_cl_syntax && word.starts_with('/') && !Path::new(word).exists();
        (is_cxx_extension(&extension) || matches!(&*extension, "c" | "m" | "mm" | "cu")) && !could_be_flag
    }

    fn take_gnu(&mut self, word: &'a str, next: &mut impl FnMut() -> Option<&'a str>) -> bool {
        if !matches!(word.as_bytes(), [b'-', b'o' | b'x' | b'c' | b'M' | b'W' | b'f' | b'-', ..]) {
            return false;
        }
        let mut value = |flag: &str| {
            word.strip_prefix(flag).and_then(|joined| if joined.is_empty() { next() } else { Some(joined) })
        };
        if let Some(path) = value("-MF").or_else(|| value("-Wp,-MD,")).or_else(|| value("-Wp,-MMD,")) {
            self.depfile.path = Some(path.to_owned());
            self.depfile.omits_system |= word.starts_with("-Wp,-MMD");
        } else if let Some(target) = value("-MT").or_else(|| value("-MQ")) {
            self.depfile.targets.push((target.to_owned(), word.starts_with("-MQ")));
        } else if let Some(language) = value("-x") {
            self.language = Some(language)
                .filter(|&language| language != "none" && self.sources.is_empty())
                .or(self.language);
        } else if let Some(output) = value("--output=")
            .or_else(|| (word == "--output").then(|| value("--output"))?)
            .or_else(|| value("-o").filter(|_| !word.starts_with("-objc")))
        {
            self.output = Some(output);
        } else if value("-MJ").is_none() {
            match word {
                "-MD" | "-MMD" => {
                    (self.depfile.is_wanted, self.depfile.omits_system) = (true, word == "-MMD")
                }
                "-MP" => self.depfile.adds_phony_targets = true,
                "-c" | "-M" | "-MM" | "-MG" | "-Mmodules" | "-Mno-modules" => {}
                _ => return word.starts_with("-fdeps-"),
            }
        }
        true
    }

    fn take_cl(&mut self, word: &'a str, next: &mut impl FnMut() -> Option<&'a str>) -> bool {
        let Some(flag) = word.strip_prefix(['-', '/']) else { return false };
        let mut value = |name: &str| {
            let joined = flag.strip_prefix(name)?.trim_start_matches(':');
            if joined.is_empty() { next() } else { Some(joined) }
        };
        if let Some(output) = value("Fo").or_else(|| (flag == "o").then(|| value("o"))?) {
            self.output = Some(output);
        } else if let Some(source) = value("Tp").or_else(|| value("Tc")) {
            self.language = Some(if flag.starts_with("Tp") { "c++" } else { "c" });
            self.sources.push(source);
        } else if let Some(language) = (flag == "x").then(|| value("x")).flatten() {
            self.language = Some(language);
        } else if value("scanDependencies")
            .or_else(|| value("sourceDependencies:directives"))
            .or_else(|| value("sourceDependencies"))
            .is_none()
        {
            match flag {
                "TP" => self.language = Some("c++"),
                "TC" => self.language = Some("c"),
                "c" | "interface" | "internalPartition" => {}
                _ => return ["showIncludes", "Fd"].iter().any(|name| flag.starts_with(name)),
            }
        }
        true
    }
}
