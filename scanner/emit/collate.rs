//! The files of a collation: a dyndep file, and a module map for each unit.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::dyndep;
use super::module_map::{Bmis, is_prebuilt, object_of};
use crate::compiler::module_map_of;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::settings::Compiler;
use crate::util::{Set, files, paths};

/// What to write, and where.
pub(crate) struct Collation<'a> {
    pub(crate) compiler: Compiler,
    pub(crate) dyndep: &'a Path,
    pub(crate) bmi_dir: &'a Path,
    /// The P1689 files and folders that another dyndep file covers.
    pub(crate) external: &'a [PathBuf],
}

impl Collation<'_> {
    pub(crate) fn write(&self, graph: &Graph<'_>) -> Result<()> {
        // Everything is worked out before anything is written, so that a refusal changes nothing.
        let ids = units_to_build(graph, self.external)?;
        let bmis = Bmis::new(graph, self.compiler, self.bmi_dir);
        let dyndep = dyndep::render(graph, &bmis, &ids)?;
        let maps: Vec<String> = ids.par_iter().map(|&id| bmis.module_map(id)).collect::<Result<_>>()?;

        // Ninja makes no folder for an output that it learns of from a dyndep file.
        let bmi_dirs: Set<&Path> =
            ids.iter().filter_map(|&id| Some(paths::dir_of(Path::new(bmis.of(id)?)))).collect();
        for dir in bmi_dirs {
            std::fs::create_dir_all(dir).map_err(|error| Error::io("create", dir, &error))?;
        }

        // A file that keeps its time lets Ninja's `restat` spare the unit a compilation.
        ids.par_iter().zip(&maps).try_for_each(|(&id, map)| {
            files::write_if_changed(&module_map_of(Path::new(&object_of(graph.unit(id)))), map.as_bytes())
        })?;
        files::write_if_changed(self.dyndep, dyndep.as_bytes())
    }
}

/// The units that this dyndep file covers. Each must name an object of its own.
fn units_to_build(graph: &Graph<'_>, external: &[PathBuf]) -> Result<Vec<UnitId>> {
    let is_own = |&id: &UnitId| {
        let unit = graph.unit(id);
        !is_prebuilt(unit) && !external.iter().any(|path| unit.path.starts_with(path))
    };
    let ids: Vec<UnitId> = graph.ids().filter(is_own).collect();

    let mut objects = Set::default();
    for unit in ids.iter().map(|&id| graph.unit(id)) {
        let Some(object) = &unit.output else {
            let cause = "a rule has no `primary-output`, so no edge can be matched to it";
            return Err(Error::in_file(&unit.path, cause));
        };
        if !objects.insert(object_of(unit)) {
            return Err(Error::in_file(
                &unit.path,
                format!("another rule also has the `primary-output` {object}"),
            ));
        }
    }
    Ok(ids)
}
