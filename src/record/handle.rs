//! The public view of one stored node or edge.

use std::marker::PhantomData;

use super::field::{Field, Kind};
use super::typed::{self, Message};
use super::wire::{Pointer, get_bits};
use super::{Stored, Values, read, vectors};
use crate::error::{Error, Result, advice};
use crate::id::Id;
use crate::marker::{AnyElement, Edge, Element, Reader, Typed};
use crate::schema::{Context, DirectAccess, Source, TypeInfo};
use crate::storage::dictionary;
use crate::storage::records::Entry;
use crate::value::Value;

/// A node or edge of type `T`, borrowed from the map for as long as its transaction lives.
pub struct Record<'t, T = AnyElement> {
    message: Message<'t>,
    info: &'t TypeInfo,
    ends: [u64; 2],
    marker: PhantomData<fn() -> T>,
}

impl<'t, T> Record<'t, T> {
    /// The caller must have checked that the marker `T` covers the type `info`.
    #[inline]
    pub(crate) fn new(cx: &'t Context<'t>, info: &'t TypeInfo, entry: Entry<'t>) -> Self {
        let message = typed::message(cx, entry.id, entry.bytes);
        Self { message, info, ends: entry.ends, marker: PhantomData }
    }

    #[inline]
    pub(crate) fn cx(&self) -> &'t Context<'t> {
        self.message.get_segments().cx
    }

