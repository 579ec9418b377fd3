//! The procedures that list the labels, edge types and properties that a graph's records have.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashMapExt};

use super::procedure::{Procedure, ProcedureRows, rows};
use super::type_names;
use super::value_type::Type;
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::Value;
use crate::record::{Stored, Values};
use crate::schema::{Source, TypeInfo};
use crate::storage::dictionary::Kind;
use crate::storage::{Table, records};
use crate::value::ValueKind;

/// About how many bytes a census holds for each set of labels and for each property of a set,
/// together with the row that is made of it.
const BYTES_PER_ENTRY: usize = 512;

pub(super) fn procedures() -> [Procedure; 5] {
    let texts = || Type::List(Box::new(Type::Text));
    let with_property_outputs = |procedure: Procedure| {
        procedure
            .output("propertyName", Type::Text)
            .output("propertyTypes", texts())
            .output("mandatory", Type::Bool)
    };
    let of_nodes = Procedure::built_in(
        "db.schema.nodeTypeProperties",
        "The properties of the nodes with each set of labels",
        |txn, _, budget| type_properties(txn, Table::Nodes, budget),
    );
    let of_edges = Procedure::built_in(
        "db.schema.relTypeProperties",
        "The properties of the edges of each type",
        |txn, _, budget| type_properties(txn, Table::Edges, budget),
    );
    [
        Procedure::built_in("db.labels", "The labels in use", labels).output("label", Type::Text),
        Procedure::built_in("db.relationshipTypes", "The edge types in use", edge_types)
            .output("relationshipType", Type::Text),
        Procedure::built_in("db.propertyKeys", "The property names in use", property_keys)
            .output("propertyKey", Type::Text),
        with_property_outputs(
            of_nodes.output("nodeType", Type::Text).output("nodeLabels", texts()),
        ),
        with_property_outputs(of_edges.output("relType", Type::Text)),
    ]
}

fn name_rows(names: BTreeSet<&str>) -> ProcedureRows<'_> {
    rows(names.into_iter().map(|name| vec![name.into()]))
}

/// The node or edge types that have any records.
fn types_in_use<'t>(txn: &'t ReadTxn<'t>, table: Table) -> Result<Vec<&'t TypeInfo>> {
    let mut types = Vec::new();
    for info in txn.cx.catalog.types() {
        if info.table == table && txn.count_of(info)? > 0 {
            types.push(info);
        }
    }
    Ok(types)
}

/// The names that every record of a type has after a colon.
fn own_labels(info: &TypeInfo) -> impl Iterator<Item = &str> {
    let name = (!info.is_untyped()).then_some(&info.shown_name);
    name.into_iter().chain(&info.labels).map(String::as_str)
}

/// The positions of the columns that a query sees as properties: those that are not in a group.
fn property_columns(info: &TypeInfo) -> impl Iterator<Item = usize> {
    (0..info.columns.len()).filter(|column| info.columns[*column].path.len() == 1)
}

fn records_of<'t>(
    txn: &'t ReadTxn<'t>,
    info: &TypeInfo,
) -> Result<impl Iterator<Item = Result<Stored<'t>>> + use<'t>> {
    let entries = records::scan(&txn.cx.txn, info.table, records::ids_of(info.id), false)?;
    Ok(entries.map(|entry| entry.and_then(|entry| Stored::new(&txn.cx, entry.id, entry.bytes))))
}

fn labels<'t>(
    txn: &'t ReadTxn<'t>,
    _: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let types = types_in_use(txn, Table::Nodes)?;
    let mut names: BTreeSet<_> = types.into_iter().flat_map(own_labels).collect();
    for (label, _) in Kind::Label.all(&txn.cx.txn)? {
        budget.work(1)?;
        if txn.count_label(label)? > 0 {
            names.insert(label);
        }
    }
    Ok(name_rows(names))
}

fn edge_types<'t>(txn: &'t ReadTxn<'t>, _: &[Value<'t>], _: &Budget) -> Outcome<ProcedureRows<'t>> {
    Ok(name_rows(types_in_use(txn, Table::Edges)?.into_iter().flat_map(own_labels).collect()))
}

