//! Cuts code into its declarations at namespace scope, and leaves out the bodies of functions.
//!
//! This is no parser. It follows brackets and a few keywords, which is enough to tell what a declaration is called and
//! where it ends. Code that misleads it does so alike in two units, so it makes no difference out of nothing.

use super::declarator::{Cursor, Head, is_identifier};
use crate::source::trace::CodeToken;

/// The attributes that change a type's layout. Any other is dropped.
const LAYOUT_ATTRIBUTES: [&str; 7] =
    ["packed", "aligned", "align", "no_unique_address", "vector_size", "mode", "empty_bases"];

/// The words that change no type, and that macros often put in or leave out.
const IDLE_WORDS: [&str; 7] =
    ["export", "__extension__", "inline", "__inline", "__inline__", "__forceinline", "constinit"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A class, a union or an enumeration, with its body.
    Type,
    Alias,
    Function,
    Variable,
    /// A constant that is neither `inline` nor `extern`, so that each unit has its own.
    Constant,
}

#[derive(Debug)]
pub(super) struct Declaration<'t> {
    pub(super) kind: Kind,
    /// The name with its namespaces.
    pub(super) name: String,
    /// What tells it from all other entities: the name, and a function's parameters or a specialization's arguments.
    pub(super) key: String,
    pub(super) line: u32,
    /// The line of its last token, with any body.
    pub(super) last_line: u32,
    /// Without the bodies of functions, and without what changes no type.
    pub(super) tokens: Vec<&'t CodeToken>,
    pub(super) is_definition: bool,
    /// It is a function whose body only its own object file needs.
    pub(super) has_private_body: bool,
    /// It is `static` or in an unnamed namespace.
    pub(super) is_internal: bool,
    /// It is within `extern "C++"` or `extern "C"`, and so is attached to no module.
    pub(super) is_global: bool,
}

/// An open brace at namespace scope.
enum Block {
    /// The name is empty for an unnamed namespace.
    Namespace(String),
    Linkage,
    /// That of `export { }`.
    Plain,
}

struct Splitter<'t> {
    cursor: Cursor<'t>,
    blocks: Vec<Block>,
    /// The tokens of the `#pragma pack` lines that hold, with the one in force last.
    packing: Vec<Vec<&'t CodeToken>>,
    found: Vec<Declaration<'t>>,
}

pub(super) fn split(code: &[CodeToken]) -> Vec<Declaration<'_>> {
    Splitter::run(code).found
}

/// Whether a declaration on `line` of `code` would be at namespace scope, and attached to the module around it.
pub(super) fn attaches_at(code: &[CodeToken], line: u32) -> bool {
    let (blocks, depth) = open_at(code, line);
    depth == blocks.len() as isize
        && blocks.iter().all(|block| match block {
            Block::Namespace(name) => !name.is_empty(),
            Block::Linkage => false,
            Block::Plain => true,
        })
}

/// Whether `line` of `code` is within the braces of a declaration, such as a class or a function.
pub(super) fn is_open_at(code: &[CodeToken], line: u32) -> bool {
    let (blocks, depth) = open_at(code, line);
    depth > blocks.len() as isize
}

/// The blocks that are open at `line`, and the number of all braces that are.
fn open_at(code: &[CodeToken], line: u32) -> (Vec<Block>, isize) {
    let before = &code[..code.partition_point(|token| token.line < line)];
    let change = |token: &CodeToken| isize::from(&*token.text == "{") - isize::from(&*token.text == "}");
    (Splitter::run(before).blocks, before.iter().map(change).sum())
}

