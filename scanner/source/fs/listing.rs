//! The names in a directory, in a form that rules out any other name with a single load.

use std::io;
use std::path::Path;

use bytes::Bytes;

use super::name_parts::NameHash;

/// A Bloom filter with one 64-bit word for each entry. A name sets four bits of one word.
///
/// About one absent name in five thousand passes for present, which costs only a failed system call.
#[derive(Clone, Default)]
pub(super) struct Listing(pub(super) Bytes);

impl Listing {
    /// Returns nothing if the directory can't be listed. Its files may still be readable.
    pub(super) fn read(dir: &Path) -> Option<Self> {
        let entries = match dir.read_dir() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Some(Self::default()),
            entries => entries.ok()?,
        };

        let mut names = Vec::new();
        for entry in entries {
            names.extend(NameHash::of(entry.ok()?.file_name().as_encoded_bytes()));
        }
        Some(Self::of(&names))
    }

    fn of(names: &[NameHash]) -> Self {
        let mut words = vec![0u64; names.len()];
        for &name in names {
            words[word_index(name, names.len())] |= bits(name);
        }
        Self(words.iter().flat_map(|word| word.to_ne_bytes()).collect())
    }

    /// Whether the directory certainly has no entry of this name.
    pub(super) fn lacks(&self, name: NameHash) -> bool {
        let (words, _) = self.0.as_chunks();
        let word = words.get(word_index(name, words.len())).map_or(0, |&word| u64::from_ne_bytes(word));
        word & bits(name) != bits(name)
    }
}

/// Scales the upper half of the hash to a number below `count`.
fn word_index(name: NameHash, count: usize) -> usize {
    (((name.0 >> 32) * count as u64) >> 32) as usize
}

/// The bits that the lower half of the hash chooses.
fn bits(name: NameHash) -> u64 {
    (0..4).fold(0, |bits, index| bits | 1 << (name.0 >> (6 * index) & 63))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::{Listing, NameHash};

    fn hash(name: &str) -> NameHash {
        NameHash::of(name.as_bytes()).unwrap()
    }

    proptest! {
        #![proptest_config(crate::util::seeded(200))]

        #[test]
        fn no_entry_is_ruled_out_in_any_letter_case(names in prop::collection::vec("[a-zA-Z0-9_.+-]{0,40}[a-z]", 1..50)) {
            let listing = Listing::of(&names.iter().map(|name| hash(name)).collect::<Vec<_>>());
            for name in names {
                prop_assert!(!listing.lacks(hash(&name)) && !listing.lacks(hash(&name.to_uppercase())));
            }
        }
    }

    #[test]
    fn nearly_every_other_name_is_ruled_out() {
        let listing = Listing::of(&(0..300).map(|n| hash(&format!("header{n}.h"))).collect::<Vec<_>>());
        let passed = (300..50_300).filter(|n| !listing.lacks(hash(&format!("header{n}.h")))).count();
        assert!(passed < 25, "{passed}");
        assert!(Listing::default().lacks(hash("a.h")));
    }
}
