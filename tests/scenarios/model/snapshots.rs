//! Random writes between publishes. Restores, a replica and reads in place must agree with the model.

use capngraph::snapshot::{Snapshot, Snapshots};
use capngraph::{Direction, Graph, NodeId, Value, Via};
use capngraph_tests::{assert_sound, contents, quick, scratch_with, town};
use fastrand::Rng;

use super::plain::Plain;
use super::writes::pick;
use super::{reads, searches, vectors, writes};

fn compare(graph: &Graph, plain: &Plain, rng: &mut Rng) {
    let txn = graph.read().unwrap();
    reads::compare_everything(&txn, plain);
    reads::compare(&txn, plain, rng, 10);
    searches::compare(&txn, plain, rng);
    vectors::compare(&txn, plain, rng);
    assert_sound(graph);
}

/// Every edge is read from both of its ends, so the inverse files must be the forward ones transposed.
fn compare_in_place(snapshot: &Snapshot, plain: &Plain, rng: &mut Rng) {
    let nodes = plain.nodes();
    let edges = |direction| {
        let rows = nodes.iter().flat_map(|node| snapshot.edges(*node, direction).unwrap());
        let mut rows: Vec<_> =
            rows.map(|row| (row.id.raw(), row.ends, format!("{row:?}"))).collect();
        rows.sort();
        rows
    };
    let forward = edges(Direction::Out);
    let inverse = edges(Direction::In);
    assert_eq!(forward, inverse);
    let expected = plain.items.iter().filter_map(|(id, item)| Some((*id, item.ends?)));
    assert!(forward.iter().map(|(id, ends, _)| (*id, ends.unwrap().map(NodeId::raw))).eq(expected));

    let ever: Vec<_> = plain.given_out.iter().copied().collect();
    for _ in 0..12 {
        let id = pick(rng, &ever);
        let node = NodeId::from_raw(id);
        let item = plain.items.get(&id).filter(|item| item.ends.is_none());
        let found = snapshot.get(node).unwrap().map(|row| {
            let mut values = [row.fields, row.properties].concat();
            values.retain(|(_, value)| !value.is_null());
            values.sort_by(|a, b| a.0.cmp(&b.0));
            format!("{} {:?} {values:?}", row.type_name, row.labels)
        });
        let expected = item.map(|item| {
            format!(
                "{} {:?} {:?}",
                item.type_name,
                Vec::from_iter(&item.labels),
                Vec::from_iter(&item.values)
            )
        });
        assert_eq!(found, expected);

        let edge_type = pick(rng, &[None, Some("Knows"), Some("Line")]);
        let via =
            edge_type.map_or(Via::any(Direction::Both), |name| Via::new(name, Direction::Both));
        let mut found: Vec<_> =
            snapshot.neighbors(node, via).unwrap().into_iter().map(NodeId::raw).collect();
        let mut expected: Vec<_> =
            plain.links(id, edge_type, Direction::Both).into_iter().map(|link| link.1).collect();
        [&mut found, &mut expected].into_iter().for_each(|fars| fars.sort_unstable());
        assert_eq!(found, expected);
    }
    let names = plain.items.values().filter_map(|item| item.values.get("name").cloned());
    for name in names.take(3).chain([Value::from(format!("name {}", rng.u16(..900)))]) {
        let holder = plain.items.iter().find(|(_, item)| item.values.get("name") == Some(&name));
        assert_eq!(
            snapshot.id_by_name("Person", name).unwrap().map(NodeId::raw),
            holder.map(|(id, _)| *id)
        );
    }
}

fn run(seed: u64) {
    let graph = scratch_with(quick().tiny_blocks(300), &town::SCHEMA);
    let directory = tempfile::tempdir().unwrap();
    let snapshots = Snapshots::open(directory.path().join("snapshots").to_str().unwrap()).unwrap();
    let mut plain = Plain::default();
    let mut rng = Rng::with_seed(seed);
    let mut history = Vec::new();
    snapshots.publish(&graph).unwrap().snapshot.restore(directory.path().join("replica")).unwrap();
    // With so little memory, the replica sorts its new records in several runs.
    let replica =
        quick().tiny_blocks(300).open(directory.path().join("replica"), &town::SCHEMA).unwrap();
    for round in 0..14 {
        let written = match round % 5 {
            1 => graph.load(|loader| {
                writes::load(loader, &mut plain, &mut rng);
                Ok(())
            }),
            _ => graph.write(|txn| {
                (0..rng.usize(20..120))
                    .for_each(|_| writes::one(txn, &mut plain, &mut rng, round > 9));
                Ok(())
            }),
        };
        written.unwrap();
        let published =
            if round == 8 { snapshots.publish_full(&graph) } else { snapshots.publish(&graph) };
        let snapshot = published.unwrap().snapshot;
        assert_eq!(
            (snapshot.version(), snapshot.base()),
            (round + 2, if round < 8 { 1 } else { 10 })
        );
        if rng.bool() || round == 13 {
            assert!(snapshots.latest().unwrap().update(&replica).unwrap());
            assert_eq!(contents(&replica), contents(&graph), "seed {seed}, round {round}");
            compare(&replica, &plain, &mut rng);
        }
        if round % 6 == 1 {
            compare_in_place(&snapshot, &plain, &mut rng);
        }
        history.push((snapshot.version(), plain.clone(), contents(&graph)));
    }
    let tombstones =
        snapshots.latest().unwrap().files().iter().map(|file| file.tombstones).sum::<u64>();
    assert!(tombstones > 0);
    for (version, plain, expected) in history.into_iter().skip(seed as usize % 3).step_by(3) {
        let path = directory.path().join(version.to_string());
        snapshots.version(version).unwrap().restore(&path).unwrap();
        let restored = Graph::open(&path, &town::SCHEMA).unwrap();
        assert_eq!(contents(&restored), expected, "seed {seed}, version {version}");
        compare(&restored, &plain, &mut rng);
    }
}

#[test]
fn publishing_changing_and_restoring_agrees_with_the_model() {
    (1..=3).for_each(run);
}
