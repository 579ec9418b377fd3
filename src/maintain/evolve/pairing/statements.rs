//! Resolves the caller's `rename_field` and `drop_field` calls to fields of the two schemas.

use super::{Layouts, Pairing, type_description};
use crate::error::{Error, Result};
use crate::maintain::evolve::request::FieldStatement;
use crate::schema::model::{Column, Model};
use crate::schema::struct_within;

/// A field, within the struct that declares it. A nested struct may be used in several places, and
/// a statement about one of its fields holds in all that become the same new struct.
#[derive(Clone)]
struct FieldPlace {
    layout: usize,
    column: Column,
}

/// One statement, with its fields found.
struct Resolved {
    /// As messages show it.
    shown: String,
    old: FieldPlace,
    /// `None` if the field is dropped.
    new: Option<FieldPlace>,
    /// The new struct that it is about, if that is known. Two uses of one old struct may become two
    /// different structs.
    new_layout: Option<usize>,
}

/// The statements about one type.
pub(in crate::maintain::evolve) struct Statements {
    resolved: Vec<Resolved>,
}

impl Statements {
    /// Each statement comes with whether the store has recorded it as done. Such a one is left out,
    /// unless its field is once more in the store and not in the new schema.
    ///
    /// Another whose field the store lacks is left out too. With `must_resolve` it is an error
    /// instead, because a misspelt name would otherwise let a value follow its field's number.
    pub fn resolve<'s>(
        [older, newer]: [&Model; 2],
        [old_layout, new_layout]: Layouts,
        statements: impl Iterator<Item = (&'s FieldStatement, bool)>,
        must_resolve: bool,
    ) -> Result<Self> {
        let mut resolved: Vec<Resolved> = Vec::new();
        let mut kept_but_dropped = Vec::new();
        for (statement, is_recorded) in statements {
            let FieldStatement { type_name, field, new_name } = statement;
            let shown = format!("{type_name}.{field}");
            let namesake = find_field(newer, new_layout, field);
            let old = match find_field(older, old_layout, field) {
                Some(_) if is_recorded && namesake.is_some() => continue,
                Some(old) => old,
                None if must_resolve && !is_recorded && !is_done(older, old_layout, statement) => {
                    let missing = format!("{type_name} has no field `{field}` in the store");
                    return Err(unknown_field(older, old_layout, missing, field));
                }
                None => continue,
            };
            let Some(new_name) = new_name else {
                let same = namesake.filter(|new| {
                    type_description(newer, &new.column) == type_description(older, &old.column)
                });
                kept_but_dropped.extend(same.map(|new| (shown.clone(), new)));
                let new_layout = match field.strip_suffix(&format!(".{}", old.column.name)) {
                    Some(outer) => find_field(newer, new_layout, outer)
                        .and_then(|outer| struct_within(outer.column.ty()?)),
                    None => Some(new_layout),
                };
                resolved.push(Resolved { shown, old, new: None, new_layout });
                continue;
            };
            let Some(new) = find_field(newer, new_layout, new_name) else {
                let missing = format!("{type_name} has no field `{new_name}` in the new schema");
                return Err(unknown_field(newer, new_layout, missing, new_name));
            };
            let clashes = |other: &Resolved| {
                let has_same_successor = other.new.as_ref().is_some_and(|other| other.is(&new));
                other.new_layout == Some(new.layout) && other.old.is(&old) != has_same_successor
            };
            if resolved.iter().any(clashes) {
                return Err(Error::InvalidRequest(format!(
                    "the rename of {shown} to `{new_name}` contradicts another statement"
                )));
            }
            resolved.push(Resolved { shown, old, new_layout: Some(new.layout), new: Some(new) });
        }
        for (shown, new) in kept_but_dropped {
            if !resolved.iter().flat_map(|other| &other.new).any(|other| other.is(&new)) {
                return Err(Error::SchemaMismatch(format!(
                    "{shown} is to be dropped, but the new schema has it"
                )));
            }
        }
        Ok(Self { resolved })
    }

    /// Values are carried only between two structs that are paired with each other.
    pub fn refuse_moves_between_structs(&self, pairing: &Pairing) -> Result<()> {
        for Resolved { shown, old, new, .. } in &self.resolved {
            if new.as_ref().is_some_and(|new| pairing.of([old.layout, new.layout]).is_none()) {
                return Err(Error::InvalidRequest(format!(
                    "a rename cannot move {shown} into another struct; use `Evolution::migrate`"
                )));
            }
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.resolved.is_empty()
    }

    /// What the caller said of an old field, itself or through a group around it: the name of its
    /// successor, or `Some(None)` that it is dropped.
    pub(super) fn about(&self, layouts: Layouts, name: &str) -> Option<Option<String>> {
        let matching =
            self.resolved.iter().filter_map(|Resolved { old, new, new_layout, .. }| {
                let rest = name.strip_prefix(&old.column.name)?;
                let applies = old.layout == layouts[0]
                    && new_layout.is_none_or(|layout| layout == layouts[1])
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
