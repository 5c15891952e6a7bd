//! The findings that a project has chosen to live with.

use std::path::Path;

use globset::GlobMatcher;

use crate::build_model::Build;
use crate::diagnostic::{Code, Diagnostic};
use crate::unit::{Unit, is_header_name};
use crate::util::{Map, paths};

/// One code that is accepted for the modules whose names match.
#[derive(Debug, Clone)]
pub(crate) struct Acceptance {
    pub(crate) code: Code,
    pub(crate) module: GlobMatcher,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Exceptions {
    /// The modules that come from elsewhere, and so need no provider among the inputs.
    pub(crate) external: Vec<GlobMatcher>,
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
            let unit = by_path.get(&*diagnostic.path);
            let own = unit.map(|unit| unit.name.as_deref().map_or(unit.place(), Into::into));
            let concerns = |pattern: &GlobMatcher| {
                own.as_deref().into_iter().chain(import).any(|name| names(pattern, name))
            };
            let is_accepted =
                self.accepted.iter().any(|entry| entry.code == diagnostic.code && concerns(&entry.module));
            !is_external && !is_accepted
        });
    }
}

/// Whether a pattern matches a name. A module's name covers its partitions, and a file's name its path.
fn names(pattern: &GlobMatcher, name: &str) -> bool {
    let short =
        if is_header_name(name) { paths::last_name(name) } else { name.split(':').next().unwrap_or(name) };
    pattern.is_match(name) || pattern.is_match(short)
}
