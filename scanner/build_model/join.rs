//! Gives each BMI to the step that wrote it.

use std::path::{Path, PathBuf};

use super::path_map::FileLookup;
use super::step::{Step, StepId, compiler_of};
use crate::unit::Unit;
use crate::util::Map;

/// What is known of one BMI on disk. Its paths are real.
pub(super) struct BmiFile<'a> {
    pub(super) unit: &'a Unit,
    pub(super) path: PathBuf,
    /// Where its recorded source is on this machine.
    pub(super) source: FileLookup,
}

/// The steps, indexed by what they read and write.
pub(super) struct Steps<'a> {
    pub(super) all: &'a [Step<'a>],
    /// The unit of each step.
    pub(super) units: &'a [Unit],
    by_bmi: Map<&'a Path, Vec<StepId>>,
    by_source: Map<&'a Path, Vec<StepId>>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(all: &'a [Step<'a>], units: &'a [Unit]) -> Self {
        let mut steps = Self { all, units, by_bmi: Map::default(), by_source: Map::default() };
        for (index, step) in all.iter().enumerate() {
            steps.by_source.entry(&step.source).or_default().push(StepId(index));
            for bmi in &step.writes {
                steps.by_bmi.entry(bmi).or_default().push(StepId(index));
            }
        }
        steps
    }

    pub(super) fn get(&self, id: StepId) -> &'a Step<'a> {
        &self.all[id.0]
    }

    pub(super) fn unit(&self, id: StepId) -> &'a Unit {
        &self.units[id.0]
    }

    /// The steps that write the BMI at `path`.
    pub(super) fn writing(&self, path: &Path) -> &[StepId] {
        self.by_bmi.get(path).map_or(&[], Vec::as_slice)
    }

    /// The steps that compile a BMI's source with a compiler that could have written it.
    pub(super) fn compiling_source_of(&self, bmi: &BmiFile<'_>) -> Vec<StepId> {
        let FileLookup::At(source) = &bmi.source else { return Vec::new() };
        let is_alike =
            |&id: &StepId| self.get(id).compiler.is_none_or(|ours| Some(ours) == compiler_of(bmi.unit));
        self.by_source.get(&**source).into_iter().flatten().copied().filter(is_alike).collect()
    }

    /// The step whose command says that it writes `bmi`.
    pub(super) fn declared_writer(&self, bmi: &BmiFile<'_>) -> Option<StepId> {
        let writers = self.writing(&bmi.path);
        let has_its_source =
            |id: &&StepId| matches!(&bmi.source, FileLookup::At(source) if *source == self.get(**id).source);
        writers.iter().find(has_its_source).or(writers.first()).copied()
    }

    /// The step that wrote a BMI which no command places, going by the source that the BMI records.
    pub(super) fn inferred_writer(&self, bmi: &BmiFile<'_>) -> Option<StepId> {
        let candidates = self.compiling_source_of(bmi);
        let has_its_name = |id: StepId| is_same_unit(self.unit(id), bmi.unit);

        // A step whose module has been renamed, and which has not run since, still has the old BMI.
        let is_writer = |&id: &StepId| match self.get(id) {
            step if has_its_name(id) => !step.is_concrete && !step.writes.iter().any(|bmi| bmi.is_file()),
            _ if candidates.iter().any(|&other| has_its_name(other)) => false,
            step => step.is_near(&bmi.path) && !step.has_run(),
        };
        let shared_dirs = |id: &StepId| {
            let object = self.get(*id).object.iter().flat_map(|object| object.iter());
            object.zip(&bmi.path).take_while(|(ours, theirs)| ours == theirs).count()
        };
        candidates.iter().rev().copied().filter(is_writer).max_by_key(shared_dirs)
    }
}

impl Step<'_> {
    /// Whether `bmi` lies where this step's build keeps its files.
    pub(super) fn is_near(&self, bmi: &Path) -> bool {
        let outputs = self.object.iter().chain(&self.writes).filter_map(|output| output.parent());
        outputs.chain(self.dir.as_deref()).any(|dir| bmi.starts_with(dir))
    }
}

/// Whether a source provides what a BMI of it holds. A header unit's name is a path, which has many spellings.
pub(super) fn is_same_unit(source: &Unit, bmi: &Unit) -> bool {
    source.provides() == bmi.provides() || (source.is_header() && bmi.is_header())
}
