//! Scanning without a compiler, when some conditions can't be decided.
//!
//! A missing header is passed over. A condition is uncertain if such a header, or the compiler, could
//! change its value. Each of its branches that may be taken is then read, and the imports and macros in
//! those branches are uncertain too.

use super::Preprocessor;
use super::directives::Cursor;
use super::header_search::HeaderName;
use super::headers::HeaderId;
use super::macro_def::DefinitionId;
use crate::source::assumed::AssumedCompiler;
use crate::source::error::{PpError, PpResult};
use crate::source::fs::bare_dir::is_standard_header;
use crate::source::lex::directive_list::DirectiveKind;
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token;
use crate::source::trace::SkipReason;
use crate::util::Set;

/// How the unreserved names of the standard library's macros begin.
const STANDARD_PREFIXES: &str =
    "ATOMIC_ CHAR_ CLOCKS_ DBL_ EXIT_ FE_ FLT_ FP_ HUGE_ INT LC_ LDBL_ MATH_ M_ PRI SCN SEEK_ SIG TIME_ UINT";

/// A branch that is being read, though the real build may not take it.
struct UncertainBranch {
    /// The depth of its file on the include stack.
    depth: u32,
    /// The index of the directive at which it ends.
    end: usize,
    /// It is taken if no earlier branch is, so no later one can be.
    is_last: bool,
}

/// What is not known about the current translation unit.
#[derive(Default)]
pub(crate) struct Uncertainty {
    /// The open uncertain branches, with the innermost last.
    branches: Vec<UncertainBranch>,
    /// The current directive has read something uncertain.
    in_directive: bool,
    /// The current directive has read one of the `macros`, so even its tokens may differ.
    pub(crate) read_uncertain_definition: bool,
    /// The current directive has read a predefined macro that has several possible values.
    read_unknown_value: bool,
    /// The macros that were last changed in an uncertain branch.
    macros: Set<Symbol>,
    /// A header of the standard library was not read.
    missed_standard_header: bool,
    /// Some other header was not read, so any macro may be defined.
    missed_other_header: bool,
    /// The headers that were entered in an uncertain branch.
    entered: Set<HeaderId>,
}

impl Uncertainty {
    /// Whether the current directive lies in an uncertain branch.
    pub(crate) fn is_in_branch(&self) -> bool {
        !self.branches.is_empty()
    }

    /// Forgets what the last directive read.
    pub(crate) fn start_directive(&mut self) {
        self.in_directive = false;
        self.read_uncertain_definition = false;
        self.read_unknown_value = false;
    }

    /// Whether the real build may skip the current directive, or expand its macros otherwise.
    pub(crate) fn may_differ(&self) -> bool {
        self.is_in_branch() || self.read_uncertain_definition
    }
}

impl<'s> Preprocessor<'s> {
    /// A macro's definition, for a directive that depends on it.
    #[inline]
    pub(crate) fn lookup(&mut self, name: Symbol) -> DefinitionId {
        let definition = self.macros.get(name);
        if let Some(assumed) = self.config.assumed {
            let is_uncertain = self.is_uncertain_macro(assumed, name, definition);
            let uncertainty = &mut self.tu.uncertainty;
            uncertainty.in_directive |= is_uncertain;
            uncertainty.read_uncertain_definition |= uncertainty.macros.contains(&name);
            uncertainty.read_unknown_value |= assumed.possible_values.iter().any(|(known, _)| *known == name);
        }
        definition
    }

    /// Whether the real build may give `name` another definition than ours.
    fn is_uncertain_macro(&self, assumed: &AssumedCompiler, name: Symbol, definition: DefinitionId) -> bool {
        let uncertainty = &self.tu.uncertainty;
        if uncertainty.macros.contains(&name) {
            return true;
        }
        let is_keyword = (sym::WORD_AND..=sym::FALSE).contains(&name);
        if definition != DefinitionId::UNDEFINED || is_keyword {
            return false;
        }

        // The compiler may define any reserved name ([lex.name]), and in GNU dialects a few others.
        let text = self.symbols.text(name);
        let is_reserved = matches!(text, [b'_', b'_' | b'A'..=b'Z', ..] | b"linux" | b"unix" | b"i386");
        (is_reserved && !assumed.undefined.iter().any(|known| known.as_bytes() == text))
            || uncertainty.missed_other_header
            || (uncertainty.missed_standard_header && may_be_standard_macro(text))
    }

    /// Notes that the value of the current directive may differ in the real build.
    pub(crate) fn mark_uncertain(&mut self) {
        self.tu.uncertainty.in_directive = true;
    }

