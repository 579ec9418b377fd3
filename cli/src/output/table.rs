//! Tables of any length, aligned by the width that text takes on a terminal.

use std::io::{self, Write};

use capngraph::Value;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Output, object, printable};

/// How many rows are measured together. Later ones can only widen a column.
const ROWS_HELD: usize = 10_000;
/// Fewer rows are measured together if their cells have this many bytes.
const BYTES_HELD: usize = 8 << 20;
/// On a terminal, a longer cell is cut short.
const CLIP_AT: usize = 48;
/// Elsewhere, a longer cell sticks out instead of widening its column.
const WIDEST_COLUMN: usize = 200;

/// Rows of values. With `--json`, each is an object whose members are the columns.
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<String>>,
    /// The bytes of the cells in `rows`.
    bytes_held: usize,
    clips: bool,
    needs_header: bool,
}

struct Column {
    name: String,
    width: usize,
    /// Whether it has held only numbers, which are set to the right.
    numeric: bool,
    hidden: bool,
}

impl Table {
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let column =
            |name: String| Column { width: name.width(), name, numeric: true, hidden: false };
        let columns = names.into_iter().map(Into::into).map(column).collect();
        Self { columns, rows: Vec::new(), bytes_held: 0, clips: true, needs_header: true }
    }

    /// Leaves out the last `count` columns for as long as they are empty.
    pub fn optional_last(mut self, count: usize) -> Self {
        self.columns.iter_mut().rev().take(count).for_each(|column| column.hidden = true);
        self
    }

    /// Shows long cells whole on a terminal too.
    pub fn unclipped(self) -> Self {
        Self { clips: false, ..self }
    }

    pub fn row<'v>(
        &mut self,
        out: &mut Output,
        values: impl IntoIterator<Item = Value<'v>>,
    ) -> io::Result<()> {
        if out.json {
            let names = self.columns.iter().map(|column| column.name.clone());
            return out.json_line(&object(names.zip(values)));
        }
        let mut cells = Vec::with_capacity(self.columns.len());
        for (column, value) in self.columns.iter_mut().zip(values) {
            let mut cell = printable(&value.to_string()).into_owned();
            if self.clips && out.is_terminal {
                clip(&mut cell);
            }
            if column.hidden && !cell.is_empty() {
                column.hidden = false;
                self.needs_header = true;
            }
            column.numeric &= value.is_null() || value.as_f64().is_some();
            column.width = column.width.max(cell.width().min(WIDEST_COLUMN));
            self.bytes_held += cell.len();
            cells.push(cell);
        }
        self.rows.push(cells);
        let is_full = self.rows.len() == ROWS_HELD || self.bytes_held >= BYTES_HELD;
        if is_full { self.print_held(out) } else { Ok(()) }
    }

    /// Prints the rows that are left. A table of no rows prints nothing.
    pub fn finish(mut self, out: &mut Output) -> io::Result<()> {
        self.print_held(out)
    }

    /// Prints a whole table.
    pub fn print<'v, const N: usize>(
        out: &mut Output,
        names: [&str; N],
        rows: impl IntoIterator<Item = [Value<'v>; N]>,
    ) -> io::Result<()> {
        let mut table = Self::new(names).unclipped();
        rows.into_iter().try_for_each(|row| table.row(out, row))?;
        table.finish(out)
    }

    fn print_held(&mut self, out: &mut Output) -> io::Result<()> {
        if !self.rows.is_empty() && std::mem::take(&mut self.needs_header) {
            self.print_line(out, self.columns.iter().map(|column| &column.name))?;
        }
        self.bytes_held = 0;
        std::mem::take(&mut self.rows).iter().try_for_each(|row| self.print_line(out, row))
    }

    fn print_line<'c>(
        &self,
        out: &mut Output,
        cells: impl IntoIterator<Item = &'c String>,
    ) -> io::Result<()> {
        // Spaces are owed until text follows them, so that no line ends in padding.
        let mut owed = 0;
        for (column, cell) in self.columns.iter().zip(cells).filter(|(column, _)| !column.hidden) {
            let padding = column.width.saturating_sub(cell.width());
            let before = if column.numeric { padding } else { 0 };
            owed += before;
            if !cell.is_empty() {
                write!(out, "{:1$}{cell}", "", std::mem::take(&mut owed).min(u16::MAX.into()))?;
            }
            owed += padding - before + 2;
        }
        writeln!(out)
    }
}

fn clip(cell: &mut String) {
    if cell.width() > CLIP_AT {
        let mut width = 0;
        let end = cell.find(|c: char| {
            width += c.width().unwrap_or(0);
            width >= CLIP_AT
        });
        cell.truncate(end.unwrap_or(cell.len()));
        cell.push('…');
    }
}
