//! The part of inference that an import into an open graph uses: one type for each column of text,
//! and a name for a file's rows.

use super::evidence::{CellReader, FieldType, TypeEvidence};
use super::types::Types;
use crate::files::cell::{Ambiguity, Cell};
use crate::files::error::Result;
use crate::files::layout::Hint;
use crate::files::notation_scan::NotationScan;
use crate::files::read::Batch;
use crate::schema::model::Model;
use crate::value::ValueKind;

/// What the text cells of some columns have shown.
#[derive(Default)]
pub(in crate::files) struct ColumnTypes {
    /// By column. It is `None` for one that is not watched.
    evidence: Vec<Option<TypeEvidence>>,
    /// No inferred type refers to a struct or an enum, so it stays empty.
    model: Model,
}

impl ColumnTypes {
    pub fn watch(&mut self, column: usize, title: &str) {
        self.evidence.resize_with(self.evidence.len().max(column + 1), || None);
        self.evidence[column].get_or_insert_with(|| TypeEvidence::for_title(title));
    }

    pub fn is_empty(&self) -> bool {
        self.evidence.is_empty()
    }

    pub fn add_batch(&mut self, scan: &NotationScan<'_>, batch: &Batch) -> Result<()> {
        for row in batch.rows().filter(|row| row.fault().is_none()) {
            for (column, cell) in row.cells().filter(|(_, cell)| matches!(cell, Cell::Text(_))) {
                let Some(mut evidence) = self.evidence.get_mut(column).and_then(Option::take)
                else {
                    continue;
                };
                let settle = |ambiguity: Ambiguity| {
                    let may_answer = |other: &usize| {
                        let other = self.evidence[*other].as_ref();
                        other.is_some_and(|other| other.may_answer(ambiguity.convention))
                    };
                    let alike: Vec<_> = (0..self.evidence.len()).filter(may_answer).collect();
                    scan.settle(ambiguity, column, &alike, batch)
                };
                let reader = CellReader::new(scan, &self.model, row, column, &settle);
                evidence.observe(cell, reader, 0)?;
                self.evidence[column] = Some(evidence);
            }
        }
        Ok(())
    }

    /// The type that keeps every cell of a column, and what the user could do to get a better one.
    pub fn of(&self, column: usize) -> Option<(Hint, Option<String>)> {
        let evidence = self.evidence.get(column)?.as_ref()?;
        let kind_of = |field_type: &FieldType<'_>| match field_type {
            FieldType::Text => Some(ValueKind::Text),
            FieldType::Scalar("Bool") => Some(ValueKind::Bool),
            FieldType::Scalar("Int64") => Some(ValueKind::Int),
            FieldType::Scalar("Float32" | "Float64") => Some(ValueKind::Float),
            FieldType::Scalar("Int32 $G.date") => Some(ValueKind::Date),
            FieldType::Scalar("Int64 $G.timestamp") => Some(ValueKind::Timestamp),
            _ => None,
        };
        let hint = match evidence.field_type() {
            FieldType::List(item) => kind_of(&item).map(|kind| Hint { kind, list: true }),
            other => kind_of(&other).map(|kind| Hint { kind, list: false }),
        };
        Some((hint.unwrap_or(Hint { kind: ValueKind::Text, list: false }), evidence.advice()))
    }
}

/// The name that inference gives the type of a file with this stem, beside these node types.
pub(in crate::files) fn name_for_stem(node_types: &[String], edge: bool, stem: &str) -> String {
    let mut types = Types::default();
    for name in node_types {
        types.named(false, name);
    }
    let position = types.of_stem(edge, stem);
    types.all.swap_remove(position).name
}
