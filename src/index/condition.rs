//! Conditions on records, as users write them.

use std::marker::PhantomData;

use crate::marker::Labeled;
use crate::record::field::{Field, Kind, Name, Operand};
use crate::value::Value;

/// What records of type `T` must satisfy, such as `Airport::COUNTRY.eq("US")`.
///
/// Numbers compare with numbers, whether integer or float, and text with text, byte by byte. An
/// absent value and NaN meet no comparison, not even [`ne`](Field::ne).
pub struct Condition<T> {
    pub(crate) terms: Vec<Term>,
    marker: PhantomData<fn() -> T>,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Field(Name, Op, Value<'static>),
    Label(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    StartsWith,
    Present,
    Absent,
}

impl<T> Condition<T> {
    /// The condition that every record meets.
    pub fn all() -> Self {
        Self { terms: Vec::new(), marker: PhantomData }
    }

    /// The node has this label.
    pub fn label(label: impl Into<String>) -> Self
    where
        T: Labeled,
    {
        Self { terms: vec![Term::Label(label.into())], marker: PhantomData }
    }

    /// Both conditions hold.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.terms.extend(other.terms);
        self
    }
}

impl<T> Clone for Condition<T> {
    fn clone(&self) -> Self {
        Self { terms: self.terms.clone(), marker: PhantomData }
    }
}

impl<T> std::fmt::Debug for Condition<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(&self.terms).finish()
    }
}

macro_rules! comparisons {
    ($($(#[$doc:meta])* $method:ident => $op:ident,)+) => {$(
        $(#[$doc])*
        pub fn $method<'a>(self, value: impl Operand<'a, K::Present>) -> Condition<T> {
            self.test(Op::$op, value.into())
        }
    )+};
}

impl<T, K: Kind> Field<T, K> {
    pub(crate) fn test(self, op: Op, value: Value<'_>) -> Condition<T> {
        Condition {
            terms: vec![Term::Field(self.name, op, value.into_owned())],
            marker: PhantomData,
        }
    }

    comparisons! {
        /// The field equals `value`. With null, it is absent.
        eq => Eq,
        /// The field has a value, and not this one. With null, it is present.
        ne => Ne,
        /// The field is less than `value`.
        lt => Lt,
        /// The field is at most `value`.
        le => Le,
        /// The field is greater than `value`.
        gt => Gt,
        /// The field is at least `value`.
        ge => Ge,
        /// The field's text or bytes begin with `value`.
        starts_with => StartsWith,
    }

    /// The field has a value.
    pub fn present(self) -> Condition<T> {
        self.test(Op::Present, Value::Null)
    }

    /// The field has no value.
    pub fn absent(self) -> Condition<T> {
        self.test(Op::Absent, Value::Null)
    }
}
