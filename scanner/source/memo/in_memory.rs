//! Evaluates a header or a condition once, and replays the result wherever the same macros have the
//! same values and the same queries have the same answers.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut, Range};

use super::access_log::{AccessLog, SpanId, SpanStart};
use crate::source::config::EnvironmentId;
use crate::source::lex::intern::{Symbol, sym};
use crate::source::pp::Preprocessor;
use crate::source::pp::macro_def::DefinitionId;
use crate::source::pp::module_directive::ModuleDirective;
use crate::source::pp::query::{Answer, QueryId};
use crate::source::trace::TraceMark;
use crate::unit::Read;

/// How many accesses one preprocessor may keep in all its recordings. After that it only replays.
const MAX_ACCESSES: usize = 6 << 20;

/// A recording of more accesses than this is costly to make, and seldom fits again. Others of the same
/// header are made ever more rarely.
const LARGE: usize = 500;

/// The number of a [`Recording`], counted from 1.
#[derive(Debug, Clone, Copy)]
struct RecordingId(NonZeroU32);

/// The recordings of one header or condition: a linked list, with the most recently used first.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Variants {
    first: Option<RecordingId>,
    /// How often no recording has fitted.
    evaluations: u32,
}

/// What one evaluation of a header or a condition depended on, and what it did.
struct Recording {
    reads: Box<[(Symbol, DefinitionId)]>,
    answers: Box<[(QueryId, Answer)]>,
    writes: Box<[(Symbol, DefinitionId)]>,
    module_directives: Box<[ModuleDirective]>,
    trace: Box<[Read]>,
    /// The value of a condition.
    value: bool,
    /// How deep it went and how many directives it evaluated, so that the limits hold under replay too.
    depth: u32,
    work: u64,
    /// The read that last ruled it out, and so is the likeliest to do it again.
    last_mismatch: (Symbol, DefinitionId),
    /// The environment in which its answers were last found to hold.
    environment: EnvironmentId,
    next_variant: Option<RecordingId>,
}

impl Recording {
    fn access_count(&self) -> usize {
        self.reads.len() + self.answers.len() + self.writes.len()
    }
}

#[derive(Default)]
pub(crate) struct Recordings {
    /// Whether to record and replay at all.
    pub(crate) is_enabled: bool,
    all: Vec<Recording>,
    access_count: usize,
    last_span: SpanId,
    /// Counts the things done that depend on more than macros and queries. A span during which the
    /// count changes can't be memoized.
    pub(crate) unmemoizable: u64,
}

impl Recordings {
    /// The number for a new span of the access logs.
    pub(crate) fn new_span(&mut self) -> SpanId {
        self.last_span = self.last_span.next();
        self.last_span
    }

    fn push(&mut self, recording: Recording) -> RecordingId {
        let id = RecordingId(NonZeroU32::MIN.saturating_add(self.all.len() as u32));
        self.access_count += recording.access_count();
        self.all.push(recording);
        id
    }
}

impl Index<RecordingId> for Recordings {
    type Output = Recording;

    fn index(&self, id: RecordingId) -> &Recording {
        &self.all[id.0.get() as usize - 1]
    }
}

impl IndexMut<RecordingId> for Recordings {
    fn index_mut(&mut self, id: RecordingId) -> &mut Recording {
        &mut self.all[id.0.get() as usize - 1]
    }
}

/// A recording in progress: the state of the logs and counters when it began.
pub(crate) struct OpenRecording {
    reads: SpanStart,
    writes: SpanStart,
    answers: SpanStart,
    module_directives: usize,
    trace: TraceMark,
    unmemoizable: u64,
    deepest: u32,
    work: u64,
}

