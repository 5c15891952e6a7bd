//! The tree of declarations that Clang's `-ast-dump` prints, as [`super::reader`] has read it.

use super::position::{Position, Positions, Range};
use super::sources::Sources;
use crate::util::Map;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NodeId(pub(super) u32);

/// The number of a node's kind, or of its module's name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct WordId(pub(super) u32);

/// One line of the dump.
pub(super) struct Line {
    pub(super) kind: WordId,
    /// What follows the positions and the flags.
    pub(super) text: Box<str>,
    pub(super) parent: Option<NodeId>,
    /// The first node after those beneath this one.
    pub(super) end: NodeId,
    pub(super) range: Range,
    /// The rest is only for declarations.
    pub(super) at: Option<Position>,
    pub(super) address: u64,
    pub(super) owner: Option<WordId>,
    pub(super) is_implicit: bool,
    /// It belongs to another scope than the one it stands in, as `void a::f() {}` does.
    pub(super) is_out_of_line: bool,
    pub(super) is_constexpr: bool,
    pub(super) is_consteval: bool,
}

pub(super) struct Dump {
    /// The nodes in the order of the dump. The first is the translation unit.
    pub(super) lines: Vec<Line>,
    pub(super) words: Vec<Box<str>>,
    pub(super) positions: Positions,
    pub(super) sources: Sources,
    /// By the address of a declaration, that of an earlier one of the same entity.
    pub(super) previous: Map<u64, u64>,
}

impl Dump {
    pub(super) fn node(&self, id: NodeId) -> Node<'_> {
        Node { dump: self, id }
    }

    /// The translation unit.
    pub(super) fn root(&self) -> Node<'_> {
        self.node(NodeId(0))
    }

    /// The kinds of the nodes, and the names of the module units.
    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(|word| &**word)
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.lines.len() as u32).map(|index| self.node(NodeId(index)))
    }

    /// What all declarations of the entity with a declaration at `address` have in common.
    pub(super) fn entity(&self, address: u64) -> u64 {
        let chain = std::iter::successors(Some(address), |address| self.previous.get(address).copied());
        chain.take(self.previous.len() + 1).last().unwrap_or(address)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Node<'d> {
    pub(super) dump: &'d Dump,
    pub(super) id: NodeId,
}

