//! The stored form of segments.
//!
//! A segment is a run of conditionals and definitions in a header, with what it read and what it did.
//! Macros and their values are named by 64-bit hashes, so that it means the same to every process.
//! The records are read where they lie in the journal, in the byte order of the machine.

use std::ops::Range;

use zerocopy::native_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

/// A macro and its value, each by its hash.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Binding {
    pub(crate) name: u64,
    pub(crate) value: u64,
}

/// What a condition asked, besides the values of macros.
#[derive(Debug, Clone, Copy)]
pub(crate) enum StoredQuery<'a> {
    Compiler { operator: &'a [u8], operand: &'a [u8], replacement: Option<&'a [u8]> },
    HasInclude { name: &'a [u8], is_angled: bool, is_next: bool },
}

/// Begins a segment. Its reads, its writes and its queries follow, in that order.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct SegmentHeader {
    /// The index of the directive that follows the segment.
    end: U32,
    /// How many directives evaluating it reaches.
    work: U32,
    reads: U32,
    writes: U32,
    query_bytes: U32,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct BindingRecord {
    name: U64,
    value: U64,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct WriteRecord {
    binding: BindingRecord,
    /// Where the definition lies among the bytes of the header's directives.
    text_start: U32,
    text_end: U32,
}

/// A query and its answer. Its operator, its operand and the operand's replacement follow. An empty
/// operator stands for `__has_include`, and an empty replacement for none.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct QueryRecord {
    is_angled: u8,
    is_next: u8,
    answer: U32,
    operator_length: U32,
    operand_length: U32,
    replacement_length: U32,
}

/// Where one segment lies in a [`SegmentTable`].
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Row {
    /// The index of the segment's first directive.
    start: U32,
    offset: U32,
    length: U32,
}

impl BindingRecord {
    fn new(binding: Binding) -> Self {
        Self { name: binding.name.into(), value: binding.value.into() }
    }

    fn get(&self) -> Binding {
        Binding { name: self.name.get(), value: self.value.get() }
    }
}

/// A count or an offset. The limits on a file's size and on a unit's work keep it within 32 bits.
fn number(value: usize) -> U32 {
    U32::new(value as u32)
}

/// A segment that is being recorded.
#[derive(Default)]
pub(crate) struct SegmentBuilder {
    writes: Vec<WriteRecord>,
    queries: Vec<u8>,
}

impl SegmentBuilder {
    /// `text` is where the definition lies among the bytes of the header's directives.
    pub(crate) fn add_write(&mut self, binding: Binding, text: Range<usize>) {
        let binding = BindingRecord::new(binding);
        self.writes.push(WriteRecord { binding, text_start: number(text.start), text_end: number(text.end) });
    }

    pub(crate) fn add_query(&mut self, query: StoredQuery<'_>, answer: u32) {
        let mut record = QueryRecord { answer: answer.into(), ..QueryRecord::new_zeroed() };
        let texts: [&[u8]; 3] = match query {
            StoredQuery::Compiler { operator, operand, replacement } => {
                [operator, operand, replacement.unwrap_or_default()]
            }
            StoredQuery::HasInclude { name, is_angled, is_next } => {
                record.is_angled = is_angled.into();
                record.is_next = is_next.into();
                [b"", name, b""]
            }
        };
        [record.operator_length, record.operand_length, record.replacement_length] =
            texts.map(|text| number(text.len()));

        self.queries.extend_from_slice(record.as_bytes());
        for text in texts {
            self.queries.extend_from_slice(text);
        }
    }

    /// Encodes the segment, which ended before the directive `end` and evaluated `work` directives.
    pub(crate) fn finish(self, end: usize, work: u64, reads: impl Iterator<Item = Binding>) -> Vec<u8> {
        let reads: Vec<BindingRecord> = reads.map(BindingRecord::new).collect();
        let header = SegmentHeader {
            end: number(end),
            work: number(work as usize),
            reads: number(reads.len()),
            writes: number(self.writes.len()),
            query_bytes: number(self.queries.len()),
        };
        [header.as_bytes(), reads.as_bytes(), self.writes.as_bytes(), &self.queries].concat()
    }
}

/// A view of an encoded segment.
#[derive(Clone, Copy)]
pub(crate) struct Segment<'a> {
    header: &'a SegmentHeader,
    reads: &'a [BindingRecord],
    writes: &'a [WriteRecord],
    queries: &'a [u8],
}

