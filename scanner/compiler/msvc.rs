//! cl.exe's module switches. It is told of each BMI by a switch, and a module map is a response file.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{Invocation, Lookup, ModuleFlags, ModuleMap, ModuleRules, Provided, Unusable, gnu, owned};
use crate::error::Result;
use crate::settings::Compiler;
use crate::util::files;
use crate::util::quoting::Quoting;

/// The switches that say what a source is, without their `/`.
pub(crate) const EXPORT_HEADER: &str = "exportHeader";
pub(crate) const INTERFACE: &str = "interface";
pub(crate) const INTERNAL_PARTITION: &str = "internalPartition";

/// The switches whose value is a header to look up, each with the value of `-x` that means the same.
pub(crate) const HEADER_NAMES: [(&str, &str); 2] =
    [("headerName:angle", gnu::SYSTEM_HEADER), ("headerName:quote", gnu::USER_HEADER)];

/// The switches whose value gives a header unit's BMI. The shortest comes last, since it starts the others.
const HEADER_UNITS: [&str; 3] = ["headerUnit:angle", "headerUnit:quote", "headerUnit"];

pub(super) struct Msvc;

impl ModuleRules for Msvc {
    fn take_flag(
        &self,
        word: &str,
        next: &mut dyn FnMut() -> Option<String>,
        flags: &mut ModuleFlags,
    ) -> bool {
        let Some(switch) = word.strip_prefix(['-', '/']) else { return false };
        // cl.exe takes each value joined to its switch or as the next word.
        let mut value = |name: &str| match switch.strip_prefix(name)? {
            "" => Some(next().unwrap_or_default()),
            joined => Some(joined.to_owned()),
        };

        if switch == "ifcOnly" {
            flags.is_bmi_only = true;
        } else if let Some(output) = value("ifcOutput") {
            flags.output = Some(output);
        } else if let Some(dir) = value("ifcSearchDir") {
            flags.dirs.push(dir);
        } else if let Some(file) = value("ifcMap") {
            flags.ifc_maps.push(file);
        } else if let Some(reference) = value("reference") {
            flags.refer(&reference);
        } else if let Some(pair) = HEADER_UNITS.into_iter().find_map(value) {
            let pair = pair.rsplit_once('=');
            flags.header_units.extend(pair.map(|(header, bmi)| (header.to_owned(), bmi.to_owned())));
        } else {
            return false;
        }
        true
    }

    fn outputs(&self, command: &Invocation<'_>, module: Provided<'_>) -> Vec<PathBuf> {
        let Some(output) = &command.modules.output else { return Vec::new() };
        let is_dir = output.ends_with(['/', '\\']) || command.directory.join(output).is_dir();
        vec![if is_dir { Path::new(output).join(module.file_name(Compiler::Msvc)) } else { output.into() }]
    }

    fn unusable(&self, _: &Invocation<'_>, _: u32) -> Option<Unusable> {
        None
    }

    fn default_dir(&self, _: &Invocation<'_>) -> Option<&'static str> {
        Some("")
    }

    fn write_map(&self, map: &ModuleMap<'_>) -> Result<String> {
        let mut lines = Vec::new();
        if let Some(own) = &map.own {
            if !own.module.is_header {
                lines.push(vec![format!(
                    "-{}",
                    if own.module.is_interface { INTERFACE } else { INTERNAL_PARTITION }
                )]);
            }
            lines.push(owned(&["-ifcOutput", own.bmi]));
        }

        for import in &map.imports {
            let (switch, name) = match import.lookup {
                Lookup::ByName => ("-reference", import.name),
                Lookup::Angle => ("-headerUnit:angle", import.name),
                Lookup::Quote if import.is_direct => ("-headerUnit:quote", import.name),
                // Another unit's quoted name need not lead to the header from this unit's folder.
                Lookup::Quote => ("-headerUnit", import.target),
            };
            lines.push(owned(&[switch, &format!("{name}={}", import.bmi)]));
        }
        lines.extend(map.search_dir.map(|dir| owned(&["-ifcSearchDir", dir])));
        Ok(lines.iter().map(|words| Quoting::Windows.join(words) + "\n").collect())
    }

    fn read_map(&self, text: &str) -> ModuleFlags {
        ModuleFlags::of_words(&Quoting::Windows.split(text))
    }

    fn map_word(&self, file: &str) -> String {
        format!("@{file}")
    }

    fn cure(&self, _: &Invocation<'_>, name: &str, bmi: &str, is_header: bool) -> String {
        if is_header {
            return format!("add /headerUnit {name}={bmi} to the command");
        }
        format!("add /reference {name}={bmi} to the command, or a reference to the project that has `{name}`")
    }
}

/// The words that have cl.exe make a header unit. The header's name or path must follow them.
pub(crate) fn header_unit_words(lookup: Option<Lookup>) -> &'static [&'static str] {
    match lookup {
        Some(Lookup::Angle) => &["-exportHeader", "-headerName:angle"],
        Some(_) => &["-exportHeader", "-headerName:quote"],
        None => &["-exportHeader"],
    }
}

/// The switches of cl.exe that differ from unit to unit and still bear on what a unit imports.
#[derive(Debug, Clone, Default)]
pub(crate) struct ClOptions {
    /// `/internalPartition`. Without it, `module m:p;` implements the interface `m:p`.
    pub(crate) is_internal_partition: bool,
    /// `/headerUnit` and `/ifcMap` with their values. They turn on the conforming preprocessor, and tell
    /// `/translateInclude` which includes are imports.
    pub(crate) scan_words: Vec<String>,
}

impl ClOptions {
    /// Keeps `word` if a scan needs it. `next` is the word after it.
    pub(crate) fn keep_for_scan(&mut self, word: &str, next: Option<&str>) {
        let switch = word.strip_prefix(['-', '/']).unwrap_or_default();
        if switch.starts_with("headerUnit") || switch.starts_with("ifcMap") {
            let is_separate = HEADER_UNITS.contains(&switch) || switch == "ifcMap";
            self.scan_words.extend([word].into_iter().chain(next.filter(|_| is_separate)).map(str::to_owned));
        }
    }
}

/// Adds what the files of `/ifcMap` say. One that can't be read adds nothing, so its modules are reported as out
/// of reach.
pub(super) fn read_ifc_maps(flags: &mut ModuleFlags, directory: &Path) {
    for file in std::mem::take(&mut flags.ifc_maps) {
        let text = files::read_text(&directory.join(file)).unwrap_or_default();
        let Ok(map) = toml::from_str::<IfcMap>(&text) else { continue };

        // The entries go first, so that a `/reference` on the command line outranks them.
        flags.references.splice(..0, map.module.into_iter().map(|entry| (entry.name, entry.ifc)));
        flags.header_units.splice(..0, map.header_unit.into_iter().map(|entry| (entry.name.1, entry.ifc)));
    }
}

/// The TOML file of `/ifcMap`.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct IfcMap {
    #[serde(default)]
    module: Vec<IfcMapEntry<String>>,
    /// A header unit's name is a pair of `quote` or `angle`, and the header.
    #[serde(default)]
    header_unit: Vec<IfcMapEntry<(String, String)>>,
}

#[derive(Deserialize)]
struct IfcMapEntry<Name> {
    name: Name,
    ifc: String,
}
