//! Scanning with no flags and no compiler. A missing header is passed over. A condition that such a
//! header or the compiler could decide is in doubt: each of its branches that may be taken is read,
//! and the imports in them are uncertain.

use std::path::{Path, PathBuf};

use super::directives::Cursor;
use super::header_search::{HeaderName, Start};
use super::macro_def::DefinitionId;
use super::{Step, Stop, Worker};
use crate::source::lex::directive_list::Kind;
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token;
use crate::util::{Map, Set, paths};

const C_HEADERS: &str = "assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign \
stdarg stdatomic stdbool stddef stdint stdio stdlib string tgmath time uchar wchar wctype";

/// A folder of sources, with every file in it by name.
#[derive(Debug, Default)]
pub(crate) struct BareDir {
    pub(in crate::source) root: PathBuf,
    by_name: Map<Vec<u8>, Vec<PathBuf>>,
}

impl BareDir {
    pub(crate) fn new<'a>(root: &Path, files: impl Iterator<Item = &'a PathBuf>) -> Self {
        let here = paths::current_dir();
        let mut by_name: Map<Vec<u8>, Vec<PathBuf>> = Map::default();
        for file in files {
            let name = file.file_name().unwrap_or_default().as_encoded_bytes();
            by_name.entry(name.to_owned()).or_default().push(paths::resolve(&here, file));
        }
        Self { root: paths::resolve(&here, root), by_name }
    }

    /// The file whose path ends in `name`, if there is exactly one.
    pub(in crate::source) fn header(&self, name: &[u8], start: Start) -> Option<&Path> {
        let tail = paths::from_bytes(name);
        let namesakes = self.by_name.get(tail.file_name()?.as_encoded_bytes())?;
        let mut matching = namesakes.iter().filter(|path| path.ends_with(&tail));
        let is_library = start != Start::Quote && is_standard_header(name);
        matching.next().filter(|_| matching.next().is_none() && !is_library).map(PathBuf::as_path)
    }
}

fn is_standard_header(name: &[u8]) -> bool {
    match name.strip_suffix(b".h") {
        Some(stem) => C_HEADERS.split(' ').any(|known| known.as_bytes() == stem),
        None => name.iter().all(|&byte| byte.is_ascii_lowercase() || byte == b'_'),
    }
}

/// Whether the standard library could define a macro of this unreserved name.
fn may_be_standard(name: &[u8]) -> bool {
    let prefixes = "ATOMIC_ CHAR_ CLOCKS_ DBL_ EXIT_ FE_ FLT_ FP_ HUGE_ INT LC_ LDBL_ MATH_ M_ PRI SCN SEEK_ SIG TIME_ UINT";
    let is_error_number =
        name.starts_with(b"E") && name.iter().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
    is_error_number
        || ["_MAX", "_MIN", "_WIDTH"].iter().any(|suffix| name.ends_with(suffix.as_bytes()))
        || prefixes.split(' ').any(|prefix| name.starts_with(prefix.as_bytes()))
        || matches!(name, b"BUFSIZ" | b"INFINITY" | b"NAN" | b"NULL" | b"assert" | b"errno" | b"offsetof")
}

/// A conditional in doubt that is being read.
struct Fork {
    depth: u32,
    /// The directive at which the current branch ends.
    next: usize,
    /// The current branch is taken if no earlier one is.
    is_last: bool,
}

#[derive(Default)]
pub(in crate::source) struct Doubts {
    forks: Vec<Fork>,
    /// The current directive has read something doubtful.
    in_line: bool,
    macros: Set<Symbol>,
    missed_standard: bool,
    missed_other: bool,
    /// The headers read within a fork. Each is read there once, or taking every branch would never end.
    entered: Set<usize>,
}

impl Doubts {
    pub(in crate::source) fn is_within(&self) -> bool {
        !self.forks.is_empty()
    }
}

impl<'s> Worker<'s> {
    /// A macro's definition, for a directive that depends on it.
    #[inline]
    pub(in crate::source) fn lookup(&mut self, name: Symbol) -> DefinitionId {
        let definition = self.macros.get(name);
        if self.setup.bare.is_some() && self.is_doubtful(name, definition) {
            self.doubt_line();
        }
        definition
    }

    fn is_doubtful(&self, name: Symbol, definition: DefinitionId) -> bool {
        let (doubts, text) = (&self.unit.doubts, self.symbols.text(name));
        let is_reserved = matches!(text, [b'_', b'_' | b'A'..=b'Z', ..]);
        let is_operator = (sym::WORD_AND..=sym::FALSE).contains(&name);
        let may_be_defined =
            || is_reserved || doubts.missed_other || (doubts.missed_standard && may_be_standard(text));
        doubts.macros.contains(&name)
            || (definition == DefinitionId::UNDEFINED && !is_operator && may_be_defined())
    }

    pub(in crate::source) fn doubt_line(&mut self) {
        self.unit.doubts.in_line = true;
    }

    /// Defines or undefines a macro.
    #[inline]
    pub(in crate::source) fn change(&mut self, name: Symbol, definition: DefinitionId) {
        self.macros.set(name, definition);
        if self.unit.doubts.is_within() {
            self.unit.doubts.macros.insert(name);
        } else if self.setup.bare.is_some() {
            self.unit.doubts.macros.remove(&name);
        }
    }

