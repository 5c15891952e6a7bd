//! The parts of a header's name, which are worked out once for a whole search path.

use xxhash_rust::xxh3::xxh3_64;

/// A hash of one part of a path, for ruling it out by a listing. It ignores letter case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NameHash(pub(super) [u8; 8]);

impl NameHash {
    /// Returns nothing for a name that some file system could match in other ways than by letter case:
    /// through Unicode normalization, as a short name with `~`, or without its final dot.
    pub(super) fn of(part: &[u8]) -> Option<Self> {
        let mut buffer = [0; 128];
        let folded = buffer.get_mut(..part.len())?;
        let mut is_plain = *part.last()? != b'.';
        for (folded, byte) in folded.iter_mut().zip(part) {
            is_plain &= byte.is_ascii_graphic() & !matches!(byte, b'\\' | b'~' | b':');
            *folded = byte.to_ascii_lowercase();
        }
        is_plain.then(|| Self(xxh3_64(folded).to_le_bytes()))
    }
}

/// What a lookup needs to know of a name such as `sys/types.h`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NameParts {
    /// The hash of `sys`.
    pub(super) first_part: Option<NameHash>,
    /// The hash of `types.h`.
    pub(super) last_part: Option<NameHash>,
    pub(super) last_part_length: usize,
    /// The name can be appended to a directory's path as it is, without normalizing.
    pub(super) is_plain: bool,
}

impl NameParts {
    pub(crate) fn of(name: &[u8]) -> Self {
        let parts = || name.split(|&byte| byte == b'/');
        let first = parts().next().unwrap_or(name);
        let last = parts().next_back().unwrap_or(name);

        let first_part = NameHash::of(first);
        Self {
            first_part,
            last_part: if last.len() == name.len() { first_part } else { NameHash::of(last) },
            last_part_length: last.len(),
            is_plain: cfg!(unix) && parts().all(|part| !matches!(part, b"" | b"." | b"..")),
        }
    }
}
