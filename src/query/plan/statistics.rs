//! Counts and samples of the graph, and a record of those that a plan relies on.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use capngraph_cypher::types::TypeId;

use crate::error::Result;
use crate::id::compose;
use crate::index::table;
use crate::record::{Stored, Values};
use crate::schema::{Catalog, Context};
use crate::storage::dictionary::Kind;
use crate::storage::meta::Item;
use crate::storage::{Table, Txn, records};

/// How many edges of a type are read to learn which nodes they join.
const SAMPLE_SIZE: u64 = 32;
/// How many entries of an index are read to learn how often values repeat.
const INDEX_SAMPLE_SIZE: usize = 64;
/// A count may change by this factor before its plans are made again.
const TOLERATED_CHANGE: u64 = 2;

/// Something about the graph that was true when a plan was made.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Assumption {
    TypeCount(TypeId, u64),
    LabelCount(String, u64),
    NoProperty(String),
    /// Every node of the type has the label, and there is no other type of node.
    LabelOnEveryNode(TypeId, String),
}

impl Assumption {
    /// Whether the assumption is still near enough to the truth. A count of zero must be exact.
    pub fn holds(&self, txn: &Txn<'_>) -> Result<bool> {
        let is_near = |old: u64, new: u64| old.max(new) <= old.min(new) * TOLERATED_CHANGE;
        Ok(match self {
            Self::TypeCount(id, old) => is_near(*old, type_count(txn, *id)?),
            Self::LabelCount(name, old) => is_near(*old, label_count(txn, name)?),
            Self::NoProperty(name) => Kind::Property.id(txn, name)?.is_none(),
            Self::LabelOnEveryNode(id, name) => label_count(txn, name)? == type_count(txn, *id)?,
        })
    }
}

fn type_count(txn: &Txn<'_>, id: TypeId) -> Result<u64> {
    Ok(Item::Type(id).counter(txn)?.live.get())
}

fn label_count(txn: &Txn<'_>, name: &str) -> Result<u64> {
    let Some(id) = Kind::Label.id(txn, name)? else { return Ok(0) };
    Ok(Item::Label(id).counter(txn)?.live.get())
}

/// The source and the target of some edges of one type.
type Sample = Rc<[[u64; 2]]>;

pub(crate) struct Statistics<'t> {
    cx: &'t Context<'t>,
    types: RefCell<HashMap<TypeId, u64>>,
    labels: RefCell<HashMap<String, u64>>,
    /// Those of the plan's assumptions that are not counts.
    facts: RefCell<HashSet<Assumption>>,
    samples: RefCell<HashMap<TypeId, Sample>>,
    indexes: RefCell<HashMap<u32, Option<f64>>>,
}

impl<'t> Statistics<'t> {
    pub fn new(cx: &'t Context<'t>) -> Self {
        Self {
            cx,
            types: RefCell::default(),
            labels: RefCell::default(),
            facts: RefCell::default(),
            samples: RefCell::default(),
            indexes: RefCell::default(),
        }
    }

    pub fn catalog(&self) -> &'t Catalog {
        &self.cx.catalog
    }

    pub fn txn(&self) -> &'t Txn<'t> {
        &self.cx.txn
    }

    pub fn type_count(&self, id: TypeId) -> Result<u64> {
        if let Some(count) = self.types.borrow().get(&id) {
            return Ok(*count);
        }
        let count = type_count(self.txn(), id)?;
        self.types.borrow_mut().insert(id, count);
        Ok(count)
    }

    /// How many nodes have the label of their own.
    pub fn label_count(&self, name: &str) -> Result<u64> {
        if let Some(count) = self.labels.borrow().get(name) {
            return Ok(*count);
        }
        let count = label_count(self.txn(), name)?;
        self.labels.borrow_mut().insert(name.into(), count);
        Ok(count)
    }

    pub fn has_property(&self, name: &str) -> Result<bool> {
        let is_known = Kind::Property.id(self.txn(), name)?.is_some();
        if !is_known {
            self.assume(Assumption::NoProperty(name.into()));
        }
        Ok(is_known)
    }

    /// Whether the graph has one type of node, and all its nodes store the label.
    pub fn is_on_every_node(&self, label: &str) -> Result<bool> {
        let mut types = self.catalog().types().filter(|info| !info.is_edge());
        let (Some(only), None) = (types.next(), types.next()) else { return Ok(false) };
        let count = self.label_count(label)?;
        let holds = count > 0 && count == self.type_count(only.id)?;
        if holds {
            self.assume(Assumption::LabelOnEveryNode(only.id, label.into()));
        }
        Ok(holds)
    }

    fn assume(&self, fact: Assumption) {
        self.facts.borrow_mut().insert(fact);
    }

    /// Edges of a type, evenly spread over its ids. Deleted ones leave the sample smaller.
    pub fn sample(&self, edge_type: TypeId) -> Result<Sample> {
        if let Some(sample) = self.samples.borrow().get(&edge_type) {
            return Ok(sample.clone());
        }
        let last = Item::Type(edge_type).counter(self.txn())?.last.get();
        let size = last.min(SAMPLE_SIZE);
        let mut ends = Vec::new();
        for position in 0..size {
            let id = compose(edge_type, 1 + position * (last / size));
            ends.extend(records::get(self.txn(), Table::Edges, id)?.map(|edge| edge.ends));
        }
        let sample = Sample::from(ends);
        self.samples.borrow_mut().insert(edge_type, sample.clone());
        Ok(sample)
    }

    /// How many records share a value in an index, judged by its first entries. `None` if those
    /// are too few or too alike to tell.
    pub fn records_per_value(&self, index: u32) -> Result<Option<f64>> {
        if let Some(known) = self.indexes.borrow().get(&index) {
            return Ok(*known);
        }
        let mut entries = table::Scan::new(self.txn(), index, &[], None, false)?;
        let mut values = Vec::new();
        while values.len() < INDEX_SAMPLE_SIZE
            && let Some(entry) = entries.next()?
        {
            let mut position = entry.position();
            position.truncate(position.len() - size_of::<u64>());
            values.push(position);
        }
        let count = values.len();
        values.dedup();
        let estimate = (values.len() >= 4).then(|| count as f64 / values.len() as f64);
        self.indexes.borrow_mut().insert(index, estimate);
        Ok(estimate)
    }

    pub fn stores_label(&self, node: u64, name: &str) -> Result<bool> {
        let Some(label) = Kind::Label.id(self.txn(), name)? else { return Ok(false) };
        let Some(entry) = records::get(self.txn(), Table::Nodes, node)? else { return Ok(false) };
        Stored::new(self.cx, node, entry.bytes)?.stores_label(label)
    }

    /// Every count that was asked for, and every fact that the plan relies on.
    pub fn into_assumptions(self) -> Vec<Assumption> {
        let types = self.types.into_inner().into_iter();
        let labels = self.labels.into_inner().into_iter();
        types
            .map(|(id, count)| Assumption::TypeCount(id, count))
            .chain(labels.map(|(name, count)| Assumption::LabelCount(name, count)))
            .chain(self.facts.into_inner())
            .collect()
    }
}
