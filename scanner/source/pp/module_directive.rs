//! `module` and `import` directives ([cpp.module], [cpp.import]).

use std::sync::LazyLock;

use super::headers::HeaderId;
use super::{Frame, Preprocessor};
use crate::compiler::Lookup;
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Token, TokenKind};
use crate::util::{Set, paths};

/// The words that can't be part of a module's name ([lex.key], [module.unit]).
const KEYWORDS: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t \
char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue \
decltype default delete do double dynamic_cast else enum explicit export extern false float for friend goto if \
inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register \
reinterpret_cast requires return short signed sizeof static static_assert static_cast struct switch template this \
thread_local throw true try typedef typeid typename union unsigned using virtual void volatile wchar_t while xor xor_eq";

#[derive(Debug, Clone, Copy)]
pub(crate) enum Action {
    Declare,
    Import,
    /// Imports a header unit. Without a compiler, its header may not have been found.
    ImportHeader(Lookup, Option<HeaderId>),
    /// The line is no directive in this dialect, though it was surely meant as one.
    Ignored,
}

/// A module directive that was reached.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ModuleDirective {
    pub(crate) action: Action,
    /// The name after macro replacement: `m`, `m:p`, `:p` or that of a header.
    pub(crate) name: Symbol,
    pub(crate) is_exported: bool,
    pub(crate) is_uncertain: bool,
    /// The file that it stands in.
    pub(crate) header: HeaderId,
    pub(crate) line: u32,
}

fn is_keyword(word: &str) -> bool {
    static SET: LazyLock<Set<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    SET.contains(word)
}

