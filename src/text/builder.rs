//! Gathers documents in memory, and writes them as one segment.

use std::ops::Range;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::analyzer::Analyzer;
use super::documents::Document;
use super::header::SegmentInfo;
use super::postings::{self, Posting};
use super::recent::RecentChange;
use super::record_text::RecordText;
use super::segment::SegmentWriter;
use super::terms;
use super::words::TokenKind;
use crate::error::Result;
use crate::schema::TextIndex;
use crate::storage::varint::Input;
use crate::storage::{Txn, prefetch};

/// About the most memory that a builder takes.
const MAX_BYTES: usize = 192 << 20;
/// About what a new token or term costs in its hash table, with room to grow.
const ENTRY_BYTES: usize = 96;

/// Tokens are counted this many at a time, so that their cache misses overlap.
const TOKENS_PER_BATCH: usize = 128;

/// The key of every token that is too long to be its own key.
const LONG_TOKEN: u128 = 0;

/// Most words fit in it with no allocation, and so with no further cache miss.
type Word = SmallVec<[u8; 16]>;

/// The postings of one term so far.
#[derive(Default)]
struct TermState {
    /// All but the last, as varints.
    encoded: Vec<u8>,
    /// The document of the last posting in `encoded`.
    previous: u32,
    /// The last posting, to which its document may still add. Its frequency is zero at first.
    document: u32,
    frequency: u32,
    /// How many documents of other segments have lost the term.
    removals: u32,
}

#[derive(Default)]
struct Vocabulary {
    numbers: HashMap<Word, u32>,
    states: Vec<TermState>,
    bytes: usize,
}

impl Vocabulary {
    fn number(&mut self, term: &[u8]) -> u32 {
        if let Some(number) = self.numbers.get(term) {
            return *number;
        }
        let number = self.states.len() as u32;
        self.numbers.insert(Word::from_slice(term), number);
        self.states.push(TermState::default());
        self.bytes += ENTRY_BYTES + size_of::<TermState>() + term.len();
        number
    }

    /// The numbers of a new token's first and last terms.
    fn add_token(&mut self, analyzer: &Analyzer, token: &str) -> [u32; 2] {
        let terms = analyzer.terms(token);
        self.bytes += ENTRY_BYTES + token.len();
        let first = self.number(terms[0].as_bytes());
        [first, terms.get(1).map_or(first, |term| self.number(term.as_bytes()))]
    }

    #[inline]
    fn count(&mut self, term: u32, document: u32, frequency: u32) {
        let state = &mut self.states[term as usize];
        if state.document != document && state.frequency != 0 {
            let capacity = state.encoded.capacity();
            let gap = state.document - state.previous;
            postings::put_varints(&mut state.encoded, gap, state.frequency);
            self.bytes += state.encoded.capacity() - capacity;
            state.previous = state.document;
            state.frequency = 0;
        }
        state.document = document;
        state.frequency = state.frequency.saturating_add(frequency);
    }
}

pub(super) struct SegmentBuilder<'i> {
    index: &'i TextIndex,
    max_documents: usize,
    documents: Vec<Document>,
    vocabulary: Vocabulary,
    /// The numbers of each token's terms, so that it is stemmed only once. The two are equal if it
    /// has one term. Short tokens are under their [`token_key`].
    tokens: HashMap<u128, [u32; 2]>,
    long_tokens: HashMap<Box<str>, [u32; 2]>,
    batch: Vec<PendingToken>,
}

struct PendingToken {
    key: u128,
    range: Range<usize>,
    terms: [u32; 2],
}

/// A token's bytes, padded with zeros, which no token has. It is far quicker to hash and compare.
#[inline]
fn token_key(text: &[u8], range: Range<usize>) -> u128 {
    let token = &text[range.clone()];
    if token.len() >= size_of::<u128>() {
        return LONG_TOKEN;
    }
    match text[range.start..].first_chunk() {
        Some(bytes) => u128::from_le_bytes(*bytes) & ((1 << (8 * token.len())) - 1),
        None => token.iter().rev().fold(0, |key, byte| key << 8 | u128::from(*byte)),
    }
}

