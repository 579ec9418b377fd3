//! Dates and times as people write them.

use chrono::format::{Parsed, StrftimeItems};
use chrono::{Month, NaiveDate, NaiveDateTime, NaiveTime, Weekday};

use crate::files::Epoch;

pub(crate) const MICROS_PER_DAY: i64 = 86_400_000_000;

/// A time on a clock, and that clock's seconds east of UTC.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Moment {
    pub clock: NaiveDateTime,
    pub offset: i32,
}

impl Moment {
    pub fn micros(self) -> i64 {
        self.clock.and_utc().timestamp_micros() - i64::from(self.offset) * 1_000_000
    }

    /// Days since 1970, if the clock shows midnight.
    pub fn days(self) -> Option<i64> {
        (self.clock.time() == NaiveTime::MIN).then(|| self.clock.date().to_epoch_days().into())
    }
}

/// The moment, read with the day first and read with the month first.
pub(crate) fn readings(text: &str) -> [Option<Moment>; 2] {
    let moments = || {
        let (date, time) = split(text);
        let (time, offset) = time.map_or(Some((NaiveTime::MIN, 0)), time_of_day)?;
        let at = |date: NaiveDate| Moment { clock: date.and_time(time), offset };
        Some(dates(date)?.map(|date| date.map(at)))
    };
    if text.len() > 80 { [None; 2] } else { moments().unwrap_or_default() }
}

/// The time begins with the digits before the first colon.
fn split(text: &str) -> (&str, Option<&str>) {
    let Some((before, _)) = text.split_once(':') else { return (text, None) };
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    (date.trim_end_matches([' ', 'T', 't', ',']), Some(&text[date.len()..]))
}

fn number(text: &str, widths: std::ops::RangeInclusive<usize>) -> Option<u32> {
    let plain = widths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| plain)
}

fn dates(text: &str) -> Option<[Option<NaiveDate>; 2]> {
    if text.starts_with(['+', '-']) {
        return Some([text.parse().ok(); 2]);
    }
    if let Some(packed @ 10_000_000..30_000_000) = number(text, 8..=8) {
        let year = packed / 10_000;
        let month = packed / 100 % 100;
        let day = packed % 100;
        return Some([NaiveDate::from_ymd_opt(year.cast_signed(), month, day); 2]);
    }
    let mut parts = text
        .split([' ', '-', '/', '.', ',', '年', '月', '日'])
        .filter(|part| !part.is_empty())
        .skip_while(|part| part.parse::<Weekday>().is_ok());
    let a = parts.next()?;
    let b = parts.next()?;
    let c = parts.next()?;
    parts.next().is_none().then_some(())?;
    let named = |month: &str| {
        let month = if month.eq_ignore_ascii_case("sept") { "sep" } else { month };
        month.parse().ok().map(|month: Month| month.number_from_month())
    };
    let date = |year, month, day: &str| {
        let ordinal = ["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending));
        let year = number(year, 4..=4)?;
        let day = number(ordinal.unwrap_or(day), 1..=2)?;
        let month = number(month, 1..=2).or_else(|| named(month))?;
        NaiveDate::from_ymd_opt(year.cast_signed(), month, day)
    };
    Some(match () {
        () if number(a, 4..=4).is_some() => [date(a, b, c); 2],
        () if named(a).is_some() => [date(c, a, b); 2],
        // Those who write dots put the day first.
        () if named(b).is_some() || text.contains('.') => [date(c, b, a); 2],
        () => [date(c, b, a), date(c, a, b)],
    })
}

fn time_of_day(text: &str) -> Option<(NaiveTime, i32)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
    let (clock, rest) = text.split_at(end.unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let mut parts = clock.splitn(3, ':');
    let mut hour = number(parts.next()?, 1..=2)?;
    let minute = number(parts.next()?, 2..=2)?;
    let second = parts.next().map_or(Some(0), |second| number(second, 2..=2))?;
    let nanos = number(fraction, 1..=9)? * 10_u32.pow(9 - fraction.len() as u32);
    let mut rest = rest.trim_start();
    for (half, hours) in [("am", 0), ("pm", 12)] {
        if let Some(after) = strip_word(rest, half).filter(|_| (1..=12).contains(&hour)) {
            hour = hour % 12 + hours;
            rest = after;
        }
    }
    Some((NaiveTime::from_hms_nano_opt(hour, minute, second, nanos)?, offset(rest)?))
}

fn strip_word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then(|| rest.trim_start())
}

fn offset(text: &str) -> Option<i32> {
    // A zone's name may follow its offset, as in `+01:00[Europe/Paris]`.
    let text = text.split_once('[').filter(|(offset, _)| !offset.is_empty()).map_or(text, |t| t.0);
    let text = ["z", "utc", "gmt"].iter().find_map(|zone| strip_word(text, zone)).unwrap_or(text);
    let (sign, amount) = match text.split_at_checked(1) {
        None if text.is_empty() => return Some(0),
        Some(("+", amount)) => (1, amount),
        Some(("-", amount)) => (-1, amount),
        _ => return None,
    };
    let packed = amount.split_at_checked(2).filter(|_| amount.len() == 4);
    let (hours, minutes) = amount.split_once(':').or(packed).unwrap_or((amount, "00"));
    let hours = number(hours, 1..=2)?;
    let minutes = number(minutes, 2..=2)?;
    (hours < 24 && minutes < 60).then(|| sign * (hours * 3600 + minutes * 60).cast_signed())
}

/// Reads by a `strftime` pattern. A time of day may follow a pattern that has none.
pub(crate) fn by_pattern(text: &str, pattern: &str) -> Option<Moment> {
    let mut parsed = Parsed::new();
    let rest = chrono::format::parse_and_remainder(&mut parsed, text, StrftimeItems::new(pattern));
    let (time, offset) = match (rest.ok()?.trim_start_matches([' ', 'T']), parsed.hour_mod_12()) {
        ("", None) => (NaiveTime::MIN, 0),
        ("", Some(_)) => (parsed.to_naive_time().ok()?, parsed.offset().unwrap_or(0)),
        (rest, None) => time_of_day(rest)?,
        _ => return None,
    };
    Some(Moment { clock: parsed.to_naive_date().ok()?.and_time(time), offset })
}

/// The microseconds since 1970 that a count of units stands for.
pub(crate) fn since_epoch(epoch: Epoch, count: i128, fraction: f64) -> Option<i128> {
    let day = i128::from(MICROS_PER_DAY);
    let (count, unit) = match epoch {
        Epoch::Nanos => return Some(count.div_euclid(1000)),
        Epoch::Micros => (count, 1),
        Epoch::Millis => (count, 1000),
        Epoch::Seconds => (count, 1_000_000),
        Epoch::Days => (count, day),
        Epoch::Excel => (count.checked_sub(25_569)?, day),
    };
    // A fraction of a day is good to about a millisecond.
    let step = if unit == day { 1000 } else { 1 };
    let part = (fraction * (unit / step) as f64).round() as i128 * step;
    count.checked_mul(unit)?.checked_add(part)
}
