//! The changes that are not yet in a segment: one entry for each record.

use super::header::{self, Key};
use super::record_text::RecordText;
use super::term_cache::TermCache;
use super::terms;
use super::words::TokenKind;
use crate::error::Result;
use crate::schema::TextIndex;
use crate::storage::varint::{self, Input};
use crate::storage::{Table, Txn};

/// One version of a record, as its distinct terms with their frequencies.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Version<'a> {
    /// Zero if the record has no words, and so is no document.
    pub length: u32,
    terms: &'a [u8],
}

impl<'a> Version<'a> {
    /// Analyses a record. The result borrows from `buffer`.
    pub fn of(
        index: &TextIndex,
        cache: &mut TermCache,
        record: &RecordText,
        buffer: &'a mut Vec<u8>,
    ) -> Self {
        let mut length = 0u32;
        let mut tokens = Vec::new();
        for (place, text) in record.iter() {
            let weight = index.weights[place.field];
            cache.analyzer().tokenize(text, |token| {
                if token.kind != TokenKind::Pair {
                    length = length.saturating_add(weight);
                }
                tokens.push((cache.terms(&text[token.range]), weight));
            });
        }
        let mut occurrences = Vec::with_capacity(tokens.len());
        for (token, weight) in &tokens {
            occurrences.extend(token.iter().map(|term| (term.as_bytes(), *weight)));
        }
        occurrences.sort_unstable_by(|a, b| terms::compare(a.0, b.0));
        buffer.clear();
        for same in occurrences.chunk_by(|a, b| a.0 == b.0) {
            let term = same[0].0;
            buffer.push(term.len() as u8);
            buffer.extend_from_slice(term);
            varint::put(buffer, same.iter().fold(0u32, |sum, it| sum.saturating_add(it.1)));
        }
        Self { length, terms: buffer }
    }

    pub fn is_document(&self) -> bool {
        self.length > 0
    }

    /// Gives `visit` each term and its frequency. `None` if the bytes are malformed.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(&'a [u8], u32)) -> Option<()> {
        let mut input = Input(self.terms);
        while let Some(&[length]) = input.bytes(1) {
            let term = input.bytes(length.into()).filter(|term| !term.is_empty())?;
            visit(term, u32::try_from(input.word()?).ok().filter(|frequency| *frequency != 0)?);
        }
        Some(())
    }

    fn encode(&self, out: &mut Vec<u8>) {
        varint::put(out, self.length);
        varint::put(out, self.terms.len() as u64);
        out.extend_from_slice(self.terms);
    }

    fn decode(input: &mut Input<'a>) -> Option<Self> {
        let length = input.word()?.try_into().ok()?;
        let bytes = input.word()?.try_into().ok()?;
        let terms = input.bytes(bytes)?;
        ((length == 0) == terms.is_empty()).then_some(Self { length, terms })
    }
}

#[derive(Clone, Copy)]
pub(super) struct RecentChange<'a> {
    pub id: u64,
    /// The version that some segment has, and that no longer counts.
    pub removed: Version<'a>,
    /// The present version.
    pub added: Version<'a>,
}

impl<'a> RecentChange<'a> {
    pub fn key(index: &TextIndex, id: u64) -> Key {
        let mut key = index.recent_prefix();
        key.extend_from_slice(&id.to_be_bytes());
        key
    }

    pub fn get(txn: &'a Txn<'_>, index: &TextIndex, id: u64) -> Result<Option<Self>> {
        let key = Self::key(index, id);
        let value = txn.get(Table::Index, &key)?;
        value.map(|value| Self::decode(index, &key, value, true)).transpose()
    }

    /// All of an index's, in the order of their ids.
    pub fn all(txn: &'a Txn<'_>, index: &TextIndex, verify: bool) -> Result<Vec<Self>> {
        let entries = txn.prefixed(Table::Index, &index.recent_prefix())?;
        entries
            .map(|pair| pair.and_then(|(key, value)| Self::decode(index, key, value, verify)))
            .collect()
    }

    fn decode(index: &TextIndex, key: &[u8], value: &'a [u8], verify: bool) -> Result<Self> {
        let mut input = Input(index.contents(value, verify)?);
        let mut decode = || {
            let id = key.get(header::PREFIX_BYTES..)?.try_into().ok()?;
            let removed = Version::decode(&mut input)?;
            let added = Version::decode(&mut input)?;
            Some(Self { id: u64::from_be_bytes(id), removed, added })
        };
        decode().ok_or_else(|| index.damaged("recent changes"))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.removed.encode(&mut bytes);
        self.added.encode(&mut bytes);
        bytes
    }
}
