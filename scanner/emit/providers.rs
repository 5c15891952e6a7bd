//! The file by which `modscan ninja` tells `collate` which of several providers an import means.
//!
//! `collate` runs during the build and sees no commands, so by itself it could only take the nearest.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::module_map::object_of;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::plan::{Plan, Provider};
use crate::unit::{Import, Unit};
use crate::util::{Map, files, json, paths};

/// For an importer's object and a module's name, the provider's object or its prebuilt BMI.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct ChosenProviders(BTreeMap<String, BTreeMap<String, String>>);

impl ChosenProviders {
    /// The choices of `plan`, for the names that have several providers among its steps and the `prebuilt` BMIs.
    pub(crate) fn of_plan(plan: &Plan, prebuilt: &[&Unit]) -> Self {
        let names = plan.steps.iter().filter_map(|step| step.provides.as_deref());
        let mut counts: Map<&str, usize> = Map::default();
        for name in names.chain(prebuilt.iter().filter_map(|bmi| bmi.provides())) {
            *counts.entry(name).or_default() += 1;
        }

        let mut chosen = Self::default();
        for step in &plan.steps {
            let has_rivals = |(import, _): &(&Import, &Provider)| {
                !import.is_header() && counts.get(import.name()) > Some(&1)
            };
            for (import, provider) in step.imports().filter(has_rivals) {
                let by_name = chosen.0.entry(paths::show(&step.output).into_owned()).or_default();
                by_name.insert(import.name.clone(), paths::show(plan.output_of(provider)).into_owned());
            }
        }
        chosen
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = files::read_text(path).map_err(|error| Error::io("open", path, &error))?;
        serde_json::from_str(&text)
            .map_err(|error| Error::in_file(path, format!("not a list of providers: {error}")))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn render(&self) -> String {
        json::pretty(self)
    }

    /// The graph of `units` under these choices. One whose provider no longer has the module is passed over.
    pub(crate) fn graph<'a>(&self, units: &'a [Unit]) -> Graph<'a> {
        let here = paths::current_dir();
        let absolute = |path: &str| paths::resolve(&here, Path::new(path));
        let objects: Vec<PathBuf> = units.iter().map(|unit| absolute(&object_of(unit))).collect();

        let by_importer: Map<PathBuf, _> =
            self.0.iter().map(|(object, chosen)| (absolute(object), chosen)).collect();
        let providers = units.iter().zip(&objects).enumerate();
        let providers: Map<(&Path, &str), UnitId> = providers
            .filter_map(|(index, (unit, object))| Some(((&**object, unit.provides()?), UnitId::new(index))))
            .collect();

        Graph::with_choices(units, |importer, import| {
            let provider = by_importer.get(&objects[importer.index()])?.get(import.name())?;
            providers.get(&(&*absolute(provider), import.name())).copied()
        })
    }
}
