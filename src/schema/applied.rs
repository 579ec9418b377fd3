//! The store's record of the conversions and migrations that have run, so that none runs twice.

use crate::error::Result;
use crate::storage::Txn;
use crate::storage::meta::Item;
use crate::storage::varint::{self, Input};

/// The contents of the `applied` entry of the `meta` table.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Applied {
    /// The names of the conversions, oldest first.
    pub conversions: Vec<String>,
    /// The renames and drops that were stated, each with the id of its type. A `rename_field` is
    /// written `from=to`, and a `drop_field` as the field's name.
    pub statements: Vec<(u16, String)>,
    pub migrations: Vec<AppliedMigration>,
}

/// One type's migration from one schema to another.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AppliedMigration {
    pub type_id: u16,
    /// The digest of the schema before the migration. It equals `to` if the type had no records, in
    /// which case it is not known which fields the migration sets.
    pub from: u64,
    /// The digest of the schema after.
    pub to: u64,
    /// The fields and open properties that the migration's function set.
    pub fields: Vec<String>,
}

impl Applied {
    /// Reads the entry. A store that has none has had no conversion or migration.
    pub fn load(txn: &Txn<'_>) -> Result<Self> {
        if Item::Applied.get(txn)?.is_none() {
            return Ok(Self::default());
        }
        Self::decode(Input(Item::Applied.checked(txn)?)).ok_or_else(|| Item::Applied.damaged())
    }

    /// Writes the entry, or deletes it if there is nothing to record.
    pub fn store(&self, txn: &mut Txn<'_>) -> Result<()> {
        if *self == Self::default() {
            return Item::Applied.delete(txn);
        }
        let mut bytes = Vec::new();
        put_texts(&mut bytes, &self.conversions);
        varint::put(&mut bytes, self.statements.len() as u64);
        for (type_id, statement) in &self.statements {
            varint::put(&mut bytes, *type_id);
            varint::put_text(&mut bytes, statement);
        }
        for migration in &self.migrations {
            varint::put(&mut bytes, migration.type_id);
            varint::put(&mut bytes, migration.from);
            varint::put(&mut bytes, migration.to);
            put_texts(&mut bytes, &migration.fields);
        }
        Item::Applied.put_checked(txn, &bytes)
    }

    fn decode(mut input: Input<'_>) -> Option<Self> {
        let conversions = texts(&mut input)?;
        let mut statements = Vec::new();
        for _ in 0..input.number::<usize>()? {
            statements.push((input.number()?, input.text()?.into()));
        }
        let mut migrations = Vec::new();
        while !input.is_empty() {
            migrations.push(AppliedMigration {
                type_id: input.number()?,
                from: input.number()?,
                to: input.number()?,
                fields: texts(&mut input)?,
            });
        }
        Some(Self { conversions, statements, migrations })
    }

    pub fn has_statement(&self, type_id: u16, statement: &str) -> bool {
        self.statements.iter().any(|(id, other)| *id == type_id && other == statement)
    }

    pub fn migrations_of(&self, type_id: u16) -> impl Iterator<Item = &AppliedMigration> {
        self.migrations.iter().filter(move |migration| migration.type_id == type_id)
    }

    /// The entry for a type's migration between two schemas. A missing entry is added.
    pub fn migration(&mut self, type_id: u16, from: u64, to: u64) -> &mut AppliedMigration {
        let is_same = |m: &AppliedMigration| m.type_id == type_id && m.from == from && m.to == to;
        let position = self.migrations.iter().position(is_same).unwrap_or_else(|| {
            self.migrations.push(AppliedMigration { type_id, from, to, fields: Vec::new() });
            self.migrations.len() - 1
        });
        &mut self.migrations[position]
    }
}

fn put_texts(out: &mut Vec<u8>, texts: &[String]) {
    varint::put(out, texts.len() as u64);
    for text in texts {
        varint::put_text(out, text);
    }
}

fn texts(input: &mut Input<'_>) -> Option<Vec<String>> {
    let count: usize = input.number()?;
    (0..count).map(|_| input.text().map(String::from)).collect()
}
