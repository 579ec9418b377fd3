//! What a build script is told about its queries. The `capngraph-tests` package runs the generated code.

use std::path::Path;
use std::sync::LazyLock;

use capngraph_schema::Schema;

use crate::{Compiler, Error, generate, query_files};

static CLOSED: LazyLock<Schema> = LazyLock::new(|| schema(""));
static OPEN: LazyLock<Schema> = LazyLock::new(|| schema("$G.open;"));

fn schema(annotation: &str) -> Schema {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("air.capnp");
    let text = format!(
        r#"@0xb1f0c2d3e4a59688; using G = import "/capngraph.capnp"; {annotation}
        struct Airport $G.node {{ code @0 :Text $G.key; city @1 :Text; runways @2 :UInt8; }}
        struct Country $G.node $G.open {{ code @0 :Text $G.key; }}
        struct Route $G.edge(from = ["Airport"], to = ["Airport"]) {{ dist @0 :UInt32; }}
        enum SeatRow {{ front @0; }}"#
    );
    std::fs::write(&path, text).unwrap();
    Compiler::new().compile(path).unwrap()
}

/// The generated code and the warnings, for files called `0.cypher`, `1.cypher` and so on.
fn build(schema: &Schema, files: &[&str]) -> Result<(String, Vec<String>), Error> {
    let directory = tempfile::tempdir().unwrap();
    let mut paths = Vec::new();
    for (number, text) in files.iter().enumerate() {
        paths.push(directory.path().join(format!("{number}.cypher")));
        std::fs::write(&paths[number], text).unwrap();
    }
    let warnings = generate(schema, &paths, directory.path())?;
    Ok((std::fs::read_to_string(directory.path().join("mod.rs")).unwrap(), warnings))
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text}\nlacks one of {parts:?}");
}

#[track_caller]
fn assert_refused(schema: &Schema, files: &[&str], parts: &[&str]) {
    assert_has(&build(schema, files).unwrap_err().to_string(), parts);
}

/// A file in which the statement is on line 5.
fn second_query(statement: &str) -> String {
    format!("// name: first\nRETURN 1 AS one;\n\n// name: second\n{statement}\n")
}

#[test]
fn a_mistake_in_a_query_is_reported_with_its_file_line_and_closest_name() {
    let cases: [(&str, &[&str]); 13] = [
        ("MATCH (a:Airprot) RETURN a", &["0.cypher:5:10:", "did you mean `Airport`?", "^^^^^^^"]),
        ("MATCH (a:Harbour) RETURN a", &["0.cypher:5:10:", "`Harbour`", "// labels:"]),
        ("MATCH (a:Airport)\nRETURN a.citty", &["0.cypher:6:10:", "did you mean `city`?"]),
        ("MATCH (a:Airport) SET a.runway = 1", &["0.cypher:5:25:", "did you mean `runways`?"]),
        ("MATCH ()-[:Rout]->(b) RETURN b", &["0.cypher:5:12:", "did you mean `Route`?"]),
        ("MATCH (c:Country)-[:Route]->(b) RETURN b", &["0.cypher:5:18:", "no such edge"]),
        (
            "MATCH (a:Airport) WHERE (a)-[:Route*]->(:Country) RETURN a",
            &["0.cypher:5:28:", "no such edge"],
        ),
        (
            "MATCH (a:Airport), (c:Country) CREATE (a)-[:Route]->(c)",
            &["0.cypher:5:42:", "must end at"],
        ),
        (
            "MATCH (a:Airport {code: $x})\nWHERE a.runways > $x RETURN a",
            &["0.cypher:6:19:", "`$x` is used as INTEGER here, and as STRING on line 5"],
        ),
        (
            "UNWIND $x AS code MATCH (a:Airport {code: code, runways: code}) RETURN a",
            &["LIST<INTEGER>", "LIST<STRING>"],
        ),
        ("MATCH (a RETURN a", &["0.cypher:5:10:"]),
        ("CALL db.indexes()", &["0.cypher:5:6:", "txn.query"]),
        ("EXPLAIN RETURN 1 AS one", &["0.cypher:4:1:", "EXPLAIN"]),
    ];
    for (statement, parts) in cases {
        assert_refused(&CLOSED, &[&second_query(statement)], parts);
    }
}

#[test]
fn every_query_and_column_needs_a_name_of_its_own() {
    let one = "// name: one\nRETURN 1 AS n";
    let cases: [(&[&str], &[&str]); 9] = [
        (&["\nRETURN 1"], &["0.cypher:2:1:", "no name"]),
        (&["// name: one\nRETURN 1 AS n;\nRETURN 2"], &["0.cypher:3:1:", "no name"]),
        (&["// name: one\n// name: two\nRETURN 1"], &["0.cypher:1:1:", "no query follows"]),
        (&["// name:\nRETURN 1"], &["0.cypher:1:1:", "one word"]),
        (&["// name: two words\nRETURN 1"], &["0.cypher:1:1:", "one word"]),
        (
            &[one, "\n// name: One\nRETURN 2"],
            &["1.cypher:2:1:", "duplicate", "`one`", "0.cypher:1:1"],
        ),
        (&[one, "// name: one_with\nRETURN 2"], &["duplicate", "`one_with`"]),
        (&["// name: seat\nRETURN 1"], &["`SeatRow`", "a type of the schema"]),
        (&["// name: one\nRETURN 1 AS aB, 2 AS a_b"], &["`a_b`", "AS"]),
    ];
    for (files, parts) in cases {
        assert_refused(&CLOSED, files, parts);
    }
}

