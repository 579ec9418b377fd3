//! The part of a schema's picture that an open graph's records have to supply.

use std::collections::{BTreeMap, BTreeSet};

use super::{Item, VALUE_CHARS, existing, shown};
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::id::NodeId;
use crate::marker::AnyEdge;
use crate::record::Record;
use crate::schema::TypeInfo;

/// How many records of a type are read to find its labels, properties and ends.
pub(super) const MAX_READ: usize = 100_000;
/// How many properties a label or an edge type lists.
const MAX_PROPERTIES: usize = 100;

/// What stands for a node in the picture: its declared type, or else its set of labels.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class<'t> {
    Type(u16),
    Labels(Vec<&'t str>),
}

impl<'t> Class<'t> {
    fn of<T>(node: &Record<'t, T>) -> Result<Self> {
        let info = node.info();
        Ok(if info.declared { Self::Type(info.id) } else { Self::Labels(node.labels()?) })
    }
}

/// What some records of one class or edge type hold.
#[derive(Default)]
pub(super) struct Observed<'t> {
    count: u64,
    /// The kinds of value that each property has.
    properties: BTreeMap<&'t str, BTreeSet<String>>,
}

impl<'t> Observed<'t> {
    fn add(&mut self, record: &Record<'t>) -> Result<()> {
        self.count += 1;
        for (name, value) in record.properties()? {
            if self.properties.len() < MAX_PROPERTIES || self.properties.contains_key(name) {
                let kind = value.kind().map(|kind| format!("{kind:?}"));
                self.properties.entry(name).or_default().extend(kind);
            }
        }
        Ok(())
    }

    /// A line for each property.
    pub fn fields(&self) -> Vec<(String, String)> {
        let line = |(name, kinds): (&&str, &BTreeSet<String>)| {
            (shown(name, VALUE_CHARS), Vec::from_iter(kinds.iter().cloned()).join(" or "))
        };
        self.properties.iter().map(line).collect()
    }

    /// The item for the untyped nodes with these labels. Its count is a lower bound unless every node
    /// was read.
    pub fn item(&self, txn: &ReadTxn<'_>, labels: &[&str], is_whole: bool) -> Item {
        let name = if labels.is_empty() { "no label".into() } else { labels.join(":") };
        let name = shown(&name, VALUE_CHARS);
        let mut fields = self.fields();
        let rules = txn.rules().filter(|rule| rule.on_label && labels.contains(&&*rule.type_name));
        fields.extend(rules.map(|rule| ("~rule".into(), shown(&rule.name, VALUE_CHARS))));
        let heading = format!("{name} ({}{})", self.count, if is_whole { "" } else { " or more" });
        Item { type_name: name.clone(), caption: name, heading, fields }
    }
}

/// What was found in the undeclared types of an open graph.
#[derive(Default)]
pub(super) struct Survey<'t> {
    /// By their labels.
    pub nodes: BTreeMap<Vec<&'t str>, Observed<'t>>,
    /// By type id, with the classes that the edges join.
    pub edges: BTreeMap<u16, (Observed<'t>, BTreeSet<[Class<'t>; 2]>)>,
    pub has_all_nodes: bool,
    pub has_all_edges: bool,
}

impl<'t> Survey<'t> {
    pub fn new(txn: &'t ReadTxn<'_>) -> Result<Self> {
        let mut survey = Self { has_all_nodes: true, has_all_edges: true, ..Self::default() };
        for info in txn.cx.catalog.types().filter(|info| !info.declared) {
            let is_whole = txn.count_of(info)? <= MAX_READ as u64;
            match info.is_edge() {
                true => survey.has_all_edges &= is_whole,
                false => survey.has_all_nodes &= is_whole,
            }
            for record in spread_sample(txn, info)? {
                survey.add(txn, &record?)?;
            }
        }
        Ok(survey)
    }

    fn add(&mut self, txn: &'t ReadTxn<'_>, record: &Record<'t>) -> Result<()> {
        let Some(edge) = record.cast::<AnyEdge>() else {
            return self.nodes.entry(record.labels()?).or_default().add(record);
        };
        let class = |node: NodeId| Class::of(&existing(txn, node)?);
        let ends = [class(edge.source())?, class(edge.target())?];
        for end in &ends {
            if let Class::Labels(labels) = end {
                self.nodes.entry(labels.clone()).or_default();
            }
        }
        let (observed, joined) = self.edges.entry(record.info().id).or_default();
        joined.insert(ends);
        observed.add(record)
    }
}

/// At most [`MAX_READ`] records of a type, evenly spaced, since a load keeps those of a label together.
fn spread_sample<'t>(
    txn: &'t ReadTxn<'_>,
    info: &TypeInfo,
) -> Result<impl Iterator<Item = Result<Record<'t>>> + use<'t>> {
    let step = (txn.count_of(info)? as usize).div_ceil(MAX_READ).max(1);
    Ok(txn.scan_by_name(&info.name).into_iter().step_by(step))
}
