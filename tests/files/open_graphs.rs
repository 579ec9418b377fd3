//! Imports into open graphs.

use capngraph::files::{Import, Input};
use capngraph::{AnyEdge, AnyNode, Fields, Graph, Record, Rule, Schema, Value, ValueKind};
use capngraph_tests::{Scratch, assert_fails, assert_sound, compile, quick, scratch_with};

use crate::support::{Folder, dialect};

pub fn open_graph() -> Scratch {
    scratch_with(quick(), &Schema::open_graph())
}

fn values<T>(record: &Record<'_, T>) -> String {
    let all = record.fields().unwrap().into_iter().chain(record.properties().unwrap());
    let shown = |(name, value): (&str, Value<'_>)| match value {
        Value::Null => None,
        Value::Text(text) => Some(format!(" {name}={text:?}")),
        other => Some(format!(" {name}={other}")),
    };
    let mut all: Vec<_> = all.filter_map(shown).collect();
    all.sort();
    all.concat()
}

fn node_text(node: &Record<'_, AnyNode>) -> String {
    let labels = node.labels().unwrap().into_iter().map(|label| format!(":{label}"));
    format!("({}{}{})", node.type_name(), String::from_iter(labels), values(node))
}

/// Each node like `(:Person id=1 name="Ann")`, in the order of the ids.
fn nodes(graph: &Graph) -> Vec<String> {
    graph.read().unwrap().scan::<AnyNode>().into_iter().map(|it| node_text(&it.unwrap())).collect()
}

/// Each edge like `Ann-KNOWS since=1>Bo`, sorted. A node shows as its `name`, or else whole.
fn edges(graph: &Graph) -> Vec<String> {
    let txn = graph.read().unwrap();
    let end = |id| {
        let node: Record<'_, AnyNode> = txn.get(id).unwrap().unwrap();
        let name = node.value("name").ok().filter(|name| !name.is_null());
        name.map_or_else(|| node_text(&node), |name| name.to_string())
    };
    let show = |edge: Record<'_, AnyEdge>| {
        format!(
            "{}-{}{}>{}",
            end(edge.source()),
            edge.type_name(),
            values(&edge),
            end(edge.target())
        )
    };
    let mut all: Vec<_> = txn.scan::<AnyEdge>().into_iter().map(|it| show(it.unwrap())).collect();
    all.sort();
    all
}

const PEOPLE: &str = "id,name,mail\n1,Ann,a@x.org\n2,Bo,b@x.org\n3,Cy,c@x.org\n";

/// A graph with the three people, which an earlier import has loaded.
fn people(folder: &Folder) -> Scratch {
    let graph = open_graph();
    Import::new().nodes(folder.file("people.csv", PEOPLE)).run(&graph).unwrap();
    graph
}

#[test]
fn files_name_the_labels_and_types_and_each_column_has_one_type() {
    let folder = Folder::new();
    let graph = open_graph();
    let people = "id,name,zip,height,born\n1,Ann,02134,2,1990-01-31\n2,7,90210,1.5,\n";
    let import = Import::new()
        .nodes(folder.file("people.csv", people))
        .edges(folder.file("person_works_with_person.csv", "from,to,since\n1,2,2020\n"))
        .edges(folder.file("other.csv", "from,to\n2,1\n").of_type("likes"));
    let report = import.run(&graph).unwrap();
    assert_eq!(Vec::from_iter(report.nodes), [("Person".into(), 2)]);
    assert_eq!(report.warnings, [""; 0]);
    let expected = [
        r#"(:Person born=1990-01-31 height=2.0 id=1 name="Ann" zip="02134")"#,
        r#"(:Person height=1.5 id=2 name="7" zip="90210")"#,
    ];
    assert_eq!(nodes(&graph), expected);
    assert_eq!(edges(&graph), ["7-likes>Ann", "Ann-WORKS_WITH since=2020>7"]);
    assert_eq!(graph.read().unwrap().rules().count(), 0);
    assert_sound(&graph);
}

