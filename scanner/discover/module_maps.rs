//! The files in which a build names the provider of each import: CMake's module maps, and the
//! dependency lists that MSBuild has MSVC write.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::compiler::ModuleFlags;
use crate::p1689::source_dependencies::{Imported, SourceDependencies};
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::{Map, Set, files, paths};

fn is_side_file(path: &Path) -> bool {
    let name = path.as_os_str().as_encoded_bytes();
    name.ends_with(b".modmap") || name.ends_with(b".ifc.d.json")
}

/// Gives each import of `units` the BMI that a side file among `files` names for it. A side file is only a hint
/// to choose between providers, so one that can't be read is passed over.
pub(super) fn apply(files: &[PathBuf], units: &mut [Unit]) {
    let mut side_files: Vec<&PathBuf> = files.iter().filter(|path| is_side_file(path)).collect();
    side_files.sort();

    // Where no name has two providers, there is nothing to choose.
    let mut names = Set::default();
    if side_files.is_empty() || units.iter().filter_map(Unit::provides).all(|name| names.insert(name)) {
        return;
    }

    let here = paths::current_dir();
    let folded = |path: &Path| paths::fold(&paths::show(&here.join(path)));
    let by_path: Map<String, usize> = units.iter().map(|unit| folded(&unit.path)).zip(0..).collect();
    let described = |side_file: &&PathBuf| {
        let flags = read(side_file)?;
        // The output is relative to a build folder above the side file, or belongs to another machine.
        let place = folded(side_file);
        let output = paths::fold(flags.output.as_ref()?);
        let dirs = || place.rmatch_indices('/').map(|(end, _)| &place[..=end]);
        let tails = std::iter::once(0).chain(output.match_indices('/').map(|(start, _)| start + 1));
        let mut guesses = tails.flat_map(|start| dirs().map(move |dir| (dir, start)));
        let index = guesses.find_map(|(dir, start)| by_path.get(&format!("{dir}{}", &output[start..])))?;
        Some((*index, flags))
    };

    for (index, flags) in side_files.par_iter().filter_map(described).collect::<Vec<_>>() {
        let named: Map<&str, &String> = flags.references.iter().map(|(name, bmi)| (&**name, bmi)).collect();
        for import in units[index].imports.iter_mut().filter(|import| import.named_bmi.is_none()) {
            import.named_bmi = named.get(import.name.as_str()).map(|&bmi| bmi.clone());
        }
    }
}

/// The output and the references in a module map or an `.ifc.d.json`.
fn read(path: &Path) -> Option<ModuleFlags> {
    let name = path.file_name()?.to_string_lossy();
    let Some(output) = name.strip_suffix(".d.json") else {
        // Clang's flags are read alike, and only cl.exe's quoting keeps the backslashes of a path.
        return Some(Compiler::Msvc.rules().read_map(&files::read_small_text(path).ok()?));
    };

    let modules = SourceDependencies::read(path)?.imported_modules.into_iter().map(Imported::into_parts);
    Some(ModuleFlags {
        output: Some(output.to_owned()),
        references: modules.filter_map(|(name, bmi)| Some((name, bmi?))).collect(),
        ..ModuleFlags::default()
    })
}
