//! Spells expressions: template arguments, constants and constraints.

use super::{Printer, standard};
use crate::bmi::ReadResult;
use crate::bmi::ifc::decl::DeclKind;
use crate::bmi::ifc::expr::{Expr, ExprIndex, StringLiteral};
use crate::bmi::ifc::name::Name;
use crate::bmi::ifc::operators::{Binary, Cast, Unary};
use crate::bmi::ifc::types::{Basis, Fundamental, Sign, Type, TypeIndex};

/// The precedences of what is no binary operation, on the scale of [`Binary::precedence`].
const CONDITIONAL: u8 = 2;
const PREFIX: u8 = 14;
const PRIMARY: u8 = u8::MAX;

/// How many aliases and implicit steps are looked through, to choose how a value is spelled.
const LOOK_AHEAD: usize = 16;

impl Printer<'_> {
    /// Spells an expression. The null expression is spelled as nothing.
    pub(in crate::exports) fn expr(&self, index: ExprIndex) -> ReadResult<String> {
        self.nested(|| self.spell_expr(index))
    }

    fn spell_expr(&self, index: ExprIndex) -> ReadResult<String> {
        let joined = |list| Ok::<_, crate::bmi::ReadError>(self.list(list)?.join(", "));
        Ok(match self.file.expr(index)? {
            Expr::Empty => String::new(),
            Expr::Integer { value, ty } => self.integer(value, ty)?,
            Expr::Real { value, ty } => self.real(value, ty)?,
            Expr::String(literal) => string_literal(&literal),
            Expr::Keyword(keyword) => keyword.to_owned(),
            Expr::Type(ty) => self.ty(ty)?,
            Expr::Decl(decl) => self.qualified_name(decl)?,
            Expr::Name(name) => self.name(name)?,
            Expr::TemplateId { primary, arguments } => {
                standard::template_id(self.expr(primary)?, self.list(arguments)?)
            }
            Expr::Member { scope, name, arguments } => {
                let arguments =
                    if arguments.is_null() { String::new() } else { format!("<{}>", joined(arguments)?) };
                format!(
                    "{}::{}{arguments}",
                    self.ty(scope)?.trim_start_matches("typename "),
                    self.name(name)?
                )
            }
            Expr::Path { scope, member } => self.path(scope, member)?,
            Expr::QualifiedName { parts, has_typename } => {
                // A name that starts with `::` has an empty first part.
                let mut names = Vec::new();
                self.flatten(parts, &mut names)?;
                format!("{}{}", if has_typename { "typename " } else { "" }, names.join("::"))
            }
            Expr::Implicit(operand) => self.expr(operand)?,
            Expr::Unary(operator, operand) => self.unary(operator, operand)?,
            Expr::Binary(operator, left, right) => self.binary(operator, left, right)?,
            Expr::Conditional([condition, then, otherwise]) => {
                format!(
                    "{} ? {} : {}",
                    self.operand(condition, CONDITIONAL + 1)?,
                    self.expr(then)?,
                    self.expr(otherwise)?
                )
            }
            Expr::Call { callee, arguments } => {
                self.operand(callee, Binary::POSTFIX)? + &self.arguments(arguments)?
            }
            Expr::Cast { kind, target, operand } => match kind {
                Cast::CStyle => format!("({}){}", self.ty(target)?, self.operand(operand, PREFIX)?),
                Cast::Functional => self.ty(target)? + &self.arguments(operand)?,
                Cast::Named(keyword) => {
                    format!("{keyword}<{}>{}", self.ty(target)?, self.arguments(operand)?)
                }
            },
            Expr::TypeOperator { keyword, operands } => {
                format!("{keyword}({})", self.type_list(operands)?.join(", "))
            }
            Expr::Parenthesized(contents) => format!("({})", joined(contents)?),
            Expr::Braced { bases, elements } => {
                format!("{{{}}}", [self.list(bases)?, self.list(elements)?].concat().join(", "))
            }
            Expr::Tuple(_) => joined(index)?,
            Expr::Requires { parameters, body } => self.requires_expression(parameters, body)?,
            Expr::Syntax(syntax) => self.syntax(syntax)?,
            Expr::Words(sentence) => self.sentence(sentence)?,
            Expr::Other => self.unknown(),
        })
    }

    /// The expressions of a list, such as a template's arguments. Packs are spread out in it.
    pub(super) fn list(&self, index: ExprIndex) -> ReadResult<Vec<String>> {
        let mut items = Vec::new();
        self.flatten(index, &mut items)?;
        items.retain(|item| !item.is_empty());
        Ok(items)
    }

    fn flatten(&self, index: ExprIndex, items: &mut Vec<String>) -> ReadResult<()> {
        self.budget.nested(|| match self.file.expr(index)? {
            Expr::Tuple(members) => members.into_iter().try_for_each(|member| self.flatten(member, items)),
            Expr::Implicit(inner) => self.flatten(inner, items),
            _ => {
                self.budget.spend(size_of::<String>())?;
                items.push(self.expr(index)?);
                Ok(())
            }
        })
    }

    /// The arguments of a call or a cast, with the parentheses or braces around them.
    fn arguments(&self, index: ExprIndex) -> ReadResult<String> {
        match self.file.expr(index)? {
            Expr::Parenthesized(_) | Expr::Braced { .. } => self.expr(index),
            _ => Ok(format!("({})", self.list(index)?.join(", "))),
        }
    }

    fn path(&self, scope: ExprIndex, member: ExprIndex) -> ReadResult<String> {
        let is_dependent_template = match self.file.expr(member)? {
            Expr::Name(name) => matches!(self.file.name(name)?, Name::Specialization(..)),
            _ => false,
        };
        let member = self.member_name(member)?;
        let keyword =
            if is_dependent_template && !member.starts_with("template ") { "template " } else { "" };
        Ok(format!("{}::{keyword}{member}", self.expr(scope)?.trim_start_matches("typename ")))
    }

    /// What follows `::` or `.`, which needs no qualifier of its own.
    pub(super) fn member_name(&self, index: ExprIndex) -> ReadResult<String> {
        self.nested(|| match self.file.expr(index)? {
            Expr::Decl(decl) if decl.as_reference().is_none() && !self.file.decl(decl)?.name.is_null() => {
                self.own_name(&self.file.decl(decl)?)
            }
            // The path to an inherited member goes through the base, which the source need not name.
            Expr::Path { member, .. } => self.member_name(member),
            Expr::Decl(decl) => {
                Ok(self.qualified_name(decl)?.rsplit("::").next().unwrap_or_default().to_owned())
            }
            Expr::TemplateId { primary, arguments } => {
                Ok(format!("{}<{}>", self.member_name(primary)?, self.list(arguments)?.join(", ")))
            }
            _ => self.expr(index),
        })
    }

    /// The class that a dependent using-declaration takes its name from.
    pub(super) fn path_scope(&self, path: ExprIndex) -> ReadResult<String> {
        self.nested(|| match self.file.expr(path)? {
            // The outer path starts at the class that holds the declaration.
            Expr::Path { member, .. } if matches!(self.file.expr(member)?, Expr::Path { .. }) => {
                self.path_scope(member)
            }
            Expr::Path { scope, .. } => self.expr(scope),
            _ => self.expr(path),
        })
    }

    fn unary(&self, operator: Unary, operand: ExprIndex) -> ReadResult<String> {
        Ok(match operator {
            Unary::Prefix(symbol) => format!("{symbol}{}", self.operand(operand, PREFIX)?),
            Unary::Postfix("...") => format!("{}...", self.expr(operand)?.trim_end_matches("...")),
            Unary::Postfix(symbol) => format!("{}{symbol}", self.operand(operand, Binary::POSTFIX)?),
            Unary::Keyword(keyword) => match self.file.expr(operand)? {
                Expr::Unary(Unary::Keyword(""), _) | Expr::Parenthesized(_) if !keyword.is_empty() => {
                    format!("{keyword}{}", self.expr(operand)?)
                }
                _ => format!("{keyword}({})", self.expr(operand)?),
            },
            Unary::Braces => format!("{{{}}}", self.expr(operand)?),
            Unary::Implicit => self.expr(operand)?,
        })
    }

    fn binary(&self, operator: Binary, left: ExprIndex, right: ExprIndex) -> ReadResult<String> {
        // A pointer to a string literal is stored as the literal plus zero.
        if let ("+", Expr::String(literal), Expr::Integer { value: 0, .. }) =
            (operator.symbol, self.file.expr(left)?, self.file.expr(right)?)
        {
            return Ok(string_literal(&literal));
        }

        let first = self.operand(left, operator.precedence)?;
        Ok(match operator.symbol {
            "[]" => format!("{first}[{}]", self.expr(right)?),
            "." | "->" => format!("{first}{}{}", operator.symbol, self.member_name(right)?),
            "," => format!("{first}, {}", self.expr(right)?),
            symbol => format!("{first} {symbol} {}", self.operand(right, operator.precedence + 1)?),
        })
    }

    /// Spells an operand, in parentheses if it binds less tightly than `precedence`.
    fn operand(&self, index: ExprIndex, precedence: u8) -> ReadResult<String> {
        let text = self.expr(index)?;
        Ok(if self.precedence(index)? < precedence { format!("({text})") } else { text })
    }

    fn precedence(&self, mut index: ExprIndex) -> ReadResult<u8> {
        for _ in 0..LOOK_AHEAD {
            match self.file.expr(index)? {
                Expr::Implicit(inner) | Expr::Unary(Unary::Implicit, inner) => index = inner,
                Expr::Binary(_, left, _) if matches!(self.file.expr(left)?, Expr::String(_)) => break,
                Expr::Binary(operator, ..) => return Ok(operator.precedence),
                Expr::Conditional(_) => return Ok(CONDITIONAL),
                Expr::Unary(Unary::Prefix(symbol), _) if symbol != "::" => return Ok(PREFIX),
                _ => break,
            }
        }
        Ok(PRIMARY)
    }

    /// The value of an enumerator, which is a plain number even though its type is the enum.
    pub(in crate::exports) fn enumerator_value(&self, index: ExprIndex) -> ReadResult<String> {
        match self.file.expr(index)? {
            Expr::Integer { value, ty } => Ok(number(value, self.value_type(ty)?.0)),
            _ => self.expr(index),
        }
    }

    fn integer(&self, value: u64, ty: TypeIndex) -> ReadResult<String> {
        Ok(match self.value_type(ty)? {
            (ValueType::Pointer, _) if value == 0 => "nullptr".to_owned(),
            (underlying, Some(enumeration)) => {
                format!("{}({})", self.ty(enumeration)?, number(value, underlying))
            }
            (ValueType::Fundamental(Fundamental { basis: Basis::Bool, .. }), _) => (value != 0).to_string(),
            (ValueType::Fundamental(Fundamental { basis: Basis::Char, sign: Sign::Plain, .. }), _)
                if (0x20..0x7F).contains(&value) =>
            {
                format!("'{}'", escaped(value as u32, '\''))
            }
            (underlying, None) => number(value, underlying),
        })
    }

    fn real(&self, value: f64, ty: TypeIndex) -> ReadResult<String> {
        Ok(match self.value_type(ty)?.0 {
            _ if value.is_nan() => "NAN".to_owned(),
            _ if value.is_infinite() => if value < 0.0 { "-INFINITY" } else { "INFINITY" }.to_owned(),
            // A float is stored as a double, whose digits would show the rounding: 0.10000000149.
            ValueType::Fundamental(Fundamental { basis: Basis::Float, .. }) => format!("{:?}f", value as f32),
            _ => format!("{value:?}"),
        })
    }

    /// What a literal's type is beneath its aliases and qualifiers, and the enum on the way, if any.
    fn value_type(&self, mut index: TypeIndex) -> ReadResult<(ValueType, Option<TypeIndex>)> {
        let mut enumeration = None;
        for _ in 0..LOOK_AHEAD {
            index = match self.file.ty(index)? {
                Type::Fundamental(kind) if kind.basis == Basis::Nullptr => {
                    return Ok((ValueType::Pointer, None));
                }
                Type::Fundamental(kind) => return Ok((ValueType::Fundamental(kind), enumeration)),
                Type::Pointer(_) => return Ok((ValueType::Pointer, None)),
                Type::Qualified(inner, _) => inner,
                Type::Designated(decl) => match self.file.decl(decl)?.kind {
                    DeclKind::Alias { target } => target,
                    DeclKind::Enum(found) => {
                        enumeration = Some(index);
                        found.underlying
                    }
                    _ => break,
                },
                _ => break,
            };
        }
        Ok((ValueType::Unknown, enumeration))
    }
}

