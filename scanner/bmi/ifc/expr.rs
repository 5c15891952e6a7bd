//! The expressions that can be part of a declaration (IFC specification, chapter 11): template
//! arguments, constants and constraints. Those that occur only in function bodies are not decoded.

use super::decl::DeclIndex;
use super::name::NameIndex;
use super::operators::{self, Binary, Cast, Unary};
use super::syntax::SyntaxIndex;
use super::tables::{IfcFile, Row, Table, abstract_reference};
use super::types::TypeIndex;
use super::words::SentenceIndex;
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to an expression.
    ExprIndex, 6
);

const NAMED_DECL_SORT: u32 = 0x05;

pub(crate) enum Expr<'a> {
    Empty,
    /// A negative value is sign-extended, whatever the width of its type.
    Integer {
        value: u64,
        ty: TypeIndex,
    },
    Real {
        value: f64,
        ty: TypeIndex,
    },
    String(StringLiteral<'a>),
    /// `nullptr` or `this`.
    Keyword(&'static str),
    Type(TypeIndex),
    Decl(DeclIndex),
    /// A name as the source spells it.
    Name(NameIndex),
    TemplateId {
        primary: ExprIndex,
        arguments: ExprIndex,
    },
    /// A member of a specialization, such as `X<void>::A`.
    Member {
        scope: TypeIndex,
        name: NameIndex,
        arguments: ExprIndex,
    },
    Path {
        scope: ExprIndex,
        member: ExprIndex,
    },
    /// `parts` is a tuple of the names between the `::`.
    QualifiedName {
        parts: ExprIndex,
        has_typename: bool,
    },
    /// A node that adds nothing to the spelling of its operand, such as an lvalue-to-rvalue conversion.
    Implicit(ExprIndex),
    Unary(Unary, ExprIndex),
    Binary(Binary, ExprIndex, ExprIndex),
    Conditional([ExprIndex; 3]),
    Call {
        callee: ExprIndex,
        arguments: ExprIndex,
    },
    Cast {
        kind: Cast,
        target: TypeIndex,
        operand: ExprIndex,
    },
    /// An operator such as `sizeof` or `__is_enum`, applied to types.
    TypeOperator {
        keyword: &'static str,
        operands: TypeIndex,
    },
    /// Expressions between parentheses.
    Parenthesized(ExprIndex),
    /// Expressions between braces, or the value of a class or an array. Bases come first.
    Braced {
        bases: ExprIndex,
        elements: ExprIndex,
    },
    Tuple(Vec<ExprIndex>),
    Requires {
        parameters: SyntaxIndex,
        body: SyntaxIndex,
    },
    Syntax(SyntaxIndex),
    Words(SentenceIndex),
    Other,
}

pub(crate) struct StringLiteral<'a> {
    /// The encoding prefix, such as `u8` or `L`.
    pub(crate) prefix: &'static str,
    /// The bytes in a code unit.
    pub(crate) unit_size: usize,
    /// The little-endian code units, with the terminating zero.
    pub(crate) bytes: &'a [u8],
}

