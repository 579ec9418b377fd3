//! `capngraph snapshot`, in a directory and in a bucket.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::time::Instant;

use capngraph::{Fields, Graph, Value};
use serde_json::json;

use crate::support::{Outcome, Shell, assert_has, sorted};

/// Publishes the ferries, changes them, and follows with a replica. `run` adds what reaches `url`.
fn publish_and_follow(url: &str, run: impl Fn(&Shell, &str) -> Outcome) {
    let shell = Shell::ferries();
    let snapshot = |arguments: &str| {
        let outcome = run(&shell, &format!("snapshot {arguments}"));
        assert_eq!(outcome.status, Some(0), "{arguments}: {}", outcome.stderr);
        outcome.stdout
    };
    let all = |db: &str| ["Port", "Ferry"].map(|name| shell.json(&format!("find {db} {name}")));
    run(&shell, &format!("snapshot inspect {url}")).assert_failed(2, &["there is no snapshot"]);
    assert_has(&snapshot(&format!("publish db {url}")), &["version 1, a full snapshot"]);
    assert_has(&snapshot(&format!("publish db {url}")), &["nothing has changed since version 1"]);
    assert_has(&snapshot(&format!("restore {url} replica")), &["restored replica to version 1"]);
    let first = all("db");
    assert_eq!(all("replica"), first);

    shell.ok("delete db Port Skerry --detach");
    assert_has(&snapshot(&format!("publish db {url}")), &["version 2, a delta"]);
    assert_has(&snapshot(&format!("restore {url} replica")), &["updated replica to version 2"]);
    assert_has(&snapshot(&format!("restore {url} replica")), &["at version 2 already"]);
    snapshot(&format!("restore {url} old --version 1"));
    assert_eq!([all("replica"), all("old")], [all("db"), first]);
    run(&shell, &format!("snapshot restore {url} db"))
        .assert_failed(2, &["not restored from a snapshot"]);

    assert_has(&snapshot(&format!("inspect {url}")), &["version 2 of 2", "tombstones", ".out.csr"]);
    let found: serde_json::Value =
        serde_json::from_str(&snapshot(&format!("inspect {url} --json"))).unwrap();
    let stats = shell.one("stats db");
    assert_eq!(
        [&found["nodes"], &found["edges"], &found["versions"]],
        [&stats["nodes"], &stats["edges"], &json!([1, 2])]
    );

    // A file of more than one part. Random text does not shrink below it.
    let mut rng = fastrand::Rng::with_seed(1);
    let name: String = (0..12 << 20).map(|_| rng.alphanumeric()).collect();
    shell.write("big.jsonl", &json!({"name": name}).to_string());
    let big = Shell::with_schema("struct Big $G.node { name @0 :Text; }");
    big.ok(&format!("import db --nodes Big={}", shell.path("big.jsonl").display()));
    snapshot(&format!("publish {} {url} --full", big.path("db").display()));
    assert_has(&snapshot(&format!("prune {url} --keep 1")), &["deleted 2 versions"]);
    snapshot(&format!("restore {url} replica"));
    assert!(shell.one("find replica Big")["fields"]["name"] == name);
    shell.ok("check replica");
}

#[test]
fn a_replica_follows_snapshots_in_a_directory() {
    publish_and_follow("snapshots/ferries", Shell::run);
}

#[test]
fn find_reads_a_snapshot_as_it_reads_the_store() {
    let shell = Shell::ferries();
    shell.ok("snapshot publish db root");
    shell.ok("delete db Port Skerry --detach");
    shell.ok("snapshot publish db root");
    for search in
        ["port berths>1 ISLAND^=N", "Port opened<1900-01-01", "Port depth=null", "Ferry cars=true"]
    {
        let rows = |command: &str| {
            let rows = shell.json(&format!("{command} {search}")).into_iter();
            sorted(rows.map(|row| format!("{} {}", row["id"], row["fields"])).collect())
        };
        assert!(!rows("find db").is_empty(), "{search}");
        assert_eq!(rows("snapshot find root"), rows("find db"), "{search}");
    }
    assert_eq!(shell.ok("snapshot find root Port"), shell.ok("find db Port"));
    assert_eq!(
        shell.one("snapshot find root Port berths=2 --fields Name,opened --version 1 --limit 1"),
        json!({"id": "Port:1", "type": "Port", "labels": [], "fields": {"name": "Skerry", "opened": "1921-05-14"}})
    );
    assert_eq!(shell.one("snapshot find root Port island=Norra --count"), json!({"count": 2}));
    assert_has(&shell.ok("snapshot find root Ferry --fields minutes"), &["~from", "Port:2"]);
    shell.fails("snapshot find root Prot", 2, &["did you mean `Port`"]);
    shell.fails("snapshot find root Port --fields nmae", 2, &["no field `nmae`"]);
    shell.fails("snapshot find root Port opened=soon", 2, &["Port.opened", "not a date"]);
}

