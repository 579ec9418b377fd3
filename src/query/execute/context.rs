//! The state of one run of a statement.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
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

/// The part of a scan that one thread takes.
pub(super) struct Share {
    /// The id of the step whose rows are divided.
    pub step: usize,
    pub position: usize,
    pub count: usize,
    /// The threads take turns at ranges of this many ids.
    pub morsel_ids: u64,
    /// Set once any thread has failed.
    pub is_stopped: Arc<AtomicBool>,
}

impl Share {
    #[inline]
    pub fn has(&self, id: u64) -> bool {
        self.next_morsel(id).start <= id
    }

    /// The first of this thread's ranges of ids that ends after `id`.
    #[inline]
    pub fn next_morsel(&self, id: u64) -> Range<u64> {
        let morsel = (id / self.morsel_ids) as usize;
        let own = (morsel + (self.position + self.count - morsel % self.count) % self.count) as u64;
        own * self.morsel_ids..(own + 1).saturating_mul(self.morsel_ids)
    }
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
    pub fn start(self, share: Share) -> Run {
        let run = Run::new(self.prepared, self.parameters, self.budget);
        let profile = self.is_profiled.then(|| run.empty_profile());
        Run { clock: self.clock, share: Some(share), profile, ..run }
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
    /// Set on each of the threads that split a scan.
    pub(super) share: Option<Share>,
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
            share: None,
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
