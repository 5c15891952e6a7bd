//! Whether two sets of MSVC settings fit together.

use super::mismatch::Mismatch;
use crate::diagnostic::{Code, Severity};
use crate::settings::{Arch, Dialect, Settings, differing};

/// A macro that MSVC records, with the switch that sets it and the one that clears it. MSVC warns
/// (C5050) when these differ, and goes on.
const SWITCHES: &[(&str, &str, &str)] = &[
    ("_CPPUNWIND", "/EHsc", "/EHs-c-"),
    ("_CPPRTTI", "/GR", "/GR-"),
    ("_OPENMP", "/openmp", "/openmp-"),
    ("_GUARDOVERFLOW_CRT_ALLOCATORS", "/sdl", "/sdl-"),
    ("_UTF8", "/utf-8", "no /utf-8"),
    ("_MSC_EXTENSIONS", "no /Za", "/Za"),
];

pub(super) fn compare(ours: &Settings, theirs: &Settings) -> Vec<Mismatch> {
    let mut found = Vec::new();
    let error = |code, ours: &str, theirs: &str| Mismatch::new(Severity::Error, code, ours, theirs);
    if !ours.arch.accepts(theirs.arch) {
        found.push(
            error(Code::ArchMismatch, ours.arch.name(), theirs.arch.name()).cured(arch_cure(ours.arch)),
        );
    }
    if let Some((ours, theirs)) = differing(ours.abi, theirs.abi) {
        let mismatch = error(Code::AbiMismatch, &format!("ABI {ours}"), &format!("ABI {theirs}"));
        found.push(
            mismatch.cured("with the importer's toolset (/p:VCToolsVersion, or vcvarsall -vcvars_ver)"),
        );
    }
    if let Some((ours, theirs)) =
        ours.dialect.zip(theirs.dialect).filter(|&(ours, theirs)| !ours.fits(theirs))
    {
        let mut cure = format!("with {}", ours.msvc_switch());
        if ours.msvc_switch() == theirs.msvc_switch() {
            cure += " of the importer's toolset";
        }
        found.push(error(Code::DialectMismatch, &dialect(ours), &dialect(theirs)).cured(cure));
    }
    if let Some((ours, theirs)) = differing(ours.runtime(), theirs.runtime()) {
        found.push(error(Code::RuntimeMismatch, ours.switch(), theirs.switch()));
    }
    if !ours.msvc_macros.is_empty() && !theirs.msvc_macros.is_empty() {
        let pairs = switches(ours).zip(switches(theirs));
        let (ours, theirs): (Vec<_>, Vec<_>) = pairs.filter(|(ours, theirs)| ours != theirs).unzip();
        if !ours.is_empty() {
            found.push(Mismatch::new(
                Severity::Warning,
                Code::OptionMismatch,
                ours.join(" "),
                theirs.join(" "),
            ));
        }
    }
    if let Some((ours, theirs)) = differing(ours.format_version.as_ref(), theirs.format_version.as_ref()) {
        let mismatch = Mismatch::new(
            Severity::Warning,
            Code::FormatMismatch,
            format!("IFC {ours}"),
            format!("IFC {theirs}"),
        );
        found.push(
            mismatch.cured("and its importer with one toolset (/p:VCToolsVersion, or vcvarsall -vcvars_ver)"),
        );
    }
    found
}

pub(in crate::check) fn dialect(dialect: Dialect) -> String {
    match dialect {
        Dialect::MSVC_LATEST => dialect.msvc_switch().to_owned(),
        _ => format!("{} ({dialect})", dialect.msvc_switch()),
    }
}

pub(in crate::check) fn arch_cure(arch: Arch) -> String {
    let how = match arch {
        Arch::X86 | Arch::HybridX86Arm64 => "/p:Platform=Win32, or vcvarsall x86",
        Arch::Arm32 => "/p:Platform=ARM, or vcvarsall x64_arm",
        Arch::Arm64 => "/p:Platform=ARM64, or vcvarsall x64_arm64",
        Arch::Arm64Ec => "/p:Platform=ARM64EC, or /arm64EC",
        Arch::X64 | Arch::Unknown => "/p:Platform=x64, or vcvarsall x64",
    };
    format!("for {} ({how})", arch.name())
}

/// One word for each option, in a fixed order.
fn switches(settings: &Settings) -> impl Iterator<Item = &'static str> {
    let has = |name| settings.has_macro(name);
    // A build that gives no /fp switch may record no macro for it. /fp:fast implies contraction.
    let floating_point = match (has("_M_FP_FAST"), has("_M_FP_STRICT"), has("_M_FP_CONTRACT")) {
        (true, _, _) => "/fp:fast",
        (_, true, _) => "/fp:strict",
        (_, _, true) => "/fp:precise /fp:contract",
        _ => "/fp:precise",
    };
    let others = SWITCHES.iter().map(move |&(name, on, off)| if has(name) { on } else { off });
    others.chain([floating_point])
}
