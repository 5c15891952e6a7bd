//! The files and folders that all threads share. Each file is read and extracted once, and a failed
//! lookup is remembered.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;

use super::dir_cache::{Folder, Name};
use crate::cache::{Journal, Key, Stamp};
use crate::error::io_cause;
use crate::source::lex::directive_list::Directives;
use crate::source::lex::directive_scanner::{Extractor, extract};
use crate::util::memo::Memo;
use crate::util::{files, paths};

pub(in crate::source) struct SourceFile {
    pub(in crate::source) id: u32,
    pub(in crate::source) path: Arc<Path>,
    pub(in crate::source) dir: u32,
    /// The directives, or why the file can't be read.
    pub(in crate::source) directives: Result<Directives, String>,
    pub(in crate::source) kept: Option<Box<Kept>>,
    pub(in crate::source) stamp: Stamp,
}

/// What the journal has of a header that it can keep, besides the directives.
pub(in crate::source) struct Kept {
    key: Key,
    pub(in crate::source) passages: Bytes,
}

impl Kept {
    /// `key` is that of the directives.
    fn new(journal: &Journal<'_>, key: Key) -> Box<Self> {
        let key = key.of("passages");
        Box::new(Self { key, passages: journal.get(key).unwrap_or_default() })
    }
}

impl SourceFile {
    /// Directives that come from no file.
    pub(in crate::source) fn synthetic(name: &str, dir: &Folder, directives: Directives) -> Self {
        Self {
            id: u32::MAX,
            path: Path::new(name).into(),
            dir: dir.id,
            directives: Ok(directives),
            kept: None,
            stamp: Stamp::default(),
        }
    }

    pub(in crate::source) fn is_synthetic(&self) -> bool {
        self.id == u32::MAX
    }

    /// Equal for all the paths of one file.
    pub(in crate::source) fn identity(&self) -> String {
        self.stamp.identity(&self.path)
    }
}

pub(in crate::source) struct Store<'a> {
    dirs: Memo<OsString, Folder>,
    files: Memo<OsString, Option<SourceFile>>,
    /// Where what is learned of headers is kept, if it is.
    pub(in crate::source) journal: Option<Journal<'a>>,
    pub(in crate::source) here: PathBuf,
    pub(in crate::source) started: SystemTime,
}

impl<'a> Store<'a> {
    pub(in crate::source) fn new(journal: Option<Journal<'a>>) -> Self {
        let (dirs, files) = Default::default();
        Self { dirs, files, journal, here: paths::current_dir(), started: SystemTime::now() }
    }

    /// `path` must be absolute, without `.` or `..`.
    pub(in crate::source) fn dir(&self, path: &Path) -> &Folder {
        self.dirs.get(path.as_os_str(), |id| Folder::new(id as u32, path))
    }

    pub(in crate::source) fn numbered(&self, dir: u32) -> &Folder {
        self.dirs.numbered(dir as usize)
    }

    /// A file's path as messages give it.
    pub(in crate::source) fn shown(&self, file: &SourceFile) -> Arc<Path> {
        Some(paths::shorten(&self.here, &file.path))
            .filter(|shown| shown.as_os_str().len() < file.path.as_os_str().len())
            .map_or_else(|| file.path.clone(), Arc::from)
    }

    /// The header `name` in `dir`. `first` stands for the name's first part.
    pub(in crate::source) fn header(
        &self,
        dir: &Folder,
        name: &[u8],
        first: Option<Name>,
        extractor: &mut Extractor,
    ) -> Option<&SourceFile> {
        if dir.lacks(|| first, self.journal.as_ref(), self.started) {
            return None;
        }
        let relative = paths::from_bytes(name);
        let mut parts = name.split(|&byte| byte == b'/');
        let file = if cfg!(unix) && parts.clone().all(|part| !matches!(part, b"" | b"." | b"..")) {
            self.plain_header(dir, &relative, parts.next_back().unwrap_or(name), extractor)
        } else {
            // `absent/../a.h` names no file, though its short form does.
            let is_reachable = dir.path.join(&relative).exists();
            is_reachable.then(|| self.file(&paths::resolve(&dir.path, &relative), true, extractor)).flatten()
        };
        if file.is_none() {
            dir.note_miss();
        }
        file
    }