    #[inline]
    pub(crate) fn stored(&self) -> Result<Stored<'t>> {
        let segments = self.message.get_segments();
        Stored::new(segments.cx, segments.id, segments.hot)
    }

    #[cfg(any(feature = "files", feature = "query", feature = "serde"))]
    pub(crate) fn info(&self) -> &'t TypeInfo {
        self.info
    }

    /// Its id as people see it, like `Airport:17`.
    pub(super) fn shown_id(&self) -> String {
        self.cx().catalog.show(self.id().raw())
    }

    /// Its id.
    #[inline]
    pub fn id(&self) -> Id<T> {
        Id::from_raw(self.message.get_segments().id)
    }

    /// The name of its type. It is empty for an untyped node of an open graph.
    pub fn type_name(&self) -> &'t str {
        &self.info.name
    }

    /// capnpc's reader for its fields. Cold fields load when their getters are called.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// # let txn = graph.read()?;
    /// let austin = txn.get(aus)?.expect("it exists");
    /// assert_eq!(austin.reader()?.get_city()?, "Austin");
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Capnp`](crate::Error::Capnp) if the record's bytes are damaged.
    #[inline]
    pub fn reader(&self) -> Result<Reader<'_, T>>
    where
        T: Typed,
    {
        Ok(self.message.get_root()?)
    }

    /// One field. Unlike a reader's text, this borrows from the transaction, not from the record.
    /// For integers and text it is also the faster way.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// # let txn = graph.read()?;
    /// let austin = txn.get(aus)?.expect("it exists");
    /// let city: &str = austin.get(Airport::CITY)?;
    /// let elevation: Option<i32> = austin.get(Airport::ELEV)?;
    /// assert_eq!((city, elevation), ("Austin", None));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`SchemaMismatch`](crate::Error::SchemaMismatch) if the stored value is one that the
    /// program's schema rules out, such as an enum value that was added later.
    #[inline(always)]
    pub fn get<K: Kind>(&self, field: Field<T, K>) -> Result<K::Value<'t>> {
        match self.get_plain::<K>(field.name.ordinal) {
            Some(value) => Ok(value),
            None => self.get_any(&field),
        }
    }

    /// The fast path of [`get`](Self::get): an integer, or text that lies in the record itself, outside
    /// any union. Returns `None` for every other field.
    #[inline(always)]
    fn get_plain<K: Kind>(&self, ordinal: Option<u16>) -> Option<K::Value<'t>> {
        let root = Pointer::root(self.message.get_segments().hot).as_struct()?;
        match *self.info.direct_access(ordinal?) {
            DirectAccess::Int { int, offset, default_bits } if K::IS_INTEGER => {
                let bits = get_bits(root.data, offset, int.bits.into()) ^ default_bits;
                K::extract(Value::Int(read::integer(int, bits)))
            }
            DirectAccess::Text { pointer } if K::IS_TEXT => {
                let text = root.pointer(pointer as usize).as_bytes()?.strip_suffix(&[0])?;
                K::extract(str::from_utf8(text).ok()?.into())
            }
            _ => None,
        }
    }

    fn get_any<K: Kind>(&self, field: &Field<T, K>) -> Result<K::Value<'t>> {
        let source = field.name.source(&self.cx().txn, self.info)?;
        if K::IS_VECTOR {
            let vectors = self.borrow_vectors(source, field.name())?;
            return K::from_vectors(&vectors).ok_or_else(|| self.unexpected(field.name()));
        }
        let value = match K::IS_ANY {
            true => self.read(source)?,
            false => self.stored()?.comparable(self.info, source)?,
        };
        K::extract(value).ok_or_else(|| self.unexpected(field.name()))
    }

    #[cold]
    fn unexpected(&self, field: &str) -> Error {
        let id = self.shown_id();
        Error::SchemaMismatch(format!(
            "`{field}` of {id} is absent, or an enum value that this program's schema lacks; {}",
            advice::UPDATE_PROGRAM
        ))
    }

    /// A field or open property by name. A property that was never set is null.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// # let txn = graph.read()?;
    /// let austin = txn.get(aus)?.expect("it exists");
    /// assert_eq!(austin.value("runways")?, capngraph::Value::Int(2));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if the type has no such field and is not `open`.
    pub fn value(&self, name: &str) -> Result<Value<'t>> {
        self.read(self.info.source(&self.cx().txn, name)?)
    }

    /// The vectors of a `vector` field by name, borrowed from the map: none, one or several.
    pub fn vectors(&self, name: &str) -> Result<Vec<&'t [f32]>> {
        Ok(self.borrow_vectors(self.info.source(&self.cx().txn, name)?, name)?.into_vec())
    }

    fn borrow_vectors(&self, source: Source, name: &str) -> Result<vectors::VectorSlices<'t>> {
        let pointer = self.info.vector(source, name)?.pointer;
        let Stored { cx, id, root, .. } = self.stored()?;
        if root.pointer(pointer.into()).is_null() {
            return Ok(vectors::VectorSlices::new());
        }
        vectors::slices(cx, &vectors::vector_ids(cx, id, pointer)?)
    }

    pub(crate) fn read(&self, source: Source) -> Result<Value<'t>> {
        self.stored()?.value(self.info, source)
    }

    /// The declared fields, in the order of their numbers. Inactive members of a union are null.
    pub fn fields(&self) -> Result<Vec<(&'t str, Value<'t>)>> {
        let top = self.info.columns.iter().enumerate().filter(|(_, column)| column.path.len() == 1);
        top.map(|(at, column)| Ok((column.name.as_str(), self.read(Source::Column(at))?))).collect()
    }

    /// The open properties, in the order in which the store first met their names.
    pub fn properties(&self) -> Result<Vec<(&'t str, Value<'t>)>> {
        let stored = self.stored()?;
        let decode = |(name, encoded)| {
            let text = dictionary::Kind::Property.name(&self.cx().txn, name)?;
            Ok((text, stored.decode_property(name, encoded)?))
        };
        stored.properties()?.map(|entry| entry.and_then(decode)).collect()
    }

    /// A node's labels, sorted. They include those that the schema gives to its type.
    pub fn labels(&self) -> Result<Vec<&'t str>> {
        let mut labels = self.stored_labels()?;
        labels.extend(self.info.labels.iter().map(String::as_str));
        labels.sort_unstable();
        Ok(labels)
    }

    /// Whether [`labels`](Self::labels) has this label.
    pub fn has_label(&self, label: &str) -> Result<bool> {
        if self.info.declares_label(label) {
            return Ok(true);
        }
        let id = dictionary::Kind::Label.id(&self.cx().txn, label)?;
        id.map_or(Ok(false), |id| self.stored()?.stores_label(id))
    }

    /// The labels that the node has besides those of its type, sorted.
    pub(crate) fn stored_labels(&self) -> Result<Vec<&'t str>> {
        let ids = self.stored()?.extras()?.labels();
        let names = ids.map(|id| dictionary::Kind::Label.name(&self.cx().txn, id));
        let mut names = names.collect::<Result<Vec<_>>>()?;
        names.sort_unstable();
        Ok(names)
    }

    /// A node's key: a list if it has several fields, and null if the type has no key.
    pub fn key(&self) -> Result<Value<'t>> {
        match self.info.key().map_or(&[][..], |key| &key.sources) {
            [] => Ok(Value::Null),
            [only] => self.read(*only),
            several => several.iter().map(|source| self.read(*source)).collect(),
        }
    }

    /// The same record with the type `U`. Returns `None` if it is of another type.
    pub fn cast<U: Element>(&self) -> Option<Record<'t, U>> {
        let covered = self.cx().catalog.covers::<U>(self.info).unwrap_or(false);
        let segments = self.message.get_segments();
        let entry = Entry { id: segments.id, ends: self.ends, bytes: segments.hot };
        covered.then(|| Record::new(segments.cx, self.info, entry))
    }
}

impl<E: Edge> Record<'_, E> {
    /// The node that the edge starts at.
    pub fn source(&self) -> Id<E::From> {
        Id::from_raw(self.ends[0])
    }

    /// The node that the edge ends at.
    pub fn target(&self) -> Id<E::To> {
        Id::from_raw(self.ends[1])
    }
}

impl<T> std::fmt::Debug for Record<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct(&self.shown_id());
        let Ok(fields) = self.fields() else { return out.finish_non_exhaustive() };
        for (name, value) in fields {
            out.field(name, &format_args!("{}", value.brief()));
        }
        out.finish()
    }
}
