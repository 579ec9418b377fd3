//! Runs a filter over the slots of a block at a time. Each test narrows a mask of the slots.

use super::comparison::Comparison;
use super::direct::DirectTest;
use super::filter::{Clause, Filter, Filters};
use crate::error::{Error, Result};
use crate::id::type_of;
use crate::record::wire::{Pointer, Struct, Word};
use crate::schema::Context;
use crate::storage::records::{self, Slots, positions};
use crate::storage::{Table, WordRange, slot_scan};

/// Fewer records than this are tested one by one.
const LEAST_FOR_VECTORS: usize = 4;

/// Records of one length whose structs all have the same place and size, so that a field lies at a
/// fixed stride.
struct Uniform<'a> {
    words: &'a [Word],
    stride: usize,
    /// The struct of one of the records.
    root: Struct<'a>,
}

impl<'a> Uniform<'a> {
    #[inline]
    fn of(slots: &Slots<'a>, occupied: u64) -> Option<Self> {
        let (words, stride) = slots.as_strided().filter(|_| slots.len() >= LEAST_FOR_VECTORS)?;
        let record = words.get(positions(occupied).next()? * stride..)?.get(..stride)?;
        let root = Pointer::root(record.as_flattened()).as_struct()?;
        let alike = WordRange::only(record[0]).select(words, stride);
        (occupied & !alike == 0).then_some(Self { words, stride, root })
    }

    /// The mask of the slots whose data word at `index` is in the range.
    #[inline]
    fn select(&self, index: usize, range: &WordRange) -> u64 {
        match index < self.root.data.len() / size_of::<Word>() {
            true => range.select(&self.words[self.root.at + index..], self.stride),
            false if range.contains(Word::default()) => u64::MAX,
            false => 0,
        }
    }
}

/// The slots that are being tested.
struct Group<'s, 'a> {
    slots: &'s Slots<'a>,
    uniform: Option<Uniform<'a>>,
}

impl Group<'_, '_> {
    /// The candidates that pass a filter, or `None` if that cannot be told from the block alone.
    #[inline]
    fn select(&self, filter: &Filter<'_>, mut candidates: u64) -> Option<u64> {
        for comparison in &filter.comparisons {
            candidates &= self.compare(comparison, candidates)?;
        }
        for clause in &filter.clauses {
            candidates &= self.select_by_clause(clause, candidates)?;
        }
        filter.labels.is_empty().then_some(candidates)
    }

    #[inline(never)]
    fn select_by_clause(&self, clause: &Clause<'_>, candidates: u64) -> Option<u64> {
        match clause {
            Clause::Not(filter) => Some(!self.select(filter, candidates)?),
            Clause::Or(branches) => branches.iter().try_fold(0, |passed, branch| {
                Some(passed | self.select(branch, candidates & !passed)?)
            }),
        }
    }

    /// Only the bits of `candidates` in the result have a meaning.
    #[inline]
    fn compare(&self, comparison: &Comparison, candidates: u64) -> Option<u64> {
        let Comparison { op, operand, direct, .. } = comparison;
        let test = (*direct)?;
        if let DirectTest::Word(index, range) = &test {
            if let Some(uniform) = &self.uniform {
                return Some(uniform.select(*index, range));
            }
            if candidates.count_ones() as usize >= LEAST_FOR_VECTORS.max(self.slots.len() / 4)
                && let Some(selected) = self.select_varied(*index, range)
            {
                return Some(selected);
            }
        }
        self.test_each(candidates, move |root| test.passes(*op, operand, root))
    }

    /// Like [`Uniform::select`] for records of several lengths, whose words it first gathers.
    fn select_varied(&self, index: usize, range: &WordRange) -> Option<u64> {
        let mut column = [Word::default(); Slots::MAX];
        // Most records have the root pointer of the one before, and so have the word in its place.
        let mut last_pointer = Word::default();
        let mut place = usize::MAX;
        let mut struct_end = 0;
        for (word, record) in column.iter_mut().zip(self.slots.as_varied()?) {
            let record = record?;
            let pointer = record.first().copied().unwrap_or_default();
            if pointer != last_pointer || record.len() < struct_end {
                let root = Pointer::root(record.as_flattened()).as_struct()?;
                let data_words = root.data.len() / size_of::<Word>();
                last_pointer = pointer;
                place = if index < data_words { root.at + index } else { usize::MAX };
                struct_end = root.at + data_words + root.pointers;
            }
            *word = record.get(place).copied().unwrap_or_default();
        }
        Some(range.select(&column[..self.slots.len()], 1))
    }

