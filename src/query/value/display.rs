//! How values are shown to people.

use std::fmt::{self, Display, Formatter, Write};

use super::{Value, point};
use crate::id::type_of;

/// Shows a value as a query would write it. Temporal values are in ISO 8601, without quotes, and
/// nodes and edges are their ids.
impl Display for Value<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Int(int) => write!(f, "{int}"),
            Self::UInt(int) => write!(f, "{int}"),
            Self::Float(f64::INFINITY) => f.write_str("Infinity"),
            Self::Float(f64::NEG_INFINITY) => f.write_str("-Infinity"),
            Self::Float(float) => write!(f, "{float:?}"),
            Self::Text(text) => quote(text, f),
            Self::Bytes(bytes) => write!(f, "{}", crate::Value::from(&**bytes)),
            Self::List(items) => {
                f.write_char('[')?;
                for (position, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", separator(position))?;
                }
                f.write_char(']')
            }
            Self::Map(map) => {
                f.write_char('{')?;
                for (position, (key, value)) in map.iter().enumerate() {
                    f.write_str(separator(position))?;
                    name(key, f)?;
                    write!(f, ": {value}")?;
                }
                f.write_char('}')
            }
            Self::Node(id) => write!(f, "(#{}:{})", type_of(id.raw()), id.sequence()),
            Self::Edge(id) => write!(f, "[#{}:{}]", type_of(id.raw()), id.sequence()),
            Self::Path(path) => {
                for (position, node) in path.nodes().iter().enumerate() {
                    Self::Node(*node).fmt(f)?;
                    if let Some(edge) = path.edges().get(position) {
                        write!(f, "-{}-", Self::Edge(*edge))?;
                    }
                }
                Ok(())
            }
            Self::Date(date) => date.fmt(f),
            Self::LocalTime(time) => time.fmt(f),
            Self::Time(time) => time.fmt(f),
            Self::LocalDateTime(local) => local.fmt(f),
            Self::DateTime(instant) => instant.fmt(f),
            Self::Duration(duration) => duration.fmt(f),
            Self::Point(place) => point::show(place, f),
        }
    }
}

fn separator(position: usize) -> &'static str {
    if position == 0 { "" } else { ", " }
}

fn quote(text: &str, f: &mut Formatter<'_>) -> fmt::Result {
    f.write_char('\'')?;
    for c in text.chars() {
        match c {
            '\'' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
            _ if c.is_control() => write!(f, "\\u{:04x}", u32::from(c))?,
            _ => f.write_char(c)?,
        }
    }
    f.write_char('\'')
}

fn name(key: &str, f: &mut Formatter<'_>) -> fmt::Result {
    let is_plain = key.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && key.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { f.write_str(key) } else { write!(f, "`{}`", key.replace('`', "``")) }
}

/// Keeps the first 80 bytes that are written, and then fails so that formatting stops early.
struct Clipped(String);

impl Write for Clipped {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let kept = text.char_indices().take_while(|(at, _)| self.0.len() + at < 80);
        let end = kept.last().map_or(0, |(at, c)| at + c.len_utf8());
        self.0.push_str(&text[..end]);
        if end == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}

impl Value<'_> {
    /// The value for an error message, cut short if it is long.
    pub(crate) fn brief(&self) -> String {
        let mut out = Clipped(String::new());
        if write!(out, "{self}").is_err() {
            out.0.push('…');
        }
        out.0
    }

    /// The type and the value for an error message, like `the STRING 'a'`.
    pub(crate) fn described(&self) -> String {
        match self {
            Self::Null => "null".to_owned(),
            Self::Node(_) | Self::Edge(_) | Self::Path(_) => format!("a {}", self.type_name()),
            _ => format!("the {} {}", self.type_name(), self.brief()),
        }
    }
}
