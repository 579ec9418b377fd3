//! Deletes, replacements and equal vectors leave the rest findable.
//!
//! The efforts are low, because with a higher one a search would scan so small an index.

use capngraph::NodeId;
use capngraph_tests::assert_sound;
use fastrand::Rng;

use super::{METRICS, Points, assert_high, entry_counts, node, random};

/// The share of the points that a search for their own vector finds.
fn findable(points: &Points) -> f64 {
    let txn = points.graph.read().unwrap();
    let found = points.plain.iter().filter(|(id, vector)| {
        let hits = txn.nearest_by_name("Point", "at", vector, 1).effort(16).hits().unwrap();
        node(&hits[0]) == **id
    });
    found.count() as f64 / points.plain.len() as f64
}

/// The point at which searches begin, as long as no slot has been reused.
fn entry_point(points: &Points) -> NodeId {
    let txn = points.graph.read().unwrap();
    let (_, head) = txn.raw_entries("vectors").unwrap()[0];
    let slot = u32::from_be_bytes(*head.last_chunk().unwrap());
    points.ids().into_iter().find(|id| id.sequence() == u64::from(slot)).unwrap()
}

#[test]
fn deleting_the_entry_point_again_and_again_leaves_the_rest_findable() {
    let mut points = Points::new("euclidean", &random(&mut Rng::with_seed(1), 1000, 6));
    // That is more than all the upper levels hold.
    for _ in 0..80 {
        points.delete(&[entry_point(&points)]);
    }
    assert!(findable(&points) >= 0.99);
    assert_sound(&points.graph);
}

#[test]
fn deleting_nine_in_ten_and_then_all_leaves_the_rest_findable_and_no_trace() {
    let mut rng = Rng::with_seed(2);
    for metric in METRICS {
        let mut points = Points::new(metric, &random(&mut rng, 1500, 8));
        let mut ids = points.ids();
        let queries = random(&mut rng, 50, 8);
        rng.shuffle(&mut ids);
        points.delete(&ids[150..]);
        assert_high(points.recall_at(24, &queries));
        assert!(metric == "dot" || findable(&points) == 1.0);
        assert_sound(&points.graph);

        points.delete(&ids[..150]);
        assert_eq!(entry_counts(&points.graph), [0; 3]);
        let txn = points.graph.read().unwrap();
        assert_eq!(txn.nearest_by_name("Point", "at", &queries[0], 10).hits().unwrap(), []);
        drop(txn);
        points.load(&random(&mut rng, 500, 8));
        assert_high(points.recall_at(24, &queries));
    }
}

#[test]
fn deleting_a_whole_region_does_not_cut_the_index_in_two() {
    let mut rng = Rng::with_seed(3);
    let mut points = Points::new("euclidean", &random(&mut rng, 1500, 2));
    let middle = points.plain.iter().filter(|(_, vector)| vector[0].abs() < 0.8);
    points.delete(&middle.map(|(id, _)| *id).collect::<Vec<_>>());
    assert!(findable(&points) >= 0.99);
}

#[test]
fn the_space_of_deleted_and_replaced_vectors_is_reused() {
    let mut rng = Rng::with_seed(4);
    let mut points = Points::new("cosine", &random(&mut rng, 800, 12));
    let before = entry_counts(&points.graph);
    for _ in 0..2 {
        points.delete(&points.ids()[..400]);
        points.load(&random(&mut rng, 400, 12));
        points.replace(points.ids().into_iter().step_by(2).zip(random(&mut rng, 400, 12)));
    }
    assert_eq!(entry_counts(&points.graph), before);
    assert_high(points.recall_at(32, &random(&mut rng, 50, 12)));
    assert_sound(&points.graph);
}

#[test]
fn many_identical_vectors_do_not_trap_the_search() {
    let mut rng = Rng::with_seed(5);
    for metric in METRICS {
        let mut vectors = random(&mut rng, 1000, 6);
        let common = [vec![0.1; 6], vec![-0.9; 6]];
        vectors.extend(common.iter().cycle().take(2000).cloned());
        rng.shuffle(&mut vectors[..2500]);
        let mut points = Points::new(metric, &vectors);
        let queries = [random(&mut rng, 30, 6), common.to_vec()].concat();
        assert_high(points.recall_at(32, &queries));

        // The oldest go first, so each that stands for the others has to hand over.
        let copies = points.plain.iter().filter(|(_, vector)| common.contains(vector));
        let copies: Vec<_> = copies.map(|(id, _)| *id).collect();
        points.delete(&copies[..1990]);
        assert_high(points.recall_at(32, &queries));
        assert_sound(&points.graph);
    }
}

#[test]
fn vectors_that_drift_slowly_are_not_all_taken_for_one() {
    let on_arc = |step: u16| f32::from(step) / 1000.0;
    let arc: Vec<_> = (0..1500).map(on_arc).map(|angle| vec![angle.cos(), angle.sin()]).collect();
    let queries: Vec<_> = arc.iter().skip(20).step_by(50).cloned().collect();
    assert_high(Points::new("cosine", &arc).recall_at(32, &queries));
}
