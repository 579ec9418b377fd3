//! Write transactions, and their operations, typed and by name.

use std::marker::PhantomData;

use super::apply::Change;
use super::{ReadTxn, undeclared};
use crate::error::Result;
use crate::id::{EdgeId, Id, NodeId};
use crate::index::enforce;
use crate::marker::{Builder, Edge, Element, EndsAt, Node, StartsAt, Typed};
use crate::record::field::{Field, Kind, Operand};
use crate::record::{Draft, Fields, Keyed};
use crate::schema::{Catalog, Context, Source, TypeInfo};
use crate::storage::{Lease, Table, Txn};
use crate::value::Value;

/// The one transaction that may write. It reads its own writes, through [`ReadTxn`]'s methods.
///
/// An operation that returns an error has changed nothing, so the transaction can carry on.
pub struct WriteTxn<'g> {
    pub(crate) read: ReadTxn<'g>,
    pub(crate) change: Change,
    /// Set when an operation failed halfway. The transaction can then no longer commit.
    pub(super) broken: bool,
    /// LMDB's write lock belongs to the thread that took it.
    thread_bound: PhantomData<*const ()>,
}

// As in the first release, and as for `ReadTxn`.
impl std::panic::UnwindSafe for WriteTxn<'_> {}

impl<'g> std::ops::Deref for WriteTxn<'g> {
    type Target = ReadTxn<'g>;

    fn deref(&self) -> &ReadTxn<'g> {
        &self.read
    }
}

impl std::fmt::Debug for WriteTxn<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WriteTxn").finish_non_exhaustive()
    }
}

