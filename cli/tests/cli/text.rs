//! `search`.

use serde_json::json;

use crate::support::{Shell, assert_has};

const SCHEMA: &str = r#"
    struct Book $G.node $G.labels(["Work"]) $G.fulltext(fields = ["name", "blurb"], weights = [5, 1]) {
      name @0 :Text $G.key;
      year @1 :UInt16;
      blurb @2 :Text $G.fulltext(language = "english");
    }"#;

#[test]
fn search_lists_the_best_matches_with_their_scores() {
    let shell = Shell::with_schema(SCHEMA);
    let books = "name,year,blurb\nmoby,1851,Whales and a whale\nsea,1952,A fish that is no whale\nemma,1815,Sea air\n";
    shell.write("books.csv", books);
    shell.ok("import db --nodes Book=books.csv");
    assert_eq!(shell.keys("search db Book blurb 'whaling?'"), ["moby", "sea"]);
    assert_eq!(shell.keys("search db book BLURB whale -k 1 'year>1900'"), ["sea"]);
    assert_eq!(shell.keys("search db Work blurb whale 'year<1900'"), ["moby"]);
    assert_eq!(shell.keys("search db Book name+blurb sea"), ["sea", "emma"]);
    assert_eq!(shell.keys("search db Book Book.blurb:fulltext '-fish \"'"), ["sea"]);
    assert_eq!(shell.keys("search db Book blurb '-fish wha*' --syntax"), ["moby"]);

    // One of three texts has the word, once in 2 words where the average is 4.
    let hit = shell.one("search db Book blurb air --spans");
    let score = (8.0_f64 / 3.0).ln() * 2.2 / (1.0 + 1.2 * (0.25 + 0.75 * 2.0 / 4.0));
    assert!((hit["score"].as_f64().unwrap() - score).abs() < 1e-6);
    assert_eq!(hit["spans"], json!([{"field": "blurb", "item": 0, "start": 4, "end": 7}]));
    assert_has(&shell.ok("search db Book blurb air"), &["score", "emma"]);

    shell.fails("search db Book year 1851", 2, &["no text index on `year`", "`blurb`"]);
    shell.fails("search db Book blurb '\"sea' --syntax", 2, &["never closed"]);
    shell.fails("search db Book blurb sea air", 2, &["\"air\"", "one pair of quotes"]);
    Shell::ferries().fails("search db Port name bay", 2, &["no text index", "search --help"]);
    shell.ok("delete db Book moby");
    assert_eq!(shell.keys("search db Book blurb whale"), ["sea"]);
    shell.ok(r#"query db 'MATCH (b:Book {name: "emma"}) SET b.blurb = "Été air"'"#);
    assert_eq!(shell.one("search db Book blurb air --spans")["spans"], hit["spans"]);
    shell.ok("check db");
}
