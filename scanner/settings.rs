//! How a unit was built: the facts that must agree across an import.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The kind of file that a unit was read from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Format {
    Ifc,
    Pcm,
    Gcm,
    Source,
    P1689,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ifc => "ifc",
            Self::Pcm => "pcm",
            Self::Gcm => "gcm",
            Self::Source => "source",
            Self::P1689 => "p1689",
        }
    }

    pub(crate) fn is_bmi(self) -> bool {
        matches!(self, Self::Ifc | Self::Pcm | Self::Gcm)
    }
}

/// The processor family that a unit was compiled for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Arch {
    #[default]
    Unknown,
    X86,
    X64,
    Arm32,
    Arm64,
    HybridX86Arm64,
    Arm64Ec,
}

impl Arch {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::X86 => "x86",
            Self::X64 => "x64",
            Self::Arm32 => "arm32",
            Self::Arm64 => "arm64",
            Self::HybridX86Arm64 => "hybrid-x86-arm64",
            Self::Arm64Ec => "arm64ec",
        }
    }

    /// The architecture in a target triple such as `x86_64-pc-linux-gnu`.
    pub(crate) fn of_triple(triple: &str) -> Self {
        let processor = triple.split('-').next().unwrap_or_default();
        let is_arm32 = processor.starts_with("armv") || processor.starts_with("thumb");
        processor.parse().unwrap_or(if is_arm32 { Self::Arm32 } else { Self::Unknown })
    }

    /// Whether an importer for `self` may use an interface for `provider`.
    pub(crate) fn accepts(self, provider: Self) -> bool {
        self == provider
            || self == Self::Unknown
            || provider == Self::Unknown
            || (self, provider) == (Self::X86, Self::HybridX86Arm64)
    }
}

impl FromStr for Arch {
    type Err = String;

    /// Takes our own names, and those of triples and of Visual Studio's platforms.
    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "unknown" => Self::Unknown,
            "x86" | "win32" | "i386" | "i486" | "i586" | "i686" => Self::X86,
            "x64" | "x86_64" | "x86-64" | "amd64" => Self::X64,
            "arm32" | "arm" => Self::Arm32,
            "arm64" | "aarch64" => Self::Arm64,
            "hybrid-x86-arm64" => Self::HybridX86Arm64,
            "arm64ec" => Self::Arm64Ec,
            _ => return Err("expected x86, x64, arm32, arm64, hybrid-x86-arm64 or arm64ec".into()),
        })
    }
}

/// A value of `__cplusplus`, or of `_MSVC_LANG`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Dialect(pub(crate) u32);

impl Dialect {
    pub(crate) const CXX20: Self = Self(202002);
    pub(crate) const CXX23: Self = Self(202302);
    pub(crate) const CXX26: Self = Self(202400);
    /// `/std:c++latest` on a command line. Its value depends on the toolset, so it fits any draft.
    pub(crate) const MSVC_LATEST: Self = Self(202401);

    /// The dialect that a suffix such as the `20` or `2b` of `c++2b` stands for.
    pub(crate) fn of_year(year: &str) -> Option<Self> {
        Some(match year {
            "14" | "1y" => Self(201402),
            "17" | "1z" => Self(201703),
            "20" | "2a" => Self::CXX20,
            "23" | "2b" | "23preview" => Self::CXX23,
            "26" | "2c" => Self::CXX26,
            _ => return None,
        })
    }

    /// The standard that this value is, or is a draft of.
    pub(crate) fn year(self) -> u32 {
        match self.0 {
            ..=201402 => 14,
            201403..=201703 => 17,
            201704..=202002 => 20,
            202003..=202302 => 23,
            _ => 26,
        }
    }

    /// Whether units of the two dialects fit together.
    pub(crate) fn fits(self, other: Self) -> bool {
        self == other || ([self, other].contains(&Self::MSVC_LATEST) && self.min(other) > Self::CXX20)
    }

    /// The switch of cl.exe that gives this value. Drafts come from `/std:c++latest` alone.
    pub(crate) fn msvc_switch(self) -> &'static str {
        match self.0 {
            201402 => "/std:c++14",
            201703 => "/std:c++17",
            202002 => "/std:c++20",
            202302 => "/std:c++23preview",
            _ => "/std:c++latest",
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// MSVC's C runtime library.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Runtime {
    pub(crate) dll: bool,
    pub(crate) debug: bool,
}

impl Runtime {
    pub(crate) fn switch(self) -> &'static str {
        match (self.dll, self.debug) {
            (true, true) => "/MDd",
            (true, false) => "/MD",
            (false, true) => "/MTd",
            (false, false) => "/MT",
        }
    }
}

