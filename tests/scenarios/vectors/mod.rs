//! Vector fields and their search, checked against distances worked out in `f64`.

mod churn;
mod damage;
mod evolution;
mod fields;
mod search;
mod sift;

use std::collections::BTreeMap;

use capngraph::{AnyElement, Fields, Hit, Id, Nearest, NodeId, ReadTxn, Schema};
use capngraph_tests::{Scratch, compile, quick, scratch_with};
use fastrand::Rng;

pub const METRICS: [&str; 3] = ["euclidean", "cosine", "dot"];

pub fn distance(metric: &str, a: &[f32], b: &[f32]) -> f64 {
    let sum = |a: &[f32], b: &[f32], term: fn(f64, f64) -> f64| -> f64 {
        a.iter().zip(b).map(|(x, y)| term(f64::from(*x), f64::from(*y))).sum()
    };
    let dot = |a, b| sum(a, b, |x, y| x * y);
    match metric {
        "euclidean" => sum(a, b, |x, y| (x - y) * (x - y)).sqrt(),
        "cosine" => 1.0 - dot(a, b) / (dot(a, a) * dot(b, b)).sqrt(),
        _ => -dot(a, b),
    }
}

pub fn is_close(found: f32, expected: f64) -> bool {
    (f64::from(found) - expected).abs() <= 1e-5 * expected.abs().max(1.0)
}

fn random(rng: &mut Rng, count: usize, dimensions: usize) -> Vec<Vec<f32>> {
    (0..count).map(|_| (0..dimensions).map(|_| rng.f32() * 2.0 - 1.0).collect()).collect()
}

fn point_schema(annotation: &str) -> Schema {
    let fields = "percent @0 :UInt8 $G.index; plain @1 :UInt8; at @2 :List(Float32)";
    compile(&format!("struct Point $G.node {{ {fields} {annotation}; }}")).unwrap()
}

/// A store of points with one vector each, beside a plain copy of them.
struct Points {
    graph: Scratch,
    metric: &'static str,
    plain: BTreeMap<NodeId, Vec<f32>>,
}

/// What the fields `percent` and `plain` of a point hold. Those at zero have the label `Rare`.
fn percent(id: NodeId) -> u64 {
    id.sequence() % 100
}

impl Points {
    fn new(metric: &'static str, vectors: &[Vec<f32>]) -> Self {
        let annotation = format!("$G.vector(dimensions = {}, metric = {metric})", vectors[0].len());
        let graph = scratch_with(quick(), &point_schema(&annotation));
        let mut points = Self { graph, metric, plain: BTreeMap::new() };
        points.load(vectors);
        points
    }

    fn load(&mut self, vectors: &[Vec<f32>]) {
        let first = self.plain.keys().last().map_or(1, |last| last.sequence() + 1);
        let loaded = self.graph.load(|loader| {
            for (number, vector) in (first..).zip(vectors) {
                let fields = Fields::new().set("percent", number % 100).set("plain", number % 100);
                let fields = if number % 100 == 0 { fields.label("Rare") } else { fields };
                let id = loader.insert_by_name("Point", &fields.set("at", &vector[..]))?;
                self.plain.insert(id, vector.clone());
            }
            Ok(())
        });
        loaded.unwrap();
    }

    fn replace(&mut self, changes: impl IntoIterator<Item = (NodeId, Vec<f32>)>) {
        let written = self.graph.write(|txn| {
            changes.into_iter().try_for_each(|(id, vector)| {
                self.plain.insert(id, vector.clone());
                txn.update_by_name(id, &Fields::new().set("at", vector))
            })
        });
        written.unwrap();
    }

    fn delete(&mut self, ids: &[NodeId]) {
        ids.iter().for_each(|id| drop(self.plain.remove(id)));
        self.graph.write(|txn| ids.iter().try_for_each(|id| txn.delete(*id).map(drop))).unwrap();
    }

    fn ids(&self) -> Vec<NodeId> {
        self.plain.keys().copied().collect()
    }

    /// The share of the true ten nearest that searches find. Whatever they find must be in order, at
    /// its true distance, and pass. They must find ten if ten pass.
    fn recall(
        &self,
        queries: &[Vec<f32>],
        passes: impl Fn(NodeId) -> bool,
        refine: impl for<'t, 'q> Fn(&'t ReadTxn<'t>, Search<'t, 'q>) -> Search<'t, 'q>,
    ) -> f64 {
        let txn = self.graph.read().unwrap();
        let mut right = 0;
        let mut wanted = 0;
        for query in queries {
            let passing = self.plain.iter().filter(|(id, _)| passes(**id));
            let mut all: Vec<_> = passing.map(|(_, at)| distance(self.metric, query, at)).collect();
            all.sort_by(f64::total_cmp);
            let hits = refine(&txn, txn.nearest_by_name("Point", "at", query, 10)).hits().unwrap();
            assert_eq!(hits.len(), all.len().min(10));
            assert!(hits.is_sorted_by(|a, b| (a.distance, a.id) < (b.distance, b.id)), "{hits:?}");
            for hit in &hits {
                let expected = distance(self.metric, query, &self.plain[&node(hit)]);
                assert!(
                    passes(node(hit)) && is_close(hit.distance, expected),
                    "{hit:?} {expected}"
                );
                right += usize::from(expected <= all[hits.len() - 1] + 1e-6);
            }
            wanted += hits.len();
        }
        right as f64 / wanted as f64
    }

    fn recall_at(&self, effort: usize, queries: &[Vec<f32>]) -> f64 {
        self.recall(queries, |_| true, |_, search| search.effort(effort))
    }
}

type Search<'t, 'q> = Nearest<'t, 'q, AnyElement>;

fn node(hit: &Hit<AnyElement>) -> NodeId {
    Id::from_raw(hit.id.raw())
}

/// The entries of the three tables of vectors.
fn entry_counts(graph: &capngraph::Graph) -> [usize; 3] {
    let txn = graph.read().unwrap();
    ["vector_ids", "vectors", "vector_links"].map(|table| txn.raw_entries(table).unwrap().len())
}

#[track_caller]
fn assert_high(recall: f64) {
    assert!(recall >= 0.95, "the recall is {recall}");
}
