//! Evaluating a header or a condition once, and replaying the result wherever the same macros have
//! the same values and the same questions have the same answers.

use super::definitions::DefinitionId;
use super::state::Mark;
use super::symbols::Symbol;
use super::worker::{Event, Worker};

/// The pairs that one worker may keep. After that it only replays.
const MAX_PAIRS: usize = 6 << 20;

/// The recordings of one header or condition.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Variants {
    /// The recording that was last of use, counted from 1.
    pub(super) first: u32,
    pub(super) evaluations: u32,
}

struct Recording {
    /// Where its reads, its writes and its answers start in `pairs`, and where they end.
    bounds: [u32; 4],
    events: Box<[Event]>,
    /// The read that last ruled it out, and so is the likeliest to do it again.
    telltale: (Symbol, DefinitionId),
    /// The environment in which its answers were last found to hold.
    environment: u32,
    next: u32,
    depth: u32,
    work: u64,
    outcome: bool,
}

#[derive(Default)]
pub(super) struct Recordings {
    all: Vec<Recording>,
    pairs: Vec<(u32, u32)>,
    pub(super) clock: u32,
    /// Counts the things done that depend on more than macros and questions.
    pub(super) taints: u64,
}

impl Recordings {
    /// A stamp for a new span of the logs.
    pub(super) fn tick(&mut self) -> u32 {
        self.clock += 1;
        self.clock
    }
}

/// A recording in progress.
pub(super) struct Take {
    marks: [Mark; 3],
    events: usize,
    taints: u64,
    deepest: u32,
    work: u64,
}

impl Worker<'_> {
    /// Keeps every recording in progress from being stored.
    pub(super) fn taint(&mut self) {
        self.recordings.taints += 1;
    }

    /// Replays the first of `variants` that fits, and gives its outcome.
    pub(super) fn replay(&mut self, variants: &mut Variants) -> Option<bool> {
        let (mut previous, mut number) = (0, if self.replays { variants.first } else { 0 });
        while number != 0 {
            let index = number as usize - 1;
            if self.fits(index) {
                if previous != 0 {
                    let all = &mut self.recordings.all;
                    all[previous - 1].next = std::mem::replace(&mut all[index].next, variants.first);
                    variants.first = number;
                }
                return Some(self.apply(index));
            }
            (previous, number) = (index + 1, self.recordings.all[index].next);
        }
        None
    }

    #[inline]
    fn fits(&mut self, index: usize) -> bool {
        let recording = &mut self.recordings.all[index];
        if self.macros.peek(recording.telltale.0) != recording.telltale.1 {
            return false;
        }
        let [reads, writes, answers, end] = recording.bounds.map(|bound| bound as usize);
        let differs = |&&(name, value): &&(u32, u32)| self.macros.peek(Symbol(name)).0 != value;
        if let Some(&(name, value)) = self.recordings.pairs[reads..writes].iter().find(differs) {
            recording.telltale = (Symbol(name), DefinitionId(value));
            return false;
        }
        if !self.unit.has_room(recording.depth, recording.work) {
            return false;
        }
        if recording.environment != self.setup.environment {
            for at in answers..end {
                let (question, answer) = self.recordings.pairs[at];
                if self.known_answer(question) != Some(answer) {
                    return false;
                }
            }
            self.recordings.all[index].environment = self.setup.environment;
        }
        true
    }

    fn apply(&mut self, index: usize) -> bool {
        let (recording, pairs) = (&self.recordings.all[index], &self.recordings.pairs);
        let [reads, writes, answers, end] = recording.bounds.map(|bound| bound as usize);
        if self.macros.reads.is_open() {
            pairs[reads..writes].iter().for_each(|&(name, value)| self.macros.reads.note(name, value));
        }
        pairs[writes..answers]
            .iter()
            .for_each(|&(name, value)| self.macros.set(Symbol(name), DefinitionId(value)));
        if self.questions.log.is_open() {
            pairs[answers..end]
                .iter()
                .for_each(|&(question, answer)| self.questions.log.note(question, answer));
        }
        self.unit.events.extend_from_slice(&recording.events);
        self.unit.deepest = self.unit.deepest.max(self.unit.depth() + recording.depth);
        self.unit.work += recording.work;
        recording.outcome
    }

    /// Starts a recording, unless this is the first evaluation, which is often the only one, or
    /// `limit` recordings have been made.
    pub(super) fn begin(&mut self, variants: &mut Variants, limit: u32) -> Option<Take> {
        let earlier = variants.evaluations;
        variants.evaluations = earlier.saturating_add(1);
        if earlier == 0 || earlier > limit || !self.replays || self.recordings.pairs.len() > MAX_PAIRS {
            return None;
        }
        let (stamp, depth) = (self.recordings.tick(), self.unit.depth());
        Some(Take {
            marks: [
                self.macros.reads.open(stamp),
                self.macros.writes.open(stamp),
                self.questions.log.open(stamp),
            ],
            events: self.unit.events.len(),
            taints: self.recordings.taints,
            deepest: std::mem::replace(&mut self.unit.deepest, depth),
            work: self.unit.work,
        })
    }

    /// Ends a recording, and adds it to `variants` if it can be trusted.
    pub(super) fn end(&mut self, take: Take, variants: &mut Variants, outcome: bool) {
        let [reads, writes, answers] = take.marks;
        if take.taints == self.recordings.taints && self.unit.unanswered.is_empty() {
            let (pairs, macros) = (&mut self.recordings.pairs, &self.macros);
            let mut bounds = [pairs.len() as u32; 4];
            pairs.extend(macros.reads.since(reads).iter().map(|entry| (entry.key, entry.value)));
            bounds[1] = pairs.len() as u32;
            pairs.extend(
                macros.writes.since(writes).iter().map(|entry| (entry.key, macros.peek(Symbol(entry.key)).0)),
            );
            bounds[2] = pairs.len() as u32;
            pairs.extend(self.questions.log.since(answers).iter().map(|entry| (entry.key, entry.value)));
            bounds[3] = pairs.len() as u32;
            self.recordings.all.push(Recording {
                bounds,
                events: self.unit.events[take.events..].into(),
                telltale: (super::symbols::sym::NONE, DefinitionId::UNDEFINED),
                environment: self.setup.environment,
                next: variants.first,
                depth: self.unit.deepest - self.unit.depth(),
                work: self.unit.work - take.work,
                outcome,
            });
            variants.first = self.recordings.all.len() as u32;
        }
        self.unit.deepest = self.unit.deepest.max(take.deepest);
        self.macros.reads.close(reads);
        self.macros.writes.close(writes);
        self.questions.log.close(answers);
    }
}
