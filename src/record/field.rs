//! Field constants, such as `Airport::CODE`, and the kinds that give them their Rust types.

use std::borrow::Cow;
use std::marker::PhantomData;

use crate::error::Result;
use crate::schema::{Source, TypeInfo};
use crate::storage::Txn;
use crate::value::Value;

/// A field of the type `T`, whose values are of kind `K`.
///
/// Each generated type has a constant for each of its fields. [`Field::named`] gives any field or
/// open property by name. Use one to read or set a value, or to make a
/// [`Condition`](crate::Condition).
pub struct Field<T, K = Any> {
    pub(crate) name: Name,
    types: PhantomData<fn() -> (T, K)>,
}

/// How a [`Field`] finds its column. A generated constant goes by the field's number, which survives
/// a rename, and a named field by its text.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: Cow<'static, str>,
    pub ordinal: Option<u16>,
}

impl Name {
    #[inline]
    pub fn source(&self, txn: &Txn<'_>, info: &TypeInfo) -> Result<Source> {
        match self.ordinal.and_then(|ordinal| info.column_numbered(ordinal)) {
            Some(column) => Ok(Source::Column(column)),
            None => info.source(txn, &self.text),
        }
    }
}

impl<T, K> Field<T, K> {
    #[doc(hidden)]
    pub const fn declared(name: &'static str, ordinal: u16) -> Self {
        Self {
            name: Name { text: Cow::Borrowed(name), ordinal: Some(ordinal) },
            types: PhantomData,
        }
    }

    /// Its name in the schema.
    pub fn name(&self) -> &str {
        &self.name.text
    }
}

impl<T> Field<T> {
    /// The field or open property of this name. The name is checked where the field is used.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// use capngraph::Field;
    ///
    /// assert_eq!(txn.find_by_name("Airport", Field::named("runways").gt(2)).count()?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn named(name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: Name { text: name.into(), ordinal: None }, types: PhantomData }
    }
}

impl<T, K> Clone for Field<T, K> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), types: PhantomData }
    }
}

impl<T, K> std::fmt::Debug for Field<T, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Field").field(&self.name()).finish()
    }
}

mod sealed {
    pub trait Sealed {}
}

/// The kind of a field: `bool`, a number type, [`Text`], [`Data`], [`Enum`], [`Vector`],
/// [`Vectors`], [`Any`], or an `Option` of one where the field may be absent.
pub trait Kind: sealed::Sealed {
    /// What reading the field gives.
    type Value<'a>;
    /// The kind without its `Option`.
    type Present;
    #[doc(hidden)]
    const IS_ANY: bool = false;
    #[doc(hidden)]
    const IS_INTEGER: bool = false;
    #[doc(hidden)]
    const IS_TEXT: bool = false;
    #[doc(hidden)]
    fn extract(value: Value<'_>) -> Option<Self::Value<'_>>;
    #[doc(hidden)]
    const IS_VECTOR: bool = false;
    #[doc(hidden)]
    fn from_vectors<'a>(_vectors: &[&'a [f32]]) -> Option<Self::Value<'a>> {
        None
    }
}

/// The kind of a field that may be searched by distance.
#[diagnostic::on_unimplemented(message = "a field of kind `{Self}` is not marked `vector`")]
pub trait Searchable: Kind {}

/// A Rust value that a field of kind `K` can be set to or compared with.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a value for a field of kind `{K}`")]
pub trait Operand<'a, K>: Into<Value<'a>> {}

/// A `Text` field, read as `&str`.
#[derive(Debug)]
pub enum Text {}

/// A `Data` field, read as `&[u8]`.
#[derive(Debug)]
pub enum Data {}

/// A field of the generated enum `E`.
#[derive(Debug)]
pub struct Enum<E>(PhantomData<E>);

/// A `List(Float32)` marked `vector`, read as `&[f32]`.
#[derive(Debug)]
pub enum Vector {}

/// A `List(List(Float32))` marked `vector`, read as a `Vec` of `&[f32]`, which is empty if it is absent.
#[derive(Debug)]
pub enum Vectors {}

