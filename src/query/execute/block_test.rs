//! Tests a comparison on whole blocks of records, with the filters that typed searches use.

use capngraph_cypher::ir::{Comparison, KeyId};

use super::context::Context;
use crate::id::type_of;
use crate::index::{Filters, Op, Term};
use crate::query::failure::Outcome;
use crate::query::value::Value;
use crate::record::field::Name;
use crate::schema::model::{Ty, Unit};
use crate::storage::Table;

/// A smaller batch is not worth resolving a filter for.
const LEAST_ROWS: usize = 24;

/// The filter for one comparison with a fixed operand.
#[derive(Default)]
pub(super) struct BlockTest<'t> {
    /// The type that `filters` was resolved for, or zero.
    type_id: u16,
    /// `None` where a filter would not mean the same as the comparison.
    filters: Option<Filters<'t>>,
}

impl<'t> BlockTest<'t> {
    /// Appends the positions of the ids that pass. Returns false if they must be tested one by one.
    pub fn select(
        &mut self,
        (key, comparison, operand): (KeyId, Comparison, &Value<'_>),
        table: Table,
        ids: &[u64],
        cx: Context<'_, 't>,
        passed: &mut Vec<u32>,
    ) -> Outcome<bool> {
        if ids.len() < LEAST_ROWS {
            return Ok(false);
        }
        let type_id = type_of(ids[0]);
        if type_id != self.type_id {
            self.filters = resolve(type_id, key, comparison, operand, cx)?;
            self.type_id = type_id;
        }
        let Some(filters) = &self.filters else { return Ok(false) };
        // Blocks pay where ids come in ranges, as those of a scan or of one node's edges do.
        let neighbors = ids.windows(2).filter(|pair| pair[0] + 1 == pair[1]).count();
        if neighbors * 2 < ids.len()
            || ids.iter().fold(0, |bits, id| bits | type_of(*id) ^ type_id) != 0
        {
            return Ok(false);
        }
        let store = &cx.txn.cx;
        let mut rows: Vec<_> = (0..ids.len() as u64).collect();
        let kept = filters
            .retain_by_records(store, table, ids, &mut rows, |id| store.catalog.not_found(id))?;
        passed.extend(rows[..kept].iter().map(|row| *row as u32));
        Ok(true)
    }
}

fn resolve<'t>(
    type_id: u16,
    key: KeyId,
    comparison: Comparison,
    operand: &Value<'_>,
    cx: Context<'_, 't>,
) -> Outcome<Option<Filters<'t>>> {
    let mut columns = cx.run.plan().statement.keys[key.0 as usize].columns.iter();
    let column = columns.find(|(id, _)| *id == type_id).map(|(_, column)| *column);
    let Some((info, column)) = cx.txn.cx.catalog.numbered(type_id).zip(column) else {
        return Ok(None);
    };
    let column = &info.columns[column];
    match (column.shape.slot().map(|slot| &slot.ty), operand) {
        (Some(Ty::Int(int)), Value::Int(_)) if int.unit == Unit::Number => {}
        (Some(Ty::Text), Value::Text(_)) => {}
        _ => return Ok(None),
    }
    let op = match comparison {
        Comparison::Equal => Op::Eq,
        Comparison::NotEqual => Op::Ne,
        Comparison::Less => Op::Lt,
        Comparison::LessOrEqual => Op::Le,
        Comparison::Greater => Op::Gt,
        Comparison::GreaterOrEqual => Op::Ge,
    };
    let name = Name { text: column.name.clone().into(), ordinal: None };
    let term = Term::Field(name, op, operand.to_stored()?.into_owned());
    Ok(Filters::new(&cx.txn.cx, vec![info], &[term]).ok())
}
