//! The nodes that can be the far end of an expansion, listed bit by bit while the expansion runs.
//!
//! The list advances in step with the far ends that have gone untested. So it costs at most a fixed
//! share of the expansion's work, however wrong the planner was about either.

use capngraph_cypher::ir::Slot;

use super::batch::Batch;
use super::context::Context;
use super::node_set::NodeSet;
use super::pipeline::Pipeline;
use crate::query::plan::Candidates;
use crate::query::value::Value;

/// What starting the list costs, in rows that a later step drops.
const STARTING_COST: usize = 64;
/// The set is given up if its imports change this many times in turn before it has paid.
const MOST_WASTED_STARTS: usize = 16;

#[derive(Default)]
enum State<'t> {
    #[default]
    Waiting,
    Listing(Pipeline<'t>),
    Complete,
    /// The list has failed, or has grown too large.
    Abandoned,
}

#[derive(Default)]
pub(super) struct CandidateSet<'t> {
    /// The values of the imports that the set is for.
    imports: Vec<Value<'t>>,
    state: State<'t>,
    /// How many far ends there have been for these imports, and how many candidates.
    rows: usize,
    listed: usize,
    /// How many imports in turn have changed before their set had paid.
    wasted_starts: usize,
    set: NodeSet,
}

impl<'t> CandidateSet<'t> {
    /// Notes that a row has `count` more far ends, and returns the set for that row if it is complete.
    #[inline]
    pub fn for_row(
        &mut self,
        plan: &Candidates,
        to: Slot,
        (input, row): (&Batch<'t>, usize),
        count: usize,
        cx: Context<'_, 't>,
    ) -> Option<&NodeSet> {
        if self.wasted_starts >= MOST_WASTED_STARTS {
            return None;
        }
        let columns = plan.imports.iter().map(|slot| input.column(*slot));
        let is_same = self.imports.len() == plan.imports.len()
            && columns
                .clone()
                .zip(&self.imports)
                .all(|(column, value)| column.is_identical(row, value));
        if !is_same {
            let imports = columns.map(|column| column.value(row)).collect();
            let has_paid =
                matches!(self.state, State::Complete) && self.rows >= cx.least(STARTING_COST * 16);
            let wasted_starts = if has_paid { 0 } else { self.wasted_starts + 1 };
            *self = Self { imports, wasted_starts, ..Self::default() };
        }
        self.rows += count;
        if let State::Waiting | State::Listing(_) = self.state {
            self.advance(plan, to, (input, row), cx);
        }
        matches!(self.state, State::Complete).then_some(&self.set)
    }

    /// An error here is not the query's: the steps may read records that the query never would. One
    /// that is the query's, such as its deadline, comes again.
    fn advance(
        &mut self,
        plan: &Candidates,
        to: Slot,
        (input, row): (&Batch<'t>, usize),
        cx: Context<'_, 't>,
    ) {
        if matches!(self.state, State::Waiting) && self.rows >= cx.least(STARTING_COST) {
            let imports = input.select(&[row as u32], &plan.imports);
            let pipeline = Pipeline::new(&plan.steps, imports, cx);
            self.state = pipeline.map_or(State::Abandoned, State::Listing);
        }
        let allowed = self.rows as f64 * plan.listed_per_row;
        while (self.listed as f64) < allowed
            && let State::Listing(pipeline) = &mut self.state
        {
            match pipeline.next(cx) {
                Ok(Some(batch)) if self.set.extend(batch.ids(to), cx) => self.listed += batch.len,
                Ok(None) => self.state = State::Complete,
                _ => self.state = State::Abandoned,
            }
        }
    }
}
