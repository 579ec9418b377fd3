//! Finds where a table starts, and weighs whether its first row is a header or data.

use super::sample::{CellKind, SampleRow, is_number};
use super::shape::{
    is_spelled_alike, is_spelled_apart, odds_against_new_value, odds_against_value,
};
use super::vocabulary;
use crate::files::read::Expected;
use crate::files::titles::NounClass;
use crate::files::{layout, titles};

/// How many rows may stand above the header, besides a run of comments.
pub(super) const MAX_PREAMBLE: usize = 30;

/// How many columns are looked at to tell a header from data.
const MAX_JUDGED_COLUMNS: usize = 256;

/// The odds against a row being data at which its shape alone makes it a header.
const CONVINCING_ODDS: f64 = 40.0;

/// The odds below which a column is left out, since among many columns some are odd by chance.
const NOTABLE_ODDS: f64 = 4.0;

/// Whether the first row has no number, and stands above a column of them.
fn heads_numbers(rows: &[&SampleRow]) -> bool {
    let [first, rest @ ..] = rows else { return false };
    let is_numeric = |column: usize| {
        let mut cells =
            rest.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()).peekable();
        cells.peek().is_some() && cells.all(is_number)
    };
    !first.filled().any(is_number) && (0..first.cells.len()).any(is_numeric)
}

/// Whether two rows have a number in the same column, as two rows of data do.
fn share_a_number(a: &SampleRow, b: &SampleRow) -> bool {
    a.cells.iter().zip(&b.cells).any(|(a, b)| is_number(a) && is_number(b))
}

/// Whether the row at `at` has the shape of a title above the table.
fn is_title(rows: &[&SampleRow], at: usize, width: usize, is_spaced: bool) -> bool {
    let filled = |row: &SampleRow| row.filled().count();
    let top = &rows[..rows.len().min(MAX_PREAMBLE)];
    let row = top[at];
    let fullest = rows.iter().map(|row| filled(row)).max().unwrap_or(0);
    let is_narrow = (filled(row) == 1 && fullest > 1) || filled(row) * 2 < fullest;
    // A few cells, and then a blank line and a fuller row.
    let is_set_apart =
        top[at + 1..].iter().position(|below| below.after_blank).is_some_and(|gap| {
            let below = top[at + 1 + gap];
            top[at..=at + gap]
                .iter()
                .all(|above| filled(above) < filled(below).min(3) && !share_a_number(above, below))
        });
    let is_above_header = top.get(at + 1).is_some_and(|next| filled(row) < filled(next))
        && heads_numbers(&rows[at + 1..]);
    // Between spaces, the words of a title look like cells.
    let is_sentence = is_spaced
        && row.cells.len() != width
        && !is_number(row.cell(0))
        && rows.last().is_some_and(|last| is_number(last.cell(0)));
    is_narrow || is_set_apart || is_above_header || is_sentence
}

/// The position of the table's first row among `rows`, which hold no comments.
pub(super) fn table_start(
    rows: &[&SampleRow],
    width: usize,
    is_spaced: bool,
    expected: &Expected<'_>,
) -> usize {
    let top = rows.len().min(MAX_PREAMBLE);
    let by_shape = (0..top).find(|at| !is_title(rows, *at, width, is_spaced)).unwrap_or(0);
    let known = |at: usize| rows[at].filled().filter(|cell| expected.knows(cell)).count();
    let is_all_known = |at: usize| known(at) == rows[at].filled().count();
    // Rows of data above a header show that the header was repeated, or that files were joined.
    let follows_data = |at: usize| {
        rows.get(at + 1).is_some_and(|below| {
            rows[by_shape].filled().count() == below.filled().count()
                && share_a_number(rows[by_shape], below)
        })
    };
    let is_better = |at: &usize| match *at < by_shape {
        true => is_all_known(*at) && known(*at) > known(by_shape),
        false => known(by_shape) == 0 && known(*at) > 1 && is_all_known(*at) && !follows_data(*at),
    };
    (0..top).find(is_better).unwrap_or(by_shape)
}

/// Whether a header has been written as a comment, as in `#id,name` or `# of rooms,name`.
pub(super) fn is_marked_header(
    row: &SampleRow,
    next: Option<&SampleRow>,
    is_edge_list: bool,
) -> bool {
    let is_value = |cell: &str| CellKind::of(cell.trim_start_matches(['#', '%'])) != CellKind::Text;
    if row.filled().skip(1).any(is_value) || (is_value(row.cell(0)) && row.cell(0).len() > 1) {
        return false;
    }
    let usual = |row: &SampleRow| row.filled().filter(|cell| titles::is_usual(cell)).count();
    let is_above_numbers = next.is_some_and(|next| next.filled().any(is_number));
    let is_above_header = next.is_some_and(|next| !is_above_numbers && usual(next) > 0);
    match row.is_spaced {
        true => !is_edge_list && (is_above_numbers || (usual(row) > 1 && !is_above_header)),
        false => usual(row) > 0 || !is_above_header,
    }
}

