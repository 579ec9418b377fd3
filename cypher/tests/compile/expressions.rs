//! How expressions are read, and what types they have.

use capngraph_cypher::ir::{Clause, ExprKind, Literal};
use capngraph_cypher::types::Type;

use crate::{clauses_of, compiled, graphs};

/// The checked form of an expression over the parameters `a` to `c`, which are variables here.
fn read(expression: &str) -> String {
    let text = format!("WITH $a AS a, $b AS b, $c AS c RETURN {expression}");
    let statement = compiled(&graphs::open(), &text);
    let Some(Clause::Project(items)) = clauses_of(&statement).last() else { panic!("{text}") };
    statement.describe(&items[0].1)
}

#[test]
fn operators_bind_as_the_grammar_says() {
    // Brackets are written only where they are needed, so those that go were the default.
    for (text, expected) in [
        (
            "a OR (b XOR (c AND (NOT (a = (b IN (c + (1 * (2 ^ (-a)))))))))",
            "a OR b XOR c AND NOT a = b IN c + 1 * 2 ^ -a",
        ),
        (
            "a OR b XOR c AND NOT a = b IN c + 1 * 2 ^ -a",
            "a OR b XOR c AND NOT a = b IN c + 1 * 2 ^ -a",
        ),
        ("a - (b - c)", "a - (b - c)"),
        ("a * b + c < 1 AND b", "a * b + c < 1 AND b"),
        ("a IN b IS NULL", "(a IN b) IS NULL"),
        ("a IS NOT NULL = b", "(NOT a IS NULL) = b"),
        ("a < b.x <= c", "a < b.x AND b.x <= c"),
        ("a < b + 1 <= c", "a < b + 1 <= c"),
        ("(a)--1", "a - -1"),
        ("(a)<-1", "a < -1"),
        ("(a)-[1][0]-(2)", "a - [1][0] - 2"),
        ("a || b =~ 'x'", "a || b =~ 'x'"),
        ("a[..1][b..][c].x", "a[..1][b..][c].x"),
    ] {
        assert_eq!(read(text), expected, "{text}");
    }
}

#[test]
fn shorthands_are_spelt_out() {
    for (text, expected) in [
        ("a{.x, .*, b, y: 1}", "a{.*, x: a.x, b: b, y: 1}"),
        ("exists(a.x)", "NOT a.x IS NULL"),
        ("trim(LEADING 'x' FROM a)", "ltrim(a, 'x')"),
        ("a IS NOT :: INT | LIST<STRING>", "NOT a IS :: INTEGER | LIST<STRING>"),
        ("a :: ZONED DATETIME NOT NULL", "a IS :: ZONED DATETIME NOT NULL"),
        ("a:A:B OR b IS !(A|%)&C", "a:A&B OR b:!(A|%)&C"),
        ("CASE a WHEN 1 THEN 2 END", "CASE a WHEN 1 THEN 2 END"),
        (
            "CASE a WHEN 1, null THEN 2 WHEN > 3, STARTS WITH b THEN 4 ELSE 5 END",
            "CASE WHEN a = 1 OR a IS NULL THEN 2 WHEN a > 3 OR a STARTS WITH b THEN 4 ELSE 5 END",
        ),
        (
            "CASE rand() WHEN 1, 2 THEN 3 END",
            "reduce(anon_4 = null, anon_3 IN [rand()] | CASE WHEN anon_3 = 1 OR anon_3 = 2 THEN 3 END)",
        ),
    ] {
        assert_eq!(read(text), expected, "{text}");
    }
}

#[test]
fn a_pipe_is_left_for_the_comprehension_that_needs_it() {
    for text in [
        "[x IN a WHERE x:A | x]",
        "[x IN a WHERE x:A|B | x.y]",
        "[x IN a WHERE x:A | x:B|C]",
        "[x IN a WHERE x IS :: INTEGER | FLOAT | x]",
        "reduce(s = 0, x IN a | x:A|B)",
        "any(x IN a WHERE x:A|B)",
        "[a IN b, c]",
    ] {
        assert_eq!(read(text), text);
    }
}

