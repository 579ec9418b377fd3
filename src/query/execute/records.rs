//! Reads the properties and labels of nodes and edges.

use capngraph_cypher::ir::{KeyId, LabelId, LabelTest};
use capngraph_cypher::{Class, Code};

use super::context::Context;
use crate::id::{Id, type_of};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::{self, Map, Value};
use crate::record::scalar::Scalar;
use crate::record::wire::Struct;
use crate::record::{Stored, Values, read};
use crate::schema::TypeInfo;
use crate::schema::model::{Column, Int, Shape, Slot, Ty, Unit};
use crate::storage::records::{self, Entry};
use crate::storage::{BATCH, Table};

#[cold]
pub(crate) fn deleted(cx: Context<'_, '_>, id: u64) -> Failure {
    let message = format!("{} has been deleted", cx.txn.cx.catalog.show(id));
    Failure::new(Class::EntityNotFound, Code::DeletedEntityAccess, message)
}

#[cold]
pub(crate) fn wrong_type(expected: &str, found: &Value<'_>) -> Failure {
    let message = format!("expected {expected}, but the value is of type {}", found.type_name());
    Failure::new(Class::TypeError, Code::InvalidArgumentType, message)
}

/// The table and the id of a node or an edge.
#[inline]
pub(crate) fn element_id(value: &Value<'_>) -> Option<(Table, u64)> {
    match value {
        Value::Node(id) => Some((Table::Nodes, id.raw())),
        Value::Edge(id) => Some((Table::Edges, id.raw())),
        _ => None,
    }
}

#[inline]
pub(super) fn entry<'t>(cx: Context<'_, 't>, table: Table, id: u64) -> Outcome<Entry<'t>> {
    records::get(cx.store(), table, id)?.ok_or_else(|| deleted(cx, id))
}

fn type_info<'t>(cx: Context<'_, 't>, id: u64) -> Outcome<&'t TypeInfo> {
    cx.txn.cx.catalog.of(id).ok_or_else(|| deleted(cx, id))
}

/// Gives `visit` the position and the record of each id that is not null. The records are fetched
/// in groups whose cache misses overlap. The ends of edges are not read.
#[inline]
pub(super) fn for_each_entry<'t>(
    cx: Context<'_, 't>,
    table: Table,
    ids: &[u64],
    mut visit: impl FnMut(usize, Option<Entry<'t>>) -> Outcome<()>,
) -> Outcome<()> {
    if let [id] = *ids {
        return if id == 0 { Ok(()) } else { visit(0, records::get(cx.store(), table, id)?) };
    }
    let mut entries = [None; BATCH];
    for (group, ids) in ids.chunks(BATCH).enumerate() {
        records::find_batch(cx.store(), table, ids, false, &mut entries)?;
        for (position, (id, entry)) in ids.iter().zip(&entries).enumerate() {
            if *id != 0 {
                visit(group * BATCH + position, *entry)?;
            }
        }
    }
    Ok(())
}

/// A plain integer outside any union, which fits an `i64`.
#[derive(Clone, Copy)]
pub(super) struct IntField {
    /// The position of its word in a struct's data.
    word: usize,
    default_bits: u64,
    /// Shifting the word left and then right by these leaves the integer.
    shifts: [u32; 2],
    is_signed: bool,
}

impl IntField {
    fn new(int: Int, slot: &Slot) -> Self {
        let bits = u32::from(int.bits);
        let position = slot.offset as usize * bits as usize;
        let low = (position % 64) as u32;
        let shifts = [64 - bits - low, 64 - bits];
        Self {
            word: position / 64,
            default_bits: slot.default_bits << low,
            shifts,
            is_signed: int.signed,
        }
    }

    #[inline(always)]
    pub fn read(self, root: &Struct<'_>) -> i64 {
        let word = root.data.as_chunks().0.get(self.word).map_or(0, |it| u64::from_le_bytes(*it));
        let top = (word ^ self.default_bits) << self.shifts[0];
        match self.is_signed {
            true => top.cast_signed() >> self.shifts[1],
            false => (top >> self.shifts[1]).cast_signed(),
        }
    }
}

/// Where the records of one type keep a property.
#[derive(Clone, Copy)]
pub(super) enum Place<'t> {
    Absent,
    Int(IntField),
    /// A text outside any union.
    Text {
        pointer: usize,
        column: &'t Column,
    },
    Column(&'t Column),
    Open(u32),
}

/// Reads one property of many records, and looks up its place only when their type changes.
#[derive(Clone)]
pub(super) struct PropertyReader<'t> {
    pub key: KeyId,
    type_id: u16,
    pub place: Place<'t>,
}

impl<'t> PropertyReader<'t> {
    #[inline]
    pub fn new(key: KeyId) -> Self {
        Self { key, type_id: 0, place: Place::Absent }
    }

    /// Finds the place of the property in records of the type of this one.
    pub fn locate(&mut self, cx: Context<'_, 't>, id: u64) -> Outcome<()> {
        let info = type_info(cx, id)?;
        let key = &cx.run.plan().statement.keys[self.key.0 as usize];
        self.place = match key.columns.iter().find(|(type_id, _)| *type_id == info.id) {
            Some((_, column)) => place_of(&info.columns[*column]),
            None if info.open => match cx.property_id(self.key)? {
                0 => Place::Absent,
                name => Place::Open(name),
            },
            None => Place::Absent,
        };
        self.type_id = info.id;
        Ok(())
    }

