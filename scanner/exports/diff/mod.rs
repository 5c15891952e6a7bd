//! `diff`: what changed in the exports between two builds.
//!
//! Declarations are compared by their spelling, which holds no index, line or path. So two builds of
//! one source are equal, although their bytes differ with the folder that they were built in.

mod basis;
mod declarations;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rayon::prelude::*;

use self::basis::Basis;
pub(crate) use self::basis::Gap;
pub(super) use self::declarations::Details;
#[cfg(fuzzing)]
pub(super) use self::declarations::is_unchanged;
use super::{Catalog, Unresolved, portable_name, reexports};
use crate::diagnostic::Failure;
use crate::graph::UnitId;
use crate::settings::Format;
use crate::unit::{Kind, Unit};
use crate::util::{Set, paths};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verb {
    Removed,
    Changed,
    Added,
}

impl Verb {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Removed => "removed",
            Self::Changed => "changed",
            Self::Added => "added",
        }
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Change {
    pub(crate) verb: Verb,
    /// The qualified name of the declaration, or the name of the module or the option.
    pub(crate) name: String,
    /// A declaration's kind, or `module`, `reexport` or `option`.
    pub(crate) kind: &'static str,
    /// What changed, if it is not the signature: `data members`, for example.
    pub(crate) property: Option<String>,
    pub(crate) old: Option<String>,
    pub(crate) new: Option<String>,
    /// Whether code that was written or built against the old interface may no longer work.
    pub(crate) is_breaking: bool,
}

impl Change {
    /// A change from `old` to `new`, of which at most one is absent.
    fn new(kind: &'static str, name: String, old: Option<String>, new: Option<String>) -> Self {
        let verb = match (&old, &new) {
            (None, _) => Verb::Added,
            (_, None) => Verb::Removed,
            _ => Verb::Changed,
        };
        Self { verb, name, kind, property: None, old, new, is_breaking: verb != Verb::Added }
    }
}

/// The changes of one module or header unit.
pub(crate) struct ModuleChanges {
    /// Its name, with its folder if the tree holds several builds of it.
    pub(crate) label: String,
    pub(crate) changes: Vec<Change>,
}

#[derive(Default)]
pub(crate) struct Report {
    /// Only the modules that changed.
    pub(crate) modules: Vec<ModuleChanges>,
    pub(crate) compared: usize,
    pub(crate) unresolved: Vec<Unresolved>,
    /// What was not compared, and of which modules.
    pub(crate) gaps: BTreeMap<Gap, Vec<String>>,
    pub(crate) failures: Vec<Failure>,
}

impl Report {
    pub(crate) fn changes(&self) -> impl Iterator<Item = &Change> {
        self.modules.iter().flat_map(|module| &module.changes)
    }
}

/// One of the two builds.
pub(crate) struct Side<'a> {
    pub(crate) catalog: Catalog<'a>,
    /// The file or folder that the user named.
    pub(crate) root: &'a Path,
    /// The units to compare. The catalog may hold others, which only provide names.
    pub(crate) units: &'a [UnitId],
}

/// The units whose exports are compared as one: a primary interface and its partitions, so that a
/// declaration may move between them.
type Module = Vec<UnitId>;

/// Compares two IFCs whatever they provide, or two sets of units module by module.
pub(crate) fn compare(old: &Side<'_>, new: &Side<'_>, are_files: bool) -> Report {
    let pairs = match (old.units, new.units) {
        (&[before], &[after]) if are_files => {
            vec![(name_of(new.unit(after)), Some(vec![before]), Some(vec![after]))]
        }
        _ => pair_modules(old, new),
    };
    let compare_pair =
        |(label, before, after): &(String, Option<Module>, Option<Module>)| match (before, after) {
            (Some(before), Some(after)) => compare_module(old, before, new, after),
            _ => {
                let text = |module: &Option<Module>| module.as_ref().map(|_| format!("module {label}"));
                Ok((vec![Change::new("module", label.clone(), text(before), text(after))], Basis::default()))
            }
        };
    let results: Vec<_> = pairs.par_iter().map(compare_pair).collect();

    let mut report = Report { compared: pairs.len(), ..Report::default() };
    for ((label, ..), result) in pairs.into_iter().zip(results) {
        match result {
            Ok((changes, Basis { unresolved, gaps, .. })) => {
                report.unresolved.extend(unresolved);
                gaps.into_iter().for_each(|gap| report.gaps.entry(gap).or_default().push(label.clone()));
                report.modules.extend((!changes.is_empty()).then_some(ModuleChanges { label, changes }));
            }
            Err(failure) => report.failures.push(*failure),
        }
    }
    report
}

