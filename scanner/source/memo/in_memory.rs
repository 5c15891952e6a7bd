//! Evaluating a header or a condition once, and replaying the result wherever the same macros have
//! the same values and the same questions have the same answers.

use crate::source::lex::intern::{Symbol, sym};
use crate::source::pp::macro_def::DefinitionId;
use crate::source::pp::macro_table::{Entry, Mark};
use crate::source::pp::{Event, Worker};

/// The pairs that one worker may keep. After that it only replays.
const MAX_PAIRS: usize = 6 << 20;

/// A recording of more pairs than this is costly to make, and seldom fits again. Others of the same
/// header are made ever more rarely.
const LARGE: usize = 500;

/// The recordings of one header or condition.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::source) struct Variants {
    /// The recording that was last of use, counted from 1.
    pub(in crate::source) first: u32,
    pub(in crate::source) evaluations: u32,
}

struct Recording {
    /// The macros that it read, those that it wrote, and its questions, each with a value.
    pairs: Box<[(u32, u32)]>,
    /// Where the writes and the questions start.
    bounds: [u32; 2],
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

impl Recording {
    fn parts(&self) -> [&[(u32, u32)]; 3] {
        let [writes, answers] = self.bounds.map(|bound| bound as usize);
        [&self.pairs[..writes], &self.pairs[writes..answers], &self.pairs[answers..]]
    }
}

#[derive(Default)]
pub(in crate::source) struct Recordings {
    all: Vec<Recording>,
    pairs: usize,
    pub(in crate::source) clock: u32,
    /// Counts the things done that depend on more than macros and questions.
    pub(in crate::source) taints: u64,
}

impl Recordings {
    /// A stamp for a new span of the logs.
    pub(in crate::source) fn tick(&mut self) -> u32 {
        self.clock += 1;
        self.clock
    }
}

/// A recording in progress.
pub(in crate::source) struct Take {
    marks: [Mark; 3],
    events: usize,
    taints: u64,
    deepest: u32,
    work: u64,
}

impl Worker<'_> {
    /// Keeps every recording in progress from being stored.
    pub(in crate::source) fn taint(&mut self) {
        self.recordings.taints += 1;
    }

    /// Replays the first of `variants` that fits, and gives its outcome.
    pub(in crate::source) fn replay(&mut self, variants: &mut Variants) -> Option<bool> {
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
        let differs = |&&(name, value): &&(u32, u32)| self.macros.peek(Symbol(name)).0 != value;
        if let Some(&(name, value)) = recording.parts()[0].iter().find(differs) {
            recording.telltale = (Symbol(name), DefinitionId(value));
            return false;
        }
        if !self.unit.has_room(recording.depth, recording.work) {
            return false;
        }
        if recording.environment != self.setup.environment {
            for at in recording.bounds[1] as usize..recording.pairs.len() {
                let (question, answer) = self.recordings.all[index].pairs[at];
                if self.known_answer(question) != Some(answer) {
                    return false;
                }
            }
            self.recordings.all[index].environment = self.setup.environment;
        }
        true
    }

    fn apply(&mut self, index: usize) -> bool {
        let recording = &self.recordings.all[index];
        let [reads, writes, answers] = recording.parts();
        self.macros.reads.note_all(reads);
        self.macros.set_again(writes);
        self.questions.log.note_all(answers);
        self.unit.events.extend_from_slice(&recording.events);
        self.unit.deepest = self.unit.deepest.max(self.unit.depth() + recording.depth);
        self.unit.work += recording.work;
        recording.outcome
    }

    /// Starts a recording, unless this is the first evaluation, which is often the only one, or
    /// `limit` small recordings have been made.
    pub(in crate::source) fn begin(&mut self, variants: &mut Variants, limit: u32) -> Option<Take> {
        let earlier = variants.evaluations;
        variants.evaluations = earlier.saturating_add(1);
        let latest = variants.first.checked_sub(1).map(|index| &self.recordings.all[index as usize]);
        let is_due = match latest.is_some_and(|recording| recording.pairs.len() > LARGE) {
            true => earlier >= 8 && earlier.is_power_of_two(),
            false => earlier <= limit,
        };
        if earlier == 0 || !is_due || !self.replays || self.recordings.pairs > MAX_PAIRS {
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
    pub(in crate::source) fn end(&mut self, take: Take, variants: &mut Variants, outcome: bool) {
        let [reads, writes, answers] = take.marks;
        if take.taints == self.recordings.taints && self.unit.unanswered.is_empty() {
            let (macros, log) = (&self.macros, &self.questions.log);
            let (reads, writes, answers) =
                (macros.reads.since(reads), macros.writes.since(writes), log.since(answers));
            let as_logged = |entry: &Entry| (entry.key, entry.value);
            let as_now = |entry: &Entry| (entry.key, macros.peek(Symbol(entry.key)).0);
            let mut pairs = Vec::with_capacity(reads.len() + writes.len() + answers.len());
            pairs.extend(reads.iter().map(as_logged));
            pairs.extend(writes.iter().map(as_now));
            pairs.extend(answers.iter().map(as_logged));
            self.recordings.pairs += pairs.len();
            self.recordings.all.push(Recording {
                pairs: pairs.into(),
                bounds: [reads.len(), reads.len() + writes.len()].map(|bound| bound as u32),
                events: self.unit.events[take.events..].into(),
                telltale: (sym::NONE, DefinitionId::UNDEFINED),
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
