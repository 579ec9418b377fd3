//! BM25 scores, and upper bounds on them.
//!
//! A term's score is `idf * (K1 + 1) / (1 + cost)`, where the *cost* of a posting is
//! `K1 * (1 - B + B * length / average) / frequency`. Each block of postings stores its least cost
//! under its segment's own average length, and that gives a bound under any other average.

const K1: f32 = 1.2;
const B: f32 = 0.75;

/// A score in units of 2⁻³². Sums of integers do not depend on the order of the terms, so neither
/// pruning nor the division into segments can change a score.
pub(super) type Score = i64;
const SCORE_OF_ONE: f64 = (1u64 << 32) as f64;
/// Covers the rounding errors in a stored cost and in a score.
const BOUND_MARGIN: f32 = 1.0001;

pub(super) fn to_float(score: Score) -> f64 {
    score as f64 / SCORE_OF_ONE
}

/// The average length of some documents, or one if there are none.
pub(super) fn average(total_length: u64, documents: u64) -> f32 {
    (total_length.max(1) as f64 / documents.max(1) as f64) as f32
}

/// The effect of a document's length.
#[derive(Clone, Copy)]
pub(super) struct LengthNorm {
    fixed: f32,
    per_length: f32,
}

impl LengthNorm {
    /// The norm under which a segment stores its costs.
    pub fn of_segment(average: f32) -> Self {
        Self::new(average, 1.0)
    }

    /// `unit` is the weight that one count of a stored frequency stands for.
    pub fn new(average: f32, unit: f32) -> Self {
        Self { fixed: K1 * (1.0 - B) / unit, per_length: K1 * B / average / unit }
    }

    #[inline]
    fn of(self, length: u32) -> f32 {
        self.fixed + self.per_length * length as f32
    }

    #[inline]
    pub fn cost(self, frequency: u32, length: u32) -> f32 {
        self.of(length) / frequency as f32
    }

    /// A factor that takes any cost under `stored` to at most the cost under this norm.
    pub fn least_ratio_to(self, stored: Self) -> f32 {
        (self.fixed / stored.fixed).min(self.per_length / stored.per_length)
    }
}

/// Scores the postings of one term.
#[derive(Clone, Copy)]
pub(super) struct TermScorer {
    norm: LengthNorm,
    weight: f32,
    /// How many times the term counts, because the search repeats it.
    repeats: Score,
}

impl TermScorer {
    /// For a term that `holders` of the index's `documents` have.
    pub fn new(norm: LengthNorm, documents: u64, holders: u64) -> Self {
        let idf = ((documents as f64 + 1.0) / (holders.min(documents) as f64 + 0.5)).ln();
        Self { norm, weight: (idf * f64::from(K1 + 1.0) * SCORE_OF_ONE) as f32, repeats: 1 }
    }

    pub fn repeated(self, repeats: u32) -> Self {
        Self { repeats: repeats.into(), ..self }
    }

    /// It is above zero, unless the term counts no times.
    #[inline]
    pub fn score(&self, frequency: u32, length: u32) -> Score {
        let frequency = frequency as f32;
        let score = self.weight * frequency / (frequency + self.norm.of(length));
        (score as Score + 1) * self.repeats
    }

    /// At least the score of any posting whose cost is at least `cost`.
    #[inline]
    pub fn bound(&self, cost: f32) -> Score {
        ((self.weight * BOUND_MARGIN / (1.0 + cost.max(0.0))) as Score + 2) * self.repeats
    }
}