impl Preprocessor<'_> {
    /// Adds the directives of a `module` or `import` line to the unit's, and returns the header units that
    /// it imports.
    pub(crate) fn module_directive(&mut self, text: &[u8]) -> PpResult<Vec<HeaderId>> {
        self.start_line(text);
        let mut headers = Vec::new();
        // Clang takes several declarations on one line, so those that follow count too.
        loop {
            let is_exported = self.expansion.peek().is(sym::EXPORT) && self.expansion.take().is(sym::EXPORT);
            let keyword = self.expansion.take();
            let next = self.expansion.peek();
            let has_operand =
                matches!(next.kind, TokenKind::Identifier | TokenKind::HeaderName | TokenKind::String)
                    || [sym::COLON, sym::SEMICOLON, sym::LESS].into_iter().any(|symbol| next.is(symbol));
            if !has_operand || !(keyword.is(sym::IMPORT) || keyword.is(sym::MODULE)) {
                break;
            }

            self.tu.uncertainty.start_directive();
            let first = self.next_token()?;
            let found = match keyword.symbol {
                sym::MODULE => self.parse_declaration(first)?,
                _ => Some(self.parse_import(first)?),
            };
            if let Some((action, name)) = found {
                self.add_module_directive(action, name, is_exported);
                if let Action::ImportHeader(_, Some(header)) = action {
                    headers.push(header);
                }
            }
        }
        Ok(headers)
    }

    /// Adds the current directive to the unit's module directives.
    pub(crate) fn add_module_directive(&mut self, action: Action, name: Symbol, is_exported: bool) {
        let Frame { header, line, .. } = self.tu.frame();
        let is_uncertain = self.tu.uncertainty.may_differ();
        self.tu.module_directives.push(ModuleDirective {
            action,
            name,
            is_exported,
            is_uncertain,
            header,
            line,
        });
    }

    /// Notes a `module` or `import` line in a dialect without modules. There `module m;` may well declare a
    /// variable, as it does with pybind11, so that form is not noted.
    pub(crate) fn ignore_module_directive(&mut self, text: &[u8]) {
        let is_meant = match text.strip_prefix(b"module ") {
            Some(rest) => rest.starts_with(b";"),
            None => text.contains(&b';') && !text.contains(&b'=') && !text.contains(&b'('),
        };
        if is_meant && self.macros.is_set(sym::IS_CXX) {
            self.add_module_directive(Action::Ignored, sym::NONE, false);
        }
    }

    /// Parses what follows `module`. There is nothing to report of `module;` or `module :private;`.
    fn parse_declaration(&mut self, first: Token) -> PpResult<Option<(Action, Symbol)>> {
        if first.is(sym::SEMICOLON) {
            return Ok(None);
        }
        if first.is(sym::COLON) {
            if !self.next_token()?.is(sym::PRIVATE) {
                return Err(PpError::invalid(
                    "a partition is declared with its module's name, as in `module m:p;`",
                ));
            }
            let next = self.next_token()?;
            return self.expect_semicolon(next).map(|()| None);
        }

        let mut name = String::new();
        let mut next = self.dotted_name(first, &mut name)?;
        if next.is(sym::COLON) {
            next = self.partition(&mut name)?;
        }
        self.expect_semicolon(next)?;
        Ok(Some((Action::Declare, self.symbols.intern(name.as_bytes()))))
    }

    /// Parses what follows `import`.
    fn parse_import(&mut self, first: Token) -> PpResult<(Action, Symbol)> {
        if matches!(first.kind, TokenKind::HeaderName | TokenKind::String) || first.is(sym::LESS) {
            let name = self.parse_header_name(first)?;
            let next = self.next_token()?;
            self.expect_semicolon(next)?;
            let header = self.find_header(name, false)?;
            if header.is_none() {
                self.missing_header(name)?;
            }

            return Ok((Action::ImportHeader(name.lookup(), header), name.name));
        }

        let mut name = String::new();
        let mut next = if first.is(sym::COLON) { first } else { self.dotted_name(first, &mut name)? };
        if next.is(sym::COLON) {
            if !name.is_empty() && !self.may_be_for_cl() {
                return Err(PpError::invalid(
                    "a partition is imported without its module's name, as in `import :p;`",
                ));
            }
            next = self.partition(&mut name)?;
        }
        self.expect_semicolon(next)?;
        Ok((Action::Import, self.symbols.intern(name.as_bytes())))
    }

    /// Whether the source may be meant for cl.exe, which alone accepts `import m:p;`.
    fn may_be_for_cl(&self) -> bool {
        let is_ixx = || paths::extension(&self.headers[self.tu.frames[0].header].file.path) == "ixx";
        self.config.is_cl() || self.config.bare.is_some_and(|dir| dir.has_msvc_files || is_ixx())
    }

    /// Adds `:a.b` to `name`, and returns the token after it. The colon has been taken.
    fn partition(&mut self, name: &mut String) -> PpResult<Token> {
        name.push(':');
        let first = self.next_token()?;
        self.dotted_name(first, name)
    }

    /// Adds `a.b.c` to `name`, and returns the token after it.
    fn dotted_name(&mut self, mut token: Token, name: &mut String) -> PpResult<Token> {
        loop {
            match std::str::from_utf8(self.symbols.text(token.symbol)) {
                Ok(word) if token.kind == TokenKind::Identifier && !is_keyword(word) => name.push_str(word),
                Err(_) => return Err(PpError::invalid("the module's name is not UTF-8")),
                Ok(_) => {
                    return Err(PpError::invalid(format!(
                        "{} can't be part of a module's name",
                        self.describe(token)
                    )));
                }
            }

            let next = self.next_token()?;
            if !next.is(sym::DOT) {
                return Ok(next);
            }
            name.push('.');
            token = self.next_token()?;
        }
    }

    /// Steps over attributes to the `;`, which must be on the same line.
    fn expect_semicolon(&mut self, mut token: Token) -> PpResult<()> {
        let has_attributes =
            token.is(sym::BRACKET) || matches!(self.symbols.text(token.symbol), b"<:" | b"__attribute__");
        while has_attributes && token.kind != TokenKind::End && !token.is(sym::SEMICOLON) {
            token = self.next_token()?;
        }
        match token.is(sym::SEMICOLON) {
            true => Ok(()),
            false => Err(PpError::invalid(format!(
                "a module directive must end in `;` on its own line; found {}",
                self.describe(token)
            ))),
        }
    }
}
