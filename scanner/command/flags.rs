//! The flags that units share, sorted into those that modscan evaluates and those that the compiler is
//! asked about.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::arg::{self, Arg};
use super::forced::Forced;
use super::option_table::{
    Syntax, changes_lexing, is_for_code_generation, is_idle, is_overridden, needs_real_preprocessor,
    starts_offloading, writes_side_output,
};
use super::{cl, frameworks, program_name};
use crate::compiler::{Lookup, gcc, gnu};
use crate::settings::Compiler;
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
    /// The driver of the program `compiler` when it is given `words`.
    pub(crate) fn of(compiler: &str, words: &[Cow<'_, str>]) -> Self {
        let is_cl_mode = || words.iter().any(|word| word == "--driver-mode=cl");
        match &*program_name(compiler) {
            "cl" => Self::Msvc,
            _ if words.first().is_some_and(|word| word == "-cc1") => Self::Gnu,
            name if name.contains("clang-cl") || is_cl_mode() => Self::ClangCl,
            _ => Self::Gnu,
        }
    }

    /// The syntax of a command whose first argument is `first`.
    pub(super) fn syntax(self, first: Option<&str>) -> Syntax {
        match self {
            Self::Gnu if first == Some("-cc1") => Syntax::Frontend,
            Self::Gnu => Syntax::Gnu,
            Self::ClangCl | Self::Msvc => Syntax::Cl,
        }
    }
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

impl Role {
    /// The role of an input in `language`, which is a value of `-x`.
    fn of(compiler: &str, language: &str, words: &[&str]) -> Self {
        let name = program_name(compiler);
        if let Some(lookup) = gnu::header_unit_lookup(name.contains("clang"), language, words) {
            return Self::HeaderUnit(lookup);
        }
        let is_other = matches!(language, "other" | "pcm" | "ir" | "assembler" | "assembler-with-cpp");
        if is_other || name == "nvcc" { Self::Other } else { Self::Source }
    }
}

/// Where a command comes from, which decides what may be done with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The user gave it, or a compile database. It runs in this machine's environment.
    Local,
    /// A build's log. No program is run for it, and this machine's variables don't apply.
    Logged,
}

/// The compiler and the options that all units of a target usually have in common.
#[derive(Debug, Clone)]
pub(crate) struct Flags {
    pub(crate) directory: PathBuf,
    pub(crate) compiler: String,
    pub(crate) driver: Driver,
    pub(crate) origin: Origin,
    /// A value of `-x` that needs no BMI or header to be given.
    pub(crate) language: String,
    pub(crate) role: Role,
    /// All of the flags, with long spellings made short.
    pub(crate) args: Vec<String>,
    /// The flags that can change what the compiler predefines or accepts, each with its value.
    pub(crate) language_flags: Vec<Vec<String>>,
    /// `-D`, `-U` and the forced includes. [`Self::set_forced`] changes them.
    pub(crate) forced: Forced,
    /// The same, as lines of source.
    pub(crate) directives: String,
    /// The file of `-include-pch`, if the header that it was made from is not known.
    pub(crate) opaque_pch: Option<String>,
    /// The folders of `-iquote`, `-I`, `-isystem`, `-idirafter` and `--embed-dir`. Those of `-F` and `-iframework` stand
    /// among them as [`frameworks`] says.
    pub(crate) quote: Vec<String>,
    pub(crate) angled: Vec<String>,
    pub(crate) system: Vec<String>,
    pub(crate) after: Vec<String>,
    pub(crate) embed: Vec<String>,
    /// A flag turns modules on, whatever the dialect.
    pub(crate) enables_modules: bool,
    /// Clang preprocesses the source once for the host, and again for each device.
    pub(crate) is_offloaded: bool,
    /// The values of `-arch`, each once. The driver compiles the source for each.
    pub(crate) architectures: Vec<String>,
    /// A flag whose effect only the compiler knows.
    pub(crate) inexact: Option<String>,
}

impl Flags {
    /// Whether a flag tells Clang or cl.exe to load a precompiled header.
    pub(crate) fn names_pch(&self) -> bool {
        self.args.iter().any(|word| ["-include-pch", "/Yu", "-Yu"].iter().any(|flag| word.starts_with(flag)))
    }

