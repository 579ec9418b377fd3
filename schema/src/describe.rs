//! Flattens a model into *statements*: one line of text for each type, field, enum value and index.
//! Their hash identifies a schema or a type, and comparing them shows where two schemas differ.
//!
//! Stores and generated code keep these hashes, so the wording of a statement must never change.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;

use crate::model::{IndexKind, Model, Shape, Slot, Ty, TypeDef, Unit};

/// A map from the name of each *place* (a type, field, enum value or index) to the facts about it,
/// which are separated by commas.
type Statements = BTreeMap<String, String>;

impl Model {
    /// Why a program built on `given` cannot use a store whose schema is `self`, or `None` if it
    /// can. Only the first reason is returned.
    ///
    /// The store may have more types, fields, enum values and rules than the program knows.
    /// `once_had` says that the store had exactly the program's schema at some time. Then names,
    /// rules and types may also have changed since, and only layouts and keys must still agree.
    pub fn conflict(&self, given: &Model, once_had: bool) -> Option<String> {
        let stored = self.statements();
        let wanted = given.statements();
        for def in &given.types {
            let Some(own) = self.counterpart(given, def) else { continue };
            let difference = given.compare(def, self, own, ["the given schema", "the store"]);
            if let Some(breaking) = difference.breaking.into_iter().next() {
                return Some(breaking);
            }
            let renamed = |field: &String| given.field_name_in(def, field, self, own);
            if def.key().is_some_and(|key| {
                own.key().is_none_or(|own| {
                    !key.fields.iter().map(renamed).eq(own.fields.iter().cloned())
                })
            }) {
                return Some(format!("the key of {} is not the same in the store", def.name));
            }
        }
        let rules = |fact: &str| fact.split(", ").map(String::from).collect::<Vec<_>>();
        wanted.iter().filter(|_| !once_had).find_map(|(place, wanted)| match stored.get(place) {
            Some(fact) if rules(wanted).iter().all(|rule| rules(fact).contains(rule)) => None,
            Some(fact) => {
                Some(format!("{place} is `{wanted}` in the given schema but `{fact}` in the store"))
            }
            None => Some(format!("{place} is in the given schema but not in the store")),
        })
    }

    /// A hash of the schema's meaning. Comments, formatting and the order of declarations do not
    /// affect it.
    ///
    /// Stores keep it, so the wording of the statements is part of the storage format.
    pub fn digest(&self) -> u64 {
        hash(&self.statements())
    }

    pub(crate) fn describe_shape(&self, shape: &Shape) -> String {
        match shape {
            Shape::Slot(slot) => self.describe_slot(slot),
            Shape::Optional(_, slot) => format!("optional {}", self.describe_slot(slot)),
            Shape::Group(_) => "group".into(),
        }
    }

    /// A hash of one type's name, ends and layout. Its rules and storage annotations are left out.
    pub(crate) fn fingerprint(&self, def: &TypeDef) -> u64 {
        let mut statements = Statements::new();
        self.describe_layout(def, &mut statements);
        hash(&statements)
    }

    /// The statements about every type: its layout, and then its annotations.
    fn statements(&self) -> Statements {
        let mut out = Statements::new();
        if self.open {
            out.insert("`$G.open;`".into(), "on the file".into());
        }
        for def in &self.types {
            self.describe_layout(def, &mut out);
            let mut note = |field: Option<&str>, word: &str| {
                let place = field.map_or(def.name.clone(), |field| format!("{}.{field}", def.name));
                let fact = out.entry(place).or_default();
                let _ = write!(fact, "{}{word}", if fact.is_empty() { "" } else { ", " });
            };
            if def.open {
                note(None, "open");
            }
            if def.shown_name != def.name {
                note(None, &format!("named {:?}", def.shown_name));
            }
            for label in &def.labels {
                note(None, &format!("label {label:?}"));
            }
            if def.edge.as_ref().is_some_and(|edge| edge.unique) {
                note(None, "unique");
            }
            for index in &def.indexes {
                let word = match index.kind {
                    IndexKind::Plain => "index",
                    IndexKind::Unique => "unique",
                    IndexKind::Key => "key",
                };
                note(Some(&index.fields.join("+")), word);
            }
            for index in &def.text_indexes {
                note(Some(&index.fields.join("+")), &index.options.to_string());
            }
            for vector in &def.vectors {
                note(Some(&vector.field), &vector.to_string());
            }
            for column in self.columns(def.layout) {
                if def.required.contains(&column.name) {
                    note(Some(&column.name), "required");
                }
                let pointer = column.shape.slot().filter(|slot| slot.ty.bits().is_none());
                if pointer.is_some_and(|slot| def.cold.contains(&(slot.offset as u16))) {
                    note(Some(&column.name), "cold");
                }
            }
        }
        out
    }