#[test]
fn find_takes_labels_and_shown_names_in_an_open_graph() {
    let shell = Shell::with_schema(
        r#"$G.open;
        struct Post $G.node $G.labels(["Message"]) $G.name("POST") {
          sentOn @0 :Int32 $G.date $G.name("sent_on");
          size :group { inBytes @1 :UInt32 $G.name("in_bytes"); }
        }"#,
    );
    let written = Graph::open_existing(shell.path("db")).unwrap().write(|txn| {
        let sent = || Fields::new().set("sent_on", Value::Date(1));
        let post = txn.insert_by_name("Post", &sent())?;
        let note = txn.insert_by_name("Message", &sent().set("text", "hi"))?;
        txn.insert_by_name("Person", &sent())?;
        txn.link_by_name("ANSWERS", note, post, &Fields::new())
    });
    written.unwrap();
    shell.ok("snapshot publish db root");
    for (search, count) in [
        ("Message sent_on=1970-01-02", 2),
        ("message text=null", 1),
        ("Message text^=h", 1),
        ("node", 2),
        ("POST", 1),
        ("answers", 1),
    ] {
        let rows = |command: &str| {
            let rows = shell.json(&format!("{command} {search}")).into_iter();
            let members = ["id", "type", "labels", "fields"];
            rows.map(|row| members.map(|name| row[name].clone())).collect::<Vec<_>>()
        };
        assert_eq!(rows("snapshot find root").len(), count, "{search}");
        assert_eq!(rows("snapshot find root"), rows("find db"), "{search}");
    }
    assert_eq!(shell.ok("snapshot find root Message"), shell.ok("find db Message"));
    assert_eq!(
        shell.one("snapshot find root Message text=hi --fields text --labels"),
        json!({"id": "node:1", "type": "", "labels": ["Message"], "fields": {"text": "hi"}})
    );
    assert_eq!(shell.one("snapshot inspect root")["nodes"], shell.one("stats db")["nodes"]);
}

#[test]
fn a_replica_that_is_ahead_of_the_snapshots_gives_its_own_version() {
    let shell = Shell::ferries();
    shell.ok("snapshot publish db root");
    shell.ok("delete db Port Skerry --detach");
    shell.ok("snapshot publish db root");
    shell.ok("snapshot restore root replica");
    std::fs::remove_file(shell.path("root/manifests/00000000000000000002.json")).unwrap();
    assert_has(&shell.ok("snapshot restore root replica"), &["at version 2 already"]);
}

/// A command that knows of no bucket, and whose only metadata service is `metadata`.
fn isolated(shell: &Shell, arguments: &str, metadata: &TcpListener) -> Command {
    let mut command = shell.command(arguments);
    command
        .env_clear()
        .env("AWS_METADATA_ENDPOINT", format!("http://{}", metadata.local_addr().unwrap()));
    command
}

