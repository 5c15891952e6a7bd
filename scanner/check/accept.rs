//! The findings that a project has chosen to live with.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::build_model::Build;
use crate::diagnostic::{Code, Diagnostic, Subject};
use crate::unit::{Unit, is_header_name};
use crate::util::glob::Glob;
use crate::util::{Map, paths};

/// One code that is accepted for the findings that match each of the patterns.
#[derive(Debug, Clone)]
pub(crate) struct Acceptance {
    pub(crate) code: Code,
    pub(crate) module: Option<Glob>,
    pub(crate) header: Option<Glob>,
    pub(crate) macro_name: Option<Glob>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Exceptions {
    /// The modules that come from elsewhere, and so need no provider among the inputs.
    pub(crate) external: Vec<Glob>,
    pub(crate) accepted: Vec<Acceptance>,
}

impl Exceptions {
    /// Removes the diagnostics that an exception covers.
    pub(super) fn apply(&self, diagnostics: &mut Vec<Diagnostic>, build: &Build<'_>) {
        if self.external.is_empty() && self.accepted.is_empty() {
            return;
        }
        let leftovers = build.leftovers.iter().map(|&(bmi, _)| bmi);
        let units = build.nodes.units().iter().chain(build.bmis().units()).chain(leftovers);
        let by_path: Map<&Path, &Unit> = units.map(|unit| (&*unit.path, unit)).collect();

        diagnostics.retain(|diagnostic| {
            let import = diagnostic.import.as_deref();
            let is_external = diagnostic.code == Code::MissingImport
                && import.is_some_and(|name| self.external.iter().any(|pattern| names(pattern, name)));

            // A finding about an import concerns both of its sides.
            let mut units = vec![&*diagnostic.path];
            let (mut headers, mut macros) = (Vec::new(), Vec::new());
            for subject in &diagnostic.subjects {
                match subject {
                    Subject::Unit(path) => units.push(path),
                    Subject::Header(path) => headers.push(path),
                    Subject::Macro(name) => macros.push(name),
                }
            }
            let units = units.iter().filter_map(|path| by_path.get(path));
            let modules = units.map(|unit| unit.name.as_deref().map_or(unit.place(), Into::into));
            let modules: Vec<Cow<'_, str>> = modules.chain(import.map(Cow::from)).collect();

            let is_accepted = self.accepted.iter().any(|entry| {
                entry.code == diagnostic.code
                    && entry.module.iter().all(|pattern| modules.iter().any(|name| names(pattern, name)))
                    && entry
                        .header
                        .iter()
                        .all(|pattern| headers.iter().any(|path| names_header(pattern, path)))
                    && entry.macro_name.iter().all(|pattern| macros.iter().any(|name| pattern.is_match(name)))
            });
            !is_external && !is_accepted
        });
    }
}

/// Whether a pattern matches a name. A module's name covers its partitions, and a file's name its path.
fn names(pattern: &Glob, name: &str) -> bool {
    let short =
        if is_header_name(name) { paths::last_name(name) } else { name.split(':').next().unwrap_or(name) };
    pattern.is_match(name) || pattern.is_match(short)
}

/// Whether a pattern matches any end of a header's path, so that it can be written as in an `#include`.
fn names_header(pattern: &Glob, path: &Path) -> bool {
    let names: Vec<_> = path.iter().collect();
    (0..names.len()).any(|start| pattern.is_match(names[start..].iter().collect::<PathBuf>()))
}
