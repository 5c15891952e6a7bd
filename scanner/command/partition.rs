//! Tells the words of a command that belong to its unit alone from those that it shares with others.

use std::path::Path;

use super::flags::Driver;
use super::option_table::{Syntax, is_common_and_whole, short_spelling, takes_value};
use super::{Depfile, is_cxx_extension};
use crate::compiler::msvc::{self, ClOptions};
use crate::compiler::{ModuleFlags, clang, gnu};
use crate::util::paths;

/// The options of Clang's compiler proper that name one unit's files or repeat its command.
const OWN_FRONTEND_OPTIONS: [&str; 9] = [
    "-main-file-name",
    "-split-dwarf-file",
    "-split-dwarf-output",
    "-dwarf-debug-flags",
    "-record-command-line",
    "-serialize-diagnostic-file",
    "-header-include-file",
    "-stack-usage-file",
    "-opt-record-file",
];

/// The same, for those whose value is joined to them.
const OWN_FRONTEND_PREFIXES: [&str; 3] =
    ["-coverage-notes-file=", "-coverage-data-file=", "-object-file-name="];

/// A command's words, sorted by whom they belong to.
#[derive(Default)]
pub(super) struct Partition<'a> {
    pub(super) shared: Vec<&'a str>,
    pub(super) sources: Vec<&'a str>,
    /// Words that are neither flags nor known to be sources.
    pub(super) inputs: Vec<&'a str>,
    /// A value of `-x`.
    pub(super) language: Option<&'a str>,
    pub(super) output: Option<&'a str>,
    /// The folder of Clang's `-working-directory`.
    pub(super) working_directory: Option<&'a str>,
    pub(super) stops_before_link: bool,
    pub(super) unmodelled: Option<&'a str>,
    pub(super) depfile: Depfile,
    pub(super) modules: ModuleFlags,
    pub(super) cl: ClOptions,
}

/// The words that are yet to be sorted, last first, so that one can be replaced by what it stands for.
struct Pending<'a>(Vec<&'a str>);

impl<'a> Pending<'a> {
    /// The next word, as the value of an option in `syntax`.
    fn value(&mut self, syntax: Syntax) -> Option<&'a str> {
        let mut next = || self.0.pop().map(|word| clang::unwrap_cl(word).unwrap_or(word));
        match next()? {
            "-Xclang" | "-Xpreprocessor" if syntax == Syntax::Frontend => next(),
            word => Some(word),
        }
    }

    /// The value of `option` in `word`, joined or separate.
    fn value_of(&mut self, word: &'a str, option: &str, syntax: Syntax) -> Option<&'a str> {
        match word.strip_prefix(option)? {
            "" => self.value(syntax),
            joined => Some(joined),
        }
    }
}

impl<'a> Partition<'a> {
    /// Sorts the arguments of a command. `file` is the source, where a compile database names it.
    pub(super) fn new(driver: Driver, directory: &Path, file: Option<&str>, mut words: Vec<&'a str>) -> Self {
        let syntax = driver.syntax(words.first().copied());
        words.reverse();
        let mut rest = Pending(words);

        let mut partition = Self::default();
        while let Some(word) = rest.0.pop() {
            if word == "--" {
                partition.sources.extend(rest.0.drain(..).rev());
            } else if !word.starts_with('-') && is_source(word, syntax, directory, file) {
                partition.sources.push(word);
            } else {
                partition.take(word, syntax, &mut rest);
            }
        }
        partition
    }

    fn take(&mut self, word: &'a str, syntax: Syntax, rest: &mut Pending<'a>) {
        if let Some((short, value)) = short_spelling(word).filter(|_| syntax != Syntax::Cl) {
            rest.0.extend(value.into_iter().chain([short]));
            return;
        }
        // Only a list with a depfile's options needs taking apart, as `-Wp,-MMD,x.d,-DA` does.
        if let Some(list) = word.strip_prefix("-Wp,").filter(|_| word.contains(",-M")) {
            rest.0.extend(list.rsplit(',').flat_map(|part| [part, "-Xpreprocessor"]));
            return;
        }

        if word.starts_with('-') && is_common_and_whole(word) {
            return self.shared.push(word);
        }

        let (bare, syntax) = clang::unwrap_cl(word).map_or((word, syntax), |bare| (bare, Syntax::Gnu));
        if matches!(bare, "-Xclang" | "-Xpreprocessor") {
            let Some(handed) = rest.0.pop() else { return };
            if !self.take_own(clang::unwrap_cl(handed).unwrap_or(handed), Syntax::Frontend, rest) {
                self.shared.extend([word, handed]);
            }
        } else if !self.take_own(bare, syntax, rest) {
            self.shared.push(word);
            if takes_value(bare, syntax) {
                self.shared.extend(rest.0.pop());
            } else if !(word.starts_with('-') || (syntax == Syntax::Cl && word.starts_with('/'))) {
                self.inputs.push(word);
            }
        }
    }

    /// Takes `word` and its value, if the option belongs to one unit.
    fn take_own(&mut self, word: &'a str, syntax: Syntax, rest: &mut Pending<'a>) -> bool {
        if syntax == Syntax::Cl {
            self.cl.keep_for_scan(word, rest.0.last().copied());
        }
        self.modules.take(word, || rest.value(syntax))
            || match syntax {
                Syntax::Cl => self.take_cl(word, rest),
                Syntax::Gnu => self.take_gnu(word, syntax, rest),
                Syntax::Frontend => self.take_frontend(word, rest) || self.take_gnu(word, syntax, rest),
            }
    }

