//! The functions that queries call. `capngraph_cypher::functions` has their names and signatures.

mod aggregate;
mod arguments;
mod conversions;
mod graph;
mod lists;
mod numbers;
mod spatial;
mod temporal;
#[cfg(test)]
mod tests;
mod text;

use capngraph_cypher::functions::Function;

pub(crate) use self::aggregate::Accumulator;
use self::arguments::Arguments;
use self::conversions::Target;
pub(crate) use self::lists::{IntRange, range_of};
pub(crate) use self::temporal::Clock;
use self::temporal::{Kind, Measure};
use super::budget::Budget;
use super::failure::Outcome;
use super::value::Value;
use crate::graph::ReadTxn;

/// What a function may use besides its arguments.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a, 't> {
    pub txn: &'t ReadTxn<'t>,
    pub budget: &'a Budget,
    pub clock: &'a Clock,
}

pub(crate) fn call<'t>(
    function: Function,
    values: &[Value<'t>],
    scope: &Scope<'_, 't>,
) -> Outcome<Value<'t>> {
    use Function as F;
    let Scope { txn, budget, clock } = *scope;
    let args = Arguments::new(function, values);
    match function {
        F::Coalesce => Ok(values.iter().find(|value| !value.is_null()).into()),
        F::NullIf if args.get(0).equals(args.get(1)) == Some(true) => Ok(Value::Null),
        F::NullIf => Ok(args.get(0).clone()),
        F::ValueType => conversions::value_type(args.get(0), budget).map(Value::from),
        // Every other function gives null if any argument is null.
        _ if values.iter().any(Value::is_null) => Ok(Value::Null),

        F::Timestamp => Ok(clock.epoch_millis().into()),
        F::RandomUuid => Ok(text::random_uuid().into()),

        F::Id => Ok(args.element(0)?.into()),
        F::ElementId => Ok(txn.cx.catalog.show(args.element(0)?).into()),
        F::Labels => graph::labels(args, txn),
        F::Type => graph::edge_type(args, txn),
        F::StartNode => Ok(graph::record(args.edge(0)?, txn)?.source().into()),
        F::EndNode => Ok(graph::record(args.edge(0)?, txn)?.target().into()),
        F::Properties => graph::properties(args, scope).map(Value::Map),
        F::Keys => graph::keys(args, scope),
        F::Length => Ok(args.path(0)?.edges().len().into()),
        F::Nodes => lists::build(args.path(0)?.nodes().iter().copied(), budget),
        F::Relationships => lists::build(args.path(0)?.edges().iter().copied(), budget),

        F::Range => range_of(values)?.map_or(Ok(Value::Null), |range| lists::build(range, budget)),
        F::Head => Ok(args.list(0)?.first().into()),
        F::Last => Ok(args.list(0)?.last().into()),
        F::Tail => lists::build(args.list(0)?.iter().skip(1), budget),
        F::Reverse => lists::reverse(args, budget),
        F::Size => lists::size(args, budget),
        F::IsEmpty => lists::is_empty(args),

        F::ToBoolean => Target::Boolean.convert(args, budget),
        F::ToInteger => Target::Integer.convert(args, budget),
        F::ToFloat => Target::Float.convert(args, budget),
        F::ToString => Target::Text.convert(args, budget),
        F::ToBooleanOrNull => Target::Boolean.convert_or_null(args.get(0), budget),
        F::ToIntegerOrNull => Target::Integer.convert_or_null(args.get(0), budget),
        F::ToFloatOrNull => Target::Float.convert_or_null(args.get(0), budget),
        F::ToStringOrNull => Target::Text.convert_or_null(args.get(0), budget),
        F::ToBooleanList => Target::Boolean.convert_list(args, budget),
        F::ToIntegerList => Target::Integer.convert_list(args, budget),
        F::ToFloatList => Target::Float.convert_list(args, budget),
        F::ToStringList => Target::Text.convert_list(args, budget),

        F::ToLower => text::recase(args, str::to_lowercase, budget),
        F::ToUpper => text::recase(args, str::to_uppercase, budget),
        F::Trim | F::LTrim | F::RTrim => text::trim(args, budget),
        F::Left => text::substring(args.text(0)?, 0, args.count(1)?, budget),
        F::Right => text::right(args.text(0)?, args.count(1)?, budget),
        F::Substring => {
            let length = if args.has(2) { args.count(2)? } else { usize::MAX };
            text::substring(args.text(0)?, args.count(1)?, length, budget)
        }
        F::Replace => text::replace(args, budget),
        F::Split => text::split(args, budget),
        F::CharLength => text::length(args.text(0)?, budget),

        F::Abs => numbers::abs(args),
        F::Sign => numbers::sign(args),
        F::Round => numbers::round(args),
        F::IsNan => Ok(args.number(0)?.is_nan().into()),
        F::E => Ok(std::f64::consts::E.into()),
        F::Pi => Ok(std::f64::consts::PI.into()),
        F::Rand => Ok(fastrand::f64().into()),
        F::Ceil => args.map_number(f64::ceil),
        F::Floor => args.map_number(f64::floor),
        F::Sqrt => args.map_number(f64::sqrt),
        F::Exp => args.map_number(f64::exp),
        F::Log => args.map_number(f64::ln),
        F::Log10 => args.map_number(f64::log10),
        F::Sin => args.map_number(f64::sin),
        F::Cos => args.map_number(f64::cos),
        F::Tan => args.map_number(f64::tan),
        F::Cot => args.map_number(|angle| angle.tan().recip()),
        F::Asin => args.map_number(f64::asin),
        F::Acos => args.map_number(f64::acos),
        F::Atan => args.map_number(f64::atan),
        F::Atan2 => Ok(args.number(0)?.atan2(args.number(1)?).into()),
        F::Sinh => args.map_number(f64::sinh),
        F::Cosh => args.map_number(f64::cosh),
        F::Tanh => args.map_number(f64::tanh),
        F::Degrees => args.map_number(f64::to_degrees),
        F::Radians => args.map_number(f64::to_radians),
        F::Haversin => args.map_number(|angle| (1.0 - angle.cos()) / 2.0),

        F::Point => spatial::point(&graph::properties(args, scope)?),
        F::Distance => Ok(spatial::distance(args.point(0)?, args.point(1)?).into()),
        F::WithinBBox => Ok(spatial::within(args.point(0)?, args.point(1)?, args.point(2)?).into()),
        F::CosineSimilarity => spatial::cosine_similarity(args, budget),
        F::EuclideanSimilarity => spatial::euclidean_similarity(args, budget),

        F::Date => Kind::Date.construct(args, clock),
        F::LocalTime => Kind::LocalTime.construct(args, clock),
        F::Time => Kind::Time.construct(args, clock),
        F::LocalDateTime => Kind::LocalDateTime.construct(args, clock),
        F::DateTime => Kind::DateTime.construct(args, clock),
        F::DateTransaction | F::DateStatement => Kind::Date.now(args, clock),
        F::LocalTimeTransaction | F::LocalTimeStatement => Kind::LocalTime.now(args, clock),
        F::TimeTransaction | F::TimeStatement => Kind::Time.now(args, clock),
        F::LocalDateTimeTransaction | F::LocalDateTimeStatement => {
            Kind::LocalDateTime.now(args, clock)
        }
        F::DateTimeTransaction | F::DateTimeStatement => Kind::DateTime.now(args, clock),
        F::DateRealtime => Kind::Date.now(args, &Clock::default()),
        F::LocalTimeRealtime => Kind::LocalTime.now(args, &Clock::default()),
        F::TimeRealtime => Kind::Time.now(args, &Clock::default()),
        F::LocalDateTimeRealtime => Kind::LocalDateTime.now(args, &Clock::default()),
        F::DateTimeRealtime => Kind::DateTime.now(args, &Clock::default()),
        F::DateTruncate => temporal::truncate(Kind::Date, args, clock),
        F::LocalTimeTruncate => temporal::truncate(Kind::LocalTime, args, clock),
        F::TimeTruncate => temporal::truncate(Kind::Time, args, clock),
        F::LocalDateTimeTruncate => temporal::truncate(Kind::LocalDateTime, args, clock),
        F::DateTimeTruncate => temporal::truncate(Kind::DateTime, args, clock),
        F::DateTimeFromEpoch => temporal::from_epoch(args.integer(0)?, args.integer(1)?),
        F::DateTimeFromEpochMillis => temporal::from_epoch_millis(args.integer(0)?),
        F::Duration => temporal::duration(args),
        F::DurationBetween => temporal::between(Measure::All, args),
        F::DurationInMonths => temporal::between(Measure::Months, args),
        F::DurationInDays => temporal::between(Measure::Days, args),
        F::DurationInSeconds => temporal::between(Measure::Seconds, args),
    }
}
