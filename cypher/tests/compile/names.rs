//! How labels, edge types and properties are resolved, in closed and in open graphs.

use capngraph_cypher::Code;
use capngraph_cypher::ir::{Clause, NewKind};

use crate::graphs::{self, CITY, COMMENT, HAS_CREATOR, KNOWS, LIVES_IN, PERSON, POST, REPLY_OF};
use crate::{clauses_of, compiled, first_pattern, refused};

#[test]
fn nodes_and_edges_narrow_each_others_types() {
    // The types of each node, and then of each edge.
    let cases: &[(&str, &[&[u16]])] = &[
        ("(:message)", &[&[POST, COMMENT]]),
        ("(:!Message&!City)", &[&[PERSON]]),
        ("(:Admin)", &[&[PERSON, CITY, POST, COMMENT]]),
        ("(a) WHERE a:City AND true", &[&[CITY]]),
        ("()-[:lives_in]->()", &[&[PERSON], &[CITY], &[LIVES_IN]]),
        ("()-[:LIVES_IN]-(:City)", &[&[PERSON], &[CITY], &[LIVES_IN]]),
        ("(:Person)-[:!KNOWS]-()", &[&[PERSON], &[CITY, POST, COMMENT], &[LIVES_IN, HAS_CREATOR]]),
        (
            "()-->()-->(:City)",
            &[&[PERSON, POST, COMMENT], &[PERSON], &[CITY], &[KNOWS, HAS_CREATOR], &[LIVES_IN]],
        ),
        ("()-[:REPLY_OF*]->(:Post)", &[&[COMMENT], &[POST], &[REPLY_OF]]),
        ("()-[:REPLY_OF*0..]->(:Post)", &[&[POST, COMMENT], &[POST], &[REPLY_OF]]),
        ("(:Post)-[*]->(:City)", &[&[POST], &[CITY], &[KNOWS, LIVES_IN, HAS_CREATOR, REPLY_OF]]),
    ];
    for (text, expected) in cases {
        let statement = compiled(&graphs::social(false), &format!("MATCH {text} RETURN 1"));
        let pattern = first_pattern(&statement);
        let nodes = pattern.nodes.iter().map(|node| &node.types[..]);
        let types: Vec<_> = nodes.chain(pattern.edges.iter().map(|edge| &edge.types[..])).collect();
        assert_eq!(types, *expected, "{text}");
    }
}

#[test]
fn what_an_optional_match_or_a_subquery_learns_stays_within_it() {
    let graph = graphs::social(false);
    for clause in [
        "OPTIONAL MATCH (n:City)",
        "WHERE NOT (n)-[:KNOWS]->()",
        "OPTIONAL CALL (n) { MATCH (n:City) RETURN 1 AS x }",
    ] {
        assert!(
            compiled(&graph, &format!("MATCH (n) {clause} RETURN n.title")).warnings.is_empty()
        );
    }
    assert_eq!(
        refused(&graph, "MATCH (n) MATCH (n:City) RETURN n.title").code,
        Code::UnknownProperty
    );
}

#[test]
fn a_closed_graph_refuses_the_names_that_an_open_one_warns_of() {
    for (text, code, suggestion) in [
        ("MATCH (p:Persn) RETURN p", Code::UnknownLabel, "Person"),
        ("MATCH (p) RETURN p:Mesage", Code::UnknownLabel, "Message"),
        ("MATCH ()-[r:KNOW]->() RETURN r", Code::UnknownEdgeType, "Knows"),
        ("MATCH (p:Person) RETURN p.nmae", Code::UnknownProperty, "name"),
        ("MATCH ()-[:LIVES_IN]->({aera: 1}) RETURN 1", Code::UnknownProperty, "area"),
        ("MATCH ()-[k:KNOWS*]->() RETURN [e IN k | e{.sinse}]", Code::UnknownProperty, "since"),
        ("CREATE (:Persn)", Code::InvalidNodeType, "Person"),
    ] {
        let error = refused(&graphs::social(false), text);
        assert_eq!((error.code, error.suggestion.as_deref()), (code, Some(suggestion)), "{text}");
        let warnings = compiled(&graphs::social(true), text).warnings;
        let [warning] = &warnings[..] else { panic!("{text}: {warnings:?}") };
        assert_eq!(
            (warning.code, warning.span, &warning.suggestion),
            (code, error.span, &error.suggestion)
        );
    }
}

