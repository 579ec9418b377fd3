//! The bytes of a block of a segment's terms, which also holds their posting lists.
//!
//! Each term omits what it shares with the one before, but for every sixteenth, at which a
//! search can start.

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::SmallVec;
use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::postings::PostingList;
use crate::storage::varint::{self, Input};

const TERMS_PER_RESTART: usize = 16;

/// The order of terms, which is that of their bytes. They are too short to repay a call to `memcmp`.
#[inline]
pub(super) fn compare(a: &[u8], b: &[u8]) -> Ordering {
    let shared = shared_bytes(a, b);
    a.get(shared).cmp(&b.get(shared))
}

#[inline]
fn shared_bytes(a: &[u8], b: &[u8]) -> usize {
    let mut shared = 0;
    while shared < a.len().min(b.len()) && a[shared] == b[shared] {
        shared += 1;
    }
    shared
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Head {
    restarts: U32,
    entry_bytes: U32,
}

/// Offsets from the start of the entries, and from the start of the posting lists.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Restart {
    entry: U32,
    postings: U32,
}

#[derive(Default)]
pub(super) struct TermBlockWriter {
    restarts: Vec<Restart>,
    entries: Vec<u8>,
    postings: Vec<u8>,
    terms: usize,
    pub last_term: Vec<u8>,
}

impl TermBlockWriter {
    /// Terms must ascend. See [`TermEntry`] for `count` and `holders`.
    pub fn add(&mut self, term: &[u8], count: u32, holders: i64, postings: &[u8]) {
        let mut shared = shared_bytes(&self.last_term, term);
        if self.terms.is_multiple_of(TERMS_PER_RESTART) {
            shared = 0;
            self.restarts.push(Restart {
                entry: (self.entries.len() as u32).into(),
                postings: (self.postings.len() as u32).into(),
            });
        }
        self.terms += 1;
        self.entries.extend([shared as u8, (term.len() - shared) as u8]);
        self.entries.extend_from_slice(&term[shared..]);
        let correction = i128::from(holders) - i128::from(count);
        varint::put(&mut self.entries, u64::from(count) << 1 | u64::from(correction != 0));
        if correction != 0 {
            varint::put_signed(&mut self.entries, correction);
        }
        varint::put(&mut self.entries, postings.len() as u64);
        self.postings.extend_from_slice(postings);
        self.last_term.clear();
        self.last_term.extend_from_slice(term);
    }

    /// About the length of the block so far. Zero if it has no terms.
    pub fn bytes(&self) -> usize {
        self.restarts.as_bytes().len() + self.entries.len() + self.postings.len()
    }

    pub fn finish(self) -> Vec<u8> {
        let head = Head {
            restarts: (self.restarts.len() as u32).into(),
            entry_bytes: (self.entries.len() as u32).into(),
        };
        [head.as_bytes(), self.restarts.as_bytes(), &self.entries, &self.postings].concat()
    }
}

/// What a segment says of one term.
#[derive(Clone, Debug, Default)]
pub(super) struct TermEntry {
    /// The number of postings, those of deleted documents included.
    pub count: u32,
    /// The segment's share of the number of live documents that have the term. A deletion subtracts
    /// from the share of the newest segment, so only the sum over all segments has a meaning.
    pub holders: i64,
    /// Where the posting list is in the block.
    pub postings: Range<usize>,
}

impl TermEntry {
    pub fn list<'a>(&self, block: &'a [u8]) -> Option<PostingList<'a>> {
        PostingList::parse(block.get(self.postings.clone())?, self.count)
    }
}

/// A position among the terms of a block. It borrows nothing, so each call takes the block. Methods
/// return `None` if the block is malformed.
#[derive(Default)]
pub(super) struct TermCursor {
    unread: Range<usize>,
    pub term: SmallVec<[u8; 32]>,
    pub entry: TermEntry,
}

impl TermCursor {
    /// A cursor whose first [`advance`](Self::advance) does not pass `term`.
    pub fn before(block: &[u8], term: &[u8]) -> Option<Self> {
        let (head, rest) = Head::read_from_prefix(block).ok()?;
        let restarts = head.restarts.get() as usize;
        let (restarts, entries) = <[Restart]>::ref_from_prefix_with_elems(rest, restarts).ok()?;
        let term_at = |restart: &Restart| {
            let (&[_, length], rest) =
                entries.get(restart.entry.get() as usize..)?.split_first_chunk()?;
            rest.get(..length.into())
        };
        let later = restarts
            .partition_point(|restart| term_at(restart).is_none_or(|it| compare(it, term).is_le()));
        let restart = restarts.get(later.saturating_sub(1))?;
        let entries_start = block.len() - entries.len();
        let entries_end = entries_start + head.entry_bytes.get() as usize;
        let postings = entries_end + restart.postings.get() as usize;
        Some(Self {
            unread: entries_start + restart.entry.get() as usize..entries_end,
            term: SmallVec::new(),
            entry: TermEntry { postings: postings..postings, ..TermEntry::default() },
        })
    }

    /// Moves to the next term, and returns false if there is none.
    #[inline]
    pub fn advance(&mut self, block: &[u8]) -> Option<bool> {
        if self.unread.is_empty() {
            return Some(false);
        }
        let mut input = Input(block.get(self.unread.clone())?);
        let &[shared, length] = input.bytes(2)? else { return None };
        if usize::from(shared) > self.term.len() || shared.checked_add(length).is_none() {
            return None;
        }
        self.term.truncate(shared.into());
        self.term.extend_from_slice(input.bytes(length.into())?);
        let word = input.word()?;
        let count = u32::try_from(word >> 1).ok()?;
        let correction = if word & 1 == 0 { 0 } else { input.signed::<i64>()? };
        let start = self.entry.postings.end;
        let end = start.checked_add(input.word()?.try_into().ok()?)?;
        let holders = correction.checked_add(count.into())?;
        self.entry = TermEntry { count, holders, postings: start..end };
        self.unread.start = self.unread.end - input.0.len();
        Some(true)
    }
}
