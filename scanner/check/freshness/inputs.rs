//! Whether one BMI is still what its sources would give.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::file_state::{Evidence, FileComparer, Verdict};
use super::path_map::{BuildLocation, FileLookup, Locator, PathMap};
use super::snapshot::Match;
use crate::check::compat::is_output_of;
use crate::settings::Format;
use crate::source::{ImportMatch, Outline};
use crate::unit::{InputFile, Kind, Unit};
use crate::util::{Map, Set, paths};

/// What was found out about one BMI's sources.
pub(super) struct State {
    pub(super) location: BuildLocation,
    /// The verdict on the unit's own source, if that was found.
    pub(super) own: Option<Verdict>,
    pub(super) changed: Vec<(PathBuf, Evidence)>,
}

pub(super) struct InputChecker<'a> {
    locator: &'a Locator<'a>,
    judge: FileComparer,
    /// The sources that were scanned with their commands, by their absolute paths.
    scanned: Map<PathBuf, Vec<&'a Unit>>,
}

impl<'a> InputChecker<'a> {
    pub(super) fn examine_all(
        units: &'a [Unit],
        matches: &[Option<Match<'_>>],
        locator: &'a Locator<'a>,
    ) -> Vec<State> {
        let mut examiner = Self { locator, judge: FileComparer::default(), scanned: Map::default() };
        for unit in units.iter().filter(|unit| unit.command.is_some() && unit.provides().is_some()) {
            examiner.scanned.entry(paths::resolve(&locator.here, &unit.path)).or_default().push(unit);
        }
        let examine = |index: usize, location| {
            examiner.examine(&units[index], location, matches.get(index).and_then(Option::as_ref))
        };
        let mut states: Vec<State> = (0..units.len())
            .into_par_iter()
            .map(|index| examine(index, locator.location(&units[index])))
            .collect();
        // A map that one unit proves settles the doubtful ones, and shows which sources were deleted.
        let mut proven: Map<PathBuf, BTreeSet<PathMap>> = Map::default();
        for state in &states {
            if let (BuildLocation::Moved(map), Some(_))
            | (BuildLocation::Guessed(map), Some(Verdict::Proven)) = (&state.location, state.own)
            {
                proven.entry(map.to.clone()).or_default().insert(map.clone());
            }
        }
        states.par_iter_mut().zip(units).enumerate().for_each(|(index, (state, unit))| {
            let is_guessed =
                matches!(state.location, BuildLocation::Guessed(_)) && state.own != Some(Verdict::Proven);
            let Some(source) = unit
                .inputs
                .first()
                .filter(|_| is_guessed || (state.location == BuildLocation::Unknown && !proven.is_empty()))
            else {
                return;
            };
            let bmi = paths::resolve(&locator.here, &unit.path);
            let mut sites = locator
                .roots(&bmi)
                .filter_map(|root| proven.get(root))
                .flatten()
                .cloned()
                .map(BuildLocation::Moved);
            if let Some(location) =
                sites.find(|location| locator.find(location, &source.path) != FileLookup::Elsewhere)
            {
                *state = examine(index, location);
            } else if let FileLookup::At(file) = locator.find(&state.location, &source.path)
                && (unit.kind == Kind::Header
                    || Outline::read(&file)
                        .and_then(|outline| outline.provides)
                        .is_some_and(|name| Some(name) != unit.name))
            {
                *state = examine(index, BuildLocation::Unknown);
            }
        });
        states
    }

    fn examine(&self, unit: &Unit, location: BuildLocation, recorded: Option<&Match<'_>>) -> State {
        let mut state = State { location, own: None, changed: Vec::new() };
        let in_place = state.location == BuildLocation::InPlace;
        let from_snapshot =
            recorded.map(|recorded| self.compare_with_snapshot(unit, recorded)).unwrap_or_default();
        let is_same = recorded.is_some_and(|recorded| recorded.is_same);
        // The same sources and imports gave another BMI before, so this one is from other sources.
        if !is_same
            && !from_snapshot.is_empty()
            && from_snapshot.values().all(|&verdict| verdict == Verdict::Proven)
        {
            state.changed.push((paths::resolve(&self.locator.here, &unit.path), Evidence::Replaced));
            return state;
        }
        let mut from_snapshot = if is_same { from_snapshot } else { Map::default() };
        for (index, input) in unit.inputs.iter().enumerate() {
            let (file, mut verdict) = match self.locator.find(&state.location, &input.path) {
                FileLookup::At(file) => {
                    let snapshot = from_snapshot.remove(&file).filter(|_| input.hash.is_none());
                    let verdict =
                        snapshot.unwrap_or_else(|| self.judge.judge(&file, input, unit.modified, in_place));
                    (file, verdict)
                }
                // A checkout lacks the headers that its build generates or downloads.
                FileLookup::Gone(file) if index == 0 || (in_place && input.is_pinned()) => {
                    (file, Verdict::Changed(Evidence::Deleted))
                }
                FileLookup::Gone(_) | FileLookup::Elsewhere => continue,
            };
            if index == 0 {
                let is_weak =
                    matches!(verdict, Verdict::Likely | Verdict::Unknown | Verdict::Changed(Evidence::Time));
                if is_weak
                    && !matches!(state.location, BuildLocation::Guessed(_) if unit.format == Format::Ifc)
                    && self.imports_differ(unit, &file, verdict == Verdict::Changed(Evidence::Time))
                {
                    verdict = Verdict::Changed(Evidence::Imports);
                }
                state.own = Some(verdict);
            }
            if let Verdict::Changed(evidence) = verdict {
                state.changed.push((file, evidence));
            }
        }
        // The snapshot knows where the sources lie beside the BMI, even if the BMI's own paths lead nowhere.
        if state.own.is_none() && !from_snapshot.is_empty() {
            state.own = Some(Verdict::Proven);
        }
        for (file, verdict) in from_snapshot {
            if let Verdict::Changed(evidence) = verdict {
                state.changed.push((file, evidence));
            }
        }
        state
    }

    /// The verdict on each source of a snapshot's entry whose folder is here.
    fn compare_with_snapshot(&self, unit: &Unit, recorded: &Match<'_>) -> Map<PathBuf, Verdict> {
        let dir = paths::resolve(&self.locator.here, paths::dir_of(&unit.path));
        let files =
            recorded.entry.sources.iter().map(|(path, &hash)| (paths::resolve(&dir, Path::new(path)), hash));
        let judge = |(file, hash): (PathBuf, _)| {
            let verdict = match file.exists() {
                true => self.judge.judge(
                    &file,
                    &InputFile { hash: Some(hash), ..InputFile::default() },
                    None,
                    false,
                ),
                false => Verdict::Changed(Evidence::Deleted),
            };
            (file, verdict)
        };
        let verdicts: Map<PathBuf, Verdict> =
            files.filter(|(file, _)| paths::dir_of(file).is_dir()).map(judge).collect();
        // If none of them is there, the BMI has moved away from its sources.
        let is_beside = verdicts.values().any(|&verdict| verdict != Verdict::Changed(Evidence::Deleted));
        if is_beside { verdicts } else { Map::default() }
    }

    /// Whether the source's named imports are provably not the BMI's.
    fn imports_differ(&self, unit: &Unit, source: &Path, is_newer: bool) -> bool {
        let named = |unit: &'_ Unit| {
            unit.imports
                .iter()
                .filter(|import| !import.is_header())
                .map(|import| import.name.clone())
                .collect::<Set<_>>()
        };
        if !unit.unread.is_empty() || !matches!(unit.kind, Kind::Primary | Kind::Partition) {
            return false;
        }
        let built = named(unit);
        let mut scanned = self
            .scanned
            .get(source)
            .into_iter()
            .flatten()
            .filter(|scanned| is_output_of(unit, scanned))
            .peekable();
        if scanned.peek().is_some_and(|scanned| scanned.imports.iter().all(|import| !import.uncertain)) {
            return scanned.all(|scanned| named(scanned) != built);
        }
        let Some(outline) = Outline::read(source).filter(|outline| outline.provides == unit.name) else {
            return false;
        };
        match outline.compare_imports(unit.module().unwrap_or_default(), &built) {
            ImportMatch::Same => false,
            // A macro may name the import, so this only adds to what the file's time has already shown.
            ImportMatch::DifferUnlessMacros => is_newer,
            ImportMatch::Differ => true,
        }
    }
}