#[test]
fn literals_have_their_values() {
    let text = |value: &str| Literal::Text(value.into());
    for (source, expected) in [
        ("-9223372036854775808", Literal::Int(i64::MIN)),
        ("1_000", Literal::Int(1000)),
        ("0x1e", Literal::Int(30)),
        ("-0o17", Literal::Int(-15)),
        ("07", Literal::Int(7)),
        (".5e-1", Literal::Float(0.05)),
        ("Infinity", Literal::Float(f64::INFINITY)),
        (r"'it''s \'é\' \\ \n'", text("it's 'é' \\ \n")),
        (r#""a''b""#, text("a''b")),
        (r"'\uD83D\uDE00\U0001F600\u00e9'", text("😀😀é")),
        (r"'\d+\.'", text(r"\d+\.")),
        ("'// /* ;' /* ' */ // '", text("// /* ;")),
    ] {
        let statement = compiled(&graphs::open(), &format!("RETURN {source}"));
        let [Clause::Project(items)] = clauses_of(&statement) else { panic!("{source}") };
        assert!(
            matches!(&items[0].1.kind, ExprKind::Literal(value) if *value == expected),
            "{source}"
        );
    }
}

#[test]
fn columns_have_types_and_know_whether_they_can_be_null() {
    let list = |item| Type::List(Box::new(item));
    for (expression, ty, nullable) in [
        ("p.name", Type::Text, false),
        ("p.nickName", Type::Text, true),
        ("coalesce(p.nickName, p.name)", Type::Text, false),
        ("p.age / 2", Type::Int, false),
        ("p.age * c.area", Type::Float, true),
        ("p.age > 3 AND p.name = 'a'", Type::Bool, false),
        ("p.age > 'a'", Type::Bool, true),
        ("k.since + duration('P1D')", Type::Date, false),
        ("c", Type::Node(Some(vec![graphs::CITY])), true),
        ("[(p)<-[:HAS_CREATOR]-(m) | m.length]", list(Type::Int), false),
        ("CASE WHEN true THEN 1 ELSE 1.5 END", Type::Number, false),
        ("CASE WHEN true THEN 1 END", Type::Int, true),
        ("max(p.age)", Type::Int, true),
        ("collect(p.name)", list(Type::Text), false),
        ("COUNT { (p)--() }", Type::Int, false),
    ] {
        let text = format!(
            "MATCH (p)-[k:KNOWS]->() OPTIONAL MATCH (p)-[:LIVES_IN]->(c) RETURN {expression}"
        );
        let value = compiled(&graphs::social(false), &text).columns.remove(0).value;
        assert_eq!((value.ty, value.nullable), (ty, nullable), "{expression}");
    }
}

#[test]
fn only_an_unchanged_field_keeps_its_storage() {
    let text = "MATCH (m:Message) WITH m, m.length AS n RETURN n, n + 0, m.title";
    let columns = compiled(&graphs::social(false), text).columns;
    assert_eq!(columns[0].value.storage, Some(graphs::BYTE));
    assert!(!columns[0].value.nullable);
    assert_eq!(columns[1].value.storage, None);
    assert!(columns[2].value.nullable);
}

#[test]
fn parameters_take_the_types_of_their_uses() {
    let text = "MATCH (p:Person {name: $name}) WHERE $least <= p.age AND p.age IN $ages AND $flag
        SET p.nickName = $nick RETURN left($name, 1), $free LIMIT $rows";
    let statement = compiled(&graphs::social(false), text);
    let uses = statement.parameters.iter().map(|parameter| {
        let shown = parameter
            .uses
            .iter()
            .map(|(value, _)| format!(" {}{}", value.ty, if value.nullable { "?" } else { "" }));
        format!("{}:{}", parameter.name, shown.collect::<String>())
    });
    let expected = [
        "name: STRING STRING",
        "least: INTEGER",
        "ages: LIST<INTEGER>",
        "flag: BOOLEAN",
        "nick: STRING?",
        "free:",
        "rows: INTEGER",
    ];
    assert_eq!(uses.collect::<Vec<_>>(), expected);
    assert_eq!(statement.parameters[1].uses[0].0.storage, Some(graphs::BYTE));
}
