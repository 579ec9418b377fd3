//! The functions of numbers that are more than a method of `f64`.

use std::cmp::Ordering;

use super::arguments::Arguments;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

pub(super) fn abs<'t>(args: Arguments<'_, 't>) -> Outcome<Value<'t>> {
    match *args.get(0) {
        Value::Int(int) => {
            let overflow = || Failure::overflow(format_args!("abs({int})"));
            int.checked_abs().map(Value::Int).ok_or_else(overflow)
        }
        Value::UInt(int) => Ok(Value::UInt(int)),
        _ => args.map_number(f64::abs),
    }
}

pub(super) fn sign<'t>(args: Arguments<'_, 't>) -> Outcome<Value<'t>> {
    Ok(Value::Int(args.number(0)?.partial_cmp(&0.0).map_or(0, |order| order as i64)))
}

#[derive(Clone, Copy)]
enum Mode {
    Up,
    Down,
    Ceiling,
    Floor,
    HalfUp,
    HalfDown,
    HalfEven,
    /// Ties go towards positive infinity. It has no name in queries.
    HalfCeiling,
}

const MODES: [(&str, Mode); 7] = [
    ("UP", Mode::Up),
    ("DOWN", Mode::Down),
    ("CEILING", Mode::Ceiling),
    ("FLOOR", Mode::Floor),
    ("HALF_UP", Mode::HalfUp),
    ("HALF_DOWN", Mode::HalfDown),
    ("HALF_EVEN", Mode::HalfEven),
];

/// `round(number, places, mode)`. With no mode, ties go away from zero, except that at no decimal
/// places they go towards positive infinity.
pub(super) fn round<'t>(args: Arguments<'_, 't>) -> Outcome<Value<'t>> {
    let number = args.number(0)?;
    // No float has a digit a thousand places from the point.
    let places = if args.has(1) { args.number(1)?.clamp(-1000.0, 1000.0) as i32 } else { 0 };
    let mode = match args.has(2) {
        true => mode_named(args.text(2)?)?,
        false if places == 0 => Mode::HalfCeiling,
        false => Mode::HalfUp,
    };
    Ok(round_decimal(number, places, mode).unwrap_or(number).into())
}

fn mode_named(name: &str) -> Outcome<Mode> {
    let found = MODES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, mode)| *mode).ok_or_else(|| {
        let name = Value::from(name).brief();
        let known = MODES.map(|(known, _)| known).join(", ");
        Failure::invalid(format!("{name} is not a rounding mode; the modes are {known}"))
    })
}

/// Rounds the number as it is written in decimal, so that 2.675 is a tie although its float is a
/// little less. Returns `None` if there is nothing to round.
fn round_decimal(number: f64, places: i32, mode: Mode) -> Option<f64> {
    let written = format!("{:e}", number.abs());
    let (mantissa, exponent) = written.split_once('e')?;
    let digits = mantissa.replace('.', "");
    let decimals = digits.len() as i32 - 1 - exponent.parse::<i32>().ok()?;
    let digits: u128 = digits.parse().ok()?;
    // There are at most 17 digits, so dropping more than 30 is like dropping 30.
    let scale = 10u128.pow(u32::try_from(decimals - places).ok()?.min(30));
    let kept = digits / scale;
    let dropped = Some(digits % scale).filter(|dropped| *dropped != 0)?;
    let away_from_zero = match (mode, (2 * dropped).cmp(&scale)) {
        (Mode::Up, _) => true,
        (Mode::Down, _) => false,
        (Mode::Ceiling, _) | (Mode::HalfCeiling, Ordering::Equal) => number > 0.0,
        (Mode::Floor, _) => number < 0.0,
        (Mode::HalfUp, Ordering::Equal) => true,
        (Mode::HalfEven, Ordering::Equal) => kept % 2 == 1,
        (_, against_half) => against_half.is_gt(),
    };
    let rounded: f64 = format!("{}e{}", kept + u128::from(away_from_zero), -places).parse().ok()?;
    // Adding zero turns -0.0 into 0.0.
    Some(rounded.copysign(number) + 0.0)
}
