//! Hashes of file contents, as compilers store them.

use std::fmt;

use memchr::memchr_iter;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::Digest as _;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Algorithm {
    Md5,
    Sha1,
    Sha256,
    /// The hash of an input file from Clang 19 on.
    Xxh3,
    /// The hash of an input file up to Clang 18.
    LlvmHash,
    /// A compiler's own checksum of a BMI. It can be compared, but not computed here.
    Opaque,
}

impl Algorithm {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Md5 => "md5",
            Self::Sha1 => "sha1",
            Self::Sha256 => "sha256",
            Self::Xxh3 => "xxh3",
            Self::LlvmHash => "llvm-hash",
            Self::Opaque => "checksum",
        }
    }
}

/// A hash of up to 32 bytes, with the algorithm that made it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Digest {
    pub(crate) algorithm: Algorithm,
    length: u8,
    bytes: [u8; 32],
}

impl Digest {
    pub(crate) fn new(algorithm: Algorithm, value: &[u8]) -> Self {
        let length = value.len().min(32);
        let mut bytes = [0; 32];
        bytes[..length].copy_from_slice(&value[..length]);
        Self { algorithm, length: length as u8, bytes }
    }

    pub(crate) fn of(algorithm: Algorithm, content: &[u8]) -> Self {
        match algorithm {
            Algorithm::Md5 => Self::new(algorithm, &md5::Md5::digest(content)),
            Algorithm::Sha1 => Self::new(algorithm, &sha1::Sha1::digest(content)),
            Algorithm::Sha256 => Self::new(algorithm, &sha2::Sha256::digest(content)),
            Algorithm::Xxh3 => Self::new(algorithm, &xxhash_rust::xxh3::xxh3_64(content).to_le_bytes()),
            Algorithm::LlvmHash => Self::new(algorithm, &super::llvm_hash::hash(content).to_le_bytes()),
            Algorithm::Opaque => Self::new(algorithm, &[]),
        }
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.algorithm.name())?;
        let bytes = &self.bytes[..usize::from(self.length)];
        bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let parse = || {
            let (name, digits) = text.split_once(':')?;
            let (algorithm, length) = [(Algorithm::Sha256, 32), (Algorithm::Xxh3, 8)]
                .into_iter()
                .find(|(known, _)| known.name() == name)?;
            let byte = |index: usize| u8::from_str_radix(digits.get(2 * index..2 * index + 2)?, 16).ok();
            let bytes: Vec<u8> = (0..length).map(byte).collect::<Option<_>>()?;
            (digits.len() == 2 * length).then(|| Self::new(algorithm, &bytes))
        };
        parse().ok_or_else(|| serde::de::Error::custom(format!("`{text}` is not a hash")))
    }
}

/// `text` with every line end, LF or CRLF, replaced by `end`. Git does this at checkout.
pub(crate) fn with_line_ends(text: &[u8], end: &[u8]) -> Vec<u8> {
    let mut result = Vec::with_capacity(text.len() + text.len() / 16);
    let mut start = 0;
    for newline in memchr_iter(b'\n', text) {
        let line = &text[start..newline];
        result.extend_from_slice(line.strip_suffix(b"\r").unwrap_or(line));
        result.extend_from_slice(end);
        start = newline + 1;
    }
    result.extend_from_slice(&text[start..]);
    result
}
