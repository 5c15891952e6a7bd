//! Turns one declaration into an [`Export`]: its signature, its members, and what `diff` compares.

use std::cell::OnceCell;
use std::sync::Arc;

use super::budget::Budget;
use super::print::{Printer, TemplateHead};
use super::references::References;
use super::scope::{SourceFiles, is_generated, kind_of};
use super::{Export, ExportKind, LONGEST_SHOWN_VALUE, Options, keywords, qualify};
use crate::bmi::ReadResult;
use crate::bmi::ifc::IfcFile;
use crate::bmi::ifc::decl::{
    Access, Class, Decl, DeclIndex, DeclKind, Function, FunctionRole, FunctionTraits, ObjectTraits,
};
use crate::bmi::ifc::expr::ExprIndex;
use crate::bmi::ifc::macros::Macro;
use crate::bmi::ifc::name::LineIndex;
use crate::bmi::ifc::syntax::SyntaxIndex;
use crate::bmi::ifc::types::{Noexcept, Type, TypeIndex};
use crate::util::Map;

pub(super) struct Describer<'a> {
    file: &'a IfcFile,
    printer: Printer<'a>,
    budget: &'a Budget,
    files: &'a SourceFiles<'a>,
    options: Options<'a>,
    requires_clauses: OnceCell<Map<DeclIndex, SyntaxIndex>>,
}

/// Where a declaration stands.
#[derive(Clone, Copy)]
struct Context<'a> {
    scope: &'a Arc<str>,
    /// The name of the class that it is a member of.
    class: Option<&'a str>,
}

impl<'a> Describer<'a> {
    pub(super) fn new(
        file: &'a IfcFile,
        references: &'a References<'a>,
        budget: &'a Budget,
        files: &'a SourceFiles<'a>,
        options: Options<'a>,
    ) -> Self {
        let printer = Printer::new(file, references, budget, options.for_comparison);
        Self { file, printer, budget, files, options, requires_clauses: OnceCell::new() }
    }

    /// Describes a member of the namespace `scope`.
    pub(super) fn export(&self, scope: &Arc<str>, index: DeclIndex) -> ReadResult<Option<Export>> {
        self.describe(Context { scope, class: None }, index)
    }

    pub(super) fn macro_export(&self, name: &str, definition: &Macro) -> ReadResult<Export> {
        let mut export = self.blank(&Arc::default(), name.to_owned(), ExportKind::Macro, definition.line)?;
        export.signature = self.printer.macro_definition(name, definition, true)?;
        if self.options.for_comparison {
            export.details.overload = self.printer.macro_definition(name, definition, false)?;
        }
        self.budget.keep(export.signature.len())?;
        Ok(export)
    }

    fn blank(&self, scope: &Arc<str>, name: String, kind: ExportKind, line: LineIndex) -> ReadResult<Export> {
        // The scope and the file are shared here, but every line of the output repeats them.
        let (file, line) = self.files.location(line)?;
        self.budget.keep(size_of::<Export>() / 2 + name.len() + (scope.len() + file.len()) / 2)?;
        Ok(Export { file, line, ..Export::new(scope.clone(), name, kind) })
    }

    fn describe(&self, context: Context<'_>, index: DeclIndex) -> ReadResult<Option<Export>> {
        let (index, decl) = self.without_temploid(index)?;
        let name = match (self.printer.name(decl.name)?, context.class) {
            (name, Some(class)) if name == "{ctor}" => class.to_owned(),
            (name, Some(class)) if name == "{dtor}" => format!("~{class}"),
            (name, _) => name,
        };
        let Some(kind) = kind_of(self.file, &decl, &name)?.filter(|_| !is_generated(&name)) else {
            return Ok(None);
        };

        let mut export = self.blank(context.scope, name, kind, decl.line)?;
        export.access = decl.access;
        let placeholders = self.printer.placeholders();
        let body = self.sign(context, index, decl, &mut export)?;
        export.has_placeholder = self.printer.placeholders() > placeholders;
        self.budget.keep(export.signature.len())?;

        if let Some(body) = body.filter(|_| self.options.members) {
            self.budget.nested(|| self.add_members(&body, &mut export))?;
        }
        Ok(Some(export))
    }