    #[inline]
    pub fn read(&mut self, cx: Context<'_, 't>, entry: Entry<'t>) -> Outcome<Value<'t>> {
        self.read_stored(cx, &Stored::new(&cx.txn.cx, entry.id, entry.bytes)?)
    }

    #[inline(always)]
    pub fn read_stored(&mut self, cx: Context<'_, 't>, stored: &Stored<'t>) -> Outcome<Value<'t>> {
        if type_of(stored.id) != self.type_id {
            self.locate(cx, stored.id)?;
        }
        match self.place {
            Place::Int(field) => Ok(Value::Int(field.read(&stored.root))),
            Place::Text { pointer, column } => {
                let bytes = stored.root.pointer(pointer).as_bytes();
                match bytes.and_then(|bytes| str::from_utf8(bytes.strip_suffix(&[0])?).ok()) {
                    Some(text) => Ok(text.into()),
                    None => read_column(stored, column),
                }
            }
            Place::Column(column) => read_column(stored, column),
            Place::Absent => Ok(Value::Null),
            Place::Open(name) => read_open(stored, name),
        }
    }
}

fn place_of(column: &Column) -> Place<'_> {
    let (Shape::Slot(slot), []) = (&column.shape, &column.cases[..]) else {
        return Place::Column(column);
    };
    match slot.ty {
        Ty::Int(int) if int.unit == Unit::Number && (int.signed || int.bits < 64) => {
            Place::Int(IntField::new(int, slot))
        }
        Ty::Text => Place::Text { pointer: slot.offset as usize, column },
        _ => Place::Column(column),
    }
}

#[inline]
fn read_open<'t>(stored: &Stored<'t>, name: u32) -> Outcome<Value<'t>> {
    let scalar = match stored.scalar(name) {
        Scalar::Absent => Some(Value::Null),
        Scalar::Int(int) => Some(Value::Int(int)),
        Scalar::Text(bytes) => str::from_utf8(bytes).ok().map(Value::from),
        Scalar::Other => None,
    };
    scalar.map_or_else(|| Ok(Value::from_stored(stored.property(name)?)), Ok)
}

fn read_column<'t>(stored: &Stored<'t>, column: &Column) -> Outcome<Value<'t>> {
    Ok(Value::from_field(read::value(stored.model(), stored, column)?))
}

/// The property with a name that is known only when the query runs.
pub(super) fn property_named<'t>(
    cx: Context<'_, 't>,
    table: Table,
    id: u64,
    name: &str,
) -> Outcome<Value<'t>> {
    let info = type_info(cx, id)?;
    let stored = Stored::new(&cx.txn.cx, id, entry(cx, table, id)?.bytes)?;
    match info.column_spelled(name) {
        Some(column) => read_column(&stored, &info.columns[column]),
        None if info.open => {
            Ok(Value::from_stored(stored.value(info, info.source(cx.store(), name)?)?))
        }
        None => Ok(Value::Null),
    }
}

pub(super) fn properties<'t>(cx: Context<'_, 't>, id: u64) -> Outcome<Map<'t>> {
    let record = cx.txn.get(Id::<crate::AnyElement>::from_raw(id))?;
    Ok(value::properties(&record.ok_or_else(|| deleted(cx, id))?)?)
}

/// Whether a node or an edge passes a test of its labels or its type. `entry` is its record, if that
/// has been fetched.
#[inline]
pub(super) fn has_labels<'t>(
    cx: Context<'_, 't>,
    table: Table,
    id: u64,
    entry: Option<Entry<'t>>,
    test: &LabelTest,
) -> Outcome<bool> {
    let stored = || -> Outcome<Stored<'t>> {
        let entry = entry.map_or_else(|| self::entry(cx, table, id), Ok)?;
        Ok(Stored::new(&cx.txn.cx, id, entry.bytes)?)
    };
    Ok(match test {
        LabelTest::Has(label) => match by_type(cx, table, id, *label) {
            Some(answer) => answer,
            None => stored()?.stores_label(cx.label_id(*label)?)?,
        },
        LabelTest::Wildcard => {
            !type_info(cx, id)?.is_untyped() || stored()?.extras()?.labels().next().is_some()
        }
        LabelTest::Not(test) => !has_labels(cx, table, id, entry, test)?,
        LabelTest::All(tests) | LabelTest::Any(tests) => {
            let decisive = matches!(test, LabelTest::Any(_));
            for test in tests {
                if has_labels(cx, table, id, entry, test)? == decisive {
                    return Ok(decisive);
                }
            }
            !decisive
        }
    })
}

/// Whether a record has the label, if its type alone tells.
#[inline]
fn by_type(cx: Context<'_, '_>, table: Table, id: u64, label: LabelId) -> Option<bool> {
    let label = &cx.run.plan().statement.labels[label.0 as usize];
    let has_it = label.types.contains(&type_of(id));
    (has_it || !label.stored || table == Table::Edges).then_some(has_it)
}

/// Whether a test of nodes may need their records.
pub(super) fn reads_records(cx: Context<'_, '_>, test: &LabelTest) -> bool {
    match test {
        LabelTest::Has(label) => cx.run.plan().statement.labels[label.0 as usize].stored,
        LabelTest::Wildcard => true,
        LabelTest::Not(test) => reads_records(cx, test),
        LabelTest::All(tests) | LabelTest::Any(tests) => {
            tests.iter().any(|test| reads_records(cx, test))
        }
    }
}
