//! Module manifests (P3286), in which a library says where the sources of its modules are.

use std::path::Path;

use camino::Utf8PathBuf;
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::util::{files, json, paths};

#[derive(Deserialize)]
struct Manifest {
    version: Option<u32>,
    modules: Vec<LibraryModule>,
}

/// A module of a library, and what its source needs beyond its importer's flags.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct LibraryModule {
    pub(crate) logical_name: String,
    pub(crate) source_path: Utf8PathBuf,
    #[serde(default)]
    pub(crate) local_arguments: LocalArguments,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub(crate) struct LocalArguments {
    system_include_directories: Vec<Utf8PathBuf>,
    include_directories: Vec<Utf8PathBuf>,
    definitions: Vec<Definition>,
}

impl LocalArguments {
    /// As flags of GCC and Clang.
    pub(crate) fn words(&self) -> Vec<String> {
        let define = |definition: &Definition| match definition.undef {
            true => format!("-U{}", definition.name),
            false => format!("-D{}={}", definition.name, definition.value.as_deref().unwrap_or("1")),
        };
        let system = self.system_include_directories.iter().map(|dir| format!("-isystem{dir}"));
        let angled = self.include_directories.iter().map(|dir| format!("-I{dir}"));
        system.chain(angled).chain(self.definitions.iter().map(define)).collect()
    }
}

#[derive(Debug, Clone, Deserialize)]
struct Definition {
    name: String,
    value: Option<String>,
    #[serde(default)]
    undef: bool,
}

/// The modules of the manifest at `path`, with absolute paths. Their sources need not exist.
pub(crate) fn read(path: &Path) -> Result<Vec<LibraryModule>> {
    let text = files::read_small_text(path).map_err(|error| Error::io("open", path, &error))?;
    let invalid = |cause: String| Error::in_file(path, format!("not a valid module manifest: {cause}"));
    let Manifest { version, mut modules } = json::parse_naming_keys(&text).map_err(invalid)?;
    if let Some(later) = version.filter(|&version| version > 1) {
        return Err(Error::in_file(
            path,
            format!("its `version` is {later}, and modscan reads only version 1"),
        ));
    }

    let dir = paths::absolute(paths::dir_of(path));
    for module in &mut modules {
        let LocalArguments { system_include_directories, include_directories, .. } =
            &mut module.local_arguments;
        let dirs = system_include_directories.iter_mut().chain(include_directories);
        for given in dirs.chain([&mut module.source_path]) {
            let resolved = paths::resolve(&dir, given.as_std_path());
            *given =
                resolved.try_into().map_err(|_| Error::in_file(path, "its folder's name is not UTF-8"))?;
        }
    }
    Ok(modules)
}