impl<'t> Splitter<'t> {
    fn run(code: &'t [CodeToken]) -> Self {
        let cursor = Cursor::new(without_attributes(code));
        let mut splitter = Self { cursor, blocks: Vec::new(), packing: Vec::new(), found: Vec::new() };
        while let Some(next) = splitter.cursor.peek() {
            match next {
                "}" => drop(splitter.blocks.pop()),
                "{" => splitter.blocks.push(Block::Plain),
                ";" | "export" => {}
                "#" => {
                    splitter.pack_pragma();
                    continue;
                }
                _ => {
                    splitter.statement();
                    continue;
                }
            }
            splitter.cursor.take();
        }
        splitter
    }

    fn pack_pragma(&mut self) {
        let mut tokens = Vec::new();
        while let Some(token) = self.cursor.take().filter(|token| &*token.text != ")") {
            tokens.push(token);
        }
        let has = |word: &str| tokens.iter().any(|token| *token.text == *word);
        if !has("push") {
            self.packing.pop();
        }
        if !has("pop") {
            tokens.retain(|token| token.text.starts_with(|first: char| first.is_ascii_digit()));
            self.packing.push(tokens);
        }
    }

    fn statement(&mut self) {
        let head = Head::read(&mut self.cursor, 0);
        if let Some(name) = head.opened_namespace() {
            return self.blocks.push(Block::Namespace(name));
        }
        if head.opens_linkage_block() {
            return self.blocks.push(Block::Linkage);
        }
        let Some((kind, own_name, signature)) = head.identify() else { return };

        let namespaces = self.blocks.iter().filter_map(|block| match block {
            Block::Namespace(name) => Some(name.as_str()),
            _ => None,
        });
        let name = namespaces.clone().chain([own_name.as_str()]).collect::<Vec<_>>().join("::");
        let is_specifier = |token: &CodeToken| {
            kind != Kind::Type && matches!(&*token.text, "extern" | "static" | "\"C\"" | "\"C++\"")
        };
        let is_idle = |token: &CodeToken| {
            IDLE_WORDS.contains(&&*token.text)
                || is_specifier(token)
                || (kind == Kind::Function && &*token.text == "constexpr")
        };
        let packing = self.packing.last().filter(|_| kind == Kind::Type).into_iter().flatten();
        // One unit defines a variable that is not inline, and the others see it without its value.
        let is_defined_once = kind == Kind::Variable
            && !["inline", "constexpr", "template"].iter().any(|word| head.has_specifier(word));
        let tokens = if is_defined_once { head.before_initializer() } else { &head.tokens };

        self.found.push(Declaration {
            kind,
            key: format!("{name}{signature}"),
            name,
            line: head.tokens[0].line,
            last_line: self.cursor.last_line(),
            is_definition: head.is_definition(kind),
            has_private_body: kind == Kind::Function
                && !["inline", "constexpr", "consteval", "template", "auto"]
                    .iter()
                    .any(|word| head.has_specifier(word)),
            is_internal: { namespaces }.any(str::is_empty)
                || (kind != Kind::Type && head.has_specifier("static")),
            is_global: head.has_linkage() || self.blocks.iter().any(|block| matches!(block, Block::Linkage)),
            tokens: tokens.iter().chain(packing).copied().filter(|token| !is_idle(token)).collect(),
        });
    }
}

