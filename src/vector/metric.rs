//! Distances, from SimSIMD's kernels for the processor at hand.

use simsimd::SpatialSimilarity;

use crate::error::Result;
use crate::schema::model::Metric;
use crate::storage::slabs::Space;

/// Under cosine, vectors this close differ only by scale and rounding.
const SAME_DIRECTION: f32 = 1e-6;

/// The floor on a squared length in an inverted distance, so that a zero vector causes no division
/// by zero.
const LEAST_SQUARE: f64 = 1e-40;

/// A way to compare two vectors: a field's metric, or the substitute by which links are chosen
/// under `dot`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    Euclidean,
    Cosine,
    Dot,
    /// The Euclidean distance after inversion in the unit sphere, which takes `x` to `x / |x|²`.
    Inverted,
}

impl Measure {
    /// The measure between a query and a stored vector: the field's own metric.
    pub fn of_queries(space: Space) -> Result<Self> {
        match Metric::numbered(space.metric.into()) {
            Some(Metric::Euclidean) => Ok(Self::Euclidean),
            Some(Metric::Cosine) => Ok(Self::Cosine),
            Some(Metric::Dot) => Ok(Self::Dot),
            None => Err(space.damaged("the metric is unknown")),
        }
    }

    /// The measure by which links are chosen. It is the field's metric, except under `dot`.
    ///
    /// Links chosen by the dot product would all lead to long vectors, and short vectors could not
    /// be reached. The inverted distance is a true metric, and it draws together the long vectors,
    /// which most queries are after.
    pub fn of_links(space: Space) -> Result<Self> {
        Self::of_queries(space).map(|own| if own == Self::Dot { Self::Inverted } else { own })
    }

    /// A number that orders pairs as their distance does, but may be cheaper: the Euclidean
    /// distance is left squared.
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

    /// Converts a [`raw_distance`](Self::raw_distance) to the distance that users see.
    pub fn distance(self, raw_distance: f32) -> f32 {
        if self == Self::Euclidean { raw_distance.sqrt() } else { raw_distance }
    }

    /// Whether no query can tell two vectors apart. `self` and `raw_distance` must be those of the
    /// [measure of links](Self::of_links).
    pub fn are_duplicates(self, raw_distance: f32, a: &[f32], b: &[f32]) -> bool {
        match self {
            Self::Euclidean => raw_distance == 0.0,
            Self::Cosine => raw_distance <= SAME_DIRECTION,
            Self::Dot | Self::Inverted => a == b,
        }
    }
}

/// The squared distance between two vectors after inversion: `|a - b|² / (|a|² |b|²)`.
fn inverted(a: &[f32], b: &[f32]) -> Option<f64> {
    let square = |x| Some(<f32 as SpatialSimilarity>::dot(x, x)?.max(LEAST_SQUARE));
    Some((f32::l2sq(a, b)? / (square(a)? * square(b)?)).min(f32::MAX.into()))
}
