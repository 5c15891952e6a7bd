//! The macros and operators that the compiler computes ([cpp.predefined], [cpp.cond]).

use super::{Step, Stop, Worker};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Class, Token};
use crate::util::paths;

impl Worker<'_> {
    pub(in crate::source) fn built_in(&mut self, name: Token) -> Step<Token> {
        let value = match name.symbol {
            sym::HAS_INCLUDE | sym::HAS_INCLUDE_NEXT => {
                self.expect(name, sym::OPEN)?;
                let first = self.next_token()?;
                let header = self.header_name(first)?;
                self.expect(name, sym::CLOSE)?;
                let is_found = self.has_include(header, name.is(sym::HAS_INCLUDE_NEXT))?;
                if !is_found {
                    self.doubt_line();
                }
                u32::from(is_found)
            }
            // Compilers differ on which line a continued directive is at.
            sym::LINE if !self.unit.is_continued => {
                let frame = self.unit.frame();
                let line = frame.line.wrapping_add(frame.line_shift);
                self.taint();
                line
            }
            sym::INCLUDE_LEVEL => {
                self.taint();
                self.unit.depth().saturating_sub(1)
            }
            sym::FILE if !self.unit.frame().is_renamed => {
                self.taint();
                let path = paths::show(&self.headers[self.unit.frame().header].file.path);
                return Ok(Token {
                    class: Class::String,
                    symbol: self.symbols.intern(format!("\"{path}\"").as_bytes()),
                    ..name
                });
            }
            other => return Err(Stop::inexact(format!("`{}` in a directive", self.symbols.show(other)))),
        };
        Ok(self.number(value, name))
    }

    /// `__has_builtin(…)` and its kin.
    pub(in crate::source) fn query(&mut self, operator: Token) -> Step<Token> {
        self.expect(operator, sym::OPEN)?;
        let (mut written, mut expanded) = (Vec::new(), Vec::new());
        loop {
            match self.expansion.take() {
                token if token.is(sym::CLOSE) => break,
                token if token.class == Class::End || token.is(sym::OPEN) => {
                    return Err(self.odd_operand(operator));
                }
                token => written.push(token),
            }
        }
        self.expand_into(&written, &mut expanded)?;
        let is_simple = |tokens: &[Token]| match tokens {
            [only] => matches!(only.class, Class::Identifier | Class::String),
            [scope, colons, name] => {
                colons.is(sym::SCOPE) && [scope, name].iter().all(|word| word.class == Class::Identifier)
            }
            _ => false,
        };
        let (operand, replaced) = (self.spell(&written), self.spell(&expanded));
        if !is_simple(&written) || (operand != replaced && !(written.len() == 1 && is_simple(&expanded))) {
            return Err(self.odd_operand(operator));
        }
        // Whether an operand is expanded depends on the compiler and the operator, so it is told the macro.
        let mut text = [self.symbols.text(operator.symbol), b"(", &operand, b")"].concat();
        if operand != replaced {
            text.extend([b" with ", &operand[..], b" ", &replaced].concat());
        }
        let answer = self.ask_compiler(&text);
        Ok(self.number(answer, operator))
    }

    fn odd_operand(&self, operator: Token) -> Box<Stop> {
        Stop::inexact(format!("an unusual operand of {}", self.describe(operator)))
    }

    fn expect(&mut self, operator: Token, mark: Symbol) -> Step<()> {
        let found = self.expansion.take();
        if found.is(mark) {
            return Ok(());
        }
        let (operator, mark, found) =
            (self.describe(operator), self.symbols.show(mark), self.describe(found));
        Err(Stop::error(format!("{operator} needs `{mark}`, not {found}")))
    }

    fn number(&mut self, value: u32, replaced: Token) -> Token {
        let symbol = match value {
            0 => sym::ZERO,
            1 => sym::ONE,
            value => self.symbols.intern(value.to_string().as_bytes()),
        };
        Token { class: Class::Number, symbol, ..replaced }
    }
}
