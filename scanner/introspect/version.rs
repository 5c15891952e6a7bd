//! Version numbers and ranges (C++ Ecosystem draft, 6.8).

use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// A version number. `1` and `1.0` are both `1.0.0`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version([u64; 3]);

impl FromStr for Version {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid =
            || Error::new(format!("`{text}` is not a version: expected one to three numbers joined by dots"));
        let mut numbers = [0; 3];
        for (index, part) in text.split('.').enumerate() {
            let is_plain =
                part.bytes().all(|byte| byte.is_ascii_digit()) && (part == "0" || !part.starts_with('0'));
            let number = part.parse().ok().filter(|_| is_plain);
            *numbers.get_mut(index).ok_or_else(invalid)? = number.ok_or_else(invalid)?;
        }
        Ok(Self(numbers))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.0;
        write!(f, "{major}.{minor}.{patch}")
    }
}

/// A range of versions that is not empty, such as `[1.0.0,2.0.0)`. A bare version is the range of
/// itself alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct VersionRange {
    /// The bound, and whether it is left out. In this form the tighter of two is the greater.
    low: (Version, bool),
    /// The bound, and whether it is taken in. In this form the tighter of two is the lesser.
    high: (Version, bool),
}

impl VersionRange {
    fn new(low: (Version, bool), high: (Version, bool)) -> Option<Self> {
        (low < high && (low.0 < high.0 || !low.1)).then_some(Self { low, high })
    }

    /// Whether `version` lies in the range.
    pub fn contains(&self, version: Version) -> bool {
        self.low <= (version, false) && (version, true) <= self.high
    }

    /// The versions that lie in both ranges, if there are any.
    ///
    /// The draft (6.8.2) takes the lesser of the lower bounds. That is a slip, since the result
    /// would hold versions that only one range does. This takes the greater.
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }
}

impl FromStr for VersionRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid = |why: &str| Error::new(format!("`{text}` is not a version range: {why}"));
        let Some(rest) = text.strip_prefix(['[', '(']) else {
            let version = text.parse()?;
            return Ok(Self { low: (version, false), high: (version, true) });
        };
        let inner = rest.strip_suffix([']', ')']).ok_or_else(|| invalid("it must end in `]` or `)`"))?;
        let (low, high) = inner.split_once(',').unwrap_or((inner, inner));
        let range = Self::new((low.parse()?, text.starts_with('(')), (high.parse()?, text.ends_with(']')));
        range.ok_or_else(|| invalid("it holds no version"))
    }
}

impl fmt::Display for VersionRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = (if self.low.1 { '(' } else { '[' }, if self.high.1 { ']' } else { ')' });
        if self.low.0 == self.high.0 {
            write!(f, "{open}{}{close}", self.low.0)
        } else {
            write!(f, "{open}{},{}{close}", self.low.0, self.high.0)
        }
    }
}
