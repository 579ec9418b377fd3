//! Reads Arrow batches.

mod column;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::files::Dialect;
use crate::files::error::quoted;
use crate::files::read::batch::{Batch, Entry, Heading, Span};
use crate::files::read::rows::MAX_COLUMNS;
use crate::files::read::{FileInfo, Opened, Source};
use crate::value::Value;

/// About how many values a batch of rows holds.
const BATCH_VALUES: usize = 8192;

pub(super) fn open(
    schema: &SchemaRef,
    batches: &[RecordBatch],
    dialect: &Dialect,
    info: &mut FileInfo,
) -> Opened {
    let fields = schema.fields();
    if fields.is_empty() || fields.len() > MAX_COLUMNS {
        return Err(format!("it has {} columns, and must have 1 to 65,536", fields.len()));
    }
    if batches.iter().any(|batch| batch.num_columns() != fields.len()) {
        return Err("its batches do not all have the columns of its schema".into());
    }
    let titles: Vec<_> = match &dialect.columns {
        None => fields.iter().map(|field| field.name().clone()).collect(),
        Some(given) if given.len() == fields.len() => given.clone(),
        Some(_) => return Err(format!("--columns must name its {} columns", fields.len())),
    };
    info.format = "Arrow".into();
    info.rectangular = true;
    info.bytes = Some(batches.iter().map(|batch| batch.num_rows() as u64).sum());
    Ok(Box::new(Arrow {
        headings: Some(titles.iter().map(Heading::new).collect()),
        is_ignored: titles.iter().map(|title| dialect.ignore.contains(title)).collect(),
        titles,
        unread: batches.iter().filter(|batch| batch.num_rows() > 0).cloned().collect(),
        rows_read: info.bytes_read.clone(),
    }))
}

struct Arrow {
    titles: Vec<String>,
    /// By column. An ignored column may be of a type that cannot be read.
    is_ignored: Vec<bool>,
    /// They go with the first batch.
    headings: Option<Vec<Heading>>,
    unread: VecDeque<RecordBatch>,
    rows_read: Arc<AtomicU64>,
}

impl Arrow {
    /// Adds all of `rows` to `batch`.
    fn convert(&self, rows: &RecordBatch, batch: &mut Batch) -> Result<(), String> {
        let in_column =
            |at: usize, fault: &str| format!("column {} {fault}", quoted(&self.titles[at]));
        let mut readers = Vec::new();
        for (at, array) in rows.columns().iter().enumerate() {
            readers.push(match self.is_ignored[at] {
                true => Box::new(|_| Ok(Value::Null)),
                false => column::reader(array, 0).map_err(|fault| in_column(at, &fault))?,
            });
        }
        let rows_before = self.rows_read.fetch_add(rows.num_rows() as u64, Ordering::Relaxed);
        for row in 0..rows.num_rows() {
            let line = rows_before + row as u64 + 1;
            let first = batch.values.len();
            let converted = readers.iter().enumerate().try_for_each(|(at, read)| {
                batch.values.push((at, read(row).map_err(|fault| in_column(at, fault))?));
                Ok(())
            });
            let cells = Span::of(first..batch.values.len());
            match converted {
                Ok(()) => batch.entries.push(Entry { line, cells, source: Span::NULL }),
                Err(problem) => batch.push_fault(line, Span::NULL, problem),
            }
        }
        Ok(())
    }
}

impl Source for Arrow {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        let mut batch = Batch { headings: self.headings.take(), ..Batch::default() };
        // The first batch is the evidence for which columns hold the ends of edges, so it is filled
        // even if Arrow's batches are small.
        let mut room = (BATCH_VALUES / self.titles.len()).max(1);
        batch.values.reserve(room * self.titles.len());
        batch.entries.reserve(room);
        while room > 0
            && let Some(rows) = self.unread.pop_front()
        {
            let taken = rows.num_rows().min(room);
            self.convert(&rows.slice(0, taken), &mut batch)?;
            room -= taken;
            if taken < rows.num_rows() {
                self.unread.push_front(rows.slice(taken, rows.num_rows() - taken));
            }
        }
        Ok((batch.len() > 0 || batch.headings.is_some()).then_some(batch))
    }
}
