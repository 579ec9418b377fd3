//! Looks beyond a file for evidence that its first row is a header, where the file has none.
//!
//! Inference and import share this, which is why both read a file the same way.

use super::cell::Cell;
use super::ends::KnownNodes;
use super::error::{FileError, Result};
use super::layout::{Column, Layout};
use super::names::{fold, singular};
use super::read::{Batch, FileInfo, Origin};
use super::titles;

/// How many rows have their ends looked up.
const SAMPLE_ROWS: usize = 32;

/// Whether the file's name, the node types or the nodes' keys show that the titles are titles.
pub(super) fn is_supported(
    layout: &Layout,
    batch: &Batch,
    file: &FileInfo,
    nodes: &mut dyn KnownNodes,
) -> Result<bool> {
    let noun = |name: &str| fold(&singular(name));
    let names_type = |column: &Column| {
        nodes.is_type(&column.title) || noun(&column.title) == noun(&file.type_names[0])
    };
    // A data frame writes its index under no title.
    let has_index = layout.columns.first().is_some_and(|first| first.origin == Origin::Blank);
    if has_index || layout.columns.iter().any(names_type) {
        return Ok(true);
    }
    let Some(ends) = &layout.ends else { return Ok(false) };
    let [from, to] = ends.each_ref().map(|end| layout.columns[end.column].title.as_str());
    if !layout.positional || titles::are_paired(from, to) {
        return Ok(true);
    }
    if nodes.has_key(Cell::Text(from))? || nodes.has_key(Cell::Text(to))? {
        return Ok(false);
    }
    // A title that is no key stands out in a column of keys.
    for end in ends {
        let mut keys = 0;
        for row in batch.rows().take(SAMPLE_ROWS) {
            keys += usize::from(nodes.has_key(row.get(end.column))?);
        }
        if keys * 2 > batch.len().min(SAMPLE_ROWS) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The error for a first row for which nothing speaks.
pub(super) fn question(file: &FileInfo) -> FileError {
    let problem = "nothing shows whether this is a header or a row of data; pass --header, or else \
                   --no-header or --columns a,b,c";
    file.ambiguous_header(problem.into())
}
