//! Takes the stamps of a directory's files by their paths within it, which spares the system a walk along the whole
//! path for each.

use std::io;
use std::path::Path;
#[cfg(target_os = "linux")]
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::Stamp;

/// How many directories are open, in all the scans of the process.
#[cfg(target_os = "linux")]
static COUNT: AtomicU32 = AtomicU32::new(0);

#[cfg(target_os = "linux")]
pub(crate) struct OpenDir {
    descriptor: std::os::fd::OwnedFd,
    path_length: usize,
}

#[cfg(target_os = "linux")]
impl Drop for OpenDir {
    fn drop(&mut self) {
        COUNT.fetch_sub(1, Relaxed);
    }
}

#[cfg(target_os = "linux")]
impl OpenDir {
    /// A process may have only so many open files, and nearly all of those are left for other uses.
    const MAX_COUNT: u32 = 32;

    pub(crate) fn new(path: &Path) -> Option<Self> {
        use rustix::fs::{Mode, OFlags};

        if COUNT.load(Relaxed) >= Self::MAX_COUNT {
            return None;
        }
        let descriptor =
            rustix::fs::open(path, OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty()).ok()?;
        COUNT.fetch_add(1, Relaxed);
        Some(Self { descriptor, path_length: path.as_os_str().len() })
    }

    /// The stamp of what `path` leads to. It must begin with this directory's path, and may go through subdirectories.
    #[allow(clippy::unnecessary_cast, reason = "the types of the fields depend on the architecture")]
    pub(crate) fn stamp_of(&self, path: &Path) -> io::Result<Stamp> {
        let mut name = &path.as_os_str().as_encoded_bytes()[self.path_length..];
        while let [b'/', rest @ ..] = name {
            name = rest;
        }
        let stat = rustix::fs::statat(&self.descriptor, name, rustix::fs::AtFlags::empty())?;
        Ok(Stamp::of_fields(
            stat.st_size as u64,
            (stat.st_mtime as i64, stat.st_mtime_nsec as i64),
            (stat.st_ctime as i64, stat.st_ctime_nsec as i64),
            (stat.st_dev as u64, stat.st_ino as u64),
        ))
    }
}

/// Other systems are given the whole path.
#[cfg(not(target_os = "linux"))]
pub(crate) struct OpenDir;

#[cfg(not(target_os = "linux"))]
impl OpenDir {
    pub(crate) fn new(_path: &Path) -> Option<Self> {
        None
    }

    pub(crate) fn stamp_of(&self, path: &Path) -> io::Result<Stamp> {
        Ok(Stamp::new(&path.metadata()?))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::{OpenDir, Stamp};

    #[test]
    fn a_stamp_is_the_same_as_by_the_whole_path() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("file"), "text").unwrap();
        std::os::unix::fs::symlink("file", dir.path().join("link")).unwrap();

        std::fs::create_dir(dir.path().join("sub")).unwrap();
        std::fs::write(dir.path().join("sub/file"), "other text").unwrap();

        for base in [dir.path(), &dir.path().join(""), "/".as_ref()] {
            let open = OpenDir::new(base).unwrap();
            for name in ["file", "link", "absent", "sub/file", "file/sub", "/file"] {
                let path = std::path::PathBuf::from(format!("{}/{name}", dir.path().display()));
                assert_eq!(open.stamp_of(&path).ok(), Stamp::of(&path));
            }
        }
    }
}
