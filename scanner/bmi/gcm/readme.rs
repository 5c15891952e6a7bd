//! The README section of a `.gcm`: a title, and then lines of `key: value`, each ended by a zero byte.

use crate::util::paths;

#[derive(Clone, Copy)]
pub(super) struct Readme<'a>(&'a str);

impl<'a> Readme<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self(text)
    }

    fn all(self, key: &'static str) -> impl Iterator<Item = &'a str> {
        self.0.split('\0').filter_map(move |line| line.strip_prefix(key)?.strip_prefix(": "))
    }

    pub(super) fn first(self, key: &'static str) -> Option<&'a str> {
        self.all(key).next()
    }

    /// The module's name or the header's path. There is none if GCC did not write this section.
    pub(super) fn module(self) -> Option<&'a str> {
        self.first("module").filter(|_| self.0.starts_with("GNU C++ "))
    }

    /// Whether the unit is anything but an internal partition, whose title changed after GCC 12.
    pub(super) fn is_interface(self) -> bool {
        let internal_titles = ["GNU C++ module implementation", "GNU C++ internal partition"];
        !internal_titles.iter().any(|title| self.0.starts_with(title))
    }

    /// The 14 of `compiler: 14.2.0`. The line `version` won't do: in a development build it is a date.
    pub(super) fn major_version(self) -> Option<u32> {
        self.first("compiler")?.split('.').next()?.parse().ok()
    }

    /// The `NAME BMI` of each direct import, and whether it is exported.
    pub(super) fn imports(self) -> impl Iterator<Item = (&'a str, bool)> {
        let plain = self.all("import").map(|line| (line, false));
        plain.chain(self.all("export").map(|line| (line, true)))
    }

    /// Makes a path absolute that is relative to where the compiler ran.
    pub(super) fn rooted(self, path: &str) -> String {
        paths::join_recorded(self.first("cwd").unwrap_or_default(), path)
    }
}
