//! Reads CSV and its kin, and edge lists.

mod exports;
mod filter;
mod footer;
mod header;
mod matrix;
mod remarks;
mod sample;
mod shape;
mod size_line;
mod sniff;
mod split;
mod syntax;
mod totals;
mod vocabulary;

use filter::Candidate;
use footer::{MAX_FOOTER_BYTES, Verdict};
use header::FirstRow;
use sniff::Table;
use split::{Cells, CommentRule, Split};

use super::batch::{Batch, Entry, Origin, Span};
use super::decode::Text;
use super::doubt::Doubt;
use super::rows::UNDIRECTED;
use super::skipped::Skip;
use super::{Expected, FileInfo, Opened, Source};
use crate::files::Input;
use crate::files::error::{counted, quoted};

pub(super) fn open(
    mut text: Text,
    input: &Input,
    expected: &Expected<'_>,
    info: &mut FileInfo,
) -> Opened {
    let (_, extension) = input.stem_and_extension();
    let mut table = sniff::sniff(&mut text, &input.dialect, expected, &extension)?;
    info.header_line = table.header_line;
    info.is_header_unproven = table.first_row == FirstRow::UnprovenHeader;
    info.is_header_presumed =
        info.is_header_unproven || table.first_row == FirstRow::PresumedHeader;
    if !info.is_sheet {
        info.format = format_name(table.syntax.delimiter);
    }
    let edge_columns = exports::adapt_apoc(&mut table, expected.edges);
    if edge_columns.is_some() {
        info.set_graph_format("APOC CSV", expected.edges);
        info.has_internal_ids = true;
    }
    let mut direction_column = None;
    if expected.edges {
        direction_column = exports::adapt_gephi(&mut table);
        info.end_types = exports::is_said_bipartite(&table).then_some(["Left", "Right"]);
        info.has_one_end_type = exports::is_said_unipartite(&table);
        text.warnings.extend(exports::is_said_undirected(&table).then(|| UNDIRECTED.into()));
    }
    let last_titled = table.headings.iter().rposition(|heading| heading.origin != Origin::Blank);
    let reader = Delimited {
        text,
        titled: last_titled.map_or(0, |last| last + 1),
        table,
        is_sheet: info.is_sheet,
        edges: expected.edges,
        is_declared: expected.is_declared,
        skips_remarks: input.dialect.skip_remarks,
        edge_columns,
        direction_column,
        follows_gap: false,
        started: false,
        rows: 0,
    };
    if reader.table.is_matrix {
        return matrix::open(reader, info);
    }
    info.rectangular = true;
    info.delimiter = Some(reader.table.syntax.delimiter);
    Ok(Box::new(reader))
}

fn format_name(delimiter: u8) -> String {
    match delimiter {
        b',' => "CSV".into(),
        b'\t' => "text with tabs".into(),
        b' ' => "text with spaces".into(),
        other => format!("CSV with {}", char::from(other).escape_default()),
    }
}

struct Delimited {
    text: Text,
    table: Table,
    /// The columns up to the last that has a title.
    titled: usize,
    /// Whether a row counts as one line, whatever line ends its cells hold.
    is_sheet: bool,
    edges: bool,
    /// Whether a declared schema will judge the lines that are unlikely to be rows.
    is_declared: bool,
    skips_remarks: bool,
    /// In a table of both nodes and edges, the columns that only edges fill.
    edge_columns: Option<[usize; 3]>,
    /// The column that may say `Undirected`, until it has.
    direction_column: Option<usize>,
    /// Whether there has been a blank line since the last row of data.
    follows_gap: bool,
    started: bool,
    /// How many rows have been read.
    rows: u64,
}

/// What becomes of a line.
enum Outcome {
    Row,
    DoubtfulRow(Doubt),
    Blank,
    /// It is a node where edges were asked for, or the reverse.
    Unwanted,
    Skipped(Skip),
    Fault(String),
}

impl Delimited {
    /// Whether a row that is not as wide as the header differs only in empty columns at its end.
    /// One row alone with an extra cell has more likely had a value split in two.
    fn is_padded(&self, cells: &[Span]) -> bool {
        match cells.get(self.table.headings.len()..) {
            None => cells.len() >= self.titled,
            Some(extra) => {
                cells.len() == self.table.usual_width
                    && extra.iter().all(|cell| cell.range().is_empty())
            }
        }
    }

