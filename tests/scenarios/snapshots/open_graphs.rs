//! Untyped nodes, undeclared edge types, rules on labels, declared labels and names, and zoned times.

use capngraph::{
    AnyEdge, AnyNode, Condition, Direction, Field, Fields, Graph, NodeId, Result, Rule, Schema,
    Value, ValueKind, Via, WriteTxn, ZonedTime,
};
use capngraph_tests::{assert_fails, compile, quick, scratch_with, table};
use fastrand::Rng;

use super::damage::rewrite;
use super::{Series, assert_equal};

const FORUM: &str = r#"
    $G.open;
    struct Post $G.node $G.labels(["Message"]) $G.name("POST") {
      id @0 :Int64 $G.key;
      sentOn @1 :Int32 $G.date $G.name("sent_on");
    }
    struct HasCreator $G.edge() $G.name("HAS_CREATOR") {}
"#;
const PLAIN: &str = "struct A $G.node $G.open { x @0 :Int64; } struct E $G.edge() $G.open {}";
const NOON: ZonedTime = ZonedTime { nanos: 43_200_000_000_001, offset: -3600 };

/// The `format` of a manifest. The first release refuses every number but 1.
fn format(series: &Series, version: u64) -> u64 {
    let manifest = std::fs::read(series.manifest(version)).unwrap();
    serde_json::from_slice::<serde_json::Value>(&manifest).unwrap()["format"].as_u64().unwrap()
}

/// A store's `format` entry, which has its required features.
fn store_format(graph: &Graph) -> Vec<u8> {
    table(graph, "meta").into_iter().find(|(key, _)| key == b"format").unwrap().1
}

/// Makes one random write, which a rule may refuse. Later rounds have more edge types.
fn write_one(txn: &mut WriteTxn<'_>, nodes: &mut Vec<NodeId>, round: usize, rng: &mut Rng) {
    const EDGE_TYPES: [&str; 7] = ["HAS_CREATOR", "LIKES", "Message", "好き", "likes", "../x", "É"];
    let id = Fields::new().set("id", rng.i64(..300));
    let label = ["Message", "Tag"][rng.usize(..2)];
    let edge_type = EDGE_TYPES[rng.usize(..=round)];
    let mut node = || nodes.get(rng.usize(..nodes.len().max(1))).copied();
    let _refused = match (node().zip(node()), rng.u8(..12)) {
        (None, _) | (_, 0 | 1) => txn.insert_by_name(label, &id).map(|new| nodes.push(new)),
        (_, 2) => txn.insert_by_name("Post", &id).map(|new| nodes.push(new)),
        (_, 3) => txn.insert_untyped(&Fields::new().set("at", NOON)).map(|new| nodes.push(new)),
        (Some((from, _)), 4) => txn.update_by_name(from, &id.label(label)),
        (Some((from, _)), 5) => txn.remove_label(from, label).map(drop),
        (Some((from, _)), 6) => txn.detach_delete(from).map(drop),
        (Some((from, to)), 7) => txn.link_by_name(edge_type, from, to, &Fields::new()).map(drop),
        (Some((from, to)), _) => txn.link_by_name(edge_type, from, to, &id).map(drop),
    };
}

