//! Tests a field of many records at once, with vector instructions where the processor has them.
#![allow(unsafe_code)]

type Word = [u8; 8];

/// A test of a little-endian word. The word passes if `(word ^ flip) & mask` is at most `span`
/// above `low`, where the difference wraps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WordRange {
    pub flip: u64,
    pub mask: u64,
    pub low: u64,
    pub span: u64,
}

impl WordRange {
    /// No word passes this.
    pub const EMPTY: Self = Self { flip: 0, mask: 0, low: 1, span: 0 };

    /// Only `word` passes this.
    #[inline]
    pub fn only(word: Word) -> Self {
        Self { flip: 0, mask: u64::MAX, low: u64::from_le_bytes(word), span: 0 }
    }

    /// The test that the other words pass. Some word must fail this test.
    pub fn complement(self) -> Self {
        let low = self.low.wrapping_add(self.span).wrapping_add(1);
        Self { low, span: u64::MAX - 1 - self.span, ..self }
    }

    #[inline(always)]
    pub fn contains(&self, word: Word) -> bool {
        ((u64::from_le_bytes(word) ^ self.flip) & self.mask).wrapping_sub(self.low) <= self.span
    }

    /// Tests every `stride`th word from the first, and returns a bit for each, lowest first. There
    /// must be at most 64 such words, and `stride` must not be zero.
    #[inline]
    pub fn select(&self, words: &[Word], stride: usize) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has the instructions that the function is compiled with.
            return unsafe { self.select_with_avx2(words, stride) };
        }
        self.select_portably(words, stride)
    }

    #[inline]
    fn select_portably(&self, mut words: &[Word], stride: usize) -> u64 {
        let mut selected = 0;
        let mut bit = 0;
        while let Some(word) = words.first() {
            selected |= u64::from(self.contains(*word)) << bit;
            words = words.get(stride..).unwrap_or_default();
            bit += 1;
        }
        selected
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn select_with_avx2(&self, mut words: &[Word], stride: usize) -> u64 {
        use std::arch::x86_64::*;

        // AVX2 compares only signed words. Flipping the top bit of both sides gives unsigned order.
        const TOP: u64 = 1 << 63;
        let [flip, mask, low, span] = [self.flip, self.mask, self.low ^ TOP, self.span ^ TOP];
        let flip = _mm256_set1_epi64x(flip.cast_signed());
        let mask = _mm256_set1_epi64x(mask.cast_signed());
        let low = _mm256_set1_epi64x(low.cast_signed());
        let span = _mm256_set1_epi64x(span.cast_signed());

        let mut selected = 0;
        let mut bit = 0;
        while let Some(group) = words.get(..=3 * stride) {
            // Four loads are faster than a gather instruction on most processors.
            let lane = |index: usize| i64::from_le_bytes(group[index * stride]);
            let lanes = _mm256_set_epi64x(lane(3), lane(2), lane(1), lane(0));
            let values = _mm256_and_si256(_mm256_xor_si256(lanes, flip), mask);
            let fails = _mm256_cmpgt_epi64(_mm256_sub_epi64(values, low), span);
            selected |= (_mm256_movemask_pd(_mm256_castsi256_pd(fails)) as u64 ^ 0b1111) << bit;
            words = words.get(4 * stride..).unwrap_or_default();
            bit += 4;
        }
        selected | self.select_portably(words, stride).unbounded_shl(bit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_path_and_the_portable_path_select_the_words_in_the_range() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges = [0, 1, 2, (1 << 63) - 1, 1 << 63, u64::MAX - 1, u64::MAX];
        let number = |rng: &mut fastrand::Rng| match rng.bool() {
            true => edges[rng.usize(..edges.len())],
            false => rng.u64(..) >> rng.u32(..64),
        };
        for _ in 0..5000 {
            let [flip, mask, low, span] = [(); 4].map(|()| number(&mut rng));
            let range = WordRange { flip, mask, low, span };
            let stride = rng.usize(1..6);
            let words: Vec<_> =
                (0..rng.usize(..=64 * stride)).map(|_| number(&mut rng).to_le_bytes()).collect();

            let wanted = u128::from(low)..=u128::from(low) + u128::from(span);
            let mut expected = 0;
            for (bit, word) in words.iter().step_by(stride).enumerate() {
                let value = u128::from((u64::from_le_bytes(*word) ^ flip) & mask);
                let passes = wanted.contains(&value) || wanted.contains(&(value + (1 << 64)));
                expected |= u64::from(passes) << bit;
                assert!(span == u64::MAX || range.complement().contains(*word) != passes);
            }
            assert_eq!(range.select(&words, stride), expected, "{range:?}");
            assert_eq!(range.select_portably(&words, stride), expected, "{range:?}");
        }
    }
}
