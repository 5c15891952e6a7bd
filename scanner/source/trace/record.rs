//! Notes the files that the preprocessor enters, and the branches that it skips in them.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use xxhash_rust::xxh3::xxh3_128;

use super::{Origin, Skip, SkipReason, TracedFile, TracedFileId, View, Views};
use crate::source::lex::directive_list::{DirectiveKind, DirectiveList};
use crate::source::lex::token;
use crate::source::pp::Preprocessor;
use crate::source::pp::headers::HeaderId;
use crate::unit::{Read, ViewId};
use crate::util::{Map, paths};

/// One thread's part in tracing.
pub(crate) struct Tracer<'s> {
    views: &'s Views,
    /// The trace of the current unit.
    pub(crate) reads: Vec<Read>,
    /// The skips of the files that are open, with those of the innermost last.
    skips: Vec<Skip>,
    /// The views that this thread has met, which spares it the locks of the shared table.
    known: Map<HeaderId, Vec<ViewId>>,
}

/// How long the lists of a [`Tracer`] were when a file was entered.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TraceMark {
    reads: u32,
    skips: u32,
}

impl<'s> Tracer<'s> {
    pub(crate) fn new(views: &'s Views) -> Self {
        Self { views, reads: Vec::new(), skips: Vec::new(), known: Map::default() }
    }

    /// Adds the `reads` of a recording, which the directive with the index `directive` has led to this time.
    pub(crate) fn replay(&mut self, reads: &[Read], directive: u32) {
        if let Some((&first, nested)) = reads.split_first() {
            self.reads.push(Read { directive, ..first });
            self.reads.extend_from_slice(nested);
        }
    }

    /// Forgets all that has happened since `mark`.
    pub(crate) fn rewind(&mut self, mark: TraceMark) {
        self.reads.truncate(mark.reads as usize);
        self.skips.truncate(mark.skips as usize);
    }
}

impl Preprocessor<'_> {
    pub(crate) fn trace_mark(&self) -> TraceMark {
        let of = |tracer: &Tracer<'_>| TraceMark {
            reads: tracer.reads.len() as u32,
            skips: tracer.skips.len() as u32,
        };
        self.tracer.as_ref().map(of).unwrap_or_default()
    }

    pub(crate) fn rewind_trace(&mut self, mark: TraceMark) {
        if let Some(tracer) = &mut self.tracer {
            tracer.rewind(mark);
        }
    }

    /// The reads since `mark`, for a recording.
    pub(crate) fn traced_since(&self, mark: TraceMark) -> Box<[Read]> {
        self.tracer.as_ref().map(|tracer| tracer.reads[mark.reads as usize..].into()).unwrap_or_default()
    }

    /// Notes that the preprocessor goes from the directive `from` of the current file straight to `to`.
    #[inline]
    pub(crate) fn trace_skip(&mut self, from: usize, to: usize, reason: SkipReason) {
        if let Some(tracer) = &mut self.tracer
            && from < to
            && !self.tu.uncertainty.is_in_branch()
        {
            tracer.skips.push(Skip { from: from as u32, to: to as u32, reason });
        }
    }

    /// Keeps a place for a file that is about to be entered. Its view is known only when it is left.
    pub(crate) fn trace_entry(&mut self) {
        let directive = self.tu.frames.last().map_or(0, |frame| frame.directive);
        if let Some(tracer) = &mut self.tracer {
            tracer.reads.push(Read { view: ViewId::new(0), directive, nested: 0 });
        }
    }

    /// Completes the read of the innermost file, whose directives are `list`.
    pub(crate) fn trace_exit(&mut self, list: &DirectiveList) {
        let Some(mut tracer) = self.tracer.take() else { return };
        let frame = self.tu.frame();
        let mark = frame.trace_mark;
        if self.tu.uncertainty.is_in_branch() {
            tracer.rewind(mark);
        } else {
            let skips = &tracer.skips[mark.skips as usize..];
            let known = tracer.known.entry(frame.header).or_default();
            let view =
                known.iter().copied().find(|&id| *tracer.views.get(id).skips == *skips).unwrap_or_else(
                    || {
                        let id = self.intern_view(tracer.views, frame.header, list, skips);
                        known.push(id);
                        id
                    },
                );

            let nested = tracer.reads.len() as u32 - mark.reads - 1;
            let read = &mut tracer.reads[mark.reads as usize];
            *read = Read { view, nested, ..*read };
            tracer.skips.truncate(mark.skips as usize);
        }
        self.tracer = Some(tracer);
    }

    fn intern_view(&self, views: &Views, header: HeaderId, list: &DirectiveList, skips: &[Skip]) -> ViewId {
        let source = self.headers[header].file;
        let identity =
            if source.is_synthetic() { xxh3_128(list.bytes()).to_string() } else { source.identity() };
        let file = views.files.get(&identity, |index| {
            let guard = self.headers[header].prepared.and_then(|prepared| prepared.guard);
            Arc::new(TracedFile {
                id: TracedFileId(index),
                path: source.path.clone(),
                shown: self.files.display_path(source),
                guard: guard
                    .map(|guard| self.symbols.text(guard))
                    .filter(|guard| defines(list, guard))
                    .map(Box::from),
                list: list.to_owned_copy(),
            })
        });

        let origin = self.origin_of(header);
        let new = |index| {
            let view =
                View { file: file.clone(), origin, skips: skips.into(), has_module_line: OnceLock::new() };
            (ViewId::new(index), view)
        };
        views.views.get(&(file.id, origin, skips.to_vec()), new).0
    }

    fn origin_of(&self, header: HeaderId) -> Origin {
        let header = &self.headers[header];
        let path = &header.file.path;
        // A build may name a C++ library's folder with -isystem, and all of cl.exe's folders come from outside it.
        let is_in_toolchain = || {
            let is_within = |dir: &String| path.starts_with(paths::collapse(Path::new(dir)));
            self.config.is_cl()
                || self.config.info.search.iter().any(is_within)
                || path.iter().any(|name| name == "c++")
        };

        if std::ptr::eq(header.file, self.config.predefined) {
            Origin::Predefined
        } else if header.file.is_synthetic() {
            Origin::CommandLine
        } else if header.is_system && is_in_toolchain() {
            Origin::Toolchain
        } else {
            Origin::Project
        }
    }
}

/// A scan takes any `#ifndef` around all of a file's directives for a guard. It is meant as one only if the file defines it.
fn defines(list: &DirectiveList, name: &[u8]) -> bool {
    (0..list.len()).any(|index| {
        list.get(index).kind == DirectiveKind::Define && *token::identifier(list.text(index)).0 == *name
    })
}
