//! The files that all threads share. Each is read and has its directives extracted once, and a failed
//! lookup is remembered.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use bytes::{Buf, Bytes};
use zerocopy::{FromBytes, IntoBytes};

use super::deferred_stamps::{DeferredStamps, ExpectedStamp};
use super::dir_cache::{Dir, DirId};
use super::name_parts::NameParts;
use crate::cache::{Journal, Key, Stamp};
use crate::error::io_cause;
use crate::source::lex::directive_list::DirectiveList;
use crate::source::lex::directive_scanner::{DirectiveScanner, extract};
use crate::util::memo::Memo;
use crate::util::{files, paths};

/// The number of a path in the [`FileCache`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(u32);

impl FileId {
    /// Stands for any text that comes from no file.
    const SYNTHETIC: Self = Self(u32::MAX);
}

/// Why a file is opened. A build scans one source by itself when that has changed, so the journal keeps
/// sources only for runs over many.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileRole {
    Source,
    Header,
}

pub(crate) struct SourceFile {
    pub(crate) id: FileId,
    pub(crate) path: Arc<Path>,
    /// The directory that holds it.
    pub(crate) dir: DirId,
    /// The directives, or why the file can't be read.
    pub(crate) directives: Result<DirectiveList, String>,
    /// Present if the journal can keep segments of this file, even if it has none yet.
    pub(crate) segments: Option<Box<CachedSegments>>,
    pub(crate) stamp: Stamp,
}

/// The segments that earlier runs recorded of a header, and the key under which to store more.
pub(crate) struct CachedSegments {
    pub(crate) key: Key,
    pub(crate) bytes: Bytes,
}

impl CachedSegments {
    fn load(journal: &Journal<'_>, directives_key: Key) -> Box<Self> {
        let key = directives_key.derive("segments");
        Box::new(Self { key, bytes: journal.get(key).unwrap_or_default() })
    }
}

impl SourceFile {
    /// Directives that come from no file, such as those of the command line.
    pub(crate) fn synthetic(name: &str, dir: &Dir, directives: DirectiveList) -> Self {
        Self {
            id: FileId::SYNTHETIC,
            path: Path::new(name).into(),
            dir: dir.id,
            directives: Ok(directives),
            segments: None,
            stamp: Stamp::default(),
        }
    }

    pub(crate) fn is_synthetic(&self) -> bool {
        self.id == FileId::SYNTHETIC
    }

    /// A text that is equal for all the paths of one file.
    pub(crate) fn identity(&self) -> String {
        self.stamp.identity(&self.path)
    }
}

/// When the files behind the cache's entries are checked for changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum StampCheck {
    BeforeUse,
    /// By [`DeferredStamps::confirm`] at the latest.
    Deferred,
}

pub(crate) struct FileCache<'a> {
    dirs: Memo<OsString, Arc<Dir>>,
    files: Memo<OsString, Option<SourceFile>>,
    /// Where what is learned of headers is kept for later runs, if it is.
    pub(crate) journal: Option<Journal<'a>>,
    /// Present if the check is [`StampCheck::Deferred`].
    pub(crate) deferred_stamps: Option<DeferredStamps>,
    /// The run scans one unit. Only then does the journal keep segments and preambles, since a larger run
    /// replays from memory, which is faster.
    pub(crate) is_single_tu: bool,
    pub(crate) working_dir: PathBuf,
    /// When the run began. What changed shortly before that is not put in the journal.
    pub(crate) started: SystemTime,
}

impl<'a> FileCache<'a> {
    /// The capacities suit a unit that includes a few standard headers.
    pub(crate) fn new(journal: Option<Journal<'a>>, is_single_tu: bool, stamp_check: StampCheck) -> Self {
        Self {
            dirs: Memo::with_capacity(32),
            files: Memo::with_capacity(400),
            journal,
            deferred_stamps: (stamp_check == StampCheck::Deferred).then(DeferredStamps::default),
            is_single_tu,
            working_dir: paths::current_dir(),
            started: SystemTime::now(),
        }
    }