/// The tokens of `code` without its pragma operators, its static assertions, and the attributes that change no layout.
fn without_attributes(code: &[CodeToken]) -> Vec<&CodeToken> {
    let mut kept = Vec::with_capacity(code.len());
    let mut at = 0;
    while let Some(token) = code.get(at) {
        let next = code.get(at + 1).map(|next| &*next.text);
        let (open, close) = match (&*token.text, next) {
            ("[", Some("[")) => ("[", "]"),
            (
                "__attribute__" | "__attribute" | "__declspec" | "_Pragma" | "__pragma" | "static_assert",
                Some("("),
            ) => ("(", ")"),
            _ => {
                kept.push(token);
                at += 1;
                continue;
            }
        };

        let mut depth = 0;
        let closes = |token: &CodeToken| {
            depth += i32::from(*token.text == *open) - i32::from(*token.text == *close);
            depth == 0 && *token.text == *close
        };
        let end = code[at..].iter().position(closes).map_or(code.len(), |last| at + last + 1);
        let changes_layout = |word: &CodeToken| {
            is_identifier(&word.text) && LAYOUT_ATTRIBUTES.contains(&word.text.trim_matches('_'))
        };
        if &*token.text != "static_assert" && code[at..end].iter().any(changes_layout) {
            kept.extend(&code[at..end]);
        } else if &*token.text == "static_assert" && code.get(end).is_some_and(|token| &*token.text == ";") {
            at = end + 1;
            continue;
        }
        at = end;
    }
    kept
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn code(text: &str) -> Vec<CodeToken> {
        text.split_whitespace().map(|word| CodeToken { text: word.into(), line: 1 }).collect()
    }

    fn described(text: &str) -> Vec<String> {
        let describe = |declared: &Declaration<'_>| {
            let tokens: Vec<&str> = declared.tokens.iter().map(|token| &*token.text).collect();
            format!("{:?} {}: {}", declared.kind, declared.name, tokens.join(" "))
        };
        split(&code(text)).iter().map(describe).collect()
    }

    #[test]
    fn each_declaration_has_its_name_and_no_body() {
        for (text, expected) in [
            (
                "namespace a :: b { struct S : T < 1 > { int x ; } ; }",
                "Type a::b::S: struct S : T < 1 > { int x ; }",
            ),
            (
                "struct S { S ( ) : a { 1 } , b ( 2 ) { f ( ) ; } int a = 3 ; } ;",
                "Type S: struct S { S ( ) ; int a = 3 ; }",
            ),
            (
                "struct S { bool operator < ( S ) const { g ( ) ; } } ;",
                "Type S: struct S { bool operator < ( S ) const ; }",
            ),
            (
                "template < class T = int > struct S * f ( T ) { g ( ) ; }",
                "Function f: template < class T = int > struct S * f ( T )",
            ),
            ("namespace std VISIBLE ( default ) { struct S { } ; }", "Type std::S: struct S { }"),
            ("typedef struct { int x ; } P ;", "Type P: typedef struct { int x ; } P"),
            ("typedef void ( * F ) ( int ) ;", "Alias F: typedef void ( * F ) ( int )"),
            ("export using I = long ;", "Alias I: using I = long"),
            ("enum class [ [ nodiscard ] ] E : int { a } ;", "Type E: enum class E : int { a }"),
            ("inline auto f = [ ] ( int ) { g ( ) ; } ;", "Variable f: auto f = [ ] ( int )"),
            ("inline auto f = [ ] ( ) -> int { g ( ) ; } ;", "Variable f: auto f = [ ] ( ) -> int"),
            ("int count = 3 ;", "Variable count: int count"),
            ("extern \"C\" { constexpr int n [ 2 ] = { 1 } ; }", "Constant n: constexpr int n [ 2 ] = { 1 }"),
        ] {
            assert_eq!(described(text), [expected]);
        }
    }

    const PIECES: [&str; 20] = [
        "{",
        "}",
        "(",
        ")",
        "[",
        "]",
        "<",
        ">",
        ";",
        ":",
        "=",
        "#",
        "a",
        "struct",
        "namespace",
        "typedef",
        "using",
        "operator",
        "template",
        "requires",
    ];

    proptest! {
        #![proptest_config(crate::util::seeded(4000))]
        #[test]
        fn what_a_body_holds_makes_no_difference(pieces in proptest::collection::vec(proptest::sample::select(&PIECES[..]), 0..24)) {
            let any = pieces.join(" ");
            prop_assert!(described(&any).len() <= pieces.len());

            let body = any.replace(['{', '}', '['], "");
            let class = |body: &str| described(&format!("struct S {{ int f ( ) const {{ {body} }} int x ; }} ;"));
            prop_assert_eq!(class(&body), class(""));
        }
    }
}
