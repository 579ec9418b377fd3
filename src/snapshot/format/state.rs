//! The part of a manifest that holds everything but the records: the schema, the dictionary of
//! names, the counters and the rules.

use std::collections::HashSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use capngraph_schema::{Schema, SchemaFile};
use serde::{Deserialize, Serialize};

use super::compression::decompress;
use super::hex::Hex;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::id::MAX_SEQUENCE;
use crate::schema::model::{Model, TextOptions};
use crate::schema::{Applied, AppliedMigration, Rule, RuleKind, StoredRule, UNTYPED, stored};
use crate::snapshot::error::Fault;
use crate::storage::Txn;
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Counter, Item, Versions};
use crate::value::ValueKind;

/// The Zstandard level for the compiled schema, which is mostly zeros and is in every manifest.
const SCHEMA_LEVEL: i32 = 9;
const MAX_SCHEMA_BYTES: u64 = 256 << 20;

/// The `store` member of a manifest. The names of these fields are part of the format.
#[derive(PartialEq, Serialize, Deserialize)]
pub(in crate::snapshot) struct State {
    /// The random id that the store got when it was created. Its backups and replicas have the
    /// same.
    pub identity: Hex,
    pub schema: SchemaState,
    pub types: Vec<TypeState>,
    /// The highest type id ever allocated, including those of dropped types.
    pub last_type_id: u64,
    /// The names of the labels, in the order of their ids, which start at 1.
    pub labels: Vec<String>,
    /// The names of the open properties, in the same order.
    pub properties: Vec<String>,
    pub rules: Vec<RuleState>,
    /// The highest rule id ever allocated, including those of dropped rules.
    pub last_rule_id: u64,
    /// The names of the conversions that have run, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    conversions: Vec<String>,
    /// See [`Applied::statements`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    statements: Vec<(u16, String)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    migrations: Vec<MigrationState>,
}

