//! The flags of the three commands, and what they print.

use std::fs::File;
use std::process::Command;

use serde_json::json;

use crate::support::{BINARY, Outcome, Shell, assert_has};

#[test]
fn two_spreadsheets_become_a_graph_in_three_commands_and_come_out_again() {
    let shell = Shell::new();
    shell.write("Towns.csv", "\u{feff}Town;Area\r\nØrje;1,5\r\nMoss;63,4\r\n");
    shell.write("roads.csv", "From,To,Km\nØrje,Moss,61\n");
    let files = "--nodes Towns.csv --edges roads.csv";
    shell.write("schema.capnp", &shell.ok(&format!("infer {files}")));
    shell.ok("init db --schema schema.capnp");
    assert_eq!(
        shell.ok(&format!("import db {files}")),
        "imported 2 nodes (2 Town) and 1 edge (1 Road)\n"
    );
    assert_eq!(shell.keys("neighbors db Town Ørje"), ["Moss"]);
    assert_eq!(shell.ok("export db town"), "town,area\nØrje,1.5\nMoss,63.4\n");
    assert_eq!(shell.ok("export db Road --format csv"), "from,to,km\nØrje,Moss,61\n");
    assert_eq!(shell.one("export db Road")["to"], json!({"type": "Town", "key": "Moss"}));

    shell.ok("export db --format jsonl --output all");
    shell.ok("init copy --schema schema.capnp");
    let mut import = shell.command("import copy --edges - --nodes all/Town.jsonl --json");
    let printed =
        Outcome::of(import.stdin(File::open(shell.path("all/Road.jsonl")).unwrap())).stdout;
    assert_has(&printed, &[r#""nodes":{"Town":2},"edges":{"Road":1}"#]);
    assert_eq!(shell.ok("export copy --format graphml"), shell.ok("export db --format graphml"));
}

const ROADS: &str = r#"struct Town $G.node { name @0 :Text $G.key; note @1 :Text; }
    struct Road $G.edge(from = ["Town"], to = ["Town"]) { km @0 :UInt8; }"#;

#[test]
fn columns_and_ends_describe_the_file_before_them() {
    let shell = Shell::with_schema(ROADS);
    shell.write("titled.csv", "name,note\nA,x\n");
    shell.write("year=2024.dat", "-\tB\t9\n");
    shell.write("bare.dat", "7\tA\tB\n");
    shell.ok("import db --nodes titled.csv --nodes year=2024.dat --columns note,name,junk \
        --edges Road=bare.dat --columns km,end,start --from start --to end --ignore junk --null -");
    assert_eq!(shell.ok("export db Town"), "name,note\nA,x\nB,\n");
    assert_eq!(shell.ok("export db Road"), "from,to,km\nB,A,7\n");
}

#[test]
fn skipped_rows_are_reported_and_never_overwrite_earlier_ones() {
    let shell = Shell::with_schema(ROADS);
    shell.write("roads.csv", "from,to,km\nA,B,1\nA,C,999\n");
    shell.fails("import db --edges roads.csv --create-nodes", 2, &["roads.csv line 3", "\"999\""]);
    for rejects in ["db/rejected-rows.csv", "db/rejected-rows-2.csv"] {
        let outcome = shell.run("import db --edges roads.csv --create-nodes --skip-bad-rows");
        outcome.assert_failed(0, &["skipped 1 bad row", rejects, "line 3"]);
        assert_has(&shell.read(rejects), &["out of range", "A,C,999"]);
    }
    shell.fails(
        "import db --edges roads.csv --skip-bad-rows --rejects roads.csv",
        2,
        &["already exists"],
    );
}

#[test]
fn mistakes_in_the_arguments_are_explained() {
    let shell = Shell::with_schema(ROADS);
    shell.write("towns.csv", "name\nA\n");
    for (arguments, part) in [
        ("import db", "--nodes"),
        ("import db --nodes absent.csv", "absent.csv"),
        ("import db --nodes Twon=towns.csv", "did you mean `Town`"),
        ("import db --nodes - --edges -", "only once"),
        ("import db --nodes towns.csv --encoding klingon", "no known encoding"),
        ("import none --nodes towns.csv", "no store"),
        ("export db", "give a TYPE"),
        ("export db Twon --output towns.csv", "did you mean `Town`"),
        ("export db Town --output towns.xlsx", "--format"),
        ("export db Town --format graphml", "leave out TYPE"),
        ("export db Town --output absent/towns.csv", "absent/towns.csv"),
        ("export db Town --output db/data.mdb", "part of a store"),
    ] {
        shell.fails(arguments, 2, &[part]);
    }
    assert_eq!(shell.read("towns.csv"), "name\nA\n");
    assert!(!shell.path("none").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn endless_input_is_refused_within_a_memory_cap() {
    let shell = Shell::with_schema(ROADS);
    for (start, filler) in [("name\\n\"", "yes"), ("{\"name\":", "tr '\\0' '[' </dev/zero")] {
        let script = format!(
            "ulimit -d 200000; (printf '{start}'; {filler}) | \"$0\" import db --nodes Town=-"
        );
        let mut command = Command::new("sh");
        Outcome::of(command.args(["-c", &script, BINARY]).current_dir(shell.path("")))
            .assert_failed(2, &["standard input", "longer than 16 MiB"]);
    }
}
