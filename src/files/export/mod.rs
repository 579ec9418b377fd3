//! Writes records to files.

mod graphml;
#[cfg(feature = "parquet")]
mod parquet;
mod property_columns;
mod record;
mod sheet;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
pub use record::{record_json, value_json};
use sheet::Sheet;

use super::error::{FileError, Result};
use super::selection::Selection;
use super::{Input, formula, json};
use crate::error::Error;
use crate::graph::ReadTxn;
use crate::value::Value;

/// A format to export in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// UTF-8 with commas and a header. Lists and structs are JSON in their cells.
    Csv,
    /// One [`record_json`] to a line.
    JsonLines,
    /// It needs the `parquet` feature.
    Parquet,
    /// It holds a whole graph, which [`Import::graph`](super::Import::graph) reads back.
    GraphMl,
}

impl Format {
    /// The usual extension, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::JsonLines => "jsonl",
            Self::Parquet => "parquet",
            Self::GraphMl => "graphml",
        }
    }

    /// The format that a name such as `routes.csv` or `routes.jsonl.gz` stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        match &*Input::new(path).stem_and_extension().1 {
            "csv" => Some(Self::Csv),
            "jsonl" | "ndjson" | "json" => Some(Self::JsonLines),
            "parquet" => Some(Self::Parquet),
            "graphml" => Some(Self::GraphMl),
            _ => None,
        }
    }
}

/// Records of one snapshot, ready to be written.
///
/// ```
/// use capngraph::files::{Export, Format};
///
/// # let graph = flights::sample()?;
/// # let folder = tempfile::tempdir()?;
/// let txn = graph.read()?;
/// let airports = Export::of_type(&txn, "Airport", Format::Csv)?;
/// assert_eq!(airports.save(folder.path().join("airports.csv.gz"))?, 4);
///
/// let mut xml = Vec::new();
/// assert_eq!(Export::graphml(&txn).write(&mut xml)?, 8);
/// # Ok::<(), capngraph::files::FileError>(())
/// ```
#[derive(Debug)]
#[must_use = "an export does nothing until it is written or saved"]
pub struct Export<'t> {
    txn: &'t ReadTxn<'t>,
    /// `None` for the whole graph.
    selection: Option<Selection<'t>>,
    format: Format,
}

impl<'t> Export<'t> {
    /// One node or edge type, in a form that [`Import`](super::Import) reads back whole.
    ///
    /// `type_name` may also be a label, which selects its nodes of every type. The empty name selects
    /// the untyped nodes of an open graph.
    ///
    /// # Errors
    ///
    /// [`FileError::Graph`] if there is no such type, or the format cannot hold a single type.
    pub fn of_type(txn: &'t ReadTxn<'t>, type_name: &str, format: Format) -> Result<Self> {
        let problem = match format {
            Format::GraphMl => "GraphML holds the whole graph, not one type",
            Format::Parquet if cfg!(not(feature = "parquet")) => {
                "Parquet needs capngraph's `parquet` feature"
            }
            _ => return Ok(Self { txn, selection: Some(Selection::any(txn, type_name)?), format }),
        };
        Err(Error::InvalidRequest(problem.into()).into())
    }

    /// The whole graph as GraphML.
    pub fn graphml(txn: &'t ReadTxn<'t>) -> Self {
        Self { txn, selection: None, format: Format::GraphMl }
    }

    /// Writes the records through a buffer, and returns their number.
    ///
    /// # Errors
    ///
    /// [`FileError::Output`] if `out` fails, and [`FileError::Graph`] if a record cannot be read or
    /// has a value that the format cannot hold.
    pub fn write(&self, out: impl Write + Send) -> Result<u64> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let records = self.write_to(&mut out)?;
        out.flush()?;
        Ok(records)
    }

    fn write_to(&self, out: &mut (dyn Write + Send)) -> Result<u64> {
        let Some(selection) = self.selection else { return graphml::write(self.txn, out) };
        match self.format {
            Format::Csv => csv(&Sheet::new(self.txn, selection, self.format)?, out),
            #[cfg(feature = "parquet")]
            Format::Parquet => parquet::write(&Sheet::new(self.txn, selection, self.format)?, out),
            _ => selection.records(self.txn)?.try_fold(0, |lines, record| {
                writeln!(out, "{}", record_json(self.txn, &record?)?)?;
                Ok(lines + 1)
            }),
        }
    }

    /// Writes the records to a file, compressed if its name ends in `.gz`, and returns their number.
    /// A file that is already there is replaced only once the new one is whole.
    ///
    /// # Errors
    ///
    /// Those of [`write`](Self::write), and that the file cannot be created.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<u64> {
        let path = path.as_ref();
        self.replace(path).map_err(|error| match error {
            FileError::Output(cause) => Error::io(path)(cause).into(),
            other => other,
        })
    }

    fn replace(&self, path: &Path) -> Result<u64> {
        let write = |file: &File| {
            if !path.extension().is_some_and(|last| last.eq_ignore_ascii_case("gz")) {
                return self.write(file);
            }
            let mut packed = GzEncoder::new(file, Compression::default());
            let records = self.write(&mut packed)?;
            Ok(packed.finish().map(|_| records)?)
        };
        let old = path.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return write(&File::create(path)?);
        }
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let directory = path.parent().unwrap_or(&path);
        if old.is_some() && path.extension().is_some_and(|last| last == "mdb") {
            let problem = format!("{} is part of a store; choose another file", path.display());
            return Err(Error::InvalidRequest(problem).into());
        }
        // Made like any other file, so that it gets the usual permissions.
        let draft = tempfile::Builder::new().make_in(directory, |path| File::create_new(path))?;
        old.map(|old| draft.as_file().set_permissions(old.permissions())).transpose()?;
        let records = write(draft.as_file())?;
        draft.as_file().sync_all()?;
        draft.persist(&path).map_err(|failure| failure.error)?;
        Ok(records)
    }
}

fn csv(sheet: &Sheet<'_>, out: &mut dyn Write) -> Result<u64> {
    let titles: Vec<_> = sheet.columns.iter().map(|column| &*column.title).collect();
    writeln!(out, "{}", titles.join(","))?;
    let mut line = String::new();
    sheet.each_row(|row| {
        line.clear();
        for value in row {
            match value {
                Value::Null => {}
                Value::Int(_) | Value::Float(_) | Value::Float32(_) => {
                    line += &json::spelling(value);
                }
                _ => formula::write_cell(&json::spelling(value), &mut line),
            }
            line.push(',');
        }
        line.pop();
        Ok(writeln!(out, "{line}")?)
    })
}
