//! Read transactions, and the reads of records by id and by key.

use std::marker::PhantomData;

use capngraph_schema::Schema;

use super::Graph;
use crate::error::Result;
use crate::id::{Id, NodeId, type_of};
use crate::index::unique::{self, Holder};
use crate::index::{enforce, order};
use crate::marker::Element;
use crate::record::{Keyed, Record};
use crate::schema::{Context, Rule, TypeInfo, stored};
use crate::storage::records::{self, Entry};
use crate::storage::{BATCH, Table};
use crate::value::Value;

/// A consistent snapshot of the graph.
///
/// It can move to another thread, but not be shared: each thread begins its own. What it returns
/// borrows from the map, and so cannot outlive it.
// No method may return a reference with the lifetime `'g`, which in an `OwnedReadTxn` is `'static`.
pub struct ReadTxn<'g> {
    pub(crate) cx: Context<'g>,
    pub(crate) graph: &'g Graph,
    /// Holds the stored text in the rows of checked queries, where a query had to copy it.
    #[cfg(feature = "query")]
    pub(crate) copies: bumpalo::Bump,
}

// The first release's transactions are `UnwindSafe`. This is stated, so that no new field can take
// the trait away from programs that rely on it.
impl std::panic::UnwindSafe for ReadTxn<'_> {}

impl<'g> ReadTxn<'g> {
    #[inline]
    pub(super) fn new(cx: Context<'g>, graph: &'g Graph) -> Self {
        Self {
            cx,
            graph,
            #[cfg(feature = "query")]
            copies: bumpalo::Bump::new(),
        }
    }
}

impl ReadTxn<'_> {
    /// A node or edge, or `None` if it has been deleted or never was.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// let txn = graph.read()?;
    /// let austin = txn.get(aus)?.expect("it exists");
    /// assert_eq!(austin.get(Airport::CITY)?, "Austin");
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`WrongType`](crate::Error::WrongType) if the id is not of type `T`, which only
    /// [`Id::from_raw`] can cause.
    #[inline]
    pub fn get<T: Element>(&self, id: Id<T>) -> Result<Option<Record<'_, T>>> {
        let Some(info) = self.cx.catalog.checked::<T>(id.raw())? else { return Ok(None) };
        let entry = records::get(&self.cx.txn, info.table, id.raw())?;
        Ok(entry.map(|entry| Record::new(&self.cx, info, entry)))
    }

    /// Like [`get`](Self::get) for each id in turn, but several times faster, because the records
    /// are fetched in batches whose cache misses overlap.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let mut cities = Vec::new();
    /// for airport in txn.get_many([nbo, aus]) {
    ///     cities.push(airport?.expect("it exists").get(Airport::CITY)?);
    /// }
    /// assert_eq!(cities, ["Nairobi", "Austin"]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Each item fails as [`get`](Self::get) does.
    #[inline]
    pub fn get_many<T: Element, I: IntoIterator<Item = Id<T>>>(
        &self,
        ids: I,
    ) -> GetMany<'_, T, I::IntoIter> {
        GetMany { ids: ids.into_iter(), batch: Batch::new(&self.cx), marker: PhantomData }
    }

    /// The id of the node with this key.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.id_of::<Airport>("AUS")?, Some(aus));
    /// assert_eq!(txn.id_of::<Airport>("XXX")?, None);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`SchemaMismatch`](crate::Error::SchemaMismatch) if `T` is not from the schema that the
    /// graph was opened with.
    #[inline]
    pub fn id_of<T: Keyed>(&self, key: T::Key<'_>) -> Result<Option<Id<T>>> {
        let info = self.cx.catalog.typed(T::IDENTITY)?;
        Ok(self.holder_of_key(info, &T::key_value(key))?.map(Id::from_raw))
    }

    /// The node with this key.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let london = txn.get_by_key::<Airport>("LHR")?.expect("it exists");
    /// assert_eq!(london.get(Airport::COUNTRY)?, Some("UK"));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`SchemaMismatch`](crate::Error::SchemaMismatch) if `T` is not from the schema that the
    /// graph was opened with.
    #[inline]
    pub fn get_by_key<T: Keyed>(&self, key: T::Key<'_>) -> Result<Option<Record<'_, T>>> {
        let info = self.cx.catalog.typed(T::IDENTITY)?;
        match self.look_up_key(info, &T::key_value(key))? {
            Some(Holder { id, entry: Some(entry) }) if type_of(id) == info.id => {
                Ok(Some(Record::new(&self.cx, info, entry)))
            }
            Some(Holder { id, .. }) => self.get(Id::from_raw(id)),
            None => Ok(None),
        }
    }

    /// Like [`id_of`](Self::id_of). A key of several fields is a list.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let london = txn.id_by_name("Airport", "LHR")?.expect("it exists");
    /// assert_eq!(txn.get(london)?.expect("it exists").value("city")?, "London".into());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if there is no such type,
    /// [`InvalidRequest`](crate::Error::InvalidRequest) if it has no key, and
    /// [`InvalidValue`](crate::Error::InvalidValue) if `key` is not of the key's type.
    pub fn id_by_name<'a>(
        &self,
        type_name: &str,
        key: impl Into<Value<'a>>,
    ) -> Result<Option<NodeId>> {
        let info = self.cx.catalog.named_in(Table::Nodes, type_name)?;
        Ok(self.holder_of_key(info, &key.into())?.map(Id::from_raw))
    }

    pub(crate) fn holder_of_key(&self, info: &TypeInfo, key: &Value<'_>) -> Result<Option<u64>> {
        Ok(self.look_up_key(info, key)?.map(|holder| holder.id))
    }

    fn look_up_key(&self, info: &TypeInfo, key: &Value<'_>) -> Result<Option<Holder<'_>>> {
        let mut buffer = [0; 64];
        if let (Value::Text(text), Some(index)) = (key, info.key())
            && enforce::sole_text_slot(info, index).is_some()
            && let Some(values) = order::encode_plain_text(text.as_bytes(), &mut buffer)
        {
            return unique::holder(&self.cx, index.id, values);
        }
        let mut values = Vec::with_capacity(buffer.len());
        let index = enforce::encode_key(&self.cx.catalog.model, info, key, &mut values)?;
        unique::holder(&self.cx, index.id, &values)
    }

    /// Gives an id the type `U`. Returns `None` if the id is of another type.
    pub fn cast<U: Element>(&self, id: Id<impl Element>) -> Option<Id<U>> {
        self.cx.catalog.checked::<U>(id.raw()).ok()?.map(|_| Id::from_raw(id.raw()))
    }

    /// The name of the id's type, or `None` if the id is not from this store.
    pub fn type_name<T>(&self, id: Id<T>) -> Option<&str> {
        self.cx.catalog.of(id.raw()).map(|info| info.name.as_str())
    }

    /// The number of the last commit that this transaction sees, for caches and ETags.
    ///
    /// Each commit that writes anything, by any process, has a higher number than the one before.
    /// So two read transactions of a store that have the same number see the same data. In a write
    /// transaction it does not count the changes made so far, which include those of earlier
    /// writes that [share its commit](crate::Options::share_commits).
    ///
    /// A backup or a restored snapshot counts anew. Clear a cache when you replace the store.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// let before = graph.read()?.commit_id();
    /// assert_eq!(graph.read()?.commit_id(), before);
    ///
    /// graph.write(|txn| txn.upsert::<Airport>("SYD", |mut airport| airport.set_city("Sydney")))?;
    /// assert!(graph.read()?.commit_id() > before);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn commit_id(&self) -> u64 {
        super::handle::note_look_at_last_commit();
        self.cx.txn.snapshot()
    }

    /// The stored schema, with its source.
    pub fn schema(&self) -> Result<Schema> {
        stored::schema(&self.cx.txn)
    }

    /// The schema's version. It starts at 1, and each change of the schema adds one.
    pub fn schema_version(&self) -> u64 {
        self.cx.catalog.versions.schema.get()
    }

    /// The indexes and constraints in force.
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.cx.catalog.rules.iter().map(|stored| &stored.rule)
    }
}

