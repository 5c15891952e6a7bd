//! Macro replacement in one directive ([cpp.replace], [cpp.rescan]).

use std::rc::Rc;

use super::Preprocessor;
use super::macro_def::{DefinitionId, Macro};
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token;
use crate::source::lex::token::{Token, TokenKind};

/// The tokens that one directive may expand to, on the way to its result.
const MAX_TOKENS: usize = 8_000_000;
/// How deep macro arguments, and parentheses in a condition, may nest.
const MAX_NESTING: usize = 1_024;

/// A macro's body is shared as it is where nothing has to be substituted into it.
enum Tokens {
    Shared(Rc<[Token]>),
    Own(Vec<Token>),
}

/// Tokens that are being read: a directive's, an argument's or a replacement's.
struct Context {
    tokens: Tokens,
    at: usize,
    /// The macro that they replace. Reading stops at the end of a context that has none.
    replaces: Option<Symbol>,
}

/// The state of macro replacement in the current directive.
#[derive(Default)]
pub(crate) struct Expansion {
    /// What is being read, with the innermost replacement last.
    contexts: Vec<Context>,
    /// For each symbol, whether a context replaces it.
    is_active: Vec<bool>,
    /// The next token takes the place of a macro's name, and so has its spacing.
    spacing: Option<bool>,
    /// Empty buffers, kept so that expansion seldom allocates.
    spare: Vec<Vec<Token>>,
    /// The directive's counts toward [`MAX_TOKENS`] and [`MAX_NESTING`].
    token_count: usize,
    nesting: usize,
}

/// The arguments of one call, without the commas between them.
pub(crate) struct Arguments {
    tokens: Vec<Token>,
    /// Where each argument ends in `tokens`.
    ends: Vec<usize>,
    /// Not even a comma came before the variable arguments.
    pub(crate) lacks_variable: bool,
}

