//! Finds the BMIs that the build no longer makes or reads.
//!
//! No compiler and no build tool deletes the BMI of a module that was renamed, moved or removed. To call
//! one left over is to stop judging it, so each rule here asks for evidence that the build has moved on.

use std::path::{Path, PathBuf};

use super::evidence::fragment::MakeRule;
use super::evidence::ninja_dir::NinjaDir;
use super::join::{BmiFile, Compilations, is_same_unit};
use super::path_map::{FileLookup, Locator};
use crate::compiler::gcc;
use crate::source::Outline;
use crate::unit::Unit;
use crate::util::{Map, Set, files, paths};

/// Why a BMI is taken to be left over.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Reason {
    /// Ninja built it, in this folder, and has no edge for it any more.
    DeadInNinja(PathBuf),
    /// CMake made it for a consumer with other flags, which no longer imports it.
    UnneededCopy,
    /// Its source now provides this module, or none.
    Renamed(Option<String>),
    SourceGone,
    /// It is of a header or module of another toolset than the project uses today.
    OldToolset,
    /// It lies among the BMIs that the commands write, yet none of them writes or imports it.
    Unused,
}

/// Judges the BMIs that no command says it writes.
pub(super) struct Leftovers<'a> {
    compilations: &'a Compilations<'a>,
    ninja_dirs: &'a [NinjaDir],
    /// Whether the commands are all of the build's, with none filtered out or failed.
    has_all_compilations: bool,
    /// The folders into which the commands write BMIs.
    bmi_dirs: Set<&'a Path>,
    /// The folders in which the commands run or write.
    build_dirs: Set<&'a Path>,
    /// The modules that the commands import, directly or through BMIs.
    imported: Set<&'a str>,
}

impl<'a> Leftovers<'a> {
    pub(super) fn new(
        compilations: &'a Compilations<'a>,
        bmis: &'a [Unit],
        ninja_dirs: &'a [NinjaDir],
        has_all_compilations: bool,
    ) -> Self {
        let bmi_dirs: Set<&Path> = compilations
            .all
            .iter()
            .flat_map(|compilation| &compilation.writes)
            .filter_map(|bmi| bmi.parent())
            .collect();
        let object_dirs =
            compilations.all.iter().filter_map(|compilation| compilation.object.as_deref()?.parent());
        let work_dirs = compilations.all.iter().filter_map(|compilation| compilation.dir.as_deref());
        let build_dirs = object_dirs.chain(work_dirs).chain(bmi_dirs.iter().copied()).collect();

        Self {
            compilations,
            ninja_dirs,
            has_all_compilations,
            bmi_dirs,
            build_dirs,
            imported: imported_names(compilations.units, bmis),
        }
    }

    /// Whether Ninja's files say that it makes `bmi` today.
    pub(super) fn is_made_by_ninja(&self, bmi: &BmiFile<'_>) -> bool {
        self.ninja_dirs.iter().any(|ninja| ninja.makers.contains_key(&bmi.path))
    }

    pub(super) fn by_ninja(&self, bmi: &BmiFile<'_>) -> Option<Reason> {
        let ninja = self.ninja_dirs.iter().find(|ninja| ninja.dead.contains(&bmi.path))?;
        (!self.is_made_by_ninja(bmi)).then(|| Reason::DeadInNinja(ninja.dir.clone()))
    }

    pub(super) fn by_commands(&self, bmi: &BmiFile<'_>) -> Option<Reason> {
        if !bmi.path.ancestors().any(|dir| self.build_dirs.contains(dir)) {
            return None;
        }

        // The commands may be newer than Ninja's files. If the module has only moved, its BMI is stale.
        let is_made = self.is_made_by_ninja(bmi);
        let is_among_outputs = bmi.path.parent().is_some_and(|dir| self.bmi_dirs.contains(dir));
        // A BMI that holds its source may well be shipped without it.
        if matches!(bmi.source, FileLookup::Gone(_)) && (is_among_outputs || !bmi.unit.embeds_source()) {
            let has_moved =
                || self.compilations.units.iter().any(|unit| unit.provides() == bmi.unit.provides());
            return (!is_made || !has_moved()).then_some(Reason::SourceGone);
        }
        if is_made {
            return None;
        }

        if !self.compilations.compiling_source_of(bmi).is_empty() {
            return renamed(bmi, self.compilations);
        }

        let is_unread =
            !bmi.unit.is_header() && bmi.unit.provides().is_some_and(|name| !self.imported.contains(name));
        (self.has_all_compilations && is_among_outputs && is_unread).then_some(Reason::Unused)
    }
}

fn imported_names<'a>(sources: &'a [Unit], bmis: &'a [Unit]) -> Set<&'a str> {
    let imports_of = |unit: &'a Unit| unit.imports.iter().map(|import| import.name.as_str());
    let mut pending: Vec<&str> = sources.iter().flat_map(imports_of).collect();
    let mut names = Set::default();
    if pending.is_empty() {
        return names;
    }

    let mut by_name: Map<&str, Vec<&Unit>> = Map::default();
    for bmi in bmis {
        by_name.entry(bmi.provides().unwrap_or_default()).or_default().push(bmi);
    }
    while let Some(name) = pending.pop() {
        if names.insert(name) {
            pending.extend(by_name.get(name).into_iter().flatten().copied().flat_map(imports_of));
        }
    }
    names
}

