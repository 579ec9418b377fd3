//! Reads dates, times, zones and durations in the forms of ISO 8601. Each function returns `None`
//! if its text is malformed, or names something that does not exist.

use super::{Date, Duration, DurationSum, LocalDateTime, LocalTime, Parts, Unit, Zone};

/// The largest offset from UTC, in seconds.
const MAX_OFFSET: u32 = 18 * 3600;

/// Text that is made of ASCII digits alone, as a number.
fn number<T: std::str::FromStr>(digits: &str) -> Option<T> {
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().ok())?
}

/// Removes a leading sign, and returns it as 1 or -1.
fn split_sign(text: &str) -> (i32, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Splits `07-21`, or `0721` after `width` digits. A second number that is left out is 1.
fn pair(text: &str, width: usize, is_extended: bool) -> Option<(u32, u32)> {
    let (first, second) = match text.split_once('-') {
        Some((first, second)) if is_extended => (first, second),
        _ if text.len() <= width => (text, "1"),
        None if !is_extended => text.split_at_checked(width)?,
        _ => return None,
    };
    let is_sized = first.len() == width || is_extended && first.len() < width;
    (is_sized && second.len() <= 2).then_some((number(first)?, number(second)?))
}

pub(crate) fn date(text: &str) -> Option<Date> {
    let (sign, unsigned) = split_sign(text);
    // Only a year with a sign may have other than four digits.
    let digits = match unsigned.len() == text.len() {
        true => 4,
        false => unsigned.bytes().take_while(u8::is_ascii_digit).count(),
    };
    let (year, rest) = unsigned.split_at_checked(digits)?;
    let year = i64::from(sign) * number::<i64>(year)?;
    if rest.is_empty() {
        return Date::from_ymd(year, 1, 1);
    }
    let is_extended = rest.starts_with('-');
    let rest = &rest[usize::from(is_extended)..];
    if let Some(rest) = rest.strip_prefix('W') {
        let (week, day) = pair(rest, 2, is_extended)?;
        Date::from_week(year, week, day)
    } else if let Some(rest) = rest.strip_prefix('Q') {
        let (quarter, day) = pair(rest, 1, is_extended)?;
        Date::from_quarter(year, quarter, day)
    } else if rest.len() == 3 && !rest.contains('-') {
        Date::from_ordinal(year, number(rest)?)
    } else {
        let (month, day) = pair(rest, 2, is_extended)?;
        Date::from_ymd(year, month, day)
    }
}

/// The one to three numbers of `21:40:32` or `214032`.
fn clock_numbers(text: &str) -> Option<([u32; 3], usize)> {
    let mut numbers = [0; 3];
    let mut count = 0;
    let mut push = |digits: &str| {
        *numbers.get_mut(count)? = number(digits).filter(|_| digits.len() <= 2)?;
        count += 1;
        Some(())
    };
    if text.contains(':') || text.len() <= 2 {
        text.split(':').try_for_each(push)?;
    } else {
        (0..text.len()).step_by(2).try_for_each(|at| push(text.get(at..at + 2)?))?;
    }
    Some((numbers, count))
}

pub(crate) fn local_time(text: &str) -> Option<LocalTime> {
    let (whole, fraction) = match text.split_once(['.', ',']) {
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (text, None),
    };
    let ([hour, minute, second], count) = clock_numbers(whole)?;
    let nanos = match fraction {
        None => 0,
        Some(digits) if count == 3 && digits.len() <= 9 => {
            number::<u32>(digits)? * 10u32.pow(9 - digits.len() as u32)
        }
        Some(_) => return None,
    };
    LocalTime::from_hms_nano(hour, minute, second, nanos)
}

/// `Z`, or an offset like `+01:00`, in seconds.
fn offset(text: &str) -> Option<i32> {
    if text.eq_ignore_ascii_case("Z") {
        return Some(0);
    }
    let (sign, unsigned) = split_sign(text);
    let ([hours, minutes, seconds], _) = clock_numbers(unsigned)?;
    let total = hours * 3600 + minutes * 60 + seconds;
    let is_valid = unsigned.len() < text.len() && minutes < 60 && seconds < 60;
    (is_valid && total <= MAX_OFFSET).then_some(sign * total as i32)
}

/// An offset, or the name of a zone.
pub(crate) fn zone(text: &str) -> Option<Zone> {
    offset(text).map(Zone::fixed).or_else(|| Zone::named(text))
}

/// Removes a trailing `[Europe/London]`.
fn split_zone_name(text: &str) -> Option<(&str, Option<Zone>)> {
    match text.split_once('[') {
        Some((rest, name)) => Some((rest, Some(zone(name.strip_suffix(']')?)?))),
        None => Some((text, None)),
    }
}

/// A time that may have an offset, which is the zone unless there is a named one.
fn time_in(text: &str, named: Option<Zone>) -> Option<Parts> {
    let (time, offset) = match text.find(['Z', 'z', '+', '-']) {
        Some(at) => (&text[..at], Some(offset(&text[at..])?)),
        None => (text, None),
    };
    let zone = named.or(offset.map(Zone::fixed));
    Some(Parts { date: None, time: Some(local_time(time)?), zone, offset })
}

/// A time, which may be followed by an offset and by the name of a zone.
pub(crate) fn time(text: &str) -> Option<Parts> {
    let (text, named) = split_zone_name(text)?;
    time_in(text.strip_prefix('T').unwrap_or(text), named)
}

/// A date, which may be followed by a time, an offset and the name of a zone. If there are both an
/// offset and a name, the zone must have that offset at that time.
pub(crate) fn datetime(text: &str) -> Option<Parts> {
    let (text, named) = split_zone_name(text)?;
    let (day, time) = text.split_once(['T', 't', ' ']).unwrap_or((text, "00"));
    let parts = Parts { date: Some(date(day)?), ..time_in(time, named)? };
    if let (Some(zone), Some(offset)) = (named, parts.offset) {
        let local = LocalDateTime::new(parts.date?, parts.time?).epoch_seconds();
        if zone.offset_at(local - i64::from(offset)) != offset {
            return None;
        }
    }
    Some(parts)
}

/// `P1Y2M3DT4H5M6.5S`, or `P0001-02-03T04:05:06.5`.
pub(crate) fn duration(text: &str) -> Option<Duration> {
    const DATE_UNITS: [(char, Unit); 4] =
        [('Y', Unit::YEAR), ('M', Unit::MONTH), ('W', Unit::WEEK), ('D', Unit::DAY)];
    const TIME_UNITS: [(char, Unit); 3] =
        [('H', Unit::HOUR), ('M', Unit::MINUTE), ('S', Unit::SECOND)];

    let text = text.to_ascii_uppercase();
    let (sign, text) = split_sign(&text);
    let text = text.strip_prefix('P').filter(|rest| !rest.is_empty() && !rest.ends_with('T'))?;
    let (date, time) = text.split_once('T').unwrap_or((text, ""));
    let mut sum = DurationSum::default();
    if text.ends_with(|c: char| c.is_ascii_digit()) {
        add_date_and_time(&mut sum, date, time)?;
    } else {
        add_amounts(&mut sum, date, &DATE_UNITS)?;
        add_amounts(&mut sum, time, &TIME_UNITS)?;
    }
    let duration = sum.finish().ok()?;
    if sign < 0 { duration.negated().ok() } else { Some(duration) }
}

/// Adds amounts like `1Y2.5M`, whose units must be in order.
fn add_amounts(sum: &mut DurationSum, mut text: &str, units: &[(char, Unit)]) -> Option<()> {
    for &(letter, unit) in units {
        let Some((amount, rest)) = text.split_once(letter) else { continue };
        let (sign, amount) = split_sign(amount);
        let sign = i128::from(sign);
        let (whole, fraction) = amount.split_once(['.', ',']).unwrap_or((amount, "0"));
        let places = u32::try_from(fraction.len()).ok().filter(|places| *places <= 18)?;
        sum.add_whole(unit, sign * number::<i128>(whole)?).ok()?;
        sum.add_fraction(unit, sign * number::<i128>(fraction)?, 10i128.pow(places)).ok()?;
        text = rest;
    }
    text.is_empty().then_some(())
}

fn add_date_and_time(sum: &mut DurationSum, date: &str, time: &str) -> Option<()> {
    if !date.is_empty() {
        let (years, rest) = date.split_at_checked(4)?;
        let extended = rest.strip_prefix('-');
        if rest.len() != if extended.is_some() { 6 } else { 4 } {
            return None;
        }
        let (months, days) = pair(extended.unwrap_or(rest), 2, extended.is_some())?;
        if months > 12 || days > 31 {
            return None;
        }
        sum.add_whole(Unit::YEAR, number(years)?).ok()?;
        sum.add_whole(Unit::MONTH, months.into()).ok()?;
        sum.add_whole(Unit::DAY, days.into()).ok()?;
    }
    if !time.is_empty() {
        // A bare `PT5` is an amount that lacks its unit, not five o'clock.
        let time = local_time(time).filter(|_| time.len() >= 4)?;
        sum.add_whole(Unit::NANOSECOND, time.nanos_of_day().into()).ok()?;
    }
    Some(())
}
