//! Finds records by condition: through an index, through a label, or by scanning.

use std::collections::VecDeque;
use std::marker::PhantomData;

use super::ReadTxn;
use super::read::Batch;
use crate::error::{Error, Result};
use crate::id::{Id, type_of};
use crate::index::table::{self, Entry};
use crate::index::{self, Condition, Filter, Filters, Hint};
use crate::marker::{AnyElement, AnyNode, Element};
use crate::record::{Field, Record};
use crate::schema::{Context, TypeInfo};
use crate::storage::{BATCH, labels, records};

impl ReadTxn<'_> {
    /// The records of type `T` that meet a condition.
    ///
    /// It uses the index that answers most of the condition, else a label, else a scan. The records
    /// are the same either way; they come in the order of the index, or else of their ids.
    pub fn find<T: Element>(&self, condition: Condition<T>) -> Find<'_, T> {
        Find::new(self, self.cx.catalog.covered::<T>(), condition)
    }

    /// Like [`find`](Self::find), for a node or edge type given by name.
    pub fn find_by_name(
        &self,
        type_name: &str,
        condition: Condition<AnyElement>,
    ) -> Find<'_, AnyElement> {
        Find::new(self, self.cx.catalog.named(type_name).map(|info| vec![info]), condition)
    }

    /// Every record of type `T`, in the order of their ids.
    pub fn scan<T: Element>(&self) -> Find<'_, T> {
        self.find(Condition::all())
    }

    /// Like [`scan`](Self::scan), for a node or edge type given by name.
    pub fn scan_by_name(&self, type_name: &str) -> Find<'_, AnyElement> {
        self.find_by_name(type_name, Condition::all())
    }

    /// The nodes of every type that have this label.
    pub fn scan_label(&self, label: &str) -> Find<'_, AnyNode> {
        self.find(Condition::label(label))
    }
}

/// A search that has not begun. Iterating over it gives the records.
#[must_use = "a search does nothing until it is iterated"]
pub struct Find<'t, T> {
    pub(crate) txn: &'t ReadTxn<'t>,
    filters: Result<Filters<'t>>,
    hint: Hint,
    reverse: bool,
    after: Option<Cursor>,
    marker: PhantomData<fn() -> T>,
}

/// How a search finds the records of one type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plan {
    /// Through the index of this name.
    Index(String),
    /// Through the list of nodes that have a label.
    Label,
    /// By reading every record of the type.
    Scan,
}

/// A place in a search, from which [`Find::after`] resumes, in this transaction or a later one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor(Vec<u8>);

impl Cursor {
    /// The bytes to hand to a client. They contain the indexed values of the last record.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The cursor whose [`as_bytes`](Self::as_bytes) these are. They are checked when it is used.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self(bytes.into())
    }

    /// The index's id (zero for none), the position in it, and the record's id.
    fn parts(&self) -> Option<(u32, &[u8], u64)> {
        let (index, position) = self.0.split_first_chunk()?;
        Some((u32::from_be_bytes(*index), position, u64::from_be_bytes(*position.last_chunk()?)))
    }
}

impl<'t, T: Element> Find<'t, T> {
    fn new(
        txn: &'t ReadTxn<'t>,
        types: Result<Vec<&'t TypeInfo>>,
        condition: Condition<T>,
    ) -> Self {
        let filters = types.and_then(|types| Filters::new(&txn.cx, types, &condition.terms));
        Self { txn, filters, hint: Hint::Best, reverse: false, after: None, marker: PhantomData }
    }

    /// Gives the records in the order of a field, which needs an index that has this order.
    /// Records in which the field is absent or NaN are left out. Several types come one by one.
    pub fn order_by<K>(self, field: Field<T, K>) -> Self {
        self.hinted(Hint::OrderBy(field.name))
    }

    /// Scans, whatever indexes there are.
    pub fn without_index(self) -> Self {
        self.hinted(Hint::NoIndex)
    }

    fn hinted(mut self, hint: Hint) -> Self {
        if !matches!((&self.hint, &hint), (Hint::Best, _) | (Hint::NoIndex, Hint::NoIndex)) {
            let why = "a search takes one `order_by`, which needs an index, or `without_index`";
            self.filters = self.filters.and(Err(Error::InvalidRequest(why.into())));
        }
        Self { hint, ..self }
    }

    /// Gives the records in the opposite order.
    pub fn reverse(self) -> Self {
        Self { reverse: !self.reverse, ..self }
    }

    /// Resumes after the place that [`Matches::cursor`] gave for the same search.
    pub fn after(self, cursor: Cursor) -> Self {
        Self { after: Some(cursor), ..self }
    }

