//! Writes a sheet as CSV, with one line for each of its rows.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};

use calamine::{Data, ExcelDateTime};
use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::book::{Book, Cell, Detail};
use crate::files::error::{counted, quoted};
use crate::files::formula;
use crate::files::read::bytes::UnpackLimit;

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

const MILLIS_PER_DAY: f64 = 86_400_000.0;
/// The last day that Excel can show is in the year 9999.
const DAYS_IN_CALENDAR: f64 = 2_958_466.0;

/// Where a sheet has values.
pub(super) struct Extent {
    first_column: u32,
    last_column: u32,
    /// How many rows have more than one value.
    wide_rows: u64,
    uncomputed_formulas: u64,
}

impl Extent {
    pub fn of(book: &mut Book, sheet: &str) -> Result<Self, String> {
        let mut extent =
            Self { first_column: u32::MAX, last_column: 0, wide_rows: 0, uncomputed_formulas: 0 };
        let mut previous = None;
        let mut cells_in_row = 0;
        extent.uncomputed_formulas =
            book.each_cell(sheet, Detail::Formulas, |Cell { row, column, .. }| {
                if row >= MAX_ROWS || column >= MAX_COLUMNS || previous >= Some((row, column)) {
                    return Err(format!(
                        "its sheet {} has a cell out of place; save it again",
                        quoted(sheet)
                    ));
                }
                cells_in_row = if previous.is_some_and(|(last, _)| last == row) {
                    cells_in_row + 1
                } else {
                    1
                };
                previous = Some((row, column));
                extent.wide_rows += u64::from(cells_in_row == 2);
                extent.first_column = extent.first_column.min(column);
                extent.last_column = extent.last_column.max(column);
                Ok(())
            })?;
        Ok(extent)
    }

    /// What to say of formulas that read as empty cells.
    pub fn warning(&self) -> Option<String> {
        (self.uncomputed_formulas > 0).then(|| {
            format!(
                "it has {} with no value, read as empty; to compute them, open the workbook in a \
                 spreadsheet and save it",
                counted(self.uncomputed_formulas, "formula")
            )
        })
    }

    pub fn is_empty(&self) -> bool {
        self.first_column > self.last_column
    }

    pub fn is_table(&self) -> bool {
        self.wide_rows > 1
    }
}

/// Writes the sheet to a temporary file, and leaves its position at the end. `size` is that of the
/// workbook.
pub(super) fn to_csv(
    book: &mut Book,
    sheet: &str,
    extent: &Extent,
    limit: UnpackLimit,
    size: u64,
) -> Result<File, String> {
    let failed =
        |error: std::io::Error| format!("its sheet cannot be copied to a temporary file: {error}");
    let mut out = BufWriter::new(tempfile::tempfile().map_err(failed)?);
    let commas = |count: u32| std::iter::repeat_n(',', count as usize);
    let mut written = 0;
    let mut text = String::new();
    // The place of the last cell that was written.
    let mut last: Option<(u32, u32)> = None;
    book.each_cell(sheet, Detail::Formats, |Cell { row, column, value }| {
        text.clear();
        let (last_row, mut last_column) = last.unwrap_or((0, extent.first_column));
        if row > last_row {
            text.extend(commas(if last.is_some() { extent.last_column - last_column } else { 0 }));
            text.extend(std::iter::repeat_n('\n', (row - last_row) as usize));
            last_column = extent.first_column;
        }
        text.extend(commas(column - last_column));
        write_value(&value, column == extent.first_column, &mut text);
        last = Some((row, column));
        // Shared texts and far-flung cells can make a sheet much larger than its XML.
        written += text.len() as u64;
        if written > limit.allowed(size) {
            return Err(limit.exceeded());
        }
        out.write_all(text.as_bytes()).map_err(failed)
    })?;
    let padding: String =
        commas(last.map_or(0, |(_, column)| extent.last_column - column)).collect();
    writeln!(out, "{padding}").map_err(failed)?;
    out.into_inner().map_err(|error| failed(error.into_error()))
}

fn write_value(value: &Data, starts_row: bool, out: &mut String) {
    match value {
        // Without its quotes, the reader can take it for a comment.
        Data::String(text)
            if starts_row && text.starts_with("# ") && !text.contains([',', '\n', '\r']) =>
        {
            out.push_str(text);
        }
        Data::String(text) => formula::write_quoted(text.trim_matches(' '), out),
        Data::Error(error) => formula::write_quoted(&error.to_string(), out),
        Data::Float(number) if number.fract() == 0.0 && number.abs() < 1e16 => {
            _ = write!(out, "{}", *number as i64)
        }
        Data::Float(number) => _ = write!(out, "{number:?}"),
        Data::DateTime(moment) => write_moment(moment, out),
        other => _ = write!(out, "{other}"),
    }
}

/// Writes a date, a date with its time, a time of day or a duration, as the cell's format says.
fn write_moment(moment: &ExcelDateTime, out: &mut String) {
    let days = moment.as_f64();
    if moment.is_duration() || (0.0..1.0).contains(&days) {
        let sign = if days < 0.0 { "-" } else { "" };
        out.push_str(sign);
        return write_clock((days.abs() * MILLIS_PER_DAY).round() as u64, out);
    }
    let Some(moment) = calendar_time(moment) else {
        _ = write!(out, "{days:?}");
        return;
    };
    _ = write!(out, "{}", moment.date());
    if let millis @ 1.. = (moment.time() - NaiveTime::MIN).num_milliseconds() {
        out.push('T');
        write_clock(millis as u64, out);
    }
}

/// `None` outside the years 1 to 9999. Excel has no dates before its epoch, but openpyxl and
/// LibreOffice write them as negative numbers.
fn calendar_time(moment: &ExcelDateTime) -> Option<NaiveDateTime> {
    let days = Some(moment.as_f64()).filter(|days| days.abs() < DAYS_IN_CALENDAR)?;
    // A negative number is given the date of the workbook's epoch.
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    if days >= 0.0 {
        let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into());
        // Excel takes 1900 for a leap year. Other programs mean 28 February by that number.
        let date = date.or(NaiveDate::from_ymd_opt(1900, 2, 28))?;
        return date.and_hms_milli_opt(hour.into(), minute.into(), second.into(), milli.into());
    }
    let epoch = match year {
        1904 => NaiveDate::from_ymd_opt(1904, 1, 1),
        _ => NaiveDate::from_ymd_opt(1899, 12, 30),
    };
    let offset = TimeDelta::milliseconds((days * MILLIS_PER_DAY).round() as i64);
    epoch?.and_time(NaiveTime::MIN).checked_add_signed(offset).filter(|time| time.year() > 0)
}

fn write_clock(millis: u64, out: &mut String) {
    let seconds = millis / 1000;
    _ = write!(out, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if !millis.is_multiple_of(1000) {
        _ = write!(out, ".{:03}", millis % 1000);
    }
}
