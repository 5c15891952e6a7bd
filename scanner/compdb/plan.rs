//! The BMIs that the editor needs, where each unit finds them, and the commands that follow from that.
//!
//! Units whose flags Clang accepts across an import form a *class*. Each class has a folder of BMIs, which
//! its units search with `-fprebuilt-module-path`, so an import that is typed later resolves too.

use std::ops::Index;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::preamble_header::PreambleHeader;
use super::translate::Translated;
use crate::command::Command;
use crate::command::flags::{Flags, Role};
use crate::diagnostic::Diagnostic;
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// A step's place in its plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct StepId(pub(super) usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ClassId(pub(super) usize);

/// One source with one set of flags.
pub(super) struct Step {
    pub(super) command: Arc<Command>,
    pub(super) flags: Arc<Translated>,
    pub(super) class: ClassId,
    /// It is one of the project's commands, and so has an entry in the database.
    pub(super) is_listed: bool,
    /// The project's step that this one repeats for another class, or else itself.
    pub(super) original: StepId,
    /// The name of the module or the path of the header that it provides.
    pub(super) provides: Option<String>,
    /// The name in `import <NAME>;`. A system header must be found by searching, or its `#include_next`
    /// would find it again.
    pub(super) angled_name: Option<String>,
    /// What the scan found, unless it failed.
    pub(super) unit: Option<Unit>,
    pub(super) imports: Vec<StepId>,
    pub(super) bmi: Option<PathBuf>,
    pub(super) preamble_header: Option<PreambleHeader>,
}

impl Step {
    pub(super) fn is_header(&self) -> bool {
        self.command.flags.role != Role::Source
    }

    /// The module map that declares a header unit. See [`Plan::module_map`].
    pub(super) fn module_map_path(&self) -> Option<PathBuf> {
        self.bmi.as_ref().filter(|_| self.is_header()).map(|bmi| bmi.with_extension("modulemap"))
    }
}

/// Units that can import each other's BMIs.
pub(super) struct Class {
    /// The flags of its first unit.
    pub(super) flags: Arc<Translated>,
    pub(super) parsed: Arc<Flags>,
    pub(super) dir: PathBuf,
}

/// All the steps of a project, as the editor's Clang compiles them.
#[derive(Default)]
pub(crate) struct Plan {
    pub(super) steps: Vec<Step>,
    pub(super) classes: Vec<Class>,
    /// The folder that holds those of the classes.
    pub(super) dir: PathBuf,
    /// Why sources could not be scanned.
    pub(crate) failures: Vec<Diagnostic>,
    /// The sources that clangd can't read, since their preambles lead to imports and they can't be
    /// given a [`PreambleHeader`].
    pub(crate) unreadable: Vec<PathBuf>,
    /// Some name has two providers in one class.
    pub(super) has_rivals: bool,
}

impl Index<StepId> for Plan {
    type Output = Step;

    fn index(&self, id: StepId) -> &Step {
        &self.steps[id.0]
    }
}

/// A short name that stays the same from run to run.
pub(super) fn tag(words: &[impl AsRef<str>]) -> String {
    let text: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    format!("{:012x}", xxh3_64(text.join("\0").as_bytes()) >> 16)
}

impl Plan {
    pub(super) fn ids(&self) -> impl Iterator<Item = StepId> + use<> {
        (0..self.steps.len()).map(StepId)
    }

    /// A BMI lies in its class's folder. Where that would hold two of one name, each gets a folder of its own.
    pub(super) fn place_bmis(&mut self) {
        let mut counts: Map<(ClassId, Option<String>), usize> = Map::default();
        for step in &self.steps {
            *counts.entry((step.class, step.provides.clone())).or_default() += 1;
        }

        for step in &mut self.steps {
            let Some(name) = &step.provides else { continue };
            let mut dir = self.classes[step.class.0].dir.clone();
            if counts[&(step.class, step.provides.clone())] > 1 {
                let source = paths::show(&step.command.source_path()).into_owned();
                dir.push(tag(&[step.flags.words(), vec![source, step.command.object_file()]].concat()));
                self.has_rivals = true;
            }
            let stem =
                if step.is_header() { format!("header_{}", tag(&[name])) } else { name.replace(':', "-") };
            step.bmi = Some(dir.join(format!("{stem}.pcm")));
        }
    }

