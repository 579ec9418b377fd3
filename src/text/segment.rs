//! Reads and writes the entries of one segment.

use std::cmp::Ordering;

use super::documents::{Document, Documents};
use super::header::{self, Key, SegmentInfo, SegmentPart};
use super::postings::{self, Posting};
use super::terms::{TermBlockWriter, TermCursor, TermEntry, compare};
use crate::error::Result;
use crate::schema::TextIndex;
use crate::storage::{Table, Txn, successor};

/// A block of terms fills about this many pages, unless one posting list is longer.
const PAGES_PER_BLOCK: usize = 8;

pub(super) struct Segment<'t> {
    pub info: SegmentInfo,
    pub documents: Documents<'t>,
    /// A bit for each document, lowest first. Bits past its end are clear.
    pub deleted: &'t [u8],
}

impl<'t> Segment<'t> {
    pub fn open(
        txn: &'t Txn<'_>,
        index: &TextIndex,
        info: SegmentInfo,
        verify: bool,
    ) -> Result<Self> {
        let part = |part| {
            let value = txn.get(Table::Index, &index.segment_key(info.number, part))?;
            index.contents(value.ok_or_else(|| index.damaged("segments"))?, verify)
        };
        let documents = Documents::parse(part(SegmentPart::Documents)?);
        let documents = documents.filter(|documents| documents.count() == info.documents);
        Ok(Self {
            info,
            documents: documents.ok_or_else(|| index.damaged("documents"))?,
            deleted: if info.deleted == 0 { &[] } else { part(SegmentPart::Deleted)? },
        })
    }

    #[inline]
    pub fn is_deleted(&self, number: u32) -> bool {
        self.deleted.get(number as usize / 8).is_some_and(|byte| byte >> (number % 8) & 1 == 1)
    }

    /// Each document that is not deleted, with its number.
    pub fn live(&self) -> impl Iterator<Item = (u32, Document)> {
        let numbers = (0..self.documents.count()).filter(|number| !self.is_deleted(*number));
        numbers.map(|number| (number, self.documents.get(number)))
    }
}

/// The key of the block of terms that ends with `term`.
pub(super) fn block_key(index: &TextIndex, segment: u32, term: &[u8]) -> Key {
    let mut key = index.segment_key(segment, SegmentPart::Terms);
    key.extend_from_slice(term);
    key
}

/// A term's entry in a segment, with the bytes of its posting list.
pub(super) fn find_term<'t>(
    txn: &'t Txn<'_>,
    index: &TextIndex,
    segment: u32,
    term: &[u8],
) -> Result<Option<(TermEntry, &'t [u8])>> {
    let key = block_key(index, segment, term);
    let prefix = &key[..key.len() - term.len()];
    let next = txn.seek(Table::Index, &key)?.filter(|(key, _)| key.starts_with(prefix));
    let Some((_, value)) = next else { return Ok(None) };
    let block = index.contents(value, false)?;
    let damaged = || index.damaged("terms");
    let mut cursor = TermCursor::before(block, term).ok_or_else(damaged)?;
    while cursor.advance(block).ok_or_else(damaged)? {
        match compare(&cursor.term, term) {
            Ordering::Less => {}
            Ordering::Greater => return Ok(None),
            Ordering::Equal => {
                let postings = block.get(cursor.entry.postings.clone()).ok_or_else(damaged)?;
                return Ok(Some((cursor.entry, postings)));
            }
        }
    }
    // The block's key says that its last term is not below `term`.
    Err(damaged())
}

/// Gives `visit` each term of a segment from `first` on, with its block, until it returns false.
pub(super) fn scan_terms<'t>(
    txn: &'t Txn<'_>,
    index: &TextIndex,
    segment: u32,
    first: &[u8],
    verify: bool,
    mut visit: impl FnMut(&TermCursor, &'t [u8]) -> Result<bool>,
) -> Result<()> {
    let damaged = || index.damaged("terms");
    let end = successor(&index.segment_prefix(segment));
    for pair in txn.range(Table::Index, &block_key(index, segment, first), end.as_deref(), false)? {
        let (key, value) = pair?;
        let block = index.contents(value, verify)?;
        let mut cursor = TermCursor::before(block, first).ok_or_else(damaged)?;
        while cursor.advance(block).ok_or_else(damaged)? {
            if *cursor.term >= *first && !visit(&cursor, block)? {
                return Ok(());
            }
        }
        if *key != *block_key(index, segment, &cursor.term) {
            return Err(damaged());
        }
    }
    Ok(())
}

/// Writes a new segment.
pub(super) struct SegmentWriter<'i> {
    index: &'i TextIndex,
    info: SegmentInfo,
    /// The encoded table of documents.
    documents: Vec<u8>,
    block: TermBlockWriter,
    encoded: Vec<u8>,
}

impl<'i> SegmentWriter<'i> {
    /// The ids of the documents must ascend.
    pub fn new(index: &'i TextIndex, number: u32, documents: &[Document]) -> Self {
        let info = SegmentInfo {
            number,
            documents: documents.len() as u32,
            total_length: documents.iter().map(|document| u64::from(document.length)).sum(),
            ..SegmentInfo::default()
        };
        let documents = Documents::encode(documents);
        Self { index, info, documents, block: TermBlockWriter::default(), encoded: Vec::new() }
    }

    /// Terms must ascend. `holders` is the segment's share of the documents that have the term.
    pub fn add(
        &mut self,
        txn: &mut Txn<'_>,
        term: &[u8],
        postings: &[Posting],
        holders: i64,
    ) -> Result<()> {
        if postings.is_empty() && holders == 0 {
            return Ok(());
        }
        let documents = Documents::parse(&self.documents);
        let documents = documents.ok_or_else(|| self.index.damaged("documents"))?;
        self.encoded.clear();
        postings::encode(postings, &documents, self.info.norm(), &mut self.encoded);
        let capacity = PAGES_PER_BLOCK * txn.block_capacity();
        // A value takes whole pages, so a block that is far from full takes the list anyway.
        if self.block.bytes() + term.len() + self.encoded.len() > capacity
            && self.block.bytes() > capacity / 2
        {
            self.write_block(txn)?;
        }
        self.block.add(term, postings.len() as u32, holders, &self.encoded);
        self.info.size += 1 + postings.len() as u64;
        Ok(())
    }

    fn write_block(&mut self, txn: &mut Txn<'_>) -> Result<()> {
        let block = std::mem::take(&mut self.block);
        let key = block_key(self.index, self.info.number, &block.last_term);
        header::put(txn, &key, &block.finish())
    }

    /// `None` if the segment would be empty, in which case nothing was written.
    pub fn finish(mut self, txn: &mut Txn<'_>) -> Result<Option<SegmentInfo>> {
        if self.info.size == 0 {
            return Ok(None);
        }
        self.write_block(txn)?;
        let key = self.index.segment_key(self.info.number, SegmentPart::Documents);
        header::put(txn, &key, &self.documents)?;
        Ok(Some(self.info))
    }
}
