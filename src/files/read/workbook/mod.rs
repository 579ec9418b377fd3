//! Reads one sheet of an Excel workbook.
//!
//! The sheet is written as CSV to a temporary file, and read from there. So its titles, remarks and
//! header are found by the same rules as in any other table.

mod book;
mod digit_mask;
mod render;

use std::fs::File;
use std::io::Seek;

use book::Book;
use render::Extent;

use super::bytes::{Counted, UnpackLimit};
use super::decode::Text;
use super::{Expected, FileInfo, Opened, delimited};
use crate::files::error::{argument, quoted};
use crate::files::{Input, names};

/// The names that Gephi, NodeXL, Kumu and people give to the sheet of nodes, and to that of edges.
const USUAL_NAMES: [&[&str]; 2] = [
    &["nodes", "vertices", "elements", "nodelist"],
    &["edges", "links", "connections", "relationships", "edgelist"],
];

pub(super) fn open(
    file: File,
    input: &Input,
    expected: &Expected<'_>,
    info: &mut FileInfo,
) -> Opened {
    let size = file.metadata().map_err(|error| error.to_string())?.len();
    let limit = UnpackLimit::new(&input.dialect);
    let mut book = Book::open(file, size, limit)?;
    let sheets = book.visible_sheets();
    let has_usual_sheet =
        |names: &&[&str]| sheets.iter().any(|sheet| names.contains(&&*names::fold(sheet)));
    let holds_graph = input.dialect.sheet.is_none() && USUAL_NAMES.iter().all(has_usual_sheet);
    let (sheet, extent) = choose_sheet(&mut book, &sheets, input, expected.edges)?;

    let mut csv = render::to_csv(&mut book, &sheet, &extent, limit, size)?;
    let length = csv.stream_position().and_then(|length| csv.rewind().map(|()| length));
    info.bytes = Some(length.map_err(|error| error.to_string())?);
    info.bytes_read = Default::default();
    info.format = "a workbook".into();
    info.is_sheet = true;
    info.counts_rows = true;
    info.holds_graph = holds_graph;
    if sheets.len() > 1 {
        info.name = format!("{} sheet {}", info.name, quoted(&sheet));
        if input.dialect.sheet.is_some() || holds_graph {
            info.type_names.insert(0, sheet);
        }
    }

    let mut as_csv = input.clone();
    as_csv.dialect.delimiter = Some(',');
    as_csv.dialect.encoding = Some("utf-8".into());
    as_csv.dialect.no_quotes = false;
    as_csv.dialect.backslash_escapes = false;
    let bytes = Counted { bytes: Box::new(csv), count: info.bytes_read.clone() };
    let mut text = Text::new(Box::new(bytes), &as_csv.dialect)?;
    text.warnings.extend(extent.warning());
    delimited::open(text, &as_csv, expected, info)
}

/// The sheet that the user named, or the only one that can be meant.
fn choose_sheet(
    book: &mut Book,
    sheets: &[String],
    input: &Input,
    edges: bool,
) -> Result<(String, Extent), String> {
    let listed =
        |sheets: &[String]| sheets.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    let named = if let Some(wanted) = &input.dialect.sheet {
        let all = book.all_sheets();
        let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let by_name = all.iter().find(|name| *name == wanted);
        let found = by_name
            .or(all.iter().find(|name| name.trim().eq_ignore_ascii_case(wanted)))
            .or_else(by_number);
        Some(
            found
                .ok_or_else(|| {
                    format!("it has no sheet {}; its sheets are {}", quoted(wanted), listed(&all))
                })?
                .clone(),
        )
    } else {
        let simplified = |name: &str| names::fold(&names::singular(name));
        let of_type = sheets
            .iter()
            .find(|name| input.type_name.as_deref().map(simplified) == Some(simplified(name)));
        let usual = sheets
            .iter()
            .find(|name| USUAL_NAMES[usize::from(edges)].contains(&&*names::fold(name)));
        of_type.or(usual).cloned()
    };
    if let Some(sheet) = named {
        let extent = Extent::of(book, &sheet)?;
        return match extent.is_empty() {
            true => Err(format!("its sheet {} is empty", quoted(&sheet))),
            false => Ok((sheet, extent)),
        };
    }
    let mut filled = Vec::new();
    for sheet in sheets {
        let extent = Extent::of(book, sheet)?;
        if !extent.is_empty() {
            filled.push((sheet.clone(), extent));
        }
    }
    // A cover or a page of notes does not compete with a table.
    if filled.iter().any(|(_, extent)| extent.is_table()) {
        filled.retain(|(_, extent)| extent.is_table());
    }
    if filled.len() > 1 {
        let names: Vec<_> = filled.into_iter().map(|(name, _)| name).collect();
        return Err(format!(
            "it has the sheets {}; choose one, as with --sheet {}",
            listed(&names),
            argument(&names[0])
        ));
    }
    filled.pop().ok_or_else(|| "it is empty".into())
}
