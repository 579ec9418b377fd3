//! The narrowest type that takes every value of a field.
//!
//! A type is kept only while import's own converter accepts each cell, so the two cannot disagree.

use chrono::Timelike;

use super::members::Members;
use super::spelling::Spellings;
use crate::files::cell::{Ambiguity, Cell, CellError, Convention, Converter, INT64, means_null};
use crate::files::error::{Result, argument, quoted};
use crate::files::layout::Hint;
use crate::files::notation_scan::NotationScan;
use crate::files::number;
use crate::files::read::Row;
use crate::files::{json, titles};
use crate::schema::model::{Int, Model, Ty, Unit};
use crate::value::{Value, ValueKind};

/// Objects with more keys than this, or deeper than this, are kept as JSON text.
const MAX_MEMBERS: usize = 100;
const MAX_NESTING: usize = 8;

/// The plain types, best first. Bit `n` of a set stands for the `n`th.
static PLAIN: [(&str, Ty); 8] = [
    ("Bool", Ty::Bool),
    ("Int64", Ty::Int(INT64)),
    ("UInt64", Ty::Int(Int { signed: false, ..INT64 })),
    ("Float32", Ty::Float32),
    ("Float64", Ty::Float64),
    ("Int32 $G.date", Ty::Int(Int { bits: 32, unit: Unit::Date, signed: true })),
    ("Int64 $G.timestamp", Ty::Int(Int { unit: Unit::Timestamp, ..INT64 })),
    ("Data", Ty::Data),
];
const BOOL: u8 = 1;
const INT: u8 = 2;
const UINT: u8 = 4;
const FLOAT32: u8 = 8;
const FLOAT64: u8 = 16;
const DATE: u8 = 32;
const TIMESTAMP: u8 = 64;
const DATA: u8 = 128;

/// What people write for "no value", but which could also be text.
const MARKERS: [&str; 10] =
    ["NA", "N/A", "#N/A", "#DIV/0!", "#VALUE!", "None", "nil", "-", "--", "?"];

/// Reads the cells of one column.
#[derive(Clone, Copy)]
pub(super) struct CellReader<'a> {
    pub converter: Converter<'a>,
    /// Looks for the answer to an ambiguity, and says whether there is one.
    pub settle: &'a dyn Fn(Ambiguity) -> Result<bool>,
    /// Whether the file marks the cell as text, by quotes that it would not need.
    pub is_marked_as_text: bool,
    /// Whether the format has dates and nulls of its own, so that its text is only ever text.
    pub has_strict_text: bool,
}

impl<'a> CellReader<'a> {
    /// The reader for one cell of a file.
    pub fn new(
        scan: &'a NotationScan<'_>,
        model: &'a Model,
        row: Row<'_>,
        column: usize,
        settle: &'a dyn Fn(Ambiguity) -> Result<bool>,
    ) -> Self {
        let is_marked_as_text = match scan.info.delimiter {
            _ if scan.info.is_sheet => row.is_quoted(column),
            Some(delimiter) => row.is_quoted_as_text(column, delimiter),
            None => false,
        };
        let dialect = &scan.input.dialect;
        let converter = Converter { model, dialect, notation: &scan.notations[column] };
        Self { converter, settle, is_marked_as_text, has_strict_text: scan.info.has_strict_text }
    }
}

#[derive(Default)]
enum ObservedType {
    #[default]
    Nothing,
    /// A bit for each scalar type that every cell so far fits.
    Plain(u8),
    /// With the number of items.
    List(Box<TypeEvidence>, u64),
    Struct(Members),
    Text,
}

#[derive(Default)]
pub(super) struct TypeEvidence {
    observed: ObservedType,
    /// The values that are not null.
    pub present: u64,
    /// Set where the header gives the type, so that `007` is a number and `1` is true.
    declared: Option<Hint>,
    /// Whether any value is more than a word like `Nan`, a name, or `NO`, a country.
    convincing: bool,
    /// Whether any number was written as a float, though it may be whole.
    pointed: bool,
    marker: Option<String>,
    has_backslash_n: bool,
    /// Why the values were left as text, though they look like something else.
    reason_for_text: Option<String>,
    /// Whether the title says that the values are codes, which must come back to the letter.
    holds_codes: bool,
    /// The first time that is not written in UTC.
    time_with_offset: Option<String>,
    spellings: Spellings,
}

