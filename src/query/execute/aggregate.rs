//! Operators that bring equal rows together.

use std::collections::HashMap;
use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::{self, ExprKind, Slot};
use capngraph_cypher::{Class, Code};
use smallvec::SmallVec;

use super::batch::{Batch, Column, MAX_BATCH_ROWS};
use super::context::Context;
use super::groups::Groups;
use super::memory::Reservation;
use super::operator::{Operator, Transform};
use crate::query::failure::{Failure, Outcome};
use crate::query::functions::Accumulator;
use crate::query::plan::Grouping;
use crate::query::value::Value;

/// [`Combine`] gives its rows and starts afresh once it holds this many.
const MAX_COMBINED_ROWS: usize = 1 << 20;

type Tuple<'t> = SmallVec<[Value<'t>; 4]>;

pub(super) fn count_value<'t>(count: u64) -> Outcome<Value<'t>> {
    i64::try_from(count).map(Value::Int).map_err(|_| {
        Failure::new(
            Class::ArithmeticError,
            Code::IntegerOverflow,
            "the count is too large for an integer",
        )
    })
}

/// Gives `visit` each row's position, its group, and whether it is the group's first row.
fn for_each_group<'t>(
    groups: &mut Groups<'t>,
    slots: &[Slot],
    batch: &Batch<'t>,
    cx: Context<'_, 't>,
    mut visit: impl FnMut(usize, usize, bool),
) -> Outcome<()> {
    if let [slot] = slots {
        let column = batch.column(*slot);
        for row in 0..batch.len {
            let (group, is_new) = groups.insert(&[column.value(row)], cx.budget())?;
            visit(row, group, is_new);
        }
        return Ok(());
    }
    let columns: SmallVec<[_; 4]> = slots.iter().map(|slot| batch.column(*slot)).collect();
    let mut tuple = Tuple::new();
    for row in 0..batch.len {
        tuple.clear();
        tuple.extend(columns.iter().map(|column| column.value(row)));
        let (group, is_new) = groups.insert(&tuple, cx.budget())?;
        visit(row, group, is_new);
    }
    Ok(())
}

pub(super) struct Distinct<'t> {
    slots: Arc<Vec<Slot>>,
    seen: Groups<'t>,
}

impl Distinct<'_> {
    pub fn new(slots: Arc<Vec<Slot>>) -> Self {
        Self { seen: Groups::new(slots.len()), slots }
    }
}

impl<'t> Transform<'t> for Distinct<'t> {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let mut first_rows = Vec::new();
        for_each_group(&mut self.seen, &self.slots, batch, cx, |row, _, is_new| {
            if is_new {
                first_rows.push(row as u32);
            }
        })?;
        batch.weights.clear();
        batch.keep(&first_rows);
        Ok(())
    }
}

/// The state of one aggregate, for each group.
enum States<'t> {
    Counts(Vec<u64>),
    Accumulators(Vec<Accumulator<'t>>),
}

struct Function<'t> {
    states: States<'t>,
    /// For `DISTINCT`, each value that has been added, with its group's number if there are keys.
    seen: Option<Groups<'t>>,
}

pub(super) struct Aggregate<'t> {
    plan: Arc<Grouping>,
    carried: Batch<'t>,
    groups: Groups<'t>,
    functions: Vec<Function<'t>>,
    memory: Reservation,
    /// After the input has ended, the groups that are still to be given.
    remaining: std::ops::Range<usize>,
}

impl<'t> Aggregate<'t> {
    pub fn new(plan: Arc<Grouping>, imports: &Batch<'t>) -> Self {
        let functions = plan.aggregates.iter().map(|aggregate| Function {
            states: match aggregate.function {
                AggregateFunction::Count => States::Counts(Vec::new()),
                _ => States::Accumulators(Vec::new()),
            },
            seen: aggregate.distinct.then(|| Groups::new(if plan.keys.is_empty() { 1 } else { 2 })),
        });
        Self {
            carried: imports.select(&[0], &plan.carried),
            groups: Groups::new(plan.keys.len()),
            functions: functions.collect(),
            memory: Reservation::default(),
            remaining: 0..0,
            plan,
        }
    }

    /// With no keys there is one group, even if there is no row.
    fn group_count(&self) -> usize {
        if self.plan.keys.is_empty() { 1 } else { self.groups.len() }
    }

    /// Gives each new group its states.
    fn add_states(&mut self, cx: Context<'_, 't>) -> Outcome<()> {
        let count = self.group_count();
        let mut bytes = 0;
        for (function, aggregate) in self.functions.iter_mut().zip(&self.plan.aggregates) {
            match &mut function.states {
                States::Counts(counts) => {
                    bytes += (count - counts.len()) * size_of::<u64>();
                    counts.resize(count, 0);
                }
                States::Accumulators(accumulators) => {
                    bytes += (count - accumulators.len()) * size_of::<Accumulator<'_>>();
                    accumulators.resize_with(count, || Accumulator::new(aggregate.function));
                }
            }
        }
        self.memory.grow(cx.budget(), bytes)
    }
}

