//! Clang's module flags. It is told of each BMI by a flag, and a module map is a response file.

use std::path::{Path, PathBuf};

use super::{Invocation, Lookup, ModuleFlags, ModuleMap, ModuleRules, Provided, Unusable, owned};
use crate::error::Result;
use crate::util::paths;
use crate::util::quoting::Quoting;

/// The value of `-x` for a source that provides a module.
pub(crate) const MODULE_LANGUAGE: &str = "c++-module";

/// Makes the BMI the command's only output.
pub(crate) const PRECOMPILE: &str = "--precompile";

/// The same for a reduced BMI, from Clang 23 on.
pub(crate) const PRECOMPILE_REDUCED: &str = "--precompile-reduced-bmi";

/// Has the compiler proper write a BMI, whatever the driver takes the source for.
pub(crate) const EMIT_INTERFACE: &str = "-emit-module-interface";

/// Has a BMI hold its sources, so that importers need not open them.
pub(crate) const EMBED_SOURCES: &str = "-Xclang -fmodules-embed-all-files";

/// Turns C++ modules off, so that a module directive is plain text.
pub(crate) const DISABLE: [&str; 2] = ["-Xclang", "-fno-cxx-modules"];

/// The actions of the compiler proper that write a module.
pub(crate) const ACTIONS: &str =
    "-emit-module -emit-module-interface -emit-reduced-module-interface -emit-header-unit";

/// The options for Clang's own older kind of modules whose value is the next word.
pub(crate) const SEPARATE: &str = "-fmodules-user-build-path -fmodule-feature";

/// The starts of the options that change what a BMI holds or who builds it, and nothing that a scan or an importer can see.
pub(crate) const IDLE_PREFIXES: &str = "-fmodules-reduced-bmi -fexperimental-modules-reduced-bmi -fmodule-file-deps \
-fno-module-file-deps -fmodules-driver -fno-modules-driver";

/// What Clang 23 puts before `module` and `import` when it prints a directive under `-E`.
pub(crate) const PREPROCESSED_PREFIX: &str = "__preprocessed_";

/// The first line of a [`header_module_map`].
pub(crate) const HEADER_UNIT_MAP_MARK: &str = "// This map names a header unit.\n";

/// The starts of the module options, beyond those in [`ModuleFlags`], that make Clang read or write no further file.
pub(crate) const SELF_CONTAINED_PREFIXES: &str =
    "-fmodules-reduced-bmi -fexperimental-modules-reduced-bmi -fmodules-embed-all-files -fcxx-modules";

pub(super) struct Clang;

impl ModuleRules for Clang {
    fn take_flag(&self, word: &str, _: &mut dyn FnMut() -> Option<String>, flags: &mut ModuleFlags) -> bool {
        match word.split_once('=').unwrap_or((word, "")) {
            ("-fmodule-file", value) => flags.refer(value),
            ("-fmodule-output", "") => flags.writes_beside_object = true,
            ("-fmodule-output", value) => flags.output = Some(value.to_owned()),
            ("-fprebuilt-module-path", value) => flags.dirs.push(value.to_owned()),
            (PRECOMPILE | PRECOMPILE_REDUCED, "") => flags.is_bmi_only = true,
            (EMIT_INTERFACE | "-emit-reduced-module-interface", "") => {
                flags.is_bmi_only = true;
                flags.has_frontend_action = true;
            }
            _ => return false,
        }
        true
    }

    fn outputs(&self, command: &Invocation<'_>, module: Provided<'_>) -> Vec<PathBuf> {
        let placed = command.modules.output.as_deref().map(PathBuf::from);
        let after_source = Path::new(paths::last_name(command.source)).with_extension("pcm");

        if command.modules.is_bmi_only || module.is_header {
            // One command can write a full BMI and a reduced one.
            let full = command.output.map_or(after_source, PathBuf::from);
            return [full].into_iter().chain(placed).collect();
        }
        if placed.is_none() && command.modules.writes_beside_object {
            return vec![
                command.output.map_or(after_source, |object| Path::new(object).with_extension("pcm")),
            ];
        }
        Vec::from_iter(placed)
    }

    fn unusable(&self, command: &Invocation<'_>, _: u32) -> Option<Unusable> {
        let flags = command.modules;
        if !flags.is_bmi_only && flags.output.is_none() && !flags.writes_beside_object {
            let output = command.output.filter(|output| output.ends_with(".pcm"))?;
            return Some(Unusable {
                reason: format!("it writes an object file to {output}"),
                cure: format!("give it {PRECOMPILE} in place of -c"),
            });
        }
        if flags.has_frontend_action || is_module_source(command) {
            return None;
        }
        let effect = if command.modules.is_bmi_only {
            format!("{PRECOMPILE} only preprocesses it")
        } else {
            "-fmodule-output is ignored".to_owned()
        };
        Some(Unusable {
            reason: format!("Clang takes the source for plain C++, and then {effect}"),
            cure: format!("put `-x {MODULE_LANGUAGE}` right before the source, or name the file .cppm"),
        })
    }

