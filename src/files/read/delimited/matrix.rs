//! Reads an adjacency matrix whose rows and columns are named, as Gephi, pandas and R write one.

use super::Delimited;
use super::sample::{SampleRow, is_number};
use crate::files::read::batch::{DeclaredNode, Heading};
use crate::files::read::detect::unsupported;
use crate::files::read::rows::{self, RowBuilder, RowReader, id_value, plain_value};
use crate::files::read::text::EdgeOutput;
use crate::files::read::{FileInfo, Opened, Source};
use crate::value::Value;

/// Whether the titles after the first name the rows in turn, and the cells are numbers.
/// A matrix without names is refused, since its first two columns would pass for ends.
pub(super) fn is_labelled(rows: &[&SampleRow]) -> Result<bool, String> {
    let [header, body @ ..] = rows else { return Ok(false) };
    let width = header.cells.len();
    let is_bits =
        |row: &&SampleRow| row.cells.iter().all(|cell| matches!(cell.parse(), Ok(0.0 | 1.0_f64)));
    if width >= 4 && (rows.len() == width || width > 10) && rows.iter().all(is_bits) {
        let remedy = "name its rows and columns, or write it as Matrix Market";
        return Err(unsupported("an adjacency matrix without names", remedy));
    }
    let is_row_of = |(row, title): (&&SampleRow, &String)| {
        row.cell(0) == title && row.cells[1..].iter().all(|cell| cell.is_empty() || is_number(cell))
    };
    // With a number in the corner, the first row may be an edge like the others.
    Ok(width > 2
        && (2..width).contains(&body.len())
        && !is_number(header.cell(0))
        && body.iter().all(|row| row.cells.len() == width)
        && body.iter().zip(&header.cells[1..]).all(is_row_of))
}

struct Matrix {
    table: Delimited,
    output: EdgeOutput,
    /// The node that each column stands for.
    targets: Vec<Value<'static>>,
    weight_column: usize,
}

pub(super) fn open(table: Delimited, info: &mut FileInfo) -> Opened {
    let mut rows = RowBuilder::default();
    let output = EdgeOutput::new("an adjacency matrix", true, info, &mut rows)?;
    let weight_column = output.column(&mut rows, Heading::attribute("weight"))?;
    let targets = table.table.headings.iter().map(|heading| id_value(&heading.title)).collect();
    rows::source(Matrix { table, output, targets, weight_column }, rows)
}

impl RowReader for Matrix {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        let Some(mut batch) = self.table.next()? else { return Ok(false) };
        rows.warn(batch.warnings.drain(..));
        for row in batch.rows() {
            if let Some(fault) = row.fault() {
                rows.push_fault(row.line(), row.source(), fault.into());
                continue;
            }
            let source = id_value(&row.get(0).spelling());
            self.output.node(rows, DeclaredNode { line: row.line(), side: 0, key: source.clone() });
            for (column, cell) in row.cells().skip(1) {
                let weight = cell.text().filter(|text| text.replace(',', ".").parse() != Ok(0.0));
                if let Some(weight) = weight.filter(|text| !text.is_empty()) {
                    let ends = [source.clone(), self.targets[column].clone()];
                    self.output.edge(
                        rows,
                        row.line(),
                        ends,
                        [(self.weight_column, plain_value(weight))],
                    );
                }
            }
        }
        Ok(true)
    }
}