#[test]
fn a_replica_follows_an_open_graph_through_deltas() -> Result<()> {
    let graph = scratch_with(quick(), &compile(FORUM)?);
    let series = Series::new();
    let rng = &mut Rng::with_seed(1);
    graph.write(|txn| txn.create_rule(Rule::unique("Message", &["id"]).on_label()))?;
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    let other_handle = Graph::open_existing(replica.path())?;
    let mut nodes = Vec::new();
    for round in 0..7 {
        graph.write(|txn| {
            match round {
                1 => txn.create_rule(Rule::key("LIKES", &["id"]))?,
                2 => txn.create_rule(Rule::index("Tag", &["id", "at"]).on_label())?,
                3 => txn.create_rule(Rule::key("Post", &["sent_on", "id"]).on_label())?,
                4 => txn.create_rule(Rule::unique_edge("UNUSED"))?,
                5 => txn.drop_rule(":Tag.id+at:index")?,
                _ => {}
            }
            (0..120).for_each(|_| write_one(txn, &mut nodes, round, rng));
            Ok(())
        })?;
        let snapshot = series.publish(&graph);
        assert_eq!(snapshot.base(), 1);
        if round != 3 {
            assert!(snapshot.update(&replica).unwrap());
            assert_equal(&other_handle, &graph);
        }
    }
    assert_eq!(graph.read()?.counts()?.edges.len(), 8);
    assert_eq!(store_format(&replica), store_format(&graph));
    assert_eq!(series.snapshots.publish(&graph).unwrap().bytes, 0);
    series.replica_of(&graph, "from the chain");
    assert!(series.snapshots.publish_full(&graph).unwrap().snapshot.update(&replica).unwrap());
    assert_equal(&replica, &graph);

    let snapshot = series.afresh().version(8).unwrap();
    let txn = graph.read()?;
    for record in txn.scan::<AnyNode>() {
        let record = record?;
        let row = snapshot.get(record.id()).unwrap().unwrap();
        assert_eq!(row.type_name, record.type_name());
        assert_eq!(row.labels, record.labels()?);
        assert_eq!(format!("{:?}", row.properties), format!("{:?}", record.properties()?));
        let neighbors = txn.neighbors(record.id(), Direction::In)?.collect::<Result<Vec<_>>>()?;
        assert_eq!(snapshot.neighbors(record.id(), Direction::In).unwrap(), neighbors);
    }
    let conditions = [Condition::<AnyNode>::label("Message"), Field::named("at").eq(NOON)];
    for condition in conditions {
        let expected = txn.find(condition.clone()).count()?;
        assert!(expected > 10);
        assert_eq!(snapshot.find(condition).count().unwrap(), expected);
    }
    let low = Field::<AnyEdge>::named("id").lt(100);
    assert_eq!(snapshot.find(low.clone()).count().unwrap(), txn.find(low).count()?);

    // Going back forgets the edge types of later versions.
    assert!(series.snapshots.version(2).unwrap().update(&replica).unwrap());
    assert_eq!(other_handle.read()?.counts()?.edges.len(), 1);
    Ok(())
}

#[test]
fn reads_in_place_take_shown_names_and_only_a_type_s_own_key() -> Result<()> {
    let graph = scratch_with(quick(), &compile(FORUM)?);
    let (post, ann) = graph.write(|txn| {
        txn.create_rule(Rule::key("Post", &["sent_on"]).on_label())?;
        let fields = Fields::new().set("id", 1).set("sent_on", Value::Date(9));
        let post = txn.insert_by_name("Post", &fields)?;
        let ann = txn.insert_by_name("Person", &Fields::new())?;
        txn.link_by_name("HAS_CREATOR", post, ann, &Fields::new()).map(|_| (post, ann))
    })?;
    let series = Series::new();
    let snapshot = series.publish(&graph);
    assert_eq!(snapshot.node_counts(), [("Post", 1), ("", 1)]);
    assert_eq!(snapshot.id_by_name("POST", 1).unwrap(), Some(post));
    assert_eq!(snapshot.get(post).unwrap().unwrap().labels, ["Message"]);
    assert_eq!(snapshot.neighbors(post, Via::new("HAS_CREATOR", Direction::Out)).unwrap(), [ann]);
    let sent = Field::named("sent_on").eq(Value::Date(9));
    assert_eq!(snapshot.find_by_name("POST", sent).count().unwrap(), 1);
    Ok(())
}

