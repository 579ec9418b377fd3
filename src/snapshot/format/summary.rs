//! Computes the statistics that a manifest lists for each data file.

use std::cmp::Ordering;

use super::columns::{ColumnSet, Content, Shape, memory_size};
use super::hex::Hex;
use super::manifest::{FieldSummary, Summary};
use super::rows::Batch;
use crate::files::json;
use crate::index::order;
use crate::value::Value;

/// A minimum or maximum that is larger than this is written as null.
const MAX_BOUND_BYTES: usize = 512;

#[derive(Clone, Default)]
struct ColumnStatistics {
    nulls: u64,
    /// The minimum and the maximum. Both are null until the column has a value with an order.
    bounds: [Value<'static>; 2],
}

/// Accumulates a [`Summary`] from the batches of one file.
pub(in crate::snapshot) struct Summarizer<'s> {
    column_set: &'s ColumnSet,
    summary: Summary,
    column_statistics: Vec<ColumnStatistics>,
    /// How many rows the current node has had so far. Its rows may span batches.
    degree: u64,
}

impl<'s> Summarizer<'s> {
    pub fn new(column_set: &'s ColumnSet) -> Self {
        let column_statistics = vec![ColumnStatistics::default(); column_set.columns.len()];
        Self { column_set, summary: Summary::default(), column_statistics, degree: 0 }
    }

    /// Adds the next batch, and calls `on_node` once for each node that no earlier row had.
    pub fn add(
        &mut self,
        batch: &Batch<'_>,
        mut on_node: impl FnMut(u64) -> crate::Result<()>,
    ) -> crate::Result<()> {
        for run in batch.keys.chunk_by(|a, b| a.node == b.node) {
            let node = run[0].node;
            if self.summary.rows == 0 {
                self.summary.keys[0] = Hex(node);
            }
            if self.summary.rows == 0 || self.summary.keys[1] != Hex(node) {
                self.end_node();
                on_node(node)?;
            }
            self.summary.keys[1] = Hex(node);
            self.summary.rows += run.len() as u64;
            self.degree += run.len() as u64;
        }
        let tombstones = batch.deleted.iter().filter(|deleted| **deleted).count() as u64;
        self.summary.tombstones += tombstones;
        for ((column, statistics), values) in
            self.column_set.columns.iter().zip(&mut self.column_statistics).zip(&batch.columns)
        {
            // A tombstone's values are null too, but do not count.
            statistics.nulls +=
                values.iter().filter(|value| value.is_null()).count() as u64 - tombstones;
            if !matches!(column.shape, Shape::Leaf(_)) {
                continue;
            }
            for (bound, beyond) in
                statistics.bounds.iter_mut().zip([Ordering::Less, Ordering::Greater])
            {
                let ordered =
                    [&*bound].into_iter().chain(values).filter(|value| order::has_equality(value));
                let further = |a, b| if order::compare(b, a) == Some(beyond) { b } else { a };
                *bound = ordered.reduce(further).cloned().unwrap_or_default().into_owned();
            }
        }
        Ok(())
    }

    /// Counts the current node in the histogram of degrees.
    fn end_node(&mut self) {
        if let Some(bucket) = std::mem::take(&mut self.degree).checked_ilog2() {
            let degrees = &mut self.summary.degrees;
            degrees.resize(degrees.len().max(bucket as usize + 1), 0);
            degrees[bucket as usize] += 1;
        }
    }

    /// `has_degrees` keeps the histogram of degrees, which means something only for edges.
    pub fn finish(mut self, has_degrees: bool) -> Summary {
        self.end_node();
        if !has_degrees {
            self.summary.degrees.clear();
        }
        for (column, ColumnStatistics { nulls, bounds }) in
            self.column_set.columns.iter().zip(self.column_statistics)
        {
            let [min, max] = bounds.map(|bound| {
                let mut text = String::new();
                json::write(
                    if memory_size(&bound) > MAX_BOUND_BYTES { &Value::Null } else { &bound },
                    &mut text,
                );
                serde_json::from_str(&text).unwrap_or_default()
            });
            if let Content::Field(_) = column.content {
                self.summary.fields.insert(column.name.clone(), FieldSummary { nulls, min, max });
            }
        }
        self.summary
    }
}
