//! What words match, and what a search gives and refuses.

use capngraph::{AnyEdge, Direction, Field, Fields, Result, Rule, Value, Via};
use capngraph_tests::{assert_fails, assert_sound, compile};

use super::{found, notes, positions};

const BODIES: [&str; 5] = [
    "The white whale's running.",
    "A whale, white as snow",
    "Café au lait, by e-mail",
    "平安银行在深圳",
    "猫が好きです。白银",
];

#[test]
fn words_match_whatever_their_case_accents_and_endings() {
    let (graph, _) = notes(&BODIES);
    let cases: [(&str, &[u64]); 9] = [
        ("WHALES", &[0, 1]),
        ("runs snow whale", &[0, 1]),
        ("cafe", &[2]),
        ("银行", &[3]),
        ("银", &[3, 4]),
        ("猫は", &[4]),
        ("-snow \"(lait* OR", &[1, 2]),
        ("?! \0", &[]),
        ("", &[]),
    ];
    for (words, expected) in cases {
        let mut positions = found(&graph, "body", words);
        positions.sort();
        assert_eq!(positions, expected, "{words}");
    }
}

#[test]
fn syntax_gives_phrases_prefixes_and_signs() -> Result<()> {
    let (graph, _) = notes(&BODIES);
    let txn = graph.read()?;
    let search = |words| txn.search_by_name("Note", "body", words, 10).syntax();
    let cases: [(&str, &[u64]); 10] = [
        ("\"white whales\"", &[0]),
        ("\"whale white\" lait", &[1, 2]),
        ("whale -snow", &[0]),
        ("whale -\"white whale\"", &[1]),
        ("+snow whale lait", &[1]),
        ("SNO* running*", &[0, 1]),
        ("+e-mail", &[2]),
        ("+mail-e", &[]),
        ("+安银行", &[3]),
        ("-whale", &[]),
    ];
    for (words, expected) in cases {
        let mut positions = positions(search(words));
        positions.sort();
        assert_eq!(positions, expected, "{words}");
    }
    assert_fails(search("é \"white").hits(), &["quote at character 3", "never closed"]);
    Ok(())
}

#[test]
fn spans_give_the_bytes_and_characters_that_match() -> Result<()> {
    let (graph, ids) = notes(&BODIES);
    graph.write(|txn| {
        txn.update_by_name(
            ids[0],
            &Fields::new().set("tags", Value::from_iter(["sea", "é big sea"])),
        )
    })?;
    let txn = graph.read()?;
    let spans = |field, words| -> Result<Vec<_>> {
        let hits = txn.search_by_name("Note", field, words, 1).syntax().with_spans().hits()?;
        let spans = hits.into_iter().flat_map(|hit| hit.spans);
        Ok(spans.map(|span| (span.item, span.range, span.characters)).collect())
    };
    assert_eq!(spans("body", "cafe LAIT")?, [(0, 0..5, 0..4), (0, 9..13, 8..12)]);
    assert_eq!(spans("body", "\"white whale\" white")?, [(0, 4..17, 4..17)]);
    assert_eq!(spans("body", "安银行")?, [(0, 3..12, 1..4)]);
    assert_eq!(spans("tags", "sea")?, [(0, 0..3, 0..3), (1, 7..10, 6..9)]);
    // A phrase does not run from one text into the next.
    assert_eq!(spans("tags", "\"sea e\"")?, []);
    Ok(())
}

