//! Expressions that build a list, or go through one.

use capngraph_cypher::ir::{Expr, Quantifier, Slot};

use super::{Evaluator, from_truth};
use crate::query::execute::{Context, Reservation, wrong_type};
use crate::query::failure::Outcome;
use crate::query::value::{List, Value};

/// A list that is charged to the budget while it grows.
#[derive(Default)]
pub(super) struct ListBuilder<'t> {
    items: Vec<Value<'t>>,
    bytes: usize,
    memory: Reservation,
}

impl<'t> ListBuilder<'t> {
    pub fn push(&mut self, item: Value<'t>, cx: Context<'_, '_>) -> Outcome<()> {
        self.bytes += size_of::<Value<'_>>() + item.heap_bytes();
        if self.bytes > self.memory.bytes() + (16 << 10) {
            self.memory.cover(cx.budget(), self.bytes)?;
        }
        self.items.push(item);
        Ok(())
    }

    pub fn finish(self) -> Outcome<Value<'t>> {
        let list = Value::list(self.items);
        list.check_limits().map(|()| list)
    }
}

impl<'t> Evaluator<'_, 't> {
    /// `None` for null.
    fn list(&mut self, expr: &Expr) -> Outcome<Option<List<'t>>> {
        match self.value(expr)? {
            Value::List(list) => Ok(Some(list)),
            Value::Null => Ok(None),
            other => Err(wrong_type("a list", &other).at(expr.span)),
        }
    }

    pub(super) fn comprehension(
        &mut self,
        variable: Slot,
        list: &Expr,
        filter: Option<&Expr>,
        map: Option<&Expr>,
    ) -> Outcome<Value<'t>> {
        let Some(list) = self.list(list)? else { return Ok(Value::Null) };
        let passing =
            filter.map(|filter| self.test_all(variable, &list, filter)).transpose()?.flatten();
        let filter = filter.filter(|_| passing.is_none());
        let list = passing.unwrap_or(list);
        let mut results = ListBuilder::default();
        for item in list.iter() {
            self.cx.budget().work(1)?;
            self.with(variable, item.clone(), |this| {
                if filter.map_or(Ok(Some(true)), |filter| this.truth(filter))? != Some(true) {
                    return Ok(());
                }
                let result = map.map_or_else(|| Ok(item.clone()), |map| this.value(map))?;
                results.push(result, this.cx)
            })?;
        }
        results.finish()
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        variable: Slot,
        list: &Expr,
        predicate: &Expr,
    ) -> Outcome<Value<'t>> {
        let Some(list) = self.list(list)? else { return Ok(Value::Null) };
        let mut true_count = 0;
        let mut has_null = false;
        for item in list.iter() {
            self.cx.budget().work(1)?;
            match (self.with(variable, item.clone(), |this| this.truth(predicate))?, quantifier) {
                (None, _) => has_null = true,
                (Some(false), Quantifier::All) | (Some(true), Quantifier::None) => {
                    return Ok(false.into());
                }
                (Some(true), Quantifier::Any) => return Ok(true.into()),
                (Some(true), Quantifier::Single) if true_count == 1 => return Ok(false.into()),
                (Some(truth), _) => true_count += usize::from(truth),
            }
        }
        Ok(from_truth((!has_null).then_some(match quantifier {
            Quantifier::All | Quantifier::None => true,
            Quantifier::Any => false,
            Quantifier::Single => true_count == 1,
        })))
    }

    pub(super) fn reduce(
        &mut self,
        [accumulator, variable]: [Slot; 2],
        initial: &Expr,
        list: &Expr,
        step: &Expr,
    ) -> Outcome<Value<'t>> {
        let mut value = self.value(initial)?;
        let Some(list) = self.list(list)? else { return Ok(Value::Null) };
        for item in list.iter() {
            self.cx.budget().work(1)?;
            value = self.with(accumulator, value, |this| {
                this.with(variable, item.clone(), |this| this.value(step))
            })?;
        }
        Ok(value)
    }
}
