//! Finds the nodes of an open graph by a label and the values of some properties.
//!
//! No index is needed: the first use of a key reads the label's nodes into a table. Values are compared
//! by their spelling, so the cell `7` finds the number and the text alike.

use std::borrow::Cow;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::files::cell::Cell;
use crate::files::import::ids::EndColumn;
use crate::files::label_keys::{customary_rank, key_rule};
use crate::files::selection::Selection;
use crate::files::{json, number};
use crate::graph::bulk::KeyTable;
use crate::graph::{Loader, ReadTxn};
use crate::record::Record;
use crate::storage::dictionary::Kind;
use crate::value::Value;

/// How many of a label's nodes show which properties it has.
const NODES_FOR_NAMES: usize = 1000;

/// A position among the keys of [`LabelKeys`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::files::import) struct KeyId(u32);

/// A label, and the properties that name its nodes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::files::import) struct Key {
    pub label: String,
    pub properties: Vec<String>,
}

/// The nodes that have one value of a key.
pub(in crate::files::import) enum Holders {
    None,
    One(u64),
    Several,
}

pub(in crate::files::import) struct LabelKeys {
    keys: Vec<Key>,
    ids: HashMap<Key, KeyId>,
    /// The key that each label has by a rule or by custom, as far as that has been asked.
    usual_keys: HashMap<String, Option<KeyId>>,
    /// The first node with each value of each key. A key's id is its space.
    nodes: KeyTable,
    /// The nodes in `nodes` whose value a later node has too.
    repeated: HashSet<(KeyId, u64)>,
    /// Whether the loader may hold nodes that a read of the store would miss.
    has_pending_nodes: bool,
}

/// A value as keys are compared. Spreadsheets and data frames write the id 7 as `7.0`.
pub(super) fn spelling<'v>(cell: Cell<'v>) -> Cow<'v, str> {
    let is_whole = |text: &&str| text.parse::<i64>().is_ok();
    match cell.spelling() {
        Cow::Borrowed(text) => text.strip_suffix(".0").filter(is_whole).unwrap_or(text).into(),
        Cow::Owned(text) => {
            text.strip_suffix(".0").filter(is_whole).unwrap_or(&text).to_owned().into()
        }
    }
}

/// The value of a node's field or property, or null.
pub(super) fn value_of<'t>(node: &Record<'t>, name: &str) -> Result<Value<'t>> {
    node.read(node.info().label_source(&node.cx().txn, name)?)
}

impl Key {
    /// What a table knows the node by. `None` if it lacks a property.
    fn spelling_of(&self, node: &Record<'_>) -> Result<Option<String>> {
        let parts = self.properties.iter().map(|name| value_of(node, name));
        Ok(Self::joined(&parts.collect::<Result<Vec<_>>>()?))
    }

