//! What makes a build slow: the files whose edit rebuilds the most, the critical path, and the
//! imports that could go.
//!
//! An edit of a unit is taken to rebuild all that import it, directly or not. That is what Ninja and
//! Make do, because each of those units reads the BMI that the edit changes.

mod copies;
mod dependencies;
mod files;
mod reach;
mod redundant;
mod times;

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use self::copies::{Copies, copies};
use self::dependencies::Dependencies;
pub(crate) use self::dependencies::Exclusions;
pub(crate) use self::files::File;
use self::reach::Dag;
pub(crate) use self::redundant::{Redundancies, redundant_imports};
pub(crate) use self::times::Times;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, project_root};
use crate::graph::UnitId;
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// A file, and what an edit of it rebuilds.
pub(crate) struct Hotspot {
    pub(crate) file: File,
    /// How many units are compiled again, counting those that read the file themselves.
    pub(crate) rebuilds: u32,
    /// The sum of their compile times. It is zero if no times are known.
    pub(crate) rebuild_time: Duration,
    /// How many commits have edited it or its headers, if the user has asked.
    pub(crate) edits: Option<u32>,
}

pub(crate) struct Hotspots {
    /// The costliest first: by time if any is known, and else by count.
    pub(crate) ranking: Vec<Hotspot>,
    /// The chain of imports that takes longest, in the order of building. Without times, it is the
    /// chain with the most units.
    pub(crate) critical_path: Vec<UnitId>,
    pub(crate) critical_time: Duration,
    pub(crate) times: Option<Times>,
    /// The folder from which paths are shown.
    root: PathBuf,
    here: PathBuf,
}

impl Hotspots {
    pub(crate) fn new(
        build: &Build<'_>,
        times: Option<Times>,
        exclusions: &Exclusions<'_>,
        locator: &Locator<'_>,
    ) -> Self {
        let root = project_root(build);
        let dependencies = Dependencies::new(build, &root, exclusions);
        let milliseconds = times.as_ref().map(Times::milliseconds);
        let (dag, files) =
            rayon::join(|| Dag::new(&build.nodes), || files::editable(build, &dependencies, locator));

        let readers: Vec<&[UnitId]> = files.iter().map(|file| &file.readers[..]).collect();
        let costs = dag.rebuild_costs(&readers, milliseconds.as_deref());
        let mut ranking: Vec<Hotspot> = files
            .into_iter()
            .zip(costs)
            .map(|(file, cost)| Hotspot {
                file,
                rebuilds: cost.units,
                rebuild_time: Duration::from_millis(cost.milliseconds),
                edits: None,
            })
            .collect();

        // Files come in a fixed order, and the sort keeps that among equals.
        ranking.sort_by_key(|hotspot| Reverse((hotspot.rebuild_time, hotspot.rebuilds)));

        let critical_path = dag.longest_path(milliseconds.as_deref());
        let critical_time = critical_path.iter().filter_map(|&id| times.as_ref()?.of(id)).sum();
        Self { ranking, critical_path, critical_time, times, root, here: locator.here.clone() }
    }

    /// Ranks the files by what their edits have cost. `commits` has the files that each commit changed.
    pub(crate) fn weigh(&mut self, commits: &[Vec<PathBuf>], locator: &Locator<'_>) {
        let mut commits_by_file: Map<PathBuf, Vec<usize>> = Map::default();
        for (index, file) in
            commits.iter().enumerate().flat_map(|(index, files)| files.iter().map(move |file| (index, file)))
        {
            commits_by_file.entry(locator.in_real_dir(file)).or_default().push(index);
        }
        for hotspot in &mut self.ranking {
            let files = [&hotspot.file.source].into_iter().chain(&hotspot.file.headers);
            let edits: Set<&usize> =
                files.filter_map(|file| commits_by_file.get(&locator.in_real_dir(file))).flatten().collect();
            hotspot.edits = Some(edits.len() as u32);
        }
        self.ranking.sort_by_key(|hotspot| {
            let edits = hotspot.edits.unwrap_or_default();
            Reverse((hotspot.rebuild_time * edits, u64::from(hotspot.rebuilds) * u64::from(edits)))
        });
    }

    /// A path from the project's root.
    pub(crate) fn show(&self, path: &Path) -> String {
        let absolute = paths::resolve(&self.here, path);
        let is_recorded = paths::is_rooted(&paths::show(path)) && !path.is_absolute();
        paths::show(absolute.strip_prefix(&self.root).ok().filter(|_| !is_recorded).unwrap_or(path))
            .into_owned()
    }

    /// A unit's path from the project's root.
    pub(crate) fn place(&self, unit: &Unit) -> String {
        self.show(&unit.path) + &unit.member.as_ref().map(|member| format!("({member})")).unwrap_or_default()
    }

    /// The name that a unit provides, or else that path.
    pub(crate) fn label(&self, unit: &Unit) -> String {
        unit.provides().map_or_else(|| self.place(unit), str::to_owned)
    }

    pub(crate) fn time_of(&self, id: UnitId) -> Option<Duration> {
        self.times.as_ref()?.of(id)
    }

    /// How many cores a full build can keep busy on average, if it has as many as it wants.
    pub(crate) fn parallelism(&self) -> Option<f64> {
        let total = self.times.as_ref()?.total();
        Some(total.div_duration_f64(self.critical_time)).filter(|cores| cores.is_finite())
    }
}
