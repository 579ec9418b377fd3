//! The state of one run of a statement.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use capngraph_cypher::ir::{KeyId, LabelId, Slot};

use super::scan::HashedRecords;
use crate::graph::ReadTxn;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::functions::Clock;
use crate::query::plan::Plan;
use crate::query::prepare::Prepared;
use crate::query::value::Value;
use crate::query::value::operators::RegexCache;
use crate::storage::Txn;
use crate::storage::dictionary::Kind;

/// What a step did, over all the times that it ran.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepProfile {
    pub rows: u64,
    pub time: Duration,
}

/// What another thread needs to take part in a run.
pub(super) struct Fork {
    prepared: Arc<Prepared>,
    parameters: Vec<Value<'static>>,
    budget: Arc<Budget>,
    clock: Clock,
    is_profiled: bool,
}

impl Fork {
    pub fn start(self) -> Run {
        let run = Run::new(self.prepared, self.parameters, self.budget);
        let profile = self.is_profiled.then(|| run.empty_profile());
        Run { clock: self.clock, profile, ..run }
    }
}

/// It borrows nothing from the store, so it lasts through the statement's writes.
pub(crate) struct Run {
    pub prepared: Arc<Prepared>,
    pub parameters: Vec<Value<'static>>,
    pub budget: Arc<Budget>,
    pub clock: Clock,
    /// The most threads that the run may use.
    pub threads: usize,
    /// One entry for each step, under `PROFILE`.
    pub profile: Option<RefCell<Vec<StepProfile>>>,
    /// The number of the morsel that this thread is working on.
    pub(super) morsel: Cell<u64>,
    /// By their numbers, the cutoffs of the sorts that have one by now.
    cutoffs: RefCell<Vec<Option<Value<'static>>>>,
    pub(super) constants: Vec<OnceCell<Value<'static>>>,
    pub(super) regexes: RegexCache,
    /// The build sides of hash joins, by the id of their step.
    pub(super) hash_tables: RefCell<Vec<(usize, Rc<HashedRecords>)>>,
    /// Dictionary ids that the plan does not keep. Zero stands for a name that was missing, and is
    /// paired with the value of `writes` at that time.
    names: RefCell<Vec<Option<(u32, u64)>>>,
    writes: Cell<u64>,
}

impl Run {
    pub fn new(
        prepared: Arc<Prepared>,
        parameters: Vec<Value<'static>>,
        budget: Arc<Budget>,
    ) -> Self {
        Self {
            constants: vec![OnceCell::new(); prepared.plan.constants.len()],
            prepared,
            parameters,
            budget,
            clock: Clock::default(),
            threads: 1,
            profile: None,
            morsel: Cell::new(0),
            cutoffs: RefCell::default(),
            regexes: RegexCache::default(),
            hash_tables: RefCell::default(),
            names: RefCell::default(),
            writes: Cell::new(0),
        }
    }

    #[inline]
    pub fn plan(&self) -> &Plan {
        &self.prepared.plan
    }

    pub fn empty_profile(&self) -> RefCell<Vec<StepProfile>> {
        RefCell::new(vec![StepProfile::default(); self.plan().step_count])
    }

    pub(super) fn fork(&self) -> Fork {
        Fork {
            prepared: self.prepared.clone(),
            parameters: self.parameters.clone(),
            budget: self.budget.clone(),
            clock: self.clock.fork(),
            is_profiled: self.profile.is_some(),
        }
    }

    pub(super) fn cutoff(&self, number: usize) -> Option<Value<'static>> {
        self.cutoffs.borrow().get(number)?.clone()
    }

    pub(super) fn set_cutoff(&self, number: usize, value: Option<Value<'static>>) {
        let mut cutoffs = self.cutoffs.borrow_mut();
        if cutoffs.len() <= number && value.is_some() {
            cutoffs.resize(number + 1, None);
        }
        if let Some(cutoff) = cutoffs.get_mut(number) {
            *cutoff = value;
        }
    }

    /// Forgets what a write may have made untrue.
    pub fn note_write(&self) {
        self.writes.set(self.writes.get() + 1);
        self.hash_tables.borrow_mut().clear();
    }
}

/// What an operator or an expression runs in.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a, 't> {
    pub txn: &'t ReadTxn<'t>,
    pub run: &'a Run,
    /// The slots that the current step's output need not have, ascending.
    pub dead: &'a [Slot],
}

impl<'a, 't> Context<'a, 't> {
    pub fn new(txn: &'t ReadTxn<'t>, run: &'a Run) -> Self {
        Self { txn, run, dead: &[] }
    }

    #[inline]
    pub fn store(&self) -> &'t Txn<'t> {
        &self.txn.cx.txn
    }

    #[inline]
    pub fn budget(&self) -> &'a Arc<Budget> {
        &self.run.budget
    }

    /// The size from which a faster method is used. It is small where the caller has named the
    /// rewrites, so that small tests reach every method.
    #[inline]
    pub fn least(&self, size: usize) -> usize {
        if self.run.plan().rewrites.are_chosen() { size.min(2) } else { size }
    }

    #[inline]
    pub fn is_wanted(&self, slot: Slot) -> bool {
        self.dead.binary_search(&slot).is_err()
    }

    /// The dictionary's id for the name of an open property, or zero if it has none.
    #[inline]
    pub fn property_id(&self, key: KeyId) -> Outcome<u32> {
        let position = key.0 as usize;
        self.name_id(Kind::Property, &self.run.plan().statement.keys[position].name, position)
    }

    /// The dictionary's id for a label, or zero if it has none.
    #[inline]
    pub fn label_id(&self, label: LabelId) -> Outcome<u32> {
        let statement = &self.run.plan().statement;
        let name = &statement.labels[label.0 as usize].name;
        self.name_id(Kind::Label, name, statement.keys.len() + label.0 as usize)
    }

    #[inline]
    fn name_id(&self, kind: Kind, name: &str, position: usize) -> Outcome<u32> {
        match self.run.prepared.name_ids[position].load(Relaxed) {
            0 => self.look_up_name(kind, name, position),
            known => Ok(known),
        }
    }

    fn look_up_name(&self, kind: Kind, name: &str, position: usize) -> Outcome<u32> {
        let writes = self.run.writes.get();
        let mut names = self.run.names.borrow_mut();
        if let Some(&Some((id, seen_at))) = names.get(position)
            && (id != 0 || seen_at == writes)
        {
            return Ok(id);
        }
        let id = kind.id(self.store(), name)?.unwrap_or(0);
        // A writer's id may be rolled back, and then given to another name.
        if id != 0 && !self.store().is_writer() {
            self.run.prepared.name_ids[position].store(id, Relaxed);
        } else {
            names.resize(self.run.prepared.name_ids.len(), None);
            names[position] = Some((id, writes));
        }
        Ok(id)
    }
}
