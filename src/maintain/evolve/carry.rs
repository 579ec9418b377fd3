//! Carries the values of an old record to the fields that they are paired with, or refuses where a
//! value would be changed, lost or invented.

use super::pairing::{Pairing, StructPairing, ordinal};
use crate::error::{Error, Result};
use crate::schema::model::{Case, Column, Model, Shape, Ty};
use crate::value::Value;

pub(super) struct ValueMapper<'p> {
    pub older: &'p Model,
    pub newer: &'p Model,
    pub pairing: &'p Pairing,
}

/// A field of the new struct, and what it gets.
pub(super) struct CarriedField<'p> {
    pub column: &'p Column,
    /// `None` for a group that only becomes the active member of its union.
    pub value: Option<Value<'static>>,
}

/// A field of the new type that the migration's function has set.
pub(super) struct GivenField<'c> {
    pub column: &'c Column,
    pub is_null: bool,
}

/// Reads a field of the old struct. `None` means that its union has another member.
pub(super) type OldValues<'r> = &'r dyn Fn(&Column) -> Result<Option<Value<'static>>>;

fn refusal(place: &str, column: &Column, problem: String) -> Error {
    Error::InvalidValue { place: format!("{place}.{}", column.name), problem }
}

impl<'p> ValueMapper<'p> {
    /// The values for those fields of one struct that are not `given`.
    pub fn fields(
        &self,
        place: &str,
        fields: &'p StructPairing,
        old_values: OldValues<'_>,
        given: &[GivenField<'_>],
    ) -> Result<Vec<CarriedField<'p>>> {
        let is_replaced = |new: &Column| {
            let switches =
                |given: &GivenField<'_>| !given.is_null && are_exclusive(given.column, new);
            is_given(given, new) || given.iter().any(switches)
        };
        let mut carried = Vec::new();
        for pair in fields.pairs.iter().filter(|pair| !is_replaced(&pair.new)) {
            let Some(value) = old_values(&pair.old)? else { continue };
            if value.is_null() && is_scalar_member(&pair.new) {
                // Selecting the member would give the record a number that it never had.
                continue;
            }
            let [old, new] = pair.types();
            let value = self.value(&format!("{place}.{}", pair.new.name), value, &old, &new)?;
            carried.push(CarriedField { column: &pair.new, value: Some(value) });
        }
        for group in fields.member_groups.iter().filter(|group| !is_replaced(&group.new)) {
            if old_values(&group.old)?.is_some() {
                carried.push(CarriedField { column: &group.new, value: None });
            }
        }
        let carried = choose_members(place, carried)?;
        for dropped in fields.unstated_drops() {
            let Some(value) = old_values(dropped)? else { continue };
            if !value.is_null() {
                check_no_successor(place, fields, dropped, given)?;
            }
            check_union_keeps_a_member(place, fields, dropped, &carried, given)?;
        }
        Ok(carried)
    }

    /// A value of the type `old`, as the type `new` takes it. Setting the field refuses a value of
    /// the wrong kind or out of range, so only the silent changes are looked for here.
    fn value(
        &self,
        place: &str,
        value: Value<'static>,
        old: &Ty,
        new: &Ty,
    ) -> Result<Value<'static>> {
        match (old, new, value) {
            (Ty::List(old), Ty::List(new), Value::List(items)) => {
                let items = items.into_iter().map(|item| self.value(place, item, old, new));
                Ok(Value::List(items.collect::<Result<_>>()?))
            }
            (Ty::Struct(old), Ty::Struct(new), value @ Value::Map(_)) => {
                let Some(fields) = self.pairing.of([*old, *new]) else { return Ok(value) };
                let old_values = |column: &Column| Ok(member(&value, &column.name).cloned());
                let mut map = Value::Map(Vec::new());
                for CarriedField { column, value } in
                    self.fields(place, fields, &old_values, &[])?
                {
                    insert(&mut map, &column.name, value);
                }
                Ok(map)
            }
            // Where the layouts are incompatible, an enum's value follows its name alone.
            (Ty::Enum(old), Ty::Enum(_), Value::Text(name)) if self.pairing.trusts_numbers => {
                let number = self.older.enums[*old].values.iter().position(|value| *value == name);
                Ok(number.map_or(Value::Text(name), |number| (number as u64).into()))
            }
            (_, Ty::Float32 | Ty::Float64, value) if is_rounded(&value, new) => {
                let problem = format!(
                    "{value} would be rounded in a {}; to allow that, set the field in a migration",
                    self.newer.type_name(new)
                );
                Err(Error::InvalidValue { place: place.into(), problem })
            }
            (.., value) => Ok(value),
        }
    }
}

