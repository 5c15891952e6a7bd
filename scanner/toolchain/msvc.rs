//! What a cl.exe command line would record in an IFC. cl.exe is not asked: it can't list its macros.

use crate::command::flags::Flags;
use crate::settings::{Arch, Dialect, Settings};
use crate::util::paths;

/// The macros are those of Microsoft's list of predefined macros. A later switch overrides an earlier one.
pub(crate) fn settings(flags: &Flags) -> Settings {
    let mut macros = vec!["_MT", "_CPPRTTI", "_MSC_EXTENSIONS"];
    let mut set = |name: &'static str, on: bool| {
        macros.retain(|&known| known != name);
        macros.extend(on.then_some(name));
    };
    let (mut dialect, mut arch) = (None, arch_of_dir(&flags.compiler));
    for switch in flags.args.iter().filter_map(|word| word.strip_prefix(['-', '/'])) {
        let is_on = !switch.ends_with('-');
        match switch.trim_end_matches('-') {
            runtime @ ("MD" | "MDd" | "MT" | "MTd") => {
                set("_DLL", runtime.starts_with("MD"));
                set("_DEBUG", runtime.ends_with('d'));
            }
            "GR" => set("_CPPRTTI", is_on),
            "GX" => set("_CPPUNWIND", is_on),
            "sdl" => set("_GUARDOVERFLOW_CRT_ALLOCATORS", is_on),
            "utf-8" => set("_UTF8", true),
            "Za" | "Ze" => set("_MSC_EXTENSIONS", switch == "Ze"),
            "fp:contract" => set("_M_FP_CONTRACT", true),
            "fp:fast" | "fp:strict" | "fp:precise" => {
                set("_M_FP_FAST", switch == "fp:fast");
                set("_M_FP_STRICT", switch == "fp:strict");
            }
            "arm64EC" => arch = Arch::Arm64Ec,
            name if name.starts_with("openmp") => set("_OPENMP", is_on),
            name if name.starts_with("EH") && name.contains(['s', 'a']) => {
                set("_CPPUNWIND", !switch.contains("s-") && !switch.contains("a-"))
            }
            "std:c++latest" => dialect = Some(Dialect::MSVC_LATEST),
            name => dialect = name.strip_prefix("std:c++").and_then(Dialect::of_year).or(dialect),
        }
    }
    // MSBuild passes /D _DEBUG beside /MDd, and an IFC records it however it came.
    if flags.directives.lines().any(|line| line.starts_with("#define _DEBUG ")) {
        set("_DEBUG", true);
    }
    macros.sort_unstable();
    Settings { arch, dialect, msvc_macros: macros.join("\n"), ..Settings::default() }
}

/// cl.exe lies in a folder named for its target, as in `Hostx64\arm64\cl.exe`.
fn arch_of_dir(compiler: &str) -> Arch {
    match paths::names(compiler)[..] {
        [.., host, target, _] if host.to_ascii_lowercase().starts_with("host") => {
            target.parse().unwrap_or_default()
        }
        _ => Arch::Unknown,
    }
}
