//! Pairs the fields of one old struct with those of one new struct.

use super::{Layouts, Statements};
use crate::schema::model::{Case, Column, Model, Shape, Ty};

/// An old field, and the new field that gets its value.
pub(in crate::maintain::evolve) struct Pair {
    pub old: Column,
    pub new: Column,
}

/// An old field that no new field continues.
pub(in crate::maintain::evolve) struct Dropped {
    pub column: Column,
    /// Whether the caller asked for that.
    pub is_stated: bool,
}

#[derive(Default)]
pub(in crate::maintain::evolve) struct StructPairing {
    /// A group is here only if it becomes a struct, or the reverse. The fields of other groups are
    /// paired one by one.
    pub pairs: Vec<Pair>,
    /// The groups that are members of a union in both structs.
    pub member_groups: Vec<Pair>,
    pub dropped: Vec<Dropped>,
    /// The new fields that continue no old one.
    pub added: Vec<Column>,
    /// The unions of the new struct whose first member is `Void`, by their discriminants' offsets.
    pub void_first: Vec<u32>,
}

impl StructPairing {
    pub(super) fn new(
        [older, newer]: [&Model; 2],
        layouts: Layouts,
        statements: &Statements,
        trust_numbers: bool,
    ) -> Self {
        let old_columns = older.columns(layouts[0]);
        let new_columns = newer.columns(layouts[1]);
        let void_first = new_columns.iter().filter(|column| column.ty() == Some(&Ty::Void));
        let void_first = void_first.filter_map(|column| column.cases.last().filter(|c| c.tag == 0));
        let mut pairing =
            Self { void_first: void_first.map(|case| case.offset).collect(), ..Self::default() };

        // Statements come first, so that no field takes the successor of another by its name.
        let stated = |column: &Column| statements.about(layouts, &column.name);
        let (stated_columns, other_columns): (Vec<_>, Vec<_>) =
            old_columns.iter().partition(|column| stated(column).is_some());
        for old in stated_columns.into_iter().chain(other_columns) {
            if pairing.pairs.iter().any(|pair| is_within(old, &pair.old)) {
                continue;
            }
            let successor = stated(old).unwrap_or_else(|| Some(old.name.clone()));
            let is_free = |new: &&Column| !pairing.is_taken(new);
            let new = new_columns.iter().find(|new| Some(&new.name) == successor.as_ref());
            pairing.place(old, new.filter(is_free), successor.is_none());
        }
        let is_added = |new: &&Column| new.ty().is_some() && !pairing.is_taken(new);
        pairing.added = new_columns.iter().filter(is_added).cloned().collect();
        pairing.pair_renames(trust_numbers);
        pairing.pairs.sort_by(|a, b| a.old.path.cmp(&b.old.path));
        pairing
    }

    fn is_taken(&self, new: &Column) -> bool {
        self.pairs.iter().any(|pair| is_within(new, &pair.new))
    }

    /// Files an old column, given the new column that has its name or the name stated for it.
    fn place(&mut self, old: &Column, new: Option<&Column>, is_stated_drop: bool) {
        let pair = |new: &Column| Pair { old: old.clone(), new: new.clone() };
        match (old.ty(), new, new.and_then(Column::ty)) {
            (Some(_), Some(new), Some(_))
            | (Some(Ty::Struct(_)), Some(new), None)
            | (None, Some(new), Some(Ty::Struct(_))) => self.pairs.push(pair(new)),
            (None, Some(new), None) if !old.cases.is_empty() && !new.cases.is_empty() => {
                self.member_groups.push(pair(new));
            }
            (None, ..) => {}
            (Some(_), ..) => {
                self.dropped.push(Dropped { column: old.clone(), is_stated: is_stated_drop });
            }
        }
    }

    /// Whether every paired field has the number that it had.
    pub(super) fn keeps_numbers(&self) -> bool {
        self.pairs.iter().all(|pair| match (ordinal(&pair.old), ordinal(&pair.new)) {
            (Some(old), Some(new)) => old == new,
            _ => true,
        })
    }

    /// Pairs each field that is left with the new field of its number, where that is certain.
    fn pair_renames(&mut self, trust_numbers: bool) {
        if !self.keeps_numbers() {
            return;
        }
        let renames: Vec<_> = (self.unstated_drops())
            .filter_map(|old| {
                let new = self.added.iter().find(|new| ordinal(new) == ordinal(old))?;
                let is_certain = trust_numbers || self.is_only_reading(old, new);
                is_certain.then(|| Pair { old: old.clone(), new: new.clone() })
            })
            .collect();
        for pair in renames {
            self.dropped.retain(|dropped| dropped.column.name != pair.old.name);
            self.added.retain(|added| added.name != pair.new.name);
            self.pairs.push(pair);
        }
    }

