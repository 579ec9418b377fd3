//! The place, the suggestion and the kind of an error.

use capngraph::ErrorKind;
use capngraph::query::{Class, Code, Phase};

use super::{open_graph, people, query_error, run};

#[test]
fn a_misspelt_name_is_marked_and_the_closest_is_offered() {
    let graph = people();
    let cases = [
        ("MATCH (p:Persno) RETURN p", Code::UnknownLabel, "Persno", "Person"),
        ("MATCH ()-[:Knws]->(b) RETURN b", Code::UnknownEdgeType, "Knws", "Knows"),
        ("MATCH (p:Person) RETURN p.nmae", Code::UnknownProperty, "nmae", "name"),
        ("MATCH (p:Person {agee: 3}) RETURN p", Code::UnknownProperty, "agee", "age"),
        ("MATCH ()-[k:Knows]->() RETURN k.sinse", Code::UnknownProperty, "sinse", "since"),
        ("MATCH (p:Person) SET p.aeg = 1", Code::UnknownProperty, "aeg", "age"),
        ("MATCH (person) RETURN persn", Code::UndefinedVariable, "persn", "person"),
        ("RETURN toUper('a')", Code::UnknownFunction, "toUper", "toUpper"),
        ("CALL db.lables()", Code::ProcedureNotFound, "db.lables", "db.labels"),
        ("MATCH (p) RETRUN p", Code::UnexpectedSyntax, "RETRUN", "RETURN"),
        ("MACTH (p) RETURN p", Code::UnexpectedSyntax, "MACTH", "MATCH"),
    ];
    for (text, code, wrong, closest) in cases {
        let result = run(&graph, text);
        assert_eq!(result.as_ref().map_err(|error| error.kind()), Err(ErrorKind::InvalidQuery));
        let error = query_error(text, result);
        assert_eq!((error.code(), error.phase()), (code, Phase::Compile), "{error}");
        let marked = &text[error.span().unwrap()];
        assert!(marked.contains(wrong) && marked.len() <= wrong.len() + 7, "{error}");
        assert_eq!(error.suggestion(), Some(closest), "{error}");
        assert!(error.to_string().contains(closest), "{error}");
    }
}

#[test]
fn an_open_graph_only_warns_of_a_name_that_it_lacks() {
    let graph = open_graph();
    run(&graph, "CREATE (:Person {name: 'Ann'})").unwrap();
    let txn = graph.read().unwrap();
    let rows = txn.query("MATCH (p:Persno) RETURN p", ()).unwrap();
    let [warning] = rows.warnings() else { panic!("not one warning") };
    assert_eq!(warning.code(), Code::UnknownLabel);
    assert!(warning.to_string().contains("Person"), "{warning}");
    assert_eq!(rows.count(), 0);
}

#[test]
fn a_syntax_error_says_what_was_expected_and_where() {
    let graph = open_graph();
    let cases = [
        ("MATCH (n RETURN n", (1, 10), ")"),
        ("MATCH (n)\nWHERE n.x > 1\nRETURN n, ]", (3, 11), "expected"),
        ("RETURN [1, 2", (1, 13), "]"),
        ("RETURN 'é日本', {a 1}", (1, 18), ":"),
        ("UNWIND [1]\r\n  x RETURN x", (2, 3), "AS"),
        ("RETURN CASE WHEN true 1 END", (1, 23), "THEN"),
        ("RETURN 'open", (1, 8), ""),
        ("", (1, 1), "expected"),
    ];
    for (text, place, expected) in cases {
        let error = query_error(text, run(&graph, text));
        assert_eq!(error.class(), Class::SyntaxError, "{error}");
        assert_eq!(error.line_and_column(), Some(place), "{error}");
        assert!(error.message().contains(expected), "{error}");
        let line = text.lines().nth(place.0 - 1).unwrap_or("");
        assert!(error.to_string().contains(line), "{error}");
    }
}

#[test]
fn an_error_while_running_marks_what_failed() {
    let graph = people();
    let cases = [
        ("UNWIND [1, 0] AS x RETURN x, 6 / x", Class::ArithmeticError, "6 / x"),
        ("UNWIND [1] AS x RETURN 9223372036854775807 + x", Class::ArithmeticError, "+ x"),
        ("UNWIND [1, 'a'] AS x RETURN 0, abs(x)", Class::TypeError, "abs(x)"),
        ("UNWIND [0] AS x RETURN range(1, 2, x)", Class::ArgumentError, "range(1, 2, x)"),
        ("MATCH (p:Person) DELETE p", Class::ConstraintVerificationFailed, "p"),
        ("WITH 1 AS x CREATE (:Person {name: 'Bo'})", Class::ConstraintVerificationFailed, "Bo"),
    ];
    for (text, class, part) in cases {
        let error = query_error(text, run(&graph, text));
        assert_eq!((error.class(), error.phase()), (class, Phase::Run), "{error}");
        let marked = &text[error.span().expect(text)];
        assert!(marked.contains(part) && marked.len() < text.len(), "{error}");
    }
    assert_eq!(run(&graph, cases[0].0).unwrap_err().kind(), ErrorKind::QueryFailed);
}

#[test]
fn the_schema_refuses_what_it_cannot_hold() {
    let graph = people();
    let cases = [
        ("MATCH (c:City), (p:Person) CREATE (c)-[:Knows]->(p)", Code::ImpossiblePattern),
        ("CREATE (:Person:City {name: 'Cy'})", Code::InvalidNodeType),
        ("MATCH (p:Person) SET p:City", Code::InvalidNodeType),
        ("MATCH (p:Person) REMOVE p:Person", Code::InvalidNodeType),
        ("RETURN $absent", Code::MissingParameter),
    ];
    for (text, code) in cases {
        assert_eq!(query_error(text, run(&graph, text)).code(), code, "{text}");
    }
}

#[test]
fn no_prefix_of_a_statement_causes_a_panic_or_a_place_outside_it() {
    let graph = people();
    let text = "MATCH q = (é:Person {name: 'A\\u006en'})-[k:Knows*1..2]-(`b b`) /* 日 */ \
        WHERE é.age IN [1, 0x1e, 2.5e1][0..2] AND NOT EXISTS { (é)-[:LivesIn]->() } \
        CALL (é) { RETURN é {.name, n: [x IN range(1, 3) WHERE x > 1 | x]} AS m } \
        RETURN CASE m.name WHEN \"Ann\" THEN reduce(s = 0, x IN m.n | s + x) END AS r, count(*) \
        ORDER BY r DESC LIMIT 1";
    assert_eq!(run(&graph, text).unwrap(), [[5_i64.into(), 1_i64.into()]]);
    for (end, _) in text.char_indices() {
        let prefix = &text[..end];
        if let result @ Err(_) = run(&graph, prefix) {
            let error = query_error(prefix, result);
            assert!(prefix.get(error.span().unwrap()).is_some(), "{error}");
            assert!(error.to_string().contains(error.message()));
        }
    }
}
