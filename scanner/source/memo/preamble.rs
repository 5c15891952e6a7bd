//! A short cut for a source that is scanned again and again.
//!
//! A source's preamble is its directives up to the last `#include`. The same preamble with the same
//! flags reads the same headers, as long as `stat` shows them and the directories in their way unchanged.
//! The rest of the source is then evaluated without the preamble, if it names none of its macros.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;
use zerocopy::native_endian::U32;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::cache::{Key, Stamp};
use crate::source::error::PpResult;
use crate::source::fs::deferred_stamps::ExpectedStamp;
use crate::source::fs::dir_cache::DirId;
use crate::source::fs::file_cache::FileCache;
use crate::source::lex::directive_list::{DirectiveKind, DirectiveList};
use crate::source::lex::intern::sym;
use crate::source::lex::phases;
use crate::source::pp::Preprocessor;
use crate::source::pp::header_search::TriedPath;
use crate::source::pp::headers::HeaderId;
use crate::source::pp::macro_def::DefinitionId;
use crate::util::paths;

/// A file or directory that must be unchanged. Its path follows.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Watch {
    /// What is absent has the default stamp.
    stamp: Stamp,
    /// 1 if the path belongs in the unit's list of headers.
    is_listed: u32,
    path_length: u32,
}

/// A preamble in the journal: a count, the sorted hashes of its macros, and then its watches.
struct StoredPreamble<'a> {
    macros: &'a [U32],
    watches: &'a [u8],
}

impl<'a> StoredPreamble<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (count, rest) = U32::read_from_prefix(bytes).ok()?;
        let (macros, watches) = <[U32]>::ref_from_prefix_with_elems(rest, count.get() as usize).ok()?;
        Some(Self { macros, watches })
    }

    /// Whether any word in the directives `range` of `list` may be one of the preamble's macros.
    fn is_needed_by(&self, list: &DirectiveList, range: Range<usize>) -> bool {
        let mut words =
            range.flat_map(|index| list.text(index).split(|&byte| !phases::is_identifier_byte(byte)));
        words.any(|word| self.macros.binary_search_by_key(&(xxh3_64(word) as u32), |hash| hash.get()).is_ok())
    }

    /// The headers to list, if nothing that is watched has changed. `entry` is the preamble's own key.
    fn unchanged_headers(&self, entry: Key, files: &FileCache<'_>) -> Option<Vec<Arc<Path>>> {
        let mut rest = self.watches;
        let mut headers = Vec::new();
        while let Ok((watch, after_watch)) = Watch::read_from_prefix(rest) {
            let (path, after_path) = after_watch.split_at_checked(watch.path_length as usize)?;
            rest = after_path;

            let path: Arc<Path> = paths::from_bytes(path).into();
            let base = path.parent().map(|dir| files.dir(dir).clone());
            let expected = ExpectedStamp { path: path.clone(), stamp: watch.stamp, base, entry: Some(entry) };
            if !files.accepts(expected) {
                return None;
            }
            headers.extend((watch.is_listed == 1).then_some(path));
        }
        Some(headers)
    }
}

/// The index of the directive after the preamble, if there is one that the rest could do without.
fn preamble_end(list: &DirectiveList) -> Option<usize> {
    use DirectiveKind::{
        Elif, Endif, If, Ifdef, Ifndef, Include, IncludeNext, Line, Once, PopMacro, PushMacro, Undef,
    };

    // An include within a conditional takes the whole conditional into the preamble.
    let mut depth = 0usize;
    let mut has_include = false;
    let mut end = None;
    for index in 0..list.len() {
        match list.get(index).kind {
            If | Ifdef | Ifndef => depth += 1,
            Endif => depth = depth.saturating_sub(1),
            Include | IncludeNext => has_include = true,
            Line | Once | PushMacro | PopMacro | DirectiveKind::HiddenPush => return None,
            _ => {}
        }
        if depth == 0 && std::mem::take(&mut has_include) {
            end = Some(index + 1);
        }
    }

    // Pasting, universal character names, character literals and `#undef` use macros that aren't
    // written. A header unit has includes, and its name may come from a macro.
    let is_plain = |index| {
        let kind = list.get(index).kind;
        let is_special =
            |byte: &u8| b"#%\\\"'".contains(byte) || (*byte == b'<' && !matches!(kind, If | Elif));
        kind != Undef && !list.text(index).iter().any(is_special)
    };
    end.filter(|&end| (end..list.len()).all(is_plain))
}

