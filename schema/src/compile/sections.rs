//! Splits a listing back into its files, and gives binary files a form that a listing can hold.

use std::collections::HashSet;
use std::fmt::Write;

use super::references::{self, base_name};
use crate::SchemaFile;
use crate::error::{Result, SchemaError};
use crate::listing::{HEADER_END, HEADER_START};

/// Ends the name of an embedded file whose text is its bytes in hexadecimal.
const HEX_SUFFIX: &str = " (hex)";
const HEX_BYTES_PER_LINE: usize = 48;

/// One file of a listing.
pub(super) struct Section {
    pub name: String,
    pub contents: Vec<u8>,
}

/// The files of a listing, the main one first, or `None` if `text` is an ordinary schema file.
///
/// A header is also a valid comment. So after the first line, one counts only if the text refers
/// to a file of that name.
pub(super) fn split(text: &str) -> Result<Option<Vec<Section>>> {
    let mut lines = text.trim_start_matches('\u{feff}').split_inclusive('\n');
    let Some(mut name) = lines.next().and_then(header_name) else { return Ok(None) };
    let references = references::scan(text);
    let referred_to: HashSet<_> = references.iter().map(|found| base_name(&found.path)).collect();

    let mut seen = HashSet::from([name]);
    let mut sections = Vec::new();
    let mut body = String::new();
    for line in lines {
        let next = header_name(line)
            .filter(|next| referred_to.contains(base_name(next.trim_end_matches(HEX_SUFFIX))));
        match next {
            Some(next) if seen.insert(next) => {
                // The line break before a header belongs to the listing, not to the file.
                sections.push(decode(name, body.strip_suffix('\n').unwrap_or(&body))?);
                name = next;
                body.clear();
            }
            _ => body.push_str(line),
        }
    }
    if sections.is_empty() {
        return Ok(None);
    }
    sections.push(decode(name, &body)?);
    Ok(Some(sections))
}

fn header_name(line: &str) -> Option<&str> {
    line.trim_end().strip_prefix(HEADER_START)?.strip_suffix(HEADER_END)
}

fn decode(name: &str, text: &str) -> Result<Section> {
    if name.split('/').any(|part| matches!(part, "" | "." | "..")) {
        let problem = "a file in a listing needs a relative path with no `.` or `..` in it";
        return Err(SchemaError::invalid(name, problem));
    }
    let Some(name) = name.strip_suffix(HEX_SUFFIX) else {
        return Ok(Section { name: name.into(), contents: text.into() });
    };
    let digits: Vec<_> = text.split_whitespace().flat_map(str::chars).collect();
    let byte = |pair: &[char]| match pair {
        [high, low] => u8::try_from(high.to_digit(16)? * 16 + low.to_digit(16)?).ok(),
        _ => None,
    };
    match digits.chunks(2).map(byte).collect() {
        Some(contents) => Ok(Section { name: name.into(), contents }),
        None => Err(SchemaError::invalid(name, "its text is not pairs of hexadecimal digits")),
    }
}

/// The stored form of a file that a schema embeds: its text, if a listing can hold that exactly.
pub(super) fn encode_embedded(name: &str, contents: &[u8]) -> SchemaFile {
    if let Ok(text) = str::from_utf8(contents)
        && !text.contains('\0')
        && !text.contains(HEADER_START)
    {
        return SchemaFile::new(name.into(), text.into());
    }
    let mut text = String::new();
    for line in contents.chunks(HEX_BYTES_PER_LINE) {
        for byte in line {
            let _ = write!(text, "{byte:02x}");
        }
        text.push('\n');
    }
    SchemaFile::new(format!("{name}{HEX_SUFFIX}"), text)
}
