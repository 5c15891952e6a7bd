//! Completes a plan: gives each import a provider, and adds a step for each that the plan lacks.
//!
//! Such an import is of a header unit, of the standard library, or of a module whose BMI the importer can't use,
//! and which is therefore built again. The new steps are scanned in their turn, until nothing is missing.

use std::hash::Hash;
use std::path::PathBuf;

use super::{Choices, Plan, Provider, Step, StepId};
use crate::context::Context;
use crate::error::Result;
use crate::source::{self, Headers, Job};
use crate::unit::{Import, Unit};
use crate::util::Map;

/// What an import needs, beyond the steps that the plan began with.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Need {
    /// The module of this step, built for the importer.
    Copy(StepId),
    /// The header unit of the header at this path.
    Header(String),
    /// This module of the standard library.
    Library(String),
}

/// How a need is met.
pub(crate) enum Supply<Details> {
    Step(Box<Step<Details>>),
    Prebuilt(PathBuf),
    Nothing,
}

/// Says which steps may share a BMI, and how to build one for those that can't.
pub(crate) trait Sharing {
    type Details;
    /// Importers of one class share the steps that are added for them.
    type Class: Hash + Eq;

    fn class(&self, importer: &Step<Self::Details>) -> Self::Class;

    /// Whether `importer` can use the BMI that `provider` writes.
    fn may_import(&self, importer: &Step<Self::Details>, provider: &Step<Self::Details>) -> bool;

    /// Meets a need of `importer`, which its `import` gave rise to.
    fn supply(
        &self,
        plan: &Plan<Self::Details>,
        importer: StepId,
        import: &Import,
        need: &Need,
    ) -> Result<Supply<Self::Details>>;
}

impl<Details> Plan<Details> {
    /// Scans the steps from index `start` on.
    pub(crate) fn scan_from(&mut self, start: usize, context: &Context<'_>) {
        let steps = &mut self.steps[start..];
        if steps.is_empty() {
            return;
        }
        let jobs: Vec<Job> = steps.iter().map(|step| Job::Command(step.command.clone())).collect();
        let options = source::Options { headers: Headers::Always, ..source::Options::default() };
        let results = context.monitor.phase("scan sources", || source::scan(&jobs, options, context));

        for (step, result) in steps.iter_mut().zip(results) {
            match result {
                Ok(unit) => step.set_unit(unit),
                Err(failure) => {
                    let header = step.is_header_unit().then(|| step.command.source.clone());
                    step.provides = header.or_else(|| failure.provides.clone());
                    self.failures.push(*failure);
                }
            }
        }
    }

    /// Gives every import of the scanned steps its provider.
    pub(crate) fn complete(
        &mut self,
        choices: &Choices,
        sharing: &impl Sharing<Details = Details>,
        context: &Context<'_>,
    ) -> Result<()> {
        let origins = self.ids().collect();
        let mut planner = Planner { plan: self, choices, sharing, origins, supplied: Map::default() };

        // Resolving the imports of one round may add steps, whose imports are the next round's.
        let mut start = 0;
        while start < planner.plan.steps.len() {
            let end = planner.plan.steps.len();
            (start..end).try_for_each(|index| planner.resolve_imports(StepId(index)))?;
            planner.plan.scan_from(end, context);
            start = end;
        }
        Ok(())
    }
}

struct Planner<'a, S: Sharing> {
    plan: &'a mut Plan<S::Details>,
    choices: &'a Choices,
    sharing: &'a S,
    /// For each step, the one among the first steps whose choices it follows.
    origins: Vec<StepId>,
    supplied: Map<(S::Class, Need), Option<Provider>>,
}

impl<S: Sharing> Planner<'_, S> {
    fn resolve_imports(&mut self, id: StepId) -> Result<()> {
        let imports: Vec<Import> = self.plan[id].unit.iter().flat_map(Unit::imports).cloned().collect();
        let providers = imports.iter().map(|import| self.provider(id, import));
        self.plan[id].providers = providers.collect::<Result<_>>()?;
        Ok(())
    }

    fn provider(&mut self, importer: StepId, import: &Import) -> Result<Option<Provider>> {
        let origin = self.origins[importer.0];
        let need = match self.choices.get(origin, &import.name) {
            _ if import.is_header() => Need::Header(import.target().to_owned()),
            Some(Provider::Step(step))
                if !self.sharing.may_import(&self.plan[importer], &self.plan[step]) =>
            {
                Need::Copy(step)
            }
            None if import.is_standard() => Need::Library(import.name.clone()),
            chosen => return Ok(chosen),
        };

        let key = (self.sharing.class(&self.plan[importer]), need);
        if let Some(known) = self.supplied.get(&key) {
            return Ok(known.clone());
        }
        let provider = match self.sharing.supply(self.plan, importer, import, &key.1)? {
            Supply::Step(step) => {
                self.origins.push(if let Need::Copy(original) = key.1 { original } else { origin });
                Some(Provider::Step(self.plan.add(*step)))
            }
            Supply::Prebuilt(bmi) => Some(Provider::Prebuilt(bmi)),
            Supply::Nothing => None,
        };
        self.supplied.insert(key, provider.clone());
        Ok(provider)
    }
}
