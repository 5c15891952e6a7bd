//! Walks the namespaces of an IFC, and tells which of their members are exported.
//!
//! The walk is the only way to find the exports. The tables of declarations also hold what was kept
//! from the global module fragment, with nothing to mark it but its absence from the namespaces.

use std::borrow::Cow;
use std::cell::RefCell;
use std::sync::Arc;

use super::budget::Budget;
use super::{ExportKind, is_same_file, qualify};
use crate::bmi::ifc::IfcFile;
use crate::bmi::ifc::decl::{Decl, DeclIndex, DeclKind, FunctionRole, ScopeIndex};
use crate::bmi::ifc::name::{FileIndex, LineIndex, Name, NameIndex};
use crate::bmi::ifc::types::Basis;
use crate::bmi::{ReadResult, corrupt};
use crate::util::{Map, Set};

#[derive(Debug, Default)]
pub(super) struct Namespace {
    /// The qualified name, such as `lib::v2::io`. The global namespace has an empty one.
    pub(super) name: Arc<str>,
    /// The same without inline namespaces, such as `lib::io`, which is how users write it.
    pub(super) short_name: String,
}

/// A declaration at namespace scope.
pub(super) struct Member<'a> {
    pub(super) namespace: &'a Namespace,
    pub(super) index: DeclIndex,
    pub(super) decl: &'a Decl,
    pub(super) name: Cow<'a, str>,
    pub(super) kind: ExportKind,
    pub(super) is_exported: bool,
}

type Visitor<'a> = dyn FnMut(Member<'_>) -> ReadResult<()> + 'a;

/// Calls `visitor` for each named declaration in each namespace, and for the enumerators of each
/// unscoped enum there. Specializations and the contents of unnamed namespaces are passed over.
pub(super) fn visit(file: &IfcFile, budget: &Budget, visitor: &mut Visitor<'_>) -> ReadResult<()> {
    Walk { file, budget, visitor, seen: Set::default() }.namespace(file.global_scope(), &Namespace::default())
}

struct Walk<'a, 'v> {
    file: &'a IfcFile,
    budget: &'a Budget,
    visitor: &'a mut Visitor<'v>,
    seen: Set<ScopeIndex>,
}

impl Walk<'_, '_> {
    fn namespace(&mut self, scope: ScopeIndex, namespace: &Namespace) -> ReadResult<()> {
        // A namespace that is reopened is still stored once.
        if !scope.is_null() && !self.seen.insert(scope) {
            return corrupt("a namespace contains itself, or is listed twice");
        }

        let file = self.file;
        for index in file.members(scope)? {
            let decl = file.decl(index)?;
            let is_exported = !decl.specifiers.is_non_exported();
            match &decl.kind {
                DeclKind::Namespace { traits, .. } if traits.is_unnamed() => self.budget.spend(0)?,
                DeclKind::Namespace { members, traits } => {
                    let inner = self.enter(namespace, decl.name, traits.is_inline())?;
                    let budget = self.budget;
                    budget.nested(|| self.namespace(*members, &inner))?;
                }
                DeclKind::Enum(enumeration) if !enumeration.is_scoped => {
                    self.member(namespace, index, &decl, is_exported)?;
                    for enumerator in file.enumerators(enumeration)? {
                        self.member(namespace, enumerator, &file.decl(enumerator)?, is_exported)?;
                    }
                }
                _ => self.member(namespace, index, &decl, is_exported)?,
            }
        }
        Ok(())
    }

    fn enter(&self, outer: &Namespace, name: NameIndex, is_inline: bool) -> ReadResult<Namespace> {
        let name = plain_name(self.file, self.budget, name)?;
        self.budget.keep(outer.name.len() + name.len())?;

        let short_name = if is_inline { outer.short_name.clone() } else { qualify(&outer.short_name, &name) };
        Ok(Namespace { name: qualify(&outer.name, &name).into(), short_name })
    }

    fn member(
        &mut self,
        namespace: &Namespace,
        index: DeclIndex,
        decl: &Decl,
        is_exported: bool,
    ) -> ReadResult<()> {
        if let DeclKind::Tuple(overloads) = &decl.kind {
            self.budget.spend(overloads.len() * size_of::<DeclIndex>())?;
        }
        let name = plain_name(self.file, self.budget, decl.name)?;
        match kind_of(self.file, decl, &name)? {
            Some(kind) if !is_generated(&name) => {
                (self.visitor)(Member { namespace, index, decl, name, kind, is_exported })
            }
            _ => Ok(()),
        }
    }
}

/// A name that needs no type to be spelled. That leaves out conversion functions, which are members
/// of classes: their name comes back as `operator` alone.
pub(super) fn plain_name<'a>(
    file: &'a IfcFile,
    budget: &Budget,
    index: NameIndex,
) -> ReadResult<Cow<'a, str>> {
    let name = match file.name(index)? {
        // A using-declaration names an operator by its symbol alone.
        Name::Identifier(text) if is_operator_symbol(&text) => operator_name(&text).into(),
        Name::Identifier(text) => text,
        Name::Operator(symbol) => operator_name(&symbol).into(),
        Name::Conversion(_) => "operator".into(),
        Name::Template(_) | Name::Specialization(..) | Name::Other => "".into(),
    };
    budget.spend(name.len())?;
    Ok(name)
}

