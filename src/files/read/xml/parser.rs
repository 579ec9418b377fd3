//! Streams XML events within limits.
//!
//! Only character references and XML's five predefined entities are resolved. A DTD is never
//! interpreted, so no entity expands and no other file is opened.

use std::io::{self, BufRead, Read};

use quick_xml::escape::{resolve_xml_entity, unescape_with};
use quick_xml::events::{BytesStart, Event as XmlEvent};

use crate::files::Dialect;
use crate::files::error::quoted;
use crate::files::read::decode::Text;
use crate::files::read::rows::id_value;
use crate::value::Value;

/// The most elements that may be open at once.
const MAX_DEPTH: usize = 256;

/// A start tag. Its name has no namespace prefix, while those of its attributes keep theirs.
pub(super) struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub line: u64,
}

impl Element {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The id in an attribute that the element must have.
    pub fn required_id(&self, name: &str) -> Result<Value<'static>, String> {
        self.get(name)
            .map(id_value)
            .ok_or_else(|| format!("the <{}> has no {name}; add one", self.name))
    }
}

pub(super) enum Event {
    Start(Element),
    End,
    Text(String),
    Eof,
}

/// Decoded text as the bytes that the XML reader takes.
struct Feed {
    text: Text,
    offset: usize,
    /// What has been read since the current record began.
    record_bytes: usize,
    max_record_bytes: usize,
}

impl Read for Feed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}

impl BufRead for Feed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.record_bytes > self.max_record_bytes {
            return Err(io::Error::other(format!(
                "the element on line {} is longer than {} MiB, which is the limit; raise it with \
                 --max-row-mib",
                self.text.line,
                self.max_record_bytes >> 20
            )));
        }
        while self.offset == self.text.pending.len() && !self.text.ended {
            self.text.pending.clear();
            self.offset = 0;
            self.text.extend().map_err(io::Error::other)?;
        }
        Ok(&self.text.pending.as_bytes()[self.offset..])
    }

    fn consume(&mut self, length: usize) {
        let passed = &self.text.pending.as_bytes()[self.offset..self.offset + length];
        self.text.line += memchr::memchr_iter(b'\n', passed).count() as u64;
        self.offset += length;
        self.record_bytes += length;
    }
}

pub(super) struct Parser {
    reader: quick_xml::Reader<Feed>,
    buffer: Vec<u8>,
    /// How many elements are open.
    pub depth: usize,
}

impl Parser {
    pub fn new(text: Text, dialect: &Dialect) -> Self {
        let feed =
            Feed { text, offset: 0, record_bytes: 0, max_record_bytes: dialect.max_row_bytes() };
        let mut reader = quick_xml::Reader::from_reader(feed);
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    /// Starts to count anew towards the limit on a row's length.
    pub fn start_record(&mut self) {
        self.reader.get_mut().record_bytes = 0;
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.reader.get_mut().text.warnings)
    }

    pub fn next(&mut self) -> Result<Event, String> {
        loop {
            self.buffer.clear();
            let line = self.reader.get_ref().text.line;
            let malformed = |problem: &dyn std::fmt::Display| {
                format!("line {line} is not well-formed XML: {problem}")
            };
            let event =
                self.reader.read_event_into(&mut self.buffer).map_err(|error| match error {
                    quick_xml::Error::Io(error) => error.to_string(),
                    other => malformed(&other),
                })?;
            return Ok(match event {
                XmlEvent::Start(_) if self.depth == MAX_DEPTH => {
                    return Err(format!(
                        "the elements on line {line} nest more than {MAX_DEPTH} deep, which is the limit"
                    ));
                }
                XmlEvent::Start(tag) => {
                    self.depth += 1;
                    Event::Start(element(&tag, line)?)
                }
                XmlEvent::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    Event::End
                }
                XmlEvent::Text(text) => Event::Text(with_line_feeds(&text)),
                XmlEvent::CData(text) => Event::Text(with_line_feeds(&text)),
                XmlEvent::GeneralRef(name) => {
                    Event::Text(unescape(&format!("&{};", String::from_utf8_lossy(&name)), line)?)
                }
                XmlEvent::Eof if self.depth > 0 => {
                    return Err(format!(
                        "it ends on line {line} inside an element; has it been cut short?"
                    ));
                }
                XmlEvent::Eof => Event::Eof,
                _ => continue,
            });
        }
    }

    /// The next child of the open element, or `None` after passing that element's end tag.
    pub fn next_child(&mut self) -> Result<Option<Element>, String> {
        loop {
            match self.next()? {
                Event::Start(child) => return Ok(Some(child)),
                Event::End | Event::Eof => return Ok(None),
                Event::Text(_) => {}
            }
        }
    }

    /// Passes the rest of the open element, and returns all the text in it.
    pub fn text(&mut self) -> Result<String, String> {
        let depth = self.depth;
        let mut all = String::new();
        while self.depth >= depth {
            match self.next()? {
                Event::Text(text) => all += &text,
                Event::Eof => break,
                Event::Start(_) | Event::End => {}
            }
        }
        Ok(all)
    }

    /// Passes the rest of the open element.
    pub fn skip(&mut self) -> Result<(), String> {
        self.text().map(drop)
    }
}

/// XML reads every kind of line end as a line feed.
fn with_line_feeds(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() }
}

fn unescape(raw: &str, line: u64) -> Result<String, String> {
    use quick_xml::escape::EscapeError;
    match unescape_with(raw, resolve_xml_entity) {
        Ok(text) => Ok(text.into()),
        Err(EscapeError::UnrecognizedEntity(_, name)) => Err(format!(
            "line {line} uses the entity {}, and entities are never expanded; write its text in its place",
            quoted(&name)
        )),
        Err(error) => Err(format!("line {line} is not well-formed XML: {error}")),
    }
}

fn element(tag: &BytesStart<'_>, line: u64) -> Result<Element, String> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute =
            attribute.map_err(|error| format!("line {line} is not well-formed XML: {error}"))?;
        let raw = with_line_feeds(&attribute.value).replace(['\n', '\t'], " ");
        let name = String::from_utf8_lossy(attribute.key.as_ref());
        attributes.push((name.into(), unescape(&raw, line)?));
    }
    let name = String::from_utf8_lossy(tag.local_name().into_inner()).into();
    Ok(Element { name, attributes, line })
}
