//! Loads files into a graph, all or nothing.

mod binding;
#[cfg(feature = "compile")]
mod create;
mod ends;
mod fill;
mod ids;
mod known_nodes;
mod open;
mod plan;
mod rejects;
mod rows;
mod run;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

#[cfg(feature = "compile")]
pub use create::Created;

use super::error::{BadRow, FileError, Result};
use super::{Input, Reading};
use crate::graph::Graph;

/// Files to load into a graph, or to [`infer`](Self::infer) a schema from.
///
/// ```
/// use capngraph::files::{Import, Input};
///
/// # let graph = flights::sample()?;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("2024.csv");
/// std::fs::write(&path, "from,to,dist\nLHR,AMS,231\nNBO,AMS,4146\n")?;
/// let report = Import::new().edges(Input::new(&path).of_type("Route")).run(&graph)?;
/// assert_eq!(report.edges["Route"], 2);
/// # Ok::<(), capngraph::files::FileError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "an import does nothing until it is run"]
pub struct Import {
    nodes: Vec<Input>,
    edges: Vec<Input>,
    upsert: bool,
    memory_budget: Option<usize>,
    pub(super) create_nodes: bool,
    pub(super) rejects: Option<PathBuf>,
    /// Whether the store is being created for these files.
    pub(super) creates_store: bool,
    /// The node types whose nodes edges may create, even without `create_nodes`.
    unlisted_types: BTreeSet<String>,
}

/// What an import did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The nodes added, by type. An untyped node counts under its first label, or else as `node`.
    pub nodes: BTreeMap<String, u64>,
    /// The edges added, by type.
    pub edges: BTreeMap<String, u64>,
    /// The rows that changed a record instead of adding one.
    pub updated: u64,
    /// The rows that were skipped.
    pub rejected: u64,
    /// The first of those.
    pub first_rejected: Option<BadRow>,
    /// The lines that were not data: comments, titles and repeated headers. Warnings say which.
    pub skipped_lines: u64,
    /// What was assumed about the files, and should be checked.
    pub warnings: Vec<String>,
}

impl Import {
    /// An import of no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file of nodes. All nodes are loaded before any edge.
    pub fn nodes(mut self, input: impl Into<Input>) -> Self {
        self.nodes.push(input.into());
        self
    }

    /// Adds a file of edges.
    pub fn edges(mut self, input: impl Into<Input>) -> Self {
        self.edges.push(input.into());
        self
    }

    /// Adds a file that holds a whole graph, such as GraphML, node-link JSON or an APOC export.
    ///
    /// A file that lists only edges, such as Matrix Market, also gets the nodes that it names. A type
    /// that was given to the input is that of its nodes.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("pair.json");
    /// let json = r#"{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}"#;
    /// std::fs::write(&path, json)?;
    /// let inferred = capngraph::files::Import::new().graph(&path).infer()?;
    /// assert!(inferred.schema.contains(r#"struct Edge $G.edge(from = ["Node"], to = ["Node"])"#));
    /// # Ok::<(), capngraph::files::FileError>(())
    /// ```
    pub fn graph(self, input: impl Into<Input>) -> Self {
        let nodes = Input { whole_graph: true, ..input.into() }.rereadable();
        let mut edges = nodes.clone();
        let node_type = edges.type_name.take();
        edges.dialect.from_type = edges.dialect.from_type.or(node_type.clone());
        edges.dialect.to_type = edges.dialect.to_type.or(node_type);
        self.nodes(nodes).edges(edges)
    }

    /// Lets a row change the record that is already there: the node with its key, or the edge
    /// between its ends. Fields for which the file has no column stay as they are.
    pub fn upsert(self, upsert: bool) -> Self {
        Self { upsert, ..self }
    }

    /// Makes a node, with nothing but its key, for each end of an edge that has none.
    pub fn create_nodes(self, create_nodes: bool) -> Self {
        Self { create_nodes, ..self }
    }

