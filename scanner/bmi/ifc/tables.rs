//! The partitions of an IFC that describe declarations, each read from disk when it is first used.
//!
//! The specification calls them partitions. They are called tables here, to keep them apart from
//! the partitions of a module.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock};

use memchr::{memchr, memmem};

use super::layout::Layout;
use crate::bmi::reader::{FileReader, ReadError, ReadResult, corrupt};
use crate::util::{lock, u32_at, u64_at};

/// Files before this version lay their declarations out with other sizes.
const OLDEST_MINOR: u8 = 33;

/// Defines [`Table`] from each table's name in the file, and the least size that its rows may have.
macro_rules! tables {
    ($($variant:ident $name:literal $size:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(super) enum Table { $($variant,)* }

        impl Table {
            const ALL: &[Self] = &[$(Self::$variant,)*];

            fn named(name: &[u8]) -> Option<Self> {
                match str::from_utf8(name).ok()? {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            fn least_row_size(self) -> u32 {
                match self { $(Self::$variant => $size,)* }
            }
        }
    };
}

tables! {
    ScopeDesc "scope.desc" 8,
    ScopeMember "scope.member" 4,
    SrcLine "src.line" 8,
    SrcSentence "src.sentence" 8,
    SrcWord "src.word" 15,
    FormSpec "form.spec" 8,
    TraitRequires "trait.requires" 8,
    FileHash ".msvc.trait.file-hash" 37,
    ChartUnilevel "chart.unilevel" 8,
    ChartMultilevel "chart.multilevel" 8,
    ConstI64 "const.i64" 8,
    ConstF64 "const.f64" 8,
    ConstStr "const.str" 8,

    HeapChart "heap.chart" 4,
    HeapDecl "heap.decl" 4,
    HeapExpr "heap.expr" 4,
    HeapPp "heap.pp" 4,
    HeapSyntax "heap.syn" 4,
    HeapType "heap.type" 4,

    NameOperator "name.operator" 4,
    NameConversion "name.conversion" 4,
    NameLiteral "name.literal" 4,
    NameTemplate "name.template" 4,
    NameSpecialization "name.specialization" 8,
    NameSourceFile "name.source-file" 4,

    DeclEnumerator "decl.enumerator" 20,
    DeclVariable "decl.variable" 31,
    DeclParameter "decl.parameter" 33,
    DeclField "decl.field" 31,
    DeclBitfield "decl.bitfield" 31,
    DeclScope "decl.scope" 37,
    DeclEnum "decl.enum" 38,
    DeclAlias "decl.alias" 26,
    DeclTemploid "decl.temploid" 4,
    DeclTemplate "decl.template" 42,
    DeclPartialSpecialization "decl.partial-specialization" 42,
    DeclSpecialization "decl.specialization" 8,
    DeclExplicitSpecialization "decl.explicit-specialization" 8,
    DeclDefaultArg "decl.default-arg" 20,
    DeclConcept "decl.concept" 30,
    DeclFunction "decl.function" 28,
    DeclMethod "decl.method" 28,
    DeclConstructor "decl.constructor" 28,
    DeclInheritedConstructor "decl.inherited-constructor" 28,
    DeclDestructor "decl.destructor" 28,
    DeclReference "decl.reference" 12,
    DeclUsing "decl.using-declaration" 30,
    DeclTuple "decl.tuple" 8,
    DeclIntrinsic "decl.intrinsic" 22,

    TypeFundamental "type.fundamental" 3,
    TypeDesignated "type.designated" 4,
    TypeTor "type.tor" 13,
    TypeSyntactic "type.syntactic" 4,
    TypeExpansion "type.expansion" 4,
    TypePointer "type.pointer" 4,
    TypePointerToMember "type.pointer-to-member" 8,
    TypeLvalueReference "type.lvalue-reference" 4,
    TypeRvalueReference "type.rvalue-reference" 4,
    TypeFunction "type.function" 18,
    TypeMethod "type.nonstatic-member-function" 22,
    TypeArray "type.array" 8,
    TypeTypename "type.typename" 4,
    TypeQualified "type.qualified" 5,
    TypeBase "type.base" 6,
    TypeDecltype "type.decltype" 4,
    TypePlaceholder "type.placeholder" 12,
    TypeTuple "type.tuple" 8,
    TypeForall "type.forall" 8,
    TypeUnaligned "type.unaligned" 4,
    TypeSyntaxTree "type.syntax-tree" 4,

    ExprLiteral "expr.literal" 16,
    ExprType "expr.type" 16,
    ExprDecl "expr.decl" 16,
    ExprUnresolved "expr.unresolved" 16,
    ExprTemplateId "expr.template-id" 20,
    ExprUnqualifiedId "expr.unqualified-id" 20,
    ExprSimpleIdentifier "expr.simple-identifier" 16,
    ExprQualifiedName "expr.qualified-name" 24,
    ExprPath "expr.path" 20,
    ExprRead "expr.read" 16,
    ExprMonad "expr.monad" 20,
    ExprDyad "expr.dyad" 24,
    ExprTriad "expr.triad" 28,
    ExprString "expr.strings" 16,
    ExprCall "expr.call" 20,
    ExprInitializerList "expr.initializer-list" 16,
    ExprCast "expr.cast" 22,
    ExprList "expr.expression-list" 21,
    ExprSizeofType "expr.sizeof-type" 16,
    ExprAlignof "expr.alignof" 16,
    ExprSyntaxTree "expr.syntax-tree" 4,
    ExprInitializer "expr.initializer" 16,
    ExprRequires "expr.requires" 20,
    ExprProductTypeValue "expr.product-type-value" 24,
    ExprSubobjectValue "expr.class-subobject-value" 4,
    ExprArrayValue "expr.array-value" 16,
    ExprExpansion "expr.expansion" 16,
    ExprTuple "expr.tuple" 20,
    ExprTemplateReference "expr.template-reference" 28,
    ExprTypeTrait "expr.type-trait" 18,
    ExprPackedArguments "expr.packed-template-arguments" 16,
    ExprTokens "expr.tokens" 16,

    SyntaxSimpleTypeSpecifier "syntax.simple-type-specifier" 8,
    SyntaxDecltypeSpecifier "syntax.decltype-specifier" 4,
    SyntaxTypeSpecifierSeq "syntax.type-specifier-seq" 17,
    SyntaxDeclSpecifierSeq "syntax.decl-specifier-seq" 29,
    SyntaxTypeId "syntax.type-id" 8,
    SyntaxDeclarator "syntax.declarator" 32,
    SyntaxPointerDeclarator "syntax.pointer-declarator" 18,
    SyntaxArrayDeclarator "syntax.array-declarator" 4,
    SyntaxFunctionDeclarator "syntax.function-declarator" 4,
    SyntaxArrayOrFunction "syntax.array-or-function-declarator" 8,
    SyntaxParameterDeclarator "syntax.parameter-declarator" 8,
    SyntaxExpression "syntax.expression" 4,
    SyntaxRequiresClause "syntax.requires-clause" 4,
    SyntaxSimpleRequirement "syntax.simple-requirement" 4,
    SyntaxTypeRequirement "syntax.type-requirement" 4,
    SyntaxCompoundRequirement "syntax.compound-requirement" 32,
    SyntaxNestedRequirement "syntax.nested-requirement" 4,
    SyntaxRequirementBody "syntax.requirement-body" 4,
    SyntaxTypeArgument "syntax.type-template-argument" 12,
    SyntaxNonTypeArgument "syntax.non-type-template-argument" 12,
    SyntaxArgumentList "syntax.template-argument-list" 4,
    SyntaxTemplateId "syntax.template-id" 12,
    SyntaxArrayIndex "syntax.array-index" 8,
    SyntaxTypeTrait "syntax.type-trait-intrinsic" 14,
    SyntaxTuple "syntax.tuple" 8,
    SyntaxUnaryFold "syntax.unary-fold-expression" 10,
    SyntaxBinaryFold "syntax.binary-fold-expression" 14,

    MacroObjectLike "macro.object-like" 16,
    MacroFunctionLike "macro.function-like" 24,
    PpIdentifier "pp.ident" 12,
    PpNumber "pp.num" 12,
    PpCharacter "pp.char" 12,
    PpString "pp.string" 12,
    PpOperator "pp.op" 12,
    PpKeyword "pp.key" 12,
    PpParameter "pp.param" 12,
    PpStringize "pp.to-string" 12,
    PpCatenate "pp.catenate" 16,
    PpPragma "pp.pragma" 12,
    PpHeader "pp.header" 12,
    PpParenthesized "pp.paren" 12,
    PpTuple "pp.tuple" 8,
    PpJunk "pp.junk" 12,
}

/// Defines an abstract reference: a number whose low `$bits` give a sort, and whose other bits
/// give a row in that sort's table. Zero refers to nothing.
macro_rules! abstract_reference {
    ($(#[$comment:meta])* $name:ident, $bits:literal) => {
        $(#[$comment])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
        pub(crate) struct $name(pub(super) u32);

        impl $name {
            pub(crate) fn is_null(self) -> bool {
                self.0 == 0
            }

            pub(super) fn sort(self) -> u32 {
                self.0 & ((1 << $bits) - 1)
            }

            pub(super) fn row(self) -> u32 {
                self.0 >> $bits
            }
        }
    };
}
pub(super) use abstract_reference;

/// One row of a table. It is at least as long as the table's least size.
#[derive(Clone, Copy)]
pub(super) struct Row<'a>(pub(super) &'a [u8]);

impl Row<'_> {
    pub(super) fn u8(self, offset: usize) -> u8 {
        self.0.get(offset).copied().unwrap_or(0)
    }

    /// Narrow fields are read at their own width, because old versions leave rubbish in padding.
    pub(super) fn u16(self, offset: usize) -> u16 {
        u16::from_le_bytes([self.u8(offset), self.u8(offset + 1)])
    }

    pub(super) fn u32(self, offset: usize) -> u32 {
        u32_at(self.0, offset)
    }

    pub(super) fn u64(self, offset: usize) -> u64 {
        u64_at(self.0, offset)
    }
}

/// Where a table lies in the file, and its bytes once they have been read.
#[derive(Default)]
struct Extent {
    offset: u64,
    rows: u32,
    row_size: u32,
    bytes: OnceLock<Vec<u8>>,
}

/// An open IFC, from which declarations, types, expressions and macros are decoded by index.
pub(crate) struct IfcFile {
    /// This is `None` once every table has been read.
    reader: Option<Mutex<FileReader>>,
    strings: Vec<u8>,
    extents: Vec<Extent>,
    size: u64,
    pub(super) minor_version: u8,
    pub(super) global_scope: u32,
}

impl IfcFile {
    /// Opens the IFC that takes `size` bytes from `start`, and reads its string table.
    pub(super) fn open(reader: FileReader, start: u64, size: u64) -> ReadResult<Self> {
        let layout = Layout::read(reader.whole().part(start, size, "the IFC")?)?;
        let minor_version = layout.header.minor_version;
        if minor_version < OLDEST_MINOR {
            return Err(ReadError::Unsupported(format!(
                "it has IFC version {}; modscan reads declarations from version 0.{OLDEST_MINOR} on",
                layout.header.version()
            )));
        }

        let strings = layout.strings.bytes()?.into_owned();
        let mut extents: Vec<Extent> = Table::ALL.iter().map(|_| Extent::default()).collect();
        for summary in layout.summaries().filter(|summary| summary.cardinality > 0) {
            // No table's name is longer than this, and a damaged one may have no end.
            let name = strings.get(summary.name as usize..).unwrap_or_default();
            let name = &name[..name.iter().take(64).position(|&byte| byte == 0).unwrap_or(0)];
            let Some(table) = Table::named(name) else {
                continue;
            };
            let (rows, row_size) = (summary.cardinality, summary.entry_size);
            let size = u64::from(rows) * u64::from(row_size);
            let region = layout.file.part(summary.offset.into(), size, table.name())?;
            if row_size < table.least_row_size() {
                let (name, offset) = (table.name(), region.start());
                return corrupt(format!("{name} at offset {offset} has entries of only {row_size} bytes"));
            }
            extents[table as usize] = Extent { offset: region.start(), rows, row_size, ..Extent::default() };
        }

        let global_scope = layout.header.global_scope;
        Ok(Self { reader: Some(Mutex::new(reader)), strings, extents, size, minor_version, global_scope })
    }

    /// Reads every table and closes the file, so that many can be kept without a descriptor each.
    pub(crate) fn into_memory(mut self) -> ReadResult<Self> {
        for &table in Table::ALL {
            self.bytes(table)?;
        }
        self.reader = None;
        Ok(self)
    }

    /// The size of the IFC in bytes.
    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    /// Whether `text` is part of any string in the file. If it is not, no name here contains it.
    pub(crate) fn mentions(&self, text: &str) -> bool {
        memmem::find(&self.strings, text.as_bytes()).is_some()
    }

    fn bytes(&self, table: Table) -> ReadResult<&[u8]> {
        let extent = &self.extents[table as usize];
        if let Some(bytes) = extent.bytes.get() {
            return Ok(bytes);
        }

        let size = u64::from(extent.rows) * u64::from(extent.row_size);
        let bytes = match &self.reader {
            Some(reader) => {
                lock(reader).whole().part(extent.offset, size, table.name())?.bytes()?.into_owned()
            }
            None => Vec::new(),
        };
        Ok(extent.bytes.get_or_init(|| bytes))
    }

    pub(super) fn row_count(&self, table: Table) -> u32 {
        self.extents[table as usize].rows
    }

    pub(super) fn row(&self, table: Table, index: u32) -> ReadResult<Row<'_>> {
        let size = self.extents[table as usize].row_size as usize;
        Ok(Row(&self.slice(table, index, 1)?[..size]))
    }

    /// The rows from `start`, of which there are `count`.
    pub(super) fn rows(
        &self,
        table: Table,
        start: u32,
        count: u32,
    ) -> ReadResult<impl ExactSizeIterator<Item = Row<'_>> + use<'_>> {
        let size = self.extents[table as usize].row_size.max(1) as usize;
        let bytes = if count == 0 { &[] } else { self.slice(table, start, count)? };
        Ok(bytes.chunks_exact(size).map(Row))
    }

    pub(super) fn all_rows(
        &self,
        table: Table,
    ) -> ReadResult<impl ExactSizeIterator<Item = Row<'_>> + use<'_>> {
        self.rows(table, 0, self.row_count(table))
    }

    fn slice(&self, table: Table, start: u32, count: u32) -> ReadResult<&[u8]> {
        let extent = &self.extents[table as usize];
        let end = u64::from(start) + u64::from(count);
        if end > u64::from(extent.rows) {
            let (row, name, rows) = (end - 1, table.name(), extent.rows);
            return corrupt(format!("it refers to row {row} of {name}, which has {rows}"));
        }

        let size = extent.row_size as usize;
        Ok(&self.bytes(table)?[start as usize * size..end as usize * size])
    }

    /// The abstract references in a heap, given a row that has their start and count at `offset`.
    pub(super) fn heap<T>(
        &self,
        heap: Table,
        row: Row<'_>,
        offset: usize,
        index: fn(u32) -> T,
    ) -> ReadResult<Vec<T>> {
        Ok(self.rows(heap, row.u32(offset), row.u32(offset + 4))?.map(|row| index(row.u32(0))).collect())
    }

    /// The string at a `TextOffset`. Offset 0 stands for the empty string.
    pub(super) fn text(&self, offset: u32) -> ReadResult<Cow<'_, str>> {
        if offset == 0 {
            return Ok("".into());
        }

        let rest = self.strings.get(offset as usize..).unwrap_or_default();
        let Some(end) = memchr(0, rest) else {
            return corrupt(format!("a string at {offset} runs past the end of the string table"));
        };
        // The lossy conversion is several times slower than the check, even on valid text.
        let bytes = &rest[..end];
        Ok(str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from))
    }

    /// Bytes of the string table that may hold zeros, as a string literal does.
    pub(super) fn raw_text(&self, offset: u32, length: u32) -> ReadResult<&[u8]> {
        match self.strings.get(offset as usize..).and_then(|rest| rest.get(..length as usize)) {
            Some(bytes) => Ok(bytes),
            None => corrupt(format!("a literal at {offset} runs past the end of the string table")),
        }
    }
}
