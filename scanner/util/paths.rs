//! Paths: those of this system, and those that another system wrote into a file.

use std::borrow::Cow;
use std::path::{Component, Path, PathBuf};

/// A path as text. Windows takes forward slashes too, so outputs use them everywhere.
pub(crate) fn show(path: &Path) -> Cow<'_, str> {
    // Checking that a path is UTF-8 is several times faster than converting it.
    let text = path.to_str().map_or_else(|| path.to_string_lossy(), Cow::Borrowed);
    if cfg!(windows) { text.replace('\\', "/").into() } else { text }
}

/// The path that a source file or a BMI spells with these bytes.
#[cfg(unix)]
pub(crate) fn from_bytes(bytes: &[u8]) -> Cow<'_, Path> {
    use std::os::unix::ffi::OsStrExt;
    Path::new(std::ffi::OsStr::from_bytes(bytes)).into()
}

#[cfg(not(unix))]
pub(crate) fn from_bytes(bytes: &[u8]) -> Cow<'_, Path> {
    PathBuf::from(String::from_utf8_lossy(bytes).into_owned()).into()
}

/// The real path, with links followed.
#[cfg(not(windows))]
pub(crate) fn canonical(path: &Path) -> std::io::Result<PathBuf> {
    path.canonicalize()
}

/// The real path, without the `\\?\` prefix that build tools don't understand.
#[cfg(windows)]
pub(crate) fn canonical(path: &Path) -> std::io::Result<PathBuf> {
    let real = path.canonicalize()?;
    let plain = real.to_str().and_then(|text| match text.strip_prefix(r"\\?\UNC\") {
        Some(share) => Some(format!(r"\\{share}")),
        None => text.strip_prefix(r"\\?\").map(str::to_owned),
    });
    Ok(plain.map_or(real, PathBuf::from))
}

/// `path`, and then each file that it leads to through a row of symbolic links.
pub(crate) fn link_chain(path: &Path) -> impl Iterator<Item = PathBuf> {
    /// Linux follows no more links than this in a row.
    const MAX_LINKS: usize = 40;
    let target_of = |link: &PathBuf| Some(dir_of(link).join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), target_of).take(MAX_LINKS + 1)
}

/// `base` joined with `path`, without `.` and `..`. It names the same file as the plain join: a
/// `..` after a symbolic link is resolved on disk.
pub(crate) fn resolve(base: &Path, path: &Path) -> PathBuf {
    let mut result = PathBuf::with_capacity(base.as_os_str().len() + path.as_os_str().len() + 1);
    for component in base.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                if cfg!(unix) && result.is_symlink() {
                    result = canonical(&result).unwrap_or(result);
                }
                match result.components().next_back() {
                    Some(Component::Normal(_)) => drop(result.pop()),
                    Some(Component::RootDir) => {}
                    _ => result.push(".."),
                }
            }
            other => result.push(other),
        }
    }
    result
}

/// `path` without `.` and `..`, going by its text alone.
pub(crate) fn collapse(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        if component != Component::ParentDir || !result.pop() {
            result.push(component);
        }
    }
    result
}

/// The working directory. It is empty if it has been deleted.
pub(crate) fn current_dir() -> PathBuf {
    std::env::current_dir().unwrap_or_default()
}

pub(crate) fn absolute(path: &Path) -> PathBuf {
    if path.is_absolute() { resolve(Path::new(""), path) } else { resolve(&current_dir(), path) }
}

/// The folder that holds `path`, which is `.` for a bare name.
pub(crate) fn dir_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// The way from the folder `base` to `path`, both absolute. On another drive it is `path` itself.
pub(crate) fn relative(base: &Path, path: &Path) -> PathBuf {
    let pairs = base.components().zip(path.components());
    let shared = pairs.take_while(|(ours, theirs)| ours == theirs).count();
    if shared == 0 {
        return path.to_owned();
    }
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(path.components().skip(shared)).collect()
}

/// An absolute path as a user in the folder `base` would give it.
pub(crate) fn shorten<'a>(base: &Path, path: &'a Path) -> &'a Path {
    path.strip_prefix(base).unwrap_or(path)
}

/// The lower-case extension, or an empty string.
pub(crate) fn extension(path: &Path) -> String {
    let extension = path.extension().and_then(|extension| extension.to_str());
    extension.unwrap_or_default().to_ascii_lowercase()
}

/// Whether a recorded path is absolute, on Windows or on Unix.
pub(crate) fn is_rooted(recorded: &str) -> bool {
    matches!(recorded.as_bytes(), [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..])
}

/// The names in a recorded path, with either slash, and with `.` and `..` worked out.
pub(crate) fn names(recorded: &str) -> Vec<&str> {
    let mut names = Vec::with_capacity(16);
    for name in recorded.split(['/', '\\']) {
        match name {
            "" | "." => {}
            ".." if names.last().is_some_and(|&last| last != "..") => drop(names.pop()),
            name => names.push(name),
        }
    }
    names
}

/// A form in which two spellings of one Windows path are equal.
pub(crate) fn fold(recorded: &str) -> String {
    let mut joined = names(recorded).join("/");
    joined.make_ascii_lowercase();
    if joined.is_ascii() { joined } else { joined.to_lowercase() }
}

/// How many names two folded paths share at their ends.
pub(crate) fn shared_tail(ours: &str, theirs: &str) -> usize {
    let pairs = ours.rsplit('/').zip(theirs.rsplit('/'));
    pairs.take_while(|(ours, theirs)| ours == theirs).count()
}

/// Whether one folded path is, or ends in, another.
pub(crate) fn ends_in(path: &str, tail: &str) -> bool {
    path.strip_suffix(tail).is_some_and(|rest| rest.is_empty() || rest.ends_with('/'))
}

/// A recorded path that may be relative to a recorded folder, without `.` or `..`.
pub(crate) fn join_recorded(dir: &str, path: &str) -> String {
    let joined = if is_rooted(path) || dir.is_empty() { path.to_owned() } else { format!("{dir}/{path}") };

    // If `link` is a symbolic link, `link/../x.h` lies beside the link's target, which only the disk can tell.
    if cfg!(unix) && joined.starts_with('/') && joined.contains("/../") {
        return show(&resolve(Path::new(""), Path::new(&joined))).into_owned();
    }
    format!("{}{}", if joined.starts_with('/') { "/" } else { "" }, names(&joined).join("/"))
}

/// The last name in a recorded path, with either slash.
pub(crate) fn last_name(recorded: &str) -> &str {
    recorded.rsplit(['/', '\\']).next().unwrap_or(recorded)
}

/// Whether a recorded path lies in a compiler's own folders, which no checkout holds.
pub(crate) fn is_toolset(recorded: &str) -> bool {
    let folded = fold(recorded);
    ["/vc/tools/msvc/", "/windows kits/", "/include/c++/", "/lib/gcc/", "/lib/clang/"]
        .iter()
        .any(|dir| folded.contains(dir))
        || ["/usr/include/", "/usr/lib/", "/usr/share/"].iter().any(|dir| recorded.starts_with(dir))
}
