//! Deserializes a record into the user's type.

use serde_core::de::{Deserialize, Deserializer, Visitor};
use serde_core::forward_to_deserialize_any;

use super::error::{ConversionError, Converted};
use super::from_value::visit_entries;
use super::names;
use crate::error::Result;
use crate::record::Record;
use crate::schema::Source;
use crate::value::Value;

impl<'t, T> Record<'t, T> {
    /// Converts the record's fields and open properties into a type of your own. Its `&str` and
    /// `&[u8]` fields borrow from the map.
    ///
    /// ```
    /// # use flights::Airport;
    /// #[derive(serde::Deserialize)]
    /// struct Card<'a> {
    ///     city: &'a str,
    ///     runways: u8,
    ///     elev: Option<i32>,
    /// }
    ///
    /// # let graph = flights::sample()?;
    /// let txn = graph.read()?;
    /// let austin = txn.get_by_key::<Airport>("AUS")?.expect("it is in the sample");
    /// let card: Card = austin.deserialize()?;
    /// assert_eq!((card.city, card.runways, card.elev), ("Austin", 2, None));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// A struct reads only the fields that it names, so other cold fields are not loaded. Names of
    /// declared fields and enum values match whatever their case and underscores: `home_town` reads
    /// `homeTown`. A map, or a struct with `#[serde(flatten)]`, gets every value under its exact name.
    ///
    /// | Stored | Rust |
    /// |---|---|
    /// | An absent value | `None`, or the field's `#[serde(default)]` |
    /// | An enum | An enum, or its name as text |
    /// | A struct or group | A struct or a map |
    /// | A named union | An enum, with a unit variant for a `Void` |
    /// | A date or timestamp | Its ISO 8601 text, and so chrono's types, or its integer |
    /// | Another time, a duration or a point | The text that [`Value`] displays |
    ///
    /// # Errors
    ///
    /// [`InvalidValue`](crate::Error::InvalidValue) names the record and the field whose value is
    /// absent, of another type, out of range, or would be rounded.
    pub fn deserialize<D: Deserialize<'t>>(&self) -> Result<D> {
        D::deserialize(RecordDeserializer(self)).map_err(|error| error.at(&self.shown_id()))
    }

    /// The declared field or open property that a struct's field `name` stands for.
    fn value_for(&self, name: &str, siblings: &[&str]) -> Result<Value<'t>> {
        let columns = &self.info().columns;
        let declared = names::position(name, columns.iter().map(|column| column.name.as_str()));
        match declared {
            // serde lists aliases among the names, and refuses a field that is given twice.
            Some(at) if !is_best_spelling(name, &columns[at].name, siblings) => Ok(Value::Null),
            Some(at) => self.read(Source::Column(at)),
            None if self.info().open => self.value(name),
            None => Ok(Value::Null),
        }
    }
}

/// Whether `name` is the one of `siblings` that gets the declared field: the one that is spelt as
/// declared, or else the first that matches.
fn is_best_spelling(name: &str, declared: &str, siblings: &[&str]) -> bool {
    let first_match = || siblings.iter().find(|sibling| names::are_alike(sibling, declared));
    name == declared || (!siblings.contains(&declared) && first_match() == Some(&name))
}

struct RecordDeserializer<'r, 't, T>(&'r Record<'t, T>);

impl<'t, T> Deserializer<'t> for RecordDeserializer<'_, 't, T> {
    type Error = ConversionError;

    fn deserialize_any<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        let entries = self.0.fields()?.into_iter().chain(self.0.properties()?);
        let present = entries.filter(|(_, value)| !value.is_null());
        visit_entries(present.map(|(name, value)| Ok((name.into(), value))), visitor)
    }

    fn deserialize_struct<V: Visitor<'t>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        let entries = fields.iter().filter_map(|&name| match self.0.value_for(name, fields) {
            Ok(Value::Null) => None,
            Ok(value) => Some(Ok((name.into(), value))),
            Err(error) => Some(Err(error.into())),
        });
        visit_entries(entries, visitor)
    }

    fn deserialize_option<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'t>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Converted<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    forward_to_deserialize_any! {
        <W: Visitor<'t>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
