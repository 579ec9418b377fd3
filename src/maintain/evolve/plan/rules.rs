//! Plans what becomes of a type's indexes and constraints.

use super::Plan;
use super::kept::{Rewrite, TypeVersions};
use crate::error::{Error, Result};
use crate::schema::{Rule, StoredRule};
use crate::storage::Txn;

impl Plan {
    /// Carries a type's rules over under their new names, and says whether any has to be built.
    ///
    /// Every rule of a rewritten type has to be, and so has a rule on an open property once a
    /// field takes that property's name.
    pub(super) fn keep_rules(
        &mut self,
        versions: &TypeVersions<'_>,
        rewrite: Option<&Rewrite>,
        claimed_names: &[String],
    ) -> Result<bool> {
        let first = self.rules.len();
        let mut declared: Vec<_> = Rule::declared_by(versions.new).collect();
        for StoredRule { id, rule } in &versions.catalog.rules {
            if rule.on_label || rule.type_name != versions.old.name {
                continue;
            }
            let fields = rule.fields.iter().map(|field| versions.new_name_of(field, rewrite));
            let fields: Option<Vec<_>> = fields.collect();
            let is_claimed = rule.fields.iter().any(|field| claimed_names.contains(field));
            let id = if rewrite.is_some() || is_claimed { 0 } else { *id };
            let is_same = |other: &Rule| {
                (other.kind, &other.text) == (rule.kind, &rule.text)
                    && Some(&other.fields) == fields.as_ref()
            };
            match (declared.iter().position(is_same), fields) {
                (Some(same), _) => self.rules.push(StoredRule { id, rule: declared.remove(same) }),
                (None, _) if rule.declared => self.note(format!("drop `{}`", rule.name), false),
                (None, Some(fields)) => {
                    let type_name = versions.new.name.clone();
                    let rule = Rule { type_name, fields, ..rule.clone() };
                    self.rules.push(StoredRule { id, rule });
                }
                (None, None) => return Err(in_the_way(rule, "one of its fields is dropped")),
            }
        }
        for rule in declared {
            self.note(format!("add `{}`", rule.name), true);
            self.rules.push(StoredRule { id: 0, rule });
        }
        Ok(self.rules[first..].iter().any(|rule| rule.id == 0))
    }

    /// Rules that were created at run time must still make sense.
    pub(super) fn validate_rules(&self, txn: &Txn<'_>) -> Result<()> {
        let declared = self.rules.iter().filter(|stored| stored.rule.declared).cloned().collect();
        let catalog = self.catalog_with(txn, declared)?;
        for StoredRule { rule, .. } in self.rules.iter().filter(|stored| !stored.rule.declared) {
            let validated = match rule.on_label {
                true => catalog.validate_label_rule(rule),
                false => catalog.named(&rule.type_name)?.validate_rule(txn, &catalog.model, rule),
            };
            validated.map_err(|error| in_the_way(rule, &error.to_string()))?;
            if catalog.rules.iter().any(|other| other.rule.name == rule.name) {
                return Err(in_the_way(rule, "the new schema has a rule of that name"));
            }
        }
        Ok(())
    }
}

fn in_the_way(rule: &Rule, why: &str) -> Error {
    Error::SchemaMismatch(format!("drop the rule `{}` first: {why}", rule.name))
}