    /// Loads the good rows, and saves the others with their reasons in a new CSV file at `rejects`.
    /// That file is made only if a row is skipped, and never replaces one.
    pub fn skip_bad_rows(self, rejects: impl Into<PathBuf>) -> Self {
        Self { rejects: Some(rejects.into()), ..self }
    }

    /// Sets the most memory that loading uses, in bytes: 768 MiB by default, and at least 256 MiB.
    /// Past that it uses temporary files beside the store.
    /// [`Loader::set_memory_budget`](crate::Loader::set_memory_budget) says what is not counted.
    pub fn memory_budget(self, bytes: usize) -> Self {
        Self { memory_budget: Some(bytes), ..self }
    }

    /// Loads the files in one transaction. After an error the store is as it was.
    ///
    /// # Errors
    ///
    /// [`FileError::Row`] and [`FileError::Ambiguous`] name the line and the column at fault.
    /// [`FileError::Unreadable`] is about a file as a whole, and [`FileError::Graph`] about the store.
    pub fn run(&self, graph: &Graph) -> Result<Imported> {
        self.run_with_progress(graph, |_| {})
    }

    /// Like [`run`](Self::run), and calls `progress` after every few thousand rows.
    pub fn run_with_progress(
        &self,
        graph: &Graph,
        mut progress: impl FnMut(Reading<'_>),
    ) -> Result<Imported> {
        // An open graph's files are read twice, and the first reading stands in for a schema.
        let mut import = self.clone();
        if graph.read()?.cx.catalog.is_open() {
            import.make_rereadable();
        }
        let inputs = import.inputs()?;
        let mut rejects = self.rejects.as_deref().map(rejects::Rejects::new);
        let report = graph.try_load(|loader| {
            self.memory_budget.map_or(Ok(()), |bytes| loader.set_memory_budget(bytes))?;
            let mut run = run::Run::new(self, loader, rejects.as_mut())?;
            inputs
                .into_iter()
                .try_for_each(|(input, edges)| run.file(input, edges, &mut progress))?;
            let report = run.finish()?;
            loader.index_vectors(|at| {
                let rows = at.records;
                let total_bytes = at.total;
                progress(Reading { file: at.description, rows, bytes: rows, total_bytes });
            })?;
            // Writing takes about as long as reading, so a stop that comes meanwhile counts too.
            loader.flush()?;
            if let Some(input) = self.nodes.iter().chain(&self.edges).find(|it| it.is_stopped()) {
                return Err(FileError::stopped(&input.name()));
            }
            Ok::<_, FileError>(report)
        })?;
        rejects.into_iter().for_each(rejects::Rejects::keep);
        Ok(report)
    }

    /// Has each pipe saved to a temporary file as it is read.
    fn make_rereadable(&mut self) {
        for inputs in [&mut self.nodes, &mut self.edges] {
            *inputs = std::mem::take(inputs).into_iter().map(Input::rereadable).collect();
        }
    }

    /// The files, nodes first, each with whether it holds edges. One that is missing fails here,
    /// before time is spent on the others.
    pub(super) fn inputs(&self) -> Result<Vec<(&Input, bool)>> {
        let all = || self.nodes.iter().chain(&self.edges);
        // A whole graph is among both the nodes and the edges, and counts once.
        let separate =
            self.nodes.iter().chain(self.edges.iter().filter(|input| !input.whole_graph));
        if let Some(second) = separate.filter(|input| input.path.is_none()).nth(1) {
            return Err(FileError::unreadable(&second.name(), "it can be read only once"));
        }
        for input in all().filter(|input| input.in_memory.is_none()) {
            let found = input.path.as_ref().map(|path| path.metadata()).transpose();
            found.map_err(|error| FileError::unreadable(&input.name(), error))?;
        }
        Ok(all().enumerate().map(|(at, input)| (input, at >= self.nodes.len())).collect())
    }
}
