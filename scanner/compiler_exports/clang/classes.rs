//! Describes classes and enums, with their members.

use std::sync::Arc;

use super::describe::{Context, Describer};
use super::dump::{Dump, Node, is_function};
use super::{expression, types};
use crate::bmi::ifc::decl::Access;
use crate::exports::{Export, ExportKind};

fn access_of(word: &str) -> Option<Access> {
    [Access::Public, Access::Protected, Access::Private].into_iter().find(|access| access.keyword() == word)
}

fn is_unnamed_class(node: Node<'_>) -> bool {
    node.kind() == "CXXRecordDecl" && node.name().is_empty() && !node.line().is_implicit
}

impl<'d> Describer<'_, 'd> {
    /// The head of a class. Its members and its layout go into `export`.
    pub(super) fn class(&self, class: Node<'d>, export: &mut Export) -> Result<String, String> {
        let head = format!("{} {}", export.kind.name(), export.name);
        if !class.is_reachable_definition() {
            return Ok(head);
        }

        let scope: Arc<str> = export.qualified_name().into();
        let mut members = Vec::new();
        self.add_members(class, Context { scope: &scope, class: Some(&export.name) }, &mut members)?;
        if self.for_comparison {
            self.note_layout(class, &members, export);
        }
        members.retain(|member| member.access != Access::Private);
        export.members = Some(members);

        let bases: Vec<String> = class.children().filter_map(|child| self.base(child)).collect();
        let sealed = if class.child("FinalAttr").is_some() { " final" } else { "" };
        Ok(format!("{head}{sealed}{}{}", if bases.is_empty() { "" } else { " : " }, bases.join(", ")))
    }

    /// Clang prints a base as `public 'B'` or `virtual public 'B'`.
    fn base(&self, node: Node<'d>) -> Option<String> {
        let (before, ty, after) = node.parts();
        let (access, sharing) =
            if node.kind() == "virtual" { (before, "virtual ") } else { (node.kind(), "") };
        let ty = access_of(access).map(|_| self.ty(ty, node))?;
        Some(format!("{access} {sharing}{}{after}", ty.trim_start_matches("typename ")))
    }

    /// Adds the members in the order of their declaration. Private ones are added only if `diff` may need them.
    fn add_members(
        &self,
        class: Node<'d>,
        context: Context<'_>,
        members: &mut Vec<Export>,
    ) -> Result<(), String> {
        let mut access = if class.text().starts_with("class") { Access::Private } else { Access::Public };
        let mut children = class.children().filter(|child| child.kind().ends_with("Decl")).peekable();
        while let Some(child) = children.next() {
            let start = members.len();
            match child.kind() {
                "AccessSpecDecl" => access = access_of(child.text()).unwrap_or(access),
                // A friend has no access. One that is declared outside the class too is listed there.
                "FriendDecl" => {
                    let is_hidden = |friend: &Node<'d>| {
                        friend.pattern().kind() == "FunctionDecl"
                            && self.scopes.first_declaration(friend.entity()).is_none()
                    };
                    child
                        .children()
                        .filter(is_hidden)
                        .try_for_each(|friend| self.add(friend, context, members))?;
                    continue;
                }
                kind if access == Access::Private && !(self.for_comparison && is_function(kind)) => {}
                // The members of an anonymous union are those of the class around it.
                _ if is_unnamed_class(child)
                    && children.peek().is_some_and(|next| next.line().is_implicit) =>
                {
                    self.add_members(child, context, members)?;
                }
                _ => self.add(child, context, members)?,
            }
            members[start..].iter_mut().for_each(|member| member.access = access);
        }
        Ok(())
    }

    pub(super) fn field(&self, field: Node<'d>) -> String {
        let specifier = if field.has_word("mutable") { "mutable " } else { "" };
        let width = field.expression().filter(|&first| is_width(field, first));
        let width = width.map(|width| {
            expression::integer_value(width).map_or_else(|| expression::spell(width), |bits| bits.to_string())
        });
        let declarator = types::declare(&self.ty(field.parts().1, field), field.name());
        format!("{specifier}{declarator}{}", width.map(|width| format!(" : {width}")).unwrap_or_default())
    }

    /// All data members in their order, each unnamed class among them with its own.
    fn fields(&self, class: Node<'d>) -> String {
        let spell = |child: Node<'d>| match child.kind() {
            "FieldDecl" if child.line().is_implicit => None,
            "FieldDecl" => Some(layout_attributes(child).collect::<String>() + &self.field(child)),
            _ if is_unnamed_class(child) => {
                Some(format!("{} {{ {} }}", child.text().split(' ').next()?, self.fields(child)))
            }
            _ => None,
        };
        class.children().filter_map(spell).collect::<Vec<_>>().join("; ")
    }

    /// Records what decides a class's layout in memory, which its private members are part of.
    fn note_layout(&self, class: Node<'d>, members: &[Export], export: &mut Export) {
        let virtuals = members.iter().filter(|member| member.details.is_virtual);
        let slots: Vec<String> =
            virtuals.map(|member| format!("{}{}", member.name, member.details.overload)).collect();
        self.note(export, "data members", self.fields(class));
        self.note(export, "virtual functions", slots.join("; "));
        self.note(export, "alignment", class.child("AlignedAttr").map(alignment).unwrap_or_default());

        // `#pragma pack` is recorded in bits.
        let bits = class
            .child("MaxFieldAlignmentAttr")
            .and_then(|pack| pack.text().rsplit(' ').next()?.parse::<u32>().ok());
        let bytes = class.child("PackedAttr").map(|_| 1).or(bits.map(|bits| bits / 8));
        self.note(export, "packing", bytes.map(|bytes| bytes.to_string()).unwrap_or_default());
    }

    /// The head of an enum. The enumerators of a scoped one go into `export`.
    pub(super) fn enumeration(&self, node: Node<'d>, export: &mut Export) -> String {
        if node.is_scoped_enum() {
            let scope = export.qualified_name().into();
            export.members = Some(self.enumerators(node, &scope).map(|(_, export)| export).collect());
        }
        let key = if node.is_scoped_enum() { "enum class" } else { "enum" };
        match &*self.ty(node.parts().1, node) {
            "" | "int" => format!("{key} {}", export.name),
            underlying => format!("{key} {} : {underlying}", export.name),
        }
    }

    /// Each enumerator with its description. Clang prints a value only where one is written.
    pub(super) fn enumerators(
        &self,
        node: Node<'d>,
        scope: &Arc<str>,
    ) -> impl Iterator<Item = (Node<'d>, Export)> {
        let mut next = Some(0);
        node.children().filter(|child| child.kind() == "EnumConstantDecl").map(move |enumerator| {
            let written = enumerator.expression();
            let value = if written.is_some() { expression::integer_value(enumerator) } else { next };
            next = value.and_then(|value| value.checked_add(1));

            let mut export = self.blank(enumerator, scope, enumerator.name(), ExportKind::Enumerator);
            let value = value.map(|value| value.to_string()).or_else(|| written.map(expression::spell));
            export.signature =
                export.name.clone() + &value.map(|value| format!(" = {value}")).unwrap_or_default();
            (enumerator, export)
        })
    }
}

fn alignment(attribute: Node<'_>) -> String {
    let written = || attribute.expression().map_or_else(|| attribute.parts().1.to_owned(), expression::spell);
    expression::integer_value(attribute).map_or_else(written, |bytes| bytes.to_string())
}

/// The attributes of a data member that move it, each followed by a space.
fn layout_attributes(field: Node<'_>) -> impl Iterator<Item = String> {
    field.children().filter_map(|attribute| match attribute.kind() {
        "AlignedAttr" => Some(format!("alignas({}) ", alignment(attribute))),
        "NoUniqueAddressAttr" => Some("[[no_unique_address]] ".to_owned()),
        "PackedAttr" => Some("[[gnu::packed]] ".to_owned()),
        _ => None,
    })
}

/// Clang prints a bit-field's width and a member's initializer alike, so the token before it must tell.
fn is_width(field: Node<'_>, first: Node<'_>) -> bool {
    let Dump { sources, positions, .. } = field.dump;
    let after_name = field.line().at.and_then(|name| sources.token_after(name, &positions.files));
    match after_name.as_deref() {
        Some(":") => true,
        Some("=" | "{" | "[") => false,
        _ => first.kind() == "ConstantExpr",
    }
}
