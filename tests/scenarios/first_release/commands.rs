//! The first release's command line on this release's stores and snapshots.

use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use capngraph::snapshot::Snapshots;
use capngraph::{Fields, Graph, Result};
use capngraph_tests::{assert_sound, compile, contents, quick, town};
use tempfile::TempDir;

use super::{Running, first_program, first_worker};
use crate::processes::start;

const PORTS: &str = "
struct Port $G.node $G.open { name @0 :Text $G.key; berths @1 :UInt8 $G.index; about @2 :Text; }
struct Ferry $G.edge() $G.open {}";

/// Statements that each use one thing that the first release lacks, with the bit that it requires.
/// They fit the worker's schema.
const NEW_STATEMENTS: [(&str, u64); 6] = [
    ("CREATE INDEX FOR (n:Hub) ON (n.rank)", 0x8),
    (
        "MATCH ()-[k:Knows]->() SET k.slip = id(k);
         CREATE CONSTRAINT FOR ()-[k:Knows]-() REQUIRE k.slip IS KEY",
        0x8,
    ),
    ("CREATE (:Person {name: 'early', wakes: [time('05:00+01:00')]})", 0x10),
    ("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.wakes IS :: ZONED TIME", 0x10),
    ("CREATE FULLTEXT INDEX notes FOR (p:Person) ON EACH [p.note]", 0x20),
    ("CREATE FULLTEXT INDEX notes FOR (p:Person) ON EACH [p.note]; DROP INDEX notes", 0x20),
];

/// A working directory for commands, with a store in `db`.
struct Place {
    graph: Graph,
    directory: TempDir,
}

impl Place {
    fn new(schema: &capngraph::Schema) -> Self {
        let directory = tempfile::tempdir().unwrap();
        drop(quick().open(directory.path().join("db"), schema).unwrap());
        fs::write(directory.path().join("schema.capnp"), schema.listing()).unwrap();
        Self { graph: quick().open_existing(directory.path().join("db")).unwrap(), directory }
    }

    fn write_file(&self, name: &str, text: &str) {
        fs::write(self.directory.path().join(name), text).unwrap();
    }

    /// Runs statements as one transaction of this release.
    fn write(&self, script: &str) {
        let written = self
            .graph
            .write(|txn| script.split(';').try_for_each(|text| txn.query(text, ()).map(drop)));
        written.unwrap();
    }

    fn number(&self, query: &str) -> u64 {
        let txn = self.graph.read().unwrap();
        txn.query(query, ()).unwrap().single().unwrap().get(0).unwrap()
    }

    fn first(&self, arguments: &str) -> Output {
        let mut command = Command::new(first_program("capngraph"));
        command.args(arguments.split(' ')).current_dir(&self.directory).stdin(Stdio::null());
        command.output().unwrap()
    }

    /// What a command of the first release prints, which must succeed.
    #[track_caller]
    fn first_ok(&self, arguments: &str) -> String {
        let output = self.first(arguments);
        assert!(output.status.success(), "{arguments}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn snapshots(&self) -> Snapshots {
        Snapshots::open(self.directory.path().join("snapshots").to_str().unwrap()).unwrap()
    }

    /// Asserts that commands which read, write and maintain a store all refuse this one untouched.
    #[track_caller]
    fn assert_refused(&self, bits: u64) {
        self.write_file("rows.csv", "name\nAsk\n");
        let before = data_file(self.graph.path());
        for arguments in [
            "stats db",
            "export db --output exported",
            "import db --nodes rows.csv",
            "evolve db --schema schema.capnp",
            "check db --repair",
            "upgrade db",
            "backup db copy",
            "snapshot publish db snapshots",
        ] {
            let output = self.first(arguments);
            let message = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
            assert!(message.contains(&format!("features ({bits:#x})")), "{arguments}: {message}");
            assert!(data_file(self.graph.path()) == before, "{arguments} changed the store");
        }
    }

    #[track_caller]
    fn assert_snapshot_refused(&self, bits: u64) {
        self.snapshots().publish(&self.graph).unwrap();
        let output = self.first("snapshot restore snapshots replica");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(&format!("format {}", bits + 1)), "{message}");
        assert!(!self.directory.path().join("replica/data.mdb").exists());
    }
}

fn data_file(store: &Path) -> Vec<u8> {
    fs::read(store.join("data.mdb")).unwrap()
}

