//! Reads one declaration for [`super::declarations`], and finds what it declares.

use std::sync::LazyLock;

use super::declarations::Kind;
use crate::source::trace::CodeToken;

/// How deep classes may nest before their members are taken as they stand. It keeps the recursion within the stack.
const MAX_DEPTH: usize = 64;

/// The words after which a parenthesis opens no list of parameters.
const OPERATOR_WORDS: &str = "alignas alignof decltype explicit noexcept requires sizeof throw typeof __typeof__ __attribute__ __declspec asm __asm__";

pub(super) struct Cursor<'t> {
    tokens: Vec<&'t CodeToken>,
    at: usize,
}

impl<'t> Cursor<'t> {
    pub(super) fn new(tokens: Vec<&'t CodeToken>) -> Self {
        Self { tokens, at: 0 }
    }

    pub(super) fn peek(&self) -> Option<&'t str> {
        self.tokens.get(self.at).map(|token| &*token.text)
    }

    pub(super) fn take(&mut self) -> Option<&'t CodeToken> {
        let token = self.tokens.get(self.at).copied();
        self.at += usize::from(token.is_some());
        token
    }

    /// The line of the token that was taken last.
    pub(super) fn last_line(&self) -> u32 {
        self.tokens[..self.at].last().map_or(0, |token| token.line)
    }

    /// Takes an opening bracket, and all up to the one that closes it.
    fn take_group(&mut self) -> &[&'t CodeToken] {
        let start = self.at;
        let open = self.peek().unwrap_or_default();
        let close = match open {
            "(" => ")",
            "[" => "]",
            _ => "}",
        };
        let mut depth = 0;
        while let Some(token) = self.take() {
            depth += i32::from(*token.text == *open) - i32::from(*token.text == *close);
            if depth == 0 {
                break;
            }
        }
        &self.tokens[start..self.at]
    }
}

/// A declaration up to its `;`, or up to the brace of a function's body or of a namespace.
#[derive(Default)]
pub(super) struct Head<'t> {
    pub(super) tokens: Vec<&'t CodeToken>,
    /// The indices in `tokens` of those that are outside all brackets, the opening ones included.
    outer: Vec<usize>,
    /// Where a function's parameters open and where they end.
    parameters: Option<(usize, usize)>,
    /// The index of the `=` or of the brace at which a definition begins.
    initializer: Option<usize>,
    /// It ended at a brace.
    has_body: bool,
}

pub(super) fn is_identifier(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_') && !text.ends_with(['"', '\''])
}

impl<'t> Head<'t> {
    /// `depth` is the number of classes around it.
    pub(super) fn read(cursor: &mut Cursor<'t>, depth: usize) -> Self {
        let mut head = Self::default();
        let mut angles = 0usize;
        while let Some(text) = cursor.peek().filter(|&text| text != "}") {
            let is_outer = angles == 0;
            let is_operator_name = head.last() == "operator";
            match text {
                ";" => {
                    cursor.take();
                    break;
                }
                "{" if head.ends_at_brace() => {
                    head.has_body = true;
                    if head.parameters.is_some() || head.last() == ")" && !head.has_specifier("namespace") {
                        cursor.take_group();
                    } else {
                        cursor.take();
                    }
                    break;
                }
                ":" if is_outer && head.parameters.is_some() && head.initializer.is_none() => {
                    skip_member_initializers(cursor);
                    continue;
                }
                "{" | "(" | "[" => {
                    head.group(cursor, is_outer, depth);
                    continue;
                }
                _ if is_operator_name || head.initializer.is_some() => {}
                "<" if is_identifier(head.last()) => angles += 1,
                ">" => angles = angles.saturating_sub(1),
                ">>" => angles = angles.saturating_sub(2),
                "=" if is_outer => head.initializer = Some(head.tokens.len()),
                _ => {}
            }
            head.outer.extend(is_outer.then_some(head.tokens.len()));
            head.tokens.extend(cursor.take());
        }
        head
    }

