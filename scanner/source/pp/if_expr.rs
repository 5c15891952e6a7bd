//! The expression of an `#if` ([cpp.cond]).

use super::literal::Value;
use super::macro_def::DefinitionId;
use super::{Step, Stop, Worker, literal};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Class, Token};
use crate::toolchain::probe::is_known_built_in;

const CONDITIONAL: u8 = 1;

impl Worker<'_> {
    pub(in crate::source) fn condition(&mut self, text: &[u8]) -> Step<bool> {
        self.start_line(text);
        let mut parser = Parser { token: Token::END };
        parser.advance(self)?;
        let value = parser.binary(self, CONDITIONAL, true)?;
        parser.expect(self, sym::NONE)?;
        Ok(value.is_true())
    }

    /// `defined` and `#ifdef`.
    pub(in crate::source) fn is_defined(&mut self, name: Symbol) -> bool {
        if self.lookup(name) != DefinitionId::UNDEFINED {
            return true;
        }
        // A compiler newer than this code may have operators of its own.
        let text = self.symbols.text(name);
        if text.starts_with(b"__has_") && !is_known_built_in(text) {
            return self.ask_compiler(&[b"defined(", text, b")"].concat()) != 0;
        }
        false
    }
}

/// Precedence climbing with one token of look-ahead. An operand that isn't `live` is parsed, but
/// can't fail by its value.
struct Parser {
    token: Token,
}

impl Parser {
    fn advance(&mut self, worker: &mut Worker<'_>) -> Step<Token> {
        let mut next = worker.next_token()?;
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
        if operator != sym::NONE && worker.macros.is_set(sym::HAS_WORD_OPERATORS) {
            next = Token::new(Class::Mark, operator);
        }
        Ok(std::mem::replace(&mut self.token, next))
    }

    fn expect(&mut self, worker: &mut Worker<'_>, mark: Symbol) -> Step<()> {
        match self.token.symbol {
            found if found == mark => self.advance(worker).map(drop),
            sym::COMMA => Err(Stop::inexact("the comma operator in a condition")),
            _ => Err(self.unexpected(
                worker,
                &if mark == sym::NONE {
                    "an operator".to_owned()
                } else {
                    format!("`{}`", worker.symbols.show(mark))
                },
            )),
        }
    }

    fn unexpected(&self, worker: &Worker<'_>, wanted: &str) -> Box<Stop> {
        Stop::error(format!("the condition needs {wanted}, not {}", worker.describe(self.token)))
    }

    fn binary(&mut self, worker: &mut Worker<'_>, least: u8, live: bool) -> Step<Value> {
        let mut left = self.unary(worker, live)?;
        while let Some(level) = precedence(self.token.symbol).filter(|&level| level >= least) {
            let operator = self.advance(worker)?.symbol;
            left = match operator {
                sym::QUESTION => worker.nested(|worker| self.conditional(worker, left.is_true(), live))?,
                sym::AND | sym::OR => {
                    let is_decided = left.is_true() == (operator == sym::OR);
                    let right = self.binary(worker, level + 1, live && !is_decided)?;
                    Value::from(if is_decided { left } else { right }.is_true())
                }
                _ => arithmetic(operator, left, self.binary(worker, level + 1, live)?, live)?,
            };
        }
        Ok(left)
    }

    fn conditional(&mut self, worker: &mut Worker<'_>, holds: bool, live: bool) -> Step<Value> {
        let first = self.binary(worker, CONDITIONAL, live && holds)?;
        self.expect(worker, sym::COLON)?;
        let second = self.binary(worker, CONDITIONAL, live && !holds)?;
        Ok(Value {
            bits: if holds { first.bits } else { second.bits },
            is_unsigned: first.is_unsigned || second.is_unsigned,
        })
    }

    fn unary(&mut self, worker: &mut Worker<'_>, live: bool) -> Step<Value> {
        let token = self.token;
        let value = match (token.class, token.symbol) {
            (Class::Number, number) => literal::integer(worker.symbols.text(number))?,
            (Class::Character, character) => {
                let is_wide = worker.symbols.text(character).starts_with(b"L");
                let is_unsigned =
                    worker.macros.is_set(if is_wide { sym::WCHAR_UNSIGNED } else { sym::CHAR_UNSIGNED });
                literal::character(worker.symbols.text(character), is_unsigned)?
            }
            (_, sym::DEFINED) => Value::from(defined(worker)?),
            (Class::Identifier, name) => {
                self.advance(worker)?;
                if self.token.is(sym::OPEN) {
                    let is_reserved = worker.symbols.text(name).starts_with(b"__");
                    let cause = format!(
                        "{} is called in a condition, but is not a function-like macro",
                        worker.describe(token)
                    );
                    return Err(if is_reserved { Stop::inexact(cause) } else { Stop::error(cause) });
                }
                return Ok(Value::from(name == sym::TRUE && worker.macros.is_set(sym::HAS_BOOLEANS)));
            }
            (_, sym::OPEN) => {
                self.advance(worker)?;
                let value = worker.nested(|worker| self.binary(worker, CONDITIONAL, live))?;
                return self.expect(worker, sym::CLOSE).map(|()| value);
            }
            (_, operator @ (sym::PLUS | sym::MINUS | sym::TILDE | sym::NOT)) => {
                self.advance(worker)?;
                let value = worker.nested(|worker| self.unary(worker, live))?;
                return Ok(match operator {
                    sym::MINUS => Value { bits: value.bits.wrapping_neg(), ..value },
                    sym::TILDE => Value { bits: !value.bits, ..value },
                    sym::NOT => Value::from(!value.is_true()),
                    _ => value,
                });
            }
            (_, sym::HASH) => return Err(Stop::inexact("an assertion in a condition")),
            _ => return Err(self.unexpected(worker, "a value")),
        };
        self.advance(worker).map(|_| value)
    }
}

/// The operand of `defined`, which is read without replacing macros.
fn defined(worker: &mut Worker<'_>) -> Step<bool> {
    let first = worker.expansion.take();
    let name = if first.is(sym::OPEN) { worker.expansion.take() } else { first };
    if name.class != Class::Identifier || (first.is(sym::OPEN) && !worker.expansion.take().is(sym::CLOSE)) {
        return Err(Stop::error("`defined` needs a macro's name, alone or in parentheses"));
    }
    Ok(worker.is_defined(name.symbol))
}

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

fn arithmetic(operator: Symbol, left: Value, right: Value, live: bool) -> Step<Value> {
    let is_unsigned = left.is_unsigned || right.is_unsigned;
    let (a, b) = (left.bits, right.bits);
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
                64.. if live => return Err(Stop::inexact("a shift by less than 0 or more than 63 bits")),
                64.. => 0,
                _ if operator == sym::SHIFT_LEFT => a << b,
                _ if left.is_unsigned => a >> b,
                _ => ((a as i64) >> b) as u64,
            };
            return Ok(Value { bits, ..left });
        }
        sym::SLASH | sym::PERCENT if b == 0 && live => {
            return Err(Stop::error("the condition divides by zero"));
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
