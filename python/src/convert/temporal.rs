//! Dates, times and durations, in both directions.

use capngraph::ZonedDateTime;
use capngraph::query::{Date, DateTime, Duration, LocalDateTime, LocalTime, Time, Value};
use pyo3::prelude::*;
use pyo3::types::{PyDate, PyDateTime, PyDelta, PyTime, PyTzInfo};

use super::{DURATION, SPLIT_TIMEDELTA};
use crate::failure::inconvertible;

const NANOS_PER_SECOND: i128 = 1_000_000_000;
const NANOS_PER_DAY: i128 = 86_400 * NANOS_PER_SECOND;
const MAX_TIMEDELTA_DAYS: i128 = 999_999_999;

pub fn to_python<'py>(py: Python<'py>, value: &Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    let converted = match value {
        Value::Date(date) => {
            let (month, day) = month_and_day(*date);
            year(*date).and_then(|year| PyDate::new(py, year, month, day)).map(Bound::into_any)
        }
        Value::LocalTime(local) => time(py, *local, None),
        Value::Time(zoned) => time(py, zoned.local(), Some(&offset(py, zoned.offset_seconds())?)),
        Value::LocalDateTime(local) => datetime(py, *local, None),
        Value::DateTime(instant) => zoned_datetime(py, *instant),
        Value::Duration(length) => return duration(py, length),
        _ => Err(inconvertible("this type is unknown")),
    };
    converted.map_err(|cause| {
        if !cause.is_instance_of::<pyo3::exceptions::PyException>(py) {
            return cause;
        }
        inconvertible(format!(
            "Python cannot hold {value} exactly: {}; return its `toString`, or use `to_arrow`",
            cause.value(py)
        ))
    })
}

fn year(date: Date) -> PyResult<i32> {
    match date.year() {
        year @ 1..=9999 => Ok(year as i32),
        _ => Err(inconvertible("its years are from 1 to 9999")),
    }
}

fn month_and_day(date: Date) -> (u8, u8) {
    (date.month() as u8, date.day() as u8)
}

/// The hour, the minute, the second and the microsecond.
fn clock(time: LocalTime) -> PyResult<(u8, u8, u8, u32)> {
    if !time.nanosecond().is_multiple_of(1000) {
        return Err(inconvertible("it has no nanoseconds"));
    }
    Ok((time.hour() as u8, time.minute() as u8, time.second() as u8, time.nanosecond() / 1000))
}

fn offset(py: Python<'_>, seconds: i32) -> PyResult<Bound<'_, PyTzInfo>> {
    PyTzInfo::fixed_offset(py, PyDelta::new(py, 0, seconds, 0, true)?)
}

fn time<'py>(
    py: Python<'py>,
    time: LocalTime,
    zone: Option<&Bound<'py, PyTzInfo>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (hour, minute, second, micro) = clock(time)?;
    PyTime::new(py, hour, minute, second, micro, zone).map(Bound::into_any)
}

fn datetime<'py>(
    py: Python<'py>,
    local: LocalDateTime,
    zone: Option<&Bound<'py, PyTzInfo>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (month, day) = month_and_day(local.date());
    let (hour, minute, second, micro) = clock(local.time())?;
    PyDateTime::new(py, year(local.date())?, month, day, hour, minute, second, micro, zone)
        .map(Bound::into_any)
}

fn zoned_datetime(py: Python<'_>, instant: DateTime) -> PyResult<Bound<'_, PyAny>> {
    let fixed = datetime(py, instant.local(), Some(&offset(py, instant.offset_seconds())?))?;
    match instant.zone_name() {
        // This keeps the instant even where Python's rules for the zone differ from the library's.
        Some(name) => fixed.call_method1("astimezone", (PyTzInfo::timezone(py, name)?,)),
        None => Ok(fixed),
    }
}

/// A `timedelta` if one holds the duration, and otherwise a `capngraph.Duration`.
fn duration<'py>(py: Python<'py>, length: &Duration) -> PyResult<Bound<'py, PyAny>> {
    let days = i128::from(length.days());
    let nanos = length.subsecond_nanos();
    let total = days * NANOS_PER_DAY + i128::from(length.seconds()) * NANOS_PER_SECOND;
    let total = total + i128::from(nanos);
    let whole_days = total.div_euclid(NANOS_PER_DAY);
    if length.months() != 0 || !nanos.is_multiple_of(1000) || whole_days.abs() > MAX_TIMEDELTA_DAYS
    {
        return DURATION.get(py)?.call1((length.months(), length.days(), length.seconds(), nanos));
    }
    let seconds = (total.rem_euclid(NANOS_PER_DAY) / NANOS_PER_SECOND) as i32;
    let micros = nanos as i32 / 1000;
    if total / NANOS_PER_DAY != days {
        return SPLIT_TIMEDELTA
            .get(py)?
            .call_method1("of", (length.days(), length.seconds(), micros));
    }
    PyDelta::new(py, whole_days as i32, seconds, micros, false).map(Bound::into_any)
}

