//! Finds records by condition. This file is the interface, and `search` does the work.

mod candidates;
mod cursor;
mod search;

use std::marker::PhantomData;

pub use cursor::Cursor;
use search::{Request, Search};

use super::ReadTxn;
use crate::error::Result;
use crate::id::Id;
use crate::index::plan::{self, Access};
use crate::index::sort::{self, OrderField};
use crate::index::{Condition, Filter, Filters};
use crate::marker::{AnyElement, AnyNode, Element};
use crate::record::{Field, Record};
use crate::schema::TypeInfo;

impl ReadTxn<'_> {
    /// The records of type `T` that meet a condition.
    ///
    /// It uses the index that answers most of the condition, else a label, else a scan. The records
    /// are the same either way; they come in the order of the index, or else of their ids.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// let txn = graph.read()?;
    /// let mut codes = Vec::new();
    /// for airport in txn.find(Airport::CITY.starts_with("A")) {
    ///     codes.push(airport?.get(Airport::CODE)?);
    /// }
    /// assert_eq!(codes, ["AMS", "AUS"]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The search reports them when it runs. See [`Find`].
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
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let mut miles = 0;
    /// for route in txn.scan::<Route>() {
    ///     miles += route?.get(Route::DIST)?;
    /// }
    /// assert_eq!(miles, 18_370);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The search reports them when it runs. See [`Find`].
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
///
/// # Errors
///
/// A mistake is reported as the first item, or by [`count`](Self::count) or [`plan`](Self::plan):
///
/// - [`UnknownName`](crate::Error::UnknownName) for a type or field that does not exist.
/// - [`InvalidValue`](crate::Error::InvalidValue) for a value that cannot be compared with its
///   field, or an order by a list or struct.
/// - [`InvalidRequest`](crate::Error::InvalidRequest) for a cursor from another search.
/// - [`Limit`](crate::Error::Limit) for a [`Condition`] that nests too deep.
#[must_use = "a search does nothing until it is iterated"]
pub struct Find<'t, T> {
    pub(crate) txn: &'t ReadTxn<'t>,
    filters: Result<Filters<'t>>,
    request: Request,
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
    /// By joining the ids that several indexes or labels give for the alternatives of an `or`.
    Union(Vec<Plan>),
    /// By sorting what another plan finds, because no index has the order.
    Sort(Box<Plan>),
}

impl Plan {
    fn of(access: &Access<'_>) -> Self {
        match access {
            Access::Index(lookup) => Self::Index(lookup.index.name.clone()),
            Access::Union(parts) => Self::Union(parts.iter().map(Self::of).collect()),
            Access::Label(_) => Self::Label,
            Access::Scan => Self::Scan,
        }
    }
}

impl<'t, T: Element> Find<'t, T> {
    fn new(
        txn: &'t ReadTxn<'t>,
        types: Result<Vec<&'t TypeInfo>>,
        condition: Condition<T>,
    ) -> Self {
        let filters = types.and_then(|types| Filters::new(&txn.cx, types, &condition.terms));
        let request = Request {
            order: Default::default(),
            use_indexes: true,
            reverse: false,
            after: None,
            limit: usize::MAX,
        };
        Self { txn, filters, request, marker: PhantomData }
    }

