//! Parse trees (IFC specification, chapter 16). MSVC keeps constraints, `decltype` and the default
//! arguments of templates in this form, as they were written.

use super::expr::ExprIndex;
use super::operators::{self, Binary};
use super::tables::{IfcFile, Row, Table, abstract_reference};
use super::types::{Qualifiers, TypeIndex};
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to a node of a parse tree.
    SyntaxIndex, 7
);

pub(crate) enum Syntax {
    Empty,
    Expr(ExprIndex),
    Type(TypeIndex),
    Decltype(ExprIndex),
    /// The specifiers of a type. `written` is null where only the resolved type was kept.
    Specifiers {
        written: SyntaxIndex,
        resolved: TypeIndex,
        qualifiers: Qualifiers,
    },
    /// A type-id or a parameter: specifiers, and a declarator that may be null.
    Declaration {
        specifiers: SyntaxIndex,
        declarator: SyntaxIndex,
    },
    Declarator {
        pointer: SyntaxIndex,
        inner: SyntaxIndex,
        name: ExprIndex,
        suffix: SyntaxIndex,
        is_pack: bool,
    },
    /// `*`, `&` or `&&`. `class` is set for a pointer to member.
    Pointer {
        class: ExprIndex,
        symbol: &'static str,
        qualifiers: Qualifiers,
        next: SyntaxIndex,
    },
    ArrayBound(ExprIndex),
    Parameters(SyntaxIndex),
    /// Two suffixes of a declarator, one after the other.
    Suffixes(SyntaxIndex, SyntaxIndex),
    TemplateId {
        name: SyntaxIndex,
        symbol: ExprIndex,
        arguments: SyntaxIndex,
    },
    TypeArgument {
        argument: SyntaxIndex,
        is_pack: bool,
    },
    ValueArgument {
        argument: ExprIndex,
        is_pack: bool,
    },
    TypeTrait {
        keyword: &'static str,
        arguments: SyntaxIndex,
    },
    Subscript(ExprIndex, ExprIndex),
    /// A fold expression. A unary fold has a null operand on the side of its `...`.
    Fold(Binary, ExprIndex, ExprIndex),
    TypeRequirement(ExprIndex),
    NestedRequirement(ExprIndex),
    CompoundRequirement {
        expr: ExprIndex,
        is_noexcept: bool,
        constraint: ExprIndex,
    },
    List(Vec<SyntaxIndex>),
    Other,
}

