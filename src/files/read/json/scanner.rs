//! Cuts a stream of JSON into values, so that no more than one is in memory at a time.

use crate::files::json;
use crate::files::read::decode::{Text, count_lines};

/// The length of the value that starts the bytes, if its end is among them.
pub(super) fn value_length(bytes: &[u8]) -> Option<usize> {
    let mut depth = 0_usize;
    let mut at = 0;
    loop {
        match bytes.get(at)? {
            b'"' if at == 0 => return json::string_length(bytes),
            b'"' => at += json::string_length(&bytes[at..])? - 1,
            b'{' | b'[' => depth += 1,
            b'}' | b']' | b',' | b'\n' if depth == 0 => return Some(at.max(1)),
            b'}' | b']' if depth == 1 => return Some(at + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// The text from its next value on.
pub(super) fn skip_separators(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == ',')
}

pub(super) struct Scanner {
    text: Text,
    /// How much of the pending text has been passed.
    offset: usize,
    /// The line at that place.
    pub line: u64,
}

impl Scanner {
    pub fn new(text: Text) -> Self {
        Self { line: text.line, text, offset: 0 }
    }

    /// The text that has been read and not yet passed.
    pub fn rest(&self) -> &str {
        &self.text.pending[self.offset..]
    }

    /// Whether [`rest`](Self::rest) reaches the end of the file.
    pub fn has_read_all(&self) -> bool {
        self.text.ended
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.text.warnings)
    }

    /// Reads more text. It fails if the text that has not been passed is longer than a row may be.
    pub fn extend(&mut self) -> Result<(), String> {
        self.text.pending.drain(..self.offset);
        self.text.line = self.line;
        self.offset = 0;
        self.text.extend()
    }

    /// Passes `length` bytes, and returns them.
    pub fn advance(&mut self, length: usize) -> &str {
        let passed = &self.text.pending[self.offset..self.offset + length];
        self.offset += length;
        self.line += count_lines(passed.as_bytes());
        passed
    }

    /// Passes spaces and commas, and returns the next byte without passing it.
    pub fn peek(&mut self) -> Result<Option<u8>, String> {
        loop {
            let rest = self.rest();
            let value = skip_separators(rest);
            let next = value.bytes().next();
            let is_last = next.is_some() || self.text.ended;
            // A CR stays until it is known whether an LF follows, since the two are one line end.
            let held_back = usize::from(!is_last && rest.ends_with('\r'));
            self.advance(rest.len() - value.len() - held_back);
            if is_last {
                return Ok(next);
            }
            self.extend()?;
        }
    }

    /// The length that `measure` finds at this place, or that of the rest of the file.
    pub fn measure(&mut self, measure: fn(&[u8]) -> Option<usize>) -> Result<usize, String> {
        loop {
            match measure(self.rest().as_bytes()) {
                Some(length) => return Ok(length),
                None if self.text.ended => return Ok(self.rest().len()),
                None => self.extend()?,
            }
        }
    }

    /// Passes the value at this place, and returns its text.
    pub fn value(&mut self) -> Result<&str, String> {
        let length = self.measure(value_length)?;
        Ok(self.advance(length))
    }

    /// Passes the name of an object's member and its colon, and returns the name.
    pub fn member_name(&mut self) -> Result<String, String> {
        let line = self.line;
        let name = serde_json::from_str(self.value()?).ok();
        match (name, self.peek()?) {
            (Some(name), Some(b':')) => {
                self.advance(1);
                self.peek()?;
                Ok(name)
            }
            (_, None) => Err(self.cut_short()),
            _ => {
                Err(format!("line {line} is not JSON: a name in quotes and a colon should be next"))
            }
        }
    }

    pub fn cut_short(&self) -> String {
        format!("it ends on line {} inside an array or object; has it been cut short?", self.line)
    }
}
