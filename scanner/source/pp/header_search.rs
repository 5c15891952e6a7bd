//! Header search: from the name in an `#include` to a file ([cpp.include]).

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::headers::{FoundBy, HeaderId};
use super::query::{Query, QueryId};
use super::{Frame, Preprocessor};
use crate::compiler::Lookup;
use crate::source::config::SearchDir;
use crate::source::error::{PpError, PpResult};
use crate::source::fs::dir_cache::DirId;
use crate::source::fs::file_cache::{FileRole, SourceFile};
use crate::source::fs::name_parts::NameParts;
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{Token, TokenKind};
use crate::source::memo::segment::StoredQuery;
use crate::util::any_case;
use crate::util::{Set, paths};

/// Where on the search path a lookup begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum SearchStart {
    /// At the first directory, as for `"name"`.
    Quote,
    /// After the `-iquote` directories, as for `<name>`.
    Angle,
    /// After this directory, as for `#include_next`.
    After(SearchDir),
}

/// A header name without its delimiters.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HeaderName {
    pub(crate) name: Symbol,
    pub(crate) is_angled: bool,
}

impl HeaderName {
    pub(crate) fn lookup(self) -> Lookup {
        if self.is_angled { Lookup::Angle } else { Lookup::Quote }
    }
}

/// What a header that is found beside its includer takes over from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Includer {
    pub(super) dir: DirId,
    pub(super) search_dir: Option<SearchDir>,
    is_system: bool,
    /// The name matches as on Windows. This is part of the query so that its answer holds for all flags.
    is_cl: bool,
}

/// The lookups for one `#include`, in the order in which they are tried. They are the same in every
/// environment, though their answers are not.
#[derive(Debug, Clone, Copy)]
pub(crate) struct IncludeLookup {
    /// In the includer's directory. Only quoted and absolute names have this one.
    includer_dir: Option<QueryId>,
    /// Along the search path.
    search_path: QueryId,
}

/// A path at which a header was looked for, and the file that was found there.
pub(crate) struct TriedPath<'s> {
    pub(crate) path: PathBuf,
    pub(crate) found: Option<&'s SourceFile>,
}

impl<'s> Preprocessor<'s> {
    /// Reads a header name that starts with `first`, which may have come from a macro.
    pub(crate) fn parse_header_name(&mut self, first: Token) -> PpResult<HeaderName> {
        if !first.is(sym::LESS) {
            return match self.symbols.text(first.symbol) {
                text @ [b'<' | b'"', .., b'>' | b'"'] if first.kind != TokenKind::Punctuator => {
                    let text = text.to_owned();
                    self.strip_delimiters(&text)
                }
                _ => Err(PpError::invalid(format!(
                    "expected \"HEADER\" or <HEADER>, not {}",
                    self.describe(first)
                ))),
            };
        }

        let mut tokens = Vec::new();
        loop {
            match self.next_token()? {
                token if token.kind == TokenKind::End => {
                    return Err(PpError::invalid("the header name lacks its closing `>`"));
                }
                // Compilers differ on which of these spaces become part of the name.
                token if token.has_space => {
                    return Err(PpError::inexact("a computed header name with a space in it"));
                }
                token if token.is(sym::GREATER) => break,
                token => tokens.push(token),
            }
        }
        self.strip_delimiters(&[b"<", &self.spell(&tokens)[..], b">"].concat())
    }

    /// The name in `text`, which has a delimiter at each end.
    pub(crate) fn strip_delimiters(&mut self, text: &[u8]) -> PpResult<HeaderName> {
        match text {
            [open, name @ .., _] if !name.is_empty() => {
                Ok(HeaderName { name: self.symbols.intern(name), is_angled: *open == b'<' })
            }
            _ => Err(PpError::invalid("the header name is empty")),
        }
    }

    /// `__has_include`, or `__has_include_next` if `is_next`.
    pub(crate) fn has_include(&mut self, header: HeaderName, is_next: bool) -> PpResult<bool> {
        let mut lookup = self.include_lookup(header, is_next)?;
        // Under `-MMD`, Clang lists the file by where it lies, even if a system header asks for it.
        if self.macros.is_set(sym::IS_CLANG)
            && let Query::OnSearchPath { name, start, from_system: true } =
                self.queries.get(lookup.search_path)
        {
            lookup.search_path = self.queries.intern(Query::OnSearchPath { name, start, from_system: false });
        }

        let is_found = self.resolve_include(lookup).is_some();
        if let Some(builder) = &mut self.new_segments.builder {
            let query = StoredQuery::HasInclude {
                name: self.symbols.text(header.name),
                is_angled: header.is_angled,
                is_next,
            };
            builder.add_query(query, is_found.into());
        }
        Ok(is_found)
    }

