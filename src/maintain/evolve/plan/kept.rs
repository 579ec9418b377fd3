//! Plans what happens to a type that both schemas have.

use std::collections::BTreeSet;

use super::Plan;
use crate::error::Result;
use crate::maintain::evolve::pairing::{Pairing, Statements};
use crate::maintain::evolve::repeat_guard::RepeatGuard;
use crate::maintain::evolve::request::Request;
use crate::schema::model::{Model, TypeDef, TypeDifference};
use crate::schema::{Catalog, TypeInfo, UNTYPED};

const SIDES: [&str; 2] = ["the store", "the new schema"];

/// The work that one type needs.
pub(in crate::maintain::evolve) struct TypePlan {
    pub id: u16,
    pub old_name: String,
    pub name: String,
    /// False for the type of untyped nodes, and for an edge type that an open graph has added.
    pub is_declared: bool,
    /// Set if every record is written anew.
    pub rewrite: Option<Rewrite>,
    /// Whether a new field shares its storage with other members of a union. Records of the first
    /// release may have such a member's bytes there, which have to be cleared.
    pub clears_unions: bool,
    /// Whether its records must be checked against new rules, ends or names.
    pub checked: bool,
    pub cold_changed: bool,
    /// Whether a field that records may have gains, loses or changes its `vector`.
    pub vectors_changed: bool,
    /// New fields whose names were free for open properties.
    pub claimed_names: Vec<String>,
    /// The labels that the new schema gives to every node of the type, and the old one did not.
    pub gained_labels: Vec<String>,
}

pub(in crate::maintain::evolve) struct Rewrite {
    pub pairing: Pairing,
    /// Whether the caller's migration runs.
    pub is_migrated: bool,
    /// Whether the rewrite is allowed only because the type has no records.
    pub must_be_empty: bool,
    pub repeat_guard: RepeatGuard,
}

impl TypePlan {
    /// The plan for an undeclared type, whose records stay as they are.
    pub(super) fn undeclared(info: &TypeInfo) -> Self {
        Self {
            id: info.id,
            old_name: info.name.clone(),
            name: info.name.clone(),
            is_declared: false,
            rewrite: None,
            clears_unions: false,
            checked: false,
            cold_changed: false,
            vectors_changed: false,
            claimed_names: Vec::new(),
            gained_labels: Vec::new(),
        }
    }

    /// What progress reports call the type's records.
    pub fn noun(&self) -> &str {
        if self.name == UNTYPED { "untyped nodes" } else { &self.name }
    }

    pub fn is_migrated(&self) -> bool {
        self.rewrite.as_ref().is_some_and(|rewrite| rewrite.is_migrated)
    }
}

/// One type, as the store has it and as the new schema does.
pub(super) struct TypeVersions<'v> {
    pub catalog: &'v Catalog,
    pub info: &'v TypeInfo,
    pub old: &'v TypeDef,
    pub newer: &'v Model,
    pub new: &'v TypeDef,
    /// How many records it has.
    pub count: u64,
}

impl TypeVersions<'_> {
    /// What a field or open property will be called, or `None` if the field is dropped.
    pub fn new_name_of(&self, name: &str, rewrite: Option<&Rewrite>) -> Option<String> {
        let Some(rewrite) = rewrite else {
            return Some(self.catalog.model.field_name_in(self.old, name, self.newer, self.new));
        };
        let fields = rewrite.pairing.root();
        if let Some(pair) = fields.pairs.iter().find(|pair| pair.old.name == name) {
            return Some(pair.new.name.clone());
        }
        let is_dropped = fields.dropped.iter().any(|dropped| dropped.column.name == name);
        (!is_dropped).then(|| name.into())
    }

    /// The node types that an edge may start at, then those that it may end at, by the Cap'n Proto
    /// ids that they have in the store.
    fn ends(&self, model: &Model, def: &TypeDef) -> Vec<BTreeSet<u64>> {
        let id = |name: &String| {
            let def = model.types.iter().find(|def| def.name == *name)?;
            let old = self.catalog.model.counterpart(model, def);
            Some(old.map_or(def.capnp_id, |old| old.capnp_id))
        };
        let sides = def.edge.iter().flat_map(|edge| [&edge.from, &edge.to]);
        sides.map(|names| names.iter().filter_map(id).collect()).collect()
    }

    /// How many pointers the old records can have.
    fn old_pointers(&self) -> u16 {
        self.catalog.model.structs[self.old.layout].pointers
    }
}

