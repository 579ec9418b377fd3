//! What the operators of expressions do to values.

use std::borrow::Cow;
use std::cmp::Ordering;

use capngraph_cypher::ir::{Comparison, Operator, TextTest};
use capngraph_cypher::{Class, Code};

use super::compare::Relation;
pub(crate) use super::patterns::RegexCache;
use super::{List, Value, point, temporal};
use crate::query::budget::Budget;
use crate::query::failure::{Failure, Outcome};

/// `None` is null.
#[inline]
pub(crate) fn compare(comparison: Comparison, a: &Value<'_>, b: &Value<'_>) -> Option<bool> {
    let passes = match comparison {
        Comparison::Equal => return a.equals(b),
        Comparison::NotEqual => return a.equals(b).map(|equal| !equal),
        Comparison::Less => Ordering::is_lt,
        Comparison::LessOrEqual => Ordering::is_le,
        Comparison::Greater => Ordering::is_gt,
        Comparison::GreaterOrEqual => Ordering::is_ge,
    };
    if let (Value::Int(a), Value::Int(b)) = (a, b) {
        return Some(passes(a.cmp(b)));
    }
    match a.relation(b) {
        Relation::Ordered(order) => Some(passes(order)),
        Relation::Unordered => Some(false),
        Relation::Unknown => None,
    }
}

#[inline]
pub(crate) fn arithmetic<'t>(
    operator: Operator,
    a: Value<'t>,
    b: Value<'t>,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    if let (Value::Int(x), Value::Int(y)) = (&a, &b) {
        let result = match operator {
            Operator::Add => x.checked_add(*y),
            Operator::Subtract => x.checked_sub(*y),
            Operator::Multiply => x.checked_mul(*y),
            Operator::Divide => x.checked_div(*y),
            Operator::Modulo => x.checked_rem(*y),
            Operator::Power | Operator::Concatenate => None,
        };
        if let Some(result) = result {
            return Ok(Value::Int(result));
        }
    }
    general_arithmetic(operator, a, b, budget)
}

fn general_arithmetic<'t>(
    operator: Operator,
    a: Value<'t>,
    b: Value<'t>,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    use Operator::{Add, Concatenate};
    let (a, b) = match (operator, a, b) {
        (_, Value::Null, _) | (_, _, Value::Null) => return Ok(Value::Null),
        (Add | Concatenate, Value::List(a), Value::List(b)) => {
            return append(a, &b, b.heap_bytes(), budget);
        }
        (Add, Value::List(list), item) => {
            let bytes = item.heap_bytes();
            return append(list, &[item], bytes, budget);
        }
        (Add, item, Value::List(list)) => {
            return append(vec![item].into(), &list, list.heap_bytes(), budget);
        }
        (_, a, b) => (a, b),
    };
    let result = match (operator, &a, &b) {
        (Add | Concatenate, Value::Text(_), Value::Text(_))
        | (Add, Value::Text(_), _)
        | (Add, _, Value::Text(_)) => match (as_text(&a), as_text(&b)) {
            (Some(a), Some(b)) => {
                budget.allow_building(a.len() + b.len())?;
                Value::check_size(a.len() + b.len())?;
                Some([a, b].concat().into())
            }
            _ => None,
        },
        _ => match numeric(operator, &a, &b)? {
            None => temporal::arithmetic(operator, &a, &b)?,
            number => number,
        },
    };
    result.ok_or_else(|| {
        let symbol = symbol(operator);
        Failure::wrong_type(format!(
            "`{symbol}` cannot take {} and {}",
            a.described(),
            b.described()
        ))
    })
}

fn append<'t>(
    mut list: List<'t>,
    more: &[Value<'t>],
    more_bytes: usize,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    budget.fits(list.heap_bytes().saturating_add(more_bytes))?;
    budget.work(list.len() + more.len())?;
    list.append(more);
    let list = Value::List(list);
    list.check_limits()?;
    Ok(list)
}

/// The value as `toString` gives it, or `None` for a type that `toString` does not take.
pub(crate) fn as_text<'v>(value: &'v Value<'_>) -> Option<Cow<'v, str>> {
    match value {
        Value::Text(text) => Some(Cow::Borrowed(text)),
        Value::Null | Value::Bytes(_) | Value::List(_) | Value::Map(_) => None,
        Value::Node(_) | Value::Edge(_) | Value::Path(_) => None,
        _ => Some(Cow::Owned(value.to_string())),
    }
}

/// Returns `None` unless both values are numbers and the operator takes numbers.
fn numeric(operator: Operator, a: &Value<'_>, b: &Value<'_>) -> Outcome<Option<Value<'static>>> {
    let (Some(x), Some(y)) = (a.as_f64(), b.as_f64()) else { return Ok(None) };
    type Exact = fn(i128, i128) -> Option<i128>;
    let (exact, rounded): (Exact, f64) = match operator {
        Operator::Add => (i128::checked_add, x + y),
        Operator::Subtract => (i128::checked_sub, x - y),
        Operator::Multiply => (i128::checked_mul, x * y),
        Operator::Divide => (i128::checked_div, x / y),
        Operator::Modulo => (i128::checked_rem, x % y),
        Operator::Power => return Ok(Some(x.powf(y).into())),
        Operator::Concatenate => return Ok(None),
    };
    let (Some(x), Some(y)) = (a.as_i128(), b.as_i128()) else { return Ok(Some(rounded.into())) };
    // A result may be above `i64::MAX` only if an operand is.
    let is_unsigned = matches!(a, Value::UInt(_)) || matches!(b, Value::UInt(_));
    match exact(x, y).map(Value::from) {
        Some(result @ Value::Int(_)) => Ok(Some(result)),
        Some(result @ Value::UInt(_)) if is_unsigned => Ok(Some(result)),
        None if y == 0 => Err(Failure::division_by_zero()),
        _ => Err(Failure::overflow(format_args!("{x} {} {y}", symbol(operator)))),
    }
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Modulo => "%",
        Operator::Power => "^",
        Operator::Concatenate => "||",
    }
}

