//! Splits a `.cypher` file into named queries, and words errors with their places.

use std::ops::Range;
use std::path::{Path, PathBuf};

use capngraph_cypher::{Span, Warning, line_and_column, line_comments, render, split};
use capngraph_schema::SchemaError;

use crate::Error;

/// A `.cypher` file.
pub(super) struct Source {
    path: PathBuf,
    text: String,
    /// The `//` comments that have their lines to themselves.
    comments: Vec<Range<usize>>,
}

/// A statement under a `// name:` comment.
pub(super) struct Query<'s> {
    source: &'s Source,
    pub name: &'s str,
    /// The lines of the comments around the name.
    pub docs: Vec<&'s str>,
    /// The comment with the name.
    header: Range<usize>,
    statement: Range<usize>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = std::fs::read_to_string(path).map_err(SchemaError::io(path))?;
        let text = text.strip_prefix('\u{feff}').unwrap_or(&text).to_owned();
        let mut comments = line_comments(&text);
        comments.retain(|comment| {
            let before = text[..comment.start].trim_end_matches([' ', '\t']);
            before.is_empty() || before.ends_with(['\n', '\r'])
        });
        Ok(Self { path: path.into(), text, comments })
    }

    /// Each query runs from its name to the next name, and may end with a `;`.
    pub fn queries(&self) -> Result<Vec<Query<'_>>, Error> {
        let headers: Vec<_> = (self.comments.iter().enumerate())
            .filter_map(|(position, comment)| Some((position, self.directive(comment, "name")?)))
            .collect();
        let start_of = |header: usize| match headers.get(header) {
            Some((position, _)) => self.comments[*position].start,
            None => self.text.len(),
        };
        if let Some(unnamed) = self.statements(0..start_of(0)).next() {
            return Err(self.unnamed(unnamed));
        }

        let mut queries = Vec::new();
        for (number, &(position, name)) in headers.iter().enumerate() {
            let header = self.comments[position].clone();
            let mut statements = self.statements(header.end..start_of(number + 1));
            let Some(statement) = statements.next() else {
                return Err(self.error(header, "no query follows this name", None));
            };
            if let Some(unnamed) = statements.next() {
                return Err(self.unnamed(unnamed));
            }
            let docs = self.docs(position, statement.start);
            queries.push(Query { source: self, name, docs, header, statement });
        }
        Ok(queries)
    }

    /// The names in the file's `// labels:` comments.
    pub fn listed_labels(&self) -> impl Iterator<Item = String> {
        let lists = self.comments.iter().filter_map(|comment| self.directive(comment, "labels"));
        lists.flat_map(|list| list.split(',')).map(|label| label.trim().to_owned())
    }

    fn statements(&self, bytes: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let start = bytes.start;
        split(&self.text[bytes])
            .into_iter()
            .map(move |found| start + found.start..start + found.end)
    }

    /// A comment's text, without the slashes and the one space after them.
    fn content(&self, comment: &Range<usize>) -> &str {
        let content = self.text[comment.clone()].trim_start_matches('/');
        content.strip_prefix(' ').unwrap_or(content).trim_end()
    }

    /// The value in a comment of the form `// key: value`.
    fn directive(&self, comment: &Range<usize>, key: &str) -> Option<&str> {
        let (found, value) = self.content(comment).split_once(':')?;
        (found.trim() == key).then(|| value.trim())
    }

    /// The comments directly above the header at `position`, and those from there to the statement.
    fn docs(&self, position: usize, statement_start: usize) -> Vec<&str> {
        let mut first = position;
        while first > 0 {
            let gap = &self.text[self.comments[first - 1].end..self.comments[first].start];
            if !gap.trim().is_empty() || gap.matches('\n').count() > 1 {
                break;
            }
            first -= 1;
        }
        (self.comments[first..].iter())
            .take_while(|comment| comment.start < statement_start)
            .filter(|comment| {
                ["name", "labels"].iter().all(|key| self.directive(comment, key).is_none())
            })
            .map(|comment| self.content(comment))
            .collect()
    }

    fn unnamed(&self, statement: Range<usize>) -> Error {
        let message = "this query has no name; put a line like `// name: my_query` above it";
        self.error(statement, message, None)
    }

    fn error(&self, bytes: Range<usize>, message: &str, suggestion: Option<&str>) -> Error {
        let (line, column) = line_and_column(&self.text, bytes.start);
        let span = Span { start: bytes.start as u32, end: bytes.end as u32 };
        let message = render(&self.text, span, message, suggestion);
        Error::Query { path: self.path.clone(), line, column, message }
    }

    /// Like `schema/flights.cypher:3:14`.
    fn place(&self, offset: usize) -> String {
        let (line, column) = line_and_column(&self.text, offset);
        format!("{}:{line}:{column}", self.path.display())
    }
}

impl Query<'_> {
    pub fn text(&self) -> &str {
        &self.source.text[self.statement.clone()]
    }

    /// Where the query's name is.
    pub fn place(&self) -> String {
        self.source.place(self.header.start)
    }

    /// The line of the file on which a part of the statement is.
    pub fn line_of(&self, span: Span) -> usize {
        line_and_column(&self.source.text, self.bytes(span).start).0
    }

    /// An error in the query as a whole, which is shown at its name.
    pub fn error(&self, message: &str) -> Error {
        self.source.error(self.header.clone(), message, None)
    }

    /// An error in a part of the statement.
    pub fn error_at(&self, span: Span, message: &str, suggestion: Option<&str>) -> Error {
        self.source.error(self.bytes(span), message, suggestion)
    }

    pub fn refusal(&self, error: &capngraph_cypher::Error) -> Error {
        self.error_at(error.span, &error.message, error.suggestion.as_deref())
    }

    /// A warning on one line, as Cargo needs it.
    pub fn warning(&self, warning: &Warning, suggestion: &str) -> String {
        let place = self.source.place(self.bytes(warning.span).start);
        format!("{place}: {}; did you mean `{suggestion}`?", warning.message)
            .replace(['\r', '\n'], " ")
    }

    fn bytes(&self, span: Span) -> Range<usize> {
        self.statement.start + span.start as usize..self.statement.start + span.end as usize
    }
}