/// An [`AppliedMigration`] in a manifest.
#[derive(PartialEq, Serialize, Deserialize)]
struct MigrationState {
    type_id: u16,
    from: Hex,
    to: Hex,
    fields: Vec<String>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(in crate::snapshot) struct SchemaState {
    pub version: u64,
    /// The name and the text of each file.
    sources: Vec<(String, String)>,
    /// The `CodeGeneratorRequest`, compressed with Zstandard and then encoded in base64.
    compiled: String,
    /// The digests of the schemas that the store has had.
    history: Vec<Hex>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(in crate::snapshot) struct TypeState {
    pub id: u16,
    pub name: String,
    /// The highest sequence number ever allocated to a record of the type.
    pub last: u64,
    pub count: u64,
}

/// A [`StoredRule`] in a manifest.
#[derive(PartialEq, Serialize, Deserialize)]
pub(in crate::snapshot) struct RuleState {
    id: u32,
    name: String,
    #[serde(rename = "type")]
    type_name: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    on_label: bool,
    kind: String,
    fields: Vec<String>,
    declared: bool,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    language: String,
    /// In hundredths.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    weights: Vec<u32>,
}

/// Every kind of rule, with its name in a manifest.
fn rule_kinds() -> impl Iterator<Item = (RuleKind, String)> {
    use RuleKind::*;
    let plain = [(Index, "index"), (Unique, "unique"), (Key, "key"), (Required, "required")];
    let plain = plain.into_iter().chain([(UniqueEdge, "unique_edge"), (FullText, "fulltext")]);
    let typed = (1..).map_while(ValueKind::from_number);
    let typed = typed.map(|kind| (PropertyType(kind), format!("property_type:{}", kind as u8)));
    plain.map(|(kind, name)| (kind, name.into())).chain(typed)
}

impl SchemaState {
    pub fn unpack(&self) -> Result<Schema, Fault> {
        let unreadable =
            |why: &dyn std::fmt::Display| Fault::damaged(format_args!("its schema: {why}"));
        let packed = BASE64_STANDARD.decode(&self.compiled).map_err(|why| unreadable(&why))?;
        let compiled = decompress(&packed, MAX_SCHEMA_BYTES).map_err(|why| unreadable(&why))?;
        let sources = self.sources.iter().cloned().map(|(name, text)| SchemaFile::new(name, text));
        Ok(Schema::from_parts(compiled, sources.collect()))
    }

    /// Compares the schemas after decompression if need be, because another release may compress
    /// the same schema to different bytes.
    fn is_same(&self, other: &Self) -> bool {
        let compiled = |state: &Self| state.unpack().ok().map(|schema| schema.compiled().to_vec());
        (self.version, &self.sources, &self.history)
            == (other.version, &other.sources, &other.history)
            && (self.compiled == other.compiled || compiled(self) == compiled(other))
    }
}

impl State {
    /// Captures the state of the store that `read` sees.
    pub fn of(read: &ReadTxn<'_>) -> Result<Self> {
        let txn = &read.cx.txn;
        let catalog = &read.cx.catalog;
        let schema = read.schema()?;
        let names = |kind: Kind| {
            let name = |((name, id), expected): ((&str, u32), u32)| match id == expected {
                true => Ok(name.to_owned()),
                false => Err(Error::corrupt(format_args!("{kind:?} {expected} has no name"))),
            };
            kind.all_by_id(txn)?.into_iter().zip(1..).map(name).collect::<Result<Vec<_>>>()
        };
        let types = catalog.types().map(|info| {
            let Counter { last, live } = Item::Type(info.id).counter(txn)?;
            Ok(TypeState {
                id: info.id,
                name: info.name.clone(),
                last: last.get(),
                count: live.get(),
            })
        });
        let rules = catalog.rules.iter().cloned().map(|StoredRule { id, rule }| {
            let Rule { name, type_name, on_label, kind, fields, declared, text } = rule;
            let TextOptions { language, weights } = text;
            let kind = rule_kinds().find(|(other, _)| *other == kind).map(|(_, name)| name);
            let kind = kind.unwrap_or_default();
            RuleState { id, name, type_name, on_label, kind, fields, declared, language, weights }
        });
        let packed = zstd::bulk::compress(schema.compiled(), SCHEMA_LEVEL);
        let history = Item::History.checked(txn)?.as_chunks().0;
        let applied = Applied::load(txn)?;
        let migrations = applied.migrations.into_iter().map(|migration| MigrationState {
            type_id: migration.type_id,
            from: Hex(migration.from),
            to: Hex(migration.to),
            fields: migration.fields,
        });
        Ok(Self {
            identity: Hex(u64::from_be_bytes(Item::Identity.read(txn)?)),
            schema: SchemaState {
                version: read.schema_version(),
                sources: schema
                    .sources()
                    .iter()
                    .map(|s| (s.name().into(), s.text().into()))
                    .collect(),
                compiled: BASE64_STANDARD.encode(packed.map_err(Error::io(read.graph.path()))?),
                history: history.iter().map(|digest| Hex(u64::from_be_bytes(*digest))).collect(),
            },
            types: types.collect::<Result<_>>()?,
            last_type_id: Item::Names(Kind::Type as u8).counter(txn)?.last.get(),
            labels: names(Kind::Label)?,
            properties: names(Kind::Property)?,
            rules: rules.collect(),
            last_rule_id: Item::RuleIds.counter(txn)?.last.get(),
            conversions: applied.conversions,
            statements: applied.statements,
            migrations: migrations.collect(),
        })
    }

    /// Whether this state can be published as a delta on `older`: the schema is the same, no id
    /// counter has decreased, and types and names have only been added.
    pub fn follows(&self, older: &Self) -> bool {
        let continues = |(new, old): (&TypeState, &TypeState)| {
            (new.id, &new.name) == (old.id, &old.name) && new.last >= old.last
        };
        self.schema.is_same(&older.schema)
            && self.types.len() >= older.types.len()
            && self.types.iter().zip(&older.types).all(continues)
            && self.labels.starts_with(&older.labels)
            && self.properties.starts_with(&older.properties)
    }

    /// Checks that the types match `model`, that their counters are in range, and that this release
    /// knows every kind of rule.
    pub fn validate(&self, model: &Model) -> Result<(), Fault> {
        let fits = |state: &TypeState| {
            state.id != 0
                && u64::from(state.id) <= self.last_type_id
                && state.count <= state.last
                && state.last < MAX_SEQUENCE
        };
        let names: HashSet<_> = self.types.iter().map(|state| state.name.as_str()).collect();
        let sound = names.len() == self.types.len()
            && model.types.iter().all(|def| names.contains(def.name.as_str()))
            && if model.open { names.contains(UNTYPED) } else { names.len() == model.types.len() }
            && self.types.iter().all(fits)
            && self.types.is_sorted_by(|a, b| a.id < b.id);
        self.stored_rules()?;
        if !sound {
            return Err(Fault::damaged("its types do not fit its schema"));
        }
        Ok(())
    }

    pub fn stored_rules(&self) -> Result<Vec<StoredRule>, Fault> {
        let stored = |state: &RuleState| {
            let Some((kind, _)) = rule_kinds().find(|(_, name)| *name == state.kind) else {
                return Err(Fault::Unsupported(format!("has a rule of kind {:?}", state.kind)));
            };
            let rule = Rule::new(&state.type_name, kind, &state.fields).named(&state.name);
            let text =
                TextOptions { language: state.language.clone(), weights: state.weights.clone() };
            let rule = Rule { declared: state.declared, on_label: state.on_label, text, ..rule };
            rule.validate_text_options()
                .map_err(|why| Fault::Unsupported(format!("has the {why}")))?;
            Ok(StoredRule { id: state.id, rule })
        };
        self.rules.iter().map(stored).collect()
    }

    /// The fields of a node type's key. The slice is empty if the type has no key.
    pub fn key_of(&self, type_name: &str) -> &[String] {
        let mut keys = self.rules.iter().filter(|rule| rule.kind == "key" && !rule.on_label);
        let key = keys.find(|rule| rule.type_name == type_name);
        key.map_or(&[], |rule| &rule.fields)
    }

    /// Writes the identity, the schema and the type ids into a store that has no records and an
    /// empty dictionary. The store is left with no rules.
    pub fn install_schema(&self, txn: &mut Txn<'_>, schema: &Schema) -> Result<()> {
        let history: Vec<_> =
            self.schema.history.iter().flat_map(|Hex(d)| d.to_be_bytes()).collect();
        Item::History.put_checked(txn, &history)?;
        Item::Identity.put(txn, &self.identity.0.to_be_bytes())?;
        stored::put_sources(txn, schema)?;
        // The catalog's change counter continues from the store's own value, so that handles that
        // are already open notice the new schema.
        let catalog = Item::Versions.get(txn)?.map(|_| Item::Versions.read::<Versions>(txn));
        let catalog = catalog.transpose()?.unwrap_or_default().catalog;
        Item::Versions.put(txn, &Versions { schema: self.schema.version.into(), catalog })?;
        self.install_types(txn, &[])
    }

    /// Writes the ids of all types, and puts `rules` in force. Handles that are already open then
    /// load their catalogs again.
    pub fn install_types(&self, txn: &mut Txn<'_>, rules: &[StoredRule]) -> Result<()> {
        for state in &self.types {
            Kind::Type.bind(txn, &state.name, state.id.into())?;
        }
        Item::Names(Kind::Type as u8).put(txn, &Counter::full(self.last_type_id))?;
        stored::put_rules(txn, rules)
    }

    /// Writes the record of the conversions and migrations that have run.
    pub fn install_applied(&self, txn: &mut Txn<'_>) -> Result<()> {
        let migrations = self.migrations.iter().map(|migration| AppliedMigration {
            type_id: migration.type_id,
            from: migration.from.0,
            to: migration.to.0,
            fields: migration.fields.clone(),
        });
        let applied = Applied {
            conversions: self.conversions.clone(),
            statements: self.statements.clone(),
            migrations: migrations.collect(),
        };
        applied.store(txn)
    }

    /// Adds the labels and the property names that the store lacks, and sets the counter of rule
    /// ids. Names are added in order, so each gets the id that it has in the published store.
    pub fn install_names(&self, txn: &mut Txn<'_>) -> Result<()> {
        for (kind, names) in [(Kind::Label, &self.labels), (Kind::Property, &self.properties)] {
            let known = kind.next_id(txn, 0)? as usize - 1;
            for name in names.iter().skip(known) {
                kind.intern(txn, name)?;
            }
        }
        Item::RuleIds.put(txn, &Counter::full(self.last_rule_id))
    }
}
