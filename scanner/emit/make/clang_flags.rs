//! The value of `MODSCAN_CLANG_FLAGS` for each object.
//!
//! Clang must be told of every indirect import. Written out for each importer, that would take gigabytes for a
//! module with many partitions. So the fragment names each module's flag and its direct imports once, and Make
//! gathers the rest when it runs a recipe.

use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::Fragment;
use crate::compiler::{ModuleMap, OwnBmi, clang};
use crate::graph::UnitId;
use crate::util::quoting::Quoting;

/// `MODSCAN_REACH` is a breadth-first search. Its arguments are the modules to visit, and those already visited.
pub(super) const FUNCTIONS: &str = "
# The flags for some modules and for all that they import.
MODSCAN_REACH = $(if $1,$(call MODSCAN_REACH,$(filter-out $1 $2,$(sort $(foreach m,$1,$(MODSCAN_IMPORTS_$m)))),$1 $2),$2)
MODSCAN_FLAGS_FOR = $(foreach m,$(sort $(call MODSCAN_REACH,$1,)),$(MODSCAN_FLAG_$m))
";

/// Words for a shell, as the value of a variable.
pub(super) fn value<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    Quoting::Shell.join(words).replace('$', "$$").replace('#', "\\#")
}

impl Fragment<'_> {
    /// The word that stands for a module in the names of variables. One Makefile may include several fragments, so
    /// it depends on the BMI and on no position in this one.
    fn key(&self, id: UnitId) -> Option<String> {
        let name = self.graph.unit(id).provides()?;
        let plain: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '.' }).collect();
        Some(format!("{plain}-{:016x}", xxh3_64(self.bmi_of(id)?.as_bytes())))
    }

    fn imported_keys(&self, id: UnitId) -> String {
        let named = self.graph.resolved(id).filter(|(import, _)| !import.is_header());
        named.filter_map(|(_, provider)| self.key(provider)).collect::<Vec<_>>().join(" ")
    }

    /// The variables of a unit that others import.
    pub(super) fn module_variables(&self, id: UnitId) -> Option<String> {
        self.graph.importers(id).next()?;
        let key = self.key(id)?;
        let flag = value([clang::module_flag(self.graph.unit(id).provides()?, &self.bmi_of(id)?)]);

        let mut text = format!("MODSCAN_FLAG_{key} := {flag}\n");
        let imports = self.imported_keys(id);
        if !imports.is_empty() {
            text += &format!("MODSCAN_IMPORTS_{key} := {imports}\n");
        }
        Some(text)
    }

    /// The text that expands to a unit's module flags.
    pub(super) fn clang_flags(&self, id: UnitId) -> String {
        let bmi = self.bmi_of(id);
        let own = self.graph.unit(id).provided().zip(bmi.as_deref());
        let own =
            own.map(|(module, bmi)| OwnBmi { module, bmi, is_main_output: bmi == self.objects[id.index()] });
        let map = ModuleMap { directory: Path::new(""), own, imports: Vec::new(), search_dir: None };
        let mut parts = vec![value(clang::map_flags(&map).concat())];

        let imports = self.imported_keys(id);
        if !imports.is_empty() {
            parts.push(format!("$(call MODSCAN_FLAGS_FOR,{imports})"));
        }

        // Of two flags for one name the last counts, and that must be the unit's own import.
        let rivals = self.graph.resolved(id).filter(|(import, _)| self.rival_names.contains(import.name()));
        parts.extend(
            rivals.filter_map(|(_, provider)| Some(format!("$(MODSCAN_FLAG_{})", self.key(provider)?))),
        );

        parts.retain(|part| !part.is_empty());
        parts.join(" ")
    }
}
