//! Sorts the matches of a search by fields that no index orders.
//!
//! A record's *position* is a checksum of the order, its encoded values and its id. Positions sort
//! as bytes, so a cursor needs to hold nothing else.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{enforce, order};
use crate::error::{Error, Result};
use crate::record::field::Name;
use crate::record::{Stored, Values};
use crate::schema::{Context, Source, TypeInfo};
use crate::storage::records::Entry;

/// One field of an `order_by`, as the user named it.
#[derive(Clone)]
pub(crate) struct OrderField {
    pub name: Name,
    pub descending: bool,
}

/// One field of an `order_by`, resolved against a type.
#[derive(Clone, Copy)]
pub(crate) struct SortKey {
    pub source: Source,
    /// Whether its direction is opposite to the first key's. A search whose first key descends
    /// runs in reverse, so the first key itself is never inverted.
    pub inverted: bool,
}

pub(crate) type SortKeys = SmallVec<[SortKey; 2]>;

/// Fails if the type lacks one of the fields, or if that field's values have no order.
pub(crate) fn resolve_keys(
    cx: &Context<'_>,
    info: &TypeInfo,
    fields: &[OrderField],
) -> Result<SortKeys> {
    let resolve = |field: &OrderField| {
        let source = field.name.source(&cx.txn, info)?;
        let is_ordered = matches!(source, Source::Property(_))
            || enforce::column_type(info, source).is_some_and(|ty| ty.is_ordered());
        if !is_ordered {
            return Err(Error::InvalidValue {
                place: format!("{}.{}", info.name, field.name.text),
                problem: "only numbers, Bool, enums, Text and Data have an order".into(),
            });
        }
        Ok(SortKey { source, inverted: field.descending != fields[0].descending })
    };
    fields.iter().map(resolve).collect()
}

/// Collects matches, and keeps only the first `limit` of the order.
pub(crate) struct Sorter<'t> {
    keys: SortKeys,
    /// Starts every position, so that a cursor from another order is recognised.
    checksum: [u8; 4],
    reverse: bool,
    limit: usize,
    /// The rank of the record to resume after.
    after: Option<Vec<u8>>,
    /// The last of the rows so far is on top, ready to be replaced.
    rows: BinaryHeap<Row<'t>>,
    /// The rank of the record being added.
    rank: Vec<u8>,
}

/// A match, ordered by its rank.
pub(crate) struct Row<'t> {
    /// The position, with its bits inverted in a reverse search, so that rows always ascend.
    rank: Vec<u8>,
    pub record: Entry<'t>,
}

/// No encoding is a prefix of another, so inverting the bits reverses the order.
fn invert(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

impl<'t> Sorter<'t> {
    pub fn new(fields: &[OrderField], keys: SortKeys, reverse: bool, limit: usize) -> Self {
        let hash = fields.iter().zip(&keys).fold(0, |hash, (field, key)| {
            xxh3_64_with_seed(field.name.text.as_bytes(), hash ^ u64::from(key.inverted))
        });
        let checksum = (hash as u32).to_be_bytes();
        let rows = BinaryHeap::new();
        Self { keys, checksum, reverse, limit, after: None, rows, rank: Vec::new() }
    }

    /// Skips the records up to and including a position. False if that is of another order.
    #[must_use]
    pub fn resume_after(&mut self, position: &[u8]) -> bool {
        let mut rank = position.to_vec();
        if self.reverse {
            invert(&mut rank);
        }
        self.after = Some(rank);
        position.starts_with(&self.checksum)
    }

    /// Adds a match, unless its first key is absent or NaN.
    pub fn add(&mut self, cx: &Context<'_>, info: &TypeInfo, record: Entry<'t>) -> Result<()> {
        let stored = Stored::new(cx, record.id, record.bytes)?;
        let rank = &mut self.rank;
        rank.clear();
        rank.extend(self.checksum);
        for (number, key) in self.keys.iter().enumerate() {
            let value = stored.comparable(info, key.source)?;
            if number == 0 && !order::has_equality(&value) {
                return Ok(());
            }
            let start = rank.len();
            order::encode(&value, rank);
            if key.inverted {
                invert(&mut rank[start..]);
            }
        }
        rank.extend(record.id.to_be_bytes());
        if self.reverse {
            invert(rank);
        }
        if self.after.as_ref().is_some_and(|after| *rank <= *after) {
            return Ok(());
        }
        if self.rows.len() < self.limit {
            self.rows.push(Row { rank: rank.clone(), record });
        } else if let Some(mut last) = self.rows.peek_mut()
            && *rank < last.rank
        {
            std::mem::swap(&mut last.rank, rank);
            last.record = record;
        }
        Ok(())
    }

    /// The rows that were kept, in order.
    pub fn finish(self) -> Vec<Row<'t>> {
        let mut rows = self.rows.into_vec();
        rows.sort_unstable();
        rows
    }
}

impl Row<'_> {
    /// `reverse` must be what the sorter was given.
    pub fn into_position(mut self, reverse: bool) -> Vec<u8> {
        if reverse {
            invert(&mut self.rank);
        }
        self.rank
    }
}

impl Ord for Row<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl PartialOrd for Row<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Row<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl Eq for Row<'_> {}
