//! Snapshots: the hashes of BMIs, of their sources and of their imports after a good build.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Freshness;
use super::inputs::State;
use super::rebuilt::CommandHashes;
use crate::bmi::ContentHash;
use crate::build_model::Build;
use crate::build_model::path_map::{FileLookup, Locator};
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::unit::Unit;
use crate::util::digest::{Algorithm, Digest, with_line_ends};
use crate::util::memo::Memo;
use crate::util::{Map, files, json, paths};

const FORMAT: &str = "modscan-snapshot";
const VERSION: u64 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    format: String,
    version: u64,
    units: Vec<Entry>,
    /// When its file was written.
    #[serde(skip)]
    taken: Option<SystemTime>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    /// From the folder that holds all the BMIs.
    path: String,
    name: String,
    hash: Digest,
    /// For a `.gcm`, a hash that takes in the time of day too, and so tells a rebuild with the same result.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    build: Option<Digest>,
    /// A hash of where and how it was built. One from another place or other flags differs anyway.
    origin: Digest,
    #[serde(flatten)]
    command: CommandHashes,
    /// By their paths from the BMI's folder. Line ends are hashed as LF.
    pub(super) sources: BTreeMap<String, Digest>,
    /// The BMI may leave out headers, but `sources` has them from the build's own list.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) all_inputs: bool,
    /// By the names of modules, and the file names of header units.
    imports: BTreeMap<String, Digest>,
}

/// What a snapshot says of one BMI.
pub(super) struct Match<'a> {
    pub(super) entry: &'a Entry,
    /// It is the very BMI that was recorded. Otherwise it took that one's place, with the same imports.
    pub(super) is_same: bool,
    /// For each resolved import, whether its provider is as recorded, if that is known.
    pub(super) imports: Vec<Option<bool>>,
}

impl Snapshot {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = files::read_text(path).map_err(|error| Error::io("open", path, &error))?;
        let damaged = |error| Error::in_file(path, format!("the snapshot is damaged: {error}"));
        let value: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
        match value["version"].as_u64() {
            _ if value["format"] != FORMAT => {
                Err(Error::in_file(path, "not a snapshot that `modscan snapshot` wrote"))
            }
            Some(version) if version != VERSION => Err(Error::in_file(
                path,
                format!(
                    "the snapshot has version {version}, and this modscan reads version {VERSION}; use a newer modscan"
                ),
            )),
            _ => Ok(Self { taken: files::modified(path), ..serde_json::from_value(value).map_err(damaged)? }),
        }
    }

    /// Records the BMIs of `build`, whose `freshness` has been judged.
    pub(crate) fn take(build: &Build<'_>, freshness: &Freshness, locator: &Locator<'_>) -> Result<Self> {
        let graph = build.bmis();
        let paths: Vec<PathBuf> =
            graph.units().iter().map(|bmi| paths::resolve(&locator.here, &bmi.path)).collect();
        let Some(first) = paths.first() else {
            return Err(Error::new("there is no BMI among the inputs; take the snapshot after a build"));
        };
        let root = first.ancestors().skip(1).find(|dir| paths.iter().all(|path| path.starts_with(dir)));

        let hashes = hash_all(graph);
        let hasher = SourceHasher { build, locator, hashes: Memo::default() };
        let entry = |id: UnitId| {
            let unit = graph.unit(id);
            let path = &paths[id.index()];
            let state = &freshness.states[id.index()];
            let content = hashes[id.index()].ok_or_else(|| Error::in_file(&unit.path, "cannot be read"))?;
            let import =
                |provider: UnitId| Some((short_name(graph.unit(provider)), hashes[provider.index()]?.hash));

            // What may have changed since the build must not be recorded as good. A BMI with no sources
            // and no imports in its entry is judged as if there were no snapshot.
            let is_good = state.changed.is_empty();
            let has_good_imports = !freshness.stale_importers.contains(&id);
            Ok(Entry {
                path: paths::show(paths::shorten(root.unwrap_or(Path::new("")), path)).into_owned(),
                name: short_name(unit),
                hash: content.hash,
                build: content.build,
                origin: origin(unit),
                command: CommandHashes::of(id, build, locator),
                sources: if is_good { hasher.sources(id, path, state) } else { BTreeMap::new() },
                all_inputs: is_good && unit.may_omit_inputs && build.listed_inputs(id).is_some(),
                imports: graph.imported(id).filter(|_| has_good_imports).filter_map(import).collect(),
            })
        };

        let mut units: Vec<Entry> = graph.par_ids().map(entry).collect::<Result<_>>()?;
        units.sort_by(|a, b| (&a.path, &a.name).cmp(&(&b.path, &b.name)));
        Ok(Self { format: FORMAT.to_owned(), version: VERSION, units, taken: None })
    }

    pub(crate) fn render(&self) -> String {
        json::pretty(self)
    }

    /// For each unit, the entry that speaks of it.
    pub(super) fn matches(&self, model: &Build<'_>, locator: &Locator<'_>) -> Vec<Option<Match<'_>>> {
        let graph = model.bmis();
        let hashes = hash_all(graph);
        let mut by_name: Map<&str, Vec<(&Entry, String)>> = Map::default();
        self.units.iter().for_each(|entry| {
            by_name.entry(&entry.name).or_default().push((entry, paths::fold(&entry.path)))
        });
        let find = |id: UnitId| {
            let (unit, ContentHash { hash, build }) = (graph.unit(id), hashes[id.index()]?);
            let path = paths::fold(&paths::show(&locator.here.join(&unit.path)));
            let candidates = by_name
                .get(&*short_name(unit))?
                .iter()
                .filter(|(entry, tail)| entry.hash == hash || paths::ends_in(&path, tail));
            let (entry, _) = candidates.max_by_key(|(entry, tail)| {
                (paths::ends_in(&path, tail), entry.hash == hash, paths::shared_tail(&path, tail))
            })?;
            let is_as_recorded = |provider: UnitId| {
                Some(*entry.imports.get(&short_name(graph.unit(provider)))? == hashes[provider.index()]?.hash)
            };
            let imports: Vec<Option<bool>> =
                graph.resolved(id).map(|(_, provider)| is_as_recorded(provider)).collect();
            let is_replacement = || {
                entry.origin == origin(unit)
                    && !imports.contains(&Some(false))
                    && !entry.command.shows_rebuild(id, self.taken, model, locator)
            };
            let applies = if entry.hash == hash { entry.build == build } else { is_replacement() };
            applies.then_some(Match { entry, is_same: entry.hash == hash, imports })
        };
        graph.ids().map(find).collect()
    }
}