fn name_of(unit: &Unit) -> String {
    portable_name(unit.provides().unwrap_or_default(), unit.kind == Kind::Header)
}

impl<'a> Side<'a> {
    fn unit(&self, id: UnitId) -> &'a Unit {
        self.catalog.graph.unit(id)
    }

    /// The builds of each module, by the module's name and then by their paths below the root.
    fn modules(&self) -> BTreeMap<String, BTreeMap<String, Module>> {
        let units = || self.units.iter().map(|&id| (id, self.unit(id)));
        let primaries: Set<&str> = units()
            .filter(|(_, unit)| unit.kind == Kind::Primary)
            .filter_map(|(_, unit)| unit.provides())
            .collect();

        let mut modules: BTreeMap<String, BTreeMap<String, Module>> = BTreeMap::new();
        for (id, unit) in units().filter(|(_, unit)| unit.is_interface && unit.provides().is_some()) {
            let module = match unit.kind {
                Kind::Primary => reexports::with_partitions(self.catalog.graph, id).units,
                // A partition stands alone only if its primary interface is not there.
                Kind::Partition if unit.module().is_some_and(|name| primaries.contains(name)) => continue,
                _ => vec![id],
            };
            let root = paths::shorten(Path::new("."), self.root);
            let path = paths::show(paths::shorten(root, paths::shorten(Path::new("."), &unit.path)));
            let place = format!(
                "{path}{}",
                unit.member.as_ref().map(|member| format!("({member})")).unwrap_or_default()
            );
            modules.entry(name_of(unit)).or_default().insert(place, module);
        }
        modules
    }

    /// What a module re-exports, and for each whether it is a partition whose exports are compared.
    fn reexports(&self, module: &Module) -> BTreeMap<String, bool> {
        let imports = module.iter().flat_map(|&id| self.catalog.graph.imports(id));
        let reexports = imports.filter(|(import, _)| import.reexported).map(|(import, resolution)| {
            // GCC's names of a partition are listed with its primary interface.
            let is_folded = reexports::is_partition(import)
                && self.catalog.listing(module[0]).is_some_and(|listing| !listing.is_of_msvc);
            let is_compared =
                is_folded || resolution.provider().is_some_and(|provider| module.contains(&provider));
            (portable_name(import.target(), import.is_header()), is_compared)
        });
        reexports.collect()
    }
}

/// Pairs the modules of two trees by name. Several builds of one name, such as Debug and Release,
/// are paired by their paths.
fn pair_modules(old: &Side<'_>, new: &Side<'_>) -> Vec<(String, Option<Module>, Option<Module>)> {
    let (mut before, mut after) = (old.modules(), new.modules());
    let names: BTreeSet<String> = before.keys().chain(after.keys()).cloned().collect();

    let mut pairs = Vec::new();
    for name in names {
        let mut olds = before.remove(&name).unwrap_or_default();
        let mut news = after.remove(&name).unwrap_or_default();
        if olds.len() <= 1 && news.len() <= 1 {
            pairs.push((name, olds.into_values().next(), news.into_values().next()));
            continue;
        }

        // MSBuild puts a hash of the path and the options into the file name of a header unit, so
        // a build that has no namesake is paired with another in the same folder.
        let dir = |place: &str| place.rsplit_once('/').map_or(String::new(), |(dir, _)| dir.to_owned());
        let shared: Vec<String> = olds.keys().filter(|place| news.contains_key(*place)).cloned().collect();
        for place in shared {
            pairs.push((format!("{name} ({place})"), olds.remove(&place), news.remove(&place)));
        }
        for (place, module) in olds {
            // A saved file has its paths from the folder in which it was written.
            let is_tail = |other: &&String| paths::ends_in(&place, other) || paths::ends_in(other, &place);
            let beside = news
                .keys()
                .find(is_tail)
                .or_else(|| news.keys().find(|other| dir(other) == dir(&place)))
                .cloned();
            pairs.push((
                format!("{name} ({place})"),
                Some(module),
                beside.and_then(|other| news.remove(&other)),
            ));
        }
        pairs.extend(
            news.into_iter().map(|(place, module)| (format!("{name} ({place})"), None, Some(module))),
        );
    }
    pairs
}

