//! Works out the table that a delimited file holds, from the file's start.

use super::filter::RowFilter;
use super::footer::TableProfile;
use super::header::{self, FirstRow};
use super::sample::{MAX_SAMPLE_ROWS, SAMPLE_ROWS, SampleRow, sample, usual_width};
use super::size_line::SizeLine;
use super::split::{Cells, CommentRule, Syntax};
use super::totals::RunningTotals;
use super::{matrix, syntax};
use crate::files::Dialect;
use crate::files::error::quoted;
use crate::files::read::Expected;
use crate::files::read::batch::{Heading, Origin};
use crate::files::read::decode::Text;
use crate::files::read::skipped::{Skip, SkippedLines};

/// What [`sniff`] found. The text has been taken up to the first row of data.
pub(super) struct Table {
    pub syntax: Syntax,
    pub headings: Vec<Heading>,
    pub header_line: u64,
    pub first_row: FirstRow,
    /// How many cells most rows have, which may be more than there are headings.
    pub usual_width: usize,
    pub filter: RowFilter,
    /// The lines above the table.
    pub skipped: SkippedLines,
    /// The comments among those, in lower case.
    pub comments: Vec<String>,
    /// The first row of data.
    pub first_cells: Vec<String>,
    /// Whether its titles are also the names of its rows, as in an adjacency matrix.
    pub is_matrix: bool,
    pub size_line: Option<SizeLine>,
}

