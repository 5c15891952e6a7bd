//! Header search in Apple's frameworks, where `<Paint/Brush.h>` is `Paint.framework/Headers/Brush.h`.

use std::path::{Path, PathBuf};

use super::Preprocessor;
use super::header_search::{Includer, TriedPath};
use super::headers::HeaderId;
use super::query::Query;
use crate::source::config::SearchDir;
use crate::source::fs::file_cache::{FileRole, SourceFile};
use crate::source::lex::intern::Symbol;
use crate::util::paths;

/// The folders of a framework that hold headers, in the order of searching.
const HEADER_FOLDERS: [&str; 2] = ["Headers", "PrivateHeaders"];

impl<'s> Preprocessor<'s> {
    /// The header `name`, if a framework in the folder `place` has it.
    pub(super) fn file_in_frameworks(&mut self, place: SearchDir, name: Symbol) -> Option<&'s SourceFile> {
        let (framework, header) = self.split_framework_name(name)?;

        // The first framework of a name hides the others, even if it lacks the header.
        let has_it = |other: &&SearchDir| {
            other.has_frameworks && self.files.dir(&self.path_of(**other).join(&framework)).stamp().is_ok()
        };
        if self.config.search.iter().find(has_it) != Some(&place) {
            return None;
        }
        let framework = self.path_of(place).join(framework);
        HEADER_FOLDERS.iter().find_map(|folder| {
            let path = paths::resolve(&framework.join(folder), &header);
            self.files.file(&path, FileRole::Header, &mut self.scanner)
        })
    }

    /// The paths at which [`Self::file_in_frameworks`] looked before it gave `found`.
    pub(super) fn tried_in_frameworks(
        &self,
        place: SearchDir,
        name: Symbol,
        found: Option<&'s SourceFile>,
    ) -> Vec<TriedPath<'s>> {
        let Some((framework, header)) = self.split_framework_name(name) else { return Vec::new() };
        let framework = self.path_of(place).join(framework);
        let mut tried = Vec::new();
        for path in HEADER_FOLDERS.map(|folder| framework.join(folder).join(&header)) {
            let found = found.filter(|_| path.is_file());
            tried.push(TriedPath { path, found });
            if found.is_some() {
                break;
            }
        }
        tried.push(TriedPath { path: framework, found: None });
        tried
    }

    /// An umbrella framework has others within it, which only its own headers and what they include can find.
    #[cold]
    pub(super) fn look_in_subframeworks(&mut self, name: Symbol) -> Option<HeaderId> {
        let is_possible = self.config.search.iter().any(|place| place.has_frameworks);
        let (framework, header) = is_possible.then(|| self.split_framework_name(name))??;
        let header = self.symbols.intern(header.as_os_str().as_encoded_bytes());

        for depth in (0..self.tu.frames.len()).rev() {
            let frame = self.tu.frames[depth];
            let file = self.headers[frame.header].file;
            let frameworks =
                file.path.ancestors().filter(|dir| dir.extension().is_some_and(|end| end == "framework"));
            if let Some(umbrella) = frameworks.last() {
                for folder in HEADER_FOLDERS {
                    let mut includer: Includer = self.includer(frame);
                    includer.dir =
                        self.files.dir(&umbrella.join("Frameworks").join(&framework).join(folder)).id;
                    includer.search_dir = None;
                    let query = self.queries.intern(Query::InDir { name: header, includer });
                    if let Some(found) = self.ask_for_header(query) {
                        return Some(found);
                    }
                }
            }
            // From here on the answer depends on the include stack, which no recording holds.
            self.forbid_memoizing();
        }
        None
    }

    /// `Paint.framework` and `Brush.h`, for `Paint/Brush.h`.
    fn split_framework_name(&self, name: Symbol) -> Option<(PathBuf, PathBuf)> {
        let text = self.symbols.text(name);
        let (framework, header) =
            text.split_at(text.iter().position(|&byte| byte == b'/').filter(|&at| at > 0)?);
        let framework = [framework, b".framework"].concat();
        Some((paths::from_bytes(&framework).into_owned(), paths::from_bytes(&header[1..]).into_owned()))
    }

    fn path_of(&self, place: SearchDir) -> &'s Path {
        &self.files.dir_by_id(place.dir).path
    }
}