    /// Gives the records in the ascending order of a field. Each further call adds a field that
    /// breaks the ties of those before it.
    ///
    /// An index that has the order is read as far as needed. Otherwise the matches are sorted in
    /// memory, and with a [`limit`](Self::limit) only that many are kept, in a heap.
    ///
    /// Records in which the first field is absent or NaN are left out. In a later field those are
    /// the least values. Remaining ties go by the other fields of the index, if one is used, and
    /// then by id. Several types come one by one, each in order.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let largest = txn.scan().order_by_descending(Airport::RUNWAYS).order_by(Airport::CITY);
    /// let mut cities = Vec::new();
    /// for airport in largest.limit(3) {
    ///     cities.push(airport?.get(Airport::CITY)?);
    /// }
    /// assert_eq!(cities, ["Amsterdam", "Austin", "London"]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn order_by<K>(mut self, field: Field<T, K>) -> Self {
        self.request.order.push(OrderField { name: field.name, descending: false });
        self
    }

    /// Like [`order_by`](Self::order_by), with the greatest value of this field first.
    pub fn order_by_descending<K>(mut self, field: Field<T, K>) -> Self {
        self.request.reverse ^= self.request.order.is_empty();
        self.request.order.push(OrderField { name: field.name, descending: true });
        self
    }

    /// Scans, whatever indexes there are.
    pub fn without_index(mut self) -> Self {
        self.request.use_indexes = false;
        self
    }

    /// Gives the records in the opposite order. It applies to all the fields of the order.
    pub fn reverse(mut self) -> Self {
        self.request.reverse = !self.request.reverse;
        self
    }

    /// Gives at most this many records. It applies after the order and the cursor, wherever it
    /// stands in the chain.
    pub fn limit(mut self, most: usize) -> Self {
        self.request.limit = self.request.limit.min(most);
        self
    }

    /// Resumes after the place that [`Matches::cursor`] gave for the same search.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let by_country = || txn.scan::<Airport>().order_by(Airport::COUNTRY).limit(3);
    /// let mut page = by_country().into_iter();
    /// assert_eq!(page.by_ref().count(), 3);
    /// let token = page.cursor().expect("the page had records").to_string();
    ///
    /// assert_eq!(by_country().after(token.parse()?).count()?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn after(mut self, cursor: Cursor) -> Self {
        self.request.after = Some(cursor);
        self
    }

    /// How the search would run, for each type that it covers.
    pub fn plan(self) -> Result<Vec<Plan>> {
        let plan_type = |mut filter: Filter<'_>| {
            let keys = sort::resolve_keys(&self.txn.cx, filter.info, &self.request.order)?;
            let chosen = plan::choose(&mut filter, &keys, self.request.use_indexes);
            let plan = Plan::of(&chosen.access);
            Ok(if chosen.sorts { Plan::Sort(Box::new(plan)) } else { plan })
        };
        self.filters?.0.into_iter().map(plan_type).collect()
    }

    /// The ids alone. Where an index answers the whole condition, no record is read.
    pub fn ids(self) -> impl Iterator<Item = Result<Id<T>>> + use<'t, T> {
        let mut search = self.search(false);
        std::iter::from_fn(move || search.next().transpose().map(|hit| Ok(Id::from_raw(hit?.id))))
    }

    /// See [`Search::ids_and_pauses`].
    pub(crate) fn ids_and_pauses(self) -> impl Iterator<Item = Result<Option<u64>>> + use<'t, T> {
        self.search(false).ids_and_pauses()
    }

    /// How many records there are.
    pub fn count(self) -> Result<u64> {
        self.search(false).count()
    }

    fn search(self, wants_records: bool) -> Search<'t> {
        let filters = self.filters.map(|filters| filters.0);
        Search::new(&self.txn.cx, filters, self.request, wants_records)
    }
}

impl<'t, T: Element> IntoIterator for Find<'t, T> {
    type Item = Result<Record<'t, T>>;
    type IntoIter = Matches<'t, T>;

    fn into_iter(self) -> Matches<'t, T> {
        Matches { search: self.search(true), marker: PhantomData }
    }
}

/// The records that a [`Find`] finds.
pub struct Matches<'t, T> {
    search: Search<'t>,
    marker: PhantomData<fn() -> T>,
}

impl<T> Matches<'_, T> {
    /// The place just after the last record given, if there was one.
    pub fn cursor(&self) -> Option<Cursor> {
        self.search.cursor()
    }
}

impl<'t, T> Iterator for Matches<'t, T> {
    type Item = Result<Record<'t, T>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let entry = self.search.next().transpose()?;
        let info = self.search.current_type();
        entry.map(|entry| Some(Record::new(self.search.cx, info?, entry))).transpose()
    }
}