    fn miscount(&self, source: &str, cells: usize) -> String {
        let columns = &self.table.headings;
        let remedy = match columns.get(cells) {
            Some(next) => {
                format!("it ends before column {}; add what is missing", quoted(&next.title))
            }
            None => "put quotes around a value that holds the delimiter".into(),
        };
        let fields = counted(cells as u64, "field");
        format!("{} has {fields} where {} are expected; {remedy}", quoted(source), columns.len())
    }

    /// Splits a line that starts like a comment as if it did not.
    #[cold]
    fn split_as_row(&self, text: &str, start: usize, cells: &mut Cells) -> Option<Split> {
        let mut syntax = self.table.syntax.clone();
        syntax.line_comments = CommentRule::Nowhere;
        syntax.row(text, start, true, cells)
    }

    fn judge_comment(&self, line: &str) -> Verdict {
        if !self.table.filter.doubts_comments {
            return Verdict::Skip;
        }
        let mut cells = Cells::default();
        match self.split_as_row(line, 0, &mut cells).filter(|split| split.fault.is_none()) {
            Some(_) => self.table.filter.judge_comment(&cells.texts(line), self.edges),
            None => Verdict::Skip,
        }
    }

    /// What becomes of a line with this verdict. `why` is its kind, should it be skipped.
    fn outcome(&self, verdict: Verdict, why: Skip) -> Outcome {
        match verdict {
            Verdict::Data => Outcome::Row,
            Verdict::Skip => Outcome::Skipped(why),
            Verdict::Doubtful(_) if self.skips_remarks => Outcome::Skipped(why),
            Verdict::Doubtful(Doubt::Strong) if !self.is_declared => Outcome::Skipped(why),
            Verdict::Doubtful(doubt) => Outcome::DoubtfulRow(doubt),
        }
    }

    /// Where the last ordinary row ends, among those from `start` to the end of the file.
    #[cold]
    fn footer_start(&self, mut start: usize) -> usize {
        let text = self.text.pending.as_str();
        let Some(profile) = &self.table.filter.profile else { return text.len() };
        let mut footer_start = start;
        while start < text.len() {
            let mut cells = Cells::default();
            let Some(split) = self.table.syntax.row(text, start, true, &mut cells) else { break };
            let texts = cells.texts(text);
            if texts.iter().any(|cell| !cell.is_empty()) && profile.is_ordinary(&texts) {
                footer_start = split.next;
            }
            start = split.next;
        }
        footer_start
    }

    /// Judges a line that is not plainly a row of data.
    #[cold]
    fn examine(&self, row: &Candidate<'_>, split: &Split) -> Outcome {
        if let Some(problem) = split.fault {
            return Outcome::Fault(format!("in {}, {problem}", quoted(row.source)));
        }
        if split.is_comment {
            return self.outcome(self.judge_comment(row.source), Skip::Comment);
        }
        if row.spans.iter().all(|cell| *cell == Span::NULL) {
            return Outcome::Blank;
        }
        if let Some(why) = self.table.filter.classify(row) {
            return Outcome::Skipped(why);
        }
        let outcome = self.outcome(self.table.filter.judge(row, self.edges), Skip::Title);
        let is_misshapen =
            row.spans.len() != self.table.headings.len() && !self.is_padded(row.spans);
        match self.edge_columns {
            _ if matches!(outcome, Outcome::Skipped(_)) => outcome,
            _ if is_misshapen => Outcome::Fault(self.miscount(row.source, row.spans.len())),
            Some(columns) if columns.iter().all(|at| row.cell(*at).is_empty()) == self.edges => {
                Outcome::Unwanted
            }
            _ => outcome,
        }
    }

