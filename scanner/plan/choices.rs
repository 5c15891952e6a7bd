//! Which provider each import of a plan's first steps means, as the build model has resolved it.

use super::{Plan, Provider, StepId};
use crate::graph::{Graph, UnitId};
use crate::util::Map;

pub(crate) struct Choices {
    /// By the importer, and then by the module's name. Only what differs from `first` is listed.
    chosen: Map<StepId, Map<String, Provider>>,
    /// The first step that provides each name, whether or not it could be scanned.
    first: Map<String, StepId>,
    has_rivals: bool,
}

impl Choices {
    /// The choices that need no model, because they go to the first step of a name.
    pub(crate) fn of<Details>(plan: &Plan<Details>) -> Self {
        let mut choices = Self { chosen: Map::default(), first: Map::default(), has_rivals: false };
        for id in plan.ids() {
            if let Some(name) = &plan[id].provides {
                choices.has_rivals |= *choices.first.entry(name.clone()).or_insert(id) != id;
            }
        }
        choices
    }

    /// Whether several steps provide one name.
    pub(crate) fn has_rivals(&self) -> bool {
        self.has_rivals
    }

    /// Takes the resolutions of a build's `nodes`. `provider_of` gives what stands for a node in the plan.
    pub(crate) fn follow(&mut self, nodes: &Graph<'_>, provider_of: impl Fn(UnitId) -> Option<Provider>) {
        // Several nodes may share a step, and then the first one decides.
        for node in nodes.ids().collect::<Vec<_>>().into_iter().rev() {
            let Some(Provider::Step(importer)) = provider_of(node) else { continue };
            self.chosen.remove(&importer);

            for (import, provider) in nodes.resolved(node).filter(|(import, _)| !import.is_header()) {
                let first = self.first.get(&import.name).copied().map(Provider::Step);
                if let Some(provider) =
                    provider_of(provider).filter(|provider| Some(provider) != first.as_ref())
                {
                    self.chosen.entry(importer).or_default().insert(import.name.clone(), provider);
                }
            }
        }
    }

    pub(super) fn get(&self, importer: StepId, name: &str) -> Option<Provider> {
        let chosen = self.chosen.get(&importer).and_then(|by_name| by_name.get(name));
        chosen.cloned().or_else(|| self.first.get(name).copied().map(Provider::Step))
    }
}
