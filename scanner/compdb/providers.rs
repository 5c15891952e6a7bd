//! Asks the build model which of several providers the project's own compiler would take.

use std::sync::Arc;

use super::project::Details;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Needs};
use crate::command::Command;
use crate::command::flags::Driver;
use crate::context::Context;
use crate::discover::ScanResults;
use crate::plan::{Choices, Plan, Provider, StepId};
use crate::unit::Unit;
use crate::util::Map;

/// The choices for a scanned `plan`. `originals` has each of the project's commands with its step.
///
/// The project's compiler need not be installed, so the model is given what the editor's Clang found in each
/// source, under the project's command.
pub(super) fn choose(
    plan: &Plan<Details>,
    originals: &[(Arc<Command>, StepId)],
    context: &Context<'_>,
) -> Choices {
    let mut choices = Choices::of(plan);
    if !choices.has_rivals() {
        return choices;
    }

    let mut scanned = ScanResults::default();
    let mut steps: Map<usize, StepId> = Map::default();
    for (command, id) in originals {
        if let Some(unit) = &plan[*id].unit {
            scanned.units.push(with_command(unit, command, context));
            steps.insert(Arc::as_ptr(command).addr(), *id);
        }
    }

    // The editor's Clang can't read the project's prebuilt BMIs, so only a step counts as a provider.
    let build = Build::new(&mut scanned, Needs::PLAN, &Locator::new(None, &[]));
    choices.follow(&build.nodes, |node| {
        let command = build.nodes.unit(node).command.as_ref()?;
        steps.get(&Arc::as_ptr(command).addr()).copied().map(Provider::Step)
    });
    choices
}

fn with_command(unit: &Unit, command: &Arc<Command>, context: &Context<'_>) -> Unit {
    let mut unit = unit.clone();
    unit.set_command(command);
    unit.name_bmis();

    if command.flags.driver != Driver::Msvc {
        match context.toolchains.get(&command.flags) {
            Ok(toolchain) => unit.settings = toolchain.settings.clone(),
            Err(_) => unit
                .settings
                .compiler
                .iter_mut()
                .for_each(|compiler| compiler.family = command.flags.family_by_name()),
        }
    }
    unit
}
