//! A publish compares only the ranges of records whose digests have changed, and misses nothing.

use std::sync::Arc;

use capngraph::snapshot::Snapshot;
use capngraph::testing::object_store::memory::InMemory;
use capngraph::{Field, Fields, Graph, Id, Result, Value, WriteTxn};
use capngraph_tests::town::{Dot, Knows, Line, Person};
use capngraph_tests::{dots, person, scratch};

use super::Series;
use super::damage::rewrite;
use super::watched::{bytes_of, metered};

/// The rows of the newest version's own files.
fn new_rows(snapshot: &Snapshot) -> Vec<u64> {
    let own = snapshot.files().into_iter().filter(|file| file.version == snapshot.version());
    own.map(|file| file.rows).collect()
}

/// Enough dots and lines for many ranges.
fn ring(graph: &Graph, count: usize) -> Vec<Id<Dot>> {
    dots(graph, count, &Vec::from_iter((0..count).map(|n| (n, (n + 1) % count, n as f64))))
}

#[test]
fn a_small_change_fetches_a_small_part_of_the_chain() -> Result<()> {
    let graph = scratch();
    let mut rng = fastrand::Rng::with_seed(1);
    let line = |_| (rng.usize(..2000), rng.usize(..2000), rng.f64());
    let ids = dots(&graph, 2000, &Vec::from_iter((0..80_000).map(line)));
    let (snapshots, taken) = metered(&Arc::new(InMemory::new()));
    let files = snapshots.publish(&graph).unwrap().snapshot.files();
    let size = files.iter().find(|file| file.path.ends_with(".out.csr")).unwrap().bytes;

    assert_eq!(snapshots.publish(&graph).unwrap().bytes, 0);
    let reads = taken();
    assert_eq!(bytes_of(&reads, ".csr") + bytes_of(&reads, ".parquet"), 0);

    graph.write(|txn| txn.link::<Line>(ids[700], ids[5], |_| ()))?;
    assert_eq!(new_rows(&snapshots.publish(&graph).unwrap().snapshot), [1, 1]);
    let reads = taken();
    assert_eq!(bytes_of(&reads, ".in.csr") + bytes_of(&reads, ".parquet"), 0);
    let fetched = bytes_of(&reads, ".out.csr");
    assert!((1..size / 4).contains(&fetched), "{fetched} of {size}");
    Ok(())
}

#[test]
fn a_change_that_leaves_the_block_as_it_was_is_found() -> Result<()> {
    let graph = scratch();
    let series = Series::new();
    ring(&graph, 100);
    let long = |letter: &str| letter.repeat(3000);
    let vector = |x: f32| Value::from_iter([x, 1.0, 2.0]);
    let (ann, knows) = graph.write(|txn| {
        let ann = person(txn, "Ann")?;
        let fields = Fields::new().set("bio", "old").set("taste", vector(0.0));
        txn.update_by_name(ann, &fields.set("essay", long("a")))?;
        let story = Fields::new().set("story", "old").set("moments", vec![vector(1.0); 2]);
        Ok((ann, txn.link_by_name("Knows", ann, ann, &story)?))
    })?;
    series.publish(&graph);
    let knows = graph.read()?.cast::<Knows>(knows).unwrap();
    type Change<'c> = &'c dyn Fn(&mut WriteTxn<'_>) -> Result<()>;
    let moments = Fields::new().set("moments", vec![vector(1.0), vector(5.0)]);
    let changes: [(Change<'_>, &[u64]); 5] = [
        (&|txn| txn.set(ann, Person::BIO, "new"), &[1]),
        (&|txn| txn.set(ann, Field::named("essay"), long("b")), &[1]),
        (&|txn| txn.update_by_name(ann, &Fields::new().set("taste", vector(3.0))), &[1]),
        (&|txn| txn.set(knows, Knows::STORY, "new"), &[1, 1]),
        (&|txn| txn.update_by_name(knows, &moments), &[1, 1]),
    ];
    for (version, (change, rows)) in (2..).zip(changes) {
        graph.write(change)?;
        let snapshot = series.publish(&graph);
        assert_eq!(snapshot.version(), version);
        assert_eq!(new_rows(&snapshot), rows);
    }
    series.replica_of(&graph, "replica");
    Ok(())
}

#[test]
fn a_change_that_undoes_one_published_without_digests_is_found() -> Result<()> {
    let graph = scratch();
    let series = Series::new();
    let ids = ring(&graph, 200);
    series.publish(&graph);
    graph.write(|txn| txn.set(ids[50], Dot::NUMBER, 999))?;
    series.publish(&graph);
    // The first release writes no digests.
    rewrite(&series, 2, |manifest| {
        manifest.as_object_mut().unwrap().remove("digests").unwrap();
    });

    // The graph has the digests of version 1 again, but differs from version 2.
    graph.write(|txn| txn.set(ids[50], Dot::NUMBER, 50))?;
    assert_eq!(new_rows(&series.afresh().publish(&graph).unwrap().snapshot), [1]);
    graph.write(|txn| txn.set(ids[150], Dot::NUMBER, 0))?;
    assert_eq!(new_rows(&series.afresh().publish(&graph).unwrap().snapshot), [1]);
    series.replica_of(&graph, "replica");
    Ok(())
}

#[test]
fn lost_or_damaged_digests_cost_only_time() -> Result<()> {
    let graph = scratch();
    let series = Series::new();
    let ids = ring(&graph, 200);
    let mut snapshot = series.publish(&graph);
    for is_lost in [true, false] {
        let file = series.path("root").join(snapshot.files().pop().unwrap().path);
        let digests = file.with_file_name("digests");
        let mut bytes = std::fs::read(&digests).unwrap();
        bytes[30] ^= 1;
        if is_lost { std::fs::remove_file(digests) } else { std::fs::write(digests, bytes) }
            .unwrap();
        graph.write(|txn| txn.set(ids[7], Dot::NUMBER, 1000 + u64::from(is_lost)))?;
        snapshot = series.publish(&graph);
        assert_eq!(snapshot.base(), 1);
        assert_eq!(new_rows(&snapshot), [1]);
    }
    series.replica_of(&graph, "replica");
    Ok(())
}

#[test]
fn ranges_that_grow_and_empty_are_followed() -> Result<()> {
    let graph = scratch();
    let series = Series::new();
    let mut ids = ring(&graph, 150);
    let mut rng = fastrand::Rng::with_seed(1);
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    for round in 0..9 {
        graph.write(|txn| {
            match round % 3 {
                // One node's edges come to fill several ranges.
                0 => {
                    let hub = ids[rng.usize(..ids.len())];
                    for _ in 0..200 {
                        ids.push(txn.insert::<Dot>(|_| ())?);
                        txn.link::<Line>(hub, ids[rng.usize(..ids.len())], |_| ())?;
                    }
                }
                1 => {
                    let start = rng.usize(..ids.len() - 80);
                    ids.drain(start..start + 80)
                        .try_for_each(|id| txn.detach_delete(id).map(drop))?;
                }
                _ => txn.set(ids[rng.usize(..ids.len())], Dot::NUMBER, 1 << 40)?,
            }
            Ok(())
        })?;
        let snapshot = series.publish(&graph);
        assert_eq!(snapshot.base(), 1);
        assert!(snapshot.update(&replica).unwrap());
        super::assert_equal(&replica, &graph);
    }
    // The replica stores the same records in other blocks.
    assert_eq!(series.snapshots.publish(&replica).unwrap().bytes, 0);
    Ok(())
}
