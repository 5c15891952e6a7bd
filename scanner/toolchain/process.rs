//! Finds and runs the user's compiler.

use std::borrow::Cow;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command as Process, Output, Stdio};
use std::sync::Mutex;

use crate::command::flags::{Flags, Origin};
use crate::error::io_cause;
use crate::util::{files, lock, paths, threads};

const MAX_LINES_QUOTED: usize = 3;

/// The variables that make GCC or Clang write a depfile or a log.
pub(super) const SIDE_OUTPUT_VARIABLES: [&str; 8] = [
    "DEPENDENCIES_OUTPUT",
    "SUNPRO_DEPENDENCIES",
    "CC_PRINT_OPTIONS",
    "CC_PRINT_HEADERS",
    "CC_PRINT_HEADERS_FORMAT",
    "CC_LOG_DIAGNOSTICS",
    "CC_PRINT_PROC_STAT",
    "CC_PRINT_INTERNAL_STAT",
];

/// Each file that the system could run for `name` in `directory`, in the order of `PATH`. Links are not
/// followed: a compiler goes by the name that it is called with.
fn candidates(name: &str, directory: &Path) -> impl Iterator<Item = PathBuf> {
    // The entries of `PATH` may be relative, and then start from the command's folder.
    let variable = std::env::var_os("PATH").filter(|list| !list.is_empty());
    let dirs = variable.and_then(|list| {
        std::env::join_paths(std::env::split_paths(&list).map(|dir| directory.join(dir))).ok()
    });
    which::which_in_all(name, dirs, directory).into_iter().flatten()
}

/// The file that the system would run for `name` in `directory`.
pub(crate) fn find_program(name: &str, directory: &Path) -> Option<PathBuf> {
    candidates(name, directory).next()
}

/// The same, and the files of that name that it hides.
pub(super) fn find_programs(name: &str, directory: &Path) -> Vec<PathBuf> {
    candidates(name, directory).collect()
}

/// The program of a command. Every launch starts here, so none is made for a logged command.
pub(crate) fn find_compiler(flags: &Flags) -> Result<PathBuf, String> {
    let found = (flags.origin == Origin::Local).then(|| find_program(&flags.compiler, &flags.directory));
    found.flatten().ok_or_else(|| format!("cannot find the compiler {}", flags.compiler))
}

/// A compiler that speaks English and writes no depfile or log of its own accord.
pub(crate) fn compiler(program: &Path, directory: &Path) -> Process {
    // A shell runs a script that lacks its `#!` line, and so do build tools, which go through one.
    let is_bare_script = |start: Vec<u8>| !start.starts_with(b"#!") && !start.contains(&0);
    let mut process = Process::new(program);
    if cfg!(unix) && files::start_of(program).is_ok_and(is_bare_script) {
        process = Process::new("/bin/sh");
        process.arg(program);
    }

    process.current_dir(directory).env("LC_ALL", "C").env("VSLANG", "1033");
    for name in SIDE_OUTPUT_VARIABLES {
        process.env_remove(name);
    }
    // The words of these are among the command's flags already.
    process.env_remove("CL").env_remove("_CL_");
    process
}

/// Runs a process to its end, with `input` on its standard input.
pub(crate) fn run(process: &mut Process, input: &str) -> Result<Output, String> {
    run_with_late_input(process, || input.to_owned())
}

/// Like [`run`], but the input is made while the process starts.
pub(super) fn run_with_late_input(
    process: &mut Process,
    make_input: impl FnOnce() -> String,
) -> Result<Output, String> {
    let piped = process.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let result = piped.spawn().and_then(|mut child| {
        let input = make_input();
        let stdin = Mutex::new(child.stdin.take());
        // A compiler that fails early reads none of it, and says why itself.
        let feed = || drop(lock(&stdin).take().map(|mut stdin| stdin.write_all(input.as_bytes())));
        std::thread::scope(|scope| {
            // A compiler prints little before it has read its input, so the thread is only a precaution.
            if input.is_empty() || threads::try_spawn(scope, feed).is_none() {
                feed();
            }
            child.wait_with_output()
        })
    });
    result.map_err(|error| format!("cannot run {}: {}", process.get_program().display(), io_cause(&error)))
}

/// Like [`run`], but it is an error if the compiler neither accepted nor refused its input.
pub(crate) fn run_for_verdict(process: &mut Process, input: &str) -> Result<Output, String> {
    let output = run(process, input)?;
    if has_verdict(&output) { Ok(output) } else { Err(failure(process, &output)) }
}

/// Whether a compiler got to judge its input. A driver whose compiler proper is killed ends with the same code as for a
/// refusal, so its words must tell.
pub(crate) fn has_verdict(output: &Output) -> bool {
    const BREAKDOWNS: [&str; 14] = [
        "internal compiler error",
        "signal terminated program",
        "cannot execute",
        "unable to execute command",
        "command failed due to signal",
        "PLEASE submit a bug report",
        "error while loading shared libraries",
        "out of memory",
        "virtual memory exhausted",
        "Cannot allocate memory",
        "Resource temporarily unavailable",
        "Too many open files",
        "No space left on device",
        "File too large",
    ];
    if output.status.success() {
        return true;
    }

    // A shell gives the codes from 126 on for a program that could not start or was killed.
    let has_ended = output.status.code().is_some_and(|code| (1..126).contains(&code));
    let text = messages(output);
    // An indented line quotes the source, which may hold any words.
    let mut own_lines = text.lines().filter(|line| !line.starts_with(' '));
    has_ended
        && !text.trim().is_empty()
        && !own_lines.any(|line| BREAKDOWNS.iter().any(|words| line.contains(words)))
}

/// What a compiler that failed has said. Only cl.exe says it on standard output, which otherwise has the result of `-E`.
fn messages(output: &Output) -> Cow<'_, str> {
    String::from_utf8_lossy(if output.stderr.is_empty() { &output.stdout } else { &output.stderr })
}

/// Like [`run`], but a failure is an error that quotes the compiler.
pub(super) fn succeed(process: &mut Process, input: &str) -> Result<Output, String> {
    let output = run(process, input)?;
    if output.status.success() { Ok(output) } else { Err(failure(process, &output)) }
}

/// Says that `process` failed, with its first errors or else its last line.
pub(crate) fn failure(process: &Process, output: &Output) -> String {
    let text = [&output.stderr, &output.stdout].map(|bytes| String::from_utf8_lossy(bytes)).join("\n");
    let errors = text.lines().filter(|line| line.contains("error:") || line.contains(" error "));
    let mut quoted: Vec<&str> = errors.take(MAX_LINES_QUOTED).collect();
    if quoted.is_empty() {
        quoted.extend(text.lines().rfind(|line| !line.trim().is_empty()));
    }

    let program = paths::show(Path::new(process.get_program()));
    let verb = if has_verdict(output) { "failed" } else { "broke down and gave no verdict" };
    format!("{program} {verb} ({}): {}", output.status, quoted.join("; ")).trim_end_matches(": ").to_owned()
}
