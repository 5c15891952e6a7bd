//! The key under which a compiler's answers are cached: all that is known, before a launch, to bear on them.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::wrapper;
use crate::cache::Stamp;
use crate::command::flags::Flags;

/// The variables that change what GCC or Clang predefines, or where it looks.
pub(super) const VARIABLES: &str = "CPLUS_INCLUDE_PATH C_INCLUDE_PATH OBJC_INCLUDE_PATH OBJCPLUS_INCLUDE_PATH GCC_EXEC_PREFIX \
COMPILER_PATH LIBRARY_PATH CCC_OVERRIDE_OPTIONS CLANG_NO_DEFAULT_CONFIG SDKROOT DEVELOPER_DIR \
MACOSX_DEPLOYMENT_TARGET IPHONEOS_DEPLOYMENT_TARGET INCLUDE EXTERNAL_INCLUDE VCToolsInstallDir VCINSTALLDIR \
CUDA_PATH ROCM_PATH HIP_PATH CCACHE_COMPILER CCACHE_PATH";

/// Names a compiler, its flags and its environment.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Key {
    pub(super) text: String,
    /// The driver that the key stands for. Without one the key is not sure, and holds for one run only.
    pub(super) driver: Option<PathBuf>,
    /// That driver is a shim, so another program is expected to answer.
    pub(super) is_shim: bool,
    /// A flag such as `-march=native` makes the answers depend on the processor.
    pub(super) is_native: bool,
}

impl Key {
    pub(super) fn new(program: &Path, flags: &Flags) -> Self {
        let chain = wrapper::follow(program, &flags.directory);
        let added =
            chain.iter().flat_map(|chain| chain.assignments.iter().chain(&chain.words)).map(String::as_str);
        let words: Vec<&str> = flags.probe_words().chain(added).collect();

        let mut text = match &chain {
            Some(chain) => chain.state.clone(),
            None => format!("{program:?} in {:?} ", flags.directory),
        };
        text += &format!("{:?} {} {} {words:?}", flags.driver, flags.language, flags.is_offloaded);

        // clang-cl's `/external:env:NAME` adds the folders of a variable of the user's choice.
        let named = flags.cl_switches().filter_map(|switch| switch.strip_prefix("external:env:"));
        for name in VARIABLES.split(' ').chain(named) {
            let Some(value) = std::env::var_os(name) else { continue };
            let is_relative = std::env::split_paths(&value).any(|path| path.is_relative());
            text += &format!(" {name}={value:?} {:?}", is_relative.then_some(&flags.directory));
        }

        // A value that names a file or a folder, as that of --sysroot or -specs does, counts as what it names.
        for path in words.iter().filter_map(|word| named_path(word)).map(|path| flags.directory.join(path)) {
            if let Ok(metadata) = path.metadata() {
                text += &format!(" {path:?} {:?}", metadata.is_file().then(|| Stamp::new(&metadata)));
            }
        }

        let is_native = words.iter().any(|word| word.ends_with("native"));
        let is_shim = chain.as_ref().is_some_and(|chain| chain.shim.is_some());
        Self { text, driver: chain.map(|chain| chain.driver), is_shim, is_native }
    }
}

/// The part of `word` that may be a path.
fn named_path(word: &str) -> Option<&str> {
    let joined = ["-B", "-isysroot", "@", "/winsysroot", "/imsvc", "-imsvc"]
        .iter()
        .find_map(|flag| word.strip_prefix(flag));
    let value = joined.or_else(|| Some(word.split_once('=')?.1)).unwrap_or(word);
    (!value.is_empty() && !value.starts_with('-')).then_some(value)
}

/// The model and the features of this machine's processor, where the system tells them.
pub(super) fn processor() -> Option<String> {
    const FIELDS: [&str; 8] =
        ["vendor_id", "cpu family", "model", "cache size", "flags", "Features", "CPU ", "isa"];

    // The first processor's entry is enough, and the whole file is slow to make on a large machine.
    let mut start = Vec::with_capacity(4096);
    std::fs::File::open("/proc/cpuinfo").ok()?.take(4096).read_to_end(&mut start).ok()?;
    let text = String::from_utf8_lossy(&start);
    let entry = text.lines().take_while(|line| !line.is_empty());
    let description: String =
        entry.filter(|line| FIELDS.iter().any(|field| line.starts_with(field))).collect();
    (!description.is_empty()).then_some(description)
}
