//! `toInteger` and its kin, and `valueType`.

use std::collections::BTreeSet;

use super::arguments::Arguments;
use crate::query::budget::Budget;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::{Value, list_bytes, operators};

#[derive(Clone, Copy)]
pub(super) enum Target {
    Boolean,
    Integer,
    Float,
    Text,
}

/// Why a value was not converted.
enum Refusal {
    WrongType,
    TooLarge,
}

impl Target {
    pub fn convert<'t>(self, args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
        let value = args.get(0);
        budget.work_on_bytes(value.as_str().map_or(0, str::len))?;
        self.apply(value).map_err(|refusal| match (refusal, self) {
            (Refusal::TooLarge, _) => Failure::overflow(value.brief()),
            (_, Self::Boolean) => args.wrong(0, "a boolean, an integer or a string"),
            (_, Self::Integer) => args.wrong(0, "a boolean, a number or a string"),
            (_, Self::Float) => args.wrong(0, "a number or a string"),
            (_, Self::Text) => {
                args.wrong(0, "a boolean, a number, a string, a point or a temporal value")
            }
        })
    }

    pub fn convert_or_null<'t>(self, value: &Value<'t>, budget: &Budget) -> Outcome<Value<'t>> {
        budget.work(1 + value.as_str().map_or(0, str::len) / 32)?;
        Ok(self.apply(value).unwrap_or_default())
    }

    pub fn convert_list<'t>(self, args: Arguments<'_, 't>, budget: &Budget) -> Outcome<Value<'t>> {
        let items = args.list(0)?;
        let mut bytes = list_bytes(items.len());
        let converted = items.iter().map(|item| {
            budget.fits(bytes)?;
            let item = self.convert_or_null(item, budget)?;
            bytes = bytes.saturating_add(item.heap_bytes());
            Ok(item)
        });
        converted.collect()
    }

    /// Text that does not spell a value of the type becomes null.
    fn apply<'t>(self, value: &Value<'t>) -> Result<Value<'t>, Refusal> {
        Ok(match (self, value) {
            (Self::Boolean, Value::Bool(_))
            | (Self::Integer, Value::Int(_) | Value::UInt(_))
            | (Self::Text, Value::Text(_)) => value.clone(),
            (Self::Boolean, Value::Int(_) | Value::UInt(_)) => (value.as_i64() != Some(0)).into(),
            (Self::Boolean, Value::Text(text)) => parse_boolean(text.trim()).into(),
            (Self::Integer, Value::Bool(truth)) => i64::from(*truth).into(),
            (Self::Integer, Value::Float(float)) if float.is_nan() => Value::Null,
            (Self::Integer, Value::Float(float)) => narrow(*float as i128)?,
            (Self::Integer, Value::Text(text)) => parse_integer(text.trim())?,
            (Self::Float, Value::Text(text)) => parse_float(text.trim()).into(),
            (Self::Float, _) => value.as_f64().ok_or(Refusal::WrongType)?.into(),
            (Self::Text, _) => {
                operators::as_text(value).ok_or(Refusal::WrongType)?.into_owned().into()
            }
            _ => return Err(Refusal::WrongType),
        })
    }
}

fn narrow(int: i128) -> Result<Value<'static>, Refusal> {
    i64::try_from(int).map(Value::Int).map_err(|_| Refusal::TooLarge)
}

fn parse_boolean(text: &str) -> Option<bool> {
    let is_true = text.eq_ignore_ascii_case("true");
    (is_true || text.eq_ignore_ascii_case("false")).then_some(is_true)
}

fn parse_integer(text: &str) -> Result<Value<'static>, Refusal> {
    let Some(float) = parse_float(text).filter(|_| text.contains(|c: char| c.is_ascii_digit()))
    else {
        return Ok(Value::Null);
    };
    // Without an exponent, the digits before the point are exact where the float may not be.
    let whole = text.split('.').next().filter(|_| !text.contains(['e', 'E']));
    narrow(whole.and_then(|whole| whole.parse().ok()).unwrap_or(float as i128))
}

/// Of the words that Rust reads as floats, only those that `toString` writes are taken.
fn parse_float(text: &str) -> Option<f64> {
    let unsigned = text.trim_start_matches(['+', '-']);
    let is_word = unsigned.starts_with(|c: char| c.is_alphabetic());
    text.parse().ok().filter(|_| !is_word || ["NaN", "Infinity"].contains(&unsigned))
}

/// The narrowest type that holds the value, as `IS ::` would spell it.
pub(super) fn value_type(value: &Value<'_>, budget: &Budget) -> Outcome<String> {
    budget.work(1)?;
    let items = match value {
        Value::Null => return Ok("NULL".to_owned()),
        Value::List(items) => items,
        _ => return Ok(format!("{} NOT NULL", value.type_name())),
    };
    let mut types = BTreeSet::new();
    for item in items {
        types.insert(value_type(item, budget)?);
    }
    let has_null = types.remove("NULL");
    let members = types.iter().map(|name| match has_null {
        true => name.trim_end_matches(" NOT NULL"),
        false => name,
    });
    let union = match (types.is_empty(), has_null) {
        (true, true) => "NULL".to_owned(),
        (true, false) => "NOTHING".to_owned(),
        (false, _) => members.collect::<Vec<_>>().join(" | "),
    };
    Ok(format!("LIST<{union}> NOT NULL"))
}
