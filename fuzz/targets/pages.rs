//! Changes bytes of LMDB's pages. Where the verifier finds no fault, LMDB must be safe to use.
#![no_main]

use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

use capngraph::AnyElement;
use capngraph::testing::are_pages_sound;
use capngraph_fuzz::{edits, is_sampled};
use capngraph_tests::{damage, ledger, quick};
use tempfile::{NamedTempFile, tempdir};

const PAGE: usize = 4096;

static ORIGINAL: LazyLock<Vec<u8>> =
    LazyLock::new(|| std::fs::read(damage::victim().path().join("data.mdb")).unwrap());

static COPY: LazyLock<NamedTempFile> = LazyLock::new(|| {
    let file = NamedTempFile::new().unwrap();
    file.as_file().write_all_at(&ORIGINAL, 0).unwrap();
    file
});

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| {
    let Some((page, changes)) = recipe.split_first() else { return };
    let start = usize::from(*page) % (ORIGINAL.len() / PAGE) * PAGE;
    let original = &ORIGINAL[start..start + PAGE];
    let mut page = original.to_vec();
    // Half of the positions fall on the page's header and the offsets of its entries.
    for (at, byte) in edits(changes, 2 * PAGE) {
        page[if at < PAGE { at } else { at % 160 }] = byte;
    }
    COPY.as_file().write_all_at(&page, start as u64).unwrap();
    if are_pages_sound(COPY.path()) && is_sampled(recipe, 64) {
        let directory = tempdir().unwrap();
        std::fs::copy(COPY.path(), directory.path().join("data.mdb")).unwrap();
        if let Ok(graph) = quick().open_existing(directory.path()) {
            _ = graph.read().map(|txn| txn.scan::<AnyElement>().into_iter().flatten().count());
            _ = ledger::commit(&graph);
        }
    }
    COPY.as_file().write_all_at(original, start as u64).unwrap();
});
