//! Works out what an evolution has to do, from the two schemas and the counts alone.

use capngraph_schema::Schema;

use super::Change;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::schema::model::{Column, Model, TypeDef};
use crate::schema::{Catalog, Rule, StoredRule, TypeInfo};
use crate::storage::Txn;
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Item, Versions};

/// What happens to a type that both schemas have.
pub(super) struct Kept {
    pub id: u16,
    pub old_name: String,
    pub name: String,
    pub migrated: bool,
    /// Whether it must have no records, since its layout changes with no migration.
    pub must_be_empty: bool,
    /// Whether its records must be checked against new rules, ends or names.
    pub checked: bool,
    pub cold_changed: bool,
    /// Whether a field that records may have gains, loses or changes its `vector`.
    pub vectors_changed: bool,
    /// New fields whose names were free for open properties.
    pub claimed_names: Vec<String>,
    /// Each field that the new type still has, as it was and as it will be.
    pub carried: Vec<(Column, Column)>,
}

pub(super) struct Plan {
    pub schema: Schema,
    /// Those of the catalog that the plan was made for.
    pub versions: Versions,
    pub changes: Vec<Change>,
    pub kept: Vec<Kept>,
    /// Each with whether its records may be deleted.
    pub dropped: Vec<(u16, bool)>,
    /// The new schema's rules. Those that are yet to be built have the id zero.
    pub rules: Vec<StoredRule>,
}

const SIDES: [&str; 2] = ["the store", "the new schema"];

impl Plan {
    pub fn new(
        txn: &ReadTxn<'_>,
        schema: &Schema,
        migrated: &[String],
        discarded: &[String],
    ) -> Result<Self> {
        let (catalog, new) = (&*txn.cx.catalog, Model::new(schema)?);
        migrated.iter().chain(discarded).try_for_each(|name| catalog.named(name).map(drop))?;
        let (changes, kept, dropped, rules) = Default::default();
        let mut plan = Self {
            schema: schema.clone(),
            versions: catalog.versions,
            changes,
            kept,
            dropped,
            rules,
        };
        let mut refusals = Vec::new();
        for old in &catalog.model.types {
            let (info, name) = (catalog.named(&old.name)?, &old.name);
            let count = txn.count_of(info)?;
            match new.counterpart(&catalog.model, old) {
                Some(_) if discarded.contains(name) => refusals.push(format!("{name} is to be discarded, but the new schema has it")),
                Some(def) => refusals.extend(plan.keep(catalog, info, [old, def], &new, migrated.contains(name), count)),
                None if count > 0 && !discarded.contains(name) => refusals.push(format!(
                    "{name} has {count} records but is not in the new schema (to rename a struct, keep its id: {:#x})",
                    old.capnp_id
                )),
                None => {
                    plan.note(format!("drop {name}"), count > 0);
                    plan.dropped.push((info.id, count > 0));
                }
            }
        }
        if !refusals.is_empty() {
            return Err(Error::SchemaMismatch(format!(
                "{}. To make such a change, use `Evolution::migrate` or `Evolution::discard`, or export and import",
                refusals.join("; ")
            )));
        }
        for def in new.types.iter().filter(|def| catalog.model.counterpart(&new, def).is_none()) {
            plan.note(format!("add {}", def.name), false);
            plan.rules.extend(Rule::declared_by(def).map(|rule| StoredRule { id: 0, rule }));
        }
        if plan.changes.is_empty() && txn.schema()?.sources() != schema.sources() {
            plan.note("update the schema's text".into(), false);
        }
        plan.vet_rules(&txn.cx.txn).map(|()| plan)
    }

    fn note(&mut self, description: String, reads_records: bool) {
        self.changes.push(Change { description, reads_records });
    }

