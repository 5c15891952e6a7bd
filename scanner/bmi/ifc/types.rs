//! Types (IFC specification, chapter 10).

use super::chart::ChartIndex;
use super::decl::{Access, DeclIndex, flags};
use super::expr::ExprIndex;
use super::syntax::SyntaxIndex;
use super::tables::{IfcFile, Row, Table, abstract_reference};
use super::words::SentenceIndex;
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to a type.
    TypeIndex, 5
);

flags!(Qualifiers(u8) { is_const = 0x01, is_volatile = 0x02, is_restrict = 0x04, });
flags!(
    /// What follows the parameters of a member function.
    MethodQualifiers(u8) { is_const = 0x01, is_volatile = 0x02, is_lvalue = 0x04, is_rvalue = 0x08, }
);

pub(crate) enum Type {
    Fundamental(Fundamental),
    /// The class, enum, alias or template parameter that a declaration introduces.
    Designated(DeclIndex),
    /// A type that is written as an expression, such as the template-id `vector<int>`.
    Syntactic(ExprIndex),
    /// A dependent name that follows `typename`.
    Typename(ExprIndex),
    /// A type that is kept as a parse tree, such as a `decltype`.
    Syntax(SyntaxIndex),
    Expansion(TypeIndex),
    Pointer(TypeIndex),
    PointerToMember {
        class: TypeIndex,
        member: TypeIndex,
    },
    LvalueReference(TypeIndex),
    RvalueReference(TypeIndex),
    Function(FunctionType),
    /// `extent` is null for an unknown bound.
    Array {
        element: TypeIndex,
        extent: ExprIndex,
    },
    Qualified(TypeIndex, Qualifiers),
    Unaligned(TypeIndex),
    Base {
        ty: TypeIndex,
        access: Access,
        is_virtual: bool,
        is_expanded: bool,
    },
    /// `auto` or `decltype(auto)`, with what it was deduced to be if that is known.
    Placeholder {
        basis: Basis,
        constraint: ExprIndex,
        deduced: TypeIndex,
    },
    Tuple(Vec<TypeIndex>),
    /// A type with template parameters: that of an alias template or a template template parameter.
    Forall {
        chart: ChartIndex,
        subject: TypeIndex,
    },
    Other,
}

/// The type of a function, a member function or a constructor.
pub(crate) struct FunctionType {
    /// This is null for a constructor.
    pub(crate) result: TypeIndex,
    /// This is null, one type, or a tuple.
    pub(crate) parameters: TypeIndex,
    pub(crate) noexcept: Noexcept,
    /// The calling convention's keyword, unless it is the one that needs none.
    pub(crate) convention: Option<&'static str>,
    pub(crate) qualifiers: MethodQualifiers,
}

#[derive(Clone, Copy)]
pub(crate) enum Noexcept {
    Absent,
    False,
    True,
    /// A dependent condition, as versions from 0.44 store it.
    Expr(ExprIndex),
    /// A dependent condition, as earlier versions store it.
    Words(SentenceIndex),
}

/// The specification's `TypeBasis`, without the values that need no distinction here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    Void,
    Bool,
    Char,
    WideChar,
    Int,
    Float,
    Double,
    Nullptr,
    Ellipsis,
    Class,
    Struct,
    Union,
    Typename,
    Namespace,
    /// What an empty pack expands to.
    Empty,
    Auto,
    DecltypeAuto,
    Other,
}

