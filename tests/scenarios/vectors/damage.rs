//! `check` finds damage among the vectors, and `repair` mends all of it that is not a lost vector.

use capngraph::testing::reseal;
use capngraph::{Fields, Graph, Result};
use capngraph_tests::{assert_fails, assert_sound};
use fastrand::Rng;

use super::{Points, assert_high, random};

/// Points, some of them equal and some deleted.
fn victim() -> Points {
    let mut vectors = random(&mut Rng::with_seed(1), 500, 4);
    vectors[1] = vectors[0].clone();
    let mut points = Points::new("euclidean", &vectors);
    points.delete(&points.ids()[100..110]);
    points
}

type Damage = fn(&mut Vec<u8>);

/// Changes the `nth` value of a table. One that is left empty is deleted.
fn plant(graph: &Graph, table: &str, nth: usize, damage: Damage) {
    let planted = graph.write(|txn| {
        let (key, value) = txn.raw_entries(table)?[nth];
        let key = key.to_vec();
        let mut value = value.to_vec();
        damage(&mut value);
        txn.put_raw(table, &key, Some(&value[..]).filter(|value| !value.is_empty()))
    });
    planted.unwrap();
}

fn forge(value: &mut [u8], at: usize, bytes: &[u8]) {
    value[at..][..bytes.len()].copy_from_slice(bytes);
    reseal(value);
}

#[track_caller]
fn assert_reported(graph: &Graph, expected: &str) {
    let problems = graph.read().unwrap().check().unwrap().problems;
    assert!(problems.iter().any(|p| p.to_string().contains(expected)), "{expected}: {problems:?}");
}

#[test]
fn a_damaged_index_is_reported_and_rebuilt() -> Result<()> {
    /// The row of slot 1, in the first slab of links.
    const ROW: usize = 48 + 128;
    let cases: [(&str, usize, Damage, &str); 12] = [
        ("vector_links", 0, |slab| slab[ROW] ^= 1, "slab 0 of level 0 fails its checksum"),
        ("vector_links", 0, Vec::clear, "slot 1 is missing from the index"),
        (
            "vector_links",
            0,
            |slab| forge(slab, ROW, &[9; 4]),
            "slot 1 has a link that leads nowhere",
        ),
        ("vector_links", 0, |slab| forge(slab, ROW + 128, &[1]), "slot 2 is wrongly in the index"),
        ("vectors", 0, Vec::clear, "Point.at"),
        ("vectors", 0, |head| head[20] ^= 1, "the head cannot be read"),
        ("vectors", 0, |head| forge(head, 24, &[0; 4]), "the list of free slots is broken"),
        ("vectors", 0, |head| forge(head, 28, &[0, 0, 0, 101]), "the entry point"),
        ("vectors", 1, |slab| forge(slab, 20, &[0; 4]), "the index has 489 of 490"),
        ("vector_ids", 5, Vec::clear, "the vectors of Point:6 are missing"),
        ("vector_ids", 5, |ids| ids[40] ^= 1, "Point:6 have ids that fail their checksum"),
        ("vector_ids", 5, |ids| forge(ids, 27, &[9]), "slot 9, which has another owner"),
    ];
    let points = victim();
    let queries = random(&mut Rng::with_seed(2), 20, 4);
    for (table, nth, damage, expected) in cases {
        plant(&points.graph, table, nth, damage);
        assert_reported(&points.graph, expected);
        assert_eq!(points.graph.repair()?.after.problems, [], "after {expected}");
        assert_high(points.recall_at(16, &queries));
    }
    Ok(())
}

#[test]
fn vectors_that_no_record_has_are_reported_and_removed() -> Result<()> {
    let mut points = victim();
    let (key, value) = {
        let txn = points.graph.read()?;
        let (key, value) = txn.raw_entries("vector_ids")?[7];
        (key.to_vec(), value.to_vec())
    };
    points.delete(&points.ids()[7..8]);
    points.graph.write(|txn| {
        txn.put_raw("vector_ids", &key, Some(&value))?;
        txn.put_raw("vector_links", &[0x77; 16], Some(&value))
    })?;
    assert_reported(&points.graph, "Point:8 belong to no record");
    assert_reported(&points.graph, "no field has them");
    points.graph.repair()?;
    assert_sound(&points.graph);
    Ok(())
}

#[test]
fn a_damaged_vector_is_reported_and_never_sealed_anew() -> Result<()> {
    let points = victim();
    plant(&points.graph, "vectors", 1, |slab| *slab.last_mut().unwrap() ^= 1);
    let moved = Fields::new().set("at", vec![1f32; 4]);
    let write = points.graph.write(|txn| txn.update_by_name(points.ids()[3], &moved));
    assert_fails(write, &["damaged", "slab 0 fails its checksum"]);
    assert!(!points.graph.repair()?.after.is_sound());
    assert_reported(&points.graph, "Point.at: ");

    plant(&points.graph, "vectors", 1, Vec::clear);
    assert!(!points.graph.repair()?.after.is_sound());
    let txn = points.graph.read()?;
    assert_fails(txn.get(points.ids()[3])?.unwrap().value("at"), &["slot 4 cannot be read"]);
    assert_fails(txn.nearest_by_name("Point", "at", &[0.0; 4], 1).exact().hits(), &["damaged"]);
    Ok(())
}