    /// Returns the reasons to refuse.
    fn keep(
        &mut self,
        catalog: &Catalog,
        info: &TypeInfo,
        [old, new]: [&TypeDef; 2],
        newer: &Model,
        migrated: bool,
        count: u64,
    ) -> Vec<String> {
        let (older, name) = (&catalog.model, &new.name);
        let difference = older.compare(old, newer, new, SIDES);
        let rebuilt = migrated || !difference.breaking.is_empty();
        if rebuilt && !migrated && count > 0 {
            return difference.breaking;
        }
        difference.renamed.iter().for_each(|what| self.note(format!("rename {what}"), false));
        difference.added.iter().for_each(|what| self.note(format!("add {what}"), false));
        if rebuilt {
            self.note(format!("rewrite {name}"), count > 0);
        }
        let renamed = |field: &str| older.field_name_in(old, field, newer, new);
        let columns = newer.columns(new.layout);
        let is_new = |field: &&String| old.open && info.column(field).is_none();
        let claimed_names: Vec<_> =
            columns.iter().map(|column| &column.name).filter(is_new).cloned().collect();
        let mut checked = self.keep_rules(catalog, [old, new], renamed, &claimed_names, rebuilt)
            || !claimed_names.is_empty();

        let ends = |model: &Model, def: &TypeDef| {
            let names = def.edge.iter().flat_map(|edge| [&edge.from, &edge.to]);
            let id = |name: &String| {
                let def = model.types.iter().find(|def| def.name == *name)?;
                Some(older.counterpart(model, def).map_or(def.capnp_id, |old| old.capnp_id))
            };
            names
                .map(|names| names.iter().filter_map(id).collect::<std::collections::BTreeSet<_>>())
                .collect::<Vec<_>>()
        };
        let (had, has) = (ends(older, old), ends(newer, new));
        if had != has {
            let narrowed = had
                .iter()
                .zip(&has)
                .any(|(had, has)| !has.is_empty() && (had.is_empty() || !had.is_subset(has)));
            self.note(format!("change the ends of {name}"), narrowed);
            checked |= narrowed;
        }
        if old.open != new.open {
            self.note(format!("{} {name}", if new.open { "open" } else { "close" }), old.open);
            checked |= old.open;
        }
        let had_slot = |slot: &&u16| **slot < older.structs[old.layout].pointers;
        let cold = |def: &TypeDef| {
            def.cold.iter().filter(had_slot).copied().collect::<std::collections::BTreeSet<_>>()
        };
        let cold_changed = !rebuilt && cold(old) != cold(new);
        if cold_changed {
            self.note(format!("move the cold fields of {name}"), true);
        }
        let had_pointers = older.structs[old.layout].pointers;
        let vectors_changed = !rebuilt && self.keep_vectors(info, new, had_pointers);
        let carry = |old: &Column| {
            let name = renamed(&old.name);
            let new = columns.iter().find(|new| new.name == name)?;
            // The members of a group that stays one are carried one by one.
            old.shape.slot().or(new.shape.slot()).map(|_| (old.clone(), new.clone()))
        };
        let carried = info.columns.iter().filter_map(carry).collect();
        let (old_name, name, must_be_empty) =
            (old.name.clone(), name.clone(), rebuilt && !migrated);
        self.kept.push(Kept {
            id: info.id,
            old_name,
            name,
            migrated,
            must_be_empty,
            checked,
            cold_changed,
            vectors_changed,
            claimed_names,
            carried,
        });
        Vec::new()
    }

    /// Says whether any stored vectors have to move.
    fn keep_vectors(&mut self, info: &TypeInfo, new: &TypeDef, had_pointers: u16) -> bool {
        let first = self.changes.len();
        for def in &info.vectors {
            if new.vectors.iter().all(|other| info.space(other) != info.space(def)) {
                self.note(format!("drop the index of {}.{}, a {def}", info.name, def.field), true);
            }
        }
        for def in new.vectors.iter().filter(|def| def.pointer < had_pointers) {
            if info.spaces().all(|space| space != info.space(def)) {
                self.note(format!("index {}.{} as a {def}", new.name, def.field), true);
            }
        }
        self.changes.len() > first
    }

