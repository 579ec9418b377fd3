//! Extracts a node's key from its row, for bloom filters and for lookups by key.

use super::columns::ColumnSet;
use crate::index::{enforce, order};
use crate::schema::model::{Model, Ty};
use crate::value::Value;

/// Where the fields of a type's key lie among the values of a row.
pub(in crate::snapshot) struct KeyFields<'m> {
    model: &'m Model,
    /// For each field of the key: its position in the [`ColumnSet`], its path through the groups
    /// within that column, and its type.
    fields: Vec<(usize, Vec<String>, Ty)>,
}

impl<'m> KeyFields<'m> {
    /// Returns `None` if `names` is empty, or names a field that the type lacks.
    pub fn new(
        model: &'m Model,
        layout: usize,
        column_set: &ColumnSet,
        names: &[String],
    ) -> Option<Self> {
        let columns = model.columns(layout);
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

    /// The positions of the columns that hold the key, ascending.
    pub fn columns(&self) -> Vec<usize> {
        let columns = self.fields.iter().map(|(column, ..)| *column);
        columns.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// Encodes a key into `out` as an index would, from one value for each field. Returns `None` if
    /// the number or the types of the values are wrong.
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

    /// Like [`encode`](Self::encode), for the key of a row. `cell` returns the row's value in the
    /// column at a given position.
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
