//! Finds records through an index, or by their ids.

use std::cmp::Ordering;

use capngraph_cypher::ir::{Comparison, KeyId};

use super::context::Context;
use super::evaluate::Evaluator;
use super::records::{PropertyReader, element_id, entry, wrong_type};
use crate::id::{MAX_SEQUENCE, compose, type_of};
use crate::index::{enforce, order};
use crate::query::failure::Outcome;
use crate::query::plan::{IdSeek, IndexSeek, Sought};
use crate::query::value::{Value, operators};
use crate::schema::model::{Model, Ty, Unit};
use crate::storage::{Table, records, successor};
use crate::value::Value as StoredValue;

/// The positions in an index from `low` up to but not including `high`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Span {
    pub low: Vec<u8>,
    /// `None` for all the positions that start with `low`.
    pub high: Option<Vec<u8>>,
}

/// Properties, each with a value that it must equal, where the index finds more than `=` accepts.
#[derive(Default)]
pub(super) struct Rechecks<'t>(Vec<(KeyId, Value<'t>)>);

impl<'t> Rechecks<'t> {
    #[inline]
    fn note(&mut self, sought: &Sought, value: Value<'t>) {
        let is_exact = matches!(value, Value::Int(_) | Value::Text(_));
        self.0.extend(sought.unfiltered.filter(|_| !is_exact).map(|key| (key, value)));
    }

    #[inline]
    pub fn pass(&self, table: Table, id: u64, cx: Context<'_, 't>) -> Outcome<bool> {
        for (key, value) in &self.0 {
            let own = PropertyReader::new(*key).read(cx, entry(cx, table, id)?)?;
            if operators::compare(Comparison::Equal, &own, value) != Some(true) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn sought_values<'t>(
    sought: &Sought,
    evaluator: &mut Evaluator<'_, 't>,
) -> Outcome<Vec<Value<'t>>> {
    Ok(match evaluator.value(&sought.expr)? {
        Value::Null => Vec::new(),
        Value::List(list) if sought.is_list => list.to_vec(),
        other if sought.is_list => return Err(wrong_type("a list", &other).at(sought.expr.span)),
        value => vec![value],
    })
}

/// The ids that a seek finds, each once.
pub(super) fn ids<'t>(
    seek: &IdSeek,
    table: Table,
    evaluator: &mut Evaluator<'_, 't>,
    cx: Context<'_, 't>,
) -> Outcome<Vec<u64>> {
    let mut ids = Vec::new();
    for value in sought_values(&seek.sought, evaluator)? {
        match &value {
            Value::Int(id) => ids.push(id.cast_unsigned()),
            Value::UInt(id) => ids.push(*id),
            Value::Float(id) => ids.push(*id as u64),
            // An element id ends with the sequence number. The filter checks the rest.
            Value::Text(text) => {
                let sequence = text.rsplit(':').next().and_then(|digits| digits.parse().ok());
                if let Some(sequence) = sequence.filter(|sequence| *sequence <= MAX_SEQUENCE) {
                    ids.extend(seek.types.iter().map(|id| compose(*id, sequence)));
                }
            }
            other => ids.extend(element_id(other).map(|(_, id)| id)),
        }
    }
    ids.sort_unstable();
    ids.dedup();
    let mut found = Vec::new();
    for id in ids {
        if seek.types.contains(&type_of(id)) && records::get(cx.store(), table, id)?.is_some() {
            found.push(id);
        }
    }
    Ok(found)
}

