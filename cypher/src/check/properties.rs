//! Resolves the names of properties, and finds their types.

use capngraph_schema::model::is_same_name;

use super::Checker;
use super::typing::{describe, is_instant};
use crate::error::{Class, Code, Error, Result};
use crate::ir::{Key, KeyId, ValueType};
use crate::report::{closest, quoted};
use crate::schema::{ElementType, FieldType};
use crate::syntax::tree::Name;
use crate::types::Type;

/// How many types a message names.
const MAX_NAMED_TYPES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
}

impl ElementType {
    pub(super) fn field_named(&self, name: &str) -> Option<&FieldType> {
        let fields = || self.fields.iter();
        fields().find(|field| field.name == name || field.shown_name == name).or_else(|| {
            fields().find(|field| {
                is_same_name(&field.name, name) || is_same_name(&field.shown_name, name)
            })
        })
    }
}

impl<'a> Checker<'a> {
    fn key_id(&mut self, name: &'a str) -> KeyId {
        *self.key_ids.entry(name).or_insert_with(|| {
            let types = self.schema.types.iter();
            let columns =
                types.filter_map(|element| Some((element.id, element.field_named(name)?.column)));
            self.statement.keys.push(Key { name: name.into(), columns: columns.collect() });
            KeyId(self.statement.keys.len() as u32 - 1)
        })
    }

    /// Resolves a property of a value of the type `base`, and says what it holds.
    pub(super) fn property(
        &mut self,
        base: &Type,
        name: &'a Name<'a>,
        access: Access,
    ) -> Result<(KeyId, ValueType)> {
        let key = self.key_id(&name.value);
        if access == Access::Write {
            self.warnings.note_created(Code::UnknownProperty, &name.value);
        }
        let schema = self.schema;
        let types: Vec<&ElementType> = match base {
            Type::Node(Some(ids)) | Type::Edge(Some(ids)) => {
                ids.iter().filter_map(|&id| schema.element(id)).collect()
            }
            Type::Node(None) => schema.node_types().collect(),
            Type::Edge(None) => schema.edge_types().collect(),
            Type::Any | Type::Null | Type::Map | Type::Duration | Type::Point => Vec::new(),
            _ if is_instant(base) => Vec::new(),
            _ => {
                // openCypher gives a path's lack of properties a different class.
                let class = if *base == Type::Path { Class::SyntaxError } else { Class::TypeError };
                let message = format!("{} has no property {}", describe(base), quoted(&name.value));
                return Err(Error::new(class, Code::InvalidArgumentType, message, name.span));
            }
        };

        let columns = &self.statement.keys[key.0 as usize].columns;
        let field_of = |element: &'a ElementType| {
            let position = columns.binary_search_by_key(&element.id, |(id, _)| *id).ok()?;
            element.fields.iter().find(|field| field.column == columns[position].1)
        };
        let values = types.iter().map(|element| match field_of(element) {
            Some(FieldType { ty, nullable, storage, .. }) => {
                ValueType::stored(ty.clone(), *nullable, storage.clone())
            }
            None if element.open => ValueType::unknown(),
            None => ValueType::null(),
        });
        let value = values.reduce(|so_far, next| so_far.either(&next));
        if value.is_some() && types.iter().all(|element| field_of(element).is_none()) {
            self.undeclared_property(&types, name, access)?;
        }
        Ok((key, value.unwrap_or_else(ValueType::unknown)))
    }

    /// Reports a property that none of `types` declares, unless a record may have it all the same.
    fn undeclared_property(
        &mut self,
        types: &[&ElementType],
        name: &'a Name<'a>,
        access: Access,
    ) -> Result<()> {
        let environment = self.environment;
        let is_open = types.iter().any(|element| element.open);
        if !is_open && (!self.schema.open || access == Access::Write) {
            return Err(unknown_property(types, name));
        }
        if access == Access::Read {
            self.warnings.consider(Code::UnknownProperty, &name.value, || {
                if !is_open {
                    return Some(unknown_property(types, name));
                }
                (!environment.has_stored_property(&name.value)).then(|| {
                    let stored = environment.stored_properties();
                    let suggestion = closest(&name.value, field_names(types).chain(&stored));
                    let message = format!("no record has the property {}", quoted(&name.value));
                    Error::semantic(Code::UnknownProperty, message, name.span)
                        .suggesting(suggestion)
                })
            });
        }
        Ok(())
    }
}

fn field_names<'t>(types: &[&'t ElementType]) -> impl Iterator<Item = &'t String> {
    types.iter().flat_map(|element| &element.fields).map(|field| &field.shown_name)
}

pub(super) fn unknown_property(types: &[&ElementType], name: &Name<'_>) -> Error {
    let property = quoted(&name.value);
    let names: Vec<_> = types.iter().map(|element| element.shown_name.as_str()).collect();
    let message = match names[..] {
        [only] => format!("{only} has no property {property}"),
        _ if names.len() <= MAX_NAMED_TYPES => {
            format!("none of {} has a property {property}", names.join(", "))
        }
        _ => format!("no type that can stand here has a property {property}"),
    };
    let suggestion = closest(&name.value, field_names(types));
    Error::semantic(Code::UnknownProperty, message, name.span).suggesting(suggestion)
}
