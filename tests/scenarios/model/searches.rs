//! Compares searches through indexes with filtered scans, and both with the model.

use std::cmp::Ordering;

use capngraph::{Condition, Field, Find, Plan, ReadTxn, Value};
use capngraph_tests::town::Person;
use fastrand::Rng;

use super::plain::{Item, Plain};
use super::writes::{LABELS, pick, value};

fn order(a: &Value<'_>, b: &Value<'_>) -> Option<Ordering> {
    match (a, b) {
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
        _ => a.as_f64()?.partial_cmp(&b.as_f64()?),
    }
}

type Test = Box<dyn Fn(&Item) -> bool>;

fn term(rng: &mut Rng, name: &'static str) -> (Condition<Person>, Test) {
    let (field, operand) = (Field::named(name), value(rng, name));
    let (condition, accepts): (_, fn(Ordering) -> bool) = match rng.u8(..8) {
        _ if operand.is_null() => {
            return (field.absent(), Box::new(move |item| !item.values.contains_key(name)));
        }
        0 if operand.as_str().is_some() => {
            let prefix = operand.to_string();
            let test = move |item: &Item| {
                item.values
                    .get(name)
                    .and_then(Value::as_str)
                    .is_some_and(|text| text.starts_with(&prefix))
            };
            return (field.starts_with(operand), Box::new(test));
        }
        1 => (field.lt(operand.clone()), Ordering::is_lt),
        2 => (field.le(operand.clone()), Ordering::is_le),
        3 => (field.gt(operand.clone()), Ordering::is_gt),
        4 => (field.ge(operand.clone()), Ordering::is_ge),
        _ => (field.eq(operand.clone()), Ordering::is_eq),
    };
    (
        condition,
        Box::new(move |item| {
            item.values.get(name).and_then(|found| order(found, &operand)).is_some_and(accepts)
        }),
    )
}

fn ids(find: Find<'_, Person>) -> Vec<u64> {
    find.ids().map(|id| id.unwrap().raw()).collect()
}

fn paged<'t>(rng: &mut Rng, find: impl Fn() -> Find<'t, Person>) -> Vec<u64> {
    let (mut all, mut cursor) = (Vec::new(), None);
    loop {
        let mut page = cursor.map_or_else(&find, |cursor| find().after(cursor)).into_iter();
        all.extend(page.by_ref().take(rng.usize(1..12)).map(|record| record.unwrap().id().raw()));
        cursor = page.cursor();
        if cursor.is_none() {
            return all;
        }
    }
}

pub fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng) {
    for _ in 0..12 {
        let fields = ["name", "city", "city", "age", "score", "note", "note", "mood", "pet"];
        let names: Vec<_> = (0..rng.usize(1..3)).map(|_| pick(rng, &fields)).collect();
        let (conditions, mut tests): (Vec<_>, Vec<_>) =
            names.iter().map(|name| term(rng, name)).unzip();
        let mut condition = conditions.into_iter().fold(Condition::all(), Condition::and);
        if rng.u8(..4) == 0 {
            let label = pick(rng, &LABELS);
            condition = condition.and(Condition::label(label));
            tests.push(Box::new(move |item| item.labels.contains(label)));
        }
        let expected = plain
            .items
            .iter()
            .filter(|(_, item)| item.type_name == "Person" && tests.iter().all(|test| test(item)));
        let expected: Vec<_> = expected.map(|(id, _)| *id).collect();

        let find = || txn.find(condition.clone());
        assert_eq!(find().without_index().plan().unwrap(), [Plan::Scan]);
        assert_eq!(ids(find().without_index()), expected, "{condition:?}");
        let mut found = ids(find());
        assert_eq!(paged(rng, find), found, "{condition:?}");
        found.reverse();
        assert_eq!(paged(rng, || find().reverse()), found, "{condition:?}");
        found.sort_unstable();
        assert_eq!(found, expected, "{condition:?}");
        let walked = txn.scan::<Person>().walk().filter(condition.clone());
        assert!(walked.ids().map(|id| id.unwrap().raw()).eq(expected.iter().copied()));

        let by = pick(rng, &["note", "score", "age"]);
        let of =
            |id: &u64| plain.items[id].values.get(by).filter(|value| order(value, value).is_some());
        let mut in_order: Vec<_> = expected.iter().copied().filter(|id| of(id).is_some()).collect();
        in_order.sort_by(|a, b| order(of(a).unwrap(), of(b).unwrap()).unwrap());
        assert_eq!(
            paged(rng, || find().order_by(Field::named(by))),
            in_order,
            "{condition:?} by {by}"
        );
    }
}
