//! Tests the far ends of an expansion for being neighbours of another node. This intersects the two
//! nodes' adjacency.

use super::context::Context;
use super::edges::Hop;
use super::memory::Reservation;
use super::node_set::{Bitmap, NodeSet};
use crate::query::failure::Outcome;
use crate::query::plan::{Adjacent, AdjacentKind};
use crate::storage::adjacency;

/// Loading this many neighbours costs about as much as one search of the store.
const NEIGHBORS_PER_SEARCH: usize = 16;
/// A bitmap is used once there have been this many tests in all, and for more neighbours than this.
const LEAST_TESTS_FOR_BITMAP: usize = 2048;
const MOST_NEIGHBORS_FOR_LIST: usize = 3;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Unloaded,
    /// `neighbors` is sorted.
    List,
    Bitmap,
}

/// The neighbours of the node that the last rows have had. They are loaded once searching the store
/// for each far end would have cost as much.
#[derive(Default)]
pub(super) struct Neighborhood<'t> {
    node: u64,
    state: State,
    neighbors: Vec<u64>,
    set: NodeSet,
    /// The tests for `node`, and their number at the next attempt to load its neighbours.
    tests: usize,
    next_attempt: usize,
    all_tests: usize,
    hop: Hop<'t>,
    memory: Reservation,
}

/// How to test far ends of one type.
pub(super) enum Lookup<'n> {
    Bitmap(Bitmap<'n>),
    Sorted(&'n [u64]),
    /// Each must be sought in the store.
    Unloaded,
}

impl<'t> Neighborhood<'t> {
    /// Prepares for `count` more tests against the neighbours of `node`.
    #[inline]
    pub fn prepare(
        &mut self,
        plan: &Adjacent,
        node: u64,
        count: usize,
        cx: Context<'_, 't>,
    ) -> Outcome<()> {
        if node != self.node {
            self.unload();
            self.node = node;
            self.tests = 0;
            let is_optional = plan.kind == AdjacentKind::Expected;
            self.next_attempt = if is_optional { cx.least(NEIGHBORS_PER_SEARCH) } else { 0 };
        }
        self.tests += count;
        self.all_tests += count;
        if self.state == State::Unloaded && self.tests >= self.next_attempt {
            self.load(plan, cx)?;
        }
        Ok(())
    }

    #[inline]
    pub fn lookup(&self, type_id: u16) -> Lookup<'_> {
        match self.state {
            State::Unloaded => Lookup::Unloaded,
            State::List => Lookup::Sorted(&self.neighbors),
            State::Bitmap => Lookup::Bitmap(self.set.of_type(type_id)),
        }
    }

    /// Whether a far end passes, however the neighbours are held.
    #[inline]
    pub fn passes(&self, plan: &Adjacent, far: u64, cx: Context<'_, 't>) -> Outcome<bool> {
        let is_neighbor = match self.lookup(crate::id::type_of(far)) {
            Lookup::Bitmap(bitmap) => bitmap.has(far),
            Lookup::Sorted(neighbors) => neighbors.binary_search(&far).is_ok(),
            Lookup::Unloaded if plan.kind == AdjacentKind::Expected => true,
            Lookup::Unloaded => self.search(plan, far, cx)?,
        };
        Ok(is_neighbor != (plan.kind == AdjacentKind::Excluded))
    }

    fn search(&self, plan: &Adjacent, far: u64, cx: Context<'_, 't>) -> Outcome<bool> {
        for selector in &plan.selectors {
            if !adjacency::between(cx.store(), self.node, *selector, far)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn unload(&mut self) {
        if self.state == State::Bitmap {
            self.set.clear(&self.neighbors);
        }
        self.neighbors.clear();
        self.state = State::Unloaded;
    }

    fn load(&mut self, plan: &Adjacent, cx: Context<'_, 't>) -> Outcome<()> {
        self.next_attempt = self.tests * 2;
        let limit = self.tests * NEIGHBORS_PER_SEARCH;
        let mut is_complete = true;
        self.hop.for_each_run(cx, &[self.node], &plan.selectors, |_, run| {
            let first = self.neighbors.len();
            let count = first + run.fars.len();
            is_complete =
                count <= limit && self.memory.cover(cx.budget(), count * size_of::<u64>()).is_ok();
            if is_complete {
                self.neighbors.resize(count, 0);
                run.fars.copy_over(&mut self.neighbors[first..]);
            }
            Ok(is_complete)
        })?;
        if !is_complete {
            self.neighbors.clear();
            return Ok(());
        }
        if self.all_tests >= cx.least(LEAST_TESTS_FOR_BITMAP)
            && self.neighbors.len() > MOST_NEIGHBORS_FOR_LIST
        {
            if self.set.extend(&self.neighbors, cx) {
                self.state = State::Bitmap;
                return Ok(());
            }
            self.set.clear(&self.neighbors);
        }
        self.neighbors.sort();
        self.state = State::List;
        Ok(())
    }
}
