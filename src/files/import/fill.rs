//! Converts the cells of a row, and puts them into a record.

use super::binding::RowType;
use super::plan::{Plan, Target};
use crate::error::Error;
use crate::files::cell::{
    Cell, CellError, Converter, Notation, means_null, needs_value, plain_integer,
};
use crate::files::layout::{self, Layout};
use crate::files::number::guessed;
use crate::files::read::Row;
use crate::files::{Dialect, json};
use crate::record::{Draft, MAX_DEPTH};
use crate::schema::model::{Model, Ty, Unit};
use crate::schema::{Context, Source};
use crate::value::Value;

/// Why a row was not taken.
pub(super) enum RowError {
    /// The row is at fault, perhaps in one column.
    Row(Option<usize>, CellError),
    /// The store failed.
    Graph(Box<Error>),
}

impl RowError {
    pub fn at(column: impl Into<Option<usize>>, problem: String) -> Self {
        Self::Row(column.into(), CellError::Invalid(problem))
    }
}

impl From<Error> for RowError {
    fn from(error: Error) -> Self {
        Self::Graph(error.into())
    }
}

/// The converted cells of a row, each with its column.
pub(super) type Values<'b> = Vec<(usize, Value<'b>)>;

/// What is needed to read the rows of one type from one file.
#[derive(Clone, Copy)]
pub(super) struct Filler<'a> {
    pub model: &'a Model,
    pub dialect: &'a Dialect,
    pub notations: &'a [Notation],
    pub layout: &'a Layout,
    pub plan: &'a Plan<'a>,
}

/// Turns the integers of dates and timestamps into values that carry their meaning.
fn dated<'v>(ty: &Ty, value: Value<'v>) -> Value<'v> {
    match (ty, value.as_i64(), value) {
        (Ty::Int(int), Some(days), _) if int.unit == Unit::Date => Value::Date(days),
        (Ty::Int(int), Some(micros), _) if int.unit == Unit::Timestamp => Value::Timestamp(micros),
        (Ty::List(element), _, Value::List(items)) => {
            items.into_iter().map(|item| dated(element, item)).collect()
        }
        (.., value) => value,
    }
}

fn nest<'v>(map: &mut Value<'v>, path: &[String], value: Value<'v>) {
    let (Value::Map(entries), [name, rest @ ..]) = (&mut *map, path) else { return *map = value };
    let at = entries.iter().position(|(other, _)| other == name).unwrap_or_else(|| {
        entries.push((name.clone().into(), Value::Map(Vec::new())));
        entries.len() - 1
    });
    nest(&mut entries[at].1, &rest[..rest.len().min(MAX_DEPTH)], value);
}