    /// A header whose `relative` path needs no working out. `last` is its last part.
    fn plain_header(
        &self,
        base: &Folder,
        relative: &Path,
        last: &[u8],
        extractor: &mut Extractor,
    ) -> Option<&SourceFile> {
        let mut path = PathBuf::with_capacity(base.path.as_os_str().len() + relative.as_os_str().len() + 1);
        path.extend([&base.path, relative]);
        if last.len() == relative.as_os_str().len() {
            return self.file_in(base, &path, true, extractor);
        }
        let bytes = path.as_os_str().as_encoded_bytes();
        let dir = self.dir(&paths::from_bytes(&bytes[..bytes.len() - last.len() - 1]));
        if dir.lacks(|| Name::of(last), self.journal.as_ref(), self.started) {
            return None;
        }
        let file = self.file_in(dir, &path, true, extractor);
        if file.is_none() {
            dir.note_miss();
        }
        file
    }

    /// The file at an absolute path without `.` or `..`, if there is one.
    pub(in crate::source) fn file(
        &self,
        path: &Path,
        is_header: bool,
        extractor: &mut Extractor,
    ) -> Option<&SourceFile> {
        self.file_in(self.dir(path.parent()?), path, is_header, extractor)
    }

    fn file_in(
        &self,
        dir: &Folder,
        path: &Path,
        is_header: bool,
        extractor: &mut Extractor,
    ) -> Option<&SourceFile> {
        let load = |id: usize| {
            let journal = self.journal.as_ref().filter(|_| is_header);
            let (stamp, content) = match journal.map(|journal| recall(journal, path)) {
                Some(Ok(Some((stamp, directives)))) => (stamp, Ok(directives)),
                Some(Err(error)) if error.kind() == io::ErrorKind::NotFound => return None,
                _ => self.read(path, journal, extractor)?,
            };
            let is_kept = content.is_ok() && stamp.is_settled(self.started);
            let kept = journal.filter(|_| is_kept).map(|journal| Kept::new(journal, Key::new(path, stamp)));
            let directives = content.map_err(|error| io_cause(&error));
            Some(SourceFile { id: id as u32, path: path.into(), dir: dir.id, directives, kept, stamp })
        };
        self.files.get(path.as_os_str(), load).as_ref()
    }

    /// Gives nothing if there is no file at `path`.
    fn read(
        &self,
        path: &Path,
        journal: Option<&Journal<'_>>,
        extractor: &mut Extractor,
    ) -> Option<(Stamp, io::Result<Directives>)> {
        let (file, metadata) = match files::open_at_once(path).and_then(|file| Ok((file.metadata()?, file))) {
            Ok((metadata, _)) if metadata.is_dir() => return None,
            Ok((metadata, file)) => (file, metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
            Err(error) => {
                let is_denied = |error: io::Error| error.kind() == io::ErrorKind::PermissionDenied;
                let may_be_file = path.metadata().map_or_else(is_denied, |metadata| !metadata.is_dir());
                return may_be_file.then(|| (Stamp::default(), Err(error)));
            }
        };
        let stamp = Stamp::new(&metadata);
        let directives = match metadata.is_file() {
            true => {
                files::read_into(&file, metadata.len(), &mut extractor.content).map(|()| extractor.extract())
            }
            false if path == Path::new("/dev/null") => Ok(Directives::default()),
            false => Err(io::Error::other("not a regular file")),
        };
        if let (Some(journal), Ok(directives), true) = (journal, &directives, stamp.is_settled(self.started))
        {
            journal.add(Key::new(path, stamp), directives.bytes());
        }
        Some((stamp, directives))
    }

    /// A compiler's macros, as a header that the journal keeps like any other.
    pub(in crate::source) fn predefined(&self, dir: &Folder, macros: &str) -> SourceFile {
        let file = |directives| SourceFile::synthetic("<built-in>", dir, directives);
        let Some(journal) = &self.journal else { return file(extract(macros.into())) };
        let key = Key::of_content(macros.as_bytes());
        let directives = journal.get(key).map(Directives::from_bytes).unwrap_or_else(|| {
            let directives = extract(macros.into());
            journal.add(key, directives.bytes());
            directives
        });
        SourceFile { kept: Some(Kept::new(journal, key)), ..file(directives) }
    }

    pub(in crate::source) fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.values().flatten()
    }

    pub(in crate::source) fn keep_passages(&self, kept: &Kept, passages: &[u8]) {
        self.journal.iter().for_each(|journal| journal.add(kept.key, passages));
    }

    /// Writes what this run has learned to the cache.
    pub(in crate::source) fn save(&self) {
        self.journal.iter().for_each(Journal::save);
    }
}

/// The directives of a file, if the journal has them for its present state.
fn recall(journal: &Journal<'_>, path: &Path) -> io::Result<Option<(Stamp, Directives)>> {
    let stamp = Stamp::new(&path.metadata()?);
    Ok(journal.get(Key::new(path, stamp)).map(|bytes| (stamp, Directives::from_bytes(bytes))))
}
