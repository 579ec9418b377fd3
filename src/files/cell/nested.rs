//! Cells that hold lists, structs and keys of several fields.

use std::borrow::Cow;

use super::{Cell, CellError, Converter, Outcome, number};
use crate::files::error::quoted;
use crate::files::{json, names};
use crate::index::enforce;
use crate::schema::TypeInfo;
use crate::schema::model::{Int, Shape, Ty, Unit};
use crate::value::Value;

/// Whether leaving the field out would make it a zero that nobody wrote.
pub(crate) fn needs_value(shape: &Shape) -> bool {
    matches!(shape, Shape::Slot(slot) if !slot.has_default && slot.ty.bits() > Some(0))
}

/// The type of a node's key, if that is one field.
pub(crate) fn sole_key_type(info: &TypeInfo) -> Option<&Ty> {
    let [only] = info.key()?.sources[..] else { return None };
    enforce::column_type(info, only)
}

fn inside(place: String) -> impl FnOnce(CellError) -> CellError {
    move |error| match error {
        CellError::Invalid(problem) => CellError::Invalid(format!("in {place}, {problem}")),
        unsure => unsure,
    }
}

impl Converter<'_> {
    pub(super) fn list_in_text<'v>(self, ty: &Ty, element: &Ty, text: &'v str) -> Outcome<'v> {
        let inner = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        // NumPy puts only spaces between numbers. Without brackets, `1 234` is one.
        let spaced = inner.or(Some(text).filter(|text| number::readings(text) == [None, None]));
        let is_number = |item: &str| item.parse::<f64>().is_ok();
        if let Some(items) = spaced.map(str::split_whitespace)
            && matches!(
                element,
                Ty::Int(Int { unit: Unit::Number, .. }) | Ty::Float32 | Ty::Float64
            )
            && self.dialect.list_separator.is_none()
            && items.clone().nth(1).is_some()
            && items.clone().all(is_number)
        {
            let items = items.filter_map(|item| {
                item.parse().map(Value::Int).or_else(|_| item.parse().map(Value::Float)).ok()
            });
            return self.typed(ty, &Value::List(items.collect())).map(Value::into_owned);
        }
        if inner.is_some() {
            return self.json_in_text(ty, text);
        }
        // Only text can hold the other separators, so only there must they be named.
        let others = if element.bits().is_some() { &[';', '|', ','][..] } else { &[] };
        let found = || others.iter().copied().find(|separator| text.contains(*separator));
        let separator = self.dialect.list_separator.or_else(found).unwrap_or(';');
        self.items(element, text.split(separator).map(|item| Cell::Text(item.trim())))
    }

    pub(super) fn json_in_text(self, ty: &Ty, text: &str) -> Outcome<'static> {
        let value = json::parse_cell(text, self.dialect).map_err(|problem| {
            let name = self.model.type_name(ty);
            CellError::Invalid(format!("{} is not JSON for a {name}: {problem}", quoted(text)))
        })?;
        self.typed(ty, &value).map(Value::into_owned)
    }

    pub(super) fn items<'v>(
        self,
        element: &Ty,
        items: impl Iterator<Item = Cell<'v>>,
    ) -> Outcome<'v> {
        let most = json::max_values(self.dialect);
        let convert = |(at, item)| match at < most {
            true => self.convert(element, item).map_err(|e| inside(format!("item {}", at + 1))(e)),
            false => Err(CellError::Invalid(json::too_many_values(most))),
        };
        items.enumerate().map(convert).collect::<Result<_, _>>().map(Value::List)
    }

    pub(super) fn members<'v>(
        self,
        layout: usize,
        entries: &'v [(Cow<'v, str>, Value<'v>)],
    ) -> Outcome<'v> {
        let def = &self.model.structs[layout];
        let known: Vec<_> = def.fields.iter().map(|field| field.name.as_str()).collect();
        let declared_name = |title: &'v str| {
            let shown = def.fields.iter().position(|field| field.shown_name == title);
            shown.map_or(title, |at| known[at])
        };
        let titles: Vec<_> = entries.iter().map(|(title, _)| Some(declared_name(title))).collect();
        let mut members = Vec::new();
        for ((title, value), at) in entries.iter().zip(names::match_fields(&titles, &known)) {
            let Some(field) = at.map(|at| &def.fields[at]) else {
                let missing = format!("{} has no field for {}", def.name, quoted(title));
                return Err(CellError::Invalid(
                    crate::Error::unknown(missing, title, known).to_string(),
                ));
            };
            let value = self.convert(&Self::type_of(&field.shape), Cell::of(value));
            members.push((field, value.map_err(|e| inside(quoted(title))(e))?));
        }
        let chosen = members.iter().any(|(field, _)| field.case.is_some());
        for field in &def.fields {
            let given = members.iter().any(|(f, value)| f.name == field.name && !value.is_null());
            let active = field.case.is_none_or(|case| case.tag == 0 && !chosen);
            if active && !given && needs_value(&field.shape) {
                return Err(CellError::Invalid(format!(
                    "there is no value for `{}` of {}; add one, or make it optional or give it a \
                     default in the schema",
                    field.name, def.name
                )));
            }
        }
        Ok(Value::Map(members.into_iter().map(|(f, v)| (f.name.clone().into(), v)).collect()))
    }

    /// The type that a field's cells convert to. A group converts as a struct does.
    pub fn type_of(shape: &Shape) -> Cow<'_, Ty> {
        match shape {
            Shape::Slot(slot) | Shape::Optional(_, slot) => Cow::Borrowed(&slot.ty),
            Shape::Group(layout) => Cow::Owned(Ty::Struct(*layout)),
        }
    }

    /// The cell as a key of this node type. Several fields are a JSON list or stand between commas.
    pub fn key<'v>(self, info: &TypeInfo, cell: Cell<'v>) -> Outcome<'v> {
        let (sources, fields) = info.key().map_or((&[][..], &[][..]), |k| (&k.sources, &k.fields));
        let types = || sources.iter().filter_map(|source| enforce::column_type(info, *source));
        let wrong = || {
            let cell = cell.brief();
            let fields = fields.join(", ");
            CellError::Invalid(format!(
                "{cell} is not a key of {}, which has the parts {fields}",
                info.name
            ))
        };
        let parts = |cells: Vec<Cell<'_>>| {
            (cells.len() == sources.len()).then_some(()).ok_or_else(wrong)?;
            let parts = types().zip(cells).map(|(ty, part)| match self.convert(ty, part)? {
                Value::Null => Err(wrong()),
                value => Ok(value.into_owned()),
            });
            parts.collect::<Result<_, _>>().map(Value::List)
        };
        match (cell, cell.text()) {
            _ if sources.len() == 1 => self.convert(types().next().ok_or_else(wrong)?, cell),
            (Cell::Null, _) => Ok(Value::Null),
            (Cell::Typed(Value::List(items)), _) => parts(items.iter().map(Cell::of).collect()),
            (_, Some(text)) => match json::parse_cell(text, self.dialect) {
                Ok(Value::List(items)) => parts(items.iter().map(Cell::of).collect()),
                _ => parts(text.split(',').map(Cell::Text).collect()),
            },
            _ => Err(wrong()),
        }
    }
}
