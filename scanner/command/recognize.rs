//! Tells the entries of a compile database that compile a source from all the others.
//!
//! `ninja -t compdb` lists every edge of a build: generators, copies, scans and links too. modscan
//! runs an entry's program with other arguments than the entry has, so a generator called as
//! `gen IN OUT` could take one of the user's files for its output. Only compilers may be run.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::flags::Driver;
use super::option_table::takes_value;
use super::{is_cxx_extension, program_name};
use crate::compiler::{clang, gnu, msvc};
use crate::util::paths;

/// The names of C and C++ compiler drivers, without a target before them or a version after them.
const COMPILERS: &str = "cc c++ gcc g++ clang clang++ cl icx icpx icc icpc dpcpp emcc em++ nvcc hipcc \
amdclang amdclang++ armclang armclang++ mpicc mpicxx mpic++";

/// Whether `word` names a compiler driver, as `x86_64-linux-gnu-g++-14` does and `clang-tidy` does not.
pub(crate) fn is_compiler(word: &str) -> bool {
    let is_version = |part: &&str| {
        matches!(*part, "posix" | "win32" | "mp") || part.chars().all(|c| c.is_ascii_digit() || c == '.')
    };

    let name = program_name(word);
    let driver = name.rsplit('-').find(|part| !is_version(part)).unwrap_or_default();
    let driver = driver.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    COMPILERS.split(' ').any(|known| known == driver)
}

/// Whether a compiler driver knows the language of `file` by its extension.
pub(crate) fn has_source_extension(file: &str) -> bool {
    let extension = paths::extension(Path::new(file));
    is_cxx_extension(&extension)
        || matches!(&*extension, "c" | "i" | "ii" | "m" | "mm" | "cu" | "hip" | "s" | "sx")
}

/// The simple commands of a shell line, each with the folder that an earlier `cd` leads to.
/// A redirection ends a command's arguments.
pub(crate) fn simple_commands(words: &[Cow<'_, str>], directory: &Path) -> Vec<(PathBuf, Range<usize>)> {
    let is_separator = |word: &Cow<'_, str>| matches!(&**word, "&&" | "||" | ";" | "|" | "&");
    let is_redirection =
        |word: &Cow<'_, str>| word.trim_start_matches(['1', '2', '&']).starts_with(['>', '<']);

    let mut commands = Vec::new();
    let mut directory = directory.to_owned();
    let mut start = 0;
    for command in words.split(is_separator) {
        let length = command.iter().position(is_redirection).unwrap_or(command.len());
        // CMake runs clang-tidy and its kin through itself, and gives the compile command last.
        let skipped = match command.get(2).is_some_and(|word| word == "__run_co_compile") {
            true => command[..length].iter().position(|word| word == "--").map_or(length, |at| at + 1),
            false => 0,
        };
        match &command[..length] {
            [cd, .., target] if cd == "cd" => directory = paths::resolve(&directory, Path::new(&**target)),
            _ => commands.push((directory.clone(), start + skipped..start + length)),
        }
        start += command.len() + 1;
    }
    commands
}

/// Whether `program` compiles `file` when it is given `args`, whose response files are expanded.
pub(crate) fn is_compilation(program: &str, args: &[Cow<'_, str>], file: &str) -> bool {
    let has = |flags: &[&str]| args.iter().any(|arg| flags.contains(&&**arg));
    let is_file = |arg: &str| paths::last_name(arg) == paths::last_name(file);

    // A wrapper such as `env A=1 g++` names the compiler before the first flag.
    let leading = args.iter().take_while(|arg| !arg.starts_with('-') && !is_file(arg)).count();
    let names_compiler = is_compiler(program) || args[..leading].last().is_some_and(|arg| is_compiler(arg));
    let has_compile_flag =
        has(&[
            "-c",
            "/c",
            "--compile",
            "-fsyntax-only",
            clang::PRECOMPILE,
            clang::PRECOMPILE_REDUCED,
            gnu::HEADER_FLAG,
        ]) || args.iter().any(|arg| arg.strip_prefix(['-', '/']) == Some(msvc::EXPORT_HEADER));

    if names_compiler {
        let is_scan = has(&["-scanDependencies", "/scanDependencies"])
            || has(&["-E"]) && args.iter().any(|arg| arg.starts_with("-fdeps-format"));
        let names_language = || args.iter().any(|arg| arg.starts_with("-x") || arg.ends_with("TP"));
        return !is_scan
            && !has(&["-cc1as"])
            && (has_source_extension(file) || has_compile_flag || names_language());
    }

    // Any other program is taken for a wrapper only if it is called just as a compiler is. One word
    // may come before the flags, as in `python3 wrapper.py`.
    let syntax = Driver::of(program, args).syntax(None);
    let flags = &args[leading..];
    let has_stray_operand = flags.windows(2).any(|pair| {
        let is_value =
            takes_value(&pair[0], syntax) || matches!(&*pair[0], "-o" | "-x" | "-MF" | "-MT" | "-MQ" | "-MJ");
        !pair[1].starts_with('-') && !is_value && !is_file(&pair[1])
    });
    let is_for_compiler = |arg: &Cow<'_, str>| {
        arg.starts_with("-std=")
            || matches!(&*paths::extension(Path::new(&**arg)), "o" | "obj" | "pcm" | "gcm" | "bmi")
    };
    leading <= 1
        && !args[..leading].iter().any(is_for_compiler)
        && has_source_extension(file)
        && has_compile_flag
        && !has_stray_operand
        && flags.iter().any(is_for_compiler)
}
