//! Backup, check, evolution, export and the schema, for the methods of `capngraph.Graph`.

use std::path::PathBuf;

use capngraph::files::{Drawing, Export, Format, Lookup};
use capngraph::{Checked, Evolution};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::failure::Failure;
use crate::graph::{Graph, SchemaFile};
use crate::task::perform;
use crate::writers::await_turn;

/// Copies the last commit to a new store.
#[pyfunction]
pub fn backup(py: Python<'_>, graph: &Graph, destination: PathBuf) -> PyResult<()> {
    let graph = graph.handle(py)?;
    perform(py, None, move |control| {
        control.begin()?;
        Ok(graph.backup(destination)?)
    })
}

/// Flushes the commits that were made with a weaker durability.
#[pyfunction]
pub fn sync(py: Python<'_>, graph: &Graph) -> PyResult<()> {
    let graph = graph.handle(py)?;
    perform(py, None, move |_| Ok(graph.sync()?))
}

/// The fields of `capngraph.Checked`.
#[derive(IntoPyObject)]
pub struct CheckReport {
    records: u64,
    problems: Vec<String>,
    unlisted: u64,
    repaired: u64,
}

/// Verifies the store, after repairing it if that is asked for.
#[pyfunction]
pub fn check(py: Python<'_>, graph: &Graph, repair: bool) -> PyResult<CheckReport> {
    let graph = if repair { graph.handle_for_writing(py)? } else { graph.handle(py)? };
    let total = |checked: &Checked| checked.problems.len() as u64 + checked.unlisted;
    perform(py, None, move |control| {
        let (repaired, checked) = if repair {
            await_turn(&graph);
            control.begin()?;
            let repair = graph.repair()?;
            (total(&repair.before).saturating_sub(total(&repair.after)), repair.after)
        } else {
            (0, graph.read()?.check()?)
        };
        let problems = checked.problems.iter().map(ToString::to_string).collect();
        Ok(CheckReport { records: checked.records, problems, unlisted: checked.unlisted, repaired })
    })
}

/// What the caller states about an evolution. A field is a type's name and its own.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Statements {
    discard: Vec<String>,
    rewrite: Vec<String>,
    rename: Vec<((String, String), String)>,
    drop: Vec<(String, String)>,
}

impl Statements {
    fn apply<'a>(&self, mut evolution: Evolution<'a>, names: &Lookup<'_>) -> Evolution<'a> {
        // A type that the store lacks may be gone since an earlier run, which the library judges.
        let spelling = |name: &str| names.type_name(name).unwrap_or(name).to_owned();
        for name in &self.discard {
            evolution = evolution.discard(&spelling(name));
        }
        for name in &self.rewrite {
            evolution = evolution.rewrite(&spelling(name));
        }
        for ((type_name, field), new_name) in &self.rename {
            evolution = evolution.rename_field(&spelling(type_name), field, new_name);
        }
        for (type_name, field) in &self.drop {
            evolution = evolution.drop_field(&spelling(type_name), field);
        }
        evolution
    }
}

/// Applies a changed schema, or only plans that, and describes each change.
#[pyfunction]
pub fn evolve(
    py: Python<'_>,
    graph: &Graph,
    schema: SchemaFile,
    statements: Statements,
    dry_run: bool,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Vec<String>> {
    let graph = if dry_run { graph.handle(py)? } else { graph.handle_for_writing(py)? };
    perform(py, progress, move |control| {
        let schema = schema.compile()?;
        let evolution = graph.evolve(&schema).progress(|step| control.report_step(step));
        let evolution = statements.apply(evolution, &Lookup::new(&graph.read()?));
        let changes = if dry_run {
            evolution.plan()?
        } else {
            await_turn(&graph);
            control.begin()?;
            evolution.run()?
        };
        Ok(changes.iter().map(ToString::to_string).collect())
    })
}

/// Writes one type, or the whole graph as GraphML, and returns the number of records.
#[pyfunction]
pub fn export(
    py: Python<'_>,
    graph: &Graph,
    path: PathBuf,
    type_name: Option<String>,
) -> PyResult<u64> {
    let format = Format::of_path(&path).ok_or_else(|| {
        PyValueError::new_err("the file's extension must be .csv, .jsonl, .parquet or .graphml")
    })?;
    if (format == Format::GraphMl) != type_name.is_none() {
        let message = "GraphML holds the whole graph, and every other format needs a type";
        return Err(PyValueError::new_err(message));
    }
    let graph = graph.handle(py)?;
    perform(py, None, move |control| {
        control.begin()?;
        let txn = graph.read()?;
        let export = match &type_name {
            Some(name) => Export::of_type(&txn, name, format)?,
            None => Export::graphml(&txn),
        };
        Ok(export.save(path)?)
    })
}

/// The stored schema, as the text of a `.capnp` file.
#[pyfunction]
pub fn schema_text(py: Python<'_>, graph: &Graph) -> PyResult<String> {
    let schema = graph.handle(py)?.read().and_then(|txn| txn.schema());
    Ok(schema.map_err(Failure::from)?.listing())
}

/// A picture of the types, as HTML and as DOT.
#[pyfunction]
pub fn draw_schema(py: Python<'_>, graph: &Graph) -> PyResult<(String, String)> {
    let graph = graph.handle(py)?;
    perform(py, None, move |_| {
        let drawing = Drawing::schema(&graph.read()?)?;
        Ok((drawing.html(), drawing.dot()))
    })
}
