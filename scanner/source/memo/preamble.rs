//! A short cut for a source that is scanned again and again. Its preamble is its directives up to the
//! last `#include`. The same preamble with the same flags reads the same headers, as long as `stat`
//! shows them and the folders in their way unchanged. What follows is then evaluated without it, if
//! it names none of its macros.
//!
//! A stored preamble is a count, the sorted hashes of its macros, and then the paths to watch.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::cache::{Key, Stamp};
use crate::source::lex::directive_list::{Directives, Kind};
use crate::source::lex::phases;
use crate::source::pp::{Step, Worker};
use crate::util::{paths, u32_at, u64_at};

/// A stamp, whether the path is to be listed, and its length. What is absent has the default stamp.
const WATCH: usize = 45;

struct Stored<'a> {
    macros: &'a [[u8; 4]],
    watches: &'a [u8],
}

impl<'a> Stored<'a> {
    fn new(bytes: &'a [u8]) -> Option<Self> {
        let (macros, watches) = bytes.get(4..)?.split_at_checked(u32_at(bytes, 0) as usize * 4)?;
        Some(Self { macros: macros.as_chunks().0, watches })
    }

    fn may_define(&self, name: &[u8]) -> bool {
        self.macros.binary_search_by_key(&(xxh3_64(name) as u32), |&hash| u32::from_le_bytes(hash)).is_ok()
    }

    /// The files to list, if nothing has changed.
    fn files(&self) -> Option<Vec<Arc<Path>>> {
        let (mut rest, mut files) = (self.watches, Vec::new());
        while let Some((watch, after)) = rest.split_first_chunk::<WATCH>() {
            let name;
            (name, rest) = after.split_at_checked(u32_at(watch, 41) as usize)?;
            let (path, stamp) =
                (paths::from_bytes(name), Stamp(std::array::from_fn(|at| u64_at(watch, 8 * at))));
            if Stamp::of(&path).unwrap_or_default() != stamp {
                return None;
            }
            files.extend((watch[40] == 1).then(|| Arc::from(&*path)));
        }
        Some(files)
    }
}