impl std::fmt::Debug for ReadTxn<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ReadTxn").field("commit", &self.cx.txn.id()).finish_non_exhaustive()
    }
}

/// Records that were fetched together, and are handed out one by one.
pub(crate) struct Batch<'t> {
    pub cx: &'t Context<'t>,
    entries: [Option<Entry<'t>>; BATCH],
    left: std::ops::Range<usize>,
    /// The last type that [`next`](Self::next) accepted.
    checked: Option<&'t TypeInfo>,
}

impl<'t> Batch<'t> {
    #[inline]
    pub fn new(cx: &'t Context<'t>) -> Self {
        Self { cx, entries: [None; BATCH], left: 0..0, checked: None }
    }

    /// Fetches the records of at most [`BATCH`] ids.
    #[inline]
    pub fn load(&mut self, ids: &[u64]) -> Result<&[Option<Entry<'t>>]> {
        self.left = 0..0;
        let table_of = |id| self.cx.catalog.of(id).map_or(Table::Nodes, |info| info.table);
        let mut done = 0;
        for run in ids.chunk_by(|&a, &b| type_of(a) == type_of(b) || table_of(a) == table_of(b)) {
            records::get_batch(&self.cx.txn, table_of(run[0]), run, &mut self.entries[done..])?;
            done += run.len();
        }
        self.left = 0..ids.len();
        Ok(&self.entries[..ids.len()])
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.left.is_empty()
    }

    /// The next record of the batch. `T` must be the same in every call, because the check of the
    /// record's type is cached.
    #[inline(always)]
    pub fn next<T: Element>(&mut self) -> Option<Result<Option<Record<'t, T>>>> {
        let Some(entry) = self.entries[self.left.next()?] else { return Some(Ok(None)) };
        if self.checked.is_none_or(|info| info.id != type_of(entry.id)) {
            match self.cx.catalog.checked::<T>(entry.id) {
                Ok(info) => self.checked = info,
                Err(error) => return Some(Err(error)),
            }
        }
        Some(Ok(self.checked.map(|info| Record::new(self.cx, info, entry))))
    }
}

/// The iterator of [`ReadTxn::get_many`].
pub struct GetMany<'t, T, I> {
    ids: I,
    batch: Batch<'t>,
    marker: PhantomData<fn() -> T>,
}

impl<'t, T: Element, I: Iterator<Item = Id<T>>> Iterator for GetMany<'t, T, I> {
    type Item = Result<Option<Record<'t, T>>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.batch.is_exhausted()
            && let Err(error) = self.reload()
        {
            return Some(Err(error));
        }
        self.batch.next()
    }
}

impl<T, I: Iterator<Item = Id<T>>> GetMany<'_, T, I> {
    #[inline(never)]
    fn reload(&mut self) -> Result<()> {
        let mut ids = [0; BATCH];
        let count = ids.iter_mut().zip(&mut self.ids).map(|(raw, id)| *raw = id.raw()).count();
        self.batch.load(&ids[..count]).map(drop)
    }
}
