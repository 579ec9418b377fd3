//! Every command on an open graph.

use serde_json::json;

use crate::support::{Shell, assert_has};

/// Ann knows Bo, who knows Cy. Ann lives in Ely.
fn friends() -> Shell {
    let shell = Shell::new();
    assert_eq!(shell.ok("init db"), "created db as an open graph\n");
    shell.write("people.csv", "id,name,born\n1,Ann,1990-05-01\n2,Bo,2001-02-03\n3,Cy,\n");
    shell.write("cities.csv", "name,size\nEly,20000\n");
    shell.write("knows.csv", "from,to,weight\n1,2,2\n2,3,5\n");
    shell.write("homes.csv", "from,to\n1,Ely\n");
    let printed =
        shell.ok("import db --nodes people.csv --nodes cities.csv --edges knows.csv --edges LIVES_IN=homes.csv");
    assert_eq!(printed, "imported 4 nodes (1 City, 3 Person) and 3 edges (2 KNOWS, 1 LIVES_IN)\n");
    shell
}

#[track_caller]
fn names(shell: &Shell, command: &str) -> Vec<String> {
    let nodes = shell.json(command);
    nodes.iter().map(|node| node["fields"]["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_node_goes_by_its_label_and_a_key_a_property_or_its_id() {
    let shell = friends();
    for name in [
        "Person 2",
        "person Bo",
        "Person born=2001-02-03",
        "Person node:2",
        "node 2",
        "node name=Bo",
    ] {
        assert_eq!(names(&shell, &format!("get db {name}")), ["Bo"]);
    }
    assert_has(&shell.ok("get db City Ely"), &["node:4", "City", "20000"]);
    shell.fails("get db Person 9", 1, &["no Person \"9\""]);
    shell.fails("get db City node:1", 1, &["no City"]);
    shell.fails("get db Persn 1", 2, &["did you mean `Person`"]);
    shell.fails("get db KNOWS 1", 2, &["edge types"]);
    shell.ok("import db --nodes people.csv");
    shell.fails("get db Person 1", 2, &["more than one Person", "node:1 or node:5"]);
}

#[test]
fn searches_walks_and_algorithms_take_labels() {
    let shell = friends();
    assert_eq!(names(&shell, "find db Person 'born>2000-01-01'"), ["Bo"]);
    assert_eq!(names(&shell, "find db Person born!=2001-02-03"), ["Ann"]);
    assert_eq!(names(&shell, "find db :Person --order-by name --reverse --limit 2"), ["Cy", "Bo"]);
    assert_eq!(shell.ok("find db knows 'weight>2' --count"), "1\n");
    assert_eq!(shell.ok("find db node --count"), "4\n");
    assert_eq!(names(&shell, "neighbors db Person 1 --edge KNOWS --hops 2"), ["Bo", "Cy"]);
    assert_eq!(shell.json("path db Person 1 Person 3 --edge KNOWS --weight weight")[2]["cost"], 7);
    shell.fails("path db Person 3 City Ely", 1, &["from Person 3 to City Ely"]);
    let depths = shell.json("algo db bfs --from Person Ann");
    assert_eq!(depths[2], json!({"type": "Person", "key": 3, "value": 2}));
    assert_eq!(depths[3], json!({"type": "City", "key": "Ely", "value": 1}));
    assert_eq!(shell.json("algo db wcc")[3]["value"], "node:1");
    assert_eq!(shell.ok("delete db Person 2 --detach"), "deleted Person 2 and 2 edges\n");
}

#[test]
fn a_label_is_searched_across_types() {
    let shell = Shell::with_schema(
        r#"$G.open;
        struct Post $G.node $G.labels(["Message"]) { name @0 :Text $G.key; likes @1 :UInt8; }
        struct Draft $G.node $G.labels(["Message"]) { name @0 :Text; }"#,
    );
    shell.write("all.csv", "name,likes,:LABEL\na,1,Post\nb,2,Message\nc,3,Post\nd,,Draft\n");
    shell.ok("import db --nodes all.csv");
    assert_eq!(names(&shell, "find db Message --order-by likes"), ["a", "b", "c"]);
    assert_eq!(
        names(&shell, "find db Message --order-by name --reverse --limit 3"),
        ["d", "c", "b"]
    );
    assert_eq!(names(&shell, "find db Message likes=null"), ["d"]);
    assert_eq!(shell.one("get db Message c")["id"], "Post:2");
}

#[test]
fn it_is_described_drawn_checked_and_copied() {
    let shell = friends();
    let stats = shell.one("stats db --fields --degrees");
    assert_eq!(stats["nodes"], json!({"node": 4}));
    assert_eq!(stats["labels"], json!({"City": 1, "Person": 3}));
    assert_eq!(stats["fields"][":Person"]["born"]["nulls"], 1);
    assert_has(&shell.ok("schema db"), &["$G.open;"]);
    let schema = shell.ok("draw db --format dot --output -");
    assert_has(&schema, &["Person (3)", "born: Date", "n1 -> n0 [label=\"LIVES_IN"]);
    assert_has(&shell.ok("draw db Person 1 --format dot --output -"), &["Person 2", "City Ely"]);
    shell.ok("check db --repair");
    shell.ok("backup db copy");
    assert_eq!(shell.ok("find copy Person --count"), "3\n");
    shell.ok("namespace create spaces first");
    assert_has(&shell.ok("schema spaces --namespace first"), &["$G.open;"]);
    shell.fails("evolve db", 2, &["--schema"]);
}

#[test]
fn it_moves_to_the_schema_that_is_proposed_for_it() {
    let shell = friends();
    let expected = "~id,~type,~labels,name,size\nnode:4,,\"[\"\"City\"\"]\",Ely,20000\n";
    assert_eq!(shell.ok("export db City"), expected);
    shell.write("typed.capnp", &shell.ok("schema db --infer"));
    shell.fails("evolve db --schema typed.capnp", 2, &["4 untyped nodes", "export"]);

    shell.ok("export db --format csv --output out");
    shell.ok("init typed --schema typed.capnp");
    shell.ok("import typed --nodes out/nodes.csv --edges out/KNOWS.csv --edges out/LIVES_IN.csv");
    assert_eq!(shell.keys("neighbors typed Person 1 --edge LIVES_IN"), ["Ely"]);

    shell.ok("evolve db --schema typed.capnp --discard node --discard KNOWS --discard LIVES_IN");
    assert_eq!(shell.one("stats db")["nodes"], json!({"City": 0, "Person": 0}));
}

#[test]
fn an_edge_type_s_name_cannot_lead_out_of_the_directory() {
    let shell = friends();
    shell.write("odd.csv", "from,to,:TYPE\n1,2,../up\n1,2,knows\n");
    shell.ok("import db --edges odd.csv");
    shell.ok("export db --format jsonl --output out");
    assert_eq!(std::fs::read_dir(shell.path("out")).unwrap().count(), 5);
    assert!(shell.path("out/___up.jsonl").exists());
}

#[test]
fn standard_input_is_read_twice() {
    let shell = friends();
    shell.write("more.csv", "id,zip\n4,12\n5,007\n");
    let input = std::fs::File::open(shell.path("more.csv")).unwrap();
    assert!(
        shell.command("import db --nodes Person=-").stdin(input).output().unwrap().status.success()
    );
    assert_eq!(shell.one("get db Person 4")["fields"]["zip"], "12");
}