    /// How the search would run, for each type that it covers.
    pub fn plan(self) -> Result<Vec<Plan>> {
        let plan = |mut filter: Filter<'_>| {
            Ok(match index::choose(&self.txn.cx, &mut filter, &self.hint)? {
                Some(range) => Plan::Index(range.index.name.clone()),
                None if uses_label(&filter, &self.hint) => Plan::Label,
                None => Plan::Scan,
            })
        };
        self.filters?.0.into_iter().map(plan).collect()
    }

    /// The ids alone. Where an index answers the whole condition, no record is read.
    pub fn ids(self) -> impl Iterator<Item = Result<Id<T>>> + use<'t, T> {
        let mut search = self.search(false);
        std::iter::from_fn(move || search.next().transpose().map(|hit| Ok(Id::from_raw(hit?.id))))
    }

    /// The ids, and a `None` for each full batch that has no match, so that the caller may give up.
    pub(crate) fn ids_and_pauses(self) -> impl Iterator<Item = Result<Option<u64>>> + use<'t, T> {
        let mut search = self.search(false);
        let mut in_vain = false;
        std::iter::from_fn(move || {
            while search.ready.is_empty() {
                let was_open = search.current.is_some();
                match search.refill() {
                    Ok(true) => {}
                    end => return end.err().map(Err),
                }
                // Only a type's last batch is short, and the refill after that one ends the type.
                let open = was_open && search.current.is_some();
                if std::mem::replace(&mut in_vain, open && search.ready.is_empty()) && open {
                    return Some(Ok(None));
                }
            }
            search.ready.pop_front().map(|(_, record)| Ok(Some(record.id)))
        })
    }

    /// How many records there are.
    pub fn count(self) -> Result<u64> {
        self.ids().try_fold(0, |count, id| id.map(|_| count + 1))
    }

    fn search(self, wants_records: bool) -> Search<'t> {
        let (mut filters, failure) = match self.filters {
            Ok(filters) => (filters.0, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        if !self.reverse {
            filters.reverse();
        }
        Search {
            cx: &self.txn.cx,
            filters,
            failure,
            hint: self.hint,
            reverse: self.reverse,
            after: self.after,
            wants_records,
            current: None,
            ready: VecDeque::new(),
            last: None,
        }
    }
}

fn uses_label(filter: &Filter<'_>, hint: &Hint) -> bool {
    !filter.labels.is_empty() && !matches!(hint, Hint::NoIndex)
}

impl<'t, T: Element> IntoIterator for Find<'t, T> {
    type Item = Result<Record<'t, T>>;
    type IntoIter = Matches<'t, T>;

    fn into_iter(self) -> Matches<'t, T> {
        Matches(self.search(true), PhantomData)
    }
}

/// The records that a [`Find`] finds.
pub struct Matches<'t, T>(Search<'t>, PhantomData<fn() -> T>);

impl<T> Matches<'_, T> {
    /// The place just after the last record given, if there was one.
    pub fn cursor(&self) -> Option<Cursor> {
        let (index, place) = self.0.last?;
        Some(Cursor([&index.to_be_bytes()[..], &place.position()].concat()))
    }
}

impl<'t, T> Iterator for Matches<'t, T> {
    type Item = Result<Record<'t, T>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let entry = self.0.next().transpose()?;
        let info = self.0.current.as_ref().map(|(filter, _)| filter.info);
        entry.map(|entry| Some(Record::new(self.0.cx, info?, entry))).transpose()
    }
}

