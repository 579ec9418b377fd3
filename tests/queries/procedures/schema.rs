//! The procedures that list what a graph holds, and what a query can call.

use capngraph_tests::{compile, quick, scratch_with};

use super::{open_graph, read, write};

#[test]
fn only_the_names_in_use_are_listed() {
    let graph = open_graph(&[
        "CREATE (:Person:Author {name: 'Ann'})-[:WROTE {year: 1999}]->(:Book {title: 'Tides'})",
        "CREATE (:Gone {lost: 1})-[:LEFT]->(:Gone)",
        "MATCH (n:Gone) DETACH DELETE n",
    ]);
    assert_eq!(read(&graph, "CALL db.labels()"), ["'Author'", "'Book'", "'Person'"]);
    assert_eq!(read(&graph, "CALL db.relationshipTypes()"), ["'WROTE'"]);
    assert_eq!(read(&graph, "CALL db.propertyKeys()"), ["'name'", "'title'", "'year'"]);
}

#[test]
fn declared_names_are_listed_as_results_show_them() {
    let schema = r#"
        struct Post $G.node $G.labels(["Message"]) {
          sentOn @0 :Int32 $G.date $G.name("sent_on");
          text @1 :Text;
        }
        struct Unused $G.node { never @0 :Int32; }
        struct ReplyOf $G.edge() $G.name("REPLY_OF") {}"#;
    let graph = scratch_with(quick(), &compile(schema).unwrap());
    write(&graph, "CREATE (p:Post {sent_on: date('2020-01-02')})-[:REPLY_OF]->(p)").unwrap();
    assert_eq!(read(&graph, "CALL db.labels()"), ["'Message'", "'Post'"]);
    assert_eq!(read(&graph, "CALL db.relationshipTypes()"), ["'REPLY_OF'"]);
    assert_eq!(read(&graph, "CALL db.propertyKeys()"), ["'sent_on'"]);
}

#[test]
fn properties_are_described_for_each_set_of_labels_and_each_edge_type() {
    let graph =
        open_graph(&["CREATE (:A {x: 1, y: true})-[:T {w: 0.5}]->(:A {x: 'one'})-[:T]->(:A:B)"]);
    assert_eq!(
        read(&graph, "CALL db.schema.nodeTypeProperties()"),
        [
            "':`A`' ['A'] 'x' ['INTEGER', 'STRING'] true",
            "':`A`' ['A'] 'y' ['BOOLEAN'] false",
            "':`A`:`B`' ['A', 'B'] null null false",
        ]
    );
    assert_eq!(read(&graph, "CALL db.schema.relTypeProperties()"), ["':`T`' 'w' ['FLOAT'] false"]);
}

#[test]
fn procedures_and_functions_are_listed_with_their_signatures() {
    let graph = open_graph(&[]);
    assert_eq!(
        read(&graph, "SHOW PROCEDURES YIELD name, signature WHERE name = 'db.labels'"),
        ["'db.labels' 'db.labels() :: (label :: STRING)'"]
    );
    let functions = "CALL dbms.functions() YIELD name, signature, aggregating";
    assert_eq!(
        read(&graph, &format!("{functions} WHERE name = 'substring' RETURN signature")),
        ["'substring(STRING, INTEGER, [INTEGER])'"]
    );
    assert_eq!(
        read(&graph, &format!("{functions} WHERE name = 'sum' RETURN aggregating")),
        ["true"]
    );
}

#[test]
fn the_manual_names_every_procedure() {
    let manual = include_str!("../../../docs/queries.md");
    for name in read(&open_graph(&[]), "CALL dbms.procedures() YIELD name RETURN name") {
        assert!(manual.contains(&format!("`{}(", name.trim_matches('\''))), "{name}");
    }
}