impl<'i> SegmentBuilder<'i> {
    pub fn new(index: &'i TextIndex, max_documents: usize) -> Self {
        Self {
            index,
            max_documents,
            documents: Vec::new(),
            vocabulary: Vocabulary::default(),
            tokens: HashMap::default(),
            long_tokens: HashMap::default(),
            batch: Vec::new(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.documents.len() >= self.max_documents || self.vocabulary.bytes >= MAX_BYTES
    }

    /// Adds a record, if it has any word. Ids must ascend.
    pub fn add_text(&mut self, id: u64, record: &RecordText) {
        let analyzer = Analyzer::new(self.index.language);
        let mut length = 0u32;
        for (place, text) in record.iter() {
            let weight = self.index.weights[place.field];
            analyzer.tokenize(text, |token| {
                if token.kind != TokenKind::Pair {
                    length = length.saturating_add(weight);
                }
                let key = token_key(text.as_bytes(), token.range.clone());
                self.batch.push(PendingToken { key, range: token.range, terms: [0; 2] });
                if self.batch.len() == TOKENS_PER_BATCH {
                    self.count_batch(&analyzer, text, weight);
                }
            });
            self.count_batch(&analyzer, text, weight);
        }
        if length > 0 {
            self.documents.push(Document { id, length });
        }
    }

    /// Counts the pending tokens, which are from `text`, for the next document.
    fn count_batch(&mut self, analyzer: &Analyzer, text: &str, weight: u32) {
        const UNKNOWN: [u32; 2] = [u32::MAX; 2];
        let Self { documents, vocabulary, tokens, long_tokens, batch, .. } = self;
        for token in batch.iter_mut() {
            token.terms = tokens.get(&token.key).copied().unwrap_or(UNKNOWN);
            prefetch(vocabulary.states.as_ptr().wrapping_add(token.terms[0] as usize));
        }
        for token in batch.drain(..) {
            let [first, second] = match token.terms {
                UNKNOWN if token.key == LONG_TOKEN => {
                    let token = &text[token.range];
                    long_tokens.get(token).copied().unwrap_or_else(|| {
                        let terms = vocabulary.add_token(analyzer, token);
                        long_tokens.insert(token.into(), terms);
                        terms
                    })
                }
                UNKNOWN => *tokens
                    .entry(token.key)
                    .or_insert_with(|| vocabulary.add_token(analyzer, &text[token.range])),
                known => known,
            };
            vocabulary.count(first, documents.len() as u32, weight);
            if second != first {
                vocabulary.count(second, documents.len() as u32, weight);
            }
        }
    }

    /// Adds a change. Ids must ascend. `None` if its bytes are malformed.
    pub fn add_change(&mut self, change: &RecentChange<'_>) -> Option<()> {
        let Self { documents, vocabulary, .. } = self;
        change.removed.for_each(|term, _| {
            let number = vocabulary.number(term);
            vocabulary.states[number as usize].removals += 1;
        })?;
        change.added.for_each(|term, frequency| {
            let number = vocabulary.number(term);
            vocabulary.count(number, documents.len() as u32, frequency);
        })?;
        if change.added.is_document() {
            documents.push(Document { id: change.id, length: change.added.length });
        }
        Some(())
    }

    /// Writes the segment under `number`, unless it is empty.
    pub fn write(self, txn: &mut Txn<'_>, number: u32) -> Result<Option<SegmentInfo>> {
        drop(self.tokens);
        drop(self.long_tokens);
        let mut writer = SegmentWriter::new(self.index, number, &self.documents);
        let mut terms: Vec<_> = self.vocabulary.numbers.into_iter().collect();
        terms.sort_unstable_by(|a, b| terms::compare(&a.0, &b.0));
        let mut list = Vec::new();
        let state_at =
            |at| terms.get(at).map(|it: &(Word, u32)| &self.vocabulary.states[it.1 as usize]);
        for (at, (term, number)) in terms.iter().enumerate() {
            // The states lie in the order in which their terms were met.
            if let (Some(near), Some(far)) = (state_at(at + 4), state_at(at + 8)) {
                prefetch(near.encoded.as_ptr());
                prefetch(far);
            }
            let state = &self.vocabulary.states[*number as usize];
            let mut input = Input(&state.encoded);
            let mut previous = 0;
            list.clear();
            while let Some(posting) = postings::take_varints(&mut input, previous) {
                previous = posting.document;
                list.push(posting);
            }
            if state.frequency != 0 {
                list.push(Posting { document: state.document, frequency: state.frequency });
            }
            writer.add(txn, term, &list, list.len() as i64 - i64::from(state.removals))?;
        }
        writer.finish(txn)
    }
}
