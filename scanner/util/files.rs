//! Reading text as people save it, and writing files so that nothing is lost.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use tempfile::NamedTempFile;

use super::paths;
use crate::error::{Error, Result};

/// The largest source, database or other text file that is read.
pub(crate) const MAX_TEXT_BYTES: u64 = 1 << 30;

const MAX_SMALL_TEXT_BYTES: u64 = 64 << 20;

/// Copying a tree or checking it out leaves its files about this far apart, in any order.
pub(crate) const COPY_SPREAD: Duration = Duration::from_secs(1);

/// Begins the name of a file that is still being written.
pub(crate) const TEMPORARY_PREFIX: &str = ".modscan-";

/// Reads a whole file, or a pipe, of at most [`MAX_TEXT_BYTES`].
pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    let file = File::open(path)?;
    read_into(&file, file.metadata()?.len(), &mut content)?;
    Ok(content)
}

/// The first bytes of a file, which tell what it is.
pub(crate) fn start_of(path: &Path) -> io::Result<Vec<u8>> {
    const LENGTH: usize = 256;
    let mut start = Vec::with_capacity(LENGTH);
    File::open(path)?.take(LENGTH as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// Opens a file for reading, without waiting for a writer if it is a pipe.
#[cfg(unix)]
pub(crate) fn open_at_once(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    match File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path) {
        // A file server has lent the file to a client, and that is worth waiting for.
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => File::open(path),
        result => result,
    }
}

#[cfg(not(unix))]
pub(crate) fn open_at_once(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Replaces `content` with that of `file`, which was `length` bytes long when it was opened.
pub(crate) fn read_into(mut file: &File, length: u64, content: &mut Vec<u8>) -> io::Result<()> {
    let too_large = || Err(io::Error::other("the file is larger than the limit of 1 GiB"));
    if length > MAX_TEXT_BYTES {
        return too_large();
    }
    // Asking for one byte more than a regular file has finds its end in a single read.
    let room = length as usize + 1;
    content.try_reserve(room.saturating_sub(content.len()))?;
    content.resize(room, 0);
    let count = file.read(content)?;
    content.truncate(count);
    if count as u64 != length || count == 0 {
        file.take(MAX_TEXT_BYTES + 1).read_to_end(content)?;
    }
    if content.len() as u64 > MAX_TEXT_BYTES { too_large() } else { Ok(()) }
}

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Other encodings pass unchanged.
pub(crate) fn to_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (body, decode): (_, fn(_) -> u16) = match bytes {
        [0xEF, 0xBB, 0xBF, body @ ..] => return body.into(),
        [0xFF, 0xFE, body @ ..] => (body, u16::from_le_bytes),
        [0xFE, 0xFF, body @ ..] => (body, u16::from_be_bytes),
        // Without a mark, UTF-16 shows in the zero halves of the first two ASCII characters.
        [1..=0x7F, 0, 1..=0xFF, 0, ..] => (bytes, u16::from_le_bytes),
        [0, 1..=0x7F, 0, 1..=0xFF, ..] => (bytes, u16::from_be_bytes),
        _ => return bytes.into(),
    };

    let units = body.chunks_exact(2).map(|pair| decode([pair[0], pair[1]]));
    let text: String =
        char::decode_utf16(units).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
    text.into_bytes().into()
}

/// Bytes as text, with anything that isn't UTF-8 replaced.
pub(crate) fn into_string(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    let bytes = read(path)?;
    let converted = to_utf8(&bytes);
    Ok(match converted {
        Cow::Borrowed(same) if same.len() == bytes.len() => into_string(bytes),
        other => into_string(other.into_owned()),
    })
}

/// Like [`read_text`], for a file about one command, such as a response file, a depfile or a module map.
pub(crate) fn read_small_text(path: &Path) -> io::Result<String> {
    match path.metadata()?.len() {
        0..=MAX_SMALL_TEXT_BYTES => read_text(path),
        _ => Err(io::Error::other("the file is larger than the limit of 64 MiB")),
    }
}

/// The text of a regular file, if it can be read. A pipe or a device in its place might never end.
pub(crate) fn read_regular_text(path: &Path) -> Option<String> {
    if path.is_file() { read_text(path).ok() } else { None }
}

/// Replaces `path` in one step, so that a reader, or a run that is killed, leaves it whole.
pub(crate) fn write(path: &Path, content: &[u8]) -> Result<()> {
    replace(path, content).map_err(|error| Error::io("write", path, &error))
}

/// Like [`write`], but leaves a file that is already right untouched, so that nothing is rebuilt.
pub(crate) fn write_if_changed(path: &Path, content: &[u8]) -> Result<()> {
    if holds(path, content) { Ok(()) } else { write(path, content) }
}

/// Like [`write_if_changed`], but a symbolic link at `path` is replaced, and the file that it leads to stays.
pub(crate) fn write_over_link(path: &Path, content: &[u8]) -> Result<()> {
    if !path.is_symlink() || holds(path, content) {
        return write_if_changed(path, content);
    }
    rename_into_place(path, content, None).map_err(|error| Error::io("write", path, &error))
}

pub(crate) fn holds(path: &Path, content: &[u8]) -> bool {
    let same_size = fs::metadata(path).is_ok_and(|old| old.is_file() && old.len() == content.len() as u64);
    same_size && read(path).is_ok_and(|old| old == content)
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let old = fs::symlink_metadata(path).ok();
    if old.is_some()
        && let Some(mut stream) = open_stream(path)
    {
        return stream.write_all(content);
    }
    if let Some(old) = old.as_ref().filter(|old| !old.is_file()) {
        // A link keeps pointing where it did, and a device or a pipe stays what it is.
        return match paths::canonical(path) {
            Ok(target) if old.is_symlink() => replace(&target, content),
            _ => File::create(path)?.write_all(content),
        };
    }

    // Renaming over a file makes some file systems write it out at once, which costs more than a scan.
    // Writing its first byte again gives it a new time instead, by the same clock as other files'.
    let touch = || File::options().write(true).open(path)?.write_all(&content[..1]);
    if old.is_some() && !content.is_empty() && holds(path, content) && touch().is_ok() {
        return Ok(());
    }

    rename_into_place(path, content, old.as_ref())
}

/// Writes a new file and gives it the name `path`, with the permissions of the `old` file.
fn rename_into_place(path: &Path, content: &[u8], old: Option<&fs::Metadata>) -> io::Result<()> {
    let mut temporary = temporary_in(paths::dir_of(path))?;
    temporary.as_file_mut().write_all(content)?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    persist(temporary, path).map(drop)
}

/// A new file in `dir`, which is made if it is missing. The file is deleted unless it is given to [`persist`].
pub(crate) fn temporary_in(dir: &Path) -> io::Result<NamedTempFile> {
    // Opened as any new file is, so that the umask decides who may read it.
    let open = |name: &Path| File::options().read(true).write(true).create_new(true).open(name);
    let create = || tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(dir, open);
    create().or_else(|error| match error.kind() {
        io::ErrorKind::NotFound => fs::create_dir_all(dir).and_then(|()| create()),
        _ => Err(error),
    })
}

/// Gives a finished file its name. If the old file is busy, it waits a little for that to pass.
pub(crate) fn persist(mut temporary: NamedTempFile, path: &Path) -> io::Result<File> {
    const PATIENCE: Duration = Duration::from_secs(2);
    let start = Instant::now();
    loop {
        match temporary.persist(path) {
            Err(failure) if is_busy(&failure.error) && start.elapsed() < PATIENCE => temporary = failure.file,
            result => return result.map_err(|failure| failure.error),
        }
        std::thread::sleep((start.elapsed() / 4).max(Duration::from_millis(1)));
    }
}

/// Windows does not replace a file that another program has open, as virus scanners and indexers briefly do.
#[cfg(windows)]
fn is_busy(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION))
}

