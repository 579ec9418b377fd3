//! Fits a serialized value to a type's schema: its names, and the forms that serde has no type for.
//!
//! A value that cannot be fitted is mostly passed on as it is, and the write path then refuses it.

use std::borrow::Cow;
use std::collections::HashSet;

use chrono::{DateTime, FixedOffset, NaiveDate};
use serde_core::Serialize;

use super::error::{ConversionError, Converted};
use super::to_value::to_value;
use super::{names, numbers};
use crate::error::Result;
use crate::record::Fields;
use crate::schema::TypeInfo;
use crate::schema::model::{FieldDef, Model, Shape, Ty, Unit};
use crate::value::Value;

type Owned = Value<'static>;
type Entries = Vec<(Cow<'static, str>, Owned)>;

/// The fields and open properties that `value` gives for a record of the type.
pub(crate) fn to_fields(
    model: &Model,
    info: &TypeInfo,
    value: &(impl Serialize + ?Sized),
) -> Result<Fields<'static>> {
    let entries = to_value(value).and_then(|value| match value {
        Value::Map(entries) => fit_members(model, info.layout, entries),
        other => {
            Err(ConversionError::new(format_args!("{} is not a struct or a map", other.brief())))
        }
    });
    Ok(entries.map_err(|error| error.at(&info.name))?.into_iter().collect())
}

/// Fits the entries for a struct or group. An entry that is not declared keeps its name.
fn fit_members(model: &Model, layout: usize, entries: Entries) -> Converted<Entries> {
    let fields = &model.structs[layout].fields;
    let mut given = HashSet::new();
    let mut union_member: Option<&str> = None;
    let mut fitted = Entries::with_capacity(entries.len());
    for (mut name, mut value) in entries {
        if let Some(at) = names::position(&name, fields.iter().map(|field| field.name.as_str())) {
            let field = &fields[at];
            value = fit_field(model, field, value).map_err(|error| error.in_field(&field.name))?;
            if field.case.is_some()
                && !value.is_null()
                && let Some(other) = union_member.replace(&field.name)
            {
                let problem = format_args!("`{other}` and `{name}` are of one union; give one");
                return Err(ConversionError::new(problem));
            }
            name = field.name.clone().into();
        }
        if !given.insert(name.clone()) {
            return Err(ConversionError::new("it is given twice").in_field(&name));
        }
        fitted.push((name, value));
    }
    Ok(fitted)
}

fn fit_field(model: &Model, field: &FieldDef, value: Owned) -> Converted<Owned> {
    match &field.shape {
        // The write path would give its fields their defaults, which would read back as `Some`.
        Shape::Group(_) if value.is_null() && field.case.is_none() => {
            Err(ConversionError::new("a group or a union cannot be absent, so it needs a value"))
        }
        Shape::Group(layout) => fit_struct(model, *layout, value),
        // The write path would restore the default, which would then read back as `Some`.
        Shape::Slot(slot)
            if value.is_null() && field.case.is_none() && slot.ty.bits().is_some_and(|n| n > 0) =>
        {
            let name = model.type_name(&slot.ty);
            Err(ConversionError::new(format_args!("a {name} that is not optional needs a value")))
        }
        Shape::Slot(slot) | Shape::Optional(_, slot) => fit(model, &slot.ty, value),
    }
}

fn fit_struct(model: &Model, layout: usize, value: Owned) -> Converted<Owned> {
    match value {
        Value::Map(entries) => {
            let entries = fit_members(model, layout, entries)?;
            without_null_members(model, layout, entries).map(Value::Map)
        }
        // A unit variant selects the `Void` member of a union that has its name.
        Value::Text(name) => {
            let is_void = |field: &&FieldDef| {
                field.case.is_some() && matches!(&field.shape, Shape::Slot(it) if it.ty == Ty::Void)
            };
            let voids = model.structs[layout].fields.iter().filter(is_void);
            let voids: Vec<_> = voids.map(|field| field.name.as_str()).collect();
            Ok(match names::position(&name, voids.iter().copied()) {
                Some(at) => Value::Map(vec![(voids[at].to_owned().into(), true.into())]),
                None => Value::Text(name),
            })
        }
        other => Ok(other),
    }
}