fn skip_lines(text: &mut Text, count: usize) -> Result<(), String> {
    let lines = Syntax::new(b'\n', false, false);
    for _ in 0..count {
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
    Ok(())
}

/// The syntax, with its rules for comments, and a sample in which only comments are marked.
/// Also returns whether the file is written as edge lists are, which seldom have a header.
fn read_sample(
    text: &mut Text,
    dialect: &Dialect,
    expected: &Expected<'_>,
    extension: &str,
) -> Result<(Syntax, Vec<SampleRow>, bool), String> {
    let declared = syntax::declared_delimiter(text);
    let given = dialect.delimiter.map(|c| c as u8).or(declared);
    let marks = syntax::marks(dialect);
    let (mut syntax, mut rows) = loop {
        let syntax = syntax::choose(text, given, dialect, expected);
        let rows = sample(text, &syntax, marks);
        if text.ended || rows.iter().any(|row| !row.is_marked) || rows.len() == MAX_SAMPLE_ROWS {
            break (syntax, rows);
        }
        text.extend()?;
    };
    let (width, _) = usual_width(&rows);
    let starts_with_comment = rows
        .first()
        .is_some_and(|row| row.is_spaced || (row.is_marked && row.cells.len() != width));
    let is_edge_list = expected.edges
        && (syntax.delimiter == b' '
            || (syntax.delimiter == b'\t' && starts_with_comment)
            || ["e", "el", "edges", "edgelist"].contains(&extension));
    if dialect.comment.is_some() {
        return Ok((syntax, rows, is_edge_list));
    }
    syntax::choose_comments(&mut syntax, &rows, expected.edges, is_edge_list);
    if syntax.delimiter == b' ' {
        rows = sample(text, &syntax, marks);
    }
    let (width, _) = usual_width(&rows);
    let leading = rows.iter().take_while(|row| row.is_marked).count();
    let marked_header = leading.checked_sub(1).filter(|last| {
        let fits = rows[*last].cells.len() == width
            && dialect.columns.is_none()
            && dialect.header != Some(false);
        fits && (dialect.skip_lines.is_some()
            || header::is_marked_header(&rows[*last], rows.get(leading), is_edge_list))
    });
    for (at, row) in rows.iter_mut().enumerate() {
        let is_value = !row.is_spaced
            && row.cells.len() == width
            && syntax.line_comments != CommentRule::Always;
        row.is_marked &= !is_value && marked_header != Some(at);
    }
    Ok((syntax, rows, is_edge_list))
}

/// Whether each row starts with its number in quotes, for which the header has no title. R's
/// `write.table` writes so.
fn has_row_names(rows: &[SampleRow], text: &Text) -> bool {
    let [header, body @ ..] = rows else { return false };
    let row_number = |row: &SampleRow| {
        let is_quoted = text.pending[row.source.clone()].starts_with('"');
        let has_extra_cell = row.cells.len() == header.cells.len() + 1;
        row.cell(0).parse::<u64>().ok().filter(|_| is_quoted && has_extra_cell)
    };
    header.all_quoted
        && header.cells.len() > 1
        && body.iter().all(|row| row_number(row).is_some())
        // Rows that end with a delimiter have an extra cell too.
        && body.iter().any(|row| !row.cell(header.cells.len()).is_empty())
}

fn headings(titles: &[String]) -> Vec<Heading> {
    let heading = |(at, title): (usize, &String)| match title.trim() {
        "" => Heading::made_up(at, Origin::Blank),
        title => Heading::new(title),
    };
    titles.iter().enumerate().map(heading).collect()
}

pub(super) fn sniff(
    text: &mut Text,
    dialect: &Dialect,
    expected: &Expected<'_>,
    extension: &str,
) -> Result<Table, String> {
    skip_lines(text, dialect.skip_lines.unwrap_or(0))?;
    let (mut syntax, mut sampled, is_edge_list) = read_sample(text, dialect, expected, extension)?;
    if syntax.backslash_escapes && !dialect.backslash_escapes {
        text.warnings.push(
            r#"it was read with \" for a quote, as if --backslash-escapes were passed"#.into(),
        );
    }
    if dialect.header != Some(false) && dialect.columns.is_none() && has_row_names(&sampled, text) {
        sampled[0].cells.insert(0, String::new());
        text.warnings.push(
            "its header is one title short, so the first column was read as R's row names".into(),
        );
    }
    let (width, _) = usual_width(&sampled);
    let is_spaced = syntax.delimiter == b' ';
    let keeps_every_line = dialect.comment.as_deref() == Some("");
    let rows: Vec<_> = sampled.iter().filter(|row| !row.is_marked).collect();
    let given = dialect.columns.as_ref();
    let start = match given.is_some() || dialect.skip_lines.is_some() || keeps_every_line {
        true => 0,
        false => header::table_start(&rows, width, is_spaced, expected),
    };
    let table = &rows[start..];
    let line_of = |row: &SampleRow| text.line + row.line;
    let source_of = |row: &SampleRow| &text.pending[row.source.clone()];

    let is_matrix = expected.edges && given.is_none() && matrix::is_labelled(table)?;
    let first_row = match (dialect.header, given) {
        (Some(true), _) => FirstRow::Header,
        (Some(false), _) => FirstRow::Data,
        // A header that `--columns` merely repeats is not a row.
        (None, Some(columns)) if table.first().is_some_and(|row| row.cells == *columns) => {
            FirstRow::Header
        }
        (None, Some(_)) => FirstRow::Data,
        (None, None) if is_matrix => FirstRow::Header,
        (None, None) => header::judge(table, is_edge_list, expected),
    };
    let header = table.first().copied().filter(|_| first_row != FirstRow::Data);
    // Without a header, what looked like a title may be a damaged row. The filter judges it.
    let first = header.or(rows.first().copied());
    let mut body = &table[usize::from(header.is_some())..];
    let subheader =
        body.first().copied().filter(|_| header.is_some() && header::is_subheader(body));
    body = &body[usize::from(subheader.is_some())..];
    let header_line = first.map_or(text.line, line_of);
    let first_text = quoted(table.first().map_or("", |row| source_of(row)));
    let mut warnings = Vec::new();
    match first_row {
        FirstRow::Unclear => {
            return Err(format!(
                "line {header_line}, {first_text}, could be a header or a row of data; pass --header, \
                 or else --no-header or --columns a,b,c"
            ));
        }
        FirstRow::PresumedHeader | FirstRow::UnprovenHeader if !body.is_empty() => {
            warnings.push(format!(
                "line {header_line}, {first_text}, was taken for a header on little evidence; \
                 if it is data, pass --no-header or --columns a,b,c"
            ))
        }
        FirstRow::Data
            if !expected.edges && given.is_none() && dialect.header.is_none() && width > 1 =>
        {
            warnings.push(format!(
                "line {header_line}, {first_text}, is data, so the columns have no titles; name them \
                 with --columns a,b,c, or pass --header"
            ));
        }
        _ => {}
    }
    let mut hashed = body.iter().filter(|row| source_of(row).starts_with('#'));
    if let Some(row) =
        hashed.next().filter(|_| dialect.comment.is_none() && (hashed.count() + 1) * 2 < body.len())
    {
        warnings.push(format!(
            "line {}, {}, was read as data; if lines like it are comments, pass --comment '#'",
            line_of(row),
            quoted(source_of(row))
        ));
    }
    if header.is_some() && start > 0 {
        warnings.push(format!(
            "the header was found on line {header_line}; --skip-lines settles where it is"
        ));
    }
    let headings = match (given, header) {
        (Some(columns), _) => headings(columns),
        (None, Some(header)) => headings(&header.cells),
        (None, None) => {
            let count = width.max(1 + usize::from(expected.edges));
            (0..count).map(|at| Heading::made_up(at, Origin::Position)).collect()
        }
    };
    syntax.always_quoted = header.is_some() && table.iter().all(|row| row.all_quoted);

    let mut filter = match keeps_every_line {
        true => RowFilter::default(),
        false => RowFilter::new(body, headings.len().max(1), is_spaced),
    };
    if !keeps_every_line && !is_matrix {
        filter.has_title = header.is_some() && start > 0;
        let is_complete = text.ended && sampled.len() < SAMPLE_ROWS;
        filter.profile = Some(TableProfile::new(body, headings.len(), is_spaced, is_complete));
        filter.running = (!is_complete).then(|| RunningTotals::new(body, headings.len()));
        // One plain comment shows what the mark means.
        let has_comments = sampled.iter().any(|row| row.is_marked && row.cells.len() != width);
        filter.doubts_comments = dialect.comment.is_none()
            && !has_comments
            && !(expected.edges && (is_edge_list || expected.creates_ends));
    }
    header.inspect(|header| filter.skip_header(source_of(header), &header.cells, syntax.delimiter));
    subheader.inspect(|row| filter.skip_repeats(source_of(row), Skip::Title));
    let mut skipped = SkippedLines::default();
    let mut comments = Vec::new();
    for row in sampled.iter().take_while(|row| first.is_none_or(|first| row.line < first.line)) {
        if row.is_marked {
            comments.push(source_of(row).to_lowercase());
            skipped.add(Skip::Comment, line_of(row), source_of(row));
        } else {
            filter.skip_repeats(source_of(row), Skip::Title);
            skipped.add(Skip::Title, line_of(row), source_of(row));
        }
    }

    let is_described = dialect.header.is_some() || dialect.skip_lines.is_some() || given.is_some();
    let size_line =
        SizeLine::find(body).filter(|_| expected.edges && header.is_none() && !is_described);

    let (taken, lines) = match (header, first) {
        (None, Some(row)) => (row.source.start, row.line),
        _ => header.or(sampled.last()).map_or((0, 0), |row| (row.next, row.line + row.lines)),
    };
    let below = sampled.iter().position(|row| row.source.start >= taken).unwrap_or(sampled.len());
    text.take(taken);
    text.line += lines;
    text.warnings.extend(warnings);
    Ok(Table {
        syntax,
        headings,
        header_line,
        first_row,
        usual_width: usual_width(&sampled[below..]).0,
        filter,
        skipped,
        comments,
        first_cells: body.first().map(|row| row.cells.clone()).unwrap_or_default(),
        is_matrix,
        size_line,
    })
}
