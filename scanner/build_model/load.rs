//! Reads the BMIs that the commands lead to, and that are not among the inputs.

use std::path::PathBuf;

use rayon::prelude::*;

use super::Settings;
use super::path_map::Locator;
use super::search::Search;
use super::step::Step;
use crate::bmi;
use crate::diagnostic::Failure;
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// Adds the prebuilt BMIs that `steps` import, directly or not, to `bmis`. If the settings ask for it,
/// it also adds those that the steps wrote. `sources` has the unit of each step.
pub(super) fn load(
    steps: &[Step<'_>],
    sources: &[Unit],
    bmis: &mut Vec<Unit>,
    failures: &mut Vec<Failure>,
    settings: Settings,
    locator: &Locator<'_>,
) {
    let searches: Vec<Option<Search<'_>>> = steps.par_iter().map(|step| Search::of(step, locator)).collect();
    let written: Set<&PathBuf> = steps.iter().flat_map(|step| &step.writes).collect();

    // The compiler stops at the first place that has a file, or that will have one when the build is done.
    let prebuilt = |search: &Search<'_>, name: &str| {
        let mut places =
            search.places(name).into_iter().filter(|place| place.is_meant).map(|place| place.path);
        places.find(|path| written.contains(path) || path.is_file()).filter(|path| !written.contains(path))
    };
    let directly_imported = |(search, unit): (&Option<Search<'_>>, &Unit)| {
        let Some(search) = search else { return Vec::new() };
        let imported = unit.imports.iter().filter_map(|import| match import.is_header() {
            true => search.header_unit(&import.name, import.target()),
            false => prebuilt(search, &import.name),
        });
        imported.chain(search.unnamed()).filter(|path| !written.contains(path)).collect()
    };

    let mut wanted: Vec<PathBuf> =
        searches.par_iter().zip(sources).flat_map_iter(directly_imported).collect();
    if settings.reads_outputs {
        wanted.extend(steps.iter().flat_map(|step| &step.writes).cloned());
    }

    let distinct: Map<_, &Search<'_>> =
        searches.iter().flatten().map(|search| (search.key(), search)).collect();
    let mut known: Set<PathBuf> = bmis.iter().map(|bmi| locator.real(&bmi.path)).collect();
    known.extend(failures.iter().map(|failure| locator.real(&failure.diagnostic.path)));
    let mut followed = Set::default();
    let mut first_new = 0;

    // Each round reads what the BMIs of the last one import.
    while !wanted.is_empty() {
        wanted.sort();
        wanted.retain(|path| known.insert(path.clone()) && path.is_file());
        let read = |path: PathBuf| bmi::read(paths::shorten(locator.real_here(), &path), settings.depth);
        for result in std::mem::take(&mut wanted).into_par_iter().map(read).collect::<Vec<_>>() {
            match result {
                Ok(units) => bmis.extend(units),
                Err(failure) => failures.push(*failure),
            }
        }

        let prebuilt_bmis =
            bmis[first_new..].iter().filter(|bmi| !written.contains(&locator.real(&bmi.path)));
        for import in prebuilt_bmis.flat_map(|bmi| &bmi.imports).filter(|import| !import.is_header()) {
            if followed.insert(import.name.clone()) {
                wanted.extend(distinct.values().filter_map(|search| prebuilt(search, &import.name)));
            }
        }
        first_new = bmis.len();
    }
}
