//! Values and labels to write, given by name.

use std::borrow::Cow;

use crate::value::Value;

/// Declared fields, open properties and labels for one write. What is not named is left alone.
///
/// ```
/// use capngraph::Fields;
///
/// let austin = Fields::new().set("code", "AUS").set("runways", 2).label("Hub");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Fields<'a> {
    pub(crate) values: Vec<(Cow<'a, str>, Value<'a>)>,
    pub(crate) labels: Vec<Cow<'a, str>>,
}

impl<'a> Fields<'a> {
    /// No values and no labels.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a field or, in an `open` type, a property. Null makes it absent. A member of a group is
    /// named like `address.city`.
    #[must_use]
    pub fn set(mut self, name: impl Into<Cow<'a, str>>, value: impl Into<Value<'a>>) -> Self {
        self.values.push((name.into(), value.into()));
        self
    }

    pub(crate) fn into_owned(self) -> Fields<'static> {
        let values =
            self.values.into_iter().map(|(name, value)| (name.into_owned(), value.into_owned()));
        self.labels
            .into_iter()
            .fold(values.collect(), |fields: Fields<'_>, label| fields.label(label.into_owned()))
    }

    /// Adds a label to the node.
    #[must_use]
    pub fn label(mut self, label: impl Into<Cow<'a, str>>) -> Self {
        self.labels.push(label.into());
        self
    }
}

impl<'a, N: Into<Cow<'a, str>>, V: Into<Value<'a>>> FromIterator<(N, V)> for Fields<'a> {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(values: I) -> Self {
        values.into_iter().fold(Self::new(), |fields, (name, value)| fields.set(name, value))
    }
}
