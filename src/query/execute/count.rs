//! Weights each row by the number of records in a scan, without listing them.

use std::sync::Arc;

use super::batch::Batch;
use super::context::Context;
use super::operator::Transform;
use super::record_test::RecordTest;
use crate::id::compose;
use crate::query::failure::Outcome;
use crate::query::plan::{self, Source};
use crate::record::{Stored, Values};
use crate::storage::meta::Item;
use crate::storage::records::{self, Slots, positions};
use crate::storage::slot_scan::{self, SlotScan};
use crate::storage::{Table, labels};

/// How many ids are counted between two looks at the deadline.
const IDS_PER_ROUND: u64 = 1 << 23;
/// Reading a record by its id costs about as much as testing this many in a scan.
const SCAN_SPEEDUP: u64 = 16;

pub(super) struct CountScan {
    plan: Arc<plan::Scan>,
    count: Option<u64>,
}

impl CountScan {
    pub fn new(plan: Arc<plan::Scan>) -> Self {
        Self { plan, count: None }
    }

    fn count(&self, cx: Context<'_, '_>) -> Outcome<u64> {
        let mut count = 0;
        for source in &self.plan.sources {
            let (type_id, label) = match *source {
                Source::Type(id) => (id, 0),
                Source::Label(id, label) => match cx.label_id(label)? {
                    0 => continue,
                    label => (id, label),
                },
                _ => unreachable!("only types and labels are counted"),
            };
            let item = if label == 0 { Item::Type(type_id) } else { Item::Label(label) };
            let stored = item.counter(cx.store())?.live.get();
            count += match &self.plan.tests {
                Some(tests) if stored > 0 => {
                    let scope = Scope { table: self.plan.table, type_id, label };
                    let (test, failure) = tests.resolve(cx);
                    let matches = scope.count(test, stored, cx);
                    let matches =
                        matches.map_err(|failure| failure.at(tests.tests[0].property.span))?;
                    failure.filter(|_| matches > 0).map_or(Ok(matches), Err)?
                }
                _ => stored,
            };
        }
        Ok(count)
    }
}

impl<'t> Transform<'t> for CountScan {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let count = self.count.map_or_else(|| self.count(cx), Ok)?;
        self.count = Some(count);
        batch.weigh(vec![count; batch.len]);
        Ok(())
    }
}

/// The records of a type or, unless `label` is zero, those of them that store the label.
#[derive(Clone, Copy)]
struct Scope {
    table: Table,
    type_id: u16,
    label: u32,
}

impl Scope {
    /// Counts the records that pass. There are at most `stored` to test.
    fn count<'t>(self, mut test: RecordTest<'t>, stored: u64, cx: Context<'_, 't>) -> Outcome<u64> {
        let Self { table, type_id, label } = self;
        let counter = Item::Type(type_id).counter(cx.store())?;
        if stored * SCAN_SPEEDUP < counter.live.get() {
            return self.count_labelled(test, cx);
        }
        test.locate(compose(type_id, 1), cx)?;
        let blocks = test.as_block_filter(type_id, cx).filter(|_| label == 0);
        let filter = blocks.as_ref().and_then(|filters| filters.0.first());
        let quick = |slots: &Slots<'t>| match filter {
            Some(filter) => filter.select_directly(slots, slots.occupied()?),
            None => test.select_by_bytes(slots, label),
        };
        let mut thorough = test.clone();
        let mut count = 0;
        let end = compose(type_id, counter.last.get()) + 1;
        for first in (compose(type_id, 0)..end).step_by(IDS_PER_ROUND as usize) {
            cx.budget().check_now()?;
            let ids = first..end.min(first + IDS_PER_ROUND);
            if cx.run.threads == 1 {
                let mut scan = SlotScan::new(cx.store(), table, ids, false)?;
                while let Some(slots) = scan.next(Slots::MAX)? {
                    let selected =
                        quick(&slots).map_or_else(|| self.select(&mut thorough, &slots, cx), Ok)?;
                    count += u64::from(selected.count_ones());
                }
                continue;
            }
            let select = |slots: &Slots<'t>| self.select(&mut thorough, slots, cx);
            count += slot_scan::count_selected(cx.store(), table, ids, quick, select)?;
        }
        Ok(count)
    }

    /// The mask of the records that pass, whatever their values are.
    fn select<'t>(
        self,
        test: &mut RecordTest<'t>,
        slots: &Slots<'t>,
        cx: Context<'_, 't>,
    ) -> Outcome<u64> {
        cx.budget().work(slots.len())?;
        let damaged = || records::damaged(self.table, slots.id(0).unwrap_or_default());
        let mut selected = 0;
        for index in positions(slots.occupied().ok_or_else(damaged)?) {
            let entry = slots.entry(index).ok_or_else(damaged)?;
            let is_in_scope = self.label == 0
                || Stored::new(&cx.txn.cx, entry.id, entry.bytes)?.stores_label(self.label)?;
            selected |= u64::from(is_in_scope && test.passes(entry, cx)?) << index;
        }
        Ok(selected)
    }

    fn count_labelled<'t>(self, mut test: RecordTest<'t>, cx: Context<'_, 't>) -> Outcome<u64> {
        let mut count = 0;
        for node in labels::nodes(cx.store(), self.label, records::ids_of(self.type_id), false)? {
            cx.budget().work(1)?;
            count += u64::from(test.passes(super::records::entry(cx, self.table, node?)?, cx)?);
        }
        Ok(count)
    }
}