impl IfcFile {
    pub(crate) fn syntax(&self, index: SyntaxIndex) -> ReadResult<Syntax> {
        let row = |table| self.row(table, index.row());
        let expr = |table| row(table).map(|row| ExprIndex(row.u32(0)));
        let child = |table| row(table).map(|row| SyntaxIndex(row.u32(0)));
        let pair = |table| row(table).map(|row| (SyntaxIndex(row.u32(0)), SyntaxIndex(row.u32(4))));
        let declaration = |(specifiers, declarator)| Syntax::Declaration { specifiers, declarator };
        Ok(match index.sort() {
            _ if index.is_null() => Syntax::Empty,
            0x01 => {
                let row = row(Table::SyntaxSimpleTypeSpecifier)?;
                match ExprIndex(row.u32(4)) {
                    written if written.is_null() => Syntax::Type(TypeIndex(row.u32(0))),
                    written => Syntax::Expr(written),
                }
            }
            0x02 => Syntax::Decltype(expr(Table::SyntaxDecltypeSpecifier)?),
            0x04 => specifiers(row(Table::SyntaxTypeSpecifierSeq)?, 0, 4, 16),
            0x05 => specifiers(row(Table::SyntaxDeclSpecifierSeq)?, 4, 0, 28),
            0x12 => declaration(pair(Table::SyntaxTypeId)?),
            0x14 => declarator(row(Table::SyntaxDeclarator)?),
            0x15 => pointer(row(Table::SyntaxPointerDeclarator)?),
            0x16 => Syntax::ArrayBound(expr(Table::SyntaxArrayDeclarator)?),
            0x17 => Syntax::Parameters(child(Table::SyntaxFunctionDeclarator)?),
            0x18 => pair(Table::SyntaxArrayOrFunction).map(|(first, next)| Syntax::Suffixes(first, next))?,
            0x19 => declaration(pair(Table::SyntaxParameterDeclarator)?),
            0x3A => Syntax::Expr(expr(Table::SyntaxExpression)?),
            0x3E => Syntax::Expr(expr(Table::SyntaxRequiresClause)?),
            0x3F => Syntax::Expr(expr(Table::SyntaxSimpleRequirement)?),
            0x40 => Syntax::TypeRequirement(expr(Table::SyntaxTypeRequirement)?),
            0x41 => {
                let row = row(Table::SyntaxCompoundRequirement)?;
                Syntax::CompoundRequirement {
                    expr: ExprIndex(row.u32(0)),
                    constraint: ExprIndex(row.u32(4)),
                    is_noexcept: has_token(row, 24),
                }
            }
            0x42 => Syntax::NestedRequirement(expr(Table::SyntaxNestedRequirement)?),
            0x43 => Syntax::List(vec![child(Table::SyntaxRequirementBody)?]),
            0x46 => {
                let row = row(Table::SyntaxTypeArgument)?;
                Syntax::TypeArgument { argument: SyntaxIndex(row.u32(0)), is_pack: has_token(row, 4) }
            }
            0x47 => {
                let row = row(Table::SyntaxNonTypeArgument)?;
                Syntax::ValueArgument { argument: ExprIndex(row.u32(0)), is_pack: has_token(row, 4) }
            }
            0x49 => Syntax::List(vec![child(Table::SyntaxArgumentList)?]),
            0x4A => {
                let row = row(Table::SyntaxTemplateId)?;
                Syntax::TemplateId {
                    name: SyntaxIndex(row.u32(0)),
                    symbol: ExprIndex(row.u32(4)),
                    arguments: SyntaxIndex(row.u32(8)),
                }
            }
            0x5E => {
                let row = row(Table::SyntaxArrayIndex)?;
                Syntax::Subscript(ExprIndex(row.u32(0)), ExprIndex(row.u32(4)))
            }
            0x63 => {
                let row = row(Table::SyntaxTypeTrait)?;
                let arguments = SyntaxIndex(row.u32(0));
                operators::type_trait(row.u16(12))
                    .map_or(Syntax::Other, |keyword| Syntax::TypeTrait { keyword, arguments })
            }
            0x64 => Syntax::List(self.heap(Table::HeapSyntax, row(Table::SyntaxTuple)?, 0, SyntaxIndex)?),
            0x68 => {
                const LEFT_FOLD: u32 = 1;
                let row = row(Table::SyntaxUnaryFold)?;
                let (left, right) = if row.u32(0) == LEFT_FOLD { (0, row.u32(4)) } else { (row.u32(4), 0) };
                fold(row.u16(8), left, right)
            }
            0x69 => row(Table::SyntaxBinaryFold).map(|row| fold(row.u16(12), row.u32(4), row.u32(8)))?,
            _ => Syntax::Other,
        })
    }
}

/// Whether the source had an optional token, which a row shows by giving it a location.
fn has_token(row: Row<'_>, offset: usize) -> bool {
    row.u64(offset) != 0
}

fn specifiers(row: Row<'_>, written: usize, resolved: usize, qualifiers: usize) -> Syntax {
    Syntax::Specifiers {
        written: SyntaxIndex(row.u32(written)),
        resolved: TypeIndex(row.u32(resolved)),
        qualifiers: Qualifiers(row.u8(qualifiers)),
    }
}

fn declarator(row: Row<'_>) -> Syntax {
    Syntax::Declarator {
        pointer: SyntaxIndex(row.u32(0)),
        inner: SyntaxIndex(row.u32(4)),
        suffix: SyntaxIndex(row.u32(8)),
        name: ExprIndex(row.u32(20)),
        is_pack: has_token(row, 24),
    }
}

fn pointer(row: Row<'_>) -> Syntax {
    let symbol = match row.u8(16) {
        0 => "",
        2 => "&",
        3 => "&&",
        _ => "*",
    };
    Syntax::Pointer {
        class: ExprIndex(row.u32(0)),
        next: SyntaxIndex(row.u32(4)),
        symbol,
        qualifiers: Qualifiers(row.u8(17)),
    }
}

fn fold(code: u16, left: u32, right: u32) -> Syntax {
    operators::binary(code)
        .map_or(Syntax::Other, |operator| Syntax::Fold(operator, ExprIndex(left), ExprIndex(right)))
}