impl Basis {
    fn from_code(code: u8) -> Self {
        match code {
            0 => Self::Void,
            1 => Self::Bool,
            2 => Self::Char,
            3 => Self::WideChar,
            4 => Self::Int,
            5 => Self::Float,
            6 => Self::Double,
            7 => Self::Nullptr,
            8 => Self::Ellipsis,
            10 => Self::Class,
            // An `__interface` is a struct with restrictions.
            11 | 16 => Self::Struct,
            12 => Self::Union,
            14 => Self::Typename,
            15 => Self::Namespace,
            18 => Self::Empty,
            21 => Self::Auto,
            22 => Self::DecltypeAuto,
            _ => Self::Other,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Default,
    Short,
    Long,
    Bit8,
    Bit16,
    Bit32,
    Bit64,
    Bit128,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sign {
    Plain,
    Signed,
    Unsigned,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Fundamental {
    pub(crate) basis: Basis,
    pub(crate) precision: Precision,
    pub(crate) sign: Sign,
}

impl IfcFile {
    pub(crate) fn ty(&self, index: TypeIndex) -> ReadResult<Type> {
        let row = |table| self.row(table, index.row());
        let operand = |table| row(table).map(|row| TypeIndex(row.u32(0)));
        Ok(match index.sort() {
            0x01 => Type::Fundamental(fundamental(row(Table::TypeFundamental)?)),
            0x02 => Type::Designated(DeclIndex(row(Table::TypeDesignated)?.u32(0))),
            0x03 => {
                let row = row(Table::TypeTor)?;
                let tail = self.function_type(row, 0, 4);
                Type::Function(FunctionType { result: TypeIndex(0), qualifiers: MethodQualifiers(0), ..tail })
            }
            0x04 => Type::Syntactic(ExprIndex(row(Table::TypeSyntactic)?.u32(0))),
            0x05 => Type::Expansion(operand(Table::TypeExpansion)?),
            0x06 => Type::Pointer(operand(Table::TypePointer)?),
            0x07 => {
                let row = row(Table::TypePointerToMember)?;
                Type::PointerToMember { class: TypeIndex(row.u32(0)), member: TypeIndex(row.u32(4)) }
            }
            0x08 => Type::LvalueReference(operand(Table::TypeLvalueReference)?),
            0x09 => Type::RvalueReference(operand(Table::TypeRvalueReference)?),
            0x0A => Type::Function(self.function_type(row(Table::TypeFunction)?, 4, 8)),
            0x0B => Type::Function(self.function_type(row(Table::TypeMethod)?, 4, 12)),
            0x0C => {
                let row = row(Table::TypeArray)?;
                Type::Array { element: TypeIndex(row.u32(0)), extent: ExprIndex(row.u32(4)) }
            }
            0x0D => Type::Typename(ExprIndex(row(Table::TypeTypename)?.u32(0))),
            0x0E => {
                let row = row(Table::TypeQualified)?;
                Type::Qualified(TypeIndex(row.u32(0)), Qualifiers(row.u8(4)))
            }
            0x0F => {
                let row = row(Table::TypeBase)?;
                Type::Base {
                    ty: TypeIndex(row.u32(0)),
                    access: Access::from_code(row.u8(4)),
                    is_virtual: row.u8(5) & 1 != 0,
                    is_expanded: row.u8(5) & 2 != 0,
                }
            }
            0x10 => Type::Syntax(SyntaxIndex(row(Table::TypeDecltype)?.u32(0))),
            0x11 => {
                let row = row(Table::TypePlaceholder)?;
                Type::Placeholder {
                    constraint: ExprIndex(row.u32(0)),
                    basis: Basis::from_code(row.u8(4)),
                    deduced: TypeIndex(row.u32(8)),
                }
            }
            0x12 => Type::Tuple(self.heap(Table::HeapType, row(Table::TypeTuple)?, 0, TypeIndex)?),
            0x13 => {
                let row = row(Table::TypeForall)?;
                Type::Forall { chart: ChartIndex(row.u32(0)), subject: TypeIndex(row.u32(4)) }
            }
            0x14 => Type::Unaligned(operand(Table::TypeUnaligned)?),
            0x15 => Type::Syntax(SyntaxIndex(row(Table::TypeSyntaxTree)?.u32(0))),
            _ => Type::Other,
        })
    }

    /// Decodes a function's type. The convention and the qualifiers follow the 8 bytes at `noexcept`.
    fn function_type(&self, row: Row<'_>, parameters: usize, noexcept: usize) -> FunctionType {
        let convention = match row.u8(noexcept + 8) {
            1 => Some("__fastcall"),
            2 => Some("__stdcall"),
            4 => Some("__clrcall"),
            5 => Some("__vectorcall"),
            _ => None,
        };
        FunctionType {
            result: TypeIndex(row.u32(0)),
            parameters: TypeIndex(row.u32(parameters)),
            noexcept: self.noexcept(row, noexcept),
            convention,
            qualifiers: MethodQualifiers(row.u8(noexcept + 9)),
        }
    }

    pub(super) fn noexcept(&self, row: Row<'_>, offset: usize) -> Noexcept {
        match row.u8(offset + 4) {
            1 => Noexcept::False,
            // 5 is `throw()`, which the type system takes for `noexcept`.
            2 | 5 => Noexcept::True,
            3 if self.minor_version >= 44 => Noexcept::Expr(ExprIndex(row.u32(offset))),
            3 => Noexcept::Words(SentenceIndex(row.u32(offset))),
            _ => Noexcept::Absent,
        }
    }
}

fn fundamental(row: Row<'_>) -> Fundamental {
    use Precision::{Bit8, Bit16, Bit32, Bit64, Bit128, Long, Short};
    let precisions = [Precision::Default, Short, Long, Bit8, Bit16, Bit32, Bit64, Bit128];
    let signs = [Sign::Plain, Sign::Signed, Sign::Unsigned];

    match (precisions.get(usize::from(row.u8(1))), signs.get(usize::from(row.u8(2)))) {
        (Some(&precision), Some(&sign)) => {
            Fundamental { basis: Basis::from_code(row.u8(0)), precision, sign }
        }
        _ => Fundamental { basis: Basis::Other, precision: Precision::Default, sign: Sign::Plain },
    }
}