    /// Notes that the current directive has done something that cl.exe's traditional preprocessor may do
    /// otherwise, if that is in use.
    pub(crate) fn mark_if_traditional(&mut self) {
        if self.config.assumed.is_some_and(|assumed| assumed.is_traditional) {
            self.tu.uncertainty.in_directive = true;
            self.tu.uncertainty.read_uncertain_definition = true;
        }
    }

    /// Defines or undefines a macro, and notes whether its value is now certain.
    #[inline]
    pub(crate) fn set_macro(&mut self, name: Symbol, definition: DefinitionId) {
        self.macros.set(name, definition);
        if self.tu.uncertainty.is_in_branch() {
            self.tu.uncertainty.macros.insert(name);
        } else if self.config.bare.is_some() {
            self.tu.uncertainty.macros.remove(&name);
        }
    }

    pub(crate) fn mark_macro_uncertain(&mut self, name: Symbol) {
        self.tu.uncertainty.macros.insert(name);
    }

    /// Makes the macro `to` uncertain if `from` is, for when a definition is copied between them.
    pub(crate) fn copy_uncertainty(&mut self, from: Symbol, to: Symbol) {
        let uncertainty = &mut self.tu.uncertainty;
        if uncertainty.is_in_branch() || uncertainty.macros.contains(&from) {
            uncertainty.macros.insert(to);
        }
    }

    /// Runs `read`, which reads a header that the real build may not, as if in an uncertain branch.
    pub(crate) fn read_uncertainly(&mut self, read: impl FnOnce(&mut Self) -> PpResult<()>) -> PpResult<()> {
        let depth = self.tu.depth();
        let open = self.tu.uncertainty.branches.len();
        self.tu.uncertainty.branches.push(UncertainBranch { depth, end: usize::MAX, is_last: true });
        let result = read(self);
        let result = self.suppress_if_uncertain(result, depth);
        self.tu.uncertainty.branches.truncate(open);
        result
    }

    /// Notes that a header, of this name if that is known, was not read.
    pub(crate) fn note_unread_header(&mut self, header: Option<HeaderName>) {
        if header.is_some_and(|header| header.is_angled && is_standard_header(self.symbols.text(header.name)))
        {
            self.tu.uncertainty.missed_standard_header = true;
        } else {
            self.tu.uncertainty.missed_other_header = true;
        }
    }

    /// Records that `header` was entered in an uncertain branch, and returns true if it had been
    /// already. Every such branch is taken, so without this check two headers that include each other
    /// would recurse to the depth limit.
    pub(crate) fn already_entered(&mut self, header: HeaderId) -> bool {
        self.tu.uncertainty.is_in_branch() && !self.tu.uncertainty.entered.insert(header)
    }

    /// Passes over a directive at `depth` that failed, if the real build may never reach it or may
    /// read it otherwise. It then counts as a header that was not read.
    #[inline]
    pub(crate) fn suppress_if_uncertain(&mut self, result: PpResult<()>, depth: u32) -> PpResult<()> {
        let Err(error) = result else { return Ok(()) };
        let may_be_valid = match *error {
            PpError::Invalid(_) | PpError::MissingHeader(_) | PpError::BadHeader(_) => {
                self.tu.uncertainty.is_in_branch()
            }
            PpError::Inexact(_) => true,
            PpError::Limit(_) | PpError::Compiler(_) => false,
        };
        if self.config.bare.is_none() || !may_be_valid {
            return Err(error);
        }

        // The error may have come from deep within an include.
        if let Some(abandoned) = self.tu.frames.get(depth as usize) {
            self.rewind_trace(abandoned.trace_mark);
        }
        self.tu.frames.truncate(depth as usize);
        self.tu.uncertainty.branches.retain(|branch| branch.depth <= depth);
        self.note_unread_header(None);
        Ok(())
    }

    /// Whether the innermost uncertain branch ends `at` this directive.
    pub(crate) fn ends_uncertain_branch(&self, at: Cursor<'s>) -> bool {
        let innermost = self.tu.uncertainty.branches.last();
        innermost.is_some_and(|branch| branch.depth == self.tu.depth() && branch.end == at.index)
    }

