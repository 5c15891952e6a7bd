//! The standard library's module manifest, which says where the source of `std` is.

use std::path::{Path, PathBuf};

use camino::Utf8PathBuf;
use serde::Deserialize;

use super::manifest::{self, LibraryModule, LocalArguments};
use super::{Toolchain, Toolchains, process};
use crate::command::flags::{Driver, Flags};
use crate::error::{Error, Result};
use crate::util::{files, paths};

const KIND: &str = "manifest";
const LIBCXX_MANIFEST: &str = "libc++.modules.json";
const LIBSTDCXX_MANIFEST: &str = "libstdc++.modules.json";

/// The form of MSVC's `modules.json`.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct MsvcManifest {
    module_sources: Vec<Utf8PathBuf>,
}

impl Toolchains<'_> {
    /// Takes the standard library of every compiler to have the modules of the manifest at `path`.
    pub(crate) fn use_library_manifest(&self, path: &Path) -> Result<()> {
        let modules = manifest::read(path)?;
        if let Some(module) = modules.iter().find(|module| !module.source_path.is_file()) {
            let LibraryModule { logical_name, source_path, .. } = module;
            return Err(Error::in_file(
                path,
                format!("the source of `{logical_name}` is not at {source_path}"),
            ));
        }
        self.named_library.get_or_init(|| modules);
        Ok(())
    }

    /// The modules of a toolchain's library, with absolute paths. There are none if it has no manifest, and there is
    /// no answer if the compiler broke down when it was asked.
    pub(crate) fn library_modules<'t>(&'t self, toolchain: &'t Toolchain) -> Option<&'t [LibraryModule]> {
        let find = || match toolchain.flags.driver {
            Driver::Gnu => self.find_library(toolchain),
            _ => Some(msvc_library_modules(&toolchain.flags)),
        };
        self.named_library.get().or_else(|| toolchain.library.get_or_init(find).as_ref()).map(Vec::as_slice)
    }

    fn find_library(&self, toolchain: &Toolchain) -> Option<Vec<LibraryModule>> {
        let info = &toolchain.info;
        let read = |path: &Path| read(path, &info.search);
        let key = toolchain.key.as_bytes();

        // GCC has already said where it would look, so it need not be launched again.
        let in_library_dirs = info.library_dirs.iter().map(|dir| Path::new(dir).join(LIBSTDCXX_MANIFEST));
        let mut known = in_library_dirs.chain(self.cache.load::<PathBuf>(KIND, key));
        if let Some(modules) = known.find_map(|path| read(&path)) {
            return Some(modules);
        }

        // Debian moves the manifest away from the sources that it names, and leaves a link where it belongs.
        let printed = self.ask_for_manifest(toolchain)?;
        let at_home =
            Path::new(&info.installed_in).join("../lib").join(printed.file_name().unwrap_or_default());
        // Homebrew keeps libc++ in `lib/c++` beside its headers, where Clang does not look.
        let prefixes = info.search.iter().filter_map(|dir| dir.strip_suffix("/include/c++/v1"));
        let beside_headers = prefixes.flat_map(|prefix| {
            ["lib/c++", "lib"].map(|dir| Path::new(prefix).join(dir).join(LIBCXX_MANIFEST))
        });

        let mut places = [printed, at_home].into_iter().chain(beside_headers);
        let Some((modules, path)) = places.find_map(|path| Some((read(&path)?, path))) else {
            return Some(Vec::new());
        };
        self.cache.store(KIND, key, &path);
        Some(modules)
    }

    /// What the compiler prints when it is asked for its manifest. If it has none, that is no file.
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
        let output = self.verdict_of(process.args(flags.probe_words()).arg(option), "")?;
        let printed = flags.directory.join(paths::from_bytes(output.stdout.trim_ascii()));
        Some(if output.status.success() && printed.is_file() { printed } else { PathBuf::new() })
    }
}

/// The modules of the manifest at `path`, if all their sources exist. `search` is the system search path.
fn read(path: &Path, search: &[String]) -> Option<Vec<LibraryModule>> {
    let mut modules = manifest::read(path).ok()?;
    // libstdc++'s paths are wrong once it has been moved, but its sources lie among its headers.
    for module in modules.iter_mut().filter(|module| !module.source_path.is_file()) {
        let name = module.source_path.file_name()?;
        let mut places = search.iter().map(|dir| Utf8PathBuf::from(format!("{dir}/bits/{name}")));
        module.source_path = places.find(|source| source.is_file())?;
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
