//! The values of one variable in a batch of rows.

use std::sync::Arc;

use crate::id::Id;
use crate::query::value::Value;
use crate::storage::Table;

/// Stands for a row of nulls among the positions given to `gather`.
pub(super) const NO_ROW: u32 = u32::MAX;

/// In a column of ids, zero is null.
#[derive(Clone, Debug)]
pub(crate) enum Column<'t> {
    Nodes(Vec<u64>),
    Edges(Vec<u64>),
    Values(Vec<Value<'t>>),
    /// One value for this many rows. It spares the copying of a value that all the rows share.
    Repeated(Value<'t>, usize),
    /// Values, and the position of each row's among them. An expansion then copies only positions.
    Indexed(Arc<Vec<Value<'t>>>, Vec<u32>),
}

impl<'t> Column<'t> {
    pub fn of_ids(table: Table, ids: Vec<u64>) -> Self {
        if table == Table::Edges { Self::Edges(ids) } else { Self::Nodes(ids) }
    }

    /// Makes a column of ids if the values allow it.
    pub fn of_values(values: Vec<Value<'t>>) -> Self {
        let table = match values.iter().find(|value| !value.is_null()) {
            Some(Value::Node(_)) => Table::Nodes,
            Some(Value::Edge(_)) => Table::Edges,
            _ => return Self::Values(values),
        };
        match values.iter().map(|value| id_in(table, value)).collect() {
            Some(ids) => Self::of_ids(table, ids),
            None => Self::Values(values),
        }
    }

    #[inline]
    pub fn repeated(value: Value<'t>, rows: usize) -> Self {
        match value {
            Value::Node(id) => Self::Nodes(vec![id.raw(); rows]),
            Value::Edge(id) => Self::Edges(vec![id.raw(); rows]),
            value => Self::Repeated(value, rows),
        }
    }

    #[inline]
    pub fn as_ids(&self) -> Option<(Table, &[u64])> {
        match self {
            Self::Nodes(ids) => Some((Table::Nodes, ids)),
            Self::Edges(ids) => Some((Table::Edges, ids)),
            _ => None,
        }
    }

    /// A row's value, unless the column holds ids.
    #[inline]
    pub fn get(&self, row: usize) -> Option<&Value<'t>> {
        match self {
            Self::Values(values) => Some(&values[row]),
            Self::Repeated(value, _) => Some(value),
            Self::Indexed(values, positions) => {
                values.get(positions[row] as usize).or(Some(&Value::Null))
            }
            _ => None,
        }
    }

    /// The values of the rows, unless those are ids. Those that consecutive rows share stand once.
    pub fn held_values(&self) -> impl Iterator<Item = &Value<'t>> {
        let (own, shared, positions): (&[_], &[_], &[_]) = match self {
            Self::Values(values) => (values, &[], &[]),
            Self::Repeated(value, _) => (std::slice::from_ref(value), &[], &[]),
            Self::Indexed(values, positions) => (&[], values, positions),
            _ => (&[], &[], &[]),
        };
        let repeats = positions.chunk_by(|a, b| a == b);
        own.iter().chain(repeats.filter_map(|same| shared.get(same[0] as usize)))
    }

    /// True only if a row's value is sure to behave as `value` does. This takes constant time.
    #[inline]
    pub fn is_identical(&self, row: usize, value: &Value<'_>) -> bool {
        match (self.get(row), value) {
            (None, _) => {
                self.as_ids().is_some_and(|(table, ids)| id_in(table, value) == Some(ids[row]))
            }
            (Some(Value::Int(a)), Value::Int(b)) => a == b,
            (Some(own), _) => {
                std::mem::discriminant(own) == std::mem::discriminant(value)
                    && shared_address(own).is_some_and(|it| shared_address(value) == Some(it))
            }
        }
    }

    #[inline]
    pub fn value(&self, row: usize) -> Value<'t> {
        match self {
            Self::Nodes(ids) | Self::Edges(ids) if ids[row] == 0 => Value::Null,
            Self::Nodes(ids) => Value::Node(Id::from_raw(ids[row])),
            Self::Edges(ids) => Value::Edge(Id::from_raw(ids[row])),
            Self::Values(values) => values[row].clone(),
            Self::Repeated(value, _) => value.clone(),
            Self::Indexed(values, positions) => {
                values.get(positions[row] as usize).cloned().unwrap_or_default()
            }
        }
    }

    pub fn into_values(self) -> Vec<Value<'t>> {
        match self {
            Self::Values(values) => values,
            Self::Repeated(value, rows) => vec![value; rows],
            Self::Indexed(_, ref positions) => {
                (0..positions.len()).map(|row| self.value(row)).collect()
            }
            Self::Nodes(ref ids) | Self::Edges(ref ids) => {
                (0..ids.len()).map(|row| self.value(row)).collect()
            }
        }
    }

    pub fn gather(&self, rows: &[u32]) -> Self {
        fn gather<T: Clone + Default>(items: &[T], rows: &[u32]) -> Vec<T> {
            rows.iter().map(|row| items.get(*row as usize).cloned().unwrap_or_default()).collect()
        }
        match self {
            Self::Nodes(ids) => Self::Nodes(gather(ids, rows)),
            Self::Edges(ids) => Self::Edges(gather(ids, rows)),
            Self::Values(values) => match rows {
                [first, .., last] if first == last && rows.iter().all(|row| row == first) => {
                    let value = values.get(*first as usize).cloned().unwrap_or_default();
                    Self::Repeated(value, rows.len())
                }
                _ => Self::Values(gather(values, rows)),
            },
            Self::Indexed(values, positions) => {
                let position = |row: &u32| positions.get(*row as usize).copied().unwrap_or(NO_ROW);
                Self::Indexed(values.clone(), rows.iter().map(position).collect())
            }
            Self::Repeated(value, _) if rows.contains(&NO_ROW) => {
                let item = |row: &u32| if *row == NO_ROW { Value::Null } else { value.clone() };
                Self::Values(rows.iter().map(item).collect())
            }
            Self::Repeated(value, _) => Self::Repeated(value.clone(), rows.len()),
        }
    }

    pub(super) fn append(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::Nodes(ids), Self::Nodes(more)) | (Self::Edges(ids), Self::Edges(more)) => {
                ids.extend(more);
            }
            (_, other) => {
                let mut values = std::mem::replace(self, Self::Nodes(Vec::new())).into_values();
                values.extend(other.into_values());
                *self = Self::Values(values);
            }
        }
    }
}

