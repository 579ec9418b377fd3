//! Completes the word before the cursor, by what stands before that word.

use capngraph::query::{Vocabulary, quoted_name};
use rustyline::completion::Completer;

use super::session::COMMANDS;
use crate::output::printable;

const KEYWORDS: &str = "AND AS ASC BY CALL CASE CONSTRAINT CONSTRAINTS CONTAINS CREATE DELETE DESC \
    DETACH DISTINCT DROP ELSE END ENDS EXISTS EXPLAIN FOR FOREACH FUNCTIONS IN INDEX INDEXES IS LIMIT \
    MATCH MERGE NOT NULL ON OPTIONAL OR ORDER PROCEDURES PROFILE REMOVE REQUIRE RETURN SET SHOW SKIP \
    STARTS THEN UNION UNIQUE UNWIND WHEN WHERE WITH XOR YIELD";

pub struct Completion(pub Vocabulary);

impl Completion {
    /// Where the word at the end of `line` starts, and what may replace it.
    fn candidates(&self, line: &str) -> (usize, Vec<String>) {
        let Vocabulary { labels, edge_types, properties, functions, procedures, .. } = &self.0;
        let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
        let before_word = match line.rfind('`') {
            Some(backtick) if line.matches('`').count() % 2 == 1 => &line[..backtick],
            _ => line.trim_end_matches(is_in_word),
        };
        let before_dotted = line.trim_end_matches(|c| is_in_word(c) || c == '.');
        let word = line[before_word.len()..].trim_start_matches('`');
        let dotted = &line[before_dotted.len()..];
        let last_word = before_dotted.split_whitespace().next_back().unwrap_or_default();

        if before_word.trim_start() == ":" {
            let names = COMMANDS.iter().map(|(name, ..)| *name);
            return (before_word.len(), starting_with(word, names).map(String::from).collect());
        }
        if last_word.eq_ignore_ascii_case("CALL") {
            let found = starting_with(dotted, procedures.iter().map(String::as_str));
            return (before_dotted.len(), found.map(String::from).collect());
        }
        let names = match (before_word.trim_end().chars().next_back(), open_bracket(before_word)) {
            (Some('.'), _) | (Some('{' | ','), Some('{')) => Some(properties),
            (Some(':' | '|' | '!' | '&'), Some('[')) => Some(edge_types),
            (Some(':' | '|' | '!' | '&'), Some('(') | None) => Some(labels),
            _ => None,
        };
        if let Some(names) = names {
            let found = starting_with(word, names.iter().map(String::as_str));
            // A name with control characters would be obeyed by the terminal.
            let found = found.filter(|name| printable(name) == *name);
            let found: Vec<_> = found.map(|name| quoted_name(name).into_owned()).collect();
            if !found.is_empty() || !before_word.ends_with('.') {
                return (before_word.len(), found);
            }
        }
        let words = KEYWORDS.split(' ').chain(functions.iter().map(String::as_str));
        (before_dotted.len(), starting_with(dotted, words).map(String::from).collect())
    }
}

/// The names that start with `prefix`, whatever their case.
fn starting_with<'a>(
    prefix: &str,
    names: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = &'a str> {
    let prefix = prefix.to_lowercase();
    names.filter(move |name| name.to_lowercase().starts_with(&prefix))
}

/// The innermost bracket that `text` leaves open.
fn open_bracket(text: &str) -> Option<char> {
    let mut open = Vec::new();
    for c in text.chars() {
        match c {
            '(' | '[' | '{' => open.push(c),
            ')' | ']' | '}' => _ = open.pop(),
            _ => {}
        }
    }
    open.pop()
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.candidates(&line[..cursor]))
    }
}

impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion {}

impl rustyline::validate::Validator for Completion {}

impl rustyline::Helper for Completion {}