/// The type that the evidence comes to.
pub(super) enum FieldType<'g> {
    Text,
    Data,
    /// With any annotation.
    Scalar(&'static str),
    List(Box<FieldType<'g>>),
    /// With the number of its values.
    Struct(&'g Members, u64),
}

fn hinted(kind: ValueKind) -> u8 {
    match kind {
        ValueKind::Bool => BOOL,
        ValueKind::Int => INT | UINT,
        ValueKind::Float => FLOAT64,
        ValueKind::Date => DATE | TIMESTAMP,
        ValueKind::Timestamp => TIMESTAMP,
        _ => 0,
    }
}

fn of_integer(number: i128) -> u8 {
    let when = |fits: bool, set: u8| if fits { set } else { 0 };
    when(i64::try_from(number).is_ok(), INT)
        | when(u64::try_from(number).is_ok(), UINT)
        | when(number.unsigned_abs() <= 1 << 53, FLOAT64)
}

/// The types that text looks like. `007`, `+44 20`, `12E4` and `Y` could convert, but are codes.
fn plausible(text: &str) -> u8 {
    let unsigned = text.trim_start_matches(['-', '\u{2212}']);
    let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(unsigned));
    let padded = matches!(unsigned.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let code =
        padded || unsigned.starts_with(['+', '(']) || text.ends_with('-') || text.contains(' ');
    let code = code || text.parse::<std::net::Ipv4Addr>().is_ok();
    // Programs write one digit before an exponent, so `1e5` is a number and `12e3` is a code.
    let is_bare = !unsigned.contains(['.', ',', '+', '-']);
    let is_scientific = !is_bare || unsigned.find('e') == Some(1);
    match () {
        () if among(&["true", "false", "yes", "no"]) => BOOL,
        () if among(&["nan", "inf", "infinity"]) => FLOAT64,
        () if number::readings(text) == [None, None] && text.contains(':') => TIMESTAMP,
        () if number::readings(text) == [None, None] => DATE | TIMESTAMP,
        () if code => 0,
        () if text.contains(['e', 'E']) => FLOAT64 * u8::from(is_scientific),
        () => unsigned
            .parse::<u128>()
            .map_or(INT | UINT | FLOAT64, |_| text.parse().map_or(INT, of_integer)),
    }
}

impl TypeEvidence {
    pub fn for_title(title: &str) -> Self {
        Self { holds_codes: titles::names_codes(title), ..Self::default() }
    }

    /// Whether some value is text that is no number and no word for "no value".
    pub fn has_words(&self) -> bool {
        matches!(self.observed, ObservedType::Text)
    }

    /// Whether an integer field would refuse some value, other than a word for "no value".
    pub fn has_non_integers(&self) -> bool {
        !matches!(self.observed, ObservedType::Nothing)
            && !matches!(self.observed, ObservedType::Plain(set) if set & INT != 0)
    }

    /// Takes note of the type that a title declares.
    pub fn declare(&mut self, hint: Hint) {
        if let ObservedType::Nothing = self.observed {
            let set = hinted(hint.kind);
            self.observed =
                if set == 0 || hint.list { ObservedType::Text } else { ObservedType::Plain(set) };
            self.declared = Some(hint);
            self.convincing = true;
        }
    }

    /// Whether its values could still answer this convention for other columns.
    pub fn may_answer(&self, convention: Convention) -> bool {
        let kinds =
            if convention == Convention::Decimal { INT | FLOAT64 } else { DATE | TIMESTAMP };
        matches!(self.observed, ObservedType::Nothing)
            || matches!(self.observed, ObservedType::Plain(set) if set & kinds != 0 && self.spellings.reason_for_text().is_none())
    }

    pub fn observe(&mut self, cell: Cell<'_>, reader: CellReader<'_>, depth: usize) -> Result<()> {
        let text = cell.text().map(str::trim);
        if text.is_some() && reader.has_strict_text && self.declared.is_none() {
            self.present += 1;
            self.observed = ObservedType::Text;
            return Ok(());
        }
        // A typed format has a null of its own, so there the word may be a value.
        let is_null_word = matches!(cell, Cell::Typed(_))
            && self.declared.is_none()
            && text.is_some_and(|text| !text.is_empty() && means_null(text));
        if cell.present().is_none() || (text.is_some_and(means_null) && !is_null_word) {
            self.has_backslash_n |= text == Some(r"\N");
            return Ok(());
        }
        self.present += 1;
        let possible = match self.observed {
            ObservedType::Text => return Ok(()),
            ObservedType::Nothing => !0,
            ObservedType::Plain(set) => set,
            ObservedType::List(..) | ObservedType::Struct(_) => 0,
        };
        let set = match (cell, text) {
            (_, Some(text))
                if is_null_word
                    || MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text)) =>
            {
                self.marker.get_or_insert_with(|| text.into());
                return Ok(());
            }
            (Cell::Text(_), Some(text)) if text.starts_with(['[', '{']) => {
                let value = json::parse_cell(text, reader.converter.dialect);
                return self.nested(&value.unwrap_or_default(), reader, depth);
            }
            (Cell::Text(written), Some(text)) => {
                let fitting = self.narrow(possible, text, reader)?;
                self.keep_faithful(fitting, written, reader)
            }
            // A string in a typed format is text, unless the format has no other way to write it.
            (_, Some(text)) if text.contains(|c: char| c.is_ascii_digit()) => {
                let fitting = self.narrow(possible & (DATE | TIMESTAMP), text, reader)?;
                self.keep_faithful(fitting, text, reader)
            }
            (_, Some(text)) => self.narrow(possible & FLOAT64, text, reader)?,
            (Cell::Typed(value), _) => match value {
                Value::List(_) | Value::Map(_) => return self.nested(value, reader, depth),
                Value::Bool(_) => BOOL,
                Value::Int(number) => of_integer(*number),
                Value::Float(float) => {
                    self.pointed = true;
                    if float.fract() == 0.0 && float.abs() < 1e15 { INT | FLOAT64 } else { FLOAT64 }
                }
                Value::Float32(_) => FLOAT32 | FLOAT64,
                Value::Date(_) => DATE | TIMESTAMP,
                Value::Timestamp(_) => TIMESTAMP,
                Value::LocalDateTime(time) if time.nanos % 1000 == 0 => TIMESTAMP,
                Value::Bytes(_) => DATA,
                _ => 0,
            },
            _ => 0,
        };
        let doubtful = ["no", "nan", "inf", "infinity"];
        self.convincing |= text.is_none_or(|t| !doubtful.iter().any(|w| w.eq_ignore_ascii_case(t)));
        self.observed = if set & possible == 0 {
            ObservedType::Text
        } else {
            ObservedType::Plain(set & possible)
        };
        Ok(())
    }

    /// Those of the possible types that the text converts to.
    fn narrow(&mut self, possible: u8, text: &str, reader: CellReader<'_>) -> Result<u8> {
        let converter = reader.converter;
        let likely = match text.parse::<i64>() {
            _ if self.declared.is_some() => !0,
            _ if converter.by_pattern(text).is_some() => DATE | TIMESTAMP,
            Ok(number) if text.len() == 1 || !text.starts_with(['0', '+', '-']) => {
                return Ok(possible & of_integer(number.into()));
            }
            _ => plausible(text),
        };
        let mut fitting = 0;
        for (at, (_, ty)) in
            PLAIN.iter().enumerate().filter(|(at, _)| possible & likely & 1 << at != 0)
        {
            let mut outcome = converter.convert(ty, Cell::Text(text));
            if let Err(CellError::Ambiguous(Some(ambiguity), _)) = outcome
                && (reader.settle)(ambiguity)?
            {
                outcome = converter.convert(ty, Cell::Text(text));
            }
            match outcome {
                Ok(_) => fitting |= 1 << at,
                Err(CellError::Ambiguous(_, problem)) => {
                    self.reason_for_text = Some(problem);
                    return Ok(0);
                }
                Err(CellError::Invalid(_)) => {}
            }
        }
        let mark = if converter.notation.get(Convention::Decimal) == Some(1) { ',' } else { '.' };
        self.pointed |= text.contains(mark);
        Ok(fitting)
    }

    /// Those of the fitting types that would not change the cell.
    fn keep_faithful(&mut self, fitting: u8, written: &str, reader: CellReader<'_>) -> u8 {
        // Nearly every cell is a short run of digits, which says nothing new once another was seen.
        let is_plain = written.len() < 16
            && !written.starts_with('0')
            && written.bytes().all(|byte| byte.is_ascii_digit());
        let may_be_text =
            reader.is_marked_as_text || self.holds_codes || self.spellings.may_be_groups();
        if self.declared.is_some() || (is_plain && !may_be_text) {
            return fitting;
        }
        if fitting == BOOL && self.holds_codes && written.parse::<bool>().is_err() {
            return 0;
        }
        let converter = reader.converter;
        let mut faithful = fitting;
        let mut remedy = String::new();
        if fitting & (INT | UINT | FLOAT64) != 0 {
            let mark =
                if converter.notation.get(Convention::Decimal) == Some(1) { ',' } else { '.' };
            // A user who names the decimal mark says that such cells are numbers.
            let is_settled = converter.dialect.decimal.is_some();
            let is_exact = (reader.is_marked_as_text || self.holds_codes) && !is_settled;
            let kept = self.spellings.observe(written, mark, is_exact, is_settled);
            let is_kept = kept.as_integer && kept.as_float;
            if !is_kept && !kept.loses_digits {
                remedy = format!("; if it is a number, pass --decimal {mark}");
            }
            faithful &= if kept.as_integer { !0 } else { !(INT | UINT) };
            faithful &= if kept.as_float { !0 } else { !FLOAT64 };
        }
        // A timestamp holds microseconds, and an instant without its offset.
        let has_offset =
            || written.split_once(':').is_some_and(|(_, time)| time.contains(['+', '-']));
        if fitting & TIMESTAMP != 0 && (written.len() > 24 || has_offset()) {
            let moment = converter.calendar(written.trim()).ok().flatten();
            if moment.is_some_and(|moment| moment.clock.nanosecond() % 1000 != 0) {
                faithful &= !TIMESTAMP;
            } else if moment.is_some_and(|moment| moment.offset != 0) {
                self.time_with_offset.get_or_insert_with(|| written.into());
            }
        }
        if faithful == 0 && fitting != 0 {
            self.reason_for_text =
                Some(format!("{} would not come back as it is written{remedy}", quoted(written)));
        }
        faithful
    }

    fn nested(&mut self, value: &Value<'_>, reader: CellReader<'_>, depth: usize) -> Result<()> {
        match (&self.observed, value) {
            _ if depth >= MAX_NESTING => self.observed = ObservedType::Text,
            (ObservedType::Nothing, Value::List(_)) => {
                self.observed = ObservedType::List(Box::default(), 0)
            }
            (ObservedType::Nothing, Value::Map(_)) => {
                self.observed = ObservedType::Struct(Members::default())
            }
            _ => {}
        }
        match (&mut self.observed, value) {
            (ObservedType::List(element, count), Value::List(items)) => {
                *count += items.len() as u64;
                items
                    .iter()
                    .try_for_each(|item| element.observe(Cell::of(item), reader, depth + 1))?;
            }
            (ObservedType::Struct(members), Value::Map(entries))
                if entries.len() <= MAX_MEMBERS =>
            {
                let titles: Vec<_> = entries.iter().map(|(title, _)| Some(&**title)).collect();
                for (at, (_, value)) in members.bind(&titles).into_iter().flatten().zip(entries) {
                    members.0[at].evidence.observe(Cell::of(value), reader, depth + 1)?;
                }
                if members.0.len() > MAX_MEMBERS {
                    self.observed = ObservedType::Text;
                }
            }
            _ => self.observed = ObservedType::Text,
        }
        Ok(())
    }

    pub fn field_type(&self) -> FieldType<'_> {
        let list = |item| FieldType::List(Box::new(item));
        let plain = |set: u8| match set {
            0 => FieldType::Text,
            DATA => FieldType::Data,
            _ => FieldType::Scalar(PLAIN[set.trailing_zeros() as usize].0),
        };
        match (&self.observed, self.declared) {
            (_, Some(Hint { kind, list: true })) => list(plain(hinted(kind))),
            _ if self.marker.is_some() || self.spellings.reason_for_text().is_some() => {
                FieldType::Text
            }
            (ObservedType::Plain(set), _) if self.pointed && set & FLOAT64 != 0 => plain(FLOAT64),
            (ObservedType::Plain(set), _) if self.convincing => plain(*set),
            (ObservedType::List(element, count), _) => match element.field_type() {
                FieldType::Scalar(_) | FieldType::Struct(..) if element.present < *count => {
                    FieldType::Text
                }
                item => list(item),
            },
            (ObservedType::Struct(members), _) if !members.0.is_empty() => {
                FieldType::Struct(members, self.present)
            }
            _ => FieldType::Text,
        }
    }

    /// Its type as a key. Spreadsheets and data frames write the id 7 as `7.0`.
    pub fn key_type(&self) -> FieldType<'_> {
        match (self.field_type(), &self.observed) {
            (FieldType::Scalar(_), ObservedType::Plain(set)) if set & INT != 0 => {
                FieldType::Scalar("Int64")
            }
            (plain @ (FieldType::Data | FieldType::Scalar("UInt64")), _) => plain,
            _ => FieldType::Text,
        }
    }

    /// What the user could do to get a better type.
    pub fn advice(&self) -> Option<String> {
        let grouped = self.spellings.reason_for_text().filter(|_| !self.has_words());
        let reason = self.reason_for_text.clone().or(grouped);
        match (&self.observed, &self.marker, self.field_type()) {
            (ObservedType::Plain(_), Some(marker), _) if self.convincing => Some(format!(
                "it is Text because of {}; if that means \"no value\", pass --null {}",
                quoted(marker),
                argument(marker)
            )),
            (.., FieldType::Text) if reason.is_some() => {
                reason.map(|reason| format!("it is Text because {reason}"))
            }
            (.., FieldType::Text) if self.has_backslash_n => {
                Some(r#"\N is kept as text; if it means "no value", pass --null '\N'"#.into())
            }
            (.., FieldType::Scalar(_)) => self.time_with_offset.as_ref().map(|time| {
                format!(
                    "a time like {} is stored as its instant in UTC; to keep its offset, make the \
                     field Text",
                    quoted(time)
                )
            }),
            _ => None,
        }
    }
}
