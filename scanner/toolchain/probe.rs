//! One launch of a compiler, which tells its macros, its search path, its dialect and its answers.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command as Process;

pub(crate) use super::info::CompilerInfo;
use super::query::{Answers, CompilerQuery};
use super::report::{self, MARKER, Report};
use super::usual_queries::{self, UsualAnswers};
use super::{preprocess, process};
use crate::cache::Stamp;
use crate::command::flags::{Driver, Flags};

/// Operators whose value only the compiler knows. Which of them it has is asked too.
const OPERATORS: &str = "__has_builtin __has_constexpr_builtin __has_feature __has_extension __has_attribute \
__has_cpp_attribute __has_c_attribute __has_declspec_attribute __has_warning __is_identifier __is_target_arch \
__is_target_vendor __is_target_os __is_target_environment __is_target_variant_os __is_target_variant_environment \
__building_module";
/// Other macros that a compiler may have without listing them.
const UNLISTED: &str = "__has_include __has_include_next __has_embed __LINE__ __FILE__ __INCLUDE_LEVEL__ __COUNTER__ \
__DATE__ __TIME__ __TIMESTAMP__ __BASE_FILE__ __FILE_NAME__ __MODULE__ _Pragma __pragma __identifier";
/// Macros with one value that some compilers list and others compute.
const COMPUTED: [&str; 2] = ["__FLT_EVAL_METHOD__", "__STDC__"];

/// Source that leaves `modscan_dialect NAME` for each of these features that the preprocessor has.
const DIALECT_PROBES: &str = "\
#if 0\n#elifndef modscan_unset\nmodscan_dialect elifdef\n#endif
#if true\nmodscan_dialect booleans\n#endif
#define modscan_comma(...) modscan_dialect , ## __VA_ARGS__ elides\nmodscan_comma()\n";

fn known_built_ins() -> impl Iterator<Item = &'static str> {
    OPERATORS.split(' ').chain(UNLISTED.split(' '))
}

/// Whether the probe finds out if a compiler has the built-in macro `name`.
pub(crate) fn is_known_built_in(name: &[u8]) -> bool {
    known_built_ins().any(|known| known.as_bytes() == name)
}

/// All that one launch has told.
pub(super) struct Probed {
    pub(super) info: CompilerInfo,
    pub(super) report: Report,
    pub(super) usual: UsualAnswers,
    pub(super) answers: Answers,
}

/// Has `program` preprocess a source made of some queries, and of the usual ones if `with_usual`.
/// `find_queries` is called while the compiler starts, which takes Clang about 30 ms.
pub(super) fn probe(
    program: &Path,
    flags: &Flags,
    find_queries: impl FnOnce() -> BTreeSet<CompilerQuery>,
    with_usual: bool,
) -> Result<Probed, String> {
    let mut process = process_for(program, flags);
    let mut queries = BTreeSet::new();
    let output = process::run_with_late_input(&mut process, || {
        queries = find_queries();
        source(&queries, with_usual)
    })?;
    let text = String::from_utf8_lossy(&output.stdout);
    let verbose = String::from_utf8_lossy(&output.stderr);

    let mut info = CompilerInfo {
        macros: String::new(),
        queries: Vec::new(),
        built_ins: Vec::new(),
        ..CompilerInfo::default()
    };
    let report = report::read(&verbose, flags, &mut info);
    let (predefined, results) = text.split_once("modscan_start").unwrap_or((&text, ""));
    read_predefined(predefined, &mut info);

    let is_understood = verbose.contains("End of search list.") && !info.macros.is_empty();
    let added_include = info.before.forced.files().chain(info.after.forced.files()).next();
    match added_include {
        _ if output.status.success() && is_understood => {}
        _ if output.status.success() => {
            return Err(format!("{} did not answer as GCC and Clang do", flags.compiler));
        }
        _ if !process::has_verdict(&output) => return Err(process::failure(&process, &output)),
        // A header that a wrapper forces in may need the unit's own `-I` or `-D`.
        Some(file) if is_understood && !with_usual => {
            info.inexact = Some(format!("the added flag -include {file}"))
        }
        _ => return Err(process::failure(&process, &output)),
    }

    info.interpret_macros();
    info.is_microsoft = verbose.contains("-fms-compatibility ") || verbose.contains("-fms-compatibility\"");
    info.has_word_operators = info.dialect.is_some() && !verbose.contains(" -fno-operator-names");
    if flags.is_frontend() {
        // Without a driver, nothing reports the target.
        info.target =
            flags.args.iter().skip_while(|&word| word != "-triple").nth(1).cloned().unwrap_or_default();
        info.is_microsoft = flags.args.iter().any(|word| word == "-fms-compatibility");
        info.has_word_operators &= flags.args.iter().all(|word| word != "-fno-operator-names");
    }

    let mut probed = Probed { info, report, usual: UsualAnswers::default(), answers: Answers::new() };
    read_results(results, &queries.iter().collect::<Vec<_>>(), &mut probed);
    Ok(probed)
}

