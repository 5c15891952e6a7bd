//! Which scope each declaration of a dump belongs to, and what the names in a type stand for.
//!
//! Clang prints a type as it was written, so `Shape` may mean `geo::Shape`, or an alias that `diff` must see through.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::dump::{Dump, Node, NodeId, is_template, is_template_parameter};
use super::types::{self, is_name_part};
use crate::exports::qualify;
use crate::util::Map;

/// An alias whose type is longer than this keeps its name, since aliases of aliases can double in length at each step.
const LONGEST_EXPANSION: usize = 1000;
const MAX_ALIAS_DEPTH: usize = 32;

pub(super) struct Scopes<'d> {
    dump: &'d Dump,
    /// The first declaration of each entity that stands in its own scope, and each definition of a class or an enum.
    declarations: Map<u64, NodeId>,
    definitions: Map<u64, NodeId>,
    /// The namespaces and types, by their qualified names without inline namespaces.
    types: Map<String, NodeId>,
    expansions: RefCell<Map<NodeId, Option<String>>>,
}

fn is_alias(kind: &str) -> bool {
    matches!(kind, "TypedefDecl" | "TypeAliasDecl")
}

fn is_inline_namespace(node: Node<'_>) -> bool {
    node.kind() == "NamespaceDecl" && node.has_word("inline")
}

impl<'d> Scopes<'d> {
    pub(super) fn new(dump: &'d Dump) -> Self {
        let mut scopes = Self {
            dump,
            declarations: Map::default(),
            definitions: Map::default(),
            types: Map::default(),
            expansions: RefCell::default(),
        };
        let declarations =
            || dump.nodes().filter(|node| node.line().address != 0 && node.kind() != "ParmVarDecl");
        for node in declarations() {
            if !node.line().is_out_of_line && !node.line().is_implicit {
                scopes.declarations.entry(node.entity()).or_insert(node.id);
            }
            if node.is_reachable_definition() {
                scopes.definitions.entry(node.entity()).or_insert(node.id);
            }
        }
        declarations().for_each(|node| scopes.add_type(node));
        scopes
    }

