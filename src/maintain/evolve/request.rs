//! What the caller has said about an evolution, besides the new schema.

use crate::error::Result;
use crate::record::{Fields, Record};

/// A function of the caller's, from a record to the values that it should have.
pub(super) type RecordFunction<'a> = Box<dyn for<'t> FnMut(&Record<'t>) -> Result<Fields<'t>> + 'a>;

/// Types are named as the store has them, except in conversions.
#[derive(Default)]
pub(super) struct Request<'a> {
    /// At most one for each type.
    pub migrations: Vec<Migration<'a>>,
    pub conversions: Vec<Conversion<'a>>,
    pub statements: Vec<FieldStatement>,
    /// The types whose layout may change.
    pub rewritten: Vec<String>,
    /// The types whose records may be deleted.
    pub discarded: Vec<String>,
}

pub(super) struct Migration<'a> {
    pub type_name: String,
    pub function: RecordFunction<'a>,
}

pub(super) struct Conversion<'a> {
    pub name: String,
    pub type_name: String,
    pub function: RecordFunction<'a>,
}

/// Says what becomes of one field's values.
pub(super) struct FieldStatement {
    pub type_name: String,
    pub field: String,
    /// `None` drops the field.
    pub new_name: Option<String>,
}

impl FieldStatement {
    /// The statement as the store records it.
    pub fn text(&self) -> String {
        match &self.new_name {
            Some(new_name) => format!("{}={new_name}", self.field),
            None => self.field.clone(),
        }
    }
}

impl Request<'_> {
    pub fn migrates(&self, type_name: &str) -> bool {
        self.migrations.iter().any(|migration| migration.type_name == type_name)
    }

    /// The types of the store that are to be rewritten in some way.
    pub fn named_types(&self) -> impl Iterator<Item = &String> {
        let migrated = self.migrations.iter().map(|migration| &migration.type_name);
        let stated = self.statements.iter().map(|statement| &statement.type_name);
        migrated.chain(stated).chain(&self.rewritten)
    }
}
