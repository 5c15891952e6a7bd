//! What evaluation depends on besides macros: where a header is, and what the compiler supports.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::macro_table::Log;
use super::{Step, Stop, Worker};
use crate::source::config::SearchDir;
use crate::source::fs::dir_cache::Name;
use crate::source::fs::file_cache::SourceFile;
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Class, Token};
use crate::source::memo::segment::QueryHistory;
use crate::util::{Map, Set, paths};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::source) enum Start {
    Quote,
    Angle,
    After(SearchDir),
}

/// The answer to a question about a header is its index plus one, or 0 if there is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Beside {
        name: Symbol,
        dir: u32,
    },
    Search {
        name: Symbol,
        start: Start,
    },
    /// An expression that only the compiler can evaluate.
    Compiler(Symbol),
}

/// A header name without its delimiters.
#[derive(Debug, Clone, Copy)]
pub(in crate::source) struct HeaderName {
    pub(in crate::source) name: Symbol,
    pub(in crate::source) is_angled: bool,
}

/// The two questions that find a header, each counted from 1: the first may be 0 for none.
pub(in crate::source) type Plan = [u32; 2];

#[derive(Default)]
pub(in crate::source) struct Questions {
    /// Each question, with the environment in which it was last answered, and that answer.
    all: Vec<(Question, u32, u32)>,
    numbers: Map<Question, u32>,
    pub(in crate::source) log: Log,
    /// The earlier answers, by environment and question.
    answers: Map<(u32, u32), u32>,
}

impl Questions {
    fn number(&mut self, question: Question) -> u32 {
        *self.numbers.entry(question).or_insert_with(|| {
            self.all.push((question, 0, 0));
            self.all.len() as u32
        })
    }

    fn get(&self, number: u32) -> Question {
        self.all[number as usize - 1].0
    }
}

