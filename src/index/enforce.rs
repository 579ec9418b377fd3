//! Applies a type's rules to a record: computes its index entries, and checks its constraints.

use std::ops::Range;

use super::order;
use crate::error::{Error, ErrorKind, Result, Violation};
use crate::id::Id;
use crate::record::{Values, assign};
use crate::schema::model::{Column, IndexKind, Model, Shape, Slot, Ty};
use crate::schema::{Catalog, Context, Index, Source, TypeInfo};
use crate::storage::Table;
use crate::storage::adjacency::{self, EdgeSelector};
use crate::value::Value;

/// A record's encoded values for each index of its type.
#[derive(Default)]
pub(crate) struct IndexValues {
    bytes: Vec<u8>,
    /// An empty range where the record is not in the index. The flag is set where no other record
    /// may have the same values.
    spans: Vec<(Range<usize>, bool)>,
}

impl IndexValues {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.spans.clear();
    }

    /// A record is in an index unless it lacks the index's label or first field. Later absent
    /// fields are encoded, so that a search on the leading fields still finds it.
    #[inline]
    pub fn compute<'a>(&mut self, info: &TypeInfo, record: &impl Values<'a>) -> Result<()> {
        self.clear();
        for index in &info.indexes {
            let start = self.bytes.len();
            let exclusive = encode_values(info, index, record, &mut self.bytes)?;
            self.spans.push((start..self.bytes.len(), exclusive));
        }
        Ok(())
    }

    /// The values for the type's index at `position`, if the record is in it.
    pub fn get(&self, position: usize) -> Option<&[u8]> {
        Some(&self.bytes[self.spans.get(position)?.0.clone()]).filter(|values| !values.is_empty())
    }

    pub fn is_exclusive(&self, position: usize) -> bool {
        self.spans.get(position).is_some_and(|(_, exclusive)| *exclusive)
    }
}

/// Appends a record's encoded values for one index, or nothing if the record is not in it. Returns
/// whether no other record may have the same values.
#[inline]
pub(super) fn encode_values<'a>(
    info: &TypeInfo,
    index: &Index,
    record: &impl Values<'a>,
    out: &mut Vec<u8>,
) -> Result<bool> {
    let mut exclusive = index.kind != IndexKind::Plain;
    let sources = if record.is_within(index.label)? { &index.sources[..] } else { &[] };
    for (position, source) in sources.iter().enumerate() {
        let value = match index.label {
            None => record.comparable(info, *source)?,
            Some(_) => record.value(info, *source)?,
        };
        exclusive &= order::has_equality(&value);
        if position == 0 && value.is_null() {
            break;
        }
        order::encode(&value, out);
    }
    Ok(exclusive)
}

fn violation(
    kind: ErrorKind,
    rule: &str,
    value: String,
    holder: Option<u64>,
    problem: String,
) -> Error {
    let rule = rule.into();
    let holder = holder.map(Id::from_raw);
    Error::Violation(Violation { rule, value, holder, problem, kind }.into())
}

/// Checks the `required` and property type constraints. `id` is zero for a new record.
#[inline]
pub(crate) fn check_value_constraints<'a>(
    catalog: &Catalog,
    info: &TypeInfo,
    id: u64,
    record: &impl Values<'a>,
) -> Result<()> {
    for constraint in &info.value_constraints {
        let (value, fault) = match constraint.kind {
            _ if !record.is_within(constraint.label)? => continue,
            None if record.is_present(info, constraint.source)? => continue,
            None => ("null".into(), "absent".into()),
            Some(kind) => match record.value(info, constraint.source)? {
                value if value.kind().is_none_or(|found| found == kind) => continue,
                value => (value.brief(), format!("{}, not of kind {kind:?},", value.brief())),
            },
        };
        let whose = if id == 0 { format!("the new {}", info.noun()) } else { catalog.show(id) };
        let problem = format!("`{}` is {fault} in {whose}", constraint.field);
        return Err(violation(
            ErrorKind::Constraint,
            &constraint.rule,
            value,
            (id != 0).then_some(id),
            problem,
        ));
    }
    Ok(())
}

/// The error for a record that has the same values as the record `holder` in a unique index.
#[cold]
pub(crate) fn duplicate<'a>(
    catalog: &Catalog,
    info: &TypeInfo,
    index: &Index,
    record: &impl Values<'a>,
    holder: u64,
) -> Error {
    let show = |source: &Source| record.value(info, *source).unwrap_or_default().brief();
    let value = index.sources.iter().map(show).collect::<Vec<_>>().join(", ");
    let problem =
        format!("{} already has {} = {value}", catalog.show(holder), index.fields.join(", "));
    violation(ErrorKind::Duplicate, &index.name, value, Some(holder), problem)
}

