//! Makes temporal values from maps like `{year: 1984, month: 10}` or `{date: other, day: 28}`.

use super::{Clock, Kind, look_up, zone_named};
use crate::query::failure::{Failure, Outcome};
use crate::query::functions::arguments::wrong_argument;
use crate::query::value::temporal::{BILLION, Parts, Zone};
use crate::query::value::{Date, DateTime, LocalDateTime, LocalTime, Map, Value};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Key {
    Year,
    Month,
    Day,
    Week,
    DayOfWeek,
    Quarter,
    DayOfQuarter,
    OrdinalDay,
    Hour,
    Minute,
    Second,
    Millisecond,
    Microsecond,
    Nanosecond,
    EpochSeconds,
    EpochMillis,
    // The keys above take integers.
    Date,
    Time,
    DateTime,
    Timezone,
}

/// In the order of [`Key`].
const KEYS: [(&str, Key); 20] = [
    ("year", Key::Year),
    ("month", Key::Month),
    ("day", Key::Day),
    ("week", Key::Week),
    ("dayOfWeek", Key::DayOfWeek),
    ("quarter", Key::Quarter),
    ("dayOfQuarter", Key::DayOfQuarter),
    ("ordinalDay", Key::OrdinalDay),
    ("hour", Key::Hour),
    ("minute", Key::Minute),
    ("second", Key::Second),
    ("millisecond", Key::Millisecond),
    ("microsecond", Key::Microsecond),
    ("nanosecond", Key::Nanosecond),
    ("epochSeconds", Key::EpochSeconds),
    ("epochMillis", Key::EpochMillis),
    ("date", Key::Date),
    ("time", Key::Time),
    ("datetime", Key::DateTime),
    ("timezone", Key::Timezone),
];

impl Key {
    fn name(self) -> &'static str {
        KEYS[self as usize].0
    }

    fn applies_to(self, kind: Kind) -> bool {
        match self {
            Self::DateTime | Self::Timezone => true,
            Self::EpochSeconds | Self::EpochMillis => kind == Kind::DateTime,
            _ if self == Self::Date || self < Self::Hour => kind.has_date(),
            _ => kind.has_time(),
        }
    }
}

/// The entries of such a map.
pub(super) struct Fields {
    kind: Kind,
    numbers: [Option<i64>; Key::Date as usize],
    /// The parts that other temporal values give, and that the numbers override.
    base: Option<Parts>,
    timezone: Option<Zone>,
}

impl Fields {
    pub fn empty(kind: Kind) -> Self {
        Self { kind, numbers: Default::default(), base: None, timezone: None }
    }

    pub fn read(kind: Kind, map: &Map<'_>) -> Outcome<Self> {
        let mut fields = Self::empty(kind);
        for (name, value) in map.iter() {
            let keys = KEYS.into_iter().filter(|(_, key)| key.applies_to(kind));
            let key = look_up(keys, name, format_args!("a component of a {}", kind.name()))?;
            let wrong = |what| wrong_argument(kind.name(), &format!("{what} as `{name}`"), value);
            match key {
                Key::Timezone => fields.timezone = Some(zone_named(kind, value)?),
                Key::Date | Key::Time | Key::DateTime => {
                    let parts = Parts::of(value).ok_or_else(|| wrong("a temporal value"))?;
                    fields.select(key, parts)?;
                }
                _ => {
                    let number = value.as_i64().ok_or_else(|| wrong("an integer"))?;
                    fields.numbers[key as usize] = Some(number);
                }
            }
        }
        for (key, nanos) in [(Key::EpochSeconds, BILLION), (Key::EpochMillis, 1_000_000)] {
            if let Some(count) = fields.get(key) {
                let utc = LocalDateTime::from_epoch_nanos(i128::from(count) * nanos)?;
                fields.select(key, DateTime::from_utc(utc).into())?;
            }
        }
        Ok(fields)
    }

