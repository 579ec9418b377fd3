//! Each fault that `check` looks for is planted once, and repaired if it can be.

use capngraph::testing::reseal;
use capngraph::{Fields, Graph, Id, Result, WriteTxn};
use capngraph_tests::town::{Knows, LivesAt, Person, Place, SCHEMA};
use capngraph_tests::{Scratch, assert_fails, assert_sound, quick, scratch_with, table};

type Table = Vec<(Vec<u8>, Vec<u8>)>;

/// Forty people in a ring, who all live in one place.
fn town() -> Scratch {
    let graph = scratch_with(quick().tiny_blocks(300), &SCHEMA);
    let written = graph.write(|txn| {
        let home = txn.upsert::<Place>(("Mill Lane", 1), |mut place| place.set_owner("council"))?;
        for n in 0..40 {
            let fields = Fields::new().set("name", format!("p{n:02}")).set("bio", "long");
            let new = txn.insert_by_name("Person", &fields.set("mood", n).label("Local"))?;
            txn.link::<LivesAt>(new, home, |_| ())?;
        }
        (0..40).try_for_each(|n| {
            txn.link::<Knows>(person(txn, n), person(txn, n + 1), |_| ()).map(drop)
        })
    });
    written.map(|()| graph).unwrap()
}

fn person(txn: &WriteTxn<'_>, n: u64) -> Id<Person> {
    txn.id_of::<Person>(&format!("p{:02}", n % 40)).unwrap().unwrap()
}

/// Changes a table behind the back of the write path.
fn tamper(graph: &Graph, name: &str, change: impl FnOnce(&mut Table)) {
    let old = table(graph, name);
    let mut new = old.clone();
    change(&mut new);
    assert!(new != old, "the fault changes something");
    let written = graph.write(|txn| {
        old.iter().try_for_each(|(key, _)| txn.put_raw(name, key, None))?;
        new.iter().try_for_each(|(key, value)| txn.put_raw(name, key, Some(value)))
    });
    written.unwrap();
}

/// Makes a change of which the named tables do not hear.
fn behind<R>(graph: &Graph, names: &[&str], change: impl FnOnce(&mut WriteTxn<'_>) -> Result<R>) {
    let old: Vec<_> = names.iter().map(|name| table(graph, name)).collect();
    graph.write(change).unwrap();
    names.iter().zip(old).for_each(|(name, old)| tamper(graph, name, |new| *new = old));
}

/// Replaces some bytes in the first value that has them, and corrects its checksum.
fn forge(table: &mut Table, from: &[u8], to: &[u8]) {
    let found = table.iter_mut().find_map(|(_, value)| {
        Some((value.windows(from.len()).position(|bytes| bytes == from)?, value))
    });
    let (at, value) = found.unwrap();
    value[at..at + to.len()].copy_from_slice(to);
    reseal(value);
}

#[track_caller]
fn assert_found(graph: &Graph, table: &str, parts: &[&str]) {
    let problems = graph.read().unwrap().check().unwrap().problems;
    let says = |text: &str| parts.iter().all(|part| text.contains(part));
    let found = problems.iter().any(|problem| problem.table == table && says(&problem.description));
    assert!(found, "no problem in {table} with {parts:?} among {problems:#?}");
}

#[track_caller]
fn assert_repaired(graph: &Graph, in_table: &str, parts: &[&str]) {
    assert_found(graph, in_table, parts);
    let records = ["nodes", "edges"].map(|name| table(graph, name));
    let repair = graph.repair().unwrap();
    assert!(!repair.before.is_sound());
    assert_eq!(repair.after.problems, []);
    assert_sound(graph);
    assert!(records == ["nodes", "edges"].map(|name| table(graph, name)));
}

#[track_caller]
fn assert_beyond_repair(graph: &Graph, table: &str, parts: &[&str]) {
    assert_found(graph, table, parts);
    assert!(!graph.repair().unwrap().after.is_sound());
    assert_found(graph, table, parts);
}

#[test]
fn a_sound_store_is_left_alone() {
    let graph = town();
    let before = table(&graph, "meta");
    let repair = graph.repair().unwrap();
    assert_eq!((repair.before.records, repair.before.problems), (121, vec![]));
    assert_eq!(table(&graph, "meta"), before);
}

#[test]
fn a_flipped_bit_fails_the_checksum_of_its_block() {
    for name in ["out", "in", "nodes", "edges"] {
        let graph = town();
        tamper(&graph, name, |blocks| blocks[0].1[3000] ^= 1);
        let message = ["the block that ends at", "fails its checksum"];
        let adjacency = table(&graph, "out");
        if name.len() <= 3 {
            assert_repaired(&graph, name, &message);
        } else {
            assert_beyond_repair(&graph, name, &message);
            assert_eq!(table(&graph, "out"), adjacency);
        }
    }
}

#[test]
fn a_write_refuses_a_damaged_block_instead_of_sealing_it_anew() {
    let graph = town();
    tamper(&graph, "nodes", |blocks| blocks[0].1[3000] ^= 1);
    assert_fails(
        graph.write(|txn| txn.set(person(txn, 0), Person::SCORE, 1.0)),
        &["damaged", "`nodes`"],
    );
}

#[test]
fn blocks_out_of_order_are_found() {
    let graph = town();
    tamper(&graph, "out", |blocks| {
        let first = blocks[0].1.clone();
        blocks[0].1 = std::mem::replace(&mut blocks[1].1, first);
    });
    assert_repaired(&graph, "out", &["do not belong under its key"]);

    tamper(&graph, "in", |blocks| {
        blocks[0].1[48..].reverse();
        reseal(&mut blocks[0].1);
    });
    assert_repaired(&graph, "in", &["malformed, or its entries are out of order"]);
}

#[test]
fn either_direction_is_compared_with_the_edges() {
    for (name, near) in [("out", "Person:4"), ("in", "Person:10")] {
        let graph = town();
        behind(&graph, &[name], |txn| txn.link::<Knows>(person(txn, 3), person(txn, 9), |_| ()));
        assert_repaired(&graph, name, &[&format!("{near} does not list Knows:41")]);

        behind(&graph, &[name], |txn| {
            let last = txn.scan::<Knows>().reverse().ids().next().unwrap()?;
            txn.unlink(last)
        });
        assert_repaired(&graph, name, &[&format!("{near} lists Knows:41"), "no such edge"]);
    }
}

#[test]
fn an_edge_to_a_missing_node_is_found() {
    let graph = town();
    behind(&graph, &["edges", "out", "in"], |txn| txn.detach_delete(person(txn, 5)));
    assert_beyond_repair(&graph, "edges", &["in Knows:5", "Person:6 does not exist"]);
}

#[test]
fn indexes_and_labels_are_compared_with_the_records() {
    let graph = town();
    behind(&graph, &["index"], |txn| txn.set(person(txn, 2), Person::SCORE, 9.0));
    assert_found(&graph, "index", &["Person:3 is missing from `Person.score:index`"]);
    assert_repaired(&graph, "index", &["`Person.score:index` lists Person:3 under a value"]);

    behind(&graph, &["labels"], |txn| txn.add_label(person(txn, 2), "New"));
    assert_repaired(&graph, "labels", &["Person:3 is missing from the list of label \"New\""]);
    behind(&graph, &["labels"], |txn| txn.remove_label(person(txn, 2), "Local"));
    assert_repaired(&graph, "labels", &["label \"Local\" lists Person:3"]);
}

#[test]
fn broken_constraints_are_found() {
    let graph = town();
    tamper(&graph, "nodes", |blocks| forge(blocks, b"p07\0", b"p06\0"));
    graph.repair().unwrap();
    assert_beyond_repair(
        &graph,
        "index",
        &["Person.name:key", "Person:7 already has name = \"p06\""],
    );

    // The pointer to "council": a list of eight bytes.
    let graph = town();
    tamper(&graph, "nodes", |blocks| forge(blocks, &[9, 0, 0, 0, 0x42, 0, 0, 0], &[0; 8]));
    assert_beyond_repair(&graph, "nodes", &["Place.owner:required", "Place:1"]);

    let graph = town();
    let move_in = |txn: &mut WriteTxn<'_>| {
        let home = txn.id_of::<Place>(("Mill Lane", 1))?.unwrap();
        txn.link::<LivesAt>(person(txn, 0), home, |_| ())
    };
    tamper(&graph, "out", Vec::clear);
    graph.write(move_in).unwrap();
    graph.repair().unwrap();
    assert_beyond_repair(&graph, "edges", &["LivesAt:41", "LivesAt:1 already links"]);
}

