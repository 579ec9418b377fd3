//! Serializes the user's value into a [`Value`], with no regard to a schema.

use std::borrow::Cow;

use serde_core::ser::{self, Serialize, Serializer};

use super::error::{ConversionError, Converted};
use crate::record::MAX_DEPTH;
use crate::value::Value;

/// Stops a recursive value before it overflows the stack. It is above [`MAX_DEPTH`], which the write
/// path enforces, because groups, options and newtypes count here and not there.
const MAX_NESTING: usize = MAX_DEPTH * 4;

type Owned = Value<'static>;

pub(super) fn to_value(value: &(impl Serialize + ?Sized)) -> Converted<Owned> {
    value.serialize(ValueSerializer { depth: 0 })
}

#[derive(Clone, Copy)]
struct ValueSerializer {
    depth: usize,
}

impl ValueSerializer {
    fn nested(self, value: &(impl Serialize + ?Sized)) -> Converted<Owned> {
        if self.depth == MAX_NESTING {
            return Err(ConversionError::new(format_args!("values nest at most {MAX_DEPTH} deep")));
        }
        value.serialize(Self { depth: self.depth + 1 })
    }

    fn list(self, variant: Option<&'static str>) -> Converted<ListBuilder> {
        Ok(ListBuilder { serializer: self, variant, items: Vec::new() })
    }

    fn map(self, variant: Option<&'static str>) -> Converted<MapBuilder> {
        Ok(MapBuilder { serializer: self, variant, entries: Vec::new(), key: Cow::Borrowed("") })
    }
}

/// The content of an enum's variant is a map of one entry, as the member of a union is.
fn in_variant(variant: Option<&'static str>, content: Owned) -> Owned {
    match variant {
        Some(name) => Value::Map(vec![(name.into(), content)]),
        None => content,
    }
}

macro_rules! scalars {
    ($($method:ident: $ty:ty,)+) => {$(
        fn $method(self, value: $ty) -> Converted<Owned> {
            Ok(Value::from(value).into_owned())
        }
    )+};
}

impl Serializer for ValueSerializer {
    type Ok = Owned;
    type Error = ConversionError;
    type SerializeSeq = ListBuilder;
    type SerializeTuple = ListBuilder;
    type SerializeTupleStruct = ListBuilder;
    type SerializeTupleVariant = ListBuilder;
    type SerializeMap = MapBuilder;
    type SerializeStruct = MapBuilder;
    type SerializeStructVariant = MapBuilder;

    scalars! {
        serialize_bool: bool,
        serialize_i8: i8,
        serialize_i16: i16,
        serialize_i32: i32,
        serialize_i64: i64,
        serialize_i128: i128,
        serialize_u8: u8,
        serialize_u16: u16,
        serialize_u32: u32,
        serialize_u64: u64,
        serialize_f32: f32,
        serialize_f64: f64,
        serialize_str: &str,
        serialize_bytes: &[u8],
    }

    fn serialize_u128(self, value: u128) -> Converted<Owned> {
        let out_of_range = |_| ConversionError::new(format_args!("{value} is out of range"));
        value.try_into().map(Value::Int).map_err(out_of_range)
    }

    fn serialize_char(self, value: char) -> Converted<Owned> {
        Ok(value.to_string().into())
    }

    fn serialize_none(self) -> Converted<Owned> {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Converted<Owned> {
        self.nested(value)
    }

    fn serialize_unit(self) -> Converted<Owned> {
        Ok(Value::Null)
    }

    fn serialize_unit_struct(self, _name: &'static str) -> Converted<Owned> {
        Ok(Value::Null)
    }

    fn serialize_unit_variant(
        self,
        _name: &'static str,
        _index: u32,
        variant: &'static str,
    ) -> Converted<Owned> {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _name: &'static str,
        value: &T,
    ) -> Converted<Owned> {
        self.nested(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _name: &'static str,
        _index: u32,
        variant: &'static str,
        value: &T,
    ) -> Converted<Owned> {
        let content = self.nested(value).map_err(|error| error.in_field(variant))?;
        Ok(in_variant(Some(variant), content))
    }

    fn serialize_seq(self, _len: Option<usize>) -> Converted<ListBuilder> {
        self.list(None)
    }

    fn serialize_tuple(self, _len: usize) -> Converted<ListBuilder> {
        self.list(None)
    }

    fn serialize_tuple_struct(self, _name: &'static str, _len: usize) -> Converted<ListBuilder> {
        self.list(None)
    }

    fn serialize_tuple_variant(
        self,
        _name: &'static str,
        _index: u32,
        variant: &'static str,
        _len: usize,
    ) -> Converted<ListBuilder> {
        self.list(Some(variant))
    }

    fn serialize_map(self, _len: Option<usize>) -> Converted<MapBuilder> {
        self.map(None)
    }

    fn serialize_struct(self, _name: &'static str, _len: usize) -> Converted<MapBuilder> {
        self.map(None)
    }

    fn serialize_struct_variant(
        self,
        _name: &'static str,
        _index: u32,
        variant: &'static str,
        _len: usize,
    ) -> Converted<MapBuilder> {
        self.map(Some(variant))
    }
}

struct ListBuilder {
    serializer: ValueSerializer,
    variant: Option<&'static str>,
    items: Vec<Owned>,
}

macro_rules! list_traits {
    ($($name:ident::$method:ident,)+) => {$(
        impl ser::$name for ListBuilder {
            type Ok = Owned;
            type Error = ConversionError;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Converted<()> {
                let index = self.items.len();
                let item = self.serializer.nested(item).map_err(|error| error.in_item(index))?;
                self.items.push(item);
                Ok(())
            }

            fn end(self) -> Converted<Owned> {
                Ok(in_variant(self.variant, Value::List(self.items)))
            }
        }
    )+};
}

list_traits! {
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field,
}

struct MapBuilder {
    serializer: ValueSerializer,
    variant: Option<&'static str>,
    entries: Vec<(Cow<'static, str>, Owned)>,
    /// The key whose value comes next.
    key: Cow<'static, str>,
}

impl MapBuilder {
    fn add(&mut self, name: Cow<'static, str>, value: &(impl Serialize + ?Sized)) -> Converted<()> {
        let value = self.serializer.nested(value).map_err(|error| error.in_field(&name))?;
        self.entries.push((name, value));
        Ok(())
    }

    fn finish(self) -> Converted<Owned> {
        Ok(in_variant(self.variant, Value::Map(self.entries)))
    }
}

impl ser::SerializeMap for MapBuilder {
    type Ok = Owned;
    type Error = ConversionError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Converted<()> {
        match self.serializer.nested(key)? {
            Value::Text(text) => self.key = text,
            other => {
                let shown = other.brief();
                return Err(ConversionError::new(format_args!("the key {shown} is not text")));
            }
        }
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Converted<()> {
        let name = std::mem::take(&mut self.key);
        self.add(name, value)
    }

    fn end(self) -> Converted<Owned> {
        self.finish()
    }
}

macro_rules! struct_traits {
    ($($name:ident),+) => {$(
        impl ser::$name for MapBuilder {
            type Ok = Owned;
            type Error = ConversionError;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Converted<()> {
                self.add(name.into(), value)
            }

            fn end(self) -> Converted<Owned> {
                self.finish()
            }
        }
    )+};
}

struct_traits!(SerializeStruct, SerializeStructVariant);
