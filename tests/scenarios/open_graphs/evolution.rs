//! Evolving open graphs, declared labels, and stores with rules on labels.

use capngraph::{Fields, Graph, Result, Rule};
use capngraph_tests::{Scratch, assert_fails, assert_sound, compile, quick, scratch_with};

use super::{edge_types, open_graph, with_id};

fn graph_of(body: &str) -> Scratch {
    let mut graph = scratch_with(quick(), &compile(body).unwrap());
    graph.follow();
    graph
}

/// Evolves the graph, checks it, and returns the descriptions of the changes.
fn evolve(graph: &Graph, body: &str) -> Result<Vec<String>> {
    let changes = graph.evolve(&compile(body)?).run();
    assert_sound(graph);
    Ok(changes?.into_iter().map(|change| change.description).collect())
}

fn unique_ids() -> Rule {
    Rule::unique("Message", &["id"]).on_label()
}

/// Two people who know each other, with a rule on each kind of undeclared name.
fn friends() -> Scratch {
    let mut graph = open_graph();
    graph.follow();
    let written = graph.write(|txn| {
        txn.create_rule(Rule::key("Person", &["id"]).on_label())?;
        txn.create_rule(Rule::unique("KNOWS", &["id"]))?;
        let ann = txn.insert_by_name("Person", &with_id(1))?;
        let bo = txn.insert_by_name("Person", &with_id(2))?;
        txn.link_by_name("KNOWS", ann, bo, &with_id(1))
    });
    written.unwrap();
    graph
}