    /// Whether two fields of one number have one type, and neither could be meant for another.
    /// Fields that differ only in the names of the groups around them are rivals only for the like.
    fn is_only_reading(&self, old: &Column, new: &Column) -> bool {
        let keeps_own_name = own_name(old) == own_name(new);
        let is_rival = |other: &Column, field: &Column| {
            other.name != field.name
                && is_same_family(other.ty(), field.ty())
                && (!keeps_own_name || own_name(other) == own_name(field))
                && !self.moves_with_its_group(other)
        };
        let renumbered = self
            .dropped
            .iter()
            .any(|dropped| dropped.is_stated && ordinal(&dropped.column) < ordinal(old));
        is_same_type(old.ty(), new.ty())
            && !renumbered
            && !self.unstated_drops().any(|other| is_rival(other, old))
            && !self.added.iter().any(|other| is_rival(other, new))
    }

    /// Whether both structs have an unpaired field with this one's own name and number. Only the
    /// name of a group around the field has then changed.
    fn moves_with_its_group(&self, field: &Column) -> bool {
        let is_same =
            |other: &Column| own_name(other) == own_name(field) && ordinal(other) == ordinal(field);
        self.unstated_drops().any(is_same) && self.added.iter().any(is_same)
    }

    pub fn unstated_drops(&self) -> impl Iterator<Item = &Column> + Clone {
        self.dropped.iter().filter(|dropped| !dropped.is_stated).map(|dropped| &dropped.column)
    }

    /// The added fields that could be meant to continue a dropped one.
    pub fn possible_successors<'s>(&'s self, old: &'s Column) -> impl Iterator<Item = &'s Column> {
        self.added.iter().filter(move |new| could_continue(old, new))
    }

    /// The names of the dropped fields that an added one could be meant to continue.
    pub fn candidates_for(&self, new: &Column) -> Vec<&str> {
        let candidates = self.unstated_drops().filter(|old| could_continue(old, new));
        candidates.map(|old| old.name.as_str()).collect()
    }

    /// The union of the new struct that the other members of a dropped member's union have gone to.
    pub fn union_after(&self, member: &[Case]) -> Option<u32> {
        let (last, outer) = member.split_last()?;
        self.pairs.iter().chain(&self.member_groups).find_map(|pair| {
            let inner = pair.old.cases.strip_prefix(outer)?;
            let is_sibling = inner.first()?.offset == last.offset;
            let depth = pair.new.cases.len().checked_sub(inner.len())?;
            is_sibling.then(|| pair.new.cases[depth].offset)
        })
    }
}

impl Pair {
    /// The type of the old value, then of the new. A group counts as a struct.
    pub fn types(&self) -> [Ty; 2] {
        [&self.old, &self.new].map(|column| match &column.shape {
            Shape::Group(layout) => Ty::Struct(*layout),
            Shape::Slot(slot) | Shape::Optional(_, slot) => slot.ty.clone(),
        })
    }
}

pub(in crate::maintain::evolve) fn ordinal(column: &Column) -> Option<u16> {
    column.shape.slot().map(|slot| slot.ordinal)
}

/// The last step of a column's path.
fn own_name(column: &Column) -> &str {
    column.name.rsplit('.').next().unwrap_or(&column.name)
}

/// Whether `column` is `outer` itself, or lies in that group.
fn is_within(column: &Column, outer: &Column) -> bool {
    column.path.starts_with(&outer.path)
}

fn could_continue(old: &Column, new: &Column) -> bool {
    ordinal(old) == ordinal(new) || is_same_family(old.ty(), new.ty())
}

/// Whether values of one type could be meant for the other. Numbers of every width could.
fn is_same_family(old: Option<&Ty>, new: Option<&Ty>) -> bool {
    let is_number = |ty: &Ty| matches!(ty, Ty::Int(_) | Ty::Float32 | Ty::Float64);
    match (old, new) {
        (Some(Ty::List(old)), Some(Ty::List(new))) => is_same_family(Some(old), Some(new)),
        (Some(old), Some(new)) if is_number(old) && is_number(new) => true,
        _ => is_same_type(old, new),
    }
}

/// Enums and structs belong to different models, so their contents are compared elsewhere.
fn is_same_type(old: Option<&Ty>, new: Option<&Ty>) -> bool {
    match (old, new) {
        (Some(Ty::List(old)), Some(Ty::List(new))) => is_same_type(Some(old), Some(new)),
        (Some(Ty::Enum(_)), Some(Ty::Enum(_))) | (Some(Ty::Struct(_)), Some(Ty::Struct(_))) => true,
        _ => old == new,
    }
}
