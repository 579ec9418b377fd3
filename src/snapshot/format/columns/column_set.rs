//! The columns of a node or edge type, and the conversion between a record and a row of values.

use super::shape::{ACTIVE, Shape, ShapeBuilder};
use crate::error::{Error, Result};
use crate::record::read::{self, is_active};
use crate::record::{Draft, Record};
use crate::schema::model::{Case, Model, Ty};
use crate::schema::{Context, TypeInfo};
use crate::value::Value;

const LABELS: &str = "_labels";

const PROPERTIES: &str = "_properties";

/// Which part of a record a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::snapshot) enum Content {
    /// A declared field, by its position in [`Model::columns`].
    Field(usize),
    /// The active member of the type's own unnamed union.
    Active,
    Labels,
    Properties,
}

pub(in crate::snapshot) struct Column {
    pub name: String,
    pub shape: Shape,
    pub content: Content,
    /// Set if the field is a member of the type's own unnamed union.
    pub case: Option<Case>,
}

/// The columns of one node or edge type: its top-level fields and then, where the type can have
/// them, the active union member, the labels and the open properties.
pub(in crate::snapshot) struct ColumnSet {
    pub columns: Vec<Column>,
}

impl ColumnSet {
    /// `layout` is the position of the type's struct in the model.
    pub fn new(model: &Model, layout: usize, is_node: bool, is_open: bool) -> Self {
        let mut builder = ShapeBuilder::new(model, layout);
        let all = model.columns(layout).into_iter().enumerate();
        let top = all.filter(|(_, column)| column.path.len() == 1).map(|(at, _)| at);
        let fields = model.structs[layout].fields.iter().zip(top).map(|(field, at)| {
            let name = field.name.clone();
            let shape = builder.field(field);
            Column { name, shape, content: Content::Field(at), case: field.case }
        });
        let mut columns: Vec<_> = fields.collect();
        let text = Shape::Leaf(Ty::Text);
        let has_union = columns.iter().any(|column| column.case.is_some());
        for (name, shape, content, wanted) in [
            (ACTIVE, text.clone(), Content::Active, has_union),
            (LABELS, Shape::List(text.into()), Content::Labels, is_node),
            (PROPERTIES, Shape::Json, Content::Properties, is_node || is_open),
        ] {
            if wanted {
                columns.push(Column { name: name.into(), shape, content, case: None });
            }
        }
        Self { columns }
    }

    /// The position of the column that has this content.
    pub fn position(&self, content: Content) -> Option<usize> {
        self.columns.iter().position(|column| column.content == content)
    }

    /// Appends the record's value for each column to `row`.
    #[inline]
    pub fn read<'t>(&'t self, record: &Record<'t>, row: &mut Vec<Value<'t>>) -> Result<()> {
        let stored = record.stored()?;
        for column in &self.columns {
            row.push(match column.content {
                Content::Field(at) => {
                    read::value(&stored.cx.catalog.model, &stored, &record.info().columns[at])?
                }
                Content::Active => {
                    let holds = |case| is_active(stored.root.data, case);
                    let active = self.columns.iter().find(|column| column.case.is_some_and(holds));
                    active.map(|column| &column.name).into()
                }
                Content::Labels => record.labels()?.into_iter().collect(),
                Content::Properties => {
                    let all = record.properties()?.into_iter();
                    Value::Map(all.map(|(name, value)| (name.into(), value)).collect())
                }
            });
        }
        Ok(())
    }

    /// Sets the values of a row in an empty draft. It is the inverse of [`read`](Self::read).
    #[inline]
    pub fn fill<'v>(
        &self,
        draft: &mut Draft,
        cx: &Context<'_>,
        info: &TypeInfo,
        row: impl Iterator<Item = &'v Value<'static>>,
    ) -> Result<()> {
        for (column, value) in self.columns.iter().zip(row) {
            match (column.content, value) {
                (_, Value::Null) => {}
                (Content::Field(at), _) => draft.set_column(&cx.catalog.model, info, at, value)?,
                // A union member can be active with a null value, which sets nothing above.
                (Content::Active, Value::Text(name)) => {
                    let active = self.columns.iter().find(|column| column.name == *name);
                    if let Some(case) = active.and_then(|column| column.case) {
                        draft.select(case);
                    }
                }
                (Content::Labels, Value::List(labels)) => {
                    for label in labels {
                        draft.set_label(cx, info, label.as_str().unwrap_or_default(), true)?;
                    }
                }
                (Content::Properties, Value::Map(all)) => {
                    all.iter().try_for_each(|(name, value)| draft.set(cx, info, name, value))?;
                }
                _ => return Err(type_mismatch(&column.name, value)),
            }
        }
        Ok(())
    }
}

#[cold]
pub(super) fn type_mismatch(column: &str, value: &Value<'_>) -> Error {
    let problem = format!("{} does not fit its column in a snapshot", value.brief());
    Error::InvalidValue { place: format!("`{column}`"), problem }
}
