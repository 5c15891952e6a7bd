//! The files and folders that all threads share. Each file is read and extracted once, and a failed
//! lookup is remembered.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use super::directives::Directives;
use super::extract::Extractor;
use super::pack::{Key, Pack};
use crate::cache::{Cache, Stamp};
use crate::error::io_cause;
use crate::util::memo::Memo;
use crate::util::{Set, files, paths};

/// After this many failed lookups in a folder, listing it is cheaper than asking again.
const MISSES_BEFORE_LISTING: u32 = 24;
/// Each pack holds a file open, and a process may have only so many.
const MAX_OPEN_PACKS: u32 = 200;

pub(super) struct Folder {
    pub(super) id: u32,
    pub(super) path: PathBuf,
    misses: AtomicU32,
    /// The [`first_name`] of each entry.
    listing: OnceLock<Option<Set<u64>>>,
    pack: OnceLock<Option<Pack>>,
}

pub(super) struct SourceFile {
    pub(super) id: u32,
    pub(super) path: Arc<Path>,
    /// The path as messages give it.
    pub(super) shown: Arc<Path>,
    pub(super) folder: u32,
    /// The directives, or why the file can't be read.
    pub(super) directives: Result<Directives, String>,
    pub(super) stamp: Stamp,
}

impl SourceFile {
    /// Directives that come from no file.
    pub(super) fn synthetic(name: &str, folder: &Folder, directives: Directives) -> Self {
        let path: Arc<Path> = Path::new(name).into();
        Self {
            id: u32::MAX,
            shown: path.clone(),
            path,
            folder: folder.id,
            directives: Ok(directives),
            stamp: Stamp::default(),
        }
    }

    pub(super) fn is_synthetic(&self) -> bool {
        self.id == u32::MAX
    }

    /// Equal for all the paths of one file.
    pub(super) fn identity(&self) -> String {
        identity(&self.path, self.stamp)
    }
}

pub(super) fn identity(path: &Path, stamp: Stamp) -> String {
    match stamp.0 {
        [.., 0] => paths::show(paths::canonical(path).as_deref().unwrap_or(path)).into_owned(),
        [.., device, number] => format!("{device}:{number}"),
    }
}

pub(super) struct Store<'a> {
    folders: Memo<OsString, Folder>,
    files: Memo<OsString, Option<SourceFile>>,
    /// Where the directives of headers are kept, if they are.
    pub(super) cache: Option<&'a Cache>,
    open_packs: AtomicU32,
    pub(super) here: PathBuf,
    pub(super) started: SystemTime,
}

impl<'a> Store<'a> {
    pub(super) fn new(cache: Option<&'a Cache>) -> Self {
        Self {
            folders: Memo::default(),
            files: Memo::default(),
            cache,
            open_packs: AtomicU32::new(0),
            here: paths::current_dir(),
            started: SystemTime::now(),
        }
    }

    /// `path` must be absolute, without `.` or `..`.
    pub(super) fn folder(&self, path: &Path) -> &Folder {
        self.folders.get(path.as_os_str(), |id| Folder {
            id: id as u32,
            path: path.to_owned(),
            misses: AtomicU32::new(0),
            listing: OnceLock::new(),
            pack: OnceLock::new(),
        })
    }

    pub(super) fn numbered(&self, folder: u32) -> &Folder {
        self.folders.numbered(folder as usize)
    }

    /// The header `name` in `folder`. `first` is the name's [`first_name`].
    pub(super) fn header(
        &self,
        folder: &Folder,
        name: &[u8],
        first: Option<u64>,
        extractor: &mut Extractor,
    ) -> Option<&SourceFile> {
        if let Some(first) = first.filter(|_| folder.misses.load(Ordering::Relaxed) >= MISSES_BEFORE_LISTING)
            && folder
                .listing
                .get_or_init(|| list(&folder.path))
                .as_ref()
                .is_some_and(|names| !names.contains(&first))
        {
            return None;
        }
        let relative = paths::from_bytes(name);
        let is_plain =
            cfg!(unix) && name.split(|&byte| byte == b'/').all(|part| !matches!(part, b"" | b"." | b".."));
        let path =
            if is_plain { folder.path.join(&relative) } else { paths::resolve(&folder.path, &relative) };
        // `absent/../a.h` names no file, though its short form does.
        let is_reachable = is_plain || folder.path.join(&relative).exists();
        let file = is_reachable.then(|| self.file(&path, true, extractor)).flatten();
        if file.is_none() && folder.listing.get().is_none() {
            folder.misses.fetch_add(1, Ordering::Relaxed);
        }
        file
    }