    /// The files other than BMIs that the database names, each with its content.
    pub(super) fn generated_files(&self) -> impl Iterator<Item = (PathBuf, Vec<u8>)> {
        let maps = self.ids().filter_map(|id| self.module_map(id)).map(|(path, text)| (path, text.into()));
        maps.chain(self.steps.iter().flat_map(|step| &step.preamble_header).flat_map(PreambleHeader::files))
    }

    /// The module map that ties a header to the name of its header unit. With it Clang loads the BMI only
    /// at the `import`. The usual `-fmodule-file=BMI` loads it at once, and that crashes clangd.
    fn module_map(&self, id: StepId) -> Option<(PathBuf, String)> {
        let path = self[id].module_map_path()?;
        let header = self[id].provides.as_ref()?.replace('\\', r"\\").replace('"', "\\\"");
        let text =
            format!("module {} {{\n  header \"{header}\"\n  export *\n}}\n", path.file_stem()?.display());
        Some((path, text))
    }

    /// The arguments of a step's entry in the database.
    pub(super) fn editor_words(&self, id: StepId) -> Vec<String> {
        let step = &self[id];
        let language = if step.provides.is_some() { "c++-module" } else { &step.command.flags.language };

        let mut words = [step.flags.words(), step.flags.warnings.clone()].concat();
        if step.provides.as_ref().is_some_and(|name| name.split('.').next() == Some("std")) {
            words.push("-Wno-reserved-module-identifier".to_owned());
        }
        if step.imports.iter().any(|&import| self[import].is_header()) {
            words.push("-Wno-experimental-header-units".to_owned());
        }
        words.extend(step.preamble_header.iter().flat_map(PreambleHeader::words));
        self.finish(id, words, vec!["-c".to_owned()], language, &step.command.source_path())
    }

    /// The command that builds a step's BMI.
    pub(super) fn build_words(&self, id: StepId, bmi: &Path) -> Vec<String> {
        let step = &self[id];
        let mut words = step.flags.words();
        words.push("-w".to_owned());
        let mut options = vec!["--precompile".to_owned(), "-o".to_owned(), paths::show(bmi).into_owned()];

        if step.is_header() {
            options.push(format!("-fmodule-name={}", bmi.file_stem().unwrap_or_default().display()));
        }
        match &step.angled_name {
            Some(name) => self.finish(id, words, options, "c++-system-header", Path::new(name)),
            None => {
                let language = if step.is_header() { "c++-header-unit-header" } else { "c++-module" };
                self.finish(id, words, options, language, &step.command.source_path())
            }
        }
    }

    /// Adds to `words` the way to the step's imports, `options` in the syntax of Clang's own driver, and the input.
    fn finish(
        &self,
        id: StepId,
        mut words: Vec<String>,
        options: Vec<String>,
        language: &str,
        input: &Path,
    ) -> Vec<String> {
        let step = &self[id];
        let maps = step.imports.iter().filter_map(|&import| self[import].module_map_path());
        let maps = maps.map(|map| format!("-fmodule-map-file={}", paths::show(&map)));
        let dirs = self
            .search_path(id)
            .into_iter()
            .map(|dir| format!("-fprebuilt-module-path={}", paths::show(dir)));

        let prefix = if step.flags.is_cl() { "/clang:" } else { "" };
        let handed = |option: String| if option == "-c" { option } else { format!("{prefix}{option}") };
        words.extend(dirs.chain(maps).chain(options).map(handed));
        words.extend(["-x", language].map(str::to_owned));
        // clang-cl would take a path that starts with a slash for an option.
        words.extend(step.flags.is_cl().then(|| "--".to_owned()));
        words.push(paths::show(input).into_owned());
        words
    }

    /// The folders of all BMIs that a step imports, directly or not. Its class's own comes last.
    fn search_path(&self, id: StepId) -> Vec<&Path> {
        if !self[id].command.flags.language.ends_with("++") {
            return Vec::new();
        }
        let shared = &*self.classes[self[id].class.0].dir;

        let mut dirs = Vec::new();
        let mut seen = Set::default();
        let mut pending = if self.has_rivals { self[id].imports.clone() } else { Vec::new() };
        while let Some(import) = pending.pop() {
            if seen.insert(import) {
                dirs.extend(self[import].bmi.as_deref().map(paths::dir_of).filter(|&dir| dir != shared));
                pending.extend(&self[import].imports);
            }
        }
        dirs.push(shared);
        dirs
    }
}
