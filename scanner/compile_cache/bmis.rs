//! Adds to a key every BMI that the compiler can read, and the sources that those lead it to.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::compilation::Compilation;
use super::key::{Hasher, refuse_assembler_include};
use crate::bmi::Loaded;
use crate::build_model::Search;
use crate::build_model::path_map::Locator;
use crate::compiler::gcc;
use crate::unit::is_header_name;
use crate::util::{Set, paths};

/// `precompiled_headers` are Clang's, which are loaded as BMIs are. `conditional_imports` are all the imports that stand
/// under a condition, whether or not the scan reached them.
pub(super) fn add(
    compilation: &Compilation<'_>,
    precompiled_headers: Vec<PathBuf>,
    conditional_imports: &[String],
    hasher: &mut Hasher,
) -> Result<(), String> {
    let command = &compilation.command;
    let locator = Locator::new(None, &[]);
    let search = Search::new(command, &command.modules, compilation.toolchain.info.family(), &locator);
    if !search.is_known() {
        return Err("GCC's module mapper is not a file".to_owned());
    }
    let mut walk = Walk { compilation, search, pending: precompiled_headers, names: Set::default() };

    walk.pending.extend(command.compiles_bmi().then(|| compilation.source()));
    walk.pending.extend(walk.search.unnamed().chain(walk.gcc_header_units()));
    // The macros of a header unit are those that it was built with. The scan has only those of the importer's flags, and so
    // may have taken another branch.
    if !walk.pending.is_empty() {
        let module = compilation.unit.module().unwrap_or_default();
        for name in conditional_imports {
            walk.look_for(&if name.starts_with(':') { format!("{module}{name}") } else { name.clone() });
        }
    }
    for import in compilation.unit.imports.iter().filter(|import| !import.is_header()) {
        walk.look_for(&import.name);
    }
    walk.add_all(hasher)
}

/// A walk from a unit's imports to all that those load.
struct Walk<'a> {
    compilation: &'a Compilation<'a>,
    search: Search<'a>,
    /// The files that are yet to be added. They need not exist.
    pending: Vec<PathBuf>,
    /// The modules that have been looked for.
    names: Set<String>,
}

impl Walk<'_> {
    fn add_all(mut self, hasher: &mut Hasher) -> Result<(), String> {
        let Compilation { command, inputs, outputs, .. } = self.compilation;
        // An old copy of the unit's own BMI is not read.
        let mut seen_bmis: Set<PathBuf> = outputs.iter().map(|output| output.path.clone()).collect();
        let mut seen_sources = Set::default();

        while let Some(path) = self.pending.pop() {
            if !seen_bmis.insert(path.clone()) {
                continue;
            }
            // The key has the words that lead to the file, so its path adds nothing but the build's folder.
            let name = Path::new(path.file_name().unwrap_or_default());
            let loads = inputs.bmi(&path)?;
            hasher.add_file(name, loads.as_ref().map(|loads| loads.hash));
            let Some(loads) = loads else { continue };

            loads.bmis.iter().for_each(|loaded| self.follow(loaded));
            for source in loads.sources {
                let path = command.flags.directory.join(&source);
                if seen_sources.insert(source) {
                    let text = inputs.text(&path)?;
                    hasher.add_file(&path, text.as_ref().map(|text| text.hash));
                    text.map_or(Ok(()), |text| refuse_assembler_include(&path, &text))?;
                }
            }
        }
        Ok(())
    }

    /// Takes each place in which the compiler looks for a module, up to the one that has it.
    fn look_for(&mut self, name: &str) {
        if self.names.contains(name) {
            return;
        }
        self.names.insert(name.to_owned());

        let mut places = self.search.places(name).into_iter().filter(|place| place.is_meant).peekable();
        while let Some(place) = places.next() {
            let is_last = places.peek().is_none() || place.path.is_file();
            self.pending.push(place.path);
            if is_last {
                break;
            }
        }
    }

    /// An indirect import is found by its name or at its recorded path, by the compiler's version.
    fn follow(&mut self, loaded: &Loaded) {
        let command = &self.compilation.command;
        if !is_header_name(&loaded.name) || command.modules.reference(&loaded.name).is_some() {
            self.look_for(&loaded.name);
        }
        if let Some(path) = &loaded.path {
            let root =
                if self.search.uses_gcm_cache() { gcc::CACHE_DIR } else { &command.modules.mapper_root };
            self.pending.push(paths::resolve(&command.flags.directory, &Path::new(root).join(path)));
        }
    }

    /// The header units that GCC may load. It turns the `#include` of a header into an import if it has a BMI of it, and
    /// knows a header by the way in which it was found. So each BMI counts whose header has the name of one that is read.
    fn gcc_header_units(&self) -> Vec<PathBuf> {
        let command = &self.compilation.command;
        let directory = &command.flags.directory;
        let mut known: Vec<(PathBuf, PathBuf)> = Vec::new();

        if command.modules.has_read_mapper {
            let mapped = command.modules.references.iter().filter(|(name, _)| is_header_name(name));
            known.extend(mapped.map(|(name, bmi)| (name.into(), paths::resolve(directory, Path::new(bmi)))));
        } else if self.search.uses_gcm_cache() {
            // The named modules lie at the top.
            let files = WalkDir::new(directory.join(gcc::CACHE_DIR))
                .min_depth(2)
                .follow_links(true)
                .sort_by_file_name();
            let bmis = files.into_iter().flatten().map(walkdir::DirEntry::into_path);
            known.extend(
                bmis.filter(|bmi| paths::extension(bmi) == "gcm").map(|bmi| (bmi.with_extension(""), bmi)),
            );
        }
        if known.is_empty() {
            return Vec::new();
        }

        let read: Set<&OsStr> =
            self.compilation.unit.headers.iter().filter_map(|header| header.file_name()).collect();
        known.retain(|(header, _)| header.file_name().is_some_and(|name| read.contains(name)));
        known.into_iter().map(|(_, bmi)| bmi).collect()
    }
}
