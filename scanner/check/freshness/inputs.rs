//! Whether one BMI is still what its sources would give.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rayon::prelude::*;

use super::declarations::imports_differ;
use super::file_state::{Evidence, FileComparer, Verdict};
use super::file_times::FileTimes;
use super::snapshot::Match;
use crate::build_model::Build;
use crate::build_model::path_map::{BuildLocation, FileLookup, Locator, PathMap};
use crate::graph::UnitId;
use crate::settings::Format;
use crate::source::Outline;
use crate::unit::{InputFile, Unit};
use crate::util::{Map, Set, paths};

/// What was found out about one BMI's sources.
pub(super) struct State {
    pub(super) location: BuildLocation,
    /// The verdict on the BMI's own source, if that was found.
    own: Option<Verdict>,
    pub(super) changed: Vec<(PathBuf, Evidence)>,
    /// Nothing could be told of a header that the build lists for it.
    has_unjudged_header: bool,
    /// It may have been built from headers of which nothing is known.
    may_lack_inputs: bool,
    /// Its source is the toolset's own, such as `std.ixx`, which the user neither edits nor checks out.
    is_of_toolset: bool,
}

/// Why a BMI is neither fresh nor stale.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    SourceNotFound,
    NoEvidence,
    UnlistedHeaders,
}

impl State {
    pub(super) fn doubt(&self) -> Option<Doubt> {
        match self.own {
            _ if !self.changed.is_empty() => None,
            None => (!self.is_of_toolset).then_some(Doubt::SourceNotFound),
            Some(Verdict::Unknown) => Some(Doubt::NoEvidence),
            _ if self.has_unjudged_header => Some(Doubt::NoEvidence),
            _ => (self.may_lack_inputs && !self.is_of_toolset).then_some(Doubt::UnlistedHeaders),
        }
    }

    fn record(&mut self, file: &Path, verdict: Verdict) {
        if let Verdict::Changed(evidence) = verdict {
            self.changed.push((file.to_owned(), evidence));
        }
    }
}

/// The verdicts of a snapshot, by the real paths of the files.
type SnapshotVerdicts = Map<PathBuf, Verdict>;

pub(super) struct InputChecker<'a> {
    build: &'a Build<'a>,
    matches: &'a [Option<Match<'a>>],
    locator: &'a Locator<'a>,
    comparer: FileComparer<'a>,
    module_names: OnceLock<Set<&'a str>>,
}

