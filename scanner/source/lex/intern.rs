//! Interned spellings. Every token, macro name and header name is a small number, its symbol.

use xxhash_rust::xxh3::xxh3_64;

use super::hash_index::HashIndex;
use crate::util::u32_at;

/// The number of a spelling in one thread's [`Symbols`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Symbol(pub(crate) u32);

impl Symbol {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Gives each listed spelling a constant in `sym`, and interns them first, in the same order.
macro_rules! known {
    ($($name:ident $text:literal)*) => {
        /// The symbols that the code names. Those spelled with a leading zero byte are hidden macros: they
        /// keep other state among the macros, so that the memo layers follow it too.
        pub(crate) mod sym {
            use super::Symbol;

            #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "named as the constants are")]
            enum Order { $($name,)* }
            $(pub(crate) const $name: Symbol = Symbol(Order::$name as u32);)*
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
    CPLUSPLUS "__cplusplus" CPP_MODULES "__cpp_modules" MSVC_LANG "_MSVC_LANG" MSC_VER "_MSC_VER"
    CHAR_UNSIGNED "__CHAR_UNSIGNED__" WCHAR_UNSIGNED "__WCHAR_UNSIGNED__"
    LINE "__LINE__" FILE "__FILE__" INCLUDE_LEVEL "__INCLUDE_LEVEL__"
    HAS_INCLUDE "__has_include" HAS_INCLUDE_NEXT "__has_include_next"
    IS_CXX "\0c++" IS_CLANG "\0clang"
    HAS_MODULES "\0modules" HAS_ELIFDEF "\0elifdef" HAS_BOOLEANS "\0booleans" HAS_WORD_OPERATORS "\0word operators"
    ELIDES_LONE_COMMA "\0elides comma" IS_MICROSOFT "\0microsoft"
    HIDDEN_PUSHES "\0hidden pushes" HIDDEN_USER_PUSHES "\0hidden user pushes" HAS_ONCE_MACRO "\0once macro"
}

pub(crate) struct Symbols {
    index: HashIndex,
    /// For each symbol, where its length and its text lie in `bytes`. One that a stored segment defined has only a
    /// hash, and 0 here, until a directive spells it.
    starts: Vec<usize>,
    bytes: Vec<u8>,
}

fn text_at(bytes: &[u8], start: usize) -> &[u8] {
    &bytes[start + 4..][..u32_at(bytes, start) as usize]
}

impl Symbols {
    /// The capacities suit a unit that includes a few standard headers.
    pub(crate) fn new() -> Self {
        let mut symbols = Self {
            index: HashIndex::with_capacity(1 << 13),
            starts: Vec::with_capacity(1 << 14),
            bytes: Vec::with_capacity(1 << 18),
        };

        // The text at offset 0 is empty, and stands for all that are not known.
        symbols.bytes.extend([0; 4]);
        for text in KNOWN {
            symbols.intern(text.as_bytes());
        }
        symbols
    }

    /// The symbol for `text`, which is added if it is new.
    pub(crate) fn intern(&mut self, text: &[u8]) -> Symbol {
        let Self { index, starts, bytes } = self;
        let is_same = |id: u32| starts[id as usize] == 0 || text_at(bytes, starts[id as usize]) == text;
        let symbol = Symbol(index.find_or_add(xxh3_64(text), is_same));
        if symbol.index() == starts.len() {
            starts.push(0);
        }

        let start = &mut starts[symbol.index()];
        if *start == 0 {
            *start = bytes.len();
            bytes.extend((text.len() as u32).to_le_bytes());
            bytes.extend_from_slice(text);
        }
        symbol
    }

    /// The symbol with this [`Self::hash`]. A new one has no text until that is interned.
    #[inline]
    pub(crate) fn intern_hash(&mut self, hash: u64) -> Symbol {
        let symbol = Symbol(self.index.find_or_add(hash, |_| true));
        if symbol.index() == self.starts.len() {
            self.starts.push(0);
        }
        symbol
    }

    /// The symbol with this hash, if there is one.
    #[inline]
    pub(crate) fn find(&self, hash: u64) -> Option<Symbol> {
        self.index.find(hash).map(Symbol)
    }

    /// A number for the spelling that is the same in every run.
    pub(crate) fn hash(&self, symbol: Symbol) -> u64 {
        self.index.hash(symbol.0)
    }

    pub(crate) fn text(&self, symbol: Symbol) -> &[u8] {
        text_at(&self.bytes, self.starts[symbol.index()])
    }

    /// The spelling for a message, with anything that isn't UTF-8 replaced.
    pub(crate) fn show(&self, symbol: Symbol) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.text(symbol))
    }
}
