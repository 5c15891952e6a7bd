//! The commands of the editor's plan: those for the database, and those that build the BMIs.

use std::path::{Path, PathBuf};

use super::preamble_header::PreambleHeader;
use super::project::{Project, Step};
use crate::compiler::{clang, gnu};
use crate::plan::StepId;
use crate::unit::is_standard_module;
use crate::util::paths;

/// The name by which Clang knows a step's header unit.
fn header_unit_name(step: &Step) -> String {
    step.output.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The path of the module map that ties a step's header to the name of its header unit. With it Clang loads the
/// BMI only at the `import`. The usual flag for a header unit loads it at once, and that crashes clangd.
fn header_map_path(step: &Step) -> Option<PathBuf> {
    (step.is_header_unit() && step.provides.is_some()).then(|| step.output.with_extension("modulemap"))
}

impl Project {
    /// The files other than BMIs that the database names, each with its content.
    pub(super) fn generated_files(&self) -> impl Iterator<Item = (PathBuf, Vec<u8>)> {
        let steps = self.plan.steps.iter();
        let maps = steps.clone().filter_map(|step| {
            let path = header_map_path(step)?;
            Some((path, clang::header_module_map(&header_unit_name(step), step.provides.as_ref()?).into()))
        });
        maps.chain(steps.flat_map(|step| &step.details.preamble_header).flat_map(PreambleHeader::files))
    }

    /// The arguments of a step's entry in the database.
    pub(super) fn editor_words(&self, id: StepId) -> Vec<String> {
        let step = &self.plan[id];
        let language =
            if step.provides.is_some() { clang::MODULE_LANGUAGE } else { &step.command.flags.language };

        let mut words = [step.details.flags.words(), step.details.flags.warnings.clone()].concat();
        if step.provides.as_deref().is_some_and(is_standard_module) {
            words.push("-Wno-reserved-module-identifier".to_owned());
        }
        if step.imports_header_unit() {
            words.push("-Wno-experimental-header-units".to_owned());
        }
        words.extend(step.details.preamble_header.iter().flat_map(PreambleHeader::words));
        self.finish(id, words, vec!["-c".to_owned()], language, &step.command.source_path())
    }

    /// The command that builds a step's BMI.
    pub(super) fn build_words(&self, id: StepId) -> Vec<String> {
        let step = &self.plan[id];
        let mut words = step.details.flags.words();
        words.push("-w".to_owned());

        let mut options = [clang::PRECOMPILE, "-o", &paths::show(&step.output)].map(str::to_owned).to_vec();
        if step.is_header_unit() {
            options.push(clang::module_name_flag(&header_unit_name(step)));
        }
        match &step.details.angled_name {
            Some(name) => self.finish(id, words, options, gnu::SYSTEM_HEADER, Path::new(name)),
            None => {
                let language = if step.is_header_unit() { gnu::HEADER_UNIT } else { clang::MODULE_LANGUAGE };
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
        let step = &self.plan[id];
        let maps = step.imported_steps().filter_map(|import| header_map_path(&self.plan[import]));
        let maps = maps.map(|map| clang::header_module_map_flag(&paths::show(&map)));
        let dirs = self.search_path(id).into_iter().map(|dir| clang::search_dir_flag(&paths::show(dir)));

        let is_cl = step.details.flags.is_cl();
        let handed =
            |option: String| if is_cl && option != "-c" { format!("/clang:{option}") } else { option };
        words.extend(dirs.chain(maps).chain(options).map(handed));
        words.extend(["-x", language].map(str::to_owned));
        // clang-cl would take a path that starts with a slash for an option.
        words.extend(is_cl.then(|| "--".to_owned()));
        words.push(paths::show(input).into_owned());
        words
    }
}
