//! Finds the ranges of keys in which a type may differ from the previous version.
//!
//! Each version records a digest of the stored bytes of each range of records. Equal digests mean
//! equal records, whichever process or release wrote them, so writers need not track their changes.
//! A digest does not depend on how records are divided into blocks. Unequal digests prove nothing,
//! because a value can be stored in several ways, so the rows of such a range are then compared.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;
use zerocopy::IntoBytes;

use crate::error::{Error, Result};
use crate::record::vectors;
use crate::schema::{Context, TypeInfo};
use crate::snapshot::format::digests::TypeDigests;
use crate::snapshot::format::rows::{ALL_KEYS, Key};
use crate::storage::{Table, cold, records, slabs};

/// A type is divided into about this many ranges, so that a hundred changes touch a small share.
const RANGES_PER_TYPE: u64 = 4096;
/// The fewest records in a new range. It keeps the digests small beside the data.
const MIN_RANGE_ROWS: u64 = 32;
/// The most records in a new range. It bounds what one change costs in a large type.
const MAX_RANGE_ROWS: u64 = 1024;
/// A range is divided once it has grown to this many times the size of a new one.
const MAX_GROWTH: u64 = 4;

/// The digest and the number of the records in one range.
#[derive(Clone, Copy, Default)]
struct Total {
    /// The sum of the records' hashes. Unlike a hash of them all, it can be computed in any order.
    digest: u64,
    rows: u64,
}

/// The ranges of one type, as the store has them now.
pub(super) struct Ranges {
    /// The first key of each range. The first range starts at the least key.
    starts: Vec<Key>,
    totals: Vec<Total>,
}

impl Ranges {
    /// Reads every record of a type once, in the order in which they are stored, and totals the
    /// ranges that begin at `starts`. The store's checksums must have been verified.
    pub fn read(
        cx: &Context<'_>,
        info: &TypeInfo,
        starts: impl IntoIterator<Item = Key>,
    ) -> Result<Self> {
        let mut starts: Vec<_> = starts.into_iter().chain([ALL_KEYS.start]).collect();
        starts.sort_unstable();
        starts.dedup();
        // A search on the nodes alone is faster, and usually decides.
        let nodes: Vec<_> = starts.iter().map(|start| start[0]).collect();
        let range_of = |key: Key| {
            let after = nodes.partition_point(|node| *node <= key[0]);
            match nodes[after - 1] < key[0] {
                true => after - 1,
                false => starts[..after].partition_point(|start| *start <= key) - 1,
            }
        };
        let mut totals = vec![Total::default(); starts.len()];
        let mut at = 0;
        for_each_hash(cx, info, |key, hash| {
            // Nodes, and edges that were loaded in bulk, are stored in key order.
            if key < starts[at] || starts.get(at + 1).is_some_and(|next| *next <= key) {
                at = range_of(key);
            }
            totals[at].digest = totals[at].digest.wrapping_add(hash);
            totals[at].rows += 1;
        })?;
        Ok(Self { starts, totals })
    }

    /// How many records the type has.
    pub fn rows(&self) -> u64 {
        self.totals.iter().map(|total| total.rows).sum()
    }

    /// The ranges whose digests are not those in `old`, by position. A type with no digest for its
    /// first range had no record there.
    fn differing(&self, old: &TypeDigests) -> impl Iterator<Item = usize> {
        (0..self.starts.len()).filter(|at| {
            let old = old.get(&self.starts[*at]).copied().or((*at == 0).then_some(0));
            old != Some(self.totals[*at].digest)
        })
    }

    /// The digests that must be added to `old` to describe the type as it is now.
    pub fn digests_since(&self, old: &TypeDigests) -> TypeDigests {
        self.differing(old).map(|at| (self.starts[at], self.totals[at].digest)).collect()
    }

    /// The keys at which the type may have changed since it had the digests `old`.
    pub fn changed_since(&self, old: &TypeDigests) -> Changed {
        let range_rows = range_rows(self.rows());
        let mut changed = Changed { spans: Vec::new(), rows: 0, overgrown: Vec::new(), range_rows };
        for at in self.differing(old) {
            let keys = self.starts[at]..self.starts.get(at + 1).copied().unwrap_or(ALL_KEYS.end);
            let rows = self.totals[at].rows;
            changed.rows += rows;
            if rows > range_rows * MAX_GROWTH {
                changed.overgrown.push(keys.clone());
            }
            match changed.spans.last_mut() {
                Some(span) if span.end == keys.start => span.end = keys.end,
                _ => changed.spans.push(keys),
            }
        }
        changed
    }
}