/// Adapts a builder closure that returns nothing to the calls that expect a `Result`.
pub(crate) fn infallible<T: Typed>(
    fill: impl FnOnce(Builder<'_, T>),
) -> impl FnOnce(Builder<'_, T>) -> Result<()> {
    move |builder| {
        fill(builder);
        Ok(())
    }
}

impl<'g> WriteTxn<'g> {
    pub(super) fn new(read: ReadTxn<'g>) -> Self {
        Self { read, change: Change::default(), broken: false, thread_bound: PhantomData }
    }

    pub(super) fn finish(self) -> Result<Txn<'g>> {
        self.check_usable().map(|()| self.read.cx.txn)
    }

    pub(crate) fn catalog(&self) -> Lease<Catalog> {
        self.read.cx.catalog.clone()
    }

    /// Adds a node, whose fields `fill` sets.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// let sydney = graph.write(|txn| {
    ///     txn.insert::<Airport>(|mut airport| {
    ///         airport.set_code("SYD");
    ///         airport.set_city("Sydney");
    ///     })
    /// })?;
    /// assert_eq!(graph.read()?.id_of::<Airport>("SYD")?, Some(sydney));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Violation`](crate::Error::Violation) if a key or unique value is taken, or a required
    /// value is absent. [`InvalidValue`](crate::Error::InvalidValue) or
    /// [`Limit`](crate::Error::Limit) if a value is too large.
    pub fn insert<T: Typed + Node>(&mut self, fill: impl FnOnce(Builder<'_, T>)) -> Result<Id<T>> {
        self.insert_with::<T>(&Fields::new(), infallible::<T>(fill))
    }

    /// Like [`insert`](Self::insert), with labels and open properties, and a `fill` that may fail.
    pub fn insert_with<T: Typed + Node>(
        &mut self,
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, T>) -> Result<()>,
    ) -> Result<Id<T>> {
        self.add_typed(None, fields, fill)
    }

    /// Adds a node of the named type. In an open graph, any other name gives an untyped node with
    /// that label.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let fields = capngraph::Fields::new().set("code", "SYD").set("city", "Sydney");
    /// graph.write(|txn| txn.insert_by_name("Airport", &fields))?;
    /// assert_eq!(graph.read()?.count_by_name("Airport")?, 5);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`insert`](Self::insert). [`UnknownName`](crate::Error::UnknownName) for a type or
    /// field that does not exist, and [`InvalidValue`](crate::Error::InvalidValue) for a value that
    /// does not fit its field.
    pub fn insert_by_name(&mut self, type_name: &str, fields: &Fields<'_>) -> Result<NodeId> {
        let catalog = self.catalog();
        let (info, label) = undeclared::node_type_and_label(&catalog, type_name)?;
        self.add(info, None, |draft, cx| draft.set_all_and_label(cx, info, fields, label))
            .map(Id::from_raw)
    }

    /// Adds an edge between two nodes that exist.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [lhr, ams] = flights::airports(&graph, ["LHR", "AMS"])?;
    /// let route = graph.write(|txn| txn.link::<Route>(lhr, ams, |mut route| route.set_dist(230)))?;
    /// assert_eq!(graph.read()?.get(route)?.expect("it exists").target(), ams);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::Error::NotFound) if a node does not exist, and
    /// [`WrongType`](crate::Error::WrongType) if the edge may not start or end at it.
    /// [`Violation`](crate::Error::Violation) if the edge breaks a constraint, as a second edge of
    /// a `unique` type does.
    pub fn link<E: Typed + Edge>(
        &mut self,
        from: Id<impl SourceOf<E>>,
        to: Id<impl TargetOf<E>>,
        fill: impl FnOnce(Builder<'_, E>),
    ) -> Result<Id<E>> {
        self.link_with::<E>(from, to, &Fields::new(), infallible::<E>(fill))
    }

    /// Like [`link`](Self::link), with open properties, and a `fill` that may fail.
    pub fn link_with<E: Typed + Edge>(
        &mut self,
        from: Id<impl SourceOf<E>>,
        to: Id<impl TargetOf<E>>,
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, E>) -> Result<()>,
    ) -> Result<Id<E>> {
        self.add_typed(Some([from.raw(), to.raw()]), fields, fill)
    }

    /// Adds an edge of the named type. An open graph creates the type if it is new, up to 4,096
    /// undeclared types.
    ///
    /// # Errors
    ///
    /// Those of [`link`](Self::link) and of [`insert_by_name`](Self::insert_by_name).
    pub fn link_by_name(
        &mut self,
        type_name: &str,
        from: Id<impl Node>,
        to: Id<impl Node>,
        fields: &Fields<'_>,
    ) -> Result<EdgeId> {
        let ends = [from.raw(), to.raw()];
        self.prepare_edge_type(type_name, ends, fields)?;
        let catalog = self.catalog();
        let info = catalog.named_in(Table::Edges, type_name)?;
        self.add(info, Some(ends), |draft, cx| draft.set_all(cx, info, fields)).map(Id::from_raw)
    }

    fn add_typed<T: Typed>(
        &mut self,
        ends: Option<[u64; 2]>,
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, T>) -> Result<()>,
    ) -> Result<Id<T>> {
        let catalog = self.catalog();
        let info = catalog.typed(T::IDENTITY)?;
        self.add(info, ends, |draft, cx| draft.build::<T>(cx, info, &[], fields, fill))
            .map(Id::from_raw)
    }

    /// Changes a node or edge. The builder starts with the record's present values.
    ///
    /// That takes a copy of its cold fields, though they are written again only if they change.
    /// [`set`](Self::set) does not read them at all.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// graph.write(|txn| txn.update(aus, |mut airport| airport.set_runways(3)))?;
    ///
    /// let txn = graph.read()?;
    /// let austin = txn.get(aus)?.expect("it exists");
    /// assert_eq!(austin.get(Airport::RUNWAYS)?, 3);
    /// assert_eq!(austin.get(Airport::CITY)?, "Austin");
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::Error::NotFound) if the record does not exist, and those of
    /// [`insert`](Self::insert).
    pub fn update<T: Typed>(&mut self, id: Id<T>, fill: impl FnOnce(Builder<'_, T>)) -> Result<()> {
        self.update_with(id, &Fields::new(), infallible::<T>(fill))
    }

    /// Like [`update`](Self::update), with labels and open properties, and a `fill` that may fail.
    pub fn update_with<T: Typed>(
        &mut self,
        id: Id<T>,
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, T>) -> Result<()>,
    ) -> Result<()> {
        self.edit_id(id, |draft, cx, info, old| draft.build::<T>(cx, info, old, fields, fill))
    }

    /// Sets the named fields and properties of a node or edge, and adds the labels.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::Error::NotFound) if the record does not exist, and those of
    /// [`insert_by_name`](Self::insert_by_name).
    pub fn update_by_name(&mut self, id: Id<impl Element>, fields: &Fields<'_>) -> Result<()> {
        self.edit_id(id, |draft, cx, info, _| draft.set_all(cx, info, fields))
    }

    /// Sets one field, or with [`Field::named`] one open property. Null makes it absent.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [ams] = flights::airports(&graph, ["AMS"])?;
    /// graph.write(|txn| txn.set(ams, Airport::ELEV, -11))?;
    /// assert_eq!(graph.read()?.get(ams)?.expect("it exists").get(Airport::ELEV)?, Some(-11));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`update_by_name`](Self::update_by_name).
    pub fn set<'a, T: Element, K: Kind>(
        &mut self,
        id: Id<T>,
        field: Field<T, K>,
        value: impl Operand<'a, K::Present>,
    ) -> Result<()> {
        self.assign(id, &field, &value.into())
    }

    /// Makes a field absent, or removes an open property.
    pub fn unset<T: Element, K>(&mut self, id: Id<T>, field: Field<T, K>) -> Result<()> {
        self.assign(id, &field, &Value::Null)
    }

    fn assign<T: Element, K>(
        &mut self,
        id: Id<T>,
        field: &Field<T, K>,
        value: &Value<'_>,
    ) -> Result<()> {
        let catalog = self.catalog();
        let info = catalog.checked::<T>(id.raw())?.ok_or_else(|| catalog.not_found(id.raw()))?;
        let source = field.name.source(&self.cx.txn, info);
        if let Ok(Source::Column(column)) = source
            && self.set_scalar(info, id.raw(), column, value)?
        {
            return Ok(());
        }
        self.edit(info, id.raw(), |draft, cx, _| match source? {
            Source::Column(column) => draft.set_column(&cx.catalog.model, info, column, value),
            Source::Property(_) => draft.set(cx, info, field.name(), value),
        })
    }

    /// Removes every open property of a node or edge.
    pub fn clear_properties(&mut self, id: Id<impl Element>) -> Result<()> {
        self.edit_id(id, |draft, _, _, _| {
            draft.clear_properties();
            Ok(())
        })
    }

    /// Gives a node a label. False if it had it already.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let [lhr] = flights::airports(&graph, ["LHR"])?;
    /// assert!(graph.write(|txn| txn.add_label(lhr, "Hub"))?);
    /// assert_eq!(graph.read()?.scan_label("Hub").count()?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::Error::NotFound) if the node does not exist. A label that is empty or
    /// longer than 255 bytes is refused too, and so in an open graph is the name of another type.
    /// [`Violation`](crate::Error::Violation) if the node would break a rule on the label.
    pub fn add_label(&mut self, node: Id<impl Node>, label: &str) -> Result<bool> {
        self.edit_id(node, |draft, cx, info, _| draft.set_label(cx, info, label, true))
    }

    /// Takes a label from a node. False if it did not have it.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::Error::NotFound) if the node does not exist, and
    /// [`InvalidRequest`](crate::Error::InvalidRequest) if the schema gives its type the label.
    pub fn remove_label(&mut self, node: Id<impl Node>, label: &str) -> Result<bool> {
        self.edit_id(node, |draft, cx, info, _| draft.set_label(cx, info, label, false))
    }

    pub(super) fn edit_id<T: Element, R>(
        &mut self,
        id: Id<T>,
        edit: impl FnOnce(&mut Draft, &Context<'_>, &TypeInfo, &[u8]) -> Result<R>,
    ) -> Result<R> {
        let catalog = self.catalog();
        let info = catalog.checked::<T>(id.raw())?.ok_or_else(|| catalog.not_found(id.raw()))?;
        self.edit(info, id.raw(), |draft, cx, old| edit(draft, cx, info, old))
    }

    /// Updates the node with this key, or inserts one. The key's fields are set after `fill`.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// let updated = graph.write(|txn| txn.upsert::<Airport>("AUS", |mut it| it.set_runways(3)))?;
    /// assert_eq!(updated, aus);
    ///
    /// graph.write(|txn| txn.upsert::<Airport>("SYD", |mut it| it.set_city("Sydney")))?;
    /// assert_eq!(graph.read()?.count::<Airport>()?, 5);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`insert`](Self::insert).
    pub fn upsert<T: Keyed>(
        &mut self,
        key: T::Key<'_>,
        fill: impl FnOnce(Builder<'_, T>),
    ) -> Result<Id<T>> {
        let catalog = self.catalog();
        let info = catalog.typed(T::IDENTITY)?;
        let fill = infallible::<T>(fill);
        self.add_or_edit(info, &T::key_value(key), |draft, cx, old| {
            draft.build::<T>(cx, info, old, &Fields::new(), fill)
        })
    }

    /// Like [`upsert`](Self::upsert). A key of several fields is a list.
    pub fn upsert_by_name<'a>(
        &mut self,
        type_name: &str,
        key: impl Into<Value<'a>>,
        fields: &Fields<'_>,
    ) -> Result<NodeId> {
        let catalog = self.catalog();
        let info = catalog.named_in(Table::Nodes, type_name)?;
        self.add_or_edit(info, &key.into(), |draft, cx, _| draft.set_all(cx, info, fields))
    }

    pub(super) fn add_or_edit<T>(
        &mut self,
        info: &TypeInfo,
        key: &Value<'_>,
        fill: impl FnOnce(&mut Draft, &Context<'_>, &[u8]) -> Result<()>,
    ) -> Result<Id<T>> {
        let (index, parts) = enforce::key_parts(info, key)?;
        let fill = |draft: &mut Draft, cx: &Context<'_>, old: &[u8]| {
            fill(draft, cx, old)?;
            index
                .fields
                .iter()
                .zip(parts)
                .try_for_each(|(field, part)| draft.set(cx, info, field, part))
        };
        let id = match self.holder_of_key(info, key)? {
            Some(id) => self.edit(info, id, fill).map(|()| id),
            None => self.add(info, None, |draft, cx| fill(draft, cx, &[])),
        };
        id.map(Id::from_raw)
    }

    /// Deletes a node that has no edges. False if it did not exist.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let [nbo] = flights::airports(&graph, ["NBO"])?;
    /// graph.write(|txn| {
    ///     assert!(matches!(txn.delete(nbo), Err(capngraph::Error::HasEdges { .. })));
    ///     assert!(txn.detach_delete(nbo)?);
    ///     assert!(!txn.delete(nbo)?);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`HasEdges`](crate::Error::HasEdges) if the node has an edge.
    pub fn delete<N: Node>(&mut self, node: Id<N>) -> Result<bool> {
        self.remove_id(node, Self::remove)
    }

    /// Deletes a node and all its edges. False if it did not exist.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [lhr] = flights::airports(&graph, ["LHR"])?;
    /// graph.write(|txn| txn.detach_delete(lhr))?;
    /// assert_eq!(graph.read()?.count::<Route>()?, 2);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// It fails only if the store is damaged or cannot be written.
    pub fn detach_delete<N: Node>(&mut self, node: Id<N>) -> Result<bool> {
        self.remove_id(node, Self::remove_detached)
    }

    /// Deletes an edge. False if it did not exist.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr] = flights::airports(&graph, ["AUS", "LHR"])?;
    /// let route = graph.read()?.edges_between(aus, lhr, Route::OUT)?[0];
    /// assert!(graph.write(|txn| txn.unlink(route))?);
    /// assert!(!graph.write(|txn| txn.unlink(route))?);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// It fails only if the store is damaged or cannot be written.
    pub fn unlink<E: Edge>(&mut self, edge: Id<E>) -> Result<bool> {
        self.remove_id(edge, Self::remove)
    }

    fn remove_id<T: Element>(
        &mut self,
        id: Id<T>,
        remove: fn(&mut Self, &TypeInfo, u64) -> Result<bool>,
    ) -> Result<bool> {
        let catalog = self.catalog();
        catalog.checked::<T>(id.raw())?.map_or(Ok(false), |info| remove(self, info, id.raw()))
    }
}

/// A node type at which edges of type `E` may start. It mirrors [`StartsAt`].
pub trait SourceOf<E> {}

/// A node type at which edges of type `E` may end. It mirrors [`EndsAt`].
pub trait TargetOf<E> {}

impl<N, E: StartsAt<N>> SourceOf<E> for N {}
impl<N, E: EndsAt<N>> TargetOf<E> for N {}
