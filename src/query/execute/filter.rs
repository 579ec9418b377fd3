//! Drops the rows that fail a condition. Common conditions are tested a column at a time.

use std::sync::Arc;

use capngraph_cypher::ir::{Comparison, Expr, ExprKind, KeyId};

use super::batch::{Batch, Column};
use super::column::id_in;
use super::context::Context;
use super::evaluate::Evaluator;
use super::groups::Groups;
use super::label_filter::LabelFilter;
use super::operator::Transform;
use super::record_test::holds;
use super::records::{self, PropertyReader, deleted, wrong_type};
use super::vector::VectorEvaluator;
use crate::query::failure::Outcome;
use crate::query::plan::{Require, is_fixed, mirrored};
use crate::query::value::{List, Value, operators};
use crate::storage::{BATCH, Table};

/// A shorter list is searched item by item.
const LEAST_HASHED_LIST: usize = 12;

/// The list on the right of the last `IN`, and its items once it has been seen twice.
type LastList<'t> = Option<(List<'t>, Option<Box<Groups<'t>>>)>;

pub(super) struct Filter<'t> {
    condition: Arc<Expr>,
    list: LastList<'t>,
    labels: LabelFilter,
    /// Set once evaluating by columns has failed, so that it is not tried in vain for every batch.
    needs_rows: bool,
}

/// The table and the ids of a variable that holds nodes or edges.
pub(super) fn id_column<'b>(expr: &Expr, batch: &'b Batch<'_>) -> Option<(Table, &'b [u64])> {
    let ExprKind::Variable(slot) = expr.kind else { return None };
    batch.column(slot).as_ids()
}

/// A property of a variable that holds nodes or edges.
pub(super) fn property_column<'b>(
    expr: &Expr,
    batch: &'b Batch<'_>,
) -> Option<(Table, &'b [u64], KeyId)> {
    let ExprKind::Property(base, key) = &expr.kind else { return None };
    id_column(base, batch).map(|(table, ids)| (table, ids, *key))
}

/// The columns of ids whose records an expression reads, outside comprehensions and subqueries.
pub(super) fn read_columns<'b>(
    expr: &Expr,
    batch: &'b Batch<'_>,
    out: &mut Vec<(Table, &'b [u64])>,
) {
    if let Some((table, ids, _)) = property_column(expr, batch) {
        if !out.iter().any(|(_, other)| std::ptr::eq(*other, ids)) {
            out.push((table, ids));
        }
    } else if !matches!(
        expr.kind,
        ExprKind::Comprehension { .. } | ExprKind::Quantified { .. } | ExprKind::Reduce { .. }
    ) {
        expr.for_each_child(|child| read_columns(child, batch, out));
    }
}

/// At the first row of each group of rows, brings the group's records into the cache.
#[inline]
pub(super) fn prefetch(
    cx: Context<'_, '_>,
    columns: &[(Table, &[u64])],
    row: usize,
) -> Outcome<()> {
    if row.is_multiple_of(BATCH) {
        for (table, ids) in columns {
            records::for_each_entry(cx, *table, &ids[row..ids.len().min(row + BATCH)], |_, _| {
                Ok(())
            })?;
        }
    }
    Ok(())
}

/// The value of an expression, if it is known to be the same in all the rows.
fn shared_value<'t>(
    expr: &Expr,
    batch: &Batch<'t>,
    cx: Context<'_, 't>,
) -> Outcome<Option<Value<'t>>> {
    let is_repeated = matches!(expr.kind, ExprKind::Variable(slot) if matches!(batch.column(slot), Column::Repeated(..)));
    (is_fixed(expr) || is_repeated).then(|| Evaluator::new(cx, batch, 0).value(expr)).transpose()
}

impl<'t> Filter<'t> {
    pub fn new(condition: Arc<Expr>) -> Self {
        Self { condition, list: None, labels: LabelFilter::default(), needs_rows: false }
    }

    /// Appends the positions of the rows that pass. Returns false if each must be evaluated.
    fn select_by_column(
        &mut self,
        batch: &Batch<'t>,
        cx: Context<'_, 't>,
        passed: &mut Vec<u32>,
    ) -> Outcome<bool> {
        if let Some(mut evaluator) = VectorEvaluator::new(cx, batch).filter(|_| !self.needs_rows) {
            match evaluator.evaluate(&self.condition).and_then(|it| it.into_true_rows()) {
                Some(rows) => {
                    *passed = rows;
                    return Ok(true);
                }
                None => self.needs_rows = true,
            }
        }
        match &self.condition.kind {
            ExprKind::Compare(comparison, left, right) => {
                let test = match property_column(left, batch) {
                    Some(_) => (&**left, *comparison, &**right),
                    None => (&**right, mirrored(*comparison), &**left),
                };
                compare_property(test, batch, cx, passed)
            }
            ExprKind::HasLabels(base, test) => match id_column(base, batch) {
                Some(ids) => self.labels.select(test, ids, cx, passed).map(|()| true),
                None => Ok(false),
            },
            ExprKind::In(item, list) => {
                select_listed((item, list), &mut self.list, batch, cx, passed).map(|()| true)
            }
            _ => Ok(false),
        }
    }
}

impl<'t> Transform<'t> for Filter<'t> {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let mut passed = Vec::with_capacity(batch.len);
        let by_column = self.select_by_column(batch, cx, &mut passed);
        let condition = &*self.condition;
        if !by_column.map_err(|failure| failure.at(condition.span))? {
            for_each_row(condition, batch, cx, |evaluator| {
                if evaluator.truth(condition)? == Some(true) {
                    passed.push(evaluator.row as u32);
                }
                Ok(())
            })?;
        }
        batch.remove(cx.dead);
        batch.keep(&passed);
        Ok(())
    }
}

