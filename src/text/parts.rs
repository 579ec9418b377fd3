//! Looks the words of a search up in each part of an index: its segments, and its recent changes.

use std::borrow::Cow;

use super::documents::{Document, Documents};
use super::header::SegmentInfo;
use super::postings::{self, Posting, PostingList};
use super::query::Pattern;
use super::recent::RecentChange;
use super::segment::{self, Segment};
use super::terms::TermCursor;
use crate::error::Result;
use crate::schema::TextIndex;
use crate::storage::Txn;

/// An encoded posting list: a stored one, or one that was made for this search.
pub(super) struct EncodedList<'t> {
    bytes: Cow<'t, [u8]>,
    count: u32,
}

impl EncodedList<'_> {
    /// The documents of the postings must ascend.
    pub fn of(postings: &[Posting], segment: &Segment<'_>) -> Self {
        let mut bytes = Vec::new();
        postings::encode(postings, &segment.documents, segment.info.norm(), &mut bytes);
        Self { bytes: bytes.into(), count: postings.len() as u32 }
    }

    pub fn parse(&self) -> Option<PostingList<'_>> {
        PostingList::parse(&self.bytes, self.count)
    }
}

/// A segment with a posting list for each pattern of a search.
pub(super) struct Part<'t> {
    pub segment: Segment<'t>,
    pub lists: Vec<EncodedList<'t>>,
    /// The ascending ids whose documents here a recent change has replaced.
    replaced: &'t [u64],
}

impl<'t> Part<'t> {
    pub fn stored(segment: Segment<'t>, replaced: &'t [u64]) -> Self {
        Self { segment, lists: Vec::new(), replaced }
    }

    #[inline]
    pub fn is_live(&self, document: u32) -> bool {
        !self.segment.is_deleted(document)
            && self.replaced.binary_search(&self.segment.documents.id(document)).is_err()
    }

    /// Adds the list of one more pattern, and returns this part's share of the documents that match it.
    pub fn look_up(
        &mut self,
        txn: &'t Txn<'_>,
        index: &TextIndex,
        pattern: &Pattern,
    ) -> Result<i64> {
        let Some(term) = pattern.sole_term() else {
            let postings = self.union(txn, index, pattern)?;
            self.lists.push(EncodedList::of(&postings, &self.segment));
            return Ok(postings.len() as i64);
        };
        let found = segment::find_term(txn, index, self.segment.info.number, term)?;
        let (entry, bytes) = found.unwrap_or_default();
        self.lists.push(EncodedList { bytes: bytes.into(), count: entry.count });
        Ok(entry.holders)
    }

    /// The live documents that have any term of the pattern, each with the greatest frequency.
    fn union(&self, txn: &Txn<'_>, index: &TextIndex, pattern: &Pattern) -> Result<Vec<Posting>> {
        let mut postings = Vec::new();
        let mut scan = |first: &String, is_prefix: bool| {
            let first = first.as_bytes();
            let visit = |found: &TermCursor, block: &[u8]| {
                if !found.term.starts_with(first) || (!is_prefix && *found.term != *first) {
                    return Ok(false);
                }
                let read =
                    found.entry.list(block).and_then(|it| it.for_each(|it| postings.push(it)));
                read.map(|()| is_prefix).ok_or_else(|| index.damaged("postings"))
            };
            segment::scan_terms(txn, index, self.segment.info.number, first, false, visit)
        };
        pattern.terms.iter().try_for_each(|term| scan(term, false))?;
        pattern.prefix.iter().try_for_each(|prefix| scan(prefix, true))?;
        keep_greatest(&mut postings);
        postings.retain(|posting| self.is_live(posting.document));
        Ok(postings)
    }
}

/// Sorts postings, and keeps for each document the one with the greatest frequency.
fn keep_greatest(postings: &mut Vec<Posting>) {
    postings.sort_by_key(|posting| posting.document);
    postings.dedup_by(|later, first| {
        if later.document == first.document {
            first.frequency = first.frequency.max(later.frequency);
        }
        later.document == first.document
    });
}

