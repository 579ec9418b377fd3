//! Text indexes, and searches of them.

mod cypher;
mod maintenance;
mod model;
mod plain;
mod real_data;
mod search;
mod write_paths;

use capngraph::{AnyElement, Fields, Graph, NodeId, Result, Schema, TextSearch};
use capngraph_tests::{Scratch, compile, quick, scratch_with};

const NOTES: &str = r#"
    struct Note $G.node $G.open {
      name @0 :Text $G.key;
      body @1 :Text $G.fulltext(language = "english") $G.cold;
      year @2 :UInt16 $G.index;
      tags @3 :List(Text) $G.fulltext();
      at @4 :List(Float32) $G.vector(dimensions = 1);
    }
    struct Cites $G.edge() { why @0 :Text $G.fulltext(); }"#;

fn schema() -> &'static Schema {
    static SCHEMA: std::sync::LazyLock<Schema> =
        std::sync::LazyLock::new(|| compile(NOTES).unwrap());
    &SCHEMA
}

/// Notes with these bodies. Each has its position as its name, its year and its vector.
fn notes(bodies: &[&str]) -> (Scratch, Vec<NodeId>) {
    let mut graph = scratch_with(quick().tiny_blocks(4000), schema());
    graph.follow();
    let ids = graph.write(|txn| {
        let insert = |(position, body): (usize, &&str)| {
            let fields = Fields::new().set("name", position.to_string()).set("body", *body);
            let fields = fields.set("year", position as u16).set("at", vec![position as f32]);
            txn.insert_by_name("Note", &fields)
        };
        bodies.iter().enumerate().map(insert).collect::<Result<Vec<_>>>()
    });
    (graph, ids.unwrap())
}

/// The positions of the records found, among those of their type.
#[track_caller]
fn positions(search: TextSearch<'_, '_, AnyElement>) -> Vec<u64> {
    search.hits().unwrap().iter().map(|hit| hit.id.sequence() - 1).collect()
}

#[track_caller]
fn found(graph: &Graph, field: &str, words: &str) -> Vec<u64> {
    positions(graph.read().unwrap().search_by_name("Note", field, words, 100))
}
