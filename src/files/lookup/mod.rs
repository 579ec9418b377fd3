//! Names, keys and conditions as people type them.

mod labels;
mod listing;

use chrono::{DateTime, NaiveDate};
pub use listing::Listing;

use super::cell::time::MICROS_PER_DAY;
use super::cell::{Cell, CellError, Convention, Converter, Notation};
use super::error::quoted;
use super::selection::Selection;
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
        let untyped = catalog.untyped_nodes().filter(|info| info.noun() == name);
        let similar = || untyped.or_else(|| like(false)).or_else(|| like(true));
        catalog.named(name).or_else(|error| similar().ok_or(error))
    }

    /// The store's spelling of a type or a label.
    pub fn type_or_label(self, name: &str) -> Result<&'t str> {
        Ok(Selection::any(self.0, name)?.name())
    }

    /// The schema's spelling of a node or edge type.
    pub fn type_name(self, name: &str) -> Result<&'t str> {
        Ok(&self.info(name)?.name)
    }

    /// The schema's spelling of a type's field, or else the name as it is.
    pub fn field_name(self, type_name: &str, name: &str) -> Result<String> {
        Ok(spelling(self.info(type_name)?, name).into())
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
    ///
    /// `type_name` may be a label. Its key is that of its key or unique rule, and otherwise a property
    /// with a customary name, such as `id`. Ids and `PROPERTY=VALUE` also name its nodes.
    pub fn node(self, type_name: &str, key: &str) -> Result<Option<NodeId>> {
        let info = match Selection::nodes(self.0, type_name)? {
            Selection::Type(info) if info.declared || key.parse::<u64>().is_ok() => info,
            nodes => return self.labelled_node(nodes, key),
        };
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
        let selection = Selection::any(self.0, type_name)?;
        let mut types = selection.types(self.0)?;
        types.retain(|info| {
            matches!(selection, Selection::Type(_))
                || (field(info, field_name).is_some() && !info.vectors.is_empty())
        });
        let [info] = types[..] else {
            return Err(Error::InvalidRequest(format!(
                "{} types with the label {} declare a vector field `{field_name}`, and a search \
                 needs exactly one; name the type",
                types.len(),
                selection.name()
            )));
        };
        let name = spelling(info, field_name);
        let search = self.0.nearest_by_name(&info.name, name, query, count);
        Ok(search.filter(selection.condition().and(self.conditions(info, conditions)?)))
    }

    fn conditions(self, info: &TypeInfo, all: &[impl AsRef<str>]) -> Result<Condition<AnyElement>> {
        self.conditions_among(&[info], info, all)
    }

    /// The conditions for `info`, which is one of the `types` that are searched together.
    fn conditions_among(
        self,
        types: &[&TypeInfo],
        info: &TypeInfo,
        all: &[impl AsRef<str>],
    ) -> Result<Condition<AnyElement>> {
        let mut each = all.iter().map(|text| self.condition(types, info, text.as_ref()));
        each.try_fold(Condition::all(), |all, one| Ok(all.and(one?)))
    }

    fn condition(
        self,
        types: &[&TypeInfo],
        info: &TypeInfo,
        text: &str,
    ) -> Result<Condition<AnyElement>> {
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
        let can_have = |info: &TypeInfo| info.open || field(info, name).is_some();
        if !can_have(info) && types.iter().any(|other| can_have(other)) {
            let asks_for_absence = matches!(operator, "=" | "==") && operand == "null";
            return Ok(if asks_for_absence { Condition::all() } else { Condition::none() });
        }
        let column = field(info, name).map(|at| &info.columns[at]);
        let name = column.map_or(name, |column| &column.name);
        let in_quotes = serde_json::from_str::<String>(operand).ok();
        let values = match (column.and_then(|column| column.ty()), &in_quotes) {
            (_, None) if operand == "null" => vec![Value::Null],
            (Some(ty), text) => {
                let value = self.operand(ty, text.as_deref().unwrap_or(operand));
                vec![value.map_err(invalid(format!("{}.{name}", info.name)))?]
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

/// The values that text may stand for in an open property. A date may be stored as text too.
fn open_operands(text: &str) -> Vec<Value<'_>> {
    let mut values = vec![json::parse(text, &Dialect::default()).map_or(text.into(), json::untag)];
    if let Ok(date) = text.parse::<NaiveDate>() {
        let days = i64::from(date.to_epoch_days());
        values.extend([Value::Date(days), Value::Timestamp(days * MICROS_PER_DAY)]);
    } else if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        values.push(Value::Timestamp(time.timestamp_micros()));
    }
    values
}

/// The type's own spelling of a field, or else the name as it is.
fn spelling<'n>(info: &'n TypeInfo, name: &'n str) -> &'n str {
    field(info, name).map_or(name, |at| &info.columns[at].name)
}

fn field(info: &TypeInfo, name: &str) -> Option<usize> {
    let fields: Vec<_> = info.columns.iter().map(|column| column.name.as_str()).collect();
    info.column(name).or_else(|| names::match_fields(&[Some(name)], &fields)[0])
}

fn invalid(place: String) -> impl FnOnce(String) -> Error {
    |problem| Error::InvalidValue { place, problem }
}