    /// The directory at `path`, which must be absolute and without `.` or `..`. It need not exist.
    pub(crate) fn dir(&self, path: &Path) -> &Arc<Dir> {
        self.dirs.get(path.as_os_str(), |index| Arc::new(Dir::new(DirId(index as u32), path)))
    }

    pub(crate) fn dir_by_id(&self, id: DirId) -> &Arc<Dir> {
        self.dirs.numbered(id.0 as usize)
    }

    /// A file's path as messages give it: relative, if it lies beneath the working directory.
    pub(crate) fn display_path(&self, file: &SourceFile) -> Arc<Path> {
        let short = paths::shorten(&self.working_dir, &file.path);
        if short.as_os_str().len() < file.path.as_os_str().len() { short.into() } else { file.path.clone() }
    }

    /// The header `name` in `dir`. The caller works out the name's `parts` once for a whole search path.
    pub(crate) fn header(
        &self,
        dir: &Arc<Dir>,
        name: &[u8],
        parts: NameParts,
        scanner: &mut DirectiveScanner,
    ) -> Option<&SourceFile> {
        if dir.lacks(parts.first_part, self.journal.as_ref(), self.started) {
            return None;
        }

        let relative = paths::from_bytes(name);
        let file = if parts.is_plain {
            self.plain_header(dir, &relative, parts, scanner)
        } else if dir.path.join(&relative).exists() {
            // The test is needed because `absent/../a.h` names no file, though its short form does.
            self.file(&paths::resolve(&dir.path, &relative), FileRole::Header, scanner)
        } else {
            None
        };

        if file.is_none() {
            dir.note_miss();
        }
        file
    }

    /// A header whose `relative` path needs no normalizing.
    fn plain_header(
        &self,
        base: &Arc<Dir>,
        relative: &Path,
        parts: NameParts,
        scanner: &mut DirectiveScanner,
    ) -> Option<&SourceFile> {
        let mut path = PathBuf::with_capacity(base.path.as_os_str().len() + relative.as_os_str().len() + 1);
        path.extend([&base.path, relative]);
        if parts.last_part_length == relative.as_os_str().len() {
            return self.file_in(base, base.id, &path, FileRole::Header, scanner);
        }

        // The header lies in a subdirectory, whose own listing may rule it out.
        let bytes = path.as_os_str().as_encoded_bytes();
        let dir = self.dir(&paths::from_bytes(&bytes[..bytes.len() - parts.last_part_length - 1]));
        if dir.lacks(parts.last_part, self.journal.as_ref(), self.started) {
            return None;
        }
        let file = self.file_in(base, dir.id, &path, FileRole::Header, scanner);
        if file.is_none() {
            dir.note_miss();
        }
        file
    }

    /// The file at an absolute path without `.` or `..`, if there is one.
    pub(crate) fn file(
        &self,
        path: &Path,
        role: FileRole,
        scanner: &mut DirectiveScanner,
    ) -> Option<&SourceFile> {
        let dir = self.dir(path.parent()?);
        self.file_in(dir, dir.id, path, role, scanner)
    }

    /// The file at `path`, which lies directly in `dir` and was looked for in `base`. For `<sys/types.h>`, `base` may
    /// be `/usr/include`, and `dir` is then `/usr/include/sys`.
    fn file_in(
        &self,
        base: &Arc<Dir>,
        dir: DirId,
        path: &Path,
        role: FileRole,
        scanner: &mut DirectiveScanner,
    ) -> Option<&SourceFile> {
        let load = |index: usize| {
            let journal = self.journal.as_ref().filter(|_| role == FileRole::Header || !self.is_single_tu);
            let key = Key::of_path(path);
            let stored = journal.and_then(|journal| StoredFile::decode(journal.get(key)?));
            let path: Arc<Path> = path.into();
            let is_current = |&StoredFile { stamp, .. }: &StoredFile| {
                self.accepts(ExpectedStamp {
                    path: path.clone(),
                    stamp,
                    base: Some(base.clone()),
                    entry: Some(key),
                })
            };
            let (stamp, directives) = match stored.filter(is_current) {
                Some(stored) => (stored.stamp, Ok(stored.directives)),
                None => self.read(&path, journal, scanner)?,
            };

            let journal =
                journal.filter(|_| self.is_single_tu && directives.is_ok() && stamp.is_settled(self.started));
            Some(SourceFile {
                id: FileId(index as u32),
                path,
                dir,
                directives: directives.map_err(|error| io_cause(&error)),
                segments: journal.map(|journal| CachedSegments::load(journal, key.with_stamp(stamp))),
                stamp,
            })
        };
        self.files.get(path.as_os_str(), load).as_ref()
    }

