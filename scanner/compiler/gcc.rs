//! GCC's module flags. It asks a *mapper* for each BMI, and without one keeps them all in `gcm.cache`.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::{Invocation, Lookup, ModuleFlags, ModuleMap, ModuleRules, Provided, Unusable};
use crate::error::{Error, Result};
use crate::settings::Compiler;
use crate::util::{files, paths};

/// GCC has modules only with this flag. From GCC 15 on it is an alias of `-fmodules`.
pub(crate) const ENABLE: &str = "-fmodules-ts";
pub(crate) const DISABLE: &str = "-fno-modules-ts";

/// Makes the BMI the command's only output.
pub(crate) const BMI_ONLY: &str = "-fmodule-only";

/// Prints what GCC reads of each BMI, the names that it binds included.
pub(crate) const DUMP_MODULES: &str = "-fdump-lang-module=stdout";

/// The folder in which GCC keeps BMIs if it has no mapper.
pub(crate) const CACHE_DIR: &str = "gcm.cache";

/// The first line of a mapper file whose paths start from the folder where the compiler runs.
pub(crate) const MAPPER_START: &str = "$root .\n";

/// GCC takes this variable in place of `-fmodule-mapper`.
pub(crate) const MAPPER_VARIABLE: &str = "CXX_MODULE_MAPPER";

static HAS_MAPPER_VARIABLE: LazyLock<bool> = LazyLock::new(|| std::env::var_os(MAPPER_VARIABLE).is_some());

pub(super) struct Gcc;

impl ModuleRules for Gcc {
    fn take_flag(&self, word: &str, _: &mut dyn FnMut() -> Option<String>, flags: &mut ModuleFlags) -> bool {
        match word.split_once('=').unwrap_or((word, "")) {
            ("-fmodule-mapper", value) => flags.mapper = Some(value.to_owned()),
            (BMI_ONLY, "") => flags.is_bmi_only = true,
            _ => return false,
        }
        true
    }

    fn outputs(&self, command: &Invocation<'_>, module: Provided<'_>) -> Vec<PathBuf> {
        if command.modules.has_read_mapper {
            return Vec::from_iter(command.modules.reference(module.name).map(PathBuf::from));
        }
        // A header unit's name in the cache depends on how the include path led to it.
        if module.is_header || !uses_cache_dir(command) {
            return Vec::new();
        }
        vec![Path::new(CACHE_DIR).join(module.file_name(Compiler::Gcc))]
    }

    fn unusable(&self, command: &Invocation<'_>, major: u32) -> Option<Unusable> {
        if !command.enables_modules {
            return Some(Unusable { reason: format!("it lacks {ENABLE}"), cure: format!("add {ENABLE}") });
        }

        let extension = paths::extension(Path::new(command.source));
        let is_unknown = match &*extension {
            "cppm" | "ccm" | "cxxm" | "c++m" | "ixx" => major < 15,
            other => matches!(other, "mpp" | "mxx"),
        };
        (is_unknown && command.given_language.is_none()).then(|| Unusable {
            reason: format!(
                "GCC {major} takes a .{extension} file for an input of the linker, and compiles nothing"
            ),
            cure: "put `-x c++` before the source".to_owned(),
        })
    }