#[test]
#[ignore = "needs an S3 server on loopback, at CAPNGRAPH_S3_ENDPOINT, that has the bucket `capngraph`"]
fn a_replica_follows_snapshots_in_a_bucket() {
    let endpoint = std::env::var("CAPNGRAPH_S3_ENDPOINT").expect("CAPNGRAPH_S3_ENDPOINT is set");
    let metadata = TcpListener::bind("127.0.0.1:0").unwrap();
    let run = |shell: &Shell, arguments: &str| {
        let mut command = isolated(shell, &format!("{arguments} --endpoint {endpoint}"), &metadata);
        Outcome::of(command.env("AWS_ACCESS_KEY_ID", "dummy").env("AWS_SECRET_ACCESS_KEY", "dummy"))
    };
    publish_and_follow(&format!("s3://capngraph/tests/{}", fastrand::u64(..)), run);

    let shell = Shell::ferries();
    let url = format!("s3://capngraph/tests/{}", fastrand::u64(..));
    run(&shell, "snapshot publish db s3://no-such-bucket").assert_failed(2, &["no-such-bucket"]);
    let publish = || run(&shell, &format!("snapshot publish db {url} --full"));
    let racers = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(publish)).map(|racer| racer.join().unwrap())
    });
    let (won, lost): (Vec<_>, Vec<_>) =
        racers.into_iter().partition(|racer| racer.status == Some(0));
    lost.iter().for_each(|racer| racer.assert_failed(2, &["another publisher"]));
    assert_has(
        &run(&shell, &format!("snapshot inspect {url}")).stdout,
        &[&format!("version {0} of {0}", won.len())],
    );
}

#[test]
fn the_metadata_service_is_asked_only_on_request() {
    // One listener stands in for both the bucket and the metadata service.
    let shell = Shell::new();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let inspect =
        format!("snapshot inspect s3://bucket --endpoint http://{}", server.local_addr().unwrap());
    let refusal = Outcome::of(isolated(&shell, &inspect, &server).env("AWS_ACCESS_KEY_ID", ""));
    refusal.assert_failed(2, &["no credentials", "AWS_ACCESS_KEY_ID", "--instance-credentials"]);
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err(), "nothing has connected");

    let mut command = isolated(&shell, &format!("{inspect} --instance-credentials"), &server);
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let mut asked = String::new();
    while child.try_wait().unwrap().is_none() {
        let Ok((mut client, _)) = server.accept() else { continue };
        let mut request = [0; 4096];
        let len = client.read(&mut request).unwrap();
        asked += &String::from_utf8_lossy(&request[..len]);
        client.write_all(b"HTTP/1.1 400 Bad Request\r\ncontent-length: 0\r\n\r\n").unwrap();
    }
    assert_has(&asked, &["PUT /latest/api/token"]);
}

#[test]
fn a_killed_publish_or_restore_leaves_all_of_it_or_none() {
    let shell = Shell::ferries();
    let start = Instant::now();
    shell.ok("snapshot publish db root");
    let window = start.elapsed();
    let mut rng = fastrand::Rng::with_seed(6);
    let rounds = std::env::var("CAPNGRAPH_KILLS").map_or(8, |kills| kills.parse().unwrap());
    for round in 0..rounds {
        for arguments in
            ["snapshot publish db root --full", &format!("snapshot restore root {round}")]
        {
            let mut child = shell.command(arguments).stdout(Stdio::null()).spawn().unwrap();
            std::thread::sleep(window.mul_f64(rng.f64() * 1.2));
            child.kill().and_then(|()| child.wait()).unwrap();
        }
        shell.ok(&format!("snapshot restore root {round}"));
        shell.ok(&format!("check {round}"));
        assert_eq!(shell.json(&format!("find {round} Ferry")), shell.json("find db Ferry"));
    }
}

#[test]
#[ignore = "needs Python with pyarrow"]
fn python_reads_a_snapshot_by_its_documented_format() {
    let shell = Shell::with_schema(
        r#"struct Dot $G.node $G.open { id @0 :UInt32 $G.key; score @1 :Float64; void @2 :Float32; }
        struct Line $G.edge(from = ["Dot"], to = ["Dot"]) { weight @0 :UInt32; }"#,
    );
    let dots = (0..9000)
        .map(|n| format!("{n},{},NaN\n", if n % 3 == 0 { "NaN".into() } else { n.to_string() }));
    shell.write("dots.csv", &format!("id,score,void\n{}", dots.collect::<String>()));
    let lines = (0..20_000)
        .map(|n| format!("{},{},{n}\n", if n < 2000 { 0 } else { n * 13 % 9000 }, n * n % 8999));
    shell.write("lines.csv", &format!("from,to,weight\n{}", lines.collect::<String>()));
    for step in ["import db --nodes dots.csv --edges lines.csv", "delete db Dot 13 --detach"] {
        shell.ok(step);
        shell.ok("snapshot publish db root");
    }
    shell.ok("export db Line --output expected.csv");
    shell.python(include_str!("snapshots.py"), "");
}
