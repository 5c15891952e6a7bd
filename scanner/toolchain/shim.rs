//! Shims: programs that choose a compiler by rules that are known, and then run it.
//!
//! Which compiler that is need not be worked out. A key has all that the choice depends on, and the compiler that
//! answered is among the files that its answers depend on.

use std::path::{Path, PathBuf};

use crate::cache::Stamp;
use crate::command::program_name;
use crate::util::{files, paths};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shim {
    /// Apple's `xcrun`, and the programs in `/usr/bin` that act as `xcrun NAME`.
    Xcrun,
    /// `emcc` and `em++`.
    Emscripten,
}

impl Shim {
    /// The kind of shim that `program` is, if it is one.
    pub(super) fn of(program: &Path) -> Option<Self> {
        let name = program_name(&program.to_string_lossy());
        if matches!(name.trim_end_matches(".bat"), "emcc" | "em++") {
            return emscripten_home(program).map(|_| Self::Emscripten);
        }

        // Each of Apple's is a small program that calls one library.
        let calls_xcselect = || {
            program.metadata().is_ok_and(|metadata| metadata.len() < 1 << 20)
                && files::read(program)
                    .is_ok_and(|bytes| memchr::memmem::find(&bytes, b"libxcselect").is_some())
        };
        (program.with_file_name("xcrun").exists() && calls_xcselect()).then_some(Self::Xcrun)
    }

    /// The state of the variables and files by which the shim at `program` chooses its compiler and adds flags.
    pub(super) fn state(self, program: &Path) -> String {
        let path_in = |variable: &str| std::env::var_os(variable).map(PathBuf::from);
        let (prefixes, places): (&[&str], Vec<Option<PathBuf>>) = match self {
            Self::Xcrun => (
                &["DEVELOPER_DIR", "TOOLCHAINS", "SDKROOT", "xcrun_", "PATH"],
                vec![
                    path_in("DEVELOPER_DIR"),
                    path_in("SDKROOT"),
                    Some("/var/db/xcode_select_link".into()),
                    Some("/Applications/Xcode.app/Contents/Developer".into()),
                    Some("/Library/Developer/CommandLineTools/SDKs".into()),
                    Some("/Library/Developer/Toolchains".into()),
                    path_in("HOME").map(|home| home.join("Library/Developer/Toolchains")),
                ],
            ),
            Self::Emscripten => {
                let home = emscripten_home(program).unwrap_or_default();
                let own = ["emcc.py", "emscripten-version.txt", ".emscripten", "../../.emscripten"];
                let mut places = Vec::from(own.map(|name| Some(home.join(name))));
                places.extend([path_in("EM_CONFIG"), path_in("HOME").map(|home| home.join(".emscripten"))]);
                (&["EM", "LLVM", "PATH"], places)
            }
        };

        let is_read = |name: &std::ffi::OsString| {
            prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
        };
        let mut variables: Vec<_> = std::env::vars_os().filter(|(name, _)| is_read(name)).collect();
        variables.sort();
        let places: Vec<_> =
            places.iter().flatten().map(|path| (paths::canonical(path).ok(), Stamp::of(path))).collect();
        format!("{self:?} {variables:?} {places:?} ")
    }
}

/// The folder of Emscripten's scripts. Distributions link to the program from another.
fn emscripten_home(program: &Path) -> Option<PathBuf> {
    let real = paths::canonical(program).ok()?;
    real.with_file_name("emcc.py").is_file().then(|| paths::dir_of(&real).to_owned())
}
