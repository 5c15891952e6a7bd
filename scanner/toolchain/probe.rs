//! One launch of a compiler that tells its macros, its search path, its habits and its answers.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::process;
use super::query::{Answers, CompilerQuery};
use crate::cache::Stamp;
use crate::command::flags::{Driver, Flags};
use crate::command::quoting::Quoting;
use crate::settings::{Arch, Dialect, Settings};
use crate::util::paths;

/// Operators whose value only the compiler knows. Which of them it has is asked too.
const QUERIES: &str = "__has_builtin __has_constexpr_builtin __has_feature __has_extension __has_attribute \
__has_cpp_attribute __has_c_attribute __has_declspec_attribute __has_warning __is_identifier __is_target_arch \
__is_target_vendor __is_target_os __is_target_environment __is_target_variant_os __is_target_variant_environment \
__building_module";
/// Other macros that a compiler may have without listing them.
const UNLISTED: &str = "__has_include __has_include_next __has_embed __LINE__ __FILE__ __INCLUDE_LEVEL__ __COUNTER__ \
__DATE__ __TIME__ __TIMESTAMP__ __BASE_FILE__ __FILE_NAME__ __MODULE__ _Pragma __pragma __identifier";
/// Macros with one value that some compilers list and others compute.
const COMPUTED: [&str; 2] = ["__FLT_EVAL_METHOD__", "__STDC__"];

const DIALECT_PROBES: &str = "\
#if 0\n#elifndef modscan_unset\nmodscan_habit elifdef\n#endif
#if true\nmodscan_habit booleans\n#endif
#define modscan_comma(...) modscan_habit , ## __VA_ARGS__ elides\nmodscan_comma()\n";

fn known_built_ins() -> impl Iterator<Item = &'static str> {
    QUERIES.split(' ').chain(UNLISTED.split(' '))
}

fn is_query(name: &str) -> bool {
    QUERIES.split(' ').any(|known| known == name)
}

pub(crate) fn is_known_built_in(name: &[u8]) -> bool {
    known_built_ins().any(|known| known.as_bytes() == name)
}

/// What a compiler does with one set of flags.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct CompilerInfo {
    /// The predefined macros, as lines of source.
    pub(crate) macros: String,
    /// The computed macros that are operators for the compiler to answer, and the other ones.
    pub(crate) queries: Vec<String>,
    pub(crate) built_ins: Vec<String>,
    /// The system folders, in the order of searching.
    pub(crate) search: Vec<String>,
    /// Headers that every unit reads unasked.
    pub(crate) headers: Vec<String>,
    pub(crate) has_frameworks: bool,
    pub(crate) is_clang: bool,
    pub(crate) is_microsoft: bool,
    pub(crate) has_elifdef: bool,
    pub(crate) has_booleans: bool,
    pub(crate) has_word_operators: bool,
    pub(crate) elides_lone_comma: bool,
    pub(super) version: String,
    pub(super) target: String,
    pub(super) installed_in: String,
    /// Files that the facts depend on, with their stamps, and paths that did not exist.
    pub(super) dependencies: Vec<(PathBuf, Option<Stamp>)>,
}

impl Default for CompilerInfo {
    /// What can be said of any C++20 compiler.
    fn default() -> Self {
        let names = |list: &str| list.split(' ').map(str::to_owned).collect();
        Self {
            macros: "#define __cplusplus 202002L\n#define __cpp_modules 201907L\n".to_owned(),
            queries: names("__has_cpp_attribute"),
            built_ins: names("__has_include __LINE__ __FILE__"),
            search: Vec::new(),
            headers: Vec::new(),
            has_frameworks: false,
            is_clang: false,
            is_microsoft: false,
            has_elifdef: true,
            has_booleans: true,
            has_word_operators: true,
            elides_lone_comma: true,
            version: String::new(),
            target: String::new(),
            installed_in: String::new(),
            dependencies: Vec::new(),
        }
    }
}

impl CompilerInfo {
    fn value(&self, name: &str) -> Option<&str> {
        let opening = format!("#define {name} ");
        let start = memchr::memmem::rfind(self.macros.as_bytes(), opening.as_bytes())? + opening.len();
        self.macros[start..].lines().next()
    }

    fn dialect(&self) -> Option<Dialect> {
        self.value("__cplusplus")?.trim_end_matches('L').parse().ok().map(Dialect)
    }

    pub(crate) fn has_modules(&self) -> bool {
        self.dialect().is_some_and(|dialect| dialect.year() >= 20) || self.value("__cpp_modules").is_some()
    }

    pub(super) fn settings(&self) -> Settings {
        // GCC names its default target whatever the flags.
        let is_x86 = self.target.starts_with("x86_64") && self.value("__i386__").is_some();
        Settings {
            compiler: Some(format!("{} {}", if self.is_clang { "clang" } else { "gcc" }, self.version)),
            arch: if is_x86 { Arch::X86 } else { Arch::of_triple(&self.target) },
            target: Some(self.target.clone()).filter(|target| !target.is_empty()),
            dialect: self.dialect(),
            ..Settings::default()
        }
    }
}

