//! Turns one declaration of a dump into an [`Export`], spelled as that of an IFC is.

use std::path::Path;
use std::sync::Arc;

use super::dump::{Node, is_function, is_template, is_template_parameter};
use super::expression::{self, PLACEHOLDER};
use super::scopes::Scopes;
use super::types;
use crate::exports::{Export, ExportKind, LONGEST_SHOWN_VALUE, keywords};
use crate::util::paths;

/// The declarations that give no name to list.
const NAMELESS: &str = "StaticAssertDecl EmptyDecl ImportDecl UsingDirectiveDecl UsingEnumDecl UsingPackDecl FileScopeAsmDecl \
    CXXDeductionGuideDecl ExplicitInstantiationDecl FriendTemplateDecl IndirectFieldDecl ConstructorUsingShadowDecl \
    UnresolvedUsingIfExistsDecl LifetimeExtendedTemporaryDecl PragmaCommentDecl PragmaDetectMismatchDecl \
    BuiltinTemplateDecl ExternCContextDecl MSPropertyDecl";

pub(super) struct Describer<'a, 'd> {
    pub(super) scopes: &'a Scopes<'d>,
    /// The folder in which the compiler ran.
    pub(super) directory: &'a Path,
    /// The details are filled in, aliases are expanded, and a using-declaration gives what it names.
    pub(super) for_comparison: bool,
}

/// Where a declaration is listed.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) scope: &'a Arc<str>,
    /// The name of the class that it is a member of.
    pub(super) class: Option<&'a str>,
}