/// The BMIs, by index, that a newer BMI has replaced. This needs no command: a renamed module leaves two
/// BMIs of one source, and a moved one leaves two of one name.
pub(super) fn superseded(bmis: &[Unit], locator: &Locator<'_>) -> Vec<(usize, Reason)> {
    let mut found = Vec::new();

    let same_source = pairs(bmis, |bmi| Some((bmi.source.as_deref()?, dir_text(&bmi.path))));
    for (old, new) in same_source.into_iter().filter(|&(old, new)| bmis[old].name != bmis[new].name) {
        if let FileLookup::At(source) = locator.source_of(&bmis[old])
            && files::modified(&source) > bmis[old].modified
            && Outline::read(&source).is_some_and(|outline| outline.provides == bmis[new].name)
        {
            found.push((old, Reason::Renamed(bmis[new].name.clone())));
        }
    }

    let same_name = pairs(bmis, |bmi| bmi.name.as_deref());
    for (old, new) in same_name.into_iter().filter(|&(old, new)| bmis[old].source != bmis[new].source) {
        if bmis[old].settings == bmis[new].settings
            && matches!(locator.source_of(&bmis[old]), FileLookup::Gone(_))
            && matches!(locator.source_of(&bmis[new]), FileLookup::At(_))
        {
            found.push((old, Reason::SourceGone));
        }
    }
    found
}

/// The bytes of a path up to its file name, which is quicker to hash than the path's components.
fn dir_text(path: &Path) -> &[u8] {
    let bytes = path.as_os_str().as_encoded_bytes();
    &bytes[..bytes.iter().rposition(|&byte| byte == b'/' || byte == b'\\').unwrap_or(0)]
}

/// Each named module's BMI that shares its key with a newer one, paired with the newest of that key.
fn pairs<'a, K: std::hash::Hash + Eq>(
    bmis: &'a [Unit],
    key: impl Fn(&'a Unit) -> Option<K>,
) -> Vec<(usize, usize)> {
    let mut newest: Map<K, usize> = Map::with_capacity_and_hasher(bmis.len(), Default::default());
    let mut older = Vec::new();
    for (index, bmi) in bmis.iter().enumerate().filter(|(_, bmi)| !bmi.is_header() && bmi.member.is_none()) {
        let Some(key) = key(bmi) else { continue };
        let known = newest.entry(key).or_insert(index);
        if *known != index {
            older.push(if bmi.modified > bmis[*known].modified {
                std::mem::replace(known, index)
            } else {
                index
            });
        }
    }
    older.into_iter().filter_map(|old| Some((old, newest[&key(&bmis[old])?]))).collect()
}

/// GCC finds a BMI in its own folder unasked. So one that was built from a source of this project, which is gone or
/// now provides something else, must not pass for a prebuilt one.
pub(super) fn in_gcc_cache(bmi: &BmiFile<'_>, compilations: &Compilations<'_>) -> Option<Reason> {
    let project = bmi.path.parent().filter(|dir| dir.ends_with(gcc::CACHE_DIR))?.parent()?;
    let source = Path::new(bmi.unit.source.as_deref()?);
    if source.exists() {
        return renamed(bmi, compilations);
    }
    let is_ours = source.starts_with(project)
        || compilations.all.iter().any(|ours| ours.source.parent() == source.parent());
    is_ours.then_some(Reason::SourceGone)
}

/// Whether the source of `bmi` is still compiled, but no longer provides its module.
fn renamed(bmi: &BmiFile<'_>, compilations: &Compilations<'_>) -> Option<Reason> {
    let compiling = compilations.compiling_source_of(bmi);
    let now = compilations.unit(*compiling.first()?).provides();
    let is_renamed = compiling.iter().all(|&id| !is_same_unit(compilations.unit(id), bmi.unit));
    is_renamed.then(|| Reason::Renamed(now.map(str::to_owned)))
}

/// Whether a Make fragment of modscan's, which lists every source of its build, lacks a BMI's source
/// that is gone.
pub(super) fn by_make(bmi: &BmiFile<'_>, listed: &[MakeRule]) -> Option<Reason> {
    let FileLookup::Gone(source) = &bmi.source else { return None };
    let source = paths::fold(&paths::show(source));
    let is_listed = listed
        .iter()
        .any(|listed| paths::ends_in(&source, paths::fold(&listed.source).trim_start_matches("../")));
    (!listed.is_empty() && !is_listed).then_some(Reason::SourceGone)
}

/// Visual Studio names the IFC of a standard header by a hash of its path, so each update of the toolset
/// leaves a whole set behind. `toolsets` has the real intermediate folders, with their projects' versions.
pub(super) fn by_toolset(bmi: &BmiFile<'_>, toolsets: &[(PathBuf, &str)]) -> Option<Reason> {
    let mut in_use = toolsets.iter().filter(|(dir, _)| bmi.path.starts_with(dir)).peekable();
    in_use.peek()?;

    let source = paths::fold(bmi.unit.recorded_source()?);
    let version = source.split_once("/vc/tools/msvc/")?.1.split('/').next()?;
    in_use.all(|(_, current)| *current != version).then_some(Reason::OldToolset)
}
