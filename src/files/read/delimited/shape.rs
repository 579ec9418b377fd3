//! Compares the spelling of a table's first row with that of the text below it.

use foldhash::HashMap;

use super::sample::SampleRow;

/// A text with each run of letters as `a` and each run of digits as `9`.
fn pattern(text: &str) -> Vec<char> {
    let class = |c: char| match c {
        _ if c.is_alphabetic() => 'a',
        _ if c.is_numeric() => '9',
        _ => c,
    };
    let mut classes: Vec<_> = text.chars().map(class).collect();
    classes.dedup();
    classes
}

/// Whether text is spelled as the codes or addresses below it are.
pub(super) fn is_spelled_alike(first: &str, below: &[&str]) -> bool {
    let all = |test: &dyn Fn(&str) -> bool| below.iter().all(|cell| test(cell));
    let prefix = |text: &str| text.split(char::is_numeric).next().unwrap_or_default().to_owned();
    let is_capitals = |text: &str| text.bytes().all(|byte| byte.is_ascii_uppercase());
    let is_as_long = all(&|cell| cell.len() == first.len());
    let is_address = |mark: &str| first.contains(mark) && all(&|cell| cell.contains(mark));
    let is_numbered = first.contains(char::is_numeric)
        && ((is_as_long && first.len() >= 8)
            || all(&|cell| pattern(cell) == pattern(first) && prefix(cell) == prefix(first)));
    let is_symbol =
        |text: &str| text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
    (first.contains(char::is_numeric) && is_symbol(first) && all(&is_symbol))
        || is_address("@")
        || is_address("://")
        || is_numbered
        || (below.len() > 1 && is_as_long && is_capitals(first) && all(&is_capitals))
}

/// Whether a cell of the first row differs in its spelling from everything below it.
pub(super) fn is_spelled_apart(cell: &str, first: &SampleRow, below: &[&str]) -> bool {
    let has_digit = |text: &str| text.contains(char::is_numeric);
    let differs = |has: fn(&str) -> bool| below.iter().all(|other| has(other) != has(cell));
    let cases: [fn(&str) -> bool; 2] =
        [|text| text.starts_with(char::is_uppercase), |text| text.contains(char::is_lowercase)];
    // Titles are written in one case, so `USA` beside `Washington` is no sign of a header.
    let words = || first.filled().filter(|other| other.contains(char::is_alphabetic));
    let is_style = |has: fn(&str) -> bool| words().all(|other| has(other) == has(cell));
    let is_one_letter = |text: &str| text.chars().count() == 1;
    (!has_digit(cell) && below.iter().all(|other| has_digit(other)))
        || differs(|text| text.contains('_'))
        || cases.into_iter().any(|has| differs(has) && is_style(has))
        || (first.filled().all(is_one_letter) && differs(is_one_letter))
        || (is_numbered_row(first) && below.iter().all(|other| stem(other) != stem(cell)))
}

/// Text without the digits at its end.
fn stem(text: &str) -> &str {
    text.trim_end_matches(|c: char| c.is_ascii_digit())
}

/// Whether a row is one word with the numbers of its columns, like `col1,col2`.
fn is_numbered_row(row: &SampleRow) -> bool {
    let word = stem(row.cell(0));
    let counts_from = |start: usize| {
        row.cells.iter().zip(start..).all(|(cell, number)| *cell == format!("{word}{number}"))
    };
    row.cells.len() > 1 && (counts_from(0) || counts_from(1))
}

/// The odds against one more value of a column being as unlike the others as `cell` is. `cell` is
/// not among those below it.
///
/// What `n` values in a row have in common, the next lacks about once in `n + 2` times.
pub(super) fn odds_against_value(cell: &str, below: &[&str]) -> f64 {
    let count = below.len() as f64;
    let length = |text: &str| text.chars().count();
    let traits: [fn(&str) -> bool; 4] = [
        |text| text.contains(' '),
        |text| text.contains(['@', '/', ':', '.', '-']),
        |text| text.contains(|c: char| c.is_ascii_alphabetic()),
        |text| text.starts_with(char::is_uppercase),
    ];
    let breaks_rule = traits.iter().any(|has| below.iter().all(|other| has(other) != has(cell)));
    if breaks_rule {
        return count + 2.0;
    }
    let is_longest = below.iter().all(|other| length(other) < length(cell));
    let is_shortest = below.iter().all(|other| length(other) > length(cell));
    let by_length = if is_longest || is_shortest { (count + 1.0) / 2.0 } else { 1.0 };
    by_length.max(odds_against_new_value(below))
}

/// The odds against one more value being a new one. The share of the values that stand only once
/// estimates its chance, as Good and Turing showed.
pub(super) fn odds_against_new_value(values: &[&str]) -> f64 {
    let mut counts = HashMap::<&str, usize>::default();
    for value in values {
        *counts.entry(value).or_default() += 1;
    }
    let singles = counts.values().filter(|count| **count == 1).count();
    (values.len() + 1) as f64 / (singles + 1) as f64
}
