//! Which units are built from a changed file.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::build_model::Build;
use crate::build_model::path_map::{FileLookup, Locator};
use crate::graph::UnitId;
use crate::unit::Unit;
use crate::util::{Map, paths};

/// The nodes that are, or were built from, one of the `changed` files, and the indices of the files that no node reads.
pub(super) fn of(build: &Build<'_>, changed: &[PathBuf], locator: &Locator<'_>) -> (Vec<UnitId>, Vec<usize>) {
    let files = ChangedFiles::new(changed, locator);
    let matches: Vec<Vec<usize>> = build.nodes.par_ids().map(|node| files.read_for(build, node)).collect();

    let mut is_matched = vec![false; changed.len()];
    matches.iter().flatten().for_each(|&index| is_matched[index] = true);
    let readers = build.nodes.ids().filter(|node| !matches[node.index()].is_empty());
    (readers.collect(), (0..changed.len()).filter(|&index| !is_matched[index]).collect())
}

struct ChangedFile {
    index: usize,
    real: PathBuf,
    /// The path as given, folded, for recorded paths that lead nowhere on this machine.
    tail: String,
}

struct ChangedFiles<'a> {
    locator: &'a Locator<'a>,
    /// By lower-case file name, which rules out most files without a look at the disk.
    by_name: Map<String, Vec<ChangedFile>>,
}

impl<'a> ChangedFiles<'a> {
    fn new(changed: &[PathBuf], locator: &'a Locator<'a>) -> Self {
        let mut by_name: Map<String, Vec<ChangedFile>> = Map::default();
        for (index, path) in changed.iter().enumerate() {
            // A symbolic link may have another name than its target.
            let real = locator.real(path);
            for name in [path, &real].map(|path| file_name(&paths::show(path))) {
                let file = ChangedFile { index, real: real.clone(), tail: paths::fold(&paths::show(path)) };
                by_name.entry(name).or_default().push(file);
            }
        }
        Self { locator, by_name }
    }

    fn named_like(&self, path: &str) -> &[ChangedFile] {
        self.by_name.get(&file_name(path)).map_or(&[], Vec::as_slice)
    }

    /// The indices of the changed files that are the file at `path`.
    fn at(&self, path: &Path) -> impl Iterator<Item = usize> {
        let candidates = self.named_like(&paths::show(path));
        let real = (!candidates.is_empty()).then(|| self.locator.real(path));
        candidates.iter().filter(move |file| real.as_ref() == Some(&file.real)).map(|file| file.index)
    }

    /// The indices of the changed files that go into a node.
    fn read_for(&self, build: &Build<'_>, node: UnitId) -> Vec<usize> {
        let unit = build.nodes.unit(node);
        let files = [&*unit.path].into_iter().chain(unit.headers.iter().map(|header| &**header));
        let mut found: Vec<usize> = files.flat_map(|file| self.at(file)).collect();

        for id in build.bmis_of(node) {
            let bmi = build.bmis().unit(id);
            found.extend(self.at(&bmi.path));

            let listed = build.listed_inputs(id);
            found.extend(listed.iter().flat_map(|listed| listed.local()).flat_map(|file| self.at(file)));
            let recorded = bmi.inputs.iter().map(|input| input.path.as_str());
            found.extend(
                self.among_recorded(bmi, recorded.chain(listed.iter().flat_map(|listed| listed.recorded()))),
            );
        }
        found
    }

    /// Like [`Self::at`], for the paths of the machine that built `bmi`.
    fn among_recorded<'p>(&self, bmi: &Unit, recorded: impl Iterator<Item = &'p str>) -> Vec<usize> {
        let candidates: Vec<&str> = recorded.filter(|path| !self.named_like(path).is_empty()).collect();
        if candidates.is_empty() {
            return Vec::new();
        }
        let location = self.locator.location(bmi);
        let is_located = self.locator.source_of(bmi) != FileLookup::Elsewhere;

        let mut found = Vec::new();
        for path in candidates {
            if let FileLookup::At(file) | FileLookup::Gone(file) = self.locator.find(&location, path) {
                found.extend(self.at(&file));
            }
            let folded = paths::fold(path);
            let is_it = |file: &&ChangedFile| {
                file.tail == folded || (!is_located && paths::ends_in(&folded, &file.tail))
            };
            found.extend(self.named_like(path).iter().filter(is_it).map(|file| file.index));
        }
        found
    }
}

fn file_name(path: &str) -> String {
    paths::last_name(path).to_lowercase()
}
