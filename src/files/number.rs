//! Numbers as people write them.

use crate::value::Value;

/// The number in Rust's own spelling, read with a decimal point and read with a decimal comma.
pub(crate) fn readings(text: &str) -> [Option<String>; 2] {
    let tidy = |c| match c {
        '\u{2212}' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}' => ' ',
        '\u{ff0b}'..='\u{ff19}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    };
    if text.len() > 1100 {
        return [None, None];
    }
    let text: String = text.chars().map(tidy).collect();
    [('.', ','), (',', '.')].map(|(mark, group)| plain(text.trim(), mark, group))
}

fn digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn plain(text: &str, mark: char, group: char) -> Option<String> {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let (sign, text) = match text.strip_prefix('-').or(bracketed).or(text.strip_suffix('-')) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().ok()?;
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<_> = whole.split([group, ' ']).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // India groups by two above the thousands.
        let even = |width| middle.iter().all(|group| group.len() == width);
        let regular = (even(3) && first.len() <= 3) || (even(2) && first.len() <= 2);
        if !regular || first.is_empty() || first.starts_with('0') || last.len() != 3 {
            return None;
        }
    }
    let whole = groups.concat();
    (digits(&whole) && digits(fraction) && whole.len() + fraction.len() > 0)
        .then(|| format!("{sign}{whole}.{fraction}e{exponent}"))
}

/// Why a number is no integer.
pub(crate) enum NotWhole {
    Fraction,
    Huge,
}

/// The exact value of one of the [`readings`].
pub(crate) fn whole(reading: &str) -> Result<i128, NotWhole> {
    let (mantissa, exponent) = reading.split_once('e').unwrap_or((reading, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all = [whole, fraction].concat();
    let significant = all.trim_end_matches('0');
    if significant.trim_start_matches('-').is_empty() {
        return Ok(0);
    }
    let zeros = exponent.parse::<i64>().unwrap_or_default()
        + (all.len() - significant.len()) as i64
        - fraction.len() as i64;
    let zeros = u32::try_from(zeros).map_err(|_| NotWhole::Fraction)?;
    let scaled = significant.parse::<i128>().ok().zip(10_i128.checked_pow(zeros));
    scaled.and_then(|(digits, scale)| digits.checked_mul(scale)).ok_or(NotWhole::Huge)
}

/// The digits of a number in Rust's spelling, without the zeros at either end.
pub(crate) fn significant_digits(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
    digits.trim_matches('0').into()
}

/// Whether a number in Rust's spelling has the same digits when it is printed from a 64-bit float.
pub(crate) fn survives_as_float(number: &str) -> bool {
    let Ok(float) = number.parse::<f64>() else { return false };
    let digits = significant_digits(number);
    if digits.is_empty() || (digits.len() <= f64::DIGITS as usize && float.is_normal()) {
        return true;
    }
    let printings = [format!("{float:e}"), format!("{float:.*e}", digits.len().min(800) - 1)];
    printings.iter().any(|printed| significant_digits(printed) == digits)
}

pub(crate) fn truth(text: &str) -> Option<bool> {
    let among = |words: [&str; 6]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    match among(["true", "t", "yes", "y", "on", "1"]) {
        true => Some(true),
        false => among(["false", "f", "no", "n", "off", "0"]).then_some(false),
    }
}

/// An open property of no known type: a number or truth value only if that loses no character.
pub(super) fn guessed(text: &str) -> Value<'_> {
    let int = text.parse::<i64>().ok().map(Value::from);
    let float = || text.parse().ok().filter(|float: &f64| float.is_finite()).map(Value::Float);
    let typed = int.or_else(float).or_else(|| text.parse().ok().map(Value::Bool));
    typed.filter(|value| value.to_string() == text).unwrap_or(text.into())
}
