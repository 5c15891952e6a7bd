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

const MAX_RESPONSE_FILES: usize = 1000;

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
    let mut index = 0;
    while let Some(offset) = args[index..].iter().position(|word| word.starts_with('@')) {
        index += offset;
        let name = &args[index][1..];
        if files.len() == MAX_RESPONSE_FILES {
            return Err(format!(
                "the response file {name} goes past the limit of 1,000; does it name itself?"
            ));
        }

        let path = directory.join(name);
        let text = match files::read_text(&path) {
            Ok(text) => text,
            // CMake writes these during the build, from the results of the scan.
            Err(error) if name.ends_with(".modmap") && error.kind() == ErrorKind::NotFound => String::new(),
            Err(error) => return Err(format!("cannot read the response file {name}: {}", io_cause(&error))),
        };
        files.push(path);

        let words = match driver {
            Driver::Gnu if args.iter().any(|word| word == "--rsp-quoting=windows") => {
                Quoting::Windows.split(&text)
            }
            Driver::Gnu => Quoting::Response.split(&text),
            _ => text.lines().flat_map(|line| cl::without_link(Quoting::Windows.split(line))).collect(),
        };
        // The index stays, since the new words may name response files too.
        args.splice(index..=index, words.into_iter().map(|word| Cow::Owned(word.into_owned())));
    }
    Ok(Expanded { args, files, generated_map })
}
