//! Rows, held as one column for each variable.

use std::sync::Arc;

use capngraph_cypher::ir::Slot;

pub(crate) use super::column::Column;
use super::column::owned_values;

/// The most rows that an operator puts in one batch.
pub(crate) const MAX_BATCH_ROWS: usize = 1024;
/// An operator ends a batch early once the values that it has made take this many bytes.
pub(super) const MAX_BATCH_BYTES: usize = 1 << 20;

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

    #[inline]
    pub fn has(&self, slot: Slot) -> bool {
        self.position(slot).is_ok()
    }

    /// Whether there are weights, or columns other than these, which ascend.
    #[inline]
    pub fn has_more_than(&self, slots: &[Slot]) -> bool {
        !self.weights.is_empty()
            || self.columns.iter().any(|(slot, _)| slots.binary_search(slot).is_err())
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
        self.column(slot).as_ids().expect("a pattern's variables are held as ids").1
    }

    #[inline]
    pub fn weight(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    #[inline]
    pub fn set(&mut self, slot: Slot, column: Column<'t>) {
        match self.position(slot) {
            Ok(position) => self.columns[position].1 = column,
            Err(position) => self.columns.insert(position, (slot, column)),
        }
    }

    /// Makes the columns of values cheap to gather many times.
    #[inline]
    pub fn index_values(&mut self) {
        for (_, column) in &mut self.columns {
            match column {
                Column::Values(values) if values.len() == 1 => {
                    *column = Column::Repeated(values.remove(0), 1)
                }
                Column::Values(values) => {
                    let positions = (0..values.len() as u32).collect();
                    *column = Column::Indexed(Arc::new(std::mem::take(values)), positions);
                }
                _ => {}
            }
        }
    }

    /// How many rows the batch stands for.
    #[inline]
    pub fn total_weight(&self) -> u64 {
        let weights = self.weights.iter().copied().fold(0, u64::saturating_add);
        weights.max(self.len as u64)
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
                Column::Repeated(_, count) => *count = rows.len(),
                Column::Indexed(_, positions) => keep(positions, rows),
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
        for (factor, weight) in factors.iter_mut().zip(&self.weights) {
            *factor = factor.saturating_mul(*weight);
        }
        self.weights = factors;
        if self.weights.contains(&0) {
            let rows = (0..self.len as u32).filter(|row| self.weights[*row as usize] != 0);
            self.keep(&rows.collect::<Vec<_>>());
        }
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
                Column::Repeated(value, rows) => Column::Repeated(value.into_owned(), rows),
                column => Column::Values(owned_values(column.into_values())),
            };
            (slot, column)
        });
        Batch { len: self.len, columns: columns.collect(), weights: self.weights }
    }
}
