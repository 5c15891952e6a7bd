//! Keeps a command within the length that the system allows, by way of a response file.

use std::io::Write;
use std::process::Command as Process;

use tempfile::TempPath;

use crate::command::flags::Driver;
use crate::error::io_cause;
use crate::util::quoting::Quoting;

/// Windows allows 32,767 characters, but only 8,191 for a compiler behind a batch file. Linux and macOS allow a
/// megabyte or more, the environment included.
const MAX_BYTES: usize = if cfg!(windows) { 6000 } else { 256 << 10 };

/// Adds `words` to a compiler's command. If they are too long, they go into a response file, which must be kept until
/// the compiler has ended.
pub(crate) fn add_words(
    compiler: &mut Process,
    words: &[String],
    driver: Driver,
) -> Result<Option<TempPath>, String> {
    if words.iter().map(|word| word.len() + 3).sum::<usize>() <= MAX_BYTES {
        compiler.args(words);
        return Ok(None);
    }

    // What chooses the program or its syntax must stay outside: a wrapper's own arguments, and Clang's mode.
    let is_leading = |word: &&String| {
        *word == "-cc1"
            || word.starts_with("--driver-mode=")
            || (driver == Driver::Gnu && !word.starts_with('-'))
    };
    let (leading, rest) = words.split_at(words.iter().take_while(is_leading).count());

    let write = || {
        let mut file = tempfile::Builder::new().prefix("modscan").suffix(".rsp").tempfile()?;
        file.write_all(&content(rest, driver))?;
        Ok(file.into_temp_path())
    };
    let path = write().map_err(|error| format!("cannot write a response file: {}", io_cause(&error)))?;
    compiler.args(leading).arg(format!("@{}", path.display()));
    Ok(Some(path))
}

fn content(words: &[String], driver: Driver) -> Vec<u8> {
    match driver {
        Driver::Gnu => Quoting::Response.join(words).into(),
        Driver::ClangCl => Quoting::Windows.join(words).into(),
        // cl.exe reads any other file in the system's code page. It also refuses a very long line, but a switch
        // must stand on one line with its value.
        Driver::Msvc => {
            let mut text = "\u{feff}".to_owned();
            for word in words {
                text += if word.starts_with(['-', '/']) { "\r\n" } else { " " };
                text += &Quoting::Windows.quote(word);
            }
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
    }
}