/// Where the preamble ends, if it has an include and what follows it could do without it.
fn end_of(list: &Directives) -> Option<usize> {
    let (mut depth, mut end, mut has_include) = (0usize, None, false);
    for index in 0..list.len() {
        match list.get(index).kind {
            Kind::If | Kind::Ifdef | Kind::Ifndef => depth += 1,
            Kind::Endif => depth = depth.saturating_sub(1),
            Kind::Include | Kind::IncludeNext => has_include = true,
            Kind::Line | Kind::Once | Kind::PushMacro | Kind::PopMacro => return None,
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
        let may_compare = matches!(kind, Kind::If | Kind::Elif);
        let is_special = |byte: &u8| b"#%\\\"'".contains(byte) || (*byte == b'<' && !may_compare);
        kind != Kind::Undef && !list.text(index).iter().any(is_special)
    };
    end.filter(|&end| (end..list.len()).all(is_plain))
}

impl Worker<'_> {
    /// Evaluates a whole unit, by way of its preamble if there is a journal, and gives the files read.
    /// Both need the log of questions to be open.
    pub(in crate::source) fn read_unit(&mut self, main: usize, with_system: bool) -> Step<Vec<Arc<Path>>> {
        let (journal, list) = (self.store.journal.as_ref(), self.headers[main].file.directives.as_ref().ok());
        let split = journal.and_then(|journal| Some((journal, self.setup.toolchain?, list?, end_of(list?)?)));
        let Some((journal, toolchain, list, end)) = split else {
            self.prelude()?;
            return self.read(main).map(|()| self.files_read(with_system));
        };
        let key = self.key(main, list, end, &format!("{} {with_system}", toolchain.key));
        let (entry, rest) = (journal.get(key), end..list.len());
        let stored = entry.as_deref().and_then(Stored::new);
        let words =
            rest.clone().flat_map(|index| list.text(index).split(|&byte| !phases::is_identifier_byte(byte)));
        let is_needed =
            stored.as_ref().is_some_and(|stored| words.clone().any(|word| stored.may_define(word)));
        if let Some(files) = stored.filter(|_| !is_needed).and_then(|stored| stored.files()) {
            self.set_built_ins();
            return self.read_part(main, rest).map(|()| files);
        }
        let taints = self.recordings.taints;
        self.prelude()?;
        self.read_part(main, 0..end)?;
        let is_whole = taints == self.recordings.taints
            && self.unit.events.is_empty()
            && self.unit.unanswered.is_empty();
        if is_whole && !is_needed {
            // Most preambles are met only once, so the first time leaves no more than an empty entry.
            let content = entry.map_or(Some(Vec::new()), |_| self.to_store(with_system));
            content.iter().for_each(|content| journal.add(key, content));
        }
        // A condition in the rest may find a header too.
        self.read_part(main, rest).map(|()| self.files_read(with_system))
    }

    fn key(&self, main: usize, list: &Directives, end: usize, toolchain: &str) -> Key {
        let (setup, mut key) = (self.setup, toolchain.as_bytes().to_owned());
        let mut add = |tag: u8, bytes: &[u8]| {
            key.push(tag);
            key.extend(xxh3_64(bytes).to_le_bytes());
        };
        let dir = |id: u32| self.store.numbered(id).path.as_os_str().as_encoded_bytes();
        for place in &setup.search {
            add(u8::from(place.is_quote) + 2 * u8::from(place.is_system), dir(place.dir));
        }
        for file in [setup.predefined, &setup.command_line] {
            add(u8::from(setup.has_modules), file.directives.as_ref().map_or(&[], Directives::bytes));
        }
        (0..end).for_each(|index| add(list.get(index).kind as u8, list.text(index)));
        add(0, dir(setup.command_line.dir));
        // In a header unit, `#include_next` goes on from where the header was found.
        self.headers[main].found_in.iter().for_each(|place| add(1, dir(place.dir)));
        // Only a quoted name, or one from a macro, is looked for beside the source.
        if (0..end).any(|index| list.get(index).kind != Kind::Module && !list.text(index).starts_with(b"<")) {
            add(0, dir(self.headers[main].file.dir));
        }
        Key::of_content(&key).of("preamble")
    }

    /// What has been read so far, unless a change to it could go unseen.
    fn to_store(&self, with_system: bool) -> Option<Vec<u8>> {
        let mut watched: BTreeMap<OsString, Stamp> = BTreeMap::new();
        for (path, found) in self.lookups() {
            if let Some(file) = found {
                let stamp = file.directives.is_ok().then_some(file.stamp)?;
                watched.extend([(path.into(), stamp), (file.path.as_os_str().into(), stamp)]);
            } else if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir()) {
                // A link may come to lead somewhere while its folder stays the same.
                return None;
            } else {
                let dir = path.parent()?;
                watched.entry(dir.into()).or_insert_with(|| Stamp::of(dir).unwrap_or_default());
            }
        }
        watched.values().all(|stamp| stamp.is_settled(self.store.started)).then_some(())?;
        let mut macros: Vec<u32> =
            self.macros.all().iter().map(|&(name, _)| self.symbols.hash(name) as u32).collect();
        macros.sort_unstable();
        let mut bytes: Vec<u8> =
            [macros.len() as u32].into_iter().chain(macros).flat_map(u32::to_le_bytes).collect();
        let mut watch = |path: &[u8], stamp: Stamp, is_listed: bool| {
            bytes.extend(stamp.0.map(u64::to_le_bytes).as_flattened());
            bytes.push(is_listed.into());
            bytes.extend((path.len() as u32).to_le_bytes());
            bytes.extend(path);
        };
        for path in self.files_read(with_system).iter().map(|path| path.as_os_str()) {
            watch(path.as_encoded_bytes(), watched.remove(path)?, true);
        }
        watched.iter().for_each(|(path, &stamp)| watch(path.as_encoded_bytes(), stamp, false));
        Some(bytes)
    }
}
