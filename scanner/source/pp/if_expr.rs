//! The expression of an `#if` ([cpp.cond]).

use super::feature_query::FeatureQuery;
use super::literal::Value;
use super::macro_def::DefinitionId;
use super::{Preprocessor, literal};
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Token, TokenKind};
use crate::toolchain::probe::is_known_built_in;

/// The precedence of `?:`, which is the lowest.
const CONDITIONAL: u8 = 1;

impl Preprocessor<'_> {
    /// Whether the expression `text` is true.
    pub(crate) fn eval_expression(&mut self, text: &[u8]) -> PpResult<bool> {
        self.parse_expression(text).or_else(|error| self.eval_counter_test(text).ok_or(error))
    }

    fn parse_expression(&mut self, text: &[u8]) -> PpResult<bool> {
        self.start_line(text);
        let mut parser = Parser { token: Token::END };
        parser.advance(self)?;
        let value = parser.binary(self, CONDITIONAL, true)?;
        parser.expect(self, sym::NONE)?;
        Ok(value.is_true())
    }

    /// The value of `defined(name)` and of `#ifdef name`.
    pub(crate) fn is_defined(&mut self, name: Symbol) -> bool {
        if self.lookup(name) != DefinitionId::UNDEFINED {
            return true;
        }

        // A compiler newer than this code may have operators of its own.
        let text = self.symbols.text(name);
        if text.starts_with(b"__has_") && !is_known_built_in(text) {
            return self.ask_compiler(FeatureQuery {
                operator: sym::DEFINED,
                operand: name,
                replacement: None,
            }) != 0;
        }
        false
    }
}

/// Parses and evaluates by precedence climbing. An operand that is not evaluated, such as the right
/// one of `0 && 1 / 0`, is parsed but can't fail by its value.
struct Parser {
    /// The one token of look-ahead.
    token: Token,
}

impl Parser {
    /// Moves on by a token, and returns the one that was current. `and` and its kin become punctuators.
    fn advance(&mut self, pp: &mut Preprocessor<'_>) -> PpResult<Token> {
        let mut next = pp.next_token()?;
        let operator = match next.symbol {
            sym::WORD_AND => sym::AND,
            sym::WORD_OR => sym::OR,
            sym::WORD_NOT => sym::NOT,
            sym::WORD_BITAND => sym::BIT_AND,
            sym::WORD_BITOR => sym::BIT_OR,
            sym::WORD_XOR => sym::BIT_XOR,
            sym::WORD_COMPL => sym::TILDE,
            sym::WORD_NOT_EQ => sym::NOT_EQUAL,
            _ => sym::NONE,
        };
        if operator != sym::NONE && pp.macros.is_set(sym::HAS_WORD_OPERATORS) {
            next = Token::new(TokenKind::Punctuator, operator);
        }
        Ok(std::mem::replace(&mut self.token, next))
    }

    /// Takes `punctuator`, or the end of the line for `sym::NONE`.
    fn expect(&mut self, pp: &mut Preprocessor<'_>, punctuator: Symbol) -> PpResult<()> {
        match self.token.symbol {
            found if found == punctuator => self.advance(pp).map(drop),
            // Compilers differ on where they allow it.
            sym::COMMA => Err(PpError::inexact("the comma operator in a condition")),
            _ if punctuator == sym::NONE => Err(self.unexpected(pp, "an operator")),
            _ => Err(self.unexpected(pp, &format!("`{}`", pp.symbols.show(punctuator)))),
        }
    }

    fn unexpected(&self, pp: &Preprocessor<'_>, wanted: &str) -> Box<PpError> {
        PpError::invalid(format!("the condition needs {wanted}, not {}", pp.describe(self.token)))
    }

    /// Parses an expression whose operators have at least `min_precedence`.
    fn binary(
        &mut self,
        pp: &mut Preprocessor<'_>,
        min_precedence: u8,
        is_evaluated: bool,
    ) -> PpResult<Value> {
        let mut left = self.unary(pp, is_evaluated)?;
        while let Some(level) = precedence(self.token.symbol).filter(|&level| level >= min_precedence) {
            let operator = self.advance(pp)?.symbol;
            left = match operator {
                sym::QUESTION => pp.nested(|pp| self.conditional(pp, left.is_true(), is_evaluated))?,
                sym::AND | sym::OR => {
                    let is_decided = left.is_true() == (operator == sym::OR);
                    let right = self.binary(pp, level + 1, is_evaluated && !is_decided)?;
                    Value::from(if is_decided { left } else { right }.is_true())
                }
                _ => arithmetic(operator, left, self.binary(pp, level + 1, is_evaluated)?, is_evaluated)?,
            };
        }
        Ok(left)
    }

    /// Parses the two branches that follow a `?`.
    fn conditional(&mut self, pp: &mut Preprocessor<'_>, holds: bool, is_evaluated: bool) -> PpResult<Value> {
        let first = self.binary(pp, CONDITIONAL, is_evaluated && holds)?;
        self.expect(pp, sym::COLON)?;
        let second = self.binary(pp, CONDITIONAL, is_evaluated && !holds)?;
        Ok(Value {
            bits: if holds { first.bits } else { second.bits },
            is_unsigned: first.is_unsigned || second.is_unsigned,
        })
    }