/// Whether the function has set the field, or a group around it.
fn is_given(given: &[GivenField<'_>], column: &Column) -> bool {
    given.iter().any(|given| column.path.starts_with(&given.column.path))
}

/// Whether the field is a member of a union that always has a value when it is active.
fn is_scalar_member(column: &Column) -> bool {
    let is_scalar = matches!(&column.shape, Shape::Slot(slot) if slot.ty.bits().is_some());
    is_scalar && !column.cases.is_empty()
}

/// Whether two fields lie in different members of one union.
fn are_exclusive(a: &Column, b: &Column) -> bool {
    let first_difference = a.cases.iter().zip(&b.cases).find(|(a, b)| a != b);
    first_difference.is_some_and(|(a, b)| a.offset == b.offset)
}

/// Keeps one member of each union. Fields that were apart may have moved into one.
fn choose_members<'p>(
    place: &str,
    mut carried: Vec<CarriedField<'p>>,
) -> Result<Vec<CarriedField<'p>>> {
    let has_value = |field: &CarriedField<'_>| field.value.as_ref().is_some_and(|v| !v.is_null());
    carried.sort_by_key(|field| !has_value(field));
    let mut chosen: Vec<CarriedField<'p>> = Vec::new();
    for field in carried {
        match chosen.iter().find(|other| are_exclusive(other.column, field.column)) {
            None => chosen.push(field),
            Some(other) if has_value(&field) => {
                let problem = format!(
                    "it is now of one union with `{}`, and both have a value; set one of them in \
                     a migration",
                    other.column.name
                );
                return Err(refusal(place, field.column, problem));
            }
            Some(_) => {}
        }
    }
    Ok(chosen)
}

/// Refuses to drop a value that a new field may have been meant to get.
///
/// The function settles that by setting the field that has the old one's number, or if there is
/// none, any field that could take the value.
fn check_no_successor(
    place: &str,
    fields: &StructPairing,
    dropped: &Column,
    given: &[GivenField<'_>],
) -> Result<()> {
    let successors: Vec<_> = fields.possible_successors(dropped).collect();
    let same_number = successors.iter().find(|new| ordinal(new) == ordinal(dropped));
    let is_settled = |new: &Column| {
        is_given(given, new) || given.iter().any(|given| are_exclusive(given.column, new))
    };
    let unsettled = match same_number {
        Some(new) => Some(new).filter(|new| !is_settled(new)),
        None => successors.first().filter(|_| !successors.iter().any(|new| is_settled(new))),
    };
    let Some(new) = unsettled else { return Ok(()) };
    Err(Error::SchemaMismatch(format!(
        "{place}.{} is new, and it is not certain whether it continues `{}`, which the new schema \
         lacks. Set it in the migration, or state what becomes of each old field with \
         `Evolution::rename_field` and `Evolution::drop_field`",
        new.name,
        fields.candidates_for(new).join("` or `")
    )))
}

/// Refuses to drop the active member of a union if the record would then seem to have another.
fn check_union_keeps_a_member(
    place: &str,
    fields: &StructPairing,
    dropped: &Column,
    carried: &[CarriedField<'_>],
    given: &[GivenField<'_>],
) -> Result<()> {
    let Some(union) = fields.union_after(&dropped.cases) else { return Ok(()) };
    let selects = |cases: &[Case]| cases.iter().any(|case| case.offset == union);
    let is_selected = carried.iter().any(|field| selects(&field.column.cases))
        || given.iter().any(|given| {
            selects(&given.column.cases) || matches!(given.column.shape, Shape::Group(_))
        });
    if is_selected || fields.void_first.contains(&union) {
        return Ok(());
    }
    let problem = "it is the active member of its union, and the new schema lacks it. Set another \
                   member in the migration, or allow the union's first with `Evolution::drop_field`";
    Err(refusal(place, dropped, problem.into()))
}

/// Whether a number would change on its way into a float of this type.
fn is_rounded(value: &Value<'_>, float: &Ty) -> bool {
    let Some(wide) = value.as_f64().filter(|wide| !wide.is_nan()) else { return false };
    let stored = if *float == Ty::Float32 { f64::from(wide as f32) } else { wide };
    match value {
        Value::Int(integer) => stored as i128 != *integer,
        _ => stored != wide,
    }
}

/// The value at a dotted path within maps.
fn member<'v>(map: &'v Value<'static>, path: &str) -> Option<&'v Value<'static>> {
    path.split('.').try_fold(map, |value, name| {
        let Value::Map(entries) = value else { return None };
        entries.iter().find(|(other, _)| other == name).map(|(_, value)| value)
    })
}

/// Makes the maps along a dotted path, and puts `value`, if there is one, at its end.
fn insert(mut map: &mut Value<'static>, path: &str, value: Option<Value<'static>>) {
    for name in path.split('.') {
        let Value::Map(entries) = map else { return };
        let position = entries.iter().position(|(other, _)| other == name).unwrap_or_else(|| {
            entries.push((name.to_owned().into(), Value::Map(Vec::new())));
            entries.len() - 1
        });
        map = &mut entries[position].1;
    }
    if let Some(value) = value {
        *map = value;
    }
}
