//! What clauses and commands become.

use capngraph_cypher::ir::{Body, Clause, Command, Mode, NewRuleKind, Shortest};
use capngraph_cypher::types::Type;
use capngraph_cypher::{is_complete, split, writes};

use crate::{clauses_of, compiled, first_pattern, graphs};

/// Statements that use the syntax which the TCK does not, with the clauses that each becomes.
pub const STATEMENTS: &[(&str, &str)] = &[
    ("MATCH (a) WITH a AS b WITH * RETURN b", "Match"),
    (
        "MATCH (a) WITH DISTINCT a.x AS x, count(*) + 1 AS n ORDER BY a.x, count(*) SKIP 1 LIMIT 2 WHERE n > 1 RETURN x",
        "Match Project Aggregate Project Distinct Sort Skip Limit Filter",
    ),
    ("MATCH (a)--(b) RETURN a{.x, friends: collect(b{.*})}", "Match Aggregate Project"),
    (
        "MATCH (a) CALL (a) { MATCH (a)--(b) WITH count(b) AS n RETURN n + a.x AS m } RETURN m",
        "Match Subquery",
    ),
    (
        "MATCH (a) OPTIONAL CALL { WITH a RETURN a AS b UNION WITH * RETURN 1 AS b } RETURN b",
        "Match Subquery",
    ),
    (
        "MATCH (a), (b) CALL (*) { MERGE (a)-[r:T {x: b.x}]-(b) ON CREATE SET r.y = 1 ON MATCH SET a:L }",
        "Match Subquery",
    ),
    (
        "MATCH p = (a)-[*]->(b) WHERE EXISTS { UNWIND nodes(p) AS n MATCH (n)--(a) } RETURN p",
        "Match",
    ),
    (
        "MATCH (a) RETURN a, count(*) + COUNT { MATCH (a)--(b) RETURN max(a.x) }",
        "Match Aggregate Project",
    ),
    (
        "MATCH (a) RETURN COLLECT { RETURN a }, [x IN a.l WHERE (x)-->(a) | [(x)--(y) | y]]",
        "Match Project",
    ),
    (
        "MATCH (a), (b) RETURN shortestPath((a)-[*]-(b)), allShortestPaths((a)-[*..3]-(b))",
        "Match Project",
    ),
    (
        "MATCH (a) FOREACH (x IN [1] | FOREACH (y IN [x] | CREATE p = (a)-[:T]->({x: y}) DETACH DELETE p))",
        "Match Foreach",
    ),
    (
        "MATCH (a IS A WHERE a.x > b.x)-[r:T|:U WHERE r.x = a.x]->{1,3}(b) USING INDEX a:A(x) RETURN r",
        "Match",
    ),
    (
        "MATCH (a) ORDER BY a.x LIMIT 1 SET a += $m, a['k'] = 1 REMOVE a.y, a:L FINISH",
        "Match Sort Limit Update Update",
    ),
    ("RETURN 1 AS a, 2 AS b UNION RETURN 3 AS b, 4 AS a", "Union Distinct"),
    (
        "UNWIND ['a'] AS t CALL text.words(t) YIELD word AS w WHERE w <> t RETURN w",
        "Unwind Call Filter",
    ),
    (
        "UNWIND ['a'] AS t OPTIONAL CALL text.words(t) YIELD word WHERE word <> t RETURN word",
        "Unwind Subquery",
    ),
    (
        "SHOW RANGE INDEXES YIELD name AS n ORDER BY n WHERE n <> '' RETURN count(*)",
        "Call Filter Sort Filter Aggregate",
    ),
    (
        "MATCH (match)-[with]->(case), (end), (`a b`), (größe) WITH match, case WHERE case.x RETURN match ORDER BY case",
        "Match Filter Sort",
    ),
];

#[test]
fn statements_become_only_the_clauses_that_they_need() {
    for (text, expected) in STATEMENTS {
        let statement = compiled(&graphs::social(true), text);
        let name = |clause| {
            format!("{clause:?}").chars().take_while(char::is_ascii_alphabetic).collect::<String>()
        };
        assert_eq!(
            clauses_of(&statement).iter().map(name).collect::<Vec<_>>().join(" "),
            *expected,
            "{text}"
        );
    }
}

#[test]
fn columns_are_named_by_alias_or_by_text() {
    let names = |text| {
        compiled(&graphs::social(true), text)
            .columns
            .into_iter()
            .map(|column| column.name)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        names("MATCH (b), (`a``x`) RETURN *, (b.x  + 1), cOunT( * ), 1 AS `y z`"),
        ["a`x", "b", "(b.x  + 1)", "cOunT( * )", "y z"]
    );
    assert_eq!(names("SHOW INDEXES WHERE name = 'a'"), ["name", "type", "entityType"]);
    assert_eq!(names("CALL text.words"), ["word"]);
    assert!(names("CREATE ()").is_empty());
}

#[test]
fn the_conditions_of_a_match_are_listed_one_by_one() {
    let text = "MATCH p = (a:A {x: 1})-[r*{y: 2} WHERE r.z]->(b WHERE b.x AND (b.y AND b.z)) WHERE length(p) > 1 RETURN p";
    let statement = compiled(&graphs::open(), text);
    let pattern = first_pattern(&statement);
    let shown =
        |filters: &[_]| filters.iter().map(|filter| statement.describe(filter)).collect::<Vec<_>>();
    assert_eq!(
        shown(&pattern.filters),
        ["a:A", "a.x = 1", "b.x", "b.y", "b.z", "length((a)-[r]-(b)) > 1"]
    );
    assert_eq!(
        shown(&pattern.edges[0].length.as_ref().unwrap().edge_filters),
        ["anon_3.y = 2", "anon_3.z"]
    );
}

