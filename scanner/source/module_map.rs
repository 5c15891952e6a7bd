//! Clang's module maps, as far as they say which module a header belongs to.
//!
//! Under C++20, Clang turns the `#include` of such a header into an import of the module. Its manual advises this
//! for old code that is to use a named module.

use std::path::{Path, PathBuf};

use super::code_lines;
use crate::command::flags::Flags;
use crate::compiler::clang;
use crate::util::{Map, files, paths};

/// Maps may name each other.
const MAX_FILES: usize = 10_000;

/// All the maps of one command.
#[derive(Default)]
pub(crate) struct ModuleMaps {
    pub(crate) files: Vec<PathBuf>,
    /// By the real path of a header or of an umbrella folder: its module, or none if it is always read as text.
    owners: Map<PathBuf, Option<String>>,
}

impl ModuleMaps {
    /// The maps that `flags` name, if they give any header to another module than the source's own.
    pub(crate) fn of(flags: &Flags) -> Option<Self> {
        let mut maps = Self::default();
        let named = clang::named_module_maps(&flags.args);
        let mut pending: Vec<PathBuf> =
            named.map(|file| paths::resolve(&flags.directory, Path::new(file))).collect();
        while let Some(file) = pending.pop().filter(|_| maps.files.len() < MAX_FILES) {
            if maps.files.contains(&file) {
                continue;
            }
            // Clang itself reports a map that can't be read.
            let text =
                files::read_regular_text(&file).filter(|text| !text.starts_with(clang::HEADER_UNIT_MAP_MARK));
            if let Some(text) = text {
                pending.extend(maps.add(
                    &tokens(text),
                    paths::dir_of(&file),
                    clang::own_module_name(&flags.args),
                ));
                maps.files.push(file);
            }
        }
        maps.owners.values().any(Option::is_some).then_some(maps)
    }

    /// The module that an `#include` of `header` imports.
    pub(crate) fn module_of(&self, header: &Path) -> Option<&str> {
        paths::canonical(header).ok()?.ancestors().find_map(|path| self.owners.get(path))?.as_deref()
    }

    /// Takes the declarations of a map in `dir`, and returns the further maps that it names.
    fn add(&mut self, tokens: &[String], dir: &Path, own_module: Option<&str>) -> Vec<PathBuf> {
        let mut further = Vec::new();
        let mut module = "";
        let mut depth = 0usize;
        for (index, token) in tokens.iter().enumerate() {
            let before = |distance: usize| index.checked_sub(distance).map_or("", |at| tokens[at].as_str());
            match (token.as_str(), token.strip_prefix('"')) {
                ("{", _) => depth += 1,
                ("}", _) => depth = depth.saturating_sub(1),
                // The headers of a submodule load the BMI of the module around it.
                (name, _) if depth == 0 && before(1) == "module" => module = name.trim_start_matches('"'),
                (_, Some(file)) if before(3) == "extern" => {
                    further.push(paths::resolve(dir, Path::new(file)))
                }
                (_, Some(file)) if matches!(before(1), "header" | "umbrella") => {
                    let is_text = matches!(before(2), "textual" | "exclude") || Some(module) == own_module;
                    if let Ok(path) = paths::canonical(&dir.join(file)) {
                        self.owners.entry(path).or_insert_with(|| (!is_text).then(|| module.to_owned()));
                    }
                }
                _ => {}
            }
        }
        further
    }
}

/// The words, braces and strings of a map. A string keeps only its opening quote.
fn tokens(text: String) -> Vec<String> {
    let mut tokens = Vec::new();
    for line in code_lines(text.into_bytes()) {
        let line = String::from_utf8_lossy(&line);
        for (index, part) in line.split('"').enumerate() {
            if index % 2 == 1 {
                tokens.push(format!("\"{}", part.replace(r"\\", r"\")));
            } else {
                let spaced = part.replace('{', " { ").replace('}', " } ").replace('[', " [");
                tokens.extend(spaced.split_whitespace().map(str::to_owned));
            }
        }
    }
    tokens
}
