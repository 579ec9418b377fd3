//! Gathers documents in memory, and writes them as one segment.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::analyzer::Analyzer;
use super::documents::Document;
use super::header::SegmentInfo;
use super::postings::{self, Posting};
use super::recent::RecentChange;
use super::record_text::RecordText;
use super::segment::SegmentWriter;
use super::words::TokenKind;
use crate::error::Result;
use crate::schema::TextIndex;
use crate::storage::Txn;
use crate::storage::varint::Input;

/// About the most memory that a builder takes.
const MAX_BYTES: usize = 192 << 20;
/// About what a new token or term costs in its hash table, with room to grow.
const ENTRY_BYTES: usize = 96;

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
    analyzer: Analyzer,
    max_documents: usize,
    documents: Vec<Document>,
    vocabulary: Vocabulary,
    /// The numbers of each token's terms, so that it is stemmed only once. The two are equal if it
    /// has one term.
    tokens: HashMap<Word, [u32; 2]>,
}

impl<'i> SegmentBuilder<'i> {
    pub fn new(index: &'i TextIndex, max_documents: usize) -> Self {
        Self {
            index,
            analyzer: Analyzer::new(index.language),
            max_documents,
            documents: Vec::new(),
            vocabulary: Vocabulary::default(),
            tokens: HashMap::default(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.documents.len() >= self.max_documents || self.vocabulary.bytes >= MAX_BYTES
    }

    /// Adds a record, if it has any word. Ids must ascend.
    pub fn add_text(&mut self, id: u64, record: &RecordText) {
        let Self { index, analyzer, documents, vocabulary, tokens, .. } = self;
        let document = documents.len() as u32;
        let mut length = 0u32;
        for (place, text) in record.iter() {
            let weight = index.weights[place.field];
            analyzer.tokenize(text, |token| {
                if token.kind != TokenKind::Pair {
                    length = length.saturating_add(weight);
                }
                let token = &text[token.range];
                let [first, second] = tokens.get(token.as_bytes()).copied().unwrap_or_else(|| {
                    let terms = analyzer.terms(token);
                    let numbers =
                        [0, terms.len() - 1].map(|at| vocabulary.number(terms[at].as_bytes()));
                    tokens.insert(Word::from_slice(token.as_bytes()), numbers);
                    vocabulary.bytes += ENTRY_BYTES + token.len();
                    numbers
                });
                vocabulary.count(first, document, weight);
                if second != first {
                    vocabulary.count(second, document, weight);
                }
            });
        }
        if length > 0 {
            documents.push(Document { id, length });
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
        let mut writer = SegmentWriter::new(self.index, number, &self.documents);
        let mut terms: Vec<_> = self.vocabulary.numbers.into_iter().collect();
        terms.sort_unstable();
        let mut list = Vec::new();
        for (term, number) in terms {
            let state = &self.vocabulary.states[number as usize];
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
            writer.add(txn, &term, &list, list.len() as i64 - i64::from(state.removals))?;
        }
        writer.finish(txn)
    }
}
