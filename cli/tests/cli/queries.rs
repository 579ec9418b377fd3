//! The commands that read records. The answers follow from the files in `sample/`.

use serde_json::json;

use crate::support::{Outcome, Shell, assert_has, sorted};

#[test]
fn the_demo_leaves_only_its_picture_unless_it_is_given_a_directory() {
    let shell = Shell::new();
    let temporary = tempfile::tempdir().unwrap();
    let outcome = Outcome::of(shell.command("demo").env("TMPDIR", temporary.path()));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    let tour = outcome.stdout;
    assert_has(&tour, &["$ capngraph get ferries.db Port Skerry", "'berths>=3'", "Farlight"]);
    assert_has(&tour, &["$ capngraph query ferries.db", "\nMellan        3        35\n"]);
    assert_eq!(shell.path("").read_dir().unwrap().count(), 0);
    if cfg!(feature = "fulltext") {
        let search = tour.split("$ capngraph search").nth(1).unwrap();
        assert_has(search, &["Otter Cove", "Herring Bay"]);
    }
    let left: Vec<_> = temporary.path().read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    let [picture] = &left[..] else { panic!("{left:?}") };
    assert_has(&tour, &[picture.to_str().unwrap()]);
    assert_has(&std::fs::read_to_string(picture).unwrap(), &["Midhaven"]);

    shell.ok("demo 'my demo'");
    assert_has(&shell.read("my demo/ferries.html"), &["Midhaven"]);
    assert_eq!(shell.one("stats 'my demo'")["nodes"], json!({"Port": 9}));
    shell.fails("demo 'my demo'", 2, &["my demo already exists"]);
}

