//! The precompiled headers that a compilation may load. No depfile lists those that the compiler finds by itself.

use std::path::{Path, PathBuf};

use super::compilation::Compilation;
use super::key::Hasher;
use crate::util::paths;

/// Adds GCC's precompiled headers to a key. Returns Clang's, which are to be added as BMIs.
pub(super) fn add(compilation: &Compilation<'_>, hasher: &mut Hasher) -> Result<Vec<PathBuf>, String> {
    let flags = compilation.toolchain.effective(&compilation.command.flags);
    let mut found: Vec<PathBuf> = Vec::new();
    if compilation.is_clang() {
        // The driver takes one that lies beside the first forced include.
        let beside = |header: &String| ["pch", "gch"].map(|extension| format!("{header}.{extension}"));
        let named = compilation.effects.precompiled_headers.iter().cloned();
        found.extend(
            named
                .chain(flags.forced.includes.iter().take(1).flat_map(beside))
                .map(|file| flags.directory.join(file)),
        );
        found.retain(|file| file.exists());
    } else {
        // GCC looks for one only at the first include.
        let implicit = compilation.toolchain.info.headers.len();
        found.extend(
            compilation
                .unit
                .headers
                .get(implicit)
                .into_iter()
                .flat_map(|first| in_place_of(compilation, first)),
        );
    }
    found.retain(|file| compilation.outputs.iter().all(|output| output.path != *file));

    if let Some(folder) = found.iter().find(|file| file.is_dir()) {
        return Err(format!("{} is a folder of precompiled headers", paths::show(folder)));
    }
    if compilation.is_clang() {
        return Ok(found);
    }
    for file in found {
        hasher.add_file(&file, compilation.inputs.binary(&file)?);
    }
    Ok(Vec::new())
}

/// The precompiled headers that GCC may take in place of `header`. It looks for one in each folder that it searches.
pub(super) fn in_place_of(compilation: &Compilation<'_>, header: &Path) -> Vec<PathBuf> {
    let flags = compilation.toolchain.effective(&compilation.command.flags);
    let source = compilation.source();
    let given =
        [&flags.quote, &flags.angled, &flags.system, &compilation.toolchain.info.search, &flags.after];
    let given = given.into_iter().flatten().map(|dir| paths::resolve(&flags.directory, Path::new(dir)));
    let dirs: Vec<PathBuf> =
        [paths::dir_of(&source), &flags.directory].map(Path::to_owned).into_iter().chain(given).collect();

    let names = dirs.iter().filter_map(|dir| header.strip_prefix(dir).ok());
    let places = names.flat_map(|name| dirs.iter().map(move |dir| dir.join(name))).chain([header.to_owned()]);
    let mut found: Vec<PathBuf> =
        places.map(|place| place.with_added_extension("gch")).filter(|file| file.exists()).collect();
    found.sort();
    found.dedup();
    found
}