/// What the recent changes hold for the patterns of one search.
pub(super) struct RecentMatches {
    /// The ascending ids whose documents in the segments no longer count.
    pub replaced: Vec<u64>,
    /// For each pattern, what the changes add to the number of documents that match it.
    pub holders: Vec<i64>,
    info: SegmentInfo,
    /// The encoded table of the added documents.
    documents: Vec<u8>,
    postings: Vec<Vec<Posting>>,
}

impl RecentMatches {
    /// `None` if the changes are malformed.
    pub fn new(changes: &[RecentChange<'_>], patterns: &[Pattern]) -> Option<Self> {
        let filter = PatternFilter::new(patterns);
        let mut replaced = Vec::new();
        let mut holders = vec![0; patterns.len()];
        let mut documents = Vec::new();
        let mut postings = vec![Vec::new(); patterns.len()];
        for RecentChange { id, removed, added } in changes {
            // A union of terms counts only live documents, so it needs no correction.
            removed.for_each(|term, _| {
                filter.for_each_candidate(term, |at| {
                    holders[at] -= i64::from(patterns[at].sole_term() == Some(term));
                });
            })?;
            added.for_each(|term, frequency| {
                filter.for_each_candidate(term, |at| {
                    if patterns[at].matches(term) {
                        postings[at].push(Posting { document: documents.len() as u32, frequency });
                    }
                });
            })?;
            replaced.extend(removed.is_document().then_some(*id));
            documents
                .extend(added.is_document().then_some(Document { id: *id, length: added.length }));
        }
        for (holders, postings) in holders.iter_mut().zip(&mut postings) {
            keep_greatest(postings);
            *holders += postings.len() as i64;
        }
        let info = SegmentInfo { documents: documents.len() as u32, ..SegmentInfo::default() };
        let documents =
            documents.is_sorted_by(|a, b| a.id < b.id).then(|| Documents::encode(&documents))?;
        Some(Self { replaced, holders, info, documents, postings })
    }

    /// The added documents as a segment, if there are any.
    pub fn part(&self) -> Option<Part<'_>> {
        let documents = Documents::parse(&self.documents).filter(|it| it.count() > 0)?;
        let segment = Segment { info: self.info, documents, deleted: &[] };
        let lists = self.postings.iter().map(|list| EncodedList::of(list, &segment)).collect();
        Some(Part { segment, lists, replaced: &[] })
    }
}

/// Finds the few patterns that may match a term. Bit `n` of a mask stands for the patterns whose
/// position is `n` modulo 64.
struct PatternFilter {
    by_first_byte: [u64; 256],
    /// By a hash of the term's length and last byte.
    by_ending: [u64; 64],
    patterns: usize,
}

impl PatternFilter {
    fn new(patterns: &[Pattern]) -> Self {
        let mut by_first_byte = [0; 256];
        let mut by_ending = [0; 64];
        for (position, pattern) in patterns.iter().enumerate() {
            let bit = 1 << (position % 64);
            for term in &pattern.terms {
                let (first_byte, ending) = Self::place(term.as_bytes());
                by_first_byte[first_byte] |= bit;
                by_ending[ending] |= bit;
            }
            if let Some(prefix) = &pattern.prefix {
                by_first_byte[Self::place(prefix.as_bytes()).0] |= bit;
                by_ending.iter_mut().for_each(|mask| *mask |= bit);
            }
        }
        Self { by_first_byte, by_ending, patterns: patterns.len() }
    }

    #[inline]
    fn place(term: &[u8]) -> (usize, usize) {
        let byte = |byte: Option<&u8>| byte.map_or(0, |byte| usize::from(*byte));
        (byte(term.first()), (byte(term.last()) + 11 * term.len()) % 64)
    }

    /// Gives `visit` the position of each pattern that may match `term`.
    #[inline]
    fn for_each_candidate(&self, term: &[u8], mut visit: impl FnMut(usize)) {
        let (first_byte, ending) = Self::place(term);
        let mut mask = self.by_first_byte[first_byte] & self.by_ending[ending];
        while mask != 0 {
            (mask.trailing_zeros() as usize..self.patterns).step_by(64).for_each(&mut visit);
            mask &= mask - 1;
        }
    }
}
