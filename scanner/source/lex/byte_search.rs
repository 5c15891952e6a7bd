//! Searches for bytes, sixteen at a time.
//!
//! The `memchr` crate is no quicker on spans as short as a line. It also asks the processor for its features,
//! which in a virtual machine takes 2% of a one-file scan.

use wide::u8x16;

/// The position of the first byte of `text` that is one of the `wanted` ones.
#[inline]
pub(super) fn find_any<const N: usize>(wanted: [u8; N], text: &[u8]) -> Option<usize> {
    let (chunks, rest) = text.as_chunks::<16>();
    for (index, &chunk) in chunks.iter().enumerate() {
        let is = |byte: u8| u8x16::from_array(chunk).simd_eq(u8x16::splat(byte));
        let mask = wanted.into_iter().fold(u8x16::ZERO, |found, byte| found | is(byte)).to_bitmask();
        if mask != 0 {
            return Some(16 * index + mask.trailing_zeros() as usize);
        }
    }
    rest.iter().position(|byte| wanted.contains(byte)).map(|offset| 16 * chunks.len() + offset)
}

/// The positions of all the `wanted` bytes, in order.
#[inline]
pub(super) fn find_all<const N: usize>(wanted: [u8; N], text: &[u8]) -> impl Iterator<Item = usize> {
    let next = move |from: usize| Some(from + find_any(wanted, &text[from..])?);
    std::iter::successors(next(0), move |&last| next(last + 1))
}

/// How often `wanted` occurs in `text`.
#[inline]
pub(super) fn count(wanted: u8, text: &[u8]) -> usize {
    // The compiler adds with vector instructions if the sum fits in a byte. So a chunk has fewer than 256 bytes,
    // and is a whole number of vectors.
    let in_chunk = |chunk: &[u8]| chunk.iter().fold(0u8, |sum, &byte| sum + u8::from(byte == wanted));
    text.chunks(224).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::util::seeded(300))]

        #[test]
        fn each_search_agrees_with_a_plain_loop(text in "a{0,300}[a-z]{0,300}") {
            let text = text.as_bytes();
            let positions: Vec<usize> = (0..text.len()).filter(|&at| b"xy".contains(&text[at])).collect();
            prop_assert_eq!(Vec::from_iter(super::find_all(*b"xy", text)), positions);
            prop_assert_eq!(super::count(b'a', text), text.iter().filter(|&&byte| byte == b'a').count());
        }
    }
}
