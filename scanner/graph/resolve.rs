//! Which provider an import means, going by its name and by the nearness of folders. This is all that can
//! be done for a unit without a command; `build_model` follows the command where there is one.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::path::Path;

use rayon::prelude::*;

use super::UnitId;
use crate::settings::Format;
use crate::unit::{Import, Kind, Unit};
use crate::util::{Map, paths};

/// The outcome for one import.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Resolution {
    Missing,
    Found(UnitId),
    /// Equally good providers that differ. The graph goes on with the first.
    Ambiguous(Box<[UnitId]>),
    /// The importer's command leads to no good BMI of the module. The graph goes on with the provider
    /// that was probably meant, if there is one.
    Unreachable(Option<UnitId>),
}

impl Resolution {
    pub(crate) fn provider(&self) -> Option<UnitId> {
        match self {
            Self::Missing => None,
            Self::Found(provider) => Some(*provider),
            Self::Ambiguous(providers) => providers.first().copied(),
            Self::Unreachable(provider) => *provider,
        }
    }

    /// The same outcome in another graph, where `translate` gives each unit's id.
    pub(crate) fn map(&self, translate: impl Fn(UnitId) -> UnitId) -> Self {
        match self {
            Self::Missing => Self::Missing,
            Self::Found(provider) => Self::Found(translate(*provider)),
            Self::Ambiguous(providers) => Self::Ambiguous(providers.iter().copied().map(translate).collect()),
            Self::Unreachable(provider) => Self::Unreachable(provider.map(translate)),
        }
    }
}

/// Units can import each other only within a family: no compiler reads another's BMIs.
fn family(format: Format) -> Format {
    if format.is_bmi() { format } else { Format::Source }
}

/// Header units are filed under their file names, since one path has many spellings.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Module(&'a str),
    Header(String),
}

impl<'a> Key<'a> {
    fn new(name: &'a str, is_header: bool) -> Self {
        if is_header { Self::Header(paths::last_name(name).to_lowercase()) } else { Self::Module(name) }
    }
}

/// The providers of every name.
pub(crate) struct Providers<'a> {
    units: &'a [Unit],
    /// Each list is sorted by folder, so that the providers under one folder are adjacent.
    by_name: Map<(Format, Key<'a>), Vec<UnitId>>,
    /// Each unit's absolute folder, ending in a slash. Empty if no name has two providers.
    dirs: Vec<String>,
}

impl<'a> Providers<'a> {
    pub(crate) fn new(units: &'a [Unit]) -> Self {
        let mut by_name: Map<_, Vec<UnitId>> = Map::with_capacity_and_hasher(units.len(), Default::default());
        for (index, unit) in units.iter().enumerate() {
            if let Some(name) = unit.provides() {
                let key = match unit.kind {
                    Kind::Header => Key::new(unit.source.as_deref().unwrap_or(name), true),
                    _ => Key::Module(name),
                };
                by_name.entry((family(unit.format), key)).or_default().push(UnitId::new(index));
            }
        }

        // Folders matter only in choosing between providers, which most trees never need to do.
        let mut dirs = Vec::new();
        if by_name.values().any(|providers| providers.len() > 1) {
            let here = paths::current_dir();
            dirs = units.par_iter().map(|unit| dir(unit, &here)).collect();
            for providers in by_name.values_mut() {
                providers.sort_by_key(|provider| &dirs[provider.index()]);
            }
        }
        Self { units, by_name, dirs }
    }

    /// The provider of the importer's own family. A source falls back on a prebuilt BMI.
    pub(crate) fn resolve(&self, importer: UnitId, import: &Import) -> Resolution {
        let format = family(self.units[importer.index()].format);
        match self.among(format, importer, import) {
            Resolution::Missing if !format.is_bmi() => self.prebuilt(importer, import),
            resolution => resolution,
        }
    }

    /// The BMI that a source's import means: one of its own compiler's if there is any.
    fn prebuilt(&self, importer: UnitId, import: &Import) -> Resolution {
        let own = self.unit(importer).settings.bmi_format();
        let formats = own.into_iter().chain([Format::Ifc, Format::Pcm, Format::Gcm]);
        let mut found = formats.map(|format| self.among(format, importer, import));
        found.find(|found| *found != Resolution::Missing).unwrap_or(Resolution::Missing)
    }

    /// The sources that provide what `import` names.
    pub(crate) fn sources_of<'s>(&'s self, import: &'s Import) -> Cow<'s, [UnitId]> {
        self.candidates(Format::Source, import)
    }

    fn candidates<'s>(&'s self, format: Format, import: &'s Import) -> Cow<'s, [UnitId]> {
        let key = (format, Key::new(import.target(), import.is_header()));
        let mut candidates: Cow<'_, [UnitId]> = self.by_name.get(&key).map_or(&[][..], Vec::as_slice).into();
        if import.is_header() {
            candidates.to_mut().retain(|&candidate| self.unit(candidate).is_header_at(import.target()));
        }
        candidates
    }