/// The spans of an index that hold every match, in order and without overlap.
pub(super) fn spans<'t>(
    seek: &IndexSeek,
    evaluator: &mut Evaluator<'_, 't>,
    cx: Context<'_, 't>,
    out: &mut Vec<Span>,
    rechecks: &mut Rechecks<'t>,
) -> Outcome<()> {
    let model = &cx.txn.cx.catalog.model;
    rechecks.0.clear();
    out.clear();
    out.push(Span { low: Vec::with_capacity(32), high: None });
    for (sought, storage) in seek.equal.iter().zip(&seek.storage) {
        let storage = storage.as_ref();
        if !sought.is_list {
            let value = evaluator.value(&sought.expr)?;
            out.retain_mut(|span| encode(model, storage, &value, &mut span.low).is_some());
            rechecks.note(sought, value);
            continue;
        }
        let Some(Span { low: prefix, .. }) = out.pop() else { break };
        for value in sought_values(sought, evaluator)? {
            cx.budget().work(1)?;
            let mut low = prefix.clone();
            if encode(model, storage, &value, &mut low).is_some() {
                out.push(Span { low, high: None });
            }
        }
        out.sort_unstable();
        out.dedup();
    }
    let storage = seek.storage.get(seek.equal.len()).and_then(Option::as_ref);
    if let Some((low, high)) = bounds(seek, storage, evaluator, model)? {
        if low.cmp(&high) != Ordering::Less {
            out.clear();
        }
        for span in out {
            span.high = Some([&span.low[..], &high].concat());
            span.low.extend(&low);
        }
    }
    Ok(())
}

/// Appends to `out` the key of a seek that has one value for each field. Returns false if no entry
/// can have it.
#[inline]
pub(super) fn key<'t>(
    seek: &IndexSeek,
    evaluator: &mut Evaluator<'_, 't>,
    cx: Context<'_, 't>,
    out: &mut Vec<u8>,
    rechecks: &mut Rechecks<'t>,
) -> Outcome<bool> {
    let mut can_exist = true;
    for (sought, storage) in seek.equal.iter().zip(&seek.storage) {
        let value = evaluator.value(&sought.expr)?;
        can_exist &= encode(&cx.txn.cx.catalog.model, storage.as_ref(), &value, out).is_some();
        rechecks.note(sought, value);
    }
    Ok(can_exist)
}

/// The encoded bounds of the field after the equal ones, if it has any.
fn bounds(
    seek: &IndexSeek,
    storage: Option<&Ty>,
    evaluator: &mut Evaluator<'_, '_>,
    model: &Model,
) -> Outcome<Option<(Vec<u8>, Vec<u8>)>> {
    let nothing = Ok(Some((Vec::new(), Vec::new())));
    let after = |bytes: &[u8]| successor(bytes).expect("an encoded value starts with a low tag");
    if let Some(prefix) = &seek.bounds.prefix {
        let Value::Text(prefix) = evaluator.value(prefix)? else { return nothing };
        let mut low = Vec::new();
        order::encode_prefix(&StoredValue::from(&*prefix), &mut low);
        let high = after(&low);
        return Ok(Some((low, high)));
    }
    // Each bound with the tag of its class. Only values of one class compare.
    let mut encoded = [None, None];
    for (bound, encoded) in [&seek.bounds.low, &seek.bounds.high].into_iter().zip(&mut encoded) {
        let Some(bound) = bound else { continue };
        let mut bytes = Vec::new();
        match evaluator.value(bound)? {
            Value::Null => return nothing,
            value => match encode(model, storage, &value, &mut bytes) {
                Some(true) => *encoded = Some(bytes),
                // The index does not order such values as a query does, so the filter decides.
                Some(false) | None => return Ok(Some((vec![0], vec![u8::MAX]))),
            },
        }
    }
    Ok(match encoded {
        [None, None] => None,
        [Some(low), Some(high)] => Some((low, after(&high))),
        [Some(low), None] => Some((low.clone(), after(&low[..1]))),
        [None, Some(high)] => Some((high[..1].to_vec(), after(&high))),
    })
}

/// Appends a value as the index would hold it. Returns whether its kind is ordered, or `None` if no
/// entry can equal it.
fn encode(
    model: &Model,
    storage: Option<&Ty>,
    value: &Value<'_>,
    out: &mut Vec<u8>,
) -> Option<bool> {
    let mut stored = value.to_stored().ok()?;
    if let (Some(Ty::Int(int)), StoredValue::ZonedDateTime(at)) = (storage, &stored)
        && int.unit == Unit::Timestamp
    {
        let micros = at.utc.seconds.checked_mul(1_000_000)?;
        stored = StoredValue::Timestamp(micros.checked_add(i64::from(at.utc.nanos / 1000))?);
    }
    let converted;
    let operand = match storage {
        Some(ty) => {
            converted = enforce::operand(model, ty, &stored)?;
            &converted
        }
        None => &stored,
    };
    order::has_equality(operand).then(|| {
        order::encode(operand, out);
        order::has_order(operand)
    })
}
