//! What makes a build slow: the files whose edit rebuilds the most, the critical path, and the
//! imports that could go.
//!
//! An edit of a unit is taken to rebuild all that import it, directly or not. That is what Ninja and
//! Make do, because each of those units reads the BMI that the edit changes.

mod files;
mod reach;
mod redundant;
mod times;

use std::cmp::Reverse;
use std::time::Duration;

pub(crate) use self::files::File;
use self::reach::Dag;
pub(crate) use self::redundant::{Redundancies, redundant_imports};
pub(crate) use self::times::Times;
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::graph::UnitId;

/// A file, and what an edit of it rebuilds.
pub(crate) struct Hotspot<'a> {
    pub(crate) file: File<'a>,
    /// How many units are compiled again, counting those that read the file themselves.
    pub(crate) rebuilds: u32,
    /// The sum of their compile times. It is zero if no times are known.
    pub(crate) rebuild_time: Duration,
}

pub(crate) struct Hotspots<'a> {
    /// The costliest first: by time if any is known, and else by count.
    pub(crate) ranking: Vec<Hotspot<'a>>,
    /// The chain of imports that takes longest, in the order of building. Without times, it is the
    /// chain with the most units.
    pub(crate) critical_path: Vec<UnitId>,
    pub(crate) critical_time: Duration,
    pub(crate) times: Option<Times>,
}

impl<'a> Hotspots<'a> {
    pub(crate) fn new(build: &Build<'a>, times: Option<Times>, locator: &Locator<'_>) -> Self {
        let milliseconds = times.as_ref().map(Times::milliseconds);
        let (dag, files) = rayon::join(|| Dag::new(&build.nodes), || files::editable(build, locator));

        let readers: Vec<&[UnitId]> = files.iter().map(|file| &file.readers[..]).collect();
        let costs = dag.rebuild_costs(&readers, milliseconds.as_deref());
        let mut ranking: Vec<Hotspot<'a>> = files
            .into_iter()
            .zip(costs)
            .map(|(file, cost)| Hotspot {
                file,
                rebuilds: cost.units,
                rebuild_time: Duration::from_millis(cost.milliseconds),
            })
            .collect();

        // Files come in a fixed order, and the sort keeps that among equals.
        ranking.sort_by_key(|hotspot| Reverse((hotspot.rebuild_time, hotspot.rebuilds)));

        let critical_path = dag.longest_path(milliseconds.as_deref());
        let critical_time = critical_path.iter().filter_map(|&id| times.as_ref()?.of(id)).sum();
        Self { ranking, critical_path, critical_time, times }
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
