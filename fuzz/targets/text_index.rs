//! Damages one value of a text index, corrects its checksum, and then searches, checks or writes.
#![no_main]

use std::sync::LazyLock;

use capngraph::testing::reseal;
use capngraph::{AnyNode, Fields, Schema};
use capngraph_fuzz::{edits, graph_of, is_sampled, rolled_back};
use capngraph_tests::{Scratch, table};

/// Notes with a text index, which has full blocks of postings, deletions and recent changes.
fn indexed_notes() -> Scratch {
    graph_of(
        &Schema::open_graph(),
        &[
            "UNWIND range(1, 300) AS n CREATE (:Note {n: n, title: 'note ' + (n % 40),
             body: ['the white whale', 'whales and ships', '平安银行 e-mail', 'Über harpoons'][n % 4]})",
            "CREATE FULLTEXT INDEX notes FOR (n:Note) ON EACH [n.title, n.body]
             OPTIONS {language: 'english'}",
            "MATCH (n:Note) WHERE n.n % 5 = 0 SET n.body = 'a whale of a ship'",
            "MATCH (n:Note) WHERE n.n % 101 = 0 DELETE n",
            "CREATE (:Note {n: 0, title: 'last', body: ['white ship', 'whale']})",
        ],
    )
}

static NOTES: LazyLock<Scratch> = LazyLock::new(indexed_notes);
static ENTRIES: LazyLock<Vec<(Vec<u8>, Vec<u8>)>> = LazyLock::new(|| table(&NOTES, "index"));

const SEARCHES: [&str; 6] =
    ["note", "whale ship 7", "+note +whale", "\"white whale\"", "wh* -ship", "平安银行"];

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| {
    let Some(([entry, search], changes)) = recipe.split_first_chunk() else { return };
    let (key, value) = &ENTRIES[usize::from(*entry) % ENTRIES.len()];
    let mut value = value.clone();
    for (at, byte) in edits(changes, value.len()) {
        value[at] = byte;
    }
    reseal(&mut value);
    rolled_back(&NOTES, |txn| {
        txn.put_raw("index", key, Some(&value)).unwrap();
        let words = SEARCHES[usize::from(*search) % SEARCHES.len()];
        _ = txn.search_index::<AnyNode>("notes", words, 3).syntax().with_spans().hits();
        if !is_sampled(recipe, 64) {
            return;
        }
        _ = txn.check();
        // Enough changes for a new segment.
        let notes: Vec<_> = txn.scan::<AnyNode>().ids().flatten().step_by(4).collect();
        for note in notes {
            _ = txn.update_by_name(note, &Fields::new().set("title", "changed"));
        }
    });
});
