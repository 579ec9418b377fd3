//! Text indexes in queries.

use capngraph::query::QueryOptions;
use capngraph::{ErrorKind, Graph, Schema};
use capngraph_tests::{assert_fails, quick, scratch_with};

use super::notes;

/// The rows, between semicolons.
pub(super) fn run(graph: &Graph, text: &str) -> Result<String, Box<dyn std::error::Error>> {
    graph.try_write(|txn| {
        let mut lines = Vec::new();
        for row in txn.query(text, ())? {
            lines.push(row?.values().iter().map(ToString::to_string).collect::<Vec<_>>().join(" "));
        }
        Ok(lines.join("; ").replace(['\'', '"'], ""))
    })
}

#[test]
fn an_index_is_created_searched_listed_and_dropped() {
    let graph = scratch_with(quick(), &Schema::open_graph());
    let ok = |text: &str| run(&graph, text).unwrap();
    ok("CREATE (:Book {n: 1, title: 'Whales', blurb: 'A sea'})-[:LIKE {why: 'wet'}]->
        (:Book:Old {n: 2, title: 'Sea', blurb: 'É whale'}), (:Film {n: 3, title: 'Whale'})");
    let create = "CREATE FULLTEXT INDEX books IF NOT EXISTS FOR (b:Book) ON EACH [b.title, b.blurb]
                  OPTIONS {language: 'english', weights: [3, 1.5]}";
    ok(create);
    ok(create);
    ok("CREATE FULLTEXT INDEX likes FOR ()-[l:LIKE]-() ON EACH [l.why]
        OPTIONS {indexConfig: {`fulltext.analyzer`: 'standard'}}");
    assert_eq!(ok("SHOW FULLTEXT INDEXES YIELD name, type"), "books FULLTEXT; likes FULLTEXT");
    assert_eq!(ok("SHOW CONSTRAINTS"), "");

    let search = |arguments| {
        ok(&format!("CALL db.index.fulltext.queryNodes({arguments}) YIELD node RETURN node.n"))
    };
    assert_eq!(search("'books', 'whale'"), "1; 2");
    assert_eq!(search("'Book.title+blurb', 'whale', {skip: 1, limit: 5}"), "2");
    assert_eq!(search("'books', 'whale', {label: 'Old', limit: 1}"), "2");
    assert_eq!(search("'books', 'whale -a', {syntax: true}"), "2");
    assert_eq!(search("'books', null"), "");
    let among = "MATCH ()-[:LIKE]->(b) WITH collect(b) AS liked
        CALL db.index.fulltext.queryNodes('books', 'whale', {among: liked, limit: 1, spans: true})
        YIELD node, spans UNWIND spans AS span
        RETURN substring(node[span.field], span.start, span.end - span.start)";
    assert_eq!(ok(among), "whale");
    let edges = "CALL db.index.fulltext.queryRelationships('likes', 'wet') YIELD relationship";
    assert_eq!(ok(&format!("{edges} RETURN relationship.why")), "wet");

    assert_fails(run(&graph, "CREATE (:Book {n: 4, title: 'whale'}) RETURN 1 / 0"), &["zero"]);
    assert_eq!(search("'books', 'whale'"), "1; 2");
    let refusals = [
        ("CALL db.index.fulltext.queryNodes('boks', 'a')", "books"),
        ("CALL db.index.fulltext.queryNodes('likes', 'a')", "not on records"),
        ("CALL db.index.fulltext.queryNodes('books', 'a', {among: [1]})", "a list of nodes"),
        (
            "CREATE FULLTEXT INDEX FOR (f:Film) ON EACH [f.title] OPTIONS {language: 'x'}",
            "no stemmer",
        ),
        ("CREATE FULLTEXT INDEX FOR (f:Film) ON EACH [f.title] OPTIONS {size: 1}", "`weights`"),
    ];
    for (text, message) in refusals {
        assert_fails(run(&graph, text), &[message]);
    }
    ok("DROP INDEX books");
    assert_eq!(ok("SHOW INDEXES YIELD name"), "likes");
}

#[test]
fn a_search_needs_memory_for_its_hits_and_not_for_the_whole_index() -> capngraph::Result<()> {
    let graph = scratch_with(quick(), &Schema::open_graph());
    run(&graph, "UNWIND range(1, 3000) AS n CREATE (:Doc {text: 'all ' + toString(n)})").unwrap();
    run(&graph, "CREATE FULLTEXT INDEX docs FOR (d:Doc) ON EACH [d.text]").unwrap();
    let txn = graph.read()?;
    let options = QueryOptions::new().memory_limit(100_000);
    let count = |words: &str| {
        let text = format!("CALL db.index.fulltext.queryNodes('docs', '{words}')");
        txn.query_with(&text, (), &options)?.try_fold(0, |count, row| row.map(|_| count + 1))
    };
    assert_eq!(count("7 8")?, 2);
    assert_eq!(count("all").unwrap_err().kind(), ErrorKind::BudgetExceeded);
    Ok(())
}

#[test]
fn words_and_a_vector_are_fused() {
    let (graph, _) = notes(&["red", "red red", "blue", "red and blue"]);
    let fuse = |arguments| {
        let call = format!("CALL db.index.hybrid.queryNodes('Note.body', {arguments})");
        run(
            &graph,
            &format!(
                "{call} YIELD node, textRank, vectorRank RETURN node.name, textRank, vectorRank"
            ),
        )
    };
    assert_eq!(fuse("'red', 'Note.at', [9], 2, {depth: 3}").unwrap(), "1 1 3; 3 3 1");
    assert_eq!(fuse("'red', 'Note.at', [9], 1, {depth: 3, label: 'Note'}").unwrap(), "1 1 3");
    assert_eq!(fuse("'red', 'Note.at', null, 1").unwrap(), "1 1 null");
}