#[test]
fn every_spelling_of_a_length_has_its_bounds() {
    for (path, expected) in [
        ("()-[*]-()", (1, None, None)),
        ("()-[*2]-()", (2, Some(2), None)),
        ("()-[*0..]-()", (0, None, None)),
        ("()-[*..3]-()", (1, Some(3), None)),
        ("()-->+()", (1, None, None)),
        ("()-[]-*()", (0, None, None)),
        ("()--{,3}()", (0, Some(3), None)),
        ("(a) (()-[r]->() WHERE r.x){2,} (b)", (2, None, None)),
        ("shortestPath(()--())", (1, Some(1), Some(Shortest::One))),
        ("allShortestPaths(()-[*0..]-())", (0, None, Some(Shortest::All))),
        ("SHORTEST 1 ()--+()", (1, None, Some(Shortest::One))),
        ("ALL SHORTEST (()--+(b) WHERE b.x)", (1, None, Some(Shortest::All))),
    ] {
        let statement = compiled(&graphs::open(), &format!("MATCH p = {path} RETURN p"));
        let length = first_pattern(&statement).edges[0].length.as_ref().unwrap();
        assert_eq!((length.min, length.max, length.shortest), expected, "{path}");
    }
}

#[test]
fn a_subquery_imports_exactly_what_it_reads() {
    let statement = compiled(
        &graphs::open(),
        "MATCH (a), (b), (c) CALL (*) { RETURN EXISTS { (c)--(a) } AS e } RETURN e",
    );
    let Clause::Subquery { imports, .. } = &clauses_of(&statement)[1] else { panic!() };
    assert_eq!(
        imports.iter().map(|slot| statement.describe_slot(*slot)).collect::<Vec<_>>(),
        ["a", "c"]
    );
    assert_eq!(&statement.subqueries[0].imports, imports);
}

#[test]
fn rules_name_their_targets_in_the_spelling_of_the_schema() {
    use NewRuleKind::*;
    for (text, kind, expected) in [
        (
            "CREATE INDEX FOR (p:person) ON (p.nick_name, p.age)",
            Index,
            r#"None false NodeType("Person") nickName,age"#,
        ),
        (
            "CREATE RANGE INDEX i IF NOT EXISTS FOR ()-[r:KNOWS]-() ON r.since",
            Index,
            r#"Some("i") true EdgeType("Knows") since"#,
        ),
        ("CREATE INDEX ON :message(LENGTH)", Index, r#"None false Label("Message") length"#),
        (
            "CREATE CONSTRAINT IF NOT EXISTS FOR (n:Tag) REQUIRE n.a IS UNIQUE",
            Unique,
            r#"None true Label("Tag") a"#,
        ),
        (
            "CREATE CONSTRAINT `for` FOR (n:Tag) REQUIRE (n.a, n.b) IS NODE KEY",
            Key,
            r#"Some("for") false Label("Tag") a,b"#,
        ),
        (
            "CREATE CONSTRAINT ON ()-[r:NEW]->() ASSERT r.a IS NOT NULL",
            Present,
            r#"None false EdgeType("NEW") a"#,
        ),
        (
            "CREATE CONSTRAINT FOR (n:Tag) REQUIRE n.a IS :: LIST<STRING NOT NULL>",
            OfType(Type::List(Box::new(Type::Text))),
            r#"None false Label("Tag") a"#,
        ),
    ] {
        let Body::Command(Command::CreateRule(rule)) = compiled(&graphs::social(true), text).body
        else {
            panic!("{text}")
        };
        let shown = format!(
            "{:?} {} {:?} {}",
            rule.name,
            rule.if_not_exists,
            rule.target,
            rule.properties.join(",")
        );
        assert_eq!((rule.kind, shown.as_str()), (kind, expected));
    }
    let dropped = compiled(&graphs::open(), "DROP CONSTRAINT `a b` IF EXISTS;").body;
    assert!(
        matches!(dropped, Body::Command(Command::DropRule { name, is_index: false, if_exists: true, .. }) if name == "a b")
    );
}

#[test]
fn a_statement_writes_if_it_would_run_a_clause_that_does() {
    for (text, expected) in [
        ("MATCH (set) RETURN set.delete", false),
        ("SHOW CONSTRAINTS", false),
        ("EXPLAIN CREATE ()", false),
        ("PROFILE CREATE ()", true),
        ("CREATE index = ()", true),
        ("DROP INDEX i", true),
        ("RETURN 1 AS a UNION CALL { MERGE () } RETURN 1 AS a", true),
    ] {
        assert_eq!(writes(text), Ok(expected), "{text}");
    }
    assert_eq!(
        compiled(&graphs::open(), "CYPHER 5 runtime=slotted PROFILE RETURN 1").mode,
        Mode::Profile
    );
}

#[test]
fn scripts_are_split_only_at_semicolons_that_are_tokens() {
    let script = "/* ; */ RETURN `;`, \"\\\";\" // ;\n;;\nRETURN # ; RETURN 'open;";
    let statements: Vec<_> = split(script).into_iter().map(|bytes| &script[bytes]).collect();
    assert_eq!(statements, ["RETURN `;`, \"\\\";\"", "RETURN #", "RETURN 'open;"]);
    assert!(is_complete("RETURN 1; // done"));
    for text in ["", "RETURN 1", "RETURN ';", "RETURN 1 // ;", "RETURN 1; /* ;", "RETURN 1; RETURN"]
    {
        assert!(!is_complete(text), "{text}");
    }
}