fn compare_module(
    old: &Side<'_>,
    before: &Module,
    new: &Side<'_>,
    after: &Module,
) -> Result<(Vec<Change>, Basis), Box<Failure>> {
    let mut basis = Basis::new([(old, before), (new, after)])?;
    let [old_exports, new_exports] = std::mem::take(&mut basis.exports);

    let (old_unit, new_unit) = (old.unit(before[0]), new.unit(after[0]));
    let are_ifcs = old_unit.format == Format::Ifc && new_unit.format == Format::Ifc;
    let mut changes = if are_ifcs { compare_settings(old_unit, new_unit) } else { Vec::new() };
    changes.extend(compare_reexports(&old.reexports(before), &new.reexports(after)));
    changes.extend(declarations::compare(&old_exports, &new_exports));
    Ok((changes, basis))
}

fn compare_reexports(old: &BTreeMap<String, bool>, new: &BTreeMap<String, bool>) -> Vec<Change> {
    let statement = |name: &String| Some(format!("export import {name}"));
    let mut changes = Vec::new();
    for (name, &is_compared) in old.iter().filter(|(name, _)| !new.contains_key(*name)) {
        // The declarations of a partition may have moved to another, and speak for themselves.
        let change = Change::new("reexport", name.clone(), statement(name), None);
        changes.push(Change { is_breaking: !is_compared, ..change });
    }
    let added = new.keys().filter(|name| !old.contains_key(*name));
    changes.extend(added.map(|name| Change::new("reexport", name.clone(), None, statement(name))));
    changes
}

/// Compares what an importer must agree with. The format's version is not among that, since a newer
/// compiler builds the same interface.
fn compare_settings(old: &Unit, new: &Unit) -> Vec<Change> {
    let facts = |unit: &Unit| {
        let settings = &unit.settings;
        [
            ("module", "name", name_of(unit)),
            ("option", "architecture", settings.arch.name().to_owned()),
            (
                "option",
                "dialect",
                settings
                    .dialect
                    .map(|dialect| format!("{dialect} ({})", dialect.msvc_switch()))
                    .unwrap_or_default(),
            ),
            (
                "option",
                "runtime",
                settings.runtime().map(|runtime| runtime.switch().to_owned()).unwrap_or_default(),
            ),
        ]
    };
    let pairs = facts(old).into_iter().zip(facts(new)).filter(|(before, after)| before != after);
    let mut changes: Vec<Change> = pairs
        .map(|((kind, name, before), (.., after))| {
            Change::new(kind, name.to_owned(), Some(before), Some(after))
        })
        .collect();

    // The runtime's own macros are covered above. `_MSVC_MD` also depends on the compiler's version.
    let only_in = |ours: &Unit, theirs: &Unit| {
        let own = ours
            .settings
            .worded()
            .filter(|&name| !matches!(name, "_DLL" | "_DEBUG") && !name.starts_with("_MSVC_M"));
        let own: Vec<&str> =
            own.filter(|&name| theirs.settings.worded().all(|other| other != name)).collect();
        own.join(" ")
    };
    let (dropped, gained) = (only_in(old, new), only_in(new, old));
    if dropped != gained {
        changes.push(Change::new("option", "macros".to_owned(), Some(dropped), Some(gained)));
    }
    changes
}