impl Plan {
    /// Adds the type to the plan, or returns the reason to refuse.
    pub(super) fn keep(
        &mut self,
        versions: &TypeVersions<'_>,
        request: &Request<'_>,
    ) -> Result<Option<String>> {
        let TypeVersions { catalog, info, old, newer, new, count } = *versions;
        let difference = catalog.model.compare(old, newer, new, SIDES);
        let rewrite = self.plan_rewrite(versions, request, &difference)?;
        if let Some(rewrite) = &rewrite
            && let Some(refusal) = self.refuse_rewrite(versions, rewrite, &difference)
        {
            return Ok(Some(refusal));
        }
        self.note_fields(versions, rewrite.as_ref(), &difference);
        let clears_unions = rewrite.is_none() && difference.extends_union_member;
        if clears_unions {
            self.note(format!("clear the inactive union members of {}", new.name), count > 0);
        }

        let new_columns = newer.columns(new.layout).into_iter();
        let new_names = new_columns.flat_map(|column| [column.name, column.shown_name]);
        let claimed_names: Vec<_> =
            new_names.filter(|name| old.open && info.column(name).is_none()).collect();
        let mut checked = self.keep_rules(versions, rewrite.as_ref(), &claimed_names)?;
        checked |= !claimed_names.is_empty();
        checked |= self.keep_ends(versions);
        if old.open != new.open {
            let verb = if new.open { "open" } else { "close" };
            self.note(format!("{verb} {}", new.name), old.open);
            checked |= old.open;
        }
        // A rewrite places every value anew.
        let cold_changed = rewrite.is_none() && self.keep_cold(versions);
        let vectors_changed = rewrite.is_none() && self.keep_vectors(versions);
        let gained_labels = self.keep_labels_and_names(versions);
        self.kept.push(TypePlan {
            id: info.id,
            old_name: old.name.clone(),
            name: new.name.clone(),
            is_declared: true,
            rewrite,
            clears_unions,
            checked,
            cold_changed,
            vectors_changed,
            claimed_names,
            gained_labels,
        });
        Ok(None)
    }

    /// `None` if the records can stay as they are.
    fn plan_rewrite(
        &self,
        versions: &TypeVersions<'_>,
        request: &Request<'_>,
        difference: &TypeDifference,
    ) -> Result<Option<Rewrite>> {
        let TypeVersions { catalog, info, old, newer, new, .. } = *versions;
        let models = [&catalog.model, newer];
        let layouts = [old.layout, new.layout];
        let is_compatible = difference.breaking.is_empty();
        let is_changed = !old.is_same_as(new);

        let stated = request.statements.iter().filter(|s| is_changed && s.type_name == old.name);
        let stated = stated.map(|s| (s, self.applied.has_statement(info.id, &s.text())));
        let has_renames = !difference.renamed_fields.is_empty();
        let statements = Statements::resolve(models, layouts, stated, has_renames)?;
        let is_migrated = is_changed && request.migrates(&old.name);
        let is_converted = request.conversions.iter().any(|conversion| {
            conversion.type_name == new.name && self.is_pending(&conversion.name)
        });
        let is_requested = is_migrated || is_converted || !statements.is_empty();
        if is_compatible && !is_requested {
            return Ok(None);
        }
        let trust_numbers = is_compatible && statements.is_empty();
        let pairing = Pairing::new(models, &old.name, layouts, &statements, trust_numbers);
        statements.refuse_moves_between_structs(&pairing)?;
        let earlier = self.applied.migrations_of(info.id);
        Ok(Some(Rewrite {
            repeat_guard: RepeatGuard::new(models, (info, new), &pairing, difference, earlier),
            pairing,
            is_migrated,
            must_be_empty: !is_requested && !request.rewritten.contains(&old.name),
        }))
    }

    fn refuse_rewrite(
        &self,
        versions: &TypeVersions<'_>,
        rewrite: &Rewrite,
        difference: &TypeDifference,
    ) -> Option<String> {
        let Pairing { unstated_drops, additions, .. } = &rewrite.pairing;
        if rewrite.is_migrated {
            return self.refuse_repeated_migration(versions);
        }
        if versions.count == 0 || (!rewrite.must_be_empty && unstated_drops.is_empty()) {
            return None;
        }
        let mut reasons = Vec::new();
        if rewrite.must_be_empty {
            reasons.extend(difference.breaking.iter().cloned());
        }
        if unstated_drops.is_empty() {
            return Some(format!(
                "{}. To rewrite the records, use `Evolution::rewrite` (`--rewrite`) or \
                 `Evolution::migrate`",
                reasons.join("; ")
            ));
        }
        reasons.push(format!("no field is certain to continue {}", unstated_drops.join(" or ")));
        if !additions.is_empty() {
            reasons.push(format!("the new fields are {}", additions.join(", ")));
        }
        Some(format!(
            "{}. State what becomes of each with `Evolution::rename_field` (`--rename`) or \
             `Evolution::drop_field` (`--drop`), or use `Evolution::migrate`",
            reasons.join("; ")
        ))
    }

