//! Splits delimited text into cells, in place.
//!
//! The `csv` crate does not tell `""` from an empty cell, which is how absent differs from empty,
//! and it lets a stray quote swallow the following rows without a word.

use crate::files::formula;
use crate::files::read::batch::Span;
use crate::files::read::decode::count_lines;
use crate::files::read::rows::MAX_COLUMNS;

/// Where a comment mark starts a comment.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CommentRule {
    Nowhere,
    /// Only before a space, as in `# note`, so that `#rust` is a value.
    BeforeSpace,
    Always,
}

#[derive(Clone)]
pub(super) struct Syntax {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    pub quotes: bool,
    pub backslash_escapes: bool,
    pub trim: bool,
    /// The rule at the start of a line.
    pub line_comments: CommentRule,
    /// The rule at the start of a later cell.
    pub trailing_comments: CommentRule,
    /// Whether `""` is null, as it must be in a file that quotes every cell.
    pub always_quoted: bool,
    /// The bytes that may start a comment.
    marks: [bool; 256],
    /// The bytes that need a closer look at the start of a cell: marks, quotes and white space.
    specials: [bool; 256],
    /// The bytes that end a cell.
    stops: [bool; 256],
}

/// What was found of one row, apart from its cells.
pub(super) struct Split {
    /// Where its text ends.
    pub end: usize,
    /// Where the next row starts.
    pub next: usize,
    pub lines: u64,
    pub quoted_cells: usize,
    /// Whether the whole line is a comment, in which case it has no cells.
    pub is_comment: bool,
    pub fault: Option<&'static str>,
}

/// The cells found so far. The text of those that had escapes lies in `rewritten`, and their spans
/// count as if that followed the text that is being split.
#[derive(Default)]
pub(super) struct Cells {
    pub spans: Vec<Span>,
    pub rewritten: String,
}

impl Cells {
    /// The text of a cell that was split from `text`. A null cell is empty.
    pub fn text<'t>(&'t self, text: &'t str, span: Span) -> &'t str {
        let range = span.range();
        let found = match range.start.checked_sub(text.len()) {
            Some(start) => self.rewritten.get(start..start + range.len()),
            None => text.get(range),
        };
        found.unwrap_or_default()
    }

    /// The text of every cell, without the spaces around it.
    pub fn texts<'t>(&'t self, text: &'t str) -> Vec<&'t str> {
        self.spans.iter().map(|span| self.text(text, *span).trim()).collect()
    }
}

enum Quoted {
    /// With the place where the cell ends.
    Cell(Span, usize),
    /// More text is needed to tell.
    Open,
    /// The quote was an ordinary character.
    Literal,
    Fault(&'static str),
}

/// Whether the comment mark that starts the bytes, with any repeats of it, stands before a space or
/// the end of the line.
pub(super) fn is_spaced_mark(bytes: &[u8]) -> bool {
    let after = bytes.iter().find(|byte| Some(*byte) != bytes.first());
    matches!(after, None | Some(b' ' | b'\r' | b'\n'))
}

/// The given marks, with the quote and every space and control character.
fn specials_with(marks: &[bool; 256]) -> [bool; 256] {
    std::array::from_fn(|byte| {
        marks[byte] || byte == usize::from(b'"') || byte <= usize::from(b' ')
    })
}

impl Syntax {
    /// A syntax with no comments.
    pub fn new(delimiter: u8, quotes: bool, trim: bool) -> Self {
        let mut stops = [false; 256];
        for stop in [delimiter, b'\n', b'\r', if delimiter == b' ' { b'\t' } else { delimiter }] {
            stops[usize::from(stop)] = true;
        }
        Self {
            delimiter,
            quotes,
            backslash_escapes: false,
            trim: trim || delimiter == b' ',
            line_comments: CommentRule::Nowhere,
            trailing_comments: CommentRule::Nowhere,
            always_quoted: false,
            marks: [false; 256],
            specials: specials_with(&[false; 256]),
            stops,
        }
    }

    pub fn set_marks(&mut self, marks: &str) {
        self.marks = [false; 256];
        marks.bytes().for_each(|mark| self.marks[usize::from(mark)] = true);
        self.specials = specials_with(&self.marks);
    }

    /// Whether the mark that starts the bytes starts a comment.
    #[cold]
    fn starts_comment(&self, bytes: &[u8], is_first_cell: bool) -> bool {
        match if is_first_cell { self.line_comments } else { self.trailing_comments } {
            // A percent sign after a value is more likely a unit.
            _ if !is_first_cell && bytes[0] != b'#' => false,
            CommentRule::Nowhere => false,
            CommentRule::BeforeSpace => is_spaced_mark(bytes),
            CommentRule::Always => true,
        }
    }

    #[inline]
    fn is_padding(&self, byte: u8) -> bool {
        byte <= b' ' && self.trim && (byte == b' ' || (byte == b'\t' && self.delimiter != b'\t'))
    }

    #[inline]
    fn skip_padding(&self, bytes: &[u8], mut at: usize) -> usize {
        while bytes.get(at).is_some_and(|byte| self.is_padding(*byte)) {
            at += 1;
        }
        at
    }

