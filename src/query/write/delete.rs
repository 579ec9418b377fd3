//! `DELETE` and `DETACH DELETE`.

use capngraph_cypher::Span;
use capngraph_cypher::ir::Expr;

use super::{WORK_PER_WRITE, Writer};
use crate::error::Error;
use crate::query::execute::{Batch, Reservation, wrong_type};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// How many of a node's edges are looked up at a time.
const EDGES_PER_LOOKUP: usize = 1024;

/// What a clause deletes, each with the place of the expression that gave it.
#[derive(Default)]
struct Targets {
    nodes: Vec<(u64, Span)>,
    edges: Vec<(u64, Span)>,
}

impl Targets {
    fn add(&mut self, value: &Value<'_>, span: Span) -> Outcome<()> {
        match value {
            Value::Null => {}
            Value::Node(node) => self.nodes.push((node.raw(), span)),
            Value::Edge(edge) => self.edges.push((edge.raw(), span)),
            Value::Path(path) => {
                self.nodes.extend(path.nodes().iter().map(|node| (node.raw(), span)));
                self.edges.extend(path.edges().iter().map(|edge| (edge.raw(), span)));
            }
            Value::List(items) => items.iter().try_for_each(|item| self.add(item, span))?,
            other => return Err(wrong_type("a node, a relationship or a path", other).at(span)),
        }
        Ok(())
    }
}

impl Writer<'_, '_> {
    pub(super) fn delete(
        &mut self,
        batches: &[Batch<'static>],
        exprs: &[Expr],
        detach: bool,
    ) -> Outcome<()> {
        let budget = &self.run.budget;
        let mut targets = Targets::default();
        let mut memory = Reservation::default();
        for batch in batches {
            for row in 0..batch.len {
                for expr in exprs {
                    targets.add(&self.evaluator(batch, row).value(expr)?, expr.span)?;
                }
                budget.work(1)?;
                memory.cover(
                    budget,
                    size_of_val(&targets.nodes[..]) + size_of_val(&targets.edges[..]),
                )?;
            }
        }
        for (edge, span) in targets.edges {
            self.remove(edge).map_err(|failure| failure.at(span))?;
        }
        for (node, span) in targets.nodes {
            if detach {
                self.detach(node).map_err(|failure| failure.at(span))?;
            }
            if detach || self.txn.first_edges(node, 1)?.is_empty() {
                self.remove(node).map_err(|failure| failure.at(span))?;
            } else {
                self.deferred_nodes.push((node, span));
            }
        }
        Ok(())
    }

    /// Fails for a node that still has edges.
    pub(super) fn delete_deferred_nodes(&mut self) -> Outcome<()> {
        for (node, span) in std::mem::take(&mut self.deferred_nodes) {
            self.remove(node).map_err(|failure| failure.at(span))?;
        }
        Ok(())
    }

    fn detach(&mut self, node: u64) -> Outcome<()> {
        loop {
            let edges = self.txn.first_edges(node, EDGES_PER_LOOKUP)?;
            if edges.is_empty() {
                return Ok(());
            }
            let deleted_before = self.changes.edges_deleted;
            edges.into_iter().try_for_each(|edge| self.remove(edge))?;
            if self.changes.edges_deleted == deleted_before {
                let shown = self.txn.cx.catalog.show(node);
                return Err(Error::corrupt(format_args!("an edge of {shown} has no record")).into());
            }
        }
    }

    /// Does nothing if the record is gone already.
    fn remove(&mut self, id: u64) -> Result<(), Failure> {
        self.run.budget.work(WORK_PER_WRITE)?;
        let catalog = self.txn.catalog();
        let Some(info) = catalog.of(id) else { return Ok(()) };
        if self.txn.remove(info, id)? {
            self.run.note_write();
            match info.is_edge() {
                true => self.changes.edges_deleted += 1,
                false => self.changes.nodes_deleted += 1,
            }
        }
        Ok(())
    }
}
