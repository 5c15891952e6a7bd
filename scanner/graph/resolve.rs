//! Which provider an import means, going by its name and by the nearness of folders. This is all that can
//! be done for a unit without a command; `build_model` follows the command where there is one.

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::UnitId;
use super::rivals::Rivals;
use crate::settings::Format;
use crate::unit::{Import, Kind, Unit};
use crate::util::{Map, paths};

/// The outcome for one import.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Resolution {
    Missing,
    Found(UnitId),
    /// Equally good providers that differ. The graph goes on with the first.
    Ambiguous(Arc<[UnitId]>),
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

/// The providers of one name.
#[derive(Default)]
struct Candidates {
    all: Vec<UnitId>,
    /// These are made when an import first has to choose: among all, and among the interfaces.
    rivals: [OnceLock<Box<Choice>>; 2],
}

struct Choice {
    rivals: Rivals,
    /// The rivals by each tail of the paths of their BMIs.
    by_bmi: OnceLock<Map<String, Rivals>>,
}

/// The providers of every name.
pub(crate) struct Providers<'a> {
    units: &'a [Unit],
    by_name: Map<(Format, Key<'a>), Candidates>,
    /// Each unit's absolute folder, ending in a slash. Empty if no name has two providers.
    dirs: Vec<String>,
}

impl<'a> Providers<'a> {
    pub(crate) fn new(units: &'a [Unit]) -> Self {
        let mut by_name: Map<_, Candidates> = Map::with_capacity_and_hasher(units.len(), Default::default());
        for (index, unit) in units.iter().enumerate() {
            if let Some(name) = unit.provides() {
                let key = match unit.kind {
                    Kind::Header => Key::new(unit.source.as_deref().unwrap_or(name), true),
                    _ => Key::Module(name),
                };
                by_name.entry((family(unit.format), key)).or_default().all.push(UnitId::new(index));
            }
        }

        // Folders matter only in choosing between providers, which most trees never need to do.
        let mut dirs = Vec::new();
        if by_name.values().any(|providers| providers.all.len() > 1) {
            let here = paths::current_dir();
            dirs = units.par_iter().map(|unit| dir(unit, &here)).collect();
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
            .map_or(Cow::Borrowed(&[]), |candidates| self.matching(candidates, import))
    }

    fn candidates<'s>(&'s self, format: Format, import: &'s Import) -> Option<&'s Candidates> {
        self.by_name.get(&(format, Key::new(import.target(), import.is_header())))
    }

    /// Header units of one file name may be of different headers.
    fn matching<'s>(&self, candidates: &'s Candidates, import: &Import) -> Cow<'s, [UnitId]> {
        if !import.is_header() {
            return Cow::Borrowed(&candidates.all);
        }
        candidates.all.iter().copied().filter(|&id| self.unit(id).is_header_at(import.target())).collect()
    }

    fn among(&self, format: Format, importer: UnitId, import: &Import) -> Resolution {
        let Some(candidates) = self.candidates(format, import) else { return Resolution::Missing };
        let matching = self.matching(candidates, import);
        if matching.len() < 2 {
            return self.resolve_among(importer, &matching);
        }

        let new_choice = || {
            // Only an interface can be exported, though an implementation partition may have the same name.
            let mut ids = matching.to_vec();
            if import.reexported && ids.iter().any(|&id| self.unit(id).is_interface) {
                ids.retain(|&id| self.unit(id).is_interface);
            }
            Box::new(Choice { rivals: self.rivals(ids), by_bmi: OnceLock::new() })
        };
        let for_this_import;
        let choice = if matching.len() == candidates.all.len() {
            candidates.rivals[usize::from(import.reexported)].get_or_init(new_choice)
        } else {
            for_this_import = new_choice();
            &for_this_import
        };

        let named = import.named_bmi.as_deref().and_then(|named| self.most_like(choice, named));
        self.choose(importer, named.unwrap_or(&choice.rivals))
    }

    /// The rivals whose BMIs share the most names with the end of the path `named`, if any shares one.
    fn most_like<'c>(&self, choice: &'c Choice, named: &str) -> Option<&'c Rivals> {
        let by_bmi = choice.by_bmi.get_or_init(|| {
            let mut lists: Map<String, Vec<UnitId>> = Map::default();
            for &id in choice.rivals.ids() {
                tails(&self.folded_bmi(id))
                    .for_each(|tail| lists.entry(tail.to_owned()).or_default().push(id));
            }
            lists.into_iter().map(|(tail, ids)| (tail, self.rivals(ids))).collect()
        });
        tails(&paths::fold(named)).find_map(|tail| by_bmi.get(tail))
    }

    /// The best of some providers of one name.
    pub(crate) fn resolve_among(&self, importer: UnitId, candidates: &[UnitId]) -> Resolution {
        match *candidates {
            [] => Resolution::Missing,
            [only] => Resolution::Found(only),
            _ => self.choose(importer, &self.rivals(candidates.to_vec())),
        }
    }

    /// Prepares some providers of one name, so that many importers can [`Self::choose`] among them.
    pub(crate) fn rivals(&self, ids: Vec<UnitId>) -> Rivals {
        Rivals::new(ids, &self.dirs)
    }

    pub(crate) fn choose(&self, importer: UnitId, rivals: &Rivals) -> Resolution {
        rivals.choose(importer, self.units, &self.dirs)
    }

    fn unit(&self, id: UnitId) -> &Unit {
        &self.units[id.index()]
    }

    /// How many names of the path `named` the candidate's BMI shares, counted from the end.
    pub(crate) fn likeness_to(&self, candidate: UnitId, named: &str) -> usize {
        paths::shared_tail(&self.folded_bmi(candidate), &paths::fold(named))
    }

    fn folded_bmi(&self, candidate: UnitId) -> String {
        let unit = self.unit(candidate);
        let path = match &unit.bmi_output {
            Some(output) => format!("{}/{output}", unit.directory.as_deref().unwrap_or_default()),
            None => {
                let name = unit.path.file_name().unwrap_or_default().to_string_lossy();
                format!("{}{name}", self.dirs.get(candidate.index()).map_or("", String::as_str))
            }
        };
        paths::fold(&path)
    }
}

/// A folded path, and then each of its ends that starts after a slash.
fn tails(path: &str) -> impl Iterator<Item = &str> {
    [path].into_iter().chain(path.match_indices('/').map(|(slash, _)| &path[slash + 1..]))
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