fn is_operator_symbol(text: &str) -> bool {
    match text.as_bytes() {
        // `<unnamed-tag>` and `<lambda_1>` are made-up names.
        [b'<', second, ..] => matches!(second, b'<' | b'='),
        [first, ..] if b"+-*/%^&|~!=<>([,\"".contains(first) => true,
        _ => matches!(text, "new" | "new[]" | "delete" | "delete[]" | "co_await"),
    }
}

pub(super) fn operator_name(symbol: &str) -> String {
    let space = if symbol.starts_with(char::is_alphabetic) { " " } else { "" };
    format!("operator{space}{symbol}")
}

/// Whether the compiler made a name up, as it does for `<unnamed-tag>` and for a table of virtual functions.
pub(super) fn is_generated(name: &str) -> bool {
    matches!(name.as_bytes(), [] | [b'<' | b'?', ..] | [b'$', b'S', b'0'..=b'9', ..])
}

/// What a declaration called `name` is listed as, or `None` if it is not listed.
pub(super) fn kind_of(file: &IfcFile, decl: &Decl, name: &str) -> ReadResult<Option<ExportKind>> {
    let class_kind = |key| match key {
        Basis::Class => Some(ExportKind::Class),
        Basis::Struct => Some(ExportKind::Struct),
        Basis::Union => Some(ExportKind::Union),
        _ => None,
    };
    let is_operator = || {
        let rest = name.strip_prefix("operator");
        rest.is_some_and(|rest| !rest.starts_with(|next: char| next.is_alphanumeric() || next == '_'))
    };

    Ok(match &decl.kind {
        DeclKind::Class(class) => class_kind(class.key),
        DeclKind::Enum(_) => Some(ExportKind::Enum),
        DeclKind::Enumerator { .. } => Some(ExportKind::Enumerator),
        DeclKind::Variable { .. } => Some(ExportKind::Variable),
        DeclKind::Field { .. } => Some(ExportKind::Field),
        DeclKind::Alias { .. } => Some(ExportKind::Alias),
        DeclKind::Concept { .. } => Some(ExportKind::Concept),
        DeclKind::Using { .. } => Some(ExportKind::Using),
        DeclKind::Destructor { .. } => Some(ExportKind::Destructor),
        DeclKind::Function(function) if function.role == FunctionRole::Constructor => {
            Some(ExportKind::Constructor)
        }
        DeclKind::Function(_) if is_operator() => Some(ExportKind::Operator),
        DeclKind::Function(_) => Some(ExportKind::Function),
        DeclKind::Template { basis, .. } if class_kind(*basis).is_some() => class_kind(*basis),
        DeclKind::Template { entity, .. } => match file.decl(*entity)? {
            entity @ Decl {
                kind: DeclKind::Function(_) | DeclKind::Variable { .. } | DeclKind::Alias { .. },
                ..
            } => kind_of(file, &entity, name)?,
            _ => None,
        },
        _ => None,
    })
}

/// The source files that an IFC's declarations come from.
pub(super) struct SourceFiles<'a> {
    file: &'a IfcFile,
    budget: &'a Budget,
    /// The one file whose declarations are wanted, if not all are.
    only: Option<&'a str>,
    known: RefCell<Map<FileIndex, SourceFile>>,
}

struct SourceFile {
    path: Arc<str>,
    is_built_in: bool,
    is_admitted: bool,
}

impl<'a> SourceFiles<'a> {
    pub(super) fn new(file: &'a IfcFile, budget: &'a Budget, only: Option<&'a str>) -> Self {
        Self { file, budget, only, known: RefCell::default() }
    }

    pub(super) fn admits(&self, line: LineIndex) -> ReadResult<bool> {
        // The predefined `size_t` and `operator new` are placed at line 0 of every header unit.
        self.with(line, |file, line| file.is_admitted && (line > 0 || self.only.is_none()))
    }

    pub(super) fn is_built_in(&self, line: LineIndex) -> ReadResult<bool> {
        self.with(line, |file, line| file.is_built_in || line == 0)
    }

    pub(super) fn location(&self, line: LineIndex) -> ReadResult<(Arc<str>, u32)> {
        self.with(line, |file, line| (file.path.clone(), line))
    }

    fn with<T>(&self, line: LineIndex, look: impl FnOnce(&SourceFile, u32) -> T) -> ReadResult<T> {
        let (index, line) = self.file.line(line)?;
        if let Some(known) = self.known.borrow().get(&index) {
            return Ok(look(known, line));
        }

        // MSVC gives its built-in declarations a file such as "predefined C++ types (compiler internal)".
        let path = self.file.path(index)?;
        self.budget.keep(path.len())?;
        let is_built_in = path.ends_with("(compiler internal)");
        let is_admitted = !is_built_in && self.only.is_none_or(|only| is_same_file(only, &path));

        let file = SourceFile { path: path.into(), is_built_in, is_admitted };
        Ok(look(self.known.borrow_mut().entry(index).or_insert(file), line))
    }
}
