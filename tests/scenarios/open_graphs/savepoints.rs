//! A savepoint takes back the types and rules that were created within it.

use capngraph::{Direction, Error, Fields, Result, Rule, Via, WriteTxn};
use capngraph_tests::{assert_fails, assert_sound};

use super::open_graph;

#[test]
fn a_failed_savepoint_takes_back_its_edge_types_and_rules() -> Result<()> {
    let graph = open_graph();
    let ann = Fields::new().label("Person").set("name", "Ann");
    let type_names = |txn: &WriteTxn<'_>| -> Vec<String> {
        txn.types().into_iter().map(|description| description.name).collect()
    };
    let node = graph.write(|txn| {
        let node = txn.insert_untyped(&ann)?;
        let before = txn.counts()?;
        let types_before = type_names(txn);
        let failed = txn.all_or_nothing(|txn| -> Result<()> {
            txn.all_or_nothing(|txn| txn.link_by_name("LOST", node, node, &Fields::new()))?;
            txn.create_rule(Rule::unique("Person", &["name"]).on_label())?;
            assert_fails(txn.insert_untyped(&ann), &["Ann"]);
            Err(Error::ReadOnly)
        });
        assert!(matches!(failed, Err(Error::ReadOnly)));
        assert_eq!(txn.counts()?, before);
        assert_eq!(type_names(txn), types_before);
        assert_eq!(txn.rules().count(), 0);

        // The next type takes the id of the lost one, and the lost rule refuses nothing.
        txn.link_by_name("KEPT", node, node, &Fields::new())?;
        txn.insert_untyped(&ann)?;
        Ok(node)
    })?;
    let txn = graph.read()?;
    assert_eq!(txn.counts()?.edges.into_iter().collect::<Vec<_>>(), [("KEPT".into(), 1)]);
    assert_eq!(txn.degree(node, Via::new("KEPT", Direction::Out))?, 1);
    assert_eq!(txn.count_label("Person")?, 2);
    assert_sound(&graph);
    Ok(())
}
