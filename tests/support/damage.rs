//! Plants arbitrary bytes in a store and then uses it in every way. The fuzzer shares this.

use capngraph::testing::reseal;
use capngraph::{
    AnyElement, AnyNode, Direction, Field, Fields, Graph, ReadTxn, Record, Result, WriteTxn,
};

use crate::town::{Knows, Line, Person, SCHEMA};
use crate::{Scratch, dots, ledger, quick, scratch_with};

const TABLES: [&str; 12] = [
    "nodes",
    "edges",
    "out",
    "in",
    "index",
    "labels",
    "cold",
    "dictionary",
    "meta",
    "vector_ids",
    "vectors",
    "vector_links",
];

/// A store with something in every table.
pub fn victim() -> Scratch {
    let graph = scratch_with(quick().tiny_blocks(400), &SCHEMA);
    let lines: Vec<_> = (0..150).map(|n| (n % 3, n * 7 % 20, 1.0)).collect();
    dots(&graph, 20, &lines);
    (0..12).for_each(|_| drop(ledger::commit(&graph)));
    graph
}

/// Damages a value as `recipe` says: a table, an entry, whether to correct the checksum, and then
/// positions with their new bytes. Any panic is a fault. Returns whether `check` noticed, or `None`
/// if the damage is one that no checksum covers. Nothing is committed.
pub fn exercise(graph: &Graph, recipe: &[u8]) -> Option<bool> {
    let ([table, entry, forged], edits) = recipe.split_first_chunk()?;
    let table = TABLES[usize::from(*table) % TABLES.len()];
    let mut noticed = None;
    let _ = graph.write(|txn| {
        let entries = txn.raw_entries(table)?;
        let (key, old) = entries[usize::from(*entry) % entries.len()];
        let key = key.to_vec();
        let mut value = old.to_vec();
        for [high, low, byte] in edits.as_chunks().0 {
            let at = usize::from(u16::from_be_bytes([*high, *low])) % value.len().clamp(1, 420);
            value.get_mut(at).into_iter().for_each(|old| *old = *byte);
        }
        let sealed = matches!(table, "nodes" | "edges" | "out" | "in" | "cold")
            || table.starts_with("vector");
        let covered = sealed && forged % 4 == 0 && value != old;
        if sealed && forged % 4 != 0 {
            reseal(&mut value);
        }
        txn.put_raw(table, &key, Some(&value))?;
        read_everything(txn);
        let sound = txn.check()?.is_sound();
        noticed = covered.then_some(!sound);
        write_everywhere(txn);
        Err::<(), _>(capngraph::Error::ReadOnly)
    });
    noticed
}

fn read_record(record: &Record<'_, AnyElement>) {
    let _ = (record.fields(), record.properties(), record.labels(), record.key());
}

fn read_everything(txn: &ReadTxn<'_>) {
    txn.scan::<AnyElement>().into_iter().flatten().for_each(|record| read_record(&record));
    for person in txn.find(Person::SCORE.ge(0.0)).reverse().into_iter().flatten() {
        let _ = person.reader().map(|person| (person.get_name().is_ok(), person.get_bio().is_ok()));
    }
    let nodes: Vec<_> = txn.scan::<AnyNode>().ids().flatten().take(40).collect();
    for pair in nodes.windows(2).step_by(5) {
        let _ = txn.edges(pair[0], Direction::Both).map(|edges| edges.take(1000).count());
        let _ = txn.edges_between(pair[0], pair[1], Direction::Both);
        let _ = txn.paths(Direction::Both).all_shortest(pair[0], pair[1]).map(|mut all| all.next());
        let _ = txn.paths(Line::OUT).cheapest(pair[0], pair[1], Line::WEIGHT);
        let walk = txn.walk(pair[0]).repeat(1..4, |walk| walk.step(Direction::Both));
        let _ = walk.filter(Field::named("turn").ge(2)).budget(10_000).count();
    }
    let _ = txn.get_many(nodes).count();
    for effort in [1, 100] {
        let _ = txn.nearest(Person::TASTE, &[1.0; 3], 1).effort(effort).hits();
        let _ = txn
            .nearest(Knows::MOMENTS, &[1.0; 3], 1)
            .filter(Knows::SINCE.gt(4))
            .effort(effort)
            .hits();
    }
    let _ = (txn.scan_label("L1").count(), txn.counts(), txn.field_statistics("Person"));
    let _ = (txn.algorithms(Direction::Out).wcc(), txn.algorithms(Direction::In).lcc());
}

fn write_everywhere(txn: &mut WriteTxn<'_>) {
    let people = txn.scan::<Person>().ids().collect::<Result<Vec<_>>>().unwrap_or_default();
    for person in people.into_iter().step_by(4) {
        let _ = txn.update(person, |mut person| person.set_note("new"));
        let _ = txn.update_by_name(person, &Fields::new().set("turn", "x").label("New"));
        let _ = txn.set(person, Person::TASTE, vec![2.0; 3]);
        let _ = txn.link::<Knows>(person, person, |_| ());
    }
    let nodes: Vec<_> = txn.scan::<AnyNode>().ids().flatten().take(40).collect();
    for node in nodes.into_iter().step_by(7) {
        let _ = txn.detach_delete(node);
    }
}
