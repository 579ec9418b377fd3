//! The value of an expression in one row.

mod lists;
mod patterns;

use std::sync::Arc;

use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{Expr, ExprKind, Literal, Slot, TextTest};
use capngraph_cypher::{Class, Code};
use smallvec::SmallVec;

use self::lists::ListBuilder;
use super::batch::Batch;
use super::context::Context;
use super::records::{self, PropertyReader, element_id, wrong_type};
use crate::query::failure::{Failure, Outcome};
use crate::query::functions::{self, Scope};
use crate::query::value::{Map, Value, operators};

const WORK_PER_MATCH: usize = 512;

pub(crate) struct Evaluator<'a, 't> {
    cx: Context<'a, 't>,
    batch: &'a Batch<'t>,
    pub row: usize,
    /// The variables of enclosing comprehensions and searches, innermost last.
    locals: Vec<(Slot, Value<'t>)>,
}

fn from_truth<'t>(truth: Option<bool>) -> Value<'t> {
    truth.map_or(Value::Null, Value::Bool)
}

impl<'a, 't> Evaluator<'a, 't> {
    #[inline]
    pub fn new(cx: Context<'a, 't>, batch: &'a Batch<'t>, row: usize) -> Self {
        Self { cx, batch, row, locals: Vec::new() }
    }

    #[inline]
    pub fn value(&mut self, expr: &Expr) -> Outcome<Value<'t>> {
        match &expr.kind {
            ExprKind::Variable(slot) => Ok(self.variable(*slot)),
            ExprKind::Literal(Literal::Int(int)) => Ok(Value::Int(*int)),
            ExprKind::Parameter(position) => Ok(self.cx.run.parameters[*position].clone()),
            kind => self.compute(kind).map_err(|failure| failure.at(expr.span)),
        }
    }

    #[inline]
    pub fn truth(&mut self, expr: &Expr) -> Outcome<Option<bool>> {
        match self.value(expr)? {
            Value::Bool(truth) => Ok(Some(truth)),
            other => operators::truth(&other).map_err(|failure| failure.at(expr.span)),
        }
    }

    /// Runs `body` with one more variable.
    #[inline]
    pub fn with<R>(
        &mut self,
        slot: Slot,
        value: Value<'t>,
        body: impl FnOnce(&mut Self) -> R,
    ) -> R {
        self.locals.push((slot, value));
        let outcome = body(self);
        self.locals.pop();
        outcome
    }

