//! The keys of a text index, and the entry that lists its segments.

use smallvec::SmallVec;

use super::analyzer;
use super::bm25::{self, LengthNorm};
use crate::error::{Error, Result};
use crate::schema::TextIndex;
use crate::storage::varint::{self, Input};
use crate::storage::{Table, Txn, checksum};

pub(super) type Key = SmallVec<[u8; 48]>;

/// Every key starts with the rule's id and one of the bytes below.
pub(super) const PREFIX_BYTES: usize = 5;
/// The byte that follows the rule's id in a key.
const HEADER: u8 = 0;
const RECENT: u8 = 1;
const SEGMENT: u8 = 2;

/// An index is small while each of its segments has a smaller size than this.
const SMALL_INDEX_SIZE: u64 = 1 << 22;

/// The entries of a segment, by the byte that follows its number in a key.
#[derive(Clone, Copy)]
pub(super) enum SegmentPart {
    Documents,
    Deleted,
    Terms,
}

impl TextIndex {
    fn key(&self, kind: u8) -> Key {
        let mut key = Key::from_slice(&self.id.to_be_bytes());
        key.push(kind);
        key
    }

    pub(super) fn header_key(&self) -> Key {
        self.key(HEADER)
    }

    pub(super) fn recent_prefix(&self) -> Key {
        self.key(RECENT)
    }

    pub(super) fn segment_prefix(&self, segment: u32) -> Key {
        let mut key = self.key(SEGMENT);
        key.extend_from_slice(&segment.to_be_bytes());
        key
    }

    pub(super) fn segment_key(&self, segment: u32, part: SegmentPart) -> Key {
        let mut key = self.segment_prefix(segment);
        key.push(part as u8);
        key
    }

    #[cold]
    pub(super) fn damaged(&self, what: &str) -> Error {
        Error::corrupt(format_args!("the text index `{}` has damaged {what}", self.name))
    }

    /// The bytes of a value after its checksum, which only a writer and the check verify.
    pub(super) fn contents<'v>(&self, value: &'v [u8], verify: bool) -> Result<&'v [u8]> {
        let contents = value.get(8..).filter(|_| !verify || checksum::is_intact(value));
        contents.ok_or_else(|| self.damaged("bytes, which fail their checksum"))
    }
}

/// Stores `contents` after their checksum.
pub(super) fn put(txn: &mut Txn<'_>, key: &[u8], contents: &[u8]) -> Result<()> {
    txn.put(Table::Index, key, &checksum::sealed(contents))
}

/// What the header says of one segment. Only `deleted` ever changes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SegmentInfo {
    pub number: u32,
    pub documents: u32,
    pub deleted: u32,
    pub total_length: u64,
    /// The number of its terms and postings together.
    pub size: u64,
}

impl SegmentInfo {
    pub fn norm(&self) -> LengthNorm {
        LengthNorm::of_segment(bm25::average(self.total_length, self.documents.into()))
    }
}

/// An index that has never had a document has no header, and reads as the default.
#[derive(Debug, Default)]
pub(super) struct Header {
    /// How many records have any indexed word, and the sum of their lengths.
    pub documents: u64,
    pub total_length: u64,
    /// How many changes have been made since the last became a segment, and their bytes.
    pub recent_changes: u64,
    pub recent_bytes: u64,
    /// Largest first.
    pub segments: Vec<SegmentInfo>,
}

impl Header {
    pub fn load(txn: &Txn<'_>, index: &TextIndex) -> Result<Self> {
        let Some(value) = txn.get(Table::Index, &index.header_key())? else {
            return Ok(Self::default());
        };
        let mut input = Input(index.contents(value, true)?);
        if input.word() != Some(analyzer::VERSION) {
            return Err(Error::Format(format!(
                "another release built the text index `{}`, and split words differently; rebuild it \
                 with `capngraph check --repair`",
                index.name
            )));
        }
        Self::decode(input).ok_or_else(|| index.damaged("counts"))
    }

    fn decode(mut input: Input<'_>) -> Option<Self> {
        let mut header = Self {
            documents: input.word()?,
            total_length: input.word()?,
            recent_changes: input.word()?,
            recent_bytes: input.word()?,
            segments: Vec::new(),
        };
        while !input.is_empty() {
            let segment = SegmentInfo {
                number: input.number()?,
                documents: input.number()?,
                deleted: input.number()?,
                total_length: input.word()?,
                size: input.word().filter(|size| *size < 1 << 48)?,
            };
            header.segments.push(Some(segment).filter(|it| it.deleted <= it.documents)?);
        }
        Some(header)
    }

    pub fn store(&self, txn: &mut Txn<'_>, index: &TextIndex) -> Result<()> {
        let Self { documents, total_length, recent_changes, recent_bytes, .. } = *self;
        let mut bytes = Vec::new();
        for number in [analyzer::VERSION, documents, total_length, recent_changes, recent_bytes] {
            varint::put(&mut bytes, number);
        }
        for segment in &self.segments {
            varint::put(&mut bytes, segment.number);
            varint::put(&mut bytes, segment.documents);
            varint::put(&mut bytes, segment.deleted);
            varint::put(&mut bytes, segment.total_length);
            varint::put(&mut bytes, segment.size);
        }
        put(txn, &index.header_key(), &bytes)
    }

    /// Whether searches are so quick that the fixed cost of each segment and recent change matters.
    pub fn is_small(&self) -> bool {
        self.segments.iter().all(|segment| segment.size < SMALL_INDEX_SIZE)
    }

    /// The least number that no segment has.
    pub fn free_number(&self) -> u32 {
        let is_free = |number: &u32| self.segments.iter().all(|other| other.number != *number);
        (0..u32::MAX).find(is_free).unwrap_or(u32::MAX)
    }
}
