//! Where each BMI goes, and the module map that tells a compiler so.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use xxhash_rust::xxh3::xxh3_64;

use crate::compiler::{ImportedBmi, Lookup, ModuleMap, OwnBmi};
use crate::error::Result;
use crate::graph::{Graph, UnitId};
use crate::settings::Compiler;
use crate::unit::{Import, Kind, Unit};
use crate::util::{Map, Set, paths, reach};

/// A module map names at most this many indirect imports. Past that it names the folder of the BMIs instead, or the
/// maps of a module with many partitions and many importers would take gigabytes.
const MAX_INDIRECT_IMPORTS: usize = 100;

/// Whether a unit is a finished BMI, or a rule made from one, so that nothing builds it.
pub(crate) fn is_prebuilt(unit: &Unit) -> bool {
    unit.format.is_bmi() || (unit.bmi_output.is_some() && unit.bmi_output == unit.output)
}

/// The file that stands for a unit in its build, as seen from where we run.
pub(crate) fn object_of(unit: &Unit) -> String {
    from_here(unit, &unit.primary_output())
}

/// The BMI of a unit that is one itself, or whose P1689 rule names one.
pub(super) fn given_bmi(unit: &Unit) -> Option<String> {
    match &unit.bmi_output {
        Some(given) if unit.command.is_none() => Some(from_here(unit, given)),
        _ => unit.format.is_bmi().then(|| unit.primary_output().into_owned()),
    }
}

/// A path of a unit's rule, as seen from where we run.
fn from_here(unit: &Unit, path: &str) -> String {
    match &unit.directory {
        Some(directory) if !paths::is_rooted(path) => {
            let here = paths::current_dir();
            paths::show(paths::shorten(&here, &paths::resolve(&here.join(directory), Path::new(path))))
                .into_owned()
        }
        _ => path.to_owned(),
    }
}

/// The BMI of every unit that provides something.
pub(crate) struct Bmis<'a> {
    graph: &'a Graph<'a>,
    compiler: Compiler,
    paths: Vec<Option<String>>,
    dir: PathBuf,
    /// For each unit, those that it imports, directly or not, and that a search of `dir` would not find.
    placed_apart: OnceLock<Vec<Vec<usize>>>,
}

impl<'a> Bmis<'a> {
    /// A BMI that no rule places goes into `dir`, under its module's name.
    pub(crate) fn new(graph: &'a Graph<'a>, compiler: Compiler, dir: &Path) -> Self {
        // Names that differ only in case are one file on Windows and macOS.
        let mut uses: Map<String, usize> = Map::default();
        for name in graph.units().iter().filter_map(Unit::provides) {
            *uses.entry(name.to_lowercase()).or_default() += 1;
        }

        let extension = compiler.bmi_extension();
        let place = |unit: &Unit| {
            let name = unit.provides()?;
            let object = object_of(unit);
            Some(match given_bmi(unit) {
                Some(given) => given,
                // Compiling a header unit makes nothing else, and nor does `--precompile`.
                _ if compiler.is_named_as_bmi(&object) => object,
                _ => {
                    let is_safe = |c: char| c.is_alphanumeric() || "._".contains(c);
                    let mut stem: String = name.chars().map(|c| if is_safe(c) { c } else { '-' }).collect();
                    if uses[&name.to_lowercase()] > 1 || unit.kind == Kind::Header {
                        stem += &format!("-{:08x}", xxh3_64(object.as_bytes()) as u32);
                    }
                    paths::show(&dir.join(format!("{stem}.{extension}"))).into_owned()
                }
            })
        };
        let paths = graph.units().iter().map(place).collect();
        Self { graph, compiler, paths, dir: dir.to_owned(), placed_apart: OnceLock::new() }
    }

    pub(crate) fn of(&self, id: UnitId) -> Option<&str> {
        self.paths[id.index()].as_deref()
    }

