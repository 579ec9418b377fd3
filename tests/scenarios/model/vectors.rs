//! Compares vector searches with the distances of all the model's vectors.

use capngraph::{Condition, ReadTxn, Value};
use fastrand::Rng;

use super::plain::Plain;
use super::writes::{LABELS, pick};
use crate::vectors::{distance, is_close};

/// From a small grid, so that many are equal. None is zero.
pub fn vector(rng: &mut Rng) -> Vec<f32> {
    vec![rng.i8(1..4).into(), rng.i8(-2..3).into(), rng.i8(-1..2).into()]
}

fn vectors_in(value: &Value<'_>) -> Vec<Vec<f32>> {
    let Value::List(items) = value else { panic!("{value} is not a list") };
    match items.first() {
        Some(Value::Float32(_)) => vec![items.iter().map(|x| x.as_f64().unwrap() as f32).collect()],
        _ => items.iter().flat_map(vectors_in).collect(),
    }
}

pub fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng) {
    for (type_name, field, metric) in
        [("Person", "taste", "euclidean"), ("Knows", "moments", "cosine")]
    {
        let query = vector(rng);
        let count = rng.usize(1..5);
        let label = Some(pick(rng, &LABELS)).filter(|_| type_name == "Person" && rng.bool());
        let distances = |id: &u64| {
            let item = &plain.items[id];
            let passes = label.is_none_or(|label| item.labels.contains(label));
            let vectors =
                item.values.get(field).filter(|_| passes).into_iter().flat_map(vectors_in);
            vectors.map(|vector| distance(metric, &query, &vector)).collect::<Vec<_>>()
        };
        let least = |id| distances(id).into_iter().min_by(f64::total_cmp);
        let mut expected: Vec<_> = plain.items.keys().filter_map(least).collect();
        expected.sort_by(f64::total_cmp);
        expected.truncate(count);

        for exact in [true, false] {
            let search = txn.nearest_by_name(type_name, field, &query, count);
            let search = search.filter(label.map_or(Condition::all(), Condition::label));
            // The least effort, so that even a small index is used and not scanned.
            let hits = if exact { search.exact() } else { search.effort(0) }.hits().unwrap();
            assert_eq!(hits.len(), expected.len());
            for (at, (hit, best)) in hits.iter().zip(&expected).enumerate() {
                assert!(is_close(hit.distance, distances(&hit.id.raw())[hit.position]));
                assert!(!exact || is_close(hit.distance, *best));
                assert!(hits[..at].iter().all(|earlier| earlier.id != hit.id));
            }
        }
    }
}
