//! Reads the text of Clang's `-ast-dump` as it is printed.
//!
//! The dump of `std` has hundreds of megabytes. Most of that is bodies, instantiations and the parts of types, which are
//! dropped line by line. Clang's JSON dump would be easier to read, but it leaves out what an import brings.

use std::path::Path;

use super::dump::{Dump, Line, NodeId, WordId, address, is_expression, is_function, is_template};
use super::expression::has_needed_children;
use super::position::Positions;
use super::sources::Sources;
use crate::util::Map;

/// Declarations nest far less deeply, and the describer follows them by recursion.
const MAX_DEPTH: usize = 400;

/// The words that may stand between a declaration's module and its name, in their order. Each could also be the name.
const FLAGS: [&str; 5] = ["hidden", "implicit", "used", "referenced", "invalid"];

pub(super) struct Reader<'a> {
    dump: Dump,
    word_ids: Map<Box<str>, WordId>,
    /// The names of the header units, which may hold spaces.
    header_units: &'a [String],
    /// The kept nodes that the next line may lie beneath.
    open: Vec<NodeId>,
    is_last_kept: bool,
}

impl<'a> Reader<'a> {
    /// `directory` is the folder in which the compiler runs.
    pub(super) fn new(directory: &Path, header_units: &'a [String]) -> Self {
        let dump = Dump {
            lines: Vec::new(),
            words: Vec::new(),
            positions: Positions::default(),
            sources: Sources::new(directory),
            previous: Map::default(),
        };
        Self { dump, word_ids: Map::default(), header_units, open: Vec::new(), is_last_kept: false }
    }

    pub(super) fn finish(mut self) -> Result<Dump, String> {
        self.close_to(0);
        if self.dump.lines.is_empty() { Err("it is empty".to_owned()) } else { Ok(self.dump) }
    }

    /// Takes one line, or says what is wrong with it.
    pub(super) fn add(&mut self, whole: &str) -> Result<(), String> {
        let unknown = || format!("it has the line `{}`", whole.trim_start_matches(['|', '`', '-', ' ']));
        let indent = whole.bytes().take_while(|byte| matches!(byte, b'|' | b' ' | b'`')).count();
        let (depth, text) = match whole[indent..].strip_prefix('-') {
            Some(text) if indent % 2 == 1 && !whole[..indent].ends_with(' ') => (indent / 2 + 1, text),
            _ if self.dump.lines.is_empty() && whole.starts_with("TranslationUnitDecl ") => (0, whole),
            _ => return self.continue_last(whole).ok_or_else(unknown),
        };
        if depth > 0 && self.dump.lines.is_empty() {
            return Err(unknown());
        }

        self.close_to(depth);
        let (kind, rest) = text.split_once(' ').unwrap_or((text, ""));
        self.is_last_kept = self.open.len() == depth && self.is_wanted(kind);
        if self.is_last_kept && depth > MAX_DEPTH {
            return Err(format!("its declarations nest more than {MAX_DEPTH} deep"));
        }

        let mut line = self.blank_line();
        let rest = match kind.ends_with("Decl") && rest.starts_with("0x") {
            true => self.declaration(rest, &mut line).ok_or_else(unknown)?,
            false => self.other(rest, &mut line),
        };
        if self.is_last_kept {
            line.kind = self.word(kind);
            line.text = if line.address == 0 { rest.into() } else { self.take_flags(rest, &mut line).into() };
            self.open.push(NodeId(self.dump.lines.len() as u32));
            self.dump.lines.push(line);
        }
        Ok(())
    }

    /// A type that holds a lambda is printed on several lines.
    fn continue_last(&mut self, text: &str) -> Option<()> {
        let last = self.dump.lines.last_mut()?;
        if self.is_last_kept {
            last.text = format!("{} {}", last.text, text.trim_start()).into();
        }
        Some(())
    }

    fn close_to(&mut self, depth: usize) {
        let end = NodeId(self.dump.lines.len() as u32);
        for id in self.open.drain(depth.min(self.open.len())..) {
            self.dump.lines[id.0 as usize].end = end;
        }
    }

    fn blank_line(&self) -> Line {
        Line {
            kind: WordId(0),
            text: Box::default(),
            parent: self.open.last().copied(),
            end: NodeId(0),
            range: [None; 2],
            at: None,
            address: 0,
            owner: None,
            is_implicit: false,
            is_out_of_line: false,
            is_constexpr: false,
            is_consteval: false,
        }
    }

    fn word(&mut self, text: &str) -> WordId {
        if let Some(&id) = self.word_ids.get(text) {
            return id;
        }
        let id = WordId(self.dump.words.len() as u32);
        self.dump.words.push(text.into());
        self.word_ids.insert(text.into(), id);
        id
    }

