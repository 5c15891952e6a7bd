//! What `check --fix` deletes, so that the next build makes it again.
//!
//! A file is deleted only if a known step of the build writes it, or there is good evidence that one did.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::bmi;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Reason};
use crate::command::link::is_object;
use crate::diagnostic::Diagnostic;
use crate::graph::UnitId;
use crate::unit::Unit;
use crate::util::{Set, files, paths};

/// The real paths of the files that `diagnostics` hold to be out of date or left over, and of all that was compiled
/// against those. The objects come first: a build tool may know of no other output, and if the deleting is cut short
/// it would not notice that a BMI alone is gone.
pub(crate) fn files_to_delete(
    build: &Build<'_>,
    diagnostics: &[Diagnostic],
    locator: &Locator<'_>,
) -> Vec<PathBuf> {
    let outdated: Set<PathBuf> =
        diagnostics.iter().flat_map(|found| &found.outdated).map(|file| locator.real(file)).collect();
    let is_outdated = |unit: &Unit| outdated.contains(&locator.real(&unit.path));

    // A BMI that no step writes would stay as it is, so nothing is gained by compiling its importers again.
    let has_outdated_bmi = |&node: &UnitId| {
        let files = build.files(node);
        let is_written = !files.bmis.is_empty() || files.object.is_some();
        files.bmis.iter().any(|bmi| outdated.contains(bmi))
            || (is_written && build.bmis_of(node).any(|bmi| is_outdated(build.bmis().unit(bmi))))
    };
    let starts: Vec<UnitId> = build.nodes.ids().filter(has_outdated_bmi).collect();

    let mut bmis: BTreeSet<PathBuf> = BTreeSet::new();
    let mut objects: BTreeSet<PathBuf> = BTreeSet::new();
    for files in build.nodes.with_importers(&starts).map(|node| build.files(node)) {
        bmis.extend(files.bmis.iter().cloned());
        objects.extend(files.objects().cloned());
    }
    let known_objects = build.nodes.ids().flat_map(|node| build.files(node).objects());
    objects.extend(known_objects.filter(|&object| outdated.contains(object)).cloned());
    objects.extend(objects_after(&bmis, build, locator));

    let leftovers = Leftovers::new(build, locator);
    for (bmi, reason) in build.leftovers.iter().filter(|(bmi, _)| is_outdated(bmi) && bmi.member.is_none()) {
        bmis.extend(
            Some(locator.real(&bmi.path)).filter(|path| leftovers.is_the_builds_own(bmi, path, reason)),
        );
    }

    // A slip in a command can name any file as an output, so each must also look like what it is taken for.
    let read = build.scanned.units.iter().filter(|unit| unit.format.is_bmi());
    let read: Set<PathBuf> = read.map(|bmi| locator.real(&bmi.path)).collect();
    bmis.retain(|bmi| {
        bmi.is_file()
            && (read.contains(bmi) || (outdated.contains(bmi) && bmi::is_interface(&paths::extension(bmi))))
    });
    objects.retain(|object| holds_object_code(object) && !bmis.contains(object));
    objects.into_iter().chain(bmis).collect()
}

/// The objects of the Ninja edges that have one of `bmis` as an input. Without a compile database, no node stands
/// for an importer that provides nothing.
fn objects_after(bmis: &BTreeSet<PathBuf>, build: &Build<'_>, locator: &Locator<'_>) -> Vec<PathBuf> {
    let names: Set<&str> = bmis.iter().filter_map(|bmi| bmi.file_name()?.to_str()).collect();
    let mut objects = Vec::new();
    for ninja in &build.ninja_dirs {
        for manifest in &ninja.manifests {
            let is_deleted = |&input: &_| {
                names.contains(paths::last_name(manifest.path(input)))
                    && bmis.contains(&ninja.real(manifest, input, locator))
            };
            let importers = manifest.edges.iter().filter(|edge| {
                !edge.is_phony() && edge.inputs.iter().chain(&edge.order_only).any(is_deleted)
            });
            let outputs =
                importers.flat_map(|edge| &edge.outputs).filter(|&&output| is_object(manifest.path(output)));
            objects.extend(outputs.map(|&output| ninja.real(manifest, output, locator)));
        }
    }
    objects
}

/// Whether a file is an object for ELF, COFF, Mach-O or WebAssembly, or LLVM's bitcode. A link is not followed.
fn holds_object_code(path: &Path) -> bool {
    const SIGNATURES: [&[u8]; 9] = [
        b"\x7fELF",
        b"\x64\x86",
        b"\x4c\x01",
        b"\x64\xaa",
        b"\0\0\xff\xff",
        b"\xcf\xfa\xed\xfe",
        b"\0asm",
        b"BC\xc0\xde",
        b"\xde\xc0\x17\x0b",
    ];
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
        && files::start_of(path)
            .is_ok_and(|start| SIGNATURES.iter().any(|signature| start.starts_with(signature)))
}

/// Tells the leftovers that this build wrote from those that someone may have put there.
struct Leftovers<'a> {
    /// The folders into which the build writes BMIs or objects.
    output_dirs: Set<&'a Path>,
    imported: Set<&'a str>,
    /// The BMIs that the logs of Ninja and MSBuild name as outputs.
    logged: Set<PathBuf>,
}

impl<'a> Leftovers<'a> {
    fn new(build: &'a Build<'a>, locator: &Locator<'_>) -> Self {
        let outputs = build
            .nodes
            .ids()
            .map(|node| build.files(node))
            .flat_map(|files| files.bmis.iter().chain(files.objects()));
        let by_msbuild = build.scanned.logged_bmis.iter().map(|(bmi, _)| locator.real(bmi));
        Self {
            output_dirs: outputs.filter_map(|output| output.parent()).collect(),
            imported: build
                .nodes
                .units()
                .iter()
                .flat_map(Unit::imports)
                .map(|import| import.name())
                .collect(),
            logged: build
                .ninja_dirs
                .iter()
                .flat_map(|ninja| ninja.logged.keys().cloned())
                .chain(by_msbuild)
                .collect(),
        }
    }

    fn is_the_builds_own(&self, bmi: &Unit, path: &Path, reason: &Reason) -> bool {
        let is_among_outputs = path.parent().is_some_and(|dir| self.output_dirs.contains(dir));
        match reason {
            _ if self.logged.contains(path) => true,
            Reason::Renamed(_) => is_among_outputs,
            // One that is still imported may be a prebuilt BMI, which nothing could make again.
            Reason::SourceGone => {
                is_among_outputs && bmi.provides().is_some_and(|name| !self.imported.contains(name))
            }
            Reason::DeadInNinja(_) | Reason::UnneededCopy | Reason::OldToolset | Reason::Unused => false,
        }
    }
}
