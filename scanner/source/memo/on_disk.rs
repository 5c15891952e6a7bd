//! Replay from disk, for one-file runs. A header is cut into passages at its includes, and each is
//! evaluated once for all the runs in which it reads the same values. Unlike a recording of a whole
//! header, a passage seldom depends on what was included before it, so a few serve every source.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::segment::{Binding, Draft, Passage, Passages, QueryHistory};
use crate::source::fs::file_cache::{Kept, SourceFile};
use crate::source::lex::directive_list::Kind;
use crate::source::lex::intern::Symbol;
use crate::source::pp::directives::Cursor;
use crate::source::pp::header_search::HeaderName;
use crate::source::pp::macro_def::DefinitionId;
use crate::source::pp::{Step, Worker};

/// No more passages are kept of a header once they take this much, or start this often at one directive.
const MAX_BYTES: usize = 1 << 19;
const MAX_VARIANTS: usize = 256;

/// The passages of one header that this run has recorded.
struct Learned<'s> {
    kept: &'s Kept,
    by_start: BTreeMap<u32, Vec<Rc<[u8]>>>,
    bytes: usize,
}

#[derive(Default)]
pub(in crate::source) struct Recall<'s> {
    /// By file.
    learned: BTreeMap<u32, Learned<'s>>,
    pub(in crate::source) draft: Option<Draft>,
}

impl Kind {
    /// The end of a branch is quicker to evaluate than to look up, so it starts no passage.
    pub(in crate::source) fn starts_passage(self) -> bool {
        matches!(self, Self::If | Self::Ifdef | Self::Ifndef | Self::Define | Self::Undef)
    }

    fn continues_passage(self) -> bool {
        self.starts_passage()
            || matches!(self, Self::Elif | Self::Elifdef | Self::Elifndef | Self::Else | Self::Endif)
    }
}

impl<'s> Worker<'s> {
    /// Replays or evaluates the passage that starts `at`, and gives the index of the directive after it.
    pub(in crate::source) fn passage(
        &mut self,
        file: &SourceFile,
        kept: &'s Kept,
        at: Cursor<'s>,
    ) -> Step<usize> {
        let (start, mut variants) = (at.index as u32, 0);
        for passage in Passages(&kept.passages).at(start) {
            if self.recall(passage, at) {
                return Ok(passage.end());
            }
            variants += 1;
        }
        let learned = self.recall.learned.get(&file.id);
        let bytes = kept.passages.len() + learned.map_or(0, |learned| learned.bytes);
        let recent = learned.and_then(|learned| learned.by_start.get(&start)).cloned().unwrap_or_default();
        if let Some(passage) =
            recent.iter().map(|bytes| Passage(bytes)).find(|&passage| self.recall(passage, at))
        {
            return Ok(passage.end());
        }
        if bytes > MAX_BYTES || variants + recent.len() >= MAX_VARIANTS {
            return self.evaluate_passage(at);
        }
        let (end, recorded) = self.record_passage(at)?;
        if let Some(passage) = recorded {
            let new = || Learned { kept, by_start: BTreeMap::new(), bytes: 0 };
            let learned = self.recall.learned.entry(file.id).or_insert_with(new);
            learned.bytes += passage.len();
            learned.by_start.entry(start).or_default().push(passage.into());
        }
        Ok(end)
    }

    /// Does what `passage` did, if it would do so again.
    fn recall(&mut self, passage: Passage<'_>, at: Cursor<'s>) -> bool {
        let holds = |read: Binding| {
            let value =
                self.symbols.find(read.name).map_or(DefinitionId::UNDEFINED, |name| self.macros.peek(name));
            self.definitions.hash(value) == read.value
        };
        // Questions come last and in order, so that none is asked that an evaluation would not ask.
        let fits = passage.reads().all(holds)
            && self.unit.has_room(0, passage.work())
            && passage.questions().all(|(asked, text, answer)| self.ask_again(asked, text) == Some(answer));
        if fits {
            for (write, text) in passage.writes() {
                let text = at.list.bytes().get(text).unwrap_or_default();
                let value = self.definitions.intern_hashed(write.value, text);
                self.macros.set(self.symbols.intern_hash(write.name), value);
            }
            self.unit.work += passage.work();
        }
        fits
    }

    fn ask_again(&mut self, asked: QueryHistory, text: &[u8]) -> Option<u32> {
        match asked {
            QueryHistory::Compiler => Some(self.ask_compiler(text)),
            QueryHistory::HasInclude { is_angled, is_next } => {
                let header = HeaderName { name: self.symbols.intern(text), is_angled };
                self.has_include(header, is_next).ok().map(u32::from)
            }
        }
    }

    fn evaluate_passage(&mut self, mut at: Cursor<'s>) -> Step<usize> {
        while at.index < at.list.len() && at.list.get(at.index).kind.continues_passage() {
            at.index = self.step(at)?;
        }
        Ok(at.index)
    }

    /// Also gives the passage, unless it depends on more than macros and questions.
    fn record_passage(&mut self, at: Cursor<'s>) -> Step<(usize, Option<Vec<u8>>)> {
        let (taints, work, stamp) = (self.recordings.taints, self.unit.work, self.recordings.tick());
        let (reads, writes) = (self.macros.reads.open(stamp), self.macros.writes.open(stamp));
        self.recall.draft = Some(Draft::default());
        let (end, draft) = (self.evaluate_passage(at), self.recall.draft.take());
        let end = end?;
        let passage = draft.filter(|_| taints == self.recordings.taints).map(|draft| {
            let reads = self.macros.reads.since(reads).iter();
            let reads = reads.map(|read| self.binding(Symbol(read.key), DefinitionId(read.value)));
            draft.finish(end, self.unit.work - work, reads)
        });
        self.macros.reads.close(reads);
        self.macros.writes.close(writes);
        Ok((end, passage))
    }

    fn binding(&self, name: Symbol, value: DefinitionId) -> Binding {
        Binding { name: self.symbols.hash(name), value: self.definitions.hash(value) }
    }

    /// Notes that the `#define` or the `#undef` `at` has been carried out.
    #[inline]
    pub(in crate::source) fn note_write(&mut self, name: Symbol, at: Cursor<'s>) {
        if self.recall.draft.is_some() {
            let (value, end) = (self.macros.peek(name), at.list.span(at.index).end);
            let (binding, text) = (self.binding(name, value), end - self.definitions.text(value).len()..end);
            self.recall.draft.iter_mut().for_each(|draft| draft.write(binding, text.clone()));
        }
    }

    /// Adds the passages that this run recorded to the journal.
    pub(in crate::source) fn keep_passages(&self) {
        for Learned { kept, by_start, .. } in self.recall.learned.values() {
            let each = by_start
                .iter()
                .flat_map(|(&start, all)| all.iter().map(move |bytes| (start, Passage(bytes))));
            self.store.keep_passages(kept, &Passages(&kept.passages).with(each));
        }
    }
}
