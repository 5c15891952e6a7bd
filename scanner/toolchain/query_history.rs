//! The queries beyond the usual ones that compilers have answered. The same headers make them again under
//! other flags, so each launch takes them all along, and saves later launches.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;

use super::query::{Answers, CompilerQuery};
use crate::cache::Cache;
use crate::util::lock;

const KIND: &str = "questions";
/// Each run reads all of a toolchain's answers, so the list on disk starts afresh at this length.
const MAX_KEPT: usize = 1000;

/// Those of this run, for any compiler. Those of earlier runs are in the cache, by compiler.
#[derive(Default)]
pub(super) struct QueryHistory(Mutex<BTreeSet<CompilerQuery>>);

impl QueryHistory {
    /// The queries that `program` is likely to be asked.
    pub(super) fn of(&self, program: &Path, cache: &Cache) -> BTreeSet<CompilerQuery> {
        &kept(program, cache) | &lock(&self.0)
    }

    pub(super) fn add(&self, program: &Path, answers: &Answers, cache: &Cache) {
        lock(&self.0).extend(answers.keys().cloned());

        let mut all = kept(program, cache);
        let before = all.len();
        all.extend(answers.keys().cloned());
        if all.len() > MAX_KEPT {
            all = answers.keys().take(MAX_KEPT).cloned().collect();
        } else if all.len() == before {
            return;
        }
        cache.store(KIND, program.as_os_str().as_encoded_bytes(), &all);
    }
}

fn kept(program: &Path, cache: &Cache) -> BTreeSet<CompilerQuery> {
    cache.load(KIND, program.as_os_str().as_encoded_bytes()).unwrap_or_default()
}
