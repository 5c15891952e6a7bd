//! Whether one file is still what a BMI was built from, by the best evidence there is.

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::file_times::FileTimes;
use crate::source::included_names;
use crate::unit::InputFile;
use crate::util::digest::{Digest, with_line_ends};
use crate::util::files;
use crate::util::memo::Memo;

/// Why a file is taken to have changed, strongest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Evidence {
    Deleted,
    /// The BMI that a command writes is that of another source.
    OtherSource,
    /// The source provides another module than the BMI holds.
    OtherModule,
    Hash,
    /// The BMI is not the one that a snapshot recorded for the same sources.
    Replaced,
    Imports,
    Size,
    /// The content speaks for a change, and the file times against it.
    Suspected,
    /// The BMI that its command would import does not exist, so it was built against another.
    UnbuiltImport,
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

/// What a look at a file's content has shown.
#[derive(Debug, Clone, Default)]
pub(super) struct Content {
    /// Whether it has the recorded hash. Nothing is known without a hash, or if the file can't be read.
    has_hash: Option<bool>,
    /// The file names of the headers that it includes.
    pub(super) included: Vec<String>,
}

/// Compares files with what was recorded of them. A header that many units share is read once.
pub(super) struct FileComparer<'a> {
    file_times: &'a FileTimes<'a>,
    contents: Memo<(PathBuf, Option<Digest>, bool), Content>,
    modified: Memo<OsString, Option<SystemTime>>,
}

impl<'a> FileComparer<'a> {
    pub(super) fn new(file_times: &'a FileTimes<'a>) -> Self {
        Self { file_times, contents: Memo::default(), modified: Memo::default() }
    }

    /// Reads a file if there is a `hash` to compare, or if the caller `wants_includes`. The result is kept
    /// if the file `is_shared` between units.
    pub(super) fn content(
        &self,
        file: &Path,
        hash: Option<Digest>,
        wants_includes: bool,
        is_shared: bool,
    ) -> Cow<'_, Content> {
        let read = || {
            let Ok(bytes) = files::read(file) else { return Content::default() };
            let has =
                |hash: Digest| in_any_line_ends(&bytes, |bytes| Digest::of(hash.algorithm, bytes) == hash);
            Content {
                has_hash: hash.map(has),
                included: if wants_includes { included_names(bytes.clone()) } else { Vec::new() },
            }
        };

        match (hash.is_some() || wants_includes, is_shared) {
            (false, _) => Cow::Owned(Content::default()),
            (true, false) => Cow::Owned(read()),
            (true, true) => {
                Cow::Borrowed(self.contents.get(&(file.to_owned(), hash, wants_includes), |_| read()))
            }
        }
    }

    /// Judges a file that the BMI names. `built` is the BMI's time, and `in_place` says that neither has
    /// been copied since.
    pub(super) fn judge(
        &self,
        file: &Path,
        recorded: &InputFile,
        content: &Content,
        built: Option<SystemTime>,
        in_place: bool,
    ) -> Verdict {
        if recorded.hash.is_some() {
            return match content.has_hash {
                Some(true) => Verdict::Proven,
                Some(false) => Verdict::Changed(Evidence::Hash),
                None => Verdict::Unknown,
            };
        }

        let Ok(metadata) = file.metadata() else { return Verdict::Unknown };
        if let Some(size) = recorded.size.filter(|&size| size != metadata.len())
            && files::read(file)
                .is_ok_and(|bytes| !in_any_line_ends(&bytes, |bytes| bytes.len() as u64 == size))
        {
            return Verdict::Changed(Evidence::Size);
        }
        self.by_time(metadata.modified().ok(), built, in_place)
    }

    /// Judges a file of which only the name is known.
    pub(super) fn judge_by_time(&self, file: &Path, built: Option<SystemTime>, in_place: bool) -> Verdict {
        match *self.modified.get(file.as_os_str(), |_| files::modified(file)) {
            None => Verdict::Changed(Evidence::Deleted),
            written => self.by_time(written, built, in_place),
        }
    }

    fn by_time(&self, written: Option<SystemTime>, built: Option<SystemTime>, in_place: bool) -> Verdict {
        match self.file_times.is_newer(written, built, in_place) {
            Some(true) => Verdict::Changed(Evidence::Time),
            Some(false) => Verdict::Likely,
            None => Verdict::Unknown,
        }
    }
}

/// Whether `test` holds for a file's content as it is, with CRLF, or with LF.
fn in_any_line_ends(content: &[u8], test: impl Fn(&[u8]) -> bool) -> bool {
    let converted = |end: &[u8]| test(&with_line_ends(content, end));
    test(content) || converted(b"\r\n") || converted(b"\n")
}
