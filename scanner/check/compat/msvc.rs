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

pub(super) fn compare(importer: &Settings, provider: &Settings) -> Vec<Mismatch> {
    let mut found = Vec::new();
    let error =
        |code, importer: &str, provider: &str| Mismatch::new(Severity::Error, code, importer, provider);
    if !importer.arch.accepts(provider.arch) {
        found.push(
            error(Code::ArchMismatch, importer.arch.name(), provider.arch.name())
                .with_fix(arch_fix(importer.arch)),
        );
    }
    if let Some((importer, provider)) = differing(importer.abi, provider.abi) {
        let mismatch = error(Code::AbiMismatch, &format!("ABI {importer}"), &format!("ABI {provider}"));
        found.push(
            mismatch.with_fix("with the importer's toolset (/p:VCToolsVersion, or vcvarsall -vcvars_ver)"),
        );
    }
    if let Some((importer, provider)) =
        importer.dialect.zip(provider.dialect).filter(|&(importer, provider)| !importer.fits(provider))
    {
        let mut fix = format!("with {}", importer.msvc_switch());
        if importer.msvc_switch() == provider.msvc_switch() {
            fix += " of the importer's toolset";
        }
        found.push(error(Code::DialectMismatch, &dialect(importer), &dialect(provider)).with_fix(fix));
    }
    if let Some((importer, provider)) = differing(importer.runtime(), provider.runtime()) {
        found.push(error(Code::RuntimeMismatch, importer.switch(), provider.switch()));
    }
    if !importer.msvc_macros.is_empty() && !provider.msvc_macros.is_empty() {
        let pairs = switches(importer).zip(switches(provider));
        let (importer, provider): (Vec<_>, Vec<_>) =
            pairs.filter(|(importer, provider)| importer != provider).unzip();
        if !importer.is_empty() {
            found.push(Mismatch::new(
                Severity::Warning,
                Code::OptionMismatch,
                importer.join(" "),
                provider.join(" "),
            ));
        }
    }
    if let Some((importer, provider)) =
        differing(importer.format_version.as_ref(), provider.format_version.as_ref())
    {
        let mismatch = Mismatch::new(
            Severity::Warning,
            Code::FormatMismatch,
            format!("IFC {importer}"),
            format!("IFC {provider}"),
        );
        found.push(
            mismatch
                .with_fix("and its importer with one toolset (/p:VCToolsVersion, or vcvarsall -vcvars_ver)"),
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
