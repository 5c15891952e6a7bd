//! Sources that lie outside the folder in which Make runs, such as those of an installed package.
//!
//! Their objects go into the project. Makefiles find a source from its object's name, as in `%.o: %`, so the source
//! gets an alias that fits its object, and a `vpath` leads Make from the alias to the source.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::names::escape;
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::plan::objects::{self, Alias};
use crate::settings::Format;
use crate::unit::Unit;
use crate::util::quoting::Quoting;
use crate::util::{Map, Set, paths};

/// The aliases of the outside sources whose objects no command has named.
pub(super) struct Outside {
    aliases: Map<UnitId, Alias>,
}

impl Outside {
    pub(super) fn new(build: &Build<'_>, locator: &Locator<'_>) -> Result<Self> {
        let is_unnamed = |unit: &Unit| {
            unit.format == Format::Source
                && !unit.is_implied()
                && (build.scanned.has_template || unit.command.is_none())
        };

        let mut aliases = Map::default();
        let mut taken: Set<PathBuf> = Set::default();
        for id in build.nodes.ids().filter(|&id| is_unnamed(build.nodes.unit(id))) {
            let source = &build.nodes.unit(id).path;
            let candidates = objects::aliases(locator.real_here(), &locator.in_real_dir(source));
            if candidates.is_empty() {
                continue;
            }

            let is_free = |alias: &Alias| {
                let is_inside = locator.real(&alias.name).starts_with(locator.real_here());
                is_inside && !alias.name.exists() && !taken.contains(&alias.name)
            };
            let Some(alias) = candidates.into_iter().find(is_free) else {
                let cause =
                    "lies outside the project, where another file has each name that its object could take";
                return Err(Error::in_file(source, cause));
            };
            taken.insert(alias.name.clone());
            aliases.insert(id, alias);
        }
        Ok(Self { aliases })
    }

    pub(super) fn object_of(&self, id: UnitId) -> Option<String> {
        Some(format!("{}.o", paths::show(&self.aliases.get(&id)?.name)))
    }

    /// The lines that lead Make to a unit's source, and that have it make the folder of `target` first.
    pub(super) fn rules_for(&self, id: UnitId, target: &str) -> Result<String> {
        let Some(alias) = self.aliases.get(&id) else { return Ok(String::new()) };

        // A pattern can't hold a space, so a wildcard stands for all up to the last.
        let name = paths::show(&alias.name);
        let pattern = match name.rsplit_once(' ') {
            Some((_, tail)) => format!("%{}", tail.replace('$', "$$").replace('#', "\\#")),
            None => name.replace('$', "$$").replace('#', "\\#"),
        };
        let mut text = format!("vpath {pattern} {}\n", paths::show(&alias.base));
        if let Some(dir) = folder_of(alias) {
            text += &format!("{target}: | {}\n", folder_target(dir)?);
        }
        Ok(text)
    }

    /// The rules that make the objects' folders.
    pub(super) fn folder_rules(&self) -> Result<String> {
        let dirs: BTreeSet<&Path> = self.aliases.values().filter_map(folder_of).collect();
        let rule = |dir: &Path| {
            let quoted = Quoting::Shell.quote(&format!("./{}", paths::show(dir))).replace('$', "$$");
            Ok(format!("\n{}:\n\t@mkdir -p {quoted}\n", folder_target(dir)?))
        };
        dirs.into_iter().map(rule).collect()
    }
}

fn folder_of(alias: &Alias) -> Option<&Path> {
    alias.name.parent().filter(|dir| !dir.as_os_str().is_empty())
}

/// The `/.` keeps the name apart from any target of the user's, such as `lib`.
fn folder_target(dir: &Path) -> Result<String> {
    escape(&format!("{}/.", paths::show(dir)), &[])
}