    pub(in crate::source) fn missing(&mut self, header: HeaderName) -> Step<()> {
        let name = self.symbols.show(header.name);
        match self.setup.toolchain {
            Some(toolchain) if toolchain.info.has_frameworks => {
                Err(Stop::inexact(format!("{name}, which may be in a framework")))
            }
            Some(_) if header.is_angled => Err(Stop::error(format!("cannot find the header <{name}>"))),
            Some(_) => Err(Stop::error(format!("cannot find the header \"{name}\""))),
            None => {
                self.pass_over(Some(header));
                Ok(())
            }
        }
    }

    /// Notes that a header, of this name if it is known, was not read.
    fn pass_over(&mut self, header: Option<HeaderName>) {
        match header
            .is_some_and(|header| header.is_angled && is_standard_header(self.symbols.text(header.name)))
        {
            true => self.unit.doubts.missed_standard = true,
            false => self.unit.doubts.missed_other = true,
        }
    }

    pub(in crate::source) fn is_spent(&mut self, header: usize) -> bool {
        self.unit.doubts.is_within() && !self.unit.doubts.entered.insert(header)
    }

    /// Passes over a directive at `depth` that failed, if the real build may never reach it or may
    /// read it otherwise.
    #[inline]
    pub(in crate::source) fn forgive(&mut self, result: Step<()>, depth: u32) -> Step<()> {
        let Err(stop) = result else { return Ok(()) };
        let is_excused = match *stop {
            Stop::Error(_) => self.unit.doubts.is_within(),
            Stop::Inexact(_) => true,
            Stop::Limit(_) => false,
        };
        if self.setup.bare.is_none() || !is_excused {
            return Err(stop);
        }
        self.unit.frames.truncate(depth as usize);
        self.unit.doubts.forks.retain(|fork| fork.depth <= depth);
        self.pass_over(None);
        Ok(())
    }

    pub(in crate::source) fn is_in_doubt_at(&self, at: Cursor<'s>) -> bool {
        self.unit
            .doubts
            .forks
            .last()
            .is_some_and(|fork| (fork.depth, fork.next) == (self.unit.depth(), at.index))
    }

    /// The first branch from `at` that may be taken, or the `#endif`.
    pub(in crate::source) fn branch_in_doubt(
        &mut self,
        mut at: Cursor<'s>,
        follows_doubt: bool,
    ) -> Step<usize> {
        loop {
            let directive = self.reach(at)?;
            self.unit.doubts.in_line = false;
            let outcome = match self.holds(directive.kind, at) {
                Ok(holds)
                    if is_guard(at) || !(self.unit.doubts.in_line || tests_later_dialect(at.text())) =>
                {
                    Some(holds)
                }
                Err(stop) if matches!(*stop, Stop::Limit(_)) => return Err(stop),
                Err(stop)
                    if matches!(*stop, Stop::Error(_))
                        && !self.unit.doubts.in_line
                        && !self.unit.doubts.is_within() =>
                {
                    return Err(stop);
                }
                _ => None,
            };
            if outcome == Some(false) {
                at.index = directive.next;
                continue;
            }
            if directive.kind != Kind::Endif && (follows_doubt || outcome.is_none()) {
                self.unit.doubts.forks.push(Fork {
                    depth: self.unit.depth(),
                    next: directive.next,
                    is_last: outcome.is_some(),
                });
            }
            return Ok(at.index);
        }
    }

    /// Goes on from the end of a branch in doubt.
    pub(in crate::source) fn next_branch_in_doubt(&mut self, at: Cursor<'s>) -> Step<usize> {
        match self.unit.doubts.forks.pop().is_some_and(|fork| fork.is_last) {
            true => self.skip_branches(at),
            false => self.branch_in_doubt(at, true),
        }
    }
}

/// Whether this is an `#ifndef X` or an `#if !defined(X)` around a whole file that goes on to define `X`.
fn is_guard(at: Cursor<'_>) -> bool {
    let (first, list) = (at.list.get(at.index), at.list);
    let is_around_all = at.index <= usize::from(list.has_once()) && first.next + 1 == list.len();
    let defines_it = || {
        let name = token::identifier(list.text(at.index + 1)).0;
        let tested = at
            .text()
            .strip_prefix(b"!")
            .map_or(at.text(), |test| test.trim_ascii_start().strip_prefix(b"defined").unwrap_or(b""));
        let tested = tested.iter().filter(|byte| !b"() \t".contains(byte));
        tested.eq(name.iter()) && (first.kind == Kind::Ifndef) != at.text().starts_with(b"!")
    };
    is_around_all
        && matches!(first.kind, Kind::If | Kind::Ifndef)
        && list.get(at.index + 1).kind == Kind::Define
        && defines_it()
}

/// All that is known of the dialect is that it has modules, so a condition that sets it against a
/// date after C++20's is in doubt.
fn tests_later_dialect(condition: &[u8]) -> bool {
    let is_later = |date: &[u8]| {
        date.iter().all(u8::is_ascii_digit) && date.starts_with(b"20") && date > b"202002".as_slice()
    };
    let is_after_cxx20 = |text: &[u8]| {
        text.starts_with(b"> 202002") || text.starts_with(b">202002") || text.starts_with(b"<= 202002")
    };
    memchr::memmem::find(condition, b"__cplusplus").is_some()
        && (condition.windows(6).any(is_later)
            || (0..condition.len()).any(|at| is_after_cxx20(&condition[at..])))
}
