//! Decides which old field each new field continues, for a type whose records are rewritten.
//!
//! Cap'n Proto identifies a field by its number, but dropping a field forces the later ones to be
//! renumbered. So once a layout is incompatible, numbers no longer prove anything. Two fields are
//! then paired only if the caller says so, if they have one name, or if a rename is the only
//! possible reading.

mod fields;
mod statements;

use std::collections::{HashMap, VecDeque};

pub(super) use fields::{Pair, StructPairing, ordinal};
pub(super) use statements::Statements;

use crate::schema::model::{Column, Model, Shape, Ty, Unit};
use crate::schema::struct_within;

/// A struct of the old model, and the struct of the new model that its values go to.
pub(super) type Layouts = [usize; 2];

/// The pairing of a type's fields, and of those of the structs within it.
pub(super) struct Pairing {
    root: Layouts,
    /// Whether the layouts are compatible, so that a new name for a number is a rename.
    pub trusts_numbers: bool,
    structs: HashMap<Layouts, StructPairing>,
    /// A line for each field, for the plan.
    pub descriptions: Vec<String>,
    /// The places of the old fields that have no successor, and that the caller did not drop.
    pub unstated_drops: Vec<String>,
    /// The places of the new fields that continue none.
    pub additions: Vec<String>,
}

impl Pairing {
    /// With `trust_numbers`, the layouts are compatible, and every new name is a rename.
    pub fn new(
        models: [&Model; 2],
        type_name: &str,
        root: Layouts,
        statements: &Statements,
        trust_numbers: bool,
    ) -> Self {
        let mut pairing = Self {
            root,
            trusts_numbers: trust_numbers,
            structs: HashMap::new(),
            descriptions: Vec::new(),
            unstated_drops: Vec::new(),
            additions: Vec::new(),
        };
        let mut pending = VecDeque::from([(type_name.to_owned(), root)]);
        while let Some((place, layouts)) = pending.pop_front() {
            if pairing.structs.contains_key(&layouts) {
                continue;
            }
            let fields = StructPairing::new(models, layouts, statements, trust_numbers);
            pairing.describe(models, &place, &fields);
            for pair in &fields.pairs {
                if let (Some(old), Some(new)) = (inner_layout(&pair.old), inner_layout(&pair.new)) {
                    pending.push_back((format!("{place}.{}", pair.old.name), [old, new]));
                }
            }
            pairing.structs.insert(layouts, fields);
        }
        pairing
    }

    /// The pairing of the type's own fields.
    pub fn root(&self) -> &StructPairing {
        &self.structs[&self.root]
    }

    pub fn of(&self, layouts: Layouts) -> Option<&StructPairing> {
        self.structs.get(&layouts)
    }

    /// Whether some old field, at any depth, is dropped or gets another number.
    pub fn reassigns_numbers(&self) -> bool {
        self.structs.values().any(|fields| !fields.dropped.is_empty() || !fields.keeps_numbers())
    }

    fn describe(&mut self, [older, newer]: [&Model; 2], place: &str, fields: &StructPairing) {
        for Pair { old, new } in &fields.pairs {
            let target =
                if old.name == new.name { String::new() } else { format!(" to {}", new.name) };
            let was = type_description(older, old);
            let is = type_description(newer, new);
            self.descriptions.push(match was == is {
                true => format!("carry {place}.{}{target}", old.name),
                false => format!("convert {place}.{}{target} from {was} to {is}", old.name),
            });
            if let (true, Ty::Enum(old_enum), Ty::Enum(new_enum)) =
                (self.trusts_numbers, innermost(old), innermost(new))
            {
                let values =
                    older.enums[*old_enum].values.iter().zip(&newer.enums[*new_enum].values);
                for (was, is) in values.filter(|(was, is)| was != is) {
                    self.descriptions.push(format!("rename {place}.{}.{was} to {is}", old.name));
                }
            }
        }
        for dropped in &fields.dropped {
            let name = format!("{place}.{}", dropped.column.name);
            self.descriptions.push(format!("drop {name}"));
            if !dropped.is_stated {
                self.unstated_drops.push(name);
            }
        }
        for added in &fields.added {
            let name = format!("{place}.{}", added.name);
            let candidates = fields.candidates_for(added);
            self.descriptions.push(match candidates.is_empty() {
                true => format!("add {name}"),
                false => {
                    format!("add {name}, with no value carried from {}", candidates.join(" or "))
                }
            });
            self.additions.push(name);
        }
    }
}

/// The layout of a group, or of the struct that a field holds.
fn inner_layout(column: &Column) -> Option<usize> {
    match &column.shape {
        Shape::Group(layout) => Some(*layout),
        shape => struct_within(&shape.slot()?.ty),
    }
}

/// A field's type or, of a list at any depth, that of its elements. A group counts as `Void`.
fn innermost(column: &Column) -> &Ty {
    let mut ty = column.ty().unwrap_or(&Ty::Void);
    while let Ty::List(element) = ty {
        ty = element;
    }
    ty
}

/// A field's type, with all that decides which values it can hold.
pub(super) fn type_description(model: &Model, column: &Column) -> String {
    let Some(ty) = column.ty() else { return "a group".into() };
    let optional = if matches!(column.shape, Shape::Optional(..)) { "optional " } else { "" };
    let name = model.type_name(ty);
    let unit = match innermost(column) {
        Ty::Int(int) if int.unit == Unit::Date => " date",
        Ty::Int(int) if int.unit == Unit::Timestamp => " timestamp",
        _ => "",
    };
    format!("{optional}{name}{unit}")
}
