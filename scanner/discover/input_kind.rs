//! What a file that the user names is, going by its extension and its first bytes.

use std::path::Path;

use crate::bmi;
use crate::command::is_cxx_extension;
use crate::error::{Error, Result};
use crate::util::{files, paths};

pub(super) const KINDS: &str =
    "an input is a folder, a C++ source, a BMI (.ifc, .pcm, .gcm), a P1689 file or a compile database";

pub(super) enum InputKind {
    Source,
    /// A BMI, or a library that may hold some.
    Bmi,
    Database,
    /// A solution, a project or a log, which stands for the logs beneath its folder.
    MsBuild,
    P1689,
}

impl InputKind {
    pub(super) fn of(path: &Path) -> Result<Self> {
        let start = files::start_of(path).map_err(|error| Error::io("open", path, &error))?;
        let extension = paths::extension(path);

        Ok(match (&*extension, files::to_utf8(&start).trim_ascii_start().first()) {
            (extension, _) if is_cxx_extension(extension) => Self::Source,
            // `c` also stands for `.C`, which is C++.
            ("c" | "h" | "hh" | "hpp" | "hxx" | "h++" | "inl" | "ipp" | "tpp" | "tcc", _) => Self::Source,
            (extension, _) if bmi::is_interface(extension) || bmi::is_library(extension) => Self::Bmi,
            _ if super::msbuild::is_msbuild_file(path) => Self::MsBuild,
            (_, Some(b'[')) => Self::Database,
            ("json" | "ddi", _) | (_, Some(b'{')) => Self::P1689,
            _ if bmi::has_signature(&start) => Self::Bmi,
            _ => {
                return Err(Error::in_file(
                    path,
                    format!("modscan reads no such file; {KINDS}{}", hint(path)),
                ));
            }
        })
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
