//! Which structs of a schema have unions, and which of their fields an older program knows.

use std::collections::HashSet;

use super::model::{Model, Shape, Ty};

/// What a write needs to know to clear the inactive members of unions. Both lists are indexed by
/// layout, a position in [`Model::structs`].
#[derive(Clone)]
pub(crate) struct Unions {
    /// Whether the struct has a union at any depth: in itself, a group, a struct or a list.
    has_union: Vec<bool>,
    /// How many of the struct's fields the program knows. Cap'n Proto numbers fields from zero
    /// without gaps, so an older program knows exactly those with a lower number.
    known_fields: Vec<u32>,
}

/// The layout of the struct that `ty` is, or that it holds within any number of lists.
pub(crate) fn struct_within(mut ty: &Ty) -> Option<usize> {
    while let Ty::List(element) = ty {
        ty = element;
    }
    if let Ty::Struct(layout) = ty { Some(*layout) } else { None }
}

impl Unions {
    pub fn new(model: &Model) -> Self {
        let mut has_union = vec![false; model.structs.len()];
        // Structs may be recursive, so repeat until a pass finds nothing new.
        let mut found_more = true;
        while std::mem::take(&mut found_more) {
            for (layout, def) in model.structs.iter().enumerate().rev() {
                let found = def.fields.iter().any(|field| match &field.shape {
                    _ if field.case.is_some() => true,
                    Shape::Optional(..) => true,
                    Shape::Group(group) => has_union[*group],
                    Shape::Slot(slot) => struct_within(&slot.ty).is_some_and(|s| has_union[s]),
                });
                found_more |= found && !has_union[layout];
                has_union[layout] = found;
            }
        }
        Self { has_union, known_fields: vec![u32::MAX; model.structs.len()] }
    }

    /// Records how many fields the program's schema has, for one type and for each struct within
    /// it. The program's layout must be compatible with the stored layout.
    pub fn learn_program(
        &mut self,
        stored: &Model,
        stored_layout: usize,
        program: &Model,
        program_layout: usize,
    ) {
        let mut pending = vec![(stored_layout, program_layout)];
        let mut seen = HashSet::new();
        while let Some((stored_layout, program_layout)) = pending.pop() {
            if !seen.insert(stored_layout) {
                continue;
            }
            let stored_columns = stored.columns(stored_layout);
            let mut known = 0;
            for column in program.columns(program_layout) {
                let Some(slot) = column.shape.slot() else { continue };
                known = known.max(u32::from(slot.ordinal) + 1);
                let mut stored_slots = stored_columns.iter().filter_map(|c| c.shape.slot());
                let same = stored_slots.find(|other| other.ordinal == slot.ordinal);
                let inner = same.and_then(|same| struct_within(&same.ty));
                pending.extend(inner.zip(struct_within(&slot.ty)));
            }
            self.known_fields[stored_layout] = known;
        }
    }

    #[inline]
    pub fn has_union(&self, layout: usize) -> bool {
        self.has_union[layout]
    }

    /// The lowest field number of the struct that the program does not know.
    pub fn known_fields(&self, layout: usize) -> u32 {
        self.known_fields[layout]
    }
}