/// Gives `visit` an evaluator at each row, and prefetches the records that `expr` reads.
#[inline]
fn for_each_row<'t>(
    expr: &Expr,
    batch: &Batch<'t>,
    cx: Context<'_, 't>,
    mut visit: impl FnMut(&mut Evaluator<'_, 't>) -> Outcome<()>,
) -> Outcome<()> {
    let mut columns = Vec::new();
    if batch.len > 1 {
        read_columns(expr, batch, &mut columns);
    }
    let mut evaluator = Evaluator::new(cx, batch, 0);
    for row in 0..batch.len {
        prefetch(cx, &columns, row)?;
        evaluator.row = row;
        visit(&mut evaluator)?;
    }
    Ok(())
}

/// Tests `item IN list`.
fn select_listed<'t>(
    (item, list): (&Expr, &Expr),
    last: &mut LastList<'t>,
    batch: &Batch<'t>,
    cx: Context<'_, 't>,
    passed: &mut Vec<u32>,
) -> Outcome<()> {
    let shared = shared_value(list, batch, cx)?;
    let column = match list.kind {
        ExprKind::Variable(slot) => Some(batch.column(slot)),
        _ => None,
    };
    let held = |row| shared.as_ref().or_else(|| column?.get(row));
    let mut test = |row: usize, item, list: &Value<'t>| {
        if is_listed(last, item, list, cx)? {
            passed.push(row as u32);
        }
        Ok(())
    };
    if let Some((table, ids, key)) = property_column(item, batch)
        && let Some(list @ Value::List(_)) = &shared
    {
        let mut reader = PropertyReader::new(key);
        return records::for_each_entry(cx, table, ids, |row, entry| {
            test(row, reader.read(cx, entry.ok_or_else(|| deleted(cx, ids[row]))?)?, list)
        });
    }
    for_each_row(item, batch, cx, |evaluator| {
        let item = evaluator.value(item)?;
        match held(evaluator.row) {
            Some(list) => test(evaluator.row, item, list),
            None => test(evaluator.row, item, &evaluator.value(list)?),
        }
    })
}

/// Tests `property <comparison> other`. Returns false if `property` is not a property of a column.
fn compare_property<'t>(
    (property, comparison, other): (&Expr, Comparison, &Expr),
    batch: &Batch<'t>,
    cx: Context<'_, 't>,
    passed: &mut Vec<u32>,
) -> Outcome<bool> {
    let Some((table, ids, key)) = property_column(property, batch) else { return Ok(false) };
    let shared = shared_value(other, batch, cx)?;
    let is_fixed = shared.is_some();
    let mut operand = shared.unwrap_or_default();
    let mut evaluator = Evaluator::new(cx, batch, 0);
    let mut reader = PropertyReader::new(key);
    records::for_each_entry(cx, table, ids, |row, entry| {
        let value = reader.read(cx, entry.ok_or_else(|| deleted(cx, ids[row]))?)?;
        if !is_fixed {
            evaluator.row = row;
            operand = evaluator.value(other)?;
        }
        let passes = match (&value, &operand) {
            (Value::Int(a), Value::Int(b)) => holds(comparison, a.cmp(b)),
            _ => operators::compare(comparison, &value, &operand) == Some(true),
        };
        if passes {
            passed.push(row as u32);
        }
        Ok(())
    })?;
    Ok(true)
}

/// Whether `item IN list` is true. A long list that comes twice in a row is hashed.
fn is_listed<'t>(
    last: &mut LastList<'t>,
    item: Value<'t>,
    list: &Value<'t>,
    cx: Context<'_, 't>,
) -> Outcome<bool> {
    // For these values, being equal is the same as being equivalent.
    let is_plain = matches!(item, Value::Node(_) | Value::Edge(_) | Value::Int(_) | Value::Text(_));
    if let Value::List(items) = list {
        if is_plain && items.len() >= LEAST_HASHED_LIST {
            match last {
                Some((seen, hashed)) if std::ptr::eq(&seen[..], &items[..]) => {
                    if hashed.is_none() {
                        let mut groups = Groups::new(1);
                        for item in items.chunks(1) {
                            groups.insert(item, cx.budget())?;
                        }
                        *hashed = Some(Box::new(groups));
                    }
                    return Ok(hashed
                        .as_ref()
                        .is_some_and(|groups| groups.find(&[item]).is_some()));
                }
                _ => *last = Some((items.clone(), None)),
            }
        }
        cx.budget().work_on_bytes(items.heap_bytes())?;
    }
    Ok(operators::is_in(&item, list)? == Some(true))
}

impl<'t> Transform<'t> for Require {
    fn apply(&mut self, batch: &mut Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        let column = batch.column(self.slot);
        if !matches!(
            (self.table, column),
            (Table::Nodes, Column::Nodes(_)) | (Table::Edges, Column::Edges(_))
        ) {
            let expected = if self.table == Table::Nodes { "a node" } else { "a relationship" };
            let ids = (0..batch.len).map(|row| {
                let value = column.value(row);
                id_in(self.table, &value).ok_or_else(|| wrong_type(expected, &value).at(self.span))
            });
            batch.set(self.slot, Column::of_ids(self.table, ids.collect::<Outcome<_>>()?));
        }
        let ids = batch.ids(self.slot);
        if ids.contains(&0) {
            let rows: Vec<_> =
                (0..ids.len() as u32).filter(|row| ids[*row as usize] != 0).collect();
            batch.keep(&rows);
        }
        Ok(())
    }
}
