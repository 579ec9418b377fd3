//! `nearest`, and vectors on their way in and out of files.

use serde_json::{Value, json};

use crate::support::{Shell, assert_has, data};

const SCHEMA: &str = "
    struct Star $G.node {
      name @0 :Text $G.key;
      size @1 :UInt8;
      position @2 :List(Float32) $G.vector(dimensions = 2);
    }
    struct Sees $G.edge() { rays @0 :List(List(Float32)) $G.vector(dimensions = 2, metric = dot); }";

fn stars() -> Shell {
    let shell = Shell::with_schema(SCHEMA);
    let stars = "name,size,position\na,1,\"[0,0]\"\nb,2,\"[-3,4]\"\nc,3,\"[0.1,12.5]\"\nd,4,\n";
    let sees = "from,to,rays\na,b,\"[[1,0],[0,2]]\"\nb,c,\"[[0,-1]]\"\nc,d,[]\nd,a,\n";
    shell.write("stars.csv", stars);
    shell.write("sees.csv", sees);
    shell.ok("import db --nodes Star=stars.csv --edges Sees=sees.csv");
    shell
}

fn distances(shell: &Shell, arguments: &str) -> Vec<f64> {
    shell.json(arguments).iter().map(|hit| hit["distance"].as_f64().unwrap()).collect()
}

#[test]
fn nearest_lists_nodes_and_edges_with_their_distances() {
    let shell = stars();
    assert_eq!(shell.keys("nearest db Star position --vector -3,4"), ["b", "a", "c"]);
    assert_eq!(distances(&shell, "nearest db star POSITION --vector '[-3, 4]' -k 2"), [0.0, 5.0]);
    assert_eq!(shell.keys("nearest db Star position --vector '-3 4' --exact size!=2"), ["a", "c"]);
    assert_eq!(distances(&shell, "nearest db Sees rays --vector 1,3 --effort 5"), [-6.0, 3.0]);
    assert_has(&shell.ok("nearest db Star position --vector 0,0"), &["distance", "Star:2"]);
    shell.ok("delete db Star b --detach");
    assert_eq!(shell.keys("nearest db Star position --vector -3,4"), ["a", "c"]);
}

#[test]
fn a_bad_vector_is_refused_in_a_query_and_in_a_file() {
    let shell = stars();
    shell.fails("nearest db Star position --vector 1,2,3", 2, &["Star.position", "3 dimensions"]);
    shell.fails("nearest db Star position --vector 1,x", 2, &["--vector", "\"x\" is not a number"]);
    shell.fails("nearest db Star position --vector 1,nan", 2, &["number 1 of the vector is NaN"]);
    shell.fails("nearest db Star size --vector 1", 2, &["not a vector field", "position"]);
    shell.write("more.csv", "name,size,position\ne,5,\"[1,1]\"\nf,6,[1]\n");
    let parts = ["more.csv line 3", "position", "1 dimensions, but the field has 2"];
    shell.fails("import db --nodes Star=more.csv", 2, &parts);
    shell.ok("import db --nodes Star=more.csv --skip-bad-rows");
    assert_eq!(shell.keys("nearest db Star position --vector 1,1 -k 2"), ["e", "a"]);
}

#[test]
fn an_export_is_imported_whole_and_searchable() {
    let shell = stars();
    let fields = |db: &str, type_name: &str| -> Vec<Value> {
        let records = shell.json(&format!("find {db} {type_name}"));
        records.into_iter().map(|record| record["fields"].clone()).collect()
    };
    assert_eq!(fields("db", "Star")[2]["position"], json!([0.1, 12.5]));
    assert_eq!(fields("db", "Sees")[0]["rays"], json!([[1.0, 0.0], [0.0, 2.0]]));
    for format in ["csv", "jsonl"].into_iter().chain(cfg!(feature = "parquet").then_some("parquet"))
    {
        shell.ok(&format!("export db Star --output s.{format}"));
        shell.ok(&format!("export db Sees --output e.{format}"));
        shell.ok(&format!("init {format} --schema schema.capnp"));
        shell.ok(&format!("import {format} --nodes Star=s.{format} --edges Sees=e.{format}"));
        for type_name in ["Star", "Sees"] {
            assert_eq!(fields(format, type_name), fields("db", type_name), "{format}");
        }
        assert_eq!(
            distances(&shell, &format!("nearest {format} Sees rays --vector 1,3")),
            [-6.0, 3.0]
        );
        shell.ok(&format!("check {format}"));
    }
}

#[test]
fn an_upsert_moves_a_vector() {
    let shell = stars();
    shell.write("moved.csv", "name,position\nc,\"[-3,3]\"\n");
    shell.ok("import db --nodes Star=moved.csv --upsert");
    assert_eq!(distances(&shell, "nearest db Star position --vector -3,4"), [0.0, 1.0, 5.0]);
    shell.ok("check db");
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn sift_gives_the_published_answer() {
    let fields = "row @0 :UInt32 $G.key; v @1 :List(Float32) $G.vector(dimensions = 128);";
    let shell = Shell::with_schema(&format!("struct Patch $G.node {{ {fields} }}"));
    let rows = |file: &str| -> Vec<String> {
        let numbers = |line: &str| line.split('\t').take(128).collect::<Vec<_>>().join(",");
        std::fs::read_to_string(data(file)).unwrap().lines().map(numbers).collect()
    };
    let lines = (1..).zip(rows("sift-5k/sift-dataset-5k.tsv"));
    let lines = lines.map(|(row, numbers)| format!("{{\"row\":{row},\"v\":[{numbers}]}}\n"));
    shell.write("patches.jsonl", &lines.collect::<String>());
    shell.ok("import db --nodes Patch=patches.jsonl");
    let query = &rows("sift-5k/sift-query-3.tsv")[0];
    let hits = shell.json(&format!("nearest db Patch v --vector {query} -k 5 --exact"));
    assert!(hits.iter().map(|hit| hit["key"].as_u64().unwrap()).eq([3031, 4079, 3164, 3718, 157]));
}