/// The id of a node or an edge, or zero for null. `None` for any other value.
pub(super) fn id_in(table: Table, value: &Value<'_>) -> Option<u64> {
    match (table, value) {
        (Table::Nodes, Value::Node(id)) => Some(id.raw()),
        (Table::Edges, Value::Edge(id)) => Some(id.raw()),
        (_, Value::Null) => Some(0),
        _ => None,
    }
}

/// Copies a value that consecutive rows share only once.
pub(super) fn owned_values(values: Vec<Value<'_>>) -> Vec<Value<'static>> {
    let mut owned: Vec<Value<'static>> = Vec::with_capacity(values.len());
    for (row, value) in values.iter().enumerate() {
        let address = shared_address(value);
        let is_repeat = row > 0 && address.is_some() && address == shared_address(&values[row - 1]);
        owned.push(if is_repeat { owned[row - 1].clone() } else { value.clone().into_owned() });
    }
    owned
}

/// Identifies the memory of a value that its clones share: its address and length.
pub(super) fn shared_address(value: &Value<'_>) -> Option<(usize, usize)> {
    Some(match value {
        Value::Text(text) => (text.as_ptr().addr(), text.len()),
        Value::Bytes(bytes) => (bytes.as_ptr().addr(), bytes.len()),
        Value::List(list) => (list.as_ptr().addr(), list.len()),
        Value::Map(map) => (std::ptr::from_ref(map.iter().next()?.1).addr(), map.len()),
        Value::Path(path) => (path.nodes().as_ptr().addr(), path.nodes().len()),
        _ => return None,
    })
    .filter(|(_, len)| *len > 0)
}
