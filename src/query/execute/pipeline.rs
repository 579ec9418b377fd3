//! Moves batches through the operators of a sequence of steps.

use std::ops::Range;
use std::time::Instant;

use super::aggregate::{Aggregate, CountRows};
use super::apply::Apply;
use super::batch::Batch;
use super::call::Call;
use super::combine::Combine;
use super::connect::Connect;
use super::context::Context;
use super::count::CountScan;
use super::degree::{Degree, DegreePair};
use super::distinct::Distinct;
use super::edges::Ends;
use super::expand::Expand;
use super::filter::Filter;
use super::join::Join;
use super::operator::{FanOut, Operator, Transformer};
use super::paging::{Limit, Skip};
use super::parallel::Parallel;
use super::project::Project;
use super::reach::Reach;
use super::scan::Scan;
use super::shortest::Shortest;
use super::sort::Sort;
use super::test_fields::TestFields;
use super::trails::Trails;
use super::unwind::Unwind;
use crate::query::failure::Outcome;
use crate::query::plan::{Action, Step, Steps};

pub(crate) struct Pipeline<'t> {
    steps: Steps,
    /// The position in `steps` of the first operator's step.
    first: usize,
    operators: Vec<Box<dyn Operator<'t> + 't>>,
    /// The next batch of the input, and those after it.
    input: (Option<Batch<'t>>, std::vec::IntoIter<Batch<'t>>),
    /// Where the next batch is taken from: 0 is the input, and `n` is the `n`th operator.
    level: usize,
    /// The level below which nothing has any more to give.
    lowest: usize,
    /// Set while more input may be fed.
    is_open: bool,
}

impl<'t> Pipeline<'t> {
    /// Runs all the steps on one batch. For a subquery that is its one row of imports.
    pub fn new(steps: &Steps, input: Batch<'t>, cx: Context<'_, 't>) -> Outcome<Self> {
        let mut pipeline = Self::over(steps, 0..steps.len(), Vec::new(), &input, cx)?;
        pipeline.input.0 = Some(input);
        Ok(pipeline)
    }

    /// Runs all the steps on batches that are fed one at a time. None of the steps may read imports
    /// apart from its input.
    pub fn open(steps: &Steps, cx: Context<'_, 't>) -> Outcome<Self> {
        let pipeline = Self::over(steps, 0..steps.len(), Vec::new(), &Batch::new(1), cx)?;
        Ok(Self { is_open: true, ..pipeline })
    }

    /// Gives a pipeline its first batch, or an open one its next once [`next`](Self::next) has returned
    /// `None`.
    pub fn feed(&mut self, input: Batch<'t>) {
        self.input.0 = Some(input);
    }

    /// Says that no more batches will be fed.
    pub fn close(&mut self) {
        self.is_open = false;
    }

    /// Runs some of the steps, none of which writes. `imports` is the row that the first of all the
    /// steps started from.
    pub fn over(
        steps: &Steps,
        range: Range<usize>,
        input: Vec<Batch<'t>>,
        imports: &Batch<'t>,
        cx: Context<'_, 't>,
    ) -> Outcome<Self> {
        let mut operators = Vec::with_capacity(range.len());
        for step in &steps[range.clone()] {
            operators.push(operator(step, imports, cx)?);
        }
        Ok(Self { first: range.start, operators, ..Self::finished(steps, input) })
    }

    /// Gives the batches of steps that have already run.
    pub fn finished(steps: &Steps, batches: Vec<Batch<'t>>) -> Self {
        let input = (None, batches.into_iter());
        Self {
            steps: steps.clone(),
            first: 0,
            operators: Vec::new(),
            input,
            level: 0,
            lowest: 0,
            is_open: false,
        }
    }

    /// The next batch, which is not empty.
    pub fn next(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        let top = self.operators.len();
        loop {
            let output = match self.level {
                0 => self.input.0.take().or_else(|| self.input.1.next()),
                level => self.pull(level - 1, cx)?,
            };
            match output {
                Some(batch) if batch.len == 0 => {}
                Some(batch) if self.level == top => return Ok(Some(batch)),
                Some(batch) => {
                    cx.budget().work(batch.len)?;
                    self.with_operator(self.level, cx, |operator, cx| operator.push(batch, cx))?;
                    self.level += 1;
                }
                None if self.level == 0 && self.is_open => return Ok(None),
                None if self.level > self.lowest
                    && !self.operators[self.level - 1].is_satisfied() =>
                {
                    self.level -= 1;
                }
                None if self.level == top => return Ok(None),
                None => {
                    self.with_operator(self.level, cx, |operator, cx| operator.finish(cx))?;
                    self.level += 1;
                    self.lowest = self.level;
                }
            }
        }
    }

