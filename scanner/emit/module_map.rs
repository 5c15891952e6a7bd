//! Where each BMI goes, and the module map that tells a compiler so.

use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use crate::command::flags::Lookup;
use crate::command::quoting::Quoting;
use crate::discover::build_plan::gcc::plain_header_names;
use crate::discover::build_plan::is_named_as_bmi;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::settings::Compiler;
use crate::unit::{Import, Kind, Unit};
use crate::util::{Map, Set, paths};

/// Whether a unit is a finished BMI, or a rule made from one, so that nothing builds it.
pub(crate) fn is_prebuilt(unit: &Unit) -> bool {
    unit.format.is_bmi() || (unit.bmi_output.is_some() && unit.bmi_output == unit.output)
}

/// The file that stands for a unit in its build, as seen from where we run.
pub(crate) fn object_of(unit: &Unit) -> String {
    from_here(unit, &unit.primary_output())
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

/// One line of GCC's mapper file. `base` is the folder where the compiler runs.
pub(crate) fn mapper_line(name: &str, bmi: &str, base: &Path) -> Result<String> {
    if name.contains(char::is_whitespace) || bmi.contains('\n') {
        let cause = "GCC's module mapper can't name a header that has a space in its path";
        return Err(Error::in_file(Path::new(name), cause));
    }

    // GCC 12 takes only ASCII from a mapper, which the short form of a path may be.
    let bmi = if bmi.is_ascii() { bmi.into() } else { paths::show(paths::shorten(base, Path::new(bmi))) };
    Ok(format!("{name} {bmi}\n"))
}

/// An import that a unit's compiler must be able to resolve.
struct Visible<'a> {
    import: &'a Import,
    bmi: &'a str,
    /// The unit makes the import itself.
    is_direct: bool,
}

/// The BMI of every unit that provides something.
pub(crate) struct Bmis<'a> {
    graph: &'a Graph<'a>,
    compiler: Compiler,
    paths: Vec<Option<String>>,
}

impl<'a> Bmis<'a> {
    /// A BMI that no rule places goes into `dir` under its module's name, or else beside its object.
    pub(crate) fn new(graph: &'a Graph<'a>, compiler: Compiler, dir: Option<&Path>) -> Self {
        // Names that differ only in case are one file on Windows and macOS.
        let mut uses: Map<String, usize> = Map::default();
        for name in graph.units().iter().filter_map(Unit::provides) {
            *uses.entry(name.to_lowercase()).or_default() += 1;
        }

        let extension = compiler.bmi_extension();
        let place = |unit: &Unit| {
            let name = unit.provides()?;
            let object = object_of(unit);
            Some(match (&unit.bmi_output, dir) {
                (Some(given), _) if unit.command.is_none() => from_here(unit, given),
                _ if unit.format.is_bmi() => unit.primary_output().into_owned(),
                // Compiling a header unit makes nothing else, and nor does `--precompile`.
                _ if is_named_as_bmi(&object, compiler) => object,
                (_, Some(dir)) => {
                    let is_safe = |c: char| c.is_alphanumeric() || "._".contains(c);
                    let mut stem: String = name.chars().map(|c| if is_safe(c) { c } else { '-' }).collect();
                    if uses[&name.to_lowercase()] > 1 || unit.kind == Kind::Header {
                        stem += &format!("-{:08x}", xxh3_64(object.as_bytes()) as u32);
                    }
                    paths::show(&dir.join(format!("{stem}.{extension}"))).into_owned()
                }
                (_, None) => format!("{object}.{extension}"),
            })
        };
        Self { graph, compiler, paths: graph.units().iter().map(place).collect() }
    }

    pub(crate) fn of(&self, id: UnitId) -> Option<&str> {
        self.paths[id.index()].as_deref()
    }

    /// A unit's imports, direct or not, sorted by name.
    fn visible(&self, id: UnitId) -> Vec<Visible<'_>> {
        let mut seen = Set::default();
        let mut visible = Vec::new();
        for importer in self.graph.with_imported(&[id]) {
            for (import, provider) in self.graph.resolved(importer) {
                let is_new = seen.insert((import.name(), import.lookup, provider));
                let bmi = self.of(provider).filter(|_| is_new);
                visible.extend(bmi.map(|bmi| Visible { import, bmi, is_direct: importer == id }));
            }
        }
        visible.sort_by_key(|entry| (entry.import.name(), entry.bmi));
        visible
    }

    /// The flags for Clang or MSVC, in groups that belong on one line.
    pub(crate) fn flags(&self, id: UnitId) -> Vec<Vec<String>> {
        let unit = self.graph.unit(id);
        let mut lines = Vec::new();
        let mut add = |words: &[&str]| lines.push(words.iter().map(|&word| word.to_owned()).collect());

        match (self.compiler, self.of(id)) {
            (Compiler::Msvc, Some(bmi)) => {
                if unit.kind != Kind::Header {
                    add(&[if unit.is_interface { "-interface" } else { "-internalPartition" }]);
                }
                add(&["-ifcOutput", bmi]);
            }
            (_, Some(bmi)) if unit.kind != Kind::Header => {
                add(&["-x", "c++-module"]);
                if bmi != object_of(unit) {
                    add(&[&format!("-fmodule-output={bmi}")]);
                }
            }
            _ => {}
        }

        for Visible { import, bmi, is_direct } in self.visible(id) {
            let pair = format!("{}={bmi}", import.name);
            match (self.compiler, import.lookup) {
                (Compiler::Msvc, Lookup::ByName) => add(&["-reference", &pair]),
                (Compiler::Msvc, Lookup::Angle) => add(&["-headerUnit:angle", &pair]),
                (Compiler::Msvc, Lookup::Quote) if is_direct => add(&["-headerUnit:quote", &pair]),
                // Another unit's quoted name need not lead to the header from this unit's folder.
                (Compiler::Msvc, Lookup::Quote) => {
                    add(&["-headerUnit", &format!("{}={bmi}", import.target())])
                }
                (_, Lookup::ByName) => add(&[&format!("-fmodule-file={pair}")]),
                // Clang loads a header unit as soon as it is named, and finds the indirect ones itself.
                _ if is_direct => add(&[&format!("-fmodule-file={bmi}")]),
                _ => {}
            }
        }
        lines
    }

    /// A response file for Clang or MSVC, or a mapper file for GCC.
    pub(crate) fn module_map(&self, id: UnitId) -> Result<String> {
        let quoting = match self.compiler {
            Compiler::Gcc => return self.mapper(id),
            Compiler::Clang => Quoting::Response,
            Compiler::Msvc => Quoting::Windows,
        };
        Ok(self.flags(id).iter().map(|words| quoting.join(words) + "\n").collect())
    }

    fn mapper(&self, id: UnitId) -> Result<String> {
        let unit = self.graph.unit(id);
        let base = unit.directory.as_ref().map_or_else(paths::current_dir, Into::into);
        let own = unit.provides().zip(self.of(id)).map(|(name, bmi)| (name, unit.kind == Kind::Header, bmi));
        let visible = self.visible(id);
        let imported =
            visible.iter().map(|entry| (entry.import.target(), entry.import.is_header(), entry.bmi));

        let mut lines = vec!["$root .\n".to_owned()];
        for (name, is_header, bmi) in own.into_iter().chain(imported) {
            let names =
                if is_header { plain_header_names(&base, name).into() } else { vec![name.to_owned()] };
            for name in names {
                lines.push(mapper_line(&name, bmi, &base)?);
            }
        }
        lines.dedup();
        Ok(lines.concat())
    }
}