    /// Carries a type's rules over under their new names, and says whether any has to be built.
    /// One on an open property has, once a field takes that property's name.
    fn keep_rules(
        &mut self,
        catalog: &Catalog,
        [old, new]: [&TypeDef; 2],
        renamed: impl Fn(&str) -> String,
        claimed: &[String],
        rebuilt: bool,
    ) -> bool {
        let first = self.rules.len();
        let mut declared: Vec<_> = Rule::declared_by(new).collect();
        for StoredRule { id, rule } in
            catalog.rules.iter().filter(|stored| stored.rule.type_name == old.name)
        {
            let fields: Vec<_> = rule.fields.iter().map(|field| renamed(field)).collect();
            let id = if rebuilt
                || fields.iter().any(|field| claimed.contains(field) && rule.fields.contains(field))
            {
                0
            } else {
                *id
            };
            match declared
                .iter()
                .position(|other| other.kind == rule.kind && other.fields == fields)
            {
                Some(same) => self.rules.push(StoredRule { id, rule: declared.remove(same) }),
                None if rule.declared => self.note(format!("drop `{}`", rule.name), false),
                None => self.rules.push(StoredRule {
                    id,
                    rule: Rule { type_name: new.name.clone(), fields, ..rule.clone() },
                }),
            }
        }
        for rule in declared {
            self.note(format!("add `{}`", rule.name), true);
            self.rules.push(StoredRule { id: 0, rule });
        }
        self.rules[first..].iter().any(|rule| rule.id == 0)
    }

    /// Rules that were created at run time must still make sense.
    fn vet_rules(&self, txn: &Txn<'_>) -> Result<()> {
        let declared = self.rules.iter().filter(|stored| stored.rule.declared).cloned().collect();
        let catalog = self.catalog_with(txn, declared)?;
        for StoredRule { rule, .. } in self.rules.iter().filter(|stored| !stored.rule.declared) {
            let clash = catalog.rules.iter().any(|other| other.rule.name == rule.name);
            let vetted = catalog
                .named(&rule.type_name)?
                .vet(txn, &catalog.model, rule)
                .map_err(|error| error.to_string());
            if let Some(why) =
                vetted.err().or(clash.then(|| "the new schema has a rule of that name".into()))
            {
                return Err(Error::SchemaMismatch(format!(
                    "drop the rule `{}` first: {why}",
                    rule.name
                )));
            }
        }
        Ok(())
    }

    pub fn new_rule_count(&self) -> u64 {
        self.rules.iter().filter(|rule| rule.id == 0).count() as u64
    }

    /// The first id of the new rules, once the last ids have been set aside for them.
    pub fn first_new_rule(&self, txn: &Txn<'_>) -> Result<u32> {
        let first = Item::RuleIds
            .counter(txn)?
            .last
            .get()
            .saturating_add(1)
            .checked_sub(self.new_rule_count());
        first.and_then(|first| first.try_into().ok()).ok_or_else(|| Item::RuleIds.damaged())
    }

    /// The catalog as it will be.
    pub fn catalog(&self, txn: &Txn<'_>) -> Result<Catalog> {
        let mut rules = self.rules.clone();
        let new = rules.iter_mut().filter(|rule| rule.id == 0);
        new.zip(self.first_new_rule(txn)?..).for_each(|(rule, id)| rule.id = id);
        self.catalog_with(txn, rules)
    }

    /// New types get the ids that the dictionary will give them, in the model's order.
    fn catalog_with(&self, txn: &Txn<'_>, rules: Vec<StoredRule>) -> Result<Catalog> {
        let model = Model::new(&self.schema)?;
        let is_new = |name: &&String| self.kept.iter().all(|kept| kept.name != **name);
        let new: Vec<_> = model.types.iter().map(|def| &def.name).filter(is_new).cloned().collect();
        Catalog::new(txn, model, rules, |name| match new.iter().position(|other| other == name) {
            Some(earlier) => Kind::Type.next_id(txn, earlier).map(Some),
            None => Ok(self.kept.iter().find(|kept| kept.name == name).map(|kept| kept.id.into())),
        })
    }
}
