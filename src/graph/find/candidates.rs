//! Reads the candidates of a search from where the plan says: an index, a union, a label or a scan.

use std::ops::Range;

use super::cursor::Place;
use crate::error::Result;
use crate::id::type_of;
use crate::index::Filter;
use crate::index::plan::Access;
use crate::index::ranges::{Lookup, Ranges};
use crate::index::table::{self, Entry};
use crate::schema::TypeInfo;
use crate::storage::slot_scan::SlotScan;
use crate::storage::{Txn, labels, records};

pub(super) enum Candidates<'t> {
    /// Entries that name records, which have yet to be fetched.
    Listed(Listing<'t>),
    /// A union whose ids are still being read. It then becomes [`Listed`](Self::Listed).
    Union(Union<'t>),
    Scan(records::Scan<'t>),
    /// A scan for a filter that tests a group of records at a time.
    Slots(SlotScan<'t>),
}

#[expect(
    clippy::large_enum_variant,
    reason = "a box would cost every indexed search an allocation"
)]
pub(super) enum Listing<'t> {
    Index(IndexScan<'t>),
    Ids(Box<dyn Iterator<Item = Result<u64>> + 't>),
}

impl<'t> Candidates<'t> {
    /// `after` must be a place in the order of `access`.
    pub fn open(
        txn: &'t Txn<'t>,
        filter: &Filter<'_>,
        access: Access<'t>,
        reverse: bool,
        after: Option<Place<'_>>,
    ) -> Result<Self> {
        let info = filter.info;
        let mut ids = records::ids_of(info.id);
        match after {
            Some(after) if reverse => ids.end = after.id,
            Some(after) => ids.start = after.id.saturating_add(1),
            None => {}
        }
        Ok(match access {
            Access::Index(lookup) => {
                Self::Listed(Listing::Index(IndexScan::new(txn, info, lookup, reverse, after)))
            }
            Access::Label(label) => {
                Self::Listed(Listing::Ids(Box::new(labels::nodes(txn, label, ids, reverse)?)))
            }
            Access::Union(parts) => {
                let mut listings = Vec::new();
                for part in parts {
                    if let Self::Listed(listing) = Self::open(txn, filter, part, false, None)? {
                        listings.push(listing);
                    }
                }
                Self::Union(Union { listings, wanted: ids, reverse, ids: Vec::new() })
            }
            Access::Scan if !filter.is_empty() && filter.is_direct() => {
                Self::Slots(SlotScan::new(txn, info.table, ids, reverse)?)
            }
            Access::Scan => Self::Scan(records::scan(txn, info.table, ids, reverse)?),
        })
    }
}

impl<'t> Listing<'t> {
    #[inline]
    pub fn next(&mut self) -> Result<Option<Entry<'t>>> {
        match self {
            Self::Index(scan) => scan.next(),
            Self::Ids(ids) => Ok(ids.next().transpose()?.map(Entry::unindexed)),
        }
    }
}

/// Reads the ranges of a lookup one after another.
pub(super) struct IndexScan<'t> {
    txn: &'t Txn<'t>,
    index: u32,
    /// The type that is searched, if the index is on a label and so has entries of other types too.
    only_type: Option<u16>,
    reverse: bool,
    /// The ranges still to read, with the next one last.
    ranges: Ranges,
    current: Option<table::Scan<'t>>,
}

impl<'t> IndexScan<'t> {
    fn new(
        txn: &'t Txn<'t>,
        info: &TypeInfo,
        lookup: Lookup<'t>,
        reverse: bool,
        after: Option<Place<'_>>,
    ) -> Self {
        let mut ranges = lookup.ranges;
        if let Some(Place { position, .. }) = after {
            for range in &mut ranges {
                match reverse {
                    true => range.narrow(None, Some(position.into())),
                    false => range.narrow(Some([position, &[0]].concat()), None),
                }
            }
        }
        ranges.retain(|range| !range.is_empty());
        if !reverse {
            ranges.reverse();
        }
        let only_type = lookup.index.label.map(|_| info.id);
        Self { txn, index: lookup.index.id, only_type, reverse, ranges, current: None }
    }

    #[inline]
    fn next(&mut self) -> Result<Option<Entry<'t>>> {
        loop {
            if let Some(scan) = &mut self.current
                && let Some(entry) = scan.next()?
            {
                if self.only_type.is_some_and(|wanted| wanted != type_of(entry.owner)) {
                    continue;
                }
                return Ok(Some(entry));
            }
            let Some(range) = self.ranges.pop() else { return Ok(None) };
            let high = range.high.as_deref();
            let scan = table::Scan::new(self.txn, self.index, &range.low, high, self.reverse)?;
            self.current = Some(scan);
        }
    }
}

/// Collects the ids of several listings, to give each once and in order.
pub(super) struct Union<'t> {
    listings: Vec<Listing<'t>>,
    /// The ids that lie after the cursor.
    wanted: Range<u64>,
    reverse: bool,
    ids: Vec<u64>,
}

impl<'t> Union<'t> {
    /// Reads up to `count` more ids, so that a walk can check its budget in between. Returns the
    /// listing of all the ids once none is left to read.
    pub fn collect(&mut self, count: usize) -> Result<Option<Listing<'t>>> {
        for _ in 0..count {
            let Some(listing) = self.listings.last_mut() else { return Ok(Some(self.finish())) };
            match listing.next()? {
                Some(entry) if self.wanted.contains(&entry.owner) => self.ids.push(entry.owner),
                Some(_) => {}
                None => _ = self.listings.pop(),
            }
        }
        Ok(None)
    }

    fn finish(&mut self) -> Listing<'t> {
        let mut ids = std::mem::take(&mut self.ids);
        ids.sort_unstable();
        ids.dedup();
        if self.reverse {
            ids.reverse();
        }
        Listing::Ids(Box::new(ids.into_iter().map(Ok)))
    }
}