#[test]
fn later_edges_find_nodes_by_a_customary_key_or_by_their_values() {
    let folder = Folder::new();
    let graph = people(&folder);
    let run = |text: &str| Import::new().edges(folder.file("knows.csv", text)).run(&graph);
    assert_eq!(run("from,to\n1,2\n").unwrap().warnings, [""; 0]);
    let report = run("from,to\nc@x.org,Ann\n").unwrap();
    assert!(report.warnings[0].ends_with(r#""from" was matched with Person.mail"#), "{report:?}");
    assert_eq!(edges(&graph), ["Ann-KNOWS>Bo", "Cy-KNOWS>Ann"]);

    assert_fails(run("from,to\n1,2\n1,9\n"), &["line 3", "Person.id", "--create-nodes"]);
    graph.write(|txn| txn.insert_by_name("Person", &Fields::new().set("id", 2))).unwrap();
    assert_fails(run("from,to\n1,2\n"), &["several nodes", "Person.id"]);
    assert_eq!(edges(&graph).len(), 2);
}

#[test]
fn a_rule_gives_the_key_and_the_types_of_columns() {
    let folder = Folder::new();
    let graph = open_graph();
    let rules =
        [Rule::key("Seat", &["row", "place"]), Rule::property_type("Seat", "row", ValueKind::Text)];
    graph
        .write(|txn| rules.map(Rule::on_label).into_iter().try_for_each(|it| txn.create_rule(it)))
        .unwrap();
    let seats = || folder.file("seats.csv", "row,place,name\n1,1,A\n1,2,B\n");
    let beside = folder.file("beside.csv", "from,to\n\"1,1\",\"[1,2]\"\n");
    Import::new().nodes(seats()).edges(beside).run(&graph).unwrap();
    assert_eq!(nodes(&graph)[0], r#"(:Seat name="A" place=1 row="1")"#);
    assert_eq!(edges(&graph), ["A-BESIDE>B"]);
    assert_fails(Import::new().nodes(seats()).run(&graph), &["line 2", ":Seat.row+place:key"]);
    assert_eq!(Import::new().nodes(seats()).upsert(true).run(&graph).unwrap().updated, 2);
}

#[test]
fn a_key_that_two_labels_have_needs_a_hint() {
    let folder = Folder::new();
    let graph = people(&folder);
    Import::new()
        .nodes(folder.file("cities.csv", "id,name\n1,Ely\n2,Wells\n"))
        .run(&graph)
        .unwrap();
    let run = |input: Input| Import::new().edges(input.of_type("IN")).run(&graph);
    assert_fails(run(folder.file("a.csv", "from,to\n1,2\n")), &["both City and Person"]);

    let flags =
        dialect(|it| (it.from_type, it.to_type) = (Some("Person".into()), Some("City".into())));
    run(folder.file("a.csv", "from,to\n1,2\n").dialect(flags)).unwrap();
    run(folder.file("a.csv", "person_id,city_id\n2,2\n")).unwrap();
    run(folder.file("person_in_city.csv", "from,to\n2,1\n")).unwrap();
    run(folder.file("a.csv", "~from_type,from,~to_type,to\nCity,1,Person,1\n")).unwrap();
    assert_eq!(edges(&graph), ["Ann-IN>Wells", "Bo-IN>Ely", "Bo-IN>Wells", "Ely-IN>Ann"]);
}

#[test]
fn missing_ends_are_created_but_users_are_not_taken_for_movies() {
    let folder = Folder::new();
    let graph = open_graph();
    let list = || Import::new().edges(folder.file("links.txt", "1 2 0.5\n2 3 1\n3 3 2\n"));
    assert_fails(list().run(&graph), &["line 1", "--create-nodes"]);
    assert_eq!(list().create_nodes(true).run(&graph).unwrap().nodes["Node"], 3);
    assert_eq!(edges(&graph)[1], "(:Node id=2)-LINK weight=1.0>(:Node id=3)");

    let graph = open_graph();
    let movies = folder.file("movies.csv", "movieId,name\n1,Alpha\n2,Beta\n");
    let ratings = folder.file("ratings.csv", "userId,movieId,stars\n1,2,4.5\n");
    let import =
        |ratings| Import::new().nodes(movies.clone()).edges(ratings).create_nodes(true).run(&graph);
    assert_fails(import(ratings.clone()), &["label User", "--from-type"]);
    import(ratings.dialect(dialect(|it| it.from_type = Some("User".into())))).unwrap();
    assert_eq!(edges(&graph), ["(:User id=1)-RATING stars=4.5>Beta"]);
}

#[test]
fn an_upsert_finds_nodes_by_label_and_key() {
    let folder = Folder::new();
    let graph = people(&folder);
    let upsert =
        |text| Import::new().nodes(folder.file("people.csv", text)).upsert(true).run(&graph);
    let report = upsert("id,name\n2,Bob\n4,Di\n4,Dee\n").unwrap();
    assert_eq!((report.updated, report.nodes["Person"]), (2, 1));
    let all = nodes(&graph);
    assert_eq!(
        [&all[1], &all[3]],
        [r#"(:Person id=2 mail="b@x.org" name="Bob")"#, r#"(:Person id=4 name="Dee")"#]
    );
    assert_fails(upsert("age,height\n1,2\n"), &["--upsert", "unique constraint"]);
}

#[test]
fn the_files_of_neo4j_keep_their_labels_and_types() {
    let folder = Folder::new();
    let graph = open_graph();
    let actors = "code:ID,name,age:int,:LABEL\na,Ann,3,Person;Actor\nm,Up,,Movie\nx,Lone,,\n";
    let roles = ":START_ID,:END_ID,:TYPE\na,m,ACTED_IN\na,m,acted in\n";
    Import::new()
        .nodes(folder.file("n.csv", actors))
        .edges(folder.file("r.csv", roles))
        .run(&graph)
        .unwrap();
    let expected = [
        r#"(:Actor:Person age=3 code="a" name="Ann")"#,
        r#"(:Movie code="m" name="Up")"#,
        r#"( code="x" name="Lone")"#,
    ];
    assert_eq!(nodes(&graph), expected);
    assert_eq!(edges(&graph), ["Ann-ACTED_IN>Up", "Ann-acted in>Up"]);

    let graph = open_graph();
    let apoc = r#"{"type":"node","id":"0","labels":["A","B"],"properties":{"name":"Ann","on":"2020-01-01"}}
{"type":"node","id":"1","labels":["B"],"properties":{"name":"Bo"}}
{"type":"relationship","id":"0","label":"TO","start":{"id":"0"},"end":{"id":"1"},"properties":{"w":1.0}}"#;
    Import::new().graph(folder.file("all.json", apoc)).run(&graph).unwrap();
    assert_eq!(nodes(&graph), [r#"(:A:B name="Ann" on="2020-01-01")"#, r#"(:B name="Bo")"#]);
    assert_eq!(edges(&graph), ["Ann-TO w=1.0>Bo"]);
}

#[test]
fn whole_graph_files_load_with_their_ids() {
    let folder = Folder::new();
    let files = [
        ("g.json", r#"{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}"#),
        ("g.gml", "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
        (
            "g.graphml",
            r#"<graphml><graph><node id="1"/><node id="2"/><edge source="1" target="2"/></graph></graphml>"#,
        ),
        ("edge.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n"),
    ];
    for (name, text) in files {
        let graph = open_graph();
        Import::new().graph(folder.file(name, text)).run(&graph).unwrap();
        assert_eq!(edges(&graph), ["(:Node id=1)-EDGE>(:Node id=2)"], "{name}");
        assert_eq!(nodes(&graph).len(), 2);
    }
}

#[test]
fn declared_types_and_labels_mix() {
    let folder = Folder::new();
    let schema = "$G.open; struct City $G.node { name @0 :Text $G.key; } struct Near $G.edge() {}";
    let graph = scratch_with(quick(), &compile(schema).unwrap());
    let import = Import::new()
        .nodes(folder.file("cities.csv", "name\nEly\n"))
        .nodes(folder.file("people.csv", PEOPLE))
        .edges(folder.file("near.csv", "from,to\n1,Ely\nEly,2\n"))
        .edges(folder.file("visited.csv", "from,to\n3,Ely\n"));
    import.run(&graph).unwrap();
    assert_eq!(edges(&graph), ["Ann-Near>Ely", "Cy-VISITED>Ely", "Ely-Near>Bo"]);

    let edges = |name| Import::new().edges(folder.file("e.csv", "from,to\n1,2\n").of_type(name));
    assert_fails(edges("City").run(&graph), &["City is a node type"]);
    let long = format!("from,to,:TYPE\n1,2,A\n1,2,{}\n", "x".repeat(256));
    assert_fails(Import::new().edges(folder.file("e.csv", long)).run(&graph), &["line 3", "255"]);
    assert_eq!(graph.read().unwrap().counts().unwrap().edges.len(), 2);
}
