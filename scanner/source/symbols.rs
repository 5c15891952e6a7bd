//! Interned spellings. Every token, macro name and header name is a small number.

use std::hash::BuildHasher;

use hashbrown::HashTable;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Symbol(pub(super) u32);

impl Symbol {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

macro_rules! known {
    ($($name:ident $text:literal)*) => {
        /// The symbols that the code names. Those spelled with a leading zero byte are no
        /// identifiers: they keep other state among the macros, so that replay follows it too.
        pub(super) mod sym {
            use super::Symbol;

            #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "named as the constants are")]
            enum Order { $($name,)* }
            $(pub(in crate::source) const $name: Symbol = Symbol(Order::$name as u32);)*
        }
        const KNOWN: &[&str] = &[$($text,)*];
    };
}

known! {
    NONE "" ZERO "0" ONE "1"
    OPEN "(" CLOSE ")" COMMA "," HASH "#" HASH_HASH "##" ALT_HASH "%:" ALT_HASH_HASH "%:%:"
    DOT "." COLON ":" SCOPE "::" SEMICOLON ";" BRACKET "[" QUESTION "?"
    PLUS "+" MINUS "-" STAR "*" SLASH "/" PERCENT "%" SHIFT_LEFT "<<" SHIFT_RIGHT ">>"
    LESS "<" GREATER ">" LESS_EQUAL "<=" GREATER_EQUAL ">=" EQUAL "==" NOT_EQUAL "!="
    BIT_AND "&" BIT_XOR "^" BIT_OR "|" AND "&&" OR "||" NOT "!" TILDE "~"
    WORD_AND "and" WORD_OR "or" WORD_NOT "not" WORD_BITAND "bitand" WORD_BITOR "bitor" WORD_XOR "xor"
    WORD_COMPL "compl" WORD_NOT_EQ "not_eq"
    DEFINED "defined" TRUE "true" FALSE "false" VA_OPT "__VA_OPT__"
    EXPORT "export" IMPORT "import" MODULE "module" PRIVATE "private"
    CHAR_UNSIGNED "__CHAR_UNSIGNED__" WCHAR_UNSIGNED "__WCHAR_UNSIGNED__"
    LINE "__LINE__" FILE "__FILE__" INCLUDE_LEVEL "__INCLUDE_LEVEL__"
    HAS_INCLUDE "__has_include" HAS_INCLUDE_NEXT "__has_include_next"
    HAS_MODULES "\0modules" HAS_ELIFDEF "\0elifdef" HAS_BOOLEANS "\0booleans" HAS_WORD_OPERATORS "\0word operators"
    ELIDES_LONE_COMMA "\0elides comma" IS_MICROSOFT "\0microsoft" SAVED_UNSEEN "\0saved unseen"
}

pub(super) struct Symbols {
    table: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    /// Where each spelling starts in `bytes`, and then where the last one ends.
    starts: Vec<usize>,
    bytes: Vec<u8>,
}

impl Symbols {
    pub(super) fn new() -> Self {
        let mut symbols = Self {
            table: HashTable::with_capacity(7000),
            hasher: Default::default(),
            starts: Vec::with_capacity(1 << 15),
            bytes: Vec::with_capacity(1 << 18),
        };
        symbols.starts.push(0);
        for text in KNOWN {
            symbols.intern(text.as_bytes());
        }
        symbols
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn intern(&mut self, text: &[u8]) -> Symbol {
        let (next, hash) = (self.len() as u32, self.hasher.hash_one(text));
        let Self { table, hasher, starts, bytes } = self;
        let spelling = |&id: &u32| &bytes[starts[id as usize]..starts[id as usize + 1]];
        let id = *table
            .entry(hash, |id| spelling(id) == text, |id| hasher.hash_one(spelling(id)))
            .or_insert(next)
            .get();
        if id == next {
            bytes.extend_from_slice(text);
            starts.push(bytes.len());
        }
        Symbol(id)
    }

    pub(super) fn text(&self, symbol: Symbol) -> &[u8] {
        &self.bytes[self.starts[symbol.index()]..self.starts[symbol.index() + 1]]
    }

    pub(super) fn show(&self, symbol: Symbol) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.text(symbol))
    }
}
