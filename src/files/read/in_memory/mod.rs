//! Reads rows that are already in memory. Their progress is counted in rows, and not in bytes.

#[cfg(feature = "arrow")]
mod arrow;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::batch::{Heading, Structure};
use super::rows::{self, Cells, RowBuilder, RowReader};
use super::{FileInfo, Opened, default_type_name};
use crate::files::Dialect;
use crate::files::in_memory::{InMemory, NamedValues};
use crate::files::layout::{ID, LABELS, TYPE};

#[cfg_attr(not(feature = "arrow"), allow(unused_variables))]
pub(super) fn open(
    contents: &Arc<InMemory>,
    dialect: &Dialect,
    edges: bool,
    info: &mut FileInfo,
) -> Opened {
    info.format = "memory".into();
    info.type_names = vec![default_type_name(edges).into()];
    info.has_strict_text = true;
    info.counts_rows = true;
    info.rereadable = true;
    match &**contents {
        #[cfg(feature = "arrow")]
        InMemory::Arrow(schema, batches) => return arrow::open(schema, batches, dialect, info),
        InMemory::Graph { .. } => info.set_graph_format("memory", edges),
        InMemory::Rows(_) => {}
    }
    let reader = Reader { contents: contents.clone(), edges, rows_read: info.bytes_read.clone() };
    info.bytes = Some(reader.rows().len() as u64);
    rows::source(reader, RowBuilder::default())
}

struct Reader {
    contents: Arc<InMemory>,
    edges: bool,
    rows_read: Arc<AtomicU64>,
}

impl Reader {
    fn rows(&self) -> &[NamedValues] {
        match &*self.contents {
            InMemory::Graph { edges, .. } if self.edges => edges,
            InMemory::Graph { nodes: rows, .. } | InMemory::Rows(rows) => rows,
            #[cfg(feature = "arrow")]
            InMemory::Arrow(..) => &[],
        }
    }

    fn heading(&self, title: &str) -> Heading {
        match title {
            _ if !matches!(*self.contents, InMemory::Graph { .. }) => Heading::new(title),
            ID => Heading::structural("id", Structure::Id),
            LABELS => Heading::structural(title, Structure::Labels),
            TYPE => Heading::structural(title, Structure::Type),
            "~from" => Heading::structural(title, Structure::EndId(0)),
            "~to" => Heading::structural(title, Structure::EndId(1)),
            _ => Heading::attribute(title),
        }
    }
}

impl RowReader for Reader {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        let position = self.rows_read.load(Ordering::Relaxed);
        let Some(row) = self.rows().get(position as usize) else { return Ok(false) };
        let cells: Cells =
            row.iter().map(|(title, value)| (self.heading(title), value.clone())).collect();
        rows.push(position + 1, "", Ok(cells));
        self.rows_read.store(position + 1, Ordering::Relaxed);
        Ok(true)
    }
}
