//! Reads GML, the Graph Modelling Language.

use std::borrow::Cow;
use std::collections::VecDeque;

use quick_xml::escape::{resolve_xml_entity, unescape_with};

use crate::files::Dialect;
use crate::files::error::quoted;
use crate::files::read::batch::Heading;
use crate::files::read::decode::Lines;
use crate::files::read::rows::{self, Cells, RowBuilder, RowReader, plain_value};
use crate::record::MAX_DEPTH;
use crate::value::Value;

/// NetworkX puts this before the only item of a list, which would otherwise read as a plain value.
const LIST_MARK: &str = "_networkx_list_start";

/// Whether `graph [` comes first, after any lines such as `Creator "yFiles"`.
pub(super) fn starts_as_gml(lines: &[&str]) -> bool {
    let is_preamble = |line: &&&str| {
        let key = line.split_whitespace().next().unwrap_or_default();
        ["creator", "version", "comment"].iter().any(|known| known.eq_ignore_ascii_case(key))
    };
    let mut lines = lines.iter().skip_while(is_preamble);
    match lines.next().and_then(|line| line.strip_prefix("graph")).map(str::trim_start) {
        Some("") => lines.next().is_some_and(|line| line.starts_with('[')),
        rest => rest.is_some_and(|rest| rest.starts_with('[')),
    }
}

enum Token {
    Open,
    Close,
    /// A key or a number.
    Word(String),
    Text(String),
}

type Entries = Vec<(Cow<'static, str>, Value<'static>)>;

/// Replaces character references and XML's five entities. Any other `&` is an ordinary character.
fn unescape(text: &str) -> String {
    let mut out = String::new();
    let mut rest = text;
    while let Some(at) = rest.find('&') {
        out += &rest[..at];
        rest = &rest[at..];
        let end = rest.bytes().take(12).position(|byte| byte == b';');
        let reference = end.map_or("&", |end| &rest[..=end]);
        let (replacement, length) = match unescape_with(reference, resolve_xml_entity) {
            Ok(replacement) => (replacement, reference.len()),
            Err(_) => ("&".into(), 1),
        };
        out += &replacement;
        rest = &rest[length..];
    }
    out + rest
}

pub(super) struct Gml {
    lines: Lines,
    edges: bool,
    /// The rest of the current line.
    tokens: VecDeque<Token>,
    line: u64,
    /// What has been read of the current node or edge.
    record_bytes: usize,
    max_record_bytes: usize,
    graphs: u64,
    is_in_graph: bool,
    is_directed: bool,
    has_edges: bool,
}

impl Gml {
    pub fn new(lines: Lines, dialect: &Dialect, edges: bool) -> Self {
        Self {
            lines,
            edges,
            tokens: VecDeque::new(),
            line: 1,
            record_bytes: 0,
            max_record_bytes: dialect.max_row_bytes(),
            graphs: 0,
            is_in_graph: false,
            is_directed: false,
            has_edges: false,
        }
    }

    fn malformed(&self, problem: &str) -> String {
        format!("line {} is not GML: {problem}", self.line)
    }

    fn count(&mut self, bytes: usize) -> Result<(), String> {
        self.record_bytes += bytes;
        if self.record_bytes > self.max_record_bytes {
            return Err(format!(
                "the entry on line {} is longer than {} MiB, which is the limit; look there for a \
                 quote or a bracket that is not closed, or raise the limit with --max-row-mib",
                self.line,
                self.max_record_bytes >> 20
            ));
        }
        Ok(())
    }

    /// Splits the next line into tokens, with any further lines that a string spans. Returns false
    /// at the end of the file.
    fn read_line(&mut self) -> Result<bool, String> {
        let Some((line, text)) = self.lines.next()? else { return Ok(false) };
        self.line = line;
        let mut text = text.to_owned();
        let mut at = 0;
        while let Some(first) = text[at..].chars().next() {
            let length = match first {
                '#' => break,
                '[' | ']' => {
                    self.tokens.push_back(if first == '[' { Token::Open } else { Token::Close });
                    1
                }
                '"' => {
                    let mut searched = at + 1;
                    while !text[searched..].contains('"') {
                        searched = text.len();
                        let more = self.lines.next()?.map(|(_, more)| format!("\n{more}"));
                        let more = more.ok_or_else(|| self.malformed("a quote is never closed"))?;
                        self.count(more.len())?;
                        text += &more;
                    }
                    let inner = text[at + 1..].split('"').next().unwrap_or_default();
                    self.tokens.push_back(Token::Text(unescape(inner)));
                    inner.len() + 2
                }
                _ if first.is_whitespace() => first.len_utf8(),
                _ => {
                    let ends_word = |c: char| c.is_whitespace() || "[]\"".contains(c);
                    let word = text[at..].split(ends_word).next().unwrap_or_default();
                    self.tokens.push_back(Token::Word(word.into()));
                    word.len()
                }
            };
            at += length;
        }
        Ok(true)
    }

