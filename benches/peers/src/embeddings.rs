//! Seeded vectors that resemble embeddings, and their true nearest neighbours.

use fastrand::Rng;

/// How many neighbours each query asks for.
pub const COUNT: usize = 10;
/// The vectors lie near a subspace of this many dimensions, in overlapping clusters.
const LATENT: usize = 24;
const CLUSTERS: usize = 64;
/// The spread of the noise outside that subspace, as a share of the spread within it.
const NOISE: f32 = 0.1;

pub struct Embeddings {
    pub dimensions: usize,
    /// All have length one, so the Euclidean distance and the cosine agree on their order.
    pub vectors: Vec<Vec<f32>>,
    /// From the same distribution.
    pub queries: Vec<Vec<f32>>,
}

impl Embeddings {
    pub fn new(dimensions: usize, vectors: usize, queries: usize) -> Self {
        let mut rng = Rng::with_seed(dimensions as u64);
        let mut normals = |count: usize| -> Vec<f32> {
            let radius = |rng: &mut Rng| (-2.0 * (1.0 - rng.f32()).ln()).sqrt();
            (0..count)
                .map(|_| radius(&mut rng) * (rng.f32() * std::f32::consts::TAU).cos())
                .collect()
        };
        let basis = normals(LATENT * dimensions);
        let centres = normals(CLUSTERS * LATENT);
        let draw = |centre: &[f32]| {
            let mut vector = normals(dimensions);
            vector.iter_mut().for_each(|x| *x *= NOISE * (LATENT as f32).sqrt());
            for ((axis, centre), offset) in
                basis.chunks(dimensions).zip(centre).zip(normals(LATENT))
            {
                vector
                    .iter_mut()
                    .zip(axis)
                    .for_each(|(x, along)| *x += along * (centre / 2.0 + offset));
            }
            let length = dot(&vector, &vector).sqrt();
            vector.into_iter().map(|x| x / length).collect()
        };
        let mut all: Vec<_> =
            centres.chunks(LATENT).cycle().take(vectors + queries).map(draw).collect();
        Self { dimensions, queries: all.split_off(vectors), vectors: all }
    }

    /// For each query, the positions of the nearest of the vectors that pass, by plain comparison.
    pub fn truth(&self, passes: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut best = vec![[(f32::MIN, 0); COUNT]; self.queries.len()];
        // A few queries at a time stay in the cache while the vectors stream past.
        for (queries, best) in self.queries.chunks(100).zip(best.chunks_mut(100)) {
            for (at, vector) in self.vectors.iter().enumerate().filter(|(at, _)| passes(*at)) {
                for (query, best) in queries.iter().zip(&mut *best) {
                    let likeness = dot(query, vector);
                    if likeness > best[0].0 {
                        best[0] = (likeness, at);
                        best.sort_by(|a, b| a.0.total_cmp(&b.0));
                    }
                }
            }
        }
        best.into_iter().map(|best| best.map(|(_, at)| at).into()).collect()
    }
}

/// Both have a multiple of 32 dimensions.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; 32];
    for (a, b) in a.as_chunks::<32>().0.iter().zip(b.as_chunks::<32>().0) {
        (0..32).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

/// The share of the true neighbours that were found.
pub fn recall(found: &[Vec<usize>], truth: &[Vec<usize>]) -> f64 {
    let right = found
        .iter()
        .zip(truth)
        .flat_map(|(found, truth)| found.iter().filter(|at| truth.contains(at)));
    right.count() as f64 / (truth.len() * COUNT) as f64
}
