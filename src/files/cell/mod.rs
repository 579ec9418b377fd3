//! Turns the cells of files into values of a schema's types.

mod nested;
mod notation;
pub(super) mod time;

use super::number::{self, NotWhole};
use base64::prelude::{BASE64_STANDARD, Engine};
pub(super) use nested::{needs_value, sole_key_type};
pub(super) use notation::{Ambiguity, Convention, Notation};
use time::{MICROS_PER_DAY, Moment};

use super::error::{argument, quoted};
use super::{Dialect, Epoch, json, names};
use crate::schema::model::{Int, Model, Ty, Unit};
use crate::value::Value;

/// One cell of a row.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cell<'b> {
    Null,
    /// From a format in which everything is text.
    Text(&'b str),
    /// From a format that has types. It is not null.
    Typed(&'b Value<'b>),
}

impl<'b> Cell<'b> {
    pub fn of(value: &'b Value<'b>) -> Self {
        if value.is_null() { Self::Null } else { Self::Typed(value) }
    }

    #[inline]
    pub fn text(self) -> Option<&'b str> {
        match self {
            Self::Null => None,
            Self::Text(text) => Some(text),
            Self::Typed(value) => value.as_str(),
        }
    }

    #[inline]
    pub fn present(self) -> Option<Self> {
        (!matches!(self, Self::Null)).then_some(self)
    }

    /// Whether it is null or empty text.
    #[inline]
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Null) || self.text() == Some("")
    }

    /// Its text, which for a typed value is how a file would spell it.
    #[inline]
    pub fn spelling(self) -> std::borrow::Cow<'b, str> {
        match self {
            Self::Null => "".into(),
            Self::Text(text) => text.into(),
            Self::Typed(value) => json::spelling(value),
        }
    }

    /// The cell for a message.
    pub fn brief(self) -> String {
        match self {
            Self::Null => "an empty cell".into(),
            Self::Typed(value) if value.as_str().is_none() => value.brief(),
            _ => quoted(&self.spelling()),
        }
    }
}

/// Why a cell has no value. Each text names the cell and the remedy.
#[derive(Debug)]
pub(super) enum CellError {
    Invalid(String),
    /// It could have several values. Other cells may settle the ambiguity, if one is given.
    Ambiguous(Option<Ambiguity>, String),
}

impl CellError {
    pub fn into_problem(self) -> String {
        let (Self::Invalid(problem) | Self::Ambiguous(_, problem)) = self;
        problem
    }
}

type Outcome<'v> = Result<Value<'v>, CellError>;

/// Whether text means "no value" wherever it cannot be a value.
pub(super) fn means_null(text: &str) -> bool {
    text.is_empty() || text == r"\N" || text.eq_ignore_ascii_case("null")
}

/// A plain integer type with room for any signed count.
pub(super) const INT64: Int = Int { signed: true, bits: 64, unit: Unit::Number };

#[inline]
fn holds(int: Int, number: i128) -> bool {
    let high = number >> (int.bits - u8::from(int.signed));
    high == 0 || (int.signed && high == -1)
}

/// The number, if the cell is mere digits and the type is an integer that holds them.
#[inline]
pub(super) fn plain_integer(ty: &Ty, cell: Cell<'_>) -> Option<i64> {
    let (Ty::Int(int @ Int { unit: Unit::Number, .. }), Cell::Text(text)) = (ty, cell) else {
        return None;
    };
    text.parse().ok().filter(|number: &i64| holds(*int, (*number).into()))
}

/// Converts the cells of one column.
#[derive(Clone, Copy)]
pub(super) struct Converter<'a> {
    pub model: &'a Model,
    pub dialect: &'a Dialect,
    pub notation: &'a Notation,
}