    fn add_type(&mut self, node: Node<'d>) {
        let named = match node.kind() {
            "UsingShadowDecl" => self.target(node),
            _ if node.line().is_implicit || node.line().is_out_of_line => None,
            _ if node
                .parent()
                .is_some_and(|parent| is_template(parent.kind()) || parent.kind() == "FriendDecl") =>
            {
                None
            }
            _ => Some(node),
        };
        let is_type = |named: &Node<'_>| {
            is_alias(named.pattern().kind())
                || matches!(
                    named.pattern().kind(),
                    "NamespaceDecl" | "CXXRecordDecl" | "EnumDecl" | "ConceptDecl"
                )
        };
        if let Some(named) = named.filter(is_type).filter(|_| !node.name().is_empty()) {
            self.types.entry(qualify(&self.short_scope(node), node.name())).or_insert(named.id);
        }
    }

    /// The declaration that a using-declaration has brought in.
    pub(super) fn target(&self, shadow: Node<'d>) -> Option<Node<'d>> {
        self.first_declaration(self.dump.entity(shadow.target_address()?))
    }

    pub(super) fn first_declaration(&self, entity: u64) -> Option<Node<'d>> {
        self.declarations.get(&entity).map(|&id| self.dump.node(id))
    }

    /// The definition of a class, a class template or an enum, or else the declaration itself.
    pub(super) fn definition(&self, node: Node<'d>) -> Node<'d> {
        let found = self.definitions.get(&node.pattern().entity()).map(|&id| self.dump.node(id));
        let with_head =
            |found: Node<'d>| found.parent().filter(|parent| is_template(parent.kind())).unwrap_or(found);
        found.map_or(node, with_head)
    }

    /// The named scopes around a declaration, from the innermost outward.
    fn around(&self, node: Node<'d>) -> impl Iterator<Item = Node<'d>> {
        let outer = |node: &Node<'d>| {
            let is_moved = node.line().is_out_of_line && node.kind() == "CXXRecordDecl";
            is_moved.then(|| self.first_declaration(node.entity())).flatten().unwrap_or(*node).parent()
        };
        std::iter::successors(outer(&node), outer).take(1000).filter(|scope| match scope.kind() {
            "NamespaceDecl" | "CXXRecordDecl" => !scope.name().is_empty(),
            "EnumDecl" => scope.is_scoped_enum(),
            _ => false,
        })
    }

    fn join(scopes: impl Iterator<Item = Node<'d>>) -> String {
        let mut names: Vec<&str> = scopes.map(Node::name).collect();
        names.reverse();
        names.join("::")
    }

    /// The qualified name of a declaration's scope, such as `lib::v2::io`.
    pub(super) fn scope(&self, node: Node<'d>) -> String {
        Self::join(self.around(node))
    }

    /// The same without inline namespaces, as users write it.
    pub(super) fn short_scope(&self, node: Node<'d>) -> String {
        Self::join(self.around(node).filter(|&scope| !is_inline_namespace(scope)))
    }

    /// The qualified names of the inline namespaces.
    pub(super) fn inline_namespaces(&self) -> BTreeSet<String> {
        let inline = self.dump.nodes().filter(|&node| is_inline_namespace(node));
        inline.map(|node| qualify(&self.scope(node), node.name())).collect()
    }

    /// Spells a type that stands in the declaration `user`, with qualified names. `expands` replaces aliases.
    pub(super) fn spell(&self, ty: &str, user: Node<'d>, expands: bool) -> String {
        self.qualified(&types::tidy(ty), user, if expands { MAX_ALIAS_DEPTH } else { 0 })
    }

    fn qualified(&self, ty: &str, user: Node<'d>, alias_depth: usize) -> String {
        let mut text = String::with_capacity(ty.len());
        let mut scope = None;
        let mut rest = ty;
        while let Some(start) = rest.find(is_name_part) {
            text += &rest[..start];
            rest = &rest[start..];
            let word = first_word(rest);
            if matches!(word, "struct" | "class" | "union" | "enum") && rest[word.len()..].starts_with(' ') {
                rest = &rest[word.len() + 1..];
                continue;
            }

            let is_global = text
                .strip_suffix("::")
                .is_some_and(|before| !before.ends_with(|c| is_name_part(c) || ">)".contains(c)));
            let is_member =
                !is_global && (text.ends_with("::") || text.ends_with('.') || text.ends_with("->"));
            let scope =
                if is_global { "" } else { scope.get_or_insert_with(|| self.short_scope(user)).as_str() };
            let found = (!is_member).then(|| self.look_up(rest, scope)).flatten();

            let (name, length) = match found.filter(|_| is_global || !is_parameter(word, user)) {
                Some((named, length)) => (self.name_of(named, &rest[..length], alias_depth), length),
                None => (word.to_owned(), word.len()),
            };
            text.truncate(text.len() - if is_global && found.is_some() { 2 } else { 0 });
            text += &name;
            rest = &rest[length..];
        }
        text + rest
    }

    /// What the longest known start of a name such as `a::b::c` means in `scope`, and the length of that start.
    fn look_up(&self, text: &str, scope: &str) -> Option<(Node<'d>, usize)> {
        let find =
            |scope: &str, name: &str| self.types.get(&qualify(scope, name)).map(|&id| self.dump.node(id));
        let mut length = first_word(text).len();
        let outer_scopes = scope.rmatch_indices("::").map(|(at, _)| &scope[..at]);
        let mut named = [scope]
            .into_iter()
            .chain(outer_scopes)
            .chain([""])
            .find_map(|scope| find(scope, &text[..length]))?;

        while let Some(member) = text[length..].strip_prefix("::").map(first_word) {
            let own = if is_inline_namespace(named) { "" } else { named.name() };
            let inner = qualify(&self.short_scope(named), own);
            // Clang 19 prints some qualifiers twice, as in `detail::detail::string`.
            let repeated = (member == own && named.kind() == "NamespaceDecl").then_some(named);
            let Some(next) = find(inner.trim_end_matches("::"), member).or(repeated) else { break };
            (named, length) = (next, length + 2 + member.len());
        }
        Some((named, length))
    }

    fn name_of(&self, named: Node<'d>, written: &str, alias_depth: usize) -> String {
        let expansion =
            (alias_depth > 0 && is_alias(named.kind())).then(|| self.expansion(named, alias_depth));
        // The member of a class template has no name outside it.
        let is_in_template = || named.ancestors().any(|outer| is_template(outer.kind()));
        match expansion.flatten() {
            Some(expansion) => expansion,
            None if is_in_template() => written.to_owned(),
            None => qualify(&self.short_scope(named), named.name()),
        }
    }

    fn expansion(&self, alias: Node<'d>, alias_depth: usize) -> Option<String> {
        if let Some(known) = self.expansions.borrow().get(&alias.id) {
            return known.clone();
        }
        // In `typedef struct {} T;` the type is called after its alias, and must not be expanded again.
        self.expansions.borrow_mut().insert(alias.id, None);
        let text = self.qualified(&types::tidy(alias.parts().1), alias, alias_depth - 1);
        let text = Some(text).filter(|text| text.len() <= LONGEST_EXPANSION);
        self.expansions.borrow_mut().insert(alias.id, text.clone());
        text
    }
}

fn first_word(text: &str) -> &str {
    &text[..text.find(|c| !is_name_part(c)).unwrap_or(text.len())]
}

/// Whether `name` is that of a parameter of a template around `user`.
fn is_parameter(name: &str, user: Node<'_>) -> bool {
    let heads = user.ancestors().filter(|outer| is_template(outer.kind()) || outer.kind() == "ConceptDecl");
    heads.flat_map(Node::children).any(|child| is_template_parameter(child.kind()) && child.name() == name)
}
