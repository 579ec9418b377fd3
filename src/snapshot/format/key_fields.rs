//! Extracts a node's key from its row, for bloom filters and for lookups by key.

use super::columns::ColumnSet;
use crate::index::{enforce, order};
use crate::schema::model::{Model, Ty, TypeDef};
use crate::value::Value;

/// Finds a node's key among the values of its row.
pub(in crate::snapshot) struct KeyFields<'m> {
    model: &'m Model,
    /// For each field, its column in the sheet, its path within that, and its type.
    fields: Vec<(usize, Vec<String>, Ty)>,
}

impl<'m> KeyFields<'m> {
    /// `None` if there are no such fields.
    pub fn new(
        model: &'m Model,
        def: &TypeDef,
        column_set: &ColumnSet,
        names: &[String],
    ) -> Option<Self> {
        let columns = model.columns(def.layout);
        let field = |name: &String| {
            let mut path = name.split('.').map(String::from);
            let top = path.next()?;
            let ty = columns.iter().find(|column| column.name == *name)?.ty()?.clone();
            Some((
                column_set.columns.iter().position(|column| column.name == top)?,
                path.collect(),
                ty,
            ))
        };
        let fields = names.iter().map(field).collect::<Option<Vec<_>>>()?;
        (!fields.is_empty()).then_some(Self { model, fields })
    }

    /// The columns that hold the key, ascending.
    pub fn columns(&self) -> Vec<usize> {
        let columns = self.fields.iter().map(|(column, ..)| *column);
        columns.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// A key, given as one value for each field, as an index would encode it.
    pub fn encode<'v>(
        &self,
        parts: impl IntoIterator<Item = &'v Value<'v>>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        out.clear();
        let mut parts = parts.into_iter();
        for (.., ty) in &self.fields {
            order::encode(&enforce::operand(self.model, ty, parts.next()?)?, out);
        }
        parts.next().is_none().then_some(())
    }

    /// The same for the key of a row, whose value in a column of the sheet `cell` gives.
    pub fn encode_row<'v>(
        &self,
        cell: impl Fn(usize) -> &'v Value<'v>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let member = |value: &'v Value<'v>, name: &String| {
            let Value::Map(members) = value else { return None };
            members.iter().find(|(other, _)| other == name).map(|(_, member)| member)
        };
        let parts =
            self.fields.iter().map(|(column, path, _)| path.iter().try_fold(cell(*column), member));
        self.encode(parts.map(|part| part.unwrap_or(&Value::Null)), out)
    }
}
