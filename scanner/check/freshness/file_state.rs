//! Whether one file is still what a BMI was built from, by the best evidence there is.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::unit::InputFile;
use crate::util::digest::{Digest, with_line_ends};
use crate::util::files;
use crate::util::memo::Memo;

/// Copying a tree or checking it out leaves its files about this far apart, in any order.
const COPY_SPREAD: Duration = Duration::from_secs(1);

/// Why a file is taken to have changed, strongest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Evidence {
    Deleted,
    Hash,
    /// The BMI is not the one that a snapshot recorded for the same sources.
    Replaced,
    Imports,
    Size,
    /// The content speaks for a change, and the file times against it.
    Suspected,
    Time,
}

impl Evidence {
    pub(super) fn is_proof(self) -> bool {
        self <= Self::Size
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// The content is the same.
    Proven,
    /// Nothing speaks against the file, but its content could not be compared.
    Likely,
    Changed(Evidence),
    Unknown,
}

/// Compares files with what was recorded of them. A header that many units share is read once.
#[derive(Default)]
pub(super) struct FileComparer {
    /// Whether a file has a hash, or nothing if it can't be read.
    hashes: Memo<(PathBuf, Digest), Option<bool>>,
}

impl FileComparer {
    pub(super) fn judge(
        &self,
        file: &Path,
        recorded: &InputFile,
        built: Option<SystemTime>,
        in_place: bool,
    ) -> Verdict {
        if let Some(hash) = recorded.hash {
            return match self.has_hash(file, hash) {
                Some(true) => Verdict::Proven,
                Some(false) => Verdict::Changed(Evidence::Hash),
                None => Verdict::Unknown,
            };
        }
        let Ok(metadata) = file.metadata() else {
            return Verdict::Unknown;
        };
        if let Some(size) = recorded.size.filter(|&size| size != metadata.len())
            && in_any_line_ends(file, |content| content.len() as u64 == size) == Some(false)
        {
            return Verdict::Changed(Evidence::Size);
        }
        match is_newer(metadata.modified().ok(), built, in_place) {
            Some(true) => Verdict::Changed(Evidence::Time),
            Some(false) => Verdict::Likely,
            None => Verdict::Unknown,
        }
    }

    fn has_hash(&self, file: &Path, hash: Digest) -> Option<bool> {
        let test = |_| in_any_line_ends(file, |content| Digest::of(hash.algorithm, content) == hash);
        *self.hashes.get(&(file.to_owned(), hash), test)
    }
}

/// Whether `test` holds for a file as it is, with CRLF, or with LF.
fn in_any_line_ends(file: &Path, test: impl Fn(&[u8]) -> bool) -> Option<bool> {
    let content = files::read(file).ok()?;
    let converted = |end: &[u8]| test(&with_line_ends(&content, end));
    Some(test(&content) || converted(b"\r\n") || converted(b"\n"))
}

/// Whether `input` was written after `output`, if their times can tell.
pub(super) fn is_newer(
    input: Option<SystemTime>,
    output: Option<SystemTime>,
    in_place: bool,
) -> Option<bool> {
    let (gap, newer) = match input?.duration_since(output?) {
        Ok(gap) => (gap, !gap.is_zero()),
        Err(earlier) => (earlier.duration(), false),
    };
    (in_place || gap > COPY_SPREAD).then_some(newer)
}
