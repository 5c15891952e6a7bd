//! The parts of a header's name, which are worked out once for a whole search path.

use std::num::NonZeroU8;

use xxhash_rust::xxh3::xxh3_64;

/// A hash of one part of a path, for ruling it out by a listing. It ignores letter case.
#[derive(Debug, Clone, Copy)]
pub(super) struct NameHash(pub(super) u64);

impl NameHash {
    /// Returns nothing for a name that some file system could match in other ways than by letter case:
    /// through Unicode normalization, as a short name with `~`, or without its final dot.
    pub(super) fn of(part: &[u8]) -> Option<Self> {
        /// The lower-case form of each visible ASCII byte but `\`, `:` and `~`, and 0 for the others.
        const FOLDED: [u8; 256] = {
            let mut table = [0; 256];
            let mut byte = b'!';
            while byte < b'~' {
                table[byte as usize] =
                    if matches!(byte, b'\\' | b':') { 0 } else { byte.to_ascii_lowercase() };
                byte += 1;
            }
            table
        };

        // This is FNV-1a, which leaves the last bytes out of most bits unless it is mixed once more.
        let mut hash: u64 = 0xCBF2_9CE4_8422_2325;
        for &byte in part {
            let folded = NonZeroU8::new(FOLDED[usize::from(byte)])?;
            hash = (hash ^ u64::from(folded.get())).wrapping_mul(0x100_0000_01B3);
        }
        (*part.last()? != b'.').then(|| Self(xxh3_64(&hash.to_ne_bytes())))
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
