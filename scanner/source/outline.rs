//! What a source says in so many words, which holds whatever its flags are.

use std::path::Path;

use super::lex::directive_list::{DirectiveKind, DirectiveList};
use super::lex::{directive_scanner, token};
use crate::util::{Set, files};

#[derive(Debug, Default)]
pub(crate) struct Outline {
    /// The first module or partition that it declares, under any condition.
    pub(crate) provides: Option<String>,
    /// The named modules that it imports outside any conditional, and those within one.
    pub(crate) always: Vec<String>,
    pub(crate) sometimes: Vec<String>,
    /// A header or a macro could add imports that aren't listed.
    pub(crate) is_open: bool,
}

impl Outline {
    pub(crate) fn read(path: &Path) -> Option<Self> {
        Some(Self::of(&directive_scanner::extract(files::read(path).ok()?)))
    }

    pub(crate) fn of(list: &DirectiveList) -> Self {
        let mut outline = Self::default();
        let mut depth = 0usize;
        let mut macros = Set::default();
        for index in 0..list.len() {
            match list.get(index).kind {
                DirectiveKind::If | DirectiveKind::Ifdef | DirectiveKind::Ifndef => depth += 1,
                DirectiveKind::Endif => depth = depth.saturating_sub(1),
                DirectiveKind::Define => drop(macros.insert(token::identifier(list.text(index)).0)),
                DirectiveKind::Include
                | DirectiveKind::IncludeNext
                | DirectiveKind::Inexact
                | DirectiveKind::Invalid => outline.is_open = true,
                DirectiveKind::Module => {
                    // Macros from elsewhere are taken to be in capitals.
                    let is_macro = |word: &str| {
                        macros.contains(word.as_bytes())
                            || (word.len() > 1 && !word.contains(char::is_lowercase))
                    };
                    String::from_utf8_lossy(list.text(index))
                        .split(';')
                        .for_each(|statement| outline.add(statement.trim(), depth > 0, is_macro));
                }
                _ => {}
            }
        }
        outline
    }

    fn add(&mut self, statement: &str, is_conditional: bool, is_macro: impl Fn(&str) -> bool) {
        let rest = statement.strip_prefix("export").unwrap_or(statement).trim_start();
        let Some((keyword @ ("module" | "import"), rest)) = rest.split_at_checked(6) else { return };
        let name: String = rest.split('[').next().unwrap_or_default().split_whitespace().collect();
        if keyword == "module" {
            let is_provided =
                statement.starts_with("export") || name.find(':').is_some_and(|colon| colon > 0);
            self.provides = self.provides.take().or(is_provided.then_some(name));
        } else if name.starts_with(['<', '"']) {
        } else if name.contains(['(', '\\']) || name.split(['.', ':']).any(is_macro) {
            self.is_open = true;
        } else {
            if is_conditional { &mut self.sometimes } else { &mut self.always }.push(name);
        }
    }
}
