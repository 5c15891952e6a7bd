//! Reads the operands of a record in order.

use crate::util::files;

pub(super) struct Operands<'r>(pub(super) &'r [u64]);

impl Operands<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn take(&mut self, count: u64) -> Option<&[u64]> {
        let (taken, rest) = self.0.split_at_checked(count.try_into().ok()?)?;
        self.0 = rest;
        Some(taken)
    }

    pub(super) fn number(&mut self) -> Option<u64> {
        self.take(1).map(|taken| taken[0])
    }

    /// A string is its length, and then one byte in each operand.
    pub(super) fn string(&mut self) -> Option<String> {
        let length = self.number()?;
        let bytes: Option<Vec<u8>> = self.take(length)?.iter().map(|&unit| u8::try_from(unit).ok()).collect();
        bytes.map(files::into_string)
    }
}
