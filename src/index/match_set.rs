//! Tests many ids against one condition. Once that has cost as much as a scan of their type would,
//! it scans the type, and answers from a bitmap of the matches.

use super::filter::{Filter, Filters};
use crate::error::Result;
use crate::id::compose;
use crate::schema::Context;
use crate::storage::meta::Item;
use crate::storage::records::{Slots, positions};
use crate::storage::slot_scan::SlotScan;

/// Fewer tests than this do not even pay for reading the size of the type.
const LEAST_TESTS: u64 = 128;
/// How many records a scan tests in the time that fetching and testing one takes.
const SCAN_SPEEDUP: u64 = 16;
/// The most ids in a bitmap, which then takes 16 MiB.
const MAX_IDS: u64 = 1 << 27;

/// The records of one type that match a filter.
pub(crate) struct MatchSet {
    /// The id that the first bit stands for.
    first: u64,
    words: Vec<u64>,
}

impl MatchSet {
    /// `last` is the type's highest sequence.
    fn scan(cx: &Context<'_>, filter: &Filter<'_>, last: u64) -> Result<Self> {
        let first = compose(filter.info.id, 0);
        // The last word is spare, so that a mask can always be spread over two.
        let mut words = vec![0; last as usize / 64 + 2];
        let mut scan = SlotScan::new(&cx.txn, filter.info.table, first..first + last + 1, false)?;
        while let Some(slots) = scan.next(Slots::MAX)? {
            let mut add = |index, mask: u64| {
                let bit = (slots.id(index).ok_or_else(|| filter.damaged(&slots))? - first) as usize;
                let shifted = u128::from(mask) << (bit % 64);
                words[bit / 64] |= shifted as u64;
                words[bit / 64 + 1] |= (shifted >> 64) as u64;
                Ok::<_, crate::Error>(())
            };
            let selected = filter.select(cx, &slots)?;
            match slots.has_consecutive_ids() {
                true => add(0, selected)?,
                false => positions(selected).try_for_each(|index| add(index, 1))?,
            }
        }
        Ok(Self { first, words })
    }

    #[inline(always)]
    pub fn contains(&self, id: u64) -> bool {
        let bit = id.wrapping_sub(self.first) as usize;
        self.words.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 != 0)
    }
}

/// Decides when a [`MatchSet`] is worth making.
#[derive(Default)]
pub(crate) struct LazyMatchSet {
    tests: u64,
    /// The type's highest sequence, once it has been read. It is `u64::MAX` if there is to be no set.
    last: Option<u64>,
    set: Option<MatchSet>,
}

impl LazyMatchSet {
    /// Notes that `count` more ids are to be tested, and returns the set if there is one by now.
    /// `filters` must be the same in every call.
    #[inline]
    pub fn get(
        &mut self,
        cx: &Context<'_>,
        filters: &Filters<'_>,
        count: usize,
    ) -> Result<Option<&MatchSet>> {
        self.tests += count as u64;
        if self.set.is_none()
            && self.tests >= LEAST_TESTS
            && let [filter] = &filters.0[..]
        {
            let last = match self.last {
                Some(last) => last,
                None if !filter.is_direct() => u64::MAX,
                None => Item::Type(filter.info.id).counter(&cx.txn)?.last.get(),
            };
            self.last = Some(last);
            if last <= MAX_IDS.min(self.tests * SCAN_SPEEDUP) {
                // Damage among records that the caller may never ask about is not its error.
                self.set = MatchSet::scan(cx, filter, last).ok();
                self.last = Some(u64::MAX);
            }
        }
        Ok(self.set.as_ref())
    }
}
