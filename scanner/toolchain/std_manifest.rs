//! The standard library's module manifest, which says where the source of `std` is.

use std::path::{Path, PathBuf};

use camino::Utf8PathBuf;
use serde::Deserialize;

use super::{Toolchain, Toolchains, process};
use crate::command::flags::{Driver, Flags};
use crate::util::{files, paths};

const KIND: &str = "manifest";
const LIBSTDCXX_MANIFEST: &str = "libstdc++.modules.json";

/// The form of P3286, which libc++ and libstdc++ follow.
#[derive(Deserialize)]
struct Manifest {
    modules: Vec<LibraryModule>,
}

/// A module of the library, and what its source needs beyond its importer's flags.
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
        let define = |definition: &Definition| {
            format!("-D{}={}", definition.name, definition.value.as_deref().unwrap_or("1"))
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
}

/// The form of MSVC's `modules.json`.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct MsvcManifest {
    module_sources: Vec<Utf8PathBuf>,
}

impl Toolchains<'_> {
    /// The modules of a toolchain's library, with absolute paths. There are none if it has no manifest.
    pub(crate) fn library_modules<'t>(&self, toolchain: &'t Toolchain) -> &'t [LibraryModule] {
        toolchain.library.get_or_init(|| match toolchain.flags.driver {
            Driver::Gnu => self.find_library(toolchain).unwrap_or_default(),
            _ => msvc_library_modules(&toolchain.flags),
        })
    }

    fn find_library(&self, toolchain: &Toolchain) -> Option<Vec<LibraryModule>> {
        let read = |path: &Path| read(path, &toolchain.info.search);
        let key = toolchain.key.as_bytes();

        // GCC has already said where it would look, so it need not be launched again.
        let in_library_dirs =
            toolchain.info.library_dirs.iter().map(|dir| Path::new(dir).join(LIBSTDCXX_MANIFEST));
        let mut known = in_library_dirs.chain(self.cache.load::<PathBuf>(KIND, key));
        if let Some(modules) = known.find_map(|path| read(&path)) {
            return Some(modules);
        }

        // Debian moves the manifest away from the sources that it names, and leaves a link where it belongs.
        let printed = self.ask_for_manifest(toolchain)?;
        let at_home = Path::new(&toolchain.info.installed_in).join("../lib").join(printed.file_name()?);
        let (modules, path) = [printed, at_home].into_iter().find_map(|path| Some((read(&path)?, path)))?;
        self.cache.store(KIND, key, &path);
        Some(modules)
    }

    fn ask_for_manifest(&self, toolchain: &Toolchain) -> Option<PathBuf> {
        let flags = &toolchain.flags;
        // Older versions of Clang know only libc++'s manifest by name.
        let is_libcxx = toolchain.info.search.iter().any(|dir| dir.ends_with("/v1"));
        let option = match is_libcxx && toolchain.info.is_clang {
            true => "-print-library-module-manifest-path".to_owned(),
            false => format!("-print-file-name={LIBSTDCXX_MANIFEST}"),
        };

        self.monitor.remark(format!("asking {} {option}", flags.compiler));
        let mut process = process::compiler(&toolchain.program, &flags.directory);
        let output = process::succeed(process.args(flags.probe_words()).arg(option), "").ok()?;
        Some(flags.directory.join(paths::from_bytes(output.stdout.trim_ascii())))
            .filter(|path| path.is_file())
    }
}

/// The modules of the manifest at `path`, if all their sources exist. `search` is the system search path.
fn read(path: &Path, search: &[String]) -> Option<Vec<LibraryModule>> {
    let mut modules = serde_json::from_str::<Manifest>(&files::read_text(path).ok()?).ok()?.modules;
    for module in &mut modules {
        let LocalArguments { system_include_directories, include_directories, .. } =
            &mut module.local_arguments;
        let dirs = system_include_directories.iter_mut().chain(include_directories);
        for given in dirs.chain([&mut module.source_path]) {
            *given = paths::resolve(path.parent()?, given.as_std_path()).try_into().ok()?;
        }

        // libstdc++'s paths are wrong once it has been moved, but its sources lie among its headers.
        if !module.source_path.is_file() {
            let name = module.source_path.file_name()?;
            let mut places = search.iter().map(|dir| Utf8PathBuf::from(format!("{dir}/bits/{name}")));
            module.source_path = places.find(|source| source.is_file())?;
        }
    }
    Some(modules)
}

/// The modules of the MSVC toolset that `flags` compile with. cl.exe lies in its `bin/Host*/ARCH`, and a
/// developer's prompt names it in a variable.
pub(crate) fn msvc_library_modules(flags: &Flags) -> Vec<LibraryModule> {
    let Ok(program) = process::find_compiler(flags) else { return Vec::new() };
    let around_program = program.ancestors().nth(4).map(Path::to_owned);
    let toolsets = around_program.into_iter().chain(std::env::var_os("VCToolsInstallDir").map(PathBuf::from));

    let read = |toolset: PathBuf| {
        let dir = Utf8PathBuf::try_from(paths::resolve(&toolset, Path::new("modules"))).ok()?;
        let text = files::read_text(dir.join("modules.json").as_std_path()).ok()?;
        let module = |source: Utf8PathBuf| {
            let logical_name = source.file_stem()?.to_owned();
            Some(LibraryModule {
                logical_name,
                source_path: dir.join(source),
                local_arguments: LocalArguments::default(),
            })
        };
        serde_json::from_str::<MsvcManifest>(&text).ok()?.module_sources.into_iter().map(module).collect()
    };
    toolsets.into_iter().find_map(read).unwrap_or_default()
}
