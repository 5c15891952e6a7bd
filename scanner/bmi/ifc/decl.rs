//! Declarations and their scopes (IFC specification, chapters 6 and 8).

use super::chart::{ChartIndex, Parameter};
use super::expr::ExprIndex;
use super::name::{LineIndex, NameIndex};
use super::reference::ReferenceId;
use super::syntax::SyntaxIndex;
use super::tables::{IfcFile, Row, Table, abstract_reference};
use super::types::{Basis, Noexcept, Type, TypeIndex};
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to a declaration.
    DeclIndex, 5
);

/// The values of `DeclSort` that are read.
pub(super) mod sort {
    pub(in crate::bmi::ifc) const ENUMERATOR: u32 = 1;
    pub(in crate::bmi::ifc) const VARIABLE: u32 = 2;
    pub(in crate::bmi::ifc) const PARAMETER: u32 = 3;
    pub(in crate::bmi::ifc) const FIELD: u32 = 4;
    pub(in crate::bmi::ifc) const BITFIELD: u32 = 5;
    pub(in crate::bmi::ifc) const SCOPE: u32 = 6;
    pub(in crate::bmi::ifc) const ENUM: u32 = 7;
    pub(in crate::bmi::ifc) const ALIAS: u32 = 8;
    pub(in crate::bmi::ifc) const TEMPLOID: u32 = 9;
    pub(in crate::bmi::ifc) const TEMPLATE: u32 = 10;
    pub(in crate::bmi::ifc) const PARTIAL_SPECIALIZATION: u32 = 11;
    pub(in crate::bmi::ifc) const SPECIALIZATION: u32 = 12;
    pub(in crate::bmi::ifc) const DEFAULT_ARGUMENT: u32 = 13;
    pub(in crate::bmi::ifc) const CONCEPT: u32 = 14;
    pub(in crate::bmi::ifc) const FUNCTION: u32 = 15;
    pub(in crate::bmi::ifc) const METHOD: u32 = 16;
    pub(in crate::bmi::ifc) const CONSTRUCTOR: u32 = 17;
    pub(in crate::bmi::ifc) const INHERITED_CONSTRUCTOR: u32 = 18;
    pub(in crate::bmi::ifc) const DESTRUCTOR: u32 = 19;
    pub(in crate::bmi::ifc) const REFERENCE: u32 = 20;
    pub(in crate::bmi::ifc) const USING: u32 = 21;
    pub(in crate::bmi::ifc) const TUPLE: u32 = 27;
    pub(in crate::bmi::ifc) const INTRINSIC: u32 = 29;
}

impl DeclIndex {
    /// The row of `decl.reference`, if this stands for a declaration of another unit.
    pub(crate) fn as_reference(self) -> Option<ReferenceId> {
        (self.sort() == sort::REFERENCE).then_some(ReferenceId(self.row()))
    }
}

/// A one-based row of `scope.desc`. Zero stands for a class that is not defined.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ScopeIndex(u32);

impl ScopeIndex {
    pub(crate) fn is_null(self) -> bool {
        self.0 == 0
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Access {
    #[default]
    Public,
    Protected,
    Private,
}

impl Access {
    pub(super) fn from_code(code: u8) -> Self {
        match code {
            1 => Self::Private,
            2 => Self::Protected,
            _ => Self::Public,
        }
    }

    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Public => "public",
            Self::Protected => "protected",
            Self::Private => "private",
        }
    }
}