impl Converter<'_> {
    /// The cell as a value that a field of this type takes, or null.
    #[inline]
    pub fn convert<'v>(self, ty: &Ty, cell: Cell<'v>) -> Outcome<'v> {
        match (ty, cell) {
            (_, Cell::Null) => Ok(Value::Null),
            (Ty::Text, Cell::Text(text)) => Ok(text.into()),
            (_, Cell::Text(text)) => match plain_integer(ty, cell) {
                Some(number) => Ok(number.into()),
                None => self.text(ty, text),
            },
            (_, Cell::Typed(Value::Text(text))) => self.text(ty, text),
            (_, Cell::Typed(value)) => self.typed(ty, value),
        }
    }

    fn text<'v>(self, ty: &Ty, whole: &'v str) -> Outcome<'v> {
        let text = whole.trim();
        let value = match ty {
            Ty::Text => Some(whole.into()),
            Ty::Data | Ty::AnyPointer if text != r"\N" => {
                let remedy = |_| CellError::Invalid(format!("{} is not base64", quoted(text)));
                Some(BASE64_STANDARD.decode(text).map_err(remedy)?.into())
            }
            Ty::Enum(index) => match self.enumerant(*index, text) {
                Some(at) => Some(Value::Int(at as i128)),
                None => means_null(text).then_some(Value::Null),
            },
            _ if means_null(text) => Some(Value::Null),
            Ty::Void => number::truth(text).map(|on| on.then_some(true).into()),
            Ty::Bool => number::truth(text).map(Value::Bool),
            Ty::Int(int) if int.unit == Unit::Number => self.integer(*int, text)?,
            Ty::Int(int) => self.moment(*int, text)?,
            Ty::Float32 => self.float(ty, text, f32::is_infinite)?,
            Ty::Float64 => self.float(ty, text, f64::is_infinite)?,
            Ty::List(element) => Some(self.list_in_text(ty, element, text)?),
            Ty::Struct(_) => Some(self.json_in_text(ty, text)?),
            Ty::Data | Ty::AnyPointer => None,
        };
        value.ok_or_else(|| self.unfit(ty, Cell::Text(text)))
    }

    fn typed<'v>(self, ty: &Ty, value: &'v Value<'v>) -> Outcome<'v> {
        let cell = Cell::Typed(value);
        // Past 2^53 a float no longer tells which integer was written.
        let exact = |float: f64| float.abs() < 9_007_199_254_740_992.0;
        match (ty, value) {
            // Some writers of Parquet do not mark their text.
            (Ty::Text, Value::Bytes(bytes)) => {
                str::from_utf8(bytes).map(Into::into).map_err(|_| self.unfit(ty, cell))
            }
            (Ty::Text, _) => Ok(Value::Text(json::spelling(value))),
            (Ty::Bool, Value::Bool(_)) | (Ty::Float32, Value::Float32(_)) => Ok(value.clone()),
            (Ty::Bool, Value::Int(bit @ 0..=1)) => Ok(Value::Bool(*bit == 1)),
            (Ty::Void, Value::Bool(on)) => Ok(on.then_some(true).into()),
            (Ty::Data | Ty::AnyPointer, Value::Bytes(bytes)) => Ok((&**bytes).into()),
            (Ty::Enum(_), Value::Int(_)) => Ok(value.clone()),
            (Ty::Int(int), Value::Int(number)) => self.count(*int, *number, 0.0, cell),
            (Ty::Int(int), _) if value.as_f64().is_some_and(f64::is_finite) => {
                let float = value.as_f64().unwrap_or_default();
                match exact(float) {
                    true => self.count(*int, float.floor() as i128, float - float.floor(), cell),
                    false => Err(self.out_of_range(ty, cell)),
                }
            }
            (Ty::Int(int), Value::Date(days)) if int.unit != Unit::Number => {
                self.instant(*int, i128::from(*days) * i128::from(MICROS_PER_DAY), cell)
            }
            (Ty::Int(int), Value::Timestamp(micros)) if int.unit != Unit::Number => {
                self.instant(*int, (*micros).into(), cell)
            }
            (Ty::Int(int), Value::LocalDateTime(time))
                if int.unit != Unit::Number && time.nanos % 1000 == 0 =>
            {
                let micros = i128::from(time.seconds) * 1_000_000 + i128::from(time.nanos / 1000);
                self.instant(*int, micros, cell)
            }
            (Ty::Int(int), Value::ZonedDateTime(time)) if int.unit != Unit::Number => {
                let micros =
                    i128::from(time.utc.seconds) * 1_000_000 + i128::from(time.utc.nanos / 1000);
                self.instant(*int, micros, cell)
            }
            (Ty::Float32 | Ty::Float64, _) if value.as_f64().is_some() => Ok(value.clone()),
            (Ty::List(element), Value::List(items)) => {
                self.items(element, items.iter().map(Cell::of))
            }
            (Ty::List(element), _) => self.items(element, [cell].into_iter()),
            (Ty::Struct(layout), Value::Map(entries)) => self.members(*layout, entries),
            _ => Err(self.unfit(ty, cell)),
        }
    }

    fn enumerant(self, index: usize, text: &str) -> Option<usize> {
        let values = &self.model.enums[index].values;
        values.iter().position(|known| known == text).or_else(|| {
            let folded = names::fold(text);
            values.iter().position(|known| known.eq_ignore_ascii_case(&folded))
        })
    }

    fn reading(self, text: &str) -> Result<Option<String>, CellError> {
        self.notation.choose(Convention::Decimal, text, number::readings(text))
    }

    fn integer(self, int: Int, text: &str) -> Result<Option<Value<'static>>, CellError> {
        let reading = self.reading(text).map_err(|mut error| {
            if let CellError::Ambiguous(Some(ambiguity), _) = &mut error {
                ambiguity.point_is_likely = true;
            }
            error
        });
        let Some(reading) = reading? else { return Ok(None) };
        let cell = Cell::Text(text);
        match number::whole(&reading) {
            Ok(number) => self.count(int, number, 0.0, cell),
            Err(NotWhole::Huge) => Err(self.out_of_range(&Ty::Int(int), cell)),
            Err(NotWhole::Fraction) if int.unit == Unit::Number => Err(self.fraction(int, cell)),
            Err(NotWhole::Fraction) => {
                let float: f64 = reading.parse().unwrap_or_default();
                self.count(int, float.floor() as i128, float - float.floor(), cell)
            }
        }
        .map(Some)
    }

    #[inline]
    fn float<F: std::str::FromStr + Copy + Into<Value<'static>>>(
        self,
        ty: &Ty,
        text: &str,
        is_infinite: fn(F) -> bool,
    ) -> Result<Option<Value<'static>>, CellError> {
        let plain = self.notation.get(Convention::Decimal) == Some(0) || !text.contains('.');
        let float = match text.parse().ok().filter(|_| plain) {
            Some(float) => Some(float),
            None => self.reading(text)?.and_then(|reading| reading.parse().ok()),
        };
        if float.is_some_and(is_infinite) && text.contains(|c: char| c.is_ascii_digit()) {
            return Err(self.out_of_range(ty, Cell::Text(text)));
        }
        Ok(float.map(Into::into))
    }

    /// The date or time that the text spells in the user's own pattern.
    pub fn by_pattern(self, text: &str) -> Option<Moment> {
        time::by_pattern(text, self.dialect.date_format.as_deref().filter(|f| f.contains('%'))?)
    }

    /// The date or time that the text spells, if it spells one.
    pub fn calendar(self, text: &str) -> Result<Option<Moment>, CellError> {
        match self.by_pattern(text) {
            None => self.notation.choose(Convention::DateOrder, text, time::readings(text)),
            found => Ok(found),
        }
    }

    fn moment(self, int: Int, text: &str) -> Result<Option<Value<'static>>, CellError> {
        if let Some(days) = json::days_in(text).filter(|_| int.unit == Unit::Date) {
            return self.within(int, days.into(), Cell::Text(text)).map(Some);
        }
        let counted = self.dialect.epoch.is_some() && text.parse::<i64>().is_ok();
        let moment = if counted { None } else { self.calendar(text)? };
        let Some(moment) = moment else { return self.integer(int, text) };
        let cell = Cell::Text(text);
        match (int.unit, moment.days()) {
            (Unit::Date, Some(days)) => self.within(int, days.into(), cell),
            (Unit::Date, None) => Err(has_time(cell)),
            _ => self.within(int, moment.micros().into(), cell),
        }
        .map(Some)
    }

    /// A number in an integer field, which for dates and timestamps counts some unit.
    fn count(self, int: Int, count: i128, fraction: f64, cell: Cell<'_>) -> Outcome<'static> {
        // The field's own unit is taken only where no other gives a likely date.
        let epoch = match (int.unit, self.dialect.epoch, count.unsigned_abs()) {
            (Unit::Number, ..) if fraction != 0.0 => return Err(self.fraction(int, cell)),
            (Unit::Number, ..) => return self.within(int, count, cell),
            (_, Some(epoch), _) => epoch,
            (Unit::Date, _, ..1900 | 2101..25_569) => Epoch::Days,
            (Unit::Timestamp, _, 0 | 100_000_000_000_000..100_000_000_000_000_000) => Epoch::Micros,
            // Export writes a number only for what lies beyond the calendar.
            (Unit::Timestamp, _, 8_000_000_000_000_000_000..) => Epoch::Micros,
            _ => {
                let problem = format!(
                    "{} is a number where a date or time belongs; say what it counts with \
                     --epoch days, seconds, millis, micros, nanos or excel",
                    cell.brief()
                );
                return Err(CellError::Ambiguous(None, problem));
            }
        };
        let micros = time::since_epoch(epoch, count, fraction);
        self.instant(int, micros.ok_or_else(|| self.out_of_range(&Ty::Int(int), cell))?, cell)
    }

    fn instant(self, int: Int, micros: i128, cell: Cell<'_>) -> Outcome<'static> {
        let day = i128::from(MICROS_PER_DAY);
        match int.unit {
            Unit::Date if micros % day != 0 => Err(has_time(cell)),
            Unit::Date => self.within(int, micros / day, cell),
            _ => self.within(int, micros, cell),
        }
    }

    #[inline]
    fn within(self, int: Int, number: i128, cell: Cell<'_>) -> Outcome<'static> {
        match holds(int, number) {
            true => Ok(Value::Int(number)),
            false => Err(self.out_of_range(&Ty::Int(int), cell)),
        }
    }

    #[cold]
    fn out_of_range(self, ty: &Ty, cell: Cell<'_>) -> CellError {
        let cell = cell.brief();
        let name = self.model.type_name(ty);
        CellError::Invalid(format!(
            "{cell} is out of range for {name}; correct it, or give the field a wider type"
        ))
    }

    #[cold]
    fn fraction(self, int: Int, cell: Cell<'_>) -> CellError {
        let cell = cell.brief();
        let name = self.model.type_name(&Ty::Int(int));
        CellError::Invalid(format!(
            "{cell} has a fraction, which {name} cannot hold; round it, or make the field a Float64"
        ))
    }

    #[cold]
    fn unfit(self, ty: &Ty, cell: Cell<'_>) -> CellError {
        let name = self.model.type_name(ty);
        let what = match ty {
            Ty::Int(int) if int.unit != Unit::Number => {
                "a date in a known spelling; give its pattern, like --date-format %d/%m/%y".into()
            }
            Ty::Enum(index) => {
                format!("a value of {name} ({})", self.model.enums[*index].values.join(", "))
            }
            _ if name.starts_with(['A', 'E', 'I', 'O']) => format!("an {name}"),
            _ => format!("a {name}"),
        };
        let remedy = match cell.text() {
            Some(text) => format!("if it means \"no value\", pass --null {}", argument(text)),
            None => "correct it, or change the field's type".into(),
        };
        CellError::Invalid(format!("{} is not {what}; {remedy}", cell.brief()))
    }
}

fn has_time(cell: Cell<'_>) -> CellError {
    CellError::Invalid(format!(
        "{} has a time of day, which a date cannot hold; make the field a timestamp",
        cell.brief()
    ))
}
