//! Aggregate functions, which fold the rows of a group into one value.

mod collected;
mod statistics;

use std::cmp::Ordering;

use capngraph_cypher::functions::AggregateFunction;

use self::collected::Collected;
use self::statistics::{Spread, Total};
use super::arguments::wrong_argument;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// The state of one aggregate function for one group.
#[derive(Clone)]
pub(crate) struct Accumulator<'t> {
    function: AggregateFunction,
    state: State<'t>,
}

#[derive(Clone)]
enum State<'t> {
    Count(u64),
    Total(Total),
    /// The value that stands to all others in this order. It is null until there is one.
    Extreme(Ordering, Value<'t>),
    Spread(Spread),
    Collect(Collected<'t>),
    /// The fraction is that of the first row.
    Percentile(Option<f64>, Box<Collected<'t>>),
}

impl<'t> Accumulator<'t> {
    pub fn new(function: AggregateFunction) -> Self {
        use AggregateFunction as F;
        let state = match function {
            F::Count => State::Count(0),
            F::Sum | F::Avg => State::Total(Total::default()),
            F::Min => State::Extreme(Ordering::Less, Value::Null),
            F::Max => State::Extreme(Ordering::Greater, Value::Null),
            F::StDev | F::StDevP => State::Spread(Spread::default()),
            F::Collect => State::Collect(Collected::default()),
            F::PercentileCont | F::PercentileDisc => State::Percentile(None, Box::default()),
        };
        Self { function, state }
    }

    /// Adds `weight` rows that have these arguments, unless the first is null. `count(*)` has none.
    #[inline]
    pub fn add(&mut self, arguments: &[Value<'t>], weight: u64) -> Outcome<()> {
        if weight == 0 || arguments.first().is_some_and(Value::is_null) {
            return Ok(());
        }
        if let State::Count(count) = &mut self.state {
            *count = count.saturating_add(weight);
            return Ok(());
        }
        self.add_value(arguments, weight)
    }

    fn add_value(&mut self, arguments: &[Value<'t>], weight: u64) -> Outcome<()> {
        let Some(value) = arguments.first() else { return Ok(()) };
        let function = self.function;
        let number = |value: &Value<'_>| {
            value.as_f64().ok_or_else(|| wrong_argument(function.name(), "a number", value))
        };
        match &mut self.state {
            State::Count(_) => {}
            State::Total(total) => total.add(function, value, weight)?,
            State::Extreme(wanted, best) => keep_extreme(*wanted, best, value),
            State::Spread(spread) => spread.merge(Spread::of(number(value)?, weight)),
            State::Collect(values) => values.push(value.clone(), weight)?,
            State::Percentile(chosen, values) => {
                let fraction = number(arguments.get(1).unwrap_or(&Value::Null))?;
                if !(0.0..=1.0).contains(&fraction) {
                    let message = format!("a percentile must be from 0 to 1, but is {fraction}");
                    return Err(Failure::out_of_range(message));
                }
                number(value)?;
                chosen.get_or_insert(fraction);
                values.push(value.clone(), weight)?;
            }
        }
        Ok(())
    }

    /// The memory that the state holds, or that finishing will need if that is more.
    #[inline]
    pub fn heap_bytes(&self) -> usize {
        match &self.state {
            State::Count(_) | State::Total(_) | State::Spread(_) => 0,
            State::Extreme(_, best) => best.heap_bytes(),
            State::Collect(values) => values.heap_bytes(),
            State::Percentile(_, values) => size_of::<Collected<'_>>() + values.heap_bytes(),
        }
    }

    /// Whether this is a sum of no values. Its result is zero, which cannot be added to a duration.
    pub fn is_empty_sum(&self) -> bool {
        matches!(&self.state, State::Total(total) if total.is_empty())
    }

    pub fn finish(self) -> Outcome<Value<'t>> {
        use AggregateFunction as F;
        match self.state {
            State::Count(count) => {
                i64::try_from(count).map(Value::Int).map_err(|_| Failure::overflow("the count"))
            }
            State::Total(total) if self.function == F::Sum => total.sum(),
            State::Total(total) => total.average(),
            State::Extreme(_, best) => Ok(best),
            State::Spread(spread) => Ok(spread.deviation(self.function == F::StDev).into()),
            State::Collect(values) => {
                let list = Value::List(values.into_vec().into());
                list.check_limits()?;
                Ok(list)
            }
            State::Percentile(None, _) => Ok(Value::Null),
            State::Percentile(Some(fraction), values) => {
                let mut values = values.into_vec();
                Ok(match self.function {
                    F::PercentileDisc => statistics::nearest_rank(&mut values, fraction),
                    _ => statistics::interpolated(&mut values, fraction).into(),
                })
            }
        }
    }
}

fn keep_extreme<'t>(wanted: Ordering, best: &mut Value<'t>, value: &Value<'t>) {
    if best.is_null() || value.order(best) == wanted {
        *best = value.clone();
    }
}