impl IfcFile {
    /// Decodes an expression. Most rows start with a location and a type, and have their operands
    /// from byte 12.
    pub(crate) fn expr(&self, index: ExprIndex) -> ReadResult<Expr<'_>> {
        let row = |table| self.row(table, index.row());
        let first = |table| row(table).map(|row| row.u32(12));
        let pair = |table| row(table).map(|row| (ExprIndex(row.u32(12)), ExprIndex(row.u32(16))));
        let braced = |elements| Expr::Braced { bases: ExprIndex(0), elements: ExprIndex(elements) };
        Ok(match index.sort() {
            _ if index.is_null() => Expr::Empty,
            0x01 => Expr::Empty,
            0x02 => self.literal(row(Table::ExprLiteral)?)?,
            0x04 => Expr::Type(TypeIndex(first(Table::ExprType)?)),
            NAMED_DECL_SORT => Expr::Decl(self.named_decl(index)?),
            0x06 => Expr::Name(NameIndex(first(Table::ExprUnresolved)?)),
            0x07 => pair(Table::ExprTemplateId)
                .map(|(primary, arguments)| Expr::TemplateId { primary, arguments })?,
            0x08 => Expr::Name(NameIndex(first(Table::ExprUnqualifiedId)?)),
            0x09 => Expr::Name(NameIndex(first(Table::ExprSimpleIdentifier)?)),
            0x0B => {
                let row = row(Table::ExprQualifiedName)?;
                Expr::QualifiedName { parts: ExprIndex(row.u32(12)), has_typename: row.u64(16) != 0 }
            }
            0x0C => pair(Table::ExprPath).map(|(scope, member)| Expr::Path { scope, member })?,
            0x0D => Expr::Implicit(ExprIndex(first(Table::ExprRead)?)),
            0x0E => {
                let ([operand], code) = operation(row(Table::ExprMonad)?);
                operators::unary(code).map_or(Expr::Other, |operator| Expr::Unary(operator, operand))
            }
            0x0F => {
                let ([left, right], code) = operation(row(Table::ExprDyad)?);
                operators::binary(code).map_or(Expr::Other, |operator| Expr::Binary(operator, left, right))
            }
            0x10 => match operation(row(Table::ExprTriad)?) {
                (operands, operators::CHOICE) => Expr::Conditional(operands),
                _ => Expr::Other,
            },
            0x11 => Expr::String(self.string_literal(first(Table::ExprString)?)?),
            0x13 => pair(Table::ExprCall).map(|(callee, arguments)| Expr::Call { callee, arguments })?,
            0x17 => braced(first(Table::ExprInitializerList)?),
            0x18 => {
                let row = row(Table::ExprCast)?;
                let operand = ExprIndex(row.u32(12));
                match operators::cast(row.u16(20)) {
                    Some(kind) => Expr::Cast { kind, target: TypeIndex(row.u32(16)), operand },
                    None => Expr::Implicit(operand),
                }
            }
            0x1A => {
                // This row has two locations and no type.
                let row = row(Table::ExprList)?;
                match row.u8(20) {
                    1 => braced(row.u32(16)),
                    2 => Expr::Parenthesized(ExprIndex(row.u32(16))),
                    _ => Expr::Implicit(ExprIndex(row.u32(16))),
                }
            }
            0x1B => {
                Expr::TypeOperator { keyword: "sizeof", operands: TypeIndex(first(Table::ExprSizeofType)?) }
            }
            0x1C => {
                Expr::TypeOperator { keyword: "alignof", operands: TypeIndex(first(Table::ExprAlignof)?) }
            }
            0x21 => Expr::Syntax(SyntaxIndex(row(Table::ExprSyntaxTree)?.u32(0))),
            0x25 => Expr::Implicit(ExprIndex(first(Table::ExprInitializer)?)),
            0x26 => {
                let row = row(Table::ExprRequires)?;
                Expr::Requires { parameters: SyntaxIndex(row.u32(12)), body: SyntaxIndex(row.u32(16)) }
            }
            0x2A => {
                let row = row(Table::ExprProductTypeValue)?;
                Expr::Braced { bases: ExprIndex(row.u32(20)), elements: ExprIndex(row.u32(16)) }
            }
            0x2C => Expr::Implicit(ExprIndex(row(Table::ExprSubobjectValue)?.u32(0))),
            0x2D => braced(first(Table::ExprArrayValue)?),
            0x31 => Expr::Unary(Unary::Postfix("..."), ExprIndex(first(Table::ExprExpansion)?)),
            0x33 => Expr::Tuple(self.heap(Table::HeapExpr, row(Table::ExprTuple)?, 12, ExprIndex)?),
            0x34 => Expr::Keyword("nullptr"),
            0x35 => Expr::Keyword("this"),
            0x36 => {
                let row = row(Table::ExprTemplateReference)?;
                Expr::Member {
                    name: NameIndex(row.u32(16)),
                    scope: TypeIndex(row.u32(20)),
                    arguments: ExprIndex(row.u32(24)),
                }
            }
            0x38 => {
                let row = row(Table::ExprTypeTrait)?;
                let operands = TypeIndex(row.u32(12));
                operators::type_trait(row.u16(16))
                    .map_or(Expr::Other, |keyword| Expr::TypeOperator { keyword, operands })
            }
            0x3A => Expr::Implicit(ExprIndex(first(Table::ExprPackedArguments)?)),
            0x3B => Expr::Words(SentenceIndex(first(Table::ExprTokens)?)),
            _ => Expr::Other,
        })
    }

    /// The declaration that an expression names. It is null for any other sort of expression.
    pub(super) fn named_decl(&self, index: ExprIndex) -> ReadResult<DeclIndex> {
        match index.sort() {
            NAMED_DECL_SORT => Ok(DeclIndex(self.row(Table::ExprDecl, index.row())?.u32(12))),
            _ => Ok(DeclIndex::default()),
        }
    }

    /// A literal has a tag of two bits: it is its own value, or a row of a table of constants.
    fn literal(&self, row: Row<'_>) -> ReadResult<Expr<'_>> {
        let ty = TypeIndex(row.u32(8));
        let index = row.u32(12) >> 2;
        Ok(match row.u32(12) & 3 {
            0 => Expr::Integer { value: index.into(), ty },
            1 => Expr::Integer { value: self.row(Table::ConstI64, index)?.u64(0), ty },
            2 => Expr::Real { value: f64::from_bits(self.row(Table::ConstF64, index)?.u64(0)), ty },
            _ => Expr::Other,
        })
    }

    /// A `StringIndex` has its encoding in three bits, and a row of `const.str` above them.
    pub(super) fn string_literal(&self, index: u32) -> ReadResult<StringLiteral<'_>> {
        let (prefix, unit_size) = match index & 7 {
            1 => ("u8", 1),
            2 => ("u", 2),
            3 => ("U", 4),
            4 => ("L", 2),
            _ => ("", 1),
        };
        let row = self.row(Table::ConstStr, index >> 3)?;
        Ok(StringLiteral { prefix, unit_size, bytes: self.raw_text(row.u32(0), row.u32(4))? })
    }
}

/// The `N` operands of an operation, and its operator's code. Rows from version 0.41 on are four
/// bytes longer, since they name the operator's implementation before the operands.
fn operation<const N: usize>(row: Row<'_>) -> ([ExprIndex; N], u16) {
    let is_long = row.0.len() >= 20 + 4 * N;
    let start = if is_long { 16 } else { 12 };
    (std::array::from_fn(|position| ExprIndex(row.u32(start + 4 * position))), row.u16(start + 4 * N))
}
