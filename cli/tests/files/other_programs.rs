//! Python reads what we write, and we read what it writes.
#![cfg(feature = "parquet")]

use serde_json::json;

use crate::support::Shell;

const SCRIPT: &str = include_str!("other_programs.py");

#[test]
#[ignore = "needs Python with pyarrow"]
fn python_reads_our_parquet_and_graphml() {
    let shell = Shell::with_schema(
        r#"struct Stop { name @0 :Text; minutes @1 :Int16; }
        struct Trip $G.node $G.open {
          id @0 :UInt64 $G.key; note @1 :Text; day @2 :Int32 $G.date; at @3 :Int64 $G.timestamp;
          seats :union { none @4 :Void; value @5 :UInt8; }
          vectors @6 :List(List(Float32)); stops @7 :List(Stop); blob @8 :Data;
        }
        struct Next $G.edge(from = ["Trip"], to = ["Trip"]) { cost @0 :Float64; }"#,
    );
    let first = json!({
        "id": u64::MAX, "note": "<a> & \"b\"\r\n\u{1b}", "day": "2024-03-04", "at": "2024-03-04T09:30:00.000001Z",
        "seats": 200, "vectors": [[0.5, 1], [], null], "stops": [{"name": "Moss", "minutes": -5}], "blob": "AP8=",
        "~labels": ["Night"], "a\"<b": 7,
    });
    shell.write(
        "trips.jsonl",
        &format!("{first}\n{}\n", json!({"id": 1, "day": "1969-12-31", "at": 0, "stops": []})),
    );
    shell.write("next.csv", &format!("from,to,cost\n1,{},Infinity\n", u64::MAX));
    shell.ok("import db --nodes trips.jsonl --edges next.csv");
    shell.ok("export db --format parquet --output .");
    shell.ok("export db --output all.graphml");
    shell.python(SCRIPT, "read");
}

#[test]
#[ignore = "needs Python with pyarrow"]
fn parquet_from_pyarrow_is_inferred_and_imported() {
    let shell = Shell::new();
    shell.python(SCRIPT, "write");
    for name in ["snappy", "zstd", "gzip", "lz4", "legacy"] {
        shell.write("schema.capnp", &shell.ok(&format!("infer --nodes Row={name}.parquet")));
        shell.ok(&format!("init {name} --schema schema.capnp"));
        shell.ok(&format!("import {name} --nodes {name}.parquet"));
        let rows = shell.json(&format!("find {name} Row"));
        let first = json!({
            "id": 0, "big": u64::MAX, "at": "2024-03-04T09:30:00Z", "day": "2024-03-04", "price": -12.34,
            "kind": "a", "half": 1.5, "grid": [[1, 2], []], "home": {"city": "Oslo", "floor": null},
            "counts": {"x": 1}, "nothing": null,
        });
        assert_eq!((rows.len(), &rows[0]["fields"]), (2000, &first), "{name}");
        let last = &rows[1999]["fields"];
        assert_eq!(
            [&last["id"], &last["grid"], &last["home"]["floor"]],
            [&json!(1999), &json!(null), &json!(3)]
        );
    }
    shell.fails("import zstd --nodes brotli.parquet", 2, &["brotli.parquet", "Brotli", "Snappy"]);
}