impl Arguments {
    pub(crate) fn get(&self, index: usize) -> &[Token] {
        &self.tokens[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

impl Expansion {
    /// An empty buffer. Handing it to [`Self::recycle`] afterwards saves an allocation.
    pub(crate) fn buffer(&mut self) -> Vec<Token> {
        self.spare.pop().unwrap_or_default()
    }

    pub(crate) fn recycle(&mut self, mut buffer: Vec<Token>) {
        buffer.clear();
        self.spare.push(buffer);
    }

    /// Counts work toward the limit, which ends the expansion of a macro that keeps doubling.
    pub(crate) fn count_tokens(&mut self, tokens: usize) -> PpResult<()> {
        self.token_count += tokens;
        if self.token_count > MAX_TOKENS {
            return Err(PpError::limit("macro expansion goes past the limit of 8,000,000 tokens"));
        }
        Ok(())
    }

    fn push(&mut self, tokens: Tokens, replaces: Option<Symbol>) {
        if let Some(name) = replaces {
            if name.index() >= self.is_active.len() {
                self.is_active.resize(name.index() + 256, false);
            }
            self.is_active[name.index()] = true;
        }
        self.contexts.push(Context { tokens, at: 0, replaces });
    }

    fn pop(&mut self) {
        let Some(context) = self.contexts.pop() else { return };
        if let Some(name) = context.replaces {
            self.is_active[name.index()] = false;
        }
        if let Tokens::Own(buffer) = context.tokens {
            self.recycle(buffer);
        }
    }

    /// The next token as it stands, after leaving the replacements that have been read to their end.
    #[inline]
    pub(crate) fn peek(&mut self) -> Token {
        while let Some(context) = self.contexts.last() {
            let tokens: &[Token] = match &context.tokens {
                Tokens::Shared(tokens) => tokens,
                Tokens::Own(tokens) => tokens,
            };
            match tokens.get(context.at) {
                Some(&token) => return token,
                None if context.replaces.is_none() => break,
                None => {
                    // After an empty replacement, the next token keeps a space of its own.
                    self.spacing = self.spacing.filter(|&has_space| has_space);
                    self.pop();
                }
            }
        }
        Token::END
    }

    /// Whether the token that was last taken came from the replacement of a macro.
    pub(crate) fn is_in_replacement(&self) -> bool {
        self.contexts.len() > 1
    }

    /// Takes the next token without replacing it.
    #[inline]
    pub(crate) fn take(&mut self) -> Token {
        let mut token = self.peek();
        if let Some(context) = self.contexts.last_mut().filter(|_| token.kind != TokenKind::End) {
            context.at += 1;
            token.has_space = self.spacing.take().unwrap_or(token.has_space);
            token.no_expand |= token.kind == TokenKind::Identifier
                && self.is_active.get(token.symbol.index()) == Some(&true);
        }
        token
    }
}

impl Preprocessor<'_> {
    /// Starts on the text of a directive, and drops what is left of the last one.
    pub(crate) fn start_line(&mut self, text: &[u8]) {
        while !self.expansion.contexts.is_empty() {
            self.expansion.pop();
        }

        let mut tokens = self.expansion.buffer();
        token::lex(text, &mut self.symbols, true, &mut tokens);
        self.expansion.push(Tokens::Own(tokens), None);
        self.expansion.token_count = 0;
        self.expansion.nesting = 0;
        self.expansion.spacing = None;
    }

    /// Runs `work` one level further down. The limit keeps the recursion within the thread's stack.
    pub(crate) fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> PpResult<T>) -> PpResult<T> {
        if self.expansion.nesting == MAX_NESTING {
            return Err(PpError::limit("macro arguments or operators nest deeper than the limit of 1,024"));
        }
        self.expansion.nesting += 1;
        let result = work(self)?;
        self.expansion.nesting -= 1;
        Ok(result)
    }

    /// The next token, after replacing any macros that stand in its place.
    pub(crate) fn next_token(&mut self) -> PpResult<Token> {
        loop {
            let token = self.expansion.take();
            if token.kind != TokenKind::Identifier || token.no_expand {
                return Ok(token);
            }

            let definition = match self.lookup(token.symbol) {
                DefinitionId::UNDEFINED => return Ok(token),
                DefinitionId::BUILT_IN => return self.nested(|pp| pp.expand_built_in(token)),
                DefinitionId::QUERY => return self.nested(|pp| pp.feature_query(token)),
                id => self
                    .definitions
                    .parsed(id, &mut self.symbols)
                    .map_err(|cause| self.error_in_macro(token.symbol, cause))?,
            };
            let arguments = match definition.parameters {
                // The name of a function-like macro is an ordinary identifier unless `(` follows.
                Some(_) if !self.expansion.peek().is(sym::OPEN) => return Ok(token),
                Some(count) => self.arguments(token.symbol, &definition, count)?,
                None => {
                    Arguments { tokens: self.expansion.buffer(), ends: Vec::new(), lacks_variable: false }
                }
            };

            // The replacement is read next, so the loop rescans it together with the rest of the line.
            self.expansion.count_tokens(definition.body.len() + 1)?;
            let replacement = match definition.is_plain {
                true => Tokens::Shared(definition.body.clone()),
                false => Tokens::Own(self.substitute(token.symbol, &definition, &arguments)?),
            };
            self.expansion.recycle(arguments.tokens);
            self.expansion.push(replacement, Some(token.symbol));
            self.expansion.spacing = Some(token.has_space);
        }
    }

    pub(crate) fn error_in_macro(&self, name: Symbol, cause: &str) -> Box<PpError> {
        PpError::invalid(format!("in the macro `{}`: {cause}", self.symbols.show(name)))
    }

    /// Reads the arguments for `count` parameters, from an opening parenthesis to the one that closes it.
    fn arguments(&mut self, name: Symbol, definition: &Macro, count: usize) -> PpResult<Arguments> {
        // The traditional preprocessor hands `__VA_ARGS__` on as one argument, and lacks `__VA_OPT__`.
        if definition.is_variadic {
            self.mark_if_traditional();
        }

        let mut tokens = self.expansion.buffer();
        let mut ends = Vec::with_capacity(count);
        self.expansion.take();
        let mut depth = 0usize;
        loop {
            let token = self.expansion.take();
            match token.symbol {
                _ if token.kind == TokenKind::End => {
                    return Err(self.error_in_macro(name, "the argument list is never closed"));
                }
                sym::CLOSE if depth == 0 => break,
                sym::CLOSE => depth -= 1,
                sym::OPEN => depth += 1,
                sym::COMMA if depth == 0 && !(definition.is_variadic && ends.len() + 1 == count) => {
                    ends.push(tokens.len());
                    continue;
                }
                _ => {}
            }
            tokens.push(token);
        }

        self.expansion.count_tokens(tokens.len())?;
        // `F()` has one empty argument, unless the macro has no parameters.
        if count > 0 || !tokens.is_empty() || !ends.is_empty() {
            ends.push(tokens.len());
        }
        let lacks_variable = definition.is_variadic && ends.len() + 1 == count;
        ends.extend(lacks_variable.then_some(tokens.len()));
        if ends.len() != count {
            // Microsoft's dialect accepts this, in ways of its own.
            if self.macros.is_set(sym::IS_MICROSOFT) {
                return Err(PpError::inexact("a macro called with the wrong number of arguments"));
            }
            return Err(
                self.error_in_macro(name, &format!("{} arguments given, {count} expected", ends.len()))
            );
        }
        Ok(Arguments { tokens, ends, lacks_variable })
    }

    /// Adds `tokens` to `result` with their macros replaced, as if they were all that is left of the line.
    pub(crate) fn expand_into(&mut self, tokens: &[Token], result: &mut Vec<Token>) -> PpResult<()> {
        if tokens.iter().all(|token| token.kind != TokenKind::Identifier) {
            result.extend_from_slice(tokens);
            return Ok(());
        }

        let mut own = self.expansion.buffer();
        own.extend_from_slice(tokens);
        self.expansion.push(Tokens::Own(own), None);
        self.nested(|pp| {
            loop {
                match pp.next_token()? {
                    token if token.kind == TokenKind::End => return Ok(()),
                    token => result.push(token),
                }
            }
        })?;
        self.expansion.pop();
        self.expansion.spacing = None;
        Ok(())
    }

    /// The tokens as they would be written, with one space wherever they had any.
    pub(crate) fn spell(&self, tokens: &[Token]) -> Vec<u8> {
        let mut text = Vec::new();
        for token in tokens {
            text.extend((token.has_space && !text.is_empty()).then_some(b' '));
            text.extend_from_slice(self.symbols.text(token.symbol));
        }
        text
    }

    /// How a message refers to a token.
    pub(crate) fn describe(&self, token: Token) -> String {
        match token.kind {
            TokenKind::End => "the end of the line".to_owned(),
            _ => format!("`{}`", self.symbols.show(token.symbol)),
        }
    }
}
