//! Goes through a unit's trace in the order in which the preprocessor did.

use std::ops::ControlFlow;

use super::{Event, Origin, Reached, View, Views};
use crate::unit::Read;
use crate::util::Map;

/// Which headers a walk goes into.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    /// All but those of the toolchain, which hold most directives by far.
    Project,
}

/// A line of one of a unit's reads, which is given by its index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) read: usize,
    pub(crate) line: u32,
}

/// What a macro is defined as, and where.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Definition<'v> {
    /// All that follows its name.
    pub(crate) body: &'v [u8],
    pub(crate) place: Place,
}

impl Definition<'_> {
    pub(crate) fn value(&self) -> &[u8] {
        self.body.trim_ascii()
    }
}

/// The macros that are defined at some point, by their names.
pub(crate) type Macros<'v> = Map<&'v [u8], Definition<'v>>;

/// What a walk calls for each directive with the index of its read, and with nothing at the end of that read.
pub(crate) type Visit<'a, 'v> = &'a mut dyn FnMut(usize, Option<Reached<'v>>) -> ControlFlow<()>;

impl Views {
    /// Visits the directives of the reads for which `enters` holds. A header comes after the directive that includes it.
    pub(crate) fn walk<'v>(
        &'v self,
        reads: &[Read],
        enters: &dyn Fn(usize, &View) -> bool,
        visit: Visit<'_, 'v>,
    ) {
        let _ = Read::siblings(reads, 0..reads.len())
            .try_for_each(|read| self.walk_from(reads, read, enters, visit));
    }

    /// The recursion is no deeper than includes may nest.
    fn walk_from<'v>(
        &'v self,
        reads: &[Read],
        read: usize,
        enters: &dyn Fn(usize, &View) -> bool,
        visit: Visit<'_, 'v>,
    ) -> ControlFlow<()> {
        let view = self.get(reads[read].view);
        if !enters(read, view) {
            return ControlFlow::Continue(());
        }

        let mut included = Read::siblings(reads, Read::nested_in(reads, read)).peekable();
        for reached in view.reached() {
            visit(read, Some(reached))?;
            while let Some(header) = included.next_if(|&header| reads[header].directive <= reached.index) {
                self.walk_from(reads, header, enters, visit)?;
            }
        }
        visit(read, None)
    }

    /// The macros that are defined just before `end`, or at the end of the unit.
    pub(crate) fn macros_at<'v>(&'v self, reads: &[Read], scope: Scope, end: Option<Place>) -> Macros<'v> {
        let mut macros = Macros::default();
        let leads_to_end = |read: usize| {
            end.is_some_and(|end| read == end.read || Read::nested_in(reads, read).contains(&end.read))
        };
        self.walk(reads, &|read, view| scope.has(view) || leads_to_end(read), &mut |read, reached| {
            if end
                .is_some_and(|end| read == end.read && reached.is_none_or(|reached| reached.line >= end.line))
            {
                return ControlFlow::Break(());
            }
            match reached.map(|reached| (reached.event, Place { read, line: reached.line })) {
                Some((Event::Define { name, body }, place)) => {
                    macros.insert(name, Definition { body, place })
                }
                Some((Event::Undef { name }, _)) => macros.remove(name),
                _ => None,
            };
            ControlFlow::Continue(())
        });
        macros
    }

    /// The macros with which a unit first reads the C++ library. Those that it defines later change nothing there.
    pub(crate) fn library_settings(&self, reads: &[Read]) -> Macros<'_> {
        let is_of_library = |read: &Read| {
            let view = self.get(read.view);
            view.origin == Origin::Toolchain && view.file.path.extension().is_none()
        };
        let first = reads.iter().position(is_of_library);
        self.macros_at(reads, Scope::Project, first.map(|read| Place { read, line: 0 }))
    }
}

impl Scope {
    pub(super) fn has(self, view: &View) -> bool {
        self == Self::All || view.origin != Origin::Toolchain
    }
}