/// Hashes the files that BMIs were built from, each once.
struct SourceHasher<'a> {
    build: &'a Build<'a>,
    locator: &'a Locator<'a>,
    hashes: Memo<PathBuf, Option<Digest>>,
}

impl SourceHasher<'_> {
    /// The hash of each source of the BMI `id`, which lies at `path`, by the way from its real folder.
    fn sources(&self, id: UnitId, path: &Path, state: &State) -> BTreeMap<String, Digest> {
        let inputs = self.build.bmis().unit(id).inputs.iter().filter(|input| !paths::is_toolset(&input.path));
        let recorded = inputs.filter_map(|input| match self.locator.find(&state.location, &input.path) {
            FileLookup::At(file) => Some(file),
            _ => None,
        });
        let listed = self
            .build
            .listed_inputs(id)
            .into_iter()
            .flat_map(|listed| listed.locate(&state.location, self.locator));
        let listed =
            listed.filter(|file| !paths::is_toolset(&paths::show(file))).map(|file| file.to_path_buf());

        let dir = self.locator.real_dir(paths::dir_of(path));
        let hash = |file: PathBuf| {
            // A file that is itself a link keeps its own name, so that it counts as changed if it is turned.
            let file = self.locator.in_real_dir(&file);
            let read =
                |_| Some(Digest::of(Algorithm::Sha256, &with_line_ends(&files::read(&file).ok()?, b"\n")));
            Some((paths::show(&paths::relative(dir, &file)).into_owned(), (*self.hashes.get(&file, read))?))
        };
        recorded.chain(listed).filter_map(hash).collect()
    }
}

/// A header unit's path belongs to one machine, so only its file name is kept.
fn short_name(unit: &Unit) -> String {
    unit.name.as_deref().map(paths::last_name).unwrap_or_default().to_owned()
}

/// This is stored, so what goes into it must never change.
fn origin(unit: &Unit) -> Digest {
    let settings = &unit.settings;
    let compiler = settings.compiler_name();
    let texts = [&unit.source, &compiler, &settings.target]
        .into_iter()
        .flatten()
        .map(String::as_str)
        .chain(settings.worded());
    let numbers = settings
        .lang_opts
        .iter()
        .copied()
        .chain(settings.dialect.map(|dialect| dialect.0.into()))
        .map(|number| number.to_string());
    Digest::of(
        Algorithm::Xxh3,
        texts.map(str::to_owned).chain(numbers).collect::<Vec<_>>().join("\n").as_bytes(),
    )
}

fn hash_all(graph: &Graph<'_>) -> Vec<Option<ContentHash>> {
    graph.units().par_iter().map(ContentHash::of).collect()
}