    fn without_temploid(&self, index: DeclIndex) -> ReadResult<(DeclIndex, Decl)> {
        match self.file.decl(index)? {
            Decl { kind: DeclKind::Temploid { entity }, .. } => Ok((entity, self.file.decl(entity)?)),
            decl => Ok((index, decl)),
        }
    }

    /// Fills in the signature. It returns the declaration without its template head, if there is one.
    fn sign(
        &self,
        context: Context<'_>,
        index: DeclIndex,
        decl: Decl,
        export: &mut Export,
    ) -> ReadResult<Option<Decl>> {
        let chart = match decl.kind {
            DeclKind::Template { chart, .. } | DeclKind::Concept { chart, .. } => Some(chart),
            DeclKind::Alias { target } => match self.file.ty(target)? {
                Type::Forall { chart, .. } => Some(chart),
                _ => None,
            },
            _ => None,
        };
        let is_function =
            matches!(export.kind, ExportKind::Function | ExportKind::Operator | ExportKind::Constructor);
        let head = chart.map(|chart| self.printer.template_head(chart, is_function)).transpose()?;
        export.is_template = head.is_some();
        let head = head.unwrap_or_else(TemplateHead::default);

        let (index, entity) = match decl.kind {
            DeclKind::Template { entity, .. } if entity.is_null() => (entity, None),
            DeclKind::Template { entity, .. } => (entity, Some(self.file.decl(entity)?)),
            _ => (index, Some(decl)),
        };
        let rest = match &entity {
            Some(entity) => {
                self.printer.with_head(&head, || self.declaration(context, index, entity, export))?
            }
            None => format!("{} {}", export.kind.name(), export.name),
        };

        export.signature = format!("{}{rest}", head.text);
        if self.options.for_comparison {
            export.details.overload.insert_str(0, &head.text);
            export.details.template_parameters = head.parameter_names;
        }
        Ok(entity)
    }

    fn declaration(
        &self,
        context: Context<'_>,
        index: DeclIndex,
        decl: &Decl,
        export: &mut Export,
    ) -> ReadResult<String> {
        let (printer, name) = (&self.printer, export.name.clone());
        if decl.specifiers.has_c_linkage()
            && matches!(decl.kind, DeclKind::Function(_) | DeclKind::Variable { .. })
        {
            self.note(export, "language linkage", || Ok("C".to_owned()))?;
        }

        Ok(match &decl.kind {
            DeclKind::Class(class) => {
                let sealed = if class.traits.is_final() { " final" } else { "" };
                format!("{} {name}{sealed}{}", export.kind.name(), printer.bases(class.bases)?)
            }
            DeclKind::Enum(enumeration) => {
                let key = if enumeration.is_scoped { "enum class" } else { "enum" };
                match printer.ty(enumeration.underlying)?.as_str() {
                    "" | "int" => format!("{key} {name}"),
                    underlying => format!("{key} {name} : {underlying}"),
                }
            }
            DeclKind::Enumerator { value } => {
                name + &self.value(export, || printer.enumerator_value(*value))?
            }
            DeclKind::Variable { ty, initializer, traits } => {
                self.variable(context, *ty, *initializer, *traits, export)?
            }
            DeclKind::Field { ty, width, traits } => printer.field(&name, *ty, *width, *traits)?,
            DeclKind::Alias { target } => printer.alias(&name, *target)?,
            DeclKind::Concept { constraint, .. } => {
                // A definition is shown at any length, since it is all that a concept has to say.
                self.note(export, "definition", || printer.expr(*constraint))?;
                let shown =
                    printer.if_complete(|| printer.expr(*constraint))?.filter(|text| !text.is_empty());
                format!("concept {name}{}", shown.map(|text| format!(" = {text}")).unwrap_or_default())
            }
            DeclKind::Function(function) => self.function(context, index, function, export)?,
            DeclKind::Destructor { noexcept, traits } => {
                let specifiers = function_specifiers(*traits, false);
                // A destructor is `noexcept` unless it says otherwise.
                let noexcept = if let Noexcept::True = noexcept { Noexcept::Absent } else { *noexcept };
                let tail = printer.noexcept(noexcept)? + &self.requires_clause(index, *traits)?;
                format!("{specifiers}{name}(){tail}{}", function_ending(*traits))
            }
            DeclKind::Using { target, path } => {
                format!("using {}", printer.using_target(&name, *target, *path)?)
            }
            _ => name,
        })
    }