    /// Takes a bracketed group, less the bodies of the functions and lambdas in it.
    fn group(&mut self, cursor: &mut Cursor<'t>, is_outer: bool, depth: usize) {
        let (start, open, before) = (self.tokens.len(), cursor.peek(), self.last());
        if open == Some("{") && self.initializer.is_some() && opens_lambda_body(&self.tokens) {
            cursor.take_group();
            return;
        }

        self.outer.extend(is_outer.then_some(start));
        let is_class = open == Some("{")
            && self.initializer.is_none()
            && self.class_key().is_some_and(|key| self.text(key) != "enum");
        if is_class && depth < MAX_DEPTH {
            self.members(cursor, depth);
        } else {
            let mut inner = Cursor::new(cursor.take_group().to_vec());
            while let Some(text) = inner.peek() {
                if text == "{" && self.tokens.len() > start && opens_lambda_body(&self.tokens) {
                    inner.take_group();
                } else {
                    self.tokens.extend(inner.take());
                }
            }
        }

        let follows_name = (is_identifier(before) && !OPERATOR_WORDS.split(' ').any(|word| word == before))
            || before == ">"
            || self.outer.iter().any(|&index| self.text(index) == "operator");
        // In `void (*f)(int)` the first parenthesis holds the name.
        let holds_pointer = matches!(self.text(start + 1), "*" | "&");
        if open == Some("{") && is_outer && before != "requires" {
            self.initializer.get_or_insert(start);
        } else if open == Some("(")
            && is_outer
            && follows_name
            && !holds_pointer
            // A macro may stand for an attribute of a namespace.
            && !self.has_specifier("namespace")
            && self.initializer.is_none()
        {
            // The first pair of `operator()` is its name.
            let is_name = before == "operator" && cursor.peek() == Some("(");
            self.parameters = self.parameters.or((!is_name).then_some((start, self.tokens.len())));
        }
    }

    /// Takes the body of a class. A member ends in a `;` whether or not it had a body.
    fn members(&mut self, cursor: &mut Cursor<'t>, depth: usize) {
        static SEMICOLON: LazyLock<CodeToken> = LazyLock::new(|| CodeToken { text: ";".into(), line: 0 });

        self.tokens.extend(cursor.take());
        while cursor.peek().is_some_and(|text| text != "}") {
            let member = Self::read(cursor, depth + 1);
            self.tokens.extend(
                member.tokens.iter().copied().chain((!member.tokens.is_empty()).then_some(&*SEMICOLON)),
            );
        }
        self.tokens.extend(cursor.take());
    }

