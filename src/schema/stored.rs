//! Keeps the schema, its source and the rules in the `meta` table.

use capngraph_schema::{Schema, SchemaFile};

use super::model::Model;
use super::{Rule, StoredRule};
use crate::error::Result;
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Item, Versions};
use crate::storage::varint::{self, Input};
use crate::storage::{Txn, random};

/// Writes the first commit of a store.
pub(crate) fn initialise(txn: &mut Txn<'_>, schema: &Schema, model: &Model) -> Result<()> {
    Item::Identity.put(txn, &random().to_be_bytes())?;
    Item::History.put_checked(txn, &[])?;
    Item::Versions.put(txn, &Versions::default())?;
    put_schema(txn, schema, model)?;
    let mut rules = Vec::new();
    for def in &model.types {
        Kind::Type.intern(txn, &def.name)?;
        for rule in Rule::declared_by(def) {
            let columns = model.columns(def.layout);
            rules.push(register(txn, rule, |name| columns.iter().any(|c| c.name == name))?);
        }
    }
    put_rules(txn, &rules)
}

/// Gives a rule its id, and the open properties that it names theirs.
pub(crate) fn register(
    txn: &mut Txn<'_>,
    rule: Rule,
    is_declared: impl Fn(&str) -> bool,
) -> Result<StoredRule> {
    intern_properties(txn, &rule, is_declared)?;
    let mut counter = Item::RuleIds.counter(txn)?;
    let id = u32::try_from(counter.allocate()?).map_err(|_| Item::RuleIds.damaged())?;
    Item::RuleIds.put(txn, &counter)?;
    Ok(StoredRule { id, rule })
}

pub(crate) fn intern_properties(
    txn: &mut Txn<'_>,
    rule: &Rule,
    is_declared: impl Fn(&str) -> bool,
) -> Result<()> {
    let mut properties = rule.fields.iter().filter(|field| !is_declared(field));
    properties.try_for_each(|property| Kind::Property.intern(txn, property).map(drop))
}

/// Whether the store has ever had exactly this schema.
pub(crate) fn is_in_history(txn: &Txn<'_>, model: &Model) -> Result<bool> {
    Ok(Item::History.checked(txn)?.as_chunks().0.contains(&model.digest().to_be_bytes()))
}

/// Makes [`is_in_history`] false for every schema so far.
pub(crate) fn forget_earlier_schemas(txn: &mut Txn<'_>) -> Result<()> {
    Item::History.put_checked(txn, &[])
}

fn advance_versions(txn: &mut Txn<'_>, schema_changed: bool) -> Result<()> {
    let Versions { schema, catalog } = Item::Versions.read(txn)?;
    let schema = schema.get().wrapping_add(schema_changed.into()).into();
    Item::Versions.put(txn, &Versions { schema, catalog: catalog.get().wrapping_add(1).into() })
}

pub(crate) fn put_schema(txn: &mut Txn<'_>, schema: &Schema, model: &Model) -> Result<()> {
    let history = [Item::History.checked(txn)?, &model.digest().to_be_bytes()].concat();
    Item::History.put_checked(txn, &history)?;
    put_sources(txn, schema)?;
    advance_versions(txn, true)
}

/// Stores the schema and its source, and counts no change.
pub(crate) fn put_sources(txn: &mut Txn<'_>, schema: &Schema) -> Result<()> {
    let mut sources = Vec::new();
    for source in schema.sources() {
        varint::put_text(&mut sources, source.name());
        varint::put_text(&mut sources, source.text());
    }
    Item::Schema.put_checked(txn, schema.compiled())?;
    Item::Sources.put_checked(txn, &sources)
}

pub(crate) fn schema(txn: &Txn<'_>) -> Result<Schema> {
    let source =
        |input: &mut Input<'_>| Some(SchemaFile::new(input.text()?.into(), input.text()?.into()));
    Ok(Schema::from_parts(Item::Schema.checked(txn)?.into(), list(txn, Item::Sources, source)?))
}

pub(crate) fn put_rules(txn: &mut Txn<'_>, rules: &[StoredRule]) -> Result<()> {
    let mut bytes = Vec::new();
    rules.iter().for_each(|rule| rule.encode(&mut bytes));
    Item::Rules.put_checked(txn, &bytes)?;
    advance_versions(txn, false)
}

pub(crate) fn rules(txn: &Txn<'_>) -> Result<Vec<StoredRule>> {
    list(txn, Item::Rules, StoredRule::decode)
}

fn list<T>(
    txn: &Txn<'_>,
    item: Item,
    decode: impl Fn(&mut Input<'_>) -> Option<T>,
) -> Result<Vec<T>> {
    let mut input = Input(item.checked(txn)?);
    let mut all = Vec::new();
    while !input.is_empty() {
        all.push(decode(&mut input).ok_or_else(|| item.damaged())?);
    }
    Ok(all)
}
