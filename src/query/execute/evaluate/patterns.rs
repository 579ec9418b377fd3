//! Expressions that come from patterns: paths and subqueries.

use capngraph_cypher::ir::{Expr, ExprKind, Slot, SubqueryResult};

use super::Evaluator;
use super::lists::ListBuilder;
use crate::id::Id;
use crate::query::execute::aggregate::count_value;
use crate::query::execute::join::Join;
use crate::query::execute::operator::Operator;
use crate::query::execute::{Batch, Column, Context, MAX_BATCH_ROWS, Pipeline, records};
use crate::query::failure::Outcome;
use crate::query::value::{List, Path, Value};
use crate::storage::Table;

impl<'t> Evaluator<'_, 't> {
    pub(super) fn path(&mut self, first: Slot, hops: &[(Slot, Slot)]) -> Outcome<Value<'t>> {
        let Value::Node(mut node) = self.variable(first) else { return Ok(Value::Null) };
        let mut nodes = vec![node];
        let mut edges = Vec::new();
        for &(edge, end) in hops {
            let Value::Node(end) = self.variable(end) else { return Ok(Value::Null) };
            match self.variable(edge) {
                Value::Edge(edge) => {
                    edges.push(edge);
                    nodes.push(end);
                }
                Value::List(list) => {
                    self.cx.budget().work(list.len())?;
                    for edge in list.iter().filter_map(Value::as_edge) {
                        let [source, target] =
                            records::entry(self.cx, Table::Edges, edge.raw())?.ends;
                        node = Id::from_raw(if node.raw() == source { target } else { source });
                        edges.push(edge);
                        nodes.push(node);
                    }
                }
                _ => return Ok(Value::Null),
            }
            node = end;
        }
        Ok(Value::Path(Path::new(nodes, edges)))
    }

    /// The items that pass a filter, if the plan has a join that tests them all at once.
    pub(super) fn test_all(
        &mut self,
        variable: Slot,
        list: &List<'t>,
        filter: &Expr,
    ) -> Outcome<Option<List<'t>>> {
        let cx = self.cx;
        let ExprKind::Subquery(subquery) = filter.kind else { return Ok(None) };
        let mut tests = cx.run.plan().list_tests.iter();
        let Some((_, plan)) = tests.find(|(tested, _)| *tested == subquery) else {
            return Ok(None);
        };
        let mut join = Join::new(plan.clone());
        let mut passing = Vec::new();
        for items in list.chunks(MAX_BATCH_ROWS) {
            let mut batch = Batch::new(items.len());
            for &slot in plan.imports.iter().filter(|slot| **slot != variable) {
                batch.set(slot, Column::repeated(self.variable(slot), items.len()));
            }
            batch.set(variable, Column::of_values(items.to_vec()));
            join.push(batch, cx)?;
            if let Some(passed) = join.pull(Context { dead: &[], ..cx })? {
                passing.extend((0..passed.len).map(|row| passed.column(variable).value(row)));
            }
        }
        Ok(Some(passing.into()))
    }

    pub(super) fn subquery(&mut self, position: usize) -> Outcome<Value<'t>> {
        let cx = self.cx;
        let subquery = &cx.run.plan().statement.subqueries[position];
        let mut imports = Batch::new(1);
        for &slot in &subquery.imports {
            imports.set(slot, Column::of_values(vec![self.variable(slot)]));
        }
        let mut rows = Pipeline::new(&cx.run.plan().subqueries[position], imports, cx)?;
        match subquery.result {
            SubqueryResult::Exists => Ok(Value::Bool(rows.next(cx)?.is_some())),
            SubqueryResult::First(slot) => {
                Ok(rows.next(cx)?.map_or(Value::Null, |batch| batch.column(slot).value(0)))
            }
            SubqueryResult::Count => {
                let mut count = 0;
                while let Some(batch) = rows.next(cx)? {
                    count = (0..batch.len)
                        .map(|row| batch.weight(row))
                        .fold(count, u64::saturating_add);
                }
                count_value(count)
            }
            SubqueryResult::Collect(slot) => {
                let mut list = ListBuilder::default();
                while let Some(batch) = rows.next(cx)? {
                    let column = batch.column(slot);
                    (0..batch.len).try_for_each(|row| list.push(column.value(row), cx))?;
                }
                list.finish()
            }
        }
    }
}