    /// Whether a node of this `kind` is needed beneath the last open one.
    fn is_wanted(&self, kind: &str) -> bool {
        let Some(parent) = self.open.last().map(|&id| self.dump.node(id)) else { return true };
        let is_idle = ["Type", "Stmt", "SpecializationDecl", "Comment"].iter().any(|end| kind.ends_with(end))
            || matches!(kind, "DefinitionData" | "CXXCtorInitializer" | "NestedNameSpecifier" | "original");

        match parent.kind() {
            _ if is_idle => false,
            // Its target is printed again beneath it.
            "UsingShadowDecl" | "ConstructorUsingShadowDecl" | "IndirectFieldDecl" => false,
            // The instantiations follow the template's own declaration.
            outer if is_template(outer) && is_function(kind) => {
                let later = &self.dump.lines[parent.id.0 as usize + 1..];
                !later.iter().any(|line| is_function(&self.dump.words[line.kind.0 as usize]))
            }
            outer if is_expression(outer) => has_needed_children(outer) && self.open.len() < MAX_DEPTH / 2,
            "TemplateArgument" => is_expression(kind),
            outer if is_function(outer) || outer == "CXXRecordDecl" => !parent.line().is_implicit,
            _ => true,
        }
    }

    /// Reads the addresses and positions of a declaration, and gives what follows them.
    fn declaration<'t>(&mut self, text: &'t str, line: &mut Line) -> Option<&'t str> {
        let (links, rest) = text.split_at(text.find('<')?);
        let mut words = links.split(' ');
        line.address = address(words.next()?)?;
        while let Some((link, target)) = words.next().zip(words.next()) {
            match link {
                "parent" => line.is_out_of_line = true,
                "prev" | "first" if self.is_last_kept => {
                    self.dump.previous.insert(line.address, address(target)?);
                }
                _ => {}
            }
        }

        let (range, rest) = self.dump.positions.range(rest)?;
        let (at, rest) = self.dump.positions.position(rest.strip_prefix(' ')?)?;
        (line.range, line.at) = (range, at);
        Some(rest.trim_start())
    }

    /// Reads the range of any other node, if it has one, and gives what follows it.
    fn other<'t>(&mut self, text: &'t str, line: &mut Line) -> &'t str {
        let start = text.find(['<', '\'', '"']).filter(|&at| at == 0 || text[..at].ends_with(' '));
        let Some((range, rest)) = start.and_then(|at| self.dump.positions.range(&text[at..])) else {
            return text;
        };
        line.range = range;
        rest.trim_start()
    }

    /// Reads a declaration's module and flags, and gives the rest.
    fn take_flags(&mut self, mut text: &str, line: &mut Line) -> String {
        take_word(&mut text, "imported");
        if text.starts_with("in ") && !text.starts_with("in '") {
            take_word(&mut text, "in");
            line.owner = Some(self.take_owner(&mut text));
        }
        while take_word(&mut text, "also in") {
            self.take_owner(&mut text);
        }

        let mut last = None;
        for flag in FLAGS.into_iter().filter(|flag| take_word(&mut text, flag)) {
            line.is_implicit |= flag == "implicit";
            last = Some(flag);
        }
        line.is_constexpr = take_word(&mut text, "constexpr");
        line.is_consteval = take_word(&mut text, "consteval");
        for idle in ["<undeserialized declarations>", "friend_undeclared", "friend"] {
            take_word(&mut text, idle);
        }

        // Clang 23 adds such a word to nearly every declaration.
        let is_linkage = |word: &&str| word.ends_with("-linkage");
        let rest = text.split(' ').filter(|word| !is_linkage(word)).collect::<Vec<_>>().join(" ");

        // In `hidden used 'int'`, only the source tells a field called `used` from one that has no name.
        let Dump { sources, positions, words, .. } = &self.dump;
        let may_have_name =
            !matches!(&*words[line.kind.0 as usize], "ParmVarDecl" | "ExportDecl" | "FriendDecl");
        let is_name =
            |flag: &&str| line.at.is_some_and(|at| sources.has_token_at(at, flag, &positions.files));
        match last.filter(|_| may_have_name && (rest.is_empty() || rest.starts_with('\''))).filter(is_name) {
            Some(name) => {
                line.is_implicit &= name != "implicit";
                format!("{name} {rest}").trim_end().to_owned()
            }
            None => rest,
        }
    }

    /// Takes the name of a module unit, such as `geo:shapes` or `geo.<implicit global>`.
    fn take_owner(&mut self, text: &mut &str) -> WordId {
        let known = self.header_units.iter().find(|name| text.starts_with(&**name)).map_or(0, String::len);
        let mut end = text[known..].find(' ').map_or(text.len(), |at| known + at);
        if text[..end].ends_with(".<implicit") {
            end = text[end..].find('>').map_or(end, |at| end + at + 1);
        }
        let (name, rest) = text.split_at(end);
        *text = rest.trim_start();
        self.word(name)
    }
}

fn take_word(text: &mut &str, word: &str) -> bool {
    let rest = text.strip_prefix(word).filter(|rest| rest.is_empty() || rest.starts_with(' '));
    rest.inspect(|rest| *text = rest.trim_start()).is_some()
}
