//! Finds and runs the user's compiler.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command as Process, Output, Stdio};

use crate::command::Command;
use crate::command::flags::{Driver, Flags, Origin};
use crate::error::io_cause;
use crate::util::{files, paths};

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

/// Has Clang run only the host's pass of an offloaded compilation.
pub(super) const HOST_ONLY: &str = "--offload-host-only";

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
        let stdin = child.stdin.take();
        std::thread::scope(|scope| {
            // A compiler that fails early reads none of it, and says why itself.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
            child.wait_with_output()
        })
    });
    result.map_err(|error| format!("cannot run {}: {}", process.get_program().display(), io_cause(&error)))
}

/// Like [`run`], but a failure is an error that quotes the compiler.
pub(super) fn succeed(process: &mut Process, input: &str) -> Result<Output, String> {
    let output = run(process, input)?;
    if output.status.success() { Ok(output) } else { Err(failure(process, &output)) }
}

/// Says that `process` failed, with its first errors or else its last line.
pub(super) fn failure(process: &Process, output: &Output) -> String {
    let text = [&output.stderr, &output.stdout].map(|bytes| String::from_utf8_lossy(bytes)).join("\n");
    let errors = text.lines().filter(|line| line.contains("error:") || line.contains(" error "));
    let mut quoted: Vec<&str> = errors.take(MAX_LINES_QUOTED).collect();
    if quoted.is_empty() {
        quoted.extend(text.lines().rfind(|line| !line.trim().is_empty()));
    }

    let program = paths::show(Path::new(process.get_program()));
    format!("{program} failed ({}): {}", output.status, quoted.join("; "))
}

/// The unit's source as the compiler preprocesses it.
pub(crate) fn preprocess(command: &Command) -> Result<Vec<u8>, String> {
    if !command.flags.is_offloaded {
        return preprocess_with(command, None);
    }

    // The unit needs what any pass imports. Each pass repeats its module declaration, which may stand once.
    let mut text = preprocess_with(command, Some(HOST_ONLY))?;
    for line in
        preprocess_with(command, Some("--offload-device-only"))?.split_inclusive(|&byte| byte == b'\n')
    {
        let trimmed = line.trim_ascii_start();
        let rest = trimmed.strip_prefix(b"export").unwrap_or(trimmed).trim_ascii_start();
        let is_declaration = matches!(rest.strip_prefix(b"module"), Some([b' ' | b';' | b':', ..]));
        text.extend_from_slice(if is_declaration { b"\n" } else { line });
    }
    Ok(text)
}

fn preprocess_with(command: &Command, extra: Option<&str>) -> Result<Vec<u8>, String> {
    let flags = &command.flags;
    let mut process = compiler(&find_compiler(flags)?, &flags.directory);
    process.args(flags.preprocessor_words()).args(extra).args(["-w", "-E"]);

    // With -E, GCC looks for a precompiled header only when it is told to. Clang's driver ignores the flag.
    if flags.driver == Driver::Gnu && !flags.is_frontend() && !flags.forced.includes.is_empty() {
        process.arg("-fpch-preprocess");
    }
    match flags.driver {
        Driver::Gnu => process.args(["-x", &flags.language]),
        _ => process.args([if flags.language == "c" { "-TC" } else { "-TP" }, "--"]),
    };
    Ok(succeed(process.arg(command.source_path()), "")?.stdout)
}

/// The line and the file in what follows the `#` of a line marker, as in `12 "a.h" 1`.
pub(crate) fn line_marker(text: &[u8]) -> Option<(u32, Vec<u8>)> {
    let open = text.iter().position(|&byte| byte == b'"')?;
    let line = std::str::from_utf8(&text[..open]).ok()?.trim().parse().ok()?;

    // The name is a string literal, in which compilers write unusual bytes in octal.
    let mut rest = &text[open + 1..];
    let mut name = Vec::new();
    loop {
        let (byte, length) = match *rest {
            [] | [b'"', ..] => return Some((line, name)),
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                ((a & 7) << 6 | (b & 7) << 3 | (c & 7), 4)
            }
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', escaped, ..] => (escaped, 2),
            [byte, ..] => (byte, 1),
        };
        name.push(byte);
        rest = &rest[length..];
    }
}
