//! The required-feature bits, which keep the first release away from what it does not know.

use capngraph::{Fields, Graph, Result, Rule, Value, ValueKind, WriteTxn, ZonedTime};
use capngraph_tests::{compile, quick, scratch_with, table};

use super::{forum, open_graph};

const PLAIN: &str = "struct A $G.node $G.open { x @0 :Int64; } struct E $G.edge() $G.open {}";

/// The bits of the `format` entry. The first release opens a store only if they are all clear.
fn required_features(graph: &Graph) -> u64 {
    let (_, header) = table(graph, "meta").into_iter().find(|(key, _)| key == b"format").unwrap();
    assert_eq!(header[..4], 1u32.to_be_bytes());
    u64::from_be_bytes(header[4..].try_into().unwrap())
}

fn features_after(write: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>) -> u64 {
    let graph = scratch_with(quick(), &compile(PLAIN).unwrap());
    graph.write(write).unwrap();
    required_features(&graph)
}

#[test]
fn a_store_that_uses_nothing_new_keeps_its_bits_clear() {
    let features = features_after(|txn| {
        let node = txn.insert_by_name("A", &Fields::new().label("L").set("at", Value::Time(1)))?;
        txn.link_by_name("E", node, node, &Fields::new().set("on", Value::Date(i64::MAX)))?;
        txn.create_rule(Rule::key("A", &["x"]))?;
        txn.create_rule(Rule::unique("E", &["on"]))?;

        // Nor does a refused write set one.
        let zoned = Fields::new().set("at", ZonedTime { nanos: 0, offset: 0 });
        assert!(txn.insert_by_name("A", &zoned).is_err());
        assert!(txn.create_rule(Rule::required("L", "y").on_label()).is_err());
        txn.insert_by_name("A", &Fields::new().set("x", 1)).map(drop)
    });
    assert_eq!(features, 0);
    let named = compile(r#"struct A $G.node $G.name("a_a") {}"#).unwrap();
    assert_eq!(required_features(&scratch_with(quick(), &named)), 0);
}

#[test]
fn each_new_thing_sets_its_bit() -> Result<()> {
    assert_eq!(required_features(&open_graph()), 0b10);
    assert_eq!(required_features(&forum()), 0b110);
    let with_rule = |rule| features_after(|txn| txn.create_rule(rule));
    assert_eq!(with_rule(Rule::index("L", &["x"]).on_label()), 0b1000);
    assert_eq!(with_rule(Rule::key("E", &["x"])), 0b1000);
    assert_eq!(with_rule(Rule::property_type("A", "at", ValueKind::ZonedTime)), 0b10000);

    let nested = Fields::new().set("at", vec![Value::from(ZonedTime { nanos: 0, offset: 0 })]);
    assert_eq!(features_after(|txn| txn.insert_by_name("A", &nested).map(drop)), 0b10000);
    let graph = scratch_with(quick(), &compile(PLAIN)?);
    graph.load(|loader| {
        let node = loader.insert_by_name("A", &Fields::new().set("at", 1))?;
        loader.link_by_name("E", node, node, &nested)
    })?;
    assert_eq!(required_features(&graph), 0b10000);
    Ok(())
}

#[test]
fn an_evolution_sets_a_bit_only_once_it_succeeds_and_the_bit_stays() -> Result<()> {
    let mut graph = scratch_with(quick(), &compile(PLAIN)?);
    graph.follow();
    graph.write(|txn| txn.insert_by_name("A", &Fields::new().label("B")))?;
    let evolve = |body: &str| graph.evolve(&compile(body)?).run();
    evolve(&format!("{PLAIN} struct B $G.node {{}}"))?;
    assert!(evolve(&format!("$G.open; {PLAIN} struct B $G.node {{}}")).is_err());
    graph.repair()?;
    assert_eq!(required_features(&graph), 0);

    evolve(&format!("$G.open; {PLAIN}"))?;
    assert_eq!(required_features(&graph), 0b10);
    evolve(&PLAIN.replace("$G.node", r#"$G.node $G.labels(["L"])"#))?;
    assert_eq!(required_features(&graph), 0b110);
    evolve(PLAIN)?;
    assert_eq!(required_features(&graph), 0b110);
    Ok(())
}
