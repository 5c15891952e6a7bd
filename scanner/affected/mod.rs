//! What a change makes the build do again: which units it compiles, which targets it links, and which tests run those.

mod base;
mod ctest;
mod edges;
mod generator;
mod readers;

use std::collections::BTreeSet;
use std::path::PathBuf;

pub(crate) use self::base::Base;
use self::edges::Dependents;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, LinkId, cmake_target_name};
use crate::command::link::LinkKind;
use crate::error::{Error, Result};
use crate::graph::{Order, UnitId};
use crate::util::{Set, paths};

/// What has changed.
pub(crate) struct Change<'a> {
    pub(crate) files: &'a [PathBuf],
    /// How many of the files, from the first on, the user has named. The others come from a tool, which may list the build's own files too.
    pub(crate) typed: usize,
    /// Nodes that count as changed whatever they read.
    pub(crate) nodes: &'a [UnitId],
    pub(crate) base: Option<&'a Base>,
}

pub(crate) struct Affected {
    /// The nodes to build again, each after those that it imports.
    pub(crate) nodes: Vec<UnitId>,
    /// The changed files, by index, from which nothing is built.
    pub(crate) unmatched: Vec<usize>,
    /// The first changed file from which the build is generated.
    pub(crate) generator_input: Option<PathBuf>,
    /// Whether that has made everything count as changed.
    pub(crate) is_everything: bool,
    /// The real paths of the changed files and of all that the build writes again.
    files: Set<PathBuf>,
}

pub(crate) fn affected(build: &Build<'_>, change: &Change<'_>, locator: &Locator<'_>) -> Affected {
    let of_generator = generator::inputs_among(build, change, locator);
    let is_everything = !of_generator.is_empty() && change.base.is_none();
    let mut starts: Vec<UnitId> =
        if is_everything { build.nodes.ids().collect() } else { change.nodes.to_vec() };
    let mut fresh_files = change.files.to_vec();
    if let Some(base) = change.base {
        starts.extend(base.changed_nodes(build));
        fresh_files.extend(
            base.changed_generated_files(build, locator).into_iter().filter(|_| !of_generator.is_empty()),
        );
    }

    // A step of the build may make a source or a header from a changed file, or with a program that has changed.
    let dependents = Dependents::new(build, locator);
    let mut files: Set<PathBuf> = Set::default();
    let mut nodes: Set<UnitId> = Set::default();
    let mut unmatched = None;
    while unmatched.is_none() || !fresh_files.is_empty() || !starts.is_empty() {
        let (readers, unread) = readers::of(build, &fresh_files, locator);
        let real: Vec<PathBuf> = fresh_files.iter().map(|file| locator.in_real_dir(file)).collect();
        let is_unmatched = |&index: &usize| {
            index < change.files.len()
                && !of_generator.contains(&index)
                && !dependents.has_input(&real[index])
        };
        unmatched.get_or_insert_with(|| unread.into_iter().filter(is_unmatched).collect());

        starts.extend(readers);
        let new_nodes = build.nodes.with_importers(&starts).filter(|&node| nodes.insert(node));
        let objects: Vec<PathBuf> = new_nodes.flat_map(|node| dependents.objects_of(node)).collect();
        (fresh_files, starts) = dependents.follow(real.into_iter().chain(objects), &mut files);
        starts.retain(|node| !nodes.contains(node));
    }

    let mut nodes: Vec<UnitId> = build.nodes.ids().filter(|node| nodes.contains(node)).collect();
    Order::new(&build.nodes).sort(&mut nodes);
    let generator_input = of_generator.first().map(|&index| change.files[index].clone());
    Affected { nodes, unmatched: unmatched.unwrap_or_default(), generator_input, is_everything, files }
}

impl Affected {
    /// The links that run again. The model must have been made with its files and links.
    fn links(&self, build: &Build<'_>, base: Option<&Base>, locator: &Locator<'_>) -> Result<Vec<LinkId>> {
        let links = &build.links;
        if links.all.is_empty() {
            return Err(Error::new(
                "the build's links are not known; they are read from a Ninja manifest that is up to date, or from a compile database that lists them",
            ));
        }

        let nodes: Set<UnitId> = self.nodes.iter().copied().collect();
        let shrunk = base.map(|base| base.shrunk_targets(build)).unwrap_or_default();
        let is_direct = |&id: &LinkId| {
            let linked = links.get(id);
            self.is_everything
                || self.files.contains(&linked.output)
                || linked.nodes.iter().chain(&linked.derived_from).any(|node| nodes.contains(node))
                || shrunk.contains(&target_name(build, id, locator))
        };
        let mut found: Set<LinkId> = links.ids().filter(is_direct).collect();
        loop {
            let takes_one = |id: &LinkId| {
                !found.contains(id) && links.get(*id).libraries.iter().any(|library| found.contains(library))
            };
            let more: Vec<LinkId> = links.ids().filter(takes_one).collect();
            if more.is_empty() {
                return Ok(found.into_iter().collect());
            }
            found.extend(more);
        }
    }

    /// The names of the libraries and programs to build again.
    pub(crate) fn targets(
        &self,
        build: &Build<'_>,
        base: Option<&Base>,
        locator: &Locator<'_>,
    ) -> Result<BTreeSet<String>> {
        let links = self
            .links(build, base, locator)?
            .into_iter()
            .filter(|&id| build.links.get(id).kind != LinkKind::Object);
        Ok(links.map(|id| target_name(build, id, locator)).collect())
    }

    /// The names of the CTest tests that run one of those, or that name a changed file.
    pub(crate) fn tests(
        &self,
        build: &Build<'_>,
        base: Option<&Base>,
        locator: &Locator<'_>,
    ) -> Result<Vec<String>> {
        let outputs: Set<&PathBuf> =
            self.links(build, base, locator)?.into_iter().map(|id| &build.links.get(id).output).collect();
        let targets = self.targets(build, base, locator)?;
        let is_affected = |test: &ctest::Test| {
            let mut files = test.files().map(|file| locator.in_real_dir(&file));
            self.is_everything
                || test.unbuilt_target().is_some_and(|target| targets.contains(target))
                || files.any(|file| {
                    self.files.contains(&file)
                        || outputs.contains(&file)
                        || outputs.contains(&locator.real(&file))
                })
        };

        let mut seen = Set::default();
        let tests = ctest::read(build.ninja_dirs.iter().map(|ninja| &*ninja.dir))?;
        Ok(tests
            .into_iter()
            .filter(is_affected)
            .map(|test| test.name)
            .filter(|name| seen.insert(name.clone()))
            .collect())
    }
}

/// CMake's name for what a link makes, or else its path from the folder in which it is built.
fn target_name(build: &Build<'_>, id: LinkId, locator: &Locator<'_>) -> String {
    let output = &build.links.get(id).output;
    let Some((ninja, manifest, edge)) = build.ninja_maker(output) else { return locator.show(output) };
    let of_cmake = manifest.binding(edge, "OBJECT_DIR").and_then(|dir| cmake_target_name(dir.as_ref()));
    of_cmake.unwrap_or_else(|| paths::show(paths::shorten(&ninja.dir, output)).into_owned())
}