/// What is known of how a unit was built. A fact that its file does not hold is left empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) format_version: Option<String>,
    pub(crate) compiler: Option<CompilerVersion>,
    pub(crate) arch: Arch,
    pub(crate) target: Option<String>,
    pub(crate) abi: Option<u8>,
    pub(crate) dialect: Option<Dialect>,
    /// The macros by which MSVC records its switches, sorted, a line each.
    pub(crate) msvc_macros: String,
    /// Options of Clang or GCC that the BMI gives in words.
    pub(crate) options: Vec<String>,
    /// The bare numbers that Clang or GCC compares. Their meaning changes with the compiler's version.
    pub(crate) lang_opts: Vec<u64>,
    /// What the file says of the tools that wrote it.
    pub(crate) tools: Vec<String>,
}

impl Settings {
    /// The family of the compiler. An IFC names none, but only MSVC records an ABI or macros.
    pub(crate) fn family(&self) -> Option<Compiler> {
        match &self.compiler {
            Some(compiler) => Some(compiler.family),
            None => (self.abi.is_some() || !self.msvc_macros.is_empty()).then_some(Compiler::Msvc),
        }
    }

    /// The kind of BMI that this compiler reads and writes.
    pub(crate) fn bmi_format(&self) -> Option<Format> {
        self.family().map(Compiler::bmi_format)
    }

    /// The first number of the compiler's version: 22 for `clang 22.1`.
    pub(crate) fn compiler_major(&self) -> Option<u32> {
        self.compiler.as_ref()?.version.split([' ', '.']).next()?.parse().ok()
    }

    /// The compiler as people read it, such as `clang 22.1`.
    pub(crate) fn compiler_name(&self) -> Option<String> {
        self.compiler.as_ref().map(|compiler| format!("{} {}", compiler.family.name(), compiler.version))
    }

    /// The options that the file gives in words.
    pub(crate) fn worded(&self) -> impl Iterator<Item = &str> {
        self.msvc_macros.lines().chain(self.options.iter().map(String::as_str))
    }

    /// The names of the macros that MSVC records, without their values.
    pub(crate) fn macro_names(&self) -> impl Iterator<Item = &str> {
        self.msvc_macros.lines().filter_map(|entry| entry.split('=').next())
    }

    pub(crate) fn has_macro(&self, name: &str) -> bool {
        self.macro_names().any(|known| known == name)
    }

    /// The C runtime of a unit that MSVC builds.
    pub(crate) fn runtime(&self) -> Option<Runtime> {
        (!self.msvc_macros.is_empty())
            .then(|| Runtime { dll: self.has_macro("_DLL"), debug: self.has_macro("_DEBUG") })
    }

    /// How badly `provider` fits an importer built with `self`: first the differences that are
    /// errors, then the others. Less is better.
    pub(crate) fn misfit(&self, provider: &Self) -> (usize, usize) {
        let errors = [
            !self.arch.accepts(provider.arch),
            differing(self.abi, provider.abi).is_some(),
            self.dialect.zip(provider.dialect).is_some_and(|(importer, provider)| !importer.fits(provider)),
            differing(self.runtime(), provider.runtime()).is_some(),
        ];
        let others = [
            self.arch != provider.arch,
            self.target != provider.target,
            self.format_version != provider.format_version,
            self.compiler != provider.compiler,
            self.msvc_macros != provider.msvc_macros,
            self.options != provider.options,
            self.lang_opts != provider.lang_opts,
        ];

        let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
        (count(&errors), count(&others))
    }
}

/// The two values, if both are known and they differ.
pub(crate) fn differing<T: PartialEq>(first: Option<T>, second: Option<T>) -> Option<(T, T)> {
    first.zip(second).filter(|(first, second)| first != second)
}

/// A family of compilers, whose members take the same module flags and write the same kind of BMI.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
pub(crate) enum Compiler {
    Clang,
    Gcc,
    Msvc,
}

impl Compiler {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Clang => "clang",
            Self::Gcc => "gcc",
            Self::Msvc => "msvc",
        }
    }

    pub(crate) fn bmi_format(self) -> Format {
        match self {
            Self::Clang => Format::Pcm,
            Self::Gcc => Format::Gcm,
            Self::Msvc => Format::Ifc,
        }
    }

    pub(crate) fn bmi_extension(self) -> &'static str {
        self.bmi_format().name()
    }
}

/// One release of a compiler.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct CompilerVersion {
    pub(crate) family: Compiler,
    /// Its numbers, and for Clang's BMIs the name of its branch after a space.
    pub(crate) version: String,
}
