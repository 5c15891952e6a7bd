//! Globs that users write, within a limit on their size.

use std::path::Path;

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

/// A glob becomes an automaton that takes far more memory than its text.
const MAX_BYTES: usize = 4096;

/// How a glob is read.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Style {
    /// It matches paths, in either letter case on Windows.
    Path,
    /// It matches the names of modules or headers.
    Name,
    /// It matches C++ names, so a backslash escapes on every system.
    Declaration,
    /// As Make reads one: a wildcard matches no slash.
    Make,
}

/// Any number of globs, of which one must match.
#[derive(Debug, Clone)]
pub(crate) struct Glob(GlobSet);

impl Glob {
    pub(crate) fn new(pattern: &str, style: Style) -> Result<Self, String> {
        Self::any_of([pattern], style)
    }

    /// The error names the glob that is at fault.
    pub(crate) fn any_of<'a>(
        patterns: impl IntoIterator<Item = &'a str>,
        style: Style,
    ) -> Result<Self, String> {
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            if pattern.len() > MAX_BYTES {
                let start: String = pattern.chars().take(20).collect();
                return Err(format!("the glob `{start}…` is longer than the limit of 4,096 bytes"));
            }
            let mut glob = GlobBuilder::new(pattern);
            match style {
                Style::Path => glob.case_insensitive(cfg!(windows)),
                Style::Name => &mut glob,
                Style::Declaration => glob.backslash_escape(true),
                Style::Make => glob.literal_separator(true),
            };
            set.add(glob.build().map_err(|error| format!("`{pattern}` is no valid glob: {}", error.kind()))?);
        }
        set.build()
            .map(Self)
            .map_err(|_| "the globs go past the limit on their nesting or their total size".to_owned())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_match(&self, text: impl AsRef<Path>) -> bool {
        self.0.is_match(text)
    }
}