impl Preprocessor<'_> {
    /// Evaluates a whole unit, by way of its stored preamble if it has one, and returns the headers that it
    /// read. Both need the log of queries to be open.
    pub(crate) fn read_unit(&mut self, main: HeaderId, with_system: bool) -> PpResult<Vec<Arc<Path>>> {
        let (Some(journal), Some(toolchain), Ok(list)) = (
            self.files
                .journal
                .as_ref()
                .filter(|_| self.files.is_single_tu && self.config.module_maps.is_none()),
            self.config.toolchain,
            &self.headers[main].file.directives,
        ) else {
            return self.read_without_preamble(main, with_system);
        };
        let Some(end) = preamble_end(list) else { return self.read_without_preamble(main, with_system) };
        let rest = end..list.len();

        let key = self.preamble_key(main, list, end, &format!("{} {with_system}", toolchain.key));
        let entry = journal.get(key);
        let stored = entry.as_deref().and_then(StoredPreamble::parse);
        let is_needed = stored.as_ref().is_some_and(|stored| stored.is_needed_by(list, rest.clone()));
        if let Some(headers) =
            stored.filter(|_| !is_needed).and_then(|stored| stored.unchanged_headers(key, self.files))
        {
            self.define_built_ins();
            self.read_range(main, rest)?;
            return Ok(headers);
        }

        let unmemoizable = self.recordings.unmemoizable;
        self.read_predefines()?;
        self.read_range(main, 0..end)?;
        let can_be_skipped = unmemoizable == self.recordings.unmemoizable
            && self.tu.module_directives.is_empty()
            && self.tu.unanswered.is_empty()
            && self.macros.peek(sym::HIDDEN_USER_PUSHES) == DefinitionId::UNDEFINED;
        if can_be_skipped && !is_needed {
            // Most preambles are met only once, so the first time leaves no more than a mark.
            if !journal.has_seen(key) {
                journal.mark(key);
            } else if let Some(content) = self.encode_preamble(with_system) {
                journal.add(key, content.into());
            }
        }

        // The headers are listed last, since a condition in the rest may find one too.
        self.read_range(main, rest)?;
        Ok(self.files_read(with_system))
    }

    fn read_without_preamble(&mut self, main: HeaderId, with_system: bool) -> PpResult<Vec<Arc<Path>>> {
        self.read_predefines()?;
        self.read(main)?;
        Ok(self.files_read(with_system))
    }

    /// Hashes all that the first `end` directives of `main` depend on, besides the files that they read. The key
    /// of the `toolchain` covers its predefined macros.
    fn preamble_key(&self, main: HeaderId, list: &DirectiveList, end: usize, toolchain: &str) -> Key {
        let config = self.config;
        let mut key = toolchain.as_bytes().to_owned();
        let mut add = |tag: u8, bytes: &[u8]| {
            key.push(tag);
            key.extend(xxh3_64(bytes).to_le_bytes());
        };
        let path_of = |id: DirId| self.files.dir_by_id(id).path.as_os_str().as_encoded_bytes();

        for place in &config.search {
            add(
                u8::from(place.is_quote) + 2 * u8::from(place.is_system) + 4 * u8::from(place.has_frameworks),
                path_of(place.dir),
            );
        }
        let command_line = config.command_line.directives.as_ref().map_or(&[][..], DirectiveList::bytes);
        add(u8::from(config.has_modules), command_line);
        for index in 0..end {
            add(list.get(index).kind as u8, list.text(index));
        }
        add(0, path_of(config.command_line.dir));

        // In a header unit, `#include_next` goes on from where the header was found.
        if let Some(place) = self.headers[main].found_by.search_dir() {
            add(1, path_of(place.dir));
        }
        // Only a quoted name, or one from a macro, is looked for beside the source.
        let may_look_beside =
            |index| list.get(index).kind != DirectiveKind::Module && !list.text(index).starts_with(b"<");
        if (0..end).any(may_look_beside) {
            add(0, path_of(self.headers[main].file.dir));
        }
        Key::of_content(&key).derive("preamble")
    }

    /// The stored form of the preamble that has just been read, unless a change to it could go unseen.
    fn encode_preamble(&self, with_system: bool) -> Option<Vec<u8>> {
        let mut watched = self.paths_to_watch()?;
        let mut macros: Vec<u32> =
            self.macros.all().iter().map(|&(name, _)| self.symbols.hash(name) as u32).collect();
        macros.sort_unstable();

        let mut bytes = [(macros.len() as u32).as_bytes(), macros.as_bytes()].concat();
        let mut add_watch = |path: &[u8], stamp: Stamp, is_listed: bool| {
            bytes.extend(
                Watch { stamp, is_listed: is_listed.into(), path_length: path.len() as u32 }.as_bytes(),
            );
            bytes.extend(path);
        };
        for path in self.files_read(with_system).iter().map(|path| path.as_os_str()) {
            add_watch(path.as_encoded_bytes(), watched.remove(path)?, true);
        }
        for (path, stamp) in watched {
            add_watch(path.as_encoded_bytes(), stamp, false);
        }
        Some(bytes)
    }

    /// Each header that was found, and each directory in which one was not, with its stamp.
    fn paths_to_watch(&self) -> Option<BTreeMap<OsString, Stamp>> {
        let mut watched: BTreeMap<OsString, Stamp> = BTreeMap::new();
        for TriedPath { path, found } in self.tried_paths() {
            if let Some(file) = found {
                let stamp = file.directives.is_ok().then_some(file.stamp)?;
                watched.extend([(path.into(), stamp), (file.path.as_os_str().into(), stamp)]);
            } else if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir()) {
                // A dangling link may come to lead somewhere while its directory stays the same.
                return None;
            } else {
                let dir = path.parent()?;
                watched.entry(dir.into()).or_insert_with(|| Stamp::of(dir).unwrap_or_default());
            }
        }
        watched.values().all(|stamp| stamp.is_settled(self.files.started)).then_some(watched)
    }
}
