//! Distances, from SimSIMD's kernels for the processor at hand.

use simsimd::SpatialSimilarity;

use crate::error::Result;
use crate::schema::model::Metric;
use crate::storage::slabs::Space;

/// Under cosine, vectors this close differ only by scale and rounding.
const SAME_DIRECTION: f32 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Measure(Metric);

impl Measure {
    pub fn of(space: Space) -> Result<Self> {
        let metric = Metric::numbered(space.metric.into());
        metric.map(Self).ok_or_else(|| space.damaged("the metric is unknown"))
    }

    /// A number that orders pairs as their distance does.
    #[inline]
    pub fn gap(self, a: &[f32], b: &[f32]) -> f32 {
        let gap = match self.0 {
            Metric::Euclidean => f32::l2sq(a, b),
            Metric::Cosine => <f32 as SpatialSimilarity>::cos(a, b),
            Metric::Dot => <f32 as SpatialSimilarity>::dot(a, b).map(|dot| 0.0 - dot),
        };
        gap.map_or(f32::INFINITY, |gap| gap as f32)
    }

    /// The distance that a [`gap`](Self::gap) stands for.
    pub fn distance(self, gap: f32) -> f32 {
        if self.0 == Metric::Euclidean { gap.sqrt() } else { gap }
    }

    /// Whether no query can tell two vectors apart, given the gap between them.
    pub fn are_twins(self, gap: f32, a: &[f32], b: &[f32]) -> bool {
        match self.0 {
            Metric::Euclidean => gap == 0.0,
            Metric::Cosine => gap <= SAME_DIRECTION,
            Metric::Dot => a == b,
        }
    }

    /// Whether a vector's twin can only be its nearest neighbour.
    pub fn twins_are_nearest(self) -> bool {
        self.0 != Metric::Dot
    }
}
