//! Finds or creates the labelled node at one end of an edge, and finds the node that an upsert changes.

use smallvec::SmallVec;

use super::keys::{Holders, Key, KeyId, LabelKeys};
use crate::error::Error;
use crate::files::cell::Cell;
use crate::files::import::binding::{Binding, RowType};
use crate::files::import::ends::{EndLookup, Found};
use crate::files::import::fill::{Filler, RowError, Values};
use crate::files::import::ids::EndColumn;
use crate::files::import::run::{File, Run};
use crate::files::label_keys::{customary_rank, key_rule};
use crate::id::type_of;
use crate::record::Fields;
use crate::storage::Table;
use crate::value::Value;

/// A node that a cell may name, with the label's key that found it. A declared type's has none.
type Holder = (Option<KeyId>, u64);

impl Run<'_, '_, '_, '_> {
    /// The columns of both ends, if each can only hold one key of one label. The thread that reads the
    /// file can then look them up.
    pub(in crate::files::import) fn label_columns(
        &self,
        binding: &Binding<'_>,
    ) -> Option<[EndColumn; 2]> {
        let lookups = binding.plans.first()?.ends.as_ref()?;
        let column = |side: usize| {
            let EndLookup { end, types, .. } = &lookups[side];
            let is_plain = binding.layout.type_column.or(end.type_column).is_none()
                && end.group.is_none()
                && types.iter().any(|info| info.is_untyped());
            let end_keys = Some(&self.end_keys[side]).filter(|_| is_plain)?;
            let key = match (&end_keys.label, &end_keys.keys[..]) {
                (Some(label), _) => (*end_keys.by_label.get(label)?)?,
                (None, [only]) if types.len() == 1 && !self.ids.has_group("") => *only,
                _ => return None,
            };
            self.label_keys.column(key, end.column)
        };
        Some([column(0)?, column(1)?])
    }

    /// Looks up an end that may be an untyped node.
    pub(in crate::files::import) fn find_in_open_graph<'l, 'c: 'l>(
        &mut self,
        file: &File<'_, 'c>,
        filler: Filler<'_>,
        (side, lookup): (usize, &EndLookup<'l>),
        cell: Cell<'_>,
        type_cell: Cell<'_>,
    ) -> Result<Found<'l>, RowError> {
        let end = &lookup.end;
        let refuse = |problem| Err(RowError::at(end.column, problem));
        let named = type_cell.text().filter(|name| !name.is_empty());
        let is_declared = |name: &str| file.catalog.type_in(Table::Nodes, name).is_some();
        if cell.is_blank() || named.is_some_and(is_declared) {
            return self.find_declared(file, filler, lookup, cell, type_cell, true);
        }
        let linked = self.ids.get(end.group.as_deref().unwrap_or_default(), cell);
        let label = named.map(String::from).or_else(|| self.end_keys[side].label.clone());
        let is_untyped =
            |node: u64| file.catalog.numbered(type_of(node)).is_some_and(|it| it.is_untyped());
        if let Some(node) =
            linked.filter(|node| end.group.is_some() || (label.is_none() && is_untyped(*node)))
        {
            return Ok(Found::Node(node));
        }
        let may_create = self.import.create_nodes || file.implies_nodes();
        if !may_create && end.group.as_ref().is_some_and(|group| self.ids.has_group(group)) {
            let cell = cell.brief();
            return refuse(format!(
                "no node in this import has the id {cell}; add the node or its file, or pass --skip-bad-rows"
            ));
        }