    fn default_dir(&self, _: &Invocation<'_>) -> Option<&'static str> {
        None
    }

    fn write_map(&self, map: &ModuleMap<'_>) -> Result<String> {
        Ok(map_flags(map).iter().map(|words| Quoting::Response.join(words) + "\n").collect())
    }

    fn read_map(&self, text: &str) -> ModuleFlags {
        ModuleFlags::of_words(&Quoting::Response.split(text))
    }

    fn map_word(&self, file: &str) -> String {
        format!("@{file}")
    }

    fn cure(&self, _: &Invocation<'_>, name: &str, bmi: &str, is_header: bool) -> String {
        let flag = if is_header { header_unit_flag(bmi) } else { module_flag(name, bmi) };
        format!("add {flag} to the command")
    }
}

/// Whether Clang's driver takes the source of `command` for one that provides a module.
pub(crate) fn is_module_source(command: &Invocation<'_>) -> bool {
    match command.given_language {
        Some(language) => language.starts_with(MODULE_LANGUAGE),
        None => is_interface_extension(&paths::extension(Path::new(command.source))),
    }
}

/// Whether Clang takes a file with this extension for a module unit that has a BMI.
pub(crate) fn is_interface_extension(extension: &str) -> bool {
    matches!(extension, "cppm" | "ccm" | "cxxm" | "c++m" | "iim")
}

/// The flags that say what `map` does, in groups that belong on one line.
pub(crate) fn map_flags(map: &ModuleMap<'_>) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    if let Some(own) = map.own.as_ref().filter(|own| !own.module.is_header) {
        lines.push(owned(&["-x", MODULE_LANGUAGE]));
        if !own.is_main_output {
            lines.push(vec![format!("-fmodule-output={}", own.bmi)]);
        }
    }

    for import in &map.imports {
        match import.lookup {
            Lookup::ByName => lines.push(vec![module_flag(import.name, import.bmi)]),
            // Clang loads a header unit as soon as it is named, and finds the indirect ones itself.
            _ if import.is_direct => lines.push(vec![header_unit_flag(import.bmi)]),
            _ => {}
        }
    }
    lines.extend(map.search_dir.map(|dir| vec![search_dir_flag(dir)]));
    lines
}

/// The flags by which a command with `modules` finds named modules.
pub(crate) fn import_flags(modules: &ModuleFlags) -> Vec<String> {
    let files = modules.references.iter().map(|(name, bmi)| module_flag(name, bmi));
    files.chain(modules.dirs.iter().map(|dir| search_dir_flag(dir))).collect()
}

pub(crate) fn module_flag(name: &str, bmi: &str) -> String {
    format!("-fmodule-file={name}={bmi}")
}

pub(crate) fn header_unit_flag(bmi: &str) -> String {
    format!("-fmodule-file={bmi}")
}

pub(crate) fn search_dir_flag(dir: &str) -> String {
    format!("-fprebuilt-module-path={dir}")
}

/// Gives a header unit the name by which a [`header_module_map`] knows it.
pub(crate) fn module_name_flag(name: &str) -> String {
    format!("-fmodule-name={name}")
}

/// The text of one of Clang's own module maps, which ties `header` to the header unit called `name`.
pub(crate) fn header_module_map(name: &str, header: &str) -> String {
    let header = header.replace('\\', r"\\").replace('"', "\\\"");
    format!("{HEADER_UNIT_MAP_MARK}module {name} {{\n  header \"{header}\"\n  export *\n}}\n")
}

pub(crate) fn header_module_map_flag(file: &str) -> String {
    format!("-fmodule-map-file={file}")
}

/// The module maps among `words`. There are none if Clang's own modules are on: a map then describes those, and an
/// `#include` of their headers acts as it would without them.
pub(crate) fn named_module_maps(words: &[String]) -> impl Iterator<Item = &str> {
    let words = words.iter().map(|word| unwrap_cl(word).unwrap_or(word));
    let switch = words.clone().rfind(|word| matches!(*word, "-fmodules" | "-fno-modules"));
    words
        .filter(move |_| switch != Some("-fmodules"))
        .filter_map(|word| word.strip_prefix("-fmodule-map-file="))
}

/// The module that `words` say the source belongs to, whose headers it may include as text.
pub(crate) fn own_module_name(words: &[String]) -> Option<&str> {
    words.iter().rev().find_map(|word| unwrap_cl(word).unwrap_or(word).strip_prefix("-fmodule-name="))
}

/// Whether `word` turns C++ modules on or off, if it does either.
pub(super) fn switches_modules(word: &str) -> Option<bool> {
    match word {
        "-fcxx-modules" => Some(true),
        "-fno-cxx-modules" => Some(false),
        _ => None,
    }
}

/// The option that clang-cl hands to Clang's own driver, as `-MD` in `/clang:-MD`.
pub(crate) fn unwrap_cl(word: &str) -> Option<&str> {
    word.strip_prefix("-clang:").or_else(|| word.strip_prefix("/clang:"))
}
