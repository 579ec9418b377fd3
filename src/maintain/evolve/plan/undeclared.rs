//! Plans what becomes of an open graph's untyped nodes and undeclared edge types.

use super::{DroppedType, Plan, TypePlan};
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::id::type_of;
use crate::maintain::evolve::request::Request;
use crate::schema::model::{Model, TypeDef};
use crate::schema::{Context, TypeInfo};
use crate::storage::dictionary::Kind;
use crate::storage::{Table, labels};

impl Plan {
    /// Keeps or drops each undeclared type, and returns the reasons to refuse.
    pub(super) fn add_undeclared_types(
        &mut self,
        txn: &ReadTxn<'_>,
        newer: &Model,
        request: &Request<'_>,
    ) -> Result<Vec<String>> {
        let catalog = &*txn.cx.catalog;
        if catalog.is_open() != newer.open {
            let verb = if newer.open { "open" } else { "close" };
            self.note(format!("{verb} the graph"), false);
        }
        let mut refusals = Vec::new();
        for info in catalog.types().filter(|info| !info.declared) {
            let is_discarded = request.discarded.contains(&info.name);
            let rival = newer.types.iter().find(|def| takes_name_of(def, info));
            let rules = catalog.rules.iter().filter(|stored| !stored.rule.on_label);
            let rules = rules.filter(|stored| stored.rule.type_name == info.name);
            if newer.open && rival.is_none() && !is_discarded {
                self.kept.push(TypePlan::undeclared(info));
                self.rules.extend(rules.cloned());
                continue;
            }
            let count = txn.count_of(info)?;
            if info.is_untyped() && newer.open {
                refusals.push("untyped nodes are to be discarded, but the graph stays open".into());
            } else if count > 0 && !is_discarded {
                refusals.push(refusal(info, count, rival));
            } else {
                if info.is_edge() || count > 0 {
                    let what = if info.is_edge() { &info.name } else { "the untyped nodes" };
                    self.note(format!("drop {what}"), count > 0);
                }
                for stored in rules {
                    self.note(format!("drop `{}`", stored.rule.name), false);
                }
                self.dropped.push(DroppedType { id: info.id, is_discarded: count > 0 });
            }
        }
        Ok(refusals)
    }

    /// In an open graph a node type's name means that type alone. So this fails if a node of another
    /// type has a label that the new schema turns into such a name.
    pub fn refuse_hidden_labels(&self, cx: &Context<'_>, newer: &Model) -> Result<()> {
        if !newer.open {
            return Ok(());
        }
        for (label, label_id) in Kind::Label.all(&cx.txn)? {
            let mut node_types = newer.types.iter().filter(|def| def.edge.is_none());
            let Some(def) = node_types.find(|def| def.is_spelled(label)) else { continue };
            for node in labels::nodes(&cx.txn, label_id, 0..u64::MAX, false)? {
                let node = node?;
                let kept = self.kept.iter().find(|kept| kept.id == type_of(node));
                if kept.is_some_and(|kept| kept.name != def.name) {
                    return Err(Error::SchemaMismatch(format!(
                        "{} has the label `{label}`, which would name the type {}, and a node's \
                         type is fixed. Remove the label first, or {MOVE_THE_DATA}",
                        cx.catalog.show(node),
                        def.name
                    )));
                }
            }
        }
        Ok(())
    }
}

const MOVE_THE_DATA: &str = "export the graph and import it into a store of the new schema";

/// Whether a declared type would be meant by the name of an undeclared one.
fn takes_name_of(def: &TypeDef, info: &TypeInfo) -> bool {
    info.table == Table::Edges
        && (def.name == info.name || (def.edge.is_some() && def.is_spelled(&info.name)))
}

fn refusal(info: &TypeInfo, count: u64, rival: Option<&TypeDef>) -> String {
    let name = info.noun();
    let problem = match rival {
        Some(def) => {
            format!(
                "{name} has {count} undeclared edges, and the new type {} takes its name",
                def.name
            )
        }
        None if info.is_edge() => {
            format!("{name} has {count} edges, but the new schema is not open")
        }
        None => format!("there are {count} untyped nodes, but the new schema is not open"),
    };
    format!(
        "{problem}. To keep them, {MOVE_THE_DATA}. To delete them, use `Evolution::discard` \
         (`--discard {name}`)"
    )
}
