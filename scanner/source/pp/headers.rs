//! The files that one preprocessor has met, each together with the way in which it was found.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use foldhash::HashMapExt;

use super::once::OnceFlags;
use crate::source::config::SearchDir;
use crate::source::fs::file_cache::SourceFile;
use crate::source::lex::intern::Symbol;
use crate::source::memo::in_memory::Variants;
use crate::util::Map;

/// The number of a [`Header`] in its table, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct HeaderId(pub(super) NonZeroU32);

/// How a file was found, which decides where an `#include_next` in it goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FoundBy {
    /// By its path alone, as a source or an absolute name is.
    Path,
    SearchPath(SearchDir),
    /// Beside its includer. That was found in this directory of the search path, or beside one that was.
    Includer(Option<SearchDir>),
}

impl FoundBy {
    /// The directory of the search path that led to the file, directly or through its includers.
    pub(crate) fn search_dir(self) -> Option<SearchDir> {
        match self {
            Self::Path => None,
            Self::SearchPath(dir) => Some(dir),
            Self::Includer(dir) => dir,
        }
    }
}

/// A file that can be entered: a header, but also a source or the command line.
pub(crate) struct Header<'s> {
    pub(crate) file: &'s SourceFile,
    pub(crate) found_by: FoundBy,
    /// It lies in a system directory, or a system header included it. `-MMD` leaves such headers out.
    pub(crate) is_system: bool,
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
    pub(crate) once: Option<OnceFlags>,
}

pub(crate) struct HeaderTable<'s> {
    all: Vec<Header<'s>>,
    ids: Map<(*const SourceFile, FoundBy, bool), HeaderId>,
}

impl<'s> HeaderTable<'s> {
    /// The capacities suit a unit that includes a few standard headers.
    pub(crate) fn new() -> Self {
        Self { all: Vec::with_capacity(1024), ids: Map::with_capacity(400) }
    }

    /// The id of `file` as found in this way. The header is added if it is new.
    pub(crate) fn intern(&mut self, file: &'s SourceFile, found_by: FoundBy, is_system: bool) -> HeaderId {
        *self.ids.entry((file, found_by, is_system)).or_insert_with(|| {
            let id = HeaderId(NonZeroU32::MIN.saturating_add(self.all.len() as u32));
            self.all.push(Header {
                file,
                found_by,
                is_system,
                prepared: None,
                variants: Variants::default(),
            });
            id
        })
    }

    /// The id of a file that no `#include` led to.
    pub(crate) fn intern_by_path(&mut self, file: &'s SourceFile) -> HeaderId {
        self.intern(file, FoundBy::Path, false)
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