impl<'d> Describer<'_, 'd> {
    /// Adds what `node` declares to `exports`. It is an error if the kind of the node is not known.
    pub(super) fn add(
        &self,
        node: Node<'d>,
        context: Context<'_>,
        exports: &mut Vec<Export>,
    ) -> Result<(), String> {
        match node.pattern().kind() {
            "UsingShadowDecl" => return self.add_using(node, context, exports),
            _ if node.line().is_implicit => {}
            "DecompositionDecl" => {
                let bindings = node.children().filter(|child| child.kind() == "BindingDecl");
                return { bindings }.try_for_each(|binding| self.add(binding, context, exports));
            }
            // Outside a class, only the shadows say which names it has really brought in.
            "UsingDecl" if context.class.is_none() => {}
            // No using-declaration can name it, and GCC does not tell of it.
            "NamespaceAliasDecl" if !self.for_comparison => {}
            kind if NAMELESS.split_whitespace().any(|known| known == kind) || kind.starts_with("OMP") => {}
            _ => {
                let node = self.scopes.definition(node);
                exports.extend(self.describe(node, context)?);
                if node.kind() == "EnumDecl" && !node.is_scoped_enum() {
                    exports.extend(self.enumerators(node, context.scope).map(|(_, export)| export));
                }
            }
        }
        Ok(())
    }

    fn add_using(
        &self,
        shadow: Node<'d>,
        context: Context<'_>,
        exports: &mut Vec<Export>,
    ) -> Result<(), String> {
        // libc++ names functions that the C library may lack.
        if context.class.is_some() || shadow.text().starts_with("UnresolvedUsingIfExists") {
            return Ok(());
        }
        let target = self.scopes.target(shadow);
        match target.filter(|_| self.for_comparison) {
            Some(target) if target.kind() == "EnumConstantDecl" => {
                let all =
                    target.parent().into_iter().flat_map(|parent| self.enumerators(parent, context.scope));
                exports.extend(all.filter(|(node, _)| node.id == target.id).map(|(_, export)| export));
            }
            Some(target) => {
                let target = self.scopes.definition(target);
                let mut described = self.describe(target, context)?;
                // The enumerators of an unscoped enum do not come along, and can be named only through it.
                if let Some(export) = described.as_mut().filter(|_| target.kind() == "EnumDecl") {
                    let scope = export.qualified_name().into();
                    export.members =
                        Some(self.enumerators(target, &scope).map(|(_, export)| export).collect());
                }
                exports.extend(described);
            }
            None => {
                let mut export = self.blank(shadow, context.scope, shadow.name(), ExportKind::Using);
                let scope = target.map(|target| self.scopes.short_scope(target)).unwrap_or_default();
                export.signature = format!("using {scope}::{}", export.name);
                exports.push(export);
            }
        }
        Ok(())
    }

    /// Clang calls an inherited constructor after the class that inherits it.
    fn member_using(&self, node: Node<'d>, context: Context<'_>) -> String {
        let (written, name) = (node.parts().0, node.name());
        let base = self.ty(written.strip_suffix(name).unwrap_or(written).trim_end_matches("::"), node);
        let base_name = || base.split('<').next().unwrap_or_default().rsplit("::").next().unwrap_or_default();
        let is_constructor = context.class.is_some_and(|class| name.split('<').next() == Some(class));
        format!("using {base}::{}", if is_constructor { base_name() } else { name })
    }

    pub(super) fn blank(&self, node: Node<'d>, scope: &Arc<str>, name: &str, kind: ExportKind) -> Export {
        let mut export = Export::new(scope.clone(), name.to_owned(), kind);
        if let Some((file, line)) = node.place() {
            (export.file, export.line) =
                (paths::show(&paths::resolve(self.directory, file.as_ref())).into(), line);
        }
        export
    }

    /// Describes a declaration, unless it has no name.
    pub(super) fn describe(&self, node: Node<'d>, context: Context<'_>) -> Result<Option<Export>, String> {
        let name = node.pattern().name();
        if name.is_empty() {
            return Ok(None);
        }
        let entity = unnamed_type_of(node).unwrap_or(node.pattern());
        let mut export = self.blank(node.pattern(), context.scope, name, kind_of(entity)?);

        let rest = match export.kind {
            ExportKind::Class | ExportKind::Struct | ExportKind::Union => self.class(entity, &mut export)?,
            ExportKind::Enum => self.enumeration(entity, &mut export),
            ExportKind::Variable => self.variable(entity, context, &mut export),
            ExportKind::Field => self.field(entity),
            ExportKind::Using => self.member_using(entity, context),
            ExportKind::Concept => {
                format!("concept {name} = {}", entity.expression().map(expression::spell).unwrap_or_default())
            }
            ExportKind::Alias if entity.kind() == "NamespaceAliasDecl" => {
                let target = entity.children().next().map_or("", |target| target.parts().1);
                format!("namespace {name} = {target}")
            }
            ExportKind::Alias => format!("using {name} = {}", self.ty(entity.parts().1, entity)),
            _ => self.function(entity, context, &mut export)?,
        };

        export.is_template = is_template(node.kind()) || export.kind == ExportKind::Concept;
        let head = if export.is_template { self.template_head(node, &mut export) } else { String::new() };
        export.details.overload.insert_str(0, if self.for_comparison { &head } else { "" });
        export.signature = head + &rest;
        export.has_placeholder = export.signature.contains(PLACEHOLDER);

        let linkage = entity.ancestors().find(|outer| outer.kind() == "LinkageSpecDecl");
        if linkage.is_some_and(|linkage| linkage.text() == "C")
            && matches!(entity.kind(), "FunctionDecl" | "VarDecl")
        {
            self.note(&mut export, "language linkage", "C".to_owned());
        }
        Ok(Some(export))
    }

    pub(super) fn ty(&self, text: &str, user: Node<'d>) -> String {
        self.scopes.spell(text, user, self.for_comparison)
    }

    /// Records a property that `diff` compares, unless it is empty.
    pub(super) fn note(&self, export: &mut Export, property: &str, value: String) {
        if self.for_comparison && !value.is_empty() {
            export.details.properties.push((property.to_owned(), value));
        }
    }

    fn template_head(&self, template: Node<'d>, export: &mut Export) -> String {
        // The parameters that Clang invents for `auto` are implicit.
        let written = || {
            template
                .children()
                .filter(|child| is_template_parameter(child.kind()) && !child.line().is_implicit)
        };
        if self.for_comparison {
            export.details.template_parameters =
                written().map(|parameter| parameter.name().to_owned()).collect();
        }

        let parameters: Vec<String> = written().map(|parameter| self.template_parameter(parameter)).collect();
        let mut head = if parameters.is_empty() {
            String::new()
        } else {
            format!("template <{}> ", parameters.join(", "))
        };
        if let Some(constraint) = template.expression().filter(|_| template.kind() != "ConceptDecl") {
            head += &format!("requires {} ", expression::spell(constraint));
        }
        head
    }

    fn template_parameter(&self, parameter: Node<'d>) -> String {
        let (_, quoted, _) = parameter.parts();
        let start = match parameter.kind() {
            "NonTypeTemplateParmDecl" => self.ty(quoted.trim_end_matches("..."), parameter),
            "TemplateTemplateParmDecl" => {
                let inner = parameter.children().filter(|child| is_template_parameter(child.kind()));
                let inner: Vec<String> = inner.map(|inner| self.template_parameter(inner)).collect();
                format!("template <{}> typename", inner.join(", "))
            }
            _ => parameter.expression().map_or_else(|| "typename".to_owned(), expression::spell),
        };
        let is_pack = parameter.text().rsplit_once(" index ").is_some_and(|(_, rest)| rest.contains(" ..."));
        let declared =
            types::declare(&format!("{start}{}", if is_pack { "..." } else { "" }), parameter.name());

        let default = parameter.child("TemplateArgument").map(|default| {
            match (default.expression(), default.parts()) {
                (Some(value), _) => expression::spell(value),
                (_, (unquoted, "", _)) => self.ty(unquoted.trim_start_matches("template "), parameter),
                (_, (_, ty, _)) => self.ty(ty, parameter),
            }
        });
        declared + &default.map(|default| format!(" = {default}")).unwrap_or_default()
    }

    fn variable(&self, node: Node<'d>, context: Context<'_>, export: &mut Export) -> String {
        let is_constexpr = node.has_word("constexpr");
        let specifiers = keywords([
            ("static", context.class.is_some()),
            ("thread_local", node.has_word("tls") || node.has_word("tls_dynamic")),
            ("constexpr", is_constexpr),
        ]);

        // `constexpr` implies `const`. The initial value of a mutable variable is no part of its interface.
        let ty = self.ty(node.parts().1, node);
        let is_constant = is_constexpr || types::without_own_const(&ty) != ty;
        let declarator =
            types::declare(if is_constexpr { types::without_own_const(&ty) } else { &ty }, &export.name);
        let value = node
            .expression()
            .filter(|_| is_constant)
            .map(|initializer| self.value(node, initializer, export));
        format!("{specifiers}{declarator}{}", value.unwrap_or_default())
    }

    /// ` = value`, or nothing if the value is long, or is that of a template.
    fn value(&self, variable: Node<'d>, initializer: Node<'d>, export: &mut Export) -> String {
        let ty = variable.plain_type();
        let is_integer =
            ["int", "long", "short", "char"].iter().any(|name| ty.split(' ').any(|word| word == *name));
        match expression::integer_value(variable) {
            Some(value) if ty == "const bool" => return format!(" = {}", value != 0),
            Some(value) if is_integer => return format!(" = {value}"),
            // The spelling may name another constant, whose change must show.
            _ => self.note(export, "computed value", expression::numbers_of_value(variable)),
        }

        // A constructor's call is placed at the variable's name, and a lambda's body is not compared.
        let text = expression::spell(initializer);
        let is_at_name = initializer.line().range[0] == variable.line().at;
        let text = text.strip_prefix(&*export.name).filter(|_| is_at_name).unwrap_or(&text);
        let text = text.trim_start_matches([' ', '=']);
        let is_template = variable.parent().is_some_and(|parent| is_template(parent.kind()));
        if text.is_empty() || ty.contains("(lambda") {
            String::new()
        } else if is_template || text.len() > LONGEST_SHOWN_VALUE || text.contains(PLACEHOLDER) {
            self.note(export, "value", text.to_owned());
            String::new()
        } else {
            format!(" = {text}")
        }
    }
}

