//! Reads the BMIs that the commands lead to, and that are not among the inputs.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::compilation::{Compilation, ImportRule};
use super::path_map::Locator;
use super::search::Search;
use super::{Needs, Purpose};
use crate::bmi;
use crate::discover::ScanResults;
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// Adds the prebuilt BMIs that `compilations` import, directly or not, to the units of `scanned`. Where those are
/// needed, it also adds the BMIs that the compilations wrote. `sources` has the unit of each.
pub(super) fn load(
    compilations: &[Compilation<'_>],
    sources: &[Unit],
    scanned: &mut ScanResults,
    needs: Needs,
    locator: &Locator<'_>,
) {
    let reads_outputs = needs.purpose == Purpose::Judge && (needs.outputs || !scanned.bmi_roots.is_empty());
    let ScanResults { units: bmis, failures, .. } = scanned;
    let (library, own): (Vec<&Unit>, Vec<&Unit>) = sources.iter().partition(|unit| unit.is_library());
    let library: Set<&str> = library.into_iter().filter_map(Unit::provides).collect();
    let own: Set<&str> = own.into_iter().filter_map(Unit::provides).collect();

    let written: Set<&Path> =
        compilations.iter().flat_map(|compilation| &compilation.writes).map(PathBuf::as_path).collect();
    let mut wanted: Vec<PathBuf> = Vec::new();

    // Commands that search alike need each name looked up only once.
    let mut groups: Map<_, (Search<'_>, Set<&str>)> = Map::default();
    for (compilation, unit) in compilations.iter().zip(sources).filter(|(_, unit)| !unit.is_library()) {
        let Some(search) = Search::of_command(compilation, locator) else { continue };

        // One command for a whole folder places no BMI, so a source outranks whatever its flags lead to. A `std`
        // in GCC's own folder may be from the very build that modscan writes.
        let is_template = matches!(compilation.rule, ImportRule::ByName);
        let builds_library =
            search.compiler == Compiler::Gcc && (is_template || needs.purpose == Purpose::Plan);
        let is_built =
            |name: &&str| (is_template && own.contains(name)) || (builds_library && library.contains(name));

        let (header_units, modules): (Vec<_>, Vec<_>) =
            unit.imports.iter().partition(|import| import.is_header());
        wanted.extend(
            header_units.iter().filter_map(|import| search.header_unit(&import.name, import.target())),
        );

        let (_, names) = groups.entry(search.key()).or_insert((search, Set::default()));
        names.extend(modules.iter().map(|import| import.name()).filter(|name| !is_built(name)));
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
    if reads_outputs {
        wanted.extend(compilations.iter().flat_map(|compilation| &compilation.writes).cloned());
    }

    let mut known: Set<PathBuf> = bmis.iter().map(|bmi| locator.real(&bmi.path)).collect();
    known.extend(failures.iter().map(|failure| locator.real(&failure.diagnostic.path)));
    let mut followed = Set::default();
    let mut first_new = 0;

    // Each round reads what the BMIs of the last one import.
    while !wanted.is_empty() {
        wanted.sort();
        wanted.retain(|path| known.insert(path.clone()) && path.is_file());
        let read = |path: PathBuf| bmi::read(paths::shorten(locator.real_here(), &path), needs.depth);
        for result in std::mem::take(&mut wanted).into_par_iter().map(read).collect::<Vec<_>>() {
            match result {
                Ok(units) => {
                    failures.extend(units.iter().filter_map(bmi::unread_imports));
                    bmis.extend(units);
                }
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