    /// Sorts `words`, which hold neither the source nor its outputs. `language` is a value of `-x`.
    pub(crate) fn parse(
        directory: &Path,
        compiler: &str,
        driver: Driver,
        origin: Origin,
        language: &str,
        words: &[&str],
    ) -> Self {
        let plain_language =
            if language.starts_with("c++") { "c++" } else { language.trim_end_matches("-header") };
        let may_be_gcc = plain_language == "c++" && !program_name(compiler).contains("clang");
        let is_device_language = matches!(language, "cuda" | "hip");
        let mut flags = Self {
            directory: directory.to_owned(),
            compiler: compiler.to_owned(),
            driver,
            origin,
            language: plain_language.to_owned(),
            role: Role::of(compiler, language, words),
            args: words.iter().map(|&word| word.to_owned()).collect(),
            language_flags: Vec::new(),
            forced: Forced::default(),
            directives: String::new(),
            opaque_pch: None,
            quote: Vec::new(),
            angled: Vec::new(),
            system: Vec::new(),
            after: Vec::new(),
            embed: Vec::new(),
            enables_modules: gnu::enables_modules(may_be_gcc, words),
            is_offloaded: false,
            architectures: Vec::new(),
            inexact: is_device_language.then(|| format!("the language {language}")),
        };

        let args = arg::parse(words, driver);
        for arg in &args {
            flags.take(arg);
        }
        if driver == Driver::Msvc {
            (flags.angled, flags.system) = cl::search_path(&args, origin);
        }

        // A command for one side alone has a single pass.
        let is_one_sided = |word: &&str| word.ends_with("-host-only") || word.ends_with("-device-only");
        flags.is_offloaded = (is_device_language || words.iter().any(|word| starts_offloading(word)))
            && !words.iter().any(is_one_sided)
            && !flags.is_frontend();
        if flags.is_offloaded {
            flags.inexact.get_or_insert_with(|| "offloading".to_owned());
        }

        if flags.architectures.len() > 1 {
            flags.inexact.get_or_insert_with(|| "several -arch flags".to_owned());
        }

        flags.replace_pch_by_header();
        flags.set_forced(flags.forced.clone());
        flags
    }

    fn take(&mut self, arg: &Arg<'_>) {
        // A folder that starts with `=` or `$SYSROOT` lies in the sysroot.
        let is_odd_value =
            |value: &str| value.starts_with('=') || value.starts_with("$SYSROOT") || value.ends_with(".hmap");
        let is_barrier = arg.name == "-I" && arg.value == Some("-");
        if needs_real_preprocessor(arg.name) || arg.value.is_some_and(is_odd_value) || is_barrier {
            self.inexact = Some(format!("the flag {}", arg.words.join(" ")));
        } else if let Some(definition) = arg.value_of("D", "D") {
            self.forced.define(definition, if arg.syntax == Syntax::Cl { &['=', '#'] } else { &['='] });
        } else if let Some(name) = arg.value_of("U", "U") {
            self.forced.undefine(name);
        } else if let Some(dir) = arg.value_of("I", "I") {
            self.angled.push(dir.to_owned());
        } else if let Some(dir) = arg.value_of("F", "") {
            self.angled.push(frameworks::entry(dir));
        } else if let Some(dir) = arg.value_of("iframework", "") {
            self.system.push(frameworks::entry(dir));
        } else if let Some(name) = arg.value.filter(|_| arg.name == "-arch") {
            // Probes and trials are for the first, since the driver refuses them for several.
            if self.architectures.is_empty() {
                self.language_flags.push(arg.to_words());
            }
            if !self.architectures.iter().any(|known| known == name) {
                self.architectures.push(name.to_owned());
            }
        } else if let Some(dir) = arg.value_of("iquote", "") {
            self.quote.push(dir.to_owned());
        } else if let Some(dir) = arg.value_of("isystem", "external:I") {
            self.system.push(dir.to_owned());
        } else if let Some(dir) = arg.value_of("idirafter", "") {
            self.after.push(dir.to_owned());
        } else if let Some(dir) = arg.value_of("-embed-dir", "") {
            self.embed.push(dir.to_owned());
        } else if let Some(file) = arg.value_of("include-pch", "") {
            self.opaque_pch = Some(file.to_owned());
        } else if let Some(file) = arg.value_of("include", "FI") {
            self.forced.includes.push(file.to_owned());
        } else if let Some(file) = arg.value_of("imacros", "") {
            self.forced.macro_files.push(file.to_owned());
        } else if !is_idle(arg.name, arg.syntax) {
            self.language_flags.push(arg.to_words());
        }
    }

    /// A precompiled header stands for the header that it was made from. CMake names that one too, and
    /// other builds leave it beside the precompiled one.
    fn replace_pch_by_header(&mut self) {
        let Some(file) = self.opaque_pch.take() else { return };
        let header = file.rsplit_once('.').map_or(&*file, |(header, _)| header);

        if self.forced.includes.iter().any(|named| paths::last_name(named) == paths::last_name(header)) {
            return;
        }
        if self.directory.join(header).is_file() {
            self.forced.includes.insert(0, header.to_owned());
        } else {
            self.opaque_pch = Some(file);
        }
    }

    /// Replaces the macros and forced includes that a scan evaluates. `args` stay as they are.
    pub(crate) fn set_forced(&mut self, forced: Forced) {
        if let Some(file) = forced.files().find(|file| file.contains(['"', '\n', '\r'])) {
            self.inexact = Some(format!("the name of the forced include {file}"));
        }
        self.directives = forced.directives();
        self.forced = forced;
    }