impl<'d> Node<'d> {
    pub(super) fn line(self) -> &'d Line {
        &self.dump.lines[self.id.0 as usize]
    }

    /// Clang's name for it, such as `FunctionDecl`.
    pub(super) fn kind(self) -> &'d str {
        &self.dump.words[self.line().kind.0 as usize]
    }

    pub(super) fn text(self) -> &'d str {
        &self.line().text
    }

    pub(super) fn owner(self) -> Option<&'d str> {
        self.line().owner.map(|owner| &*self.dump.words[owner.0 as usize])
    }

    pub(super) fn entity(self) -> u64 {
        self.dump.entity(self.line().address)
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> + Clone {
        let within = move |id: NodeId| (id.0 < self.line().end.0).then(|| self.dump.node(id));
        std::iter::successors(within(NodeId(self.id.0 + 1)), move |child| within(child.line().end))
    }

    pub(super) fn descendants(self) -> impl Iterator<Item = Self> {
        (self.id.0 + 1..self.line().end.0).map(move |index| self.dump.node(NodeId(index)))
    }

    pub(super) fn child(self, kind: &str) -> Option<Self> {
        self.children().find(|child| child.kind() == kind)
    }

    pub(super) fn parent(self) -> Option<Self> {
        self.line().parent.map(|id| self.dump.node(id))
    }

    pub(super) fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.parent(), |node| node.parent())
    }

    /// The first child that is an expression: an initializer, a constraint or a width.
    pub(super) fn expression(self) -> Option<Self> {
        self.children().find(|child| is_expression(child.kind()))
    }

    /// What comes before the type, the type as it is written, and what comes after it. A node without a type has only the first.
    pub(super) fn parts(self) -> (&'d str, &'d str, &'d str) {
        let Some((before, rest)) = self.text().split_once('\'') else { return (self.text(), "", "") };
        let (quoted, after) = rest.rsplit_once('\'').unwrap_or((rest, ""));
        (before.trim_end(), quoted.split_once("':'").map_or(quoted, |(written, _)| written), after)
    }

    /// The type without the aliases at its top.
    pub(super) fn plain_type(self) -> &'d str {
        let quoted = self.text().rsplit_once('\'').map_or("", |(start, _)| start);
        quoted.rsplit_once("':'").map_or(self.parts().1, |(_, plain)| plain)
    }

    /// Whether a word such as `static` follows the type, or the name if there is no type.
    pub(super) fn has_word(self, word: &str) -> bool {
        let (before, ty, after) = self.parts();
        let skipped = match self.kind() {
            _ if !ty.is_empty() => return after.split(' ').any(|known| known == word),
            "CXXRecordDecl" => 1 + usize::from(!self.name().is_empty()),
            _ => usize::from(!self.name().is_empty()),
        };
        before.split(' ').skip(skipped).any(|known| known == word)
    }

    /// A declaration's own name. It is empty if there is none.
    pub(super) fn name(self) -> &'d str {
        let before = self.parts().0;
        match self.kind() {
            "NamespaceDecl" => before.split(' ').next().filter(|&word| word != "inline").unwrap_or_default(),
            "CXXRecordDecl" => match before.split(' ').nth(1).unwrap_or_default() {
                // An unnamed class is placed at its keyword.
                "definition" if !self.is_named("definition") => "",
                name => name,
            },
            "EnumDecl" => {
                let mut words = before.split(' ').filter(|word| !matches!(*word, "class" | "struct"));
                words.next().unwrap_or_default()
            }
            "UsingDecl" | "UnresolvedUsingValueDecl" | "UnresolvedUsingTypenameDecl" => {
                let start = before.find("::operator").or_else(|| before.rfind("::"));
                start.map_or(before, |at| &before[at + 2..])
            }
            "UsingShadowDecl" => self.text().split('\'').nth(1).unwrap_or_default(),
            "TemplateTypeParmDecl" | "NonTypeTemplateParmDecl" | "TemplateTemplateParmDecl" => {
                let after_index = self.text().rsplit_once(" index ").map_or("", |(_, rest)| rest);
                after_index.split(' ').skip(1).find(|&word| word != "...").unwrap_or_default()
            }
            _ => before,
        }
    }

    fn is_named(self, name: &str) -> bool {
        let Dump { sources, positions, .. } = self.dump;
        self.line().at.is_some_and(|at| sources.has_token_at(at, name, &positions.files))
    }

    pub(super) fn is_scoped_enum(self) -> bool {
        matches!(self.parts().0.split(' ').next(), Some("class" | "struct"))
    }

    /// Whether it is a class or an enum with its members.
    pub(super) fn is_definition(self) -> bool {
        match self.kind() {
            "CXXRecordDecl" => self.has_word("definition"),
            "EnumDecl" => self.child("EnumConstantDecl").is_some(),
            _ => false,
        }
    }

    /// No importer can reach a definition in the private module fragment.
    pub(super) fn is_reachable_definition(self) -> bool {
        self.is_definition() && !self.owner().is_some_and(|owner| owner.ends_with(".<private>"))
    }

    /// The declaration after the head of a template, or else the node itself.
    pub(super) fn pattern(self) -> Self {
        let is_pattern =
            |child: &Self| child.kind().ends_with("Decl") && !is_template_parameter(child.kind());
        is_template(self.kind()).then(|| self.children().find(is_pattern)).flatten().unwrap_or(self)
    }

    /// The first address in its text, by which a `UsingShadowDecl` names its target.
    pub(super) fn target_address(self) -> Option<u64> {
        self.text().split(' ').find_map(address)
    }

    /// The file and line to show. A name that a macro has pasted together is in no file, so the nearest token that is must do.
    pub(super) fn place(self) -> Option<(&'d str, u32)> {
        let nodes = [self].into_iter().chain(self.ancestors());
        let positions =
            nodes.flat_map(|node| [node.line().at, node.line().range[0], node.line().range[1]]).flatten();
        let mut places = positions.map(|at| (&*self.dump.positions.files[at.file.index()], at.line));
        places.find(|(file, _)| !file.starts_with('<'))
    }
}

pub(super) fn address(word: &str) -> Option<u64> {
    u64::from_str_radix(word.strip_prefix("0x")?, 16).ok()
}

pub(super) fn is_expression(kind: &str) -> bool {
    ["Expr", "Operator", "Literal"].iter().any(|end| kind.ends_with(end)) || kind == "ExprWithCleanups"
}

pub(super) fn is_template(kind: &str) -> bool {
    matches!(kind, "ClassTemplateDecl" | "FunctionTemplateDecl" | "VarTemplateDecl" | "TypeAliasTemplateDecl")
}

pub(super) fn is_template_parameter(kind: &str) -> bool {
    matches!(kind, "TemplateTypeParmDecl" | "NonTypeTemplateParmDecl" | "TemplateTemplateParmDecl")
}

pub(super) fn is_function(kind: &str) -> bool {
    matches!(
        kind,
        "FunctionDecl" | "CXXMethodDecl" | "CXXConstructorDecl" | "CXXDestructorDecl" | "CXXConversionDecl"
    )
}
