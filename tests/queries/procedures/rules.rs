//! `CREATE`, `DROP` and `SHOW` of indexes and constraints.

use capngraph_tests::{assert_fails, assert_sound, scratch};

use super::{open_graph, read, write};

const INDEXES: &str = "SHOW INDEXES YIELD name, entityType, labelsOrTypes, properties";

#[test]
fn indexes_are_created_listed_and_dropped() {
    let graph = open_graph(&["CREATE (:Person {name: 'Ann', age: 30})"]);
    let changes = |text| write(&graph, text).unwrap().to_string();
    assert_eq!(changes("CREATE INDEX people FOR (p:Person) ON (p.name, p.age)"), "1 index added");
    assert_eq!(changes("CREATE INDEX years FOR ()-[k:KNOWS]-() ON (k.since)"), "1 index added");
    assert_eq!(
        read(&graph, INDEXES),
        [
            "'people' 'NODE' ['Person'] ['name', 'age']",
            "'years' 'RELATIONSHIP' ['KNOWS'] ['since']"
        ]
    );
    assert_sound(&graph);

    assert_fails(write(&graph, "CREATE INDEX FOR (p:Person) ON (p.name, p.age)"), &["`people`"]);
    assert_fails(write(&graph, "CREATE INDEX people FOR (p:Person) ON (p.age)"), &["`people`"]);
    for repeated in [
        "CREATE INDEX IF NOT EXISTS FOR (p:Person) ON (p.name, p.age)",
        "CREATE INDEX people IF NOT EXISTS FOR (p:Person) ON (p.age)",
        "DROP INDEX nothing IF EXISTS",
    ] {
        assert_eq!(changes(repeated), "no changes");
    }

    assert_fails(write(&graph, "DROP INDEX peeple"), &["`people`"]);
    assert_fails(write(&graph, "DROP CONSTRAINT people"), &["no constraint"]);
    assert_eq!(changes("DROP INDEX people"), "1 index removed");
    assert_eq!(read(&graph, INDEXES).len(), 1);
    assert_sound(&graph);
}

#[test]
fn each_kind_of_constraint_holds_until_it_is_dropped() {
    for (requirement, kind, bad) in [
        ("x.a IS UNIQUE", "UNIQUENESS", "{a: 1, b: 2}"),
        ("(x.a, x.b) IS UNIQUE", "UNIQUENESS", "{a: 1, b: 1}"),
        ("(x.a, x.b) IS KEY", "KEY", "{a: 2}"),
        ("x.a IS NOT NULL", "PROPERTY_EXISTENCE", "{b: 2}"),
        ("x.a IS :: INTEGER", "PROPERTY_TYPE", "{a: 'one'}"),
    ] {
        for (subject, pattern) in [("(x:T)", "(:T VALUES)"), ("()-[x:T]-()", "()-[:T VALUES]->()")]
        {
            let create = |values| format!("CREATE {}", pattern.replace("VALUES", values));
            let require = format!("CREATE CONSTRAINT c FOR {subject} REQUIRE {requirement}");
            let graph = open_graph(&[&create("{a: 1, b: 1}")]);
            assert_eq!(write(&graph, &require).unwrap().constraints_added, 1);
            let listed = read(&graph, "SHOW CONSTRAINTS YIELD type");
            assert!(listed.len() == 1 && listed[0].contains(kind), "{listed:?}");
            assert!(write(&graph, &create(bad)).is_err(), "{require}");

            assert_eq!(write(&graph, "DROP CONSTRAINT c").unwrap().constraints_removed, 1);
            write(&graph, &create(bad)).unwrap();
            assert!(write(&graph, &require).is_err(), "{require}");
            assert_eq!(read(&graph, "SHOW CONSTRAINTS"), [""; 0]);
            assert_sound(&graph);
        }
    }
}

#[test]
fn a_constraint_follows_a_node_as_its_labels_change() {
    let graph = open_graph(&[
        "CREATE CONSTRAINT ids FOR (u:User) REQUIRE u.id IS UNIQUE",
        "CREATE (:User {id: 1}), (:Guest {id: 1})",
    ]);
    assert!(write(&graph, "MATCH (g:Guest) SET g:User").is_err());
    write(&graph, "MATCH (u:User) REMOVE u:User").unwrap();
    write(&graph, "MATCH (g:Guest) SET g:User").unwrap();
    assert_eq!(read(&graph, "SHOW INDEXES YIELD owningConstraint"), ["'ids'"]);
    assert_fails(write(&graph, "DROP INDEX ids"), &["use DROP CONSTRAINT"]);
    assert_sound(&graph);
}

#[test]
fn a_refused_command_leaves_its_transaction_usable() {
    let graph = open_graph(&["CREATE (:T {a: 1}), (:T {a: 1})"]);
    let written = graph.write(|txn| {
        assert!(txn.query("CREATE CONSTRAINT FOR (t:T) REQUIRE t.a IS UNIQUE", ()).is_err());
        txn.query("CREATE INDEX FOR (t:T) ON (t.a)", ())?;
        txn.query("CREATE (:T {a: 1})", ()).map(drop)
    });
    written.unwrap();
    assert_eq!(read(&graph, "MATCH (t:T {a: 1}) RETURN count(*)"), ["3"]);
    assert_sound(&graph);
}

#[test]
fn a_schema_s_own_rules_are_listed_and_cannot_be_dropped() {
    let graph = scratch();
    let on_email =
        "SHOW CONSTRAINTS YIELD name, properties WHERE properties = ['email'] RETURN name";
    let name = read(&graph, on_email)[0].replace('\'', "`");
    assert_fails(write(&graph, &format!("DROP CONSTRAINT {name}")), &["schema"]);
    assert_fails(write(&graph, "DROP INDEX `Person.taste`"), &["schema declares"]);
    let again = "CREATE CONSTRAINT IF NOT EXISTS FOR (p:PERSON) REQUIRE p.name IS UNIQUE";
    assert!(write(&graph, again).unwrap().is_empty());

    write(&graph, "CREATE INDEX numbers FOR (d:Dot) ON (d.number)").unwrap();
    assert_eq!(
        read(&graph, "SHOW INDEXES YIELD name, declared WHERE NOT declared"),
        ["'numbers' false"]
    );
    assert_fails(write(&graph, "CREATE INDEX FOR (d:Dot) ON (d.nunber)"), &["`number`"]);
}
