//! Replaces the macros in code, with the definitions that a trace gives.
//!
//! `__LINE__`, `__FILE__`, `__COUNTER__` and their kin are left as they are, so that two units can be compared.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::text::{self, Text};
use super::walk::{Macros, Scope};
use super::{Condition, Event, View, Views};
use crate::source::config::ConfigCache;
use crate::source::error::PpResult;
use crate::source::fs::bare_dir::BareDir;
use crate::source::fs::file_cache::{FileCache, StampCheck};
use crate::source::lex::intern::sym;
use crate::source::lex::token::TokenKind;
use crate::source::pp::Preprocessor;
use crate::source::pp::macro_def::DefinitionId;
use crate::unit::Read;
use crate::util::Map;

/// A token of code, with the line on which the text that gave it begins.
#[derive(Debug, Clone)]
pub(crate) struct CodeToken {
    pub(crate) text: Box<str>,
    pub(crate) line: u32,
}

impl CodeToken {
    /// The tokens of the code of `view`, with no macro replaced.
    pub(crate) fn as_written(text: &Text, view: &View) -> Vec<Self> {
        text.code(view).flat_map(|(line, text)| Self::of_line(text, line)).collect()
    }

    fn of_line(text: &[u8], line: u32) -> impl Iterator<Item = Self> {
        text::tokens(text)
            .map(move |(spelling, _)| Self { text: String::from_utf8_lossy(spelling).into(), line })
    }
}

/// A file whose code is being expanded.
struct OpenFile {
    /// The lines that are yet to come, last first.
    lines: Vec<(u32, Box<[u8]>)>,
    /// Lines that wait for a closing parenthesis, since it may end the arguments of a macro.
    pending: Vec<u8>,
    pending_line: u32,
    open_parentheses: isize,
    tokens: Vec<CodeToken>,
}

pub(crate) struct Expander<'s> {
    views: &'s Views,
    pp: Preprocessor<'s>,
}

impl Expander<'_> {
    pub(crate) fn with<T>(views: &Views, work: impl FnOnce(&mut Expander<'_>) -> T) -> T {
        let files = FileCache::new(None, false, StampCheck::BeforeUse);
        let (configs, dir) = (ConfigCache::default(), BareDir::default());
        let config = configs.bare(&files, &dir);
        work(&mut Expander { views, pp: Preprocessor::new(&files, &config) })
    }

    /// The code of each of the `wanted` reads of a unit, by its index. That of the headers within it is not part of it.
    pub(crate) fn expand(
        &mut self,
        reads: &[Read],
        wanted: &[usize],
        scope: Scope,
    ) -> Map<usize, Vec<CodeToken>> {
        let views = self.views;
        let mut files: Map<usize, OpenFile> =
            wanted.iter().map(|&read| (read, OpenFile::new(views.get(reads[read].view)))).collect();
        let mut done = Map::default();

        self.forget_macros();
        views.walk(reads, &|_, view| scope.has(view), &mut |read, reached| {
            if let Some(file) = files.get_mut(&read) {
                self.expand_before(file, reached.map_or(u32::MAX, |reached| reached.line));
            }
            match reached.map(|reached| reached.event) {
                Some(Event::Define { name, body }) => self.define(name, Some(body)),
                Some(Event::Undef { name }) => self.define(name, None),
                Some(_) => {}
                None => {
                    if let Some(mut file) = files.remove(&read) {
                        self.flush(&mut file);
                        done.insert(read, file.tokens);
                    }
                }
            }
            if files.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        done
    }

    /// The value of `condition`, with each name as in the first of `layers` that defines it. The compiler is not asked,
    /// so `__has_include` and its kin are true.
    pub(crate) fn evaluate(&mut self, condition: &Condition<'_>, layers: &[&Macros<'_>]) -> Option<bool> {
        self.forget_macros();
        let expression = condition.expression();
        let mut pending: Vec<&[u8]> = text::words(&expression).collect();
        while let Some(name) = pending.pop() {
            let symbol = self.pp.symbols.intern(name);
            if self.pp.macros.peek(symbol) != DefinitionId::UNDEFINED {
                continue;
            }
            if let Some(definition) = layers.iter().find_map(|macros| macros.get(name)) {
                self.define(name, Some(definition.body));
                pending.extend(text::words(definition.body));
            } else if name.starts_with(b"__has_") {
                self.define(name, Some(b"(...) 1"));
            }
        }
        self.pp.eval_expression(&expression).ok()
    }

    fn forget_macros(&mut self) {
        self.pp.macros.clear();
        for flag in [sym::IS_CXX, sym::HAS_BOOLEANS, sym::HAS_WORD_OPERATORS] {
            self.pp.macros.set(flag, DefinitionId::BUILT_IN);
        }
    }

    fn define(&mut self, name: &[u8], body: Option<&[u8]>) {
        let name = self.pp.symbols.intern(name);
        let intern = |body: &[u8]| self.pp.definitions.intern(Cow::Owned(body.to_owned()));
        let definition = body.map_or(DefinitionId::UNDEFINED, intern);
        self.pp.macros.set(name, definition);
    }

    fn expand_before(&mut self, file: &mut OpenFile, end_line: u32) {
        while let Some((line, text)) = file.lines.pop_if(|(line, _)| *line < end_line) {
            if file.pending.is_empty() {
                file.pending_line = line;
            }
            file.pending.extend(text.iter().chain(b" "));
            for (spelling, _) in text::tokens(&text) {
                file.open_parentheses += isize::from(spelling == b"(") - isize::from(spelling == b")");
            }
            if file.open_parentheses <= 0 {
                self.flush(file);
            }
        }
    }

    /// Expands the pending lines. Text that we can't expand stays as it is written.
    fn flush(&mut self, file: &mut OpenFile) {
        let (text, line) = (std::mem::take(&mut file.pending), file.pending_line);
        file.open_parentheses = 0;
        match self.expand_text(&text, line) {
            Ok(tokens) => file.tokens.extend(tokens),
            Err(_) => file.tokens.extend(CodeToken::of_line(&text, line)),
        }
    }

    fn expand_text(&mut self, text: &[u8], line: u32) -> PpResult<Vec<CodeToken>> {
        self.pp.start_line(text);
        let mut tokens = Vec::new();
        loop {
            match self.pp.next_token()? {
                token if token.kind == TokenKind::End => return Ok(tokens),
                token => tokens.push(CodeToken { text: self.pp.symbols.show(token.symbol).into(), line }),
            }
        }
    }
}

impl OpenFile {
    fn new(view: &View) -> Self {
        let mut lines: Vec<_> = view.file.text().code(view).map(|(line, text)| (line, text.into())).collect();
        lines.reverse();
        Self { lines, pending: Vec::new(), pending_line: 0, open_parentheses: 0, tokens: Vec::new() }
    }
}