    /// A response file for Clang or MSVC, or a mapper file for GCC.
    pub(crate) fn module_map(&self, id: UnitId) -> Result<String> {
        let unit = self.graph.unit(id);
        let own = unit.provided().zip(self.of(id)).map(|(module, bmi)| OwnBmi {
            module,
            bmi,
            is_main_output: bmi == object_of(unit),
        });

        let mut imports: Vec<ImportedBmi<'_>> = self
            .graph
            .resolved(id)
            .filter_map(|(import, provider)| self.entry(import, provider, true))
            .collect();
        let indirect = self.indirect_imports(id);
        let dir = if self.dir.as_os_str().is_empty() { ".".into() } else { paths::show(&self.dir) };
        let search_dir = indirect.is_none().then_some(&*dir);
        imports.extend(indirect.unwrap_or_else(|| self.imports_placed_apart(id)));

        // A unit can have only one BMI of a module, and its own import says which.
        let mut seen = Set::default();
        imports.retain(|import| {
            seen.insert((import.name, import.lookup, (import.lookup != Lookup::ByName).then_some(import.bmi)))
        });
        imports.sort_by_key(|import| (import.name, import.bmi));

        let directory = unit.directory.as_ref().map_or_else(paths::current_dir, Into::into);
        self.compiler.rules().write_map(&ModuleMap { directory: &directory, own, imports, search_dir })
    }

    fn entry(&self, import: &'a Import, provider: UnitId, is_direct: bool) -> Option<ImportedBmi<'_>> {
        let bmi = self.of(provider)?;
        Some(ImportedBmi {
            name: import.name(),
            target: import.target(),
            lookup: import.lookup,
            bmi,
            is_direct,
        })
    }

    /// The imports of all that a unit imports, nearest first, unless they are of too many units.
    fn indirect_imports(&self, id: UnitId) -> Option<Vec<ImportedBmi<'_>>> {
        let mut seen = Set::default();
        let mut queue: Vec<UnitId> =
            self.graph.imported(id).filter(|&provider| seen.insert(provider)).collect();
        let limit = queue.len() + MAX_INDIRECT_IMPORTS;

        let mut imports = Vec::new();
        let mut next = 0;
        while let Some(&importer) = queue.get(next) {
            next += 1;
            for (import, provider) in self.graph.resolved(importer) {
                if seen.insert(provider) {
                    queue.push(provider);
                } else if !import.is_header() {
                    continue;
                }
                if queue.len() > limit {
                    return None;
                }
                imports.extend(self.entry(import, provider, false));
            }
        }
        Some(imports)
    }

    /// The indirect imports of a unit that must be named even if the compiler searches the folder of the BMIs.
    fn imports_placed_apart(&self, id: UnitId) -> Vec<ImportedBmi<'_>> {
        let by_unit = self.placed_apart.get_or_init(|| {
            let is_apart: Vec<bool> = self.graph.ids().map(|id| !self.has_usual_place(id)).collect();
            let imported = |index: usize| self.graph.imported(UnitId::new(index)).map(UnitId::index);
            reach::marked_descendants(is_apart.len(), imported, |index| is_apart[index])
        });

        let entry = |&index: &usize| {
            let unit = self.graph.unit(UnitId::new(index));
            let name = unit.provides()?;
            let lookup = if unit.is_header() { Lookup::Quote } else { Lookup::ByName };
            Some(ImportedBmi {
                name,
                target: name,
                lookup,
                bmi: self.of(UnitId::new(index))?,
                is_direct: false,
            })
        };
        by_unit[id.index()].iter().filter_map(entry).collect()
    }

    /// Whether a unit's BMI lies in the folder of the BMIs, under the name that compilers look for. GCC records the
    /// short form of a path that is not ASCII, and that form holds only in one folder.
    fn has_usual_place(&self, id: UnitId) -> bool {
        let unit = self.graph.unit(id);
        let (Some(name), Some(bmi)) = (unit.provides(), self.of(id)) else { return true };
        !unit.is_header()
            && Path::new(bmi) == self.dir.join(self.compiler.bmi_file_name(name))
            && (bmi.is_ascii() || self.compiler != Compiler::Gcc)
    }
}