#[test]
fn undeclared_types_and_their_rules_survive() -> Result<()> {
    let graph = friends();
    assert_eq!(evolve(&graph, "$G.open; struct City $G.node {}")?, ["add City"]);
    assert_eq!(evolve(&graph, "$G.open; struct City $G.node {}")?, [""; 0]);
    graph.write(|txn| {
        let city = txn.insert_by_name("City", &Fields::new())?;
        assert_fails(txn.insert_by_name("Person", &with_id(2)), &["node:2 already has"]);
        assert_fails(txn.link_by_name("KNOWS", city, city, &with_id(1)), &["KNOWS:1 already has"]);
        txn.link_by_name("NEAR", city, city, &Fields::new())
    })?;
    assert_eq!(edge_types(&graph), ["KNOWS", "NEAR"]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_graph_opens_and_closes() -> Result<()> {
    let closed = "struct A $G.node {}";
    let graph = graph_of(closed);
    let open = "$G.open; struct A $G.node {} struct B $G.node {}";
    assert_eq!(evolve(&graph, open)?, ["open the graph", "add B"]);
    graph.write(|txn| {
        let typed = txn.insert_by_name("A", &Fields::new())?;
        let untyped = txn.insert_by_name("Other", &Fields::new())?;
        txn.link_by_name("TO", typed, untyped, &Fields::new())?;
        txn.link_by_name("TO", typed, typed, &Fields::new())
    })?;
    assert_fails(evolve(&graph, closed), &["1 untyped nodes", "TO has 2 edges", "--discard TO"]);

    graph.evolve(&compile(closed)?).discard("").discard("TO").run()?;
    assert_sound(&graph);
    let counts = graph.read()?.counts()?;
    assert_eq!(Vec::from_iter(counts.nodes), [("A".into(), 1)]);
    assert!(counts.edges.is_empty() && counts.labels.is_empty());
    evolve(&graph, open)?;
    graph.write(|txn| txn.insert_untyped(&Fields::new()))?;
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_new_type_cannot_hide_a_label_or_an_edge_type() -> Result<()> {
    let graph = friends();
    let person = "$G.open; struct PERSON $G.node {}";
    assert_fails(evolve(&graph, person), &["node:1 has the label `Person`", "export"]);
    let knows = "$G.open; struct Knows $G.edge() {}";
    assert_fails(evolve(&graph, knows), &["KNOWS has 1 undeclared edges", "Knows"]);
    assert_fails(evolve(&graph, "$G.open; struct KNOWS $G.node {}"), &["takes its name"]);

    graph.evolve(&compile(knows)?).discard("KNOWS").run()?;
    assert_eq!(edge_types(&graph), ["Knows"]);
    assert_eq!(graph.read()?.rules().count(), 1);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_rule_follows_the_labels_that_a_type_gains_and_loses() -> Result<()> {
    let plain = "$G.open; struct Post $G.node { id @0 :Int64; }";
    let labelled = r#"$G.open; struct Post $G.node $G.labels(["Message"]) { id @0 :Int64; }"#;
    let graph = graph_of(plain);
    let twin = graph.write(|txn| {
        txn.create_rule(unique_ids())?;
        txn.insert_by_name("Post", &with_id(1).label("Message"))?;
        txn.insert_by_name("Post", &with_id(2))?;
        txn.insert_by_name("Message", &with_id(2))
    })?;
    assert_fails(evolve(&graph, labelled), &[":Message.id:unique", "id = 2"]);
    assert_eq!(graph.read()?.count_label("Message")?, 2);

    graph.write(|txn| txn.update_by_name(twin, &with_id(3)))?;
    let changes = evolve(&graph, labelled)?;
    assert_eq!(changes, ["give every Post the label \"Message\"", "rebuild `:Message.id:unique`"]);
    assert_eq!(graph.read()?.count_label("Message")?, 3);
    assert_eq!(graph.read()?.raw_entries("labels")?.len(), 1);
    assert_fails(graph.write(|txn| txn.insert_by_name("Message", &with_id(2))), &["Post:2"]);

    evolve(&graph, plain)?;
    assert_eq!(graph.read()?.count_label("Message")?, 1);
    graph.write(|txn| txn.insert_by_name("Message", &with_id(2)))?;
    Ok(())
}

#[test]
fn a_rule_on_a_label_is_rebuilt_only_if_its_values_change() -> Result<()> {
    let post =
        |fields: &str| format!("struct Post $G.node $G.labels([\"Message\"]) {{ {fields} }}");
    let graph = graph_of(&post("id @0 :Int32;"));
    graph.write(|txn| {
        txn.create_rule(unique_ids())?;
        txn.insert_by_name("Post", &with_id(1))?;
        txn.insert_by_name("Post", &with_id(2))
    })?;
    assert_eq!(evolve(&graph, &post("id @0 :Int32; text @1 :Text;"))?, ["add Post.text"]);

    let wider = compile(&post("id @0 :Int64; text @1 :Text;"))?;
    let all_the_same = graph.evolve(&wider).migrate("Post", |_| Ok(with_id(7))).run();
    assert_fails(all_the_same, &[":Message.id:unique"]);
    graph.evolve(&wider).rewrite("Post").run()?;
    assert_fails(graph.write(|txn| txn.insert_by_name("Post", &with_id(2))), &["Post:2"]);

    let changes = evolve(&graph, &post("number @0 :Int64; text @1 :Text;"))?;
    assert_eq!(changes, ["rename Post.id to number", "rebuild `:Message.id:unique`"]);
    assert_eq!(graph.read()?.raw_entries("index")?.len(), 0);
    let changes = evolve(&graph, &post("number @0 :Int64 $G.name(\"id\"); text @1 :Text;"))?;
    assert_eq!(changes[0], "spell Post.number as \"id\"");
    assert_eq!(graph.read()?.raw_entries("index")?.len(), 2);
    Ok(())
}

#[test]
fn a_shown_name_cannot_hide_an_open_property() -> Result<()> {
    let graph = graph_of("struct A $G.node $G.open { x @0 :Text; }");
    graph.write(|txn| txn.insert_by_name("A", &Fields::new().set("the_x", 1)))?;
    let named = r#"struct A $G.node $G.open { x @0 :Text $G.name("the_x"); }"#;
    assert_fails(evolve(&graph, named), &["A:1 has the open property `the_x`"]);
    Ok(())
}
