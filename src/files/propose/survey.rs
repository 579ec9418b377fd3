//! Reads an open graph's undeclared records, and gathers what each future type holds.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_128;

use super::labels::{LabelSet, choose_types};
use crate::error::{Error, Result};
use crate::files::label_keys::customary_rank;
use crate::graph::ReadTxn;
use crate::id::NodeId;
use crate::index::order;
use crate::marker::AnyEdge;
use crate::record::Record;
use crate::schema::UNTYPED;
use crate::value::Value;

/// The most types that are proposed.
const MAX_TYPES: usize = 10_000;

/// The narrowest type of field that keeps some values as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum FieldType {
    /// There have been no values, as within an empty list.
    #[default]
    Unknown,
    /// As a schema spells it, and the annotation that it needs.
    Plain(&'static str, &'static str),
    List(Box<FieldType>),
    /// No field keeps them all.
    Mixed,
}

impl FieldType {
    fn of(value: &Value<'_>) -> Self {
        match value {
            Value::Bool(_) => Self::Plain("Bool", ""),
            Value::Int(_) if value.as_i64().is_some() => Self::Plain("Int64", ""),
            Value::Float(_) | Value::Float32(_) => Self::Plain("Float64", ""),
            Value::Text(_) => Self::Plain("Text", ""),
            Value::Bytes(_) => Self::Plain("Data", ""),
            Value::Date(days) if i32::try_from(*days).is_ok() => Self::Plain("Int32", " $G.date"),
            Value::Timestamp(_) => Self::Plain("Int64", " $G.timestamp"),
            Value::List(items) => {
                Self::list(items.iter().map(Self::of).fold(Self::Unknown, Self::merge))
            }
            _ => Self::Mixed,
        }
    }

    fn list(element: Self) -> Self {
        if element == Self::Mixed { element } else { Self::List(element.into()) }
    }

    fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unknown, known) | (known, Self::Unknown) => known,
            (Self::List(a), Self::List(b)) => Self::list(a.merge(*b)),
            (a, b) if a == b => a,
            _ => Self::Mixed,
        }
    }
}

/// One property of a future type.
#[derive(Default)]
pub(super) struct Property<'t> {
    pub name: &'t str,
    pub ty: FieldType,
    /// How many records have it.
    pub present: u64,
    /// The hashes of its values, while it could be a key. `None` once a value repeats.
    hashes: Option<HashSet<u128>>,
}

impl Property<'_> {
    /// Whether it has a name that is customary for a key, and no value twice.
    pub fn looks_like_key(&self) -> bool {
        self.hashes.is_some()
    }
}

/// One end of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum End<'t> {
    /// The name of a type that is declared already.
    Declared(&'t str),
    /// A key of [`Survey::nodes`].
    Proposed(&'t str),
}

/// The records that will be of one type.
#[derive(Default)]
pub(super) struct Group<'t> {
    pub count: u64,
    /// In the order in which they were first met.
    pub properties: Vec<Property<'t>>,
    positions: HashMap<&'t str, usize>,
    /// The labels that every node has.
    pub shared_labels: Option<LabelSet<'t>>,
    pub ends: [BTreeSet<End<'t>>; 2],
}

impl<'t> Group<'t> {
    /// `label` is that of a group of nodes.
    fn add(&mut self, record: &Record<'t>, label: Option<&str>) -> Result<()> {
        self.count += 1;
        for (name, value) in record.properties()? {
            let position = *self.positions.entry(name).or_insert_with(|| {
                let rank = label.and_then(|label| customary_rank(label, name));
                let hashes = rank.map(|_| HashSet::default());
                self.properties.push(Property { name, hashes, ..Property::default() });
                self.properties.len() - 1
            });
            let property = &mut self.properties[position];
            property.present += 1;
            property.ty = std::mem::take(&mut property.ty).merge(FieldType::of(&value));
            property.hashes.take_if(|hashes| !hashes.insert(xxh3_128(&order::encoded(&value))));
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Survey<'t> {
    /// By the label that becomes their type. Nodes with no label are under the empty one.
    pub nodes: BTreeMap<&'t str, Group<'t>>,
    pub edges: BTreeMap<&'t str, Group<'t>>,
    /// For each set of labels that nodes have, the one that becomes their type.
    pub type_labels: BTreeMap<LabelSet<'t>, &'t str>,
}

impl<'t> Survey<'t> {
    pub fn new(txn: &'t ReadTxn<'_>) -> Result<Self> {
        let mut sets = BTreeMap::new();
        for node in txn.scan_by_name(UNTYPED) {
            *sets.entry(node?.labels()?).or_default() += 1;
        }
        let mut survey = Self { type_labels: choose_types(&sets), ..Self::default() };
        if survey.type_labels.values().collect::<BTreeSet<_>>().len() > MAX_TYPES {
            return Err(Error::Limit(format!(
                "a proposed schema has at most {MAX_TYPES} node types"
            )));
        }
        for node in txn.scan_by_name(UNTYPED) {
            let node = node?;
            let labels = node.labels()?;
            let label = survey.type_label(&labels);
            let group = survey.nodes.entry(label).or_default();
            group.shared_labels.get_or_insert(labels.clone()).retain(|it| labels.contains(it));
            group.add(&node, Some(label))?;
        }
        for info in txn.cx.catalog.types().filter(|info| info.is_edge() && !info.declared) {
            let mut group = Group::default();
            for record in txn.scan_by_name(&info.name) {
                let record = record?;
                let ends = record.cast::<AnyEdge>().map(|edge| [edge.source(), edge.target()]);
                for (side, node) in ends.into_iter().flatten().enumerate() {
                    group.ends[side].insert(survey.end(txn, node)?);
                }
                group.add(&record, None)?;
            }
            survey.edges.insert(&info.name, group);
        }
        Ok(survey)
    }

    fn type_label(&self, labels: &LabelSet<'t>) -> &'t str {
        self.type_labels.get(labels).copied().unwrap_or_default()
    }

    fn end(&self, txn: &'t ReadTxn<'_>, node: NodeId) -> Result<End<'t>> {
        let node = txn.get(node)?.ok_or_else(|| txn.cx.catalog.not_found(node.raw()))?;
        Ok(match node.info().declared {
            true => End::Declared(node.type_name()),
            false => End::Proposed(self.type_label(&node.labels()?)),
        })
    }
}
