//! The columns of a node file.

use arrow_schema::{DataType, Field, Schema};

use crate::snapshot::format::columns::ColumnSet;

/// The columns that every node file starts with, before those of the type's [`ColumnSet`].
pub(super) const SYSTEM_COLUMNS: [(&str, DataType); 4] = [
    ("_id", DataType::UInt64),
    ("_deleted", DataType::Boolean),
    ("_commit", DataType::Int64),
    ("_schema_version", DataType::Int64),
];
/// A page is the unit of a ranged read.
pub(super) const PAGE_BYTES: usize = 64 << 10;

pub(super) fn schema(column_set: &ColumnSet) -> Schema {
    let own =
        SYSTEM_COLUMNS.into_iter().map(|(name, data_type)| Field::new(name, data_type, false));
    Schema::new(
        own.chain(column_set.columns.iter().map(|c| c.shape.field(&c.name))).collect::<Vec<_>>(),
    )
}