    /// Whether a stamp holds. If the check is deferred, it is taken to.
    pub(crate) fn accepts(&self, expected: ExpectedStamp) -> bool {
        let Some(deferred) = &self.deferred_stamps else { return expected.holds() };
        deferred.add(expected);
        true
    }

    /// Reads a file, and adds its directives to `journal`. Returns nothing if there is no file at `path`.
    fn read(
        &self,
        path: &Path,
        journal: Option<&Journal<'_>>,
        scanner: &mut DirectiveScanner,
    ) -> Option<(Stamp, io::Result<DirectiveList>)> {
        let (metadata, file) = match files::open_at_once(path).and_then(|file| Ok((file.metadata()?, file))) {
            // Compilers pass over a directory that has the header's name.
            Ok((metadata, _)) if metadata.is_dir() => return None,
            Ok(opened) => opened,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
            Err(error) => {
                let is_denied = |error: io::Error| error.kind() == io::ErrorKind::PermissionDenied;
                let may_be_file = path.metadata().map_or_else(is_denied, |metadata| !metadata.is_dir());
                return may_be_file.then(|| (Stamp::default(), Err(error)));
            }
        };

        let stamp = Stamp::new(&metadata);
        let mut directives = if metadata.is_file() {
            files::read_into(&file, metadata.len(), &mut scanner.content).map(|()| scanner.extract())
        } else if path == Path::new("/dev/null") {
            Ok(DirectiveList::default())
        } else {
            Err(io::Error::other("not a regular file"))
        };

        if let (Some(journal), Ok(directives)) = (journal, &mut directives)
            && stamp.is_settled(self.started)
        {
            // The list shares its memory with the entry, which is kept until the end of the run.
            let entry = StoredFile::encode(stamp, directives);
            *directives = DirectiveList::from_bytes(entry.slice(size_of::<Stamp>()..));
            journal.add(Key::of_path(path), entry);
        }
        Some((stamp, directives))
    }

    /// A compiler's macros, as a header that the journal keeps like any other.
    pub(crate) fn predefined(&self, dir: &Dir, macros: &str) -> SourceFile {
        let file = |directives| SourceFile::synthetic("<built-in>", dir, directives);
        let Some(journal) = self.journal.as_ref().filter(|_| self.is_single_tu) else {
            return file(extract(macros.into()));
        };

        let key = Key::of_content(macros.as_bytes());
        let directives = journal.get(key).map(DirectiveList::from_bytes).unwrap_or_else(|| {
            let directives = extract(macros.into());
            journal.add(key, directives.to_bytes());
            directives
        });
        SourceFile { segments: Some(CachedSegments::load(journal, key)), ..file(directives) }
    }

    /// Every file that has been read so far.
    pub(crate) fn all(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.values().flatten()
    }
}

/// A file's entry in the journal. It holds the stamp, so that it can be used before `stat` has been called.
struct StoredFile {
    stamp: Stamp,
    directives: DirectiveList,
}

impl StoredFile {
    fn encode(stamp: Stamp, directives: &DirectiveList) -> Bytes {
        [stamp.as_bytes(), directives.bytes()].concat().into()
    }

    fn decode(mut entry: Bytes) -> Option<Self> {
        let (stamp, _) = Stamp::read_from_prefix(&entry).ok()?;
        entry.advance(size_of::<Stamp>());
        Some(Self { stamp, directives: DirectiveList::from_bytes(entry) })
    }
}
