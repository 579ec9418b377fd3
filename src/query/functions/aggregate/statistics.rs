//! Sums, averages, deviations and percentiles.

use capngraph_cypher::functions::AggregateFunction;

use crate::query::failure::{Failure, Outcome};
use crate::query::functions::arguments::wrong_argument;
use crate::query::value::{Duration, Value};

/// A sum of numbers or of durations. Only the final sum of integers can overflow, so the order of
/// the rows does not decide whether a query fails.
#[derive(Clone, Default)]
pub(super) struct Total {
    count: u64,
    integers: i128,
    floats: f64,
    /// What rounding has lost from `floats` (Neumaier's summation).
    lost: f64,
    has_float: bool,
    /// Whether an integer was above `i64::MAX`, in which case the sum may be too.
    has_unsigned: bool,
    /// If this is set, every value was a duration.
    duration: Option<Box<Duration>>,
}

impl Total {
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn add(
        &mut self,
        function: AggregateFunction,
        value: &Value<'_>,
        weight: u64,
    ) -> Outcome<()> {
        match (value, value.as_i128(), &mut self.duration) {
            (_, Some(int), None) => {
                self.has_unsigned |= matches!(value, Value::UInt(_));
                self.add_integer(if weight == 1 {
                    int
                } else {
                    int.saturating_mul(weight.into())
                })?;
            }
            (Value::Float(float), _, None) => self.add_float(float * weight as f64),
            (Value::Duration(duration), _, total) if total.is_some() || self.count == 0 => {
                let total = total.get_or_insert_default();
                **total = total.plus(&duration.times(&weight.into())?)?;
            }
            _ => {
                return Err(wrong_argument(
                    function.name(),
                    "only numbers or only durations",
                    value,
                ));
            }
        }
        self.count = self.count.saturating_add(weight);
        Ok(())
    }

    fn add_integer(&mut self, int: i128) -> Outcome<()> {
        self.integers =
            self.integers.checked_add(int).ok_or_else(|| Failure::overflow("the sum"))?;
        Ok(())
    }

    fn add_float(&mut self, float: f64) {
        let sum = self.floats + float;
        if sum.is_finite() {
            self.lost += match self.floats.abs() >= float.abs() {
                true => self.floats - sum + float,
                false => float - sum + self.floats,
            };
        }
        self.floats = sum;
        self.has_float = true;
    }

    fn as_float(&self) -> f64 {
        self.integers as f64 + self.floats + self.lost
    }

    pub fn sum(&self) -> Outcome<Value<'static>> {
        match (&self.duration, Value::from(self.integers)) {
            (Some(duration), _) => Ok((**duration).into()),
            _ if self.has_float => Ok(self.as_float().into()),
            (_, sum @ Value::Int(_)) => Ok(sum),
            (_, sum @ Value::UInt(_)) if self.has_unsigned => Ok(sum),
            _ => Err(Failure::overflow("the sum")),
        }
    }

    pub fn average(&self) -> Outcome<Value<'static>> {
        Ok(match &self.duration {
            Some(duration) => duration.divided_by(&self.count.into())?.into(),
            None if self.count == 0 => Value::Null,
            None => (self.as_float() / self.count as f64).into(),
        })
    }
}

/// A mean and the sum of squared distances from it, which can be merged without losing precision.
#[derive(Clone, Copy, Default)]
pub(super) struct Spread {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Spread {
    pub fn of(number: f64, weight: u64) -> Self {
        Self { count: weight as f64, mean: number, squares: 0.0 }
    }

    pub fn merge(&mut self, other: Self) {
        if self.count == 0.0 {
            *self = other;
        } else if other.count > 0.0 {
            let count = self.count + other.count;
            let gap = other.mean - self.mean;
            self.squares += other.squares + gap * gap * self.count * other.count / count;
            self.mean += gap * other.count / count;
            self.count = count;
        }
    }

    /// It is 0 for fewer than two values.
    pub fn deviation(self, is_sample: bool) -> f64 {
        let freedom = if is_sample { self.count - 1.0 } else { self.count };
        if self.count < 2.0 { 0.0 } else { (self.squares / freedom).sqrt() }
    }
}

/// The value that would be at this position if they were sorted.
fn select<'t>(values: &mut [Value<'t>], position: usize) -> Value<'t> {
    let Some(last) = values.len().checked_sub(1) else { return Value::Null };
    values.select_nth_unstable_by(position.min(last), |a, b| a.order(b)).1.clone()
}

/// The least value that at least this fraction of the values do not exceed.
pub(super) fn nearest_rank<'t>(values: &mut [Value<'t>], fraction: f64) -> Value<'t> {
    let rank = (fraction * values.len() as f64).ceil() as usize;
    select(values, rank.saturating_sub(1))
}

/// The number that is this fraction of the way through the sorted values.
pub(super) fn interpolated(values: &mut [Value<'_>], fraction: f64) -> Option<f64> {
    let position = fraction * values.len().checked_sub(1)? as f64;
    let below = select(values, position as usize).as_f64()?;
    let above = select(values, position.ceil() as usize).as_f64()?;
    let share = position.fract();
    Some(if below == above { below } else { below * (1.0 - share) + above * share })
}
