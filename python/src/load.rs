//! Bulk loading. `capngraph._load` prepares the arguments.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use capngraph::files::{Dialect, Epoch, Import, Imported, Input, Reading};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::from_python;
use crate::graph::Graph;
use crate::stream;
use crate::task::{self, Control};
use crate::writers::await_turn;

/// The attributes of `capngraph.Input` that make a [`Dialect`].
#[derive(FromPyObject)]
struct Settings {
    source: Option<String>,
    target: Option<String>,
    source_type: Option<String>,
    target_type: Option<String>,
    ignore: Vec<String>,
    null: Vec<String>,
    columns: Option<Vec<String>>,
    header: Option<bool>,
    sheet: Option<String>,
    delimiter: Option<char>,
    encoding: Option<String>,
    comment: Option<String>,
    decimal: Option<char>,
    list_separator: Option<char>,
    date_format: Option<String>,
    epoch: Option<String>,
    skip_lines: Option<usize>,
    backslash_escapes: bool,
    no_quotes: bool,
    keep_spaces: bool,
    max_row_mib: usize,
    max_unpack_ratio: u32,
}

impl Settings {
    fn into_dialect(self) -> PyResult<Dialect> {
        let mut dialect = Dialect::default();
        dialect.from = self.source;
        dialect.to = self.target;
        dialect.from_type = self.source_type;
        dialect.to_type = self.target_type;
        dialect.ignore = self.ignore;
        dialect.null = self.null;
        dialect.columns = self.columns;
        dialect.header = self.header;
        dialect.sheet = self.sheet;
        dialect.delimiter = self.delimiter;
        dialect.encoding = self.encoding;
        dialect.comment = self.comment;
        dialect.decimal = self.decimal;
        dialect.list_separator = self.list_separator;
        dialect.date_format = self.date_format;
        dialect.epoch = self.epoch.as_deref().map(epoch_named).transpose()?;
        dialect.skip_lines = self.skip_lines;
        dialect.backslash_escapes = self.backslash_escapes;
        dialect.no_quotes = self.no_quotes;
        dialect.keep_spaces = self.keep_spaces;
        dialect.max_row_mib = self.max_row_mib;
        dialect.max_unpack_ratio = self.max_unpack_ratio;
        Ok(dialect)
    }
}

fn epoch_named(name: &str) -> PyResult<Epoch> {
    Ok(match name {
        "days" => Epoch::Days,
        "seconds" => Epoch::Seconds,
        "millis" => Epoch::Millis,
        "micros" => Epoch::Micros,
        "nanos" => Epoch::Nanos,
        "excel" => Epoch::Excel,
        _ => {
            let known = "days, seconds, millis, micros, nanos or excel";
            return Err(PyValueError::new_err(format!("epoch is {known}, not '{name}'")));
        }
    })
}

/// A `capngraph._load.Part`.
#[derive(FromPyObject)]
struct Part<'py> {
    role: String,
    name: String,
    form: String,
    contents: Bound<'py, PyAny>,
    type_name: Option<String>,
    settings: Settings,
}

/// A `capngraph._load.Request`.
#[derive(FromPyObject)]
pub struct Request<'py> {
    parts: Vec<Part<'py>>,
    upsert: bool,
    create_nodes: bool,
    rejects: Option<PathBuf>,
    memory: Option<usize>,
}

/// How an input joins an import.
type Role = fn(Import, Input) -> Import;

/// An import that needs nothing more from Python.
#[derive(Clone)]
struct Load {
    import: Import,
    inputs: Vec<(Role, Input)>,
}

impl Part<'_> {
    fn into_input(self) -> PyResult<(Role, Input)> {
        let Self { name, contents, .. } = &self;
        let input = match &*self.form {
            "file" => Input::new(contents.extract::<PathBuf>()?),
            "arrow" => stream::import(name, contents)?,
            "rows" => Input::rows(name, from_python::rows(name, contents)?),
            _ => {
                let nodes = from_python::rows(name, &contents.get_item(0)?)?;
                let edges = from_python::rows(name, &contents.get_item(1)?)?;
                Input::nodes_and_edges(name, nodes, edges)
            }
        };
        let input = self.type_name.into_iter().fold(input, Input::of_type);
        let role: Role = match &*self.role {
            "nodes" => Import::nodes,
            "edges" => Import::edges,
            _ => Import::graph,
        };
        Ok((role, input.dialect(self.settings.into_dialect()?)))
    }
}

impl Load {
    fn new(request: Request<'_>) -> PyResult<Self> {
        let import = Import::new().upsert(request.upsert).create_nodes(request.create_nodes);
        let import = request.rejects.into_iter().fold(import, Import::skip_bad_rows);
        let import = request.memory.into_iter().fold(import, Import::memory_budget);
        let inputs = request.parts.into_iter().map(Part::into_input).collect::<PyResult<_>>()?;
        Ok(Self { import, inputs })
    }

    fn into_import(self, control: &Control) -> Import {
        let add = |import, (role, input): (Role, Input)| {
            role(import, input.stop_when(control.stop_flag.clone()))
        };
        self.inputs.into_iter().fold(self.import, add)
    }
}

fn reporter(control: &Arc<Control>) -> impl FnMut(Reading<'_>) {
    |at| control.report(at.file, at.rows, at.bytes, at.total_bytes)
}

/// The fields of `capngraph.Loaded`.
#[derive(IntoPyObject)]
pub struct Report {
    nodes: BTreeMap<String, u64>,
    edges: BTreeMap<String, u64>,
    updated: u64,
    rejected: u64,
    skipped_lines: u64,
    warnings: Vec<String>,
}

impl From<Imported> for Report {
    fn from(imported: Imported) -> Self {
        let Imported { nodes, edges, updated, rejected, skipped_lines, warnings, .. } = imported;
        Self { nodes, edges, updated, rejected, skipped_lines, warnings }
    }
}

/// Loads into a graph, in one transaction.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    graph: &Graph,
    request: Request<'_>,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Report> {
    // Releasing a frame's memory may need the GIL, so this thread keeps the last reference to it.
    let kept = Load::new(request)?;
    let load = kept.clone();
    let graph = graph.handle_for_writing(py)?;
    task::perform(py, progress, move |control| {
        await_turn(&graph);
        control.begin()?;
        Ok(load.into_import(control).run_with_progress(&graph, reporter(control))?.into())
    })
}

/// Infers a schema, creates a store of it and loads that. Returns the warnings.
#[pyfunction]
pub fn create(
    py: Python<'_>,
    path: PathBuf,
    request: Request<'_>,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Vec<String>> {
    let kept = Load::new(request)?;
    let load = kept.clone();
    task::perform(py, progress, move |control| {
        control.begin()?;
        let created = load.into_import(control).create_with_progress(path, reporter(control))?;
        Ok([created.inferred.warnings, created.imported.warnings].concat())
    })
}
