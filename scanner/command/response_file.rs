//! Expands the `@FILE` words of a command.

use std::borrow::Cow;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::cl;
use super::flags::Driver;
use crate::compiler::ModuleFlags;
use crate::error::io_cause;
use crate::util::files;
use crate::util::quoting::Quoting;

/// What the response files of one command may still add. A file may name itself, or name another many times.
pub(super) struct Budget {
    files: usize,
    bytes: usize,
    words: usize,
}

impl Budget {
    pub(super) const fn new() -> Self {
        Self { files: 1000, bytes: 16 << 20, words: 1_000_000 }
    }

    /// The words that `split` makes of the `text` of one more file, or the limit that they go past.
    pub(super) fn take<'t>(
        &mut self,
        text: &'t str,
        split: impl FnOnce(&'t str) -> Vec<Cow<'t, str>>,
    ) -> Result<Vec<Cow<'t, str>>, &'static str> {
        self.files = self.files.checked_sub(1).ok_or("1,000 files")?;
        self.bytes = self.bytes.checked_sub(text.len()).ok_or("16 MiB")?;
        let words = split(text);
        self.words = self.words.checked_sub(words.len()).ok_or("1,000,000 arguments")?;
        Ok(words)
    }
}

/// Arguments in which each response file is replaced by its words.
#[derive(Default)]
pub(crate) struct Expanded<'a> {
    pub(crate) args: Vec<Cow<'a, str>>,
    /// The response files that were named, whether or not they exist.
    pub(crate) files: Vec<PathBuf>,
    /// See [`ModuleFlags::generated_map`].
    pub(crate) generated_map: Option<String>,
}

pub(crate) fn expand<'a>(
    mut args: Vec<Cow<'a, str>>,
    directory: &Path,
    driver: Driver,
) -> Result<Expanded<'a>, String> {
    let generated_map = ModuleFlags::generated_map_in(&args);
    let mut files = Vec::new();
    let mut budget = Budget::new();
    let asks_for_windows = |word: &Cow<'_, str>| word == "--rsp-quoting=windows";
    let quoting = if args.iter().any(asks_for_windows) { Quoting::Windows } else { Quoting::Response };
    let mut index = 0;
    while let Some(offset) = args[index..].iter().position(|word| word.starts_with('@')) {
        index += offset;
        let name = &args[index][1..];
        let path = directory.join(name);
        let text = match files::read_small_text(&path) {
            Ok(text) => text,
            // CMake writes these during the build, from the results of the scan.
            Err(error) if name.ends_with(".modmap") && error.kind() == ErrorKind::NotFound => String::new(),
            Err(error) => return Err(format!("cannot read the response file {name}: {}", io_cause(&error))),
        };
        files.push(path);

        let split = |text| match driver {
            Driver::Gnu => quoting.split(text),
            _ => text.lines().flat_map(|line| cl::without_link(Quoting::Windows.split(line))).collect(),
        };
        let words = budget.take(&text, split).map_err(|limit| {
            format!("the response file {name} goes past the limit of {limit} for one command; does it name itself?")
        })?;
        refuse_unless_utf8(&words).map_err(|cause| format!("in the response file {name}, {cause}"))?;
        // The index stays, since the new words may name response files too.
        args.splice(index..=index, words.into_iter().map(|word| Cow::Owned(word.into_owned())));
    }
    Ok(Expanded { args, files, generated_map })
}

/// Reading has put U+FFFD for each byte that was not UTF-8. The compiler gets the bytes themselves, so with such a
/// word it would search another folder, or define another macro, than a scan.
pub(super) fn refuse_unless_utf8(words: &[Cow<'_, str>]) -> Result<(), String> {
    match words.iter().find(|word| !word.is_ascii() && word.contains(char::REPLACEMENT_CHARACTER)) {
        Some(word) => Err(format!("the argument {word} is not UTF-8")),
        None => Ok(()),
    }
}