    /// Returns the index of the first branch from `at` that may be taken, or of the `#endif`.
    /// `after_uncertain` says that an earlier branch of this conditional may have been taken instead.
    pub(crate) fn take_possible_branch(
        &mut self,
        mut at: Cursor<'s>,
        after_uncertain: bool,
    ) -> PpResult<usize> {
        loop {
            let directive = self.set_current(at)?;
            let value = self.eval_if_certain(directive.kind, at)?;
            if value == Some(false) {
                self.trace_skip(at.index, directive.next, SkipReason::False);
                at.index = directive.next;
                continue;
            }

            if directive.kind != DirectiveKind::Endif && (after_uncertain || value.is_none()) {
                self.trace_skip(at.index, directive.next, SkipReason::Uncertain);
                let branch =
                    UncertainBranch { depth: self.tu.depth(), end: directive.next, is_last: value.is_some() };
                self.tu.uncertainty.branches.push(branch);
            }
            return Ok(at.index);
        }
    }

    /// The value of the condition `at`, unless it is uncertain.
    fn eval_if_certain(&mut self, kind: DirectiveKind, at: Cursor<'s>) -> PpResult<Option<bool>> {
        self.tu.uncertainty.start_directive();
        let result = self.eval_condition(kind, at);
        // The traditional preprocessor accepts much that the standard does not, such as pasting by `/**/`.
        if result.is_err() {
            self.mark_if_traditional();
        }
        let is_uncertain = self.tu.uncertainty.in_directive;

        match result {
            // No other file defines the macro of an include guard, whatever its name is.
            Ok(value) if is_include_guard(at) => Ok(Some(value)),
            Ok(value) => {
                Ok((!is_uncertain && !self.depends_on_unknown_value(kind, at, value)).then_some(value))
            }
            Err(error) => match *error {
                PpError::Limit(_) => Err(error),
                PpError::Invalid(_) if !is_uncertain && !self.tu.uncertainty.is_in_branch() => Err(error),
                _ => Ok(None),
            },
        }
    }

    /// Whether the condition `at`, which has just given `value`, gives another for some possible value of
    /// a predefined macro, such as `__cplusplus`.
    fn depends_on_unknown_value(&mut self, kind: DirectiveKind, at: Cursor<'s>, value: bool) -> bool {
        let is_expression = matches!(kind, DirectiveKind::If | DirectiveKind::Elif);
        if !is_expression || !self.tu.uncertainty.read_unknown_value {
            return false;
        }

        let mut possible_values = self.config.assumed.iter().flat_map(|assumed| &assumed.possible_values);
        possible_values.any(|&(name, ref candidates)| {
            let assumed = self.macros.peek(name);
            let differs = candidates.iter().any(|candidate| {
                let definition = self.definitions.intern(candidate.to_string().into_bytes().into());
                self.macros.set(name, definition);
                self.eval_expression(at.text()).ok() != Some(value)
            });
            self.macros.set(name, assumed);
            differs
        })
    }

    /// Goes on from the end of an uncertain branch, to the next that may be taken or to the `#endif`.
    pub(crate) fn leave_uncertain_branch(&mut self, at: Cursor<'s>) -> PpResult<usize> {
        if self.tu.uncertainty.branches.pop().is_some_and(|branch| branch.is_last) {
            self.skip_to_endif(at)
        } else {
            self.take_possible_branch(at, true)
        }
    }
}

/// Whether the standard library could define a macro of this unreserved name.
fn may_be_standard_macro(name: &[u8]) -> bool {
    let is_error_number =
        name.starts_with(b"E") && name.iter().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
    is_error_number
        || ["_MAX", "_MIN", "_WIDTH"].iter().any(|suffix| name.ends_with(suffix.as_bytes()))
        || STANDARD_PREFIXES.split(' ').any(|prefix| name.starts_with(prefix.as_bytes()))
        || matches!(name, b"BUFSIZ" | b"INFINITY" | b"NAN" | b"NULL" | b"assert" | b"errno" | b"offsetof")
}

/// Whether this is an `#ifndef X` or an `#if !defined(X)` around a whole file that goes on to define `X`.
fn is_include_guard(at: Cursor<'_>) -> bool {
    let list = at.list;
    let opening = list.get(at.index);
    let is_around_all = at.index <= usize::from(list.has_once()) && opening.next + 1 == list.len();
    if !is_around_all || list.get(at.index + 1).kind != DirectiveKind::Define {
        return false;
    }

    let tested = match opening.kind {
        DirectiveKind::Ifndef => Some(at.text()),
        DirectiveKind::If => {
            at.text().strip_prefix(b"!").and_then(|test| test.trim_ascii_start().strip_prefix(b"defined"))
        }
        _ => None,
    };
    let (defined, _) = token::identifier(list.text(at.index + 1));
    tested.is_some_and(|tested| tested.iter().filter(|byte| !b"() \t".contains(byte)).eq(defined.iter()))
}