#[test]
fn cold_values_are_compared_with_the_records() {
    let graph = town();
    behind(&graph, &["cold"], |txn| txn.unset(person(txn, 1), Person::BIO));
    assert_repaired(&graph, "cold", &["a value is kept for Person:2"]);

    tamper(&graph, "cold", |values| values[0].1[17] ^= 1);
    assert_beyond_repair(&graph, "cold", &["a value of Person:1 fails its checksum"]);
    let copied = graph.write(|txn| txn.update(person(txn, 0), |mut person| person.set_score(1.0)));
    capngraph_tests::assert_fails(copied, &["a value of Person:1 fails its checksum"]);
    tamper(&graph, "cold", |values| drop(values.remove(0)));
    assert_beyond_repair(&graph, "nodes", &["a cold value of Person:1 is missing"]);
}

#[test]
fn either_half_of_the_dictionary_mends_the_other() {
    for half in [0, 1] {
        let graph = town();
        tamper(&graph, "dictionary", |entries| entries.retain(|(key, _)| key[1] != half));
        let reopened = quick().open(graph.path(), &SCHEMA).unwrap();
        assert_repaired(&reopened, "dictionary", &["\"mood\"", "do not lead to each other"]);
    }
}

#[test]
fn counts_and_counters_are_compared_with_the_records() {
    let graph = town();
    let extras = Fields::new().set("name", "new").set("hobby", 1).label("Local");
    behind(&graph, &["meta"], |txn| txn.insert_by_name("Person", &extras));
    assert_found(&graph, "meta", &["Person is counted as 40, but has 41"]);
    assert_found(&graph, "meta", &["label \"Local\" is counted as 40, but 41"]);
    assert_found(&graph, "meta", &["\"hobby\"", "beyond its counter"]);
    assert_repaired(&graph, "meta", &["the id counter of Person is at 40, behind Person:41"]);
    assert_eq!(graph.write(|txn| txn.upsert::<Person>("newer", |_| ())).unwrap().sequence(), 42);

    tamper(&graph, "meta", |entries| entries.retain(|(key, _)| key != b"rule-ids"));
    assert_repaired(&graph, "meta", &["Person.name:key", "beyond its counter"]);
}

#[test]
fn a_damaged_schema_is_refused_at_open() {
    let graph = town();
    tamper(&graph, "meta", |entries| {
        entries.iter_mut().find(|(key, _)| key == b"schema").unwrap().1[99] ^= 1
    });
    assert_fails(Graph::open_existing(graph.path()), &["damaged", "Schema"]);
}
