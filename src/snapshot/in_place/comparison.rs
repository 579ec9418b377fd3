//! One comparison with an operand, tested on a row's value or on the statistics of many rows.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::place::Place;
use crate::error::Result;
use crate::index::operand::{self, Compared};
use crate::index::{Op, order};
use crate::record::assign;
use crate::schema::model::{Model, Ty};
use crate::snapshot::format::statistics::Statistics;
use crate::value::Value;

/// What a test may give for the rows of a file or a group. A false member is certain.
#[derive(Clone, Copy)]
pub(super) struct Outcomes {
    pub may_pass: bool,
    pub may_fail: bool,
}

impl Outcomes {
    pub const UNKNOWN: Self = Self { may_pass: true, may_fail: true };
    /// The outcomes of no rows at all.
    const NONE: Self = Self { may_pass: false, may_fail: false };

    /// Every row gives this answer.
    pub fn always(passes: bool) -> Self {
        Self { may_pass: passes, may_fail: !passes }
    }

    /// The outcomes of the opposite test.
    pub fn negated(self) -> Self {
        Self { may_pass: self.may_fail, may_fail: self.may_pass }
    }

    /// The outcomes of requiring this test and another.
    pub fn and(self, other: Self) -> Self {
        Self {
            may_pass: self.may_pass && other.may_pass,
            may_fail: self.may_fail || other.may_fail,
        }
    }

    /// The outcomes of one test on these rows and on some others.
    fn union(self, other: Self) -> Self {
        Self {
            may_pass: self.may_pass || other.may_pass,
            may_fail: self.may_fail || other.may_fail,
        }
    }
}

/// It gives the same answers as a store's comparison, on decoded values instead of stored bytes.
pub(super) struct Comparison<'m> {
    model: &'m Model,
    pub place: Place,
    op: Op,
    /// As [`operand::resolve`] gives it.
    operand: Value<'static>,
}

impl<'m> Comparison<'m> {
    /// Fails if `value` cannot be compared with the field. `type_name` is for that message.
    pub fn new(
        model: &'m Model,
        type_name: &str,
        place: Place,
        op: Op,
        value: &Value<'_>,
    ) -> Result<Self> {
        let compared = Compared { type_name, field: &place.name, ty: place.ty() };
        let (op, operand) = operand::resolve(model, compared, op, value)?;
        Ok(Self { model, place, op, operand })
    }

    /// A value of the field in the form of the operand.
    fn comparable<'v>(&self, value: &'v Value<'static>) -> Cow<'v, Value<'static>> {
        let number = self.place.ty().and_then(|ty| assign::integer(self.model, ty, value));
        number.map_or(Cow::Borrowed(value), |number| Cow::Owned(Value::Int(number)))
    }

    /// The operand's items, for [`Op::In`].
    fn items(&self) -> &[Value<'static>] {
        if let Value::List(items) = &self.operand { items } else { &[] }
    }

    /// Tests a row, given its value of the place's column.
    pub fn passes(&self, cell: &Value<'static>) -> bool {
        match self.op {
            Op::Present => self.place.is_present(cell),
            Op::Absent => !self.place.is_present(cell),
            _ => self.place.within(cell).is_some_and(|value| self.holds_for(value)),
        }
    }

    /// Compares one value with the operand. The operator must not be a test of presence.
    fn holds_for(&self, value: &Value<'static>) -> bool {
        operand::holds(&self.comparable(value), self.op, &self.operand)
    }

    /// What [`passes`](Self::passes) may give for rows that have these statistics.
    pub fn outcomes(&self, statistics: &Statistics) -> Outcomes {
        let Some(ty) = self.place.ty().filter(|ty| **ty != Ty::Void) else {
            return Outcomes::UNKNOWN;
        };
        let mut outcomes = Outcomes::NONE;
        if statistics.may_have_nulls {
            outcomes = Outcomes::always(self.op == Op::Absent);
        }
        if statistics.may_have_values {
            outcomes = outcomes.union(self.outcomes_between(ty, &statistics.bounds));
        }
        outcomes
    }

    /// The outcomes for values that are not null, and lie within `bounds` unless they are NaN.
    fn outcomes_between(&self, ty: &Ty, bounds: &[Value<'static>; 2]) -> Outcomes {
        if let Op::Present | Op::Absent = self.op {
            return Outcomes::always(self.op == Op::Present);
        }
        // An enum's bounds are in the order of its names, whereas it compares by its numbers.
        if let Ty::Enum(index) = ty {
            let names = self.model.enums[*index].values.iter().map(|name| name.clone().into());
            let possible = names.filter(|name| !is_below(name, &bounds[0]));
            let possible = possible.filter(|name| !is_below(&bounds[1], name));
            let each = possible.map(|name| Outcomes::always(self.holds_for(&name)));
            return each.fold(Outcomes::NONE, Outcomes::union);
        }
        let [min, max] = bounds.each_ref().map(|bound| self.comparable(bound));
        let operand = &self.operand;
        // An unknown bound compares with nothing, so it proves nothing here.
        let equal_to = |value: &Value<'_>| Outcomes {
            may_pass: !is_below(value, &min) && !is_below(&max, value),
            may_fail: !(is_at_most(value, &min) && is_at_most(&max, value)),
        };
        let less =
            Outcomes { may_pass: !is_at_most(operand, &min), may_fail: !is_below(&max, operand) };
        let greater =
            Outcomes { may_pass: !is_at_most(&max, operand), may_fail: !is_below(operand, &min) };
        let outcomes = match self.op {
            _ if !order::has_equality(operand) => Outcomes::always(false),
            Op::Eq => equal_to(operand),
            Op::Ne => equal_to(operand).negated(),
            Op::Lt => less,
            Op::Ge => less.negated(),
            Op::Gt => greater,
            Op::Le => greater.negated(),
            Op::In => {
                let differs = self.items().iter().map(|item| equal_to(item).negated());
                differs.fold(Outcomes::always(true), Outcomes::and).negated()
            }
            // The values that have a prefix are consecutive, and start at the prefix itself.
            _ => {
                let is_past = is_below(operand, &min) && !self.holds_for(&min);
                Outcomes {
                    may_pass: !is_below(&max, operand) && !is_past,
                    may_fail: !(self.holds_for(&min) && self.holds_for(&max)),
                }
            }
        };
        // Statistics do not tell of NaN, which fails every comparison.
        match ty {
            Ty::Float32 | Ty::Float64 => outcomes.union(Outcomes::always(false)),
            _ => outcomes,
        }
    }
}

fn is_below(a: &Value<'_>, b: &Value<'_>) -> bool {
    order::compare(a, b).is_some_and(Ordering::is_lt)
}

fn is_at_most(a: &Value<'_>, b: &Value<'_>) -> bool {
    order::compare(a, b).is_some_and(Ordering::is_le)
}
