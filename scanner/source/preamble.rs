//! Replay from disk for a one-file run. A source's preamble is its directives up to the last
//! `#include`. Sources with the same preamble and flags read the same headers, as long as `stat`
//! shows those unchanged and no new header in their way. What follows a preamble is evaluated
//! without it, if it names none of its macros.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::directives::{Directives, Kind};
use super::questions::Question;
use super::text;
use super::worker::{Step, Worker};
use crate::cache::{Cache, Stamp};
use crate::util::{Set, paths};

const KIND: &str = "preamble";

#[derive(Serialize, Deserialize)]
struct Stored {
    /// Each file that was read, and whether it is to be listed.
    files: Vec<(PathBuf, Stamp, bool)>,
    /// Each folder in which names were looked for in vain, with its stamp if it existed.
    absent: Vec<(PathBuf, Option<Stamp>, Vec<PathBuf>)>,
    /// The hashes of the names of the macros, sorted.
    macros: Vec<u32>,
}

impl Stored {
    fn still_holds(&self) -> bool {
        let are_absent = |(folder, stamp, names): &(PathBuf, Option<Stamp>, Vec<PathBuf>)| {
            Stamp::of(folder) == *stamp || names.iter().all(|name| !folder.join(name).exists())
        };
        self.files.iter().all(|(path, stamp, _)| Stamp::of(path) == Some(*stamp))
            && self.absent.iter().all(are_absent)
    }
}

fn hash(name: &[u8]) -> u32 {
    xxh3_64(name) as u32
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
    // Pasting, universal character names and character literals use macros that aren't written, and a
    // header unit has includes.
    let is_plain = |index| {
        !list
            .text(index)
            .iter()
            .any(|byte| b"#%\\\"'".contains(byte) || (*byte == b'<' && list.get(index).kind == Kind::Module))
    };
    end.filter(|&end| (end..list.len()).all(is_plain))
}

fn words(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let start = text.iter().position(|&byte| text::is_identifier_byte(byte))?;
        let word;
        (word, text) = text[start..].split_at(text::word_length(&text[start..]));
        Some(word)
    })
}

impl Worker<'_> {
    /// Evaluates a whole unit as [`Self::prelude`] and [`Self::read`] do, and gives the files read.
    /// The log of questions must be open.
    pub(super) fn read_through_cache(
        &mut self,
        main: usize,
        cache: &Cache,
        with_system: bool,
    ) -> Step<Vec<Arc<Path>>> {
        let split =
            self.headers[main].file.directives.as_ref().ok().and_then(|list| Some((list, end_of(list)?)));
        let Some(((list, end), toolchain)) = split.zip(self.setup.toolchain) else {
            self.prelude()?;
            return self.read(main).map(|()| self.files_read(with_system));
        };
        let key = self.key(main, list, end, &format!("{} {with_system}", toolchain.key));
        let is_independent = |macros: &[u32]| {
            (end..list.len())
                .flat_map(|index| words(list.text(index)))
                .all(|word| macros.binary_search(&hash(word)).is_err())
        };
        let stored = cache.load::<Stored>(KIND, &key).filter(Stored::still_holds);
        if let Some(stored) = stored.as_ref().filter(|stored| is_independent(&stored.macros)) {
            self.set_built_ins();
            self.read_part(main, end..list.len())?;
            return Ok(stored
                .files
                .iter()
                .filter(|(.., is_listed)| *is_listed)
                .map(|(path, ..)| path.as_path().into())
                .collect());
        }
        let taints = self.recordings.taints;
        self.prelude()?;
        self.read_part(main, 0..end)?;
        let files = self.files_read(with_system);
        if stored.is_none()
            && taints == self.recordings.taints
            && self.unit.events.is_empty()
            && self.unit.unanswered.is_empty()
        {
            self.to_store(&files).into_iter().for_each(|stored| cache.store(KIND, &key, &stored));
        }
        self.read_part(main, end..list.len()).map(|()| self.files_read(with_system))
    }

    fn key(&self, main: usize, list: &Directives, end: usize, toolchain: &str) -> Vec<u8> {
        let (setup, mut key) = (self.setup, toolchain.as_bytes().to_owned());
        let mut add =
            |tag: u8, bytes: &[u8]| key.extend([&[tag][..], &bytes.len().to_le_bytes(), bytes].concat());
        let folder = |id: u32| self.store.numbered(id).path.as_os_str().as_encoded_bytes();
        for place in &setup.search {
            add(u8::from(place.is_quote) + 2 * u8::from(place.is_system), folder(place.folder));
        }
        for file in [setup.predefined, &setup.command_line] {
            add(u8::from(setup.has_modules), file.directives.as_ref().map_or(&[], Directives::bytes));
        }
        (0..end).for_each(|index| add(list.get(index).kind as u8, list.text(index)));
        add(0, folder(setup.command_line.folder));
        // Only a quoted name, or one from a macro, is looked for beside the source.
        if (0..end).any(|index| list.get(index).kind != Kind::Module && !list.text(index).starts_with(b"<")) {
            add(0, folder(self.headers[main].file.folder));
        }
        key
    }

    /// What has been read so far, unless a file is so new that an edit could go unseen.
    fn to_store(&self, listed: &[Arc<Path>]) -> Option<Stored> {
        let listed: Set<_> = listed.iter().map(|path| path.as_os_str()).collect();
        let (mut seen, mut files) = (Set::default(), Vec::new());
        let mut absent: BTreeMap<OsString, Vec<PathBuf>> = BTreeMap::new();
        for entry in &self.questions.log.entries {
            let found = || (entry.value as usize).checked_sub(1).map(|index| &self.headers[index]);
            let (name, folders): (_, Vec<u32>) = match self.questions.get(entry.key) {
                Question::Compiler(_) => continue,
                Question::Beside { name, folder } => {
                    (name, found().is_none().then_some(folder).into_iter().collect())
                }
                Question::Search { name, start } => {
                    let passed = self
                        .setup
                        .search_from(start)
                        .iter()
                        .take_while(|&&place| Some(place) != found().and_then(|header| header.found_in));
                    (name, passed.map(|place| place.folder).collect())
                }
            };
            for folder in folders {
                let path = self.store.numbered(folder).path.join(paths::from_bytes(self.symbols.text(name)));
                absent.entry(path.parent()?.into()).or_default().push(path.file_name()?.into());
            }
            if let Some(file) = found().map(|header| header.file).filter(|file| seen.insert(file.id)) {
                let stamp = Some(file.stamp)
                    .filter(|stamp| file.directives.is_ok() && stamp.is_settled(self.store.started))?;
                files.push((file.path.to_path_buf(), stamp, listed.contains(file.path.as_os_str())));
            }
        }
        // The stamp of a folder that has just changed is one that no folder has, so its names are tried again.
        let stamp = |folder: &Path| {
            Stamp::of(folder)
                .map(|stamp| if stamp.is_settled(self.store.started) { stamp } else { Stamp::default() })
        };
        let absent = absent
            .into_iter()
            .map(|(folder, names)| (PathBuf::from(&folder), stamp(folder.as_ref()), names))
            .collect();
        let mut macros: Vec<u32> =
            self.macros.all().into_iter().map(|(name, _)| hash(self.symbols.text(name))).collect();
        macros.sort_unstable();
        Some(Stored { files, absent, macros })
    }
}