    /// The file at an absolute path without `.` or `..`, if there is one.
    pub(super) fn file(
        &self,
        path: &Path,
        is_header: bool,
        extractor: &mut Extractor,
    ) -> Option<&SourceFile> {
        let load = |id: usize| {
            // Opening a pipe would wait for ever, so the kind of file is looked at first.
            let metadata = match path.metadata() {
                Ok(metadata) if metadata.is_dir() => return None,
                Err(error) if error.kind() != io::ErrorKind::PermissionDenied => return None,
                metadata => metadata,
            };
            let (folder, stamp) =
                (self.folder(path.parent()?), metadata.as_ref().map(Stamp::new).unwrap_or_default());
            let directives = match metadata {
                Ok(metadata) if metadata.is_file() => {
                    self.directives(path, self.pack(folder, is_header), stamp, extractor)
                }
                Ok(_) if path == Path::new("/dev/null") => Ok(Directives::default()),
                Ok(_) => Err(io::Error::other("not a regular file")),
                Err(error) => Err(error),
            };
            let (shown, path): (&Path, Arc<Path>) = (paths::shorten(&self.here, path), path.into());
            Some(SourceFile {
                id: id as u32,
                shown: if shown.is_absolute() { path.clone() } else { shown.into() },
                path,
                folder: folder.id,
                directives: directives.map_err(|error| io_cause(&error)),
                stamp,
            })
        };
        self.files.get(path.as_os_str(), load).as_ref()
    }

    fn pack<'f>(&self, folder: &'f Folder, is_header: bool) -> Option<&'f Pack> {
        let cache = self.cache.filter(|_| is_header)?;
        let open = || {
            (self.open_packs.fetch_add(1, Ordering::Relaxed) < MAX_OPEN_PACKS)
                .then(|| Pack::open(cache, &folder.path))
        };
        folder.pack.get_or_init(open).as_ref()
    }

    fn directives(
        &self,
        path: &Path,
        pack: Option<&Pack>,
        stamp: Stamp,
        extractor: &mut Extractor,
    ) -> io::Result<Directives> {
        let pack =
            pack.map(|pack| (pack, Key::new(path.file_name().unwrap_or_default().as_encoded_bytes(), stamp)));
        if let Some(directives) = pack.and_then(|(pack, key)| pack.get(key)) {
            return Ok(directives);
        }
        let opened = files::read_into(&File::open(path)?, &mut extractor.content)?;
        let directives = extractor.extract();
        if let Some((pack, key)) =
            pack.filter(|_| Stamp::new(&opened) == stamp && stamp.is_settled(self.started))
        {
            pack.add(key, &directives);
        }
        Ok(directives)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.values().flatten()
    }

    /// Adds the headers that were read to the cache.
    pub(super) fn save(&self) {
        let Some(cache) = self.cache else { return };
        for folder in self.folders.values() {
            if let Some(Some(pack)) = folder.pack.get() {
                pack.save(cache, &folder.path);
            }
        }
    }
}

/// A hash of a header name's first part, for ruling it out by a folder's listing. It ignores letter
/// case, and there is none for a name that some file system could match in other ways.
pub(super) fn first_name(name: &[u8]) -> Option<u64> {
    let first = name.split(|&byte| byte == b'/').next()?;
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && !matches!(byte, b'\\' | b'~' | b':');
    (first.iter().all(is_plain) && first.last().is_some_and(|&last| last != b'.'))
        .then(|| xxhash_rust::xxh3::xxh3_64(&first.to_ascii_lowercase()))
}

fn list(folder: &Path) -> Option<Set<u64>> {
    let names = folder.read_dir().ok()?.map(|entry| Ok(first_name(entry?.file_name().as_encoded_bytes())));
    names.filter_map(io::Result::transpose).collect::<io::Result<_>>().ok()
}
