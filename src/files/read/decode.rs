//! Turns a file's bytes into text, piece by piece.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::detect;
use crate::files::Dialect;

/// How many bytes are read at a time. A batch of this size stays in the second-level cache.
pub(super) const PIECE_BYTES: usize = 128 << 10;

/// A file's text, from the first row that has not been taken.
pub(super) struct Text {
    pub pending: String,
    /// The line on which `pending` starts.
    pub line: u64,
    /// Whether `pending` reaches the end of the file.
    pub ended: bool,
    pub warnings: Vec<String>,
    bytes: Box<dyn Read + Send>,
    /// `None` for as long as everything has been ASCII.
    decoder: Option<Decoder>,
    /// Whether the encoding is Windows-1252 only for want of a better guess.
    guessed: bool,
    started: bool,
    /// Whether the user named a control character as the delimiter, so that those are expected.
    has_control_delimiter: bool,
    max_row_bytes: usize,
}

/// A file's text, a line at a time.
pub(super) struct Lines {
    pub text: Text,
    /// Where the next line starts in the pending text.
    offset: usize,
    number: u64,
}

impl Lines {
    pub fn new(text: Text) -> Self {
        Self { number: text.line - 1, text, offset: 0 }
    }

    /// The next line that is not blank, without the spaces around it, and its number.
    pub fn next(&mut self) -> Result<Option<(u64, &str)>, String> {
        loop {
            let rest = &self.text.pending.as_bytes()[self.offset..];
            let end = memchr::memchr2(b'\n', b'\r', rest);
            // A CR at the end of the pending text may be half of a CRLF.
            if !self.text.ended && end.is_none_or(|end| end + 1 == rest.len()) {
                self.text.pending.drain(..self.offset);
                self.text.line = self.number + 1;
                self.offset = 0;
                self.text.extend()?;
                continue;
            }
            if rest.is_empty() {
                return Ok(None);
            }
            let length = end.unwrap_or(rest.len());
            let ending = if rest[length..].starts_with(b"\r\n") { 2 } else { 1 };
            let line = self.offset..self.offset + length;
            self.offset += rest.len().min(length + ending);
            self.number += 1;
            if !self.text.pending[line.clone()].trim().is_empty() {
                return Ok(Some((self.number, self.text.pending[line].trim())));
            }
        }
    }
}

