//! The macros that are defined now.

use super::macro_def::DefinitionId;
use crate::source::lex::intern::Symbol;
use crate::source::memo::access_log::{AccessLog, LogKey};

impl LogKey for Symbol {
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// The definition of each name, and the logs from which the memo layers learn what depends on what.
pub(crate) struct MacroTable {
    /// Indexed by symbol. A name past the end is undefined.
    values: Vec<DefinitionId>,
    /// Every name that has been defined since the last [`Self::clear`], and perhaps others.
    defined: Vec<Symbol>,
    /// The values that each open span has taken from outside itself.
    pub(crate) reads: AccessLog<Symbol, DefinitionId>,
    /// The names that each open span has defined or undefined.
    pub(crate) writes: AccessLog<Symbol, ()>,
}

impl MacroTable {
    /// The capacities suit a unit that includes a few standard headers.
    pub(crate) fn new() -> Self {
        Self {
            values: Vec::with_capacity(1 << 14),
            defined: Vec::with_capacity(1 << 14),
            reads: AccessLog::default(),
            writes: AccessLog::default(),
        }
    }

    /// A name's value, without making anything depend on it.
    #[inline]
    pub(crate) fn peek(&self, name: Symbol) -> DefinitionId {
        self.values.get(name.index()).copied().unwrap_or(DefinitionId::UNDEFINED)
    }

    /// A name's value, which is logged as read.
    #[inline]
    pub(crate) fn get(&mut self, name: Symbol) -> DefinitionId {
        let value = self.peek(name);
        self.reads.note(name, value);
        value
    }

    #[inline]
    pub(crate) fn is_set(&mut self, name: Symbol) -> bool {
        self.get(name) != DefinitionId::UNDEFINED
    }

    #[inline]
    pub(crate) fn set(&mut self, name: Symbol, value: DefinitionId) {
        if name.index() >= self.values.len() {
            self.values.resize(name.index() + 256, DefinitionId::UNDEFINED);
        }
        let old = std::mem::replace(&mut self.values[name.index()], value);
        if old == DefinitionId::UNDEFINED && value != old {
            self.defined.push(name);
        }

        if self.writes.is_open() {
            self.writes.note(name, ());
            // From here on the span reads its own value, which is no input to it.
            self.reads.ignore(name);
        }
    }

    /// Applies the writes of a recording. Each name has been set before, so `values` has room for it.
    pub(crate) fn replay_writes(&mut self, writes: &[(Symbol, DefinitionId)]) {
        if self.writes.is_open() {
            for &(name, value) in writes {
                self.set(name, value);
            }
            return;
        }

        for &(name, value) in writes {
            self.values[name.index()] = value;
        }
        self.defined.extend(writes.iter().map(|&(name, _)| name));
    }

    /// The macros that are defined, in no particular order, and perhaps more than once.
    pub(crate) fn all(&self) -> Vec<(Symbol, DefinitionId)> {
        let macros = self.defined.iter().map(|&name| (name, self.peek(name)));
        macros.filter(|&(_, value)| value != DefinitionId::UNDEFINED).collect()
    }

    pub(crate) fn clear(&mut self) {
        for name in self.defined.drain(..) {
            self.values[name.index()] = DefinitionId::UNDEFINED;
        }
    }
}
