//! Interned spellings. Every token, macro name and header name is a small number.

use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64;

use crate::util::u32_at;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::source) struct Symbol(pub(in crate::source) u32);

impl Symbol {
    pub(in crate::source) fn index(self) -> usize {
        self.0 as usize
    }
}

macro_rules! known {
    ($($name:ident $text:literal)*) => {
        /// The symbols that the code names. Those spelled with a leading zero byte are no
        /// identifiers: they keep other state among the macros, so that replay follows it too.
        pub(in crate::source) mod sym {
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

#[derive(Clone, Copy)]
struct Entry {
    hash: u64,
    /// Where its length and its spelling lie in `bytes`. It is 0 while only the hash is known.
    start: usize,
}

pub(in crate::source) struct Symbols {
    table: HashTable<u32>,
    entries: Vec<Entry>,
    bytes: Vec<u8>,
}

fn spelling(bytes: &[u8], start: usize) -> &[u8] {
    &bytes[start + 4..][..u32_at(bytes, start) as usize]
}

impl Symbols {
    pub(in crate::source) fn new() -> Self {
        let mut symbols = Self {
            table: HashTable::with_capacity(7000),
            entries: Vec::with_capacity(1 << 14),
            bytes: Vec::with_capacity(1 << 18),
        };
        symbols.bytes.extend([0; 4]);
        for text in KNOWN {
            symbols.intern(text.as_bytes());
        }
        symbols
    }

    pub(in crate::source) fn intern(&mut self, text: &[u8]) -> Symbol {
        let Self { table, entries, bytes } = self;
        let symbol =
            find_or_add(table, entries, xxh3_64(text), |start| start == 0 || spelling(bytes, start) == text);
        let start = &mut entries[symbol.index()].start;
        if *start == 0 {
            *start = bytes.len();
            bytes.extend((text.len() as u32).to_le_bytes());
            bytes.extend_from_slice(text);
        }
        symbol
    }

    /// The symbol with this [`Self::hash`]. A new one has no text until that is interned.
    #[inline]
    pub(in crate::source) fn intern_hash(&mut self, hash: u64) -> Symbol {
        find_or_add(&mut self.table, &mut self.entries, hash, |_| true)
    }

    #[inline]
    pub(in crate::source) fn find(&self, hash: u64) -> Option<Symbol> {
        self.table.find(hash, |&id| self.entries[id as usize].hash == hash).copied().map(Symbol)
    }

    /// A number for the spelling that is the same in every run.
    pub(in crate::source) fn hash(&self, symbol: Symbol) -> u64 {
        self.entries[symbol.index()].hash
    }

    pub(in crate::source) fn text(&self, symbol: Symbol) -> &[u8] {
        spelling(&self.bytes, self.entries[symbol.index()].start)
    }

    pub(in crate::source) fn show(&self, symbol: Symbol) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.text(symbol))
    }
}

#[inline]
fn find_or_add(
    table: &mut HashTable<u32>,
    entries: &mut Vec<Entry>,
    hash: u64,
    is_spelled: impl Fn(usize) -> bool,
) -> Symbol {
    let (next, entry) = (entries.len() as u32, |&id: &u32| entries[id as usize]);
    let is_same = |id: &u32| entry(id).hash == hash && is_spelled(entry(id).start);
    let id = *table.entry(hash, is_same, |id| entry(id).hash).or_insert(next).get();
    if id == next {
        entries.push(Entry { hash, start: 0 });
    }
    Symbol(id)
}