/// What the first row of a table is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FirstRow {
    Header,
    /// A little speaks for a header.
    PresumedHeader,
    /// Nothing in the file tells. It is read as a header, for which the caller must find evidence.
    UnprovenHeader,
    Data,
    /// There is evidence both ways.
    Unclear,
}

/// How many columns speak for one reading.
#[derive(Default)]
struct Votes {
    /// By the kind of their values, such as a word above numbers.
    strong: usize,
    /// By their spelling.
    weak: usize,
}

/// Whether a number in the first row may well be a title: a year above values that are not years,
/// or a whole number above fractions. `first` is the whole row.
fn may_be_numeric_title(cell: &str, first: &SampleRow, below: &[&str]) -> bool {
    let year = |text: &str| text.parse::<u16>().ok().filter(|year| (1800..=2100).contains(year));
    let numbers: Vec<i64> = first.filled().filter_map(|cell| cell.parse().ok()).collect();
    let step = numbers.get(1).map(|second| second.wrapping_sub(numbers[0]));
    let is_series = step.is_some_and(|step| {
        numbers.windows(2).all(|pair| pair[1].wrapping_sub(pair[0]) == step && step != 0)
    });
    let has_label = !is_number(first.cell(0));
    let is_year = year(cell).is_some() && !below.iter().all(|cell| year(cell).is_some());
    let is_above_fractions =
        cell.parse::<i64>().is_ok() && below.iter().all(|cell| cell.parse::<i64>().is_err());
    has_label && (is_year || (is_series && (is_above_fractions || numbers.len() > 3)))
}

/// Whether the rows are sorted by their first cells, and the first row takes its place among them.
/// A title seldom does, unless it is a placeholder like `a`.
fn is_in_order(first: &SampleRow, rest: &[&SampleRow]) -> bool {
    let keys =
        [first].into_iter().chain(rest.iter().copied()).map(|row| row.cell(0).to_lowercase());
    rest.len() > 4 && first.cell(0).len() > 1 && keys.is_sorted()
}

/// The kind that nearly all of a column's values have, unless that is text.
fn usual_kind(values: &[&str]) -> Option<CellKind> {
    let kinds: Vec<_> = values
        .iter()
        .map(|cell| CellKind::of(cell))
        .filter(|kind| *kind != CellKind::Missing)
        .collect();
    [CellKind::Number, CellKind::Date, CellKind::Bool].into_iter().find(|usual| {
        let count = kinds.iter().filter(|kind| *kind == usual).count();
        count > 0 && count * 10 >= kinds.len() * 9
    })
}

/// Whether a row is a line of dashes, as Markdown and SQL shells draw below a header.
fn is_underline(row: &SampleRow) -> bool {
    let is_drawn = |cell: &str| cell.chars().all(|c| "-+:".contains(c));
    row.filled().all(is_drawn) && row.filled().any(|cell| cell.contains("---"))
}

/// Whether the first of the rows below a header goes on with that header, as a row of units does.
pub(super) fn is_subheader(rows: &[&SampleRow]) -> bool {
    let [first, below @ ..] = rows else { return false };
    // A row of units has a dash for each column that has none.
    let is_dashes =
        first.cell(0) == "-" && first.cell(1) == "-" && first.filled().all(|cell| cell == "-");
    if is_underline(first) || (is_dashes && below.iter().all(|row| row.cell(0) != "-")) {
        return true;
    }
    let mut words_above_values = 0;
    let mut has_unit = false;
    let mut has_value = false;
    let mut has_key = false;
    for (column, cell) in
        first.cells.iter().enumerate().take(MAX_JUDGED_COLUMNS).filter(|(_, cell)| !cell.is_empty())
    {
        let values: Vec<_> = below.iter().map(|row| row.cell(column)).collect();
        let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
        match (CellKind::of(cell), usual_kind(&values)) {
            (kind @ (CellKind::Text | CellKind::Missing), Some(_)) => {
                words_above_values += usize::from(kind == CellKind::Text);
                has_unit |= is_bracketed || first.cell(0).is_empty();
            }
            (CellKind::Text | CellKind::Missing, None) => {
                has_value |= !is_bracketed;
                has_key |= !is_bracketed && column == 0;
            }
            _ => return false,
        }
    }
    below.len() > 1 && ((words_above_values > 1 && !has_key) || (has_unit && !has_value))
}

/// Whether a word that is usual as a title may be a value here, as in `Ann,Manager`.
fn may_be_value(cell: &str, below: &[&str]) -> bool {
    let is_job = !cell.contains([' ', '_'])
        && matches!(NounClass::of(cell), NounClass::Person | NounClass::Role);
    is_job
        || below.iter().filter(|other| vocabulary::is_title(other)).count() * 2
            >= below.len().max(1)
}

/// The odds against one more edge having two ends that none of these rows has.
fn odds_against_lone_edge(rows: &[&SampleRow]) -> f64 {
    let ends: Vec<_> = rows.iter().flat_map(|row| [row.cell(0), row.cell(1)]).collect();
    odds_against_new_value(&ends).powi(2)
}

