//! Chooses among several providers of one name: by the nearness of their folders, and among the equally near by
//! how well they fit.
//!
//! A tree may hold thousands of providers of a name and as many importers, so what does not depend on the one
//! importer is worked out once.

use std::ops::Range;
use std::sync::OnceLock;

use super::{Resolution, UnitId};
use crate::settings::Settings;
use crate::unit::Unit;
use crate::util::Map;
use crate::util::memo::Memo;

/// Providers of one name. Their `dirs` are the absolute folders of all units, each ending in a slash.
pub(crate) struct Rivals {
    /// Sorted by folder, so that the providers under one folder are adjacent.
    ids: Vec<UnitId>,

    fits: OnceLock<Box<Memo<FitKey, BestFits>>>,
}

/// A run of equally near providers, the length of the folder around them, and the importer's settings.
type FitKey = (Range<usize>, usize, Settings);

/// Those of some equally near providers that fit an importer's settings best.
struct BestFits {
    /// By the lower-case name of each folder between them and the one that they share with the importer.
    by_dir_name: Map<String, Vec<UnitId>>,
    /// The outcome for an importer whose folders have none of those names.
    otherwise: Resolution,
}

impl Rivals {
    pub(super) fn new(mut ids: Vec<UnitId>, dirs: &[String]) -> Self {
        ids.sort_by_key(|id| dirs.get(id.index()));
        Self { ids, fits: OnceLock::new() }
    }

    pub(crate) fn ids(&self) -> &[UnitId] {
        &self.ids
    }

    pub(super) fn choose(&self, importer: UnitId, units: &[Unit], dirs: &[String]) -> Resolution {
        match self.ids[..] {
            [] => return Resolution::Missing,
            [first, ..] if self.ids.len() == 1 || dirs.is_empty() => return Resolution::Found(first),
            _ => {}
        }
        let (shared, nearest) = self.nearest(&dirs[importer.index()], dirs);
        if nearest.len() == 1 {
            return Resolution::Found(self.ids[nearest.start]);
        }

        let below = |id: UnitId| dirs[id.index()][shared..].split_terminator('/');
        let settle = |left: &[UnitId]| outcome(least(left, |id| below(id).count()), units);
        let settings = &units[importer.index()].settings;
        let fits =
            self.fits.get_or_init(Box::default).get(&(nearest.clone(), shared, settings.clone()), |_| {
                let best = least(&self.ids[nearest], |id| settings.misfit(&units[id.index()].settings));
                let mut by_dir_name: Map<String, Vec<UnitId>> = Map::default();
                for &id in &best {
                    below(id)
                        .for_each(|name| by_dir_name.entry(name.to_ascii_lowercase()).or_default().push(id));
                }
                BestFits { by_dir_name, otherwise: settle(&best) }
            });

        // `app/Debug` is nearer to `lib/Debug` than to `lib/Release`.
        let mut names: Vec<String> = below(importer).map(str::to_ascii_lowercase).collect();
        names.sort();
        names.dedup();
        let mut alike: Vec<UnitId> =
            names.iter().filter_map(|name| fits.by_dir_name.get(name)).flatten().copied().collect();
        if alike.is_empty() {
            return fits.otherwise.clone();
        }
        alike.sort_by_key(|id| (&dirs[id.index()], *id));
        let runs = || alike.chunk_by(PartialEq::eq);
        let most = runs().map(<[UnitId]>::len).max().unwrap_or_default();
        settle(&runs().filter(|run| run.len() == most).map(|run| run[0]).collect::<Vec<_>>())
    }

    /// The length of the deepest folder around `ours` that has any provider, and the providers under it. Those
    /// that lie in the folder itself hide those further down.
    fn nearest(&self, ours: &str, dirs: &[String]) -> (usize, Range<usize>) {
        let dir = |id: &UnitId| dirs[id.index()].as_str();
        for (end, _) in ours.rmatch_indices('/') {
            let prefix = &ours[..=end];
            let start = self.ids.partition_point(|id| dir(id) < prefix);
            let rest = &self.ids[start..];
            let count = match rest.partition_point(|id| dir(id) == prefix) {
                0 => rest.partition_point(|id| dir(id).starts_with(prefix)),
                within => within,
            };
            if count > 0 {
                return (prefix.len(), start..start + count);
            }
        }
        (0, 0..self.ids.len())
    }
}

/// The outcome when nothing tells the providers that are `left` apart.
fn outcome(mut left: Vec<UnitId>, units: &[Unit]) -> Resolution {
    let first = &units[left[0].index()];
    if left.iter().all(|other| are_copies(first, &units[other.index()])) {
        return Resolution::Found(left[0]);
    }
    left.sort();
    Resolution::Ambiguous(left.into())
}

/// The candidates with the least rank.
fn least<R: Ord>(candidates: &[UnitId], rank: impl Fn(UnitId) -> R) -> Vec<UnitId> {
    let ranks: Vec<R> = candidates.iter().map(|&candidate| rank(candidate)).collect();
    let least = ranks.iter().min();
    let ranked = candidates.iter().zip(&ranks);
    ranked.filter(|(_, rank)| Some(*rank) == least).map(|(&candidate, _)| candidate).collect()
}

/// Whether it makes no difference which of two providers is taken.
fn are_copies(ours: &Unit, theirs: &Unit) -> bool {
    match (ours.identity, theirs.identity) {
        (Some(ours), Some(theirs)) => ours == theirs,
        _ => ours.path == theirs.path || (ours.source.is_some() && ours.source == theirs.source),
    }
}
