//! A whole result, which outlives its transaction and converts to Arrow.

mod arrow;
mod column;
mod record;
mod text;

use std::sync::Arc;

use capngraph_cypher::{Class, Code};

use self::column::{Column, ColumnBuilder};
pub use self::record::DetachedRecord;
use self::record::Records;
use super::changes::Changes;
use super::explain::PlanDescription;
use super::failure::Failure;
use super::options::QueryOptions;
use super::params::Params;
use super::rows::Rows;
use super::value::Value;
use crate::error::Result;
use crate::error::query::QueryWarning;
use crate::graph::{ReadTxn, WriteTxn};
use crate::id::Id;

/// All the rows of a result, column by column, with a copy of each node and edge in them. It borrows
/// nothing, so it can be kept after its transaction and shared between threads.
///
/// ```
/// use capngraph::query::QueryOptions;
///
/// # let graph = flights::sample()?;
/// let text = "MATCH (a:Airport) RETURN a.code AS code, a ORDER BY code";
/// let table = graph.read()?.query_table(text, (), &QueryOptions::new())?;
/// assert_eq!(table.value(0, 0), "AMS".into());
///
/// let amsterdam = table.value(0, 1).as_node().and_then(|node| table.record(node));
/// assert_eq!(amsterdam.expect("it is a node").labels, ["Airport"]);
/// assert_eq!(table.to_arrow()?.num_rows(), 4);
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Debug)]
pub struct ResultTable {
    names: Arc<[String]>,
    columns: Vec<Column>,
    len: usize,
    records: Records,
    changes: Changes,
    warnings: Vec<QueryWarning>,
    plan: Option<PlanDescription>,
}

impl ReadTxn<'_> {
    /// Like [`query_with`](Self::query_with), and gathers the whole result.
    ///
    /// # Errors
    ///
    /// Those of [`query`](Self::query) and of its rows. A result that passes
    /// [`QueryOptions::result_limit`] is of the kind [`BudgetExceeded`](crate::ErrorKind::BudgetExceeded).
    pub fn query_table<'p>(
        &self,
        text: &str,
        params: impl Into<Params<'p>>,
        options: &QueryOptions,
    ) -> Result<ResultTable> {
        ResultTable::gather(self.query_with(text, params, options)?, options.result_limit)
    }
}

impl WriteTxn<'_> {
    /// Like [`ReadTxn::query_table`], for any statement.
    ///
    /// # Errors
    ///
    /// Those of [`ReadTxn::query_table`]. The statement has then changed nothing.
    pub fn query_table<'p>(
        &mut self,
        text: &str,
        params: impl Into<Params<'p>>,
        options: &QueryOptions,
    ) -> Result<ResultTable> {
        self.atomically(|txn| {
            ResultTable::gather(txn.query_with(text, params, options)?, options.result_limit)
        })
    }
}

impl ResultTable {
    fn gather(mut rows: Rows<'_>, max_bytes: usize) -> Result<Self> {
        let txn = rows.txn();
        let mut builders: Vec<_> = rows.columns().iter().map(|_| ColumnBuilder::new()).collect();
        let mut records = Records::default();
        let mut len = 0;
        let mut bytes = 0;
        while let Some(count) = rows.next_batch()? {
            let run = rows.run();
            // Reading records takes time that the query's operators do not count.
            if len > 0 {
                run.budget.check_now().map_err(|failure| run.prepared.error(failure))?;
            }
            for (position, builder) in builders.iter_mut().enumerate().filter(|_| count > 0) {
                let column = rows.batch_column(position);
                for row in 0..count {
                    let value = column.value(row);
                    bytes += records.add_all_in(txn, &value)?;
                    bytes += builder.push(value);
                    if bytes > max_bytes {
                        return Err(run.prepared.error(too_large(max_bytes)));
                    }
                }
            }
            len += count;
        }
        Ok(Self {
            names: rows.run().prepared.columns.clone(),
            columns: builders.into_iter().map(ColumnBuilder::finish).collect(),
            len,
            records,
            changes: *rows.changes(),
            warnings: rows.warnings().to_vec(),
            plan: rows.plan(),
        })
    }

    /// The names of the columns.
    #[inline]
    pub fn columns(&self) -> &Arc<[String]> {
        &self.names
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The value in a row and a column.
    ///
    /// # Panics
    ///
    /// If there is no such row or column.
    #[inline]
    pub fn value(&self, row: usize, column: usize) -> Value<'_> {
        assert!(row < self.len, "the result has no row {row}");
        self.columns[column].value(row)
    }

    /// A node or an edge that is among the values, or is an end of such an edge.
    pub fn record<T>(&self, id: Id<T>) -> Option<&Arc<DetachedRecord>> {
        self.records.get(id.raw())
    }

    /// All those nodes and edges, each once. An edge comes after its ends.
    pub fn records(&self) -> &[Arc<DetachedRecord>] {
        self.records.in_order()
    }

    /// What the statement changed.
    pub fn changes(&self) -> &Changes {
        &self.changes
    }

    /// What in the statement is allowed, but is likely to be a mistake.
    pub fn warnings(&self) -> &[QueryWarning] {
        &self.warnings
    }

    /// The plan of a statement that starts with `EXPLAIN` or `PROFILE`.
    pub fn plan(&self) -> Option<&PlanDescription> {
        self.plan.as_ref()
    }
}

#[cold]
fn too_large(max_bytes: usize) -> Failure {
    let message = format!("the result is larger than its limit of {max_bytes} bytes");
    Failure::new(Class::ResourceError, Code::MemoryExceeded, message)
}