/// Refuses a second edge between `ends` if the type is `unique`. `own` is the id of the edge being
/// checked, or zero for a new one.
#[inline]
pub(crate) fn check_parallel(
    cx: &Context<'_>,
    info: &TypeInfo,
    ends: [u64; 2],
    own: u64,
) -> Result<()> {
    let Some(rule) = &info.unique_edge else { return Ok(()) };
    let selector = EdgeSelector { table: Table::Out, edge_type: info.id, skip_loops: false };
    match adjacency::between(&cx.txn, ends[0], selector, ends[1])?.first() {
        Some(&first) if first != own => Err(parallel(&cx.catalog, rule, ends, first)),
        _ => Ok(()),
    }
}

/// The error for a second edge between `ends`.
#[cold]
pub(crate) fn parallel(catalog: &Catalog, rule: &str, ends: [u64; 2], holder: u64) -> Error {
    let value = format!("{} to {}", catalog.show(ends[0]), catalog.show(ends[1]));
    let problem = format!("{} already links {value}", catalog.show(holder));
    violation(ErrorKind::Duplicate, rule, value, Some(holder), problem)
}

pub(crate) fn column_type(info: &TypeInfo, source: Source) -> Option<&Ty> {
    if let Source::Column(column) = source { info.columns[column].ty() } else { None }
}

/// Converts a user's value to the form in which a field of type `ty` is compared, such as an enum's
/// name to its number. Returns `None` if the two cannot be compared.
#[inline]
pub(crate) fn operand<'v>(model: &Model, ty: &Ty, value: &'v Value<'_>) -> Option<Value<'v>> {
    match (ty, value) {
        (Ty::Text, Value::Text(text)) => Some((&**text).into()),
        (Ty::Data, Value::Bytes(bytes)) => Some((&**bytes).into()),
        (Ty::Bool, Value::Bool(truth)) => Some((*truth).into()),
        // 0.1 must find the 32-bit float that 0.1 was stored as.
        (Ty::Float32, Value::Float(float)) if (*float as f32).is_finite() => {
            Some((*float as f32).into())
        }
        (
            Ty::Int(_) | Ty::Float32 | Ty::Float64,
            Value::Int(_) | Value::Float(_) | Value::Float32(_),
        ) => Some(value.clone().into_owned()),
        _ => assign::integer(model, ty, value).map(Value::Int),
    }
}

/// The parts of a key: the value itself or, for a key of several fields, the items of a list.
pub(crate) fn key_parts<'i, 'v, 'a>(
    info: &'i TypeInfo,
    key: &'v Value<'a>,
) -> Result<(&'i Index, &'v [Value<'a>])> {
    let Some(index) = info.key() else {
        return Err(Error::InvalidRequest(format!("{} has no `key` field", info.name)));
    };
    let parts = if let Value::List(parts) = key { parts } else { std::slice::from_ref(key) };
    if parts.len() != index.sources.len() {
        let problem =
            format!("{} is not one value for each of {}", key.brief(), index.fields.join(", "));
        return Err(Error::InvalidValue { place: format!("the key of {}", info.name), problem });
    }
    Ok((index, parts))
}

/// Appends the encoding of a key, and returns the key's index.
#[inline]
pub(crate) fn encode_key<'i>(
    model: &Model,
    info: &'i TypeInfo,
    key: &Value<'_>,
    out: &mut Vec<u8>,
) -> Result<&'i Index> {
    let (index, parts) = key_parts(info, key)?;
    for ((source, field), part) in index.sources.iter().zip(&index.fields).zip(parts) {
        let ty = column_type(info, *source).unwrap_or(&Ty::Void);
        let part = operand(model, ty, part)
            .ok_or_else(|| incomparable(model, &info.name, field, ty, part))?;
        order::encode(&part, out);
    }
    Ok(index)
}

#[cold]
pub(crate) fn incomparable(
    model: &Model,
    type_name: &str,
    field: &str,
    ty: &Ty,
    value: &Value<'_>,
) -> Error {
    let problem = format!("{} cannot be compared with a {}", value.brief(), model.type_name(ty));
    Error::InvalidValue { place: format!("{type_name}.{field}"), problem }
}

/// The pointer slot of the one field of an index, if that is a text outside any union and the index
/// has every record of the type.
#[inline]
pub(crate) fn sole_text_slot(info: &TypeInfo, index: &Index) -> Option<usize> {
    let (&[Source::Column(column)], None) = (&index.sources[..], index.label) else { return None };
    match &info.columns[column] {
        Column { shape: Shape::Slot(slot @ Slot { ty: Ty::Text, .. }), cases, .. } => {
            cases.is_empty().then_some(slot.offset as usize)
        }
        _ => None,
    }
}
