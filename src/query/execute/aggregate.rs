//! Aggregates the rows of each group.

use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::{self, ExprKind};
use capngraph_cypher::{Class, Code};
use smallvec::SmallVec;

use super::batch::{Batch, Column, MAX_BATCH_ROWS};
use super::context::Context;
use super::groups::Groups;
use super::memory::Reservation;
use super::operator::Operator;
use crate::query::failure::{Failure, Outcome};
use crate::query::functions::Accumulator;
use crate::query::plan::Grouping;
use crate::query::value::Value;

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

/// The state of one aggregate, for each group.
enum States<'t> {
    Counts(Vec<u64>),
    Accumulators(Vec<Accumulator<'t>>),
    /// For `collect` with keys. One list of all the values is faster to fill than one for each group.
    Lists(Lists<'t>),
}

#[derive(Default)]
struct Lists<'t> {
    values: Vec<Value<'t>>,
    /// For each value, the position of the one before it in its group.
    previous: Vec<u32>,
    /// For each group, the position of its last value and the number of its values.
    groups: Vec<(u32, u32)>,
}

impl<'t> Lists<'t> {
    /// Returns the bytes that the value adds.
    #[inline]
    fn push(&mut self, group: usize, value: Value<'t>) -> Outcome<usize> {
        let bytes = size_of::<(Value<'_>, u32)>() + value.heap_bytes();
        let position = u32::try_from(self.values.len())
            .map_err(|_| Failure::overflow("the number of collected values"))?;
        let (last, count) = &mut self.groups[group];
        self.previous.push(std::mem::replace(last, position));
        self.values.push(value);
        *count += 1;
        Ok(bytes)
    }

    fn take(&mut self, group: usize) -> Value<'t> {
        let (mut position, count) = self.groups[group];
        let mut items = vec![Value::Null; count as usize];
        for item in items.iter_mut().rev() {
            std::mem::swap(item, &mut self.values[position as usize]);
            position = self.previous[position as usize];
        }
        Value::List(items.into())
    }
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
    /// If the plan asks for it, the morsel that each group began in.
    ordinals: Vec<u64>,
    memory: Reservation,
    /// After the input has ended, the groups that are still to be given.
    remaining: std::ops::Range<usize>,
}

impl<'t> Aggregate<'t> {
    pub fn new(plan: Arc<Grouping>, imports: &Batch<'t>) -> Self {
        let functions = plan.aggregates.iter().map(|aggregate| Function {
            states: match aggregate.function {
                AggregateFunction::Count => States::Counts(Vec::new()),
                AggregateFunction::Collect if !plan.keys.is_empty() => {
                    States::Lists(Lists::default())
                }
                _ => States::Accumulators(Vec::new()),
            },
            seen: aggregate.distinct.then(|| Groups::new(if plan.keys.is_empty() { 1 } else { 2 })),
        });
        Self {
            carried: imports.select(&[0], &plan.carried),
            groups: Groups::new(plan.keys.len()),
            functions: functions.collect(),
            ordinals: Vec::new(),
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
                States::Lists(lists) => {
                    bytes += (count - lists.groups.len()) * size_of::<(u32, u32)>();
                    lists.groups.resize(count, (0, 0));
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
            counts[0] = counts[0].saturating_add(batch.total_weight());
            return Ok(0);
        }
        let columns: SmallVec<[_; 2]> = (aggregate.arguments.iter())
            .map(|argument| match argument.kind {
                ExprKind::Variable(slot) => batch.column(slot),
                _ => unreachable!("the planner puts each argument in a slot"),
            })
            .collect();
        let mut arguments: Tuple<'t> = columns.iter().map(|_| Value::Null).collect();
        let mut grown = 0;
        for row in 0..batch.len {
            arguments
                .iter_mut()
                .zip(&columns)
                .for_each(|(value, column)| *value = column.value(row));
            if arguments.first().is_some_and(Value::is_null) {
                continue;
            }
            let group = groups.get(row).copied().unwrap_or(0);
            let mut weight = batch.weight(row);
            if let (Some(seen), Some(value)) = (&mut self.seen, arguments.first()) {
                weight = 1;
                let (_, is_new) = match groups.is_empty() {
                    true => seen.insert(std::slice::from_ref(value), cx.budget())?,
                    false => {
                        seen.insert(&[value.clone(), Value::Int(group as i64)], cx.budget())?
                    }
                };
                if !is_new {
                    continue;
                }
            }
            match &mut self.states {
                States::Counts(counts) => counts[group] = counts[group].saturating_add(weight),
                // Rows that are collected have no weights.
                States::Lists(lists) => {
                    grown += lists.push(group, std::mem::take(&mut arguments[0]))? as isize
                }
                States::Accumulators(accumulators) => {
                    let before = accumulators[group].heap_bytes();
                    accumulators[group].add(&arguments, weight)?;
                    grown += accumulators[group].heap_bytes() as isize - before as isize;
                }
            }
        }
        Ok(grown.max(0) as usize)
    }

    fn take_result(
        &mut self,
        aggregate: &ir::Aggregate,
        group: usize,
        is_partial: bool,
    ) -> Outcome<Value<'t>> {
        let value = match &mut self.states {
            States::Counts(counts) => count_value(counts[group])?,
            States::Lists(lists) => lists.take(group),
            States::Accumulators(all) if is_partial && all[group].is_empty_sum() => Value::Null,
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
            self.groups.insert_rows(&self.plan.keys, &batch, cx.budget(), |_, group, _| {
                groups.push(group)
            })?;
        }
        if self.plan.ordinal.is_some() {
            self.ordinals.resize(self.groups.len(), cx.run.morsel.get());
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
        if let Some(ordinal) = self.plan.ordinal {
            output.set(ordinal, Column::Nodes(self.ordinals[groups.clone()].to_vec()));
        }
        for (position, slot) in self.plan.keys.iter().enumerate() {
            let keys = groups.clone().map(|group| self.groups.tuple(group)[position].clone());
            output.set(*slot, Column::of_values(keys.collect()));
        }
        for (function, aggregate) in self.functions.iter_mut().zip(&self.plan.aggregates) {
            let results = groups
                .clone()
                .map(|group| function.take_result(aggregate, group, self.plan.is_partial));
            let results =
                results.collect::<Outcome<_>>().map_err(|failure| failure.at(aggregate.span))?;
            output.set(aggregate.output, Column::of_values(results));
        }
        Ok(Some(output))
    }
}

/// `count(*)` with no keys and no other aggregate.
pub(super) struct CountRows {
    plan: Arc<Grouping>,
    count: u64,
    is_ready: bool,
}

impl CountRows {
    pub fn new(plan: &Arc<Grouping>) -> Option<Self> {
        let is_count = matches!(&plan.aggregates[..], [only] if only.arguments.is_empty());
        let applies = is_count && plan.keys.is_empty() && plan.carried.is_empty();
        applies.then(|| Self { plan: plan.clone(), count: 0, is_ready: false })
    }
}

impl<'t> Operator<'t> for CountRows {
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.count = self.count.saturating_add(batch.total_weight());
        Ok(())
    }

    fn finish(&mut self, _cx: Context<'_, 't>) -> Outcome<()> {
        self.is_ready = true;
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        if !std::mem::take(&mut self.is_ready) {
            return Ok(None);
        }
        let aggregate = &self.plan.aggregates[0];
        let count = count_value(self.count).map_err(|failure| failure.at(aggregate.span))?;
        let mut output = Batch::new(1);
        output.set(aggregate.output, Column::Repeated(count, 1));
        Ok(Some(output))
    }
}
