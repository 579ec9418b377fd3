//! `import --create`, and the flags that settle what inference cannot.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Shell, assert_has};

fn films() -> Shell {
    let shell = Shell::new();
    shell.write("movies.csv", "movieId,title\n1,Alpha\n2,Beta\n");
    shell.write("ratings.csv", "id,userId,movieId,stars\n1,1,2,4.5\n2,7,2,\n");
    shell
}

#[test]
fn one_command_says_what_it_decided_and_loaded() {
    let shell = films();
    let expected = "\
movies.csv: 2 nodes in CSV
ratings.csv: 2 edges in CSV, from \"userId\" to \"movieId\"
node type Movie, with the key movieId: movieId (Int64), title (Text)
node type User, made from the ends of edges, with the key id (Int64)
edge type Rating, from User to Movie: id (Int64), stars (optional Float64)
created db
imported 4 nodes (2 Movie, 2 User) and 2 edges (2 Rating)
";
    assert_eq!(shell.ok("import db --create --nodes movies.csv --edges ratings.csv"), expected);
    assert_eq!(shell.one("neighbors db User 7")["fields"]["title"], "Beta");
    shell.ok("check db");

    let report = shell.one("import all --namespace films --create --nodes movies.csv");
    assert_eq!(report["nodes"], json!({"Movie": 2}));
    assert_eq!(report["schema"], shell.ok("schema all --namespace films"));
}

#[test]
fn a_failure_leaves_nothing_behind_and_a_store_is_never_replaced() {
    let shell = films();
    shell.write("sequels.csv", "from,to\n1,2\n1,9\n");
    let files = "--nodes movies.csv --edges sequels.csv";
    for place in ["new/db", "new --namespace films"] {
        shell.fails(
            &format!("import {place} --create {files}"),
            2,
            &["sequels.csv line 3", "--create-nodes"],
        );
        assert!(!shell.path("new").exists());
    }
    shell.fails(&format!("import db {files}"), 2, &["no store", "--create"]);
    shell.fails(&format!("import db --create {files} --skip-bad-rows"), 0, &["skipped 1 bad row"]);
    assert_has(&shell.read("db/rejected-rows.csv"), &["1,9"]);
    shell.fails(
        &format!("import db --create {files} --create-nodes"),
        2,
        &["already exists", "leave out --create"],
    );
    assert_eq!(shell.json("find db Movie").len(), 2);
}

#[test]
fn a_pipe_is_read_as_often_as_is_needed() {
    let nodes: Vec<_> = (0..20_000).map(|id| json!({"id": id})).collect();
    let graph =
        json!({"directed": false, "nodes": nodes, "links": [{"source": 0, "target": 19_999}]});
    let shell = Shell::new();
    let mut command = shell.command("import db --create --graph -");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(graph.to_string().as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_has(&String::from_utf8_lossy(&output.stderr), &["undirected", "--direction both"]);
    assert_has(&String::from_utf8_lossy(&output.stdout), &["20000 nodes", "1 edge"]);
}

#[test]
fn an_export_makes_the_same_store_again() {
    let shell = Shell::ferries();
    shell.ok("export db --output all.graphml");
    shell.ok("import copy --create --graph all.graphml");
    for name in ["Port", "Ferry"] {
        assert_eq!(
            shell.ok(&format!("export copy {name}")),
            shell.ok(&format!("export db {name}"))
        );
    }
}

#[test]
fn header_and_type_flags_describe_the_file_before_them() {
    let shell = films();
    shell.write("towns.csv", "Moss,Viken\nVoss,Vestland\n");
    shell.write("shown.csv", "5,6\n1,Moss\n; later\n2,Voss\n");
    let report = shell.one(
        "import db --create --nodes towns.csv --no-header --nodes movies.csv \
         --edges shown.csv --header --from-type Copy --comment ';'",
    );
    assert_eq!(report["nodes"], json!({"Copy": 2, "Movie": 2, "Town": 2}));
    assert_eq!([&report["edges"]["Shown"], &report["skipped_lines"]], [2, 1]);
}