pub(super) fn probe(
    program: &Path,
    flags: &Flags,
    questions: &BTreeSet<CompilerQuery>,
) -> Result<(CompilerInfo, Answers), String> {
    let mut process = process::compiler(program, &flags.directory);
    // CPATH acts as -I does, so it is applied as -I is.
    process.env_remove("CPATH").args(flags.language_flags.iter().flatten());
    match flags.driver {
        Driver::Gnu => process.args(["-w", "-x", &flags.language, "-E", "-dD", "-v", "-"]),
        _ => process.args([
            "-w",
            if flags.language == "c" { "-TC" } else { "-TP" },
            "-E",
            "-Xclang",
            "-dD",
            "-v",
            "-",
        ]),
    };
    let output = process::succeed(&mut process, &source(questions))?;
    let mut info = CompilerInfo {
        macros: String::new(),
        queries: Vec::new(),
        built_ins: Vec::new(),
        ..CompilerInfo::default()
    };
    let values = read_output(&String::from_utf8_lossy(&output.stdout), &mut info);
    let report = String::from_utf8_lossy(&output.stderr);
    if !report.contains("End of search list.") || info.macros.is_empty() {
        return Err(format!("{} did not answer as GCC and Clang do", flags.compiler));
    }
    read_report(&report, &flags.directory, &mut info);
    info.is_clang = info.value("__clang__").is_some();
    info.is_microsoft = report.contains("-fms-compatibility ") || report.contains("-fms-compatibility\"");
    info.has_word_operators =
        info.dialect().is_some() && !flags.args.iter().any(|word| word == "-fno-operator-names");
    let answers = questions
        .iter()
        .enumerate()
        .filter_map(|(index, question)| Some((question.clone(), *values.get(&index)?)));
    Ok((info, answers.collect()))
}

fn source(questions: &BTreeSet<CompilerQuery>) -> String {
    let mut source = format!("modscan_start\n{DIALECT_PROBES}");
    for (index, name) in known_built_ins().enumerate() {
        source += &format!("#ifdef {name}\nmodscan_has {index}\n#endif\n");
    }
    for (index, name) in COMPUTED.iter().enumerate() {
        source += &format!("#ifdef {name}\nmodscan_value {index} {name}\n#endif\n");
    }
    for (index, query) in questions.iter().enumerate() {
        source += &query.source(&format!("modscan_answer {index}"));
    }
    source
}

/// Reads the preprocessed source, and gives the answers by their numbers.
fn read_output(text: &str, info: &mut CompilerInfo) -> BTreeMap<usize, u32> {
    let (before, after) = text.split_once("modscan_start").unwrap_or(("", ""));
    for line in before.lines() {
        if line.starts_with("#define ") || line.starts_with("#undef ") {
            info.macros += &format!("{line}\n");
        } else if let Some((_, name)) =
            line.strip_prefix('#').and_then(|marker| process::line_marker(marker.as_bytes()))
        {
            let name = String::from_utf8_lossy(&name).into_owned();
            if Path::new(&name).is_file() && !info.headers.contains(&name) {
                info.dependencies.push((name.clone().into(), Stamp::of(Path::new(&name))));
                info.headers.push(name);
            }
        }
    }
    let words: Vec<&str> =
        after.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace).collect();
    let passes = |name: &str| words.windows(2).any(|pair| pair == ["modscan_habit", name]);
    (info.has_elifdef, info.has_booleans, info.elides_lone_comma) =
        (passes("elifdef"), passes("booleans"), passes("elides"));
    let mut answers = BTreeMap::new();
    for (position, &word) in words.iter().enumerate() {
        let (index, value) =
            (words.get(position + 1).and_then(|index| index.parse::<usize>().ok()), words.get(position + 2));
        match (word, index, value) {
            ("modscan_has", Some(index), _) => {
                let name = known_built_ins().nth(index).unwrap_or_default();
                if is_query(name) { &mut info.queries } else { &mut info.built_ins }.push(name.to_owned());
            }
            ("modscan_value", Some(index @ ..2), Some(value)) => {
                info.macros += &format!("#define {} {value}\n", COMPUTED[index])
            }
            ("modscan_answer", Some(index), Some(value)) => {
                answers.extend(value.trim_end_matches('L').parse().ok().map(|value: u32| (index, value)))
            }
            _ => {}
        }
    }
    answers
}

/// Reads what `-v` prints.
fn read_report(report: &str, directory: &Path, info: &mut CompilerInfo) {
    let mut is_listing = false;
    for line in report.lines() {
        let resolved = |path: &str| paths::resolve(directory, Path::new(path.trim()));
        let mut depend_on = |path: PathBuf| info.dependencies.push((path.clone(), Stamp::of(&path)));
        if line.ends_with("search starts here:") || line == "End of search list." {
            is_listing = line != "End of search list.";
        } else if is_listing && line.ends_with("(framework directory)") {
            info.has_frameworks = true;
        } else if is_listing {
            info.search.push(paths::show(&resolved(line)).into_owned());
        } else if let Some(dir) = line.strip_prefix("ignoring nonexistent directory ") {
            depend_on(resolved(dir.trim_matches('"')));
        } else if let Some(dir) = line.strip_prefix("Selected GCC installation: ") {
            // Clang takes the newest, so another one beside it changes the library.
            depend_on(resolved(dir).parent().unwrap_or(directory).to_owned());
        } else if let Some(file) =
            line.strip_prefix("Configuration file: ").or(line.strip_prefix("Reading specs from "))
        {
            depend_on(resolved(file));
        } else if line.starts_with(' ') && line.contains("cc1") {
            // The program that really preprocesses, which a wrapper script or a driver hides.
            let program = Quoting::Response.split(line).into_iter().next();
            program
                .map(|program| resolved(&program))
                .filter(|program| program.is_file())
                .into_iter()
                .for_each(depend_on);
        } else if let Some(target) = line.strip_prefix("Target: ") {
            target.clone_into(&mut info.target);
        } else if let Some(dir) = line.strip_prefix("InstalledDir: ") {
            dir.clone_into(&mut info.installed_in);
        } else if let Some((_, version)) = line.split_once(" version ").filter(|_| info.version.is_empty()) {
            version.split(' ').next().unwrap_or_default().clone_into(&mut info.version);
        }
    }
}
