//! One end of an import between units of Clang or GCC, and its flags as the user would type them.

use crate::command::flags::Flags;
use crate::settings::{Arch, Compiler, Dialect, Settings, differing};

/// Flags that change layouts or calls, and that a compiler may let differ across an import.
const ABI_FLAGS: [&str; 14] = [
    "-funsigned-char",
    "-fsigned-char",
    "-fshort-wchar",
    "-fshort-enums",
    "-fpack-struct",
    "-fabi-version=",
    "-fclang-abi-compat=",
    "-mms-bitfields",
    "-mlong-double-",
    "-malign-double",
    "-mx32",
    "-mabi=",
    "-mfloat-abi=",
    "-stdlib=libc++",
];
/// The starts of definitions that do the same to the standard library.
const ABI_MACROS: [&str; 4] =
    ["_GLIBCXX_USE_CXX11_ABI 0", "_GLIBCXX_DEBUG ", "_LIBCPP_ABI_", "_FILE_OFFSET_BITS 32"];

/// Whether a definition, written as its name, a space and its value, changes the types of the standard library.
fn changes_library_abi(definition: &str) -> bool {
    ABI_MACROS.iter().any(|start| definition.starts_with(start))
}

/// Such a definition as a command would make it.
fn as_flag(definition: &str) -> String {
    format!("-D{}", definition.trim_end_matches(" 1").replacen(' ', "=", 1))
}

/// The flag that stands for the macro `name` with this `body`, if that changes the types of the standard library.
pub(in crate::check) fn library_abi_flag(name: &[u8], body: &[u8]) -> Option<String> {
    let definition = name.starts_with(b"_").then(|| [name, b" ", body.trim_ascii()].concat())?;
    let definition = String::from_utf8_lossy(&definition);
    changes_library_abi(&definition).then(|| as_flag(definition.trim_end()))
}

/// A BMI, or a source with its command.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub(super) settings: &'a Settings,
    pub(super) flags: Option<&'a Flags>,
    /// The flags that stand for the ABI macros with which the source reads the standard library, wherever they are defined.
    pub(super) library_macros: &'a [String],
}

impl<'a> Side<'a> {
    /// Those of the command. A BMI has none.
    pub(super) fn language_flags(self) -> &'a [Vec<String>] {
        self.flags.map_or(&[], |flags| &flags.language_flags)
    }

    /// The last flag that starts in one of these ways.
    pub(super) fn typed(self, prefixes: &[&str]) -> Option<String> {
        let is_wanted = |group: &&Vec<String>| prefixes.iter().any(|prefix| group[0].starts_with(prefix));
        self.language_flags().iter().rfind(is_wanted).map(|group| group.join(" "))
    }

    pub(super) fn standard(self) -> String {
        // Clang 16 knows C++23 only by the name of its draft.
        let is_clang_16 =
            self.settings.family() == Some(Compiler::Clang) && self.settings.compiler_major() == Some(16);
        let year = match self.settings.dialect.unwrap_or(Dialect::CXX20).year() {
            23 if is_clang_16 => "2b".to_owned(),
            year => year.to_string(),
        };
        self.typed(&["-std=", "--std=", "/std:", "-std:"]).unwrap_or_else(|| format!("-std=c++{year}"))
    }

    pub(super) fn has_other_dialect(self, other: Self) -> bool {
        differing(self.settings.dialect.map(Dialect::year), other.settings.dialect.map(Dialect::year))
            .is_some()
    }

    /// The architecture, and the flag that asks for it.
    pub(super) fn architecture(self) -> String {
        let settings = self.settings;
        let flag = self
            .typed(&["-m32", "-m64", "--target", "-target"])
            .or_else(|| (settings.arch == Arch::X86).then(|| "-m32".to_owned()))
            .or_else(|| Some(format!("--target={}", settings.target.as_ref()?)));
        format!("{} ({})", settings.arch.name(), flag.unwrap_or_default())
    }

    /// The flags and macros of a command that bear on the ABI.
    pub(super) fn abi_flags(self) -> Vec<String> {
        let is_x86 = matches!(self.settings.arch, Arch::X86 | Arch::X64);
        let default_char = if is_x86 { "-fsigned-char" } else { "-funsigned-char" };
        let words = self.language_flags().iter().map(|group| &group[0]);
        let words =
            words.filter(|&word| ABI_FLAGS.iter().any(|flag| word.starts_with(flag)) && word != default_char);

        let lines = self.flags.iter().flat_map(|flags| flags.forced.macros.lines());
        let macros = lines
            .filter_map(|line| line.strip_prefix("#define "))
            .filter(|definition| changes_library_abi(definition))
            .map(as_flag);
        words.cloned().chain(macros).collect()
    }
}