enum Candidates<'t> {
    Index(u32, table::Scan<'t>),
    Label(Box<dyn Iterator<Item = Result<u64>> + 't>),
    Scan(records::Scan<'t>),
}

struct Search<'t> {
    cx: &'t Context<'t>,
    /// One for each type still to search, next one last.
    filters: Vec<Filter<'t>>,
    failure: Option<Error>,
    hint: Hint,
    reverse: bool,
    after: Option<Cursor>,
    wants_records: bool,
    /// What is left to test, and the records to test it on.
    current: Option<(Filter<'t>, Candidates<'t>)>,
    ready: VecDeque<(Entry<'t>, records::Entry<'t>)>,
    last: Option<(u32, Entry<'t>)>,
}

impl<'t> Search<'t> {
    /// Its bytes are empty where no record had to be read.
    #[inline]
    fn next(&mut self) -> Result<Option<records::Entry<'t>>> {
        while self.ready.is_empty() {
            match self.refill() {
                Ok(true) => {}
                Ok(false) => return Ok(None),
                Err(error) => {
                    (self.current, self.filters) = (None, Vec::new());
                    self.ready.clear();
                    return Err(error);
                }
            }
        }
        let index = if let Some((_, Candidates::Index(id, _))) = &self.current { *id } else { 0 };
        let next = self.ready.pop_front();
        self.last = next.map(|(place, _)| (index, place));
        Ok(next.map(|(_, record)| record))
    }

    /// Tests one more batch, or moves on to the next type. False at the end.
    fn refill(&mut self) -> Result<bool> {
        self.failure.take().map_or(Ok(()), Err)?;
        let Some((filter, candidates)) = &mut self.current else {
            let Some(filter) = self.filters.pop() else { return Ok(false) };
            self.current = self.open(filter)?;
            return Ok(true);
        };
        let mut places = [Entry::default(); BATCH];
        let mut count = 0;
        let mut scanned = false;
        for _ in 0..BATCH {
            let place = match candidates {
                Candidates::Index(_, scan) => scan.next()?,
                Candidates::Label(nodes) => nodes.next().transpose()?.map(Entry::unindexed),
                Candidates::Scan(scan) => {
                    let Some(record) = scan.next().transpose()? else { break };
                    if filter.is_empty() || filter.matches(self.cx, &record)? {
                        self.ready.push_back((Entry::unindexed(record.id), record));
                    }
                    scanned = true;
                    continue;
                }
            };
            let Some(place) = place else { break };
            places[count] = place;
            count += 1;
        }
        let places = &places[..count];
        if places.is_empty() {
            self.current.take_if(|_| !scanned);
        } else if filter.is_empty() && !self.wants_records {
            let bare = |place: &Entry<'t>| {
                (*place, records::Entry { id: place.owner, ..Default::default() })
            };
            self.ready.extend(places.iter().map(bare));
        } else {
            let ids: [u64; BATCH] =
                std::array::from_fn(|at| places.get(at).map_or(0, |place| place.owner));
            for (place, record) in places.iter().zip(Batch::new(self.cx).load(&ids[..count])?) {
                let record = record
                    .filter(|record| type_of(record.id) == filter.info.id)
                    .ok_or_else(|| {
                        let id = self.cx.catalog.show(place.owner);
                        Error::corrupt(format_args!(
                            "an index or label lists {id}, which is not there"
                        ))
                    })?;
                if filter.is_empty() || filter.matches(self.cx, &record)? {
                    self.ready.push_back((*place, record));
                }
            }
        }
        Ok(true)
    }

    /// `None` if the cursor is past this type.
    fn open(&self, mut filter: Filter<'t>) -> Result<Option<(Filter<'t>, Candidates<'t>)>> {
        let txn = &self.cx.txn;
        let info = filter.info;
        let reverse = self.reverse;
        let range = index::choose(self.cx, &mut filter, &self.hint)?;
        let foreign = || {
            Error::InvalidRequest(
                "the cursor is from another search, or the indexes have changed; start again"
                    .into(),
            )
        };
        let after =
            self.after.as_ref().map(|cursor| cursor.parts().ok_or_else(foreign)).transpose()?;
        let after = match after.map(|(.., id)| type_of(id).cmp(&info.id)) {
            Some(std::cmp::Ordering::Equal) => after,
            Some(order) if order.is_gt() != reverse => return Ok(None),
            _ => None,
        };
        if after
            .is_some_and(|(index, ..)| index != range.as_ref().map_or(0, |range| range.index.id))
        {
            return Err(foreign());
        }
        let mut ids = records::ids_of(info.id);
        let candidates = if let Some(mut range) = range {
            match after {
                Some((_, position, _)) if reverse => range.narrow(None, Some(position.into())),
                Some((_, position, _)) => range.narrow(Some([position, &[0]].concat()), None),
                None => {}
            }
            let scan =
                table::Scan::new(txn, range.index.id, &range.low, range.high.as_deref(), reverse)?;
            Candidates::Index(range.index.id, scan)
        } else {
            match after {
                Some((.., id)) if reverse => ids.end = id,
                Some((.., id)) => ids.start = id.saturating_add(1),
                None => {}
            }
            match filter.labels.last().copied().filter(|_| uses_label(&filter, &self.hint)) {
                Some(label) => {
                    filter.labels.pop();
                    Candidates::Label(Box::new(labels::nodes(txn, label, ids, reverse)?))
                }
                None => Candidates::Scan(records::scan(txn, info.table, ids, reverse)?),
            }
        };
        Ok(Some((filter, candidates)))
    }
}
