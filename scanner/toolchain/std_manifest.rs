//! The standard library's module manifest, which says where the source of `std` is.

use std::path::{Path, PathBuf};

use camino::Utf8PathBuf;
use serde::Deserialize;

use super::{Toolchain, Toolchains, process};
use crate::command::flags::Driver;
use crate::util::{files, paths};

#[derive(Deserialize)]
struct Manifest {
    modules: Vec<LibraryModule>,
}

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
    pub(crate) system_include_directories: Vec<Utf8PathBuf>,
    pub(crate) include_directories: Vec<Utf8PathBuf>,
    pub(crate) definitions: Vec<Definition>,
}

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Definition {
    pub(crate) name: String,
    pub(crate) value: Option<String>,
}

impl Toolchains<'_> {
    /// The modules of a toolchain's library, with absolute paths. There are none if it has no manifest.
    pub(crate) fn library_modules(&self, toolchain: &Toolchain) -> Vec<LibraryModule> {
        const KIND: &str = "manifest";
        let key = toolchain.key.as_bytes();
        let cached = self.cache.load::<PathBuf>(KIND, key).and_then(|path| read(&path));
        let found = || {
            let printed = self.manifest_path(toolchain)?;
            // Debian moves the manifest away from the sources that it names, and leaves a link where it belongs.
            let at_home = Path::new(&toolchain.info.installed_in).join("../lib").join(printed.file_name()?);
            let (path, modules) =
                [printed, at_home].into_iter().find_map(|path| Some((path.clone(), read(&path)?)))?;
            self.cache.store(KIND, key, &path);
            Some(modules)
        };
        cached.or_else(found).unwrap_or_default()
    }

    fn manifest_path(&self, toolchain: &Toolchain) -> Option<PathBuf> {
        let flags = Some(&toolchain.flags).filter(|flags| flags.driver == Driver::Gnu)?;
        let question = match toolchain.info.is_clang {
            true => "-print-library-module-manifest-path",
            false => "-print-file-name=libstdc++.modules.json",
        };
        self.monitor.remark(format!("asking {} {question}", flags.compiler));
        let mut process = process::compiler(&toolchain.program, &flags.directory);
        let output =
            process::succeed(process.args(flags.language_flags.iter().flatten()).arg(question), "").ok()?;
        Some(flags.directory.join(paths::from_bytes(output.stdout.trim_ascii())))
            .filter(|path| path.is_file())
    }
}

fn read(path: &Path) -> Option<Vec<LibraryModule>> {
    let mut modules = serde_json::from_str::<Manifest>(&files::read_text(path).ok()?).ok()?.modules;
    for module in &mut modules {
        let LocalArguments { system_include_directories, include_directories, .. } =
            &mut module.local_arguments;
        for given in
            [&mut module.source_path].into_iter().chain(system_include_directories).chain(include_directories)
        {
            *given = paths::resolve(path.parent()?, given.as_std_path()).try_into().ok()?;
        }
    }
    modules.iter().all(|module| module.source_path.is_file()).then_some(modules)
}
