//! Which units must be built again when files change.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::path_map::{FileLookup, Locator};
use crate::graph::{Graph, Order, UnitId};
use crate::unit::Unit;
use crate::util::{Set, paths};

/// The units that are, or were built from, one of `changed`, and all their importers, in the order
/// of building.
pub(crate) fn affected(graph: &Graph<'_>, changed: &[PathBuf], locator: &Locator<'_>) -> Vec<UnitId> {
    let changed = Changed::new(changed, locator);
    let touched: Vec<bool> = graph.units().par_iter().map(|unit| changed.touches(unit)).collect();
    let starts: Vec<UnitId> = graph.ids().filter(|id| touched[id.index()]).collect();
    let mut ids: Vec<UnitId> = graph.with_importers(&starts).collect();
    Order::new(graph).sort(&mut ids);
    ids
}

struct Changed<'a> {
    locator: &'a Locator<'a>,
    /// Lower-case file names, which rule out most files without a look at the disk.
    names: Set<String>,
    files: Set<PathBuf>,
    /// The paths as given, folded, for recorded paths that lead nowhere on this machine.
    tails: Vec<String>,
}

impl<'a> Changed<'a> {
    fn new(changed: &[PathBuf], locator: &'a Locator<'a>) -> Self {
        let files: Set<PathBuf> = changed.iter().map(|path| real(&locator.here, path)).collect();
        Self {
            locator,
            names: changed.iter().chain(&files).map(|path| file_name(&paths::show(path))).collect(),
            files,
            tails: changed.iter().map(|path| paths::fold(&paths::show(path))).collect(),
        }
    }

    fn is_file(&self, path: &Path) -> bool {
        self.names.contains(&file_name(&paths::show(path)))
            && self.files.contains(&real(&self.locator.here, path))
    }

    fn touches(&self, unit: &Unit) -> bool {
        if self.is_file(&unit.path) || unit.headers.iter().any(|header| self.is_file(header)) {
            return true;
        }
        let mut candidates =
            unit.inputs.iter().filter(|input| self.names.contains(&file_name(&input.path))).peekable();
        if candidates.peek().is_none() {
            return false;
        }
        let location = self.locator.location(unit);
        let is_located = self.locator.find(&location, &unit.inputs[0].path) != FileLookup::Elsewhere;
        candidates.any(|input| match self.locator.find(&location, &input.path) {
            FileLookup::At(path) | FileLookup::Gone(path) if self.is_file(&path) => true,
            _ => {
                let recorded = paths::fold(&input.path);
                self.tails
                    .iter()
                    .any(|tail| *tail == recorded || (!is_located && paths::ends_in(&recorded, tail)))
            }
        })
    }
}

fn file_name(path: &str) -> String {
    paths::last_name(path).to_lowercase()
}

/// One spelling for each file, whether or not it still exists.
fn real(here: &Path, path: &Path) -> PathBuf {
    let path = paths::resolve(here, path);
    let in_real_dir = || Some(paths::canonical(path.parent()?).ok()?.join(path.file_name()?));
    paths::canonical(&path).ok().or_else(in_real_dir).unwrap_or(path)
}
