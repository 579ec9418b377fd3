//! Splits delimited text into cells, in place.
//!
//! The `csv` crate does not tell `""` from an empty cell, which is how absent differs from empty,
//! and it lets a stray quote swallow the following rows without a word.

use super::batch::Span;
use super::decode::count_lines;
use crate::transfer::files::formula;

/// The most columns in a file.
pub(super) const MAX_COLUMNS: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct Syntax {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    pub quotes: bool,
    pub trim: bool,
    /// Whether lines that start with `#` or `%` are comments.
    pub comments: bool,
    /// Whether `""` is null, as it must be in a file that quotes every cell.
    pub always_quoted: bool,
    /// The bytes that end a cell.
    stops: [bool; 256],
}

/// What was found of one row, apart from its cells.
pub(super) struct Split {
    /// Where its text ends, and where the next row starts.
    pub end: usize,
    pub next: usize,
    pub lines: u64,
    pub quoted_cells: usize,
    pub fault: Option<&'static str>,
}

/// The cells found so far. The text of those that had escapes lies in `rewritten`, and their spans
/// count as if that followed the text that is being split.
#[derive(Default)]
pub(super) struct Cells {
    pub spans: Vec<Span>,
    pub rewritten: String,
}

enum Quoted {
    Cell(Span, usize),
    /// More text is needed to tell.
    Open,
    /// The quote was an ordinary character.
    Literal,
    Fault(&'static str),
}

impl Syntax {
    pub fn new(delimiter: u8, quotes: bool, trim: bool) -> Self {
        let mut stops = [false; 256];
        for stop in [delimiter, b'\n', b'\r', if delimiter == b' ' { b'\t' } else { delimiter }] {
            stops[usize::from(stop)] = true;
        }
        let (trim, comments) = (trim || delimiter == b' ', delimiter == b' ');
        Self { delimiter, quotes, trim, comments, always_quoted: false, stops }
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
        let (bytes, first) = (text.as_bytes(), cells.spans.len());
        let (mut at, mut lines, mut quoted_cells, mut fault) = (start, 1, 0, None);
        let line_end = |from: usize| {
            memchr::memchr2(b'\n', b'\r', &bytes[from..]).map_or(bytes.len(), |end| from + end)
        };
        loop {
            at = self.skip_padding(bytes, at);
            let mut quoted = None;
            match bytes.get(at) {
                Some(b'"') if self.quotes => match self.quoted(text, at, ended, cells) {
                    Quoted::Cell(span, end) => quoted = Some((span, end)),
                    Quoted::Open => return None,
                    Quoted::Literal => {}
                    Quoted::Fault(problem) => fault = Some(problem),
                },
                Some(b'#' | b'%') if self.comments && cells.spans.len() == first => {
                    at = line_end(at);
                    break;
                }
                Some(b'#') if self.delimiter == b' ' => {
                    at = line_end(at);
                    break;
                }
                None | Some(b'\n' | b'\r') if self.delimiter == b' ' => break,
                _ => {}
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
                (at, quoted_cells) = (end, quoted_cells + 1);
            } else {
                let from = at;
                while bytes.get(at).is_some_and(|byte| !self.stops[usize::from(*byte)]) {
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
        Some(Split { end: at, next, lines, quoted_cells, fault })
    }

    fn quoted(&self, text: &str, open: usize, ended: bool, cells: &mut Cells) -> Quoted {
        let (bytes, mut at, mut escapes) = (text.as_bytes(), open + 1, false);
        // Files with tabs or pipes are often written with no thought of quotes.
        let refuse = |problem| match self.delimiter {
            b'\t' | b'|' => Quoted::Literal,
            _ => Quoted::Fault(problem),
        };
        let close = loop {
            match memchr::memchr(b'"', &bytes[at..]).map(|found| at + found) {
                Some(quote) if bytes.get(quote + 1) == Some(&b'"') => {
                    (at, escapes) = (quote + 2, true)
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
                     \"\", or pass --no-quotes",
                );
            }
            _ => {}
        }
        let inner = formula::unguard(&text[open + 1..close]);
        let span = match escapes {
            false if inner.is_empty() && self.always_quoted => Span::NULL,
            false => Span::of(close - inner.len()..close),
            true => {
                let start = text.len() + cells.rewritten.len();
                for (at, piece) in inner.split("\"\"").enumerate() {
                    cells.rewritten.extend([if at == 0 { "" } else { "\"" }, piece]);
                }
                Span::of(start..text.len() + cells.rewritten.len())
            }
        };
        Quoted::Cell(span, end)
    }
}
