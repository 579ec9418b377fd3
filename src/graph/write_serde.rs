//! Writes the user's own types as records, through serde.

use serde_core::Serialize;

use super::{ReadTxn, SourceOf, TargetOf, WriteTxn};
use crate::error::Result;
use crate::id::Id;
use crate::marker::{Edge, Element, Node, Typed};
use crate::record::serde::to_fields;
use crate::record::{Fields, Keyed};
use crate::schema::TypeInfo;

impl ReadTxn<'_> {
    /// Converts a struct or map into [`Fields`] for the named type, as
    /// [`WriteTxn::insert_from`] does. Use it to add labels, or with the calls by name and the
    /// [`Loader`](crate::Loader).
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let sydney = serde_json::json!({ "code": "SYD", "city": "Sydney" });
    /// graph.write(|txn| {
    ///     let fields = txn.fields_from("Airport", &sydney)?.label("Hub");
    ///     txn.insert_by_name("Airport", &fields)
    /// })?;
    /// assert_eq!(graph.read()?.count_label("Hub")?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if there is no such type, and
    /// [`InvalidValue`](crate::Error::InvalidValue) for a value that cannot be converted. The write
    /// that takes the fields checks the rest.
    pub fn fields_from(
        &self,
        type_name: &str,
        value: &(impl Serialize + ?Sized),
    ) -> Result<Fields<'static>> {
        to_fields(&self.cx.catalog.model, self.cx.catalog.named(type_name)?, value)
    }
}

impl WriteTxn<'_> {
    /// Adds a node whose fields are those of a struct or map.
    ///
    /// ```
    /// # use flights::Airport;
    /// #[derive(serde::Serialize)]
    /// struct NewAirport<'a> {
    ///     code: &'a str,
    ///     city: &'a str,
    ///     elev: Option<i32>,
    /// }
    ///
    /// # let graph = flights::sample()?;
    /// let new = NewAirport { code: "SYD", city: "Sydney", elev: Some(21) };
    /// let sydney = graph.write(|txn| txn.insert_from::<Airport>(&new))?;
    /// assert_eq!(graph.read()?.get(sydney)?.expect("it exists").get(Airport::ELEV)?, Some(21));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// Names and types correspond as in [`Record::deserialize`](crate::Record::deserialize). `None`
    /// makes a field absent, and a field that is not given keeps its default. In an `open` type, a
    /// name that is not declared becomes a property.
    ///
    /// # Errors
    ///
    /// Those of [`insert`](Self::insert). [`UnknownName`](crate::Error::UnknownName) for a field that
    /// the type lacks, and [`InvalidValue`](crate::Error::InvalidValue) for a value that is of
    /// another type, is out of range or would be rounded.
    pub fn insert_from<T: Typed + Node>(
        &mut self,
        value: &(impl Serialize + ?Sized),
    ) -> Result<Id<T>> {
        let catalog = self.catalog();
        self.add_from(catalog.typed(T::IDENTITY)?, None, value)
    }

    /// Like [`link`](Self::link), with fields as for [`insert_from`](Self::insert_from).
    pub fn link_from<E: Typed + Edge>(
        &mut self,
        from: Id<impl SourceOf<E>>,
        to: Id<impl TargetOf<E>>,
        value: &(impl Serialize + ?Sized),
    ) -> Result<Id<E>> {
        let catalog = self.catalog();
        self.add_from(catalog.typed(E::IDENTITY)?, Some([from.raw(), to.raw()]), value)
    }

    fn add_from<T>(
        &mut self,
        info: &TypeInfo,
        ends: Option<[u64; 2]>,
        value: &(impl Serialize + ?Sized),
    ) -> Result<Id<T>> {
        let fields = to_fields(&self.cx.catalog.model, info, value)?;
        self.add(info, ends, |draft, cx| draft.set_all(cx, info, &fields)).map(Id::from_raw)
    }

    /// Like [`update`](Self::update), with fields as for [`insert_from`](Self::insert_from). Fields
    /// that `value` does not give keep their values. A group or a nested struct that it gives is
    /// replaced whole.
    pub fn update_from(
        &mut self,
        id: Id<impl Element>,
        value: &(impl Serialize + ?Sized),
    ) -> Result<()> {
        self.edit_id(id, |draft, cx, info, _| {
            draft.set_all(cx, info, &to_fields(&cx.catalog.model, info, value)?)
        })
    }

    /// Like [`upsert`](Self::upsert), with fields as for [`update_from`](Self::update_from).
    pub fn upsert_from<T: Keyed>(
        &mut self,
        key: T::Key<'_>,
        value: &(impl Serialize + ?Sized),
    ) -> Result<Id<T>> {
        let catalog = self.catalog();
        let info = catalog.typed(T::IDENTITY)?;
        let fields = to_fields(&catalog.model, info, value)?;
        self.add_or_edit(info, &T::key_value(key), |draft, cx, _| draft.set_all(cx, info, &fields))
    }
}