    /// The header that an include of this name in the current file would enter.
    pub(crate) fn find_header(&mut self, header: HeaderName, is_next: bool) -> PpResult<Option<HeaderId>> {
        let lookup = self.include_lookup(header, is_next)?;
        Ok(self.resolve_include(lookup))
    }

    /// The queries to ask for an include in the current file.
    pub(crate) fn include_lookup(&mut self, header: HeaderName, is_next: bool) -> PpResult<IncludeLookup> {
        let includer = self.includer(self.tu.frame());
        let next = if is_next { self.next_search_start()? } else { None };
        let start = next.unwrap_or(if header.is_angled { SearchStart::Angle } else { SearchStart::Quote });

        // An absolute name is found from any directory, even if the search path is empty.
        let name = header.name;
        let is_absolute = paths::from_bytes(self.symbols.text(name)).has_root();
        let looks_beside = is_absolute || (next.is_none() && !header.is_angled);
        Ok(IncludeLookup {
            includer_dir: looks_beside.then(|| self.queries.intern(Query::InDir { name, includer })),
            search_path: self.queries.intern(Query::OnSearchPath {
                name,
                start,
                from_system: includer.is_system,
            }),
        })
    }

    pub(super) fn includer(&self, frame: Frame) -> Includer {
        let header = &self.headers[frame.header];
        Includer {
            dir: header.file.dir,
            search_dir: header.found_by.search_dir(),
            is_system: header.is_system || frame.is_marked_system,
            is_cl: self.config.is_cl(),
        }
    }

    /// Where an `#include_next` in the current file starts, unless it acts as a plain `#include`.
    fn next_search_start(&mut self) -> PpResult<Option<SearchStart>> {
        let found_by = self.current_header().found_by;
        Ok(match found_by {
            FoundBy::SearchPath(dir) => Some(SearchStart::After(dir)),
            _ if self.config.bare.is_some() => {
                return Err(PpError::inexact("an #include_next on a search path that is not known"));
            }
            FoundBy::Path => None,
            // Clang goes on from where the includer was found. GCC takes the includer's directory to come
            // just before the whole search path.
            FoundBy::Includer(dir) if self.macros.is_set(sym::IS_CLANG) => dir.map(SearchStart::After),
            FoundBy::Includer(_) => Some(SearchStart::Quote),
        })
    }

    /// Asks the queries of `lookup` until one finds a header.
    #[inline]
    pub(crate) fn resolve_include(&mut self, lookup: IncludeLookup) -> Option<HeaderId> {
        if let Some(query) = lookup.includer_dir {
            if let Some(header) = self.ask_for_header(query) {
                return Some(header);
            }
            if self.macros.is_set(sym::IS_MICROSOFT)
                && let Some(header) = self.look_beside_includers(lookup)
            {
                return Some(header);
            }
        }
        self.ask_for_header(lookup.search_path)
            .or_else(|| self.look_in_subframeworks(self.header_name_of(lookup).name))
            .or_else(|| self.retry_with_slashes(lookup))
    }

    #[inline]
    pub(super) fn ask_for_header(&mut self, query: QueryId) -> Option<HeaderId> {
        self.ask(query)?.header()
    }

    /// The name that `lookup` was made for.
    pub(crate) fn header_name_of(&self, lookup: IncludeLookup) -> HeaderName {
        match self.queries.get(lookup.search_path) {
            Query::OnSearchPath { name, start, .. } => {
                HeaderName { name, is_angled: start != SearchStart::Quote }
            }
            _ => unreachable!("include_lookup made this query"),
        }
    }

    /// Microsoft's rule: a quoted name is also looked for beside each file on the include stack.
    fn look_beside_includers(&mut self, lookup: IncludeLookup) -> Option<HeaderId> {
        // No recording holds the include stack.
        self.forbid_memoizing();
        let name = self.header_name_of(lookup).name;
        let search_dir = self.current_header().found_by.search_dir();
        (0..self.tu.frames.len()).rev().find_map(|depth| {
            let includer = Includer { search_dir, ..self.includer(self.tu.frames[depth]) };
            let query = self.queries.intern(Query::InDir { name, includer });
            self.ask_for_header(query)
        })
    }

    /// Microsoft's dialect takes a backslash for a separator on any system.
    #[cold]
    fn retry_with_slashes(&mut self, lookup: IncludeLookup) -> Option<HeaderId> {
        let header = self.header_name_of(lookup);
        let name = self.symbols.text(header.name);
        if !name.contains(&b'\\') || !(self.config.bare.is_some() || self.macros.is_set(sym::IS_MICROSOFT)) {
            return None;
        }

        let name: Vec<u8> = name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect();
        let header = HeaderName { name: self.symbols.intern(&name), ..header };
        self.find_header(header, false).ok()?
    }

