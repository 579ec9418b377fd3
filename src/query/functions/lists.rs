//! Functions of lists, and those that take text too.

use capngraph_cypher::{Class, Code};

use super::arguments::Arguments;
use super::text;
use crate::query::budget::Budget;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::{Value, list_bytes};

/// Makes a list of an iterator that knows its length, if the budget has room for it.
pub(super) fn build<'t>(
    items: impl Iterator<Item: Into<Value<'t>>>,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    let length = items.size_hint().0;
    budget.fits(list_bytes(length))?;
    Value::check_size(list_bytes(length))?;
    let mut list = Vec::with_capacity(length);
    for item in items {
        budget.work(1)?;
        list.push(item.into());
    }
    Ok(Value::List(list.into()))
}

/// The integers of `range()`.
#[derive(Clone, Debug)]
pub(crate) struct IntRange {
    next: i64,
    step: i64,
    /// A range over every integer has one more than a `u64` can count.
    remaining: u128,
}

impl Iterator for IntRange {
    type Item = i64;

    #[inline]
    fn next(&mut self) -> Option<i64> {
        self.remaining = self.remaining.checked_sub(1)?;
        let current = self.next;
        self.next = current.wrapping_add(self.step);
        Some(current)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let exact = usize::try_from(self.remaining).ok();
        (exact.unwrap_or(usize::MAX), exact)
    }
}

/// Checks the arguments of `range()`. Returns `None` if one is null.
pub(crate) fn range_of(arguments: &[Value<'_>]) -> Outcome<Option<IntRange>> {
    let mut numbers = [0, 0, 1];
    for (number, argument) in numbers.iter_mut().zip(arguments) {
        *number = match argument {
            Value::Int(int) => *int,
            Value::Null => return Ok(None),
            Value::UInt(int) => return Err(Failure::overflow(int)),
            other => {
                let message =
                    format!("range() expected an integer, but found {}", other.described());
                return Err(Failure::new(Class::ArgumentError, Code::InvalidArgumentType, message));
            }
        };
    }
    let [start, end, step] = numbers;
    if step == 0 {
        return Err(Failure::out_of_range("the step of range() cannot be 0"));
    }
    let is_empty = if step > 0 { start > end } else { start < end };
    let steps = u128::from(start.abs_diff(end) / step.unsigned_abs());
    Ok(Some(IntRange { next: start, step, remaining: if is_empty { 0 } else { steps + 1 } }))
}

pub(super) fn reverse<'t>(args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
    match args.get(0) {
        Value::List(items) => build(items.iter().rev(), budget),
        Value::Text(text) => {
            budget.allow_building(text.len())?;
            Ok(text.chars().rev().collect::<String>().into())
        }
        Value::Bytes(bytes) => {
            budget.allow_building(bytes.len())?;
            Ok(Value::Bytes(bytes.iter().rev().copied().collect::<Vec<_>>().into()))
        }
        _ => Err(args.wrong(0, "a string or a list")),
    }
}

pub(super) fn size<'t>(args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
    match args.get(0) {
        Value::List(items) => Ok(items.len().into()),
        Value::Text(text) => text::length(text, budget),
        Value::Bytes(bytes) => Ok(bytes.len().into()),
        _ => Err(args.wrong(0, "a string or a list")),
    }
}

pub(super) fn is_empty<'t>(args: Arguments<'_, 't>) -> Outcome<Value<'t>> {
    Ok(Value::Bool(match args.get(0) {
        Value::List(items) => items.is_empty(),
        Value::Text(text) => text.is_empty(),
        Value::Bytes(bytes) => bytes.is_empty(),
        Value::Map(map) => map.is_empty(),
        _ => return Err(args.wrong(0, "a string, a list or a map")),
    }))
}
