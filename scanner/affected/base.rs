//! `--base`: compares the commands with those of an earlier compile database, which may be that of another checkout.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, cmake_target_name, project_root};
use crate::command::Command;
use crate::graph::UnitId;
use crate::util::{Map, Set, files, paths};

pub(crate) struct Base {
    commands: Vec<Arc<Command>>,
    written: Option<SystemTime>,
    /// Its folders of sources and of the build, each with today's. The longer comes first.
    moves: Vec<(String, String)>,
}

impl Base {
    /// `commands` are those of the file `database`.
    pub(crate) fn new(database: &Path, commands: Vec<Arc<Command>>, build: &Build<'_>) -> Self {
        // A command's twin is taken to be one that makes an object of the same name from a source of the same name.
        let key = |command: &Command| {
            (
                paths::last_name(&command.object_file()).to_owned(),
                paths::last_name(&command.source).to_owned(),
            )
        };
        let today: Map<_, &Command> =
            build.scanned.commands.iter().map(|command| (key(command), &**command)).collect();
        let twins = || commands.iter().filter_map(|old| Some((&**old, *today.get(&key(old))?)));

        let of_builds =
            usual_move(twins().map(|(old, new)| (old.flags.directory.clone(), new.flags.directory.clone())));
        let of_sources = usual_move(twins().map(|(old, new)| (old.source_path(), new.source_path())));
        let mut moves: Vec<(String, String)> = of_builds.into_iter().chain(of_sources).collect();
        moves.sort_by_key(|(old, _)| Reverse(old.len()));
        Self { commands, written: files::modified(database), moves }
    }

    /// `text` with today's folders in place of the old ones.
    fn moved(&self, text: &str) -> String {
        let is_whole = |at: usize, old: &str| {
            text[at + old.len()..].chars().next().is_none_or(|next| "/\\\"'=,;".contains(next))
        };
        let first = |(old, new): &'_ (String, String)| {
            let (at, _) = text.match_indices(&**old).find(|&(at, _)| is_whole(at, old))?;
            Some((at, old.len(), new.clone()))
        };
        match self.moves.iter().filter_map(first).min_by_key(|&(at, ..)| at) {
            Some((at, length, new)) => format!("{}{new}{}", &text[..at], self.moved(&text[at + length..])),
            None => text.to_owned(),
        }
    }

    /// The nodes whose commands are new or differ.
    pub(super) fn changed_nodes(&self, build: &Build<'_>) -> Vec<UnitId> {
        let old: Set<Vec<String>> = self
            .commands
            .iter()
            .map(|command| words(command).iter().map(|word| self.moved(word)).collect())
            .collect();
        let is_changed = |&node: &UnitId| {
            build
                .nodes
                .unit(node)
                .command
                .as_ref()
                .is_some_and(|command| !command.is_implied() && !old.contains(&words(command)))
        };
        build.nodes.ids().filter(is_changed).collect()
    }

    /// The CMake targets that have lost a source.
    pub(super) fn shrunk_targets(&self, build: &Build<'_>) -> Set<String> {
        let objects: Set<String> =
            build.scanned.commands.iter().map(|command| command.object_file()).collect();
        let gone = self
            .commands
            .iter()
            .filter(|command| !command.modules.is_bmi_only)
            .map(|command| self.moved(&command.object_file()));
        gone.filter(|object| !objects.contains(object))
            .filter_map(|object| cmake_target_name(object.as_ref()))
            .collect()
    }

    /// The sources and headers that configuring has put into the build folder, and that are not known to be as they were. No
    /// command shows a new `config.h`, or a new version of a fetched library.
    pub(super) fn changed_generated_files(&self, build: &Build<'_>, locator: &Locator<'_>) -> Vec<PathBuf> {
        let root = project_root(build);
        let dirs: Set<&Path> = build
            .scanned
            .commands
            .iter()
            .map(|command| &*command.flags.directory)
            .filter(|dir| !root.starts_with(dir))
            .collect();
        let read = build
            .nodes
            .units()
            .iter()
            .flat_map(|unit| unit.headers.iter().map(|header| &**header).chain([unit.path()]));
        let read = read.collect::<Set<&Path>>().into_iter().map(paths::absolute);

        let is_changed = |file: &PathBuf| {
            let earlier = self
                .moves
                .iter()
                .filter(|(old, new)| old != new)
                .find_map(|(old, new)| Some(Path::new(old).join(file.strip_prefix(new).ok()?)));
            match earlier.and_then(|earlier| files::read(&earlier).ok()) {
                Some(content) => !files::holds(file, &content),
                None => files::modified(file) > self.written,
            }
        };
        let is_configured = |file: &PathBuf| {
            file.ancestors().any(|dir| dirs.contains(dir))
                && build.ninja_maker(&locator.in_real_dir(file)).is_none()
        };
        read.filter(is_configured).filter(is_changed).collect()
    }
}

/// All of a command that decides on its result.
fn words(command: &Command) -> Vec<String> {
    let mut words: Vec<String> = command.flags.line().map(str::to_owned).collect();
    words.extend([
        paths::show(&command.source_path()).into_owned(),
        command.object_file(),
        command.flags.language.clone(),
    ]);
    // A module map is written during the build, from the sources.
    if command.modules.generated_map.is_none() {
        words.extend(command.modules.references.iter().map(|(name, bmi)| format!("{name}={bmi}")));
        words.extend(command.modules.dirs.iter().chain(&command.modules.output).cloned());
    }
    words
}

/// What is left most often of two paths without the end that they share.
fn usual_move(pairs: impl Iterator<Item = (PathBuf, PathBuf)>) -> Option<(String, String)> {
    let mut counts: Map<(String, String), usize> = Map::default();
    for (mut old, mut new) in pairs {
        while old != new
            && old.file_name().is_some()
            && old.file_name() == new.file_name()
            && old.pop()
            && new.pop()
        {}
        let pair = if old == new {
            Default::default()
        } else {
            (paths::show(&old).into_owned(), paths::show(&new).into_owned())
        };
        *counts.entry(pair).or_default() += 1;
    }
    let (usual, _) = counts.into_iter().max_by(|a, b| (a.1, &b.0).cmp(&(b.1, &a.0)))?;
    Some(usual).filter(|(old, _)| !old.is_empty())
}
