//! `module` and `import` directives ([cpp.module], [cpp.import]).

use std::sync::LazyLock;

use super::{Action, Event, Step, Stop, Worker};
use crate::command::flags::Lookup;
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Class, Token};
use crate::util::Set;

/// The words that can't be part of a module's name ([lex.key], [module.unit]).
const KEYWORDS: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t \
char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue \
decltype default delete do double dynamic_cast else enum explicit export extern false float for friend goto if \
inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register \
reinterpret_cast requires return short signed sizeof static static_assert static_cast struct switch template this \
thread_local throw true try typedef typeid typename union unsigned using virtual void volatile wchar_t while xor xor_eq";

fn is_keyword(word: &str) -> bool {
    static SET: LazyLock<Set<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    SET.contains(word)
}

impl Worker<'_> {
    /// Header units are evaluated for their macros only if `with_macros`.
    pub(in crate::source) fn module_line(&mut self, text: &[u8], with_macros: bool) -> Step<()> {
        self.start_line(text);
        let mut headers = Vec::new();
        // Clang takes several declarations on one line, so those that follow count too.
        loop {
            let is_exported = self.expansion.peek().is(sym::EXPORT) && self.expansion.take().is(sym::EXPORT);
            let keyword = self.expansion.take();
            let next = self.expansion.peek();
            let has_operand = matches!(next.class, Class::Identifier | Class::HeaderName | Class::String)
                || [sym::COLON, sym::SEMICOLON, sym::LESS].into_iter().any(|mark| next.is(mark));
            if !has_operand || !(keyword.is(sym::IMPORT) || keyword.is(sym::MODULE)) {
                break;
            }
            let first = self.next_token()?;
            let found = match keyword.symbol {
                sym::MODULE => self.declaration(first)?,
                _ => Some(self.import(first)?),
            };
            if let Some((action, name)) = found {
                let frame = self.unit.frame();
                let is_uncertain = self.unit.doubts.is_within();
                self.unit.events.push(Event {
                    action,
                    name,
                    is_exported,
                    is_uncertain,
                    header: frame.header,
                    line: frame.line,
                });
                if let Action::ImportHeader(_, Some(header)) = action {
                    headers.push(header);
                }
            }
        }
        headers.into_iter().filter(|_| with_macros).try_for_each(|header| self.import_macros(header))
    }

    /// There is nothing to report of `module;` or `module :private;`.
    fn declaration(&mut self, first: Token) -> Step<Option<(Action, Symbol)>> {
        if first.is(sym::SEMICOLON) {
            return Ok(None);
        }
        if first.is(sym::COLON) {
            if !self.next_token()?.is(sym::PRIVATE) {
                return Err(Stop::error(
                    "a partition is declared with its module's name, as in `module m:p;`",
                ));
            }
            let next = self.next_token()?;
            return self.semicolon(next).map(|()| None);
        }
        let mut name = String::new();
        let mut next = self.dotted_name(first, &mut name)?;
        if next.is(sym::COLON) {
            next = self.partition(&mut name)?;
        }
        self.semicolon(next)?;
        Ok(Some((Action::Declare, self.symbols.intern(name.as_bytes()))))
    }

    fn import(&mut self, first: Token) -> Step<(Action, Symbol)> {
        if matches!(first.class, Class::HeaderName | Class::String) || first.is(sym::LESS) {
            let name = self.header_name(first)?;
            let next = self.next_token()?;
            self.semicolon(next)?;
            let header = self.find_header(name, false)?;
            if header.is_none() {
                self.missing(name)?;
            }
            let lookup = if name.is_angled { Lookup::Angle } else { Lookup::Quote };
            return Ok((Action::ImportHeader(lookup, header), name.name));
        }
        let mut name = String::new();
        let mut next = if first.is(sym::COLON) { first } else { self.dotted_name(first, &mut name)? };
        // `import m:p;` is not standard, but MSVC takes it.
        if next.is(sym::COLON) {
            next = self.partition(&mut name)?;
        }
        self.semicolon(next)?;
        Ok((Action::Import, self.symbols.intern(name.as_bytes())))
    }

    fn partition(&mut self, name: &mut String) -> Step<Token> {
        name.push(':');
        let first = self.next_token()?;
        self.dotted_name(first, name)
    }

    /// Adds `a.b.c` to `name`, and gives the token after it.
    fn dotted_name(&mut self, mut token: Token, name: &mut String) -> Step<Token> {
        loop {
            match std::str::from_utf8(self.symbols.text(token.symbol)) {
                Ok(word) if token.class == Class::Identifier && !is_keyword(word) => name.push_str(word),
                Err(_) => return Err(Stop::error("the module's name is not UTF-8")),
                Ok(_) => {
                    return Err(Stop::error(format!(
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
    fn semicolon(&mut self, mut token: Token) -> Step<()> {
        let has_attributes =
            token.is(sym::BRACKET) || matches!(self.symbols.text(token.symbol), b"<:" | b"__attribute__");
        while has_attributes && token.class != Class::End && !token.is(sym::SEMICOLON) {
            token = self.next_token()?;
        }
        match token.is(sym::SEMICOLON) {
            true => Ok(()),
            false => Err(Stop::error(format!(
                "a module directive must end in `;` on its own line; found {}",
                self.describe(token)
            ))),
        }
    }
}
