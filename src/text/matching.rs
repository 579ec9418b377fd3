//! Finds the words and phrases of a search in a record's own text. The index keeps no positions.

use std::ops::Range;
use std::sync::Arc;

use super::analyzer::Terms;
use super::query::{Pattern, Query, Role};
use super::record_text::{Place, RecordText};
use super::term_cache::TermCache;
use super::words::TokenKind;
use crate::error::{Error, Result};
use crate::record::Stored;
use crate::schema::Context;
use crate::storage::records;

struct AnalyzedToken {
    place: Place,
    range: Range<usize>,
    terms: Arc<Terms>,
}

impl AnalyzedToken {
    fn matches(&self, pattern: &Pattern) -> bool {
        self.terms.iter().any(|term| pattern.matches(term.as_bytes()))
    }
}

/// A part of one text that a search matches.
pub(crate) struct Match {
    pub place: Place,
    /// In bytes.
    pub range: Range<usize>,
    pub characters: Range<usize>,
}

/// The tokens of one record.
#[derive(Default)]
pub(crate) struct AnalyzedRecord {
    /// The words and single characters, in order.
    words: Vec<AnalyzedToken>,
    pairs: Vec<AnalyzedToken>,
    texts: RecordText,
}

impl AnalyzedRecord {
    /// Reads a record that the index of the rule `rule` lists.
    pub fn read(cx: &Context<'_>, rule: u32, id: u64, cache: &mut TermCache) -> Result<Self> {
        let missing = || {
            let id = cx.catalog.show(id);
            Error::corrupt(format_args!("a text index lists {id}, which is not there"))
        };
        let info = cx.catalog.of(id).ok_or_else(missing)?;
        let index = info.text_index(rule).ok_or_else(missing)?;
        let entry = records::get(&cx.txn, info.table, id)?.ok_or_else(missing)?;
        let mut texts = RecordText::default();
        texts.read(info, index, &Stored::new(cx, id, entry.bytes)?)?;
        let mut record = Self::default();
        for (place, text) in texts.iter() {
            cache.analyzer().tokenize(text, |token| {
                let terms = cache.terms(&text[token.range.clone()]);
                let is_pair = token.kind == TokenKind::Pair;
                let list = if is_pair { &mut record.pairs } else { &mut record.words };
                list.push(AnalyzedToken { place, range: token.range, terms });
            });
        }
        Ok(Self { texts, ..record })
    }

    /// Each place where a phrase of at least one word stands, within a single text.
    pub(super) fn occurrences(
        &self,
        phrase: &[Pattern],
    ) -> impl Iterator<Item = (Place, Range<usize>)> {
        self.words.windows(phrase.len()).filter_map(move |words| {
            let first = words.first()?;
            let last = words.last()?;
            let matches = words.iter().zip(phrase).all(|(word, pattern)| word.matches(pattern));
            (matches && first.place == last.place)
                .then_some((first.place, first.range.start..last.range.end))
        })
    }

    /// What the search matches, in order.
    pub fn matches(&self, query: &Query) -> Vec<Match> {
        let mut spans = self.spans(query).into_iter().peekable();
        let mut matches = Vec::new();
        for (place, text) in self.texts.iter() {
            let mut byte = 0;
            let mut character = 0;
            let mut advance_to = |end: usize| {
                character += text[byte..end].chars().count();
                byte = end;
                character
            };
            while let Some((_, range)) = spans.next_if(|(other, _)| *other == place) {
                let characters = advance_to(range.start)..advance_to(range.end);
                matches.push(Match { place, range, characters });
            }
        }
        matches
    }

    /// The bytes that the search matches, in order. Spans that overlap are joined.
    fn spans(&self, query: &Query) -> Vec<(Place, Range<usize>)> {
        let mut spans = Vec::new();
        for clause in query.clauses.iter().filter(|clause| clause.role != Role::Excluded) {
            if clause.phrase.is_empty() {
                let pattern = &query.patterns[clause.patterns[0]];
                let tokens = self.words.iter().chain(&self.pairs);
                let tokens = tokens.filter(|token| token.matches(pattern));
                spans.extend(tokens.map(|token| (token.place, token.range.clone())));
            } else {
                spans.extend(self.occurrences(&clause.phrase));
            }
        }
        spans.sort_by_key(|(place, range)| (place.field, place.item, range.start));
        spans.dedup_by(|(place, range), (earlier_place, earlier)| {
            let overlaps = place == earlier_place && range.start < earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(range.end);
            }
            overlaps
        });
        spans
    }
}
