//! Gives each BMI to the compilation that wrote it.

use std::path::{Path, PathBuf};

use super::compilation::{Compilation, CompilationId};
use super::path_map::FileLookup;
use crate::unit::Unit;
use crate::util::Map;

/// What is known of one BMI on disk. Its paths are real.
pub(super) struct BmiFile<'a> {
    pub(super) unit: &'a Unit,
    pub(super) path: PathBuf,
    /// Where its recorded source is on this machine.
    pub(super) source: FileLookup,
}

/// The compilations, indexed by what they read and write.
pub(super) struct Compilations<'a> {
    pub(super) all: &'a [Compilation<'a>],
    /// The unit of each compilation.
    pub(super) units: &'a [Unit],
    by_bmi: Map<&'a Path, Vec<CompilationId>>,
    by_source: Map<&'a Path, Vec<CompilationId>>,
}

impl<'a> Compilations<'a> {
    pub(super) fn new(all: &'a [Compilation<'a>], units: &'a [Unit]) -> Self {
        let mut compilations = Self { all, units, by_bmi: Map::default(), by_source: Map::default() };
        for (index, compilation) in all.iter().enumerate() {
            compilations.by_source.entry(&compilation.source).or_default().push(CompilationId(index));
            for bmi in &compilation.writes {
                compilations.by_bmi.entry(bmi).or_default().push(CompilationId(index));
            }
        }
        compilations
    }

    pub(super) fn get(&self, id: CompilationId) -> &'a Compilation<'a> {
        &self.all[id.0]
    }

    pub(super) fn unit(&self, id: CompilationId) -> &'a Unit {
        &self.units[id.0]
    }

    /// The compilations that write the BMI at `path`.
    pub(super) fn writing(&self, path: &Path) -> &[CompilationId] {
        self.by_bmi.get(path).map_or(&[], Vec::as_slice)
    }

    /// The compilations that compile a BMI's source with a compiler that could have written it.
    pub(super) fn compiling_source_of(&self, bmi: &BmiFile<'_>) -> Vec<CompilationId> {
        let FileLookup::At(source) = &bmi.source else { return Vec::new() };
        let is_alike =
            |&id: &CompilationId| self.get(id).compiler.is_none_or(|ours| Some(ours) == bmi.unit.compiler());
        self.by_source.get(&**source).into_iter().flatten().copied().filter(is_alike).collect()
    }

    /// The compilation whose command says that it writes `bmi`.
    pub(super) fn declared_writer(&self, bmi: &BmiFile<'_>) -> Option<CompilationId> {
        let writers = self.writing(&bmi.path);
        let has_its_source = |id: &&CompilationId| matches!(&bmi.source, FileLookup::At(source) if *source == self.get(**id).source);
        writers.iter().find(has_its_source).or(writers.first()).copied()
    }

    /// The compilation that wrote a BMI which no command places, going by the source that the BMI records.
    pub(super) fn inferred_writer(&self, bmi: &BmiFile<'_>) -> Option<CompilationId> {
        let candidates = self.compiling_source_of(bmi);
        let has_its_name = |id: CompilationId| is_same_unit(self.unit(id), bmi.unit);

        // A compilation whose module has been renamed, and which has not run since, still has the old BMI.
        let is_writer = |&id: &CompilationId| match self.get(id) {
            compilation if has_its_name(id) => {
                !compilation.is_concrete && !compilation.writes.iter().any(|bmi| bmi.is_file())
            }
            _ if candidates.iter().any(|&other| has_its_name(other)) => false,
            compilation => compilation.is_near(&bmi.path) && !compilation.has_run(),
        };
        let shared_dirs = |id: &CompilationId| {
            let object = self.get(*id).object.iter().flat_map(|object| object.iter());
            object.zip(&bmi.path).take_while(|(ours, theirs)| ours == theirs).count()
        };
        candidates.iter().rev().copied().filter(is_writer).max_by_key(shared_dirs)
    }
}

impl Compilation<'_> {
    /// Whether `bmi` lies where this compilation's build keeps its files.
    pub(super) fn is_near(&self, bmi: &Path) -> bool {
        let outputs = self.object.iter().chain(&self.writes).filter_map(|output| output.parent());
        outputs.chain(self.dir.as_deref()).any(|dir| bmi.starts_with(dir))
    }
}

/// Whether a source provides what a BMI of it holds. A header unit's name is a path, which has many spellings.
pub(super) fn is_same_unit(source: &Unit, bmi: &Unit) -> bool {
    source.provides() == bmi.provides() || (source.is_header() && bmi.is_header())
}