    fn among(&self, format: Format, importer: UnitId, import: &Import) -> Resolution {
        let mut candidates = self.candidates(format, import);

        // Only an interface can be exported, though an implementation partition may have the same name.
        if import.reexported && candidates.len() > 1 {
            candidates = best(&candidates, |candidate| !self.unit(candidate).is_interface).into();
        }
        if let Some(named) = import.named_bmi.as_deref().filter(|_| candidates.len() > 1) {
            candidates = best(&candidates, |candidate| Reverse(self.likeness_to(candidate, named))).into();
        }
        self.resolve_among(importer, &candidates)
    }

    /// The best of some providers of one name.
    pub(crate) fn resolve_among(&self, importer: UnitId, candidates: &[UnitId]) -> Resolution {
        match *candidates {
            [] => Resolution::Missing,
            [only] => Resolution::Found(only),
            [first, ..] if self.dirs.is_empty() => Resolution::Found(first),
            _ if candidates.is_sorted_by_key(|id| &self.dirs[id.index()]) => {
                self.choose(importer, candidates)
            }
            _ => {
                let mut sorted = candidates.to_vec();
                sorted.sort_by_key(|id| &self.dirs[id.index()]);
                self.choose(importer, &sorted)
            }
        }
    }

    fn unit(&self, id: UnitId) -> &Unit {
        &self.units[id.index()]
    }

    /// How many names of the path `named` the candidate's BMI shares, counted from the end.
    pub(crate) fn likeness_to(&self, candidate: UnitId, named: &str) -> usize {
        let unit = self.unit(candidate);
        let path = match &unit.bmi_output {
            Some(output) => format!("{}/{output}", unit.directory.as_deref().unwrap_or_default()),
            None => {
                let name = unit.path.file_name().unwrap_or_default().to_string_lossy();
                format!("{}{name}", self.dirs.get(candidate.index()).map_or("", String::as_str))
            }
        };
        paths::shared_tail(&paths::fold(&path), &paths::fold(named))
    }

    /// Chooses by nearness, and among the equally near by how well they fit. `candidates` are sorted by folder.
    fn choose(&self, importer: UnitId, candidates: &[UnitId]) -> Resolution {
        let (shared, nearest) = self.nearest(importer, candidates);
        if let [only] = *nearest {
            return Resolution::Found(only);
        }

        let below = |id: UnitId| self.dirs[id.index()][shared..].split_terminator('/');
        let settings = &self.unit(importer).settings;
        let mut left = best(nearest, |candidate| {
            // `app/Debug` is nearer to `lib/Debug` than to `lib/Release`.
            let alike =
                below(candidate).filter(|name| below(importer).any(|ours| ours.eq_ignore_ascii_case(name)));
            let misfit = settings.misfit(&self.unit(candidate).settings);
            (misfit, Reverse(alike.count()), below(candidate).count())
        });

        let first = self.unit(left[0]);
        if left.iter().all(|&other| are_copies(first, self.unit(other))) {
            return Resolution::Found(left[0]);
        }
        left.sort();
        Resolution::Ambiguous(left.into())
    }

    /// The candidates under the deepest folder around the importer that has any, and the length of
    /// that folder's path. Those that lie in the folder itself hide those further down.
    fn nearest<'c>(&self, importer: UnitId, candidates: &'c [UnitId]) -> (usize, &'c [UnitId]) {
        let dir = |id: &UnitId| self.dirs[id.index()].as_str();
        let ours = dir(&importer);
        for (end, _) in ours.rmatch_indices('/') {
            let prefix = &ours[..=end];
            let rest = &candidates[candidates.partition_point(|id| dir(id) < prefix)..];
            let within = rest.partition_point(|id| dir(id) == prefix);
            let count = match within {
                0 => rest.partition_point(|id| dir(id).starts_with(prefix)),
                within => within,
            };
            if count > 0 {
                return (prefix.len(), &rest[..count]);
            }
        }
        (0, candidates)
    }
}

/// The candidates with the least rank.
fn best<R: Ord>(candidates: &[UnitId], rank: impl Fn(UnitId) -> R) -> Vec<UnitId> {
    let ranks: Vec<R> = candidates.iter().map(|&candidate| rank(candidate)).collect();
    let least = ranks.iter().min();
    let ranked = candidates.iter().zip(&ranks);
    ranked.filter(|(_, rank)| Some(*rank) == least).map(|(&candidate, _)| candidate).collect()
}

/// Where a unit's build puts it: a source lies where its object file does.
fn dir(unit: &Unit, here: &Path) -> String {
    let file = match (&unit.output, &unit.directory) {
        (Some(output), Some(directory)) if unit.format == Format::Source => {
            Path::new(directory).join(output).into()
        }
        _ => Cow::Borrowed(&*unit.path),
    };
    let path = paths::resolve(here, &file);
    let dir = paths::show(path.parent().unwrap_or(&path));
    format!("{}/", dir.trim_end_matches('/'))
}

/// Whether it makes no difference which of two providers is taken.
fn are_copies(ours: &Unit, theirs: &Unit) -> bool {
    match (ours.identity, theirs.identity) {
        (Some(ours), Some(theirs)) => ours == theirs,
        _ => ours.path == theirs.path || (ours.source.is_some() && ours.source == theirs.source),
    }
}