/// Weighs the first of `rows`, which hold no comments.
pub(super) fn judge(rows: &[&SampleRow], is_edge_list: bool, expected: &Expected<'_>) -> FirstRow {
    let [first, rest @ ..] = rows else { return FirstRow::Data };
    if rest.first().is_some_and(|second| is_underline(second)) && !first.filled().any(is_number) {
        return FirstRow::Header;
    }
    let rest: Vec<_> = rest
        .iter()
        .copied()
        .filter(|row| {
            row.cells != first.cells && row.cells.len() > usize::from(first.cells.len() > 1)
        })
        .collect();
    let is_known = |cell: &str| {
        CellKind::of(cell) == CellKind::Text && (expected.knows(cell) || vocabulary::is_title(cell))
    };
    let roles = first.filled().filter(|cell| layout::is_role(cell)).count();
    let mut for_header = Votes::default();
    let mut for_data = Votes::default();
    let mut known_titles = 0;
    let mut doubtful_titles = 0;
    let mut starts_with_title = false;
    let mut odds_against_data = 1.0;
    for (column, cell) in first.cells.iter().enumerate().take(MAX_JUDGED_COLUMNS) {
        let below = rest.iter().map(|row| row.cell(column));
        let below: Vec<_> = below.filter(|cell| CellKind::of(cell) != CellKind::Missing).collect();
        let kind = CellKind::of(cell);
        let usual_kind = usual_kind(&below);
        let is_end = expected.edges && column < 2;
        // The third column is an end too, where the second is a predicate.
        let may_be_end = is_end || (expected.edges && column == 2 && kind == CellKind::Text);
        let recurs = match may_be_end {
            true => rest.iter().any(|row| row.cells.iter().take(3).any(|other| other == cell)),
            false => below.contains(&cell.as_str()),
        };
        // One word like `source` may be a value, but `~id` and a pair like `from,to` are not.
        let is_marked = cell.contains([':', '~']) || roles > 1;
        if layout::is_role(cell) && is_marked && !(recurs && is_edge_list) {
            return FirstRow::Header;
        }
        if is_known(cell) && !recurs {
            known_titles += 1;
            starts_with_title |= column == 0;
            doubtful_titles += usize::from(!expected.knows(cell) && may_be_value(cell, &below));
        }
        match (kind, usual_kind) {
            (CellKind::Missing, _) => for_data.weak += usize::from(cell == r"\N"),
            _ if recurs && may_be_end => for_data.strong += 1,
            (CellKind::Text, Some(_)) => for_header.strong += 1,
            (CellKind::Text, None) if below.is_empty() => {}
            // The second of three columns may be a predicate like `type`.
            (CellKind::Text, None) if column > 1 && !recurs && titles::names_category(cell) => {
                for_header.strong += 1
            }
            (CellKind::Text, None) if recurs || is_spelled_alike(cell, &below) => {
                for_data.weak += 1
            }
            (CellKind::Text, None) => {
                for_header.weak += usize::from(is_spelled_apart(cell, first, &below));
                let odds = odds_against_value(cell, &below);
                odds_against_data *= if odds < NOTABLE_ODDS { 1.0 } else { odds };
            }
            (CellKind::Number, _) if may_be_numeric_title(cell, first, &below) => {}
            _ if usual_kind == Some(kind) || rest.is_empty() || is_end => for_data.strong += 1,
            _ => {}
        }
    }
    if expected.edges {
        odds_against_data = f64::max(odds_against_data, odds_against_lone_edge(&rest));
    }
    // A data frame with no titles writes 0, 1, 2 above its columns.
    let is_counting = first.cells.iter().enumerate().all(|(at, cell)| *cell == at.to_string());
    if is_counting && for_data.strong < first.cells.len() && first.cells.len() > 1 {
        return FirstRow::Header;
    }
    let is_all_known = known_titles == first.filled().count();
    let has_titles = known_titles > doubtful_titles.min(1);
    match (for_header.strong, for_data.strong) {
        (1.., 0) => FirstRow::Header,
        (1.., _) if starts_with_title => FirstRow::Header,
        (0, 1..) if starts_with_title && !is_edge_list => FirstRow::PresumedHeader,
        (0, 1..) => FirstRow::Data,
        (header, 1..) if known_titles > 0 || header > for_data.strong => FirstRow::Header,
        // Two ends that are keys outweigh one odd value.
        (1, 2..) if expected.edges => FirstRow::Data,
        (_, 1..) => FirstRow::Unclear,
        _ if is_all_known || (starts_with_title && !is_edge_list) => FirstRow::Header,
        _ if is_edge_list && !first.filled().any(|cell| expected.knows(cell)) => FirstRow::Data,
        _ if has_titles && known_titles + for_header.weak >= for_data.weak => FirstRow::Header,
        _ if for_data.weak > for_header.weak + known_titles + 1 => FirstRow::Data,
        _ if for_data.weak > for_header.weak => FirstRow::Unclear,
        _ if for_header.weak > for_data.weak => FirstRow::Header,
        _ if for_data.weak == 0 && odds_against_data >= CONVINCING_ODDS => FirstRow::PresumedHeader,
        _ if is_in_order(first, &rest) => FirstRow::Unclear,
        _ => FirstRow::UnprovenHeader,
    }
}
