//! Compares two schemas by Cap'n Proto's ids and field numbers, because stored bytes depend on
//! those and not on names.

use std::collections::HashSet;

use crate::model::{Column, Model, Shape, Slot, Ty, TypeDef};

/// How one type differs between an older and a newer schema.
#[derive(Debug, Default)]
pub struct TypeDifference {
    /// The fields and enum values that were added. Old records read as if they had the defaults.
    pub added: Vec<String>,
    /// The fields and enum values that have a new name, but the same number.
    pub renamed_fields: Vec<String>,
    /// Whether a field was added to a member that a union already had. Such a field may share its
    /// storage with the union's other members.
    pub extends_union_member: bool,
    /// The changes that would make old records read wrongly. Each names its field.
    pub breaking: Vec<String>,
}

impl Model {
    /// Finds the type of this schema that corresponds to `other`, a type of the schema `from`. That
    /// is the type with the same Cap'n Proto id or, failing that, a type with the same name whose
    /// id `from` does not use. A node type never corresponds to an edge type.
    pub fn counterpart(&self, from: &Model, other: &TypeDef) -> Option<&TypeDef> {
        let unclaimed = |def: &&TypeDef| from.types.iter().all(|any| any.capnp_id != def.capnp_id);
        let by_id = self.types.iter().find(|def| def.capnp_id == other.capnp_id);
        let found = by_id
            .or_else(|| self.types.iter().filter(unclaimed).find(|def| def.name == other.name));
        found.filter(|def| def.edge.is_some() == other.edge.is_some())
    }

    /// The name in `new`, a type of `newer`, of the field `name` of `old`, a type of this schema. A
    /// field counts as renamed if `new` lacks its name and has its number under a name that `old`
    /// lacks. Otherwise, as for an open property, `name` is returned.
    pub fn field_name_in(&self, old: &TypeDef, name: &str, newer: &Model, new: &TypeDef) -> String {
        let old = self.columns(old.layout);
        let new = newer.columns(new.layout);
        let has = |columns: &[Column], name: &str| columns.iter().any(|column| column.name == name);
        let ordinal = old.iter().find(|column| column.name == name).and_then(ordinal_of);
        let same = new.iter().find(|column| ordinal.is_some() && ordinal_of(column) == ordinal);
        same.filter(|same| !has(&new, name) && !has(&old, &same.name))
            .map_or(name, |same| &same.name)
            .into()
    }

    /// Compares the layout of `old`, a type of this schema, with that of `new`, a type of `newer`.
    /// `sides` name the two schemas in messages, like "the store".
    pub fn compare(
        &self,
        old: &TypeDef,
        newer: &Model,
        new: &TypeDef,
        sides: [&str; 2],
    ) -> TypeDifference {
        let mut walk = Comparison {
            models: [self, newer],
            sides,
            seen: HashSet::new(),
            out: TypeDifference::default(),
        };
        walk.structs(&old.name, [old.layout, new.layout]);
        walk.out
    }
}

impl TypeDef {
    /// Whether two versions of a type have the same name, ends, fields and annotations.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let annotations = |def: &Self| {
            let indexes = def.indexes.iter().map(|index| format!("{index:?}"));
            let vectors = def.vectors.iter().map(|vector| format!("{vector:?}"));
            let texts = def.text_indexes.iter().map(|index| format!("{index:?}"));
            let required = def.required.iter().map(|field| format!("required {field}"));
            let cold = def.cold.iter().map(|slot| format!("cold {slot}"));
            indexes.chain(vectors).chain(texts).chain(required).chain(cold).collect::<HashSet<_>>()
        };
        let is_unique = |def: &Self| def.edge.as_ref().is_some_and(|edge| edge.unique);
        self.fingerprint == other.fingerprint
            && self.open == other.open
            && self.shown_name == other.shown_name
            && self.labels == other.labels
            && is_unique(self) == is_unique(other)
            && annotations(self) == annotations(other)
    }
}

fn ordinal_of(column: &Column) -> Option<u16> {
    column.shape.slot().map(|slot| slot.ordinal)
}