    /// Adds the statements about a type's role, its ends and its fields.
    fn describe_layout(&self, def: &TypeDef, out: &mut Statements) {
        let ends = |names: &[String]| {
            let mut names = names.to_vec();
            names.sort();
            if names.is_empty() { "any".into() } else { names.join(" or ") }
        };
        let role = def.edge.as_ref().map_or("node".into(), |edge| {
            format!("edge from {} to {}", ends(&edge.from), ends(&edge.to))
        });
        out.insert(def.name.clone(), role);
        self.describe_struct(def.layout, &def.name, &mut HashMap::new(), out);
    }

    /// Adds a statement for each field of a struct, at any depth. `seen` maps each struct to the
    /// place where it was first described. A later use refers to that place, which ends recursion.
    fn describe_struct(
        &self,
        layout: usize,
        place: &str,
        seen: &mut HashMap<usize, String>,
        out: &mut Statements,
    ) {
        if let Some(first) = seen.get(&layout) {
            out.insert(format!("{place}.*"), format!("the fields of {first}"));
            return;
        }
        seen.insert(layout, place.into());
        let mut fields: Vec<_> = self.structs[layout].fields.iter().collect();
        fields.sort_by_key(|field| &field.name);
        for field in fields {
            let place = format!("{place}.{}", field.name);
            let mut fact = self.describe_shape(&field.shape);
            if let Some(case) = field.case {
                let _ = write!(fact, " as union member {}", case.tag);
            }
            if field.shown_name != field.name {
                let _ = write!(fact, ", named {:?}", field.shown_name);
            }
            out.insert(place.clone(), fact);
            match (&field.shape, field.shape.slot().map(|slot| innermost(&slot.ty))) {
                (Shape::Group(inner), _) | (_, Some(Ty::Struct(inner))) => {
                    self.describe_struct(*inner, &place, seen, out);
                }
                (_, Some(Ty::Enum(index))) => {
                    for (number, value) in self.enums[*index].values.iter().enumerate() {
                        out.insert(format!("{place}.{value}"), format!("@{number}"));
                    }
                }
                _ => {}
            }
        }
    }

    fn describe_slot(&self, slot: &Slot) -> String {
        let mut fact = format!("@{} :{}", slot.ordinal, self.type_name(&slot.ty));
        match innermost(&slot.ty) {
            Ty::Int(int) if int.unit == Unit::Date => fact.push_str(" date"),
            Ty::Int(int) if int.unit == Unit::Timestamp => fact.push_str(" timestamp"),
            _ => {}
        }
        if let Some(message) = &slot.default_message {
            let hash = xxhash_rust::xxh3::xxh3_64(message);
            let _ = write!(fact, " with a default that hashes to {hash:x}");
        } else if slot.default_bits != 0 {
            let _ = write!(fact, " with default {:#x}", slot.default_bits);
        }
        fact
    }
}

/// The element type within any number of lists.
fn innermost(mut ty: &Ty) -> &Ty {
    while let Ty::List(element) = ty {
        ty = element;
    }
    ty
}

fn hash(statements: &Statements) -> u64 {
    let mut hash = xxhash_rust::xxh3::Xxh3::new();
    for text in statements.iter().flat_map(|(place, fact)| [place, fact]) {
        hash.update(text.as_bytes());
        hash.update(&[0]);
    }
    hash.digest()
}
