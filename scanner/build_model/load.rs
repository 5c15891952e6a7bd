//! Reads the BMIs that the commands lead to, and that are not among the inputs.

use std::path::{Path, PathBuf};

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
    let written: Set<&Path> = steps.iter().flat_map(|step| &step.writes).map(PathBuf::as_path).collect();
    let mut wanted: Vec<PathBuf> = Vec::new();

    // Commands that search alike need each name looked up only once.
    let mut groups: Map<_, (Search<'_>, Set<&str>)> = Map::default();
    for (step, unit) in steps.iter().zip(sources) {
        let Some(search) = Search::of(step, locator) else { continue };
        let (header_units, modules): (Vec<_>, Vec<_>) =
            unit.imports.iter().partition(|import| import.is_header());
        wanted.extend(
            header_units.iter().filter_map(|import| search.header_unit(&import.name, import.target())),
        );

        let (_, names) = groups.entry(search.key()).or_insert((search, Set::default()));
        names.extend(modules.iter().map(|import| import.name()));
    }
    let groups: Vec<(Search<'_>, Set<&str>)> = groups.into_values().collect();

    // The compiler stops at the first place that has a file, or that will have one when the build is done.
    let prebuilt = |search: &Search<'_>, name: &str| {
        let mut places =
            search.places(name).into_iter().filter(|place| place.is_meant).map(|place| place.path);
        places
            .find(|path| written.contains(&**path) || path.is_file())
            .filter(|path| !written.contains(&**path))
    };
    wanted.par_extend(groups.par_iter().flat_map_iter(|(search, names)| {
        names.iter().filter_map(|name| prebuilt(search, name)).chain(search.unnamed())
    }));
    wanted = wanted.iter().map(|path| locator.real(path)).filter(|path| !written.contains(&**path)).collect();
    if settings.reads_outputs {
        wanted.extend(steps.iter().flat_map(|step| &step.writes).cloned());
    }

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
            bmis[first_new..].iter().filter(|bmi| !written.contains(&*locator.real(&bmi.path)));
        for import in prebuilt_bmis.flat_map(|bmi| &bmi.imports).filter(|import| !import.is_header()) {
            if followed.insert(import.name.clone()) {
                wanted.extend(
                    groups
                        .iter()
                        .filter_map(|(search, _)| Some(locator.real(&prebuilt(search, &import.name)?))),
                );
            }
        }
        first_new = bmis.len();
    }
}
