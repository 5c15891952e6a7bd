//! What file times can tell, in a tree that may have been copied.
//!
//! Where a BMI lies in the place in which it was built, any later time means a later write. A copy or a
//! checkout gives every file the time of copying instead, in any order, and a large one takes many seconds.

use std::sync::OnceLock;
use std::time::SystemTime;

use crate::unit::Unit;
use crate::util::files::COPY_SPREAD;

pub(super) struct FileTimes<'a> {
    bmis: &'a [Unit],
    /// The last time of each burst: a run of BMIs that were written without a pause. In ascending order.
    burst_ends: OnceLock<Vec<SystemTime>>,
}

impl<'a> FileTimes<'a> {
    pub(super) fn new(bmis: &'a [Unit]) -> Self {
        Self { bmis, burst_ends: OnceLock::new() }
    }

    /// Whether `input` was written after the BMI whose time is `built`, if their times can tell.
    pub(super) fn is_newer(
        &self,
        input: Option<SystemTime>,
        built: Option<SystemTime>,
        in_place: bool,
    ) -> Option<bool> {
        let (input, built) = input.zip(built)?;
        let is_apart = |earlier: SystemTime, later: SystemTime| {
            later.duration_since(earlier).is_ok_and(|gap| gap > COPY_SPREAD)
        };

        if in_place {
            Some(input > built)
        } else if is_apart(input, built) {
            Some(false)
        } else {
            (is_apart(built, input) && is_apart(self.end_of_burst(built), input)).then_some(true)
        }
    }

    fn end_of_burst(&self, time: SystemTime) -> SystemTime {
        let ends = self.burst_ends.get_or_init(|| {
            let mut times: Vec<SystemTime> = self.bmis.iter().filter_map(|bmi| bmi.modified).collect();
            times.sort_unstable();

            let bursts = times.chunk_by(|&earlier, later| {
                later.duration_since(earlier).is_ok_and(|gap| gap <= COPY_SPREAD)
            });
            bursts.filter_map(|burst| burst.last().copied()).collect()
        });
        ends.get(ends.partition_point(|&end| end < time)).copied().unwrap_or(time)
    }
}
