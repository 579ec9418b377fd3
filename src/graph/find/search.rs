//! Runs a search: type by type, and within a type a batch of candidates at a time.

use std::cmp::Ordering;
use std::collections::VecDeque;

use smallvec::SmallVec;

use super::candidates::{Candidates, Listing};
use super::cursor::{self, BY_ID, BY_SORT, Cursor};
use crate::error::{Error, Result};
use crate::graph::read::Batch;
use crate::id::type_of;
use crate::index::Filter;
use crate::index::plan::{self, Access};
use crate::index::sort::{self, OrderField, Row, Sorter};
use crate::index::table::Entry;
use crate::schema::{Context, TypeInfo};
use crate::storage::slot_scan::SlotScan;
use crate::storage::{BATCH, records};

/// What a [`Find`](super::Find) asks for besides its condition.
pub(super) struct Request {
    pub order: SmallVec<[OrderField; 1]>,
    pub use_indexes: bool,
    /// Whether indexes and ids are read downwards. A descending first field toggles it.
    pub reverse: bool,
    pub after: Option<Cursor>,
    /// How many more records may be given.
    pub limit: usize,
}

/// Matches that wait to be given, each with its entry in the index.
type Ready<'t> = VecDeque<(Entry<'t>, records::Entry<'t>)>;

pub(super) struct Search<'t> {
    pub cx: &'t Context<'t>,
    request: Request,
    /// If false, a match may be given with no bytes, where the index answers the whole condition.
    wants_records: bool,
    /// One for each type still to search, with the next one last.
    filters: Vec<Filter<'t>>,
    /// An error in the request, to be reported by the first call.
    failure: Option<Error>,
    current: Option<TypeSearch<'t>>,
    ready: Ready<'t>,
    /// The cursor's `order`, and the entry of the last record given.
    last: Option<(u32, Entry<'t>)>,
    /// The position of the last record given, if it was sorted.
    last_sorted: Vec<u8>,
}

/// The search of one type.
struct TypeSearch<'t> {
    /// The part of the condition that the candidates have yet to pass.
    filter: Filter<'t>,
    candidates: Candidates<'t>,
    /// The `order` of cursors into this search.
    order: u32,
    /// Collects the matches until the candidates run out, if they need sorting.
    sorter: Option<Box<Sorter<'t>>>,
    /// The result of the sorter.
    sorted: Option<std::vec::IntoIter<Row<'t>>>,
}

impl<'t> Search<'t> {
    pub fn new(
        cx: &'t Context<'t>,
        filters: Result<Vec<Filter<'t>>>,
        request: Request,
        wants_records: bool,
    ) -> Self {
        let (mut filters, failure) = match filters {
            Ok(filters) => (filters, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        if !request.reverse {
            filters.reverse();
        }
        Self {
            cx,
            request,
            wants_records,
            filters,
            failure,
            current: None,
            ready: VecDeque::new(),
            last: None,
            last_sorted: Vec::new(),
        }
    }

    /// The type of the record that was given last.
    #[inline]
    pub fn current_type(&self) -> Option<&'t TypeInfo> {
        self.current.as_ref().map(|current| current.filter.info)
    }

    pub fn cursor(&self) -> Option<Cursor> {
        Some(match self.last? {
            (BY_SORT, _) => Cursor::new(BY_SORT, &self.last_sorted),
            (order, entry) => Cursor::new(order, &entry.position()),
        })
    }

    /// The next match. After an error the search is at its end.
    #[inline]
    pub fn next(&mut self) -> Result<Option<records::Entry<'t>>> {
        while self.ready.is_empty() {
            if !self.advance()? {
                return Ok(None);
            }
        }
        let order = self.current.as_ref().map_or(BY_ID, |current| current.order);
        let next = self.ready.pop_front();
        self.last = next.map(|(entry, _)| (order, entry));
        Ok(next.map(|(_, record)| record))
    }