    /// Takes the date, the time or both from another value. The zone goes with the time.
    fn select(&mut self, key: Key, parts: Parts) -> Outcome<()> {
        let base = self.base.get_or_insert_default();
        let takes_date = key != Key::Time;
        let takes_time = key != Key::Date;
        let refuse = |problem| Err(Failure::invalid(format!("`{}` {problem}", key.name())));
        if takes_date && base.date.is_some() || takes_time && base.time.is_some() {
            return refuse("gives a date or a time that another component gives too");
        }
        if takes_date && parts.date.is_none() {
            return refuse("must have a date");
        }
        if key == Key::Time && parts.time.is_none() {
            return refuse("must have a time of day");
        }
        let date = if takes_date { parts.date } else { base.date };
        *base = Parts { date, ..if takes_time { parts } else { *base } };
        Ok(())
    }

    pub fn selects_from_another_value(&self) -> bool {
        self.base.is_some()
    }

    /// The zone, if nothing else was given.
    pub fn only_zone(&self) -> Option<Zone> {
        self.timezone.filter(|_| self.base.is_none() && self.numbers.iter().all(Option::is_none))
    }

    pub fn build<'t>(&self, clock: &Clock) -> Outcome<Value<'t>> {
        if let Some(zone) = self.only_zone() {
            return self.kind.assemble(clock.parts_in(zone), clock);
        }
        let base = self.base.unwrap_or_default();
        let parts = self.apply(base, BILLION as u32)?;
        let Some(zone) = self.zone()? else { return self.kind.assemble(parts, clock) };
        // A time that had a zone moves to the new one. Any other is taken to be in it already.
        let parts = Parts { zone: base.zone.or(Some(zone)), ..parts };
        Ok(match self.kind.assemble(parts, clock)? {
            Value::Time(time) => time.at_offset(clock.offset_of(zone)).into(),
            Value::DateTime(instant) => instant.in_zone(zone).into(),
            other => other,
        })
    }

    /// The zone that the result is to have.
    pub fn zone(&self) -> Outcome<Option<Zone>> {
        if self.timezone.is_some() && !self.kind.has_zone() {
            return Err(Failure::invalid(format!(
                "a {} has no zone, so `timezone` can only be given alone, for the present time",
                self.kind.name()
            )));
        }
        Ok(self.timezone)
    }

    /// Overrides the parts with the numbers. A fraction of a second replaces only the nanoseconds
    /// below `precision`, so that it can follow the digits that a truncation has kept.
    pub fn apply(&self, base: Parts, precision: u32) -> Outcome<Parts> {
        Ok(Parts { date: self.date(base.date)?, time: self.time(base.time, precision)?, ..base })
    }

    fn get(&self, key: Key) -> Option<i64> {
        self.numbers[key as usize]
    }

    fn has_any(&self, keys: &[Key]) -> bool {
        keys.iter().any(|key| self.get(*key).is_some())
    }

    fn within(&self, key: Key, least: u32, most: u32) -> Outcome<Option<u32>> {
        match self.get(key) {
            Some(number) if number < least.into() || number > most.into() => {
                let name = key.name();
                let message = format!("`{name}` must be from {least} to {most}, but is {number}");
                Err(Failure::out_of_range(message))
            }
            number => Ok(number.map(|number| number as u32)),
        }
    }

    /// Fails if a key is given without the one before it.
    fn require_in_order(&self, keys: &[Key]) -> Outcome<()> {
        match keys.windows(2).find(|pair| !self.has_any(&pair[..1]) && self.has_any(&pair[1..])) {
            Some([absent, given]) => {
                Err(Failure::invalid(format!("`{}` needs `{}` too", given.name(), absent.name())))
            }
            _ => Ok(()),
        }
    }

