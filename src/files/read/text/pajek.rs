//! Reads a Pajek network.

use foldhash::HashSet;

use super::matrix_market::check_node_count;
use crate::files::error::quoted;
use crate::files::read::batch::Heading;
use crate::files::read::decode::Lines;
use crate::files::read::rows::{self, Cells, RowBuilder, RowReader, id_value, plain_value};
use crate::files::read::skipped::Skip;
use crate::files::titles;
use crate::value::Value;

pub(super) fn starts_as_pajek(lines: &[&str]) -> bool {
    let keyword = lines.first().and_then(|line| line.split_whitespace().next()).unwrap_or_default();
    ["*vertices", "*network"].iter().any(|known| known.eq_ignore_ascii_case(keyword))
}

/// A line's words. Quotes hold a word together, and are taken off.
fn words(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = line;
    while !rest.is_empty() {
        let (word, after) = match rest.strip_prefix('"') {
            Some(inner) => inner.split_once('"').unwrap_or((inner, "")),
            None => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        words.push(word);
        rest = after.trim_start();
    }
    words
}

/// Adds the words that end a line: numbers for the titles in `numbered`, a word that stands alone
/// (a vertex's shape), a time in brackets, and pairs of a name and a value.
fn add_attributes(cells: &mut Cells, mut words: &[&str], numbered: &[&str]) {
    for title in numbered {
        let Some(number) = words.first().filter(|word| word.parse::<f64>().is_ok()) else { break };
        cells.push((Heading::attribute(*title), plain_value(number)));
        words = &words[1..];
    }
    let (times, mut words): (Vec<&str>, Vec<&str>) =
        words.iter().partition(|word| word.starts_with('['));
    if !times.is_empty() {
        cells.push((Heading::attribute("time"), times.join(" ").into()));
    }
    if words.len() % 2 == 1 {
        words.insert(0, "shape");
    }
    for pair in words.chunks_exact(2) {
        let read = if titles::names_codes(pair[0]) { id_value } else { plain_value };
        cells.push((Heading::attribute(pair[0]), read(pair[1])));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Vertices,
    /// One edge to a line.
    Pairs,
    /// A vertex, and then its neighbours.
    Lists,
    /// With the number of rows that have been read.
    Matrix(u64),
}

pub(super) struct Pajek {
    lines: Lines,
    edges: bool,
    section: Section,
    is_undirected: bool,
    /// The name of the relation that the section's edges belong to.
    relation: Option<String>,
    vertices: u64,
    /// In a two-mode network, how many vertices are of the first mode.
    first_mode: Option<u64>,
    vertices_line: u64,
    /// The vertices that have a line. Those that do not are added at the end of the file.
    listed: HashSet<u64>,
    /// How many ends the edges have had.
    mentions: u64,
    next_unlisted: u64,
}

impl Pajek {
    pub fn new(lines: Lines, edges: bool) -> Self {
        Self {
            lines,
            edges,
            section: Section::Start,
            is_undirected: false,
            relation: None,
            vertices: 0,
            first_mode: None,
            vertices_line: 0,
            listed: HashSet::default(),
            mentions: 0,
            next_unlisted: 1,
        }
    }

    fn start_section(&mut self, line: u64, words: &[&str]) -> Result<(), String> {
        let keyword = words[0].to_ascii_lowercase();
        let is_first = self.section == Section::Start;
        self.section = match keyword.as_str() {
            "*network" if is_first => Section::Start,
            "*vertices" if is_first => {
                let count = words.get(1).and_then(|count| count.parse().ok());
                self.vertices =
                    count.ok_or(format!("line {line} does not say how many vertices there are"))?;
                self.first_mode = words.get(2).and_then(|count| count.parse().ok());
                self.vertices_line = line;
                Section::Vertices
            }
            "*arcs" | "*edges" => Section::Pairs,
            "*arcslist" | "*edgeslist" => Section::Lists,
            "*matrix" => Section::Matrix(0),
            _ => {
                return Err(format!(
                    "line {line} starts the Pajek section {}, and only one network is read from a \
                     file; save the network alone as a .net file",
                    quoted(words[0])
                ));
            }
        };
        let is_named = words.get(1).is_some_and(|word| word.starts_with(':'));
        self.relation =
            words.last().filter(|_| is_named).map(|name| name.trim_start_matches(':').into());
        self.is_undirected = keyword.starts_with("*edges");
        Ok(())
    }

    fn vertex(&self, word: &str) -> Result<u64, String> {
        let number = word.parse().ok().filter(|number| (1..=self.vertices).contains(number));
        number
            .ok_or_else(|| format!("{} is not a vertex from 1 to {}", quoted(word), self.vertices))
    }

    fn vertex_cells(&self, vertex: u64, words: &[&str]) -> Cells {
        let mut cells = Vec::new();
        rows::insert_id(&mut cells, vertex.into(), "id");
        if let [label, rest @ ..] = words {
            cells.push((Heading::attribute("label"), label.to_string().into()));
            add_attributes(&mut cells, rest, &["x", "y", "z"]);
        }
        if let Some(first_mode) = self.first_mode {
            cells.push((
                Heading::attribute("mode"),
                Value::Int(if vertex <= first_mode { 1 } else { 2 }),
            ));
        }
        cells
    }

    fn edge_cells(&self, source: &str, target: &str, words: &[&str]) -> Result<Cells, String> {
        let mut cells = rows::end_ids(self.vertex(source)?.into(), self.vertex(target)?.into());
        add_attributes(&mut cells, words, &["weight"]);
        cells.extend(
            self.relation.clone().map(|name| (Heading::attribute("relation"), name.into())),
        );
        Ok(cells)
    }

    fn read_edges(&mut self, line: u64, text: &str, words: &[&str], rows: &mut RowBuilder) {
        if self.is_undirected {
            rows.note_undirected();
        }
        match (self.section, words) {
            (Section::Pairs, [source, target, rest @ ..]) => {
                rows.push(line, text, self.edge_cells(source, target, rest));
            }
            (Section::Lists, [source, targets @ ..]) => {
                for target in targets {
                    rows.push(line, "", self.edge_cells(source, target, &[]));
                }
            }
            (Section::Matrix(done), _)
                if words.len() as u64 + self.first_mode.unwrap_or(0) == self.vertices =>
            {
                self.section = Section::Matrix(done + 1);
                let source = (done + 1).to_string();
                for (target, weight) in (self.first_mode.unwrap_or(0) + 1..).zip(words) {
                    if weight.parse() != Ok(0.0) {
                        rows.push(
                            line,
                            "",
                            self.edge_cells(&source, &target.to_string(), &[weight]),
                        );
                    }
                }
            }
            _ => rows.push_fault(
                line,
                text,
                format!("{} has too few or too many vertices", quoted(text)),
            ),
        }
    }

    /// Adds the next vertex that had no line. Returns false after the last.
    fn add_unlisted(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        if self.edges || self.next_unlisted > self.vertices {
            return Ok(false);
        }
        check_node_count(self.vertices, self.listed.len() as u64 + self.mentions)?;
        if !self.listed.contains(&self.next_unlisted) {
            rows.push(self.vertices_line, "", Ok(self.vertex_cells(self.next_unlisted, &[])));
        }
        self.next_unlisted += 1;
        Ok(true)
    }
}

impl RowReader for Pajek {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        rows.warn(self.lines.text.warnings.drain(..));
        let Some((line, text)) = self.lines.next()? else { return self.add_unlisted(rows) };
        let text = text.to_owned();
        let words = words(&text);
        match self.section {
            _ if text.starts_with(['%', '#']) => {
                // The file is read twice, and a comment counts once.
                if self.edges {
                    rows.skipped.add(Skip::Comment, line, &text);
                }
            }
            _ if text.starts_with('*') => self.start_section(line, &words)?,
            Section::Start => return Err(format!("line {line} stands before *Vertices")),
            Section::Vertices if self.edges => {}
            Section::Vertices => {
                let vertex =
                    self.vertex(words[0]).inspect(|vertex| _ = self.listed.insert(*vertex));
                rows.push(line, &text, vertex.map(|vertex| self.vertex_cells(vertex, &words[1..])));
            }
            _ if self.edges => self.read_edges(line, &text, &words, rows),
            _ => self.mentions += words.len() as u64,
        }
        Ok(true)
    }
}
