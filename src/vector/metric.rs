//! Distances, from SimSIMD's kernels for the processor at hand.

use simsimd::SpatialSimilarity;

use crate::error::Result;
use crate::schema::model::Metric;
use crate::storage::slabs::Space;

/// Under cosine, vectors this close differ only by scale and rounding.
const SAME_DIRECTION: f32 = 1e-6;

/// Stands in for a smaller square of a length, so that a zero vector can be inverted.
const LEAST_SQUARE: f64 = 1e-40;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    Euclidean,
    Cosine,
    Dot,
    /// The Euclidean distance after inversion in the unit sphere, which takes `x` to `x / |x|²`.
    Inverted,
}

impl Measure {
    /// How far a vector is from a query.
    pub fn of_queries(space: Space) -> Result<Self> {
        match Metric::numbered(space.metric.into()) {
            Some(Metric::Euclidean) => Ok(Self::Euclidean),
            Some(Metric::Cosine) => Ok(Self::Cosine),
            Some(Metric::Dot) => Ok(Self::Dot),
            None => Err(space.damaged("the metric is unknown")),
        }
    }

    /// What links are chosen by. By the dot product itself, all links would lead to long vectors,
    /// and short ones could not be reached. Inversion is a true distance, and draws together the
    /// vectors that most queries are after.
    pub fn of_links(space: Space) -> Result<Self> {
        Self::of_queries(space).map(|own| if own == Self::Dot { Self::Inverted } else { own })
    }

    /// A number that orders pairs as their distance does.
    #[inline]
    pub fn raw_distance(self, a: &[f32], b: &[f32]) -> f32 {
        let raw_distance = match self {
            Self::Euclidean => f32::l2sq(a, b),
            Self::Cosine => <f32 as SpatialSimilarity>::cos(a, b),
            Self::Dot => <f32 as SpatialSimilarity>::dot(a, b).map(|dot| 0.0 - dot),
            Self::Inverted => inverted(a, b),
        };
        raw_distance.map_or(f32::INFINITY, |raw_distance| raw_distance as f32)
    }

    /// The distance that a [`raw_distance`](Self::raw_distance) stands for.
    pub fn distance(self, raw_distance: f32) -> f32 {
        if self == Self::Euclidean { raw_distance.sqrt() } else { raw_distance }
    }

    /// Whether no query can tell two vectors apart, given the gap [of links](Self::of_links).
    pub fn are_duplicates(self, raw_distance: f32, a: &[f32], b: &[f32]) -> bool {
        match self {
            Self::Euclidean => raw_distance == 0.0,
            Self::Cosine => raw_distance <= SAME_DIRECTION,
            Self::Dot | Self::Inverted => a == b,
        }
    }
}

fn inverted(a: &[f32], b: &[f32]) -> Option<f64> {
    let square = |x| Some(<f32 as SpatialSimilarity>::dot(x, x)?.max(LEAST_SQUARE));
    Some((f32::l2sq(a, b)? / (square(a)? * square(b)?)).min(f32::MAX.into()))
}
