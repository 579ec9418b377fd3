//! The records that a name on the command line stands for: those of a type, or those with a label.

use super::error::quoted;
use super::names;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::index::Condition;
use crate::marker::AnyElement;
use crate::record::Record;
use crate::schema::TypeInfo;
use crate::storage::dictionary::Kind;
use crate::storage::{Table, labels, records};

/// The records of one type, or the nodes with one label.
#[derive(Clone, Copy, Debug)]
pub(super) enum Selection<'t> {
    Type(&'t TypeInfo),
    Label(&'t str),
}

/// Every label that the schema declares or that a node has ever had, sorted.
fn known_labels<'t>(txn: &'t ReadTxn<'_>) -> Result<Vec<&'t str>> {
    let stored = Kind::Label.all(&txn.cx.txn)?.into_iter().map(|(label, _)| label);
    let declared = txn.cx.catalog.types().flat_map(|info| &info.labels).map(String::as_str);
    let mut all: Vec<_> = stored.chain(declared).collect();
    all.sort_unstable();
    all.dedup();
    Ok(all)
}

impl<'t> Selection<'t> {
    /// The node type, edge type or label that a name means. `:NAME` is always a label.
    pub fn any(txn: &'t ReadTxn<'_>, name: &str) -> Result<Self> {
        match txn.cx.catalog.named(name) {
            Ok(info) => Ok(Self::Type(info)),
            Err(error) => Self::search(txn, name, &[false, true])?.map_or_else(
                || Err(if txn.cx.catalog.is_open() { unknown(txn, name, true)? } else { error }),
                Ok,
            ),
        }
    }

    /// The node type or label that a name means.
    pub fn nodes(txn: &'t ReadTxn<'_>, name: &str) -> Result<Self> {
        let catalog = &*txn.cx.catalog;
        if let Some(info) = catalog.type_in(Table::Nodes, name) {
            return Ok(Self::Type(info));
        }
        match Self::search(txn, name, &[false])? {
            Some(found) => Ok(found),
            None if catalog.is_open() && catalog.named(name).is_err() => {
                Err(unknown(txn, name, false)?)
            }
            None => names::named_type(catalog, false, name).map(Self::Type),
        }
    }

    /// Looks for a label, or for a type that is spelled differently. `edges` says which kinds of
    /// type to try.
    fn search(txn: &'t ReadTxn<'_>, name: &str, edges: &[bool]) -> Result<Option<Self>> {
        let catalog = &*txn.cx.catalog;
        let labels = known_labels(txn)?;
        let label_named = |name: &str| labels.iter().find(|label| **label == name);
        let exact_label = label_named(name).or_else(|| label_named(name.strip_prefix(':')?));
        let exact_label = exact_label.map(|label| Self::Label(label));
        if exact_label.is_some() && (catalog.is_open() || name.starts_with(':')) {
            return Ok(exact_label);
        }
        let similar_type = edges.iter().find_map(|edge| names::match_type(catalog, *edge, name));
        let untyped = catalog.untyped_nodes().filter(|info| info.noun() == name);
        let lower = name.to_lowercase();
        let mut similar_labels = labels.iter().filter(|label| label.to_lowercase() == lower);
        let similar_label = similar_labels.next().filter(|_| similar_labels.next().is_none());
        let by_type = untyped.or(similar_type).map(Self::Type);
        Ok(by_type.or(exact_label).or(similar_label.map(|label| Self::Label(label))))
    }

    /// What messages call its records.
    pub fn name(self) -> &'t str {
        match self {
            Self::Type(info) => info.noun(),
            Self::Label(label) => label,
        }
    }

    pub fn is_edge(self) -> bool {
        matches!(self, Self::Type(info) if info.is_edge())
    }

    /// The types of its records, in the order of their ids.
    pub fn types(self, txn: &'t ReadTxn<'_>) -> Result<Vec<&'t TypeInfo>> {
        let label = match self {
            Self::Type(info) => return Ok(vec![info]),
            Self::Label(label) => label,
        };
        let label_id = Kind::Label.id(&txn.cx.txn, label)?.unwrap_or(0);
        let mut types = Vec::new();
        for info in txn.cx.catalog.types().filter(|info| !info.is_edge()) {
            let mut stored = labels::nodes(&txn.cx.txn, label_id, records::ids_of(info.id), false)?;
            if info.declares_label(label) || stored.next().is_some() {
                types.push(info);
            }
        }
        Ok(types)
    }

    /// What a record of one of its [`types`](Self::types) must meet to be among its records.
    pub fn condition(self) -> Condition<AnyElement> {
        match self {
            Self::Type(_) => Condition::all(),
            Self::Label(label) => Condition::label(label),
        }
    }

    /// Its records, in the order of their ids.
    pub fn records(self, txn: &'t ReadTxn<'_>) -> Result<impl Iterator<Item = Result<Record<'t>>>> {
        let types = self.types(txn)?.into_iter();
        Ok(types.flat_map(move |info| txn.find_by_name(&info.name, self.condition())))
    }
}

/// The error for a name that means nothing in an open graph.
fn unknown(txn: &ReadTxn<'_>, name: &str, with_edges: bool) -> Result<Error> {
    let types = txn.cx.catalog.types().filter(|info| with_edges || !info.is_edge());
    let types = types.filter(|info| !info.is_untyped()).map(|info| info.name.as_str());
    let missing = format!("there is no label or type {}", quoted(name));
    Ok(Error::unknown(missing, name, known_labels(txn)?.into_iter().chain(types)))
}
