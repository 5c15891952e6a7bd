//! `header-units`: two compiler launchers that builds run. Users do not call them.

mod build;
mod map;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Outcome;
use crate::command::{Command, Parser};
use crate::context::Context;
use crate::discover::build_plan::gcc;
use crate::emit::module_map::mapper_line;
use crate::error::{Error, Result};
use crate::source::{self, Headers, Job};
use crate::unit::{Import, Kind, Unit};
use crate::util::{files, paths};

/// The name of a target's response file. cmake/ModscanHeaderUnits.cmake has it too.
const RESPONSE_FILE: &str = "header-units.modmap";

/// The BMI of each header unit, by the header's path.
type HeaderUnits = BTreeMap<String, PathBuf>;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Launcher {
    /// Build the header units that a command's source imports
    Build {
        /// The response file that the build will copy the command's output to
        #[arg(long, value_name = "FILE")]
        response_file: PathBuf,
        #[arg(last = true, required = true)]
        command: Vec<String>,
    },
    /// Run GCC with its header units added to its mapper
    Map {
        #[arg(last = true, required = true)]
        command: Vec<String>,
    },
}

pub(super) fn run(launcher: Launcher, context: &Context<'_>) -> Result<Outcome> {
    match launcher {
        Launcher::Build { response_file, command } => build::run(&response_file, &command, context),
        Launcher::Map { command } => map::run(command, context),
    }
}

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

fn scan(command: &Arc<Command>, context: &Context<'_>) -> Option<source::Scanned> {
    let options = source::Options { headers: Headers::Always, ..Default::default() };
    source::scan(&[Job::Command(command.clone())], options, context).pop()
}

/// Runs a compiler, which prints its own messages, and tells whether it succeeded.
fn launch(words: &[String], variables: &[(&str, &str)]) -> Result<bool> {
    let status =
        std::process::Command::new(&words[0]).args(&words[1..]).envs(variables.iter().copied()).status();
    Ok(status.map_err(|error| Error::io("run", Path::new(&words[0]), &error))?.success())
}

/// The mapper's lines for the header units that `unit` is or imports, under each name that GCC may use.
fn mapper_lines(unit: &Unit, bmis: &HeaderUnits) -> Result<String> {
    let directory = paths::current_dir();
    let imported = unit.imports.iter().filter(|import| import.is_header()).map(Import::target);
    let own = unit.provides().filter(|_| unit.kind == Kind::Header);
    let plain = |header| gcc::plain_header_names(&directory, header).map(|name| (header, name));

    let mut names: BTreeSet<(&str, String)> = imported.chain(own).flat_map(plain).collect();
    names.extend(gcc::header_names(unit));
    let line = |(header, name): &(&str, String)| {
        Some(mapper_line(name, &paths::show(bmis.get(*header)?), &directory))
    };
    names.iter().filter_map(line).collect()
}
