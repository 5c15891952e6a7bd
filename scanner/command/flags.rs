//! The flags that units share, sorted into those that we evaluate and those that the compiler is asked about.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::option_table::{is_ignored, needs_real_preprocessor, takes_value, unwrap_clang};
use super::program_name;
use crate::util::paths;

/// Whose syntax a command follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Driver {
    /// GCC's, and Clang's.
    Gnu,
    ClangCl,
    Msvc,
}

impl Driver {
    pub(crate) fn of(compiler: &str, words: &[Cow<'_, str>]) -> Self {
        match &*program_name(compiler) {
            "cl" => Self::Msvc,
            name if name.contains("clang-cl") || words.iter().any(|word| word == "--driver-mode=cl") => {
                Self::ClangCl
            }
            _ => Self::Gnu,
        }
    }
}

/// How an import is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lookup {
    ByName,
    Angle,
    Quote,
}

/// What a command makes of its input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Source,
    /// A header unit, of a file or of a header that is looked up.
    HeaderUnit(Option<Lookup>),
    /// The input is not for the C preprocessor.
    Other,
}

#[derive(Debug, Clone)]
pub(crate) struct Flags {
    pub(crate) directory: PathBuf,
    pub(crate) compiler: String,
    pub(crate) driver: Driver,
    /// A value of `-x` that needs no BMI or header to be given.
    pub(crate) language: String,
    pub(crate) role: Role,
    /// All of the flags, as given.
    pub(crate) args: Vec<String>,
    /// The flags that can change what the compiler predefines or accepts, each with its value.
    pub(crate) language_flags: Vec<Vec<String>>,
    /// `-D`, `-U` and the forced includes, as lines of source.
    pub(crate) directives: String,
    pub(crate) quote: Vec<String>,
    pub(crate) angled: Vec<String>,
    pub(crate) system: Vec<String>,
    pub(crate) after: Vec<String>,
    pub(crate) embed: Vec<String>,
    pub(crate) enables_modules: bool,
    /// A flag whose effect only the compiler knows.
    pub(crate) inexact: Option<String>,
}

/// One flag, without the wrapping that hands it to a later stage of the compiler.
struct Flag<'a> {
    name: &'a str,
    value: Option<&'a str>,
    is_cl_syntax: bool,
    /// The words as given.
    words: &'a [&'a str],
}

impl<'a> Flag<'a> {
    /// The value, if this is one of the flags in `names`, in its joined or its separate form.
    fn value(&self, names: &[&str]) -> Option<&'a str> {
        let name = if self.is_cl_syntax {
            self.name.strip_prefix(['-', '/'])?
        } else {
            self.name.strip_prefix('-')?
        };
        names.iter().find_map(|&wanted| match name.strip_prefix(wanted)? {
            "" => self.value,
            joined if wanted.starts_with('-') => joined.strip_prefix('='),
            joined => Some(joined),
        })
    }
}

