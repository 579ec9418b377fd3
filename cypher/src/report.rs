//! Shows a message beside the line of the query that it is about, and suggests names.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::error::Span;

/// How many bytes of a long line are shown on each side of the start of a span.
const CONTEXT_BYTES: usize = 60;

/// Names longer than this get no suggestion, because comparing two names takes quadratic time.
const MAX_COMPARED_BYTES: usize = 255;

/// The line and the column of a byte offset. Both count from 1, and columns count characters.
pub fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..boundary(text, offset)];
    let line_start = before.rfind('\n').map_or(0, |at| at + 1);
    let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
    (line, before[line_start..].chars().count() + 1)
}

/// The message with its place and suggestion, and under it the line with the span marked.
///
/// ```
/// use capngraph_cypher::{Span, render};
///
/// let shown = render("RETURN nmae", Span { start: 7, end: 11 }, "no such variable", Some("name"));
/// assert!(shown.starts_with("no such variable (line 1, column 8); did you mean `name`?\n"));
/// assert!(shown.contains("^^^^"));
/// ```
pub fn render(text: &str, span: Span, message: &str, suggestion: Option<&str>) -> String {
    let start = boundary(text, span.start as usize);
    let (line, column) = line_and_column(text, start);
    let mut shown = format!("{message} (line {line}, column {column})");
    if let Some(name) = suggestion {
        shown += &format!("; did you mean `{name}`?");
    }

    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |at| start + at);
    let from = boundary(text, start.saturating_sub(CONTEXT_BYTES)).max(line_start);
    let to = boundary(text, from + 2 * CONTEXT_BYTES).min(line_end);
    let prefix = if from > line_start { "..." } else { "" };
    let suffix = if to < line_end { "..." } else { "" };
    let excerpt = format!("{prefix}{}{suffix}", &text[from..to]);
    if excerpt.is_empty() {
        return shown;
    }
    let end = boundary(text, span.end as usize).clamp(start, to);
    let marked = prefix.len() + start - from..prefix.len() + end - from;
    let snippet = Snippet::source(excerpt.as_str())
        .line_start(line)
        .annotation(AnnotationKind::Primary.span(marked));
    let report = [Group::with_level(Level::ERROR).element(snippet)];
    shown.push('\n');
    shown += Renderer::plain().term_width(400).render(&report).trim_end();
    shown
}

/// A part of a query in backticks, cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    let shown = &text[..boundary(text, CONTEXT_BYTES)];
    format!("`{shown}{}`", if shown.len() < text.len() { "..." } else { "" })
}

/// The greatest character boundary that is not after `offset`.
fn boundary(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// The known name that `name` is most likely a misspelling of, if any is close. Case and
/// underscores do not count.
///
/// ```
/// assert_eq!(capngraph_cypher::closest("Persn", ["City", "Person"]).as_deref(), Some("Person"));
/// assert_eq!(capngraph_cypher::closest("Road", ["City", "Person"]), None);
/// ```
pub fn closest(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    if name.len() > MAX_COMPARED_BYTES {
        return None;
    }
    let fold = |name: &str| name.replace('_', "").to_lowercase();
    let wanted = fold(name);
    let length = wanted.chars().count();
    let allowed = match length {
        0..=1 => 0,
        2..=5 => 1,
        6..=11 => 2,
        _ => 3,
    };
    let mut best: Option<(usize, String)> = None;
    for candidate in known {
        let candidate = candidate.as_ref();
        let folded = fold(candidate);
        if candidate == name || folded.chars().count().abs_diff(length) > allowed {
            continue;
        }
        let distance = strsim::osa_distance(&wanted, &folded);
        let is_better =
            best.as_ref().is_none_or(|(least, first)| (distance, candidate) < (*least, first));
        if distance <= allowed && is_better {
            best = Some((distance, candidate.into()));
        }
    }
    best.map(|(_, name)| name)
}
