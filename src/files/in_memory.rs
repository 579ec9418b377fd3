//! Inputs whose rows are already in memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Input;
use crate::value::Value;

/// The values of one row, each with the title of its column.
pub type NamedValues = Vec<(String, Value<'static>)>;

#[derive(Debug)]
pub(super) enum InMemory {
    Rows(Vec<NamedValues>),
    Graph {
        nodes: Vec<NamedValues>,
        edges: Vec<NamedValues>,
    },
    #[cfg(feature = "arrow")]
    Arrow(arrow_schema::SchemaRef, Vec<arrow_array::RecordBatch>),
}

impl Input {
    fn in_memory(name: &str, contents: InMemory) -> Self {
        Self { in_memory: Some(Arc::new(contents)), ..Self::new(name) }
    }

    /// Rows that are read like the objects of a JSON file. `name` stands for them in messages.
    ///
    /// ```
    /// use capngraph::files::{Import, Input};
    ///
    /// # let graph = flights::sample()?;
    /// let mut sydney = vec![("code".into(), "SYD".into()), ("city".into(), "Sydney".into())];
    /// sydney.push(("runways".into(), 3.into()));
    /// let input = Input::rows("new airports", vec![sydney]).of_type("Airport");
    /// assert_eq!(Import::new().nodes(input).run(&graph)?.nodes["Airport"], 1);
    /// # Ok::<(), capngraph::files::FileError>(())
    /// ```
    pub fn rows(name: &str, rows: Vec<NamedValues>) -> Self {
        Self::in_memory(name, InMemory::Rows(rows))
    }

    /// A whole graph, for [`Import::graph`](super::Import::graph).
    ///
    /// A node has an `~id`, and may have a list of `~labels`. An edge has the ids `~from` and `~to`,
    /// and may have a `~type`. Every other title is the name of a field or a property.
    pub fn nodes_and_edges(name: &str, nodes: Vec<NamedValues>, edges: Vec<NamedValues>) -> Self {
        Self::in_memory(name, InMemory::Graph { nodes, edges })
    }

    /// Arrow batches of one schema, which are read like a Parquet file. A timestamp keeps its zone, or
    /// its lack of one.
    ///
    /// ```
    /// use capngraph::files::{Import, Input};
    ///
    /// # let graph = flights::sample()?;
    /// let back = "MATCH (a)-[r:Route]->(b) RETURN b.code AS from, a.code AS to, r.dist AS dist";
    /// let batch = graph.read()?.query_table(back, (), &Default::default())?.to_arrow()?;
    /// let input = Input::arrow("return flights", batch.schema(), vec![batch]).of_type("Route");
    /// assert_eq!(Import::new().edges(input).run(&graph)?.edges["Route"], 4);
    /// # Ok::<(), capngraph::files::FileError>(())
    /// ```
    #[cfg(feature = "arrow")]
    pub fn arrow(
        name: &str,
        schema: arrow_schema::SchemaRef,
        batches: Vec<arrow_array::RecordBatch>,
    ) -> Self {
        Self::in_memory(name, InMemory::Arrow(schema, batches))
    }

    /// Makes an import of this input fail, and so change nothing, if `flag` is set before it commits.
    #[doc(hidden)] // For the Python package.
    #[must_use]
    pub fn stop_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: Some(flag), ..self }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed))
    }
}