/// Elsewhere only a network file system says so.
#[cfg(not(windows))]
fn is_busy(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::ResourceBusy
}

/// Whether `path` is a temporary file that a run left behind when it was killed.
pub(crate) fn is_abandoned(path: &Path, written: SystemTime) -> bool {
    let is_temporary = |name: &OsStr| name.as_encoded_bytes().starts_with(TEMPORARY_PREFIX.as_bytes());
    path.file_name().is_some_and(is_temporary)
        && written.elapsed().is_ok_and(|age| age > Duration::from_secs(3600))
}

/// Takes the lock of `file`, unless another process holds it for longer than `patience`. That one may have been
/// suspended, and the system has no lock with a time limit.
pub(crate) fn lock_within(file: &File, patience: Duration) -> bool {
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Err(fs::TryLockError::WouldBlock) if start.elapsed() < patience => {
                std::thread::sleep((start.elapsed() / 16).max(Duration::from_micros(200)));
            }
            result => return result.is_ok(),
        }
    }
}

/// Whether [`write`] would add to an open file at `path`, and replace nothing.
pub(crate) fn is_open_stream(path: &Path) -> bool {
    open_stream(path).is_some()
}

/// The open file that `path` stands for, as `/dev/stdout` and `/dev/fd/3` do. The shell goes on writing to that
/// file, so a new one in its place would lose what came before and what comes after.
#[cfg(unix)]
fn open_stream(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let named = path.metadata().ok()?;
    for stream in [io::stdout().as_fd(), io::stderr().as_fd()] {
        // A copy of the descriptor shares its position with the shell's.
        let file = File::from(stream.try_clone_to_owned().ok()?);
        if file.metadata().is_ok_and(|open| (open.dev(), open.ino()) == (named.dev(), named.ino())) {
            // A file that was opened only for reading, as a closed stream's `/dev/null` may be, is no way out.
            if (&file).write(b"").is_ok() {
                return Some(file);
            }
        }
    }

    let is_descriptor = paths::link_chain(path).any(|link| {
        let dir = paths::canonical(paths::dir_of(&link)).unwrap_or_default();
        dir == Path::new("/dev/fd") || (dir.starts_with("/proc") && dir.ends_with("fd"))
    });
    if is_descriptor { File::options().append(true).open(path).ok() } else { None }
}

/// Windows refuses to replace a file that the shell has open, and `CON` is no regular file.
#[cfg(not(unix))]
fn open_stream(_path: &Path) -> Option<File> {
    None
}

/// Fills `buffer` from `offset`, without moving a shared position.
#[cfg(unix)]
pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
pub(crate) fn read_at(file: &File, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !buffer.is_empty() {
        let count = std::os::windows::fs::FileExt::seek_read(file, buffer, offset)?;
        if count == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        buffer = &mut buffer[count..];
        offset += count as u64;
    }
    Ok(())
}

/// Writes `bytes` at `offset`.
#[cfg(unix)]
pub(crate) fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(not(unix))]
pub(crate) fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

/// When a file was last written, if it exists.
pub(crate) fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}
