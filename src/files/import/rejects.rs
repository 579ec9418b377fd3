//! The file in which skipped rows are saved.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::files::read::Row;
use crate::files::{BadRow, formula};

/// The file is removed again unless it is [kept](Self::keep).
pub(super) struct Rejects<'p> {
    path: &'p Path,
    file: Option<BufWriter<File>>,
}

impl<'p> Rejects<'p> {
    pub fn new(path: &'p Path) -> Self {
        Self { path, file: None }
    }

    pub fn save(&mut self, bad: &BadRow, row: Row<'_>) -> Result<()> {
        let mut line = String::new();
        let mut source = String::from(row.source());
        if source.is_empty() {
            for (at, (_, cell)) in row.cells().enumerate() {
                source.push_str(if at == 0 { "" } else { "," });
                cell.present().inspect(|cell| formula::write_cell(&cell.spelling(), &mut source));
            }
        }
        let column = bad.column.as_deref().unwrap_or_default();
        for (at, cell) in
            [&bad.file, &bad.line.to_string(), column, &bad.problem, &source].iter().enumerate()
        {
            line.push_str(if at == 0 { "" } else { "," });
            formula::write_cell(cell, &mut line);
        }
        self.write(&line).map_err(Error::io(self.path))
    }

    fn write(&mut self, line: &str) -> io::Result<()> {
        if let Some(file) = &mut self.file {
            return writeln!(file, "{line}");
        }
        let file = self.file.insert(BufWriter::new(File::create_new(self.path)?));
        writeln!(file, "file,line,column,reason,row\n{line}")
    }

    /// Called before the commit, so that no row is skipped without being saved.
    pub fn sync(&mut self) -> Result<()> {
        let sync =
            |file: &mut BufWriter<File>| file.flush().and_then(|()| file.get_ref().sync_all());
        self.file.as_mut().map_or(Ok(()), sync).map_err(Error::io(self.path))
    }

    pub fn keep(mut self) {
        self.file = None;
    }
}

impl Drop for Rejects<'_> {
    fn drop(&mut self) {
        if self.file.take().is_some() {
            _ = std::fs::remove_file(self.path);
        }
    }
}
