//! Replay from the journal, for runs that scan one file.
//!
//! A header is cut at its includes into segments, and each is evaluated once for all the runs in which
//! it reads the same values. Unlike a recording of a whole header, a segment seldom depends on what was
//! included before it, so a few of them serve every source.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::segment::{Binding, Segment, SegmentBuilder, SegmentTable, StoredQuery};
use crate::source::error::PpResult;
use crate::source::fs::file_cache::{CachedSegments, FileId};
use crate::source::lex::directive_list::DirectiveKind;
use crate::source::lex::intern::Symbol;
use crate::source::pp::Preprocessor;
use crate::source::pp::directives::Cursor;
use crate::source::pp::feature_query::FeatureQuery;
use crate::source::pp::header_search::HeaderName;
use crate::source::pp::macro_def::DefinitionId;

/// No more segments are kept of a header once they take this many bytes.
const MAX_BYTES: usize = 1 << 19;
/// No more segments are kept that start at one directive.
const MAX_VARIANTS: usize = 256;

/// A header without a guard is also cut after every so many directives. It is meant to be read again and again
/// with other macros, as libstdc++'s `<bits/version.h>` is, so a long segment of it would seldom fit twice.
const UNGUARDED_SEGMENT_LENGTH: usize = 64;

/// The segments of one header that this run has recorded.
struct HeaderSegments<'s> {
    cached: &'s CachedSegments,
    /// The encoded segments, by the index of their first directive.
    by_start: BTreeMap<u32, Vec<Rc<[u8]>>>,
    bytes: usize,
}

/// The segments that this run has recorded, and will add to the journal at its end.
#[derive(Default)]
pub(crate) struct NewSegments<'s> {
    by_file: BTreeMap<FileId, HeaderSegments<'s>>,
    /// The segment that is being recorded.
    pub(crate) builder: Option<SegmentBuilder>,
}

impl DirectiveKind {
    /// The end of a branch is quicker to evaluate than to look up, so it starts no segment.
    pub(crate) fn starts_segment(self) -> bool {
        matches!(self, Self::If | Self::Ifdef | Self::Ifndef | Self::Define | Self::Undef)
    }

    fn continues_segment(self) -> bool {
        self.starts_segment() || self.starts_branch() || self == Self::Endif
    }
}

impl<'s> Preprocessor<'s> {
    /// Replays or evaluates the segment that starts `at`, and returns the index of the directive after it.
    pub(crate) fn run_segment(
        &mut self,
        file: FileId,
        cached: &'s CachedSegments,
        at: Cursor<'s>,
    ) -> PpResult<usize> {
        if let Some(end) = self.skip_idle_segment(at.index) {
            return Ok(end);
        }

        let start = at.index as u32;
        let mut variants = 0;
        let mut mismatch = 0;
        for segment in SegmentTable::new(&cached.bytes).starting_at(start) {
            if self.reads_hold(segment, &mut mismatch) && self.replay_segment(segment, at) {
                return Ok(segment.end());
            }
            variants += 1;
        }

        // A header without a guard may have been met earlier in this run.
        let header = self.new_segments.by_file.get(&file);
        let bytes = cached.bytes.len() + header.map_or(0, |header| header.bytes);
        let recent = header.and_then(|header| header.by_start.get(&start)).cloned().unwrap_or_default();
        for segment in recent.iter().filter_map(|bytes| Segment::parse(bytes)) {
            if self.reads_hold(segment, &mut mismatch) && self.replay_segment(segment, at) {
                return Ok(segment.end());
            }
            variants += 1;
        }

        if bytes > MAX_BYTES || variants >= MAX_VARIANTS {
            return self.evaluate_segment(at);
        }
        let (end, encoded) = self.record_segment(at)?;
        if let Some(encoded) = encoded {
            let new = || HeaderSegments { cached, by_start: BTreeMap::new(), bytes: 0 };
            let header = self.new_segments.by_file.entry(file).or_insert_with(new);
            header.bytes += encoded.len();
            header.by_start.entry(start).or_default().push(encoded.into());
        }
        Ok(end)
    }

    /// Whether the macros that `segment` read have the same values now. `mismatch` is the position of the read
    /// that ruled out the last variant. Variants read much the same, so it is the likeliest to rule out this one.
    #[inline]
    fn reads_hold(&self, segment: Segment<'_>, mismatch: &mut usize) -> bool {
        let differs = |read: Binding| {
            let value =
                self.symbols.find(read.name).map_or(DefinitionId::UNDEFINED, |name| self.macros.peek(name));
            self.definitions.hash(value) != read.value
        };
        if *mismatch > 0 && segment.read(*mismatch).is_some_and(differs) {
            return false;
        }
        segment.reads().position(differs).inspect(|&position| *mismatch = position).is_none()
    }

