//! Takes any text for the words of a search, and for a text to index.
#![no_main]

use std::sync::LazyLock;

use capngraph::{AnyNode, Fields, Schema};
use capngraph_fuzz::{graph_of, rolled_back};
use capngraph_tests::Scratch;

static NOTES: LazyLock<Scratch> = LazyLock::new(|| {
    let statements = [
        "CREATE (:Note {title: 'the white whale'}), (:Note {title: ['平安银行', 'ships by e-mail']})",
        "CREATE FULLTEXT INDEX notes FOR (n:Note) ON EACH [n.title] OPTIONS {language: 'english'}",
    ];
    graph_of(&Schema::open_graph(), &statements)
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    rolled_back(&NOTES, |txn| {
        let note = txn.insert_by_name("Note", &Fields::new().set("title", text)).unwrap();
        let search = txn.search_index::<AnyNode>("notes", text, 3).with_spans();
        let search = if text.len().is_multiple_of(4) { search } else { search.syntax() };
        let hits = search.hits().unwrap_or_default();
        assert!(hits.is_sorted_by(|a, b| a.score >= b.score));
        for hit in hits.iter().filter(|hit| hit.id == note) {
            assert!(hit.spans.iter().all(|span| text.get(span.range.clone()).is_some()));
        }
    });
});