#[test]
#[ignore = "needs the first release's programs"]
fn it_refuses_untouched_a_schema_with_anything_new() -> Result<()> {
    for (body, bits) in [
        (format!("$G.open; {PORTS}"), 0x2),
        (PORTS.replace("$G.node", r#"$G.node $G.labels(["Place"])"#), 0x4),
        (PORTS.replace("@2 :Text", "@2 :Text $G.fulltext()"), 0x20),
    ] {
        Place::new(&compile(&body)?).assert_refused(bits);

        let evolved = Place::new(&compile(PORTS)?);
        evolved.first_ok("check db");
        evolved.graph.evolve(&compile(&body)?).run()?;
        evolved.assert_refused(bits);
        evolved.assert_snapshot_refused(bits);
    }
    Ok(())
}

#[test]
#[ignore = "needs the first release's programs"]
fn its_running_writer_stops_at_the_commit_that_uses_something_new() {
    for (statement, bits) in NEW_STATEMENTS {
        let place = Place::new(&town::SCHEMA);
        let mut command = first_worker("commit", &place.graph);
        command.stdout(Stdio::piped());
        let (child, lines) = start(command);
        let mut writer = Running(child);
        let mut lines = lines.map(Result::unwrap);
        assert_eq!(lines.nth(3).unwrap(), "3");

        place.write(statement);
        let committed = data_file(place.graph.path());
        let refusal = lines.take(100_000).last().unwrap();
        assert!(refusal.contains(&format!("features ({bits:#x})")), "{statement}: {refusal}");
        assert_eq!(writer.0.wait().unwrap().code(), Some(2));
        assert!(data_file(place.graph.path()) == committed, "{statement}");
        place.assert_refused(bits);
        // A store keeps a bit for good, but a new snapshot needs only what is still in use.
        if !statement.contains("DROP") {
            place.assert_snapshot_refused(bits);
        }
        assert_sound(&place.graph);
    }
}

#[test]
#[ignore = "needs the first release's programs"]
fn each_release_reads_and_continues_what_the_other_wrote() -> Result<()> {
    // Queries, `name` annotations and conversions need no required feature.
    let named = PORTS.replace("$G.edge()", r#"$G.edge() $G.name("FERRY_TO")"#);
    let schema = compile(&named)?;
    let place = Place::new(&schema);
    place.write(
        "CREATE INDEX FOR (p:Port) ON (p.depth);
         UNWIND range(1, 300) AS n CREATE (:Port {name: toString(n), berths: n % 3, depth: n});
         MATCH (a:Port {name: '1'}), (b:Port) WHERE b.depth > 200 CREATE (a)-[:FERRY_TO]->(b)",
    );
    let convert = || {
        let evolution = place.graph.evolve(&schema);
        evolution.convert("one more", "Port", |port| {
            Ok(Fields::new().set("berths", port.value("berths")?.as_i64().map(|count| count + 1)))
        })
    };
    convert().run()?;
    assert_eq!(place.first_ok("find db Port berths=3 --count").trim(), "100");
    assert_eq!(place.first_ok("find db Port depth>290 --count").trim(), "10");
    assert_eq!(place.first_ok("neighbors db Port 1 --json").lines().count(), 100);

    place.write_file("ports.csv", "name,berths,depth\n2,9,1000\nAsk,9,1001\n");
    place.first_ok("import db --nodes Port=ports.csv --upsert");
    place.first_ok("delete db Port 300 --detach");
    place.first_ok("check db --repair");
    convert().run()?;
    assert_eq!(place.number("MATCH (p:Port) WHERE p.depth >= 300 RETURN sum(p.berths)"), 18);
    assert_eq!(place.number("MATCH ()-[f:FERRY_TO]->() RETURN count(f)"), 99);
    assert_sound(&place.graph);

    // The two publish by turns, and each restores the chain.
    for round in 0..2 {
        place.snapshots().publish(&place.graph).unwrap();
        place.write(&format!("MATCH (p:Port) WHERE p.depth % 7 = {round} DETACH DELETE p"));
        place.first_ok("snapshot publish db snapshots");
        place.write(&format!("CREATE (:Port {{name: 'new {round}'}})"));
    }
    let latest = place.snapshots().publish(&place.graph).unwrap().snapshot;
    latest.restore(place.directory.path().join("ours")).unwrap();
    place.first_ok("snapshot restore snapshots theirs");
    for name in ["ours", "theirs"] {
        place.first_ok(&format!("check {name}"));
        let replica = Graph::open_existing(place.directory.path().join(name))?;
        assert!(contents(&replica) == contents(&place.graph), "{name}");
    }
    Ok(())
}

#[test]
#[ignore = "needs the first release's programs"]
fn warm_queries_see_it_move_a_label_while_the_count_stays() -> Result<()> {
    let place = Place::new(&compile(PORTS)?);
    place.write(
        "CREATE (:Port {name: 'home'});
         MATCH (home:Port) UNWIND range(1, 4000) AS n
         CREATE (home)-[:Ferry]->(:Port {name: toString(n), depth: n});
         MATCH (p:Port) WHERE p.depth % 2 = 0 SET p:Hub",
    );
    let assert_sum = |sum: u64| {
        for _ in 0..20 {
            assert_eq!(place.number("MATCH (p:Hub) RETURN sum(p.depth)"), sum);
            let hops = "MATCH (:Port {name: 'home'})-->(p) WHERE p:Hub RETURN sum(p.depth)";
            assert_eq!(place.number(hops), sum);
        }
    };
    assert_sum(2000 * 2001);
    place.first_ok("delete db Port 2000 --detach");
    place.write_file("ports.csv", "name,~labels\n7,Hub\n");
    place.first_ok("import db --nodes Port=ports.csv --upsert");
    assert_sum(2000 * 2001 - 2000 + 7);
    Ok(())
}
