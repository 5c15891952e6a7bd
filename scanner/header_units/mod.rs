//! The two compiler launchers by which CMake and Ninja builds get header units.

mod build;
mod map;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use self::build::build;
pub(crate) use self::map::map;
use crate::command::{Command, Parser};
use crate::compiler::gcc;
use crate::error::{Error, Result};
use crate::plan::gcc_headers;
use crate::plan::project::HeaderUnits;
use crate::unit::{Import, Kind, Unit};
use crate::util::{files, paths};

/// The name of a target's response file. cmake/ModscanHeaderUnits.cmake has it too.
const RESPONSE_FILE: &str = "header-units.modmap";

/// The target's response file that a word of a command names, if it names one.
fn response_file_in(word: &str) -> Option<&Path> {
    word.strip_prefix('@').map(Path::new).filter(|path| path.ends_with(RESPONSE_FILE))
}

/// Where the [`HeaderUnits`] of a response file's target are listed.
fn list_beside(response_file: &Path) -> PathBuf {
    response_file.with_extension("json")
}

/// The header units of the targets with these response files.
fn read_lists(response_files: &[&Path]) -> Result<HeaderUnits> {
    let mut all = HeaderUnits::new();
    for list in response_files.iter().map(|file| list_beside(file)) {
        let text = files::read_text(&list).map_err(|error| Error::io("open", &list, &error))?;
        all.extend(serde_json::from_str::<HeaderUnits>(&text).map_err(|error| Error::in_file(&list, error))?);
    }
    Ok(all)
}

fn parse<'a>(words: impl Iterator<Item = &'a String>) -> Result<Arc<Command>> {
    let command = Parser::default().parse(&paths::current_dir(), words.map(Cow::from).collect(), None);
    command.map(Arc::new).map_err(Error::new)
}

/// The mapper's lines for the header units that `unit` is or imports, under each name that GCC may use.
fn mapper_lines(unit: &Unit, bmis: &HeaderUnits) -> Result<String> {
    let directory = paths::current_dir();
    let imported = unit.imports.iter().filter(|import| import.is_header()).map(Import::target);
    let own = unit.provides().filter(|_| unit.kind == Kind::Header);
    let plain = |header| gcc::plain_header_names(&directory, header).map(|name| (header, name));

    let mut names: BTreeSet<(&str, String)> = imported.chain(own).flat_map(plain).collect();
    names.extend(gcc_headers::header_names(unit));
    let line = |(header, name): &(&str, String)| {
        Some(gcc::mapper_line(name, &paths::show(bmis.get(*header)?), &directory))
    };
    names.iter().filter_map(line).collect()
}
