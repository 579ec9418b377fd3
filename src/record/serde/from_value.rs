//! Deserializes one [`Value`] into the user's type.

use std::borrow::Cow;

use serde_core::de::{
    DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde_core::forward_to_deserialize_any;

use super::error::{ConversionError, Converted};
use super::{names, numbers};
use crate::value::Value;

type Entry<'t> = (Cow<'t, str>, Value<'t>);

struct ValueDeserializer<'t>(Value<'t>);

/// An integer target takes a date or timestamp as the number that is stored.
macro_rules! integers {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
            match self.0 {
                Value::Date(number) | Value::Timestamp(number) => visitor.visit_i64(number),
                Value::Time(nanos) => visitor.visit_u64(nanos),
                _ => self.deserialize_any(visitor),
            }
        }
    )+};
}

impl<'t> Deserializer<'t> for ValueDeserializer<'t> {
    type Error = ConversionError;

    fn deserialize_any<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(truth) => visitor.visit_bool(truth),
            Value::Int(int) => match (u64::try_from(int), i64::try_from(int)) {
                (Ok(unsigned), _) => visitor.visit_u64(unsigned),
                (_, Ok(signed)) => visitor.visit_i64(signed),
                _ => visitor.visit_i128(int),
            },
            Value::Float(float) => visitor.visit_f64(float),
            Value::Float32(float) => visitor.visit_f32(float),
            Value::Text(Cow::Borrowed(text)) => visitor.visit_borrowed_str(text),
            Value::Text(Cow::Owned(text)) => visitor.visit_string(text),
            Value::Bytes(Cow::Borrowed(bytes)) => visitor.visit_borrowed_bytes(bytes),
            Value::Bytes(Cow::Owned(bytes)) => visitor.visit_byte_buf(bytes),
            Value::List(items) => visit_items(items.into_iter(), visitor),
            Value::Map(entries) => visit_entries(entries.into_iter().map(Ok), visitor),
            other => visitor.visit_string(other.to_string()),
        }
    }

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_f32<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        match numbers::to_f32(&self.0)? {
            Some(float) => visitor.visit_f32(float),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f64<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        match numbers::to_f64(&self.0)? {
            Some(float) => visitor.visit_f64(float),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'t>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Converted<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    /// serde treats `Vec<u8>` and `[u8; N]` as sequences, so bytes must be one too.
    fn deserialize_seq<V: Visitor<'t>>(self, visitor: V) -> Converted<V::Value> {
        match self.0 {
            Value::Bytes(bytes) => visit_items(bytes.iter().map(|byte| (*byte).into()), visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'t>>(self, _len: usize, visitor: V) -> Converted<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_struct<V: Visitor<'t>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        let Value::Map(entries) = self.0 else { return self.deserialize_any(visitor) };
        let present = entries.into_iter().filter(|(_, value)| !value.is_null());
        visit_entries(present.map(|(name, value)| Ok((rust_name(name, fields), value))), visitor)
    }

    fn deserialize_enum<V: Visitor<'t>>(
        self,
        _name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        let (name, content) = match self.0 {
            Value::Text(name) => (name, Value::Null),
            Value::Map(mut entries) if entries.len() == 1 => entries.remove(0),
            other => {
                let shown = other.brief();
                return Err(ConversionError::new(format_args!(
                    "{shown} is not an enum or a union"
                )));
            }
        };
        visitor.visit_enum(Variant { name: rust_name(name, variants), content })
    }

    forward_to_deserialize_any! {
        <W: Visitor<'t>>
        bool char str string bytes byte_buf unit unit_struct tuple_struct map identifier ignored_any
    }
}

/// The user's spelling of a stored name, or the stored name if the user's type lacks it.
fn rust_name<'t>(stored: Cow<'t, str>, known: &[&'static str]) -> Cow<'t, str> {
    names::position(&stored, known.iter().copied()).map_or(stored, |at| known[at].into())
}

/// Fails if the user's type, such as a tuple, takes fewer items than there are.
fn visit_items<'t, V: Visitor<'t>>(
    items: impl ExactSizeIterator<Item = Value<'t>>,
    visitor: V,
) -> Converted<V::Value> {
    let len = items.len();
    let mut access = Items(items.enumerate());
    let converted = visitor.visit_seq(&mut access)?;
    match access.0.len() {
        0 => Ok(converted),
        left => Err(ConversionError::new(format_args!(
            "the list has {len} items, and the type takes only {}",
            len - left
        ))),
    }
}

struct Items<I>(std::iter::Enumerate<I>);

impl<'t, I: ExactSizeIterator<Item = Value<'t>>> SeqAccess<'t> for Items<I> {
    type Error = ConversionError;

    fn next_element_seed<S: DeserializeSeed<'t>>(
        &mut self,
        seed: S,
    ) -> Converted<Option<S::Value>> {
        let Some((index, item)) = self.0.next() else { return Ok(None) };
        seed.deserialize(ValueDeserializer(item)).map(Some).map_err(|error| error.in_item(index))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

pub(super) fn visit_entries<'t, V: Visitor<'t>>(
    entries: impl Iterator<Item = Converted<Entry<'t>>>,
    visitor: V,
) -> Converted<V::Value> {
    visitor.visit_map(Entries { entries, current: Entry::default() })
}

struct Entries<'t, I> {
    entries: I,
    /// The entry whose name has been given, and whose value has not.
    current: Entry<'t>,
}

impl<'t, I: Iterator<Item = Converted<Entry<'t>>>> MapAccess<'t> for Entries<'t, I> {
    type Error = ConversionError;

    fn next_key_seed<S: DeserializeSeed<'t>>(&mut self, seed: S) -> Converted<Option<S::Value>> {
        let Some(entry) = self.entries.next() else { return Ok(None) };
        self.current = entry?;
        seed.deserialize(ValueDeserializer(Value::Text(self.current.0.clone()))).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'t>>(&mut self, seed: S) -> Converted<S::Value> {
        let (name, value) = std::mem::take(&mut self.current);
        seed.deserialize(ValueDeserializer(value)).map_err(|error| error.in_field(&name))
    }
}

