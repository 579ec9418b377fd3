//! Compares searches through indexes with filtered scans, and both with the model.

use std::cmp::Ordering;

use capngraph::{Condition, Field, Find, Plan, ReadTxn, Value};
use capngraph_tests::town::Person;
use fastrand::Rng;

use super::plain::{Item, Plain};
use super::writes::{LABELS, pick, value};

/// Fields with one index, with an index of several, and with none.
const FIELDS: [&str; 10] =
    ["name", "city", "city", "age", "age", "score", "note", "note", "mood", "pet"];

fn order(a: &Value<'_>, b: &Value<'_>) -> Option<Ordering> {
    match (a, b) {
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
        _ => a.as_f64()?.partial_cmp(&b.as_f64()?),
    }
}

/// What a condition should select, written out for the model.
type Test = Box<dyn Fn(&Item) -> bool>;

fn comparison(rng: &mut Rng, name: &'static str) -> (Condition<Person>, Test) {
    let field = Field::named(name);
    let operand = value(rng, name);
    let (condition, accepts): (_, fn(Ordering) -> bool) = match rng.u8(..8) {
        _ if operand.is_null() => {
            return (field.absent(), Box::new(move |item| !item.values.contains_key(name)));
        }
        0 if operand.as_str().is_some() => {
            let prefix = operand.to_string();
            let test = move |item: &Item| {
                let text = item.values.get(name).and_then(Value::as_str);
                text.is_some_and(|text| text.starts_with(&prefix))
            };
            return (field.starts_with(operand), Box::new(test));
        }
        1 => (field.lt(operand.clone()), Ordering::is_lt),
        2 => (field.le(operand.clone()), Ordering::is_le),
        3 => (field.gt(operand.clone()), Ordering::is_gt),
        4 => (field.ge(operand.clone()), Ordering::is_ge),
        _ => (field.eq(operand.clone()), Ordering::is_eq),
    };
    let test = move |item: &Item| {
        item.values.get(name).and_then(|found| order(found, &operand)).is_some_and(accepts)
    };
    (condition, Box::new(test))
}

fn membership(rng: &mut Rng, name: &'static str) -> (Condition<Person>, Test) {
    let longest = if name == "name" { 200 } else { 5 };
    let list: Vec<_> = (0..rng.usize(..longest)).map(|_| value(rng, name)).collect();
    let condition = Field::named(name).is_in(list.clone());
    let test = move |item: &Item| match item.values.get(name) {
        Some(found) => list.iter().any(|listed| order(found, listed) == Some(Ordering::Equal)),
        None => list.iter().any(Value::is_null),
    };
    (condition, Box::new(test))
}

/// Most leaves use the field `favourite`, so that alternatives often share an index.
fn condition(rng: &mut Rng, favourite: &'static str, depth: u8) -> (Condition<Person>, Test) {
    let name = if rng.bool() { favourite } else { pick(rng, &FIELDS) };
    match rng.u8(if depth == 0 { 0..7 } else { 0..20 }) {
        0..4 => comparison(rng, name),
        4..6 => membership(rng, name),
        6 => {
            let label = pick(rng, &LABELS);
            (Condition::label(label), Box::new(move |item| item.labels.contains(label)))
        }
        7..9 => {
            let (inner, test) = condition(rng, favourite, depth - 1);
            (!inner, Box::new(move |item| !test(item)))
        }
        choice => {
            let (left, left_test) = condition(rng, favourite, depth - 1);
            let (right, right_test) = condition(rng, favourite, depth - 1);
            match choice {
                9..14 => (left.and(right), Box::new(move |it| left_test(it) && right_test(it))),
                _ => (left.or(right), Box::new(move |it| left_test(it) || right_test(it))),
            }
        }
    }
}

fn ids(find: Find<'_, Person>) -> Vec<u64> {
    find.ids().map(|id| id.unwrap().raw()).collect()
}

/// Reads a search in pages, which end by a limit or by the reader stopping.
fn paged<'t>(rng: &mut Rng, find: impl Fn() -> Find<'t, Person>) -> Vec<u64> {
    let mut all = Vec::new();
    let mut cursor = None;
    loop {
        let search = cursor.map_or_else(&find, |cursor| find().after(cursor));
        let size = rng.usize(1..24);
        let (limit, taken) = if rng.bool() { (size, usize::MAX) } else { (usize::MAX, size) };
        let mut page = search.limit(limit).into_iter();
        let before = all.len();
        all.extend(page.by_ref().take(taken).map(|record| record.unwrap().id().raw()));
        assert!(all.len() - before <= size);
        cursor = page.cursor();
        if cursor.is_none() {
            return all;
        }
    }
}

pub fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng) {
    for _ in 0..12 {
        let favourite = pick(rng, &FIELDS);
        let depth = rng.u8(1..4);
        let (condition, test) = condition(rng, favourite, depth);
        let people = plain.items.iter().filter(|(_, item)| item.type_name == "Person");
        let expected: Vec<_> = people.filter(|(_, item)| test(item)).map(|(id, _)| *id).collect();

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

        if rng.bool() {
            compare_order(plain, rng, favourite, &expected, find);
        }
    }
}

/// Absent values come first, then NaN, booleans, numbers and text.
fn class(value: Option<&Value<'_>>) -> u8 {
    match value {
        None => 0,
        Some(value) if order(value, value).is_none() => 1,
        Some(Value::Bool(_)) => 2,
        Some(Value::Text(_)) => 4,
        Some(_) => 3,
    }
}

fn compare_order<'t>(
    plain: &Plain,
    rng: &mut Rng,
    favourite: &'static str,
    matches: &[u64],
    find: impl Fn() -> Find<'t, Person>,
) {
    let mut keys = vec![(if rng.bool() { favourite } else { pick(rng, &FIELDS) }, rng.bool())];
    keys.extend((0..rng.usize(..3)).map(|_| (pick(rng, &["age", "score", "pet"]), rng.bool())));
    let ordered = || {
        keys.iter().fold(find(), |search, &(name, descending)| match descending {
            true => search.order_by_descending(Field::named(name)),
            false => search.order_by(Field::named(name)),
        })
    };
    let value_of = |id: &u64, name| plain.items[id].values.get(name);
    let by_keys = |a: &u64, b: &u64| {
        keys.iter().fold(Ordering::Equal, |so_far, &(name, descending)| {
            let [a, b] = [a, b].map(|id| value_of(id, name));
            let within_class = a.zip(b).and_then(|(a, b)| order(a, b)).unwrap_or(Ordering::Equal);
            let ascending = class(a).cmp(&class(b)).then(within_class);
            so_far.then(if descending { ascending.reverse() } else { ascending })
        })
    };
    let (first_name, first_descends) = keys[0];
    let mut expected = matches.to_vec();
    expected.retain(|id| class(value_of(id, first_name)) > 1);
    if first_descends {
        expected.reverse();
    }
    expected.sort_by(by_keys);
    assert_eq!(paged(rng, || ordered().without_index()), expected, "{keys:?}");

    // An index may break ties by its other fields, so only the keys must agree.
    let mut found = paged(rng, ordered);
    assert!(found.is_sorted_by(|a, b| by_keys(a, b).is_le()), "{keys:?} {:?}", ordered().plan());
    assert_eq!(ids(ordered().limit(3)), found[..found.len().min(3)], "{keys:?}");
    found.reverse();
    assert_eq!(paged(rng, || ordered().reverse()), found, "{keys:?}");
    found.sort_unstable();
    expected.sort_unstable();
    assert_eq!(found, expected, "{keys:?} {:?}", ordered().plan());
}
