use capngraph_cypher::functions::AggregateFunction;

use super::*;
use crate::query::functions::Accumulator;

/// Folds the values, with 0.4 as the fraction of a percentile.
fn fold(name: &str, values: impl IntoIterator<Item: Into<V>>) -> Outcome<V> {
    let mut accumulator = Accumulator::new(AggregateFunction::named(name).unwrap());
    for value in values {
        accumulator.add(&[value.into(), 0.4.into()], 1)?;
    }
    accumulator.finish()
}

#[test]
fn statistics_have_their_textbook_values() {
    shows(fold("stDevP", [2, 4, 4, 4, 5, 5, 7, 9]), "2.0");
    shows(fold("stDev", [1, 3, 5]), "2.0");
    shows(fold("percentileDisc", [50, 15, 40, 20, 35]), "20");
    shows(fold("percentileCont", [50, 15, 40, 20, 35]), "29.0");
    shows(fold("avg", [Some(1), None, Some(2)]), "1.5");
    shows(fold("sum", [1.0, 1e100, 1.0, -1e100]), "2.0");
    shows(fold("avg", ["P2DT3H", "PT1H45S"].map(|text| value!("duration", text))), "P1DT2H22.5S");
    shows(fold("min", [V::from(1), "a".into(), [1, 2].into()]), "[1, 2]");
}

#[test]
fn only_the_final_sum_can_overflow() {
    shows(fold("sum", [i64::MAX, 1, -2]), "9223372036854775806");
    fails(fold("sum", [i64::MAX, 1]), Code::IntegerOverflow);
    fails(fold("sum", [V::from(1), value!("duration", "P1D")]), Code::InvalidArgumentValue);
}

#[test]
fn weights_equal_plain_rows() {
    let mut rng = fastrand::Rng::with_seed(2);
    for function in AggregateFunction::ALL.repeat(30) {
        let mut whole = Accumulator::new(function);
        let mut rows = Vec::new();
        for _ in 0..rng.usize(..10) {
            let number = rng.i64(-9..9);
            let value = rng.choice([number.into(), (number as f64).into(), V::Null]).unwrap();
            let weight = rng.usize(..4);
            whole.add(&[value.clone(), 0.4.into()], weight as u64).unwrap();
            rows.extend(vec![value; weight]);
        }
        let weighted = whole.finish().unwrap();
        let plain = fold(function.name(), rows).unwrap();
        let is_close =
            weighted.as_f64().zip(plain.as_f64()).is_some_and(|(a, b)| (a - b).abs() < 1e-9);
        assert!(is_close || weighted == plain, "{function:?}: {weighted} and {plain}");
    }
}

#[test]
fn a_heavy_row_is_counted_before_it_is_repeated() {
    let mut collect = Accumulator::new(AggregateFunction::Collect);
    collect.add(&[1.into()], 100_000_000).unwrap();
    assert_eq!(collect.heap_bytes(), 100_000_000 * size_of::<V>());
    assert_eq!(collect.add(&[1.into()], u64::MAX).unwrap_err().code(), Code::LimitExceeded);
}
