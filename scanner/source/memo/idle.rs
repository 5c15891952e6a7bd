//! Skips the segments that have nothing left to do in a header that is read again and again.
//!
//! libstdc++ reads `<bits/version.h>` dozens of times in one unit, and each time most of it only defines what is
//! defined already. Such a segment is *idle*. Its macros are kept by their numbers, which are far quicker to check
//! than the hashes of a stored segment.

use super::segment::Segment;
use crate::source::lex::intern::Symbol;
use crate::source::pp::Preprocessor;
use crate::source::pp::headers::HeaderId;
use crate::source::pp::macro_def::DefinitionId;
use crate::util::Map;

/// A segment that changes nothing, as long as these macros have these values.
struct IdleSegment {
    macros: Box<[(Symbol, DefinitionId)]>,
    /// The index of the directive that follows it.
    end: usize,
    work: u64,
}

/// Where a segment starts. Within one unit its queries always have the same answers there, and need no check.
#[derive(PartialEq, Eq, Hash)]
struct Place {
    header: HeaderId,
    is_marked_system: bool,
    directive: usize,
}

/// The idle segments of one unit.
#[derive(Default)]
pub(crate) struct IdleSegments(Map<Place, IdleSegment>);

impl Preprocessor<'_> {
    /// Returns the end of the segment at `start` in the current header, if it is known to be idle now.
    pub(crate) fn skip_idle_segment(&mut self, start: usize) -> Option<usize> {
        let idle = self.tu.idle_segments.0.get(&self.place_of(start))?;
        let is_idle = idle.macros.iter().all(|&(name, value)| self.macros.peek(name) == value);
        if !is_idle || !self.tu.has_room(0, idle.work) {
            return None;
        }
        self.tu.work += idle.work;
        Some(idle.end)
    }

    /// Notes that `segment`, which starts at `start` in the current header, has just been replayed to no effect.
    pub(crate) fn note_idle_segment(&mut self, start: usize, segment: Segment<'_>) {
        let bindings = segment.reads().chain(segment.writes().map(|(write, _)| write));
        let names = bindings.map(|binding| self.symbols.intern_hash(binding.name));
        let macros = names.map(|name| (name, self.macros.peek(name))).collect();

        let idle = IdleSegment { macros, end: segment.end(), work: segment.work() };
        let place = self.place_of(start);
        self.tu.idle_segments.0.insert(place, idle);
    }

    fn place_of(&self, directive: usize) -> Place {
        let frame = self.tu.frame();
        Place { header: frame.header, is_marked_system: frame.is_marked_system, directive }
    }
}