#[test]
fn a_backup_that_named_its_edge_type_otherwise_starts_a_new_chain() -> Result<()> {
    let graph = scratch_with(quick(), &Schema::open_graph());
    let series = Series::new();
    let node = graph.write(|txn| txn.insert_untyped(&Fields::new()))?;
    graph.backup(series.path("old"))?;
    graph.write(|txn| txn.link_by_name("ONE", node, node, &Fields::new()))?;
    series.publish(&graph);
    let old = Graph::open_existing(series.path("old"))?;
    old.write(|txn| txn.link_by_name("OTHER", node, node, &Fields::new()))?;
    assert_eq!(series.publish(&old).base(), 2);
    series.replica_of(&old, "replica");
    Ok(())
}

#[test]
fn only_what_the_first_release_would_misread_changes_the_format() -> Result<()> {
    let format_of = |schema: &str, write: &dyn Fn(&mut WriteTxn<'_>) -> Result<()>| {
        let graph = scratch_with(quick(), &compile(schema).unwrap());
        let series = Series::new();
        graph.write(write).unwrap();
        series.publish(&graph);
        assert_eq!(store_format(&series.replica_of(&graph, "replica")), store_format(&graph));
        format(&series, 1)
    };
    let with_rule = |rule: Rule| format_of(PLAIN, &|txn| txn.create_rule(rule.clone()));
    assert_eq!(with_rule(Rule::key("A", &["x"])), 1);
    assert_eq!(format_of(r#"struct A $G.node $G.name("a_a") {}"#, &|_| Ok(())), 1);
    assert_eq!(format_of("$G.open;", &|_| Ok(())), 1 + 2);
    assert_eq!(format_of(r#"struct A $G.node $G.labels(["L"]) {}"#, &|_| Ok(())), 1 + 4);
    assert_eq!(with_rule(Rule::key("A", &["x"]).on_label()), 1 + 8);
    assert_eq!(with_rule(Rule::key("E", &["x"])), 1 + 8);
    assert_eq!(with_rule(Rule::property_type("A", "at", ValueKind::ZonedTime)), 1 + 16);
    let nested = |txn: &mut WriteTxn<'_>| {
        let node = txn.insert_by_name("A", &Fields::new())?;
        txn.link_by_name("E", node, node, &Fields::new().set("at", vec![Value::from(NOON)]))
            .map(drop)
    };
    assert_eq!(format_of(PLAIN, &nested), 1 + 16);
    Ok(())
}

#[test]
fn a_chain_keeps_a_feature_and_a_full_snapshot_without_it_does_not() -> Result<()> {
    let graph = scratch_with(quick(), &compile(PLAIN)?);
    let series = Series::new();
    let node = graph.write(|txn| txn.insert_by_name("A", &Fields::new()))?;
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    graph.write(|txn| txn.update_by_name(node, &Fields::new().set("at", NOON)))?;
    series.publish(&graph).update(&replica).unwrap();
    assert_equal(&replica, &graph);
    assert_eq!(store_format(&replica), store_format(&graph));
    graph.write(|txn| txn.delete(node))?;
    series.publish(&graph);
    series.snapshots.publish_full(&graph).unwrap();
    assert_eq!([1, 2, 3, 4].map(|version| format(&series, version)), [1, 17, 17, 1]);

    let later = std::fs::read_to_string(series.manifest(4)).unwrap();
    std::fs::write(series.manifest(4), later.replace(r#""format":1"#, r#""format":1025"#)).unwrap();
    assert_fails(series.afresh().latest(), &["has format 1025", "newer capngraph"]);
    Ok(())
}

#[test]
fn an_open_graph_whose_manifest_has_the_wrong_types_is_refused() {
    for name in ["Post", "ONE"] {
        let graph = scratch_with(quick(), &compile(FORUM).unwrap());
        let series = Series::new();
        series.publish(&graph);
        rewrite(&series, 1, |manifest| manifest["store"]["types"][2]["name"] = name.into());
        assert_fails(series.afresh().latest(), &["its types do not fit its schema"]);
    }
}
