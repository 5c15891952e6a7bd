//! What a file that the user names is, going by its extension and its first bytes.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use crate::bmi;
use crate::command::is_cxx_extension;
use crate::error::{Error, Result};
use crate::util::{files, paths};

pub(super) const KINDS: &str = "an input is a folder, a C++ source, a BMI (.ifc, .pcm, .gcm), a P1689 file, a compile database, a module manifest or a CPS file";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputKind {
    Source,
    /// A BMI, or a library that may hold some.
    Bmi,
    Database,
    /// A solution, a project or a log, which stands for the logs beneath its folder.
    MsBuild,
    P1689,
    /// A module manifest (P3286).
    Manifest,
    Cps,
    /// The JSON of `modscan exports`.
    SavedExports,
}

impl InputKind {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let start = files::start_of(path).map_err(|error| Error::io("open", path, &error))?;
        let extension = paths::extension(path);

        Ok(match (&*extension, files::to_utf8(&start).trim_ascii_start().first()) {
            (extension, _) if is_cxx_extension(extension) => Self::Source,
            // `c` also stands for `.C`, which is C++.
            ("c" | "h" | "hh" | "hpp" | "hxx" | "h++" | "inl" | "ipp" | "tpp" | "tcc", _) => Self::Source,
            (extension, _) if bmi::is_interface(extension) || bmi::is_library(extension) => Self::Bmi,
            _ if super::msbuild::is_msbuild_file(path) => Self::MsBuild,
            ("cps", _) => Self::Cps,
            _ if paths::show(path).ends_with(".modules.json") => Self::Manifest,
            (_, Some(b'[')) => Self::Database,
            ("ddi", _) => Self::P1689,
            ("json", _) | (_, Some(b'{')) => return Self::of_json(path),
            _ if bmi::has_signature(&start) => Self::Bmi,
            _ => {
                return Err(Error::in_file(
                    path,
                    format!("modscan reads no such file; {KINDS}{}", hint(path)),
                ));
            }
        })
    }

    /// Tells the kinds of JSON apart by their keys. A file that is no JSON at all is left to the reader of P1689.
    fn of_json(path: &Path) -> Result<Self> {
        let text = files::read_text(path).unwrap_or_default();
        let keys: BTreeMap<String, &RawValue> = match serde_json::from_str(&text) {
            Ok(keys) => keys,
            Err(_) if serde_json::from_str::<IgnoredAny>(&text).is_ok() => BTreeMap::new(),
            Err(_) => return Ok(Self::P1689),
        };

        let has = |key: &str| keys.contains_key(key);
        let other = match () {
            () if has("rules") || has("Data") => return Ok(Self::P1689),
            () if has("cps_version") => return Ok(Self::Cps),
            () if has("modules") && has("version") => return Ok(Self::Manifest),
            () if keys
                .get("units")
                .is_some_and(|units| has("compared") || units.get().contains("\"exports\"")) =>
            {
                return Ok(Self::SavedExports);
            }
            () if has("sets") => {
                "a build database (P2977), which modscan does not read; give the build's compile_commands.json"
            }
            () if has("format") && has("units") => "a snapshot; give it to `check` with --snapshot",
            () if has("module-sources") => "the manifest of MSVC's library, which modscan finds by itself",
            () if has("configurePresets") => "a file of CMake's presets; give the build folder",
            () if has("units") || has("diagnostics") || has("nodes") => "an output of modscan, and no input",
            () => "JSON of a kind that modscan does not read",
        };
        Err(Error::in_file(path, format!("this is {other}\n{KINDS}")))
    }
}

/// How to get from a build system's own file to what modscan reads.
fn hint(path: &Path) -> &'static str {
    match paths::last_name(&paths::show(path)) {
        "CMakeLists.txt" | "CMakeCache.txt" => {
            "\nfor a CMake project, give its build folder: `build -p build`"
        }
        "Makefile" | "makefile" | "GNUmakefile" | "build.ninja" => {
            "\ngive the folder that the build writes into"
        }
        _ => "",
    }
}

/// Whether a build may have recorded in this file what it read and wrote.
pub(super) fn is_evidence(path: &Path) -> bool {
    let name = path.as_os_str().as_encoded_bytes();
    [&b".d"[..], b".mk", b".ifc.d.json", b".ninja_log", b"build.ninja"]
        .iter()
        .any(|suffix| name.ends_with(suffix))
}
