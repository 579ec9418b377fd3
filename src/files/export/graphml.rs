//! The whole graph as GraphML.
//!
//! GraphML has no lists, dates or bytes, and XML cannot hold every character. Where a value would
//! not be read back from its text, an attribute in our own namespace gives it exactly. Other
//! programs ignore that attribute.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::{self, Write as _};
use std::io::Write;

use super::record::{ends, id_text, shown_fields};
use crate::files::error::Result;
use crate::files::json;
use crate::files::layout::{LABELS, MEMBER, TYPE, graphml as own};
use crate::graph::ReadTxn;
use crate::record::Record;
use crate::value::Value;

const ELEMENTS: [&str; 2] = ["node", "edge"];

/// Text as XML. A control character that XML cannot hold becomes its symbol, such as `␛`.
struct Escaped<'t>(&'t str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' => f.write_str("&quot;"),
            '\t' | '\n' | '\r' | '\u{7f}'..='\u{9f}' => write!(f, "&#{};", u32::from(c)),
            ..' ' => f.write_char(char::from_u32(0x2400 + u32::from(c)).unwrap_or(c)),
            '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(c),
        })
    }
}

fn attribute_type(value: &Value<'_>) -> &'static str {
    match value {
        Value::Bool(_) => "boolean",
        Value::Int(_) if value.as_i64().is_some() => "long",
        Value::Float(_) | Value::Float32(_) => "double",
        _ => "string",
    }
}

/// Whether XML can hold every character of the text.
fn fits_xml(text: &str) -> bool {
    !text.contains(|c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}'))
}

/// A value as JSON that XML can hold.
fn exact_json(value: &Value<'_>) -> String {
    let mut out = String::new();
    json::write(value, &mut out);
    if fits_xml(&out) {
        out
    } else {
        out.replace('\u{fffe}', r"\ufffe").replace('\u{ffff}', r"\uffff")
    }
}

/// One value of a record.
struct Attribute<'t> {
    name: Cow<'t, str>,
    value: Value<'t>,
    /// Whether it is an open property, whose type no schema gives.
    is_open: bool,
}

impl Attribute<'_> {
    /// The JSON that import needs, beside `text` under a key of the type `declared`, to get the
    /// value back. It is empty if the text is that JSON.
    fn exact(&self, text: &str, declared: &str) -> Option<String> {
        match self.value {
            Value::Text(_) if fits_xml(text) => return None,
            Value::Bool(_) | Value::Int(_) | Value::Float(_) if declared != "string" => {
                return None;
            }
            // A declared field reads these from their spelling.
            Value::Bytes(_) | Value::Date(_) | Value::Timestamp(_) if !self.is_open => return None,
            _ => {}
        }
        let exact = if self.is_open {
            exact_json(&json::tag(self.value.clone()))
        } else {
            exact_json(&self.value)
        };
        Some(if exact == text { String::new() } else { exact })
    }
}

/// All that a record has, apart from its id and its ends.
fn attributes<'t>(record: &Record<'t>) -> Result<Vec<Attribute<'t>>> {
    let labels = Some(record.labels()?).filter(|labels| !labels.is_empty());
    let own = [
        (TYPE, (&record.info().shown_name).into()),
        (LABELS, labels.map(Value::from_iter).into()),
        (MEMBER, super::record::valueless_member(record)?.into()),
    ];
    let mut all =
        Vec::from(own.map(|(name, value)| Attribute { name: name.into(), value, is_open: false }));
    for (values, is_open) in [(shown_fields(record)?, false), (record.properties()?, true)] {
        for (name, value) in values {
            // A second tilde keeps a property apart from the names above.
            let name = if name.starts_with('~') { format!("~{name}").into() } else { name.into() };
            all.push(Attribute { name, value, is_open });
        }
    }
    all.retain(|attribute| !attribute.value.is_null());
    Ok(all)
}

/// The key field of each node type whose key is one field, as JSON.
fn key_fields(txn: &ReadTxn<'_>) -> String {
    let keyed = txn.cx.catalog.types().filter(|info| !info.is_edge()).filter_map(|info| {
        let [field] = &info.key()?.fields[..] else { return None };
        let field = &info.columns[info.column(field)?].shown_name;
        Some((info.shown_name.as_str().into(), field.into()))
    });
    exact_json(&Value::Map(keyed.collect()))
}

/// The XML attribute that gives a value or a name exactly, with a space before it.
fn exact_attribute(json: Option<String>) -> String {
    json.map_or_else(String::new, |json| format!(r#" {}="{}""#, own::JSON, Escaped(&json)))
}

/// Visits the nodes and then the edges, each with its position in [`ELEMENTS`].
fn each_record<'t>(
    txn: &'t ReadTxn<'_>,
    mut visit: impl FnMut(usize, &Record<'t>) -> Result<()>,
) -> Result<()> {
    for edges in [false, true] {
        for info in txn.cx.catalog.types().filter(|info| info.is_edge() == edges) {
            let mut records = txn.scan_by_name(&info.name).into_iter();
            records.try_for_each(|record| visit(edges.into(), &record?))?;
        }
    }
    Ok(())
}

pub(super) fn write(txn: &ReadTxn<'_>, out: &mut dyn Write) -> Result<u64> {
    // Attributes are declared first, and only the records tell which there are.
    let mut keys = BTreeMap::new();
    each_record(txn, |element, record| {
        for Attribute { name, value, .. } in attributes(record)? {
            let number = keys.len();
            let found = attribute_type(&value);
            let (_, declared) = keys.entry((element, name)).or_insert((number, found));
            *declared = if *declared == found { found } else { "string" };
        }
        Ok(())
    })?;
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns" {} {}="{}">"#,
        own::NAMESPACE,
        own::KEYS,
        Escaped(&key_fields(txn))
    )?;
    for ((element, name), (number, ty)) in &keys {
        let exact = exact_attribute((!fits_xml(name)).then(|| exact_json(&name.as_ref().into())));
        let element = ELEMENTS[*element];
        let name = Escaped(name);
        writeln!(
            out,
            r#"  <key id="d{number}" for="{element}" attr.name="{name}" attr.type="{ty}"{exact}/>"#
        )?;
    }
    writeln!(out, r#"  <graph edgedefault="directed">"#)?;
    let mut records = 0;
    each_record(txn, |element, record| {
        write!(out, r#"    <{} id="{}""#, ELEMENTS[element], Escaped(&id_text(record)))?;
        if let Some([source, target]) = ends(txn, record)? {
            write!(out, r#" source="{}" target="{}""#, id_text(&source), id_text(&target))?;
        }
        writeln!(out, ">")?;
        for attribute in attributes(record)? {
            let (number, declared) = keys[&(element, attribute.name.clone())];
            let text = json::spelling(&attribute.value);
            let exact = exact_attribute(attribute.exact(&text, declared));
            writeln!(out, r#"      <data key="d{number}"{exact}>{}</data>"#, Escaped(&text))?;
        }
        records += 1;
        Ok(writeln!(out, "    </{}>", ELEMENTS[element])?)
    })?;
    writeln!(out, "  </graph>\n</graphml>")?;
    Ok(records)
}
