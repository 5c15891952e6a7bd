//! What a source says in so many words, without evaluating any condition or macro.

use std::path::Path;

use super::lex::directive_list::{DirectiveKind, DirectiveList};
use super::lex::{directive_scanner, token};
use crate::util::{Set, files, paths};

/// The module directives of one file, as they are written.
#[derive(Debug, Default)]
pub(crate) struct Outline {
    /// The first module or partition that it declares, under any condition.
    pub(crate) provides: Option<String>,
    /// It has a module declaration outside any conditional.
    pub(crate) always_declares: bool,
    /// The named modules that it imports outside any conditional, and those within one. Any of these names
    /// might be a macro from the command line, whatever its letter case.
    pub(crate) always: Vec<String>,
    pub(crate) sometimes: Vec<String>,
    /// A header, or what looks like a macro, could add imports that aren't listed.
    pub(crate) is_open: bool,
}

/// Whether a BMI with certain imports can have been compiled from a source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ImportMatch {
    Same,
    /// The imports differ as written, but `-Dbackend=posix` or the like could explain that.
    DifferUnlessMacros,
    /// No macros could make the source import what the BMI does.
    Differ,
}

impl Outline {
    /// Returns nothing if the file can't be read.
    pub(crate) fn read(path: &Path) -> Option<Self> {
        Some(Self::of_content(files::read(path).ok()?))
    }

    pub(crate) fn of_content(content: Vec<u8>) -> Self {
        Self::of(&directive_scanner::extract(content))
    }

    pub(super) fn of(list: &DirectiveList) -> Self {
        use DirectiveKind::{
            Define, Endif, If, Ifdef, Ifndef, Include, IncludeNext, Inexact, Invalid, Module,
        };

        let mut outline = Self::default();
        let mut depth = 0usize;
        let mut macros = Set::default();
        for index in 0..list.len() {
            match list.get(index).kind {
                If | Ifdef | Ifndef => depth += 1,
                Endif => depth = depth.saturating_sub(1),
                Define => drop(macros.insert(token::identifier(list.text(index)).0)),
                Include | IncludeNext | Inexact | Invalid => outline.is_open = true,
                Module => {
                    let looks_like_macro = |word: &str| {
                        macros.contains(word.as_bytes())
                            || (word.len() > 1 && !word.contains(char::is_lowercase))
                    };
                    for statement in String::from_utf8_lossy(list.text(index)).split(';') {
                        outline.add(statement.trim(), depth > 0, looks_like_macro);
                    }
                }
                _ => {}
            }
        }
        outline
    }

    /// Adds one `module` or `import` statement, which has lost its semicolon.
    fn add(&mut self, statement: &str, is_conditional: bool, looks_like_macro: impl Fn(&str) -> bool) {
        let rest = statement.strip_prefix("export").unwrap_or(statement).trim_start();
        let Some((keyword @ ("module" | "import"), rest)) = rest.split_at_checked(6) else { return };
        let before_attributes = rest.split('[').next().unwrap_or_default();
        let name: String = before_attributes.split_whitespace().collect();

        let has_two_words =
            || before_attributes.split(['.', ':']).any(|part| part.split_whitespace().count() > 1);

        if keyword == "module" {
            self.always_declares |= !is_conditional && name.starts_with(|first: char| first.is_alphabetic());
            let is_provided =
                statement.starts_with("export") || name.find(':').is_some_and(|colon| colon > 0);
            self.provides = self.provides.take().or(is_provided.then_some(name));
        } else if name.starts_with(['<', '"']) {
            // Header units are not listed.
        } else if name.contains(['(', '\\'])
            || name.split(['.', ':']).any(looks_like_macro)
            || has_two_words()
        {
            self.is_open = true;
        } else if is_conditional {
            self.sometimes.push(name);
        } else {
            self.always.push(name);
        }
    }

    /// Compares the source with `built`, the named modules that a BMI of a unit of `module` imports.
    pub(crate) fn compare_imports(&self, module: &str, built: &Set<String>) -> ImportMatch {
        let full_name =
            |name: &String| if name.starts_with(':') { format!("{module}{name}") } else { name.clone() };
        let written: Set<String> = self.always.iter().chain(&self.sometimes).map(full_name).collect();
        let lacks_written = self.always.iter().any(|name| !built.contains(&full_name(name)));
        let unwritten = if self.is_open { 0 } else { built.difference(&written).count() };
        if !lacks_written && unwritten == 0 {
            return ImportMatch::Same;
        }

        // A macro can turn an import into any other, but can neither remove it nor make two of it.
        if built.is_empty() || (!self.is_open && built.len() > written.len()) {
            ImportMatch::Differ
        } else {
            ImportMatch::DifferUnlessMacros
        }
    }
}

/// The lower-case file name in each `#include` and `#embed` of a file, under any condition. It is empty for a name
/// that a macro gives. The C++ library's headers are left out, since they belong to the compiler.
pub(crate) fn included_names(content: Vec<u8>) -> Vec<String> {
    let list = directive_scanner::extract(content);
    let includes = (0..list.len()).filter(|&index| {
        matches!(
            list.get(index).kind,
            DirectiveKind::Include | DirectiveKind::IncludeNext | DirectiveKind::Embed
        )
    });
    includes.filter_map(|index| included_name(list.text(index).trim_ascii_start())).collect()
}

/// The lines of a file, directives included, with their splices joined and without their comments.
pub(crate) fn code_lines(content: Vec<u8>) -> impl Iterator<Item = Box<[u8]>> {
    directive_scanner::logical_lines(content, u32::MAX).into_iter().map(|(_, text)| text)
}

fn included_name(operand: &[u8]) -> Option<String> {
    let (close, rest) = match operand {
        [b'<', rest @ ..] => (b'>', rest),
        [b'"', rest @ ..] => (b'"', rest),
        _ => return Some(String::new()),
    };
    let name = rest.split(|&byte| byte == close).next()?;
    let is_standard = close == b'>' && name.iter().all(|&byte| byte.is_ascii_lowercase() || byte == b'_');
    (!is_standard).then(|| paths::last_name(&String::from_utf8_lossy(name)).to_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_standard_headers_are_left_out() {
        let text = b"#include <vector>\n  #  include\"sub/Config.h\"\n#if X\n#include <a/b>\n#include NAME\n#define Y\n#endif\n// #include <c.h>\n";
        assert_eq!(included_names(text.to_vec()), ["config.h", "b", ""]);
    }

    #[test]
    fn only_what_no_macro_explains_is_a_difference() {
        for (source, built, expected) in [
            ("import a; import :p;", "a m:p", ImportMatch::Same),
            ("#if X\nimport a;\n#endif", "", ImportMatch::Same),
            ("#include <h.h>", "a", ImportMatch::Same),
            ("import backend;", "posix", ImportMatch::DifferUnlessMacros),
            ("import backend;\nimport posix;", "posix", ImportMatch::DifferUnlessMacros),
            ("import a;", "", ImportMatch::Differ),
            ("import a;", "a b", ImportMatch::Differ),
        ] {
            let outline = Outline::of(&directive_scanner::extract(source.into()));
            let built = built.split_whitespace().map(str::to_owned).collect();
            assert_eq!(outline.compare_imports("m", &built), expected, "{source}");
        }
    }
}