impl Preprocessor<'_> {
    /// Keeps every recording, segment and preamble in progress from being stored.
    pub(crate) fn forbid_memoizing(&mut self) {
        self.recordings.unmemoizable += 1;
    }

    /// Abandons the spans that the last unit left open.
    pub(crate) fn reset_access_logs(&mut self) {
        self.macros.reads.clear();
        self.macros.writes.clear();
        self.queries.log.clear();

        // New logs remember no span, so the numbers can start again.
        if self.recordings.last_span.is_nearly_exhausted() {
            self.recordings.last_span = SpanId::default();
            self.macros.reads = AccessLog::default();
            self.macros.writes = AccessLog::default();
            self.queries.log = AccessLog::default();
        }
    }

    /// Replays the first of `variants` that fits, moves it to the front, and returns its value.
    pub(crate) fn replay(&mut self, variants: &mut Variants) -> Option<bool> {
        let mut previous = None;
        let mut id = variants.first.filter(|_| self.recordings.is_enabled)?;
        while !self.fits(id) {
            previous = Some(id);
            id = self.recordings[id].next_variant?;
        }

        if let Some(previous) = previous {
            self.recordings[previous].next_variant = self.recordings[id].next_variant;
            self.recordings[id].next_variant = variants.first;
            variants.first = Some(id);
        }
        Some(self.apply(id))
    }

    /// Whether evaluating again would do just what the recording holds.
    #[inline]
    fn fits(&mut self, id: RecordingId) -> bool {
        let recording = &mut self.recordings[id];
        let differs = |&(name, value): &(Symbol, DefinitionId)| self.macros.peek(name) != value;
        if differs(&recording.last_mismatch) {
            return false;
        }
        if let Some(mismatch) = recording.reads.iter().copied().find(differs) {
            recording.last_mismatch = mismatch;
            return false;
        }
        if !self.tu.has_room(recording.depth, recording.work) {
            return false;
        }

        if recording.environment != self.config.environment {
            for index in 0..recording.answers.len() {
                let (query, answer) = self.recordings[id].answers[index];
                if self.known_answer(query) != Some(answer) {
                    return false;
                }
            }
            self.recordings[id].environment = self.config.environment;
        }
        true
    }

    /// Does what the recording did. The recordings in progress come to depend on what it depends on.
    fn apply(&mut self, id: RecordingId) -> bool {
        let recording = &self.recordings[id];
        self.macros.reads.note_all(&recording.reads);
        self.queries.log.note_all(&recording.answers);

        self.macros.replay_writes(&recording.writes);
        self.tu.module_directives.extend_from_slice(&recording.module_directives);
        if let Some(tracer) = &mut self.tracer {
            tracer.replay(&recording.trace, self.tu.frames.last().map_or(0, |frame| frame.directive));
        }
        self.tu.deepest = self.tu.deepest.max(self.tu.depth() + recording.depth);
        self.tu.work += recording.work;
        recording.value
    }

    /// Counts an evaluation, and starts to record it if that is likely to pay. A small one is recorded if the
    /// number of earlier evaluations is among the `recorded` ones.
    pub(crate) fn begin_recording(
        &mut self,
        variants: &mut Variants,
        recorded: Range<u32>,
    ) -> Option<OpenRecording> {
        let earlier = variants.evaluations;
        variants.evaluations = earlier.saturating_add(1);
        let is_large = variants.first.is_some_and(|id| self.recordings[id].access_count() > LARGE);
        let is_due =
            if is_large { earlier >= 8 && earlier.is_power_of_two() } else { recorded.contains(&earlier) };
        if !is_due || !self.recordings.is_enabled || self.recordings.access_count > MAX_ACCESSES {
            return None;
        }

        let span = self.recordings.new_span();
        let depth = self.tu.depth();
        Some(OpenRecording {
            reads: self.macros.reads.open(span),
            writes: self.macros.writes.open(span),
            answers: self.queries.log.open(span),
            module_directives: self.tu.module_directives.len(),
            trace: self.trace_mark(),
            unmemoizable: self.recordings.unmemoizable,
            deepest: std::mem::replace(&mut self.tu.deepest, depth),
            work: self.tu.work,
        })
    }

    /// Ends a recording, and adds it to `variants` unless it depends on a guess or on something unlogged.
    pub(crate) fn end_recording(&mut self, open: OpenRecording, variants: &mut Variants, value: bool) {
        if open.unmemoizable == self.recordings.unmemoizable && self.tu.unanswered.is_empty() {
            let macros = &self.macros;
            let recording = Recording {
                reads: macros.reads.since(open.reads).iter().map(|read| (read.key, read.value)).collect(),
                answers: self
                    .queries
                    .log
                    .since(open.answers)
                    .iter()
                    .map(|asked| (asked.key, asked.value))
                    .collect(),
                writes: macros
                    .writes
                    .since(open.writes)
                    .iter()
                    .map(|write| (write.key, macros.peek(write.key)))
                    .collect(),
                module_directives: self.tu.module_directives[open.module_directives..].into(),
                trace: self.traced_since(open.trace),
                value,
                depth: self.tu.deepest - self.tu.depth(),
                work: self.tu.work - open.work,
                last_mismatch: (sym::NONE, DefinitionId::UNDEFINED),
                environment: self.config.environment,
                next_variant: variants.first,
            };
            variants.first = Some(self.recordings.push(recording));
        }

        self.tu.deepest = self.tu.deepest.max(open.deepest);
        self.macros.reads.close(open.reads);
        self.macros.writes.close(open.writes);
        self.queries.log.close(open.answers);
    }
}