#[test]
fn edges_are_searched_and_a_search_starts_a_walk() -> Result<()> {
    let (graph, ids) = notes(&BODIES);
    graph.write(|txn| {
        txn.link_by_name("Cites", ids[2], ids[3], &Fields::new().set("why", "money"))
    })?;
    graph.load(|loader| {
        loader.link_by_name("Cites", ids[0], ids[1], &Fields::new().set("why", "same colour"))
    })?;
    let txn = graph.read()?;
    let edges = txn.search_index::<AnyEdge>("Cites.why:fulltext", "colour", 5).walk();
    assert_eq!(edges.targets().first()?, Some(ids[1]));
    let lait = txn.search_index::<capngraph::AnyNode>("Note.body:fulltext", "lait", 5).walk();
    assert_eq!(lait.step(Via::new("Cites", Direction::Out)).first()?, Some(ids[3]));

    graph.write(|txn| txn.detach_delete(ids[1]))?;
    assert_eq!(positions(graph.read()?.search_by_name("Cites", "why", "colour money", 5)), [0]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn fusion_sums_reciprocal_ranks_under_one_filter() -> Result<()> {
    let (graph, _) = notes(&["red", "red red", "blue", "red and blue", "green"]);
    let txn = graph.read()?;
    let by_words = txn.search_by_name("Note", "body", "red", 10).filter(Field::named("year").lt(4));
    let hits = by_words.fuse(txn.nearest_by_name("Note", "at", &[9.0], 2), 3)?;
    let ranks = hits.iter().map(|hit| (hit.id.sequence() - 1, hit.text_rank, hit.vector_rank));
    assert_eq!(
        Vec::from_iter(ranks),
        [(3, Some(3), Some(1)), (1, Some(1), None), (0, Some(2), None)]
    );
    assert_eq!(hits[0].score, 1.0 / 63.0 + 1.0 / 61.0);
    Ok(())
}

#[test]
fn long_words_are_cut_and_long_searches_refused() -> Result<()> {
    let long = "é".repeat(100_000);
    let (graph, _) = notes(&[&long, &"many words ".repeat(20_000)]);
    assert_eq!(found(&graph, "body", &long), [0]);
    assert_eq!(found(&graph, "body", &"word ".repeat(1024)), [1]);
    let txn = graph.read()?;
    assert_fails(
        txn.search_by_name("Note", "body", &"word ".repeat(1025), 1).hits(),
        &["1024 words"],
    );
    assert_eq!(positions(txn.search_by_name("Note", "body", "word", 0)), [0; 0]);
    assert_eq!(positions(txn.search_by_name("Note", "body", "word", usize::MAX)), [1]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn every_word_of_a_long_search_finds_a_recent_change() {
    // The words are alike in their length and at both ends, and the three notes are in no segment.
    let (graph, _) = notes(&["a103z", "a167z", "a299z"]);
    let words: String = (100..300).map(|number| format!("a{number}z ")).collect();
    assert_eq!(found(&graph, "body", &words), [0, 1, 2]);
    assert_eq!(found(&graph, "body", &words.replace("a167z", "a367z")), [0, 2]);
}

#[test]
fn mistakes_in_searches_and_rules_are_named() -> Result<()> {
    let (graph, _) = notes(&BODIES);
    let txn = graph.read()?;
    assert_fails(txn.search_by_name("Note", "name", "a", 1).hits(), &["`name`", "on `body`"]);
    assert_fails(txn.search_by_name("Nope", "body", "a", 1).hits(), &["Nope", "Note"]);
    assert_fails(
        txn.search_index::<AnyEdge>("Note.body:fulltext", "a", 1).hits(),
        &["not on records"],
    );
    assert_fails(txn.search_index::<AnyEdge>("none", "a", 1).hits(), &["no text index `none`"]);
    let name = || Rule::fulltext("Note", &["name"]);
    let rules = [
        (Rule::fulltext("Note", &["year"]), "needs Text"),
        (Rule::fulltext("Note", &["body"]), "already"),
        (name().with_language("klingon"), "one of arabic"),
        (name().with_weights(&[1.0, 2.0]), "one weight for each field"),
        (name().with_weights(&[f32::NAN]), "between 0.01 and 100"),
        (Rule::index("Note", &["other"]).with_language("english"), "only a text index"),
    ];
    for (rule, message) in rules {
        assert_fails(graph.write(|txn| txn.create_rule(rule)), &[message]);
    }
    let schemas = [
        ("{ n @0 :UInt8 $G.fulltext(); }", "needs Text"),
        ("{ t @0 :Text $G.fulltext(language = \"elvish\"); }", "no stemmer"),
        ("{ t @0 :Text $G.fulltext(fields = [\"t\"]); }", "on the struct"),
        ("$G.fulltext(fields = [\"t\", \"u\"]) { t @0 :Text; }", "no such field"),
    ];
    for (body, message) in schemas {
        assert_fails(compile(&format!("struct A $G.node {body}")), &[message]);
    }
    Ok(())
}
