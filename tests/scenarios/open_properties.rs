//! Properties that a type does not declare.

use capngraph::{DateTime, Duration, Field, Fields, Point, Result, Value, ZonedDateTime};
use capngraph_tests::town::{Dot, Person};
use capngraph_tests::{assert_fails, person, scratch};

pub fn samples() -> Vec<(Value<'static>, &'static str)> {
    let time = DateTime { seconds: -1, nanos: 500_000_000 };
    vec![
        (false.into(), "false"),
        (i64::MIN.into(), "-9223372036854775808"),
        (u64::MAX.into(), "18446744073709551615"),
        ((-0.0).into(), "-0.0"),
        (f64::NAN.into(), "NaN"),
        (0.1f32.into(), "0.1"),
        ("".into(), ""),
        (vec![0u8, 255].into(), "0x00ff"),
        (Value::Date(19_782), "2024-02-29"),
        (Value::Timestamp(1), "1970-01-01T00:00:00.000001Z"),
        (Value::Time(3_661_000_000_000), "01:01:01"),
        (Value::LocalDateTime(time), "1969-12-31T23:59:59.500"),
        (
            ZonedDateTime { utc: time, offset: 3600, zone: Some("Europe/Paris".into()) }.into(),
            "1970-01-01T00:59:59.500+01:00[Europe/Paris]",
        ),
        (
            Duration { months: 14, days: -2, seconds: -2, nanos: 500_000_000 }.into(),
            "P14M-2DT-1.5S",
        ),
        (Point { srid: 4326, x: 1.5, y: -2.0, z: None }.into(), "SRID=4326;POINT(1.5 -2)"),
        (Point { srid: 0, x: 0.0, y: 0.0, z: Some(3.0) }.into(), "SRID=0;POINT(0 0 3)"),
        (
            Value::Map(vec![
                ("z".into(), vec![Value::Null, "a".into()].into()),
                ("a".into(), Value::Map(vec![])),
            ]),
            r#"{"z": [null, "a"], "a": {}}"#,
        ),
    ]
}

#[test]
fn every_kind_of_value_comes_back_exactly() -> Result<()> {
    let graph = scratch();
    let fields: Fields<'_> =
        samples().into_iter().enumerate().map(|(n, (value, _))| (format!("p{n}"), value)).collect();
    let ann = graph.write(|txn| txn.upsert_by_name("Person", "Ann", &fields))?;
    let txn = graph.read()?;
    let found = txn.get(ann)?.unwrap().properties()?;
    assert_eq!(found.len(), samples().len());
    for ((name, found), (value, shown)) in found.into_iter().zip(samples()) {
        assert_eq!(format!("{found:?}"), format!("{value:?}"));
        assert_eq!(found.to_string(), shown);
        let matches = txn.find(Field::<Person>::named(name.to_owned()).eq(value)).count()?;
        assert_eq!(matches, u64::from(shown != "NaN"), "{shown}");
    }
    Ok(())
}

#[test]
fn null_removes_and_a_name_is_stored_once() -> Result<()> {
    scratch().write(|txn| {
        let names = txn.raw_entries("dictionary")?.len();
        let people = [person(txn, "Ann")?, person(txn, "Bob")?];
        people.into_iter().try_for_each(|id| txn.set(id, Field::named("favourite colour"), 1))?;
        txn.set(people[0], Field::named("favourite colour"), Value::Null)?;
        txn.unset(people[0], Field::named("never set"))?;
        assert_eq!(txn.raw_entries("dictionary")?.len(), names + 2);
        assert!(!String::from_utf8_lossy(txn.raw_entries("nodes")?[0].1).contains("favourite"));
        let ann = txn.get(people[0])?.unwrap();
        assert_eq!((ann.properties()?, ann.value("never set")?), (vec![], Value::Null));
        Ok(())
    })
}

#[test]
fn a_name_missing_from_the_dictionary_is_corruption() -> Result<()> {
    scratch().write(|txn| {
        let ann = txn.upsert_by_name("Person", "Ann", &Fields::new().set("pet", "cat"))?;
        let key = txn
            .raw_entries("dictionary")?
            .into_iter()
            .find(|(_, name)| *name == b"pet")
            .unwrap()
            .0
            .to_vec();
        txn.put_raw("dictionary", &key, None)?;
        assert_fails(
            txn.get(ann)?.unwrap().properties(),
            &["damaged", "missing from the dictionary"],
        );
        Ok(())
    })
}

#[test]
fn limits_and_closed_types_refuse_by_name() -> Result<()> {
    scratch().write(|txn| {
        let ann = person(txn, "Ann")?;
        let dot = txn.insert::<Dot>(|_| ())?;
        assert_fails(
            txn.set(dot, Field::named("pet"), 1),
            &["Dot has no field `pet` and is not `open`"],
        );
        assert_fails(txn.set(ann, Field::named("n".repeat(256)), 1), &["1 to 255 bytes"]);
        assert_fails(
            txn.set(ann, Field::named("big"), 1i128 << 64),
            &["Person.big", "out of range"],
        );
        let deep = (0..33).fold(Value::from(1), |value, _| vec![value].into());
        assert_fails(txn.set(ann, Field::named("deep"), deep), &["nest at most 32"]);
        Ok(())
    })
}

#[test]
fn thousands_of_properties_and_labels_spill_and_come_back() -> Result<()> {
    scratch().write(|txn| {
        let many = (0..2000)
            .fold(Fields::new(), |all, n| all.set(format!("p{n}"), n).label(format!("L{n}")));
        let ann = txn.upsert_by_name("Person", "Ann", &many)?;
        assert_eq!(txn.raw_entries("cold")?.len(), 1);
        let record = txn.get(ann)?.unwrap();
        assert_eq!((record.labels()?.len(), record.value("p1999")?), (2000, 1999.into()));
        txn.clear_properties(ann)?;
        (0..1990).try_for_each(|n| txn.remove_label(ann, &format!("L{n}")).map(drop))?;
        assert_eq!(
            (txn.raw_entries("cold")?.len(), txn.get(ann)?.unwrap().labels()?.len()),
            (0, 10)
        );
        Ok(())
    })
}
