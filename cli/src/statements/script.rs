//! A text of statements, whose errors give their place in the whole text.

use std::ops::Range;

use anyhow::{Result, anyhow};
use capngraph::Error;
use capngraph::query::{self, Code};
use capngraph_cypher::{Span, render};

/// Some or all of the statements of a text.
pub struct Script<'a> {
    text: &'a str,
    /// The number of the text's first line in its file.
    first_line: usize,
    statements: Vec<Range<usize>>,
}

impl<'a> Script<'a> {
    pub fn new(text: &'a str, first_line: usize) -> Self {
        Self { text, first_line, statements: query::split(text) }
    }

    /// Whether the text has only comments and white space.
    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    /// Each statement as a script of its own.
    pub fn each(&self) -> impl Iterator<Item = Self> {
        self.statements.iter().map(|range| Self { statements: vec![range.clone()], ..*self })
    }

    /// Whether any statement writes. It fails if any is malformed.
    pub fn writes(&self) -> Result<bool> {
        let mut writes = false;
        for statement in self.statements() {
            writes |=
                query::writes(statement.text).map_err(|error| statement.locate(error.into()))?;
        }
        Ok(writes)
    }

    /// The statements, in order.
    pub(super) fn statements(&self) -> impl Iterator<Item = Statement<'a>> {
        let Self { text, first_line, .. } = *self;
        self.statements.iter().map(move |range| Statement {
            text: &text[range.clone()],
            start: range.start,
            script: text,
            first_line,
        })
    }
}

/// One statement, and where it stands in its script.
pub(super) struct Statement<'a> {
    pub text: &'a str,
    script: &'a str,
    start: usize,
    first_line: usize,
}

impl Statement<'_> {
    /// Gives an error its place in the script, and names the flag that would help.
    pub fn locate(&self, error: anyhow::Error) -> anyhow::Error {
        let Some(Error::Query(cause)) = error.downcast_ref() else { return error };
        let message = match cause.code() {
            Code::MemoryExceeded => format!("{}; see --memory", cause.message()),
            Code::DeadlineExceeded => format!("{}; see --timeout", cause.message()),
            _ => cause.message().into(),
        };
        match cause.span() {
            Some(span) => anyhow!(self.render(span, &message, cause.suggestion())),
            None => anyhow!(message),
        }
    }

    /// A message about some bytes of the statement, with their line in the script.
    pub fn render(&self, span: Range<usize>, message: &str, suggestion: Option<&str>) -> String {
        let lines_before = self.first_line - 1;
        let text = "\n".repeat(lines_before) + self.script;
        let moved = |at| u32::try_from(lines_before + self.start + at).unwrap_or(u32::MAX);
        render(&text, Span { start: moved(span.start), end: moved(span.end) }, message, suggestion)
    }
}
