use capngraph_cypher::ir::{Comparison, TextTest};

use super::*;

#[test]
fn integer_arithmetic_never_wraps() {
    fails(apply(i64::MAX, Operator::Add, 1), Code::IntegerOverflow);
    fails(apply(i64::MIN, Operator::Divide, -1), Code::IntegerOverflow);
    fails(apply(u64::MAX, Operator::Multiply, u64::MAX), Code::IntegerOverflow);
    fails(apply(1, Operator::Modulo, 0), Code::DivisionByZero);
    fails(operators::negate(i64::MIN.into()), Code::IntegerOverflow);
    fails(try_call!("abs", i64::MIN), Code::IntegerOverflow);
    shows(apply(i64::MIN, Operator::Modulo, -1), "0");
    shows(apply(u64::MAX, Operator::Subtract, 1), "18446744073709551614");
    shows(apply(-7, Operator::Divide, 2), "-3");
    shows(apply(2, Operator::Power, 3), "8.0");
    shows(apply(1, Operator::Divide, 0.0), "Infinity");
}

#[test]
fn comparisons_are_three_valued() {
    let null = || V::Null;
    let at_least = |a: V, b: V| operators::compare(Comparison::GreaterOrEqual, &a, &b);
    assert_eq!(at_least([1.into(), null()].into(), [1].into()), Some(true));
    assert_eq!(at_least([1, 2].into(), [1.into(), null()].into()), None);
    assert_eq!(at_least([1, 2].into(), [3.into(), null()].into()), Some(false));
    assert_eq!(at_least(f64::NAN.into(), 1.into()), Some(false));
    assert_eq!(at_least(f64::NAN.into(), "a".into()), None);
    assert_eq!(map!(a: null(), b: 1).equals(&map!(a: null(), b: 2)), Some(false));
    assert_eq!(map!(a: null()).equals(&map!(a: null())), None);
    assert_eq!(V::from((1i64 << 53) + 1).equals(&((1i64 << 53) as f64).into()), Some(false));
}

#[test]
fn appending_leaves_a_shared_list_alone() {
    let list = V::from([1, 2]);
    shows(apply(&list, Operator::Add, 3), "[1, 2, 3]");
    shows(apply("a", Operator::Add, &list), "['a', 1, 2]");
    shows(operators::slice(&list, Some(&(-1).into()), Some(&9.into())), "[2]");
    shows(Ok(list), "[1, 2]");
}

#[test]
fn text_is_counted_in_characters() {
    shows(try_call!("substring", "héllo😀", 1, 3), "'éll'");
    shows(try_call!("substring", "hello", 9), "''");
    shows(try_call!("right", "héllo😀", 2), "'o😀'");
    shows(try_call!("left", "héllo", i64::MAX), "'héllo'");
    shows(try_call!("size", "é😀"), "2");
    shows(try_call!("trim", "xyhelloxy", "yx"), "'hello'");
    shows(try_call!("ltrim", " a "), "'a '");
    shows(try_call!("split", "a,b,,", ","), "['a', 'b', '', '']");
    shows(try_call!("split", "a;b, c", [";", ", "]), "['a', 'b', 'c']");
    shows(try_call!("split", "aé😀", ""), "['a', 'é', '😀']");
    shows(try_call!("replace", "hello", "l", "w"), "'hewwo'");
    fails(try_call!("left", "a", -1), Code::NumberOutOfRange);
}

#[test]
fn a_regular_expression_matches_the_whole_text() {
    let cache = operators::RegexCache::default();
    let test = |text: &str, pattern: &str| {
        operators::text_test(TextTest::Matches, &text.into(), &pattern.into(), &cache)
            .map(Option::unwrap)
            .map_err(|failure| failure.code())
    };
    assert_eq!(test("ab", "a|ab"), Ok(true));
    assert_eq!(test("ab", "a|b"), Ok(false));
    assert_eq!(test("a\n", "a"), Ok(false));
    assert_eq!(test("ANN", "(?i)a.*"), Ok(true));
    assert_eq!(test("ab", "(?x) a b # comment"), Ok(true));
    assert_eq!(test("a.(", r"a\Q.(\E"), Ok(true));
    assert_eq!(test("ax", "a)|(b"), Err(Code::InvalidArgumentValue));
    assert_eq!(test("a", "(a{1000}){1000}"), Err(Code::LimitExceeded));
}