        let keys: SmallVec<[_; 2]> = match &label {
            Some(label) => self.key_for_label(side, label)?.into_iter().collect(),
            None => self.end_keys[side].keys.iter().copied().collect(),
        };
        let mut holders =
            self.holders(&keys, cell).map_err(|problem| RowError::at(end.column, problem))?;
        if label.is_none() && lookup.types.iter().any(|info| info.declared) {
            match self.find_declared(file, filler, lookup, cell, Cell::Null, false) {
                Ok(Found::Node(node)) if holders.iter().all(|(_, other)| *other != node) => {
                    holders.push((None, node));
                }
                Err(error @ RowError::Graph(_)) => return Err(error),
                _ => {}
            }
        }
        // The first rows need not have shown every label. A node that may be created is not sought there.
        if holders.is_empty() && label.is_none() && !may_create {
            let usual = self.usual_keys(side)?;
            holders =
                self.holders(&usual, cell).map_err(|problem| RowError::at(end.column, problem))?;
        }
        let name_of = |(key, node): &Holder| match key {
            Some(key) => self.label_keys.key(*key).label.as_str(),
            None => file.catalog.of(*node).map_or("", |info| &info.name),
        };
        let preferred = self.end_keys[side].preferred.as_deref();
        let preferred = holders.iter().find(|holder| Some(name_of(holder)) == preferred);
        match (preferred.map_or(&holders[..], std::slice::from_ref), linked) {
            ([(_, node)], _) => Ok(Found::Node(*node)),
            ([first, second, ..], _) => refuse(format!(
                "{} is a key of both {first} and {second}; say which with --from-type or --to-type, in a \
                 column ~from_type or ~to_type, or with a title like {first}.id",
                cell.brief(),
                first = name_of(first),
                second = name_of(second),
            )),
            ([], Some(node)) => Ok(Found::Node(node)),
            ([], None) if may_create && keys.len() < 2 => {
                let key = self.key_for_new_nodes(side, label, keys.first().copied())?;
                Ok(match self.label_keys.find(key, cell) {
                    Holders::One(node) => Found::Node(node),
                    _ => Found::MissingUntyped(key, self.label_keys.key(key).parts(cell)),
                })
            }
            ([], None) => {
                let shown = keys.iter().map(|key| self.label_keys.key(*key).shown());
                let place = match (Vec::from_iter(shown).join(" or "), label) {
                    (shown, _) if !shown.is_empty() => shown,
                    (_, label) => label.map_or("any node".into(), |label| format!("any {label}")),
                };
                let remedy = match may_create {
                    true => "to create the node, give its label with --from-type or --to-type",
                    false => "add the node, or pass --create-nodes or --skip-bad-rows",
                };
                refuse(format!("{} is not a key of {place}; {remedy}", cell.brief()))
            }
        }
    }

    /// The distinct nodes that have the cell as one of these keys.
    fn holders(&self, keys: &[KeyId], cell: Cell<'_>) -> Result<SmallVec<[Holder; 2]>, String> {
        let mut holders = SmallVec::<[_; 2]>::new();
        for key in keys {
            match self.label_keys.find(*key, cell) {
                Holders::One(node) if holders.iter().all(|(_, other)| *other != node) => {
                    holders.push((Some(*key), node));
                }
                Holders::Several => return Err(repeated(self.label_keys.key(*key), &cell.brief())),
                _ => {}
            }
        }
        Ok(holders)
    }

    fn key_for_label(&mut self, side: usize, label: &str) -> Result<Option<KeyId>, Error> {
        if let Some(known) = self.end_keys[side].by_label.get(label) {
            return Ok(*known);
        }
        let key = self.label_keys.usual_key(self.loader, label)?;
        self.end_keys[side].by_label.insert(label.into(), key);
        Ok(key)
    }

    fn usual_keys(&mut self, side: usize) -> Result<Vec<KeyId>, Error> {
        if self.end_keys[side].usual_keys.is_none() {
            let mut keys = Vec::new();
            for label in LabelKeys::labels(self.loader)? {
                keys.extend(self.label_keys.usual_key(self.loader, &label)?);
            }
            self.end_keys[side].usual_keys = Some(keys);
        }
        Ok(self.end_keys[side].usual_keys.clone().unwrap_or_default())
    }

    /// The key by which missing nodes are created: the one that was searched, or else `id`.
    fn key_for_new_nodes(
        &mut self,
        side: usize,
        label: Option<String>,
        searched: Option<KeyId>,
    ) -> Result<KeyId, Error> {
        if let Some(key) = searched {
            return Ok(key);
        }
        let is_named = label.is_some();
        let label = label.unwrap_or_else(|| self.end_keys[side].new_label.clone());
        let key = match self.label_keys.usual_key(self.loader, &label)? {
            Some(key) => key,
            None => self.label_keys.id(self.loader, &label, &["id".into()])?,
        };
        match is_named {
            true => _ = self.end_keys[side].by_label.insert(label, Some(key)),
            false => self.end_keys[side].keys = vec![key],
        }
        Ok(key)
    }

    /// Creates an untyped node with a label and a key, unless the other end of its edge just has.
    pub(in crate::files::import) fn create_labelled(
        &mut self,
        key_id: KeyId,
        parts: &[Value<'_>],
    ) -> Result<u64, Error> {
        let value = Key::joined(parts).unwrap_or_default();
        if let Holders::One(node) = self.label_keys.holders(key_id, &value) {
            return Ok(node);
        }
        let key = self.label_keys.key(key_id);
        let values = key.properties.iter().map(String::as_str).zip(parts.iter().cloned());
        let fields = Fields::from_iter(values).label(key.label.as_str());
        let node = self.loader.insert_untyped(&fields).map_err(|error| match error {
            Error::Violation(violation) => Error::InvalidRequest(format!(
                "--create-nodes cannot make a node from {} alone: {violation}",
                key.shown()
            )),
            other => other,
        })?;
        let label = key.label.clone();
        self.count_untyped(&label);
        self.label_keys.add(key_id, &value, node.raw())?;
        Ok(node.raw())
    }

    /// The key of an untyped row under `--upsert`, its value, and the node that has it already.
    pub(in crate::files::import) fn upsert_key(
        &mut self,
        filler: Filler<'_>,
        kind: &RowType,
        values: &Values<'_>,
    ) -> Result<(KeyId, String, Option<u64>), RowError> {
        let labels = kind.labels.as_deref().unwrap_or_default();
        let present = values.iter().filter(|(_, value)| !value.is_null());
        let properties = || {
            present.clone().filter_map(|(column, value)| Some((filler.property(*column)?, value)))
        };
        let catalog = self.loader.cx().catalog.clone();
        let by_rule = labels
            .iter()
            .find_map(|label| Some((label, key_rule(&catalog, label)?.fields.clone())));
        let by_custom = || {
            let label = labels.first()?;
            let ranked =
                properties().filter_map(|(name, _)| Some((customary_rank(label, name)?, name)));
            Some((label, vec![ranked.min()?.1.to_owned()]))
        };
        let Some((label, names)) = by_rule.or_else(by_custom) else {
            let problem = "--upsert finds a node by its label and key, and this row has none; give its label a \
                           unique constraint, or call the column of keys id";
            return Err(RowError::at(None, problem.into()));
        };
        let part =
            |name: &String| properties().find(|(other, _)| other == name).map(|it| it.1.clone());
        let parts: Vec<_> = names.iter().map(|name| part(name).unwrap_or_default()).collect();
        let key = self.label_keys.id(self.loader, label, &names)?;
        let Some(value) = Key::joined(&parts) else {
            let key = self.label_keys.key(key).shown();
            return Err(RowError::at(
                None,
                format!("--upsert finds nodes by {key}, which the row lacks"),
            ));
        };
        match self.label_keys.holders(key, &value) {
            Holders::None => Ok((key, value, None)),
            Holders::One(node) => Ok((key, value, Some(node))),
            Holders::Several => {
                Err(RowError::at(None, repeated(self.label_keys.key(key), &parts[0].brief())))
            }
        }
    }
}

fn repeated(key: &Key, value: &str) -> String {
    format!("several nodes have {value} as their {}; remove the duplicates", key.shown())
}
