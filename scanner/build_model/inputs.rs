//! The files that were read for a BMI, beyond those that the BMI names.
//!
//! An IFC, and a `.gcm` from GCC 14 on, leave out a header that gave only macros. The build knows better:
//! it has the list in a depfile, in `.ninja_deps` or in an `.ifc.d.json`, and a scan can work it out.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rayon::prelude::*;

use super::evidence::depfile::{self, is_compile_output};
use super::evidence::ninja_deps;
use super::evidence::ninja_dir::NinjaDir;
use super::evidence::ninja_manifest::normalize;
use super::path_map::{BuildLocation, FileLookup, Locator};
use crate::bmi;

use crate::p1689::source_dependencies::SourceDependencies;
use crate::settings::Format;
use crate::unit::Unit;
use crate::util::{Map, Set, files, paths};

/// What the build says was read for one BMI.
#[derive(Debug, Default)]
pub(crate) struct ListedInputs {
    local: Vec<Arc<Path>>,
    recorded: Vec<Arc<str>>,
}

impl ListedInputs {
    pub(super) fn with_local(mut self, files: &[Arc<Path>]) -> Self {
        self.local.extend_from_slice(files);
        self
    }

    /// The files, as far as they belong on this machine. One that is gone is among them only for a BMI
    /// that was built here, since a checkout lacks the headers that its build generates.
    pub(crate) fn locate(&self, location: &BuildLocation, locator: &Locator<'_>) -> Vec<Arc<Path>> {
        let is_in_place = *location == BuildLocation::InPlace;
        let find = |recorded: &Arc<str>| match locator.find(location, recorded) {
            FileLookup::At(path) => Some(path.into()),
            FileLookup::Gone(path) if is_in_place => Some(path.into()),
            _ => None,
        };
        let local = self.local.iter().filter(|path| is_in_place || path.exists()).cloned();
        local.chain(self.recorded.iter().filter_map(find)).collect()
    }

    /// The paths of this machine.
    pub(crate) fn local(&self) -> impl Iterator<Item = &Path> {
        self.local.iter().map(|path| &**path)
    }

    /// The absolute paths of the machine that built.
    pub(crate) fn recorded(&self) -> impl Iterator<Item = &str> {
        self.recorded.iter().map(|path| &**path)
    }
}

/// One rule of a depfile, or one record of `.ninja_deps`.
struct DependencyList {
    /// The folder that its relative paths start from.
    dir: PathBuf,
    target: String,
    /// The source comes first, except in lists that were made from cl.exe's `/showIncludes`.
    files: Vec<Arc<str>>,
    written: Option<SystemTime>,
}

/// The lists that the build left behind, for the BMIs that need one.
pub(super) struct Lists<'a> {
    all: Vec<DependencyList>,
    /// By the lower-case file name of their first file.
    by_source: Map<String, Vec<usize>>,
    by_target: Map<(&'a Path, String), usize>,
    /// The real paths of the `.ifc.d.json` files.
    side_files: Set<PathBuf>,
    ninja_dirs: &'a [NinjaDir],
    locator: &'a Locator<'a>,
}

impl<'a> Lists<'a> {
    /// `found` are the files of the walked folders that may be evidence.
    pub(super) fn read(
        bmis: &[Unit],
        found: &[PathBuf],
        ninja_dirs: &'a [NinjaDir],
        locator: &'a Locator<'a>,
    ) -> Self {
        let side_files = found.iter().filter(|path| paths::show(path).ends_with(".ifc.d.json"));
        let mut lists = Self {
            all: Vec::new(),
            by_source: Map::default(),
            by_target: Map::default(),
            side_files: side_files.map(|path| locator.real(path)).collect(),
            ninja_dirs,
            locator,
        };

        let depfiles: Vec<&PathBuf> =
            found.iter().filter(|path| matches!(&*paths::extension(path), "d" | "mk")).collect();
        if depfiles.is_empty() && ninja_dirs.is_empty() {
            return lists;
        }
        let needy = bmis.iter().filter(|bmi| needs_list(bmi));
        let sources: Set<String> = needy.filter_map(|bmi| bmi.source.as_deref()).map(file_name).collect();
        if sources.is_empty() {
            return lists;
        }

        lists.all = depfiles.par_iter().flat_map_iter(|path| read_depfile(path, &sources, locator)).collect();
        ninja_dirs.iter().for_each(|ninja| lists.read_ninja_deps(ninja, &sources));
        for (index, list) in lists.all.iter().enumerate() {
            if let Some(first) = list.files.first() {
                lists.by_source.entry(file_name(first)).or_default().push(index);
            }
        }
        lists
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty() && self.side_files.is_empty()
    }

