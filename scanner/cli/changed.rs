//! The lists of changed files that `affected` and `hotspots` take from standard input and from git.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use walkdir::WalkDir;

use crate::bmi;
use crate::error::{Error, Result, io_cause};
use crate::util::{Map, files, paths};

/// The paths on standard input: one to a line, or parted by zero bytes as `git diff -z` writes them.
pub(super) fn from_stdin() -> Result<Vec<PathBuf>> {
    let mut bytes = Vec::new();
    let read = io::stdin().lock().take(files::MAX_TEXT_BYTES).read_to_end(&mut bytes);
    read.map_err(|error| Error::io("read", Path::new("standard input"), &error))?;

    // PowerShell pipes UTF-16, which always has a byte-order mark. Without one, zero bytes are separators.
    let has_mark = matches!(bytes[..], [0xEF, 0xBB, 0xBF, ..] | [0xFF, 0xFE, ..]);
    let text = if has_mark { files::to_utf8(&bytes) } else { bytes[..].into() };
    let listed = if text.contains(&0) {
        zero_separated(&text).collect()
    } else {
        let lines = text.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
        lines
            .filter(|line| !line.is_empty())
            .map(|line| paths::from_bytes(&unquoted(line)).into_owned())
            .collect()
    };
    Ok(with_dirs_expanded(listed))
}

/// The files of the working tree that differ from `revision`, with those that git does not track yet. A range has only what is committed.
pub(super) fn since(revision: &str) -> Result<Vec<PathBuf>> {
    let root = repository_root(revision)?;

    // Without --no-renames, a renamed file would be listed only under its new name.
    let tracked = git(&["diff", "--name-only", "-z", "--no-renames", "--no-relative", revision, "--"])?;
    let is_range = revision.contains("..");
    let untracked = if is_range {
        Vec::new()
    } else {
        git(&["ls-files", "-z", "--others", "--exclude-standard", "--full-name", ":/"])?
    };

    // The BMIs in a build folder that git was not told to ignore are no edits.
    let untracked = zero_separated(&untracked).filter(|path| !bmi::is_interface(&paths::extension(path)));
    Ok(with_dirs_expanded(zero_separated(&tracked).chain(untracked).map(|path| root.join(path)).collect()))
}

/// For each commit since `revision`, the files that it changed, under the names that they have now.
pub(super) fn commits_since(revision: &str) -> Result<Vec<Vec<PathBuf>>> {
    let root = repository_root(revision)?;
    let range = if revision.contains("..") { revision.to_owned() } else { format!("{revision}..HEAD") };
    let options = [
        "--no-merges",
        "--no-show-signature",
        "--no-relative",
        "--topo-order",
        "-M",
        "--name-status",
        "-z",
        "--format=%x01",
    ];
    let log = git(&[&["log"], &options[..], &[&range, "--"]].concat())?;

    // The newest commit comes first, so a file's later name is known when its earlier one is met.
    let mut later_names: Map<PathBuf, PathBuf> = Map::default();
    let mut commits: Vec<Vec<PathBuf>> = Vec::new();
    let mut fields = log.split(|&byte| byte == 0);
    while let Some(status) = fields.next().map(<[u8]>::trim_ascii) {
        let mut path = || root.join(paths::from_bytes(fields.next().unwrap_or_default()));
        let (earlier, name) = match status {
            [] => continue,
            [1] => {
                commits.push(Vec::new());
                continue;
            }
            [b'R' | b'C', ..] => (Some(path()).filter(|_| status[0] == b'R'), path()),
            _ => (None, path()),
        };
        let now = later_names.get(&name).cloned().unwrap_or(name);
        later_names.extend(earlier.map(|earlier| (earlier, now.clone())));
        commits.last_mut().into_iter().for_each(|files| files.push(now.clone()));
    }
    Ok(commits)
}

/// The way from here to the top of the repository. It is an error if git would take `revision` for an option.
fn repository_root(revision: &str) -> Result<PathBuf> {
    if revision.starts_with('-') {
        return Err(Error::new(format!("--since takes a revision, and `{revision}` is an option")));
    }
    Ok(paths::from_bytes(git(&["rev-parse", "--show-cdup"])?.trim_ascii_end()).into_owned())
}

fn git(args: &[&str]) -> Result<Vec<u8>> {
    let output = Command::new("git").args(args).stdin(Stdio::null()).output();
    let output = output.map_err(|error| {
        Error::new(format!("--since needs git, which can't be run: {}", io_cause(&error)))
    })?;
    if !output.status.success() {
        let complaint = files::into_string(output.stderr);
        return Err(Error::new(format!(
            "`git {}` failed: {}",
            args[0],
            complaint.lines().next().unwrap_or_default()
        )));
    }
    Ok(output.stdout)
}

fn zero_separated(bytes: &[u8]) -> impl Iterator<Item = PathBuf> {
    bytes
        .split(|&byte| byte == 0)
        .filter(|path| !path.is_empty())
        .map(|path| paths::from_bytes(path).into_owned())
}

/// git names a submodule that changed by its folder alone, so any file in it may be the one.
fn with_dirs_expanded(listed: Vec<PathBuf>) -> Vec<PathBuf> {
    let (dirs, mut all): (Vec<PathBuf>, Vec<PathBuf>) = listed.into_iter().partition(|path| path.is_dir());
    for dir in dirs {
        let entries =
            WalkDir::new(dir).into_iter().filter_entry(|entry| entry.file_name() != ".git").flatten();
        all.extend(entries.filter(|entry| !entry.file_type().is_dir()).map(walkdir::DirEntry::into_path));
    }
    all
}

/// Undoes the quoting that git gives a path with unusual characters: `"caf\303\251.cppm"`.
fn unquoted(line: &[u8]) -> Vec<u8> {
    let [b'"', quoted @ .., b'"'] = line else {
        return line.to_vec();
    };

    let mut path = Vec::new();
    let mut rest = quoted;
    loop {
        let (byte, tail) = match rest {
            [] => return path,
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', tail @ ..] => {
                ((high - b'0') << 6 | (middle - b'0') << 3 | (low - b'0'), tail)
            }
            [b'\\', b't', tail @ ..] => (b'\t', tail),
            [b'\\', b'n', tail @ ..] => (b'\n', tail),
            [b'\\', byte @ (b'\\' | b'"'), tail @ ..] | [byte, tail @ ..] => (*byte, tail),
        };
        path.push(byte);
        rest = tail;
    }
}
