//! Graphs that take what no schema declares, declared labels and names, and rules on labels.

mod evolution;
mod features;
mod generated;
mod label_rules;
mod maintenance;
mod names;
mod savepoints;

use capngraph::{Direction, Error, Fields, Graph, NodeId, Result, Rule, Schema, Via};
use capngraph_tests::{Scratch, assert_fails, assert_sound, compile, quick, scratch, scratch_with};

/// An open graph with declared types too.
const FORUM: &str = r#"
    $G.open;
    enum Mood { calm @0; angry @1; }
    struct Post $G.node $G.labels(["Message"]) {
      id @0 :Int64 $G.key;
      sentOn @1 :Int32 $G.date $G.name("sent_on");
      mood @2 :Mood;
    }
    struct Comment $G.node $G.labels(["Message"]) $G.open { id @0 :Int64; }
    struct User $G.node { name @0 :Text; }
    struct HasCreator $G.edge() $G.name("HAS_CREATOR") {}
"#;

fn open_graph() -> Scratch {
    scratch_with(quick(), &Schema::open_graph())
}

fn forum() -> Scratch {
    scratch_with(quick(), &compile(FORUM).unwrap())
}

fn with_id(id: i64) -> Fields<'static> {
    Fields::new().set("id", id)
}

fn edge_types(graph: &Graph) -> Vec<String> {
    graph.read().unwrap().counts().unwrap().edges.into_keys().collect()
}

#[test]
fn an_open_graph_takes_any_labels_edge_types_and_properties() -> Result<()> {
    let graph = open_graph();
    let other_handle = Graph::open_existing(graph.path())?;
    let before = other_handle.read()?;
    let (ann, book) = graph.write(|txn| {
        let ann =
            txn.insert_by_name("Person", &Fields::new().set("name", "Ann").label("Author"))?;
        let book = txn.insert_untyped(&Fields::new())?;
        txn.link_by_name("WROTE", ann, book, &Fields::new().set("year", 1999))?;
        txn.link_by_name("Person", ann, ann, &Fields::new())?;
        Ok((ann, book))
    })?;
    assert_eq!(before.counts()?.edges.len(), 0);
    drop(before);

    let txn = other_handle.read()?;
    let record = txn.get(ann)?.unwrap();
    assert_eq!((record.type_name(), record.labels()?), ("", vec!["Author", "Person"]));
    assert_eq!(record.value("name")?, "Ann".into());
    let wrote = txn.edges_between(ann, book, &Via::new("WROTE", Direction::Out))?;
    assert_eq!(txn.get(wrote[0])?.unwrap().value("year")?, 1999.into());
    assert_eq!(edge_types(&graph), ["Person", "WROTE"]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn the_built_in_schema_equals_its_compiled_text() -> Result<()> {
    let graph = open_graph();
    let compiled = capngraph_tests::compile_file(&Schema::open_graph().listing())?;
    Graph::open(graph.path(), &compiled)?;
    Graph::open(forum().path(), &Schema::open_graph())?;
    assert_fails(
        Graph::open(scratch().path(), &Schema::open_graph()),
        &["`$G.open;`", "not in the store"],
    );
    Ok(())
}

#[test]
fn a_graph_that_is_not_open_takes_nothing_undeclared() -> Result<()> {
    scratch().write(|txn| {
        let dot = txn.insert_by_name("Dot", &Fields::new())?;
        assert_fails(txn.insert_untyped(&Fields::new()), &["$G.open;"]);
        assert_fails(txn.insert_by_name("Spot", &Fields::new()), &["no type `Spot`"]);
        assert_fails(txn.link_by_name("Near", dot, dot, &Fields::new()), &["no type `Near`"]);
        assert_fails(txn.create_rule(Rule::index("Near", &["x"])), &["no type `Near`"]);
        Ok(())
    })
}

#[test]
fn a_refused_or_aborted_edge_leaves_no_type() -> Result<()> {
    let graph = forum();
    let node = graph.write(|txn| txn.insert_untyped(&Fields::new()))?;
    let missing = NodeId::from_raw(node.raw() + 1);
    let none = Fields::new();
    graph.write(|txn| {
        assert_fails(txn.link_by_name("A", node, missing, &none), &["node:2"]);
        assert_fails(txn.link_by_name("B", node, node, &none.clone().label("L")), &["labels"]);
        assert_fails(txn.link_by_name("", node, node, &none), &["1 to 255 bytes"]);
        assert_fails(txn.link_by_name("User", node, node, &none), &["User is a node type"]);
        assert_fails(txn.create_rule(Rule::index("C", &[])), &["1 to 16 fields"]);
        Ok(())
    })?;
    graph.load(|loader| {
        assert_fails(loader.link_by_name("D", node, missing, &none), &["node:2"]);
        Ok(())
    })?;
    let aborted: Result<()> = graph.write(|txn| {
        txn.link_by_name("E", node, node, &none)?;
        Err(Error::ReadOnly)
    });
    assert!(aborted.is_err());
    graph.write(|txn| txn.link_by_name("F", node, node, &none))?;
    assert_eq!(edge_types(&graph), ["F", "HasCreator"]);
    Ok(())
}

#[test]
fn the_loader_creates_edge_types_by_the_hundred() -> Result<()> {
    let graph = open_graph();
    let hub = graph.load(|loader| {
        let hub = loader.insert_by_name("Hub", &Fields::new())?;
        for number in 0..900 {
            let spoke = loader.insert_untyped(&with_id(number))?;
            loader.link_by_name(&format!("T{}", number % 300), hub, spoke, &with_id(number))?;
        }
        Ok(hub)
    })?;
    let txn = graph.read()?;
    assert_eq!(txn.counts()?.edges.into_values().collect::<Vec<_>>(), [3; 300]);
    assert_eq!(txn.degree(hub, Direction::Out)?, 900);
    assert_eq!(txn.degree(hub, Via::new("T299", Direction::Out))?, 3);
    assert_sound(&graph);
    Ok(())
}