impl<'a> Segment<'a> {
    #[inline]
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = SegmentHeader::ref_from_prefix(bytes).ok()?;
        let (reads, rest) =
            <[BindingRecord]>::ref_from_prefix_with_elems(rest, header.reads.get() as usize).ok()?;
        let (writes, rest) =
            <[WriteRecord]>::ref_from_prefix_with_elems(rest, header.writes.get() as usize).ok()?;
        Some(Self { header, reads, writes, queries: rest.get(..header.query_bytes.get() as usize)? })
    }

    /// The index of the directive that follows it.
    pub(crate) fn end(self) -> usize {
        self.header.end.get() as usize
    }

    /// How many directives evaluating it reaches.
    pub(crate) fn work(self) -> u64 {
        self.header.work.get().into()
    }

    pub(crate) fn read(self, position: usize) -> Option<Binding> {
        self.reads.get(position).map(BindingRecord::get)
    }

    pub(crate) fn reads(self) -> impl Iterator<Item = Binding> {
        self.reads.iter().map(BindingRecord::get)
    }

    /// Each write in order, and where its definition lies among the bytes of the header's directives.
    pub(crate) fn writes(self) -> impl Iterator<Item = (Binding, Range<usize>)> {
        let text = |write: &WriteRecord| write.text_start.get() as usize..write.text_end.get() as usize;
        self.writes.iter().map(move |write| (write.binding.get(), text(write)))
    }

    /// Each query and its answer, in the order of asking.
    pub(crate) fn queries(self) -> impl Iterator<Item = (StoredQuery<'a>, u32)> {
        let mut rest = self.queries;
        std::iter::from_fn(move || {
            let (record, texts) = QueryRecord::ref_from_prefix(rest).ok()?;
            rest = texts;
            let operator = rest.split_off(..record.operator_length.get() as usize)?;
            let operand = rest.split_off(..record.operand_length.get() as usize)?;
            let replacement = rest.split_off(..record.replacement_length.get() as usize)?;

            let query = if operator.is_empty() {
                StoredQuery::HasInclude {
                    name: operand,
                    is_angled: record.is_angled != 0,
                    is_next: record.is_next != 0,
                }
            } else {
                StoredQuery::Compiler {
                    operator,
                    operand,
                    replacement: (!replacement.is_empty()).then_some(replacement),
                }
            };
            Some((query, record.answer.get()))
        })
    }
}

/// The stored segments of one header: a count, that many rows sorted by start, and the segments.
#[derive(Clone, Copy, Default)]
pub(crate) struct SegmentTable<'a> {
    rows: &'a [Row],
    segments: &'a [u8],
}

impl<'a> SegmentTable<'a> {
    /// The table in `bytes`, which is empty if they hold none.
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let parse = || {
            let (count, rest) = U32::read_from_prefix(bytes).ok()?;
            let (rows, segments) = <[Row]>::ref_from_prefix_with_elems(rest, count.get() as usize).ok()?;
            Some(Self { rows, segments })
        };
        parse().unwrap_or_default()
    }

    fn bytes_of(self, row: &Row) -> &'a [u8] {
        let rest = self.segments.get(row.offset.get() as usize..);
        rest.and_then(|rest| rest.get(..row.length.get() as usize)).unwrap_or_default()
    }

    /// The segments that start at the directive with this index.
    pub(crate) fn starting_at(self, start: u32) -> impl Iterator<Item = Segment<'a>> {
        let first = self.rows.partition_point(|row| row.start.get() < start);
        let rows = self.rows[first..].iter().take_while(move |row| row.start.get() == start);
        rows.filter_map(move |row| Segment::parse(self.bytes_of(row)))
    }

    /// Encodes a table of these segments and the `added` ones, which come first among those of their start.
    pub(crate) fn encode_with(self, added: impl Iterator<Item = (u32, &'a [u8])>) -> Vec<u8> {
        let known = self.rows.iter().map(|row| (row.start.get(), self.bytes_of(row)));
        let mut all: Vec<(u32, &[u8])> = added.chain(known).collect();
        all.sort_by_key(|&(start, _)| start);

        let mut rows = Vec::with_capacity(all.len());
        let mut segments = Vec::new();
        for (start, bytes) in all {
            rows.push(Row {
                start: start.into(),
                offset: number(segments.len()),
                length: number(bytes.len()),
            });
            segments.extend_from_slice(bytes);
        }
        [number(rows.len()).as_bytes(), rows.as_bytes(), &segments].concat()
    }
}