    /// Answers [`Query::InDir`] from the file system.
    pub(crate) fn look_in_dir(&mut self, name: Symbol, includer: Includer) -> Option<HeaderId> {
        let parts = NameParts::of(self.symbols.text(name));
        let file = self.file_in_dir(includer.dir, name, parts)?;

        let is_absolute = paths::from_bytes(self.symbols.text(name)).has_root();
        let found_by = if is_absolute { FoundBy::Path } else { FoundBy::Includer(includer.search_dir) };
        Some(self.headers.intern(file, found_by, includer.is_system))
    }

    /// Answers [`Query::OnSearchPath`] from the file system. `elsewhere` is the header that the query led to on
    /// another search path. Those of one project mostly differ in their first directories.
    pub(crate) fn look_on_search_path(
        &mut self,
        name: Symbol,
        start: SearchStart,
        from_system: bool,
        elsewhere: Option<HeaderId>,
    ) -> Option<HeaderId> {
        let text = self.symbols.text(name);
        let parts = NameParts::of(text);
        // For cl.exe, `<a.h>` may have led to `A.H`. Other compilers would not find that, so it is not taken over.
        let known = elsewhere.map(|id| &self.headers[id]);
        let known = known.filter(|header| header.file.path.as_os_str().as_encoded_bytes().ends_with(text));
        let known_place = known.map(|header| header.found_by);

        for &place in self.config.search_from(start) {
            if known_place == Some(FoundBy::SearchPath(place)) && !place.has_frameworks {
                return elsewhere;
            }
            let found = match place.has_frameworks {
                true => self.file_in_frameworks(place, name),
                false => self.file_in_dir(place.dir, name, parts),
            };
            if let Some(file) = found {
                return Some(self.headers.intern(
                    file,
                    FoundBy::SearchPath(place),
                    place.is_system || from_system,
                ));
            }
        }

        let path = self.config.bare?.header(self.symbols.text(name), start != SearchStart::Quote)?;
        let file = self.files.file(path, FileRole::Header, &mut self.scanner)?;
        Some(self.headers.intern_by_path(file))
    }

    fn file_in_dir(&mut self, dir: DirId, name: Symbol, parts: NameParts) -> Option<&'s SourceFile> {
        let dir = self.files.dir_by_id(dir);
        let file = self.files.header(dir, self.symbols.text(name), parts, &mut self.scanner);
        if file.is_some() || !self.config.is_cl() {
            return file;
        }

        let path = any_case::as_on_windows(&dir.path, &self.symbols.show(name));
        self.files.file(&path, FileRole::Header, &mut self.scanner)
    }

    /// Each path at which a logged query looked.
    pub(crate) fn tried_paths(&self) -> Vec<TriedPath<'s>> {
        let path_in = |dir: DirId, name: Symbol| {
            self.files.dir_by_id(dir).path.join(paths::from_bytes(self.symbols.text(name)))
        };

        let mut tried = Vec::new();
        for access in self.queries.log.all() {
            let header = || access.value.header().map(|id| &self.headers[id]);
            match self.queries.get(access.key) {
                Query::Compiler(_) => {}
                Query::InDir { name, includer } => {
                    tried.push(TriedPath {
                        path: path_in(includer.dir, name),
                        found: header().map(|header| header.file),
                    });
                }
                Query::OnSearchPath { name, start, .. } => {
                    for &place in self.config.search_from(start) {
                        let found = header().filter(|header| header.found_by == FoundBy::SearchPath(place));
                        let file = found.map(|header| header.file);
                        match place.has_frameworks {
                            true => tried.extend(self.tried_in_frameworks(place, name, file)),
                            false => tried.push(TriedPath { path: path_in(place.dir, name), found: file }),
                        }
                        if found.is_some() {
                            break;
                        }
                    }
                }
            }
        }
        tried
    }

    /// The files that the logged queries led to, each once and in order.
    pub(crate) fn files_read(&self, with_system: bool) -> Vec<Arc<Path>> {
        let accesses = self.queries.log.all();
        let mut seen = Set::with_capacity_and_hasher(accesses.len(), Default::default());
        let mut files = Vec::new();
        for access in accesses {
            let is_lookup = !matches!(self.queries.get(access.key), Query::Compiler(_));
            let Some(id) = access.value.header().filter(|_| is_lookup) else { continue };

            let header = &self.headers[id];
            if (with_system || !header.is_system) && seen.insert(header.file.id) {
                files.push(header.file.path.clone());
            }
        }
        files
    }
}
