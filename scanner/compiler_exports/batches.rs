//! Sorts Clang's modules into the groups that one importer lists.
//!
//! A dump holds all that the importer loads. With an importer for each module, `std` would be printed again for each.

use std::cmp::Reverse;
use std::path::Path;

use crate::plan::module_map::Imports;
use crate::plan::{Plan, StepId};
use crate::util::Map;

/// Clang's memory grows with the BMIs that it loads, so a group takes no further one beyond this size.
const MAX_BMI_BYTES: u64 = 64 << 20;

struct Batch<'p> {
    modules: Vec<StepId>,
    /// The BMI of each module and header unit that is loaded.
    loaded: Map<&'p str, String>,
    bytes: u64,
}

pub(super) fn batches<Details>(plan: &Plan<Details>, modules: &[StepId]) -> Vec<Vec<StepId>> {
    let loaded_by =
        |id: StepId| -> Vec<(&str, String)> { Imports::of_importer(plan, &[id]).into_targets().collect() };
    let mut modules: Vec<_> = modules.iter().map(|&id| (id, loaded_by(id))).collect();
    modules.sort_by_key(|(_, loaded)| Reverse(loaded.len()));

    let mut batches: Vec<Batch<'_>> = Vec::new();
    for (id, loaded) in modules {
        let added_bytes = |batch: &Batch<'_>| -> u64 {
            let added = loaded.iter().filter(|(name, _)| !batch.loaded.contains_key(name));
            added.map(|(_, bmi)| Path::new(bmi).metadata().map_or(0, |metadata| metadata.len())).sum()
        };
        let fits = |batch: &Batch<'_>| {
            let (ours, theirs) = (&plan[id].command.flags, &plan[batch.modules[0]].command.flags);
            (&ours.compiler, &ours.directory, &ours.language_flags)
                == (&theirs.compiler, &theirs.directory, &theirs.language_flags)
                && loaded.iter().all(|(name, bmi)| batch.loaded.get(name).is_none_or(|known| known == bmi))
                && Some(added_bytes(batch))
                    .is_some_and(|added| added == 0 || batch.bytes + added <= MAX_BMI_BYTES)
        };

        let index = batches.iter().position(fits).unwrap_or_else(|| {
            batches.push(Batch { modules: Vec::new(), loaded: Map::default(), bytes: 0 });
            batches.len() - 1
        });
        let batch = &mut batches[index];
        batch.bytes += added_bytes(batch);
        batch.modules.push(id);
        batch.loaded.extend(loaded);
    }
    batches.into_iter().map(|batch| batch.modules).collect()
}
