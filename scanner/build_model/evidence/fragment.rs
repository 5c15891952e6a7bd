//! The Make fragments that modscan wrote, which list every source of their build.

use std::path::{Path, PathBuf};

use super::depfile;
use crate::util::{files, paths};

/// One compilation of a fragment. Its paths start from the folder in which Make runs.
pub(crate) struct MakeRule {
    pub(crate) fragment: PathBuf,
    pub(crate) object: String,
    pub(crate) source: String,
}

/// The rules of the fragments among `found`.
pub(in crate::build_model) fn rules(found: &[PathBuf]) -> Vec<MakeRule> {
    let mut rules = Vec::new();
    for path in found.iter().filter(|path| paths::extension(path) == "mk") {
        // A fragment that was cut short lacks sources, and their BMIs would seem left over.
        let is_whole = |text: &String| {
            text.contains("MODSCAN_OBJECTS :=") && text.trim_end().ends_with(":= $(MODSCAN_GOAL)")
        };
        let Some(text) = files::read_text(path).ok().filter(is_whole) else { continue };

        for rule in depfile::parse(&text) {
            let source = &rule.prerequisites[0];
            if let Some(object) = rule.targets.iter().find(|target| depfile::is_compile_output(target))
                && Path::new(source).extension().is_some()
            {
                rules.push(MakeRule {
                    fragment: path.clone(),
                    object: object.clone(),
                    source: source.clone(),
                });
            }
        }
    }
    rules
}
