//! Reads the values of one Parquet column, as its logical type gives them meaning.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use crate::files::read::decimal::{TOO_PRECISE, decimal};
use crate::value::{DateTime, Duration, Value, ZonedDateTime};

/// What a column's numbers or bytes stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    Text,
    Date,
    /// With the nanoseconds in its unit.
    Time(i64),
    Timestamp(i64),
    /// With its scale.
    Decimal(i32),
    Uuid,
    Float16,
    Interval,
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as C;
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Timestamp(nanos(&time.unit)),
            (Some(LogicalType::Time(time)), _) => Self::Time(nanos(&time.unit)),
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Float16,
            (_, C::UTF8 | C::ENUM | C::JSON) => Self::Text,
            (_, C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64) => Self::Unsigned,
            (_, C::DATE) => Self::Date,
            (_, C::TIME_MILLIS) => Self::Time(1_000_000),
            (_, C::TIME_MICROS) => Self::Time(1000),
            (_, C::TIMESTAMP_MILLIS) => Self::Timestamp(1_000_000),
            (_, C::TIMESTAMP_MICROS) => Self::Timestamp(1000),
            (_, C::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, C::INTERVAL) => Self::Interval,
            _ => Self::Plain,
        }
    }

    fn number(self, signed: i64, unsigned: u64) -> Result<Value<'static>, &'static str> {
        let nanos = |unit: i64| i128::from(signed) * i128::from(unit);
        let beyond = |_| "holds a time that is out of range";
        Ok(match self {
            Self::Unsigned => unsigned.into(),
            Self::Date => Value::Date(signed),
            Self::Time(unit) => Value::Time(nanos(unit).try_into().map_err(beyond)?),
            Self::Timestamp(unit) if nanos(unit) % 1000 != 0 => {
                let seconds = nanos(unit).div_euclid(1_000_000_000).try_into().map_err(beyond)?;
                let utc = DateTime { seconds, nanos: nanos(unit).rem_euclid(1_000_000_000) as u32 };
                ZonedDateTime { utc, offset: 0, zone: None }.into()
            }
            Self::Timestamp(unit) => {
                Value::Timestamp((nanos(unit) / 1000).try_into().map_err(beyond)?)
            }
            Self::Decimal(scale) => decimal(signed.into(), scale)?,
            _ => signed.into(),
        })
    }

    fn bytes(self, bytes: &[u8]) -> Result<Value<'static>, &'static str> {
        Ok(match (self, bytes) {
            (Self::Text, _) => {
                String::from_utf8(bytes.into()).map_err(|_| "holds text that is not UTF-8")?.into()
            }
            (Self::Decimal(scale), [first, rest @ ..]) => {
                let digits = rest.iter().try_fold(first.cast_signed().into(), |sum: i128, byte| {
                    sum.checked_mul(256)?.checked_add((*byte).into())
                });
                decimal(digits.ok_or(TOO_PRECISE)?, scale)?
            }
            (Self::Uuid, _) if bytes.len() == 16 => {
                let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
                [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into()
            }
            (Self::Float16, &[low, high]) => {
                let bits = u32::from(u16::from_le_bytes([low, high]));
                let size = match bits & 0x7fff {
                    special @ 0x7c00.. => f32::from_bits(0x7f80_0000 | special << 13),
                    finite => f32::from_bits(finite << 13) * 2_f32.powi(112),
                };
                Value::Float32(if bits & 0x8000 == 0 { size } else { -size })
            }
            (Self::Interval, _) if bytes.len() == 12 => {
                let (parts, _) = bytes.as_chunks();
                let [months, days, millis] = [0, 1, 2].map(|at| u32::from_le_bytes(parts[at]));
                Value::Duration(Duration {
                    months: months.cast_signed(),
                    days: days.cast_signed(),
                    seconds: (millis / 1000).into(),
                    nanos: millis % 1000 * 1_000_000,
                })
            }
            _ => bytes.to_vec().into(),
        })
    }
}

