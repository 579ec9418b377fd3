//! Names, keys and conditions as people type them.

use super::cell::{Cell, CellError, Convention, Converter, Notation};
use super::error::quoted;
use super::names::named_type;
use super::{Dialect, json, names};
use crate::error::{Error, Result};
use crate::graph::{Find, ReadTxn};
use crate::id::{Id, NodeId, compose};
use crate::index::Condition;
use crate::marker::AnyElement;
use crate::record::{Field, read};
use crate::schema::TypeInfo;
use crate::schema::model::{Ty, Unit};
use crate::value::Value;

/// Reads type names, keys and conditions from text, as the command line does. Names match whatever
/// their case, and values are spelled as in files.
#[derive(Clone, Copy, Debug)]
pub struct Lookup<'t>(&'t ReadTxn<'t>);

impl<'t> Lookup<'t> {
    /// Looks things up in this transaction.
    pub fn new(txn: &'t ReadTxn<'t>) -> Self {
        Self(txn)
    }

    pub(super) fn info(self, name: &str) -> Result<&'t TypeInfo> {
        let catalog = &*self.0.cx.catalog;
        let like = |edge| names::match_type(catalog, edge, name);
        catalog.named(name).or_else(|error| like(false).or_else(|| like(true)).ok_or(error))
    }

    /// The schema's spelling of a node or edge type.
    pub fn type_name(self, name: &str) -> Result<&'t str> {
        Ok(&self.info(name)?.name)
    }

    /// The schema's spelling of a type's field, or else the name as it is.
    pub fn field_name(self, type_name: &str, name: &str) -> Result<String> {
        let info = self.info(type_name)?;
        Ok(field(info, name).map_or(name, |at| &info.columns[at].name).into())
    }

    /// The schema's spelling of a field that some edge type has, or else the name as it is.
    pub fn edge_field<'n>(self, name: &'n str) -> &'n str
    where
        't: 'n,
    {
        let edges = || self.0.cx.catalog.types().filter(|info| info.is_edge());
        let exact = edges().any(|info| info.column(name).is_some());
        let like = edges().find_map(|info| Some(&*info.columns[field(info, name)?].name));
        like.filter(|_| !exact).unwrap_or(name)
    }

    /// The node with this key. Several fields stand between commas, or in a JSON list. A type that
    /// has no key takes an id, such as `Note:17` or `17`.
    pub fn node(self, type_name: &str, key: &str) -> Result<Option<NodeId>> {
        let info = named_type(&self.0.cx.catalog, false, type_name)?;
        let place = || format!("the key of {}", info.name);
        if info.key().is_some() {
            let ty = super::cell::sole_key_type(info);
            let key = self
                .convert(ty, key, |c| c.key(info, Cell::Text(key)))
                .map_err(invalid(place()))?;
            return Ok(if key.is_null() { None } else { self.0.holder_of_key(info, &key)? }
                .map(Id::from_raw));
        }
        let digits = key.strip_prefix(&format!("{}:", info.name)).unwrap_or(key);
        let sequence = digits.parse().ok().filter(|sequence| *sequence < crate::id::MAX_SEQUENCE);
        let problem =
            || format!("there is none, so give an id like {}:1, not {}", info.name, quoted(key));
        let sequence = sequence.ok_or_else(|| invalid(place())(problem()))?;
        Ok(self.0.get(NodeId::from_raw(compose(info.id, sequence)))?.map(|node| node.id()))
    }

    /// The records that meet every condition.
    ///
    /// A condition is `FIELD` and one of `=`, `!=`, `<`, `<=`, `>`, `>=` or `^=` (starts with) and a
    /// value, or `:LABEL`. `FIELD=null` means absent. Double quotes make a value text.
    pub fn find(
        self,
        type_name: &str,
        conditions: &[impl AsRef<str>],
    ) -> Result<Find<'t, AnyElement>> {
        let info = self.info(type_name)?;
        Ok(self.0.find_by_name(&info.name, self.conditions(info, conditions)?))
    }

    /// The `count` records nearest to `query`, of those that [`find`](Self::find) would give.
    #[cfg(feature = "vectors")]
    pub fn nearest<'q>(
        self,
        type_name: &str,
        field_name: &str,
        query: &'q [f32],
        count: usize,
        conditions: &[impl AsRef<str>],
    ) -> Result<crate::Nearest<'t, 'q, AnyElement>> {
        let info = self.info(type_name)?;
        let name = field(info, field_name).map_or(field_name, |at| &info.columns[at].name);
        let search = self.0.nearest_by_name(&info.name, name, query, count);
        Ok(search.filter(self.conditions(info, conditions)?))
    }

    fn conditions(self, info: &TypeInfo, all: &[impl AsRef<str>]) -> Result<Condition<AnyElement>> {
        let mut each = all.iter().map(|text| self.condition(info, text.as_ref()));
        each.try_fold(Condition::all(), |all, one| Ok(all.and(one?)))
    }

    fn condition(self, info: &TypeInfo, text: &str) -> Result<Condition<AnyElement>> {
        if let Some(label) = text.strip_prefix(':').filter(|_| !info.is_edge()) {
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
        let column = field(info, name).map(|at| &info.columns[at]);
        let name = column.map_or(name, |column| &column.name);
        let in_quotes = serde_json::from_str::<String>(operand).ok();
        let value = match (column.and_then(|column| column.ty()), &in_quotes) {
            (_, None) if operand == "null" => Value::Null,
            (Some(ty), text) => {
                let value = self.operand(ty, text.as_deref().unwrap_or(operand));
                value.map_err(invalid(format!("{}.{name}", info.name)))?
            }
            (None, _) if operator == "^=" => in_quotes.as_deref().unwrap_or(operand).into(),
            (None, _) => {
                json::parse(operand, &Dialect::default()).map_or(operand.into(), json::untag)
            }
        };
        let field = Field::<AnyElement>::named(name.to_string());
        Ok(match operator {
            "=" | "==" => field.eq(value),
            "!=" | "<>" => field.ne(value),
            "<" => field.lt(value),
            "<=" => field.le(value),
            ">" => field.gt(value),
            ">=" => field.ge(value),
            _ => field.starts_with(value),
        })
    }

    fn operand(self, ty: &Ty, text: &str) -> Result<Value<'t>, String> {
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
        Ok(read::interpret(&self.0.cx.catalog.model, ty, value?))
    }

    /// Converts with a decimal point. Bytes may also be in hexadecimal, as tables show them.
    fn convert<'v>(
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
        let model = &self.0.cx.catalog.model;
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

fn field(info: &TypeInfo, name: &str) -> Option<usize> {
    let fields: Vec<_> = info.columns.iter().map(|column| column.name.as_str()).collect();
    names::match_fields(&[Some(name)], &fields)[0]
}

fn invalid(place: String) -> impl FnOnce(String) -> Error {
    |problem| Error::InvalidValue { place, problem }
}
