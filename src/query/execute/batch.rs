//! Rows, held as one column for each variable.

use capngraph_cypher::ir::Slot;

use crate::id::Id;
use crate::query::value::Value;
use crate::storage::Table;

/// The most rows that an operator puts in one batch.
pub(crate) const MAX_BATCH_ROWS: usize = 1024;
/// An operator ends a batch early once the values that it has made take this many bytes.
pub(super) const MAX_BATCH_BYTES: usize = 1 << 20;
/// Stands for a row of nulls among the positions given to `gather`.
pub(super) const NO_ROW: u32 = u32::MAX;

/// In a column of ids, zero is null.
#[derive(Clone, Debug)]
pub(crate) enum Column<'t> {
    Nodes(Vec<u64>),
    Edges(Vec<u64>),
    Values(Vec<Value<'t>>),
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
    pub fn value(&self, row: usize) -> Value<'t> {
        match self {
            Self::Nodes(ids) | Self::Edges(ids) if ids[row] == 0 => Value::Null,
            Self::Nodes(ids) => Value::Node(Id::from_raw(ids[row])),
            Self::Edges(ids) => Value::Edge(Id::from_raw(ids[row])),
            Self::Values(values) => values[row].clone(),
        }
    }

    pub fn into_values(self) -> Vec<Value<'t>> {
        match self {
            Self::Values(values) => values,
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
            Self::Values(values) => Self::Values(gather(values, rows)),
        }
    }

    fn append(&mut self, other: Self) {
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

/// Keeps the items at `rows`, which ascend.
fn keep<T>(items: &mut Vec<T>, rows: &[u32]) {
    for (position, &row) in rows.iter().enumerate() {
        items.swap(position, row as usize);
    }
    items.truncate(rows.len());
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Batch<'t> {
    pub len: usize,
    /// In the order of their slots.
    columns: Vec<(Slot, Column<'t>)>,
    /// How many equal rows each row stands for. Empty if each stands for one.
    pub weights: Vec<u64>,
}

impl<'t> Batch<'t> {
    /// Rows that have no columns yet.
    pub fn new(len: usize) -> Self {
        Self { len, columns: Vec::new(), weights: Vec::new() }
    }

    #[inline]
    fn position(&self, slot: Slot) -> Result<usize, usize> {
        self.columns.binary_search_by_key(&slot, |(slot, _)| *slot)
    }

    #[inline]
    pub fn column(&self, slot: Slot) -> &Column<'t> {
        &self.columns[self.position(slot).expect("a slot is bound before it is read")].1
    }

    pub fn column_mut(&mut self, slot: Slot) -> &mut Column<'t> {
        let position = self.position(slot).expect("a slot is bound before it is read");
        &mut self.columns[position].1
    }

    pub fn columns(&self) -> impl Iterator<Item = &Column<'t>> {
        self.columns.iter().map(|(_, column)| column)
    }

    /// The column of a slot that a pattern has bound or required.
    #[inline]
    pub fn ids(&self, slot: Slot) -> &[u64] {
        match self.column(slot) {
            Column::Nodes(ids) | Column::Edges(ids) => ids,
            Column::Values(_) => unreachable!("a pattern's variables are held as ids"),
        }
    }

    #[inline]
    pub fn weight(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    pub fn set(&mut self, slot: Slot, column: Column<'t>) {
        match self.position(slot) {
            Ok(position) => self.columns[position].1 = column,
            Err(position) => self.columns.insert(position, (slot, column)),
        }
    }

    /// Adds the columns of a batch of the same length.
    pub fn set_all(&mut self, other: Self) {
        other.columns.into_iter().for_each(|(slot, column)| self.set(slot, column));
    }

    pub fn remove(&mut self, slots: &[Slot]) {
        for slot in slots {
            if let Ok(position) = self.position(*slot) {
                self.columns.remove(position);
            }
        }
    }

    /// The rows at these positions, without the `dead` slots, which ascend.
    pub fn gather(&self, rows: &[u32], dead: &[Slot]) -> Self {
        let live = self.columns.iter().filter(|(slot, _)| dead.binary_search(slot).is_err());
        let mut columns = Vec::with_capacity(self.columns.len() + 2);
        columns.extend(live.map(|(slot, column)| (*slot, column.gather(rows))));
        let weights = match self.weights.is_empty() {
            true => Vec::new(),
            false => rows.iter().map(|row| self.weight(*row as usize)).collect(),
        };
        Self { len: rows.len(), columns, weights }
    }

    /// The rows at these positions, with only these slots and no weights.
    pub fn select(&self, rows: &[u32], slots: &[Slot]) -> Self {
        let mut selected = Self::new(rows.len());
        slots.iter().for_each(|slot| selected.set(*slot, self.column(*slot).gather(rows)));
        selected
    }

    /// Keeps the rows at these positions, which ascend.
    pub fn keep(&mut self, rows: &[u32]) {
        if rows.len() == self.len {
            return;
        }
        for (_, column) in &mut self.columns {
            match column {
                Column::Nodes(ids) | Column::Edges(ids) => keep(ids, rows),
                Column::Values(values) => keep(values, rows),
            }
        }
        if !self.weights.is_empty() {
            keep(&mut self.weights, rows);
        }
        self.len = rows.len();
    }

    /// Keeps the rows that pass a test, which gets each row's position.
    #[inline]
    pub fn retain(&mut self, mut passes: impl FnMut(usize) -> bool) {
        let rows: Vec<_> = (0..self.len as u32).filter(|row| passes(*row as usize)).collect();
        self.keep(&rows);
    }

    /// Multiplies each row's weight, and drops the rows whose factor is zero. A weight that does not
    /// fit stays at the highest value, which no count or sum accepts.
    pub fn weigh(&mut self, mut factors: Vec<u64>) {
        let rows: Vec<_> = (0..self.len as u32).filter(|row| factors[*row as usize] != 0).collect();
        for (factor, weight) in factors.iter_mut().zip(&self.weights) {
            *factor = factor.saturating_mul(*weight);
        }
        self.weights = factors;
        self.keep(&rows);
    }

    /// Adds the rows of a batch with the same slots. Neither may have weights.
    pub fn append(&mut self, other: Self) {
        if self.len == 0 {
            *self = other;
            return;
        }
        self.len += other.len;
        for ((_, column), (_, more)) in self.columns.iter_mut().zip(other.columns) {
            column.append(more);
        }
    }

    /// The same rows, borrowing nothing from the store.
    pub fn into_owned(self) -> Batch<'static> {
        let columns = self.columns.into_iter().map(|(slot, column)| {
            let column = match column {
                Column::Nodes(ids) => Column::Nodes(ids),
                Column::Edges(ids) => Column::Edges(ids),
                Column::Values(values) => Column::Values(owned_values(values)),
            };
            (slot, column)
        });
        Batch { len: self.len, columns: columns.collect(), weights: self.weights }
    }
}

/// Copies a value that consecutive rows share only once.
fn owned_values(values: Vec<Value<'_>>) -> Vec<Value<'static>> {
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
