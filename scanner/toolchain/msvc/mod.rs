//! cl.exe. It can't list its macros, so what a command line predefines and records in an IFC is worked out
//! from Microsoft's documentation of each switch.

mod scan;

pub(crate) use self::scan::{Report, scan};
use crate::command::flags::Flags;
use crate::settings::{Arch, Dialect, Settings};
use crate::util::paths;

/// The macros that an IFC records, as far as switches decide them. cl.exe compares these for C5050.
pub(crate) const RECORDED_MACROS: [&str; 17] = [
    "NDEBUG",
    "_CHAR_UNSIGNED",
    "_CONTROL_FLOW_GUARD",
    "_CPPRTTI",
    "_CPPUNWIND",
    "_DEBUG",
    "_DLL",
    "_GUARDOVERFLOW_CRT_ALLOCATORS",
    "_ISO_VOLATILE",
    "_MSC_EXTENSIONS",
    "_MT",
    "_M_FP_CONTRACT",
    "_M_FP_EXCEPT",
    "_M_FP_FAST",
    "_M_FP_STRICT",
    "_OPENMP",
    "_UTF8",
];

/// What an IFC that is built with `flags` would record.
pub(crate) fn settings(flags: &Flags) -> Settings {
    let mut macros = macros_of_switches(flags);
    // MSBuild passes /D _DEBUG beside /MDd, and an IFC records a macro however it came.
    for line in flags.forced.macros.lines() {
        let mut words = line.split(' ');
        let is_definition = words.next() == Some("#define");
        if let Some(name) =
            words.next().and_then(|name| RECORDED_MACROS.into_iter().find(|&known| known == name))
        {
            set(&mut macros, name, is_definition);
        }
    }
    macros.sort_unstable();

    Settings {
        arch: arch(flags),
        dialect: dialect(flags),
        msvc_macros: macros.join("\n"),
        ..Settings::default()
    }
}

fn set(macros: &mut Vec<&'static str>, name: &'static str, is_defined: bool) {
    macros.retain(|&known| known != name);
    macros.extend(is_defined.then_some(name));
}

/// Those of [`RECORDED_MACROS`] that the switches define. A later switch overrides an earlier one.
fn macros_of_switches(flags: &Flags) -> Vec<&'static str> {
    let mut macros = vec!["_MT", "_CPPRTTI", "_MSC_EXTENSIONS"];
    let mut set = |name, is_defined| set(&mut macros, name, is_defined);
    set("_ISO_VOLATILE", matches!(arch(flags), Arch::Arm32 | Arch::Arm64));

    for switch in flags.cl_switches() {
        let is_on = !switch.ends_with('-');
        match switch.trim_end_matches('-') {
            runtime @ ("MD" | "MDd" | "MT" | "MTd") => {
                set("_DLL", runtime.starts_with("MD"));
                set("_DEBUG", runtime.ends_with('d'));
            }
            "GR" => set("_CPPRTTI", is_on),
            "GX" => set("_CPPUNWIND", is_on),
            "J" => set("_CHAR_UNSIGNED", true),
            "guard:cf" => set("_CONTROL_FLOW_GUARD", is_on),
            "sdl" => set("_GUARDOVERFLOW_CRT_ALLOCATORS", is_on),
            "utf-8" => set("_UTF8", true),
            "volatile:iso" | "volatile:ms" => set("_ISO_VOLATILE", switch == "volatile:iso"),
            "Za" | "Ze" => set("_MSC_EXTENSIONS", switch == "Ze"),
            "fp:contract" => set("_M_FP_CONTRACT", is_on),
            "fp:fast" | "fp:strict" | "fp:precise" => {
                set("_M_FP_FAST", switch == "fp:fast");
                set("_M_FP_STRICT", switch == "fp:strict");
                set("_M_FP_EXCEPT", switch == "fp:strict");
            }
            name if name.starts_with("openmp") => set("_OPENMP", is_on),
            name if name.starts_with("EH") && name.contains(['s', 'a']) => {
                set("_CPPUNWIND", !switch.contains("s-") && !switch.contains("a-"));
            }
            _ => {}
        }
    }

    // These two hold wherever they stand among the others.
    if let Some(switch) = flags.cl_switches().rfind(|switch| switch.starts_with("fp:except")) {
        set("_M_FP_EXCEPT", switch == "fp:except");
    }
    if flags.has_cl_switch("LDd") {
        set("_DEBUG", true);
    }
    macros
}

fn dialect(flags: &Flags) -> Option<Dialect> {
    match flags.cl_switches().rev().find_map(|switch| switch.strip_prefix("std:c++"))? {
        "latest" => Some(Dialect::MSVC_LATEST),
        year => Dialect::of_year(year),
    }
}

/// cl.exe lies in a folder named for its target, as in `Hostx64\arm64\cl.exe`.
fn arch(flags: &Flags) -> Arch {
    match paths::names(&flags.compiler)[..] {
        _ if flags.has_cl_switch("arm64EC") => Arch::Arm64Ec,
        [.., host, target, _] if host.to_ascii_lowercase().starts_with("host") => {
            target.parse().unwrap_or_default()
        }
        _ => Arch::Unknown,
    }
}
