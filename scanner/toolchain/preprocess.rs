//! Has a compiler preprocess a source, and reads the line markers that it prints.

use super::{long_command, process};
use crate::command::Command;
use crate::command::flags::Driver;
use crate::compiler::clang;

/// Has Clang run only the host's pass of an offloaded compilation.
pub(super) const HOST_ONLY: &str = "--offload-host-only";

/// Why there is no preprocessed text.
pub(crate) enum Failed {
    /// The compiler found fault with the source or the flags.
    Refused(String),
    /// It crashed, was killed or could not start.
    NoVerdict(String),
}

/// The unit's source as the compiler preprocesses it. Where that is done once for each architecture or device, the
/// texts follow each other, since the unit needs what any of them imports.
pub(crate) fn preprocess(command: &Command) -> Result<Vec<u8>, Failed> {
    let flags = &command.flags;
    let mut passes = vec![flags.preprocessor_words()];
    if flags.is_offloaded {
        passes = [HOST_ONLY, "--offload-device-only"]
            .map(|side| [&passes[0][..], &[side.to_owned()]].concat())
            .into();
    } else {
        passes
            .extend(flags.architectures.iter().skip(1).map(|name| flags.preprocessor_words_for(Some(name))));
    }

    let mut text = Vec::new();
    for (index, words) in passes.into_iter().enumerate() {
        for line in one_pass(command, words)?.split_inclusive(|&byte| byte == b'\n') {
            let (export, rest) = split_export(line);
            let rest = rest
                .strip_prefix(clang::PREPROCESSED_PREFIX.as_bytes())
                .filter(|rest| is_directive(rest))
                .unwrap_or(rest);
            // Each pass repeats the module declaration, which may stand only once.
            if index > 0 && matches!(rest.strip_prefix(b"module"), Some([b' ' | b';' | b':', ..])) {
                text.push(b'\n');
            } else {
                text.extend_from_slice(export);
                text.extend_from_slice(rest);
            }
        }
    }
    Ok(text)
}

/// Splits a line after its leading blanks and its `export`, if it has one.
fn split_export(line: &[u8]) -> (&[u8], &[u8]) {
    let trimmed = line.trim_ascii_start();
    let rest = trimmed.strip_prefix(b"export ").map_or(trimmed, <[u8]>::trim_ascii_start);
    line.split_at(line.len() - rest.len())
}

fn is_directive(text: &[u8]) -> bool {
    text.starts_with(b"module") || text.starts_with(b"import")
}

fn one_pass(command: &Command, mut words: Vec<String>) -> Result<Vec<u8>, Failed> {
    let flags = &command.flags;
    let mut options = vec!["-w", "-E"];
    // With -E, GCC looks for a precompiled header only when it is told to. Clang's driver ignores the flag.
    if flags.driver == Driver::Gnu && !flags.is_frontend() && !flags.forced.includes.is_empty() {
        options.push("-fpch-preprocess");
    }
    options.extend(match flags.driver {
        Driver::Gnu => ["-x", &flags.language],
        _ => [if flags.language == "c" { "-TC" } else { "-TP" }, "--"],
    });
    words.extend(options.into_iter().map(str::to_owned));

    let run = || {
        let mut compiler = process::compiler(&process::find_compiler(flags)?, &flags.directory);
        let _response_file = long_command::add_words(&mut compiler, &words, flags.driver)?;
        let output = process::run_for_verdict(compiler.arg(command.source_path()), "")?;
        Ok(match output.status.success() {
            true => Ok(output.stdout),
            false => Err(Failed::Refused(process::failure(&compiler, &output))),
        })
    };
    run().map_err(Failed::NoVerdict)?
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
