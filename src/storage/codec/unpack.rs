//! Widens packed integers four at a time, on processors that have AVX2.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

/// The widest element of which two fit in one 8-byte load.
pub(super) const MAX_WIDTH: usize = 4;

/// For each width, the shuffle that spreads two elements over two words. A negative index gives zero.
static SHUFFLES: [[i8; 16]; MAX_WIDTH + 1] = {
    let mut shuffles = [[-1; 16]; MAX_WIDTH + 1];
    let mut width = 0;
    while width <= MAX_WIDTH {
        let mut byte = 0;
        while byte < width {
            shuffles[width][byte] = byte as i8;
            shuffles[width][8 + byte] = (width + byte) as i8;
            byte += 1;
        }
        width += 1;
    }
    shuffles
};

/// Fills `out` with `base` plus each element of an array of `len`. Places past the array's end get
/// meaningless numbers.
///
/// # Safety
///
/// The processor must have AVX2, and `len * width + 8` bytes from `start` must be readable.
#[target_feature(enable = "avx2")]
pub(super) unsafe fn unpack(
    start: *const u8,
    len: usize,
    width: usize,
    base: u64,
    out: &mut [[u64; 4]],
) {
    // SAFETY: a shuffle has exactly the 16 bytes that are loaded.
    let shuffle = unsafe { _mm_loadu_si128(SHUFFLES[width].as_ptr().cast()) };
    let shuffle = _mm256_broadcastsi128_si256(shuffle);
    let base = _mm256_set1_epi64x(base.cast_signed());
    let end = len * width;
    let pair = |offset: usize| {
        // SAFETY: the offset is at most `len * width`, and 8 bytes from there are readable.
        unsafe { start.add(offset.min(end)).cast::<i64>().read_unaligned() }
    };
    let mut offset = 0;
    for group in out {
        let pairs = _mm256_set_epi64x(0, pair(offset + 2 * width), 0, pair(offset));
        let values = _mm256_add_epi64(_mm256_shuffle_epi8(pairs, shuffle), base);
        // SAFETY: the group has exactly the 32 bytes that are stored.
        unsafe { _mm256_storeu_si256(group.as_mut_ptr().cast(), values) };
        offset += 4 * width;
    }
}
