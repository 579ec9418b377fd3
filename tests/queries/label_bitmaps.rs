//! Readers share bitmaps of labels, and plans rely on their counts. Each must see the labels of its own snapshot all the same.

use std::collections::{BTreeMap, BTreeSet};

use capngraph::{Graph, ReadTxn, Result, Schema, params};
use capngraph_tests::{assert_sound, quick, scratch_with};
use fastrand::Rng;

/// Whether each node, by its number, has the label.
type Model = BTreeMap<i64, bool>;

fn labelled(txn: &ReadTxn<'_>) -> Result<BTreeSet<i64>> {
    let text = "MATCH (:Root)-->(n) WITH n SKIP 0 WHERE n:Chosen RETURN n.number";
    txn.query(text, ())?.map(|row| row?.get(0)).collect()
}

fn change(graph: &Graph, model: &mut Model, rng: &mut Rng) -> Result<()> {
    let number = rng.i64(0..150);
    let (text, has_label) = match (model.contains_key(&number), rng.usize(..8)) {
        (false, ..4) => ("MATCH (r:Root) CREATE (r)-[:HAS]->(:Chosen {number: $n})", Some(true)),
        (false, _) => ("MATCH (r:Root) CREATE (r)-[:HAS]->({number: $n})", Some(false)),
        (true, 0) => ("MATCH (n {number: $n}) DETACH DELETE n", None),
        (true, 1..=2) => ("MATCH (n {number: $n}) REMOVE n:Chosen", Some(false)),
        (true, 3..=5) => ("MATCH (n {number: $n}) SET n:Chosen", Some(true)),
        (true, _) => ("MATCH (n {number: $n}) SET n.seen = true", Some(model[&number])),
    };
    graph.write(|txn| txn.query(text, params! {"n" => number}).map(drop))?;
    match has_label {
        Some(has_label) => model.insert(number, has_label),
        None => model.remove(&number),
    };
    Ok(())
}

#[test]
fn old_and_new_snapshots_see_their_own_labels() -> Result<()> {
    let graph = scratch_with(quick(), &Schema::open_graph());
    graph.write(|txn| txn.query("CREATE (:Root)", ()).map(drop))?;
    let mut rng = Rng::with_seed(1);
    let mut model = Model::new();
    let mut held = Vec::new();
    for _ in 0..300 {
        // Several changes at once can leave the label's count as it was.
        for _ in 0..rng.usize(1..4) {
            change(&graph, &mut model, &mut rng)?;
        }
        let expected = model.iter().filter(|(_, has_label)| **has_label).map(|(number, _)| *number);
        held.push((graph.read()?, expected.collect::<BTreeSet<_>>()));
        if held.len() > 4 {
            held.remove(0);
        }
        for _ in 0..3 {
            let (txn, expected) = &held[rng.usize(..held.len())];
            assert_eq!(&labelled(txn)?, expected);
        }
    }
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_label_that_every_node_has_is_tested_again_once_one_lacks_it() -> Result<()> {
    let graph = scratch_with(quick(), &Schema::open_graph());
    let count = |txn: &ReadTxn<'_>| -> Result<i64> {
        txn.query("MATCH (:P)-->(:P) RETURN count(*)", ())?.single()?.get(0)
    };
    graph.write(|txn| {
        txn.query("CREATE (:P)-[:K]->(:P)-[:K]->(:P)-[:K]->(:P {n: 1})", ()).map(drop)
    })?;
    let before = graph.read()?;
    let plan = before.query("EXPLAIN MATCH (:P)-->(:P) RETURN count(*)", ())?.plan().unwrap();
    assert!(!plan.to_string().contains("Filter"), "{plan}");
    assert_eq!(count(&before)?, 3);

    graph.write(|txn| {
        let text = "MATCH (p {n: 1}) REMOVE p:P WITH p MATCH (:P)-->(:P) RETURN count(*)";
        assert_eq!(txn.query(text, ())?.single()?.get::<i64>(0)?, 2);
        count(txn).map(|count| assert_eq!(count, 2))
    })?;
    assert_eq!([count(&before)?, count(&graph.read()?)?, count(&before)?], [3, 2, 3]);
    Ok(())
}
