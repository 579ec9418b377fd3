//! Every function and operator, on the values most likely to break them.

use std::hash::{BuildHasher, RandomState};

use super::*;
use crate::query::value::{Duration, Path};
use crate::{EdgeId, NodeId};

fn extremes() -> Vec<V> {
    use crate::Value as Stored;
    let mut values = vec![V::Null, true.into(), u64::MAX.into(), V::from(&[0xff_u8][..])];
    values.extend([0, 1, -1, 1 << 53, (1 << 53) + 1, i64::MIN, i64::MAX].map(V::from));
    values.extend([-0.0, 1.0, 0.5, 5e-324, f64::MAX, f64::NAN, f64::NEG_INFINITY].map(V::from));
    values.extend([1 << 53, 1 << 63, u64::MAX].map(|int| V::from(int as f64)));
    values.extend(["", "é😀", "201é", "P😀T", "+18", "week", "millennium", "day"].map(V::from));
    for limit in [i64::MIN, i64::MAX] {
        let far = crate::DateTime { seconds: limit, nanos: u32::MAX };
        let zoned = crate::ZonedDateTime { utc: far, offset: 0, zone: Some("Asia/Tokyo".into()) };
        let time = crate::ZonedTime { nanos: limit as u64, offset: (limit >> 32) as i32 };
        let stored = [Stored::Date(limit), Stored::Timestamp(limit), Stored::LocalDateTime(far)];
        values.extend(stored.into_iter().chain([zoned.into(), time.into()]).map(V::from));
        values.push(Duration::new(limit, limit, limit, 999_999_999).unwrap().into());
        values.push(map!(year: limit, week: 53));
        values.push(map!(epochSeconds: limit, timezone: "-18:00"));
        values.push(map!(years: limit, nanoseconds: f64::MAX));
    }
    values.extend([
        value!("date", "-999999999-01-01"),
        value!("datetime", "+999999999-12-31T23:59[Pacific/Apia]"),
        value!("point", map!(longitude: f64::MAX, latitude: 90)),
        V::list([]),
        V::from([f64::NAN, f64::MAX]),
        V::from(["", "é"]),
        NodeId::from_raw(u64::MAX).into(),
        EdgeId::from_raw(0).into(),
        Path::new(Vec::new(), Vec::new()).into(),
    ]);
    values
}

#[test]
fn a_result_has_the_type_that_the_checker_expects() {
    let values = extremes();
    let mut rng = fastrand::Rng::with_seed(3);
    let graph = Graph::temporary(&Schema::open_graph()).unwrap();
    let txn = graph.read().unwrap();
    let scope = Scope { txn: &txn, budget: &budget(), clock: &Clock::default() };
    for function in Function::ALL.repeat(400) {
        let count = rng.usize(*function.arity().start()..=3.min(*function.arity().end()));
        let pick = |position| loop {
            let value = rng.choice(&values).unwrap();
            let types = function.accepts(position);
            if rng.u8(..50) == 0 || types.is_none_or(|all| all.iter().any(|ty| value.has_type(ty)))
            {
                break value.clone();
            }
        };
        let arguments: Vec<_> = (0..count).map(pick).collect();
        if let Ok(result) = call(function, &arguments, &scope) {
            let expected = function.result(&vec![Default::default(); count]);
            assert!(result.has_type(&expected), "{function:?}{arguments:?} gave {result}");
            let nulls: Vec<_> = arguments.iter().map(Value::is_null).collect();
            assert!(!result.is_null() || function.may_be_null(&nulls), "{function:?}{arguments:?}");
            assert_eq!(result.clone().into_owned().to_string(), result.to_string());
        }
    }
}

#[test]
fn null_passes_through_every_operator() {
    use Operator::*;
    let values = extremes();
    for a in &values {
        for b in &values {
            for operator in [Add, Subtract, Multiply, Divide, Modulo, Power, Concatenate] {
                let is_null = apply(a, operator, b).is_ok_and(|result| result.is_null());
                assert_eq!(is_null, a.is_null() || b.is_null(), "{a} {operator:?} {b}");
            }
        }
        for key in ["year", "weekYear", "dayOfQuarter", "epochMillis", "nanoseconds", "offset"] {
            assert!(operators::member(a, key).is_ok() || !a.is_null());
        }
    }
}

#[test]
fn the_order_is_total_and_agrees_with_the_hash() {
    let mut values = extremes();
    values.sort_by(|a, b| a.order(b));
    let hasher = RandomState::new();
    for (position, a) in values.iter().enumerate() {
        for b in &values[position..] {
            assert!(a.order(b).is_le() && b.order(a) == a.order(b).reverse(), "{a} and {b}");
            assert!(a != b || hasher.hash_one(a) == hasher.hash_one(b), "{a} and {b}");
        }
    }
    assert_eq!(size_of::<V>(), 24);
}