#[test]
fn a_label_is_known_once_a_query_writes_it_or_a_comment_lists_it() {
    let read = "// name: hubs\nMATCH (a:Hub) RETURN a";
    let write = "// name: promote\nMATCH (a:Airport) SET a:Hub";
    assert_eq!(build(&CLOSED, &[read, write]).unwrap().1, [""; 0]);
    assert_eq!(build(&CLOSED, &[read, "// labels: Closed, Hub"]).unwrap().1, [""; 0]);
    assert_refused(&CLOSED, &[&read.replace("Hub)", "Hubb)"), write], &["did you mean `Hub`?"]);
}

#[test]
fn an_open_schema_warns_of_near_misses_and_refuses_what_it_rules_out() {
    let warnings =
        |schema, statement| build(schema, &[&second_query(statement)]).unwrap().1.concat();
    assert_eq!(warnings(&OPEN, "MATCH (a:Harbour)-[:FERRY]->(b) RETURN b.depth"), "");
    assert_has(&warnings(&OPEN, "MATCH (a:Airprot) RETURN a"), &["0.cypher:5:10:", "`Airport`"]);
    assert_has(&warnings(&OPEN, "MATCH ()-[r:Rout]->() RETURN r"), &["`Route`"]);
    assert_has(&warnings(&CLOSED, "MATCH (c:Country) RETURN c.cod"), &["`code`"]);
    assert_refused(&OPEN, &[&second_query("MATCH (a:Airport) RETURN a.citty")], &["`city`"]);
    assert_refused(
        &OPEN,
        &[&second_query("MATCH (:Country)-[r:Route]->() RETURN r")],
        &["no such edge"],
    );
}

#[test]
fn parameters_come_in_the_order_of_the_text() {
    let file = second_query(
        "MATCH (:Airport)-[:Route {dist: $b}]->(x {code: $a}) RETURN sum($d * 1.5) AS s, $c AS c, $d AS d",
    );
    let (code, _) = build(&CLOSED, &[&file]).unwrap();
    assert_has(&code, &["b: u32, a: &'p str, d: f64, c: impl Into<"]);
}

#[test]
fn the_comments_around_a_name_become_its_docs() {
    let file = "\u{feff}// A licence.\r\n\r\n// Above.\r\n// name: one\r\n// Below \"it\".\r\nRETURN 1 AS n // Beside.\r\n";
    let (code, _) = build(&CLOSED, &[file]).unwrap();
    assert_has(&code, &[r#"#[doc = "Above.\nBelow \"it\".\n\n```cypher\nRETURN 1 AS n\n```"]"#]);
}

#[test]
fn a_comment_never_becomes_a_block_of_code() {
    let text = "// name: first\n// ```\n//       indented\nRETURN 1 AS one";
    let (code, _) = build(&CLOSED, &[text]).unwrap();
    assert_has(&code, &[r#"#[doc = "\\```\nindented\n\n```cypher"#]);
}

#[test]
fn a_conversion_is_optional_only_if_it_can_fail() {
    let text = "// name: first\nMATCH (a:Airport) RETURN toFloat(a.runways) AS sure, toFloat(a.code) AS unsure";
    let (code, _) = build(&CLOSED, &[text]).unwrap();
    assert_has(&code, &["pub sure: f64", "pub unsure: Option<f64>"]);
}

#[test]
fn a_file_belongs_to_its_namesake_or_to_the_only_schema() {
    let directory = tempfile::tempdir().unwrap();
    let add = |name: &str| {
        let path = directory.path().join(name);
        std::fs::write(&path, "").unwrap();
        path
    };
    let used = [add("air.capnp"), add("common.capnp")];
    let beside =
        |schema: &Path| query_files::beside(schema, &used).map_err(|error| error.to_string());
    let own = [add("air.admin.cypher"), add("air.cypher"), add("queries.cypher")];
    add(".#air.cypher");
    assert_eq!(beside(&used[0]).unwrap(), own);

    add("air.v2.capnp");
    add("air.v2.cypher");
    assert_has(
        &beside(&used[0]).unwrap_err(),
        &["queries.cypher", "air.v2.capnp", "`air.queries.cypher`"],
    );
    std::fs::remove_file(&own[2]).unwrap();
    assert_eq!(beside(&used[0]).unwrap(), own[..2]);
}