/// Leaves out the nulls given for members of a nested union that always have a value. The write path
/// would select such a member, which would then read back as its default.
fn without_null_members(model: &Model, layout: usize, mut entries: Entries) -> Converted<Entries> {
    let members = || model.structs[layout].fields.iter().filter(|field| field.case.is_some());
    let can_be_null = |member: &FieldDef| match &member.shape {
        Shape::Slot(slot) => slot.ty.bits().is_none(),
        Shape::Optional(..) => true,
        Shape::Group(_) => false,
    };
    let member_named = |name: &str| members().find(|member| member.name == name);
    let given = entries.len();
    entries.retain(|(name, value)| !value.is_null() || member_named(name).is_none_or(can_be_null));
    let selects_a_member = entries.iter().any(|(name, _)| member_named(name).is_some());
    let default_is_void = members().any(|member| {
        let is_void = matches!(&member.shape, Shape::Slot(slot) if slot.ty == Ty::Void);
        is_void && member.case.is_some_and(|case| case.tag == 0)
    });
    if entries.len() < given && !selects_a_member && !default_is_void {
        return Err(ConversionError::new("one member of the union needs a value"));
    }
    Ok(entries)
}

fn fit(model: &Model, ty: &Ty, value: Owned) -> Converted<Owned> {
    Ok(match (ty, value) {
        (Ty::Struct(layout), value) => fit_struct(model, *layout, value)?,
        (Ty::List(element), Value::List(items)) => {
            let fit_item = |(index, item)| {
                fit(model, element, item).map_err(|error: ConversionError| error.in_item(index))
            };
            Value::List(items.into_iter().enumerate().map(fit_item).collect::<Converted<_>>()?)
        }
        (Ty::List(_), Value::Bytes(bytes)) => bytes.iter().copied().collect(),
        (Ty::Data | Ty::AnyPointer, Value::List(items)) => {
            let byte = |item: &Owned| u8::try_from(item.as_i64()?).ok();
            let bytes: Option<Vec<u8>> = items.iter().map(byte).collect();
            bytes.map_or(Value::List(items), Value::from)
        }
        (Ty::Enum(index), Value::Text(name)) => {
            let known = &model.enums[*index].values;
            let position = names::position(&name, known.iter().map(String::as_str));
            position.map_or(Value::Text(name), |at| Value::Int(at as i128))
        }
        (Ty::Int(int), Value::Text(text)) if int.unit == Unit::Date => parse_date(&text)?,
        (Ty::Int(int), Value::Text(text)) if int.unit == Unit::Timestamp => parse_timestamp(&text)?,
        (Ty::Float32 | Ty::Float64, Value::Text(text)) => {
            numbers::parse_non_finite(&text).map_or(Value::Text(text), Value::Float)
        }
        (Ty::Float32, value) => numbers::to_f32(&value)?.map_or(value, Value::Float32),
        (Ty::Float64, value) => numbers::to_f64(&value)?.map_or(value, Value::Float),
        (_, value) => value,
    })
}

/// A date beyond the calendar displays as its number, so that is accepted too.
fn parse_date(text: &str) -> Converted<Owned> {
    let is_beyond_calendar = |days: &i64| Value::Date(*days).to_string() == text;
    let days = match text.parse::<NaiveDate>() {
        Ok(date) => Some(date.to_epoch_days().into()),
        Err(_) => text.parse().ok().filter(is_beyond_calendar),
    };
    days.map(Value::Date).ok_or_else(|| not_a(text, "date like 2024-03-04"))
}

/// Like [`parse_date`].
fn parse_timestamp(text: &str) -> Converted<Owned> {
    let is_beyond_calendar = |micros: &i64| Value::Timestamp(*micros).to_string() == text;
    let micros = match text.parse::<DateTime<FixedOffset>>() {
        Ok(time) if !time.timestamp_subsec_nanos().is_multiple_of(1000) => {
            return Err(not_a(text, "whole number of microseconds; round it first"));
        }
        Ok(time) => Some(time.timestamp_micros()),
        Err(_) => text.parse().ok().filter(is_beyond_calendar),
    };
    micros.map(Value::Timestamp).ok_or_else(|| not_a(text, "timestamp like 2024-03-04T05:06:07Z"))
}

fn not_a(text: &str, wanted: &str) -> ConversionError {
    ConversionError::new(format_args!("{} is not a {wanted}", Value::from(text).brief()))
}
