//! Merges segments, so that they stay few and hold few deleted documents.

use std::cmp::Reverse;
use std::ops::Range;

use super::header::{Header, SegmentInfo, SegmentPart};
use super::postings::Posting;
use super::segment::{Segment, SegmentWriter};
use super::terms::{TermCursor, compare};
use crate::error::Result;
use crate::schema::TextIndex;
use crate::storage::{Table, Txn};

/// Each segment is at least this many times as large as all the smaller ones together.
const SIZE_RATIO: u64 = 3;
/// In a small index, only the last segment may have a smaller size than this. Merging one is quick.
const MIN_SIZE: usize = 1 << 15;
/// A segment is rewritten once more than one in this many of its documents are deleted.
const DOCUMENTS_PER_DELETED: u64 = 10;
/// No merge makes a larger segment, which bounds the time and memory that one takes.
const MAX_DOCUMENTS: u64 = 1 << 22;
/// Stands for a deleted document in a table of new numbers.
const DROPPED: u32 = u32::MAX;

/// Merges until no merge is due. The caller stores the header.
pub(super) fn as_needed(txn: &mut Txn<'_>, index: &TextIndex, header: &mut Header) -> Result<()> {
    let min_size = if header.is_small() { MIN_SIZE.min(txn.records_per_batch()) } else { 0 };
    loop {
        header.segments.sort_by_key(|segment| Reverse(segment.size));
        let Some(chosen) = choose(&header.segments, min_size as u64) else { return Ok(()) };
        let merged = merge(txn, index, &header.segments[chosen.clone()], header.free_number())?;
        header.segments.splice(chosen, merged);
    }
}

/// The segments to merge next, of a list that has the largest first.
fn choose(segments: &[SegmentInfo], min_size: u64) -> Option<Range<usize>> {
    (0..segments.len()).find_map(|first| {
        let segment = &segments[first];
        let smaller: u64 = segments[first + 1..].iter().map(|other| other.size).sum();
        let live = segments[first..].iter().map(|it| u64::from(it.documents - it.deleted));
        let all_fit = live.sum::<u64>() <= MAX_DOCUMENTS;
        let is_sparse =
            u64::from(segment.deleted) * DOCUMENTS_PER_DELETED > segment.documents.into();
        let is_too_small = smaller > 0 && segment.size < min_size.max(SIZE_RATIO * smaller);
        if all_fit && (is_sparse || is_too_small) {
            Some(first..segments.len())
        } else {
            is_sparse.then_some(first..first + 1)
        }
    })
}

/// Replaces `segments` with one that has their live documents, unless that would be empty.
fn merge(
    txn: &mut Txn<'_>,
    index: &TextIndex,
    segments: &[SegmentInfo],
    number: u32,
) -> Result<Option<SegmentInfo>> {
    let mut inputs = Vec::new();
    let mut live = Vec::new();
    for (position, info) in segments.iter().enumerate() {
        let segment = Segment::open(txn, index, *info, true)?;
        live.extend(segment.live().map(|(old, document)| (document, position as u32, old)));
        inputs.push(MergeInput::new(index, info));
    }
    // The stable sort merges runs that are in order, in linear time.
    live.sort_by_key(|(document, ..)| document.id);
    if !live.is_sorted_by(|a, b| a.0.id < b.0.id) {
        return Err(index.damaged("documents"));
    }
    for (new, (_, position, old)) in live.iter().enumerate() {
        inputs[*position as usize].new_numbers[*old as usize] = new as u32;
    }
    let documents: Vec<_> = live.into_iter().map(|(document, ..)| document).collect();
    let mut writer = SegmentWriter::new(index, number, &documents);
    drop(documents);

    inputs.iter_mut().try_for_each(|input| input.advance(txn))?;
    let mut term = Vec::new();
    let mut postings = Vec::new();
    loop {
        inputs.retain(|input| !input.is_finished);
        let terms = inputs.iter().map(|input| &input.cursor.term[..]);
        let Some(least) = terms.min_by(|a, b| compare(a, b)) else { break };
        least.clone_into(&mut term);
        postings.clear();
        let mut holders = 0i64;
        for input in inputs.iter_mut().filter(|input| compare(&input.cursor.term, &term).is_eq()) {
            holders = holders.wrapping_add(input.cursor.entry.holders);
            input.append_postings(&mut postings).ok_or_else(|| index.damaged("postings"))?;
            input.advance(txn)?;
        }
        postings.sort_by_key(|posting| posting.document);
        if !postings.is_sorted_by(|a, b| a.document < b.document) {
            return Err(index.damaged("postings"));
        }
        writer.add(txn, &term, &postings, holders)?;
    }
    for info in segments {
        txn.delete_prefixed(Table::Index, &index.segment_prefix(info.number))?;
    }
    writer.finish(txn)
}

/// The terms of one segment that is being merged. It takes each block out of the store as it goes.
struct MergeInput<'i> {
    index: &'i TextIndex,
    segment: u32,
    /// For each document, its number in the merged segment.
    new_numbers: Vec<u32>,
    block: Vec<u8>,
    cursor: TermCursor,
    is_finished: bool,
}

impl<'i> MergeInput<'i> {
    fn new(index: &'i TextIndex, info: &SegmentInfo) -> Self {
        Self {
            index,
            segment: info.number,
            new_numbers: vec![DROPPED; info.documents as usize],
            block: Vec::new(),
            cursor: TermCursor::default(),
            is_finished: false,
        }
    }

    fn advance(&mut self, txn: &mut Txn<'_>) -> Result<()> {
        let damaged = || self.index.damaged("terms");
        while !self.cursor.advance(&self.block).ok_or_else(damaged)? {
            let prefix = self.index.segment_key(self.segment, SegmentPart::Terms);
            let next = txn.seek(Table::Index, &prefix)?.filter(|(key, _)| key.starts_with(&prefix));
            let Some((key, value)) = next else {
                self.is_finished = true;
                break;
            };
            self.index.contents(value, true)?.clone_into(&mut self.block);
            self.cursor = TermCursor::before(&self.block, &[]).ok_or_else(damaged)?;
            let key = key.to_vec();
            txn.delete(Table::Index, &key)?;
        }
        Ok(())
    }

    /// Appends the live postings of the current term, under their new numbers.
    fn append_postings(&self, out: &mut Vec<Posting>) -> Option<()> {
        let mut is_sound = true;
        self.cursor.entry.list(&self.block)?.for_each(|posting| {
            match self.new_numbers.get(posting.document as usize) {
                None => is_sound = false,
                Some(&DROPPED) => {}
                Some(&document) => out.push(Posting { document, ..posting }),
            }
        })?;
        is_sound.then_some(())
    }
}
