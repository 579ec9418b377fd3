//! Finds the nodes or edges that a pattern starts from.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use capngraph_cypher::ir::Slot;

use super::batch::{Batch, Column, MAX_BATCH_ROWS};
use super::context::Context;
use super::evaluate::Evaluator;
use super::groups::Groups;
use super::memory::Reservation;
use super::operator::RowSource;
use super::records::{PropertyReader, for_each_entry};
use super::seek::{self, Rechecks, Span};
use crate::error::Result;
use crate::id::{compose, type_of};
use crate::index::{table, unique};
use crate::query::failure::Outcome;
use crate::query::plan::{self, HashSeek, IndexSeek, Source};
use crate::storage::meta::Item;
use crate::storage::{Table, labels, records, successor};

/// The records of one source that have not been given yet.
enum Cursor<'t> {
    /// Ids that are known to exist.
    Dense(Range<u64>),
    Listed(std::vec::IntoIter<u64>),
    Stored(Box<dyn Iterator<Item = Result<u64>> + 't>),
    /// The current span's entries, if it has been opened.
    Index(Option<Box<table::Scan<'t>>>),
}

pub(super) struct Scan<'t> {
    step: usize,
    plan: Arc<plan::Scan>,
    /// How many of the sources have been opened for the current row.
    opened: usize,
    cursor: Cursor<'t>,
    /// The spans of the current index that have not been opened, last first.
    spans: Vec<Span>,
    rechecks: Rechecks<'t>,
    output: Vec<u64>,
    /// The ids that the current row has had so far, if they are few and another row follows.
    recorded: Option<Vec<u64>>,
    /// While a row repeats the one before, how many of `recorded` it has had.
    replayed: Option<usize>,
}

impl<'t> Scan<'t> {
    pub fn new(step: usize, plan: Arc<plan::Scan>) -> Self {
        let cursor = Cursor::Dense(0..0);
        Self {
            step,
            plan,
            opened: 0,
            cursor,
            spans: Vec::new(),
            rechecks: Rechecks::default(),
            output: Vec::new(),
            recorded: None,
            replayed: None,
        }
    }

    fn open(
        &mut self,
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<Cursor<'t>> {
        let table = self.plan.table;
        Ok(match &self.plan.sources[self.opened] {
            Source::Type(id) => {
                let counter = Item::Type(*id).counter(cx.store())?;
                if counter.live == counter.last {
                    // Until a record of the type is deleted, every id that was given out exists.
                    Cursor::Dense(compose(*id, 1)..compose(*id, counter.last.get()) + 1)
                } else {
                    let entries = records::scan(cx.store(), table, records::ids_of(*id), false)?;
                    Cursor::Stored(Box::new(entries.map(|entry| Ok(entry?.id))))
                }
            }
            Source::Label(id, label) => {
                let nodes =
                    labels::nodes(cx.store(), cx.label_id(*label)?, records::ids_of(*id), false)?;
                Cursor::Stored(Box::new(nodes))
            }
            Source::Id(seek) => Cursor::Listed(seek::ids(seek, table, evaluator, cx)?.into_iter()),
            Source::Index(seek) => {
                seek::spans(seek, evaluator, cx, &mut self.spans, &mut self.rechecks)?;
                self.spans.reverse();
                Cursor::Index(None)
            }
            Source::Hash(seek) => {
                let records = hashed_records(self.step, &self.plan, seek, cx)?;
                let group = records.values.find(&[evaluator.value(&seek.value)?]);
                Cursor::Listed(
                    group.map(|group| records.ids[group].clone()).unwrap_or_default().into_iter(),
                )
            }
        })
    }

    /// Adds at most `room` ids to the output, and returns how many.
    fn gather(
        &mut self,
        room: usize,
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<usize> {
        let before = self.output.len();
        loop {
            self.drain(before + room, cx)?;
            if self.output.len() == before + room {
                return Ok(room);
            }
            self.cursor = Cursor::Dense(0..0);
            if self.opened == self.plan.sources.len() {
                return Ok(self.output.len() - before);
            }
            self.cursor = self.open(evaluator, cx)?;
            self.opened += 1;
        }
    }

    /// Takes ids from the open source until the output has `full` of them.
    fn drain(&mut self, full: usize, cx: Context<'_, 't>) -> Outcome<()> {
        let room = full - self.output.len();
        match &mut self.cursor {
            Cursor::Dense(ids) => {
                let end = ids.end.min(ids.start + room as u64);
                self.output.extend(ids.start..end);
                ids.start = end;
            }
            Cursor::Listed(ids) => self.output.extend(ids.take(room)),
            Cursor::Stored(ids) => {
                for id in ids.take(room) {
                    self.output.push(id?);
                }
            }
            Cursor::Index(entries) => {
                let Source::Index(seek) = &self.plan.sources[self.opened - 1] else {
                    return Ok(());
                };
                while self.output.len() < full {
                    cx.budget().work(1)?;
                    let owner =
                        match entries.as_mut().map(|open| open.next()).transpose()?.flatten() {
                            Some(entry) => Some(entry.owner),
                            None => {
                                *entries = None;
                                let Some(span) = self.spans.pop() else { break };
                                open_span(seek, span, entries, cx)?
                            }
                        };
                    if let Some(id) = owner.filter(|id| seek.types.contains(&type_of(*id)))
                        && self.rechecks.pass(self.plan.table, id, cx)?
                    {
                        self.output.push(id);
                    }
                }
            }
        }
        Ok(())
    }
}

/// Returns the one owner of a span of a unique index. For any other span, it opens `entries`.
fn open_span<'t>(
    seek: &IndexSeek,
    Span { low, high }: Span,
    entries: &mut Option<Box<table::Scan<'t>>>,
    cx: Context<'_, 't>,
) -> Outcome<Option<u64>> {
    if seek.is_unique {
        return Ok(unique::holder(&cx.txn.cx, seek.index, &low)?.map(|holder| holder.id));
    }
    let high = high.or_else(|| successor(&low));
    *entries =
        Some(Box::new(table::Scan::new(cx.store(), seek.index, &low, high.as_deref(), false)?));
    Ok(None)
}