impl<'a> Filler<'a> {
    #[inline]
    pub fn converter(self, column: usize) -> Converter<'a> {
        Converter { model: self.model, dialect: self.dialect, notation: &self.notations[column] }
    }

    /// The name of the open property that a column fills.
    pub fn property(self, column: usize) -> Option<&'a str> {
        match (&self.plan.targets[column], self.plan.renamed) {
            (Target::Property(_), Some((renamed, name))) if renamed == column => Some(name),
            (Target::Property(_), _) => Some(&self.layout.columns[column].name),
            _ => None,
        }
    }

    /// Converts every cell. It returns how many of the plan's needed fields have a value.
    #[inline]
    pub fn convert<'b>(self, row: Row<'b>, values: &mut Values<'b>) -> Result<usize, RowError> {
        values.clear();
        let mut filled = 0;
        let mut has_members = false;
        for (column, cell) in row.cells() {
            let value = match &self.plan.targets[column] {
                Target::Skip => continue,
                // The usual cell is put straight in its place, since moving a value is slow.
                Target::Field(_, ty) => match plain_integer(ty, cell) {
                    Some(number) => {
                        filled += usize::from(self.plan.fills_needed[column]);
                        values.extend(std::iter::once_with(|| (column, number.into())));
                        continue;
                    }
                    None => self.field_value(column, ty, cell),
                },
                Target::Unknown if cell.is_blank() => continue,
                other => {
                    has_members |= matches!(other, Target::Member(..));
                    self.undeclared(column, cell)
                }
            };
            let value = value.map_err(|error| RowError::Row(Some(column), error))?;
            filled += usize::from(self.plan.fills_needed[column] && !value.is_null());
            values.push((column, value));
        }
        if has_members {
            self.gather_members(values)?;
        }
        Ok(filled)
    }

    /// A field may be given what an export wrote for an open property, with its type as a tag.
    #[inline]
    fn field_value<'b>(
        self,
        column: usize,
        ty: &Ty,
        cell: Cell<'b>,
    ) -> Result<Value<'b>, CellError> {
        let converter = self.converter(column);
        converter.convert(ty, cell).or_else(|error| match cell {
            Cell::Typed(value @ (Value::Map(_) | Value::List(_))) if self.layout.is_export() => {
                let untagged = json::untag(value.clone());
                converter.convert(ty, Cell::of(&untagged)).map(Value::into_owned).map_err(|_| error)
            }
            _ => Err(error),
        })
    }

    /// One member of a cell of properties. The export of a label puts some fields there too.
    fn named_value(
        self,
        column: usize,
        name: &str,
        value: Value<'static>,
    ) -> Result<Value<'static>, CellError> {
        let info = self.plan.info;
        let value = json::untag(value);
        let Some(field) = info.column(name) else { return Ok(value) };
        let ty = Converter::type_of(&info.columns[field].shape);
        self.converter(column).convert(&ty, Cell::of(&value)).map(Value::into_owned)
    }

    fn undeclared<'b>(self, column: usize, cell: Cell<'b>) -> Result<Value<'b>, CellError> {
        Ok(match (&self.plan.targets[column], cell) {
            (_, Cell::Null) => Value::Null,
            (Target::Unknown, _) => {
                let problem = self.plan.unknown(&self.layout.columns[column]);
                return Err(CellError::Invalid(format!(
                    "{} has no place: {problem}",
                    cell.brief()
                )));
            }
            (Target::Property(Some(ty)), _) => {
                let converter = self.converter(column);
                match (converter.convert(ty, cell), ty) {
                    // Neptune's `date` may have a time of day.
                    (Err(CellError::Invalid(problem)), Ty::Int(int)) if int.unit == Unit::Date => {
                        let moment = converter.calendar(&cell.spelling())?;
                        Value::Timestamp(moment.ok_or(CellError::Invalid(problem))?.micros())
                    }
                    (value, _) => dated(ty, value?),
                }
            }
            (Target::Property(None), Cell::Text(text)) => guessed(text),
            (Target::Property(None), Cell::Typed(value)) => json::untag(value.clone()),
            (Target::ActiveMember, _) if cell.is_blank() => Value::Null,
            (Target::ActiveMember, _) => {
                let name = Value::Text(cell.spelling());
                if self.plan.nullable_member(&name).is_none() {
                    return Err(CellError::Invalid(format!(
                        "{} is not a member of the union of {} that can be without a value",
                        cell.brief(),
                        self.plan.info.name
                    )));
                }
                name
            }
            (Target::Labels, _) => layout::labels(&cell.spelling()).into_iter().collect(),
            (Target::Properties, _) if cell.text().is_some_and(means_null) => Value::Null,
            (Target::Properties, _) => match json::parse(&cell.spelling(), self.dialect) {
                Ok(Value::Map(all)) => {
                    let members = all.into_iter().map(|(name, value)| {
                        self.named_value(column, &name, value).map(|value| (name, value))
                    });
                    Value::Map(members.collect::<Result<_, _>>()?)
                }
                other => {
                    let why = other.err().unwrap_or("it is another value".into());
                    return Err(CellError::Invalid(format!(
                        "{} is not a JSON object: {why}",
                        cell.brief()
                    )));
                }
            },
            (_, Cell::Text(text)) => text.into(),
            (_, Cell::Typed(value)) => value.clone(),
        })
    }

    /// Replaces the cells that lie within struct fields by one value for each such field.
    fn gather_members(self, values: &mut Values<'_>) -> Result<(), RowError> {
        let mut structs: Vec<(usize, usize, Value<'_>)> = Vec::new();
        let is_member = |column: usize| matches!(self.plan.targets[column], Target::Member(..));
        for (column, value) in values.extract_if(.., |(column, _)| is_member(*column)) {
            let Target::Member(field, path) = &self.plan.targets[column] else { continue };
            let at = structs.iter().position(|(_, other, _)| other == field).unwrap_or_else(|| {
                structs.push((column, *field, Value::Null));
                structs.len() - 1
            });
            if !value.is_null() {
                if structs[at].2.is_null() {
                    structs[at].2 = Value::Map(Vec::new());
                }
                nest(&mut structs[at].2, path, value);
            }
        }
        for (column, field, map) in &structs {
            let ty = Converter::type_of(&self.plan.info.columns[*field].shape);
            let value = self.converter(*column).convert(&ty, Cell::of(map));
            let value = value.map_err(|error| RowError::Row(Some(*column), error))?;
            values.push((*column, value.into_owned()));
        }
        Ok(())
    }

    /// Refuses a row that would leave a scalar at a zero that nobody wrote, or whose values clash.
    /// A row that changes a record need not have every field.
    #[cold]
    pub fn check(self, row: Row<'_>, values: &Values<'_>, is_new: bool) -> Result<(), RowError> {
        let plan = self.plan;
        let fields = &self.plan.info.columns;
        let with = |null: bool| {
            let columns = values.iter().filter(move |(_, value)| value.is_null() == null);
            columns.filter_map(|(column, _)| plan.field(*column))
        };
        let named =
            values.iter().filter(|(at, _)| matches!(plan.targets[*at], Target::ActiveMember));
        let members = named.filter_map(|(_, name)| plan.nullable_member(name));
        let mut given: Vec<_> = with(false).collect();
        given.extend(members.filter(|member| with(false).all(|field| field != *member)));
        // The export of a label puts some fields among the properties.
        for (column, value) in values {
            if let (Target::Properties, Value::Map(all)) = (&plan.targets[*column], value) {
                given.extend(all.iter().filter_map(|(name, _)| plan.info.column(name)));
            }
        }
        let column_of = |field: usize| {
            values.iter().map(|(column, _)| *column).rfind(|at| plan.field(*at) == Some(field))
        };
        if let Some([a, b]) = plan.clash(&given) {
            let problem = match a == b {
                true => format!("`{}` has two values; remove one", fields[a].name),
                false => format!(
                    "`{}` and `{}` are of one union; give one",
                    fields[a].name, fields[b].name
                ),
            };
            return Err(RowError::at(column_of(b), problem));
        }
        let emptied =
            |field: &usize| needs_value(&fields[*field].shape) && fields[*field].cases.is_empty();
        let Some(field) = (if is_new { plan.unfilled(&given) } else { with(true).find(emptied) })
        else {
            return Ok(());
        };
        let column = column_of(field);
        let what = match column.map(|column| row.get(column)) {
            Some(cell) if !cell.is_blank() => format!("{} is no value", cell.brief()),
            Some(_) => "the cell is empty".into(),
            None => "the row has no value".into(),
        };
        Err(RowError::at(
            column,
            format!(
                "{what}, but {}.{} needs one; fill it in, or make the field optional or give it a \
             default in the schema",
                plan.info.name, fields[field].name
            ),
        ))
    }

    /// The row's key, if it has all of it.
    pub fn key<'b>(self, values: &Values<'b>) -> Option<Value<'b>> {
        let part = |source: &Source| {
            let fills = |column| self.plan.field(column).map(Source::Column) == Some(*source);
            values
                .iter()
                .find(|(column, value)| fills(*column) && !value.is_null())
                .map(|v| v.1.clone())
        };
        match &self.plan.info.key()?.sources[..] {
            [only] => part(only),
            several => several.iter().map(part).collect::<Option<_>>().map(Value::List),
        }
    }

    /// Sets the values in a draft. `at` follows the column, so that an error can be placed.
    #[inline]
    pub fn fill(
        self,
        draft: &mut Draft,
        cx: &Context<'_>,
        kind: &RowType,
        values: &Values<'_>,
        at: &mut Option<usize>,
    ) -> Result<(), Error> {
        let info = self.plan.info;
        let is_new = draft.owner == 0;
        for (column, value) in values {
            *at = Some(*column);
            match (&self.plan.targets[*column], value) {
                (_, Value::Null) if is_new => {}
                // A group cannot be absent, and clearing it would make zeros.
                (Target::Field(field, _) | Target::Member(field, _), _)
                    if !value.is_null() || info.columns[*field].ty().is_some() =>
                {
                    draft.set_column(self.model, info, *field, value)?;
                }
                (Target::Property(_), _) => {
                    draft.set(cx, info, self.property(*column).unwrap_or_default(), value)?;
                }
                (Target::ActiveMember, _) => {
                    if let Some(field) = self.plan.nullable_member(value) {
                        draft.activate_member(self.model, info, field)?;
                    }
                }
                (Target::Properties, Value::Map(all)) => {
                    all.iter().try_for_each(|(name, value)| draft.set(cx, info, name, value))?;
                }
                (Target::Labels, Value::List(labels)) if !kind.is_by_labels => {
                    for label in labels.iter().filter_map(Value::as_str) {
                        draft.set_label(cx, info, label, true)?;
                    }
                }
                _ => {}
            }
        }
        for label in kind.labels.as_deref().unwrap_or_default() {
            *at = self.layout.type_column;
            draft.set_label(cx, info, label, true)?;
        }
        *at = None;
        Ok(())
    }

    /// Lays an error of the store at the row's door, unless the store itself has failed.
    #[cold]
    pub fn locate(self, error: Error, at: Option<usize>) -> RowError {
        let info = self.plan.info;
        match &error {
            Error::Violation(violation) => {
                let index = info.indexes.iter().find(|index| index.name == violation.rule);
                let demand =
                    info.value_constraints.iter().find(|demand| demand.rule == violation.rule);
                let field = index.and_then(|i| i.fields.first()).or(demand.map(|d| &d.field));
                let replaceable = [info.key().map(|key| &key.name), info.unique_edge.as_ref()];
                let remedy = match violation.holder {
                    _ if violation.value == "null" => "fill it in",
                    Some(_) if replaceable.contains(&Some(&violation.rule)) => {
                        "remove the duplicate, or pass --upsert to update the record"
                    }
                    _ => "correct the value",
                };
                let column = field.and_then(|field| self.plan.column_for(self.layout, field));
                RowError::at(column, format!("{error}; {remedy}"))
            }
            // A vector is judged only once the whole row is in.
            Error::InvalidValue { place, .. } if at.is_none() => {
                let field = place.split_once('.').map(|(_, field)| field);
                let column = field.and_then(|field| self.plan.column_for(self.layout, field));
                RowError::at(column, format!("{error}; correct the value"))
            }
            Error::InvalidValue { .. } | Error::WrongType(_) | Error::UnknownName(_) => {
                RowError::at(at, error.to_string())
            }
            Error::Limit(_) | Error::InvalidRequest(_) if at.is_some() => {
                RowError::at(at, error.to_string())
            }
            _ => error.into(),
        }
    }
}
