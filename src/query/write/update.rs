//! `SET` and `REMOVE`.

use capngraph_cypher::ir::{Change, Label, LabelId, Update};
use capngraph_cypher::{Class, Code, Span};

use super::Writer;
use super::presence::write_leniently;
use super::properties::{Assignment, Converted, assignments_of};
use crate::query::execute::{Batch, deleted, element_id, wrong_type};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;
use crate::record::Draft;
use crate::schema::{Context, TypeInfo};
use crate::storage::Table;

/// Changes to one record, which are made in one write so that constraints see them all.
#[derive(Default)]
struct Edit {
    id: u64,
    /// Whether the record's own values go first.
    replaces: bool,
    assignments: Vec<Assignment>,
    /// Each label, and whether it is added.
    labels: Vec<(LabelId, bool)>,
    span: Span,
}

impl Writer<'_, '_> {
    /// Evaluates all the updates for a row before it makes any, so that they can swap two values.
    pub(super) fn update(
        &mut self,
        updates: &[Update],
        batch: &Batch<'static>,
        row: usize,
    ) -> Outcome<()> {
        self.edits(updates, batch, row)?.iter().try_for_each(|edit| self.edit(edit))
    }

    fn edits(&self, updates: &[Update], batch: &Batch<'static>, row: usize) -> Outcome<Vec<Edit>> {
        let mut evaluator = self.evaluator(batch, row);
        let mut edits: Vec<Edit> = Vec::new();
        for Update { target, change, span } in updates {
            let value = evaluator.value(target)?;
            let is_labels = matches!(change, Change::AddLabels(_) | Change::RemoveLabels(_));
            let id = match element_id(&value) {
                Some((table, id)) if table == Table::Nodes || !is_labels => id,
                None if value.is_null() => continue,
                _ if is_labels => return Err(wrong_type("a node", &value).at(target.span)),
                _ => return Err(wrong_type("a node or a relationship", &value).at(target.span)),
            };
            let position = edits.iter().rposition(|edit| edit.id == id).unwrap_or_else(|| {
                edits.push(Edit { id, span: *span, ..Edit::default() });
                edits.len() - 1
            });
            let edit = &mut edits[position];
            match change {
                Change::Property(key, expr) => {
                    let name = self.run.plan().statement.keys[key.0 as usize].name.clone();
                    let value = evaluator.value(expr)?.into_owned();
                    edit.assignments.push(Assignment { name, value, span: *span });
                }
                Change::Properties { replace, value } => {
                    if *replace {
                        edit.replaces = true;
                        edit.assignments.clear();
                    }
                    edit.assignments.extend(assignments_of(value, &mut evaluator)?);
                }
                Change::AddLabels(labels) => {
                    edit.labels.extend(labels.iter().map(|label| (*label, true)))
                }
                Change::RemoveLabels(labels) => {
                    edit.labels.extend(labels.iter().map(|label| (*label, false)))
                }
            }
        }
        Ok(edits)
    }

    fn edit(&mut self, edit: &Edit) -> Outcome<()> {
        let catalog = self.txn.catalog();
        let info = catalog.of(edit.id).ok_or_else(|| deleted(self.cx(), edit.id).at(edit.span))?;
        let labels = &self.run.plan().statement.labels;
        // After a replacement, a field that gets null keeps its default, as it does in `CREATE`.
        let is_needed = |it: &&Assignment| {
            !(edit.replaces
                && matches!(it.value, Value::Null)
                && info.column_spelled(&it.name).is_some())
        };
        let values = Converted::new(info, edit.assignments.iter().filter(is_needed))?;
        for (label, is_added) in &edit.labels {
            let label = &labels[label.0 as usize];
            check_label_change(info, label, *is_added).map_err(|failure| failure.at(edit.span))?;
        }
        let mut place = edit.span;
        let mut added = 0;
        let mut removed = 0;
        let mut change = |info: &TypeInfo, draft: &mut Draft, cx: &Context<'_>| {
            if edit.replaces {
                draft.clear_fields(&cx.catalog.model, info);
                draft.clear_properties();
            }
            values.set(draft, cx, &mut place)?;
            (added, removed) = (0, 0);
            for &(label, is_added) in &edit.labels {
                let label = &labels[label.0 as usize];
                if !label.types.contains(&info.id)
                    && draft.set_label(cx, info, &label.name, is_added)?
                {
                    added += u64::from(is_added);
                    removed += u64::from(!is_added);
                }
            }
            Ok(edit.id)
        };
        let outcome = write_leniently(info, &mut self.incomplete, edit.span, |info| {
            self.txn.edit(info, edit.id, |draft, cx, _| change(info, draft, cx))
        });
        outcome.map_err(|error| Failure::from(error).at(place))?;
        self.changes.labels_added += added;
        self.changes.labels_removed += removed;
        self.run.note_write();
        self.changes.properties_set += edit.assignments.len() as u64;
        Ok(())
    }
}

/// Refuses to take from a node a label that its type gives it.
fn check_label_change(info: &TypeInfo, label: &Label, is_added: bool) -> Outcome<()> {
    if is_added || !label.types.contains(&info.id) {
        return Ok(());
    }
    let message =
        format!("every {} has the label `{}`, and a node's type is fixed", info.name, label.name);
    Err(Failure::new(Class::SemanticError, Code::InvalidNodeType, message))
}
