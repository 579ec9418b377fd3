//! How many requests a read in place takes, by a wrapper that counts them.

use std::sync::Arc;

use capngraph::Rule;
use capngraph::testing::object_store::memory::InMemory;
use capngraph::{Direction, NodeId, Result, Value};
use capngraph_tests::town::{Dot, Line};
use capngraph_tests::{assert_fails, dots, scratch};

use super::watched::counted;

const NODES: usize = 24_000;

#[test]
fn neighbours_take_six_requests_a_file_at_most_and_then_one() -> Result<()> {
    let graph = scratch();
    let store = Arc::new(InMemory::new());
    let mut rng = fastrand::Rng::with_seed(4);
    // Only even nodes have outgoing edges, and the first is a hub that spans several groups.
    let mut source = |n: usize| if n < 20_000 { 0 } else { rng.usize(..NODES / 2) * 2 };
    let lines: Vec<_> = (0..70_000).map(|n| (source(n), n * 7 % NODES, n as f64)).collect();
    let ids = dots(&graph, NODES, &lines);
    graph.write(|txn| txn.create_rule(Rule::key("Dot", &["number"])))?;
    let (snapshots, taken) = counted(&store);
    snapshots.publish(&graph).unwrap();
    graph.write(|txn| {
        txn.link::<Line>(ids[2], ids[3], |_| ()).and(txn.set(ids[5], Dot::NUMBER, 1 << 40))
    })?;
    let snapshot = snapshots.publish(&graph).unwrap().snapshot;
    let txn = graph.read()?;
    taken();
    let requests = |node: usize, direction| {
        let expected = txn.neighbors(ids[node], direction).unwrap().collect::<Result<Vec<_>>>();
        assert_eq!(snapshot.neighbors(ids[node], direction).unwrap(), expected.unwrap());
        taken()
    };

    for direction in [Direction::Out, Direction::In] {
        let cold = requests(14_000, direction);
        assert!(
            (3..=6).contains(&cold.len()) && cold.iter().all(|path| path.contains("00000001-")),
            "{cold:?}"
        );
        for node in [0, 14_000, 4, NODES - 2] {
            assert_eq!(requests(node, direction).len(), 1, "node {node}");
        }
    }
    assert_eq!(
        (requests(2, Direction::Out).len(), requests(2, Direction::Out).len()),
        (3, 2),
        "it is in the delta too"
    );
    let false_positives =
        (1..NODES).step_by(2).filter(|node| !requests(*node, Direction::Out).is_empty()).count();
    assert!((60..=180).contains(&false_positives), "{false_positives} of 12,000 is not about 1%");

    let row = snapshot.get(ids[17_000]).unwrap().unwrap();
    assert_eq!(row.value("number"), Some(&Value::Int(17_000)));
    taken();
    assert!(snapshot.get(NodeId::from_raw(ids[NODES - 1].raw() + 1)).unwrap().is_none());
    assert!(snapshot.id_by_name("Dot", 1u64 << 41).unwrap().is_none());
    assert!(
        taken().iter().all(|path| path.contains("00000002-")),
        "ranges and filters rule the base out"
    );
    assert_eq!(snapshot.id_by_name("Dot", 1u64 << 40).unwrap(), Some(ids[5].any_node()));
    assert_eq!(snapshot.id_by_name("Dot", 5).unwrap(), None);
    assert_eq!(snapshot.id_by_name("Dot", 23_999).unwrap(), Some(ids[23_999].any_node()));
    assert_fails(snapshot.id_by_name("Dot", "five"), &["key of Dot"]);
    assert_fails(snapshot.id_by_name("Dott", 5), &["did you mean `Dot`"]);
    Ok(())
}
