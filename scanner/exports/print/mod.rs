//! Spells the parts of a declaration as C++.
//!
//! Nothing is guessed. A name from a unit that is not at hand is spelled `?`, and a construct that is
//! not decoded is spelled `…`. Both are called placeholders.

mod expr;
mod macros;
mod standard;
mod syntax;
mod templates;
mod types;

use std::cell::{Cell, RefCell};

pub(super) use self::templates::TemplateHead;
use super::budget::Budget;
use super::references::References;
use super::scope::{is_generated, operator_name, plain_name};
use crate::bmi::ReadResult;
use crate::bmi::ifc::IfcFile;
use crate::bmi::ifc::decl::{Decl, DeclIndex, DeclKind};
use crate::bmi::ifc::expr::ExprIndex;
use crate::bmi::ifc::name::{Name, NameIndex};
use crate::bmi::ifc::reference::ReferenceId;

pub(super) struct Printer<'a> {
    file: &'a IfcFile,
    references: &'a References<'a>,
    budget: &'a Budget,
    /// Leave out a parameter's `const`, which makes no difference to callers, and say whose each `?` is.
    for_comparison: bool,
    placeholders: Cell<u32>,
    /// The template parameters that stand for `auto` in the function being spelled, each with its
    /// spelling, such as `std::integral auto`.
    invented_parameters: RefCell<Vec<(String, String)>>,
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        file: &'a IfcFile,
        references: &'a References<'a>,
        budget: &'a Budget,
        for_comparison: bool,
    ) -> Self {
        Self {
            file,
            references,
            budget,
            for_comparison,
            placeholders: Cell::new(0),
            invented_parameters: RefCell::default(),
        }
    }

    /// How many placeholders have been spelled so far.
    pub(super) fn placeholders(&self) -> u32 {
        self.placeholders.get()
    }

    /// Spells something that is no part of the signature, so that its placeholders are not counted.
    pub(super) fn aside<T>(&self, spell: impl FnOnce() -> ReadResult<T>) -> ReadResult<T> {
        let before = self.placeholders();
        let result = spell();
        self.placeholders.set(before);
        result
    }

    /// Spells something that is better left out than shown with a placeholder.
    pub(super) fn if_complete(
        &self,
        spell: impl FnOnce() -> ReadResult<String>,
    ) -> ReadResult<Option<String>> {
        let before = self.placeholders();
        self.aside(|| spell().map(|text| (self.placeholders() == before).then_some(text)))
    }

    fn placeholder(&self, text: String) -> String {
        self.placeholders.set(self.placeholders().saturating_add(1));
        text
    }

    fn unknown(&self) -> String {
        self.placeholder("…".to_owned())
    }

    /// Spells a part of something. Every recursion passes through here or through the budget itself.
    fn nested(&self, spell: impl FnOnce() -> ReadResult<String>) -> ReadResult<String> {
        let text = self.budget.nested(spell)?;
        self.budget.spend(text.len())?;
        Ok(text)
    }

    pub(super) fn name(&self, index: NameIndex) -> ReadResult<String> {
        self.nested(|| {
            Ok(match self.file.name(index)? {
                Name::Identifier(_) => plain_name(self.file, self.budget, index)?.into_owned(),
                Name::Operator(symbol) => operator_name(&symbol),
                Name::Conversion(target) => format!("operator {}", self.ty(target)?),
                Name::Template(name) => format!("template {}", self.name(name)?),
                Name::Specialization(name, arguments) => {
                    format!("{}<{}>", self.name(name)?, self.list(arguments)?.join(", "))
                }
                Name::Other => String::new(),
            })
        })
    }

    /// A declaration's name with all its namespaces and classes, such as `geo::Shape::Kind`.
    pub(super) fn qualified_name(&self, index: DeclIndex) -> ReadResult<String> {
        self.nested(|| {
            let decl = self.file.decl(index)?;
            match &decl.kind {
                DeclKind::Reference(id) => self.foreign_name(*id),
                DeclKind::Enumerator { .. } => Ok(self.enumerator_qualifier(index)? + &self.own_name(&decl)?),
                DeclKind::Specialization { primary, arguments } => {
                    Ok(standard::template_id(self.qualified_name(*primary)?, self.list(*arguments)?))
                }
                DeclKind::Temploid { entity } => self.qualified_name(*entity),
                DeclKind::Tuple(overloads) => {
                    self.budget.spend(overloads.len() * size_of::<DeclIndex>())?;
                    overloads.first().map_or_else(|| Ok(self.unknown()), |&first| self.qualified_name(first))
                }
                DeclKind::Parameter(_) => self.parameter_name(&decl),
                DeclKind::Other => Ok(self.unknown()),
                _ => Ok(self.qualifier(decl.home)? + &self.own_name(&decl)?),
            }
        })
    }

    fn foreign_name(&self, id: ReferenceId) -> ReadResult<String> {
        Ok(match self.references.name(self.file, self.budget, id)? {
            // The provider's own references are not followed, and may be part of the name.
            Ok(name) if name.contains(['?', '…']) => self.placeholder(name.to_owned()),
            Ok(name) => name.to_owned(),
            // A comparison can at least tell when a type comes from another unit than before.
            Err(unit) if self.for_comparison => self.placeholder(format!("?{{{unit}}}")),
            Err(_) => self.placeholder("?".to_owned()),
        })
    }

    /// The enum for a scoped enumerator, and else the scope that the enum is in.
    fn enumerator_qualifier(&self, enumerator: DeclIndex) -> ReadResult<String> {
        let (index, rows_searched) = self.file.enum_of(enumerator)?;
        self.budget.spend(rows_searched)?;
        match self.file.decl(index)? {
            Decl { kind: DeclKind::Enum(found), .. } if found.is_scoped => self.qualifier(index),
            decl => self.qualifier(decl.home),
        }
    }

    /// What precedes the name of a member of `home`. A local class has no qualifier.
    fn qualifier(&self, home: DeclIndex) -> ReadResult<String> {
        match self.file.decl(home)?.kind {
            DeclKind::Other | DeclKind::Function(_) | DeclKind::Destructor { .. } => Ok(String::new()),
            _ => Ok(self.qualified_name(home)? + "::"),
        }
    }

    /// A declaration's unqualified name. Names that the compiler made up can differ from build to
    /// build, so a fixed description takes their place.
    fn own_name(&self, decl: &Decl) -> ReadResult<String> {
        let name = self.name(decl.name)?;
        if !is_generated(&name) {
            return Ok(name);
        }

        // `?$vector@…` is the class that the template `vector` declares.
        let template = name.strip_prefix("?$").and_then(|rest| rest.split('@').next());
        Ok(match (template, &decl.kind) {
            (Some(template), _) => template.to_owned(),
            (None, DeclKind::Namespace { .. }) => "(unnamed namespace)".to_owned(),
            (None, DeclKind::Enum(_)) => "(unnamed enum)".to_owned(),
            (None, _) if name.starts_with("<lambda") => "(lambda)".to_owned(),
            (None, _) => "(unnamed)".to_owned(),
        })
    }

    /// What follows `using` in a using-declaration of `name`.
    pub(super) fn using_target(&self, name: &str, target: DeclIndex, path: ExprIndex) -> ReadResult<String> {
        if target.is_null() {
            let scope = self.path_scope(path)?;
            return Ok(format!("{}::{name}", if scope.is_empty() { self.unknown() } else { scope }));
        }

        // The last name is known even if the target's provider is not.
        let qualified = self.qualified_name(target)?;
        if qualified.starts_with('?') && !qualified.contains("::") {
            return Ok(format!("{qualified}::{name}"));
        }
        Ok(match qualified.strip_suffix("::{ctor}") {
            Some(class) => format!("{class}::{}", last_name(class)),
            None if qualified.contains("::") => qualified,
            None => format!("::{qualified}"),
        })
    }
}

/// The name of a class without its qualifier and its template arguments.
fn last_name(class: &str) -> &str {
    let template = class.split('<').next().unwrap_or(class);
    template.rsplit("::").next().unwrap_or(template)
}
