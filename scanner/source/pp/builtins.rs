//! The built-in macros whose values we can compute: `__has_include`, `__LINE__` and the like
//! ([cpp.predefined], [cpp.cond]).

use super::Preprocessor;
use super::macro_def::DefinitionId;
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Token, TokenKind};
use crate::util::paths;

impl Preprocessor<'_> {
    /// Defines the compiler's built-in macros, and the hidden macros that describe its dialect.
    pub(crate) fn define_built_ins(&mut self) {
        let info = self.config.info;
        for (names, value) in
            [(&info.queries, DefinitionId::QUERY), (&info.built_ins, DefinitionId::BUILT_IN)]
        {
            for name in names {
                let name = self.symbols.intern(name.as_bytes());
                self.macros.set(name, value);
            }
        }

        for (flag, is_set) in [
            (sym::IS_CXX, self.config.is_cxx),
            (sym::IS_CLANG, info.is_clang),
            (sym::HAS_MODULES, self.config.has_modules),
            (sym::HAS_ELIFDEF, info.has_elifdef),
            (sym::HAS_BOOLEANS, info.has_booleans),
            (sym::HAS_WORD_OPERATORS, info.has_word_operators),
            (sym::ELIDES_LONE_COMMA, info.elides_lone_comma),
            (sym::IS_MICROSOFT, info.is_microsoft),
        ] {
            self.macros.set(flag, if is_set { DefinitionId::BUILT_IN } else { DefinitionId::UNDEFINED });
        }
    }

    /// The token that replaces the built-in macro `name`. Those that depend on the place of the directive
    /// are not memoized.
    pub(crate) fn expand_built_in(&mut self, name: Token) -> PpResult<Token> {
        let value = match name.symbol {
            sym::HAS_INCLUDE | sym::HAS_INCLUDE_NEXT => self.has_include_operator(name)?.into(),
            // Compilers differ on which line a continued directive is at.
            sym::LINE if !self.tu.is_continued => {
                self.forbid_memoizing();
                let frame = self.tu.frame();
                frame.line.wrapping_add(frame.line_shift)
            }
            sym::INCLUDE_LEVEL => {
                self.forbid_memoizing();
                self.tu.depth().saturating_sub(1)
            }
            sym::FILE if !self.tu.frame().is_renamed => {
                self.forbid_memoizing();
                let literal = format!("\"{}\"", paths::show(&self.current_header().file.path));
                return Ok(Token {
                    kind: TokenKind::String,
                    symbol: self.symbols.intern(literal.as_bytes()),
                    ..name
                });
            }
            other => return Err(PpError::inexact(format!("`{}` in a directive", self.symbols.show(other)))),
        };
        Ok(self.number_token(value, name))
    }

    fn has_include_operator(&mut self, operator: Token) -> PpResult<bool> {
        self.expect_after(operator, sym::OPEN)?;
        let first = self.next_token()?;
        let header = self.parse_header_name(first)?;
        self.expect_after(operator, sym::CLOSE)?;

        // Without a compiler, a header that we can't find may still be on the real search path.
        let is_found = self.has_include(header, operator.is(sym::HAS_INCLUDE_NEXT))?;
        if !is_found {
            self.mark_uncertain();
        }
        Ok(is_found)
    }

    /// Takes the `punctuator` that `operator` needs next.
    pub(crate) fn expect_after(&mut self, operator: Token, punctuator: Symbol) -> PpResult<()> {
        let found = self.expansion.take();
        if found.is(punctuator) {
            return Ok(());
        }
        Err(PpError::invalid(format!(
            "{} needs `{}`, not {}",
            self.describe(operator),
            self.symbols.show(punctuator),
            self.describe(found)
        )))
    }

    /// A number that takes the place, and so the spacing, of `replaced`.
    pub(crate) fn number_token(&mut self, value: u32, replaced: Token) -> Token {
        let symbol = match value {
            0 => sym::ZERO,
            1 => sym::ONE,
            value => self.symbols.intern(value.to_string().as_bytes()),
        };
        Token { kind: TokenKind::Number, symbol, ..replaced }
    }
}
