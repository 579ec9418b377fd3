//! The regular expressions of `=~`.

use std::cell::RefCell;

use capngraph_cypher::{Class, Code};
use regex::{Regex, RegexBuilder};

use super::Value;
use crate::query::failure::{Failure, Outcome};

const MAX_PATTERN_BYTES: usize = 64 << 10;
/// A pattern is compiled under each of these size limits in turn. The first that it meets is what
/// it counts for in the cache.
const SIZE_LIMITS: [usize; 2] = [256 << 10, 8 << 20];
const CACHE_BYTES: usize = 32 << 20;

/// The patterns that a query has used lately, oldest first.
#[derive(Default)]
pub(crate) struct RegexCache(RefCell<Vec<Compiled>>);

struct Compiled {
    pattern: String,
    regex: Regex,
    size: usize,
}

impl RegexCache {
    /// Whether the pattern matches all of the text.
    pub(super) fn matches(&self, pattern: &str, text: &str) -> Outcome<bool> {
        let mut cache = self.0.borrow_mut();
        if let Some(known) = cache.iter().find(|known| known.pattern == pattern) {
            return Ok(known.regex.is_match(text));
        }
        let compiled = compile(pattern)?;
        let is_match = compiled.regex.is_match(text);
        cache.push(compiled);
        while cache.iter().map(|known| known.size).sum::<usize>() > CACHE_BYTES {
            cache.remove(0);
        }
        Ok(is_match)
    }
}

fn compile(pattern: &str) -> Outcome<Compiled> {
    let too_large = |message| Failure::new(Class::ResourceError, Code::LimitExceeded, message);
    if pattern.len() > MAX_PATTERN_BYTES {
        return Err(too_large("a regular expression may be at most 64 KiB long"));
    }
    let source = expand_quotations(pattern);
    for size in SIZE_LIMITS {
        match anchored(&source, size) {
            Ok(regex) => return Ok(Compiled { pattern: pattern.to_owned(), regex, size }),
            Err(regex::Error::CompiledTooBig(_)) => {}
            Err(error) => {
                // The lines before the last repeat the pattern.
                let report = error.to_string();
                let reason = report.lines().last().unwrap_or("").trim_start_matches("error: ");
                let pattern = Value::from(pattern).brief();
                return Err(Failure::invalid(format!(
                    "{pattern} is not a regular expression: {reason}"
                )));
            }
        }
    }
    Err(too_large("a regular expression may compile to at most 8 MiB"))
}

fn anchored(source: &str, size: usize) -> Result<Regex, regex::Error> {
    let build = |source: &str, size| {
        RegexBuilder::new(source).size_limit(size).dfa_size_limit(size).build()
    };
    // The source must parse alone, or one like `a)|(b` would escape the anchors.
    if let Err(error @ regex::Error::Syntax(_)) = build(source, 0) {
        return Err(error);
    }
    // Under the flag `x`, the line break ends a comment that the source may finish with.
    build(&format!("\\A(?:{source}(?x)\n)\\z"), size)
}

/// Replaces Java's `\Q…\E` with the escaped text between.
fn expand_quotations(pattern: &str) -> String {
    let mut expanded = String::new();
    let mut rest = pattern;
    while let Some((before, after)) = rest.split_once('\\') {
        expanded.push_str(before);
        if let Some(quoted) = after.strip_prefix('Q') {
            let (literal, after) = quoted.split_once("\\E").unwrap_or((quoted, ""));
            expanded.push_str(&regex::escape(literal));
            rest = after;
        } else {
            let mut chars = after.chars();
            expanded.push('\\');
            expanded.extend(chars.next());
            rest = chars.as_str();
        }
    }
    expanded + rest
}