impl<'a> InputChecker<'a> {
    /// The state of each BMI. `matches` has the snapshot's entry for each, or is empty.
    pub(super) fn examine_all(
        build: &'a Build<'a>,
        matches: &'a [Option<Match<'a>>],
        times: &'a FileTimes<'a>,
        locator: &'a Locator<'a>,
    ) -> Vec<State> {
        let checker = Self {
            build,
            matches,
            locator,
            comparer: FileComparer::new(times),
            module_names: OnceLock::new(),
        };
        let bmis = build.bmis();
        let location = |id: UnitId| {
            let by_command =
                || locator.location_with_source(bmis.unit(id), &checker.certain_writer(id)?.path);
            by_command().unwrap_or_else(|| locator.location(bmis.unit(id)))
        };
        let mut states: Vec<State> = bmis.par_ids().map(|id| checker.examine(id, location(id))).collect();

        // A path map that one BMI proves settles the doubtful ones, and shows which sources were deleted.
        let mut proven: Map<PathBuf, BTreeSet<PathMap>> = Map::default();
        for state in &states {
            if let (BuildLocation::Moved(map), Some(_))
            | (BuildLocation::Guessed(map), Some(Verdict::Proven)) = (&state.location, state.own)
            {
                proven.entry(map.to.clone()).or_default().insert(map.clone());
            }
        }
        states.par_iter_mut().zip(bmis.par_ids()).for_each(|(state, id)| {
            if let Some(location) = checker.better_location(bmis.unit(id), state, &proven) {
                *state = checker.examine(id, location);
            }
        });
        states
    }

    /// Another location for a BMI whose source was not found, or was found by its file name alone.
    fn better_location(
        &self,
        bmi: &Unit,
        state: &State,
        proven: &Map<PathBuf, BTreeSet<PathMap>>,
    ) -> Option<BuildLocation> {
        let is_doubtful = match state.location {
            BuildLocation::Guessed(_) => state.own != Some(Verdict::Proven),
            BuildLocation::Unknown => !proven.is_empty(),
            _ => false,
        };
        let source = &bmi.inputs.first().filter(|_| is_doubtful)?.path;

        let path = paths::resolve(&self.locator.here, &bmi.path);
        let mut locations = self
            .locator
            .roots(&path)
            .filter_map(|root| proven.get(root))
            .flatten()
            .cloned()
            .map(BuildLocation::Moved);
        if let Some(location) =
            locations.find(|location| self.locator.find(location, source) != FileLookup::Elsewhere)
        {
            return Some(location);
        }

        // A file that declares another module is only a namesake of the source.
        let FileLookup::At(file) = self.locator.find(&state.location, source) else { return None };
        let declares_other = || {
            Outline::read(&file)
                .and_then(|outline| outline.provides)
                .is_some_and(|name| Some(name) != bmi.name)
        };

        // A header declares none. It is a namesake if it lacks the hash, or lies outside what is proven.
        let is_other_header = bmi.is_header() && (bmi.inputs[0].hash.is_some() || !proven.is_empty());
        (is_other_header || declares_other()).then_some(BuildLocation::Unknown)
    }

    fn examine(&self, id: UnitId, location: BuildLocation) -> State {
        let bmi = self.build.bmis().unit(id);
        let mut state = State {
            location,
            own: None,
            changed: Vec::new(),
            has_unjudged_header: false,
            may_lack_inputs: false,
            is_of_toolset: false,
        };

        let recorded = self.matches.get(id.index()).and_then(Option::as_ref);
        let mut verdicts =
            recorded.map(|recorded| self.compare_with_snapshot(bmi, recorded)).unwrap_or_default();
        let is_same = recorded.is_some_and(|recorded| recorded.is_same);
        let has_same_sources =
            !verdicts.is_empty() && verdicts.values().all(|&verdict| verdict == Verdict::Proven);
        let snapshot_has_all =
            !verdicts.is_empty() && recorded.is_some_and(|recorded| recorded.entry.all_inputs);
        if !is_same {
            verdicts.clear();
        }

        let names_all_inputs = self.judge_recorded_inputs(id, &verdicts, &mut state);
        self.judge_listed_inputs(id, &verdicts, &mut state);
        self.compare_with_writer(id, &mut state);
        state.may_lack_inputs =
            !names_all_inputs && self.build.listed_inputs(id).is_none() && !(is_same && snapshot_has_all);

        state.is_of_toolset = bmi.recorded_source().is_some_and(paths::is_toolset);

        // The same sources and imports gave another BMI before, so this one is from other sources.
        if !is_same && has_same_sources && (names_all_inputs || snapshot_has_all) {
            state.changed = vec![(bmi.path.clone(), Evidence::Replaced)];
            return state;
        }

        // The snapshot knows where the sources lie beside the BMI, even if the BMI's own paths lead nowhere.
        if state.own.is_none() && !verdicts.is_empty() {
            state.own = Some(Verdict::Proven);
        }
        verdicts.iter().for_each(|(file, &verdict)| state.record(file, verdict));
        state
    }

    /// Judges the files that the BMI names, and returns whether those are all that it was built from.
    fn judge_recorded_inputs(&self, id: UnitId, verdicts: &SnapshotVerdicts, state: &mut State) -> bool {
        let bmi = self.build.bmis().unit(id);
        let in_place = state.location == BuildLocation::InPlace;
        let mut included: Vec<String> = Vec::new();

        for (index, input) in bmi.inputs.iter().enumerate() {
            let is_own = index == 0;
            let file = match self.locator.find(&state.location, &input.path) {
                FileLookup::At(file) => file,
                // The BMI was made from a copy that it holds, as by distcc. If its command is known, the true source is
                // among the listed inputs.
                FileLookup::Gone(_) | FileLookup::Elsewhere if is_own && input.is_embedded => {
                    state.own = self.certain_writer(id).map(|_| Verdict::Likely);
                    return true;
                }
                // A checkout lacks the headers that its build generates or downloads.
                FileLookup::Gone(file) if is_own || (in_place && input.is_pinned()) => {
                    let verdict = Verdict::Changed(Evidence::Deleted);
                    state.own = state.own.or(is_own.then_some(verdict));
                    state.record(&file, verdict);
                    continue;
                }
                _ => continue,
            };

            let wants_includes = bmi.may_omit_inputs
                && self.build.listed_inputs(id).is_none()
                && (is_own || !paths::is_toolset(&input.path));
            let content = self.comparer.content(&file, input.hash, wants_includes, !is_own);
            included.extend_from_slice(&content.included);

            let by_snapshot = self.in_snapshot(verdicts, &file).filter(|_| input.hash.is_none());
            let mut verdict = by_snapshot
                .unwrap_or_else(|| self.comparer.judge(&file, input, &content, bmi.modified, in_place));
            if is_own {
                verdict = self.with_imports_compared(id, &file, verdict, &state.location);
                state.own = Some(verdict);
            }
            state.record(&file, verdict);
        }

        if included.is_empty() {
            return !bmi.may_omit_inputs || (state.own.is_some() && self.build.listed_inputs(id).is_none());
        }
        let named: Set<String> =
            bmi.inputs.iter().map(|input| paths::last_name(&input.path).to_lowercase()).collect();
        included.iter().all(|name| named.contains(name))
    }

    /// Makes a weak verdict on a BMI's own source a proof, if the two have different imports.
    fn with_imports_compared(
        &self,
        id: UnitId,
        source: &Path,
        verdict: Verdict,
        location: &BuildLocation,
    ) -> Verdict {
        let bmi = self.build.bmis().unit(id);
        let is_weak =
            matches!(verdict, Verdict::Likely | Verdict::Unknown | Verdict::Changed(Evidence::Time));
        let may_be_namesake = matches!(location, BuildLocation::Guessed(_)) && bmi.format == Format::Ifc;
        if !is_weak || may_be_namesake {
            return verdict;
        }

        let module_names = || {
            self.module_names
                .get_or_init(|| self.build.bmis().units().iter().filter_map(Unit::provides).collect())
        };
        let writer = self.build.writer(id).map(|writer| self.build.nodes.unit(writer.node));
        let scanned = writer.filter(|source| source.command.is_some());
        match imports_differ(bmi, source, scanned, verdict, |name| module_names().contains(name)) {
            true => Verdict::Changed(Evidence::Imports),
            false => verdict,
        }
    }

    /// Judges, by their times, the files that only the build names.
    fn judge_listed_inputs(&self, id: UnitId, verdicts: &SnapshotVerdicts, state: &mut State) {
        let bmi = self.build.bmis().unit(id);
        let Some(listed) = self.build.listed_inputs(id) else { return };
        let in_place = state.location == BuildLocation::InPlace;

        let mut recorded: Option<Set<PathBuf>> = None;
        for file in listed.locate(&state.location, self.locator) {
            let verdict = self.comparer.judge_by_time(&file, bmi.modified, in_place);
            if verdict == Verdict::Likely {
                continue;
            }

            // Where the BMI or the snapshot knows the file, their evidence is better.
            let file = self.locator.real(&file);
            let recorded = recorded.get_or_insert_with(|| self.recorded_files(bmi, &state.location));
            if !recorded.contains(&file) && !verdicts.contains_key(&file) {
                state.has_unjudged_header |= verdict == Verdict::Unknown;
                state.record(&file, verdict);
            }
        }
    }

    fn recorded_files(&self, bmi: &Unit, location: &BuildLocation) -> Set<PathBuf> {
        let found = bmi.inputs.iter().filter_map(|input| match self.locator.find(location, &input.path) {
            FileLookup::At(file) => Some(self.locator.real(&file)),
            _ => None,
        });
        found.collect()
    }

    /// A step's BMI is stale if it holds another module than the step's source provides today.
    fn compare_with_writer(&self, id: UnitId, state: &mut State) {
        let bmi = self.build.bmis().unit(id);
        let Some(writer) = self.build.writer(id).filter(|_| !bmi.is_header()) else { return };
        let source = self.build.nodes.unit(writer.node);

        // Without a command, the source's name for its module may depend on a macro that we don't know.
        if source.command.is_some() && source.provides() != bmi.provides() {
            let is_its_source =
                self.locator.source_of(bmi) == FileLookup::At(self.locator.real(&source.path));
            let evidence = if is_its_source { Evidence::OtherModule } else { Evidence::OtherSource };
            state.record(&source.path, Verdict::Changed(evidence));
        }
    }

    fn certain_writer(&self, id: UnitId) -> Option<&'a Unit> {
        let writer = self.build.writer(id).filter(|writer| writer.is_certain)?;
        Some(self.build.nodes.unit(writer.node))
    }

    fn in_snapshot(&self, verdicts: &SnapshotVerdicts, file: &Path) -> Option<Verdict> {
        if verdicts.is_empty() { None } else { verdicts.get(&self.locator.real(file)).copied() }
    }

    /// The verdict on each source of a snapshot's entry whose folder is here.
    fn compare_with_snapshot(&self, bmi: &Unit, recorded: &Match<'_>) -> SnapshotVerdicts {
        let spelled_dir = paths::resolve(&self.locator.here, paths::dir_of(&bmi.path));
        let real_dir = self.locator.real_dir(&spelled_dir);

        let judge = |(path, &hash): (&String, _)| {
            // The first release counted from the folder as it was spelled, even through a symbolic link.
            let from_real = paths::resolve(real_dir, Path::new(path));
            let from_spelled = || Some(paths::collapse(&spelled_dir.join(path))).filter(|file| file.exists());
            let file = if from_real.exists() { from_real } else { from_spelled().unwrap_or(from_real) };

            let input = InputFile { hash: Some(hash), ..InputFile::default() };
            let verdict = match file.exists() {
                true => self.comparer.judge(
                    &file,
                    &input,
                    &self.comparer.content(&file, input.hash, false, true),
                    None,
                    false,
                ),
                false => Verdict::Changed(Evidence::Deleted),
            };
            paths::dir_of(&file).is_dir().then(|| (self.locator.real(&file), verdict))
        };
        let verdicts: SnapshotVerdicts = recorded.entry.sources.iter().filter_map(judge).collect();

        // If none of them is there, the BMI has moved away from its sources.
        let is_beside = verdicts.values().any(|&verdict| verdict != Verdict::Changed(Evidence::Deleted));
        if is_beside { verdicts } else { Map::default() }
    }
}
