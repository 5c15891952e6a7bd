//! Queries: what evaluation depends on besides macros. A query asks where a header is, or what the
//! compiler supports.
//!
//! Each query has a number and is answered once for each environment. A recording lists its queries
//! with their answers, and so it can be replayed under any flags that give the same answers.

use std::num::NonZeroU32;

use foldhash::HashMapExt;

use super::Preprocessor;
use super::feature_query::FeatureQuery;
use super::header_search::{Includer, SearchStart};
use super::headers::HeaderId;
use crate::source::config::EnvironmentId;
use crate::source::lex::intern::Symbol;
use crate::source::memo::access_log::{AccessLog, LogKey};
use crate::util::Map;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Query {
    /// Is the header `name` in the directory of its includer?
    InDir { name: Symbol, includer: Includer },
    /// Where is the header `name` on the search path?
    OnSearchPath { name: Symbol, start: SearchStart, from_system: bool },
    /// What is the value of an expression that only the compiler can evaluate?
    Compiler(FeatureQuery),
}

/// The number of a [`Query`] in its table, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct QueryId(NonZeroU32);

impl LogKey for QueryId {
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// The answer to a [`Query`]: a header or none, or the compiler's number. It is packed into four bytes,
/// because recordings hold millions of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Answer(u32);

impl Answer {
    fn of_header(header: Option<HeaderId>) -> Self {
        Self(header.map_or(0, |header| header.0.get()))
    }

    /// The header that a lookup found.
    pub(crate) fn header(self) -> Option<HeaderId> {
        NonZeroU32::new(self.0).map(HeaderId)
    }

    /// The value of a compiler query.
    pub(crate) fn value(self) -> u32 {
        self.0
    }
}

struct Entry {
    query: Query,
    /// The latest answer, and the environment in which it holds.
    latest: Option<(EnvironmentId, Answer)>,
}

pub(crate) struct QueryTable {
    entries: Vec<Entry>,
    ids: Map<Query, QueryId>,
    /// The answers that were given in other environments than the latest.
    earlier_answers: Map<(EnvironmentId, QueryId), Answer>,
    /// The queries that have been asked, for recordings and for the list of headers.
    pub(crate) log: AccessLog<QueryId, Answer>,
}

impl QueryTable {
    /// The capacities suit a unit that includes a few standard headers.
    pub(crate) fn new() -> Self {
        Self {
            entries: Vec::with_capacity(2048),
            ids: Map::with_capacity(400),
            earlier_answers: Map::default(),
            log: AccessLog::default(),
        }
    }

    pub(crate) fn intern(&mut self, query: Query) -> QueryId {
        *self.ids.entry(query).or_insert_with(|| {
            let id = QueryId(NonZeroU32::MIN.saturating_add(self.entries.len() as u32));
            self.entries.push(Entry { query, latest: None });
            id
        })
    }

    pub(crate) fn get(&self, id: QueryId) -> Query {
        self.entries[id.index()].query
    }
}

impl Preprocessor<'_> {
    /// Answers a query, and logs that the current evaluation depends on it. Returns nothing if the
    /// compiler has yet to be asked.
    #[inline]
    pub(crate) fn ask(&mut self, id: QueryId) -> Option<Answer> {
        let answer = self.known_answer(id)?;
        self.queries.log.note(id, answer);
        Some(answer)
    }

    /// Like [`Self::ask`], but logs nothing.
    #[inline]
    pub(crate) fn known_answer(&mut self, id: QueryId) -> Option<Answer> {
        let current = self.config.environment;
        let Entry { query, latest } = self.queries.entries[id.index()];
        if let Some((environment, answer)) = latest {
            // What lies in a given directory does not depend on the flags.
            if environment == current || matches!(query, Query::InDir { .. }) {
                return Some(answer);
            }
            self.queries.earlier_answers.insert((environment, id), answer);
        }

        let earlier = self.queries.earlier_answers.get(&(current, id)).copied();
        let answer = earlier.or_else(|| self.compute_answer(query, latest.map(|(_, answer)| answer)))?;
        self.queries.entries[id.index()].latest = Some((current, answer));
        Some(answer)
    }

    /// `elsewhere` is the answer in another environment, if there is one.
    fn compute_answer(&mut self, query: Query, elsewhere: Option<Answer>) -> Option<Answer> {
        Some(match query {
            Query::InDir { name, includer } => Answer::of_header(self.look_in_dir(name, includer)),
            Query::OnSearchPath { name, start, from_system } => Answer::of_header(self.look_on_search_path(
                name,
                start,
                from_system,
                elsewhere.and_then(Answer::header),
            )),
            Query::Compiler(query) => Answer(self.config.toolchain?.value_of(&query.spell(&self.symbols))?),
        })
    }
}
