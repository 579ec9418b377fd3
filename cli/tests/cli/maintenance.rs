//! The commands that create, change and look after a store.

use std::process::Command;

use capngraph::Graph;
use serde_json::json;

use crate::support::{BINARY, FERRIES, Outcome, Shell, assert_has};

#[test]
fn init_names_a_mistake_and_never_replaces_a_store() {
    let shell = Shell::ferries();
    shell.fails("init db --schema schema.capnp", 2, &["already exists"]);
    assert_eq!(shell.ok("schema db"), FERRIES);
    assert_eq!(shell.one("schema db")["files"][0]["text"], FERRIES);
    assert_has(&shell.ok("schema db --rules"), &["Port.name:key", "Port.island:index"]);

    shell.write("bad.capnp", &FERRIES.replace(r#"to = ["Port"]"#, r#"to = ["Pier"]"#));
    shell.fails("init new --schema bad.capnp", 2, &["Ferry", "Pier"]);
    shell.write("bad.capnp", &FERRIES.replace(":UInt8;", ":UInt8"));
    shell.fails("init new --schema bad.capnp", 2, &["bad.capnp:"]);
    shell.fails("init new --schema none.capnp", 2, &["none.capnp"]);
    assert!(!shell.path("new").exists());
}

#[test]
fn a_node_with_edges_is_deleted_only_with_detach() {
    let shell = Shell::ferries();
    shell.fails("delete db Port Saltpan", 2, &["2 edges", "--detach"]);
    assert_eq!(
        shell.one("delete db Port Saltpan --detach"),
        json!({"deleted": "Port:5", "edges": 2})
    );
    shell.fails("get db Port Saltpan", 1, &["Saltpan"]);
    shell.fails("delete db Port Saltpan", 1, &["Saltpan"]);
    assert_eq!(shell.one("stats db")["edges"]["Ferry"], 20);
    shell.ok("check db");
}

#[test]
fn a_long_reader_shows_in_stats() {
    let shell = Shell::ferries();
    assert_eq!(shell.one("stats db")["readers"], json!([]));
    let graph = Graph::open_existing(shell.path("db")).unwrap();
    let _reader = graph.read().unwrap();
    shell.ok("delete db Port Saltpan --detach");
    shell.ok("delete db Port Skerry --detach");
    let reader = json!({"process": std::process::id(), "commits_behind": 2});
    assert_eq!(shell.one("stats db")["readers"], json!([reader]));
    assert_has(&shell.ok("stats db"), &["commits behind", &std::process::id().to_string()]);
}

#[test]
fn repair_mends_an_index_but_not_a_record() {
    let shell = Shell::ferries();
    assert_eq!(shell.ok("check db"), "ok: 31 records checked\n");
    // A compact copy has the island's name twice: in its port's record, and in the index.
    shell.ok("backup db copy");
    let sound = std::fs::read(shell.path("copy/data.mdb")).unwrap();
    let mut repairs = Vec::new();
    for at in (0..sound.len()).filter(|at| sound[*at..].starts_with(b"Ytter")) {
        let mut damaged = sound.clone();
        damaged[at + 1] = b'x';
        std::fs::write(shell.path("copy/data.mdb"), damaged).unwrap();
        let check = shell.run("check copy --json");
        check.assert_failed(2, &["damaged", "--repair"]);
        assert_has(&check.stdout, &[r#""ok":false"#, r#""problems":[{"table":"#]);
        let repair = shell.run("check copy --repair").status;
        assert_eq!(shell.run("check copy").status, repair);
        repairs.push(repair);
    }
    repairs.sort();
    assert_eq!(repairs, [Some(0), Some(2)]);
}

#[test]
fn evolve_plans_applies_and_refuses() {
    let shell = Shell::ferries();
    let grown = FERRIES.replace(":UInt8;", ":UInt8 $G.index; motto @6 :Text;");
    shell.write("grown.capnp", &grown);
    let plan = shell.ok("evolve db --schema grown.capnp --dry-run");
    assert_has(&plan, &["motto", "berths"]);
    assert_eq!(shell.ok("schema db"), FERRIES);

    assert_eq!(shell.ok("evolve db --schema grown.capnp"), plan);
    assert_eq!(shell.one("stats db")["schema_version"], 2);
    assert_eq!(shell.one("find db Port berths=8 --explain")["plan"], "index");
    assert_eq!(shell.keys("find db Port berths=8 motto=null"), ["Kingsquay"]);

    shell.write("bad.capnp", &grown.replace(":UInt16", ":Text"));
    shell.fails("evolve db --schema bad.capnp --dry-run", 2, &["minutes"]);
    shell.write("bad.capnp", &grown.replace(":Text $G.index", ":Text $G.unique"));
    shell.fails("evolve db --schema bad.capnp", 2, &["Port.island:unique"]);
    assert_eq!(shell.ok("schema db"), grown);

    shell.write("small.capnp", &grown[..grown.find("struct Ferry").unwrap()]);
    shell.fails("evolve db --schema small.capnp", 2, &["Ferry"]);
    shell.ok("evolve db --schema small.capnp --discard Ferry");
    assert_eq!(shell.ok("evolve db --schema small.capnp --discard Ferry"), "");
    assert_eq!(shell.one("stats db")["edges"], json!({}));
    shell.ok("check db");
}

#[test]
fn evolve_carries_a_value_to_a_renumbered_field_only_when_told_to() {
    let shell = Shell::with_schema(
        "struct User $G.node { name @0 :Text $G.key; secret @1 :Text; mail @2 :Text; }",
    );
    shell.write("users.csv", "name,secret,mail\nAnn,hunter2,ann@example.org\n");
    shell.ok("import db --nodes User=users.csv");
    let old = shell.read("schema.capnp");
    shell.write("new.capnp", &old.replace("secret @1 :Text; mail @2", "email @1"));
    shell.fails("evolve db --schema new.capnp", 2, &["User.secret", "User.email", "--rename"]);

    let stated = "evolve db --schema new.capnp --drop User.secret --rename User.mail=email";
    assert_has(&shell.ok(stated), &["carry User.mail to email", "drop User.secret"]);
    assert_eq!(shell.ok(stated), "");
    let ann = shell.ok("get db User Ann");
    assert!(ann.contains("ann@example.org") && !ann.contains("hunter2"), "{ann}");
}

#[test]
fn a_backup_is_a_store_of_its_own_and_replaces_nothing() {
    let shell = Shell::ferries();
    let before = shell.ok("find db Ferry");
    shell.ok("backup db copy");
    shell.ok("delete db Port Skerry --detach");
    shell.fails("backup db copy", 2, &["copy already exists"]);
    assert_eq!(shell.one("upgrade copy"), json!({"from": 1, "to": 1}));
    assert_eq!(shell.ok("find copy Ferry"), before);
}

#[test]
fn namespaces_are_created_listed_and_dropped() {
    let shell = Shell::ferries();
    shell.ok("namespace create root north --schema schema.capnp");
    shell.ok("init root --namespace south --schema schema.capnp");
    shell.ok("--namespace north import root --nodes Port=ports.csv");
    assert_eq!(shell.ok("namespace list root"), "north\nsouth\n");
    shell.ok("get root Port Skerry --namespace north");
    shell.fails("get root Port Skerry --namespace south", 1, &["Skerry"]);
    shell.fails("stats root", 2, &["--namespace", "north"]);
    shell.fails("stats root --namespace nort", 2, &["did you mean `north`"]);
    shell.fails("namespace drop root ../../db", 2, &["cannot name a namespace"]);
    shell.fails("namespace drop root north --namespace south", 2, &["leave out --namespace"]);

    shell.ok("namespace drop root north");
    assert_eq!(shell.json("namespace list root"), [json!({"name": "south"})]);
}

#[test]
fn import_takes_a_memory_budget_and_refuses_one_that_is_too_small() {
    let shell = Shell::ferries();
    shell.write("more.csv", "name,berths,opened\nNewport,1,2000-01-01\n");
    shell.fails("import db --nodes Port=more.csv --memory 64M", 2, &["256 MiB", "not 64 MiB"]);
    shell.fails("import db --nodes Port=more.csv --memory lots", 2, &["like 512M"]);
    shell.ok("import db --nodes Port=more.csv --memory 2GiB");
    shell.ok("get db Port Newport");
}

#[test]
fn a_file_size_limit_is_an_error_that_leaves_the_store_usable() {
    let shell = Shell::ferries();
    let rows: String = (0..20_000).map(|n| format!("Port {n},1,2000-01-01\n")).collect();
    shell.write("many.csv", &format!("name,berths,opened\n{rows}"));
    let limited = |arguments: &str| {
        let script = format!("ulimit -f 500 && exec \"$0\" {arguments}");
        Outcome::of(Command::new("sh").args(["-c", &script, BINARY]).current_dir(shell.path("")))
    };
    limited("import db --nodes Port=many.csv").assert_failed(2, &["limit"]);
    assert_eq!(shell.ok("check db"), "ok: 31 records checked\n");

    shell.ok("import db --nodes Port=many.csv");
    limited("backup db copy").assert_failed(2, &["copy cannot grow", "too large"]);
    shell.fails("stats copy", 2, &["there is no store"]);
    shell.ok("backup db copy");
    limited("find db Port > ports.txt").assert_failed(2, &["standard output", "too large"]);
}
