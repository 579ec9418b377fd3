//! Keeps the first of equal rows.

use std::collections::HashSet;
use std::sync::Arc;

use capngraph_cypher::ir::Slot;

use super::batch::{Batch, Column};
use super::context::Context;
use super::groups::Groups;
use super::memory::Reservation;
use super::operator::Transform;
use super::records::element_id;
use crate::query::failure::Outcome;
use crate::query::value::Value;

/// Rows of two to this many nodes or edges are told apart by their ids alone.
const MAX_IDS: usize = 3;

type Ids = [u64; MAX_IDS];

pub(super) struct Distinct<'t> {
    slots: Arc<Vec<Slot>>,
    seen_ids: HashSet<Ids, foldhash::fast::RandomState>,
    /// The rows that `seen_ids` is not for.
    seen: Groups<'t>,
    memory: Reservation,
}

/// A row's ids, with zero for null, if it has nothing else.
#[inline]
fn ids_of(columns: &[&Column<'_>], row: usize) -> Option<Ids> {
    let mut ids = Ids::default();
    for (id, column) in ids.iter_mut().zip(columns) {
        *id = match column.get(row) {
            None => column.as_ids()?.1[row],
            Some(Value::Null) => 0,
            Some(value) => element_id(value)?.1,
        };
    }
    Some(ids)
}

impl Distinct<'_> {
    pub fn new(slots: Arc<Vec<Slot>>) -> Self {
        let seen = Groups::new(slots.len());
        Self { slots, seen_ids: HashSet::default(), seen, memory: Reservation::default() }
    }
}

impl<'t> Transform<'t> for Distinct<'t> {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let mut first_rows = Vec::with_capacity(batch.len);
        if (2..=MAX_IDS).contains(&self.slots.len()) {
            let columns: Vec<_> = self.slots.iter().map(|slot| batch.column(*slot)).collect();
            let mut tuple = Vec::new();
            for row in 0..batch.len {
                let is_new = match ids_of(&columns, row) {
                    Some(ids) => self.seen_ids.insert(ids),
                    None => {
                        tuple.clear();
                        tuple.extend(columns.iter().map(|column| column.value(row)));
                        self.seen.insert(&tuple, cx.budget())?.1
                    }
                };
                first_rows.extend(is_new.then_some(row as u32));
            }
            self.memory.cover(cx.budget(), self.seen_ids.capacity() * size_of::<Ids>())?;
        } else {
            self.seen.insert_rows(&self.slots, batch, cx.budget(), |row, _, is_new| {
                first_rows.extend(is_new.then_some(row as u32));
            })?;
        }
        batch.weights.clear();
        batch.keep(&first_rows);
        Ok(())
    }
}