    /// What a table knows a node with these values by. `None` if one is null.
    pub fn joined(parts: &[Value<'_>]) -> Option<String> {
        let spelled = parts.iter().map(|part| Cell::of(part).present().map(spelling));
        Some(spelled.collect::<Option<Vec<_>>>()?.join("\0"))
    }

    /// The values in a cell. Those of several properties are a JSON list, or stand between commas.
    pub fn parts(&self, cell: Cell<'_>) -> Vec<Value<'static>> {
        let guessed = |text| number::guessed(text).into_owned();
        match (cell, self.properties.len()) {
            (Cell::Null, _) => Vec::new(),
            (Cell::Text(text), 1) => vec![guessed(text)],
            (Cell::Typed(value), 1) => vec![value.clone().into_owned()],
            _ => match json::parse(&cell.spelling(), &Default::default()) {
                Ok(Value::List(parts)) => parts,
                _ => cell.text().unwrap_or_default().split(',').map(guessed).collect(),
            },
        }
    }

    /// Like `Person.id`.
    pub fn shown(&self) -> String {
        format!("{}.{}", self.label, self.properties.join("+"))
    }
}

impl LabelKeys {
    pub fn new(loader: &Loader<'_, '_>) -> Result<Self> {
        Ok(Self {
            keys: Vec::new(),
            ids: HashMap::default(),
            usual_keys: HashMap::default(),
            nodes: loader.key_table().sibling()?,
            repeated: HashSet::default(),
            has_pending_nodes: false,
        })
    }

    /// The labels that nodes store, or once did.
    pub fn labels(loader: &Loader<'_, '_>) -> Result<Vec<String>> {
        Ok(Kind::Label.all(&loader.cx().txn)?.into_iter().map(|(label, _)| label.into()).collect())
    }

    /// Forgets every key, because a file has added or changed nodes.
    pub fn reset(&mut self) -> Result<()> {
        self.keys.clear();
        self.ids.clear();
        self.usual_keys.clear();
        self.repeated.clear();
        self.has_pending_nodes = true;
        self.nodes.clear()
    }

    /// The store, with every node that has been loaded so far.
    fn store<'l, 'g>(&mut self, loader: &'l mut Loader<'_, 'g>) -> Result<&'l ReadTxn<'g>> {
        if std::mem::take(&mut self.has_pending_nodes) {
            loader.with_txn(|_| Ok(()))?;
        }
        Ok(loader.stored())
    }

    pub fn key(&self, id: KeyId) -> &Key {
        &self.keys[id.0 as usize]
    }

    /// The id of a key. The first call for a key reads the nodes of its label.
    pub fn id(
        &mut self,
        loader: &mut Loader<'_, '_>,
        label: &str,
        properties: &[String],
    ) -> Result<KeyId> {
        let key = Key { label: label.into(), properties: properties.into() };
        if let Some(id) = self.ids.get(&key) {
            return Ok(*id);
        }
        let id = KeyId(self.keys.len() as u32);
        let txn = self.store(loader)?;
        for node in Selection::Label(label).records(txn)? {
            let node = node?;
            if let Some(value) = key.spelling_of(&node)? {
                self.insert(id, &value, node.id().raw())?;
            }
        }
        self.keys.push(key.clone());
        self.ids.insert(key, id);
        Ok(id)
    }

    /// The key of a label's rule, or else that of its property with the most customary name.
    pub fn usual_key(&mut self, loader: &mut Loader<'_, '_>, label: &str) -> Result<Option<KeyId>> {
        if let Some(known) = self.usual_keys.get(label) {
            return Ok(*known);
        }
        let txn = self.store(loader)?;
        let properties = match key_rule(&txn.cx.catalog, label) {
            Some(rule) => Some(rule.fields.clone()),
            None => {
                let mut ranked = BTreeMap::new();
                for node in Selection::Label(label).records(txn)?.take(NODES_FOR_NAMES) {
                    let node = node?;
                    for (name, _) in node.fields()?.into_iter().chain(node.properties()?) {
                        ranked.extend(customary_rank(label, name).map(|rank| (rank, name)));
                    }
                }
                ranked.pop_first().map(|(_, name)| vec![name.to_owned()])
            }
        };
        let id = properties.map(|properties| self.id(loader, label, &properties)).transpose()?;
        self.usual_keys.insert(label.into(), id);
        Ok(id)
    }

    /// The property of a label that has the most of these values, and how many. A property in which one
    /// of them repeats is no key, and of two that fit alike the one with a customary name wins.
    pub fn best_property(
        &mut self,
        loader: &mut Loader<'_, '_>,
        label: &str,
        values: &HashSet<String>,
    ) -> Result<Option<(String, usize)>> {
        let txn = self.store(loader)?;
        // For each property, the values that it has. It is `None` once one has come twice.
        let mut found = BTreeMap::<&str, Option<HashSet<&String>>>::new();
        for node in Selection::Label(label).records(txn)? {
            for (name, value) in node?.properties()? {
                if let Some(known) = values.get(&*spelling(Cell::of(&value))) {
                    let matched = found.entry(name).or_insert_with(|| Some(HashSet::default()));
                    matched.take_if(|matched| !matched.insert(known));
                }
            }
        }
        let counts = found.into_iter().filter_map(|(name, matched)| Some((name, matched?.len())));
        let best = counts.min_by_key(|(name, count)| {
            (std::cmp::Reverse(*count), customary_rank(label, name).unwrap_or(usize::MAX))
        });
        Ok(best.map(|(name, count)| (name.into(), count)))
    }

    /// The nodes whose key is in this cell.
    pub fn find(&self, id: KeyId, cell: Cell<'_>) -> Holders {
        let key = self.key(id);
        match key.properties.len() {
            1 => self.holders(id, &spelling(cell)),
            _ => Key::joined(&key.parts(cell))
                .map_or(Holders::None, |value| self.holders(id, &value)),
        }
    }

    /// A column of this key's values, if the key is one property and none of its values repeats.
    pub(super) fn column(&self, id: KeyId, column: usize) -> Option<EndColumn> {
        let repeats = self.repeated.iter().any(|(key, _)| *key == id);
        (self.key(id).properties.len() == 1 && !repeats)
            .then(|| EndColumn::of_label_key(column, self.nodes.reader(), id.0))
    }

    pub fn holders(&self, id: KeyId, value: &str) -> Holders {
        match self.nodes.get(self.nodes.fingerprint(id.0, value.as_bytes())) {
            None => Holders::None,
            Some(node) if self.repeated.contains(&(id, node)) => Holders::Several,
            Some(node) => Holders::One(node),
        }
    }

    /// Takes note of a node that was added after the key's table was read.
    pub fn add(&mut self, id: KeyId, value: &str, node: u64) -> Result<()> {
        self.has_pending_nodes = true;
        self.insert(id, value, node)
    }

    fn insert(&mut self, id: KeyId, value: &str, node: u64) -> Result<()> {
        let fingerprint = self.nodes.fingerprint(id.0, value.as_bytes());
        match self.nodes.get(fingerprint) {
            Some(first) => _ = self.repeated.insert((id, first)),
            None => self.nodes.insert(fingerprint, node)?,
        }
        Ok(())
    }

    /// Whether the usual key of any label has this value.
    pub fn has_usual_key(&mut self, loader: &mut Loader<'_, '_>, cell: Cell<'_>) -> Result<bool> {
        for label in Self::labels(loader)? {
            let key = self.usual_key(loader, &label)?;
            if key.is_some_and(|key| !matches!(self.find(key, cell), Holders::None)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