    /// The properties of a map, a node or an edge. `None` for null.
    pub fn entries(&mut self, expr: &Expr) -> Outcome<Option<Map<'t>>> {
        let value = self.value(expr)?;
        let entries = match (element_id(&value), value) {
            (Some((_, id)), _) => records::properties(self.cx, id).map(Some),
            (_, Value::Map(map)) => Ok(Some(map)),
            (_, Value::Null) => Ok(None),
            (_, other) => Err(wrong_type("a map, a node or a relationship", &other)),
        };
        entries.map_err(|failure| failure.at(expr.span))
    }

    #[inline]
    fn variable(&self, slot: Slot) -> Value<'t> {
        match self.locals.iter().rfind(|(local, _)| *local == slot) {
            Some((_, value)) => value.clone(),
            None => self.batch.column(slot).value(self.row),
        }
    }

    // Each arm that needs more than a few values calls a function, to keep this frame small.
    fn compute(&mut self, kind: &ExprKind) -> Outcome<Value<'t>> {
        let cx = self.cx;
        match kind {
            ExprKind::Literal(literal) => Ok(match literal {
                Literal::Null => Value::Null,
                Literal::Bool(truth) => Value::Bool(*truth),
                Literal::Int(int) => Value::Int(*int),
                Literal::Float(float) => Value::Float(*float),
                Literal::Text(text) => Value::Text(text.clone().into()),
            }),
            ExprKind::Parameter(position) => Ok(cx.run.parameters[*position].clone()),
            ExprKind::Constant(position) => self.constant(*position),
            ExprKind::Variable(slot) => Ok(self.variable(*slot)),
            ExprKind::Property(base, key) => {
                let base = self.value(base)?;
                match element_id(&base) {
                    Some((table, id)) => {
                        PropertyReader::new(*key).read(cx, records::entry(cx, table, id)?)
                    }
                    None => {
                        operators::member(&base, &cx.run.plan().statement.keys[key.0 as usize].name)
                    }
                }
            }
            ExprKind::HasLabels(base, test) => {
                let base = self.value(base)?;
                match element_id(&base) {
                    Some((table, id)) => {
                        records::has_labels(cx, table, id, None, test).map(Value::Bool)
                    }
                    None if base.is_null() => Ok(Value::Null),
                    None => Err(wrong_type("a node or a relationship", &base)),
                }
            }
            ExprKind::List(items) => {
                let mut list = ListBuilder::default();
                for item in items {
                    list.push(self.value(item)?, cx)?;
                }
                list.finish()
            }
            ExprKind::Map(entries) => self.map(Vec::new(), entries),
            ExprKind::MapProjection { base, all, entries } => self.projection(base, *all, entries),
            ExprKind::Index(base, index) => self.index(base, index),
            ExprKind::Slice { list, from, to } => self.slice(list, from.as_deref(), to.as_deref()),
            ExprKind::Not(operand) => Ok(from_truth(self.truth(operand)?.map(|truth| !truth))),
            ExprKind::Negate(operand) => operators::negate(self.value(operand)?),
            ExprKind::IsNull(operand) => Ok(Value::Bool(self.value(operand)?.is_null())),
            ExprKind::IsType { operand, types, nullable } => {
                Ok(Value::Bool(match self.value(operand)? {
                    Value::Null => *nullable,
                    value => types.iter().any(|ty| value.has_type(ty)),
                }))
            }
            ExprKind::And(parts) => self.junction(parts, false),
            ExprKind::Or(parts) => self.junction(parts, true),
            ExprKind::Xor(parts) => {
                let mut outcome = Some(false);
                for part in parts {
                    outcome = self.truth(part)?.zip(outcome).map(|(a, b)| a != b);
                }
                Ok(from_truth(outcome))
            }
            ExprKind::Compare(comparison, left, right) => {
                let left = self.value(left)?;
                cx.budget().work_on_bytes(left.heap_bytes())?;
                Ok(from_truth(operators::compare(*comparison, &left, &self.value(right)?)))
            }
            ExprKind::CompareChain(first, rest) => {
                let mut left = self.value(first)?;
                let mut outcome = Some(true);
                for (comparison, right) in rest {
                    let right = self.value(right)?;
                    cx.budget().work_on_bytes(left.heap_bytes())?;
                    match operators::compare(*comparison, &left, &right) {
                        Some(false) => return Ok(Value::Bool(false)),
                        truth => outcome = outcome.and(truth),
                    }
                    left = right;
                }
                Ok(from_truth(outcome))
            }
            ExprKind::Arithmetic(first, rest) => {
                let mut value = self.value(first)?;
                for (operator, operand) in rest {
                    value =
                        operators::arithmetic(*operator, value, self.value(operand)?, cx.budget())?;
                }
                Ok(value)
            }
            ExprKind::In(item, list) => {
                let item = self.value(item)?;
                let list = self.value(list)?;
                cx.budget().work_on_bytes(list.heap_bytes())?;
                operators::is_in(&item, &list).map(from_truth)
            }
            ExprKind::TextTest(test, text, pattern) => {
                let text = self.value(text)?;
                // A regular expression may have to be compiled.
                let setup = if *test == TextTest::Matches { WORK_PER_MATCH } else { 0 };
                cx.budget().work(setup + text.as_str().map_or(0, |text| text.len() / 16))?;
                operators::text_test(*test, &text, &self.value(pattern)?, &cx.run.regexes)
                    .map(from_truth)
            }
            ExprKind::Case { subject, branches, otherwise } => {
                self.case(subject.as_deref(), branches, otherwise.as_deref())
            }
            ExprKind::Function(function, arguments) => self.call(*function, arguments),
            ExprKind::Comprehension { variable, list, filter, map } => {
                self.comprehension(*variable, list, filter.as_deref(), map.as_deref())
            }
            ExprKind::Quantified { quantifier, variable, list, predicate } => {
                self.quantified(*quantifier, *variable, list, predicate)
            }
            ExprKind::Reduce { accumulator, initial, variable, list, step } => {
                self.reduce([*accumulator, *variable], initial, list, step)
            }
            ExprKind::Path(first, hops) => self.path(*first, hops),
            ExprKind::Subquery(position) => self.subquery(*position),
        }
    }

    fn constant(&mut self, position: usize) -> Outcome<Value<'t>> {
        let run = self.cx.run;
        if let Some(value) = run.constants[position].get() {
            return Ok(value.clone());
        }
        let value = self.value(&run.plan().constants[position])?.into_owned();
        // It is held, and so stays charged, until the run ends.
        run.budget.charge(value.heap_bytes())?;
        Ok(run.constants[position].get_or_init(|| value).clone())
    }

    fn map(
        &mut self,
        mut entries: Vec<(Arc<str>, Value<'t>)>,
        more: &[(Arc<str>, Expr)],
    ) -> Outcome<Value<'t>> {
        let mut bytes = 0;
        for (key, expr) in more {
            let value = self.value(expr)?;
            bytes += value.heap_bytes();
            self.cx.budget().fits(bytes)?;
            entries.push((key.clone(), value));
        }
        let map = Value::map(entries);
        map.check_limits().map(|()| map)
    }

    fn projection(
        &mut self,
        base: &Expr,
        all: bool,
        more: &[(Arc<str>, Expr)],
    ) -> Outcome<Value<'t>> {
        let value = self.value(base)?;
        if !all && element_id(&value).is_some() {
            return self.map(Vec::new(), more);
        }
        let Some(own) = self.entries(base)? else { return Ok(Value::Null) };
        let own = own.iter().filter(|_| all).map(|(key, value)| (key.into(), value.clone()));
        self.map(own.collect(), more)
    }

    fn index(&mut self, base: &Expr, index: &Expr) -> Outcome<Value<'t>> {
        let base = self.value(base)?;
        let index = self.value(index)?;
        match (element_id(&base), &index) {
            (None, _) => operators::index(&base, &index),
            (Some((table, id)), Value::Text(name)) => {
                records::property_named(self.cx, table, id, name)
            }
            (Some(_), Value::Null) => Ok(Value::Null),
            (Some(_), other) => Err(Failure::new(
                Class::TypeError,
                Code::MapElementAccessByNonString,
                format!("the name of a property is a string, not of type {}", other.type_name()),
            )),
        }
    }

    fn slice(&mut self, list: &Expr, from: Option<&Expr>, to: Option<&Expr>) -> Outcome<Value<'t>> {
        let list = self.value(list)?;
        let from = from.map(|from| self.value(from)).transpose()?;
        let to = to.map(|to| self.value(to)).transpose()?;
        let slice = operators::slice(&list, from.as_ref(), to.as_ref())?;
        self.cx.budget().work(slice.as_list().map_or(0, |list| list.len()))?;
        Ok(slice)
    }

    /// `AND` if `decisive` is false, and `OR` if it is true.
    fn junction(&mut self, parts: &[Expr], decisive: bool) -> Outcome<Value<'t>> {
        let mut outcome = Value::Bool(!decisive);
        for part in parts {
            match self.truth(part)? {
                Some(truth) if truth == decisive => return Ok(Value::Bool(decisive)),
                Some(_) => {}
                None => outcome = Value::Null,
            }
        }
        Ok(outcome)
    }

    fn case(
        &mut self,
        subject: Option<&Expr>,
        branches: &[(Expr, Expr)],
        otherwise: Option<&Expr>,
    ) -> Outcome<Value<'t>> {
        let subject = subject.map(|subject| self.value(subject)).transpose()?;
        for (test, result) in branches {
            let is_taken = match (&subject, &test.kind) {
                (None, _) => self.truth(test)?,
                (Some(subject), ExprKind::Literal(Literal::Null)) => Some(subject.is_null()),
                (Some(subject), _) => subject.equals(&self.value(test)?),
            };
            if is_taken == Some(true) {
                return self.value(result);
            }
        }
        otherwise.map_or(Ok(Value::Null), |otherwise| self.value(otherwise))
    }

    fn call(&mut self, function: Function, arguments: &[Expr]) -> Outcome<Value<'t>> {
        let mut values = SmallVec::<[Value<'t>; 3]>::new();
        for argument in arguments {
            match self.value(argument)? {
                value if function != Function::Coalesce => values.push(value),
                Value::Null => {}
                value => return Ok(value),
            }
        }
        if function == Function::Coalesce {
            return Ok(Value::Null);
        }
        let Context { txn, run, .. } = self.cx;
        functions::call(function, &values, &Scope { txn, budget: &run.budget, clock: &run.clock })
    }
}