    /// How the compiler looks for its input on the search path, if it does.
    pub(crate) fn input_lookup(&self) -> Option<Lookup> {
        match self.role {
            Role::HeaderUnit(Some(lookup)) => Some(lookup),
            _ => self.args.iter().rev().find_map(|word| gcc::source_lookup(word)),
        }
    }

    /// Whether the command calls Clang's compiler proper, with `-cc1`, and not its driver.
    pub(crate) fn is_frontend(&self) -> bool {
        self.args.first().is_some_and(|word| word == "-cc1")
    }

    /// The compiler's family as its name suggests, for when it can't be asked.
    pub(crate) fn family_by_name(&self) -> Compiler {
        match self.driver {
            Driver::Msvc => Compiler::Msvc,
            _ if program_name(&self.compiler).contains("clang") => Compiler::Clang,
            _ => Compiler::Gcc,
        }
    }

    /// The compiler and all of the flags.
    pub(crate) fn line(&self) -> impl Iterator<Item = &str> {
        [&self.compiler].into_iter().chain(&self.args).map(String::as_str)
    }

    /// The words for a trial compilation: the language flags, less those that would write a file of the build.
    pub(crate) fn trial_words(&self) -> Vec<&str> {
        let groups = self.language_flags.iter().filter(|group| !self.writes_side_output(group));
        groups.flatten().map(String::as_str).collect()
    }

    fn writes_side_output(&self, words: &[impl AsRef<str>]) -> bool {
        writes_side_output(words, self.driver.syntax(None))
    }

    /// The words that can change the compiler's macros, its search path or its answers.
    pub(crate) fn probe_words(&self) -> impl Iterator<Item = &str> {
        let is_clang = paths::last_name(&self.compiler).contains("clang");
        let is_needed = move |&(index, group): &(usize, &Vec<String>)| {
            // Only GCC's macros show these, and projects often give them to some of their targets.
            let is_idle_here = is_clang && matches!(&*group[0], "-Wpedantic" | "-pedantic" | "-Wvla");
            !is_idle_here
                && !is_for_code_generation(&group[0])
                && !self.writes_side_output(group)
                && !is_overridden(group, &self.language_flags[index + 1..], is_clang)
        };
        let groups = self.language_flags.iter().enumerate().filter(is_needed).map(|(_, group)| group);
        groups.flatten().map(String::as_str)
    }

    /// Whether a flag can change which lines of a source are directives.
    pub(crate) fn changes_lexing(&self) -> bool {
        self.args.iter().any(|word| changes_lexing(word))
    }

    /// The flags for a run with `-E`, for the first architecture if there are several.
    pub(crate) fn preprocessor_words(&self) -> Vec<String> {
        self.preprocessor_words_for(self.architectures.first().map(String::as_str))
    }

    /// The flags without those that write files, or name an absent precompiled header or another architecture.
    pub(crate) fn preprocessor_words_for(&self, architecture: Option<&str>) -> Vec<String> {
        let is_absent = |file: &str| !self.directory.join(file).exists();
        let kept = self.options_without(|arg| {
            is_idle(arg.name, arg.syntax)
                || self.writes_side_output(&arg.words)
                || (arg.name == "-arch" && arg.value != architecture)
                || arg.value_of("include-pch", "").is_some_and(is_absent)
        });
        kept.concat()
    }

    /// Each option with its value.
    pub(crate) fn options(&self) -> Vec<Vec<String>> {
        self.options_without(|_| false)
    }

    pub(crate) fn words_without_forced_includes(&self) -> Vec<String> {
        self.options_without(|arg| arg.value_of("include", "FI").is_some()).concat()
    }

    /// The options that another compiler could be given, each with its value. These are all but the forced
    /// includes, the inputs, a wrapper's own arguments, side outputs, and the idle options that are not about
    /// warnings.
    pub(crate) fn portable_options(&self) -> Vec<Vec<String>> {
        let is_warning = |arg: &Arg<'_>| match arg.cl_switch() {
            Some(switch) => switch.starts_with(['W', 'w']),
            None => {
                arg.syntax == Syntax::Gnu
                    && (arg.name.starts_with("-W") && !arg.name.contains(',') || arg.name == "-w")
            }
        };
        self.options_without(|arg| {
            let is_option = arg.name.starts_with('-') || arg.cl_switch().is_some();
            !is_option
                || arg.value_of("include", "FI").is_some()
                || self.writes_side_output(&arg.words)
                || (is_idle(arg.name, arg.syntax) && !is_warning(arg))
        })
    }

    /// The words of each option that `is_dropped` does not reject.
    fn options_without(&self, is_dropped: impl Fn(&Arg<'_>) -> bool) -> Vec<Vec<String>> {
        let words: Vec<&str> = self.args.iter().map(String::as_str).collect();
        arg::parse(&words, self.driver).iter().filter(|arg| !is_dropped(arg)).map(Arg::to_words).collect()
    }
}