/// Values as the file has them. Text shares its page until it is taken.
#[derive(Default)]
struct Raw {
    bools: Vec<bool>,
    int32s: Vec<i32>,
    int64s: Vec<i64>,
    int96s: Vec<Int96>,
    floats: Vec<f32>,
    doubles: Vec<f64>,
    blobs: Vec<ByteArray>,
    fixed: Vec<FixedLenByteArray>,
}

/// A cursor over some rows of one column.
pub(super) struct Column {
    reader: ColumnReader,
    meaning: Meaning,
    raw: Raw,
    /// Each is empty if the column has no such levels.
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    entries: usize,
    next_entry: usize,
    next_value: usize,
}

impl Column {
    pub fn new(reader: ColumnReader, descriptor: &ColumnDescriptor) -> Self {
        let raw = Default::default();
        let definitions = Default::default();
        let repetitions = Default::default();
        let meaning = Meaning::of(descriptor);
        let entries = 0;
        let next_entry = 0;
        let next_value = 0;
        Self { reader, meaning, raw, definitions, repetitions, entries, next_entry, next_value }
    }

    /// Moves on to the next rows, and returns how many there were.
    pub fn load(&mut self, rows: usize) -> Result<usize, ParquetError> {
        self.raw = Default::default();
        self.definitions = Default::default();
        self.repetitions = Default::default();
        let Self { raw, definitions, repetitions, .. } = self;
        let d = Some(definitions);
        let r = Some(repetitions);
        use ColumnReader as C;
        let (rows, _, entries) = match &mut self.reader {
            C::BoolColumnReader(c) => c.read_records(rows, d, r, &mut raw.bools),
            C::Int32ColumnReader(c) => c.read_records(rows, d, r, &mut raw.int32s),
            C::Int64ColumnReader(c) => c.read_records(rows, d, r, &mut raw.int64s),
            C::Int96ColumnReader(c) => c.read_records(rows, d, r, &mut raw.int96s),
            C::FloatColumnReader(c) => c.read_records(rows, d, r, &mut raw.floats),
            C::DoubleColumnReader(c) => c.read_records(rows, d, r, &mut raw.doubles),
            C::ByteArrayColumnReader(c) => c.read_records(rows, d, r, &mut raw.blobs),
            C::FixedLenByteArrayColumnReader(c) => c.read_records(rows, d, r, &mut raw.fixed),
        }?;
        self.entries = entries;
        self.next_entry = 0;
        self.next_value = 0;
        Ok(rows)
    }

    /// The definition and repetition levels of the next entry, if there is one.
    pub fn levels(&self) -> Option<[i16; 2]> {
        let level = |levels: &Vec<i16>| levels.get(self.next_entry).copied().unwrap_or(0);
        (self.next_entry < self.entries).then(|| [&self.definitions, &self.repetitions].map(level))
    }

    /// Passes an entry that has no value.
    pub fn skip(&mut self) {
        self.next_entry += 1;
    }

    pub fn take(&mut self) -> Result<Value<'static>, &'static str> {
        let raw = &self.raw;
        let meaning = self.meaning;
        let at = self.next_value;
        self.next_entry += 1;
        self.next_value = at + 1;
        use ColumnReader as C;
        let value = match self.reader {
            C::BoolColumnReader(_) => raw.bools.get(at).map(|v| Ok((*v).into())),
            C::Int32ColumnReader(_) => {
                raw.int32s.get(at).map(|v| meaning.number((*v).into(), v.cast_unsigned().into()))
            }
            C::Int64ColumnReader(_) => {
                raw.int64s.get(at).map(|v| meaning.number(*v, v.cast_unsigned()))
            }
            C::Int96ColumnReader(_) => {
                raw.int96s.get(at).map(|v| Ok(Value::Timestamp(v.to_micros())))
            }
            C::FloatColumnReader(_) => raw.floats.get(at).map(|v| Ok((*v).into())),
            C::DoubleColumnReader(_) => raw.doubles.get(at).map(|v| Ok((*v).into())),
            C::ByteArrayColumnReader(_) => raw.blobs.get(at).map(|v| meaning.bytes(v.data())),
            C::FixedLenByteArrayColumnReader(_) => {
                raw.fixed.get(at).map(|v| meaning.bytes(v.data()))
            }
        };
        value.unwrap_or(Err("is damaged"))
    }
}