impl Worker<'_> {
    /// The value of an expression that only the compiler can evaluate.
    pub(in crate::source) fn ask_compiler(&mut self, text: &[u8]) -> u32 {
        let question = Question::Compiler(self.symbols.intern(text));
        let answer = self.ask(question);
        if let Some(draft) = &mut self.recall.draft {
            draft.ask(QueryHistory::Compiler, text, answer);
        }
        answer
    }

    pub(in crate::source) fn has_include(&mut self, header: HeaderName, is_next: bool) -> Step<bool> {
        let is_found = self.find_header(header, is_next)?.is_some();
        if let Some(draft) = &mut self.recall.draft {
            let asked = QueryHistory::HasInclude { is_angled: header.is_angled, is_next };
            draft.ask(asked, self.symbols.text(header.name), is_found.into());
        }
        Ok(is_found)
    }

    fn ask(&mut self, question: Question) -> u32 {
        let number = self.questions.number(question);
        self.answer(number)
    }

    fn answer(&mut self, number: u32) -> u32 {
        if let Some(answer) = self.known_answer(number) {
            self.questions.log.note(number, answer);
            return answer;
        }
        let Question::Compiler(text) = self.questions.get(number) else { return 0 };
        if self.setup.toolchain.is_none() {
            self.doubt_line();
            return 0;
        }
        // Going on with the likelier answer turns up more questions for the same launch.
        self.unit.unanswered.push(text);
        u32::from(self.symbols.text(text).starts_with(b"__has_"))
    }

    /// The answer in the current environment, unless the compiler has yet to be asked.
    #[inline]
    pub(in crate::source) fn known_answer(&mut self, number: u32) -> Option<u32> {
        let (question, environment, answer) = self.questions.all[number as usize - 1];
        if environment == self.setup.environment
            || (environment != 0 && matches!(question, Question::Beside { .. }))
        {
            return Some(answer);
        }
        if environment != 0 {
            self.questions.answers.insert((environment, number), answer);
        }
        let earlier = self.questions.answers.get(&(self.setup.environment, number)).copied();
        let answer = earlier.or_else(|| self.find_answer(question))?;
        self.questions.all[number as usize - 1] = (question, self.setup.environment, answer);
        Some(answer)
    }

    fn find_answer(&mut self, question: Question) -> Option<u32> {
        let (store, setup) = (self.store, self.setup);
        let found = match question {
            Question::Compiler(text) => return setup.toolchain?.answer(&self.symbols.show(text)),
            Question::Beside { name, dir } => {
                let name = self.symbols.text(name);
                store
                    .header(store.numbered(dir), name, first_name(name), &mut self.extractor)
                    .map(|file| (file, None))
            }
            Question::Search { name, start } => {
                let name = self.symbols.text(name);
                let first = first_name(name);
                let on_path = setup.search_from(start).iter().find_map(|&place| {
                    Some((
                        store.header(store.numbered(place.dir), name, first, &mut self.extractor)?,
                        Some(place),
                    ))
                });
                on_path.or_else(|| {
                    Some((store.file(setup.bare?.header(name, start)?, true, &mut self.extractor)?, None))
                })
            }
        };
        Some(found.map_or(0, |(file, place)| self.header(file, place) as u32 + 1))
    }

    /// Reads a header name that starts with `first`, from a macro if need be ([cpp.include]).
    pub(in crate::source) fn header_name(&mut self, first: Token) -> Step<HeaderName> {
        if first.is(sym::LESS) {
            let mut tokens = Vec::new();
            loop {
                match self.next_token()? {
                    token if token.class == Class::End => {
                        return Err(Stop::error("the header name lacks its closing `>`"));
                    }
                    token if token.has_space => {
                        return Err(Stop::inexact("a computed header name with a space in it"));
                    }
                    token if token.is(sym::GREATER) => break,
                    token => tokens.push(token),
                }
            }
            return self.delimited(&[b"<", &self.spell(&tokens)[..], b">"].concat());
        }
        match self.symbols.text(first.symbol) {
            text @ [b'<' | b'"', .., b'>' | b'"'] if first.class != Class::Mark => {
                let text = text.to_owned();
                self.delimited(&text)
            }
            _ => Err(Stop::error(format!("expected \"HEADER\" or <HEADER>, not {}", self.describe(first)))),
        }
    }

    /// `text` has a delimiter at each end.
    pub(in crate::source) fn delimited(&mut self, text: &[u8]) -> Step<HeaderName> {
        match text {
            [open, name @ .., _] if !name.is_empty() => {
                Ok(HeaderName { name: self.symbols.intern(name), is_angled: *open == b'<' })
            }
            _ => Err(Stop::error("the header name is empty")),
        }
    }

    pub(in crate::source) fn find_header(
        &mut self,
        header: HeaderName,
        is_next: bool,
    ) -> Step<Option<usize>> {
        let plan = self.plan(header, is_next)?;
        Ok(self.follow(plan))
    }

    /// The questions to ask for an include in the current header. They hold in every environment.
    pub(in crate::source) fn plan(&mut self, header: HeaderName, is_next: bool) -> Step<Plan> {
        let (includer, name) = (&self.headers[self.unit.frame().header], header.name);
        let start = match includer.found_in {
            Some(dir) if is_next => Start::After(dir),
            None if is_next && !header.is_angled && self.unit.depth() > 1 => {
                return Err(Stop::inexact(
                    "a quoted #include_next in a header that was not found on the search path",
                ));
            }
            _ if header.is_angled => Start::Angle,
            _ => Start::Quote,
        };
        let is_absolute = paths::from_bytes(self.symbols.text(name)).has_root();
        let beside = Question::Beside { name, dir: includer.file.dir };
        let beside = if start == Start::Quote || is_absolute { self.questions.number(beside) } else { 0 };
        Ok([beside, self.questions.number(Question::Search { name, start })])
    }

    #[inline]
    pub(in crate::source) fn follow(&mut self, [beside, search]: Plan) -> Option<usize> {
        let mut answer = if beside == 0 { 0 } else { self.answer(beside) };
        if answer == 0 && beside != 0 && self.macros.is_set(sym::IS_MICROSOFT) {
            answer = self.beside_includers(search);
        }
        if answer == 0 {
            answer = self.answer(search);
        }
        if answer == 0 {
            answer = self.with_slashes([beside, search]);
        }
        (answer as usize).checked_sub(1)
    }

    pub(in crate::source) fn sought(&self, [_, search]: Plan) -> HeaderName {
        match self.questions.get(search) {
            Question::Search { name, start } => HeaderName { name, is_angled: start != Start::Quote },
            Question::Beside { name, .. } | Question::Compiler(name) => HeaderName { name, is_angled: false },
        }
    }

    /// Microsoft's rule: a quoted name is also looked for beside each file that is being read.
    fn beside_includers(&mut self, search: u32) -> u32 {
        self.taint();
        let name = self.sought([0, search]).name;
        let dirs: Vec<u32> =
            self.unit.frames.iter().rev().map(|frame| self.headers[frame.header].file.dir).collect();
        dirs.into_iter()
            .map(|dir| self.ask(Question::Beside { name, dir }))
            .find(|&answer| answer != 0)
            .unwrap_or(0)
    }

    /// Microsoft's dialect takes a backslash for a separator on any system.
    #[cold]
    fn with_slashes(&mut self, plan: Plan) -> u32 {
        let header = self.sought(plan);
        let name = self.symbols.text(header.name);
        if !name.contains(&b'\\') || !(self.setup.bare.is_some() || self.macros.is_set(sym::IS_MICROSOFT)) {
            return 0;
        }
        let name: Vec<u8> = name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect();
        let header = HeaderName { name: self.symbols.intern(&name), ..header };
        self.find_header(header, false).ok().flatten().map_or(0, |index| index as u32 + 1)
    }

    /// Each path at which a logged question looked, and the file that it found there.
    pub(in crate::source) fn lookups(&self) -> Vec<(PathBuf, Option<&SourceFile>)> {
        let mut lookups = Vec::new();
        for entry in &self.questions.log.entries {
            let found = || (entry.value as usize).checked_sub(1).map(|index| &self.headers[index]);
            let mut look = |dir: u32, name: Symbol, is_there: bool| {
                let path = self.store.numbered(dir).path.join(paths::from_bytes(self.symbols.text(name)));
                lookups.push((path, found().filter(|_| is_there).map(|header| header.file)));
            };
            match self.questions.get(entry.key) {
                Question::Compiler(_) => {}
                Question::Beside { name, dir } => look(dir, name, true),
                Question::Search { name, start } => {
                    for &place in self.setup.search_from(start) {
                        let is_there = Some(place) == found().and_then(|header| header.found_in);
                        look(place.dir, name, is_there);
                        if is_there {
                            break;
                        }
                    }
                }
            }
        }
        lookups
    }

    /// The files that the logged questions led to, each once and in order.
    pub(in crate::source) fn files_read(&self, with_system: bool) -> Vec<Arc<Path>> {
        let entries = &self.questions.log.entries;
        let mut seen = Set::with_capacity_and_hasher(entries.len(), Default::default());
        let (mut system_dirs, mut files) = (Set::default(), Vec::new());
        for entry in entries.iter().filter(|entry| entry.value != 0) {
            let header = || &self.headers[entry.value as usize - 1];
            let is_system = match self.questions.get(entry.key) {
                Question::Compiler(_) => continue,
                _ if with_system => false,
                Question::Beside { dir, .. } => system_dirs.contains(&dir),
                Question::Search { .. } => header().found_in.is_some_and(|dir| dir.is_system),
            };
            if is_system {
                system_dirs.insert(header().file.dir);
            } else if seen.insert(header().file.id) {
                files.push(header().file.path.clone());
            }
        }
        files
    }
}

fn first_name(name: &[u8]) -> Option<Name> {
    Name::of(name.split(|&byte| byte == b'/').next()?)
}
