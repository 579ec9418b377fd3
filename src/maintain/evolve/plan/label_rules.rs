//! Plans what becomes of the rules on labels, which cover nodes of every type.

use super::{Plan, TypePlan};
use crate::error::Result;
use crate::schema::model::{Shape, Ty};
use crate::schema::{Catalog, Context, Rule, Source, StoredRule, TypeInfo};

impl Plan {
    /// Carries over each rule on a label. A rule is built again if any node type would give it
    /// other nodes or other values than before.
    pub(super) fn keep_label_rules(&mut self, cx: &Context<'_>) -> Result<()> {
        let newer = self.catalog_with(&cx.txn, Vec::new())?;
        let mut rebuilds_any = false;
        for StoredRule { id, rule } in cx.catalog.rules.iter().filter(|it| it.rule.on_label) {
            let mut is_stale = false;
            for kept in &self.kept {
                is_stale |= changes_what_rule_sees(cx, &newer, kept, rule)?;
            }
            if is_stale {
                self.note(format!("rebuild `{}`", rule.name), true);
            }
            self.rules.push(StoredRule { id: if is_stale { 0 } else { *id }, rule: rule.clone() });
            rebuilds_any |= is_stale;
        }
        for kept in &mut self.kept {
            let is_node_type = newer.numbered(kept.id).is_some_and(|info| !info.is_edge());
            kept.checked |= rebuilds_any && is_node_type;
        }
        Ok(())
    }
}

fn changes_what_rule_sees(
    cx: &Context<'_>,
    newer: &Catalog,
    kept: &TypePlan,
    rule: &Rule,
) -> Result<bool> {
    let txn = &cx.txn;
    let Some((old, new)) = cx.catalog.numbered(kept.id).zip(newer.numbered(kept.id)) else {
        return Ok(false);
    };
    if old.is_edge() {
        return Ok(false);
    }
    // A migration may change labels and open properties, as well as fields.
    if kept.rewrite.is_some()
        || old.label_scope(txn, &rule.type_name)? != new.label_scope(txn, &rule.type_name)?
    {
        return Ok(true);
    }
    for field in &rule.fields {
        let is_same = match (old.label_source(txn, field)?, new.label_source(txn, field)?) {
            (Source::Column(before), Source::Column(after)) => {
                let before = plain_ordinal(old, before);
                old.fingerprint == new.fingerprint
                    || (before.is_some() && before == plain_ordinal(new, after))
            }
            (before, after) => before == after,
        };
        if !is_same {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The number of a field whose values contain no names. Enums and structs can be renamed within.
fn plain_ordinal(info: &TypeInfo, column: usize) -> Option<u16> {
    let (Shape::Slot(slot) | Shape::Optional(_, slot)) = &info.columns[column].shape else {
        return None;
    };
    let has_names = matches!(slot.ty, Ty::Enum(_) | Ty::Struct(_) | Ty::List(_));
    (!has_names).then_some(slot.ordinal)
}