/// Any other field, and any that is given by name, read as a [`Value`].
#[derive(Debug)]
pub enum Any {}

macro_rules! kinds {
    ($($kind:ty => $value:ty, $pattern:pat => $extracted:expr $(, $flag:ident)?;)+) => {$(
        impl sealed::Sealed for $kind {}
        impl Kind for $kind {
            type Value<'a> = $value;
            type Present = Self;
            $(const $flag: bool = true;)?
            #[inline(always)]
            fn extract(value: Value<'_>) -> Option<Self::Value<'_>> {
                let $pattern = value else { return None };
                // These values own no memory, and forgetting one saves the call to its destructor.
                std::mem::forget(value);
                $extracted
            }
        }
        impl<'a> Operand<'a, $kind> for $value {}
    )+};
    ($($int:ty),+) => { kinds! { $($int => $int, Value::Int(int) => int.try_into().ok(), IS_INTEGER;)+ } };
}

kinds!(i8, i16, i32, i64, u8, u16, u32, u64);
kinds! {
    bool => bool, Value::Bool(truth) => Some(truth);
    f32 => f32, Value::Float32(float) => Some(float);
    f64 => f64, Value::Float(float) => Some(float);
    Text => &'a str, Value::Text(Cow::Borrowed(text)) => Some(text), IS_TEXT;
    Data => &'a [u8], Value::Bytes(Cow::Borrowed(bytes)) => Some(bytes);
}

impl<'a> Operand<'a, Text> for &'a String {}
impl Operand<'_, Text> for String {}
impl Operand<'_, Data> for Vec<u8> {}
impl<'a, V: Into<Value<'a>>> Operand<'a, Any> for V {}

impl<E> sealed::Sealed for Enum<E> {}
impl<E: TryFrom<u16>> Kind for Enum<E> {
    type Value<'a> = E;
    type Present = Self;
    fn extract(value: Value<'_>) -> Option<E> {
        u16::extract(value)?.try_into().ok()
    }
}

macro_rules! vector_kinds {
    ($($kind:ty => $value:ty, $from_vectors:expr, $($operand:ty),+;)+) => {$(
        impl sealed::Sealed for $kind {}
        impl Kind for $kind {
            type Value<'a> = $value;
            type Present = Self;
            const IS_VECTOR: bool = true;
            fn extract(_: Value<'_>) -> Option<Self::Value<'_>> {
                None
            }
            fn from_vectors<'a>(vectors: &[&'a [f32]]) -> Option<Self::Value<'a>> {
                Some(vectors).and_then($from_vectors)
            }
        }
        impl Searchable for $kind {}
        $(impl Operand<'_, $kind> for $operand {})+
    )+};
}

vector_kinds! {
    Vector => &'a [f32], |all| all.first().copied(), &[f32], Vec<f32>;
    Vectors => Vec<&'a [f32]>, |all| Some(all.to_vec()), &[&[f32]], Vec<Vec<f32>>;
}

impl Searchable for Option<Vector> {}
impl Searchable for Any {}

impl sealed::Sealed for Any {}
impl Kind for Any {
    type Value<'a> = Value<'a>;
    type Present = Self;
    const IS_ANY: bool = true;
    fn extract(value: Value<'_>) -> Option<Value<'_>> {
        Some(value)
    }
}

impl<K: Kind> sealed::Sealed for Option<K> {}
impl<K: Kind> Kind for Option<K> {
    type Value<'a> = Option<K::Value<'a>>;
    type Present = K;
    #[inline]
    fn extract(value: Value<'_>) -> Option<Self::Value<'_>> {
        if value.is_null() { Some(None) } else { K::extract(value).map(Some) }
    }
    const IS_TEXT: bool = K::IS_TEXT;
    const IS_VECTOR: bool = K::IS_VECTOR;
    fn from_vectors<'a>(vectors: &[&'a [f32]]) -> Option<Self::Value<'a>> {
        Some(K::from_vectors(vectors))
    }
}
