//! Puts arguments into a macro's body: `#`, `##` and `__VA_OPT__` ([cpp.subst], [cpp.stringize],
//! [cpp.concat]).

use std::ops::Range;

use super::Preprocessor;
use super::expand::Arguments;
use super::macro_def::{Macro, is_paste};
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token;
use crate::source::lex::token::{Token, TokenKind};

const PLACEMARKER: Token = Token::new(TokenKind::Placemarker, sym::NONE);

/// One call of a macro. An argument is expanded at most once, and only if the body needs it so.
struct Call<'a> {
    name: Symbol,
    definition: &'a Macro,
    arguments: &'a Arguments,
    /// The arguments that have been expanded so far, and where each lies in `expanded`.
    ranges: Vec<Option<Range<usize>>>,
    expanded: Vec<Token>,
}

impl Call<'_> {
    /// Whether `token` is `__VA_ARGS__`, or the name that the macro gives its variable arguments.
    fn is_variable(&self, token: Token) -> bool {
        token.kind == TokenKind::Parameter
            && self.definition.is_variadic
            && Some(token.symbol.index() + 1) == self.definition.parameters
    }
}

impl Preprocessor<'_> {
    /// The replacement for a call of the macro `name`, before it is rescanned.
    pub(crate) fn substitute(
        &mut self,
        name: Symbol,
        definition: &Macro,
        arguments: &Arguments,
    ) -> PpResult<Vec<Token>> {
        let mut call =
            Call { name, definition, arguments, ranges: Vec::new(), expanded: self.expansion.buffer() };
        let mut result = self.expansion.buffer();
        self.substitute_into(&mut call, &definition.body, &mut result)?;
        self.expansion.recycle(call.expanded);
        result.retain(|token| token.kind != TokenKind::Placemarker);
        Ok(result)
    }

    /// Appends what `body` stands for. That is a macro's whole body, or the operand of a `__VA_OPT__`.
    fn substitute_into(
        &mut self,
        call: &mut Call<'_>,
        body: &[Token],
        result: &mut Vec<Token>,
    ) -> PpResult<()> {
        let floor = result.len();
        let mut at = 0;
        // The next operand is the right side of a `##`.
        let mut pastes = false;
        while let Some(&token) = body.get(at) {
            if is_paste(token) {
                at += 1;
                pastes = result.len() > floor;
                continue;
            }

            // GNU's `, ## __VA_ARGS__` pastes nothing. It drops the comma if there are no arguments.
            if pastes && call.is_variable(token) && body[at - 2].is(sym::COMMA) {
                let is_empty = call.arguments.get(token.symbol.index()).is_empty();
                let is_lone = is_empty && call.definition.parameters == Some(1);
                if call.arguments.lacks_variable || (is_lone && self.macros.is_set(sym::ELIDES_LONE_COMMA)) {
                    result.pop();
                }
                result.extend_from_slice(call.arguments.get(token.symbol.index()));
                at += 1;
                pastes = false;
                continue;
            }

            let start = result.len();
            at = self.operand(call, body, at, pastes, result)?;
            self.expansion.count_tokens(result.len() - start)?;
            if result.len() == start && (pastes || body.get(at).is_some_and(|&next| is_paste(next))) {
                result.push(PLACEMARKER);
            }
            if let Some(first) = result.get_mut(start) {
                first.has_space = token.has_space;
            }

            if std::mem::take(&mut pastes) {
                let right = result.remove(start);
                result[start - 1] = self.paste(call.name, result[start - 1], right)?;
            }
        }
        Ok(())
    }

    /// Appends what the item at `body[at]` stands for, and returns the index after that item.
    fn operand(
        &mut self,
        call: &mut Call<'_>,
        body: &[Token],
        at: usize,
        after_paste: bool,
        result: &mut Vec<Token>,
    ) -> PpResult<usize> {
        let token = body[at];
        let is_va_opt = |token: Token| token.is(sym::VA_OPT) && call.definition.is_variadic;
        if token.kind == TokenKind::Parameter {
            // An operand of `#` or `##` is not expanded.
            if after_paste || body.get(at + 1).is_some_and(|&next| is_paste(next)) {
                result.extend_from_slice(call.arguments.get(token.symbol.index()));
            } else {
                let range = self.expanded(call, token.symbol.index())?;
                result.extend_from_slice(&call.expanded[range]);
            }
        } else if is_va_opt(token) {
            return self.va_opt(call, body, at, result);
        } else if (token.is(sym::HASH) || token.is(sym::ALT_HASH)) && call.definition.parameters.is_some() {
            if !body.get(at + 1).is_some_and(|&next| next.kind == TokenKind::Parameter || is_va_opt(next)) {
                return Err(self.error_in_macro(call.name, "`#` is not followed by a parameter"));
            }
            let start = result.len();
            let end = self.operand(call, body, at + 1, true, result)?;
            let string = self.stringize(&result[start..])?;
            result.splice(start.., [string]);
            return Ok(end);
        } else {
            result.push(token);
        }
        Ok(at + 1)
    }

    /// Where the expansion of the argument `index` lies in `call.expanded`.
    fn expanded(&mut self, call: &mut Call<'_>, index: usize) -> PpResult<Range<usize>> {
        if let Some(Some(range)) = call.ranges.get(index) {
            return Ok(range.clone());
        }

        let start = call.expanded.len();
        self.expand_into(call.arguments.get(index), &mut call.expanded)?;
        call.ranges.resize(call.definition.parameters.unwrap_or(0), None);
        Ok(call.ranges[index].insert(start..call.expanded.len()).clone())
    }

    /// Handles the `__VA_OPT__` at `body[at]`, and returns the index after its closing parenthesis.
    fn va_opt(
        &mut self,
        call: &mut Call<'_>,
        body: &[Token],
        at: usize,
        result: &mut Vec<Token>,
    ) -> PpResult<usize> {
        let mut depth = 0;
        let closes = |token: &Token| {
            depth += i64::from(token.is(sym::OPEN)) - i64::from(token.is(sym::CLOSE));
            depth <= 0
        };
        let Some(length) = body[at + 1..].iter().position(closes).filter(|&length| length > 0) else {
            return Err(self.error_in_macro(call.name, "`__VA_OPT__` needs its tokens in parentheses"));
        };

        let variable = call.definition.parameters.unwrap_or(1) - 1;
        if !self.expanded(call, variable)?.is_empty() {
            self.nested(|pp| pp.substitute_into(call, &body[at + 2..at + 1 + length], result))?;
        }
        Ok(at + 2 + length)
    }

    /// The `#` operator.
    fn stringize(&mut self, tokens: &[Token]) -> PpResult<Token> {
        let mut text = vec![b'"'];
        for token in tokens.iter().filter(|token| token.kind != TokenKind::Placemarker) {
            let spelling = self.symbols.text(token.symbol);
            self.expansion.count_tokens(spelling.len())?;
            text.extend((token.has_space && text.len() > 1).then_some(b' '));
            let is_literal = matches!(token.kind, TokenKind::String | TokenKind::Character);
            for &byte in spelling {
                text.extend((is_literal && matches!(byte, b'"' | b'\\')).then_some(b'\\'));
                text.push(byte);
            }
        }
        text.push(b'"');
        Ok(Token::new(TokenKind::String, self.symbols.intern(&text)))
    }

    /// The `##` operator, in the macro `name`.
    fn paste(&mut self, name: Symbol, left: Token, right: Token) -> PpResult<Token> {
        if left.kind == TokenKind::Placemarker {
            return Ok(Token { has_space: left.has_space, ..right });
        }
        if right.kind == TokenKind::Placemarker {
            return Ok(left);
        }

        let text = [self.symbols.text(left.symbol), self.symbols.text(right.symbol)].concat();
        self.expansion.count_tokens(text.len() / 8)?;
        let (kind, spelling, length) = token::token(&text);
        if length == text.len() {
            return Ok(Token {
                has_space: left.has_space,
                ..Token::new(kind, self.symbols.intern(&spelling))
            });
        }

        // Whether a literal takes a suffix, and what Microsoft's dialect accepts, is the compiler's to say.
        if matches!(kind, TokenKind::String | TokenKind::Character) || self.macros.is_set(sym::IS_MICROSOFT) {
            return Err(PpError::inexact("a `##` that gives no single token"));
        }
        let cause =
            format!("pasting {} and {} gives no valid token", self.describe(left), self.describe(right));
        Err(self.error_in_macro(name, &cause))
    }
}