#[derive(Clone, Copy)]
enum ValueType {
    Fundamental(Fundamental),
    Pointer,
    Unknown,
}

/// A value whose type is not known to be unsigned is spelled as signed. That is right either way,
/// since `-1` converts to the largest value of an unsigned type.
fn number(value: u64, ty: ValueType) -> String {
    match ty {
        ValueType::Fundamental(Fundamental { sign: Sign::Unsigned, .. }) => value.to_string(),
        _ => value.cast_signed().to_string(),
    }
}

pub(super) fn string_literal(literal: &StringLiteral<'_>) -> String {
    let bytes = &literal.bytes[..literal.bytes.len().saturating_sub(literal.unit_size)];
    let decode = |unit: &[u8]| unit.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
    let content: String = match str::from_utf8(bytes) {
        Ok(text) if literal.unit_size == 1 => text.chars().map(|c| escaped(c.into(), '"')).collect(),
        // These bytes are in some other encoding, so only ASCII can be shown as it is.
        _ if literal.unit_size == 1 => bytes
            .iter()
            .map(|&byte| if byte.is_ascii() { escaped(byte.into(), '"') } else { format!("\\{byte:03o}") })
            .collect(),
        _ => bytes.chunks(literal.unit_size).map(|unit| escaped(decode(unit), '"')).collect(),
    };
    format!("{}\"{content}\"", literal.prefix)
}

/// A character as it is written between `quote`s.
fn escaped(code: u32, quote: char) -> String {
    match char::from_u32(code) {
        Some('\n') => "\\n".to_owned(),
        Some('\t') => "\\t".to_owned(),
        Some('\r') => "\\r".to_owned(),
        Some(c) if c == '\\' || c == quote => format!("\\{c}"),
        Some(c) if c.is_control() => format!("\\{code:03o}"),
        Some(c) => c.to_string(),
        None => format!("\\x{{{code:x}}}"),
    }
}