    /// How many matches there are. The search must not have begun.
    pub fn count(mut self) -> Result<u64> {
        let wants_all = self.request.limit == usize::MAX && self.request.after.is_none();
        let scans_blocks = |current: &mut TypeSearch<'t>| {
            wants_all
                && matches!(current.candidates, Candidates::Scan(_) | Candidates::Slots(_))
                && current.filter.is_direct()
        };
        let mut count = 0;
        while self.advance()? {
            count += self.ready.drain(..).len() as u64;
            // Such a type is taken in the step that opens it, before it has given any match.
            if let Some(current) = self.current.take_if(scans_blocks) {
                count += current.filter.count(self.cx)?;
            }
        }
        Ok(count)
    }

    /// The ids, and a `None` for each full batch that gave no match, so that a walk can charge the
    /// batch to its budget.
    pub fn ids_and_pauses(mut self) -> impl Iterator<Item = Result<Option<u64>>> + use<'t> {
        let mut last_batch_was_empty = false;
        std::iter::from_fn(move || {
            while self.ready.is_empty() {
                let was_open = self.current.is_some();
                match self.advance() {
                    Ok(true) => {}
                    Ok(false) => return None,
                    Err(error) => return Some(Err(error)),
                }
                // A batch is known to have been full only once the type goes on after it.
                let same_type = was_open && self.current.is_some();
                let pause = last_batch_was_empty && same_type;
                last_batch_was_empty = same_type && self.ready.is_empty();
                if pause {
                    return Some(Ok(None));
                }
            }
            self.ready.pop_front().map(|(_, record)| Ok(Some(record.id)))
        })
    }

    /// Does one step of work, which may add to the empty `ready`. False at the end.
    fn advance(&mut self) -> Result<bool> {
        let outcome = self.step();
        if outcome.is_err() {
            self.request.limit = 0;
        }
        self.ready.truncate(self.request.limit);
        self.request.limit -= self.ready.len();
        outcome
    }

    fn step(&mut self) -> Result<bool> {
        if let Some(error) = self.failure.take() {
            return Err(error);
        }
        if self.request.limit == 0 {
            return Ok(false);
        }
        let Some(current) = &mut self.current else {
            // A type that cannot be ordered is reported before any record, whatever the limit.
            if !self.request.order.is_empty() && self.filters.len() > 1 {
                for filter in &self.filters {
                    sort::resolve_keys(self.cx, filter.info, &self.request.order)?;
                }
            }
            let Some(filter) = self.filters.pop() else { return Ok(false) };
            self.current = self.open(filter)?;
            return Ok(true);
        };
        if let Some(rows) = &mut current.sorted {
            // One row at a time, so that `last_sorted` is that of the record given.
            match rows.next() {
                Some(row) => {
                    self.ready.push_back((Entry::unindexed(row.record.id), row.record));
                    self.last_sorted = row.into_position(self.request.reverse);
                }
                None => self.current = None,
            }
            return Ok(true);
        }
        let wants_records = self.wants_records || current.sorter.is_some();
        let found_candidates = current.test_batch(self.cx, wants_records, &mut self.ready)?;
        if let Some(sorter) = &mut current.sorter {
            for (_, record) in self.ready.drain(..) {
                sorter.add(self.cx, current.filter.info, record)?;
            }
        }
        if !found_candidates {
            match current.sorter.take() {
                Some(sorter) => current.sorted = Some(sorter.finish().into_iter()),
                None => self.current = None,
            }
        }
        Ok(true)
    }

    /// Plans and begins the search of one type. Returns `None` if the cursor is past that type.
    fn open(&self, mut filter: Filter<'t>) -> Result<Option<TypeSearch<'t>>> {
        let request = &self.request;
        let info = filter.info;
        let keys = sort::resolve_keys(self.cx, info, &request.order)?;
        let plan = plan::choose(&mut filter, &keys, request.use_indexes);
        let order = match &plan.access {
            _ if plan.sorts => BY_SORT,
            Access::Index(lookup) => lookup.index.id,
            _ => BY_ID,
        };

        let mut after = request.after.as_ref().map(Cursor::place).transpose()?;
        if let Some(place) = after {
            match type_of(place.id).cmp(&info.id) {
                Ordering::Equal if place.order != order => return Err(cursor::wrong_search()),
                Ordering::Equal => {}
                side if side.is_gt() != request.reverse => return Ok(None),
                _ => after = None,
            }
        }

        let mut sorter = None;
        if plan.sorts {
            let mut new = Sorter::new(&request.order, keys, request.reverse, request.limit);
            // The sorter applies the cursor, so it must be given every candidate.
            if after.take().is_some_and(|place| !new.resume_after(place.position)) {
                return Err(cursor::wrong_search());
            }
            sorter = Some(Box::new(new));
        }
        let candidates =
            Candidates::open(&self.cx.txn, &filter, plan.access, request.reverse, after)?;
        Ok(Some(TypeSearch { filter, candidates, order, sorter, sorted: None }))
    }
}