    fn default_dir(&self, command: &Invocation<'_>) -> Option<&'static str> {
        uses_cache_dir(command).then_some(CACHE_DIR)
    }

    /// A BMI records where its mapper put each of its imports, so no `search_dir` is needed to find those.
    fn write_map(&self, map: &ModuleMap<'_>) -> Result<String> {
        let own = map.own.iter().map(|own| (own.module.name, own.module.is_header, own.bmi));
        let imported =
            map.imports.iter().map(|import| (import.target, import.lookup != Lookup::ByName, import.bmi));

        let mut lines = vec![MAPPER_START.to_owned()];
        for (name, is_header, bmi) in own.chain(imported) {
            let names = if is_header {
                plain_header_names(map.directory, name).into()
            } else {
                vec![name.to_owned()]
            };
            for name in names {
                lines.push(mapper_line(&name, bmi, map.directory)?);
            }
        }
        lines.dedup();
        Ok(lines.concat())
    }

    fn read_map(&self, text: &str) -> ModuleFlags {
        let mut flags = ModuleFlags::default();
        add_mapper_lines(&mut flags, text, "");
        flags
    }

    /// GCC takes what follows the last `?` for a filter of lines.
    fn map_word(&self, file: &str) -> String {
        format!("-fmodule-mapper={file}{}", if file.contains('?') { "?" } else { "" })
    }

    fn cure(&self, command: &Invocation<'_>, name: &str, bmi: &str, _: bool) -> String {
        if !command.enables_modules {
            return format!("add {ENABLE} to the command");
        }
        format!(
            "add the line `{name} {bmi}` to the file of -fmodule-mapper, or compile both in one folder without a mapper"
        )
    }
}

/// Whether a command keeps its BMIs in [`CACHE_DIR`].
pub(crate) fn uses_cache_dir(command: &Invocation<'_>) -> bool {
    command.enables_modules
        && command.modules.mapper.is_none()
        && !command.modules.has_read_mapper
        && !*HAS_MAPPER_VARIABLE
}

/// The header whose header unit has the path `bmi` within [`CACHE_DIR`]. GCC writes `,` for `.` and `,,` for `..`, and
/// an absolute path without its root.
pub(crate) fn header_of_cached(bmi: &Path) -> Option<PathBuf> {
    let header = paths::show(bmi).strip_suffix(".gcm")?.to_owned();
    let names =
        header.split('/').map(|name| if matches!(name, "," | ",,") { &".."[..name.len()] } else { name });
    let root = if header.starts_with(',') { "" } else { "/" };
    Some(Path::new(root).join(names.collect::<PathBuf>()))
}

/// The path within [`CACHE_DIR`] of the header unit that GCC calls `header`. This reverses [`header_of_cached`].
pub(crate) fn cached_header_unit(header: &str) -> PathBuf {
    let names = header.split('/').filter(|name| !name.is_empty());
    let names = names.map(|name| if matches!(name, "." | "..") { &",,"[..name.len()] } else { name });
    names.collect::<PathBuf>().with_added_extension("gcm")
}

/// How `word` has GCC look for its source on the search path, as it is usual to do for `bits/std.cc`.
pub(crate) fn source_lookup(word: &str) -> Option<Lookup> {
    match word.strip_prefix("-fsearch-include-path")? {
        "=system" => Some(Lookup::Angle),
        _ => Some(Lookup::Quote),
    }
}

/// Whether a name in a depfile stands for a module, and is no file.
pub(crate) fn is_phony_target(name: &str) -> bool {
    [".c++m", ".c++-module", ".c++-header-unit"].iter().any(|end| name.ends_with(end))
}

/// Whether `option` is one of GCC's for modules, which no other compiler should be given. Clang has options that
/// start alike, so of a command that is not GCC's only [`ENABLE`] counts.
pub(crate) fn is_module_option(option: &str, is_gcc: bool) -> bool {
    option == ENABLE || (is_gcc && option.starts_with("-fmodule"))
}

/// Whether `word` turns C++ modules on or off, if it does either. Clang's `-fmodules` is about its own older kind.
pub(super) fn switches_modules(word: &str, is_gcc: bool) -> Option<bool> {
    match word {
        ENABLE => Some(true),
        DISABLE => Some(false),
        "-fmodules" if is_gcc => Some(true),
        "-fno-modules" if is_gcc => Some(false),
        _ => None,
    }
}

/// The file and the filter in a value of `-fmodule-mapper`. With `FILE?IDENT`, only the lines that start with
/// the word IDENT count.
pub(crate) fn split_mapper(value: &str) -> (&str, &str) {
    value.rsplit_once('?').unwrap_or((value, ""))
}

/// Adds the lines of the mapper that `flags` name, if it is a file. Any other mapper is a program, a socket or a
/// pipe, which only the compiler may talk to.
pub(super) fn read_mapper(flags: &mut ModuleFlags, directory: &Path) {
    let Some(mapper) = flags.mapper.clone() else { return };
    let (file, ident) = split_mapper(&mapper);
    flags.note_if_generated(file);

    let path = directory.join(file);
    if path.is_file()
        && let Ok(text) = files::read_text(&path)
    {
        add_mapper_lines(flags, &text, ident);
    }
}

/// Adds the `NAME BMI` lines of a mapper file. A line `$root DIR` gives the folder of the BMIs.
fn add_mapper_lines(flags: &mut ModuleFlags, text: &str, ident: &str) {
    flags.has_read_mapper = true;

    let mut root = Path::new("");
    let mut lines = Vec::new();
    for line in text.lines() {
        let Some(line) = line.trim().strip_prefix(ident) else { continue };
        if !ident.is_empty() && !line.starts_with([' ', '\t']) {
            continue;
        }
        match line.trim_start().split_once([' ', '\t']) {
            Some(("$root", dir)) => root = Path::new(dir.trim()),
            Some((name, bmi)) => lines.push((name, bmi.trim())),
            None => {}
        }
    }

    flags.mapper_root = paths::show(root).into_owned();

    // GCC keeps the first line for a name, and `reference` takes the last entry.
    let rooted = |bmi: &str| paths::show(&root.join(bmi)).into_owned();
    flags.references.extend(lines.into_iter().rev().map(|(name, bmi)| (name.to_owned(), rooted(bmi))));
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

/// The two names that every mapper of ours has for a header unit: its absolute path, and the
/// shortest way to it from the folder where the compiler runs.
pub(crate) fn plain_header_names(directory: &Path, header: &str) -> [String; 2] {
    [header.to_owned(), format!("./{}", paths::show(&paths::relative(directory, Path::new(header))))]
}
