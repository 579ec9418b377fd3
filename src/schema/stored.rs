//! Keeps the schema, its source and the rules in the `meta` table.

use capngraph_schema::{Schema, SchemaFile};

use super::model::Model;
use super::{Rule, RuleKind, StoredRule, UNTYPED};
use crate::error::Result;
use crate::storage::dictionary::Kind;
use crate::storage::format::Feature;
use crate::storage::meta::{Item, Versions};
use crate::storage::varint::{self, Input};
use crate::storage::{Txn, random};
use crate::value::ValueKind;

/// Writes what a new store starts with: its identity, its schema, its type ids and the rules that
/// the schema declares.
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
    if model.open {
        add_untyped_nodes(txn)?;
    }
    put_rules(txn, &rules)
}

/// Gives the type of untyped nodes the next type id.
pub(crate) fn add_untyped_nodes(txn: &mut Txn<'_>) -> Result<()> {
    Kind::Type.add(txn, UNTYPED).map(drop)
}

/// Gives an undeclared edge type the next type id, and makes every handle reload its catalog.
/// Returns the versions of the new catalog.
pub(crate) fn add_edge_type(txn: &mut Txn<'_>, name: &str) -> Result<Versions> {
    Kind::Type.intern(txn, name)?;
    advance_versions(txn, false)?;
    Item::Versions.read(txn)
}

/// Allocates an id for a rule, and adds the open properties that it names to the dictionary.
/// `is_declared` tells a declared field from an open property.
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

/// Adds the open properties that a rule names to the dictionary, and its label if it is on one.
pub(crate) fn intern_properties(
    txn: &mut Txn<'_>,
    rule: &Rule,
    is_declared: impl Fn(&str) -> bool,
) -> Result<()> {
    if rule.on_label {
        Kind::Label.intern(txn, &rule.type_name)?;
    }
    for property in rule.fields.iter().filter(|field| rule.on_label || !is_declared(field)) {
        Kind::Property.intern(txn, property)?;
    }
    Ok(())
}

/// Whether the store has ever had exactly this schema.
pub(crate) fn is_in_history(txn: &Txn<'_>, model: &Model) -> Result<bool> {
    Ok(Item::History.checked(txn)?.as_chunks().0.contains(&model.digest().to_be_bytes()))
}

/// Makes [`is_in_history`] false for every schema so far.
pub(crate) fn forget_earlier_schemas(txn: &mut Txn<'_>) -> Result<()> {
    Item::History.put_checked(txn, &[])
}

/// Increments the catalog's change counter, which makes every handle reload its catalog. With
/// `schema_changed` it increments the schema's version too.
fn advance_versions(txn: &mut Txn<'_>, schema_changed: bool) -> Result<()> {
    let Versions { schema, catalog } = Item::Versions.read(txn)?;
    let schema = schema.get().wrapping_add(schema_changed.into()).into();
    Item::Versions.put(txn, &Versions { schema, catalog: catalog.get().wrapping_add(1).into() })
}

/// Replaces the stored schema, adds it to the history, and increments the schema's version.
pub(crate) fn put_schema(txn: &mut Txn<'_>, schema: &Schema, model: &Model) -> Result<()> {
    let history = [Item::History.checked(txn)?, &model.digest().to_be_bytes()].concat();
    Item::History.put_checked(txn, &history)?;
    put_sources(txn, schema)?;
    advance_versions(txn, true)
}

/// Stores the compiled schema and its source files, without changing the history or the versions.
pub(crate) fn put_sources(txn: &mut Txn<'_>, schema: &Schema) -> Result<()> {
    let model = Model::new(schema)?;
    if model.open {
        Feature::OpenGraph.require(txn)?;
    }
    if model.types.iter().any(|def| !def.labels.is_empty()) {
        Feature::DeclaredLabels.require(txn)?;
    }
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

/// Replaces the stored rules, and makes every handle reload its catalog.
pub(crate) fn put_rules(txn: &mut Txn<'_>, rules: &[StoredRule]) -> Result<()> {
    let mut bytes = Vec::new();
    for rule in rules {
        rule.encode(&mut bytes);
    }
    require_features(txn, rules)?;
    Item::Rules.put_checked(txn, &bytes)?;
    advance_versions(txn, false)
}

/// Marks the store if it has a rule that the first release does not know.
fn require_features(txn: &mut Txn<'_>, rules: &[StoredRule]) -> Result<()> {
    for StoredRule { rule, .. } in rules {
        if rule.on_label || (rule.kind == RuleKind::Key && !is_on_node_type(txn, rule)?) {
            Feature::LabelRules.require(txn)?;
        }
        if rule.kind == RuleKind::FullText {
            Feature::TextIndexes.require(txn)?;
        }
        if rule.kind == RuleKind::PropertyType(ValueKind::ZonedTime) {
            Feature::ZonedTimes.require(txn)?;
        }
    }
    Ok(())
}

fn is_on_node_type(txn: &Txn<'_>, rule: &Rule) -> Result<bool> {
    // A schema declares keys only on node types.
    if rule.declared {
        return Ok(true);
    }
    let model = Model::new(&schema(txn)?)?;
    Ok(model.types.iter().any(|def| def.name == rule.type_name && def.edge.is_none()))
}

pub(crate) fn rules(txn: &Txn<'_>) -> Result<Vec<StoredRule>> {
    list(txn, Item::Rules, StoredRule::decode)
}

/// Decodes an entry of the `meta` table that is a series of items.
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
