//! The encodings of numbers and strings in the tables of a `.gcm`.
//!
//! GCC documents none of this, so every method returns `None` at the first byte that is out of place.

/// A position in one table.
pub(super) struct Bytes<'a> {
    section: &'a [u8],
    position: usize,
    /// Strings start at a multiple of this.
    alignment: usize,
}

impl<'a> Bytes<'a> {
    /// Runs `parse` on what follows a section's checksum.
    ///
    /// GCC aligns strings to two pointers of the machine that it runs on, and doesn't record how
    /// large those are. So `parse` is tried for a 64-bit compiler, and then for a 32-bit one.
    pub(super) fn parse<T>(section: &'a [u8], parse: impl Fn(&mut Self) -> Option<T>) -> Option<T> {
        [16, 8].into_iter().find_map(|alignment| parse(&mut Self { section, position: 4, alignment }))
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.position == self.section.len()
    }

    pub(super) fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let taken = self.section.get(self.position..)?.get(..count)?;
        self.position += count;
        Some(taken)
    }

    pub(super) fn checksum(&mut self) -> Option<[u8; 4]> {
        self.take(4)?.first_chunk().copied()
    }

    /// A number is one byte below 128. Otherwise that byte holds a count of further bytes, and the
    /// number's top four bits.
    pub(super) fn number(&mut self) -> Option<u64> {
        match self.take(1)?[0] {
            small @ ..0x80 => Some(small.into()),
            first => {
                let rest = self.take(usize::from(first >> 4 & 7) + 1)?;
                Some(rest.iter().fold(u64::from(first & 15), |value, &byte| value << 8 | u64::from(byte)))
            }
        }
    }

    pub(super) fn numbers<const N: usize>(&mut self) -> Option<[u64; N]> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Some(numbers)
    }

    /// A count, and then that many items.
    pub(super) fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| item(self)).collect()
    }

    /// A length, padding, the text, and a zero byte.
    pub(super) fn string(&mut self) -> Option<String> {
        let length = usize::try_from(self.number()?).ok()?;
        if length == 0 {
            return Some(String::new());
        }

        self.position = self.position.next_multiple_of(self.alignment);
        let text = self.take(length.checked_add(1)?)?.strip_suffix(b"\0")?;
        (!text.contains(&0)).then(|| String::from_utf8_lossy(text).into_owned())
    }
}