#[test]
fn records_have_the_documented_json_shapes() {
    let shell = Shell::ferries();
    assert_eq!(
        shell.ok("get db Port Saltpan --json").trim_end(),
        r#"{"id":"Port:5","type":"Port","key":"Saltpan","labels":[],"fields":{"name":"Saltpan","island":"Mellan","berths":1,"opened":"1956-07-02","depth":null}}"#
    );
    assert_eq!(
        shell.ok("find db Ferry minutes=25 --limit 1 --json").trim_end(),
        r#"{"id":"Ferry:1","type":"Ferry","from":{"type":"Port","key":"Skerry"},"to":{"type":"Port","key":"Kingsquay"},"fields":{"minutes":25,"cars":true}}"#
    );
    assert_eq!(
        shell.ok("algo db bfs --from Port Kingsquay --json").lines().next().unwrap(),
        r#"{"type":"Port","key":"Skerry","value":1}"#
    );
    assert_has(&shell.ok("stats db --json"), &[r#"{"nodes":{"Port":9},"edges":{"Ferry":22},"#]);
}

#[test]
fn find_applies_every_condition() {
    let shell = Shell::ferries();
    let found = |conditions: &str| sorted(shell.keys(&format!("find db Port {conditions}")));
    assert_eq!(found("island=Norra berths>=3"), ["Herring Bay", "Kingsquay"]);
    assert_eq!(found("depth=null"), ["Otter Cove", "Saltpan"]);
    assert_eq!(found("depth<5"), ["Farlight", "Skerry"]);
    assert_eq!(found("opened<1890-01-01"), ["Kingsquay", "Midhaven"]);
    assert_eq!(found("name^=Sa island!=Sodra"), ["Saltpan"]);
    assert_eq!(found("island=Atlantis"), [""; 0]);
    assert_eq!(shell.ok("find db ferry CARS=true --count"), "10\n");
    let last = shell.keys("find db port --order-by NAME --reverse --limit 2");
    assert_eq!(last, ["Skerry", "Sandvik"]);
    assert_eq!(shell.one("find db Port island=Holm --explain")["index"], "Port.island:index");
    assert_eq!(shell.one("find db Port berths=1 --explain")["plan"], "scan");

    shell.fails("find db Port berths=many", 2, &["Port.berths", "many"]);
    shell.fails("find db Port berths", 2, &["is not a condition"]);
}

#[test]
fn neighbors_are_distinct_and_leave_out_the_start() {
    let shell = Shell::ferries();
    let one_hop = sorted(shell.keys("neighbors db Port Skerry"));
    assert_eq!(one_hop, ["Gullwick", "Herring Bay", "Kingsquay"]);
    let two_hops = sorted(shell.keys("neighbors db Port Skerry --hops 2 --direction both"));
    assert_eq!(two_hops, ["Farlight", "Gullwick", "Herring Bay", "Kingsquay", "Midhaven"]);
    assert_eq!(shell.ok("neighbors db Port Skerry --hops 4000000000 --count"), "8\n");
    shell.fails("neighbors db Port Atlantis", 1, &["there is no Port \"Atlantis\""]);
}

#[test]
fn a_path_has_the_fewest_edges_or_the_least_weight() {
    let shell = Shell::ferries();
    let fewest = shell.keys("path db Port Skerry Port Farlight");
    assert_eq!(fewest, ["Skerry", "Gullwick", "Farlight"]);
    let quickest = "path db Port Skerry Port Farlight --weight minutes";
    assert_eq!(shell.keys(quickest), ["Skerry", "Kingsquay", "Midhaven", "Sandvik", "Farlight"]);
    assert!(shell.ok(quickest).ends_with(&format!(" {}\n", 25 + 40 + 35 + 45)));
    assert_eq!(shell.keys("path db Port Skerry Port Skerry"), ["Skerry"]);
    shell.fails("path db Port Skerry Port Farlight --weight minuets", 2, &["mean `minutes`"]);
}

#[test]
fn edge_types_and_directions_choose_what_is_reached() {
    let shell = Shell::with_schema(
        "struct Stop $G.node { name @0 :Text $G.key; }
         struct Road $G.edge() {}
         struct Rail $G.edge() {}",
    );
    shell.write("roads.csv", "from,to\na,b\nd,a\n");
    shell.write("rails.csv", "from,to\nb,c\n");
    shell.ok("import db --edges Road=roads.csv --edges Rail=rails.csv --create-nodes");
    let reached =
        |flags: &str| sorted(shell.keys(&format!("neighbors db Stop a --hops 2 {flags}")));
    assert_eq!(reached(""), ["b", "c"]);
    assert_eq!(reached("--edge Road"), ["b"]);
    assert_eq!(reached("--direction in"), ["d"]);
    assert_eq!(reached("--edge road --edge rail --direction both"), ["b", "c", "d"]);

    assert_eq!(shell.keys("path db Stop c Stop a --direction in"), ["c", "b", "a"]);
    shell.fails("path db Stop c Stop a", 1, &["no path from Stop c to Stop a"]);
    shell.fails("neighbors db Stop a --edge Stop", 2, &["Stop"]);

    let depths = shell.json("algo db bfs --from Stop a");
    assert!(depths.contains(&json!({"type": "Stop", "key": "c", "value": 2})));
    assert!(depths.contains(&json!({"type": "Stop", "key": "d", "value": null})));
    shell.fails("algo db bfs", 2, &["--from TYPE KEY"]);
    shell.fails("algo db sssp --from Stop a", 2, &["--weight"]);
    shell.fails("algo db wcc --damping 0.5", 2, &["--damping is only for pagerank"]);
}

#[test]
fn keys_may_be_negative_composite_or_missing() {
    let shell = Shell::with_schema(
        r#"struct Floor $G.node { level @0 :Int8 $G.key; }
           struct Seat $G.node $G.indexes([(fields = ["row", "number"], key = true)]) {
             row @0 :Text; number @1 :UInt8;
           }
           struct Note $G.node { text @0 :Text; }"#,
    );
    shell.write("floors.csv", "level\n-2\n");
    shell.write("seats.csv", "row,number\nF,12\n");
    shell.write("notes.csv", "text\nhello\n");
    shell.ok("import db --nodes Floor=floors.csv --nodes Seat=seats.csv --nodes Note=notes.csv");
    assert_eq!(shell.one("get db Floor -2")["key"], -2);
    assert_eq!(shell.one("get db Seat F,12")["key"], json!(["F", 12]));
    assert_eq!(shell.one("get db Note Note:1")["fields"]["text"], "hello");
    shell.fails("get db Note Note:2", 1, &["there is no Note"]);
    shell.fails("get db Floor ground", 2, &["Floor", "ground"]);
}

#[test]
fn stats_describe_degrees_and_fields_on_request() {
    let shell = Shell::ferries();
    assert_eq!(shell.one("stats db").get("degrees"), None);
    let stats = shell.one("stats db --degrees --fields");
    assert_eq!(
        stats["degrees"]["Ferry"]["out"],
        json!([
            {"min": 1, "max": 1, "nodes": 2},
            {"min": 2, "max": 3, "nodes": 6},
            {"min": 4, "max": 4, "nodes": 1},
        ])
    );
    let depth = json!({"nulls": 2, "distinct": 7, "min": 3.5, "max": 12.0});
    assert_eq!(stats["fields"]["Port"]["depth"], depth);
    assert_has(&shell.ok("stats db --degrees --fields"), &["2-3", "Port.opened", "1868-09-01"]);
}
