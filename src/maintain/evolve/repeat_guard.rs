//! Tells a new migration from an earlier one that was left in the program.
//!
//! A function has no name that the store could record. But one that alters a field which an earlier
//! migration set, and sets nothing that the present evolution changes, is most likely that earlier
//! one. Running it would convert the values twice.

use super::pairing::{Pair, Pairing, type_description};
use crate::error::{Error, Result};
use crate::record::{Fields, Record};
use crate::schema::model::{Model, TypeDef, TypeDifference};
use crate::schema::{AppliedMigration, TypeInfo};

pub(super) struct RepeatGuard {
    /// The fields and open properties that earlier migrations of the type have set.
    set_before: Vec<String>,
    /// Whether some earlier migration never met a record, and so may set anything.
    may_have_set_any: bool,
    /// The fields of the new type that are new, renamed or of another type, and the groups of those.
    changing: Vec<String>,
    /// The old type's fields, and whether it may have open properties.
    old: TypeInfo,
}

impl RepeatGuard {
    pub fn new<'m>(
        [older, newer]: [&Model; 2],
        (old, new): (&TypeInfo, &TypeDef),
        pairing: &Pairing,
        difference: &TypeDifference,
        earlier: impl Iterator<Item = &'m AppliedMigration>,
    ) -> Self {
        let is_unchanged = |pair: &Pair| {
            let name = &pair.new.name;
            let prefix = format!("{}.{name}.", old.name);
            let inner = [&difference.breaking, &difference.renamed_fields, &difference.added];
            let vectors = [&old.vectors, &new.vectors].map(|vectors| {
                vectors.iter().find(|vector| vector.field == *name).map(ToString::to_string)
            });
            pair.old.name == *name
                && type_description(older, &pair.old) == type_description(newer, &pair.new)
                && vectors[0] == vectors[1]
                && !inner.into_iter().flatten().any(|line| line.starts_with(&prefix))
        };
        let fields = pairing.root();
        let changed = fields.pairs.iter().filter(|pair| !is_unchanged(pair)).map(|pair| &pair.new);
        let changed: Vec<_> = changed.chain(&fields.added).collect();
        let changing = newer
            .columns(new.layout)
            .into_iter()
            .filter(|column| changed.iter().any(|changed| changed.path.starts_with(&column.path)));
        let earlier: Vec<_> = earlier.collect();
        Self {
            set_before: earlier.iter().flat_map(|migration| migration.fields.clone()).collect(),
            may_have_set_any: earlier.iter().any(|migration| migration.from == migration.to),
            changing: changing.map(|column| column.name).collect(),
            old: old.without_rules(),
        }
    }

    /// Refuses the `fields` that a migration has returned for `record`, if it seems to be a repeat.
    pub fn check(&self, record: &Record<'_>, fields: &Fields<'_>) -> Result<()> {
        let is_among = |names: &[String], name: &str| names.iter().any(|other| other == name);
        if fields.values.iter().any(|(name, _)| is_among(&self.changing, name)) {
            return Ok(());
        }
        for (name, value) in &fields.values {
            let exists = self.old.open || self.old.column(name).is_some();
            if !exists || !(self.may_have_set_any || is_among(&self.set_before, name)) {
                continue;
            }
            // The text of two values is equal where `==` is too strict, as for NaN.
            let present = record.value(name)?;
            if present != *value && present.to_string() != value.to_string() {
                return Err(Error::SchemaMismatch(format!(
                    "{0} has had a migration before, and this one would change {0}.{name} from {1} \
                     to {2}, though that field does not change in the schema. Remove the migration \
                     if it has done its work, or give the change a name with `Evolution::convert`",
                    self.old.name,
                    present.brief(),
                    value.brief()
                )));
            }
        }
        Ok(())
    }
}
