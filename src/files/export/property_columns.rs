//! Chooses the properties that get columns of their own, where no schema declares any.

use foldhash::{HashMap, HashSet};

use super::record::{is_plain_title, shown_values};
use crate::files::cell::INT64;
use crate::files::error::Result;
use crate::files::number::guessed;
use crate::files::selection::Selection;
use crate::files::{json, names};
use crate::graph::ReadTxn;
use crate::schema::model::{Int, Ty, Unit};
use crate::value::Value;

/// Further properties share the column `~properties`.
const MAX_COLUMNS: usize = 256;
/// The days of the years 1 to 9999, which every reader of dates takes.
const USUAL_DAYS: std::ops::RangeInclusive<i64> = -719_162..=2_932_896;

/// A property whose values are all of one type that CSV and Parquet can hold.
pub(super) struct PropertyColumn<'t> {
    pub name: &'t str,
    pub ty: Ty,
    /// The word for the type in a CSV title like `zip:string`.
    type_word: &'static str,
    /// Whether the text of some value would be read as another type.
    needs_type: bool,
}

impl PropertyColumn<'_> {
    pub fn csv_title(&self) -> String {
        if self.needs_type { format!("{}:{}", self.name, self.type_word) } else { self.name.into() }
    }
}

/// The type of a column for this value, and the word for it in a title.
fn column_type(value: &Value<'_>) -> Option<(Ty, &'static str)> {
    Some(match value {
        Value::Bool(_) => (Ty::Bool, "boolean"),
        Value::Int(_) if value.as_i64().is_some() => (Ty::Int(INT64), "long"),
        Value::Float(_) => (Ty::Float64, "double"),
        Value::Text(_) => (Ty::Text, "string"),
        Value::Date(days) if USUAL_DAYS.contains(days) => {
            (Ty::Int(Int { unit: Unit::Date, ..INT64 }), "date")
        }
        Value::Timestamp(micros) if USUAL_DAYS.contains(&micros.div_euclid(86_400_000_000)) => {
            (Ty::Int(Int { unit: Unit::Timestamp, ..INT64 }), "datetime")
        }
        _ => return None,
    })
}

/// The columns for the selected records, and whether any value is left without one.
pub(super) fn choose<'t>(
    txn: &'t ReadTxn<'t>,
    selection: Selection<'t>,
) -> Result<(Vec<PropertyColumn<'t>>, bool)> {
    // A slot is emptied when its property turns out not to fit a column.
    let mut slots: Vec<Option<PropertyColumn<'t>>> = Vec::new();
    let mut positions = HashMap::default();
    for record in selection.records(txn)? {
        for (name, value) in shown_values(&record?)? {
            let found = column_type(&value);
            let position = *positions.entry(name).or_insert_with(|| {
                let column =
                    |(ty, type_word)| PropertyColumn { name, ty, type_word, needs_type: false };
                slots.push(found.clone().map(column));
                slots.len() - 1
            });
            match (&mut slots[position], found) {
                (Some(column), Some((ty, _))) if column.ty == ty => {
                    column.needs_type |= guessed(&json::spelling(&value)) != value;
                }
                (slot, _) => *slot = None,
            }
        }
    }
    // Import tells titles apart only by their letters and digits.
    let mut taken: HashSet<_> = ["from", "to"].map(String::from).into_iter().collect();
    let has_free_title = |column: &PropertyColumn<'_>| {
        is_plain_title(column.name) && taken.insert(names::fold(column.name))
    };
    let columns: Vec<_> =
        slots.into_iter().flatten().filter(has_free_title).take(MAX_COLUMNS).collect();
    let has_others = columns.len() < positions.len();
    Ok((columns, has_others))
}