    fn date(&self, base: Option<Date>) -> Outcome<Option<Date>> {
        const FORMS: [&[Key]; 4] = [
            &[Key::Year, Key::Month, Key::Day],
            &[Key::Year, Key::Week, Key::DayOfWeek],
            &[Key::Year, Key::Quarter, Key::DayOfQuarter],
            &[Key::Year, Key::OrdinalDay],
        ];
        let mut used = FORMS.into_iter().filter(|form| self.has_any(&form[1..]));
        let form = used.next().unwrap_or(FORMS[0]);
        if used.next().is_some() {
            return Err(Failure::invalid(
                "a date is given by month, by week, by quarter or by ordinal day, not by two of them",
            ));
        }
        if !self.has_any(form) {
            return Ok(base);
        }
        if base.is_none() {
            self.require_in_order(form)?;
        }
        let year = self.get(Key::Year);
        if let Some(year) = year {
            Date::check_year(year)?;
        }

        let date = match form[1] {
            Key::Week => {
                let year = year.or(base.map(Date::week_year)).unwrap_or_default();
                let week = self.within(Key::Week, 1, 53)?.or(base.map(Date::week));
                let day = self.within(Key::DayOfWeek, 1, 7)?.or(base.map(Date::day_of_week));
                Date::from_week(year, week.unwrap_or(1), day.unwrap_or(1))
            }
            _ => {
                let base = base.unwrap_or(Date::from_epoch_days(0));
                self.date_in_year(base, year.unwrap_or(base.year()))?
            }
        };
        date.map(Some).ok_or_else(|| {
            let given = form.iter().filter_map(|key| Some((key.name(), self.get(*key)?.into())));
            Failure::out_of_range(format!("there is no date with {}", Value::map(given)))
        })
    }

    /// The base's day of the month is kept, or cut to the month's last, unless a day is given.
    fn date_in_year(&self, base: Date, year: i64) -> Outcome<Option<Date>> {
        let quarter = self.within(Key::Quarter, 1, 4)?.unwrap_or(base.quarter());
        let month = self.within(Key::Month, 1, 12)?;
        let month = month.unwrap_or((quarter - 1) * 3 + (base.month() - 1) % 3 + 1);
        Ok(if let Some(day) = self.within(Key::OrdinalDay, 1, 366)? {
            Date::from_ordinal(year, day)
        } else if let Some(day) = self.within(Key::DayOfQuarter, 1, 92)? {
            Date::from_quarter(year, quarter, day)
        } else if let Some(day) = self.within(Key::Day, 1, 31)? {
            Date::from_ymd(year, month, day)
        } else {
            (1..=base.day()).rev().find_map(|day| Date::from_ymd(year, month, day))
        })
    }

    fn time(&self, base: Option<LocalTime>, precision: u32) -> Outcome<Option<LocalTime>> {
        const WHOLE: [Key; 3] = [Key::Hour, Key::Minute, Key::Second];
        const FRACTIONS: [(Key, u32); 3] =
            [(Key::Millisecond, 1_000_000), (Key::Microsecond, 1000), (Key::Nanosecond, 1)];
        let has_fraction = self.has_any(&FRACTIONS.map(|(key, _)| key));
        if !has_fraction && !self.has_any(&WHOLE) {
            return Ok(base);
        }
        if base.is_none() {
            self.require_in_order(&WHOLE)?;
            FRACTIONS
                .iter()
                .try_for_each(|(key, _)| self.require_in_order(&[Key::Second, *key]))?;
        }
        let base = base.unwrap_or_default();

        let mut nanos = base.nanosecond();
        if has_fraction {
            nanos -= nanos % precision;
        }
        // Each fraction must fit within one unit of the last that was given.
        let mut room = precision;
        for (key, unit) in FRACTIONS {
            if let Some(count) = self.within(key, 0, (room / unit).saturating_sub(1))? {
                nanos += count * unit;
                room = room.min(unit);
            }
        }
        Ok(LocalTime::from_hms_nano(
            self.within(Key::Hour, 0, 23)?.unwrap_or(base.hour()),
            self.within(Key::Minute, 0, 59)?.unwrap_or(base.minute()),
            self.within(Key::Second, 0, 59)?.unwrap_or(base.second()),
            nanos,
        ))
    }
}