impl<'t> RowSource<'t> for Scan<'t> {
    fn start(&mut self, input: &Batch<'t>, row: usize, _: Context<'_, 't>) -> Outcome<()> {
        let is_as_before = |slot: &Slot| {
            let column = input.column(*slot);
            column.is_identical(row, &column.value(row - 1))
        };
        if row > 0 && self.recorded.is_some() && self.plan.imports.iter().all(is_as_before) {
            self.replayed = Some(0);
            return Ok(());
        }
        self.replayed = None;
        let mut recorded = self.recorded.take().unwrap_or_default();
        recorded.clear();
        self.recorded = (row + 1 < input.len).then_some(recorded);
        self.opened = 0;
        self.cursor = Cursor::Dense(0..0);
        Ok(())
    }

    fn fill(
        &mut self,
        room: usize,
        input: &Batch<'t>,
        row: usize,
        cx: Context<'_, 't>,
    ) -> Outcome<usize> {
        if let (Some(replayed), Some(recorded)) = (&mut self.replayed, &self.recorded) {
            let count = room.min(recorded.len() - *replayed);
            self.output.extend(&recorded[*replayed..][..count]);
            *replayed += count;
            return Ok(count);
        }
        let count = self.gather(room, &mut Evaluator::new(cx, input, row), cx)?;
        self.recorded.take_if(|recorded| recorded.len() + count > MAX_BATCH_ROWS);
        if let Some(recorded) = &mut self.recorded {
            recorded.extend(&self.output[self.output.len() - count..]);
        }
        Ok(count)
    }

    fn attach(&mut self, output: &mut Batch<'t>) {
        output
            .set(self.plan.slot, Column::of_ids(self.plan.table, std::mem::take(&mut self.output)));
    }
}

/// The build side of a hash join.
pub(super) struct HashedRecords {
    values: Groups<'static>,
    /// The records that have each value.
    ids: Vec<Vec<u64>>,
    memory: Reservation,
}

/// Builds the table of a step once, and keeps it until the statement next writes.
fn hashed_records(
    step: usize,
    scan: &plan::Scan,
    seek: &HashSeek,
    cx: Context<'_, '_>,
) -> Outcome<Rc<HashedRecords>> {
    if let Some((_, records)) = cx.run.hash_tables.borrow().iter().find(|(id, _)| *id == step) {
        return Ok(records.clone());
    }
    let mut hashed =
        HashedRecords { values: Groups::new(1), ids: Vec::new(), memory: Reservation::default() };
    let table: Table = scan.table;
    let sources = seek.sources.clone();
    let mut all = Scan::new(step, Arc::new(plan::Scan::new(scan.slot, table, sources)));
    let mut reader = PropertyReader::new(seek.key);
    while all.fill(MAX_BATCH_ROWS, &Batch::new(1), 0, cx)? > 0 {
        cx.budget().work(all.output.len())?;
        hashed.memory.grow(cx.budget(), all.output.len() * size_of::<(u64, Vec<u64>)>())?;
        for_each_entry(cx, table, &all.output, |row, entry| {
            let value = entry.map(|entry| reader.read(cx, entry)).transpose()?.unwrap_or_default();
            if !value.is_null() {
                let (group, _) = hashed.values.insert(&[value.into_owned()], cx.budget())?;
                hashed.ids.resize_with(hashed.values.len(), Vec::new);
                hashed.ids[group].push(all.output[row]);
            }
            Ok(())
        })?;
        all.output.clear();
    }
    let hashed = Rc::new(hashed);
    cx.run.hash_tables.borrow_mut().push((step, hashed.clone()));
    Ok(hashed)
}