/// A walk over two versions of a type. In each pair, the older version comes first.
struct Comparison<'m> {
    models: [&'m Model; 2],
    sides: [&'m str; 2],
    /// The pairs of structs already compared, because structs may be recursive.
    seen: HashSet<[usize; 2]>,
    out: TypeDifference,
}

impl Comparison<'_> {
    fn add_breaking(&mut self, place: &str, old: &str, new: &str) {
        let [older, newer] = self.sides;
        self.out.breaking.push(format!("{place} is {old} in {older} but {new} in {newer}"));
    }

    /// Compares two structs. Each old field is matched with the new field of the same name or, if
    /// it was renamed, of the same number.
    fn structs(&mut self, place: &str, layouts: [usize; 2]) {
        if !self.seen.insert(layouts) {
            return;
        }
        let [old, new] = [0, 1].map(|side| self.models[side].columns(layouts[side]));
        for (column, slot) in old.iter().filter_map(|column| Some((column, column.shape.slot()?))) {
            let place = format!("{place}.{}", column.name);
            let same_name = new.iter().find(|other| other.name == column.name);
            let found = same_name
                .or_else(|| new.iter().find(|other| ordinal_of(other) == Some(slot.ordinal)));
            let moved_here = |other: &&Column| {
                other.name == column.name || old.iter().all(|any| any.name != other.name)
            };
            let Some(other) = found.filter(moved_here) else {
                self.out
                    .breaking
                    .push(format!("{place} is in {} but not in {}", self.sides[0], self.sides[1]));
                continue;
            };
            if other.name != column.name {
                self.out.renamed_fields.push(format!("{place} to {}", other.name));
            }
            let is_compatible = other.shape.slot().is_some_and(|new| {
                let storage = |slot: &Slot| {
                    (slot.ordinal, slot.offset, slot.default_bits, slot.default_message.clone())
                };
                let tag = |column: &Column| {
                    if let Shape::Optional(case, _) = column.shape { Some(case) } else { None }
                };
                self.types(&place, &slot.ty, &new.ty)
                    && (storage(slot), tag(column), &column.cases)
                        == (storage(new), tag(other), &other.cases)
            });
            if !is_compatible {
                let [was, is] = [(0, column), (1, other)]
                    .map(|(side, column)| self.models[side].describe_shape(&column.shape));
                let is = if was == is {
                    "laid out or nested differently".into()
                } else {
                    format!("`{is}`")
                };
                self.add_breaking(&place, &format!("`{was}`"), &is);
            }
        }
        let known = |column: &Column| {
            old.iter().any(|any| any.name == column.name || ordinal_of(any) == ordinal_of(column))
        };
        for column in new.iter().filter(|column| ordinal_of(column).is_some() && !known(column)) {
            self.out.added.push(format!("{place}.{}", column.name));
            let member = column.cases.first();
            self.out.extends_union_member |=
                member.is_some() && old.iter().any(|any| any.cases.first() == member);
        }
    }

    /// Returns false if the two types are of different kinds. Two structs or two enums count as the
    /// same kind, and the differences within them are recorded in `out`.
    fn types(&mut self, place: &str, old: &Ty, new: &Ty) -> bool {
        match (old, new) {
            (Ty::List(old), Ty::List(new)) => return self.types(place, old, new),
            (Ty::Struct(old), Ty::Struct(new)) => self.structs(place, [*old, *new]),
            (Ty::Enum(old), Ty::Enum(new)) => {
                let old = &self.models[0].enums[*old].values;
                let new = &self.models[1].enums[*new].values;
                for (number, value) in old.iter().enumerate() {
                    let place = format!("{place}.{value}");
                    match (new.iter().position(|other| other == value), new.get(number)) {
                        (Some(same), _) if same == number => {}
                        (Some(moved), _) => self.add_breaking(
                            &place,
                            &format!("`@{number}`"),
                            &format!("`@{moved}`"),
                        ),
                        (None, Some(name)) => {
                            self.out.renamed_fields.push(format!("{place} to {name}"))
                        }
                        (None, None) => {
                            self.add_breaking(&place, &format!("`@{number}`"), "missing")
                        }
                    }
                }
                self.out
                    .added
                    .extend(new.iter().skip(old.len()).map(|value| format!("{place}.{value}")));
            }
            _ => return old == new,
        }
        true
    }
}
