//! Conditions as people type them, read with a schema alone and no store.

use chrono::{DateTime, NaiveDate};

use super::cell::time::MICROS_PER_DAY;
use super::cell::{Cell, CellError, Convention, Converter, Notation};
use super::error::quoted;
use super::{Dialect, json, names};
use crate::error::{Error, Result};
use crate::index::Condition;
use crate::marker::AnyElement;
use crate::record::{Field, read};
use crate::schema::model::{Column, Model, Ty, Unit};
use crate::value::Value;

/// Reads conditions on one type. Names match whatever their case, and values are spelled as in
/// files.
#[derive(Clone, Copy)]
pub(crate) struct ConditionParser<'m> {
    pub model: &'m Model,
    /// The type's name, for messages.
    pub type_name: &'m str,
    pub is_edge: bool,
    pub is_open: bool,
    pub columns: &'m [Column],
}

impl<'m> ConditionParser<'m> {
    /// The declared field that `name` stands for.
    pub fn column(self, name: &str) -> Option<&'m Column> {
        let fields: Vec<_> = self.columns.iter().map(|column| column.name.as_str()).collect();
        let shown = self.columns.iter().find(|column| column.shown_name == name);
        shown.or_else(|| Some(&self.columns[names::match_fields(&[Some(name)], &fields)[0]?]))
    }

    /// A condition is `FIELD` and one of `=`, `!=`, `<`, `<=`, `>`, `>=` or `^=` (starts with) and a
    /// value, or `:LABEL`. `FIELD=null` means absent. Double quotes make a value text.
    ///
    /// `searched` are all the types that are searched together. A field that only others of them
    /// can have is absent from this one.
    pub fn parse(self, text: &str, searched: &[Self]) -> Result<Condition<AnyElement>> {
        if let Some(label) = text.strip_prefix(':').filter(|_| !self.is_edge) {
            return Ok(Condition::label(label));
        }
        let parts = text.find(['=', '!', '<', '>', '^']).and_then(|at| {
            let operators = ["==", "!=", "<>", "<=", ">=", "^=", "=", "<", ">"];
            let operator = operators.into_iter().find(|op| text[at..].starts_with(op))?;
            Some((text[..at].trim(), operator, text[at + operator.len()..].trim()))
        });
        let Some((name, operator, operand)) = parts.filter(|(name, ..)| !name.is_empty()) else {
            return Err(Error::InvalidRequest(format!(
                "{} is not a condition; write one like country=US or 'runways>=4', in quotes so \
                 that the shell leaves < and > alone",
                quoted(text)
            )));
        };
        let can_have = |parser: &Self| parser.is_open || parser.column(name).is_some();
        if !can_have(&self) && searched.iter().any(can_have) {
            let asks_for_absence = matches!(operator, "=" | "==") && operand == "null";
            return Ok(if asks_for_absence { Condition::all() } else { Condition::none() });
        }
        let column = self.column(name);
        let name = column.map_or(name, |column| &column.name);
        let in_quotes = serde_json::from_str::<String>(operand).ok();
        let values = match (column.and_then(|column| column.ty()), &in_quotes) {
            (_, None) if operand == "null" => vec![Value::Null],
            (Some(ty), text) => {
                let value = self.operand(ty, text.as_deref().unwrap_or(operand));
                let place = format!("{}.{name}", self.type_name);
                vec![value.map_err(|problem| Error::InvalidValue { place, problem })?]
            }
            (None, _) if operator == "^=" => vec![in_quotes.as_deref().unwrap_or(operand).into()],
            (None, _) => open_operands(operand),
        };
        let each = values.into_iter().map(|value| {
            let field = Field::<AnyElement>::named(name.to_string());
            match operator {
                "=" | "==" => field.eq(value),
                "!=" | "<>" => field.ne(value),
                "<" => field.lt(value),
                "<=" => field.le(value),
                ">" => field.gt(value),
                ">=" => field.ge(value),
                _ => field.starts_with(value),
            }
        });
        let join = if matches!(operator, "!=" | "<>") { Condition::and } else { Condition::or };
        Ok(each.reduce(join).unwrap_or_else(Condition::none))
    }

    pub(super) fn operand(self, ty: &Ty, text: &str) -> Result<Value<'m>, String> {
        // A bound need not fit the field: `runways<1000` and `runways>2.5` make sense for a UInt8.
        if matches!(ty, Ty::Int(int) if int.unit == Unit::Number) {
            return match text.parse::<i128>() {
                Ok(number) => Ok(Value::Int(number)),
                Err(_) => self.operand(&Ty::Float64, text).or_else(|_| {
                    self.convert(Some(ty), text, |converter| {
                        converter.convert(ty, Cell::Text(text))
                    })
                }),
            };
        }
        let value =
            self.convert(Some(ty), text, |converter| converter.convert(ty, Cell::Text(text)));
        Ok(read::interpret(self.model, ty, value?))
    }

    /// Converts with a decimal point. Bytes may also be in hexadecimal, as tables show them.
    pub(super) fn convert<'v>(
        self,
        ty: Option<&Ty>,
        text: &str,
        convert: impl FnOnce(Converter<'_>) -> Result<Value<'v>, CellError>,
    ) -> Result<Value<'static>, String> {
        let hex = text.strip_prefix("0x").filter(|_| ty == Some(&Ty::Data));
        let byte = |hex: &str, at: usize| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok();
        let bytes = |hex: &str| (0..hex.len()).step_by(2).map(|at| byte(hex, at)).collect();
        if let Some(bytes) = hex.and_then::<Vec<u8>, _>(bytes) {
            return Ok(bytes.into());
        }
        let model = self.model;
        let dialect = &Dialect::default();
        let notation = &Notation::default();
        notation.set(Convention::Decimal, 0);
        // The remedies are import's flags, which do not apply here.
        convert(Converter { model, dialect, notation }).map(Value::into_owned).map_err(|error| {
            let problem = error.into_problem();
            let cause = problem.rsplit_once("; ").map_or(&*problem, |(cause, _)| cause);
            match ty {
                Some(Ty::Int(int)) if int.unit != Unit::Number => {
                    format!("{} is not a date like 2024-03-04 or 2024-03-04T09:30Z", quoted(text))
                }
                _ => cause.into(),
            }
        })
    }
}

/// The values that text may stand for in an open property. A date may be stored as text too.
pub(super) fn open_operands(text: &str) -> Vec<Value<'_>> {
    let mut values = vec![json::parse(text, &Dialect::default()).map_or(text.into(), json::untag)];
    if let Ok(date) = text.parse::<NaiveDate>() {
        let days = i64::from(date.to_epoch_days());
        values.extend([Value::Date(days), Value::Timestamp(days * MICROS_PER_DAY)]);
    } else if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        values.push(Value::Timestamp(time.timestamp_micros()));
    }
    values
}