#[test]
fn rounding_follows_each_mode() {
    let inputs = [5.5, 2.5, 1.6, 1.1, 1.0, -1.0, -1.1, -1.6, -2.5, -5.5];
    for (mode, expected) in [
        ("UP", [6, 3, 2, 2, 1, -1, -2, -2, -3, -6]),
        ("DOWN", [5, 2, 1, 1, 1, -1, -1, -1, -2, -5]),
        ("CEILING", [6, 3, 2, 2, 1, -1, -1, -1, -2, -5]),
        ("FLOOR", [5, 2, 1, 1, 1, -1, -2, -2, -3, -6]),
        ("HALF_UP", [6, 3, 2, 1, 1, -1, -1, -2, -3, -6]),
        ("HALF_DOWN", [5, 2, 2, 1, 1, -1, -1, -2, -2, -5]),
        ("HALF_EVEN", [6, 2, 2, 1, 1, -1, -1, -2, -2, -6]),
    ] {
        assert_eq!(inputs.map(|input| value!("round", input, 0, mode)), expected.map(V::from));
    }
    shows(try_call!("round", -1.5), "-1.0");
    shows(try_call!("round", -1.55, 1), "-1.6");
    shows(try_call!("round", 2.675, 2), "2.68");
    shows(try_call!("round", 1e-300, 2, "UP"), "0.01");
    shows(try_call!("round", 1250, -2), "1300.0");
}

#[test]
fn conversions_tell_bad_text_from_bad_types() {
    shows(try_call!("toInteger", "9007199254740993.9"), "9007199254740993");
    shows(try_call!("toInteger", "-1.7e1"), "-17");
    shows(try_call!("toInteger", "Infinity"), "null");
    shows(try_call!("toFloat", "nan"), "null");
    shows(try_call!("toIntegerList", ["1", "x"]), "[1, null]");
    shows(try_call!("toIntegerOrNull", 1e19), "null");
    fails(try_call!("toInteger", 1e19), Code::IntegerOverflow);
    fails(try_call!("toFloat", true), Code::InvalidArgumentValue);
    shows(try_call!("valueType", [Some(1), None]), "'LIST<INTEGER> NOT NULL'");
}

#[test]
fn large_values_are_refused_before_they_are_built() {
    let text = "a".repeat(10_000);
    fails(try_call!("range", i64::MIN, i64::MAX), Code::MemoryExceeded);
    fails(try_call!("replace", text.clone(), "", text), Code::MemoryExceeded);
    fails(try_call!("split", "a".repeat(100_000), ""), Code::MemoryExceeded);
    shows(try_call!("range", 10, 1, -4), "[10, 6, 2]");
    shows(try_call!("range", 0, -1, 2), "[]");
    shows(try_call!("range", i64::MAX, i64::MAX), "[9223372036854775807]");

    let nested = |depth| (0..depth).fold(V::Null, |inner, _| V::list([inner]));
    assert!(nested(128).check_limits().is_ok() && nested(129).check_limits().is_err());
    let doubled = (0..60).fold(V::Null, |inner, _| V::list([inner.clone(), inner]));
    assert_eq!(doubled.check_limits().unwrap_err().code(), Code::LimitExceeded);
}

#[test]
fn points_are_measured_in_their_own_system() {
    let flat = |x, y| value!("point", map!(x: x, y: y));
    let place = |x, y| value!("point", map!(longitude: x, latitude: y));
    shows(try_call!("distance", flat(2.3, 4.5), flat(1.1, 5.4)), "1.5");
    shows(try_call!("distance", flat(0.0, 0.0), place(0.0, 0.0)), "null");
    let high = value!("point", map!(longitude: 12.78, latitude: 56.7, height: 100));
    let other = value!("point", map!(longitude: 12.79, latitude: 56.71, height: 100));
    let metres = value!("distance", high, other).as_f64().unwrap();
    assert!((metres - 1_269.914_870_677_9).abs() < 1e-6, "{metres}");

    let corners = [place(179.0, 55.0), place(-179.0, 56.0)];
    shows(try_call!("point.withinBBox", place(180.0, 55.5), &corners[0], &corners[1]), "true");
    shows(try_call!("point.withinBBox", place(0.0, 55.5), &corners[0], &corners[1]), "false");
    fails(try_call!("point", map!(longitude: 0, latitude: 91)), Code::NumberOutOfRange);
    fails(try_call!("point", map!(x: 0, y: 0, srid: 4979)), Code::InvalidArgumentValue);
}