#[test]
fn only_names_that_nothing_has_or_is_given_are_warned_of() {
    let codes = |is_open, text| {
        compiled(&graphs::social(is_open), text)
            .warnings
            .iter()
            .map(|warning| warning.code)
            .collect::<Vec<_>>()
    };
    assert_eq!(codes(false, "MATCH (n:Hub), (m:Hub) RETURN n"), [Code::UnknownLabel]);
    assert_eq!(
        codes(false, "MATCH (c:City)-[:KNOWS]->(p) RETURN p.age"),
        [Code::ImpossiblePattern]
    );
    assert_eq!(codes(false, "MATCH (n:Admin), (m:Pest) SET n:Pest"), []);
    assert_eq!(codes(true, "MATCH (n) RETURN n.colour, n.color"), [Code::UnknownProperty]);
    assert_eq!(codes(true, "MATCH (a:New {x: 1})-[:NEW]->() MERGE (a)-[:NEW]->(:New {x: 2})"), []);
}

#[test]
fn a_declared_label_is_stored_only_if_a_node_has_it_or_is_given_it() {
    let is_stored = |graph, text| compiled(graph, text).labels[0].stored;
    let mut graph = graphs::social(false);
    let plain = graphs::social(false);
    graph.labels.push("Message".into());
    assert!(!is_stored(&plain, "MATCH (m:MESSAGE) RETURN m"));
    assert!(is_stored(&plain, "MATCH (m:MESSAGE), (c:City) SET c:message"));
    assert!(is_stored(&graph, "MATCH (m:MESSAGE) RETURN m"));
}

#[test]
fn a_label_keeps_its_spelling_when_an_edge_type_has_the_same_name() {
    let statement = compiled(&graphs::social(false), "MATCH (n:KNOWS) RETURN n");
    assert_eq!((statement.labels[0].name.as_str(), statement.labels[0].stored), ("KNOWS", true));
}

#[test]
fn a_new_node_has_one_type_and_the_labels_that_it_does_not_give() {
    let text = "CREATE (:Hot:message:POST:Hot)-[:NEW]->(:message)<-[:NEW]-(:Person)";
    let statement = compiled(&graphs::social(true), text);
    let [Clause::Create(creation)] = clauses_of(&statement) else { panic!() };
    let nodes = creation.elements.iter().filter_map(|element| match &element.kind {
        NewKind::Node { type_id, labels } => Some((*type_id, labels.join(":"))),
        NewKind::Edge { .. } => None,
    });
    let undeclared = REPLY_OF + 1;
    assert_eq!(
        nodes.collect::<Vec<_>>(),
        [(POST, "Hot".into()), (undeclared, "Message".into()), (PERSON, String::new())]
    );
    assert_eq!(statement.new_edge_types, ["NEW"]);
}

#[test]
fn writes_that_the_schema_forbids_are_refused_in_any_graph() {
    for (text, code) in [
        ("CREATE (:Person:City)", Code::InvalidNodeType),
        ("MATCH (n) SET n:Person", Code::InvalidNodeType),
        ("MATCH (n:Person) REMOVE n:Person", Code::InvalidNodeType),
        ("MATCH (n:Post) REMOVE n:Message", Code::InvalidNodeType),
        ("CREATE (:City)-[:LIVES_IN]->(:Person)", Code::ImpossiblePattern),
        ("MERGE (:City {age: 1})", Code::UnknownProperty),
        ("MATCH (c:City) SET c += {age: 1}", Code::UnknownProperty),
        ("CREATE INDEX FOR (c:City) ON (c.age)", Code::UnknownProperty),
    ] {
        for is_open in [false, true] {
            assert_eq!(refused(&graphs::social(is_open), text).code, code, "{text}");
        }
    }
}
