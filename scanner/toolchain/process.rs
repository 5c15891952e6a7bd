//! Running the user's compiler.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command as Process, Output, Stdio};

use crate::command::Command;
use crate::command::flags::{Driver, Flags};
use crate::error::io_cause;
use crate::util::paths;

const MAX_LINES_QUOTED: usize = 3;

/// The file that the system would run for `name` in `directory`. Links are not followed: a compiler
/// goes by the name that it is called with.
pub(crate) fn find_program(name: &str, directory: &Path) -> Option<PathBuf> {
    let in_dir = |dir: &Path| {
        let path = directory.join(dir).join(name);
        let with_suffix = || PathBuf::from(format!("{}{}", path.display(), std::env::consts::EXE_SUFFIX));
        if is_program(&path) {
            Some(path)
        } else {
            cfg!(windows).then(with_suffix).filter(|path| is_program(path))
        }
    };
    if Path::new(name).components().count() > 1 {
        return in_dir(Path::new(""));
    }
    std::env::split_paths(&std::env::var_os("PATH")?).find_map(|dir| in_dir(&dir))
}

#[cfg(unix)]
fn is_program(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
}

#[cfg(not(unix))]
fn is_program(path: &Path) -> bool {
    path.is_file()
}

pub(crate) fn find_compiler(flags: &Flags) -> Result<PathBuf, String> {
    find_program(&flags.compiler, &flags.directory)
        .ok_or_else(|| format!("cannot find the compiler {}", flags.compiler))
}

/// A compiler that speaks English and writes no depfile of its own accord.
pub(super) fn compiler(program: &Path, directory: &Path) -> Process {
    let mut process = Process::new(program);
    process.current_dir(directory).env("LC_ALL", "C").env("VSLANG", "1033");
    process.env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
    process
}

/// Runs a process to its end, with `input` on its standard input.
pub(super) fn run(process: &mut Process, input: &str) -> Result<Output, String> {
    let piped = process.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let result = piped.spawn().and_then(|mut child| {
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
    if output.status.success() {
        return Ok(output);
    }
    let text = [&output.stderr, &output.stdout].map(|bytes| String::from_utf8_lossy(bytes)).join("\n");
    let errors = text.lines().filter(|line| line.contains("error:") || line.contains(" error "));
    let mut quoted: Vec<&str> = errors.take(MAX_LINES_QUOTED).collect();
    if quoted.is_empty() {
        quoted.extend(text.lines().rfind(|line| !line.trim().is_empty()));
    }
    Err(format!(
        "{} failed ({}): {}",
        paths::show(Path::new(process.get_program())),
        output.status,
        quoted.join("; ")
    ))
}

/// The unit's source as the compiler preprocesses it.
pub(crate) fn preprocess(command: &Command) -> Result<Vec<u8>, String> {
    let flags = &command.flags;
    let mut process = compiler(&find_compiler(flags)?, &flags.directory);
    process.args(flags.preprocessor_words());
    match flags.driver {
        Driver::Gnu => process.args(["-w", "-E", "-x", &flags.language]),
        _ => process.args(["-w", "-E", if flags.language == "c" { "-TC" } else { "-TP" }, "--"]),
    };
    Ok(succeed(process.arg(command.source_path()), "")?.stdout)
}

/// Has cl.exe write P1689 to `result`, and gives the notes in which it lists the headers.
pub(crate) fn scan_dependencies(command: &Command, result: &Path) -> Result<String, String> {
    let flags = &command.flags;
    let mut process = compiler(&find_compiler(flags)?, &flags.directory);
    process.args(&flags.args).args([
        "-nologo",
        "-showIncludes",
        if flags.language == "c" { "-TC" } else { "-TP" },
    ]);
    process.args(command.output.iter().map(|output| format!("-Fo{output}")));
    let output = succeed(process.arg("-scanDependencies").arg(result).arg(&command.source), "")?;
    Ok([&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes)).join("\n"))
}

/// The line and the file in what follows the `#` of a line marker, as in `12 "a.h" 1`.
pub(crate) fn line_marker(text: &[u8]) -> Option<(u32, Vec<u8>)> {
    let open = text.iter().position(|&byte| byte == b'"')?;
    let line = std::str::from_utf8(&text[..open]).ok()?.trim().parse().ok()?;
    let (mut rest, mut name) = (&text[open + 1..], Vec::new());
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
