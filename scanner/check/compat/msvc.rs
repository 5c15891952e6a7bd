//! Whether two sets of MSVC settings fit together.

use std::collections::BTreeSet;

use super::mismatch::Mismatch;
use crate::diagnostic::{Code, Severity};
use crate::settings::{Arch, Dialect, Settings, differing};

/// A macro that MSVC records, with the switch that sets it and the one that clears it. MSVC warns
/// (C5050) when these differ, and goes on.
const SWITCHES: [(&str, &str, &str); 11] = [
    ("_CPPUNWIND", "/EHsc", "/EHs-c-"),
    ("_CPPRTTI", "/GR", "/GR-"),
    ("_OPENMP", "/openmp", "/openmp-"),
    ("_GUARDOVERFLOW_CRT_ALLOCATORS", "/sdl", "/sdl-"),
    ("_UTF8", "/utf-8", "no /utf-8"),
    ("_MSC_EXTENSIONS", "no /Za", "/Za"),
    ("_CHAR_UNSIGNED", "/J", "no /J"),
    ("_CONTROL_FLOW_GUARD", "/guard:cf", "/guard:cf-"),
    ("_ISO_VOLATILE", "/volatile:iso", "/volatile:ms"),
    ("_M_FP_EXCEPT", "/fp:except", "/fp:except-"),
    ("NDEBUG", "/DNDEBUG", "no /DNDEBUG"),
];

/// The starts of the macros that the runtime and the floating-point model account for.
const GROUPED_MACROS: [&str; 5] = ["_DEBUG", "_DLL", "_MT", "_MSVC_M", "_M_FP_"];

pub(super) fn compare(importer: &Settings, provider: &Settings) -> Vec<Mismatch> {
    let error =
        |code, importer: &str, provider: &str| Mismatch::new(Severity::Error, code, importer, provider);
    let mut found = Vec::new();

    if !importer.arch.accepts(provider.arch) {
        let mismatch = error(Code::ArchMismatch, importer.arch.name(), provider.arch.name());
        found.push(mismatch.with_fix(arch_fix(importer.arch)));
    }
    if let Some((importer, provider)) = differing(importer.abi, provider.abi) {
        let mismatch = error(Code::AbiMismatch, &format!("ABI {importer}"), &format!("ABI {provider}"));
        found.push(
            mismatch.with_fix("with the importer's toolset (/p:VCToolsVersion, or vcvarsall -vcvars_ver)"),
        );
    }
    if let Some((importer, provider)) = importer.dialect.zip(provider.dialect).filter(|&(a, b)| !a.fits(b)) {
        let mut fix = format!("with {}", importer.msvc_switch());
        if importer.msvc_switch() == provider.msvc_switch() {
            fix += " of the importer's toolset";
        }
        found.push(error(Code::DialectMismatch, &dialect(importer), &dialect(provider)).with_fix(fix));
    }
    if let Some((importer, provider)) = differing(importer.runtime(), provider.runtime()) {
        found.push(error(Code::RuntimeMismatch, importer.switch(), provider.switch()));
    }

    found.extend(other_switches(importer, provider));
    if let Some(versions) = differing(importer.format_version.as_ref(), provider.format_version.as_ref()) {
        let [importer, provider] = [versions.0, versions.1].map(|version| format!("IFC {version}"));
        let mismatch = Mismatch::new(Severity::Warning, Code::FormatMismatch, importer, provider);
        found.push(
            mismatch
                .with_fix("and its importer with one toolset (/p:VCToolsVersion, or vcvarsall -vcvars_ver)"),
        );
    }
    found
}