/// How many records go into a new range of a type that has `count`.
fn range_rows(count: u64) -> u64 {
    (count / RANGES_PER_TYPE).clamp(MIN_RANGE_ROWS, MAX_RANGE_ROWS)
}

/// The part of a type that must be compared with the previous version.
pub(super) struct Changed {
    /// Ranges of keys, which ascend and do not touch.
    pub spans: Vec<Range<Key>>,
    /// How many records the store has in `spans`.
    pub rows: u64,
    /// The ranges within `spans` that are to be divided.
    overgrown: Vec<Range<Key>>,
    range_rows: u64,
}

impl Changed {
    /// All of a type that has `count` records and no digests.
    pub fn everything(count: u64) -> Self {
        let range_rows = range_rows(count);
        Self { spans: vec![ALL_KEYS], rows: count, overgrown: vec![ALL_KEYS], range_rows }
    }

    pub fn splitter(&self) -> Splitter<'_> {
        let overgrown = &self.overgrown;
        Splitter { overgrown, range_rows: self.range_rows, rows: 0, starts: Vec::new() }
    }
}

/// Chooses where to divide the overgrown ranges.
pub(super) struct Splitter<'c> {
    /// The overgrown ranges that have not been passed yet.
    overgrown: &'c [Range<Key>],
    range_rows: u64,
    /// How many records have been seen since the last start of a range.
    rows: u64,
    /// The first keys of the new ranges.
    pub starts: Vec<Key>,
}

impl Splitter<'_> {
    /// Takes the key of the next record. Keys must ascend.
    #[inline]
    pub fn add(&mut self, key: Key) {
        while self.overgrown.first().is_some_and(|range| range.end <= key) {
            self.overgrown = &self.overgrown[1..];
            self.rows = 0;
        }
        if self.overgrown.first().is_some_and(|range| range.start <= key) {
            if self.rows == self.range_rows {
                self.starts.push(key);
                self.rows = 0;
            }
            self.rows += 1;
        }
    }
}

#[inline]
fn hash_words<const N: usize>(words: [u64; N]) -> u64 {
    xxh3_64(words.map(u64::to_le_bytes).as_flattened())
}

/// Calls `visit` with the key of each record of a type, and a hash of all that the record holds: its
/// key, its bytes, its cold values and its vectors.
fn for_each_hash(cx: &Context<'_>, info: &TypeInfo, mut visit: impl FnMut(Key, u64)) -> Result<()> {
    let ids = records::ids_of(info.id);
    // Cold values are sorted by owner as records are, so one cursor follows the scan.
    let mut cold_values = cx.txn.prefixed(Table::Cold, &info.id.to_be_bytes())?;
    let mut next_cold = || {
        let Some((key, sealed)) = cold_values.next().transpose()? else { return Ok(None) };
        let (owner, _) = cold::parse(key)?;
        let checksum = sealed.first_chunk().map_or(0, |checksum| u64::from_be_bytes(*checksum));
        Ok::<_, Error>(Some((owner, [xxh3_64(key), checksum])))
    };
    let mut cold_value = next_cold()?;
    for entry in records::scan(&cx.txn, info.table, ids, false)? {
        let records::Entry { id, ends: [source, target], bytes } = entry?;
        let mut hash = hash_words([id, source, target, xxh3_64(bytes)]);
        while let Some((owner, [key, checksum])) = cold_value.filter(|(owner, _)| *owner <= id) {
            if owner == id {
                hash = hash_words([hash, key, checksum]);
            }
            cold_value = next_cold()?;
        }
        for field in &info.vectors {
            let Some(slots) = slabs::ids::get(&cx.txn, id, field.pointer)? else { continue };
            for vector in vectors::slices(cx, &slots)? {
                hash = hash_words([hash, field.pointer.into(), xxh3_64(vector.as_bytes())]);
            }
        }
        visit(if info.is_edge() { [source, target, id] } else { [id, 0, 0] }, hash);
    }
    Ok(())
}
