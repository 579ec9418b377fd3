//! Applies changes to a text index: one record at a time, or many new ones in bulk.

use super::builder::SegmentBuilder;
use super::header::{self, Header, SegmentPart};
use super::merge;
use super::recent::{RecentChange, Version};
use super::record_text::RecordText;
use super::segment::Segment;
use super::term_cache::TermCache;
use crate::error::Result;
use crate::schema::{Context, TextIndex};
use crate::storage::{Table, Txn};

/// Every search reads all the recent changes, so they become a segment at this many, or this size.
const MAX_RECENT_CHANGES: usize = 64;
const MAX_RECENT_BYTES: u64 = 24 << 10;
const MAX_RECENT_BYTES_IF_SMALL: u64 = 14 << 10;
/// A bulk write makes segments of at most this many of the store's batches of records.
const BATCHES_PER_SEGMENT: usize = 20;

/// Replaces the text of the record `id`. A record that is new or gone has an empty text.
pub(super) fn change(
    txn: &mut Txn<'_>,
    index: &TextIndex,
    id: u64,
    old: &RecordText,
    new: &RecordText,
    caches: &mut Vec<TermCache>,
) -> Result<()> {
    let position = caches.iter().position(|cache| cache.language == index.language);
    let position = position.unwrap_or_else(|| {
        caches.push(TermCache::new(index.language));
        caches.len() - 1
    });
    let cache = &mut caches[position];
    let [mut old_terms, mut new_terms] = [Vec::new(), Vec::new()];
    let old = Version::of(index, cache, old, &mut old_terms);
    let new = Version::of(index, cache, new, &mut new_terms);
    if old == new {
        return Ok(());
    }
    let mut header = Header::load(txn, index)?;
    let replace = |total: u64, old: u64, new: u64| {
        let replaced = total.checked_sub(old).and_then(|rest| rest.checked_add(new));
        replaced.ok_or_else(|| index.damaged("counts"))
    };
    header.documents =
        replace(header.documents, old.is_document().into(), new.is_document().into())?;
    header.total_length = replace(header.total_length, old.length.into(), new.length.into())?;

    let removed = RecentChange::get(txn, index, id)?.map_or(old, |earlier| earlier.removed);
    let key = RecentChange::key(index, id);
    if removed == new {
        txn.delete(Table::Index, &key)?;
    } else {
        let entry = RecentChange { id, removed, added: new }.encode();
        header::put(txn, &key, &entry)?;
        header.recent_changes = header.recent_changes.saturating_add(1);
        header.recent_bytes = header.recent_bytes.saturating_add(entry.len() as u64);
    }
    let max_changes = MAX_RECENT_CHANGES.min(txn.records_per_batch().div_ceil(8));
    let max_bytes = if header.is_small() { MAX_RECENT_BYTES_IF_SMALL } else { MAX_RECENT_BYTES };
    if header.recent_changes >= max_changes as u64 || header.recent_bytes >= max_bytes {
        flush(txn, index, &mut header)?;
    }
    header.store(txn, index)
}

/// Makes a segment of the recent changes.
fn flush(txn: &mut Txn<'_>, index: &TextIndex, header: &mut Header) -> Result<()> {
    let mut builder = SegmentBuilder::new(index, usize::MAX);
    let mut removed = Vec::new();
    for change in RecentChange::all(txn, index, true)? {
        builder.add_change(&change).ok_or_else(|| index.damaged("recent changes"))?;
        if change.removed.is_document() {
            removed.push(change.id);
        }
    }
    mark_deleted(txn, index, header, removed)?;
    txn.delete_prefixed(Table::Index, &index.recent_prefix())?;
    header.recent_changes = 0;
    header.recent_bytes = 0;
    let segment = builder.write(txn, header.free_number())?;
    header.segments.extend(segment);
    merge::as_needed(txn, index, header)
}

/// Marks the live document of each id as deleted, in whichever segment has it.
fn mark_deleted(
    txn: &mut Txn<'_>,
    index: &TextIndex,
    header: &mut Header,
    mut ids: Vec<u64>,
) -> Result<()> {
    for info in header.segments.iter_mut().rev() {
        if ids.is_empty() {
            break;
        }
        let segment = Segment::open(txn, index, *info, false)?;
        let mut numbers = Vec::new();
        ids.retain(|id| {
            let live = segment.documents.number_of(*id).filter(|it| !segment.is_deleted(*it));
            numbers.extend(live);
            live.is_none()
        });
        if numbers.is_empty() {
            continue;
        }
        let key = index.segment_key(info.number, SegmentPart::Deleted);
        let stored = txn.get(Table::Index, &key)?.map(|value| index.contents(value, true));
        let mut bits = stored.transpose()?.unwrap_or_default().to_vec();
        bits.resize(info.documents.div_ceil(8) as usize, 0);
        for number in &numbers {
            bits[*number as usize / 8] |= 1 << (number % 8);
        }
        info.deleted = info.deleted.saturating_add(numbers.len() as u32).min(info.documents);
        header::put(txn, &key, &bits)?;
    }
    if ids.is_empty() { Ok(()) } else { Err(index.damaged("documents")) }
}

/// Adds records that the index does not have. `fill` adds some to a builder, and returns whether it
/// has more.
pub(super) fn add_in_bulk(
    cx: &mut Context<'_>,
    index: &TextIndex,
    mut fill: impl FnMut(&Context<'_>, &mut SegmentBuilder<'_>) -> Result<bool>,
) -> Result<()> {
    let mut header = Header::load(&cx.txn, index)?;
    let segments_before = header.segments.len();
    let mut has_more = true;
    while has_more {
        let max_documents = cx.txn.records_per_batch().saturating_mul(BATCHES_PER_SEGMENT);
        let mut builder = SegmentBuilder::new(index, max_documents);
        has_more = fill(cx, &mut builder)?;
        if let Some(segment) = builder.write(&mut cx.txn, header.free_number())? {
            header.documents = header.documents.saturating_add(segment.documents.into());
            header.total_length = header.total_length.saturating_add(segment.total_length);
            header.segments.push(segment);
        }
    }
    if header.segments.len() == segments_before {
        return Ok(());
    }
    merge::as_needed(&mut cx.txn, index, &mut header)?;
    header.store(&mut cx.txn, index)
}
