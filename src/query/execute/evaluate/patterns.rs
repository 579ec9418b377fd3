//! Expressions that come from patterns: paths and subqueries.

use capngraph_cypher::ir::{Slot, SubqueryResult};

use super::Evaluator;
use super::lists::ListBuilder;
use crate::id::Id;
use crate::query::execute::aggregate::count_value;
use crate::query::execute::{Batch, Column, Pipeline, records};
use crate::query::failure::Outcome;
use crate::query::value::{Path, Value};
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
