//! The whole graph as GraphML.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::{self, Write as _};
use std::io::Write;

use super::record::{ends, id_text};
use crate::graph::ReadTxn;
use crate::record::Record;
use crate::transfer::files::error::Result;
use crate::transfer::files::json;
use crate::transfer::files::layout::{LABELS, TYPE};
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

/// All that a record has, apart from its id and its ends.
fn attributes<'t>(record: &Record<'t>) -> Result<Vec<(Cow<'t, str>, Value<'t>)>> {
    let labels = Some(record.labels()?).filter(|labels| !labels.is_empty());
    let own = [(TYPE, record.type_name().into()), (LABELS, labels.map(Value::from_iter).into())];
    // A second tilde keeps a property apart from the two names above.
    let theirs = record.fields()?.into_iter().chain(record.properties()?).map(|(name, value)| {
        (if name.starts_with('~') { format!("~{name}").into() } else { name.into() }, value)
    });
    let all = own.into_iter().map(|(name, value)| (name.into(), value)).chain(theirs);
    Ok(all.filter(|(_, value)| !value.is_null()).collect())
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
        for (name, value) in attributes(record)? {
            let (number, found) = (keys.len(), attribute_type(&value));
            let (_, declared) = keys.entry((element, name)).or_insert((number, found));
            *declared = if *declared == found { found } else { "string" };
        }
        Ok(())
    })?;
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
    for ((element, name), (number, ty)) in &keys {
        let (element, name) = (ELEMENTS[*element], Escaped(name));
        let key = format!(r#"id="d{number}" for="{element}" attr.name="{name}" attr.type="{ty}""#);
        writeln!(out, "  <key {key}/>")?;
    }
    writeln!(out, r#"  <graph edgedefault="directed">"#)?;
    let mut records = 0;
    each_record(txn, |element, record| {
        write!(out, r#"    <{} id="{}""#, ELEMENTS[element], id_text(record))?;
        if let Some([source, target]) = ends(txn, record)? {
            write!(out, r#" source="{}" target="{}""#, id_text(&source), id_text(&target))?;
        }
        writeln!(out, ">")?;
        for (name, value) in attributes(record)? {
            let (number, text) = (keys[&(element, name)].0, json::spelling(&value));
            writeln!(out, r#"      <data key="d{number}">{}</data>"#, Escaped(&text))?;
        }
        records += 1;
        Ok(writeln!(out, "    </{}>", ELEMENTS[element])?)
    })?;
    writeln!(out, "  </graph>\n</graphml>")?;
    Ok(records)
}