    /// Splits the pending text into the batch, up to the last whole row. Rows that may turn out to be
    /// the file's footer wait for more text.
    fn split_rows(&mut self, batch: &mut Batch) {
        let text = self.text.pending.as_str();
        let width = self.table.headings.len();
        let mut cells = Cells::default();
        let mut start = 0;
        let mut line = self.text.line;
        cells.spans.reserve(text.len().min(1 << 20) / 6);
        batch.entries.reserve(text.len().min(1 << 20) / 16);
        let tail_start = text.len().saturating_sub(MAX_FOOTER_BYTES);
        let mut footer_start = None;
        while start < text.len() {
            if start >= tail_start && !self.text.ended {
                break;
            }
            let may_be_footer = start >= tail_start
                && start >= *footer_start.get_or_insert_with(|| self.footer_start(start));
            let first = cells.spans.len();
            let Some(split) = self.table.syntax.row(text, start, self.text.ended, &mut cells)
            else {
                break;
            };
            let spans = &cells.spans[first..];
            let source = Span::of(start..split.end);
            let is_last = self.text.ended && split.next + 8 >= text.len();
            let is_plain = spans.len() == width
                && split.fault.is_none()
                && !(self.follows_gap || is_last || may_be_footer || self.edge_columns.is_some())
                && spans.first().is_some_and(|span| {
                    let bytes = text.as_bytes();
                    // A cell that was unescaped lies past the text.
                    let key = bytes.get(span.range()).unwrap_or(&bytes[start..split.end]);
                    let is_second_empty = spans.get(1) == Some(&Span::NULL);
                    *span != Span::NULL
                        && !self.table.filter.is_suspect(
                            &bytes[start..split.end],
                            key,
                            is_second_empty,
                        )
                });
            let outcome = if is_plain {
                Outcome::Row
            } else {
                let row = Candidate {
                    text,
                    source: &text[start..split.end],
                    cells: &cells,
                    spans,
                    follows_gap: self.follows_gap,
                    is_last: is_last && text[split.next..].trim().is_empty(),
                    below: &text[split.next..],
                    may_be_footer,
                };
                self.examine(&row, &split)
            };
            if self.table.filter.running.is_some() {
                let texts: Vec<_> =
                    spans.iter().map(|span| cells.text(text, *span).trim()).collect();
                let is_row = matches!(outcome, Outcome::Row | Outcome::DoubtfulRow(_));
                self.table.filter.tally(&texts, is_row);
            }
            match outcome {
                Outcome::Row | Outcome::DoubtfulRow(_) => {
                    if let Outcome::DoubtfulRow(doubt) = outcome {
                        batch.doubts.push((batch.len(), doubt));
                    }
                    if split.is_comment {
                        cells.spans.truncate(first);
                        self.split_as_row(text, start, &mut cells);
                    }
                    let cells = Span::of(first..cells.spans.len().min(first + width));
                    batch.entries.push(Entry { line, cells, source });
                    self.follows_gap = false;
                }
                other => {
                    cells.spans.truncate(first);
                    match other {
                        Outcome::Blank => self.follows_gap = true,
                        Outcome::Skipped(why) => {
                            self.table.skipped.add(why, line, &text[source.range()])
                        }
                        Outcome::Fault(problem) => batch.push_fault(line, source, problem),
                        Outcome::Row | Outcome::DoubtfulRow(_) | Outcome::Unwanted => {}
                    }
                }
            }
            start = split.next;
            line += if self.is_sheet { 1 } else { split.lines };
        }
        let rest = text[start..].into();
        batch.text = std::mem::replace(&mut self.text.pending, rest) + &cells.rewritten;
        batch.spans = cells.spans;
        self.text.line = line;
    }
}

impl Source for Delimited {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        let mut batch = Batch::default();
        if !std::mem::replace(&mut self.started, true) {
            batch.headings = Some(self.table.headings.clone());
        } else if self.text.ended {
            return Ok(None);
        } else {
            self.text.extend()?;
        }
        self.split_rows(&mut batch);
        batch.warnings.append(&mut self.text.warnings);
        let says_undirected = |column: &mut usize| {
            let is_undirected = |text: &str| {
                ["undirected", "mutual"].iter().any(|word| word.eq_ignore_ascii_case(text))
            };
            batch.rows().any(|row| row.get(*column).text().is_some_and(is_undirected))
        };
        if self.direction_column.take_if(says_undirected).is_some() {
            batch.warnings.push(UNDIRECTED.into());
        }
        self.rows += batch.len() as u64;
        if self.text.ended {
            self.table.skipped.report(&mut batch);
            if let Some(size_line) = &self.table.size_line {
                batch.warnings.extend(size_line.check(self.rows, self.is_declared)?);
            }
        }
        Ok(Some(batch))
    }
}
