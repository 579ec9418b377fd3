//! The nodes of one import, by the ids and keys with which its edge files name them.
//!
//! The thread that reads an edge file looks up its ends, so that the loader's thread need not.

use std::io::Write;

use foldhash::{HashMap, HashSet};

use super::binding::Binding;
use crate::error::Result;
use crate::files::cell::{Cell, sole_key_type};
use crate::files::layout::End;
use crate::files::read::Batch;
use crate::graph::Loader;
use crate::graph::bulk::{Fingerprint, KeyReader, KeySlots, KeyTable};
use crate::id::type_of;
use crate::index::order;
use crate::schema::TypeInfo;
use crate::schema::model::{Ty, Unit};
use crate::storage::BATCH;
use crate::value::Value;

/// The ids that link the rows of an import, and that are not stored.
pub(super) struct Ids {
    nodes: KeyTable,
    /// The loader's table of keys.
    keys: KeyReader,
    /// The space of each group of ids in `nodes`.
    groups: HashMap<String, u32>,
    /// The types whose nodes have been given ids.
    types: HashSet<u16>,
}

/// How the cells of one column name nodes.
#[derive(Clone, Copy)]
enum Naming {
    Id,
    TextKey,
    IntegerKey,
    /// The key of a label, in an open graph.
    LabelKey,
}

/// Where the ends in one column are looked up.
pub(super) struct EndColumn {
    column: usize,
    naming: Naming,
    table: KeyReader,
    space: u32,
}

impl Ids {
    pub fn new(loader: &Loader<'_, '_>) -> Result<Self> {
        Ok(Self {
            nodes: loader.key_table().sibling()?,
            keys: loader.key_table().reader(),
            groups: HashMap::default(),
            types: HashSet::default(),
        })
    }

    pub fn get(&self, group: &str, id: Cell<'_>) -> Option<u64> {
        self.nodes.get(self.nodes.fingerprint(*self.groups.get(group)?, id.spelling().as_bytes()))
    }

    /// Whether a file of this import has given ids in this group.
    pub fn has_group(&self, group: &str) -> bool {
        self.groups.contains_key(group)
    }

    pub fn insert(&mut self, group: &str, id: Cell<'_>, node: u64) -> Result<()> {
        let space = self.groups.get(group).copied().unwrap_or_else(|| {
            let next = self.groups.len() as u32;
            *self.groups.entry(group.into()).or_insert(next)
        });
        self.types.insert(type_of(node));
        self.nodes.insert(self.nodes.fingerprint(space, id.spelling().as_bytes()), node)
    }

    /// Whether this end's cells are keys of the type. Ids are, if the import has none for it.
    pub fn takes_keys(&self, end: &End, info: &TypeInfo) -> bool {
        info.key().is_some() && (end.group.is_none() || !self.types.contains(&info.id))
    }

    /// A function that fills in [`Batch::ends`], if each end of the file's edges has only one space.
    /// It is a short cut: the ends that it does not find are looked up in full later.
    pub fn resolver(&self, binding: &Binding<'_>) -> Option<impl Fn(&mut Batch) + use<>> {
        Some(EndColumn::resolver([self.end_column(binding, 0)?, self.end_column(binding, 1)?]))
    }

    fn end_column(&self, binding: &Binding<'_>, side: usize) -> Option<EndColumn> {
        let layout = &binding.layout;
        let end = &layout.ends.as_ref()?[side];
        let column = end.column;
        if let Some(group) = &end.group {
            let space = *self.groups.get(group)?;
            return Some(EndColumn {
                column,
                naming: Naming::Id,
                table: self.nodes.reader(),
                space,
            });
        }
        if layout.type_column.or(end.type_column).is_some() {
            return None;
        }
        let [info] = binding.plans.first()?.ends.as_ref()?[side].types[..] else { return None };
        // A cell that spells a key of any other type can mean something else.
        let naming = match sole_key_type(info)? {
            Ty::Text => Naming::TextKey,
            Ty::Int(int) if int.unit == Unit::Number => Naming::IntegerKey,
            _ => return None,
        };
        Some(EndColumn { column, naming, table: self.keys.clone(), space: info.key()?.id })
    }
}

impl EndColumn {
    /// A column whose cells spell values in one space of a table of label keys.
    pub fn of_label_key(column: usize, table: KeyReader, space: u32) -> Self {
        Self { column, naming: Naming::LabelKey, table, space }
    }

    pub fn resolver(columns: [Self; 2]) -> impl Fn(&mut Batch) {
        move |batch| batch.ends = resolve(batch, &columns)
    }

    /// `encoded` is a buffer for the key.
    #[inline]
    fn fingerprint(
        &self,
        table: &KeySlots,
        cell: Cell<'_>,
        encoded: &mut Vec<u8>,
    ) -> Option<Fingerprint> {
        encoded.clear();
        let integer = |cell: Cell<'_>| match cell {
            Cell::Typed(Value::Int(int)) => i64::try_from(*int).ok(),
            _ => cell.text()?.parse().ok(),
        };
        if let Naming::IntegerKey = self.naming {
            order::encode(&integer(cell)?.into(), encoded);
            return Some(table.index_fingerprint(self.space, encoded));
        }
        let text = match cell.text() {
            Some(text) => text,
            None => {
                write!(encoded, "{}", integer(cell)?).ok()?;
                str::from_utf8(encoded).ok()?
            }
        };
        match self.naming {
            Naming::TextKey => Some(table.text_fingerprint(self.space, text)),
            Naming::LabelKey if text.is_empty() => None,
            _ => Some(table.fingerprint(self.space, text.as_bytes())),
        }
    }
}

/// The ends of each row, where both are found.
fn resolve(batch: &Batch, columns: &[EndColumn; 2]) -> Vec<Option<[u64; 2]>> {
    let tables = columns.each_ref().map(|column| column.table.current());
    let mut ends = Vec::with_capacity(batch.len());
    let mut fingerprints = Vec::with_capacity(BATCH);
    let mut encoded = Vec::new();
    while ends.len() < batch.len() {
        fingerprints.extend((ends.len()..batch.len()).take(BATCH).map(|at| {
            let mut fingerprint = |side: usize| {
                let cell = batch.row(at).get(columns[side].column);
                let fingerprint = columns[side].fingerprint(&tables[side], cell, &mut encoded)?;
                tables[side].prefetch(fingerprint);
                Some(fingerprint)
            };
            fingerprint(0).zip(fingerprint(1))
        }));
        ends.extend(fingerprints.drain(..).map(|fingerprints| {
            let (from, to) = fingerprints?;
            Some([tables[0].get(from)?, tables[1].get(to)?])
        }));
    }
    ends
}
