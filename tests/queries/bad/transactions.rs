//! What a statement may not do to its transaction, or with its parameters.

use capngraph::query::{Code, Phase, QueryOptions};
use capngraph::{Fields, Result};
use capngraph_tests::{assert_sound, contents};

use super::{open_graph, people, query_error, run};
use crate::literal::Literal;
use crate::table::{Table, elements, rows};

#[test]
fn a_read_transaction_refuses_a_write_before_it_runs() {
    let graph = open_graph();
    let txn = graph.read().unwrap();
    let statements = [
        "CREATE ()",
        "MATCH (n) SET n.x = 1",
        "MATCH (n) REMOVE n:L",
        "MATCH (n) DETACH DELETE n",
        "MERGE (n) RETURN n",
        "UNWIND [0] AS x WITH 1 / x AS y CREATE ()",
        "FOREACH (x IN [] | CREATE ())",
        "CALL { CREATE () } RETURN 1",
        "RETURN 1 AS x UNION CREATE () RETURN 2 AS x",
        "PROFILE CREATE ()",
        "CREATE INDEX FOR (n:L) ON (n.x)",
        "DROP CONSTRAINT absent IF EXISTS",
    ];
    for text in statements {
        let error = query_error(text, txn.query(text, ()));
        assert_eq!((error.code(), error.phase()), (Code::WriteInReadTransaction, Phase::Compile));
    }
}

#[test]
fn a_failed_statement_changes_nothing() {
    let graph = people();
    let before = contents(&graph);
    let statements = [
        "UNWIND ['Cy', 'Di', 'Ann'] AS name CREATE (:Person:New {name: name})",
        "UNWIND [1, 2, 256] AS age MATCH (p:Person) SET p.age = age",
        "UNWIND [1, 'old'] AS age MATCH (p:Person) SET p.age = age",
        "MATCH (p:Person) SET p.name = 'Same'",
        "MATCH (p:Person) SET p.age = 1 REMOVE p.name",
        "MATCH (p:Person) CREATE (p)-[:LivesIn]->(:City {name: null})",
        "CREATE (c:City {name: 'Oslo'}) WITH c MATCH (n) CREATE (n)-[:LivesIn]->(c)",
        "MATCH (p:Person) SET p:Gone DELETE p",
        "MATCH (p:Person) DETACH DELETE p RETURN p.name",
        "UNWIND range(3000, 0, -1) AS x CREATE (:City {name: toString(x)}) RETURN 1 / x",
    ];
    for text in statements {
        assert!(run(&graph, text).is_err(), "{text}");
        assert_eq!(contents(&graph), before, "{text}");
    }
    assert_sound(&graph);
}

#[test]
fn a_transaction_keeps_its_other_writes_when_a_statement_fails() -> Result<()> {
    let graph = open_graph();
    graph.write(|txn| {
        txn.query("CREATE (:Before {x: 1}), (:Before {x: 1})", ())?;
        txn.insert_by_name("Typed", &Fields::new())?;
        let before = elements(txn);
        let statements = [
            "MATCH (n) SET n.y = 2 CREATE (n)-[:NEW]->(:New) WITH n RETURN 1 / (n.x - 1)",
            "CREATE CONSTRAINT FOR (n:Before) REQUIRE n.x IS UNIQUE",
            "CREATE (",
        ];
        for text in statements {
            assert!(txn.query(text, ()).is_err(), "{text}");
            assert_eq!(elements(txn), before, "{text}");
        }
        txn.query("MATCH (n:Typed) CREATE (n)-[:OTHER]->(:Before {x: 1})", ())?;
        Ok(())
    })?;
    let counts = run(&graph, "MATCH (n) RETURN count(n), COUNT { ()-->() }, count(n.y)")?;
    assert_eq!(counts, [[4_i64, 1, 0].map(Literal::from)]);
    assert_eq!(graph.read()?.counts()?.edges.into_keys().collect::<Vec<_>>(), ["OTHER"]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_parameter_is_only_ever_a_value() -> Result<()> {
    let graph = people();
    let names = ["x'}) MATCH (n) DETACH DELETE n //", "' OR '' = '", "$name", "\\u0041\\", "`\"\n"];
    for name in names {
        let named = [("name", Literal::from(name))];
        let found = || {
            let text = "MATCH (p:Person) WHERE p.name = $name RETURN p.name, '$name'";
            rows(&graph.read()?, text, &named, &QueryOptions::new())
        };
        assert_eq!(found()?.len(), 0);
        let text = "CREATE (:Person {name: $name})";
        graph.write(|txn| txn.query(text, [("name", name)]).and_then(Table::read))?;
        assert_eq!(found()?, [[name.into(), "$name".into()]]);
    }
    assert_eq!(graph.read()?.count_by_name("Person")?, 7);
    Ok(())
}

#[test]
fn no_clause_reads_a_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "a,b\n").unwrap();
    let text = format!("LOAD CSV FROM 'file://{}' AS line RETURN line", file.path().display());
    assert_eq!(query_error(&text, run(&open_graph(), &text)).code(), Code::Unsupported);
}