    fn take_gnu(&mut self, word: &'a str, syntax: Syntax, rest: &mut Pending<'a>) -> bool {
        if !matches!(word.as_bytes(), [b'-', b'o' | b'x' | b'c' | b'M' | b'w' | b'f' | b'-', ..]) {
            return false;
        }
        let is_other_o_option =
            ["-objc", "-object", "-opt-record", "-order_file"].iter().any(|name| word.starts_with(name));
        let mut value_of = |option: &str| rest.value_of(word, option, syntax);

        if let Some(path) = value_of("-MF") {
            self.depfile.path = Some(path.to_owned());
        } else if let Some(target) = value_of("-MT").or_else(|| value_of("-MQ")) {
            self.depfile.targets.push((target.to_owned(), word.starts_with("-MQ")));
        } else if let Some(language) = value_of("-x") {
            // A language applies to the inputs that follow it.
            if self.sources.is_empty() {
                self.language = Some(language).filter(|&language| language != "none");
            }
        } else if let Some(dir) = value_of("-working-directory") {
            self.working_directory = Some(dir.trim_start_matches('='));
            self.unmodelled = Some(word);
        } else if !is_other_o_option && let Some(output) = value_of("-o") {
            self.output = Some(output);
        } else if value_of("-MJ").is_some() {
            self.unmodelled = Some(word);
        } else if let Some(path) = word.strip_prefix("-fdeps-file=") {
            self.depfile.p1689_path = Some(path.to_owned());
        } else {
            match word {
                "-MD" | "-MMD" => {
                    self.depfile.is_wanted = true;
                    self.depfile.omits_system = word == "-MMD";
                }
                "-MP" => self.depfile.adds_phony_targets = true,
                "-c" => self.stops_before_link = true,
                "-M" | "-MM" | "-MG" | "-MV" => self.unmodelled = Some(word),
                "-Mmodules" | "-Mno-modules" => {}
                _ if word.starts_with("-fdeps-format=") => self.depfile.has_p1689 = true,
                _ => return word.starts_with("-fdeps-"),
            }
        }
        true
    }

    fn take_frontend(&mut self, word: &'a str, rest: &mut Pending<'a>) -> bool {
        match word {
            // Unlike the driver's options of these names, the preprocessor's take the depfile's path.
            "-MD" | "-MMD" | "-dependency-file" => {
                self.depfile.path = rest.value(Syntax::Frontend).map(str::to_owned);
                self.depfile.omits_system = word == "-MMD";
            }
            "-sys-header-deps" | "-module-file-deps" => {}
            _ if OWN_FRONTEND_OPTIONS.contains(&word) => {
                rest.value(Syntax::Frontend);
                self.unmodelled = Some(word);
            }
            _ if OWN_FRONTEND_PREFIXES.iter().any(|name| word.starts_with(name)) => {
                self.unmodelled = Some(word)
            }
            _ => return false,
        }
        true
    }

    fn take_cl(&mut self, word: &'a str, rest: &mut Pending<'a>) -> bool {
        let Some(switch) = word.strip_prefix(['-', '/']) else { return false };
        // A colon lets a space come before the value, as in `/Fo: a.obj`.
        let mut value_of = |name: &str| match switch.strip_prefix(name)?.trim_start_matches(':') {
            "" => rest.value(Syntax::Cl),
            joined => Some(joined),
        };

        if let Some(output) = value_of("Fo").or_else(|| (switch == "o").then(|| value_of("o"))?) {
            self.output = Some(output);
        } else if let Some(source) = value_of("Tp").or_else(|| value_of("Tc")) {
            self.set_cl_language(if switch.starts_with("Tp") { "c++" } else { "c" });
            self.sources.push(source);
        } else if let Some((name, language)) =
            msvc::HEADER_NAMES.iter().find_map(|&(switch, language)| Some((value_of(switch)?, language)))
        {
            self.language = Some(language);
            self.sources.push(name);
        } else if let Some(language) =
            (switch.starts_with("xc") || switch == "x").then(|| value_of("x")).flatten()
        {
            self.language = Some(language);
        } else if ["scanDependencies", "sourceDependencies:directives", "sourceDependencies", "Fd:"]
            .iter()
            .all(|name| value_of(name).is_none())
        {
            match switch {
                "TP" => self.set_cl_language("c++"),
                "TC" => self.set_cl_language("c"),
                msvc::EXPORT_HEADER => self.set_cl_language(gnu::HEADER_UNIT),
                msvc::INTERNAL_PARTITION => self.cl.is_internal_partition = true,
                "c" | msvc::INTERFACE => {}
                _ => return switch.starts_with("showIncludes") || switch.starts_with("Fd"),
            }
        }
        true
    }

    /// A header unit stays one, wherever `/TP` or `/exportHeader` stands among the switches.
    fn set_cl_language(&mut self, language: &'a str) {
        if !self.language.is_some_and(|known| known.ends_with("-header")) {
            self.language = Some(language);
        }
    }
}

/// Whether `word` is the entry's `file`, or has a source's extension.
fn is_source(word: &str, syntax: Syntax, directory: &Path, file: Option<&str>) -> bool {
    if file.is_some_and(|file| is_same_file(word, file, directory)) {
        return true;
    }

    let extension = paths::extension(Path::new(word));
    // `/Users/a.cpp` is a file, and `/FIa.cpp` a flag.
    let could_be_flag = || syntax == Syntax::Cl && word.starts_with('/') && !Path::new(word).exists();
    (is_cxx_extension(&extension) || matches!(&*extension, "c" | "m" | "mm" | "cu" | "hip"))
        && !could_be_flag()
}

fn is_same_file(first: &str, second: &str, directory: &Path) -> bool {
    let resolved = |path: &str| paths::resolve(directory, Path::new(path));
    first == second
        || (paths::last_name(first) == paths::last_name(second) && resolved(first) == resolved(second))
}
