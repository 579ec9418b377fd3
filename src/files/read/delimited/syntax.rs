//! Tells how a delimited file is written: its delimiter, its escapes and its comments.

use super::header::MAX_PREAMBLE;
use super::remarks::is_total;
use super::sample::{SampleRow, is_number, sample, usual_width};
use super::split::{CommentRule, Syntax};
use crate::files::Dialect;
use crate::files::read::Expected;
use crate::files::read::decode::Text;

/// The characters that may start a comment.
pub(super) fn marks(dialect: &Dialect) -> &str {
    dialect.comment.as_deref().unwrap_or("#%")
}

/// Takes the first line if it is Excel's `sep=;`, and returns the character.
pub(super) fn declared_delimiter(text: &mut Text) -> Option<u8> {
    let [b's', b'e', b'p', b'=', delimiter @ ..0x80, b'\r' | b'\n', ..] = *text.pending.as_bytes()
    else {
        return None;
    };
    text.take(5);
    Some(delimiter)
}

/// The syntax to take a sample with. It knows only those comments that need no evidence.
fn for_sampling(delimiter: u8, dialect: &Dialect) -> Syntax {
    let mut syntax = Syntax::new(delimiter, !dialect.no_quotes, !dialect.keep_spaces);
    syntax.backslash_escapes = dialect.backslash_escapes;
    syntax.set_marks(marks(dialect));
    syntax.line_comments = match (&dialect.comment, delimiter) {
        (Some(_), _) => CommentRule::Always,
        (None, b' ') => CommentRule::BeforeSpace,
        (None, _) => CommentRule::Nowhere,
    };
    if delimiter == b' ' {
        syntax.trailing_comments = syntax.line_comments;
    }
    syntax
}

/// The syntax that fits the pending text best. `given` is the delimiter, if it is known.
pub(super) fn choose(
    text: &Text,
    given: Option<u8>,
    dialect: &Dialect,
    expected: &Expected<'_>,
) -> Syntax {
    let syntax_for = |delimiter| with_escapes(text, for_sampling(delimiter, dialect));
    if let Some(delimiter) = given {
        return syntax_for(delimiter);
    }
    let mut best = b',';
    let mut best_score = 0.0;
    // Of those that fit equally well, the one least likely to stand in a value comes first.
    for delimiter in *b"\t|;, " {
        // Spaces stand in ordinary cells too, so they only beat tabs, with which they may be mixed.
        if delimiter == b' ' && best_score > 0.0 && best != b'\t' {
            continue;
        }
        let rows = sample(text, &syntax_for(delimiter), marks(dialect));
        let needs_proof = delimiter == b' ' && !expected.edges && dialect.columns.is_none();
        if needs_proof && (best_score > 0.0 || !is_spaced_table(&rows)) {
            continue;
        }
        let mut fit = score(&rows, delimiter, dialect, expected);
        if delimiter == b' ' && expected.edges {
            // Some rows may end in a remark like `#first`, which would make them look wider.
            let mut with_remarks = syntax_for(delimiter);
            with_remarks.trailing_comments = CommentRule::Always;
            fit = fit.max(score(
                &sample(text, &with_remarks, marks(dialect)),
                delimiter,
                dialect,
                expected,
            ));
        }
        if fit > best_score {
            best = delimiter;
            best_score = fit;
        }
    }
    syntax_for(best)
}

fn score(rows: &[SampleRow], delimiter: u8, dialect: &Dialect, expected: &Expected<'_>) -> f64 {
    let (width, share) = usual_width(rows);
    // A header has no stray punctuation, so it counts for more than the rows below it.
    let first_width = rows.iter().find(|row| !row.is_marked).map_or(0, |row| row.cells.len());
    let has_known_titles = rows.iter().take(MAX_PREAMBLE).any(|row| {
        delimiter != b' ' && row.filled().filter(|cell| expected.knows(cell)).count() > 1
    });
    let fit = match &dialect.columns {
        Some(columns) if columns.len() == width => 2.0 + share,
        _ if width > 1 && share > 0.5 => share,
        _ if first_width > 1 && delimiter != b' ' => 0.25,
        _ => 0.0,
    };
    fit + f64::from(u8::from(has_known_titles))
}

/// Whether rows that were split at spaces are a table of nodes, and not one column of names: all
/// are equally wide, and each below the first starts with a number.
fn is_spaced_table(rows: &[SampleRow]) -> bool {
    let (width, share) = usual_width(rows);
    let mut below = rows.iter().filter(|row| !row.is_marked).skip(1).peekable();
    width > 1 && share == 1.0 && below.peek().is_some() && below.all(|row| is_number(row.cell(0)))
}

/// Turns on backslash escapes if the sample cannot be read without them, and can with them.
fn with_escapes(text: &Text, plain: Syntax) -> Syntax {
    if plain.backslash_escapes || !plain.quotes || !text.pending.contains("\\\"") {
        return plain;
    }
    let mut escaped = plain.clone();
    escaped.backslash_escapes = true;
    let is_sound = |syntax: &Syntax| {
        let rows = sample(text, syntax, "");
        !rows.is_empty() && rows.iter().all(|row| !row.has_fault)
    };
    if !is_sound(&plain) && is_sound(&escaped) { escaped } else { plain }
}

/// Sets the rules for comments by what the rows show. `is_edge_list` is set where comments are the
/// custom.
///
/// A mark before a space always starts a comment. The doubt is about `#7` and `#rust`, which may be
/// a row that was commented out, or a value.
pub(super) fn choose_comments(
    syntax: &mut Syntax,
    rows: &[SampleRow],
    edges: bool,
    is_edge_list: bool,
) {
    let (width, _) = usual_width(rows);
    let fitting = || rows.iter().filter(|row| row.cells.len() == width && !row.is_spaced);
    let marked: Vec<_> = fitting().filter(|row| row.is_marked).collect();
    let plain: Vec<_> = fitting().filter(|row| !row.is_marked && !is_total(row.cell(0))).collect();

    // The first of the plain rows may be a header.
    let keys_are_numbers =
        plain.iter().rev().take(plain.len().max(2) - 1).all(|row| is_number(row.cell(0)));
    let keys_are_numbers = keys_are_numbers && !plain.is_empty();
    let has_tags = edges && fitting().any(|row| row.cell(1).starts_with('#'));
    let repeats_a_key = |row: &&SampleRow| {
        let key = row.cell(0).trim_start_matches(['#', '%']);
        plain.iter().any(|other| other.cell(0) == key || other.cell(1) == key)
    };
    let is_commented_out = edges && !marked.is_empty() && marked.iter().all(repeats_a_key);
    let is_custom = is_edge_list && marked.len() <= plain.len();

    let is_always = keys_are_numbers || (!has_tags && (is_commented_out || is_custom));
    syntax.line_comments = if is_always { CommentRule::Always } else { CommentRule::BeforeSpace };
    if syntax.delimiter == b' ' && edges && !has_tags {
        syntax.trailing_comments = syntax.line_comments;
    }
    if !is_edge_list && !keys_are_numbers {
        syntax.set_marks("#");
    }
}
