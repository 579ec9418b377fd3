//! Tells from the start of a delimited file what separates its cells and where its header is.

use super::Expected;
use super::batch::{Heading, Origin};
use super::decode::Text;
use super::split::{Cells, Syntax};
use crate::transfer::files::cell::number;
use crate::transfer::files::{Dialect, layout};

/// How many rows are looked at, and how many of them may stand above the header.
const SAMPLE_ROWS: usize = 200;
const MAX_PREAMBLE: usize = 30;

/// What [`sniff`] found. The text has been taken up to the first row of data.
pub(super) struct Table {
    pub syntax: Syntax,
    pub headings: Vec<Heading>,
    pub header_line: u64,
    /// How many cells most rows have, which may be more than there are headings.
    pub usual_width: usize,
}

/// A row that is not blank.
struct Sample {
    cells: Vec<String>,
    start: usize,
    next: usize,
    /// Counted from the start of the sample.
    line: u64,
    lines: u64,
    all_quoted: bool,
    after_blank: bool,
    comment: bool,
}

impl Sample {
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

fn sample(text: &Text, syntax: &Syntax) -> Vec<Sample> {
    let (all, mut rows) = (text.pending.as_str(), Vec::new());
    let (mut start, mut line, mut after_blank) = (0, 0, false);
    while start < all.len() && rows.len() < SAMPLE_ROWS {
        let mut found = Cells::default();
        let Some(split) = syntax.row(all, start, text.ended, &mut found) else { break };
        let cell = |span: &super::batch::Span| match span.range().start.checked_sub(all.len()) {
            Some(at) => found.rewritten.get(at..at + span.range().len()),
            None => all.get(span.range()),
        };
        let cells = found.spans.iter().map(|span| cell(span).unwrap_or_default().trim().into());
        let row = Sample {
            cells: cells.collect(),
            start,
            next: split.next,
            line,
            lines: split.lines,
            all_quoted: split.quoted_cells == found.spans.len(),
            after_blank,
            comment: all[start..].starts_with(['#', '%']),
        };
        after_blank = row.filled().next().is_none() && split.fault.is_none();
        rows.extend((!after_blank).then_some(row));
        (start, line) = (split.next, line + split.lines);
    }
    rows
}

/// The most common number of cells, and the share of the rows that have it.
fn usual_width(rows: &[Sample]) -> (usize, f64) {
    let only_comments = rows.iter().all(|row| row.comment);
    let rows = rows.iter().filter(|row| only_comments || !row.comment);
    let widths: Vec<_> = rows.map(|row| row.cells.len()).collect();
    let count = |width: usize| widths.iter().filter(|other| **other == width).count();
    let usual = widths.iter().copied().max_by_key(|width| (count(*width), *width)).unwrap_or(1);
    (usual, count(usual) as f64 / widths.len().max(1) as f64)
}

fn is_number(text: &str) -> bool {
    number::readings(text).iter().any(Option::is_some)
}

/// Takes the first line if it is Excel's `sep=;`, and returns the character.
fn declared_delimiter(text: &mut Text) -> Option<u8> {
    let [b's', b'e', b'p', b'=', delimiter @ ..0x80, b'\r' | b'\n', ..] = *text.pending.as_bytes()
    else {
        return None;
    };
    text.take(5);
    Some(delimiter)
}

fn choose_syntax(text: &mut Text, dialect: &Dialect, expected: &Expected<'_>) -> Syntax {
    let syntax = |delimiter| Syntax::new(delimiter, !dialect.no_quotes, !dialect.keep_spaces);
    let declared = declared_delimiter(text);
    if let Some(delimiter) = dialect.delimiter.map(|c| c as u8).or(declared) {
        return syntax(delimiter);
    }
    let score = |delimiter: u8| {
        let rows = sample(text, &syntax(delimiter));
        let (width, share) = usual_width(&rows);
        // A header has no stray punctuation, so it counts for more than the rows below it.
        let first = rows.iter().find(|row| !row.comment).map_or(0, |row| row.cells.len());
        let named = rows.iter().take(MAX_PREAMBLE).any(|row| {
            row.filled().filter(|cell| expected.knows(cell)).count() > 1 && delimiter != b' '
        });
        let score = match &dialect.columns {
            Some(columns) if columns.len() == width => 2.0 + share,
            _ if width > 1 && share > 0.5 => share,
            _ if first > 1 && delimiter != b' ' => 0.25,
            _ => 0.0,
        };
        score + f64::from(u8::from(named))
    };
    // Of those that fit equally well, the one least likely to stand in a value comes first.
    let mut best = (0.0, b',');
    for delimiter in *b"\t|;, " {
        let allowed = delimiter != b' ' || expected.edges || dialect.columns.is_some();
        // Spaces stand in ordinary cells too, so they only beat tabs, with which they may be mixed.
        let contends = delimiter != b' ' || best.0 == 0.0 || best.1 == b'\t';
        let score = if allowed && contends { score(delimiter) } else { 0.0 };
        if score > best.0 {
            best = (score, delimiter);
        }
    }
    syntax(best.1)
}

/// Whether the first row has no number, and stands above a column of them.
fn heads_numbers(rows: &[Sample]) -> bool {
    let [first, rest @ ..] = rows else { return false };
    let numeric = |at: usize| {
        let mut cells = rest.iter().filter_map(|row| row.cells.get(at)).filter(|c| !c.is_empty());
        cells.next().is_some_and(|cell| is_number(cell)) && cells.all(|cell| is_number(cell))
    };
    !first.filled().any(is_number) && (0..first.cells.len()).any(numeric)
}

/// The first row of the table, below any title and comments. `listlike` is set where comments are
/// the custom.
fn table_start(rows: &[Sample], width: usize, listlike: bool, expected: &Expected<'_>) -> usize {
    let top = &rows[..rows.len().min(MAX_PREAMBLE)];
    let is_comment = |row: &Sample| {
        let spaced = row.cells.first().is_some_and(|cell| cell.get(1..2) == Some(" "));
        // A title like `# of rooms` makes a header look like a comment.
        let next = rows.iter().find(|next| next.start > row.start);
        let above_data = next.is_some_and(|next| !next.comment && next.filled().any(is_number));
        row.comment && ((spaced && (listlike || !above_data)) || row.cells.len() != width)
    };
    let filled = |row: &Sample| row.filled().count();
    let fullest = rows.iter().filter(|row| !is_comment(row)).map(filled).max().unwrap_or(0);
    let is_title = |(at, row): (usize, &Sample)| {
        // A few cells, and then a blank line and a fuller row.
        let set_apart = top[at + 1..].iter().find(|below| below.after_blank).is_some_and(|below| {
            let above = top[at..].iter().take_while(|other| other.start < below.start);
            let both_numbers = |(a, b): (&String, &String)| is_number(a) && is_number(b);
            let goes_on = |other: &Sample| other.cells.iter().zip(&below.cells).any(both_numbers);
            above.into_iter().all(|other| filled(other) < filled(below).min(3) && !goes_on(other))
        });
        let narrow = (filled(row) == 1 && fullest > 1) || filled(row) * 2 < fullest;
        let above_header = top.get(at + 1).is_some_and(|next| filled(row) < filled(next))
            && heads_numbers(&rows[at + 1..]);
        is_comment(row) || narrow || set_apart || above_header
    };
    let by_shape = top.iter().enumerate().position(|row| !is_title(row));
    let by_shape = by_shape.or(rows.iter().position(|row| !is_comment(row))).unwrap_or(rows.len());
    let known = |row: &Sample| row.filled().filter(|cell| expected.knows(cell)).count();
    let shaped = rows.get(by_shape).map_or(0, known);
    let by_name = top.iter().enumerate().position(|(at, row)| match at < by_shape {
        true => !is_comment(row) && known(row) == filled(row) && known(row) > shaped,
        false => shaped == 0 && known(row) > 1 && known(row) == filled(row),
    });
    by_name.unwrap_or(by_shape)
}

/// Whether the first row is data, as in an edge list or a list of ids.
fn lacks_header(rows: &[Sample], listlike: bool, expected: &Expected<'_>) -> bool {
    let [first, rest @ ..] = rows else { return true };
    if !expected.edges {
        return first.cells.len() == 1 && first.filled().all(is_number);
    }
    let below =
        |at: usize| rest.iter().filter(|row| !row.comment).filter_map(move |r| r.cells.get(at));
    let titles_numbers = |(at, cell): (usize, &String)| {
        !is_number(cell) && below(at).next().is_some() && below(at).all(|cell| is_number(cell))
    };
    let recurs = |cell: &String| below(0).chain(below(1)).any(|other| other == cell);
    let ends = &first.cells[..first.cells.len().min(2)];
    if first.filled().any(layout::is_role) || first.cells.iter().enumerate().any(titles_numbers) {
        return false;
    }
    ends.iter().any(|cell| is_number(cell) || recurs(cell))
        || (listlike && !first.filled().any(|cell| expected.knows(cell)))
}

pub(super) fn sniff(
    text: &mut Text,
    dialect: &Dialect,
    expected: &Expected<'_>,
    extension: &str,
) -> Result<Table, String> {
    let lines = Syntax::new(b'\n', false, false);
    for _ in 0..dialect.skip_lines.unwrap_or(0) {
        let next = loop {
            match lines.row(&text.pending, 0, text.ended, &mut Cells::default()) {
                Some(split) => break split.next,
                None => text.extend()?,
            }
        };
        if next == 0 {
            break;
        }
        text.pending.drain(..next);
        text.line += 1;
    }
    let (mut syntax, rows) = loop {
        let syntax = choose_syntax(text, dialect, expected);
        let rows = sample(text, &syntax);
        if text.ended || rows.iter().any(|row| !row.comment) || rows.len() == SAMPLE_ROWS {
            break (syntax, rows);
        }
        text.extend()?;
    };
    let width = usual_width(&rows).0;
    let commented = rows.first().is_some_and(|row| row.comment && row.cells.len() != width);
    let start = match (&dialect.columns, dialect.skip_lines) {
        (None, None) => table_start(
            &rows,
            width,
            expected.edges && b" \t".contains(&syntax.delimiter),
            expected,
        ),
        _ => rows.iter().take_while(|row| row.comment && row.cells.len() != width).count(),
    };
    let (above, rows) = rows.split_at(start);
    let listlike = syntax.delimiter == b' '
        || (syntax.delimiter == b'\t' && above.iter().any(|row| row.comment))
        || ["e", "el", "edges", "edgelist"].contains(&extension);
    let given = dialect.columns.as_ref();
    let headerless = given.is_some() || lacks_header(rows, listlike, expected);
    syntax.comments |= headerless
        && expected.edges
        && (commented || (given.is_none() && (listlike || above.iter().any(|row| row.comment))));
    syntax.always_quoted = !headerless && rows.iter().all(|row| row.all_quoted);

    let titled = |(at, title): (usize, &String)| match title.trim() {
        "" => Heading::made_up(at, Origin::Blank),
        title => Heading::new(title),
    };
    let headings = match (given, rows.first()) {
        (Some(columns), _) => columns.iter().enumerate().map(titled).collect(),
        (_, Some(header)) if !headerless => header.cells.iter().enumerate().map(titled).collect(),
        _ => (0..width.max(1 + usize::from(expected.edges)))
            .map(|at| Heading::made_up(at, Origin::Position))
            .collect(),
    };
    // Without a header, what looked like a title may be a damaged row, and must be judged as one.
    let first = match headerless {
        true => above.iter().find(|row| !row.comment).or(rows.first()),
        false => rows.first(),
    };
    let header_line = text.line + first.map_or(0, |row| row.line);
    if !headerless && above.iter().any(|row| !row.comment || row.cells.len() == width) {
        text.warnings.push(format!(
            "the header was found on line {header_line}, and what stands above it was skipped; \
             --skip-lines settles where it is"
        ));
    }
    // A header that `--columns` merely repeats is not a row.
    let is_header = |row: &&Sample| !headerless || given == Some(&row.cells);
    let (taken, lines) = match (first.filter(is_header), first) {
        (Some(header), _) => (header.next, header.line + header.lines),
        (_, Some(row)) => (row.start, row.line),
        _ => above.last().map_or((0, 0), |row| (row.next, row.line + row.lines)),
    };
    let usual_width = usual_width(&rows[usize::from(!headerless)..]).0;
    text.take(taken);
    text.line += lines;
    Ok(Table { syntax, headings, header_line, usual_width })
}
