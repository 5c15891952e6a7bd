//! What is taken to be true of a compiler that can't be asked: an unknown one, or a cl.exe that is not
//! installed.

use std::fmt::Write;

use super::lex::intern::{Symbol, sym};
use crate::command::flags::Flags;
use crate::settings::{Arch, Dialect};
use crate::toolchain::info::CompilerInfo;
use crate::toolchain::msvc;

/// The values of `__cplusplus` from C++20 on. Compilers give a draft a date between those of two standards.
const MODULE_DIALECTS: [u32; 8] = [202002, 202004, 202100, 202101, 202302, 202400, 202603, 299999];

/// The macros of other compilers and systems, which cl.exe never defines.
const FOREIGN_MACROS: &str = "__clang__ __GNUC__ __GNUG__ __INTEL_COMPILER __MINGW32__ __MINGW64__ __CYGWIN__ __linux__ \
__linux linux __unix__ __unix unix __APPLE__ __MACH__ __ANDROID__ __FreeBSD__ __EMSCRIPTEN__ __INTELLISENSE__ \
__has_builtin __has_feature __has_extension __has_attribute __has_include_next";

pub(crate) struct AssumedCompiler {
    pub(crate) info: CompilerInfo,
    /// The predefined macros whose value is not known, with the values that each may have. A condition is
    /// certain if it comes out the same for all of them.
    pub(crate) possible_values: Vec<(Symbol, Vec<u32>)>,
    /// The reserved names that the compiler is known not to define.
    pub(crate) undefined: Vec<&'static str>,
    pub(crate) is_cl: bool,
    /// cl.exe's traditional preprocessor is in use, which departs from the standard.
    pub(crate) is_traditional: bool,
}

impl AssumedCompiler {
    /// Any compiler, in any dialect that has modules.
    pub(crate) fn unknown() -> Self {
        Self {
            info: CompilerInfo::default(),
            possible_values: vec![
                (sym::CPLUSPLUS, MODULE_DIALECTS.into()),
                (sym::CPP_MODULES, vec![1, 201810, 201907, 299999]),
            ],
            undefined: Vec::new(),
            is_cl: false,
            is_traditional: false,
        }
    }

    /// Any version of cl.exe that has modules, with these flags.
    pub(crate) fn cl(flags: &Flags) -> Self {
        let settings = msvc::settings(flags);
        let mut compiler = Self {
            possible_values: Vec::new(),
            undefined: FOREIGN_MACROS.split(' ').collect(),
            is_cl: true,
            is_traditional: !flags.has_cl_switch("Zc:preprocessor"),
            ..Self::unknown()
        };
        compiler.info.macros.clear();
        compiler.info.is_microsoft = true;
        compiler.info.has_elifdef = settings.dialect > Some(Dialect::CXX20);

        // The dialect is in `_MSVC_LANG`. `__cplusplus` stays at C++98's value unless a switch says otherwise.
        let dialects = match settings.dialect {
            Some(Dialect::MSVC_LATEST) => vec![202400, 202004, 202302, 202603, 299999],
            dialect => vec![dialect.map_or(201402, |dialect| dialect.0)],
        };
        let cplusplus = if flags.has_cl_switch("Zc:__cplusplus") { dialects.clone() } else { vec![199711] };
        if flags.language != "c" {
            compiler.define_one_of(sym::CPLUSPLUS, "__cplusplus", cplusplus);
        }
        if flags.language != "c" && settings.dialect >= Some(Dialect::CXX20) {
            compiler.define("__cpp_modules", 201907);
        }

        // `/u` takes away Microsoft's own macros.
        if flags.has_cl_switch("u") {
            return compiler;
        }
        compiler.define_one_of(sym::MSVC_LANG, "_MSVC_LANG", dialects);
        compiler.define_one_of(sym::MSC_VER, "_MSC_VER", (1928..2000).collect());
        compiler.define("_MSVC_TRADITIONAL", compiler.is_traditional.into());
        compiler.define("_WIN32", 1);
        compiler.define_arch(settings.arch);

        // The switches alone don't decide the two that are left out here.
        let is_decided = |name: &&str| name.starts_with('_') && !matches!(*name, "_UTF8" | "_ISO_VOLATILE");
        for name in msvc::RECORDED_MACROS.into_iter().filter(is_decided) {
            match settings.has_macro(name) {
                false => compiler.undefined.push(name),
                // Its value is a date that depends on the version.
                true if name == "_OPENMP" => {}
                true => compiler.define(name, 1),
            }
        }
        compiler
    }

    fn define(&mut self, name: &str, value: u32) {
        let _ = writeln!(self.info.macros, "#define {name} {value}");
    }

    fn define_one_of(&mut self, symbol: Symbol, name: &str, values: Vec<u32>) {
        self.define(name, values[0]);
        self.possible_values.push((symbol, values));
    }

    fn define_arch(&mut self, arch: Arch) {
        let defined: &[(&str, u32)] = match arch {
            Arch::X86 => &[("_M_IX86", 600)],
            Arch::X64 => &[("_WIN64", 1), ("_M_X64", 100), ("_M_AMD64", 100)],
            Arch::Arm64 => &[("_WIN64", 1), ("_M_ARM64", 1)],
            _ => return,
        };
        for &(name, value) in defined {
            self.define(name, value);
        }
        self.undefined.extend(["_WIN64", "_M_IX86", "_M_X64", "_M_AMD64", "_M_ARM", "_M_ARM64"]);
    }
}