    fn read_ninja_deps(&mut self, ninja: &'a NinjaDir, sources: &Set<String>) {
        let objects: Set<&str> = ninja
            .makers
            .keys()
            .filter(|path| bmi::is_interface(&paths::extension(path)))
            .filter_map(|bmi| ninja.first_output_with(bmi))
            .collect();
        let is_wanted = |output: &str, first: Option<&str>| {
            objects.contains(&*normalize(output))
                || (is_compile_output(output)
                    && first.is_some_and(|first| sources.contains(&file_name(first))))
        };
        let logs = ninja.log_dirs.iter().map(|dir| dir.join(".ninja_deps")).filter(|path| path.is_file());
        let records =
            logs.flat_map(|path| ninja_deps::parse(&files::read(&path).unwrap_or_default(), is_wanted));

        for record in records {
            let target = normalize(&record.output).into_owned();
            // Without a manifest, the log may lie in a `builddir`, and its paths start somewhere else.
            if ninja.manifests.is_empty() && !ninja.dir.join(&target).exists() {
                continue;
            }
            // Only Unix counts Ninja's times from 1970. Elsewhere the output's own time stands in.
            let written = match cfg!(unix) {
                true => SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(record.time)),
                false => files::modified(&ninja.dir.join(&target)),
            };
            self.by_target.insert((&ninja.dir, target.clone()), self.all.len());
            self.all.push(DependencyList { dir: ninja.dir.clone(), target, files: record.files, written });
        }
    }

    /// What the lists say was read for `bmi`, if one of them speaks of it.
    pub(super) fn of(&self, bmi: &Unit) -> Option<ListedInputs> {
        if !needs_list(bmi) {
            return None;
        }
        let path = self.locator.real(&bmi.path);
        if let Some(side_file) = self.side_files.get(&path.with_added_extension("d.json")) {
            return read_source_dependencies(side_file);
        }

        let of_edge = |ninja: &'a NinjaDir| {
            self.by_target.get(&(&*ninja.dir, ninja.first_output_with(&path)?.to_owned()))
        };
        let list = self.ninja_dirs.iter().find_map(of_edge).map(|&index| &self.all[index]);
        let list = list.or_else(|| self.nearest_of_source(bmi, &path))?;

        let mut inputs = ListedInputs::default();
        for file in list.files.iter().filter(|file| !is_build_product(file)) {
            match paths::is_rooted(file) {
                true => inputs.recorded.push(file.clone()),
                false => inputs.local.push(paths::resolve(&list.dir, Path::new(&**file)).into()),
            }
        }
        Some(inputs)
    }

    /// Of the lists that start with the BMI's source, the one whose target lies nearest to the BMI.
    fn nearest_of_source(&self, bmi: &Unit, path: &Path) -> Option<&DependencyList> {
        let recorded = bmi.source.as_deref()?;
        let candidates = self.by_source.get(&file_name(recorded))?.iter().map(|&index| &self.all[index]);
        let FileLookup::At(source) = self.locator.source_of(bmi) else { return None };

        let is_of_source = |list: &&DependencyList| {
            let first = &*list.files[0];
            paths::fold(first) == paths::fold(recorded) || self.locator.real(&list.dir.join(first)) == source
        };
        // A list from before the last edit is not that of a BMI from after it.
        let edited = files::modified(&source);
        let is_current = |list: &&DependencyList| list.written >= edited || bmi.modified < edited;
        let rank = |list: &&DependencyList| {
            let target = self.locator.real(&list.dir.join(&list.target));
            (target.iter().zip(path).take_while(|(ours, theirs)| ours == theirs).count(), list.written)
        };
        candidates.filter(is_of_source).filter(is_current).max_by_key(rank)
    }
}

/// The rules of a depfile or Make fragment that start with one of the `sources`.
fn read_depfile(path: &Path, sources: &Set<String>, locator: &Locator<'_>) -> Vec<DependencyList> {
    let path = locator.real(path);
    let list = |rule: depfile::Rule| {
        let source = &rule.prerequisites[0];
        let target = rule.targets.iter().find(|target| is_compile_output(target))?;
        sources.contains(&file_name(source)).then_some(())?;

        // A depfile does not say where the compiler ran, but that is usually a folder around it.
        let holds = |dir: &&Path| dir.join(source).is_file() && dir.join(target).exists();
        let dirs = || path.ancestors().skip(1);
        let dir = dirs().find(holds).or_else(|| dirs().find(|dir| dir.join(source).is_file()));

        Some(DependencyList {
            dir: dir.unwrap_or(paths::dir_of(&path)).to_owned(),
            target: target.clone(),
            files: rule.prerequisites.iter().map(|file| file.as_str().into()).collect(),
            written: files::modified(&path),
        })
    };
    depfile::parse(&files::read_small_text(&path).unwrap_or_default()).into_iter().filter_map(list).collect()
}

/// The `Includes` that cl.exe writes for `/sourceDependencies`.
fn read_source_dependencies(path: &Path) -> Option<ListedInputs> {
    let includes = SourceDependencies::read(path)?.includes?;
    Some(ListedInputs { local: Vec::new(), recorded: includes.into_iter().map(Arc::from).collect() })
}

/// A `.pcm` names every file with its size. Even a `.gcm` that names every file can't tell a header that
/// was deleted from one that a `#line` only mentioned.
fn needs_list(bmi: &Unit) -> bool {
    bmi.format != Format::Pcm
}

fn file_name(path: &str) -> String {
    paths::last_name(path).to_lowercase()
}

/// Whether a prerequisite stands for an import, which is judged as such. GCC names a phony target for each.
fn is_build_product(file: &str) -> bool {
    is_compile_output(file)
        || file.ends_with(".c++m")
        || file.ends_with(".c++-module")
        || file.ends_with(".modmap")
}
