//! `llvm::hash_value` of a string as it was up to LLVM 18: a variant of CityHash with a fixed seed.
//! Clang 16 to 18 store it for each input file of a `.pcm`. No crate implements this variant.

use std::num::Wrapping;

use super::{u32_at, u64_at};

type Word = Wrapping<u64>;

const SEED: Word = Wrapping(0xff51_afd7_ed55_8ccd);
const K0: Word = Wrapping(0xc3a5_c85c_97cb_3127);
const K1: Word = Wrapping(0xb492_b66f_be98_f273);
const K2: Word = Wrapping(0x9ae1_6a3b_2f90_404f);
const K3: Word = Wrapping(0xc949_d7c7_509e_6557);
const BLOCK: usize = 64;

pub(super) fn hash(bytes: &[u8]) -> u64 {
    if bytes.len() <= BLOCK { hash_short(bytes).0 } else { hash_long(bytes).0 }
}

fn word(bytes: &[u8], offset: usize) -> Word {
    Wrapping(u64_at(bytes, offset))
}

fn rotate(value: Word, bits: u32) -> Word {
    Wrapping(value.0.rotate_right(bits))
}

fn shift_mix(value: Word) -> Word {
    value ^ (value >> 47)
}

fn combine(low: Word, high: Word) -> Word {
    const MULTIPLIER: Word = Wrapping(0x9ddf_ea08_eb38_2d69);
    shift_mix((high ^ shift_mix((low ^ high) * MULTIPLIER)) * MULTIPLIER) * MULTIPLIER
}

fn hash_short(bytes: &[u8]) -> Word {
    let count = bytes.len();
    let length = Wrapping(count as u64);
    let byte = |offset: usize| Wrapping(u64::from(bytes[offset]));
    let half = |offset: usize| Wrapping(u64::from(u32_at(bytes, offset)));
    let at = |offset: usize| word(bytes, offset);
    let from_end = |offset: usize| word(bytes, count - offset);

    match count {
        0 => K2 ^ SEED,
        1..=3 => {
            let head = byte(0) + (byte(count / 2) << 8);
            let tail = length + (byte(count - 1) << 2);
            shift_mix((head * K2) ^ (tail * K3) ^ SEED) * K2
        }
        4..=8 => combine(length + (half(0) << 3), SEED ^ half(count - 4)),
        9..=16 => combine(SEED ^ at(0), rotate(from_end(8) + length, count as u32)) ^ from_end(8),
        17..=32 => {
            let first = at(0) * K1;
            let last = from_end(8) * K2;
            let low = rotate(first - at(8), 43) + rotate(last ^ SEED, 30) + from_end(16) * K0;
            combine(low, first + rotate(at(8) ^ K3, 20) - last + length + SEED)
        }
        _ => {
            let lane = |start: Word, second: Word, third: Word, last: Word| {
                let sum = start + second + third;
                let rotated = rotate(start + last, 52) + rotate(start, 37) + rotate(start + second, 7);
                (sum + last, rotated + rotate(sum, 31))
            };
            let front = lane(at(0) + (length + from_end(16)) * K0, at(8), at(16), at(24));
            let back = lane(at(16) + from_end(32), from_end(24), from_end(16), from_end(8));
            let mixed = shift_mix((front.0 + back.1) * K2 + (back.0 + front.1) * K0);
            shift_mix((SEED ^ (mixed * K0)) + front.1) * K2
        }
    }
}

fn hash_long(bytes: &[u8]) -> Word {
    let sixth = combine(SEED * K1, shift_mix(SEED));
    let start =
        [Wrapping(0), SEED, combine(SEED, K1), rotate(SEED ^ K1, 49), SEED * K1, shift_mix(SEED), sixth];

    // What is left after the whole blocks is taken as a last block that overlaps the one before.
    let last = (!bytes.len().is_multiple_of(BLOCK)).then(|| &bytes[bytes.len() - BLOCK..]);
    let state = bytes.chunks_exact(BLOCK).chain(last).fold(start, mix_block);

    let length = Wrapping(bytes.len() as u64);
    let low = combine(state[3], state[5]) + shift_mix(state[1]) * K1 + state[2];
    combine(low, combine(state[4], state[6]) + shift_mix(length) * K1 + state[0])
}

fn mix_block(state: [Word; 7], block: &[u8]) -> [Word; 7] {
    let at = |offset: usize| word(block, offset);
    let mix_half = |offset: usize, first: Word, second: Word| {
        let start = first + at(offset);
        let sum = start + at(offset + 8) + at(offset + 16);
        let last = at(offset + 24);
        (sum + last, rotate(second + start + last, 21) + rotate(sum, 44) + start)
    };

    let zeroth = (rotate(state[0] + state[1] + state[3] + at(8), 37) * K1) ^ state[6];
    let first = rotate(state[1] + state[4] + at(48), 42) * K1 + state[3] + at(40);
    let second = rotate(state[2] + state[5], 33) * K1;
    let front = mix_half(0, state[4] * K1, zeroth + state[5]);
    let back = mix_half(32, second + state[6], first + at(16));
    [second, first, zeroth, front.0, front.1, back.0, back.1]
}
