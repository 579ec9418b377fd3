//! An index on a label, which has nodes of several types, stays in step through every kind of write.

use capngraph::snapshot::Snapshots;
use capngraph::{AnyNode, Fields, Graph, Value};
use capngraph_tests::{Scratch, assert_sound, compile, quick, scratch_with};

use super::cypher::run;

type Outcome = Result<(), Box<dyn std::error::Error>>;

const SCHEMA: &str = r#"
    $G.open;
    struct Book $G.node $G.labels(["Work"]) { name @0 :Text $G.key; blurb @1 :Text; }
    struct Film $G.node $G.open { name @0 :Text $G.key; plot @1 :Text $G.cold; }"#;

fn works() -> Scratch {
    let mut graph = scratch_with(quick().tiny_blocks(400), &compile(SCHEMA).unwrap());
    graph.follow();
    let statements = [
        "CREATE FULLTEXT INDEX works FOR (w:Work) ON EACH [w.blurb]",
        "CREATE (:Book {name: 'book', blurb: 'whale'}), (:Work {name: 'loose', blurb: 'whale'}),
           (:Film:Work {name: 'film', blurb: 'whale'}), (:Film {name: 'other', plot: 'whale'})",
        // These put the nodes above into a segment.
        "UNWIND range(1, 30) AS n CREATE (:Work {name: 'filler', blurb: 'sea ' + toString(n)})",
    ];
    for statement in statements {
        run(&graph, statement).unwrap();
    }
    graph
}

/// The sorted names of the nodes that have the word "whale". It also checks the store.
#[track_caller]
fn whales(graph: &Graph) -> String {
    assert_sound(graph);
    let txn = graph.read().unwrap();
    let search = "CALL db.index.fulltext.queryNodes('works', 'whale') YIELD node
                  RETURN node.name AS name ORDER BY name";
    let rows = txn.query(search, ()).unwrap();
    let names: Vec<_> = rows.map(|row| row.unwrap().values()[0].to_string()).collect();
    names.join(" ").replace(['\'', '"'], "")
}

#[test]
fn every_updating_clause_reaches_the_index_and_its_replica() -> Outcome {
    let graph = works();
    let directory = tempfile::tempdir()?;
    let snapshots = Snapshots::open(directory.path().join("snapshots").to_str().unwrap())?;
    snapshots.publish(&graph)?.snapshot.restore(directory.path().join("replica"))?;
    let replica = Graph::open_existing(directory.path().join("replica"))?;
    let steps = [
        ("MATCH (n:Film) REMOVE n:Work", "book loose"),
        ("MATCH (n:Film) SET n:Work, n += {blurb: ['a', 'whale']}", "book film loose other"),
        ("MATCH (n {name: 'loose'}) SET n = {name: 'loose'}", "book film other"),
        ("MATCH (n {name: 'other'}) SET n.blurb = 7", "book film"),
        ("MATCH (n:Book) REMOVE n.blurb", "film"),
        ("MERGE (n:Book {name: 'book'}) ON MATCH SET n.blurb = 'Whale!'", "book film"),
        ("MERGE (n:Work {name: 'new'}) ON CREATE SET n.blurb = 'whale'", "book film new"),
        ("CREATE (n:Work {name: 'brief', blurb: 'whale'}) DELETE n", "book film new"),
        (
            "CALL db.index.fulltext.queryNodes('works', 'whale', {label: 'Film'}) YIELD node
             DETACH DELETE node",
            "book new",
        ),
        (
            "CALL db.index.fulltext.queryNodes('works', 'whale', {label: 'book'}) YIELD node
             SET node.blurb = 'squid'",
            "new",
        ),
        ("MATCH (n) DELETE n", ""),
    ];
    for (statement, expected) in steps {
        run(&graph, statement)?;
        assert_eq!(whales(&graph), expected, "{statement}");
        snapshots.publish(&graph)?.snapshot.update(&replica)?;
        assert_eq!(whales(&replica), expected, "{statement}");
    }
    Ok(())
}

#[test]
fn evolutions_change_what_an_index_on_a_label_has() -> Outcome {
    let graph = works();
    let evolve = |text: &str| graph.evolve(&compile(text)?).run().map(|_| whales(&graph));
    let unlabelled = SCHEMA.replace(r#"$G.labels(["Work"])"#, "");
    assert_eq!(evolve(&unlabelled)?, "film loose");
    assert_eq!(evolve(SCHEMA)?, "book film loose");
    assert_eq!(evolve(&SCHEMA.replace("blurb @1", "summary @1"))?, "film loose");
    let cold = SCHEMA.replace("blurb @1 :Text", "blurb @1 :Text $G.cold");
    assert_eq!(evolve(&cold)?, "book film loose");

    let labelled = cold.replace("$G.node $G.open", r#"$G.node $G.open $G.labels(["Work"])"#);
    let schema = compile(&labelled)?;
    graph
        .evolve(&schema)
        .convert("fill", "Film", |_| Ok(Fields::new().set("blurb", "a whale")))
        .run()?;
    assert_eq!(whales(&graph), "book film loose other");

    let (without_films, _) = labelled.split_once("struct Film").unwrap();
    graph.evolve(&compile(without_films)?).discard("Film").run()?;
    assert_eq!(whales(&graph), "book loose");
    Ok(())
}

#[test]
fn odd_text_is_indexed_alike_by_loads_and_writes_and_is_found_by_itself() -> Outcome {
    let letters: Vec<char> =
        "aZé5 .,'’\"+-*\0\n\u{a0}\u{ad}\u{200d}\u{301}\u{345}\u{37a}\u{640}\u{fe0f}\
                              ßİǅﬁ½㈱ﷺ銀行がｶﾞﾟー한\u{1112}\u{1161}ก้ि🙂𐐨\u{10ffff}"
            .chars()
            .collect();
    let mut rng = fastrand::Rng::with_seed(5);
    let mut text =
        || -> String { (0..rng.usize(..14)).filter_map(|_| rng.choice(&letters)).collect() };
    for language in ["", "english", "french"] {
        let graph = scratch_with(quick(), &capngraph::Schema::open_graph());
        let rule = capngraph::Rule::fulltext("Doc", &["text"]).on_label().with_language(language);
        graph.write(|txn| txn.create_rule(rule.named("docs")))?;
        let texts: Vec<_> = (0..150).map(|_| text()).collect();
        let fields = |text: &String| Fields::new().set("text", Value::from(text.clone()));
        let ids: Vec<_> = graph.load(|loader| {
            texts.iter().map(|text| loader.insert_by_name("Doc", &fields(text))).collect()
        })?;
        assert_sound(&graph);
        let txn = graph.read()?;
        for (text, id) in texts.iter().zip(ids) {
            let search = |words| txn.search_index::<AnyNode>("docs", words, 150).with_spans();
            let phrase = format!("\"{}\"", text.replace(['"', '*'], " "));
            for hits in [search(text).hits()?, search(&phrase).syntax().hits()?] {
                let own = hits.iter().find(|hit| hit.id == id);
                assert!(own.is_some() || !text.contains(['a', '5', '銀', 'ก']), "{text:?}");
                for span in own.iter().flat_map(|hit| &hit.spans) {
                    let by_characters = text.chars().take(span.characters.end);
                    let by_characters: String = by_characters.skip(span.characters.start).collect();
                    assert_eq!(text[span.range.clone()], by_characters);
                }
            }
        }
    }
    Ok(())
}
