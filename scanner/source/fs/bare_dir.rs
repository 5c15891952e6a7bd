//! Finds headers for sources that have no command, and so no search path.

use std::path::{Path, PathBuf};

use crate::util::{Map, paths};

/// The headers of the C library, without their `.h`.
const C_HEADERS: &str = "assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign \
stdarg stdatomic stdbool stddef stdint stdio stdlib string tgmath time uchar wchar wctype";

/// A directory of sources, with an index of all the files beneath it.
#[derive(Debug, Default)]
pub(crate) struct BareDir {
    pub(in crate::source) root: PathBuf,
    /// It holds a file that only a project for Visual Studio would.
    pub(in crate::source) has_msvc_files: bool,
    /// The lines of `#define` that a package gives its sources.
    pub(in crate::source) definitions: String,
    /// The absolute paths of the files, by their last part.
    by_name: Map<Vec<u8>, Vec<PathBuf>>,
}

impl BareDir {
    pub(crate) fn new<'a>(root: &Path, files: impl Iterator<Item = &'a PathBuf>) -> Self {
        let here = paths::current_dir();
        let mut by_name: Map<Vec<u8>, Vec<PathBuf>> = Map::default();
        for file in files {
            let name = file.file_name().unwrap_or_default().as_encoded_bytes();
            by_name.entry(name.to_owned()).or_default().push(paths::resolve(&here, file));
        }

        let has_msvc_files =
            by_name.keys().any(|name| name.ends_with(b".ixx") || name.ends_with(b".vcxproj"));
        Self { root: paths::resolve(&here, root), has_msvc_files, definitions: String::new(), by_name }
    }

    pub(crate) fn with_definitions(self, definitions: String) -> Self {
        Self { definitions, ..self }
    }

    /// The file whose path ends in `name`, if there is exactly one. `<time.h>` means the standard
    /// library's header, even if the project has one of that name.
    pub(in crate::source) fn header(&self, name: &[u8], is_angled: bool) -> Option<&Path> {
        if is_angled && is_standard_header(name) {
            return None;
        }

        let tail = paths::from_bytes(name);
        let namesakes = self.by_name.get(tail.file_name()?.as_encoded_bytes())?;
        let mut matching = namesakes.iter().filter(|path| path.ends_with(&tail));
        matching.next().filter(|_| matching.next().is_none()).map(PathBuf::as_path)
    }
}

/// Whether `name` is that of a C header, or has the form of a C++ one, such as `string_view`.
pub(crate) fn is_standard_header(name: &[u8]) -> bool {
    match name.strip_suffix(b".h") {
        Some(stem) => C_HEADERS.split(' ').any(|known| known.as_bytes() == stem),
        None => name.iter().all(|&byte| byte.is_ascii_lowercase() || byte == b'_'),
    }
}
