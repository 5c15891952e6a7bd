//! The files that one preprocessor has met, each together with the way in which it was found.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use crate::source::config::SearchDir;
use crate::source::fs::file_cache::SourceFile;
use crate::source::lex::intern::Symbol;
use crate::source::memo::in_memory::Variants;
use crate::util::Map;

/// The number of a [`Header`] in its table, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct HeaderId(pub(super) NonZeroU32);

/// A file that can be entered: a header, but also a source or the command line.
pub(crate) struct Header<'s> {
    pub(crate) file: &'s SourceFile,
    /// Where on the search path it was found, which decides where `#include_next` goes on.
    pub(crate) found_in: Option<SearchDir>,
    /// Set when the header is first entered.
    pub(crate) prepared: Option<Prepared>,
    /// The recordings of the whole header.
    pub(crate) variants: Variants,
}

/// What is worked out once for each header.
#[derive(Clone, Copy)]
pub(crate) struct Prepared {
    /// The index of the slot of its first directive. A header that has segments needs no slots.
    pub(crate) first_slot: Option<usize>,
    /// The macro of its include guard.
    pub(crate) guard: Option<Symbol>,
    /// The hidden macro that its `#pragma once` sets.
    pub(crate) once: Option<Symbol>,
}

#[derive(Default)]
pub(crate) struct HeaderTable<'s> {
    all: Vec<Header<'s>>,
    ids: Map<(*const SourceFile, Option<SearchDir>), HeaderId>,
}

impl<'s> HeaderTable<'s> {
    /// The id of `file` as found in this way. The header is added if it is new.
    pub(crate) fn intern(&mut self, file: &'s SourceFile, found_in: Option<SearchDir>) -> HeaderId {
        *self.ids.entry((file, found_in)).or_insert_with(|| {
            let id = HeaderId(NonZeroU32::MIN.saturating_add(self.all.len() as u32));
            self.all.push(Header { file, found_in, prepared: None, variants: Variants::default() });
            id
        })
    }
}

impl<'s> Index<HeaderId> for HeaderTable<'s> {
    type Output = Header<'s>;

    fn index(&self, id: HeaderId) -> &Header<'s> {
        &self.all[id.0.get() as usize - 1]
    }
}

impl<'s> IndexMut<HeaderId> for HeaderTable<'s> {
    fn index_mut(&mut self, id: HeaderId) -> &mut Header<'s> {
        &mut self.all[id.0.get() as usize - 1]
    }
}
