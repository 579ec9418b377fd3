//! Parses the words of a search.

use std::ops::Range;

use super::analyzer::{self, Analyzer, Terms};
use super::words::{self, Token, TokenKind};
use crate::error::{Error, Result};
use crate::schema::TextIndex;

/// The most words in one search, repeats included.
const MAX_WORDS: usize = 1024;

/// The terms that one word of a search matches.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pattern {
    pub terms: Terms,
    /// Every term that starts with this matches too.
    pub prefix: Option<String>,
}

impl Pattern {
    #[inline]
    pub fn matches(&self, term: &[u8]) -> bool {
        self.terms
            .iter()
            .any(|own| own.as_bytes().first() == term.first() && own.as_bytes() == term)
            || self.prefix.as_ref().is_some_and(|prefix| term.starts_with(prefix.as_bytes()))
    }

    /// Its term, if it matches only one.
    #[inline]
    pub fn sole_term(&self) -> Option<&[u8]> {
        (self.terms.len() == 1 && self.prefix.is_none()).then(|| self.terms[0].as_bytes())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Optional,
    Required,
    Excluded,
}

/// A word or a phrase.
#[derive(Debug)]
pub(super) struct Clause {
    pub role: Role,
    /// Positions in [`Query::patterns`]. A document must have them all, and scores by their sum.
    pub patterns: Vec<usize>,
    /// The words that must follow one another in the text. Empty for a single word.
    pub phrase: Vec<Pattern>,
}

pub(crate) struct Query {
    analyzer: Analyzer,
    /// Each distinct pattern that the index is asked for.
    pub(super) patterns: Vec<Pattern>,
    pub(super) clauses: Vec<Clause>,
    words: usize,
}

impl Query {
    /// Without `has_syntax`, every word is optional and punctuation has no meaning.
    pub fn parse(index: &TextIndex, text: &str, has_syntax: bool) -> Result<Self> {
        let analyzer = Analyzer::new(index.language);
        let mut query = Self { analyzer, patterns: Vec::new(), clauses: Vec::new(), words: 0 };
        if has_syntax {
            query.add_with_syntax(text)?;
        } else {
            query.add(text, Role::Optional, false, false)?;
        }
        // The only clause that can match must match, which is quicker to search for.
        let mut scoring = query.clauses.iter_mut().filter(|clause| clause.role != Role::Excluded);
        if let (Some(only), None) = (scoring.next(), scoring.next()) {
            only.role = Role::Required;
        }
        Ok(query)
    }

    fn add_with_syntax(&mut self, text: &str) -> Result<()> {
        let mut rest = text.trim_start();
        while !rest.is_empty() {
            let (role, body) = match (rest.strip_prefix('+'), rest.strip_prefix('-')) {
                (Some(body), _) => (Role::Required, body),
                (_, Some(body)) => (Role::Excluded, body),
                _ => (Role::Optional, rest),
            };
            let (piece, after, is_phrase) = if let Some(quoted) = body.strip_prefix('"') {
                let (piece, after) = quoted.split_once('"').ok_or_else(|| {
                    let column = text[..text.len() - body.len()].chars().count() + 1;
                    let problem = format!("the quote at character {column} is never closed");
                    Error::InvalidValue { place: "the words of the search".into(), problem }
                })?;
                (piece, after, true)
            } else {
                let end = body.find(|letter: char| letter.is_whitespace() || letter == '"');
                let (piece, after) = body.split_at(end.unwrap_or(body.len()));
                // A sign applies to the whole of `e-mail`.
                (piece, after, role != Role::Optional)
            };
            let is_prefix = piece.ends_with('*') || after.starts_with('*');
            self.add(piece, role, is_phrase, is_prefix)?;
            rest = after.trim_start();
        }
        Ok(())
    }

    /// Adds the words of `text` as one phrase, or each as a clause. With `is_prefix`, the last word
    /// is a prefix.
    fn add(&mut self, text: &str, role: Role, is_phrase: bool, is_prefix: bool) -> Result<()> {
        let mut tokens = Vec::new();
        self.analyzer.tokenize(text, |token| {
            self.words += usize::from(token.kind != TokenKind::Pair);
            if self.words <= MAX_WORDS {
                tokens.push(token);
            }
        });
        if self.words > MAX_WORDS {
            return Err(Error::Limit(format!("a search has at most {MAX_WORDS} words")));
        }
        let mut patterns = Vec::new();
        let mut phrase = Vec::new();
        for (position, Token { range, kind }) in tokens.iter().enumerate() {
            let word = &text[range.clone()];
            let is_prefix = is_prefix && position + 1 == tokens.len() && *kind == TokenKind::Word;
            let prefix = is_prefix.then(|| analyzer::fold(word));
            let pattern = Pattern { terms: self.analyzer.terms(word), prefix };
            if is_phrase && *kind != TokenKind::Pair {
                phrase.push(pattern.clone());
            }
            if !is_covered_by_pairs(text, &tokens, position) {
                patterns.push(self.position_of(pattern));
            }
        }
        if phrase.len() > 1 {
            self.clauses.push(Clause { role, patterns, phrase });
        } else {
            let single = |pattern| Clause { role, patterns: vec![pattern], phrase: Vec::new() };
            self.clauses.extend(patterns.into_iter().map(single));
        }
        Ok(())
    }

    fn position_of(&mut self, pattern: Pattern) -> usize {
        self.patterns.iter().position(|other| *other == pattern).unwrap_or_else(|| {
            self.patterns.push(pattern);
            self.patterns.len() - 1
        })
    }
}

/// Whether a token is a character that a search looks up only through its pairs. An ideograph
/// between kana is often a whole word, so that is looked up alone too.
fn is_covered_by_pairs(text: &str, tokens: &[Token], position: usize) -> bool {
    let neighbours = [position.wrapping_sub(1), position + 1].map(|at| tokens.get(at));
    let mut pairs = neighbours.into_iter().flatten().filter(|token| token.kind == TokenKind::Pair);
    let ideographs = |range: &Range<usize>| {
        text[range.clone()].chars().filter(|letter| words::is_ideograph(*letter)).count()
    };
    let token = &tokens[position];
    token.kind == TokenKind::Character
        && pairs.any(|pair| ideographs(&token.range) == 0 || ideographs(&pair.range) == 2)
}
