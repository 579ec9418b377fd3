//! Moves forward through a posting list, and decodes only the blocks that it must.

use std::ops::Range;

use super::postings::{BLOCK, Block, PostingList};

/// A list whose bytes are malformed ends early, and sets [`is_damaged`](Self::is_damaged).
pub(super) struct Cursor<'a> {
    list: PostingList<'a>,
    /// No block before this one has a document that is still wanted.
    block: usize,
    /// The positions in `documents` that have not been passed. Empty until `block` is decoded.
    unread: Range<usize>,
    documents: Block,
    frequencies: Block,
    has_frequencies: bool,
    pub is_damaged: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(list: PostingList<'a>) -> Self {
        let mut cursor = Self {
            list,
            block: 0,
            unread: 0..0,
            documents: [0; BLOCK],
            frequencies: [0; BLOCK],
            has_frequencies: false,
            is_damaged: false,
        };
        // A short list has no skip entry to say where it ends.
        if list.skips.is_empty() {
            cursor.decode();
        }
        cursor
    }

    pub fn count(&self) -> usize {
        self.list.count
    }

    fn is_finished(&self) -> bool {
        self.block >= self.list.block_count()
    }

    fn next_block(&mut self) {
        self.block += 1;
        self.unread = 0..0;
    }

    fn give_up(&mut self) {
        self.is_damaged = true;
        self.block = self.list.block_count();
        self.unread = 0..0;
    }

    /// Decodes the documents of the current block, if need be. Returns false at the end of the list.
    #[inline]
    fn decode(&mut self) -> bool {
        if self.unread.is_empty() && !self.is_finished() {
            match self.list.unpack(self.block, &mut self.documents, &mut self.frequencies) {
                Some(count) => {
                    self.unread = 0..count;
                    self.has_frequencies = count < BLOCK;
                }
                None => self.give_up(),
            }
        }
        !self.unread.is_empty()
    }

    #[inline]
    fn decode_frequencies(&mut self) {
        if !self.has_frequencies {
            self.has_frequencies = true;
            let unpacked = self.list.unpack_frequencies(self.block, &mut self.frequencies);
            self.is_damaged |= unpacked.is_none();
        }
    }

    /// Passes the documents below `target`, as far as that takes no decoding.
    #[inline]
    fn skip_to(&mut self, target: u32) {
        while self.list.skips.get(self.block).is_some_and(|skip| skip.last_document < target) {
            self.next_block();
        }
        let unread = &self.documents[self.unread.clone()];
        if unread.first().is_some_and(|first| *first < target) {
            self.unread.start += unread.partition_point(|document| *document < target);
            if self.unread.is_empty() {
                self.next_block();
            }
        }
    }

    /// The frequency of the term in a document. The documents that are asked for must not descend.
    #[inline]
    pub fn frequency_in(&mut self, document: u32) -> Option<u32> {
        self.skip_to(document);
        if self.unread.is_empty() {
            self.decode();
            self.skip_to(document);
        }
        let at = self.unread.clone().next().filter(|at| self.documents[*at] == document)?;
        self.decode_frequencies();
        Some(self.frequencies[at])
    }

    /// A number that no document still to come is below, or `None` at the end of the list.
    pub fn floor(&self) -> Option<u32> {
        if !self.unread.is_empty() {
            return Some(self.documents[self.unread.start]);
        }
        let previous = self.list.skips.get(self.block.wrapping_sub(1));
        let floor = previous.map_or(0, |skip| skip.last_document.get().saturating_add(1));
        (!self.is_finished()).then_some(floor)
    }

    /// Moves to the window, and returns at most the stored cost of any posting in it. `None` if it
    /// is known to have none.
    pub fn least_cost(&mut self, window: &Range<u32>) -> Option<f32> {
        self.skip_to(window.start);
        self.floor().filter(|floor| *floor < window.end)?;
        let mut least = if self.list.skips.is_empty() { 0.0 } else { f32::MAX };
        for skip in self.list.skips.iter().skip(self.block) {
            least = least.min(skip.least_cost.get());
            if skip.last_document >= window.end - 1 {
                break;
            }
        }
        Some(least)
    }

    /// Gives `visit` the documents and frequencies within the window, a block at a time. It leaves
    /// out each block for whose least cost `is_hopeless` holds.
    #[inline]
    pub fn read_window(
        &mut self,
        window: &Range<u32>,
        is_hopeless: impl Fn(f32) -> bool,
        mut visit: impl FnMut(&[u32], &[u32]),
    ) {
        while self.floor().is_some_and(|floor| floor < window.end) {
            if let Some(skip) = self.list.skips.get(self.block)
                && is_hopeless(skip.least_cost.get())
            {
                if skip.last_document >= window.end {
                    return;
                }
                self.next_block();
                continue;
            }
            self.decode();
            self.skip_to(window.start);
            let unread = &self.documents[self.unread.clone()];
            let count = unread.partition_point(|document| *document < window.end);
            let within = self.unread.start..self.unread.start + count;
            if count > 0 {
                self.decode_frequencies();
                visit(&self.documents[within.clone()], &self.frequencies[within.clone()]);
            }
            if within.end < self.unread.end {
                self.unread.start = within.end;
                return;
            }
            self.next_block();
        }
    }
}
