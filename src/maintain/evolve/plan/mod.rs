//! Works out what an evolution has to do, from the two schemas and the counts alone.

mod kept;
mod label_rules;
mod rules;
mod undeclared;

use capngraph_schema::Schema;
pub(super) use kept::{Rewrite, TypePlan};

use super::Change;
use super::request::Request;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::schema::model::{MAX_NAME_BYTES, Model};
use crate::schema::{Applied, Catalog, Rule, StoredRule, UNTYPED};
use crate::storage::Txn;
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Item, Versions};

pub(super) struct Plan {
    pub schema: Schema,
    /// Those of the catalog that the plan was made for.
    pub versions: Versions,
    /// The digests of the stored schema and of the new one.
    pub digests: [u64; 2],
    /// What the store had recorded when the plan was made.
    pub applied: Applied,
    pub changes: Vec<Change>,
    pub kept: Vec<TypePlan>,
    pub dropped: Vec<DroppedType>,
    /// The new schema's rules. Those that are yet to be built have the id zero.
    pub rules: Vec<StoredRule>,
}

/// A type that the new schema lacks.
pub(super) struct DroppedType {
    pub id: u16,
    /// Whether it has records, which the caller allows to be deleted.
    pub is_discarded: bool,
}

impl Plan {
    pub fn new(txn: &ReadTxn<'_>, schema: &Schema, request: &Request<'_>) -> Result<Self> {
        let catalog = &*txn.cx.catalog;
        let newer = Model::new(schema)?;
        let mut plan = Self {
            schema: schema.clone(),
            versions: catalog.versions,
            digests: [catalog.model.digest(), newer.digest()],
            applied: Applied::load(&txn.cx.txn)?,
            changes: Vec::new(),
            kept: Vec::new(),
            dropped: Vec::new(),
            rules: Vec::new(),
        };
        // Once the store has the schema, the names that it had before are no mistakes.
        if plan.digests[0] != plan.digests[1] {
            for name in request.named_types() {
                if !catalog.named(name)?.declared {
                    let problem =
                        format!("`{name}` is not declared, so it has no fields to rewrite");
                    return Err(Error::InvalidRequest(problem));
                }
            }
        }
        plan.validate_conversions(request, &newer)?;

        let mut refusals = plan.add_old_types(txn, &newer, request)?;
        refusals.extend(plan.add_undeclared_types(txn, &newer, request)?);
        if !refusals.is_empty() {
            // A discarded type may be gone already, but here a misspelling is the likelier cause.
            request.discarded.iter().try_for_each(|name| catalog.named(name).map(drop))?;
            return Err(Error::SchemaMismatch(refusals.join("; ")));
        }
        for def in &newer.types {
            if catalog.model.counterpart(&newer, def).is_none() {
                plan.note(format!("add {}", def.name), false);
                plan.rules.extend(Rule::declared_by(def).map(|rule| StoredRule { id: 0, rule }));
            }
        }
        plan.refuse_hidden_labels(&txn.cx, &newer)?;
        plan.keep_label_rules(&txn.cx)?;
        plan.note_conversions(request);
        if plan.changes.is_empty() && txn.schema()?.sources() != schema.sources() {
            plan.note("update the schema's text".into(), false);
        }
        plan.note_skipped_migrations(request);
        plan.validate_rules(&txn.cx.txn)?;
        Ok(plan)
    }

    fn note(&mut self, description: String, reads_records: bool) {
        self.changes.push(Change { description, reads_records });
    }

    /// Plans what becomes of each type of the store, and returns the reasons to refuse.
    fn add_old_types(
        &mut self,
        txn: &ReadTxn<'_>,
        newer: &Model,
        request: &Request<'_>,
    ) -> Result<Vec<String>> {
        let catalog = &*txn.cx.catalog;
        let mut refusals = Vec::new();
        for old in &catalog.model.types {
            let name = &old.name;
            let info = catalog.named(name)?;
            let count = txn.count_of(info)?;
            let is_discarded = request.discarded.contains(name);
            match newer.counterpart(&catalog.model, old) {
                Some(_) if is_discarded => {
                    refusals.push(format!("{name} is to be discarded, but the new schema has it"));
                }
                Some(new) => {
                    let versions = kept::TypeVersions { catalog, info, old, newer, new, count };
                    refusals.extend(self.keep(&versions, request)?);
                }
                None if count > 0 && !is_discarded => refusals.push(format!(
                    "{name} has {count} records but is not in the new schema. To rename a struct, \
                     keep its id: {:#x}. To delete the records, use `Evolution::discard` (`--discard`)",
                    old.capnp_id
                )),
                None => {
                    self.note(format!("drop {name}"), count > 0);
                    self.dropped.push(DroppedType { id: info.id, is_discarded: count > 0 });
                }
            }
        }
        Ok(refusals)
    }

