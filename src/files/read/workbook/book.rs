//! Opens a workbook within limits, and visits the cells of its sheets.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::digit_mask::DigitMask;
use crate::files::read::bytes::UnpackLimit;
use crate::files::read::detect::unsupported;

/// The most that a workbook's shared texts, styles and other parts that are held in memory may
/// unpack to. Its sheets are streamed.
const MAX_RESIDENT_BYTES: u64 = 256 << 20;

/// The most cells in a sheet of an `.xls` file, which is held in memory.
const MAX_XLS_CELLS: usize = 1 << 22;

fn damaged(error: impl std::fmt::Display) -> String {
    format!(
        "it cannot be read as a workbook, and may be damaged or have a password ({error}); save it \
         again, or as CSV"
    )
}

/// A cell that has a value. Rows and columns count from 0.
pub(super) struct Cell {
    pub row: u32,
    pub column: u32,
    pub value: Data,
}

/// What is read of an `.xlsx` file's cells besides their values. One pass cannot give both.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    Formulas,
    /// A number that its format pads with zeros becomes the text that the sheet shows.
    Formats,
}

pub(super) struct Book(Sheets<BufReader<File>>);

impl Book {
    pub fn open(mut file: File, size: u64, limit: UnpackLimit) -> Result<Self, String> {
        let mut signature = [0; 2];
        file.read_exact(&mut signature).map_err(damaged)?;
        let is_binary =
            (&signature == b"PK").then(|| check_archive(&file, size, limit)).transpose()?;
        file.rewind().map_err(damaged)?;
        let file = BufReader::new(file);
        let sheets = match is_binary {
            Some(true) => Sheets::Xlsb(Xlsb::new(file).map_err(damaged)?),
            Some(false) => Sheets::Xlsx(Xlsx::new(file).map_err(damaged)?),
            None if size > MAX_RESIDENT_BYTES => {
                return Err("it is an .xls file of more than 256 MiB, which is the limit".into());
            }
            None => {
                let mut options = XlsOptions::default();
                options.max_cells = MAX_XLS_CELLS;
                Sheets::Xls(Xls::new_with_options(file, options).map_err(damaged)?)
            }
        };
        Ok(Self(sheets))
    }

    fn sheets(&self, with_hidden: bool) -> Vec<String> {
        let worksheets =
            self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let shown =
            worksheets.filter(|sheet| with_hidden || sheet.visible == SheetVisible::Visible);
        shown.map(|sheet| sheet.name.clone()).collect()
    }

    pub fn all_sheets(&self) -> Vec<String> {
        self.sheets(true)
    }

    pub fn visible_sheets(&self) -> Vec<String> {
        self.sheets(false)
    }

    /// Visits the cells of a sheet that have values, row by row. Returns how many formulas have no
    /// value, because no spreadsheet has computed them, if `detail` asks for that.
    pub fn each_cell(
        &mut self,
        sheet: &str,
        detail: Detail,
        mut visit: impl FnMut(Cell) -> Result<(), String>,
    ) -> Result<u64, String> {
        let mut visit_at = |(row, column): (u32, u32), value: Data| match value {
            Data::Empty => Ok(()),
            Data::String(text) if text.trim().is_empty() => Ok(()),
            value => visit(Cell { row, column, value }),
        };
        let mut uncomputed = 0;
        match &mut self.0 {
            Sheets::Xlsx(book) if detail == Detail::Formulas => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
                    uncomputed +=
                        u64::from(cell.formula.is_some() && cell.value == calamine::DataRef::Empty);
                    visit_at(cell.pos, cell.value.into())?;
                }
            }
            Sheets::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                let masks: Vec<_> = cells
                    .styles()
                    .iter()
                    .map(|style| DigitMask::parse(&style.number_format.as_ref()?.format_code))
                    .collect();
                while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
                    let value: Data = cell.get_value().clone().into();
                    let mask = masks.get(style).and_then(Option::as_ref);
                    let padded = mask.and_then(|mask| mask.apply(&value));
                    visit_at(cell.get_position(), padded.map_or(value, Data::String))?;
                }
            }
            Sheets::Xlsb(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    visit_at(cell.get_position(), cell.get_value().clone().into())?;
                }
            }
            book => {
                let range = book.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    visit_at((top + row as u32, left + column as u32), value.clone())?;
                }
            }
        }
        Ok(uncomputed)
    }
}

/// Refuses an archive that is no workbook or that unpacks past the limits. Returns whether the
/// workbook is binary (`.xlsb`).
fn check_archive(file: &File, size: u64, limit: UnpackLimit) -> Result<bool, String> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let mut is_binary = None;
    let mut is_open_document = false;
    let mut total = 0_u64;
    let mut resident = 0_u64;
    for at in 0..archive.len() {
        let part = archive.by_index_raw(at).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase().replace('\\', "/");
        if name.starts_with("xl/workbook") {
            is_binary = Some(name.ends_with(".bin"));
        }
        is_open_document |= name == "content.xml";
        total = total.saturating_add(part.size());
        if !["xl/worksheets/", "xl/media/", "xl/pivotcache/"]
            .iter()
            .any(|folder| name.starts_with(folder))
        {
            resident = resident.saturating_add(part.size());
        }
    }
    let Some(is_binary) = is_binary else {
        return Err(match is_open_document {
            true => unsupported("an OpenDocument file", "save it as .xlsx or CSV"),
            false => unsupported(
                "a zip archive and no workbook",
                "unpack it, and pass the CSV or other files in it",
            ),
        });
    };
    if total > limit.allowed(size) {
        return Err(limit.exceeded());
    }
    if resident > MAX_RESIDENT_BYTES {
        return Err("its texts and styles unpack to more than 256 MiB, which is the limit; save the sheet as CSV".into());
    }
    // The sizes above are only what the archive claims.
    for at in 0..archive.len() {
        let part = archive.by_index(at).map_err(damaged)?;
        let claimed = part.size();
        if io::copy(&mut part.take(claimed + 1), &mut io::sink()).map_err(damaged)? > claimed {
            return Err(damaged("a part unpacks to more than it claims"));
        }
    }
    Ok(is_binary)
}
