//! A hook for this project's fuzzer.

use super::documents::Documents;
use super::postings::PostingList;
use super::terms::{TermBlockWriter, TermCursor};

/// The terms of a block, each with its count and its postings, as far as they can be read.
fn terms(block: &[u8], from: &[u8]) -> Vec<(Vec<u8>, u32, Vec<u8>)> {
    let mut found = Vec::new();
    let Some(mut cursor) = TermCursor::before(block, from) else { return found };
    while cursor.advance(block) == Some(true) {
        _ = cursor.entry.list(block).map(|list| list.for_each(drop));
        let postings = block.get(cursor.entry.postings.clone()).unwrap_or_default();
        found.push((cursor.term.to_vec(), cursor.entry.count, postings.to_vec()));
    }
    found
}

/// Reads any bytes as each part of a segment. It panics only if terms that it has read and written
/// do not read the same again.
pub fn probe_segment(bytes: &[u8]) {
    if let Some((count, list)) = bytes.split_first_chunk() {
        let list = PostingList::parse(list, u16::from_le_bytes(*count).into());
        _ = list.map(|list| list.for_each(drop));
    }
    if let Some(documents) = Documents::parse(bytes) {
        for number in 0..documents.count().min(64) {
            _ = documents.number_of(documents.get(number).id);
        }
    }
    let mut read = terms(bytes, b"m");
    read.sort();
    read.dedup_by(|later, earlier| later.0 == earlier.0);
    let mut writer = TermBlockWriter::default();
    for (term, count, postings) in &read {
        writer.add(term, *count, 0, postings);
    }
    assert_eq!(terms(&writer.finish(), b""), read);
}