/// Returns `None` if the object is not a date, a time or a duration, or is pandas' `NaT`.
pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Option<Value<'static>>> {
    Ok(Some(if object.is_instance_of::<PyDateTime>() {
        if object.ne(object)? {
            return Ok(None);
        }
        datetime_of(object)?
    } else if object.is_instance_of::<PyDate>() {
        date_of(object)?.into()
    } else if object.is_instance_of::<PyTime>() {
        match offset_of(object)? {
            Some(offset) => Time::new(time_of(object)?, offset).into(),
            None if object.getattr("tzinfo")?.is_none() => time_of(object)?.into(),
            None => return Err(inconvertible("a time needs a fixed offset, and not a named zone")),
        }
    } else if object.is_instance_of::<PyDelta>() {
        let total = nanos_of(object)?;
        let split = object.getattr_opt("calendar_days")?.map(|days| days.extract::<i64>());
        let days = split.transpose()?.map_or(total / NANOS_PER_DAY, i128::from);
        duration_of(0, days, total - days * NANOS_PER_DAY)?
    } else if object.is_instance(DURATION.get(object.py())?)? {
        let nanos = number(object, "seconds")? * NANOS_PER_SECOND + number(object, "nanoseconds")?;
        duration_of(number(object, "months")?, number(object, "days")?, nanos)?
    } else {
        return Ok(None);
    }))
}

fn out_of_range() -> PyErr {
    inconvertible("a date, a time or a duration is out of range")
}

fn number(object: &Bound<'_, PyAny>, name: &str) -> PyResult<i128> {
    object.getattr(name)?.extract::<i64>().map(i128::from).map_err(|_| out_of_range())
}

fn field<T: TryFrom<i128>>(object: &Bound<'_, PyAny>, name: &str) -> PyResult<T> {
    number(object, name)?.try_into().map_err(|_| out_of_range())
}

/// The nanoseconds that pandas' types keep beyond Python's microseconds.
fn extra_nanos(object: &Bound<'_, PyAny>, name: &str) -> PyResult<i128> {
    if object.hasattr(name)? { number(object, name) } else { Ok(0) }
}

fn date_of(object: &Bound<'_, PyAny>) -> PyResult<Date> {
    Date::from_ymd(field(object, "year")?, field(object, "month")?, field(object, "day")?)
        .ok_or_else(out_of_range)
}

fn time_of(object: &Bound<'_, PyAny>) -> PyResult<LocalTime> {
    let nanos = number(object, "microsecond")? * 1000 + extra_nanos(object, "nanosecond")?;
    let nanos = nanos.try_into().map_err(|_| out_of_range())?;
    let hour = field(object, "hour")?;
    LocalTime::from_hms_nano(hour, field(object, "minute")?, field(object, "second")?, nanos)
        .ok_or_else(out_of_range)
}

fn nanos_of(delta: &Bound<'_, PyAny>) -> PyResult<i128> {
    Ok(number(delta, "days")? * NANOS_PER_DAY
        + number(delta, "seconds")? * NANOS_PER_SECOND
        + number(delta, "microseconds")? * 1000
        + extra_nanos(delta, "nanoseconds")?)
}

/// The seconds east of UTC, or `None` for a naive time.
fn offset_of(object: &Bound<'_, PyAny>) -> PyResult<Option<i32>> {
    let offset = object.call_method0("utcoffset")?;
    if offset.is_none() {
        return Ok(None);
    }
    let nanos = nanos_of(&offset)?;
    if nanos % NANOS_PER_SECOND != 0 {
        return Err(inconvertible("an offset from UTC must be in whole seconds"));
    }
    Ok(Some((nanos / NANOS_PER_SECOND) as i32))
}

fn datetime_of(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    let local = LocalDateTime::new(date_of(object)?, time_of(object)?);
    let Some(offset) = offset_of(object)? else { return Ok(local.into()) };
    let seconds = local.epoch_seconds() - i64::from(offset);
    let utc = capngraph::DateTime { seconds, nanos: local.subsecond_nanos() };
    // `zoneinfo` has a zone's name in `key`, and `pytz` in `zone`.
    let tzinfo = object.getattr("tzinfo")?;
    let zone = ["key", "zone"].iter().find_map(|name| tzinfo.getattr(*name).ok()?.extract().ok());
    Ok(capngraph::Value::from(ZonedDateTime { utc, offset, zone }).into())
}

fn duration_of(months: i128, days: i128, nanos: i128) -> PyResult<Value<'static>> {
    let whole = |count: i128| i64::try_from(count).map_err(|_| out_of_range());
    let seconds = whole(nanos.div_euclid(NANOS_PER_SECOND))?;
    let nanos = nanos.rem_euclid(NANOS_PER_SECOND) as u32;
    let duration = Duration::new(whole(months)?, whole(days)?, seconds, nanos);
    duration.map(Value::from).ok_or_else(out_of_range)
}