fn kind_of(entity: Node<'_>) -> Result<ExportKind, String> {
    let is_operator = || {
        entity
            .name()
            .strip_prefix("operator")
            .is_some_and(|rest| rest.starts_with(|c| !types::is_name_part(c)))
    };
    Ok(match entity.kind() {
        "CXXRecordDecl" if entity.text().starts_with("class") => ExportKind::Class,
        "CXXRecordDecl" if entity.text().starts_with("union") => ExportKind::Union,
        "CXXRecordDecl" => ExportKind::Struct,
        "EnumDecl" => ExportKind::Enum,
        "TypedefDecl" | "TypeAliasDecl" | "NamespaceAliasDecl" => ExportKind::Alias,
        "ConceptDecl" => ExportKind::Concept,
        "VarDecl" | "BindingDecl" => ExportKind::Variable,
        "FieldDecl" => ExportKind::Field,
        "UsingDecl" | "UnresolvedUsingValueDecl" | "UnresolvedUsingTypenameDecl" => ExportKind::Using,
        "CXXConstructorDecl" => ExportKind::Constructor,
        "CXXDestructorDecl" => ExportKind::Destructor,
        kind if is_function(kind) && is_operator() => ExportKind::Operator,
        kind if is_function(kind) => ExportKind::Function,
        kind => return Err(format!("it has a declaration of the kind {kind}")),
    })
}

/// The class or enum in `typedef struct { … } T;`, which is listed under that name.
fn unnamed_type_of(alias: Node<'_>) -> Option<Node<'_>> {
    let written = alias.parts().1.rsplit([' ', ':']).next();
    let siblings =
        alias.parent().filter(|_| alias.kind() == "TypedefDecl" && written == Some(alias.name()))?.children();
    let before = siblings.take_while(|sibling| sibling.id != alias.id).last()?;
    (before.is_definition() && before.name().is_empty()).then_some(before)
}
