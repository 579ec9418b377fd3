//! Compares a text index with the records, by sums of hashes that no order or division can change.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::header::{Header, SegmentInfo};
use super::postings;
use super::recent::{RecentChange, Version};
use super::record_text::RecordText;
use super::segment::{self, Segment};
use super::term_cache::TermCache;
use crate::error::{Error, Result};
use crate::record::Stored;
use crate::schema::{Context, TextIndex};
use crate::storage::{Table, Txn, records};

#[derive(Default, PartialEq)]
struct Digest {
    documents: i64,
    total_length: i64,
    lengths: i64,
    postings: i64,
    holders: i64,
}

/// Adds `times` times the hash to a sum.
fn add(sum: &mut i64, hash: u64, times: i64) {
    *sum = sum.wrapping_add(hash.cast_signed().wrapping_mul(times));
}

fn hash(id: u64, number: u32, seed: u64) -> u64 {
    xxh3_64_with_seed([id, number.into()].map(u64::to_le_bytes).as_flattened(), seed)
}

impl Digest {
    fn add_document(&mut self, id: u64, length: u32, times: i64) {
        add(&mut self.documents, 1, times);
        add(&mut self.total_length, length.into(), times);
        add(&mut self.lengths, hash(id, length, 0), times);
    }

    fn add_version(&mut self, id: u64, version: Version<'_>, times: i64) -> Option<()> {
        if version.is_document() {
            self.add_document(id, version.length, times);
        }
        version.for_each(|term, frequency| {
            let term = xxh3_64(term);
            add(&mut self.postings, hash(id, frequency, term), times);
            add(&mut self.holders, term, times);
        })
    }

    /// Also checks the segment's order, counts and bounds.
    fn add_segment(&mut self, txn: &Txn<'_>, index: &TextIndex, info: SegmentInfo) -> Result<()> {
        let segment = Segment::open(txn, index, info, true)?;
        let documents = segment.documents;
        if segment.live().count() != (info.documents - info.deleted) as usize
            || !(0..info.documents).map(|number| documents.id(number)).is_sorted_by(|a, b| a < b)
        {
            return Err(index.damaged("documents"));
        }
        segment.live().for_each(|(_, document)| self.add_document(document.id, document.length, 1));
        let mut previous = Vec::new();
        let mut list = Vec::new();
        let mut encoded = Vec::new();
        segment::scan_terms(txn, index, info.number, &[], true, |found, block| {
            list.clear();
            let read = found.entry.list(block).and_then(|it| it.for_each(|it| list.push(it)));
            if read.is_none()
                || *found.term <= *previous
                || !list.is_sorted_by(|a, b| a.document < b.document)
                || list.last().is_some_and(|last| last.document >= info.documents)
            {
                return Err(index.damaged("postings"));
            }
            found.term[..].clone_into(&mut previous);
            encoded.clear();
            postings::encode(&list, &documents, info.norm(), &mut encoded);
            if block.get(found.entry.postings.clone()) != Some(&encoded) {
                return Err(index.damaged("bounds on scores"));
            }
            let term = xxh3_64(&found.term);
            add(&mut self.holders, term, found.entry.holders);
            for posting in list.iter().filter(|posting| !segment.is_deleted(posting.document)) {
                add(
                    &mut self.postings,
                    hash(documents.id(posting.document), posting.frequency, term),
                    1,
                );
            }
            Ok(true)
        })
    }
}

/// Fails with the first thing that is wrong with the index.
pub(crate) fn check(cx: &Context<'_>, index: &TextIndex) -> Result<()> {
    let header = Header::load(&cx.txn, index)?;
    check_keys(&cx.txn, index, &header)?;
    let mut stored = Digest::default();
    for info in &header.segments {
        stored.add_segment(&cx.txn, index, *info)?;
    }
    let changes = RecentChange::all(&cx.txn, index, true)?;
    for RecentChange { id, removed, added } in &changes {
        let read = stored.add_version(*id, *removed, -1).and(stored.add_version(*id, *added, 1));
        read.ok_or_else(|| index.damaged("recent changes"))?;
    }
    if stored != digest_of_records(cx, index.id)? {
        let name = &index.name;
        return Err(Error::corrupt(format_args!(
            "the text index `{name}` does not match the records"
        )));
    }
    let counts = [header.documents, header.total_length].map(u64::cast_signed);
    if counts != [stored.documents, stored.total_length]
        || header.recent_changes < changes.len() as u64
    {
        return Err(index.damaged("counts"));
    }
    Ok(())
}

/// Fails if an entry belongs to nothing that the header lists.
fn check_keys(txn: &Txn<'_>, index: &TextIndex, header: &Header) -> Result<()> {
    let mut prefixes = vec![index.recent_prefix()];
    prefixes.extend(header.segments.iter().map(|info| index.segment_prefix(info.number)));
    for pair in txn.prefixed(Table::Index, &index.id.to_be_bytes())? {
        let key = pair?.0;
        if *key != *index.header_key() && !prefixes.iter().any(|prefix| key.starts_with(prefix)) {
            return Err(index.damaged("entries, which belong to no segment"));
        }
    }
    Ok(())
}

fn digest_of_records(cx: &Context<'_>, rule: u32) -> Result<Digest> {
    let mut digest = Digest::default();
    let mut text = RecordText::default();
    let mut buffer = Vec::new();
    for info in cx.catalog.types() {
        let Some(index) = info.text_index(rule) else { continue };
        let mut cache = TermCache::new(index.language);
        for entry in records::scan(&cx.txn, info.table, records::ids_of(info.id), false)? {
            let entry = entry?;
            text.read(info, index, &Stored::new(cx, entry.id, entry.bytes)?)?;
            digest.add_version(entry.id, Version::of(index, &mut cache, &text, &mut buffer), 1);
        }
    }
    Ok(digest)
}