pub(crate) fn negate(value: Value<'_>) -> Outcome<Value<'_>> {
    if let Some(int) = value.as_i128() {
        let negated = i64::try_from(-int).map_err(|_| Failure::overflow(-int))?;
        return Ok(negated.into());
    }
    match value {
        Value::Null => Ok(Value::Null),
        Value::Float(float) => Ok(Value::Float(-float)),
        Value::Duration(duration) => Ok(duration.negated()?.into()),
        other => Err(expected("a number or a duration after `-`", &other)),
    }
}

pub(crate) fn is_in(item: &Value<'_>, list: &Value<'_>) -> Outcome<Option<bool>> {
    let items = match list {
        Value::List(items) => items,
        Value::Null => return Ok(None),
        other => return Err(expected("a list after IN", other)),
    };
    let mut result = Some(false);
    for candidate in items {
        match item.equals(candidate) {
            Some(true) => return Ok(Some(true)),
            Some(false) => {}
            None => result = None,
        }
    }
    Ok(result)
}

/// `base[index]`, for any base but a node or an edge.
pub(crate) fn index<'t>(base: &Value<'t>, index: &Value<'_>) -> Outcome<Value<'t>> {
    match (base, index) {
        (Value::Null, _) | (_, Value::Null) => Ok(Value::Null),
        (Value::List(items), _) => {
            let position = usize::try_from(position_in(items, index)?).ok();
            Ok(position.and_then(|position| items.get(position)).into())
        }
        (Value::Map(map), Value::Text(key)) => Ok(map.get(key).into()),
        (Value::Map(_), _) => {
            let message = format!("expected a string as the key, but found {}", index.described());
            Err(Failure::new(Class::TypeError, Code::MapElementAccessByNonString, message))
        }
        (_, Value::Text(key)) => member(base, key),
        _ => Err(expected("a list or a map before `[`", base)),
    }
}

/// `list[from..to]`, where `None` is a bound that was left out.
pub(crate) fn slice<'t>(
    list: &Value<'t>,
    from: Option<&Value<'_>>,
    to: Option<&Value<'_>>,
) -> Outcome<Value<'t>> {
    if list.is_null() || from.is_some_and(Value::is_null) || to.is_some_and(Value::is_null) {
        return Ok(Value::Null);
    }
    let items = list.as_list().ok_or_else(|| expected("a list before `[`", list))?;
    let clamp = |position: i128| position.clamp(0, items.len() as i128) as usize;
    let start = from.map_or(Ok(0), |from| position_in(items, from).map(clamp))?;
    let end = to.map_or(Ok(items.len()), |to| position_in(items, to).map(clamp))?;
    let part = &items[start..end.max(start)];
    Ok(if part.len() == items.len() { list.clone() } else { part.iter().collect() })
}

/// A negative index counts from the end.
fn position_in(items: &[Value<'_>], index: &Value<'_>) -> Outcome<i128> {
    let index = index.as_i128().ok_or_else(|| expected("an integer as a list's index", index))?;
    Ok(if index < 0 { index + items.len() as i128 } else { index })
}

/// A condition's value, where `None` is null.
#[inline]
pub(crate) fn truth(value: &Value<'_>) -> Outcome<Option<bool>> {
    match value {
        Value::Bool(truth) => Ok(Some(*truth)),
        Value::Null => Ok(None),
        other => Err(expected("a boolean", other)),
    }
}

/// `base.key`, for any base but a node or an edge.
pub(crate) fn member<'t>(base: &Value<'t>, key: &str) -> Outcome<Value<'t>> {
    match base {
        Value::Null => Ok(Value::Null),
        Value::Map(map) => Ok(map.get(key).into()),
        Value::Point(place) => point::component(place, key),
        Value::Duration(duration) => temporal::duration_component(duration, key),
        _ if temporal::Parts::of(base).is_some() => temporal::component(base, key),
        _ => Err(Failure::wrong_type(format!("{} has no property `{key}`", base.described()))),
    }
}

/// The result is null unless both values are text.
#[inline]
pub(crate) fn text_test(
    test: TextTest,
    text: &Value<'_>,
    operand: &Value<'_>,
    regexes: &RegexCache,
) -> Outcome<Option<bool>> {
    let (Some(text), Some(operand)) = (text.as_str(), operand.as_str()) else { return Ok(None) };
    Ok(Some(match test {
        TextTest::StartsWith => text.starts_with(operand),
        TextTest::EndsWith => text.ends_with(operand),
        TextTest::Contains => text.contains(operand),
        TextTest::Matches => regexes.matches(operand, text)?,
    }))
}

#[cold]
fn expected(what: &str, found: &Value<'_>) -> Failure {
    Failure::wrong_type(format!("expected {what}, but found {}", found.described()))
}
