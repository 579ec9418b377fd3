use super::*;
use crate::query::value::Date;

fn duration(text: &'static str) -> V {
    value!("duration", text)
}

#[test]
fn the_calendar_agrees_with_chrono() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let days = rng.i32(-90_000_000..90_000_000);
        let expected = chrono::NaiveDate::from_epoch_days(days).unwrap();
        let date = Date::from_epoch_days(days.into());
        assert_eq!(date.to_string(), expected.to_string());
        assert_eq!(value!("date", date.to_string()), V::from(date));
        let week = format!("{} {:02} {}", date.week_year(), date.week(), date.day_of_week());
        assert_eq!(week, expected.format("%-G %V %u").to_string().trim_start_matches('+'));
        let months = rng.u32(..10_000);
        let later = expected + chrono::Months::new(months);
        assert_eq!(date.plus_months(months.into()).unwrap().to_string(), later.to_string());
    }
}

#[test]
fn years_have_up_to_nine_digits() {
    let first = value!("date", "-999999999-01-01");
    let last = value!("date", "+999999999-12-31");
    shows(try_call!("duration.between", &first, &last), "P1999999998Y11M30D");
    fails(apply(last, Operator::Add, duration("P1D")), Code::NumberOutOfRange);
    fails(apply(first, Operator::Subtract, duration("P1D")), Code::NumberOutOfRange);
}

#[test]
fn text_is_read_in_each_iso_form() {
    for text in ["2015-07-21", "20150721", "2015-W30-2", "2015W302", "2015-202", "2015-Q3-21"] {
        shows(try_call!("date", text), "2015-07-21");
    }
    shows(try_call!("time", "214032.142-0130"), "21:40:32.142-01:30");
    shows(
        try_call!("datetime", "2015202T21[Europe/London]"),
        "2015-07-21T21:00+01:00[Europe/London]",
    );
    shows(try_call!("duration", "P0.75M"), "P22DT19H51M49.5S");
    shows(try_call!("duration", "P2012-02-02T14:37:21.545"), "P2012Y2M2DT14H37M21.545S");
    shows(try_call!("duration", "PT-1M-0.001S"), "PT-1M-0.001S");
    for (function, text) in [
        ("date", "2015-02-29"),
        ("date", "2015-0721"),
        ("date", "2014-W53"),
        ("date", "2015-07-"),
        ("localtime", "24:00"),
        ("localtime", "12:00Z"),
        ("time", "12:00+18:01"),
        ("datetime", "2015-07-21T12:00+05:00[Europe/London]"),
        ("datetime", "2015-07-21T12:00[Europe/Atlantis]"),
        ("duration", "P"),
        ("duration", "PT5"),
        ("duration", "P1D2Y"),
    ] {
        fails(try_call!(function, text), Code::InvalidArgumentValue);
    }
}

#[test]
fn named_zones_follow_their_changes_of_offset() {
    let at = |text| value!("datetime", format!("{text}[Europe/Stockholm]"));
    let is = |outcome, text| shows(outcome, &format!("{text}[Europe/Stockholm]"));
    is(Ok(at("2017-03-26T02:30")), "2017-03-26T03:30+02:00");
    is(Ok(at("2017-10-29T02:30")), "2017-10-29T02:30+02:00");
    is(Ok(at("2017-10-29T02:30+01:00")), "2017-10-29T02:30+01:00");
    is(Ok(at("+123456-07-01T12:00")), "+123456-07-01T12:00+02:00");
    is(apply(at("2017-10-28T12:00"), Operator::Add, duration("P1D")), "2017-10-29T12:00+01:00");
    is(apply(at("2017-10-28T12:00"), Operator::Add, duration("PT24H")), "2017-10-29T11:00+01:00");
    let next_day = value!("date", "2017-10-30");
    shows(try_call!("duration.inSeconds", at("2017-10-29T00:00"), next_day), "PT25H");
}

#[test]
fn maps_select_and_override_components() {
    let date = value!("date", "1984-11-11");
    shows(try_call!("date", map!(date: &date, quarter: 3)), "1984-08-11");
    shows(try_call!("date", map!(date: &date, week: 1)), "1984-01-08");
    let time = value!("time", "12:31:14.645876+01:00");
    shows(try_call!("time", map!(time: &time, timezone: "+05:00")), "16:31:14.645876+05:00");
    shows(try_call!("datetime", map!(epochMillis: -1)), "1969-12-31T23:59:59.999Z");
    let set = map!(nanosecond: 2);
    shows(try_call!("time.truncate", "millisecond", time, set), "12:31:14.645000002+01:00");
    shows(try_call!("date.truncate", "century", date), "1900-01-01");
    fails(try_call!("date", map!(year: 1984, day: 3)), Code::InvalidArgumentValue);
    fails(try_call!("date", map!(year: 1984, hour: 3)), Code::InvalidArgumentValue);
    fails(try_call!("date", map!(year: 1984, month: 2, day: 30)), Code::NumberOutOfRange);
}

#[test]
fn scaling_a_duration_carries_fractions_down() {
    let long = duration("P12Y5M14DT16H13M10.000000001S");
    shows(apply(&long, Operator::Divide, 2), "P6Y2M22DT13H21M8S");
    shows(apply(0.5, Operator::Multiply, &long), "P6Y2M22DT13H21M8S");
    fails(apply(&long, Operator::Divide, 0), Code::DivisionByZero);
    fails(apply(&long, Operator::Multiply, i64::MAX), Code::IntegerOverflow);
}

#[test]
fn each_kind_is_stored_without_loss() {
    let values = [
        value!("date", "-999999999-01-01"),
        value!("localtime", "23:59:59.999999999"),
        value!("time", "00:00-02:05:59"),
        value!("localdatetime", "+999999999-12-31T23:59:59.000000001"),
        value!("datetime", "1969-12-31T23:59:59.000001Z"),
        value!("datetime", "1969-12-31T23:59:59.000000001Z"),
        value!("datetime", "+999999999-12-31T23:59Z"),
        value!("datetime", "2017-10-29T02:30+01:00[Europe/Stockholm]"),
        duration("P1Y-2DT-0.5S"),
        value!("point", map!(x: 1, y: 2, z: 3)),
    ];
    let graph = Graph::temporary(&Schema::open_graph()).unwrap();
    for value in values {
        let fields = crate::Fields::new().set("at", value.to_stored().unwrap());
        let id = graph.write(|txn| txn.insert_untyped(&fields)).unwrap();
        let txn = graph.read().unwrap();
        let stored = txn.get(id).unwrap().unwrap().value("at").unwrap();
        assert_eq!(Value::from_stored(stored).to_string(), value.to_string());
    }
    let zoned = value!("datetime", "1970-01-01T01:00:01+01:00");
    assert_eq!(zoned.to_field().unwrap(), crate::Value::Timestamp(1_000_000));
    assert!(duration("P999999999Y").to_stored().is_err());
}