    fn variable(
        &self,
        context: Context<'_>,
        ty: TypeIndex,
        initializer: ExprIndex,
        traits: ObjectTraits,
        export: &mut Export,
    ) -> ReadResult<String> {
        let (unqualified, is_const) = match self.file.ty(ty)? {
            Type::Qualified(inner, qualifiers) if qualifiers.is_const() && !qualifiers.is_volatile() => {
                (inner, true)
            }
            _ => (ty, false),
        };
        let specifiers = keywords([
            ("static", context.class.is_some()),
            ("thread_local", traits.is_thread_local()),
            ("constexpr", traits.is_constexpr()),
        ]);

        // `constexpr` implies `const`. The initial value of a mutable variable is no part of its interface.
        let declarator =
            self.printer.declarator(if traits.is_constexpr() { unqualified } else { ty }, &export.name)?;
        let is_constant = is_const || traits.is_constexpr();
        let value =
            if is_constant { self.value(export, || self.printer.expr(initializer))? } else { String::new() };
        Ok(format!("{specifiers}{declarator}{value}"))
    }

    /// ` = value`, or nothing if the value is too long or can't be spelled whole.
    fn value(&self, export: &mut Export, spell: impl Fn() -> ReadResult<String>) -> ReadResult<String> {
        match self.printer.if_complete(&spell)? {
            Some(value) if value.is_empty() => Ok(String::new()),
            Some(value) if value.len() <= LONGEST_SHOWN_VALUE => Ok(format!(" = {value}")),
            _ => self.note(export, "value", spell).map(|()| String::new()),
        }
    }

    fn function(
        &self,
        context: Context<'_>,
        index: DeclIndex,
        function: &Function,
        export: &mut Export,
    ) -> ReadResult<String> {
        let traits = function.traits;
        let is_static = context.class.is_some()
            && function.role == FunctionRole::Free
            && !traits.is_hidden_friend()
            && !traits.has_explicit_object();
        let is_conversion = export
            .name
            .strip_prefix("operator ")
            .is_some_and(|rest| !matches!(rest.trim_end_matches("[]"), "new" | "delete" | "co_await"));
        let spelled = self.printer.function(&export.name, function, !is_conversion)?;
        let requires = self.requires_clause(index, traits)?;

        if self.options.for_comparison {
            export.details.overload = format!("{}{requires}", spelled.parameters);
            self.note(export, "calling convention", || {
                Ok(spelled.convention.unwrap_or_default().to_owned())
            })?;
            self.note(export, "default arguments", || self.printer.default_arguments(function.parameters))?;
        }
        Ok(format!(
            "{}{}{requires}{}",
            function_specifiers(traits, is_static),
            spelled.declarator,
            function_ending(traits)
        ))
    }

    fn requires_clause(&self, index: DeclIndex, traits: FunctionTraits) -> ReadResult<String> {
        if !traits.is_constrained() {
            return Ok(String::new());
        }
        if self.requires_clauses.get().is_none() {
            let clauses = self.file.requires_clauses()?.collect();
            self.requires_clauses.get_or_init(|| clauses);
        }

        // A function is also constrained by its template's parameters, and then has no clause here.
        match self.requires_clauses.get().and_then(|clauses| clauses.get(&index)) {
            Some(&clause) => Ok(format!(" requires {}", self.printer.syntax(clause)?)),
            None => Ok(String::new()),
        }
    }

    /// Records a property that `diff` compares, unless it is empty.
    fn note(
        &self,
        export: &mut Export,
        property: &'static str,
        spell: impl FnOnce() -> ReadResult<String>,
    ) -> ReadResult<()> {
        if self.options.for_comparison {
            let value = self.printer.aside(spell)?;
            self.budget.keep(value.len())?;
            export.details.properties.extend((!value.is_empty()).then(|| (property.to_owned(), value)));
        }
        Ok(())
    }

