//! Puts the values of a query into the draft of a record.

use std::sync::Arc;

use capngraph_cypher::ir::Expr;
use capngraph_cypher::{Class, Code, Span};

use crate::error::Result;
use crate::query::execute::Evaluator;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;
use crate::record::Draft;
use crate::schema::{Context, TypeInfo};

/// A value for a property.
pub(super) struct Assignment {
    pub name: Arc<str>,
    pub value: Value<'static>,
    pub span: Span,
}

/// An assignment for each entry of a map, or each property of a node or an edge.
pub(super) fn assignments_of(
    map: &Expr,
    evaluator: &mut Evaluator<'_, '_>,
) -> Outcome<Vec<Assignment>> {
    let entries = evaluator.entries(map)?;
    let entries = entries.iter().flat_map(|entries| entries.iter());
    let assignment = |(name, value): (&str, &Value<'_>)| Assignment {
        name: name.into(),
        value: value.clone().into_owned(),
        span: map.span,
    };
    Ok(entries.map(assignment).collect())
}

/// Assignments that have been converted for the records of one type.
pub(super) struct Converted<'a> {
    info: &'a TypeInfo,
    /// Each assignment with its column, if it is to a declared field.
    values: Vec<(&'a Assignment, Option<usize>, crate::Value<'a>)>,
}

impl<'a> Converted<'a> {
    pub fn new(
        info: &'a TypeInfo,
        assignments: impl IntoIterator<Item = &'a Assignment>,
    ) -> Outcome<Self> {
        let mut values = Vec::new();
        for assignment in assignments {
            let Assignment { name, value, span } = assignment;
            let column = info.column_spelled(name);
            let stored = match column {
                Some(_) => value.to_field(),
                // No record of a closed type has the property, so there is none to remove.
                None if value.is_null() && !info.open => continue,
                None => check_open_value(name, value).and_then(|()| value.to_stored()),
            };
            values.push((assignment, column, stored.map_err(|failure| failure.at(*span))?));
        }
        Ok(Self { info, values })
    }

    /// Sets the values. If one is refused, `place` gets its span.
    pub fn set(&self, draft: &mut Draft, cx: &Context<'_>, place: &mut Span) -> Result<()> {
        for (assignment, column, value) in &self.values {
            let outcome = match column {
                Some(column) => draft.set_column(&cx.catalog.model, self.info, *column, value),
                None => draft.set(cx, self.info, &assignment.name, value),
            };
            outcome.inspect_err(|_| *place = assignment.span)?;
        }
        Ok(())
    }
}

/// openCypher keeps maps out of properties, even inside a list.
fn check_open_value(name: &str, value: &Value<'_>) -> Outcome<()> {
    match value {
        Value::List(items) => items.iter().try_for_each(|item| check_open_value(name, item)),
        Value::Map(_) => Err(Failure::new(
            Class::TypeError,
            Code::InvalidPropertyType,
            format!(
                "the property `{name}` cannot hold a map; store its entries as properties of their own"
            ),
        )),
        _ => Ok(()),
    }
}
