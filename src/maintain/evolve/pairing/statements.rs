//! Resolves the caller's `rename_field` and `drop_field` calls to fields of the two schemas.

use super::{Layouts, type_description};
use crate::error::{Error, Result};
use crate::maintain::evolve::request::FieldStatement;
use crate::schema::model::{Column, Model};
use crate::schema::struct_within;

/// A field, within the struct that declares it. A nested struct may be used in several places, and
/// a statement about one of its fields holds in all of them.
#[derive(Clone)]
struct FieldPlace {
    layout: usize,
    column: Column,
}

/// The statements about one type.
#[derive(Default)]
pub(in crate::maintain::evolve) struct Statements {
    /// Each old field with its successor, or with `None` if it is dropped.
    resolved: Vec<(FieldPlace, Option<FieldPlace>)>,
}

impl Statements {
    /// A statement whose field the store lacks is taken to be left from an earlier evolution.
    /// With `must_resolve` it is an error instead, because a misspelt name would otherwise let a
    /// value follow its field's number.
    pub fn resolve<'s>(
        [older, newer]: [&Model; 2],
        [old_layout, new_layout]: Layouts,
        statements: impl Iterator<Item = &'s FieldStatement>,
        must_resolve: bool,
    ) -> Result<Self> {
        let mut resolved = Vec::new();
        let mut kept_but_dropped = Vec::new();
        for statement in statements {
            let FieldStatement { type_name, field, new_name } = statement;
            let old = match find_field(older, old_layout, field) {
                Some(old) => old,
                None if must_resolve && !is_done(older, old_layout, statement) => {
                    let missing = format!("{type_name} has no field `{field}` in the store");
                    return Err(unknown_field(older, old_layout, missing, field));
                }
                None => continue,
            };
            let Some(new_name) = new_name else {
                let same = find_field(newer, new_layout, field).filter(|new| {
                    type_description(newer, &new.column) == type_description(older, &old.column)
                });
                kept_but_dropped.extend(same.map(|new| (statement, new)));
                resolved.push((old, None));
                continue;
            };
            let Some(new) = find_field(newer, new_layout, new_name) else {
                let missing = format!("{type_name} has no field `{new_name}` in the new schema");
                return Err(unknown_field(newer, new_layout, missing, new_name));
            };
            let clashes = |(other_old, other_new): &(FieldPlace, Option<FieldPlace>)| {
                other_old.is(&old) != other_new.as_ref().is_some_and(|other| other.is(&new))
            };
            if resolved.iter().any(clashes) {
                return Err(Error::InvalidRequest(format!(
                    "the rename of {type_name}.{field} to `{new_name}` contradicts another statement"
                )));
            }
            resolved.push((old, Some(new)));
        }
        for (FieldStatement { type_name, field, .. }, new) in kept_but_dropped {
            let is_replaced = resolved.iter().flat_map(|(_, to)| to).any(|to| to.is(&new));
            if !is_replaced {
                return Err(Error::SchemaMismatch(format!(
                    "{type_name}.{field} is to be dropped, but the new schema has it"
                )));
            }
        }
        Ok(Self { resolved })
    }

    pub fn is_empty(&self) -> bool {
        self.resolved.is_empty()
    }

    /// What the caller said of an old field, itself or through a group around it: the name of its
    /// successor, or `Some(None)` that it is dropped.
    pub(super) fn about(&self, layouts: Layouts, name: &str) -> Option<Option<String>> {
        let matching = self.resolved.iter().filter_map(|(old, new)| {
            let rest = name.strip_prefix(&old.column.name)?;
            let applies = old.layout == layouts[0]
                && new.as_ref().is_none_or(|new| new.layout == layouts[1])
                && (rest.is_empty() || rest.starts_with('.'));
            applies.then_some((rest, new))
        });
        let (rest, new) = matching.min_by_key(|(rest, _)| rest.len())?;
        Some(new.as_ref().map(|new| format!("{}{rest}", new.column.name)))
    }
}

impl FieldPlace {
    fn is(&self, other: &Self) -> bool {
        self.layout == other.layout && self.column.name == other.column.name
    }
}

/// Whether the statement is a rename whose new name the store has already.
fn is_done(older: &Model, layout: usize, statement: &FieldStatement) -> bool {
    statement.new_name.as_ref().is_some_and(|name| find_field(older, layout, name).is_some())
}

/// Follows a dotted path through groups, structs and lists of structs.
fn find_field(model: &Model, layout: usize, path: &str) -> Option<FieldPlace> {
    model.columns(layout).into_iter().find_map(|column| {
        let rest = path.strip_prefix(&column.name)?;
        if rest.is_empty() {
            return Some(FieldPlace { layout, column });
        }
        find_field(model, struct_within(column.ty()?)?, rest.strip_prefix('.')?)
    })
}

fn unknown_field(model: &Model, layout: usize, missing: String, name: &str) -> Error {
    let columns = model.columns(layout);
    Error::unknown(missing, name, columns.iter().map(|column| column.name.as_str()))
}
