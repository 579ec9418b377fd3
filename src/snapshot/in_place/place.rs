//! Finds a named field or open property among the columns of a type.

use crate::error::{Error, Result};
use crate::schema::model::{self, Model, Ty};
use crate::snapshot::chain::RecordType;
use crate::snapshot::format::columns::Content;
use crate::value::Value;

/// Where the rows of one type have a named value.
pub(super) struct Place {
    /// The field's dotted name in the schema, or the property's name.
    pub name: String,
    /// A position in the type's [`ColumnSet`](crate::snapshot::format::columns::ColumnSet).
    pub column: usize,
    /// The names of the members that lead from the column to the value.
    pub path: Vec<String>,
    /// `None` for an open property.
    pub field: Option<model::Column>,
}

impl Place {
    /// Resolves a name as a store does: to a declared field or, if there is none and the type is
    /// open, to a property. An `ordinal` that the type has takes precedence over the name.
    pub fn new(
        model: &Model,
        record_type: &RecordType,
        name: &str,
        ordinal: Option<u16>,
    ) -> Result<Self> {
        let fields = model.columns(record_type.layout);
        let has_ordinal = |field: &&model::Column| {
            field.shape.slot().is_some_and(|slot| Some(slot.ordinal) == ordinal)
        };
        let field = (fields.iter().find(has_ordinal))
            .or_else(|| fields.iter().find(|field| field.name == name))
            .or_else(|| fields.iter().find(|field| field.shown_name == name));
        if let Some(field) = field {
            return Ok(Self {
                name: field.name.clone(),
                // The columns of a file start with the top-level fields, in their order.
                column: field.path[0],
                path: field.name.split('.').skip(1).map(String::from).collect(),
                field: Some(field.clone()),
            });
        }
        match record_type.column_set.position(Content::Properties) {
            Some(column) if record_type.is_open => {
                Ok(Self { name: name.into(), column, path: vec![name.into()], field: None })
            }
            _ => Err(Error::unknown(
                format!("{} has no field `{name}` and is not `open`", record_type.name),
                name,
                fields.iter().map(|field| field.name.as_str()),
            )),
        }
    }

    /// The type of a declared field. A group counts as `Void`, because nothing compares with it.
    pub fn ty(&self) -> Option<&Ty> {
        self.field.as_ref().map(|field| field.ty().unwrap_or(&Ty::Void))
    }

    /// The value within a row's value of the column. `None` if the row lacks such a member.
    pub fn within<'v>(&self, cell: &'v Value<'static>) -> Option<&'v Value<'static>> {
        self.path.iter().try_fold(cell, |value, name| {
            let Value::Map(members) = value else { return None };
            members.iter().find(|(other, _)| other == name).map(|(_, member)| member)
        })
    }

    /// Whether a row has the value, given its value of the column.
    pub fn is_present(&self, cell: &Value<'static>) -> bool {
        // A `Void` outside a union is present, although it reads as null.
        let is_plain_void = |field: &model::Column| {
            field.ty() == Some(&Ty::Void) && (field.cases.is_empty() || !self.path.is_empty())
        };
        let is_void = || self.field.as_ref().is_some_and(is_plain_void);
        self.within(cell).is_some_and(|value| !value.is_null() || is_void())
    }
}