/// The flags in the order in which the compiler sees them: those handed through come last.
fn flatten_passthrough<'a>(words: &'a [&'a str], driver: Driver) -> Vec<Flag<'a>> {
    let (mut direct, mut handed) = (Vec::new(), Vec::new());
    let mut at = 0;
    while let Some(&word) = words.get(at) {
        if let Some(list) = word.strip_prefix("-Wp,") {
            let mut parts = list.split(',');
            while let Some(name) = parts.next() {
                let value = takes_value(name, false).then(|| parts.next()).flatten();
                handed.push(Flag { name, value, is_cl_syntax: false, words: &words[at..=at] });
            }
            at += 1;
            continue;
        }
        let step = if matches!(word, "-Xclang" | "-Xpreprocessor") { 2 } else { 1 };
        let inner =
            |index: usize| words.get(index + step - 1).map(|&word| unwrap_clang(word).unwrap_or(word));
        let (name, is_cl_syntax) = (
            inner(at).unwrap_or_default(),
            driver != Driver::Gnu && step == 1 && unwrap_clang(word).is_none(),
        );
        let value = takes_value(name, is_cl_syntax).then(|| inner(at + step)).flatten();
        let end = words.len().min(at + step * if value.is_some() { 2 } else { 1 });
        if step == 2 { &mut handed } else { &mut direct }.push(Flag {
            name,
            value,
            is_cl_syntax,
            words: &words[at..end],
        });
        at = end;
    }
    direct.append(&mut handed);
    direct
}

impl Flags {
    pub(crate) fn parse(
        directory: &Path,
        compiler: &str,
        driver: Driver,
        language: &str,
        words: &[&str],
    ) -> Self {
        let header_flag = words.iter().rev().find_map(|word| word.strip_prefix("-fmodule-header"));
        let role = match (language, header_flag) {
            ("c++-system-header", _) | (_, Some("=system")) => Role::HeaderUnit(Some(Lookup::Angle)),
            ("c++-user-header", _) | (_, Some("=user")) => Role::HeaderUnit(Some(Lookup::Quote)),
            ("c++-header-unit-header", _) | (_, Some(_)) => Role::HeaderUnit(None),
            ("other" | "assembler" | "assembler-with-cpp", _) => Role::Other,
            _ if program_name(compiler) == "nvcc" => Role::Other,
            _ => Role::Source,
        };
        let mut flags = Self {
            directory: directory.to_owned(),
            compiler: compiler.to_owned(),
            driver,
            language: if language.starts_with("c++") { "c++" } else { language.trim_end_matches("-header") }
                .to_owned(),
            role,
            args: words.iter().map(|&word| word.to_owned()).collect(),
            language_flags: Vec::new(),
            directives: String::new(),
            quote: Vec::new(),
            angled: Vec::new(),
            system: Vec::new(),
            after: Vec::new(),
            embed: Vec::new(),
            enables_modules: words.iter().any(|word| matches!(*word, "-fmodules-ts" | "-fcxx-modules")),
            inexact: matches!(language, "cuda" | "hip").then(|| format!("the language {language}")),
        };
        let (mut macro_files, mut includes, mut precompiled) = (Vec::new(), Vec::new(), None);
        for flag in flatten_passthrough(words, driver) {
            let value = |gnu: &[&str], cl: &[&str]| flag.value(if flag.is_cl_syntax { cl } else { gnu });
            if needs_real_preprocessor(flag.name)
                || flag.value.is_some_and(|value| value.starts_with('=') || needs_real_preprocessor(value))
            {
                flags.inexact = Some(format!("the flag {}", flag.words.join(" ")));
            } else if let Some(definition) = value(&["D", "-define-macro"], &["D"]) {
                // cl.exe also takes `#` for `=`. A value ends at a line's end, and splices nothing.
                let (name, body) = definition
                    .split_once(|c| c == '=' || (c == '#' && flag.is_cl_syntax))
                    .unwrap_or((definition, "1"));
                let line = format!("#define {name} {body}");
                let line = line.split(['\n', '\r']).next().unwrap_or_default();
                flags.directives +=
                    &format!("{line}{}\n", if line.trim_end().ends_with('\\') { "/**/" } else { "" });
            } else if let Some(name) = value(&["U", "-undefine-macro"], &["U"]) {
                flags.directives += &format!("#undef {}\n", name.lines().next().unwrap_or_default());
            } else if let Some(dir) = value(&["I", "-include-directory"], &["I"]) {
                flags.angled.push(dir.to_owned());
            } else if let Some(dir) = value(&["iquote"], &[]) {
                flags.quote.push(dir.to_owned());
            } else if let Some(dir) = value(&["isystem"], &["external:I"]) {
                flags.system.push(dir.to_owned());
            } else if let Some(dir) = value(&["idirafter"], &[]) {
                flags.after.push(dir.to_owned());
            } else if let Some(dir) = value(&["-embed-dir"], &[]) {
                flags.embed.push(dir.to_owned());
            } else if let Some(file) = value(&["include-pch"], &[]) {
                precompiled = Some(file);
            } else if let Some(file) = value(&["include", "-include"], &["FI"]) {
                includes.push(file);
            } else if let Some(file) = value(&["imacros"], &[]) {
                macro_files.push(file);
            } else if !is_ignored(flag.name, flag.is_cl_syntax) {
                let words = if flag.words[0].starts_with("-Wp,") {
                    &["-Xpreprocessor", flag.name]
                } else {
                    flag.words
                };
                flags.language_flags.push(words.iter().map(|&word| word.to_owned()).collect());
            }
        }
        // A precompiled header stands for the header that it was made from, which CMake names too.
        if let Some(file) = precompiled {
            let header = file.rsplit_once('.').map_or(file, |(header, _)| header);
            let is_named =
                includes.iter().any(|&named| Path::new(named).file_name() == Path::new(header).file_name());
            if !is_named && paths::resolve(directory, Path::new(header)).is_file() {
                includes.insert(0, header);
            } else if !is_named {
                flags.inexact = Some(format!("the precompiled header {file}"));
            }
        }
        for file in macro_files.into_iter().chain(includes) {
            if file.contains(['"', '\n', '\r']) {
                flags.inexact = Some(format!("the name of the forced include {file}"));
            }
            flags.directives += &format!("#include \"{file}\"\n");
        }
        flags
    }

    /// The compiler and all of the flags.
    pub(crate) fn line(&self) -> impl Iterator<Item = &str> {
        [&self.compiler].into_iter().chain(&self.args).map(String::as_str)
    }

    /// The flags for a run with `-E`: without those that write files or need a precompiled header.
    pub(crate) fn preprocessor_words(&self) -> Vec<String> {
        let is_absent = |file: &str| !self.directory.join(file).exists();
        self.words_without(|flag| {
            is_ignored(flag.name, flag.is_cl_syntax) || flag.value(&["include-pch"]).is_some_and(is_absent)
        })
    }

    pub(crate) fn words_without_forced_includes(&self) -> Vec<String> {
        self.words_without(|flag| flag.value(&["include-pch", "include", "-include", "FI"]).is_some())
    }

    fn words_without(&self, is_dropped: impl Fn(&Flag<'_>) -> bool) -> Vec<String> {
        let words: Vec<&str> = self.args.iter().map(String::as_str).collect();
        let mut kept = flatten_passthrough(&words, self.driver);
        kept.retain(|flag| !is_dropped(flag));
        kept.dedup_by(|a, b| std::ptr::eq(a.words, b.words));
        kept.iter().flat_map(|flag| flag.words).map(|&word| word.to_owned()).collect()
    }
}
