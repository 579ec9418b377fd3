//! Plants arbitrary bytes in a store and then uses it in every way. The fuzzer shares this.

use capngraph::testing::reseal;
use capngraph::{
    AnyElement, AnyNode, Direction, Field, Fields, Graph, NodeId, ReadTxn, Result, WriteTxn,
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

/// The ways to use a damaged store, apart from `check`. Each is given the nodes to work on.
const USES: [fn(&mut WriteTxn<'_>, &[NodeId]); 8] =
    [scan, find, traverse, search_vectors, summarise, run_algorithms, update, delete];

/// Damages a value as `recipe` says: a table, an entry, whether to correct the checksum, and then
/// positions with their new bytes. Any panic is a fault. Returns whether `check` noticed, or `None`
/// if the damage is one that no checksum covers. Nothing is committed.
pub fn exercise(graph: &Graph, recipe: &[u8]) -> Option<bool> {
    let mut noticed = None;
    with_damage(graph, recipe, |txn, is_covered| {
        noticed = txn.check().ok().filter(|_| is_covered).map(|report| !report.is_sound());
        let nodes = some_nodes(txn);
        USES.iter().for_each(|work| work(txn, &nodes));
    });
    noticed
}

/// Like [`exercise`], with only one kind of use and two nodes, which any number chooses.
pub fn exercise_one_use(graph: &Graph, recipe: &[u8], number: usize) {
    with_damage(graph, recipe, |txn, _| {
        let nodes = some_nodes(txn);
        let pair = nodes.windows(2).cycle().nth(number / USES.len()).unwrap_or_default();
        USES[number % USES.len()](txn, pair);
    });
}

/// `body` is told whether a checksum covers the damage.
fn with_damage(graph: &Graph, recipe: &[u8], body: impl FnOnce(&mut WriteTxn<'_>, bool)) {
    let Some(([table, entry, forged], edits)) = recipe.split_first_chunk() else { return };
    let table = TABLES[usize::from(*table) % TABLES.len()];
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
        body(txn, covered);
        Err::<(), _>(capngraph::Error::ReadOnly)
    });
}

fn some_nodes(txn: &ReadTxn<'_>) -> Vec<NodeId> {
    txn.scan::<AnyNode>().ids().flatten().take(40).collect()
}

fn scan(txn: &mut WriteTxn<'_>, _: &[NodeId]) {
    for record in txn.scan::<AnyElement>().into_iter().flatten() {
        let _ = (record.fields(), record.properties(), record.labels(), record.key());
    }
}

fn find(txn: &mut WriteTxn<'_>, nodes: &[NodeId]) {
    for person in txn.find(Person::SCORE.ge(0.0)).reverse().into_iter().flatten() {
        let _ = person.reader().map(|person| (person.get_name().is_ok(), person.get_bio().is_ok()));
    }
    let _ = txn.get_many(nodes.to_vec()).count();
}

fn traverse(txn: &mut WriteTxn<'_>, nodes: &[NodeId]) {
    for pair in nodes.windows(2).step_by(5) {
        let _ = txn.edges(pair[0], Direction::Both).map(|edges| edges.take(1000).count());
        let _ = txn.edges_between(pair[0], pair[1], Direction::Both);
        let _ = txn.paths(Direction::Both).all_shortest(pair[0], pair[1]).map(|mut all| all.next());
        let _ = txn.paths(Line::OUT).cheapest(pair[0], pair[1], Line::WEIGHT);
        let walk = txn.walk(pair[0]).repeat(1..4, |walk| walk.step(Direction::Both));
        let _ = walk.filter(Field::named("turn").ge(2)).budget(10_000).count();
    }
}

fn search_vectors(txn: &mut WriteTxn<'_>, _: &[NodeId]) {
    for effort in [1, 100] {
        let _ = txn.nearest(Person::TASTE, &[1.0; 3], 1).effort(effort).hits();
        let _ = txn
            .nearest(Knows::MOMENTS, &[1.0; 3], 1)
            .filter(Knows::SINCE.gt(4))
            .effort(effort)
            .hits();
    }
}

fn summarise(txn: &mut WriteTxn<'_>, _: &[NodeId]) {
    let _ = (txn.scan_label("L1").count(), txn.counts(), txn.field_statistics("Person"));
}

fn run_algorithms(txn: &mut WriteTxn<'_>, _: &[NodeId]) {
    let _ = (txn.algorithms(Direction::Out).wcc(), txn.algorithms(Direction::In).lcc());
}

fn update(txn: &mut WriteTxn<'_>, nodes: &[NodeId]) {
    let people = txn.scan::<Person>().ids().collect::<Result<Vec<_>>>().unwrap_or_default();
    for person in people.into_iter().filter(|person| nodes.contains(&person.any_node())).step_by(4)
    {
        let _ = txn.update(person, |mut person| person.set_note("new"));
        let _ = txn.update_by_name(person, &Fields::new().set("turn", "x").label("New"));
        let _ = txn.set(person, Person::TASTE, vec![2.0; 3]);
        let _ = txn.link::<Knows>(person, person, |_| ());
    }
}

fn delete(txn: &mut WriteTxn<'_>, nodes: &[NodeId]) {
    for node in nodes.iter().copied().step_by(7) {
        let _ = txn.detach_delete(node);
    }
}