    fn pull(&mut self, position: usize, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        let mut output = self.with_operator(position, cx, |operator, cx| operator.pull(cx))?;
        if let Some(batch) = &mut output {
            let step = &self.steps[self.first + position];
            batch.remove(&step.dead);
            if let Some(profile) = &cx.run.profile {
                profile.borrow_mut()[step.id].rows += batch.len as u64;
            }
        }
        Ok(output)
    }

    #[inline]
    fn with_operator<R>(
        &mut self,
        position: usize,
        cx: Context<'_, 't>,
        call: impl FnOnce(&mut dyn Operator<'t>, Context<'_, 't>) -> R,
    ) -> R {
        let step = &self.steps[self.first + position];
        let timer = cx.run.profile.as_ref().map(|profile| (profile, Instant::now()));
        let outcome = call(&mut *self.operators[position], Context { dead: &step.dead, ..cx });
        if let Some((profile, start)) = timer {
            profile.borrow_mut()[step.id].time += start.elapsed();
        }
        outcome
    }
}

fn operator<'t>(
    step: &Step,
    imports: &Batch<'t>,
    cx: Context<'_, 't>,
) -> Outcome<Box<dyn Operator<'t> + 't>> {
    Ok(match &step.action {
        Action::Require(require) => Box::new(Transformer::new(*require)),
        Action::Scan(scan) if scan.count_only => {
            Box::new(Transformer::new(CountScan::new(scan.clone())))
        }
        Action::Scan(scan) => Box::new(FanOut::new(Scan::new(step.id, scan.clone()))),
        Action::Ends(ends) => Box::new(Transformer::new(Ends(ends.clone()))),
        Action::Expand(expand) => {
            Box::new(Expand::new(expand.clone(), !step.dead.contains(&expand.edge)))
        }
        Action::Connect(expand) => Box::new(Connect::new(expand.clone())),
        Action::Degree(expand) => Box::new(Transformer::new(Degree::new(expand.clone()))),
        Action::DegreePair(pair) => Box::new(Transformer::new(DegreePair(pair.clone()))),
        Action::Trails(search) => Box::new(FanOut::new(Trails::new(search.clone()))),
        Action::Reach(search) => Box::new(FanOut::new(Reach::new(search.clone()))),
        Action::Shortest(shortest) => Box::new(FanOut::new(Shortest::new(shortest.clone()))),
        Action::Combine(slot) => Box::new(Combine::new(*slot)),
        Action::Filter(condition) => Box::new(Transformer::new(Filter::new(condition.clone()))),
        Action::TestFields(tests) => Box::new(Transformer::new(TestFields::new(tests.clone()))),
        Action::Project(items) => Box::new(Project::new(items.clone())),
        Action::Unwind(item) => Box::new(FanOut::new(Unwind::new(item.clone()))),
        Action::Aggregate(grouping) => match CountRows::new(grouping) {
            Some(count) => Box::new(count),
            None => Box::new(Aggregate::new(grouping.clone(), imports)),
        },
        Action::Distinct(slots) => Box::new(Transformer::new(Distinct::new(slots.clone()))),
        Action::Sort(sort) => Box::new(Sort::new(sort.clone(), cx)?),
        Action::Skip(count) => Box::new(Transformer::new(Skip::new(count, cx)?)),
        Action::Limit(count) => Box::new(Limit::new(count, cx)?),
        Action::Call(call) => Box::new(FanOut::new(Call::new(call.clone()))),
        Action::Join(join) => Box::new(Join::new(join.clone())),
        Action::Apply(apply) => Box::new(Apply::new(apply.clone())),
        Action::Parallel(parallel) => Box::new(Parallel::new(parallel.clone())),
        Action::Write(_) => unreachable!("a pipeline is made of the steps between writes"),
    })
}