/// Counts line ends of all three kinds.
pub(super) fn count_lines(text: &[u8]) -> u64 {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    ends.filter(|&at| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n')).count() as u64
}

impl Text {
    pub fn new(bytes: Box<dyn Read + Send>, dialect: &Dialect) -> Result<Self, String> {
        let named = |label: &String| {
            let known = Encoding::for_label_no_replacement(label.as_bytes());
            let known = known.or_else(|| Encoding::for_label(label.replace('-', "").as_bytes()));
            known.map(Encoding::new_decoder).ok_or_else(|| {
                format!("{label:?} is no known encoding; try utf-8, utf-16le, windows-1251 or gbk")
            })
        };
        let mut text = Self {
            pending: String::new(),
            line: 1,
            ended: false,
            warnings: Vec::new(),
            bytes,
            decoder: dialect.encoding.as_ref().map(named).transpose()?,
            guessed: false,
            started: false,
            has_control_delimiter: dialect.delimiter.is_some_and(|c| c.is_control() && c != '\t'),
            max_row_bytes: dialect.max_row_bytes(),
        };
        text.read(PIECE_BYTES)?;
        // Binary numbers can pass for UTF-16, so the decoded text is looked at too.
        if detect::is_binary(text.pending.as_bytes()) && !text.has_control_delimiter {
            return Err(detect::BINARY.into());
        }
        Ok(text)
    }

    /// Reads on, for a caller that has taken every whole row. It doubles a row that is still open.
    pub fn extend(&mut self) -> Result<(), String> {
        let Some(room) = self.max_row_bytes.checked_sub(self.pending.len()) else {
            return Err(format!(
                "the row on line {} is longer than {} MiB, which is the limit; look there for a \
                 quote that is not closed (--no-quotes), or raise the limit with --max-row-mib",
                self.line,
                self.max_row_bytes >> 20
            ));
        };
        self.read(self.pending.len().max(PIECE_BYTES).min(room + 2))
    }

    /// Takes the first `bytes` of the pending text.
    pub fn take(&mut self, bytes: usize) -> String {
        let rest = self.pending.split_off(bytes);
        std::mem::replace(&mut self.pending, rest)
    }

    fn read(&mut self, wanted: usize) -> Result<(), String> {
        let mut raw = Vec::with_capacity(wanted);
        let read = self.bytes.by_ref().take(wanted as u64).read_to_end(&mut raw);
        self.ended =
            read.map_err(|error| format!("it cannot be read to its end: {error}"))? < wanted;
        if !std::mem::replace(&mut self.started, true) && self.decoder.is_none() {
            self.decoder =
                marked(&raw)?.or_else(|| declared_in_xml(&raw)).map(Encoding::new_decoder);
            if self.decoder.is_none() && detect::is_binary(&raw) && !self.has_control_delimiter {
                return Err(detect::BINARY.into());
            }
        }
        if self.decoder.is_none() && !raw.is_ascii() {
            // One byte at the very end would not tell UTF-8 from a code page.
            _ = self.bytes.by_ref().take(3).read_to_end(&mut raw).map_err(|e| e.to_string())?;
            self.guess(&raw);
        }
        if self.guessed && !is_western(&raw) {
            let at = raw.iter().position(|byte| !byte.is_ascii()).unwrap_or_default();
            return Err(self.undecodable(UTF_8, count_lines(&raw[..at])));
        }
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
        self.pending.reserve(room.unwrap_or_default());
        match decoder.decode_to_string_without_replacement(&raw, &mut self.pending, self.ended).0 {
            DecoderResult::InputEmpty => Ok(()),
            _ => {
                let encoding = decoder.encoding();
                Err(self.undecodable(encoding, 0))
            }
        }
    }

    fn guess(&mut self, raw: &[u8]) {
        let cut_short = |error: std::str::Utf8Error| error.error_len().is_none() && !self.ended;
        self.guessed = !str::from_utf8(raw).map_or_else(cut_short, |_| true) && is_western(raw);
        if self.guessed {
            let warning =
                "it is not UTF-8, so it was read as Windows-1252; --encoding names another";
            self.warnings.push(warning.into());
        }
        let encoding = if self.guessed { WINDOWS_1252 } else { UTF_8 };
        self.decoder = Some(encoding.new_decoder_without_bom_handling());
    }

    fn undecodable(&self, encoding: &'static Encoding, lines_ahead: u64) -> String {
        format!(
            "line {} is not {} text; correct it, or name the file's encoding, as with --encoding \
             windows-1252, windows-1251, gbk or shift_jis",
            self.line + count_lines(self.pending.as_bytes()) + lines_ahead,
            encoding.name()
        )
    }
}

/// The encoding that the first bytes show.
fn marked(start: &[u8]) -> Result<Option<&'static Encoding>, String> {
    Ok(match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("it is UTF-32, which is not supported; save it as UTF-8".into());
        }
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(start).map(|(encoding, _)| encoding),
    })
}

/// The encoding in an XML declaration, unless that is UTF-8, which is often declared wrongly.
fn declared_in_xml(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = start.strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    // A declaration that reads as ASCII is not in UTF-16, whatever it says.
    let encoding = Encoding::for_label(label.as_bytes())?.output_encoding();
    (encoding != UTF_8).then_some(encoding)
}

/// Whether bytes look like Windows-1252. Western words have an accent here and there, while other
/// scripts fill whole words with high bytes, and UTF-8 forms sequences that chance seldom does.
fn is_western(raw: &[u8]) -> bool {
    let runs = || raw.split(u8::is_ascii).filter(|run| !run.is_empty());
    let utf8 = |run: &[u8]| str::from_utf8(run).is_ok() && (run[0] <= 0xc5 || run.len() > 2);
    !runs().any(utf8) && runs().filter(|run| run.len() >= 4).count() * 10 <= runs().count()
}
