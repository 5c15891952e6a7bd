//! From what the user names to units: finds the files, and hands each to its reader.

mod side_files;
mod walk;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use self::walk::Filter;
use crate::bmi::{self, Depth};
use crate::diagnostic::{Diagnostic, Failure, Severity};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::unit::Unit;
use crate::util::{Set, paths};

/// What to scan.
#[derive(Debug, Clone, Default)]
pub(crate) struct Request {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) include: Vec<String>,
    pub(crate) exclude: Vec<String>,
}

/// The units that were read, and the files that gave none.
#[derive(Debug, Default)]
pub(crate) struct Harvest {
    pub(crate) units: Vec<Unit>,
    pub(crate) failures: Vec<Failure>,
}

impl Harvest {
    fn add(&mut self, result: Result<Vec<Unit>, Box<Failure>>) {
        match result {
            Ok(units) => self.units.extend(units),
            Err(failure) => self.failures.push(*failure),
        }
    }

    fn fail(&mut self, diagnostic: Diagnostic) {
        self.add(Err(diagnostic.into()));
    }

    fn absorb(&mut self, mut other: Self) {
        if self.units.is_empty() {
            self.units = other.units;
        } else {
            self.units.append(&mut other.units);
        }
        self.failures.append(&mut other.failures);
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.failures.iter().any(|failure| failure.diagnostic.severity == Severity::Error)
    }

    fn is_empty(&self) -> bool {
        self.units.is_empty() && !self.has_errors()
    }
}

/// Reads everything that `request` names, in an order that does not depend on the threads.
pub(crate) fn discover(request: &Request, depth: Depth, monitor: &Monitor) -> Result<Harvest> {
    let mut finder = Finder {
        filter: Filter::new(&request.include, &request.exclude)?,
        depth,
        monitor,
        seen: (request.paths.len() > 1).then(Set::default),
        here: paths::current_dir(),
        harvest: Harvest::default(),
    };
    let mut named_files = Vec::new();
    for path in &request.paths {
        let metadata = path.metadata().map_err(|error| Error::io("open", path, &error))?;
        if metadata.is_dir() {
            path.read_dir().map_err(|error| Error::io("open", path, &error))?;
            finder.folder(path);
        } else if metadata.is_file() {
            std::fs::File::open(path).map_err(|error| Error::io("open", path, &error))?;
            named_files.push(path.clone());
        } else {
            return Err(Error::in_file(path, "neither a regular file nor a folder"));
        }
    }
    let named = finder.bmis(named_files);
    let mut harvest = finder.harvest;
    harvest.absorb(named);
    if harvest.is_empty() {
        let places: Vec<_> = request.paths.iter().map(|path| paths::show(path)).collect();
        let mut message = format!("nothing to scan in {}", places.join(", "));
        if let Some(stranger) = harvest.failures.first() {
            message += &format!(": {}", stranger.diagnostic.headline);
        }
        return Err(Error::new(message));
    }
    harvest.failures.sort_by(|a, b| a.diagnostic.cmp(&b.diagnostic));
    harvest.failures.dedup_by(|a, b| a.diagnostic == b.diagnostic);
    Ok(harvest)
}

struct Finder<'a> {
    filter: Filter,
    depth: Depth,
    monitor: &'a Monitor,
    /// The files taken so far, where the inputs could overlap.
    seen: Option<Set<PathBuf>>,
    here: PathBuf,
    harvest: Harvest,
}

impl Finder<'_> {
    fn folder(&mut self, root: &Path) {
        let found = self.monitor.phase("walk", || walk::walk(root, &self.filter));
        let root = paths::shorten(Path::new("."), root);
        let (mut candidates, mut side) = (Vec::new(), Vec::new());
        for path in found.files {
            let extension = paths::extension(&path);
            if (bmi::is_interface(&extension) || bmi::is_library(&extension))
                && self.filter.admits(root, &path)
            {
                candidates.push(path);
            } else if side_files::is_side_file(&path) {
                side.push(path);
            }
        }
        candidates.par_sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        side.sort();
        let mut harvest = self.bmis(candidates);
        // Nearly every library in a build holds no IFC, so its state is not ours to report.
        harvest.failures.retain(|failure| {
            failure.provides.is_some() || !bmi::is_library(&paths::extension(&failure.diagnostic.path))
        });
        side_files::apply(&side, &mut harvest.units);
        found.unreadable.into_iter().for_each(|diagnostic| harvest.fail(diagnostic));
        self.harvest.absorb(harvest);
    }

    fn keep_new(&mut self, files: &mut Vec<PathBuf>) {
        if let Some(seen) = &mut self.seen {
            files.retain(|path| seen.insert(paths::resolve(&self.here, path)));
        }
    }

    fn bmis(&mut self, mut files: Vec<PathBuf>) -> Harvest {
        self.keep_new(&mut files);
        self.monitor.expect(files.len());
        let read = |path: &PathBuf| {
            let result = bmi::read(path, self.depth);
            self.monitor.advance();
            result
        };
        let mut harvest = Harvest::default();
        harvest.units.reserve(files.len());
        self.monitor.phase("read interfaces", || {
            let results: Vec<_> = files.par_iter().map(read).collect();
            results.into_iter().for_each(|result| harvest.add(result));
        });
        harvest
    }
}
