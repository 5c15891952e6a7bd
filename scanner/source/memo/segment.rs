//! The stored form of passages. A passage is a run of conditionals and definitions in a header, with
//! what it read and what it did. Macros and their values are named by hashes, so that it means the
//! same to every process.
//!
//! A header's passages are stored as a count, a table of starts and offsets sorted by start, and then
//! each passage: five numbers, its reads, its writes and its questions.

use std::ops::Range;

use crate::util::{u32_at, u64_at};

const HEADER: usize = 20;
const READ: usize = 16;
const WRITE: usize = 24;
const QUESTION_HEADER: usize = 9;
const ROW: usize = 8;

/// A macro and its value.
#[derive(Debug, Clone, Copy)]
pub(in crate::source) struct Binding {
    pub(in crate::source) name: u64,
    pub(in crate::source) value: u64,
}

impl Binding {
    fn read(bytes: &[u8]) -> Self {
        Self { name: u64_at(bytes, 0), value: u64_at(bytes, 8) }
    }

    fn write(self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice([self.name, self.value].map(u64::to_le_bytes).as_flattened());
    }
}

/// What a condition asked, besides macros.
#[derive(Debug, Clone, Copy)]
pub(in crate::source) enum QueryHistory {
    Compiler,
    HasInclude { is_angled: bool, is_next: bool },
}

/// A passage that is being recorded.
#[derive(Default)]
pub(in crate::source) struct Draft {
    writes: Vec<u8>,
    questions: Vec<u8>,
}

impl Draft {
    /// `text` is where the definition lies among the bytes of the header's directives.
    pub(in crate::source) fn write(&mut self, binding: Binding, text: Range<usize>) {
        binding.write(&mut self.writes);
        self.writes.extend([text.start, text.end].into_iter().flat_map(|at| (at as u32).to_le_bytes()));
    }

    pub(in crate::source) fn ask(&mut self, asked: QueryHistory, text: &[u8], answer: u32) {
        self.questions.push(match asked {
            QueryHistory::Compiler => 0,
            QueryHistory::HasInclude { is_angled, is_next } => {
                1 | u8::from(is_angled) << 1 | u8::from(is_next) << 2
            }
        });
        self.questions.extend_from_slice([answer, text.len() as u32].map(u32::to_le_bytes).as_flattened());
        self.questions.extend_from_slice(text);
    }

    pub(in crate::source) fn finish(
        self,
        end: usize,
        work: u64,
        reads: impl ExactSizeIterator<Item = Binding>,
    ) -> Vec<u8> {
        let sizes = [reads.len() * READ, self.writes.len(), self.questions.len()];
        let mut bytes = Vec::with_capacity(HEADER + sizes.iter().sum::<usize>());
        bytes.extend(
            [end, work as usize].iter().chain(&sizes).flat_map(|&number| (number as u32).to_le_bytes()),
        );
        reads.for_each(|binding| binding.write(&mut bytes));
        bytes.extend(self.writes);
        bytes.extend(self.questions);
        bytes
    }
}

/// Bytes that begin with a passage.
#[derive(Clone, Copy)]
pub(in crate::source) struct Passage<'a>(pub(in crate::source) &'a [u8]);

impl<'a> Passage<'a> {
    /// The index of the directive that follows it.
    pub(in crate::source) fn end(self) -> usize {
        u32_at(self.0, 0) as usize
    }

    /// The directives that evaluating it reaches.
    pub(in crate::source) fn work(self) -> u64 {
        u32_at(self.0, 4).into()
    }

    /// Where the reads, the writes or the questions start; or, for 3, where it ends.
    fn bound(self, part: usize) -> usize {
        HEADER + (0..part).map(|earlier| u32_at(self.0, 8 + 4 * earlier) as usize).sum::<usize>()
    }

    fn part(self, part: usize) -> &'a [u8] {
        self.0.get(self.bound(part)..self.bound(part + 1)).unwrap_or_default()
    }

    pub(in crate::source) fn reads(self) -> impl Iterator<Item = Binding> {
        self.part(0).as_chunks::<READ>().0.iter().map(|read| Binding::read(read))
    }

    pub(in crate::source) fn writes(self) -> impl Iterator<Item = (Binding, Range<usize>)> {
        let writes = self.part(1).as_chunks::<WRITE>().0.iter();
        writes.map(|write| (Binding::read(write), u32_at(write, 16) as usize..u32_at(write, 20) as usize))
    }

    /// Each question, its text and its answer, in the order of asking.
    pub(in crate::source) fn questions(self) -> impl Iterator<Item = (QueryHistory, &'a [u8], u32)> {
        let mut rest = self.part(2);
        std::iter::from_fn(move || {
            let (header, after) = rest.split_first_chunk::<QUESTION_HEADER>()?;
            let text;
            (text, rest) = after.split_at_checked(u32_at(header, 5) as usize)?;
            let asked = match header[0] {
                0 => QueryHistory::Compiler,
                bits => QueryHistory::HasInclude { is_angled: bits & 2 != 0, is_next: bits & 4 != 0 },
            };
            Some((asked, text, u32_at(header, 1)))
        })
    }
}

/// The stored passages of one header.
#[derive(Clone, Copy)]
pub(in crate::source) struct Passages<'a>(pub(in crate::source) &'a [u8]);

impl<'a> Passages<'a> {
    fn rows(self) -> &'a [[u8; ROW]] {
        self.0.get(4..4 + u32_at(self.0, 0) as usize * ROW).unwrap_or_default().as_chunks().0
    }

    fn in_row(self, row: &[u8; ROW]) -> (u32, Passage<'a>) {
        (u32_at(row, 0), Passage(self.0.get(u32_at(row, 4) as usize..).unwrap_or_default()))
    }

    /// Those that start at the directive with this index.
    pub(in crate::source) fn at(self, start: u32) -> impl Iterator<Item = Passage<'a>> {
        let rows = self.rows();
        let from = rows[rows.partition_point(|row| u32_at(row, 0) < start)..].iter();
        from.take_while(move |row| u32_at(*row, 0) == start).map(move |row| self.in_row(row).1)
    }

    /// The stored form of these and the `added` ones, which come first among those of their start.
    pub(in crate::source) fn with(self, added: impl Iterator<Item = (u32, Passage<'a>)>) -> Vec<u8> {
        let mut all: Vec<_> = added.chain(self.rows().iter().map(|row| self.in_row(row))).collect();
        all.sort_by_key(|&(start, _)| start);
        let (mut table, mut bodies) = ((all.len() as u32).to_le_bytes().to_vec(), Vec::new());
        for &(start, passage) in &all {
            let offset = 4 + all.len() * ROW + bodies.len();
            table.extend_from_slice([start, offset as u32].map(u32::to_le_bytes).as_flattened());
            bodies.extend_from_slice(passage.0.get(..passage.bound(3)).unwrap_or_default());
        }
        table.append(&mut bodies);
        table
    }
}