    #[inline(always)]
    fn test_each(
        &self,
        candidates: u64,
        test: impl Fn(&Struct<'_>) -> Option<bool>,
    ) -> Option<u64> {
        let mut passed = 0;
        for index in positions(candidates) {
            let root = Pointer::root(self.slots.bytes(index)?).as_struct()?;
            passed |= u64::from(test(&root)?) << index;
        }
        Some(passed)
    }
}

impl Filter<'_> {
    /// Whether the filter can be run on a block without a transaction, unless a value is cold.
    pub fn is_direct(&self) -> bool {
        let is_direct = |clause: &Clause<'_>| match clause {
            Clause::Not(filter) => filter.is_direct(),
            Clause::Or(branches) => branches.iter().all(Filter::is_direct),
        };
        self.labels.is_empty()
            && self.comparisons.iter().all(|comparison| comparison.direct.is_some())
            && self.clauses.iter().all(is_direct)
    }

    /// The mask of the records that match, or `None` if that cannot be told from the block alone.
    #[inline]
    pub fn select_directly(&self, slots: &Slots<'_>, occupied: u64) -> Option<u64> {
        Group { slots, uniform: Uniform::of(slots, occupied) }.select(self, occupied)
    }

    /// The mask of the records that match. The slots must be of the filter's type.
    #[inline]
    pub fn select(&self, cx: &Context<'_>, slots: &Slots<'_>) -> Result<u64> {
        self.select_among(cx, slots, slots.occupied().ok_or_else(|| self.damaged(slots))?)
    }

    #[inline]
    fn select_among(&self, cx: &Context<'_>, slots: &Slots<'_>, occupied: u64) -> Result<u64> {
        match self.select_directly(slots, occupied) {
            Some(selected) => Ok(selected),
            None => self.select_one_by_one(cx, slots, occupied),
        }
    }

    #[inline(never)]
    fn select_one_by_one(&self, cx: &Context<'_>, slots: &Slots<'_>, occupied: u64) -> Result<u64> {
        let mut selected = 0;
        for index in positions(occupied) {
            let entry = slots.entry(index).ok_or_else(|| self.damaged(slots))?;
            selected |= u64::from(self.matches(cx, &entry)?) << index;
        }
        Ok(selected)
    }

    /// The error for slots that cannot be read.
    #[cold]
    pub fn damaged(&self, slots: &Slots<'_>) -> Error {
        records::damaged(self.info.table, slots.id(0).unwrap_or_default())
    }

    /// Counts the matches among all the records of the type, on all cores if they are many.
    pub fn count(&self, cx: &Context<'_>) -> Result<u64> {
        slot_scan::count_selected(
            &cx.txn,
            self.info.table,
            records::ids_of(self.info.id),
            |slots| self.select_directly(slots, slots.occupied()?),
            |slots| self.select(cx, slots),
        )
    }
}

impl Filters<'_> {
    /// Tests the records `ids`, and moves the items at the positions of those that match to the front
    /// of `items`. Returns their number. `missing` gives the error for an id that has no record.
    ///
    /// Consecutive ids are tested together. A load gives the edges of a node such ids.
    pub fn retain_by_records(
        &self,
        cx: &Context<'_>,
        table: Table,
        ids: &[u64],
        items: &mut [u64],
        missing: impl Fn(u64) -> Error,
    ) -> Result<usize> {
        let mut kept = 0;
        slot_scan::for_each_group(
            &cx.txn,
            table,
            ids,
            #[inline(always)]
            |first, group| {
                let group = group.ok_or_else(|| missing(ids[first]))?;
                let occupied = group.occupied().unwrap_or(0);
                if occupied != group.all() {
                    return Err(missing(ids[first + occupied.trailing_ones() as usize]));
                }
                let filter = self.of_type(type_of(ids[first]));
                for index in
                    positions(filter.map_or(Ok(0), |it| it.select_among(cx, group, occupied))?)
                {
                    items[kept] = items[first + index];
                    kept += 1;
                }
                Ok(true)
            },
        )?;
        Ok(kept)
    }
}
