//! `draw`, and its output in a browser and in Graphviz.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use capngraph::{Fields, Graph};
use serde_json::{Value, json};

use crate::support::{Outcome, Shell, assert_has};

const KEY: &str = r#"</script><b>"\N &lt;"#;
const NOTE: &str = "<!-- <script>document.title = 'ran'</script> <img src=x> {data}";

/// The node `hub`, with a loop, and an edge from a node whose text is markup.
fn with_markup() -> Shell {
    let shell = Shell::with_schema(
        "struct Page $G.node $G.open { name @0 :Text $G.key; }
         struct Cites $G.edge() { times @0 :UInt8; }",
    );
    let written = Graph::open_existing(shell.path("db")).unwrap().write(|txn| {
        let hub = txn.insert_by_name("Page", &Fields::new().set("name", "hub"))?;
        let fields = Fields::new().set("name", KEY).set("<i>", NOTE).label("<u>\n");
        let other = txn.insert_by_name("Page", &fields)?;
        txn.link_by_name("Cites", other, hub, &Fields::new().set("times", 7))?;
        txn.link_by_name("Cites", hub, hub, &Fields::new())
    });
    written.unwrap();
    shell
}

#[test]
fn a_drawing_follows_hops_and_direction_and_says_where_it_stops() {
    let shell = Shell::ferries();
    let size = |arguments: &str| {
        let report = shell.one(&format!("draw db {arguments} --output page.html"));
        json!([report["nodes"], report["edges"], report["partial"]])
    };
    assert_eq!(size(""), json!([1, 1, false]));
    assert_eq!(size("Port Skerry"), json!([4, 6, false]));
    assert_eq!(size("Port Skerry --direction out"), json!([4, 3, false]));
    assert_eq!(size("Port Skerry --hops 9"), json!([9, 22, false]));
    assert_eq!(size("Port Skerry --direction in --max-nodes 3"), json!([3, 2, true]));
    assert_has(&shell.read("page.html"), &["Around Port Skerry, in part"]);

    shell.fails("draw db Port Skerry --max-nodes 1001 -o new.html", 2, &["1 to 1000 nodes"]);
    shell.fails("draw db Port Atlantis -o new.html", 1, &["Atlantis"]);
    shell.fails("draw db Port -o new.html", 2, &["KEY"]);
    shell.fails("draw db --hops 2 -o new.html", 2, &["KEY"]);
    shell.fails("draw db -o new.png", 2, &["new.png", "--format"]);
    assert!(!shell.path("new.html").exists());
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_shows_text_as_it_was_stored() {
    let shell = with_markup();
    let rendered = |arguments: &str| {
        shell.ok(&format!("draw db {arguments} --output graph.dot"));
        let outcome = Outcome::of(Command::new("dot").arg("-Tjson").arg(shell.path("graph.dot")));
        assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));
        serde_json::from_str::<Value>(&outcome.stdout).unwrap()
    };
    let lines = |node: &Value| -> Vec<String> {
        let steps = node["_ldraw_"].as_array().unwrap().iter();
        steps.filter_map(|step| step["text"].as_str().map(String::from)).collect()
    };
    let graph = rendered("Page hub");
    assert_eq!(lines(&graph["objects"][1]), [format!("Page {KEY}")]);
    let edges = graph["edges"].as_array().unwrap().iter();
    let ends: Vec<_> = edges.map(|edge| json!([edge["tail"], edge["head"]])).collect();
    assert_eq!(ends, [json!([0, 0]), json!([1, 0])]);

    let schema = rendered("");
    assert_eq!(lines(&schema["objects"][0])[..2], ["Page (2)", "name: Text"]);
    assert_eq!(lines(&schema["objects"][1]), ["any node"]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_pans_zooms_and_shows_fields_as_text() {
    let shell = with_markup();
    shell.ok("draw db Page hub --output page.html");
    let script = format!("<script>{}</script></body>", include_str!("visitor.js"));
    shell.write("page.html", &shell.read("page.html").replace("</body>", &script));

    let mut browser = Command::new("chromium");
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    browser.args(["--disable-sync", "--window-size=1200,800", "--dump-dom"]);
    if shell.path("page.html").metadata().unwrap().uid() == 0 {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!("--user-data-dir={}", shell.path("profile").display()));
    let page = Outcome::of(browser.arg(shell.path("page.html"))).stdout;
    let report = page.split("<xmp>").nth(1).and_then(|rest| rest.split("</xmp>").next());
    assert_eq!(
        serde_json::from_str::<Value>(report.expect(&page)).unwrap(),
        json!({
            "title": "Around Page hub",
            "captions": ["hub", KEY],
            "node": [["~id", "Page:2"], ["~labels", r"<u>\n"], ["name", KEY], ["<i>", NOTE]],
            "edge": [["~from", KEY], ["~to", "hub"], ["~id", "Cites:1"], ["times", "7"]],
            "moved": [40, -30],
            "grew": true,
            "markup": 0,
        })
    );
}
