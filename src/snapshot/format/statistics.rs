//! What is known of a column's values in a file or a group of rows, without reading them.

use std::cmp::Ordering;

use super::columns::memory_size;
use crate::index::order;
use crate::value::Value;

/// A minimum or maximum that is larger than this is written as null.
const MAX_BOUND_BYTES: usize = 512;

/// The statistics of one column in some rows. Each part may claim less than is true, never more.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::snapshot) struct Statistics {
    /// False only if no row is null. Tombstones need not count.
    pub may_have_nulls: bool,
    /// False only if every row is null.
    pub may_have_values: bool,
    /// No value but NaN is below the first bound or above the second. A null bound is unknown. The
    /// bounds of an enum are names, in the order of text.
    pub bounds: [Value<'static>; 2],
}

impl Statistics {
    /// The statistics that hold for any rows.
    pub const UNKNOWN: Self =
        Self { may_have_nulls: true, may_have_values: true, bounds: [Value::Null, Value::Null] };

    /// The statistics of `rows` rows, of which `nulls` are null.
    pub fn counted(rows: u64, nulls: u64, bounds: [Value<'static>; 2]) -> Self {
        Self { may_have_nulls: nulls > 0, may_have_values: nulls < rows, bounds }
    }
}

/// The least and the greatest of `values`, ignoring nulls and NaN. Both are null if there is no
/// other value.
pub(super) fn bounds_of<'v>(
    values: impl Iterator<Item = &'v Value<'v>> + Clone,
) -> [Value<'static>; 2] {
    [Ordering::Less, Ordering::Greater].map(|beyond| {
        let ordered = values.clone().filter(|value| order::has_equality(value));
        let further = |a, b| if order::compare(b, a) == Some(beyond) { b } else { a };
        ordered.reduce(further).cloned().unwrap_or_default().into_owned()
    })
}

/// A bound as it is written: null if it is too large.
pub(super) fn storable(bound: Value<'static>) -> Value<'static> {
    if memory_size(&bound) > MAX_BOUND_BYTES { Value::Null } else { bound }
}
