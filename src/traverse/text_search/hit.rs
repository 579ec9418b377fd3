//! What a text search gives.

use std::ops::Range;

use crate::id::Id;

/// A record that a text search found.
#[non_exhaustive]
pub struct TextHit<T> {
    /// The node or edge.
    pub id: Id<T>,
    /// Its BM25 score, which is above zero. More is better.
    pub score: f64,
    /// Where its text matches, in order and with no overlap. Empty unless the search is
    /// [`with_spans`](super::TextSearch::with_spans).
    pub spans: Vec<TextSpan>,
}

/// A word or phrase in a record's text that a search matched.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextSpan {
    /// The field or open property.
    pub field: String,
    /// In a list of texts, the position of the one that matched. Otherwise zero.
    pub item: usize,
    /// The bytes of the text, which start and end at whole characters.
    pub range: Range<usize>,
    /// The same part of the text, counted in characters.
    pub characters: Range<usize>,
}

impl<T> Clone for TextHit<T> {
    fn clone(&self) -> Self {
        Self { id: self.id, score: self.score, spans: self.spans.clone() }
    }
}

impl<T> PartialEq for TextHit<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.id, self.score, &self.spans) == (other.id, other.score, &other.spans)
    }
}

impl<T> std::fmt::Debug for TextHit<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { id, score, spans } = self;
        let mut out = f.debug_struct("TextHit");
        out.field("id", id).field("score", score).field("spans", spans).finish()
    }
}