/// The switches behind the recorded macros that differ, apart from those of the runtime.
fn other_switches(importer: &Settings, provider: &Settings) -> Option<Mismatch> {
    if importer.msvc_macros.is_empty() || provider.msvc_macros.is_empty() {
        return None;
    }
    let sides = [importer, provider];

    let mut pairs: Vec<[String; 2]> = Vec::new();
    for (name, on, off) in SWITCHES.into_iter().filter(|(name, ..)| is_comparable(name, sides)) {
        pairs.push(sides.map(|side| if side.has_macro(name) { on } else { off }.to_owned()));
    }
    pairs.push(sides.map(|side| floating_point_model(side).to_owned()));

    // A macro that is not listed here is known only from IFCs, and only one toolset's can be compared.
    if importer.format_version.is_some() && importer.format_version == provider.format_version {
        let is_unlisted = |name: &&str| {
            SWITCHES.iter().all(|(known, ..)| known != name)
                && GROUPED_MACROS.iter().all(|start| !name.starts_with(start))
        };
        let names: BTreeSet<&str> =
            sides.iter().flat_map(|side| side.macro_names()).filter(is_unlisted).collect();
        let describe = |side: &Settings, name: &str| {
            format!("{name} {}", if side.has_macro(name) { "defined" } else { "undefined" })
        };
        pairs.extend(names.into_iter().map(|name| sides.map(|side| describe(side, name))));
    }

    let (importer, provider): (Vec<_>, Vec<_>) =
        pairs.into_iter().filter(|[a, b]| a != b).map(|[a, b]| (a, b)).unzip();
    (!importer.is_empty()).then(|| {
        Mismatch::new(Severity::Warning, Code::OptionMismatch, importer.join(" "), provider.join(" "))
    })
}

/// Whether a difference in the macro `name` would be a difference in its own switch.
fn is_comparable(name: &str, sides: [&Settings; 2]) -> bool {
    let [importer, provider] = sides;
    match name {
        // /fp:strict implies it.
        "_M_FP_EXCEPT" => sides.iter().all(|side| !side.has_macro("_M_FP_STRICT")),
        // It is the default on ARM, and a command does not always tell its architecture.
        "_ISO_VOLATILE" => {
            importer.arch == provider.arch
                || sides.iter().all(|side| !matches!(side.arch, Arch::Arm32 | Arch::Arm64))
        }
        // Only the toolsets that also record `_MSVC_MD` are known to record it. Debug against Release is
        // reported as another runtime.
        "NDEBUG" => {
            let is_command = |side: &Settings| side.format_version.is_none();
            importer.runtime() == provider.runtime()
                && sides.iter().any(|side| !is_command(side))
                && sides.iter().all(|side| is_command(side) || side.has_macro("_MSVC_MD"))
        }
        _ => true,
    }
}

/// A build that gives no /fp switch may record no macro for it, and /fp:fast implies contraction.
fn floating_point_model(settings: &Settings) -> &'static str {
    match ["_M_FP_FAST", "_M_FP_STRICT", "_M_FP_CONTRACT"].map(|name| settings.has_macro(name)) {
        [true, _, _] => "/fp:fast",
        [_, true, _] => "/fp:strict",
        [_, _, true] => "/fp:precise /fp:contract",
        _ => "/fp:precise",
    }
}

/// A dialect by its switch, and by its value where that is known.
pub(in crate::check) fn dialect(dialect: Dialect) -> String {
    match dialect {
        Dialect::MSVC_LATEST => dialect.msvc_switch().to_owned(),
        _ => format!("{} ({dialect})", dialect.msvc_switch()),
    }
}

/// Completes "rebuild it …" for a unit that should be for `arch`.
pub(in crate::check) fn arch_fix(arch: Arch) -> String {
    let how = match arch {
        Arch::X86 | Arch::HybridX86Arm64 => "/p:Platform=Win32, or vcvarsall x86",
        Arch::Arm32 => "/p:Platform=ARM, or vcvarsall x64_arm",
        Arch::Arm64 => "/p:Platform=ARM64, or vcvarsall x64_arm64",
        Arch::Arm64Ec => "/p:Platform=ARM64EC, or /arm64EC",
        Arch::X64 | Arch::Unknown => "/p:Platform=x64, or vcvarsall x64",
    };
    format!("for {} ({how})", arch.name())
}
