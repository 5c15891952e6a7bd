//! The files of a build that its developers edit, each with the units that read it.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::dependencies::Dependencies;
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::graph::UnitId;
use crate::unit::{Unit, is_standard_module};
use crate::util::{Map, Set, paths};

/// A unit's own file, or a header of the project.
pub(crate) struct File {
    /// The source or the header. For a BMI that records no source, it is the BMI.
    pub(crate) source: PathBuf,
    /// The first unit that is compiled from it. There is none for a header that is only included.
    pub(crate) unit: Option<UnitId>,
    /// The units that are compiled from it or include it. A source has several if several commands compile it.
    pub(crate) readers: Vec<UnitId>,
    /// The headers that reach the build through it alone, so that an edit of one costs the same.
    pub(crate) headers: Vec<PathBuf>,
}

/// The units in their order, and then the headers that several of them read. The `dependencies` are left out.
pub(super) fn editable(
    build: &Build<'_>,
    dependencies: &Dependencies<'_>,
    locator: &Locator<'_>,
) -> Vec<File> {
    let graph = &build.nodes;
    let mut list = FileList { files: Vec::new(), by_path: Map::default(), dependencies, locator };
    let mut row_of: Vec<Option<usize>> = vec![None; graph.units().len()];
    for id in graph.ids() {
        let unit = graph.unit(id);
        let source = unit.recorded_source().map_or(unit.path(), Path::new);
        if is_library(unit) || dependencies.hold(source) {
            continue;
        }

        let own =
            || File { source: source.to_owned(), unit: Some(id), readers: Vec::new(), headers: Vec::new() };
        // Two BMIs of one source are two builds, and each is ranked by itself.
        let index = if unit.format.is_bmi() && !unit.is_header() {
            list.files.push(own());
            list.files.len() - 1
        } else {
            list.index_of(unit.recorded_source().map_or_else(|| list.local_key(&unit.path), paths::fold), own)
        };
        list.files[index].readers.push(id);
        row_of[id.index()] = Some(index);
    }

    let unit_rows = list.files.len();
    list.add_headers_of_sources(build);
    list.add_headers_of_bmis(build);

    let mut files = list.files;
    for header in files.split_off(unit_rows) {
        let row = row_of[header.readers[0].index()];
        match row.filter(|_| header.readers.iter().all(|reader| row_of[reader.index()] == row)) {
            Some(row) => files[row].headers.push(header.source),
            // One that only dependencies read is theirs, wherever it lies.
            None if header.readers.iter().all(|reader| row_of[reader.index()].is_none()) => {}
            None => files.push(header),
        }
    }
    files
}

/// Whether it is a module of the standard library or of an installed package.
fn is_library(unit: &Unit) -> bool {
    unit.is_implied() || unit.module().is_some_and(is_standard_module)
}

struct FileList<'l> {
    files: Vec<File>,
    /// By the absolute path of a file of this machine, or by the folded path that a BMI records.
    by_path: Map<String, usize>,
    dependencies: &'l Dependencies<'l>,
    locator: &'l Locator<'l>,
}

impl FileList<'_> {
    fn local_key(&self, path: &Path) -> String {
        paths::show(&paths::resolve(&self.locator.here, path)).into_owned()
    }

    fn index_of(&mut self, key: String, new: impl FnOnce() -> File) -> usize {
        *self.by_path.entry(key).or_insert_with(|| {
            self.files.push(new());
            self.files.len() - 1
        })
    }

    fn header(&mut self, key: String, path: &Path) -> usize {
        self.index_of(key, || File {
            source: path.to_owned(),
            unit: None,
            readers: Vec::new(),
            headers: Vec::new(),
        })
    }

    fn add_headers_of_sources(&mut self, build: &Build<'_>) {
        let graph = &build.nodes;
        if graph.units().iter().all(|unit| unit.headers.is_empty()) {
            return;
        }
        let dirs = ProjectDirs::new(graph.units(), &self.locator.here);

        // Units share the allocation of a header's path, so its address finds most without hashing the text.
        let mut known: Map<*const Path, Option<usize>> = Map::default();
        for id in graph.ids().filter(|&id| !is_library(graph.unit(id))) {
            for header in &graph.unit(id).headers {
                let index = *known.entry(&raw const **header).or_insert_with(|| {
                    let path = paths::resolve(&self.locator.here, header);
                    (dirs.hold(&path) && !self.dependencies.hold(&path))
                        .then(|| self.header(self.local_key(&path), &path))
                });
                if let Some(index) = index {
                    self.files[index].readers.push(id);
                }
            }
        }
    }

    /// A BMI whose source is not among the units tells what it read, and the build's depfiles tell more.
    fn add_headers_of_bmis(&mut self, build: &Build<'_>) {
        let graph = &build.nodes;
        let mut sources: Option<Set<String>> = None;
        for id in graph.ids().filter(|&id| graph.unit(id).format.is_bmi() && !is_library(graph.unit(id))) {
            let unit = graph.unit(id);
            let listed = build.bmis_of(id).find_map(|bmi| build.listed_inputs(bmi));
            let recorded = unit.inputs.iter().skip(1).map(|input| Cow::from(&input.path));
            let listed = listed
                .into_iter()
                .flat_map(|listed| listed.local().map(paths::show).chain(listed.recorded().map(Cow::from)));

            let dependencies = self.dependencies;
            for path in recorded.chain(listed).filter(|path| !dependencies.hold(Path::new(&**path))) {
                // An IFC also lists the sources of some modules that it imports. Those are units already.
                let modules = || {
                    graph.units().iter().filter(|unit| !unit.is_header()).filter_map(Unit::recorded_source)
                };
                let key = paths::fold(&path);
                let is_bmi = crate::bmi::is_interface(&paths::extension(Path::new(&key)));
                if !is_bmi
                    && !sources.get_or_insert_with(|| modules().map(paths::fold).collect()).contains(&key)
                {
                    let index = self.header(key, Path::new(&*path));
                    self.files[index].readers.push(id);
                }
            }
        }
    }
}

/// The folders that tell the project's headers from those of its dependencies.
struct ProjectDirs {
    /// The working folder, the folder of each source, and those of `-I` and `-iquote`.
    own: Set<PathBuf>,
    /// Those of `-isystem` and `-idirafter`.
    system: Set<PathBuf>,
}

impl ProjectDirs {
    fn new(units: &[Unit], here: &Path) -> Self {
        let mut dirs = Self { own: Set::from_iter([here.to_owned()]), system: Set::default() };
        let mut seen_flags = Set::default();
        for unit in units.iter().filter(|unit| !unit.format.is_bmi() && !is_library(unit)) {
            // A source in `src` often has its headers in the `include` beside that.
            let dir = paths::resolve(here, paths::dir_of(&unit.path));
            dirs.own.extend([dir.with_file_name("include"), dir]);

            let flags = unit.command.as_ref().map(|command| &*command.flags);
            if let Some(flags) = flags.filter(|&flags| seen_flags.insert(&raw const *flags)) {
                let resolve = |dir: &String| paths::resolve(&flags.directory, Path::new(dir));
                dirs.own.extend(flags.quote.iter().chain(&flags.angled).map(resolve));
                dirs.system.extend(flags.system.iter().chain(&flags.after).map(resolve));
            }
        }
        dirs
    }

    /// Whether the nearest known folder around a header is one of the project's.
    fn hold(&self, header: &Path) -> bool {
        let nearest = header.ancestors().find(|&dir| self.own.contains(dir) || self.system.contains(dir));
        nearest.is_some_and(|dir| self.own.contains(dir))
    }
}
