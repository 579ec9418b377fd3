//! A frozen store with text indexes, which have segments, deleted documents and recent changes.

use std::fs::{self, File};
use std::path::Path;

use capngraph::{Fields, Graph};
use capngraph_tests::assert_sound;

#[test]
fn frozen_text_indexes_are_searched_checked_and_changed() -> super::Outcome {
    let directory = tempfile::tempdir()?;
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("frozen/text-1/data.mdb.gz");
    let mut unpacked = flate2::read::GzDecoder::new(File::open(frozen)?);
    std::io::copy(&mut unpacked, &mut fs::File::create(directory.path().join("data.mdb"))?)?;
    let graph = Graph::open_existing(directory.path())?;
    let count = |fields: &str, words: &str| {
        let txn = graph.read().unwrap();
        txn.search_by_name("Note", fields, words, usize::MAX).hits().unwrap().len()
    };

    // The check splits and stems every text again, so it fails if the analysis has changed.
    assert_sound(&graph);
    assert_eq!(count("body", "ships"), 1000 - 140);
    assert_eq!(count("body", "change"), 140);
    assert_eq!(count("name+body", "informaciones"), 100);
    assert_eq!(count("name+body", "银行 n999"), 101);

    let fields = Fields::new().set("body", "changed");
    graph.write(|txn| {
        (0..1000).try_for_each(|n| txn.upsert_by_name("Note", format!("n{n}"), &fields).map(drop))
    })?;
    assert_eq!(count("body", "ship change"), 1000);
    assert_sound(&graph);
    Ok(())
}