impl<'t> TypeSearch<'t> {
    /// Adds the matches among the next candidates to `ready`. False if no candidate was left.
    fn test_batch(
        &mut self,
        cx: &'t Context<'t>,
        wants_records: bool,
        ready: &mut Ready<'t>,
    ) -> Result<bool> {
        let filter = &self.filter;
        match &mut self.candidates {
            Candidates::Listed(listing) => test_listed(cx, filter, listing, wants_records, ready),
            Candidates::Union(union) => {
                if let Some(listing) = union.collect(BATCH)? {
                    self.candidates = Candidates::Listed(listing);
                }
                Ok(true)
            }
            Candidates::Slots(scan) => test_slots(cx, filter, scan, ready),
            Candidates::Scan(scan) => {
                let unfiltered = filter.is_empty();
                let mut found_candidates = false;
                for record in scan.take(BATCH) {
                    let record = record?;
                    found_candidates = true;
                    if unfiltered || filter.matches(cx, &record)? {
                        ready.push_back((Entry::unindexed(record.id), record));
                    }
                }
                Ok(found_candidates)
            }
        }
    }
}

/// Like [`TypeSearch::test_batch`], for records that are tested together.
fn test_slots<'t>(
    cx: &'t Context<'t>,
    filter: &Filter<'t>,
    scan: &mut SlotScan<'t>,
    ready: &mut Ready<'t>,
) -> Result<bool> {
    let mut left = BATCH;
    while left > 0
        && let Some(slots) = scan.next(left)?
    {
        left -= slots.len();
        let selected = filter.select(cx, &slots)?;
        let reverse = scan.is_reversed();
        for position in records::positions(if reverse { selected.reverse_bits() } else { selected })
        {
            let index = if reverse { records::Slots::MAX - 1 - position } else { position };
            let record = slots.entry(index).ok_or_else(|| filter.damaged(&slots))?;
            ready.push_back((Entry::unindexed(record.id), record));
        }
    }
    Ok(left < BATCH)
}

/// Like [`TypeSearch::test_batch`], for candidates whose records are fetched together.
fn test_listed<'t>(
    cx: &'t Context<'t>,
    filter: &Filter<'t>,
    listing: &mut Listing<'t>,
    wants_records: bool,
    ready: &mut Ready<'t>,
) -> Result<bool> {
    let mut entries = [Entry::default(); BATCH];
    let mut ids = [0; BATCH];
    let mut count = 0;
    while count < BATCH
        && let Some(entry) = listing.next()?
    {
        entries[count] = entry;
        ids[count] = entry.owner;
        count += 1;
    }
    let entries = &entries[..count];
    if entries.is_empty() {
        return Ok(false);
    }
    if filter.is_empty() && !wants_records {
        let id_only = |entry: &Entry<'t>| records::Entry { id: entry.owner, ..Default::default() };
        ready.extend(entries.iter().map(|entry| (*entry, id_only(entry))));
        return Ok(true);
    }
    for (entry, record) in entries.iter().zip(Batch::new(cx).load(&ids[..count])?) {
        let Some(record) = record.filter(|record| type_of(record.id) == filter.info.id) else {
            let id = cx.catalog.show(entry.owner);
            return Err(Error::corrupt(format_args!(
                "an index or label lists {id}, which is not there"
            )));
        };
        if filter.is_empty() || filter.matches(cx, &record)? {
            ready.push_back((*entry, record));
        }
    }
    Ok(true)
}