    fn text(&self, index: usize) -> &'t str {
        self.tokens.get(index).map_or("", |token| &token.text)
    }

    fn last(&self) -> &'t str {
        self.tokens.last().map_or("", |token| &token.text)
    }

    /// Whether the brace that comes next opens a namespace, a linkage block or a function's body.
    fn ends_at_brace(&self) -> bool {
        let is_function = self.parameters.is_some() || (self.last() == ")" && self.class_key().is_none());
        self.initializer.is_none()
            && self.last() != "requires"
            && (is_function || self.has_specifier("namespace") || self.is_only_linkage())
    }

    fn is_only_linkage(&self) -> bool {
        self.last().starts_with('"') && self.has_linkage()
    }

    /// Whether `word` stands outside all brackets, and before any initializer.
    pub(super) fn has_specifier(&self, word: &str) -> bool {
        self.declarator().any(|index| self.text(index) == word)
    }

    pub(super) fn before_initializer(&self) -> &[&'t CodeToken] {
        &self.tokens[..self.initializer.unwrap_or(self.tokens.len())]
    }

    pub(super) fn has_linkage(&self) -> bool {
        self.declarator().any(|index| self.text(index) == "extern" && self.text(index + 1).starts_with('"'))
    }

    fn declarator(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.outer[..self.outer.partition_point(|&index| self.initializer.is_none_or(|end| index < end))]
            .iter()
            .copied()
    }

    fn class_key(&self) -> Option<usize> {
        self.declarator().find(|&index| matches!(self.text(index), "struct" | "class" | "union" | "enum"))
    }

    fn spell(&self, indices: impl Iterator<Item = usize>) -> String {
        indices.map(|index| self.text(index)).collect()
    }

    pub(super) fn opened_namespace(&self) -> Option<String> {
        let keyword =
            self.declarator().find(|&index| self.text(index) == "namespace").filter(|_| self.has_body)?;
        let is_part = |&index: &usize| {
            self.text(index - 1) == "namespace" || self.text(index) == "::" || self.text(index - 1) == "::"
        };
        Some(self.spell((keyword + 1..self.tokens.len()).take_while(is_part)))
    }

    pub(super) fn opens_linkage_block(&self) -> bool {
        self.has_body && self.is_only_linkage()
    }

    pub(super) fn is_definition(&self, kind: Kind) -> bool {
        match kind {
            Kind::Type => true,
            Kind::Alias => false,
            Kind::Function => self.has_body,
            Kind::Variable | Kind::Constant => self.initializer.is_some(),
        }
    }

    /// The kind and the name of what is declared, and what tells it from others of that name.
    pub(super) fn identify(&self) -> Option<(Kind, String, String)> {
        let last_name = |indices: &mut dyn DoubleEndedIterator<Item = usize>| {
            let is_name = |&index: &usize| {
                is_identifier(self.text(index))
                    && !OPERATOR_WORDS.split(' ').any(|word| word == self.text(index))
            };
            indices.rev().find(is_name)
        };
        let qualified = |name: usize| {
            let mut start = name;
            while start >= 2 && self.text(start - 1) == "::" && is_identifier(self.text(start - 2)) {
                start -= 2;
            }
            self.spell(start..name + 1)
        };

        if let Some(body) =
            self.initializer.filter(|&brace| self.text(brace) == "{" && self.parameters.is_none())
            && let Some(key) = self.class_key()
        {
            let ends_name = |index: &usize| *index > key && matches!(self.text(*index), ":" | "final" | "<");
            let end = self.declarator().find(ends_name).unwrap_or(body);
            let is_own = |index: &usize| {
                (key + 1..end).contains(index) && !matches!(self.text(*index), "class" | "struct")
            };
            // An unnamed one goes by its typedef, or else by the first name in it.
            let name = last_name(&mut self.declarator().filter(is_own))
                .or_else(|| last_name(&mut self.outer.iter().copied().filter(|&index| index > body)))
                .or_else(|| Some(body + 1).filter(|_| self.text(key) == "enum"))?;
            let bases =
                self.declarator().find(|&index| index >= end && self.text(index) == ":").unwrap_or(body);
            let signature =
                if self.text(end) == "<" { self.spell((0..key).chain(end..bases)) } else { String::new() };
            return Some((Kind::Type, qualified(name), signature));
        }

        if self.has_specifier("using") || self.has_specifier("namespace") {
            let name = last_name(&mut self.declarator()).filter(|_| self.initializer.is_some())?;
            return Some((Kind::Alias, qualified(name), String::new()));
        }
        let pointer = self
            .declarator()
            .find(|&index| self.text(index) == "(" && matches!(self.text(index + 1), "*" | "&"));
        let end = self.parameters.map_or(usize::MAX, |(start, _)| start);
        let name = match pointer.filter(|&open| open < end) {
            Some(open) => open + 2,
            None => last_name(&mut self.declarator().filter(|&index| index < end))?,
        };
        let template = || {
            if self.text(0) == "template" {
                self.spell(0..self.outer.get(2).copied().unwrap_or(0))
            } else {
                String::new()
            }
        };

        Some(match self.parameters {
            _ if self.has_specifier("typedef") => (Kind::Alias, qualified(name), String::new()),
            Some((_, end)) => {
                (Kind::Function, qualified(name), template() + &self.spell(name + 1..end.max(name + 1)))
            }
            // `struct S;` says nothing of the type.
            None if self.class_key().is_some_and(|key| key + 1 == name || self.text(key) == "enum")
                || name == 0 =>
            {
                return None;
            }
            None => {
                let has = |word: &str| self.has_specifier(word);
                let is_constant = (has("const") || has("constexpr"))
                    && !has("inline")
                    && !has("extern")
                    && !has("template");
                let signature = if self.text(name + 1) == "<" {
                    self.spell(0..self.initializer.unwrap_or(name))
                } else {
                    String::new()
                };
                (if is_constant { Kind::Constant } else { Kind::Variable }, qualified(name), signature)
            }
        })
    }
}

/// Whether a brace after the tokens `before`, within an expression, opens the body of a lambda.
fn opens_lambda_body(before: &[&CodeToken]) -> bool {
    let ends_head = |token: &CodeToken| matches!(&*token.text, ")" | "]" | "mutable" | "noexcept");
    let clause = before.rsplit(|token| matches!(&*token.text, "{" | "}" | "=")).next().unwrap_or_default();
    let has_return_type = clause.windows(2).any(|pair| ends_head(pair[0]) && &*pair[1].text == "->");
    has_return_type || before.last().is_some_and(|last| ends_head(last))
}

/// Goes from the colon of a constructor to the brace of its body. The initializers belong to the body.
fn skip_member_initializers(cursor: &mut Cursor<'_>) {
    let mut before = "";
    while let Some(text) = cursor.peek().filter(|&text| text != ";" && text != "}") {
        before = match text {
            "{" if matches!(before, ")" | "}" | "...") => return,
            "{" | "(" => cursor.take_group().last().map_or("", |token| &token.text),
            _ => cursor.take().map_or("", |token| &token.text),
        };
    }
}
