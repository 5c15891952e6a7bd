//! What a command has the preprocessor read before the source: `-D`, `-U` and forced includes.

/// The macros and headers of a command line. The compilers take all macros first, then `-imacros`, then
/// `-include`, whatever their order in the command.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Forced {
    /// `-D` and `-U`, as lines of source.
    pub(crate) macros: String,
    /// The files of `-imacros`.
    pub(crate) macro_files: Vec<String>,
    /// The files of `-include` and `/FI`.
    pub(crate) includes: Vec<String>,
}

impl Forced {
    /// Adds `-D definition`. The name ends at one of `separators`: cl.exe takes `#` for `=`.
    pub(super) fn define(&mut self, definition: &str, separators: &[char]) {
        let (name, body) = definition.split_once(separators).unwrap_or((definition, "1"));
        let line = format!("#define {name} {body}");

        // A value ends at a line's end, and a backslash there splices nothing.
        let line = line.split(['\n', '\r']).next().unwrap_or_default();
        let guard = if line.trim_end().ends_with('\\') { "/**/" } else { "" };
        self.macros += &format!("{line}{guard}\n");
    }

    pub(super) fn undefine(&mut self, name: &str) {
        self.macros += &format!("#undef {}\n", name.lines().next().unwrap_or_default());
    }

    /// The forced files, in the order of reading.
    pub(crate) fn files(&self) -> impl Iterator<Item = &String> {
        self.macro_files.iter().chain(&self.includes)
    }

    /// All of it as lines of source.
    pub(super) fn directives(&self) -> String {
        self.files().fold(self.macros.clone(), |text, file| format!("{text}#include \"{file}\"\n"))
    }

    /// The effect of giving `self` and then `later` in one command.
    pub(crate) fn followed_by(&self, later: &Self) -> Self {
        Self {
            macros: format!("{}{}", self.macros, later.macros),
            macro_files: [&self.macro_files[..], &later.macro_files].concat(),
            includes: [&self.includes[..], &later.includes].concat(),
        }
    }
}