    /// Adds the cells of the row at `start`. `None` if the row may go on in text that is still to
    /// come, in which case some of its cells may have been added.
    #[inline]
    pub fn row(&self, text: &str, start: usize, ended: bool, cells: &mut Cells) -> Option<Split> {
        let bytes = text.as_bytes();
        let first = cells.spans.len();
        let mut at = start;
        let mut lines = 1;
        let mut quoted_cells = 0;
        let mut is_comment = false;
        let mut fault = None;
        let line_end = |from: usize| {
            memchr::memchr2(b'\n', b'\r', &bytes[from..]).map_or(bytes.len(), |end| from + end)
        };
        loop {
            let mut quoted = None;
            if at >= bytes.len() || self.specials[usize::from(bytes[at])] {
                at = self.skip_padding(bytes, at);
                match bytes.get(at) {
                    Some(b'"') if self.quotes => match self.quoted(text, at, ended, cells) {
                        Quoted::Cell(span, end) => quoted = Some((span, end)),
                        Quoted::Open => return None,
                        Quoted::Literal => {}
                        Quoted::Fault(problem) => fault = Some(problem),
                    },
                    Some(byte)
                        if self.marks[usize::from(*byte)]
                            && self.starts_comment(&bytes[at..], cells.spans.len() == first) =>
                    {
                        is_comment = cells.spans.len() == first;
                        at = line_end(at);
                        break;
                    }
                    None | Some(b'\n' | b'\r') if self.delimiter == b' ' => break,
                    _ => {}
                }
            }
            if cells.spans.len() - first >= MAX_COLUMNS {
                fault = Some("it has more than 65,536 cells, which is the limit");
            }
            if fault.is_some() {
                at = line_end(at);
                break;
            }
            if let Some((span, end)) = quoted {
                cells.spans.push(span);
                lines += count_lines(&bytes[at..end]);
                quoted_cells += 1;
                at = end;
            } else {
                let from = at;
                while at < bytes.len() && !self.stops[usize::from(bytes[at])] {
                    at += 1;
                }
                let mut to = at;
                while to > from && self.is_padding(bytes[to - 1]) {
                    to -= 1;
                }
                cells.spans.push(if from == to { Span::NULL } else { Span::of(from..to) });
            }
            match bytes.get(at) {
                None | Some(b'\n' | b'\r') => break,
                Some(_) => at += 1,
            }
        }
        let next = match bytes[at..] {
            [] | [b'\r'] if !ended => return None,
            [] => at,
            [b'\r', b'\n', ..] => at + 2,
            _ => at + 1,
        };
        Some(Split { end: at, next, lines, quoted_cells, is_comment, fault })
    }

    fn quoted(&self, text: &str, open: usize, ended: bool, cells: &mut Cells) -> Quoted {
        let bytes = text.as_bytes();
        let mut at = open + 1;
        let mut has_escapes = false;
        // Files with tabs or pipes are often written with no thought of quotes.
        let refuse = |problem| match self.delimiter {
            b'\t' | b'|' => Quoted::Literal,
            _ => Quoted::Fault(problem),
        };
        let close = loop {
            let found = match self.backslash_escapes {
                true => memchr::memchr2(b'"', b'\\', &bytes[at..]),
                false => memchr::memchr(b'"', &bytes[at..]),
            };
            match found.map(|found| at + found) {
                Some(escape) if bytes[escape] == b'\\' || bytes.get(escape + 1) == Some(&b'"') => {
                    at = bytes.len().min(escape + 2);
                    has_escapes = true;
                }
                Some(quote) => break quote,
                None if !ended => return Quoted::Open,
                None => return refuse("a quote is never closed; close it, or pass --no-quotes"),
            }
        };
        let end =
            if self.delimiter == b' ' { close + 1 } else { self.skip_padding(bytes, close + 1) };
        match bytes.get(end) {
            None if !ended => return Quoted::Open,
            Some(byte) if !self.stops[usize::from(*byte)] => {
                return refuse(
                    "a quote is not closed at the end of its cell; write a quote inside quotes as \
                     \"\", or pass --backslash-escapes if it is written as \\\", or --no-quotes",
                );
            }
            _ => {}
        }
        let inner = formula::unguard(&text[open + 1..close]);
        let span = match has_escapes {
            false if inner.is_empty() && self.always_quoted => Span::NULL,
            false => Span::of(close - inner.len()..close),
            true => {
                let start = text.len() + cells.rewritten.len();
                self.unescape(inner, &mut cells.rewritten);
                Span::of(start..text.len() + cells.rewritten.len())
            }
        };
        Quoted::Cell(span, end)
    }

    /// Appends a quoted cell's text. A backslash before any other character is kept.
    fn unescape(&self, mut inner: &str, out: &mut String) {
        while let Some(at) = inner.find(|c| c == '"' || (c == '\\' && self.backslash_escapes)) {
            let is_escape = inner[at + 1..].starts_with(['"', '\\']);
            let length = usize::from(is_escape);
            out.push_str(&inner[..at]);
            out.push_str(&inner[at + length..=at + length]);
            inner = &inner[at + length + 1..];
        }
        out.push_str(inner);
    }
}
