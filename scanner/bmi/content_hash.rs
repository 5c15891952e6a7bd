//! Hashes that tell one build of a BMI from another. Snapshots store them, so they must never change.

use memchr::memmem;

use crate::settings::Format;
use crate::unit::Unit;
use crate::util::digest::{Algorithm, Digest};
use crate::util::files;

/// The hashes of one BMI.
#[derive(Clone, Copy)]
pub(crate) struct ContentHash {
    /// Covers all that an importer sees.
    pub(crate) hash: Digest,
    /// For a `.gcm`, also covers the time of the build, and so shows a rebuild with the same result.
    pub(crate) build: Option<Digest>,
}

impl ContentHash {
    /// Returns nothing for a unit that is no BMI, or whose file can't be read.
    pub(crate) fn of(unit: &Unit) -> Option<Self> {
        let (hash, build) = match unit.format {
            Format::Ifc => (unit.identity?, None),
            Format::Pcm => (Digest::of(Algorithm::Sha256, &files::read(&unit.path).ok()?), None),
            Format::Gcm => {
                let mut content = files::read(&unit.path).ok()?;
                let build = Digest::of(Algorithm::Xxh3, &content);
                blank_timestamps(&mut content);
                (Digest::of(Algorithm::Sha256, &content), Some(build))
            }
            Format::Source | Format::P1689 => return None,
        };
        Some(Self { hash, build })
    }
}

/// GCC writes the time of day into the README of a `.gcm`, which no importer sees.
fn blank_timestamps(gcm: &mut [u8]) {
    for key in ["\0buildtime: ", "\0localtime: "] {
        let start = memmem::rfind(gcm, key.as_bytes()).map_or(gcm.len(), |start| start + 1);
        gcm[start..].iter_mut().take_while(|byte| **byte != 0).for_each(|byte| *byte = b' ');
    }
}