/// The value of an enum, or the active member of a union.
struct Variant<'t> {
    name: Cow<'t, str>,
    content: Value<'t>,
}

impl<'t> Variant<'t> {
    fn convert<R>(self, with: impl FnOnce(ValueDeserializer<'t>) -> Converted<R>) -> Converted<R> {
        with(ValueDeserializer(self.content)).map_err(|error| error.in_field(&self.name))
    }
}

impl<'t> EnumAccess<'t> for Variant<'t> {
    type Error = ConversionError;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'t>>(self, seed: S) -> Converted<(S::Value, Self)> {
        let variant = seed.deserialize(ValueDeserializer(Value::Text(self.name.clone())))?;
        Ok((variant, self))
    }
}

impl<'t> VariantAccess<'t> for Variant<'t> {
    type Error = ConversionError;

    fn unit_variant(self) -> Converted<()> {
        self.convert(|content| match content.0 {
            // The active `Void` of a union reads as `true`.
            Value::Null | Value::Bool(true) => Ok(()),
            other => Err(ConversionError::new(format_args!(
                "the variant has no place for {}",
                other.brief()
            ))),
        })
    }

    fn newtype_variant_seed<S: DeserializeSeed<'t>>(self, seed: S) -> Converted<S::Value> {
        self.convert(|content| seed.deserialize(content))
    }

    fn tuple_variant<V: Visitor<'t>>(self, _len: usize, visitor: V) -> Converted<V::Value> {
        self.convert(|content| content.deserialize_seq(visitor))
    }

    fn struct_variant<V: Visitor<'t>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        self.convert(|content| content.deserialize_struct("", fields, visitor))
    }
}
