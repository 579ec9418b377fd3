//! Functions of text. Positions and lengths count Unicode code points.

use capngraph_cypher::functions::Function;

use super::arguments::{Arguments, wrong_argument};
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::{Text, Value, list_bytes};
use crate::storage::random;

pub(super) fn length<'t>(text: &str, budget: &Budget) -> Outcome<Value<'t>> {
    budget.work_on_bytes(text.len())?;
    Ok(text.chars().count().into())
}

pub(super) fn recase<'t>(
    args: Arguments<'_, 't>,
    change: fn(&str) -> String,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    let text = args.text(0)?;
    budget.allow_building(text.len())?;
    Ok(change(text).into())
}

/// Removes white space, or else the characters of the second argument.
pub(super) fn trim<'t>(args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
    let text = args.text(0)?;
    budget.allow_building(text.len())?;
    let mut listed = Vec::new();
    if args.has(1) {
        budget.allow_building(args.text(1)?.len().saturating_mul(size_of::<char>()))?;
        listed.extend(args.text(1)?.chars());
        listed.sort_unstable();
    }
    let is_unwanted =
        |c: char| if args.has(1) { listed.binary_search(&c).is_ok() } else { c.is_whitespace() };
    let end = match args.function {
        Function::LTrim => text.len(),
        _ => text.trim_end_matches(is_unwanted).len(),
    };
    let start = match args.function {
        Function::RTrim => 0,
        _ => end - text[..end].trim_start_matches(is_unwanted).len(),
    };
    Ok(text.part(start..end).into())
}

pub(super) fn substring<'t>(
    text: &Text<'t>,
    skipped: usize,
    length: usize,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    let after = |text: &str, count| text.char_indices().nth(count).map_or(text.len(), |(at, _)| at);
    let start = after(text, skipped);
    let end = start + after(&text[start..], length);
    budget.work_on_bytes(end)?;
    budget.fits(end - start)?;
    Ok(text.part(start..end).into())
}

pub(super) fn right<'t>(text: &Text<'t>, length: usize, budget: &Budget) -> Outcome<Value<'t>> {
    let start = text.char_indices().rev().take(length).last().map_or(text.len(), |(at, _)| at);
    budget.allow_building(text.len() - start)?;
    Ok(text.part(start..text.len()).into())
}

pub(super) fn replace<'t>(args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
    let text = args.text(0)?;
    let old: &str = args.text(1)?;
    let new = args.text(2)?;
    budget.work_on_bytes(text.len())?;
    let count = text.matches(old).count();
    if count == 0 {
        return Ok(text.clone().into());
    }
    let length = (text.len() - count * old.len()).saturating_add(count.saturating_mul(new.len()));
    budget.allow_building(length)?;
    Value::check_size(length)?;
    budget.work(count)?;
    Ok(text.replace(old, new).into())
}

/// Splits at one delimiter, or at any of a list. An empty delimiter splits between characters.
pub(super) fn split<'t>(args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
    let text = args.text(0)?;
    let given = args.get(1).as_list().map_or(std::slice::from_ref(args.get(1)), |list| list);
    if given.iter().any(Value::is_null) {
        return Ok(Value::Null);
    }
    let delimiters = given.iter().map(|delimiter| {
        let wrong = || wrong_argument("split", "a string as the delimiter", delimiter);
        delimiter.as_str().ok_or_else(wrong)
    });
    let delimiters = delimiters.collect::<Outcome<Vec<_>>>()?;

    let mut parts = Vec::new();
    let mut heap_bytes = 0;
    let mut start = 0;
    loop {
        let found = next_delimiter(&text[start..], &delimiters, budget)?;
        let end = found.map_or(text.len(), |(at, _)| start + at);
        let part = Value::from(text.part(start..end));
        heap_bytes += part.heap_bytes();
        parts.push(part);
        budget.fits(heap_bytes + list_bytes(parts.len()))?;
        match found {
            Some((_, width)) => start = end + width,
            None => return Ok(Value::List(parts.into())),
        }
    }
}

/// The position and the length of the first delimiter in the text.
fn next_delimiter(
    text: &str,
    delimiters: &[&str],
    budget: &Budget,
) -> Outcome<Option<(usize, usize)>> {
    if let [only] = delimiters
        && !only.is_empty()
    {
        let at = text.find(only);
        budget.work(1 + at.unwrap_or(text.len()) / 32)?;
        return Ok(at.map(|at| (at, only.len())));
    }
    for (at, _) in text.char_indices() {
        for delimiter in delimiters {
            budget.work(1 + delimiter.len() / 32)?;
            if text[at..].starts_with(delimiter) && at + delimiter.len() > 0 {
                return Ok(Some((at, delimiter.len())));
            }
        }
    }
    Ok(None)
}

/// A version 4 UUID.
pub(super) fn random_uuid() -> String {
    let high = random() & !0xf000 | 0x4000;
    let low = random() >> 2 | 1 << 63;
    let hex = format!("{high:016x}{low:016x}");
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}
