//! Encodes a record as the first release could leave it: with other members' bytes in its unions.

use capngraph::Value;
use capngraph_schema::model::{Case, FieldDef, Model, Shape, Slot, Ty};

use super::shapes::{Plain, entry};

/// A one-segment message whose root is a struct with this layout and value.
pub fn encode(model: &Model, layout: usize, value: &Plain) -> Vec<u8> {
    let mut encoder = Encoder { model, words: vec![0] };
    encoder.pointer(0, &Ty::Struct(layout), value);
    encoder.words.into_iter().flat_map(u64::to_le_bytes).collect()
}

struct Encoder<'m> {
    model: &'m Model,
    words: Vec<u64>,
}

/// The words at which a struct's two sections start.
#[derive(Clone, Copy)]
struct Sections {
    data: usize,
    pointers: usize,
}

impl Encoder<'_> {
    /// Appends zeroed words, and points to them with the given kind and upper half.
    fn allocate(&mut self, pointer: usize, count: usize, kind: u64, upper: usize) -> usize {
        let at = self.words.len();
        self.words.resize(at + count, 0);
        self.words[pointer] = ((at - pointer - 1) as u64) << 2 | kind | (upper as u64) << 32;
        at
    }

    fn pointer(&mut self, pointer: usize, ty: &Ty, value: &Plain) {
        let sizes = |layout: usize| {
            let def = &self.model.structs[layout];
            (usize::from(def.data_words), usize::from(def.pointers))
        };
        match (ty, value) {
            (_, Value::Null) => self.words[pointer] = 0,
            (_, Value::Text(text)) => {
                let at = self.allocate(pointer, text.len() / 8 + 1, 1, 2 | (text.len() + 1) << 3);
                for (index, byte) in text.bytes().enumerate() {
                    self.set_bits(at, index as u32, 8, byte.into());
                }
            }
            (Ty::Struct(layout), _) => {
                let (data, pointers) = sizes(*layout);
                let at = self.allocate(pointer, data + pointers, 0, data | pointers << 16);
                self.fields(Sections { data: at, pointers: at + data }, *layout, value);
            }
            (Ty::List(element), Value::List(items)) => {
                let Ty::Struct(layout) = **element else { panic!("lists hold structs") };
                let (data, pointers) = sizes(layout);
                let total = items.len() * (data + pointers);
                let tag = self.allocate(pointer, total + 1, 1, 7 | total << 3);
                self.words[tag] = (items.len() << 2 | (data | pointers << 16) << 32) as u64;
                for (index, item) in items.iter().enumerate() {
                    let at = tag + 1 + index * (data + pointers);
                    self.fields(Sections { data: at, pointers: at + data }, layout, item);
                }
            }
            _ => panic!("{value} is not a {ty:?}"),
        }
    }

    fn fields(&mut self, sections: Sections, layout: usize, map: &Plain) {
        let fields = &self.model.structs[layout].fields;
        for field in fields.iter().filter(|field| entry(map, &field.name).is_none()) {
            self.fill_with_junk(sections, field);
        }
        for field in fields {
            let Some(value) = entry(map, &field.name) else { continue };
            field.case.into_iter().for_each(|case| self.select(sections, case));
            match &field.shape {
                Shape::Group(group) => self.fields(sections, *group, value),
                Shape::Slot(slot) => self.slot(sections, slot, value),
                Shape::Optional(case, _) if value.is_null() => {
                    self.fill_with_junk(sections, field);
                    self.select(sections, Case { tag: 0, ..*case });
                }
                Shape::Optional(case, slot) => {
                    self.select(sections, *case);
                    self.slot(sections, slot, value);
                }
            }
        }
    }

    fn fill_with_junk(&mut self, sections: Sections, field: &FieldDef) {
        match &field.shape {
            Shape::Group(group) => {
                for member in &self.model.structs[*group].fields {
                    member.case.into_iter().for_each(|case| self.select(sections, case));
                    self.fill_with_junk(sections, member);
                }
            }
            Shape::Slot(slot) | Shape::Optional(_, slot) => match slot.ty.bits() {
                Some(bits) => self.set_bits(sections.data, slot.offset, bits, u64::MAX),
                None => self.pointer(
                    sections.pointers + slot.offset as usize,
                    &Ty::Text,
                    &"junk".into(),
                ),
            },
        }
    }

    fn select(&mut self, sections: Sections, case: Case) {
        self.set_bits(sections.data, case.offset, 16, case.tag.into());
    }

    fn slot(&mut self, sections: Sections, slot: &Slot, value: &Plain) {
        let Some(bits) = slot.ty.bits() else {
            return self.pointer(sections.pointers + slot.offset as usize, &slot.ty, value);
        };
        let raw = match *value {
            Value::Bool(truth) => truth.into(),
            Value::Int(number) => number as u64,
            Value::Float(float) => float.to_bits(),
            _ => panic!("{value} is not a scalar"),
        };
        self.set_bits(sections.data, slot.offset, bits, raw ^ slot.default_bits);
    }

    fn set_bits(&mut self, first_word: usize, offset: u32, bits: u32, value: u64) {
        for bit in 0..bits {
            let position = (offset * bits + bit) as usize;
            let word = &mut self.words[first_word + position / 64];
            *word = *word & !(1 << (position % 64)) | (value >> bit & 1) << (position % 64);
        }
    }
}
