//! `__has_builtin` and the other operators that only the compiler can answer ([cpp.cond]).
//!
//! Launching a compiler takes far longer than scanning a unit. So an unknown answer is guessed, and
//! evaluation goes on to turn up more queries. One launch then answers them all.

use super::Preprocessor;
use super::query::Query;
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, Symbols, sym};
use crate::source::lex::token::{Token, TokenKind};
use crate::source::memo::segment::StoredQuery;
use crate::toolchain::query::CompilerQuery;

/// A [`CompilerQuery`] in symbols: `operator(operand)`, where the operator may be `defined`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FeatureQuery {
    pub(crate) operator: Symbol,
    pub(crate) operand: Symbol,
    /// What the operand expands to, if it is a macro. Whether it is expanded depends on the compiler
    /// and on the operator, so the compiler is given both.
    pub(crate) replacement: Option<Symbol>,
}

impl FeatureQuery {
    pub(crate) fn spell(self, symbols: &Symbols) -> CompilerQuery {
        let text = |symbol| symbols.show(symbol).into_owned();
        match (self.operator, self.replacement) {
            (sym::DEFINED, _) => CompilerQuery::Defined(text(self.operand)),
            (operator, None) => CompilerQuery::Call(text(operator), text(self.operand)),
            (operator, Some(replacement)) => CompilerQuery::CallOnMacro {
                operator: text(operator),
                name: text(self.operand),
                replacement: text(replacement),
            },
        }
    }
}

impl Preprocessor<'_> {
    /// Reads the operand that follows `operator`, and returns the number that replaces both.
    pub(crate) fn feature_query(&mut self, operator: Token) -> PpResult<Token> {
        self.expect_after(operator, sym::OPEN)?;
        let mut written = Vec::new();
        loop {
            match self.expansion.take() {
                token if token.is(sym::CLOSE) => break,
                token if token.kind == TokenKind::End || token.is(sym::OPEN) => {
                    return Err(self.unusual_operand(operator));
                }
                token => written.push(token),
            }
        }

        let mut expanded = Vec::new();
        self.expand_into(&written, &mut expanded)?;
        let operand = self.spell(&written);
        let replacement = self.spell(&expanded);
        let is_macro = operand != replacement;
        if !is_simple_operand(&written) || (is_macro && !(written.len() == 1 && is_simple_operand(&expanded)))
        {
            return Err(self.unusual_operand(operator));
        }

        let query = FeatureQuery {
            operator: operator.symbol,
            operand: self.symbols.intern(&operand),
            replacement: is_macro.then(|| self.symbols.intern(&replacement)),
        };
        let value = self.ask_compiler(query);
        Ok(self.number_token(value, operator))
    }

    fn unusual_operand(&self, operator: Token) -> Box<PpError> {
        PpError::inexact(format!("an unusual operand of {}", self.describe(operator)))
    }

    /// The value of an expression that only the compiler can evaluate, or a guess at it.
    pub(crate) fn ask_compiler(&mut self, query: FeatureQuery) -> u32 {
        let id = self.queries.intern(Query::Compiler(query));
        let value = match self.ask(id) {
            Some(answer) => answer.value(),
            None if self.config.toolchain.is_none() => {
                self.mark_uncertain();
                0
            }
            // Going on with the likelier answer turns up more queries for the same launch.
            None => {
                self.tu.unanswered.push(query);
                u32::from(self.symbols.text(query.operator).starts_with(b"__has_"))
            }
        };

        if let Some(builder) = &mut self.new_segments.builder {
            let stored = StoredQuery::Compiler {
                operator: self.symbols.text(query.operator),
                operand: self.symbols.text(query.operand),
                replacement: query.replacement.map(|replacement| self.symbols.text(replacement)),
            };
            builder.add_query(stored, value);
        }
        value
    }

    /// The queries whose answers were guessed in this unit.
    pub(crate) fn unanswered_queries(&self) -> Vec<CompilerQuery> {
        self.tu.unanswered.iter().map(|query| query.spell(&self.symbols)).collect()
    }
}

/// Whether `tokens` are a name, a string or `scope::name`.
fn is_simple_operand(tokens: &[Token]) -> bool {
    match tokens {
        [only] => matches!(only.kind, TokenKind::Identifier | TokenKind::String),
        [scope, colons, name] => {
            colons.is(sym::SCOPE) && [scope, name].iter().all(|word| word.kind == TokenKind::Identifier)
        }
        _ => false,
    }
}
