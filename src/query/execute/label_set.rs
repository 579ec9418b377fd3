//! The nodes that have a label, as a bitmap. It spares a long query the reading of their records.

use capngraph_cypher::ir::LabelId;

use super::context::Context;
use super::memory::Reservation;
use crate::id::{sequence_of, type_of};
use crate::query::failure::Outcome;
use crate::storage::meta::Item;
use crate::storage::{labels, records};

/// The label's count is first looked at after this many tests.
const FIRST_REVIEW: u64 = 512;

pub(super) struct LabelSet {
    /// How many nodes have been tested without the bitmap.
    tested: u64,
    /// The number of tests at which loading the bitmap is next considered.
    next_review: u64,
    /// The type that `bits` is for, or zero.
    type_id: u16,
    /// A bit for each sequence number.
    bits: Vec<u64>,
    memory: Reservation,
}

impl LabelSet {
    pub fn new() -> Self {
        Self {
            tested: 0,
            next_review: FIRST_REVIEW,
            type_id: 0,
            bits: Vec::new(),
            memory: Reservation::default(),
        }
    }

    /// Appends the positions of the nodes that store the label. Returns false if they must be tested
    /// one by one. The bitmap is loaded once such tests have cost about as much as loading it would.
    pub fn select(
        &mut self,
        label: LabelId,
        ids: &[u64],
        cx: Context<'_, '_>,
        passed: &mut Vec<u32>,
    ) -> Outcome<bool> {
        self.tested += ids.len() as u64;
        if self.tested >= self.next_review {
            self.review(label, cx)?;
        }
        if self.type_id == 0 || ids.iter().any(|id| type_of(*id) != self.type_id) {
            return Ok(false);
        }
        passed.extend((0..ids.len() as u32).filter(|row| {
            let sequence = sequence_of(ids[*row as usize]) as usize;
            self.bits.get(sequence / 64).is_some_and(|word| word >> (sequence % 64) & 1 != 0)
        }));
        Ok(true)
    }

    fn review(&mut self, label: LabelId, cx: Context<'_, '_>) -> Outcome<()> {
        self.next_review = u64::MAX;
        let label = cx.label_id(label)?;
        // In a write transaction, a node that the statement has deleted must still be noticed.
        let untyped =
            cx.txn.cx.catalog.untyped_nodes().filter(|_| label != 0 && !cx.store().is_writer());
        let Some(info) = untyped else { return Ok(()) };
        let words = Item::Type(info.id).counter(cx.store())?.last.get() / 64 + 1;
        let cost = Item::Label(label).counter(cx.store())?.live.get() + words / 16;
        if self.tested < cost {
            self.next_review = cost;
            return Ok(());
        }
        let bytes = words as usize * size_of::<u64>();
        if cx.budget().fits(bytes * 4).is_err() {
            return Ok(());
        }
        self.memory.grow(cx.budget(), bytes)?;
        self.bits = vec![0; words as usize];
        for node in labels::nodes(cx.store(), label, records::ids_of(info.id), false)? {
            cx.budget().work(1)?;
            let sequence = sequence_of(node?) as usize;
            if let Some(word) = self.bits.get_mut(sequence / 64) {
                *word |= 1 << (sequence % 64);
            }
        }
        self.type_id = info.id;
        Ok(())
    }
}
