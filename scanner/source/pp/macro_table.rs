//! The macros that are defined now, and the logs of what has been read and written.

use super::macro_def::DefinitionId;
use crate::source::lex::intern::Symbol;

#[derive(Clone, Copy)]
pub(in crate::source) struct Entry {
    pub(in crate::source) key: u32,
    pub(in crate::source) value: u32,
    /// The key's stamp before this entry.
    earlier: u32,
}

/// The first use of each key within nested spans. Each span has a stamp that is greater than those
/// of all earlier ones, so a key is new to a span if its own stamp is less.
#[derive(Default)]
pub(in crate::source) struct Log {
    stamps: Vec<u32>,
    pub(in crate::source) entries: Vec<Entry>,
    /// The stamp of the innermost span, or 0 if none is open.
    span: u32,
}

/// Where a span began.
#[derive(Clone, Copy)]
pub(in crate::source) struct Mark {
    first_entry: usize,
    outer: u32,
}

impl Log {
    fn is_open(&self) -> bool {
        self.span != 0
    }

    #[inline]
    fn stamp(&mut self, key: u32) -> &mut u32 {
        if key as usize >= self.stamps.len() {
            self.stamps.resize(key as usize + 256, 0);
        }
        &mut self.stamps[key as usize]
    }

    #[inline]
    pub(in crate::source) fn note(&mut self, key: u32, value: u32) {
        let span = self.span;
        if span != 0 && *self.stamp(key) < span {
            let earlier = std::mem::replace(self.stamp(key), span);
            self.entries.push(Entry { key, value, earlier });
        }
    }

    pub(in crate::source) fn note_all(&mut self, pairs: &[(u32, u32)]) {
        if self.is_open() {
            pairs.iter().for_each(|&(key, value)| self.note(key, value));
        }
    }

    pub(in crate::source) fn open(&mut self, stamp: u32) -> Mark {
        Mark { first_entry: self.entries.len(), outer: std::mem::replace(&mut self.span, stamp) }
    }

    pub(in crate::source) fn since(&self, mark: Mark) -> &[Entry] {
        &self.entries[mark.first_entry..]
    }

    /// Ends a span, and keeps those of its entries that are new to the one around it.
    pub(in crate::source) fn close(&mut self, mark: Mark) {
        let mut kept = mark.first_entry;
        for index in mark.first_entry..self.entries.len() {
            let entry = self.entries[index];
            self.entries[kept] = entry;
            kept += usize::from(entry.earlier < mark.outer);
        }
        self.entries.truncate(kept);
        self.span = mark.outer;
    }

    /// Abandons every open span. With `restart`, stamps may begin at 1 again.
    pub(in crate::source) fn clear(&mut self, restart: bool) {
        self.entries.clear();
        self.span = 0;
        if restart {
            self.stamps.clear();
        }
    }
}

#[derive(Default)]
pub(in crate::source) struct Macros {
    values: Vec<u32>,
    /// Every name that has been defined since the last [`Self::clear`], and perhaps others.
    defined: Vec<Symbol>,
    /// The values that a span took from outside itself.
    pub(in crate::source) reads: Log,
    pub(in crate::source) writes: Log,
}

impl Macros {
    /// A name's value, without making anything depend on it.
    #[inline]
    pub(in crate::source) fn peek(&self, name: Symbol) -> DefinitionId {
        DefinitionId(self.values.get(name.index()).copied().unwrap_or(0))
    }

    #[inline]
    pub(in crate::source) fn get(&mut self, name: Symbol) -> DefinitionId {
        let value = self.peek(name);
        self.reads.note(name.0, value.0);
        value
    }

    #[inline]
    pub(in crate::source) fn is_set(&mut self, name: Symbol) -> bool {
        self.get(name) != DefinitionId::UNDEFINED
    }

    #[inline]
    pub(in crate::source) fn set(&mut self, name: Symbol, value: DefinitionId) {
        if name.index() >= self.values.len() {
            self.values.resize(name.index() + 256, 0);
        }
        if std::mem::replace(&mut self.values[name.index()], value.0) == 0 {
            self.defined.push(name);
        }
        if self.writes.is_open() {
            self.writes.note(name.0, 0);
            // From here on, the span reads its own value.
            *self.reads.stamp(name.0) = self.reads.span;
        }
    }

    /// Sets each name to the value beside it. Each must have been set before, in some unit.
    pub(in crate::source) fn set_again(&mut self, pairs: &[(u32, u32)]) {
        if self.writes.is_open() {
            return pairs.iter().for_each(|&(name, value)| self.set(Symbol(name), DefinitionId(value)));
        }
        pairs.iter().for_each(|&(name, value)| self.values[name as usize] = value);
        self.defined.extend(pairs.iter().map(|&(name, _)| Symbol(name)));
    }

    /// The names that are defined, in no particular order, and perhaps more than once.
    pub(in crate::source) fn all(&self) -> Vec<(Symbol, DefinitionId)> {
        let pairs = self.defined.iter().map(|&name| (name, self.peek(name)));
        pairs.filter(|&(_, value)| value != DefinitionId::UNDEFINED).collect()
    }

    pub(in crate::source) fn clear(&mut self) {
        for name in self.defined.drain(..) {
            self.values[name.index()] = 0;
        }
    }
}