    fn next_token(&mut self) -> Result<Option<Token>, String> {
        while self.tokens.is_empty() && self.read_line()? {}
        let token = self.tokens.pop_front();
        if let Some(Token::Word(text) | Token::Text(text)) = &token {
            self.count(text.len() + 16)?;
        }
        Ok(token)
    }

    /// The next key, or `None` at the end of the list. Only the outermost list ends with the file.
    fn next_key(&mut self, is_outermost: bool) -> Result<Option<String>, String> {
        match self.next_token()? {
            Some(Token::Word(key)) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                Ok(Some(key))
            }
            None if is_outermost => Ok(None),
            Some(Token::Close) if !is_outermost => Ok(None),
            None => Err(format!(
                "it ends on line {} inside a GML list; has it been cut short?",
                self.line
            )),
            Some(_) => Err(self.malformed("a key should be next")),
        }
    }

    fn read_value(&mut self, key: &str, depth: usize) -> Result<Value<'static>, String> {
        match self.next_token()? {
            Some(Token::Text(text)) => Ok(text.into()),
            Some(Token::Word(word)) => Ok(match word.to_ascii_lowercase().as_str() {
                special @ ("nan" | "inf" | "+inf" | "-inf") => {
                    special.parse().map_or(Value::Null, Value::Float)
                }
                _ => plain_value(word.trim_start_matches('+')),
            }),
            Some(Token::Open) if depth > MAX_DEPTH => Err(format!(
                "the lists on line {} nest more than {MAX_DEPTH} deep, which is the limit",
                self.line
            )),
            Some(Token::Open) => self.read_list(depth).map(Value::Map),
            Some(Token::Close) | None => {
                Err(self.malformed(&format!("{} has no value", quoted(key))))
            }
        }
    }

    /// Reads up to a closing bracket. The values of a key that stands several times become a list.
    fn read_list(&mut self, depth: usize) -> Result<Entries, String> {
        let mut entries = Entries::new();
        let mut positions = foldhash::HashMap::<String, usize>::default();
        while let Some(key) = self.next_key(false)? {
            let value = self.read_value(&key, depth + 1)?;
            match positions.get(&key).map(|at| &mut entries[*at].1) {
                Some(Value::List(items)) => items.push(value),
                Some(first) => *first = Value::List(vec![std::mem::take(first), value]),
                None => {
                    positions.insert(key.clone(), entries.len());
                    let is_mark = value.as_str() == Some(LIST_MARK);
                    entries
                        .push((key.into(), if is_mark { Value::List(Vec::new()) } else { value }));
                }
            }
        }
        Ok(entries)
    }

    fn cells(&self, mut entries: Entries) -> Result<Cells, String> {
        let mut take = |name: &str| {
            let at = entries.iter().position(|(key, _)| key == name);
            at.map(|at| entries.remove(at).1)
                .ok_or_else(|| format!("the entry has no {name}; add one"))
        };
        let mut cells = Vec::new();
        if self.edges {
            cells = rows::end_ids(take("source")?, take("target")?);
        } else {
            rows::insert_id(&mut cells, take("id")?, "id");
        }
        cells.extend(entries.into_iter().map(|(name, value)| (Heading::attribute(name), value)));
        Ok(cells)
    }
}

impl RowReader for Gml {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        rows.warn(self.lines.text.warnings.drain(..));
        self.record_bytes = 0;
        let Some(key) = self.next_key(!self.is_in_graph)? else {
            if self.graphs == 0 {
                return Err("it has no `graph [`, as GML must".into());
            }
            // A graph is undirected unless it says otherwise, which it may do after its edges.
            if self.has_edges && !self.is_directed {
                rows.note_undirected();
            }
            return Ok(std::mem::take(&mut self.is_in_graph));
        };
        let line = self.line;
        if key == "graph" && !self.is_in_graph {
            self.graphs += 1;
            self.is_in_graph = true;
            return match self.next_token()? {
                _ if self.graphs > 1 => {
                    Err(format!("line {line} starts a second graph; give each its own file"))
                }
                Some(Token::Open) => Ok(true),
                _ => Err(self.malformed("a bracket should follow `graph`")),
            };
        }
        let wanted = if self.edges { "edge" } else { "node" };
        match self.read_value(&key, 0)? {
            Value::Map(entries) if self.is_in_graph && key == wanted => {
                self.has_edges = self.edges;
                rows.push(line, "", self.cells(entries));
            }
            value if key == "directed" => self.is_directed = value.as_i64() == Some(1),
            _ => {}
        }
        Ok(true)
    }
}
