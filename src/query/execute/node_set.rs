//! A set of nodes, as a bitmap for each type.

use super::context::Context;
use super::memory::Reservation;
use crate::id::{sequence_of, type_of};

/// The longest bitmap takes 16 MiB.
const MAX_WORDS: usize = 1 << 21;

#[derive(Default)]
pub(super) struct NodeSet {
    /// By type, a bit for each sequence number.
    bitmaps: Vec<Vec<u64>>,
    memory: Reservation,
}

/// The members of one type.
#[derive(Clone, Copy)]
pub(super) struct Bitmap<'s>(&'s [u64]);

#[inline(always)]
fn word_of(node: u64) -> usize {
    (sequence_of(node) / 64) as usize
}

impl Bitmap<'_> {
    /// The node must be of the bitmap's type.
    #[inline(always)]
    pub fn has(self, node: u64) -> bool {
        self.0.get(word_of(node)).is_some_and(|word| word >> (node % 64) & 1 != 0)
    }

    /// How many of the nodes with these sequence numbers, which ascend, are members.
    #[inline]
    pub fn count_ascending(self, sequences: &[u32]) -> usize {
        let Some(last_word) = self.0.len().checked_sub(1) else { return 0 };
        let is_within = |sequence: &u32| *sequence as usize / 64 <= last_word;
        let within = match sequences.last().is_none_or(is_within) {
            true => sequences,
            false => &sequences[..sequences.partition_point(is_within)],
        };
        // The length is a power of two, so the mask changes no index, and saves a test of each.
        let bit = |it: &u32| self.0[(*it as usize / 64) & last_word] >> (it % 64) & 1;
        within.iter().map(bit).sum::<u64>() as usize
    }
}

impl NodeSet {
    #[inline]
    pub fn of_type(&self, type_id: u16) -> Bitmap<'_> {
        Bitmap(self.bitmaps.get(usize::from(type_id)).map_or(&[], |words| words))
    }

    /// Returns false, having added only some, if the set would take too much memory.
    #[inline]
    pub fn extend(&mut self, nodes: &[u64], cx: Context<'_, '_>) -> bool {
        for &node in nodes {
            if self.word_mut(node).is_none() && !self.make_room(node, cx) {
                return false;
            }
            if let Some(word) = self.word_mut(node) {
                *word |= 1 << (node % 64);
            }
        }
        true
    }

    /// Empties the set, all of whose members are among `nodes`.
    #[inline]
    pub fn clear(&mut self, nodes: &[u64]) {
        for &node in nodes {
            if let Some(word) = self.word_mut(node) {
                *word = 0;
            }
        }
    }

    #[inline(always)]
    fn word_mut(&mut self, node: u64) -> Option<&mut u64> {
        self.bitmaps.get_mut(usize::from(type_of(node)))?.get_mut(word_of(node))
    }

    #[cold]
    fn make_room(&mut self, node: u64, cx: Context<'_, '_>) -> bool {
        let type_id = usize::from(type_of(node));
        if self.bitmaps.len() <= type_id {
            self.bitmaps.resize_with(type_id + 1, Vec::new);
        }
        let bitmap = &mut self.bitmaps[type_id];
        let words = (word_of(node) + 1).next_power_of_two();
        let bytes = (words - bitmap.len()) * size_of::<u64>();
        // The set is optional, so it leaves most of the budget to what is not.
        let fits = words <= MAX_WORDS
            && cx.budget().fits(bytes * 4).is_ok()
            && self.memory.grow(cx.budget(), bytes).is_ok();
        if fits {
            bitmap.resize(words, 0);
        }
        fits
    }
}
