//! Computes the statistics that a manifest lists for each data file, and reads them back.

use super::columns::{ColumnSet, Content, Shape};
use super::features::Features;
use super::hex::Hex;
use super::manifest::{FieldSummary, Summary};
use super::rows::Batch;
use super::statistics::{Statistics, bounds_of, storable};
use crate::files::json;
use crate::schema::model::{Ty, Unit};
use crate::value::Value;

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
            if matches!(column.shape, Shape::Leaf(_)) {
                statistics.bounds = bounds_of(statistics.bounds.iter().chain(values));
            }
            if column.content == Content::Properties {
                self.summary.features |= Features::of_values(values);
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
                json::write(&storable(bound), &mut text);
                serde_json::from_str(&text).unwrap_or_default()
            });
            if let Content::Field(_) = column.content {
                self.summary.fields.insert(column.name.clone(), FieldSummary { nulls, min, max });
            }
        }
        self.summary
    }
}

/// The statistics that a manifest lists for the field `name`, whose type is `ty`. Only a top-level
/// field has any, and an open property, which has no type, never does.
pub(in crate::snapshot) fn statistics(
    summary: &Summary,
    name: &str,
    ty: Option<&Ty>,
) -> Statistics {
    let Some((field, ty)) = summary.fields.get(name).zip(ty) else { return Statistics::UNKNOWN };
    let bounds = [read_bound(&field.min, ty, -1.0), read_bound(&field.max, ty, 1.0)];
    Statistics::counted(summary.rows.saturating_sub(summary.tombstones), field.nulls, bounds)
}

/// Converts a bound from JSON, or gives null if that is not possible. `outward` is -1 for a
/// minimum, and 1 for a maximum.
fn read_bound(bound: &serde_json::Value, ty: &Ty, outward: f64) -> Value<'static> {
    let text = || Value::from(bound.as_str().map(String::from));
    let tagged = |tag: &'static str| match json::untag(Value::Map(vec![(tag.into(), text())])) {
        Value::Map(_) => Value::Null,
        value => value,
    };
    match ty {
        Ty::Bool => bound.as_bool().into(),
        Ty::Text | Ty::Enum(_) => text(),
        Ty::Data => tagged("$bytes"),
        Ty::Int(int) if bound.is_string() && int.unit == Unit::Date => tagged("$date"),
        Ty::Int(_) if bound.is_string() => tagged("$timestamp"),
        Ty::Int(_) => bound.as_number().and_then(|n| n.as_i128()).map_or(Value::Null, Value::Int),
        // A float has been rounded on its way through decimal, so its bound is moved outward by
        // more than the precision of a 32-bit float.
        Ty::Float32 | Ty::Float64 => {
            let margin = |float: f64| float.abs() * 1e-6 + f64::from(f32::MIN_POSITIVE);
            bound.as_f64().map(|float| float + outward * margin(float)).into()
        }
        _ => Value::Null,
    }
}