fn process_for(program: &Path, flags: &Flags) -> Process {
    let mut process = process::compiler(program, &flags.directory);
    // CPATH acts as -I does, so it is applied as -I is.
    process.env_remove("CPATH").args(flags.probe_words());
    process.args(flags.is_offloaded.then_some(preprocess::HOST_ONLY));

    let marked: &[&str] = match flags.driver {
        Driver::Gnu => &["-iquote", "-I", "-isystem", "-idirafter", "-D"],
        _ => &["-I", "-external:I", "-D"],
    };
    process.args(marked.iter().flat_map(|&flag| [flag, MARKER]));

    match flags.driver {
        Driver::Gnu => process.args(["-x", &flags.language, "-dD"]),
        _ => process.args([if flags.language == "c" { "-TC" } else { "-TP" }, "-Xclang", "-dD"]),
    };
    process.args(["-w", "-E", "-v", "-"]);
    process
}

/// The text to preprocess. Each result in it is a label, a number, and one or more values.
fn source(queries: &BTreeSet<CompilerQuery>, with_usual: bool) -> String {
    let mut source = format!("modscan_start\n{DIALECT_PROBES}");
    for (index, name) in known_built_ins().enumerate() {
        source += &format!("#ifdef {name}\nmodscan_has {index}\n#endif\n");
    }
    for (index, name) in COMPUTED.iter().enumerate() {
        source += &format!("#ifdef {name}\nmodscan_value {index} {name}\n#endif\n");
    }
    for (index, query) in queries.iter().enumerate() {
        source += &query.source(&format!("modscan_answer {index}"));
    }
    if with_usual {
        source += &usual_queries::source("modscan_usual");
    }
    source
}

/// Reads what `-dD` prints before the source: the predefined macros, and the headers that are read unasked.
fn read_predefined(text: &str, info: &mut CompilerInfo) {
    // The macros of an added `-include` may depend on the unit's own, so each scan reads that file itself.
    let has_added_includes = info.before.forced.files().chain(info.after.forced.files()).next().is_some();
    let mut is_skipping = false;

    for line in text.lines() {
        if line.starts_with("#define ") || line.starts_with("#undef ") {
            if !is_skipping && !line.contains(MARKER) {
                info.macros += &format!("{line}\n");
            }
        } else if let Some((_, name)) =
            line.strip_prefix('#').and_then(|marker| preprocess::line_marker(marker.as_bytes()))
        {
            let name = String::from_utf8_lossy(&name).into_owned();
            let is_file = !name.starts_with('<');
            is_skipping = is_file && has_added_includes && !name.ends_with("stdc-predef.h");
            if is_file && !is_skipping && !info.headers.contains(&name) && Path::new(&name).is_file() {
                info.dependencies.push((name.clone().into(), Stamp::of(Path::new(&name))));
                info.headers.push(name);
            }
        }
    }
}

/// Reads what has become of [`source`].
fn read_results(text: &str, queries: &[&CompilerQuery], probed: &mut Probed) {
    let words: Vec<&str> =
        text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace).collect();
    let number = |word: &str| word.trim_end_matches('L').parse::<u32>().ok();
    let info = &mut probed.info;

    let has_feature = |name: &str| words.windows(2).any(|pair| pair == ["modscan_dialect", name]);
    info.has_elifdef = has_feature("elifdef");
    info.has_booleans = has_feature("booleans");
    info.elides_lone_comma = has_feature("elides");

    for result in words.chunk_by(|_, next| !next.starts_with("modscan_")) {
        let [label, index, values @ ..] = result else { continue };
        let Ok(index) = index.parse::<usize>() else { continue };
        match (*label, values) {
            ("modscan_has", _) => {
                let name = known_built_ins().nth(index).unwrap_or_default();
                let is_operator = OPERATORS.split(' ').any(|operator| operator == name);
                if is_operator { &mut info.queries } else { &mut info.built_ins }.push(name.to_owned());
            }
            ("modscan_value", [value, ..]) if index < COMPUTED.len() => {
                info.macros += &format!("#define {} {value}\n", COMPUTED[index]);
            }
            ("modscan_answer", [value, ..]) => {
                probed.answers.extend(queries.get(index).map(|&query| query.clone()).zip(number(value)));
            }
            ("modscan_usual", _) => {
                probed.usual.set(index, values.iter().map_while(|value| number(value)).collect())
            }
            _ => {}
        }
    }
}