    fn add_members(&self, decl: &Decl, export: &mut Export) -> ReadResult<()> {
        let scope: Arc<str> = qualify(&export.scope, &export.name).into();
        let name = export.name.clone();
        let context = Context { scope: &scope, class: Some(&name) };

        match &decl.kind {
            DeclKind::Class(class) if !class.members.is_null() => {
                let mut members = Vec::new();
                self.class_members(context, class, &mut members)?;
                self.note_layout(class, &members, export)?;
                members.retain(|member| member.access != Access::Private);
                export.members = Some(members);
            }
            // The enumerators of an unscoped enum are listed beside it.
            DeclKind::Enum(enumeration) if enumeration.is_scoped => {
                let enumerators = self.file.enumerators(enumeration)?.into_iter();
                let described = enumerators.filter_map(|index| self.describe(context, index).transpose());
                export.members = Some(described.collect::<ReadResult<_>>()?);
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds a class's members in the order of their declaration. Private ones are added only where
    /// `diff` needs them, which is if they are virtual.
    fn class_members(
        &self,
        context: Context<'_>,
        class: &Class,
        members: &mut Vec<Export>,
    ) -> ReadResult<()> {
        for index in self.file.members(class.members)? {
            self.budget.spend(0)?;
            let (_, decl) = self.without_temploid(index)?;
            let is_virtual = match &decl.kind {
                DeclKind::Function(Function { traits, .. }) | DeclKind::Destructor { traits, .. } => {
                    traits.is_virtual()
                }
                _ => false,
            };
            if decl.access == Access::Private && !(is_virtual && self.options.for_comparison) {
                continue;
            }

            let described = self.describe(context, index)?;
            // A using-declaration is stored once for each overload that it names.
            let is_repeat = |export: &Export| {
                export.kind == ExportKind::Using
                    && members.last().is_some_and(|last| last.signature == export.signature)
            };
            if let Some(mut export) = described.filter(|export| !is_repeat(export)) {
                export.details.is_virtual = is_virtual;
                members.push(export);
            }

            if let DeclKind::Enum(enumeration) = &decl.kind
                && !enumeration.is_scoped
            {
                for enumerator in self.file.enumerators(enumeration)? {
                    let described = self.describe(context, enumerator)?;
                    members.extend(described.map(|export| Export { access: decl.access, ..export }));
                }
            }
        }
        Ok(())
    }

    /// Records what decides a class's layout in memory, which its private members are part of.
    fn note_layout(&self, class: &Class, members: &[Export], export: &mut Export) -> ReadResult<()> {
        let virtuals = members.iter().filter(|member| member.details.is_virtual);
        let slot = |member: &Export| format!("{}{}", member.name, member.details.overload);
        self.note(export, "data members", || Ok(self.printer.fields(class.members)?.join("; ")))?;
        self.note(export, "virtual functions", || Ok(virtuals.map(slot).collect::<Vec<_>>().join("; ")))?;
        self.note(export, "alignment", || self.printer.expr(class.alignment))?;
        self.note(export, "packing", || {
            Ok(if class.packing == 0 { String::new() } else { class.packing.to_string() })
        })
    }
}

/// `inline` is left out: every function that is defined in its class has it, and no caller needs it.
fn function_specifiers(traits: FunctionTraits, is_static: bool) -> String {
    keywords([
        ("friend", traits.is_hidden_friend()),
        ("static", is_static),
        ("virtual", traits.is_virtual()),
        ("consteval", traits.is_consteval()),
        ("constexpr", traits.is_constexpr() && !traits.is_consteval()),
        ("explicit", traits.is_explicit()),
    ])
}

fn function_ending(traits: FunctionTraits) -> &'static str {
    match () {
        () if traits.is_deleted() => " = delete",
        () if traits.is_pure() => " = 0",
        () if traits.is_final() => " final",
        () if traits.is_defaulted() => " = default",
        () => "",
    }
}