    /// Whether the store has yet to run the conversion with this name.
    pub fn is_pending(&self, conversion: &str) -> bool {
        !self.applied.conversions.iter().any(|name| name == conversion)
    }

    fn validate_conversions(&self, request: &Request<'_>, newer: &Model) -> Result<()> {
        for (position, conversion) in request.conversions.iter().enumerate() {
            let name = &conversion.name;
            if !(1..=MAX_NAME_BYTES).contains(&name.len()) {
                let limit = format!("a conversion's name has 1 to {MAX_NAME_BYTES} bytes");
                return Err(Error::Limit(limit));
            }
            if request.conversions[..position].iter().any(|earlier| earlier.name == *name) {
                return Err(Error::InvalidRequest(format!("two conversions are named `{name}`")));
            }
            let type_name = &conversion.type_name;
            let known = || newer.types.iter().map(|def| def.name.as_str());
            if self.is_pending(name) && !known().any(|other| other == type_name) {
                let missing = format!("the new schema has no type `{type_name}` for `{name}`");
                return Err(Error::unknown(missing, type_name, known()));
            }
        }
        Ok(())
    }

    fn note_conversions(&mut self, request: &Request<'_>) {
        for conversion in &request.conversions {
            if self.is_pending(&conversion.name) {
                let description =
                    format!("convert {} by `{}`", conversion.type_name, conversion.name);
                self.note(description, self.kept_as(&conversion.type_name).is_some());
            }
        }
    }

    /// An evolution that has other work says which migrations it leaves out.
    fn note_skipped_migrations(&mut self, request: &Request<'_>) {
        let skipped = self.kept.iter().filter(|kept| {
            request.migrates(&kept.old_name) && !kept.is_migrated() && !self.changes.is_empty()
        });
        let names: Vec<_> = skipped.map(|kept| kept.old_name.clone()).collect();
        for name in names {
            self.note(format!("skip the migration of {name}, which does not change"), false);
        }
    }

    /// The type of the store that has this name in the new schema.
    pub fn kept_as(&self, name: &str) -> Option<&TypePlan> {
        self.kept.iter().find(|kept| kept.name == name)
    }

    pub fn new_rule_count(&self) -> u64 {
        self.rules.iter().filter(|rule| rule.id == 0).count() as u64
    }

    /// The first id of the new rules, once the last ids have been set aside for them.
    pub fn first_new_rule(&self, txn: &Txn<'_>) -> Result<u32> {
        let end = Item::RuleIds.counter(txn)?.last.get().saturating_add(1);
        let first = end.checked_sub(self.new_rule_count());
        first.and_then(|first| first.try_into().ok()).ok_or_else(|| Item::RuleIds.damaged())
    }

    /// The catalog as it will be.
    pub fn catalog(&self, txn: &Txn<'_>) -> Result<Catalog> {
        let mut rules = self.rules.clone();
        let new = rules.iter_mut().filter(|rule| rule.id == 0);
        for (rule, id) in new.zip(self.first_new_rule(txn)?..) {
            rule.id = id;
        }
        self.catalog_with(txn, rules)
    }

    /// New types get the ids that the dictionary will give them, in the model's order. The type of
    /// untyped nodes comes last, if the graph is only now opened.
    fn catalog_with(&self, txn: &Txn<'_>, rules: Vec<StoredRule>) -> Result<Catalog> {
        let model = Model::new(&self.schema)?;
        let names = model.types.iter().map(|def| def.name.clone());
        let new: Vec<_> = names.filter(|name| self.kept_as(name).is_none()).collect();
        let type_id = |name: &str| match new.iter().position(|other| other == name) {
            Some(earlier) => Kind::Type.next_id(txn, earlier).map(Some),
            None => Ok(self.kept_as(name).map(|kept| kept.id.into())),
        };
        let undeclared = self.kept.iter().filter(|kept| !kept.is_declared);
        let mut undeclared: Vec<_> = undeclared.map(|kept| (kept.name.as_str(), kept.id)).collect();
        if model.open && self.kept_as(UNTYPED).is_none() {
            undeclared.push((UNTYPED, Kind::Type.next_id(txn, new.len())? as u16));
        }
        Catalog::new(txn, model, rules, type_id, &undeclared)
    }
}