    /// Does what `segment` did and returns true, if its queries have the same answers. Its reads must hold.
    fn replay_segment(&mut self, segment: Segment<'_>, at: Cursor<'s>) -> bool {
        // The queries come last and in order, so that none is asked that an evaluation would not ask.
        let fits = self.tu.has_room(0, segment.work())
            && segment.queries().all(|(query, value)| self.ask_again(query) == Some(value));
        if !fits {
            return false;
        }

        let mut is_idle = true;
        for (write, text) in segment.writes() {
            let name = self.symbols.intern_hash(write.name);
            if self.definitions.hash(self.macros.peek(name)) != write.value {
                let text = at.list.bytes().get(text).unwrap_or_default();
                self.macros.set(name, self.definitions.intern_hashed(write.value, text));
                is_idle = false;
            }
        }
        self.tu.work += segment.work();

        if is_idle && !self.is_in_guarded_header() {
            self.note_idle_segment(at.index, segment);
        }
        true
    }

    fn is_in_guarded_header(&self) -> bool {
        self.current_header().prepared.is_some_and(|header| header.guard.is_some() || header.once.is_some())
    }

    fn ask_again(&mut self, query: StoredQuery<'_>) -> Option<u32> {
        match query {
            StoredQuery::Compiler { operator, operand, replacement } => {
                let query = FeatureQuery {
                    operator: self.symbols.intern(operator),
                    operand: self.symbols.intern(operand),
                    replacement: replacement.map(|replacement| self.symbols.intern(replacement)),
                };
                Some(self.ask_compiler(query))
            }
            StoredQuery::HasInclude { name, is_angled, is_next } => {
                let header = HeaderName { name: self.symbols.intern(name), is_angled };
                self.has_include(header, is_next).ok().map(u32::from)
            }
        }
    }

    fn evaluate_segment(&mut self, mut at: Cursor<'s>) -> PpResult<usize> {
        let limit = match self.is_in_guarded_header() {
            true => usize::MAX,
            false => (at.index + 1).next_multiple_of(UNGUARDED_SEGMENT_LENGTH),
        };

        while at.index < at.list.len().min(limit) && at.list.get(at.index).kind.continues_segment() {
            at.index = self.step(at)?;
        }
        Ok(at.index)
    }

    /// Evaluates a segment, and returns its end and its encoded form. It has none if it depends on more
    /// than macros and queries.
    fn record_segment(&mut self, at: Cursor<'s>) -> PpResult<(usize, Option<Vec<u8>>)> {
        let unmemoizable = self.recordings.unmemoizable;
        let work = self.tu.work;
        let span = self.recordings.new_span();
        let reads = self.macros.reads.open(span);
        let writes = self.macros.writes.open(span);

        self.new_segments.builder = Some(SegmentBuilder::default());
        let result = self.evaluate_segment(at);
        let builder = self.new_segments.builder.take();
        let end = result?;

        let encoded = builder.filter(|_| unmemoizable == self.recordings.unmemoizable).map(|builder| {
            let reads = self.macros.reads.since(reads).iter().map(|read| self.binding(read.key, read.value));
            builder.finish(end, self.tu.work - work, reads)
        });
        self.macros.reads.close(reads);
        self.macros.writes.close(writes);
        Ok((end, encoded))
    }

    fn binding(&self, name: Symbol, value: DefinitionId) -> Binding {
        Binding { name: self.symbols.hash(name), value: self.definitions.hash(value) }
    }

    /// Adds the `#define` or `#undef` `at`, which has just been handled, to the segment being recorded.
    #[inline]
    pub(crate) fn add_write_to_segment(&mut self, name: Symbol, at: Cursor<'s>) {
        if self.new_segments.builder.is_none() {
            return;
        }

        // A definition is the tail of its directive's text, so the segment only needs to point at it.
        let value = self.macros.peek(name);
        let binding = self.binding(name, value);
        let end = at.list.span(at.index).end;
        let start = end.saturating_sub(self.definitions.text(value).len());
        if let Some(builder) = &mut self.new_segments.builder {
            builder.add_write(binding, start..end);
        }
    }

    /// Adds the segments that this run recorded to the journal, together with the earlier ones.
    pub(crate) fn store_segments(&self) {
        let Some(journal) = &self.files.journal else { return };
        for HeaderSegments { cached, by_start, .. } in self.new_segments.by_file.values() {
            let added =
                by_start.iter().flat_map(|(&start, all)| all.iter().map(move |bytes| (start, &**bytes)));
            journal.add(cached.key, SegmentTable::new(&cached.bytes).encode_with(added).into());
        }
    }
}