    /// An older copy of a service that starts again would take the store back, and convert its
    /// values a second time. Going from the same schema as before repeats an undone migration.
    fn refuse_repeated_migration(&self, versions: &TypeVersions<'_>) -> Option<String> {
        let [from, to] = self.digests;
        let earlier: Vec<_> =
            self.applied.migrations_of(versions.info.id).filter(|m| m.to == to).collect();
        (!earlier.is_empty() && earlier.iter().all(|earlier| earlier.from != from)).then(|| {
            format!(
                "{} has already been migrated to this schema, and the store has evolved since. An \
                 older program should open the store without evolving it. To go back on purpose, \
                 use `Evolution::rewrite`, `drop_field` and `convert` in place of `migrate`",
                versions.old.name
            )
        })
    }

    fn note_fields(
        &mut self,
        versions: &TypeVersions<'_>,
        rewrite: Option<&Rewrite>,
        difference: &TypeDifference,
    ) {
        let TypeVersions { old, new, count, .. } = *versions;
        if old.name != new.name {
            self.note(format!("rename {} to {}", old.name, new.name), false);
        }
        if let Some(rewrite) = rewrite {
            self.note(format!("rewrite {}", new.name), count > 0);
            for description in &rewrite.pairing.descriptions {
                self.note(description.clone(), false);
            }
            return;
        }
        for what in &difference.renamed_fields {
            self.note(format!("rename {what}"), false);
        }
        for what in &difference.added {
            self.note(format!("add {what}"), false);
        }
    }

    /// Notes the changes of `labels` and `name` annotations, and returns the labels that are new.
    fn keep_labels_and_names(&mut self, versions: &TypeVersions<'_>) -> Vec<String> {
        let TypeVersions { info, old, newer, new, .. } = *versions;
        let name = &new.name;
        let is_annotated = old.shown_name != old.name || new.shown_name != new.name;
        if is_annotated && old.shown_name != new.shown_name {
            self.note(format!("spell {name} as {:?}", new.shown_name), false);
        }
        for column in newer.columns(new.layout) {
            let before = info.columns.iter().find(|before| before.name == column.name);
            if before.is_some_and(|before| before.shown_name != column.shown_name) {
                self.note(
                    format!("spell {name}.{} as {:?}", column.name, column.shown_name),
                    false,
                );
            }
        }
        for label in old.labels.iter().filter(|label| !new.labels.contains(label)) {
            self.note(format!("take the label {label:?} from every {name}"), false);
        }
        let gained = new.labels.iter().filter(|label| !old.labels.contains(label));
        let gained: Vec<_> = gained.cloned().collect();
        for label in &gained {
            self.note(format!("give every {name} the label {label:?}"), false);
        }
        gained
    }

    /// Says whether an edge type allows fewer ends than before.
    fn keep_ends(&mut self, versions: &TypeVersions<'_>) -> bool {
        let before = versions.ends(&versions.catalog.model, versions.old);
        let after = versions.ends(versions.newer, versions.new);
        if before == after {
            return false;
        }
        // An empty set allows any type.
        let is_narrowed = before.iter().zip(&after).any(|(before, after)| {
            !after.is_empty() && (before.is_empty() || !before.is_subset(after))
        });
        self.note(format!("change the ends of {}", versions.new.name), is_narrowed);
        is_narrowed
    }

    /// Says whether any stored values have to move to or from the `cold` table.
    fn keep_cold(&mut self, versions: &TypeVersions<'_>) -> bool {
        let cold = |def: &TypeDef| -> BTreeSet<_> {
            def.cold.iter().copied().filter(|slot| *slot < versions.old_pointers()).collect()
        };
        let is_changed = cold(versions.old) != cold(versions.new);
        if is_changed {
            self.note(format!("move the cold fields of {}", versions.new.name), true);
        }
        is_changed
    }

    /// Says whether any stored vectors have to move.
    fn keep_vectors(&mut self, versions: &TypeVersions<'_>) -> bool {
        let TypeVersions { info, new, .. } = *versions;
        let first = self.changes.len();
        for def in &info.vectors {
            if new.vectors.iter().all(|other| info.space(other) != info.space(def)) {
                self.note(format!("drop the index of {}.{}, a {def}", info.name, def.field), true);
            }
        }
        for def in new.vectors.iter().filter(|def| def.pointer < versions.old_pointers()) {
            if info.spaces().all(|space| space != info.space(def)) {
                self.note(format!("index {}.{} as a {def}", new.name, def.field), true);
            }
        }
        self.changes.len() > first
    }
}
