//! `CREATE`, and the part of `MERGE` that creates.

use capngraph_cypher::ir::{Creation, NewElement, NewKind, Properties, Slot};
use capngraph_cypher::{Class, Code};

use super::Writer;
use super::presence::write_leniently;
use super::properties::{Assignment, Converted, assignments_of};
use crate::query::execute::{Batch, Column, wrong_type};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// Gives a batch a column of nulls for each slot that a creation binds.
pub(super) fn add_columns(creation: &Creation, batch: &mut Batch<'static>) {
    for element in &creation.elements {
        let ids = vec![0; batch.len];
        let is_node = matches!(element.kind, NewKind::Node { .. });
        batch.set(element.slot, if is_node { Column::Nodes(ids) } else { Column::Edges(ids) });
    }
    for (slot, _) in &creation.paths {
        batch.set(*slot, Column::Values(vec![Value::Null; batch.len]));
    }
}

impl Writer<'_, '_> {
    /// Creates the elements for one row, and puts them in the columns that [`add_columns`] made.
    pub(super) fn create(
        &mut self,
        creation: &Creation,
        batch: &mut Batch<'static>,
        row: usize,
        is_merge: bool,
    ) -> Outcome<()> {
        for element in &creation.elements {
            self.run.budget.work(1)?;
            let id = self
                .create_element(element, batch, row, is_merge)
                .map_err(|failure| failure.at(element.span))?;
            if let Column::Nodes(ids) | Column::Edges(ids) = batch.column_mut(element.slot) {
                ids[row] = id;
            }
        }
        for (slot, path) in &creation.paths {
            let path = self.evaluator(batch, row).value(path)?.into_owned();
            if let Column::Values(paths) = batch.column_mut(*slot) {
                paths[row] = path;
            }
        }
        Ok(())
    }

    fn create_element(
        &mut self,
        element: &NewElement,
        batch: &Batch<'static>,
        row: usize,
        is_merge: bool,
    ) -> Outcome<u64> {
        let mut assignments = self.initial_values(element, batch, row)?;
        if is_merge && let Some(null) = assignments.iter().find(|it| it.value.is_null()) {
            let message =
                format!("MERGE cannot use null for `{}`, because null matches nothing", null.name);
            return Err(
                Failure::new(Class::SemanticError, Code::MergeReadOwnWrites, message).at(null.span)
            );
        }
        assignments.retain(|assignment| !assignment.value.is_null());

        let end = |slot: Slot| match batch.column(slot).value(row) {
            Value::Node(node) => Ok(node.raw()),
            other => Err(wrong_type("a node at each end of the new relationship", &other)),
        };
        let (type_id, labels, ends) = match &element.kind {
            NewKind::Node { type_id, labels } => (Some(*type_id), &labels[..], None),
            NewKind::Edge { type_id, source, target } => {
                (*type_id, &[][..], Some([end(*source)?, end(*target)?]))
            }
        };
        let catalog = self.txn.catalog();
        let info = type_id.and_then(|id| catalog.numbered(id));
        let info = info.expect("a statement is checked again once its edge types exist");
        let values = Converted::new(info, &assignments)?;
        let mut place = element.span;
        let id = write_leniently(info, &mut self.incomplete, element.span, |info| {
            self.txn.add(info, ends, |draft, cx| {
                values.set(draft, cx, &mut place)?;
                labels.iter().try_for_each(|label| draft.set_label(cx, info, label, true).map(drop))
            })
        });
        let id = id.map_err(|error| Failure::from(error).at(place))?;
        self.run.note_write();
        match ends {
            Some(_) => self.changes.edges_created += 1,
            None => self.changes.nodes_created += 1,
        }
        self.changes.labels_added += labels.len() as u64;
        self.changes.properties_set += assignments.len() as u64;
        Ok(id)
    }

    fn initial_values(
        &self,
        element: &NewElement,
        batch: &Batch<'static>,
        row: usize,
    ) -> Outcome<Vec<Assignment>> {
        let mut evaluator = self.evaluator(batch, row);
        let keys = &self.run.plan().statement.keys;
        match &element.properties {
            Properties::Map(map) => assignments_of(map, &mut evaluator),
            Properties::Listed(entries) => {
                let assignments = entries.iter().map(|(key, expr)| {
                    let value = evaluator.value(expr)?.into_owned();
                    Ok(Assignment {
                        name: keys[key.0 as usize].name.clone(),
                        value,
                        span: expr.span,
                    })
                });
                assignments.collect()
            }
        }
    }
}
