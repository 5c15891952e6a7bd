//! A *fragment* is a file that is included within a declaration, such as a list of members or a table of X macros.
//!
//! It declares nothing by itself, so it is compared as part of the header that includes it.

use crate::check::program::declarations;
use crate::check::program::traced_unit::TracedUnit;
use crate::source::trace::{CodeToken, Expander, Origin, Scope};
use crate::unit::ViewId;
use crate::util::Map;
use crate::util::memo::Memo;

#[derive(Default)]
pub(super) struct Fragments {
    /// For a view and the index of an `#include` in it, whether that stands within a declaration.
    is_within_declaration: Memo<(ViewId, u32), bool>,
}

impl Fragments {
    /// The fragments that `read` includes, and the project's files that those include.
    pub(super) fn of(&self, traced: &TracedUnit<'_>, read: usize) -> Vec<usize> {
        let is_own = |&read: &usize| traced.view(read).origin == Origin::Project;
        // A file with a guard is taken for a header, which spares reading the text around nearly every include.
        let unguarded =
            traced.included_by(read).filter(is_own).filter(|&file| !traced.view(file).file.is_guarded());
        let fragments = unguarded.filter(|&file| self.is_within_declaration(traced, read, file));
        fragments.flat_map(|file| traced.with_nested(file)).filter(is_own).collect()
    }

    fn is_within_declaration(&self, traced: &TracedUnit<'_>, includer: usize, file: usize) -> bool {
        let (view, directive) = (traced.view(includer), traced.reads[file].directive);
        *self.is_within_declaration.get(&(traced.reads[includer].view, directive), |_| {
            let line = view.line_of(directive);
            declarations::is_open_at(&CodeToken::as_written(&view.file.text_before(line), view), line)
        })
    }

    /// The expanded code of `read`. That of a fragment stands at the line of its `#include`.
    pub(super) fn code(&self, traced: &TracedUnit<'_>, read: usize) -> Vec<CodeToken> {
        let mut wanted = self.of(traced, read);
        wanted.push(read);
        let mut code =
            Expander::with(traced.views, |expander| expander.expand(traced.reads, &wanted, Scope::Project));
        splice(traced, read, &mut code)
    }
}

/// Takes the code of `read` out of `code`, with that of each file in `code` that it includes.
fn splice(traced: &TracedUnit<'_>, read: usize, code: &mut Map<usize, Vec<CodeToken>>) -> Vec<CodeToken> {
    let Some(own) = code.remove(&read) else { return Vec::new() };
    let mut own = own.into_iter().peekable();
    let mut spliced = Vec::new();
    for file in traced.included_by(read) {
        let line = traced.view(read).line_of(traced.reads[file].directive);
        spliced.extend(std::iter::from_fn(|| own.next_if(|token| token.line < line)));
        spliced.extend(splice(traced, file, code).into_iter().map(|token| CodeToken { line, ..token }));
    }
    spliced.extend(own);
    spliced
}