/// No count of each property is stored, so this reads records until it has met every name that the
/// schema or the dictionary has.
fn property_keys<'t>(
    txn: &'t ReadTxn<'t>,
    _: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let mut names = BTreeSet::new();
    let dictionary = Kind::Property.all(&txn.cx.txn)?;
    let mut unmet: HashMap<_, _> = dictionary.into_iter().map(|(name, id)| (id, name)).collect();
    for info in txn.cx.catalog.types() {
        let mut unmet_columns: Vec<_> = property_columns(info).collect();
        for record in records_of(txn, info)? {
            if unmet_columns.is_empty() && (!info.open || unmet.is_empty()) {
                break;
            }
            budget.work(1)?;
            let record = record?;
            for position in (0..unmet_columns.len()).rev() {
                if record.is_present(info, Source::Column(unmet_columns[position]))? {
                    let column = unmet_columns.swap_remove(position);
                    names.insert(info.columns[column].shown_name.as_str());
                }
            }
            for property in record.properties()? {
                names.extend(unmet.remove(&property?.0));
            }
        }
    }
    Ok(name_rows(names))
}

/// The records of one type that have the same labels.
#[derive(Default)]
struct Group {
    records: u64,
    /// By position in the type.
    columns: HashMap<usize, Usage>,
    /// By the id of the name.
    open_properties: HashMap<u32, Usage>,
}

/// The values that one property has in a group.
#[derive(Default)]
struct Usage {
    records: u64,
    kinds: Vec<ValueKind>,
}

impl Usage {
    fn add(&mut self, kind: ValueKind) {
        self.records += 1;
        if !self.kinds.contains(&kind) {
            self.kinds.push(kind);
        }
    }
}

impl Group {
    fn add(&mut self, info: &TypeInfo, record: Stored<'_>) -> Result<()> {
        self.records += 1;
        for column in property_columns(info) {
            if let Some(kind) = record.value(info, Source::Column(column))?.kind() {
                self.columns.entry(column).or_default().add(kind);
            }
        }
        for property in record.properties()? {
            let (name, encoded) = property?;
            if let Some(kind) = record.decode_property(name, encoded)?.kind() {
                self.open_properties.entry(name).or_default().add(kind);
            }
        }
        Ok(())
    }

    fn entries(&self) -> usize {
        usize::from(self.records > 0) + self.columns.len() + self.open_properties.len()
    }

    /// The name, types and presence of each property. With no properties, there is one row of nulls.
    fn describe<'t>(
        &self,
        txn: &'t ReadTxn<'t>,
        info: &'t TypeInfo,
    ) -> Result<Vec<[Value<'t>; 3]>> {
        let mut usages = BTreeMap::new();
        for (column, usage) in &self.columns {
            usages.insert(info.columns[*column].shown_name.as_str(), usage);
        }
        for (name, usage) in &self.open_properties {
            usages.insert(Kind::Property.name(&txn.cx.txn, *name)?, usage);
        }
        if usages.is_empty() {
            return Ok(vec![[Value::Null, Value::Null, false.into()]]);
        }
        let describe = |(name, usage): (&'t str, &Usage)| {
            let types: BTreeSet<_> = usage.kinds.iter().copied().map(type_names::of_kind).collect();
            let is_mandatory = usage.records == self.records;
            [name.into(), types.into_iter().map(Value::from).collect(), is_mandatory.into()]
        };
        Ok(usages.into_iter().map(describe).collect())
    }
}

/// Reads every node or every edge.
fn type_properties<'t>(
    txn: &'t ReadTxn<'t>,
    table: Table,
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let mut all = Vec::new();
    let mut entries = 0;
    for info in types_in_use(txn, table)? {
        let mut groups = HashMap::<Vec<u32>, Group>::new();
        for record in records_of(txn, info)? {
            let record = record?;
            let group = groups.entry(record.extras()?.labels().collect()).or_default();
            entries -= group.entries();
            group.add(info, record)?;
            entries += group.entries();
            budget.work(group.entries())?;
            budget.fits(entries * BYTES_PER_ENTRY)?;
        }
        for (stored_labels, group) in groups {
            let mut labels: BTreeSet<_> = own_labels(info).collect();
            for label in stored_labels {
                labels.insert(Kind::Label.name(&txn.cx.txn, label)?);
            }
            let quoted = labels.iter().map(|label| format!(":`{}`", label.replace('`', "``")));
            let mut head = vec![Value::from(quoted.collect::<String>())];
            if table == Table::Nodes {
                head.push(labels.into_iter().map(Value::from).collect());
            }
            for property in group.describe(txn, info)? {
                all.push([&head[..], &property].concat());
            }
        }
    }
    all.sort_by(|a, b| a[0].as_str().cmp(&b[0].as_str()));
    Ok(rows(all))
}