/// Defines a set of flags, with a method to test each.
macro_rules! flags {
    ($(#[$comment:meta])* $name:ident($bits:ty) { $($test:ident = $mask:literal,)* }) => {
        $(#[$comment])*
        #[derive(Debug, Clone, Copy, Default)]
        pub(crate) struct $name(pub(super) $bits);

        impl $name {
            $(pub(crate) fn $test(self) -> bool { self.0 & $mask != 0 })*
        }
    };
}
pub(super) use flags;

flags!(
    /// The specification's `BasicSpecifiers`.
    Specifiers(u8) { has_c_linkage = 0x01, is_non_exported = 0x40, }
);
flags!(ObjectTraits(u8) { is_constexpr = 0x01, is_mutable = 0x02, is_thread_local = 0x04, });
flags!(ScopeTraits(u8) { is_unnamed = 0x01, is_inline = 0x02, is_final = 0x10, });
flags!(FunctionTraits(u16) {
    is_constexpr = 0x0002,
    is_explicit = 0x0004,
    is_virtual = 0x0008,
    is_pure = 0x0020,
    is_hidden_friend = 0x0040,
    is_defaulted = 0x0080,
    is_deleted = 0x0100,
    is_constrained = 0x0200,
    is_consteval = 0x0400,
    is_final = 0x0800,
    has_explicit_object = 0x2000,
});

/// A declaration, with the fields that most sorts share.
pub(crate) struct Decl {
    pub(crate) name: NameIndex,
    pub(crate) line: LineIndex,
    /// The namespace or class that it is a member of. This is null in the global namespace.
    pub(crate) home: DeclIndex,
    pub(crate) specifiers: Specifiers,
    pub(crate) access: Access,
    pub(crate) kind: DeclKind,
}

pub(crate) enum DeclKind {
    Namespace {
        members: ScopeIndex,
        traits: ScopeTraits,
    },
    Class(Class),
    Enum(Enum),
    Enumerator {
        value: ExprIndex,
    },
    Variable {
        ty: TypeIndex,
        initializer: ExprIndex,
        traits: ObjectTraits,
    },
    /// `width` is null unless this is a bit-field.
    Field {
        ty: TypeIndex,
        width: ExprIndex,
        traits: ObjectTraits,
    },
    Parameter(Parameter),
    /// An alias template is an alias whose target is a [`Type::Forall`].
    Alias {
        target: TypeIndex,
    },
    /// `entity` is null if the template is declared but not defined. `basis` still tells its kind.
    Template {
        chart: ChartIndex,
        entity: DeclIndex,
        basis: Basis,
    },
    /// A member of a template that has no template parameters of its own.
    Temploid {
        entity: DeclIndex,
    },
    /// A partial, explicit or implicit specialization.
    Specialization {
        primary: DeclIndex,
        arguments: ExprIndex,
    },
    Concept {
        chart: ChartIndex,
        constraint: ExprIndex,
    },
    Function(Function),
    Destructor {
        noexcept: Noexcept,
        traits: FunctionTraits,
    },
    /// `target` is null where it depends on a template parameter. `path` then spells it.
    Using {
        target: DeclIndex,
        path: ExprIndex,
    },
    /// An overload set.
    Tuple(Vec<DeclIndex>),
    Reference(ReferenceId),
    /// A sort that declares no name of its own, such as a `static_assert` or a deduction guide.
    Other,
}

pub(crate) struct Class {
    /// `class`, `struct` or `union`.
    pub(crate) key: Basis,
    pub(crate) bases: TypeIndex,
    pub(crate) members: ScopeIndex,
    pub(crate) alignment: ExprIndex,
    /// The value of `#pragma pack`, or 0.
    pub(crate) packing: u16,
    pub(crate) traits: ScopeTraits,
}

pub(crate) struct Enum {
    pub(crate) is_scoped: bool,
    pub(crate) underlying: TypeIndex,
    first: u32,
    count: u32,
}

pub(crate) struct Function {
    pub(crate) role: FunctionRole,
    pub(crate) ty: TypeIndex,
    pub(crate) parameters: ChartIndex,
    pub(crate) traits: FunctionTraits,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FunctionRole {
    /// A function in a namespace, or a static member function.
    Free,
    Method,
    Constructor,
}

impl Decl {
    fn nameless(kind: DeclKind) -> Self {
        Self {
            name: NameIndex::default(),
            line: LineIndex::default(),
            home: DeclIndex::default(),
            specifiers: Specifiers::default(),
            access: Access::default(),
            kind,
        }
    }

    /// Fills in what a row starts with: a `TextOffset` for its name, and then its location.
    fn named_by_text(row: Row<'_>, kind: DeclKind) -> Self {
        Self { name: NameIndex::identifier(row.u32(0)), line: LineIndex(row.u32(4)), ..Self::nameless(kind) }
    }

    /// The same for a row whose name is a `NameIndex`.
    fn named_by_index(row: Row<'_>, kind: DeclKind) -> Self {
        Self { name: NameIndex(row.u32(0)), ..Self::named_by_text(row, kind) }
    }

    /// Adds the fields at these offsets. The access follows the specifiers in all but `decl.scope`.
    fn member(self, row: Row<'_>, home: usize, specifiers: usize) -> Self {
        Self {
            home: DeclIndex(row.u32(home)),
            specifiers: Specifiers(row.u8(specifiers)),
            access: Access::from_code(row.u8(specifiers + 1)),
            ..self
        }
    }
}

impl IfcFile {
    /// The global namespace. It is null in a module that only re-exports others.
    pub(crate) fn global_scope(&self) -> ScopeIndex {
        ScopeIndex(self.global_scope)
    }

    pub(crate) fn members(&self, scope: ScopeIndex) -> ReadResult<impl ExactSizeIterator<Item = DeclIndex>> {
        let (start, count) = match scope.0.checked_sub(1) {
            Some(index) => self.row(Table::ScopeDesc, index).map(|row| (row.u32(0), row.u32(4)))?,
            None => (0, 0),
        };
        Ok(self.rows(Table::ScopeMember, start, count)?.map(|row| DeclIndex(row.u32(0))))
    }

    /// Enumerators are members of no scope, even where their enum is unscoped.
    pub(crate) fn enumerators(&self, of: &Enum) -> ReadResult<Vec<DeclIndex>> {
        self.run(Table::DeclEnumerator, sort::ENUMERATOR, of.first, of.count)
    }

    /// The enum that an enumerator belongs to, or null, and how many rows had to be searched for it.
    pub(crate) fn enum_of(&self, enumerator: DeclIndex) -> ReadResult<(DeclIndex, usize)> {
        let holds =
            |row: Row<'_>| enumerator.row().checked_sub(row.u32(20)).is_some_and(|at| at < row.u32(24));
        Ok(match self.all_rows(Table::DeclEnum)?.position(holds) {
            Some(row) => (DeclIndex((row as u32) << 5 | sort::ENUM), row),
            None => (DeclIndex::default(), self.row_count(Table::DeclEnum) as usize),
        })
    }

    /// The indices of consecutive rows of one sort.
    pub(super) fn run(&self, table: Table, sort: u32, first: u32, count: u32) -> ReadResult<Vec<DeclIndex>> {
        let rows = self.rows(table, first, count)?;
        Ok(rows.zip(first..=u32::MAX).map(|(_, row)| DeclIndex(row << 5 | sort)).collect())
    }

    pub(crate) fn decl(&self, index: DeclIndex) -> ReadResult<Decl> {
        let row = |table| self.row(table, index.row());
        Ok(match index.sort() {
            sort::ENUMERATOR => {
                let row = row(Table::DeclEnumerator)?;
                Decl::named_by_text(row, DeclKind::Enumerator { value: ExprIndex(row.u32(16)) })
            }
            sort::VARIABLE => variable(row(Table::DeclVariable)?),
            sort::PARAMETER => parameter(row(Table::DeclParameter)?),
            sort::FIELD => field(row(Table::DeclField)?, ExprIndex::default()),
            sort::BITFIELD => row(Table::DeclBitfield).map(|row| field(row, ExprIndex(row.u32(20))))?,
            sort::SCOPE => self.scope(row(Table::DeclScope)?)?,
            sort::ENUM => self.enumeration(row(Table::DeclEnum)?)?,
            sort::ALIAS => {
                let row = row(Table::DeclAlias)?;
                Decl::named_by_text(row, DeclKind::Alias { target: TypeIndex(row.u32(20)) })
                    .member(row, 16, 24)
            }
            sort::TEMPLOID => {
                Decl::nameless(DeclKind::Temploid { entity: DeclIndex(row(Table::DeclTemploid)?.u32(0)) })
            }
            sort::TEMPLATE => self.template(row(Table::DeclTemplate)?)?,
            sort::PARTIAL_SPECIALIZATION => {
                self.specialization(row(Table::DeclPartialSpecialization)?.u32(36))?
            }
            sort::SPECIALIZATION => {
                // Versions up to 0.40 give this sort a table of another name.
                let is_old = self.row_count(Table::DeclExplicitSpecialization) > 0;
                let table =
                    if is_old { Table::DeclExplicitSpecialization } else { Table::DeclSpecialization };
                self.specialization(row(table)?.u32(0))?
            }
            sort::CONCEPT => {
                let row = row(Table::DeclConcept)?;
                let kind =
                    DeclKind::Concept { chart: ChartIndex(row.u32(20)), constraint: ExprIndex(row.u32(24)) };
                Decl::named_by_text(row, kind).member(row, 12, 28)
            }
            sort::FUNCTION => function(row(Table::DeclFunction)?, FunctionRole::Free),
            sort::METHOD => function(row(Table::DeclMethod)?, FunctionRole::Method),
            sort::CONSTRUCTOR => function(row(Table::DeclConstructor)?, FunctionRole::Constructor),
            sort::INHERITED_CONSTRUCTOR => {
                function(row(Table::DeclInheritedConstructor)?, FunctionRole::Constructor)
            }
            sort::DESTRUCTOR => {
                let row = row(Table::DeclDestructor)?;
                let kind = DeclKind::Destructor {
                    noexcept: self.noexcept(row, 16),
                    traits: FunctionTraits(row.u16(24)),
                };
                Decl::named_by_text(row, kind).member(row, 12, 26)
            }
            sort::REFERENCE => Decl::nameless(DeclKind::Reference(ReferenceId(index.row()))),
            sort::USING => {
                // The specification gives this name as a `NameIndex`, but MSVC writes a `TextOffset`.
                let row = row(Table::DeclUsing)?;
                let kind = DeclKind::Using { target: DeclIndex(row.u32(16)), path: ExprIndex(row.u32(20)) };
                Decl::named_by_text(row, kind).member(row, 12, 28)
            }
            sort::TUPLE => Decl::nameless(DeclKind::Tuple(self.heap(
                Table::HeapDecl,
                row(Table::DeclTuple)?,
                0,
                DeclIndex,
            )?)),
            sort::INTRINSIC => intrinsic(row(Table::DeclIntrinsic)?),
            _ => Decl::nameless(DeclKind::Other),
        })
    }

    /// The fundamental type by which a declaration says what it is, such as `namespace`.
    fn basis(&self, ty: u32) -> ReadResult<Basis> {
        Ok(match self.ty(TypeIndex(ty))? {
            Type::Fundamental(fundamental) => fundamental.basis,
            _ => Basis::Other,
        })
    }

    fn scope(&self, row: Row<'_>) -> ReadResult<Decl> {
        let members = ScopeIndex(row.u32(20));
        let traits = ScopeTraits(row.u8(35));
        let kind = match self.basis(row.u32(12))? {
            Basis::Namespace => DeclKind::Namespace { members, traits },
            key => DeclKind::Class(Class {
                key,
                bases: TypeIndex(row.u32(16)),
                members,
                alignment: ExprIndex(row.u32(28)),
                packing: row.u16(32),
                traits,
            }),
        };
        Ok(Decl {
            access: Access::from_code(row.u8(36)),
            ..Decl::named_by_index(row, kind).member(row, 24, 34)
        })
    }

    fn enumeration(&self, row: Row<'_>) -> ReadResult<Decl> {
        let kind = DeclKind::Enum(Enum {
            is_scoped: matches!(self.basis(row.u32(12))?, Basis::Class | Basis::Struct),
            underlying: TypeIndex(row.u32(16)),
            first: row.u32(20),
            count: row.u32(24),
        });
        Ok(Decl::named_by_text(row, kind).member(row, 28, 36))
    }

    fn template(&self, row: Row<'_>) -> ReadResult<Decl> {
        let kind = DeclKind::Template {
            chart: ChartIndex(row.u32(16)),
            entity: DeclIndex(row.u32(20)),
            basis: self.basis(row.u32(36))?,
        };
        Ok(Decl::named_by_index(row, kind).member(row, 12, 40))
    }

    /// A specialization's own name is mangled, so it is known by its row of `form.spec` instead.
    fn specialization(&self, form: u32) -> ReadResult<Decl> {
        let row = self.row(Table::FormSpec, form)?;
        let kind =
            DeclKind::Specialization { primary: DeclIndex(row.u32(0)), arguments: ExprIndex(row.u32(4)) };
        Ok(Decl::nameless(kind))
    }

    /// Each function that has a trailing requires-clause, with that clause.
    pub(crate) fn requires_clauses(&self) -> ReadResult<impl Iterator<Item = (DeclIndex, SyntaxIndex)>> {
        Ok(self.all_rows(Table::TraitRequires)?.map(|row| (DeclIndex(row.u32(0)), SyntaxIndex(row.u32(4)))))
    }
}

fn variable(row: Row<'_>) -> Decl {
    let kind = DeclKind::Variable {
        ty: TypeIndex(row.u32(12)),
        initializer: ExprIndex(row.u32(20)),
        traits: ObjectTraits(row.u8(28)),
    };
    Decl::named_by_index(row, kind).member(row, 16, 29)
}

fn parameter(row: Row<'_>) -> Decl {
    let parameter =
        Parameter { ty: TypeIndex(row.u32(12)), constraint: ExprIndex(row.u32(16)), default: row.u32(20) };
    Decl::named_by_text(row, DeclKind::Parameter(parameter))
}

fn field(row: Row<'_>, width: ExprIndex) -> Decl {
    let kind = DeclKind::Field { ty: TypeIndex(row.u32(12)), width, traits: ObjectTraits(row.u8(28)) };
    Decl::named_by_text(row, kind).member(row, 16, 29)
}

fn function(row: Row<'_>, role: FunctionRole) -> Decl {
    let kind = DeclKind::Function(Function {
        role,
        ty: TypeIndex(row.u32(12)),
        parameters: ChartIndex(row.u32(20)),
        traits: FunctionTraits(row.u16(24)),
    });
    let named = if role == FunctionRole::Constructor { Decl::named_by_text } else { Decl::named_by_index };
    named(row, kind).member(row, 16, 26)
}

/// An intrinsic is a function that the compiler knows, such as `memcpy`.
fn intrinsic(row: Row<'_>) -> Decl {
    let kind = DeclKind::Function(Function {
        role: FunctionRole::Free,
        ty: TypeIndex(row.u32(12)),
        parameters: ChartIndex::default(),
        traits: FunctionTraits::default(),
    });
    Decl::named_by_text(row, kind).member(row, 16, 20)
}