    /// Parses a primary expression, with any unary operators before it.
    fn unary(&mut self, pp: &mut Preprocessor<'_>, is_evaluated: bool) -> PpResult<Value> {
        let token = self.token;
        let value = match (token.kind, token.symbol) {
            (TokenKind::Number, number) => {
                // cl.exe has a suffix of its own for 64 bits, which every integer has here anyway.
                let text = pp.symbols.text(number);
                literal::integer(text.strip_suffix(b"i64").filter(|_| pp.config.is_cl()).unwrap_or(text))?
            }
            (TokenKind::Character, character) => {
                let is_wide = pp.symbols.text(character).starts_with(b"L");
                let is_unsigned =
                    pp.macros.is_set(if is_wide { sym::WCHAR_UNSIGNED } else { sym::CHAR_UNSIGNED });
                literal::character(pp.symbols.text(character), is_unsigned)?
            }
            (_, sym::DEFINED) => Value::from(defined(pp)?),
            (TokenKind::Identifier, name) => {
                self.advance(pp)?;
                if self.token.is(sym::OPEN) {
                    // A reserved name may be an operator of the compiler's that we don't know.
                    let is_reserved = pp.symbols.text(name).starts_with(b"__");
                    let cause = format!(
                        "{} is called in a condition, but is not a function-like macro",
                        pp.describe(token)
                    );
                    return Err(if is_reserved { PpError::inexact(cause) } else { PpError::invalid(cause) });
                }
                // An identifier that is left after macro replacement is 0, except for `true`.
                return Ok(Value::from(name == sym::TRUE && pp.macros.is_set(sym::HAS_BOOLEANS)));
            }
            (_, sym::OPEN) => {
                self.advance(pp)?;
                let value = pp.nested(|pp| self.binary(pp, CONDITIONAL, is_evaluated))?;
                return self.expect(pp, sym::CLOSE).map(|()| value);
            }
            (_, operator @ (sym::PLUS | sym::MINUS | sym::TILDE | sym::NOT)) => {
                self.advance(pp)?;
                let value = pp.nested(|pp| self.unary(pp, is_evaluated))?;
                return Ok(match operator {
                    sym::MINUS => Value { bits: value.bits.wrapping_neg(), ..value },
                    sym::TILDE => Value { bits: !value.bits, ..value },
                    sym::NOT => Value::from(!value.is_true()),
                    _ => value,
                });
            }
            (_, sym::HASH) => return Err(PpError::inexact("an assertion in a condition")),
            _ => return Err(self.unexpected(pp, "a value")),
        };
        self.advance(pp).map(|_| value)
    }
}

/// The operand of `defined`, which is read without replacing macros.
fn defined(pp: &mut Preprocessor<'_>) -> PpResult<bool> {
    // To the traditional preprocessor, a `defined` that comes from a macro is false.
    if pp.expansion.is_in_replacement() {
        pp.mark_if_traditional();
    }

    let first = pp.expansion.take();
    let name = if first.is(sym::OPEN) { pp.expansion.take() } else { first };
    if name.kind != TokenKind::Identifier || (first.is(sym::OPEN) && !pp.expansion.take().is(sym::CLOSE)) {
        return Err(PpError::invalid("`defined` needs a macro's name, alone or in parentheses"));
    }
    Ok(pp.is_defined(name.symbol))
}

/// The precedence of a binary operator. A higher one binds more tightly.
fn precedence(operator: Symbol) -> Option<u8> {
    Some(match operator {
        sym::QUESTION => CONDITIONAL,
        sym::OR => 2,
        sym::AND => 3,
        sym::BIT_OR => 4,
        sym::BIT_XOR => 5,
        sym::BIT_AND => 6,
        sym::EQUAL | sym::NOT_EQUAL => 7,
        sym::LESS | sym::GREATER | sym::LESS_EQUAL | sym::GREATER_EQUAL => 8,
        sym::SHIFT_LEFT | sym::SHIFT_RIGHT => 9,
        sym::PLUS | sym::MINUS => 10,
        sym::STAR | sym::SLASH | sym::PERCENT => 11,
        _ => return None,
    })
}

/// Applies a binary operator other than `&&` and `||`. Signed overflow wraps, as in GCC and Clang.
fn arithmetic(operator: Symbol, left: Value, right: Value, is_evaluated: bool) -> PpResult<Value> {
    let is_unsigned = left.is_unsigned || right.is_unsigned;
    let a = left.bits;
    let b = right.bits;
    let order = if is_unsigned { a.cmp(&b) } else { (a as i64).cmp(&(b as i64)) };

    let bits = match operator {
        sym::EQUAL => return Ok(order.is_eq().into()),
        sym::NOT_EQUAL => return Ok(order.is_ne().into()),
        sym::LESS => return Ok(order.is_lt().into()),
        sym::GREATER => return Ok(order.is_gt().into()),
        sym::LESS_EQUAL => return Ok(order.is_le().into()),
        sym::GREATER_EQUAL => return Ok(order.is_ge().into()),
        sym::SHIFT_LEFT | sym::SHIFT_RIGHT => {
            let bits = match b {
                64.. if is_evaluated => {
                    return Err(PpError::inexact("a shift by less than 0 or more than 63 bits"));
                }
                64.. => 0,
                _ if operator == sym::SHIFT_LEFT => a << b,
                _ if left.is_unsigned => a >> b,
                _ => ((a as i64) >> b) as u64,
            };
            return Ok(Value { bits, ..left });
        }
        sym::SLASH | sym::PERCENT if b == 0 && is_evaluated => {
            return Err(PpError::invalid("the condition divides by zero"));
        }
        sym::SLASH | sym::PERCENT if b == 0 => 0,
        sym::SLASH if is_unsigned => a / b,
        sym::SLASH => (a as i64).wrapping_div(b as i64) as u64,
        sym::PERCENT if is_unsigned => a % b,
        sym::PERCENT => (a as i64).wrapping_rem(b as i64) as u64,
        sym::STAR => a.wrapping_mul(b),
        sym::PLUS => a.wrapping_add(b),
        sym::MINUS => a.wrapping_sub(b),
        sym::BIT_AND => a & b,
        sym::BIT_XOR => a ^ b,
        _ => a | b,
    };
    Ok(Value { bits, is_unsigned })
}
