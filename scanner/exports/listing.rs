//! Exports that have been listed already: by a compiler, or by an earlier run whose output was saved.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Export, qualify};
use crate::graph::UnitId;
use crate::util::Map;

pub(crate) type Listings = Map<UnitId, Listing>;

/// The exports of one unit.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub(crate) shown: Vec<Export>,
    /// The same with the details that `diff` compares, if those are known.
    pub(crate) compared: Option<Vec<Export>>,
    /// Their qualified names.
    pub(crate) inline_namespaces: BTreeSet<String>,
    /// It was read from an IFC.
    pub(super) is_of_msvc: bool,
    /// It was saved without the members of its classes.
    pub(super) lacks_members: bool,
    /// The units whose names are placeholders in `compared`.
    pub(super) unresolved: Vec<String>,
}

impl Listing {
    pub(crate) fn new(
        shown: Vec<Export>,
        compared: Option<Vec<Export>>,
        inline_namespaces: BTreeSet<String>,
    ) -> Self {
        Self { shown, compared, inline_namespaces, ..Self::default() }
    }

    /// A namespace's name without the inline namespaces in it, as users write it.
    pub(crate) fn short_scope(&self, scope: &str) -> String {
        let mut outer = String::new();
        let is_kept = |name: &&str| {
            outer = qualify(&outer, name);
            !self.inline_namespaces.contains(&outer)
        };
        scope.split("::").filter(is_kept).collect::<Vec<_>>().join("::")
    }

    pub(crate) fn short_name(&self, export: &Export) -> String {
        qualify(&self.short_scope(&export.scope), &export.name)
    }
}
