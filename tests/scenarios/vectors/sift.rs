//! 5,000 SIFT descriptors and their queries, as NGT (yahoojapan/NGT) publishes them.

use capngraph::Field;
use capngraph_tests::{assert_sound, data};

use super::{Points, assert_high, percent};

fn rows(file: &str) -> Vec<Vec<f32>> {
    let row = |line: &str| line.split('\t').take(128).map(|x| x.trim().parse().unwrap()).collect();
    std::fs::read_to_string(data(&format!("sift-5k/{file}"))).unwrap().lines().map(row).collect()
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn exact_search_gives_the_published_answer() {
    let points = Points::new("euclidean", &rows("sift-dataset-5k.tsv"));
    let query = &rows("sift-query-3.tsv")[0];
    let txn = points.graph.read().unwrap();
    let hits = txn.nearest_by_name("Point", "at", query, 5).exact().hits().unwrap();
    assert!(hits.iter().map(|hit| hit.id.sequence()).eq([3031, 4079, 3164, 3718, 157]));
    assert_eq!(format!("{:.3}", hits[0].distance), "239.332");
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn recall_is_high_with_filters_and_after_half_the_vectors_are_replaced() {
    // The file has only three queries, so some of its rows are held out as more.
    let mut vectors = rows("sift-dataset-5k.tsv");
    let queries = [rows("sift-query-3.tsv"), vectors.split_off(4950)].concat();
    let mut points = Points::new("euclidean", &vectors);
    let measure = |points: &Points| {
        for (field, below) in
            [("", 100), ("percent", 1), ("plain", 1), ("percent", 50), ("plain", 50)]
        {
            let passes = |id| percent(id) < below;
            let recall = points.recall(&queries, passes, |_, all| match field {
                "" => all,
                _ => all.filter(Field::named(field).lt(below)),
            });
            println!("{below}% pass {field}: {recall:.4}");
            assert_high(recall);
        }
    };
    measure(&points);
    // Every other point gets a vector that lies between those of two others.
    let between = vectors.chunks(2).rev().map(|pair| {
        pair[0].iter().zip(&pair[1]).map(|(near, far)| near * 0.8 + far * 0.2).collect()
    });
    points.replace(points.ids().into_iter().step_by(2).zip(between));
    measure(&points);
    assert_sound(&points.graph);
}