impl<'t> Function<'t> {
    /// Adds a batch. `groups` has each row's group, or is empty if there is only one. Returns how
    /// many bytes the states have grown by.
    fn add(
        &mut self,
        aggregate: &ir::Aggregate,
        batch: &Batch<'t>,
        groups: &[usize],
        cx: Context<'_, 't>,
    ) -> Outcome<usize> {
        if let (States::Counts(counts), [], []) =
            (&mut self.states, &aggregate.arguments[..], groups)
        {
            let weights =
                batch.weights.iter().fold(0, |sum: u64, weight| sum.saturating_add(*weight));
            counts[0] = counts[0].saturating_add(weights.max(batch.len as u64));
            return Ok(0);
        }
        let columns: SmallVec<[_; 2]> = (aggregate.arguments.iter())
            .map(|argument| match argument.kind {
                ExprKind::Variable(slot) => batch.column(slot),
                _ => unreachable!("the planner puts each argument in a slot"),
            })
            .collect();
        let mut arguments = Tuple::new();
        let mut grown = 0;
        for row in 0..batch.len {
            arguments.clear();
            arguments.extend(columns.iter().map(|column| column.value(row)));
            if arguments.first().is_some_and(Value::is_null) {
                continue;
            }
            let group = groups.get(row).copied().unwrap_or(0);
            let mut weight = batch.weight(row);
            if let (Some(seen), Some(value)) = (&mut self.seen, arguments.first()) {
                weight = 1;
                let tuple = [value.clone(), Value::Int(group as i64)];
                let width = if groups.is_empty() { 1 } else { 2 };
                if !seen.insert(&tuple[..width], cx.budget())?.1 {
                    continue;
                }
            }
            match &mut self.states {
                States::Counts(counts) => counts[group] = counts[group].saturating_add(weight),
                States::Accumulators(accumulators) => {
                    let before = accumulators[group].heap_bytes();
                    accumulators[group].add(&arguments, weight)?;
                    grown += accumulators[group].heap_bytes() as isize - before as isize;
                }
            }
        }
        Ok(grown.max(0) as usize)
    }

    fn take_result(&mut self, aggregate: &ir::Aggregate, group: usize) -> Outcome<Value<'t>> {
        let value = match &mut self.states {
            States::Counts(counts) => count_value(counts[group])?,
            States::Accumulators(accumulators) => {
                std::mem::replace(&mut accumulators[group], Accumulator::new(aggregate.function))
                    .finish()?
            }
        };
        value.check_limits().map(|()| value)
    }
}

impl<'t> Operator<'t> for Aggregate<'t> {
    fn push(&mut self, batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let mut groups = Vec::new();
        if !self.plan.keys.is_empty() {
            groups.reserve(batch.len);
            for_each_group(&mut self.groups, &self.plan.keys, &batch, cx, |_, group, _| {
                groups.push(group)
            })?;
        }
        self.add_states(cx)?;
        for (function, aggregate) in self.functions.iter_mut().zip(&self.plan.aggregates) {
            (function.add(aggregate, &batch, &groups, cx))
                .and_then(|grown| self.memory.grow(cx.budget(), grown))
                .map_err(|failure| failure.at(aggregate.span))?;
        }
        Ok(())
    }

    fn finish(&mut self, cx: Context<'_, 't>) -> Outcome<()> {
        self.remaining = 0..self.group_count();
        self.functions.iter_mut().for_each(|function| function.seen = None);
        self.add_states(cx)
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        let start = self.remaining.start;
        let groups = start..self.remaining.end.min(start + MAX_BATCH_ROWS);
        if groups.is_empty() {
            return Ok(None);
        }
        self.remaining.start = groups.end;
        let mut output = self.carried.gather(&vec![0; groups.len()], &[]);
        for (position, slot) in self.plan.keys.iter().enumerate() {
            let keys = groups.clone().map(|group| self.groups.tuple(group)[position].clone());
            output.set(*slot, Column::of_values(keys.collect()));
        }
        for (function, aggregate) in self.functions.iter_mut().zip(&self.plan.aggregates) {
            let results = groups.clone().map(|group| function.take_result(aggregate, group));
            let results =
                results.collect::<Outcome<_>>().map_err(|failure| failure.at(aggregate.span))?;
            output.set(aggregate.output, Column::of_values(results));
        }
        Ok(Some(output))
    }
}

/// Merges rows that hold only a node, and adds up their weights.
pub(super) struct Combine {
    slot: Slot,
    weights: HashMap<u64, u64, foldhash::fast::RandomState>,
    /// Each node with its weight, in descending order, while they are being given.
    output: Vec<(u64, u64)>,
    memory: Reservation,
}

impl Combine {
    pub fn new(slot: Slot) -> Self {
        Self {
            slot,
            weights: HashMap::default(),
            output: Vec::new(),
            memory: Reservation::default(),
        }
    }

    fn flush(&mut self) {
        self.output.extend(self.weights.drain());
        // In the order of their ids, the nodes' edges are read from one block after the other.
        self.output.sort_unstable_by_key(|(node, _)| std::cmp::Reverse(*node));
    }
}

impl<'t> Operator<'t> for Combine {
    fn push(&mut self, batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        for (row, node) in batch.ids(self.slot).iter().enumerate() {
            let weight = self.weights.entry(*node).or_default();
            *weight = weight.saturating_add(batch.weight(row));
        }
        // Merging is optional, so it ends early where memory is short.
        let bytes = self.weights.len() * 3 * size_of::<(u64, u64)>();
        if self.weights.len() >= MAX_COMBINED_ROWS || cx.budget().fits(bytes * 2).is_err() {
            self.flush();
            return Ok(());
        }
        self.memory.cover(cx.budget(), bytes)
    }

    fn finish(&mut self, _cx: Context<'_, 't>) -> Outcome<()> {
        self.flush();
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        if self.output.is_empty() {
            return Ok(None);
        }
        let first = self.output.len().saturating_sub(MAX_BATCH_ROWS);
        let (nodes, weights): (Vec<_>, _) = self.output.drain(first..).rev().unzip();
        let mut batch = Batch::new(nodes.len());
        batch.set(self.slot, Column::Nodes(nodes));
        batch.weights = weights;
        Ok(Some(batch))
    }
}
