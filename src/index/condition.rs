//! Conditions on records, as users write them.

use std::marker::PhantomData;

use crate::marker::Labeled;
use crate::record::field::{Field, Kind, Name, Operand};
use crate::value::Value;

/// How deep `or` and `not` may nest. Resolving, testing and dropping a condition all recurse.
pub(super) const MAX_NESTING: usize = 64;

/// What records of type `T` must satisfy, such as `Airport::COUNTRY.eq("US")`.
///
/// Numbers compare with numbers, whether integer or float, and text with text, byte by byte. An
/// absent value and NaN meet no comparison, not even [`ne`](Field::ne).
///
/// ```
/// # use flights::Airport;
/// # let graph = flights::sample()?;
/// # let txn = graph.read()?;
/// let european = Airport::COUNTRY.is_in(["UK", "NL"]);
/// assert_eq!(txn.find(european.clone()).count()?, 2);
/// assert_eq!(txn.find(european.clone().and(Airport::RUNWAYS.gt(2))).count()?, 1);
/// assert_eq!(txn.find(european.clone().or(Airport::CITY.eq("Austin"))).count()?, 3);
/// assert_eq!(txn.find(european.not()).count()?, 2);
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// A chain of `and` or of `or` may have any length. `or` and `not` nest at most 64 deep, and a
/// search with a deeper condition fails with [`Error::Limit`](crate::Error::Limit).
pub struct Condition<T> {
    /// All of these must hold.
    pub(crate) terms: Vec<Term>,
    /// How deep `or` and `not` nest in `terms`.
    nesting: usize,
    marker: PhantomData<fn() -> T>,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Field(Name, Op, Value<'static>),
    Label(String),
    /// All the terms of at least one branch hold.
    Or(Vec<Vec<Term>>),
    /// At least one of these terms does not hold.
    Not(Vec<Term>),
    /// Replaces terms that nest deeper than [`MAX_NESTING`], so that the search can report it.
    TooDeep,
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
    /// The operand is a list, and the value equals one of its items.
    In,
    Present,
    Absent,
}

impl<T> Condition<T> {
    fn new(terms: Vec<Term>, nesting: usize) -> Self {
        let terms = if nesting > MAX_NESTING { vec![Term::TooDeep] } else { terms };
        Self { terms, nesting, marker: PhantomData }
    }

    /// The condition that every record meets. A chain of [`and`](Self::and) can start from it.
    pub fn all() -> Self {
        Self::new(Vec::new(), 0)
    }

    /// The condition that no record meets. A chain of [`or`](Self::or) can start from it.
    pub fn none() -> Self {
        Self::new(vec![Term::Or(Vec::new())], 1)
    }

    /// The node has this label.
    pub fn label(label: impl Into<String>) -> Self
    where
        T: Labeled,
    {
        Self::new(vec![Term::Label(label.into())], 0)
    }

    /// Both conditions hold.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.terms.extend(other.terms);
        Self::new(self.terms, self.nesting.max(other.nesting))
    }

    /// At least one of the conditions holds. A record that meets both is found once.
    ///
    /// A search avoids a scan if every alternative has an index or a label to go by.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let (mut branches, nesting) = self.into_branches();
        let (other_branches, other_nesting) = other.into_branches();
        branches.extend(other_branches);
        Self::new(vec![Term::Or(branches)], nesting.max(other_nesting))
    }

    /// The condition as the branches of an `or`, and the nesting of that `or`. An `or` gives its
    /// own branches, so that a chain stays flat.
    fn into_branches(mut self) -> (Vec<Vec<Term>>, usize) {
        match &mut self.terms[..] {
            [Term::Or(branches)] => (std::mem::take(branches), self.nesting),
            _ => (vec![self.terms], self.nesting + 1),
        }
    }

    /// The condition does not hold. `!condition` means the same.
    ///
    /// It selects exactly the records that the condition leaves out. So `ELEV.gt(0).not()` includes
    /// the records that have no `elev`, whereas `ELEV.le(0)` does not. No index answers it.
    #[must_use]
    #[expect(clippy::should_implement_trait, reason = "it does, but this needs no import")]
    pub fn not(mut self) -> Self {
        match &mut self.terms[..] {
            [Term::Not(terms)] => Self::new(std::mem::take(terms), self.nesting - 1),
            _ => Self::new(vec![Term::Not(self.terms)], self.nesting + 1),
        }
    }

    /// The same condition, for a search that names its type at run time.
    #[cfg(any(feature = "fulltext", feature = "vectors"))]
    pub(crate) fn retyped<U>(&self) -> Condition<U> {
        Condition::new(self.terms.clone(), self.nesting)
    }
}

impl<T> std::ops::Not for Condition<T> {
    type Output = Self;

    fn not(self) -> Self {
        Condition::not(self)
    }
}

impl<T> Clone for Condition<T> {
    fn clone(&self) -> Self {
        Self::new(self.terms.clone(), self.nesting)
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
    fn test(self, op: Op, value: Value<'_>) -> Condition<T> {
        Condition::new(vec![Term::Field(self.name, op, value.into_owned())], 0)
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

    /// The field equals one of `values`, as [`eq`](Self::eq) compares them. No record meets an
    /// empty list. With an index on the field, a search seeks each value.
    pub fn is_in<'a>(
        self,
        values: impl IntoIterator<Item = impl Operand<'a, K::Present>>,
    ) -> Condition<T> {
        let mut values: Vec<Value<'a>> = values.into_iter().map(Into::into).collect();
        if !values.iter().any(Value::is_null) {
            return self.test(Op::In, Value::List(values));
        }
        values.retain(|value| !value.is_null());
        self.clone().absent().or(self.test(Op::In, Value::List(values)))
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
