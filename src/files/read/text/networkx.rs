//! Reads the edge lists of NetworkX, in which a Python dictionary follows the two ends.

use super::{EdgeOutput, is_comment};
use crate::files::error::quoted;
use crate::files::read::batch::Heading;
use crate::files::read::decode::Lines;
use crate::files::read::rows::{RowBuilder, RowReader, id_value};
use crate::files::read::skipped::Skip;
use crate::files::{Dialect, json};
use crate::value::Value;

/// Splits a line into its two ends and its dictionary, which may be missing.
fn split(line: &str, delimiter: char) -> Option<([&str; 2], &str)> {
    let is_delimiter = |c: char| c == delimiter || (delimiter == ' ' && c == '\t');
    let dictionary = line.match_indices('{').find(|(at, _)| line[..*at].ends_with(is_delimiter));
    let (ends, dictionary) = line.split_at(dictionary.map_or(line.len(), |(at, _)| at));
    let ends = ends.trim_end_matches(is_delimiter);
    // A node that is a tuple, as in a grid, is written like `(0, 1)`.
    if let Some((source, _)) =
        ends.split_once(&format!("){delimiter}(")).filter(|_| ends.starts_with('('))
    {
        let (source, target) = ends.split_at(source.len() + 1);
        return Some(([source, &target[delimiter.len_utf8()..]], dictionary));
    }
    let mut words = ends.split(is_delimiter).map(str::trim).filter(|word| !word.is_empty());
    let ends = [words.next()?, words.next()?];
    words.next().is_none().then_some((ends, dictionary))
}

/// The delimiter, if the lines are edges with dictionaries.
pub(super) fn delimiter(lines: &[&str]) -> Option<char> {
    let (before, dictionary) = lines.iter().take(20).find_map(|line| line.split_once('{'))?;
    let delimiter = before.chars().next_back().filter(|c| " \t,;|".contains(*c))?;
    // A table can have a column of JSON, but then it has a header or other delimiters than spaces.
    let is_python = dictionary.starts_with(['\'', '}']);
    let first_has_one = lines[0].ends_with('}');
    let fits = dictionary.ends_with('}') && (delimiter == ' ' || (is_python && first_has_one));
    let is_pair = |line: &&str| split(line, delimiter).is_some();
    (fits && ((is_python && first_has_one && delimiter == ' ') || lines.iter().all(is_pair)))
        .then_some(delimiter)
}

pub(super) struct EdgeList {
    lines: Lines,
    output: EdgeOutput,
    dialect: Dialect,
    delimiter: char,
}

impl EdgeList {
    pub fn new(lines: Lines, delimiter: char, dialect: &Dialect, output: EdgeOutput) -> Self {
        Self { lines, output, dialect: dialect.clone(), delimiter }
    }
}

impl RowReader for EdgeList {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        rows.warn(self.lines.text.warnings.drain(..));
        let Some((line, text)) = self.lines.next()? else { return Ok(false) };
        let parts = split(text, self.delimiter);
        // In `#7 8 {}` a numbered node has been commented out, while `#rust` is a name.
        let is_tag =
            text.ends_with('}') && !text.trim_start_matches('#').starts_with(char::is_numeric);
        if is_comment(text, &self.dialect, is_tag) {
            rows.skipped.add(Skip::Comment, line, text);
            return Ok(true);
        }
        let Some((ends, dictionary)) = parts else {
            let problem = format!(
                "{} is not two nodes and a dictionary; if names hold spaces, write the file with \
                 another delimiter",
                quoted(text)
            );
            rows.push_fault(line, text, problem);
            return Ok(true);
        };
        let entries = match json::parse_python(dictionary, &self.dialect) {
            _ if dictionary.is_empty() => Vec::new(),
            Ok(Value::Map(entries)) => entries,
            other => {
                let why = other.err().unwrap_or_default();
                let problem =
                    format!("{} is not a dictionary of plain values: {why}", quoted(dictionary));
                rows.push_fault(line, text, problem);
                return Ok(true);
            }
        };
        let mut attributes = Vec::new();
        for (name, value) in entries {
            attributes.push((self.output.column(rows, Heading::attribute(name))?, value));
        }
        self.output.edge(rows, line, ends.map(id_value), attributes);
        Ok(true)
    }
}
