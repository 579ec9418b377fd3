//! Lays a draft out as a stored record, and writes the parts that lie outside the record's block.

use super::{Draft, ValueLocation};
use crate::error::Result;
use crate::record::{extras, property, wire};
use crate::schema::TypeInfo;
use crate::storage::cold::{self, Part};
use crate::storage::format::Feature;
use crate::storage::{Txn, labels};

/// Above this size, a record's largest values move to the `cold` table.
const HOT_BYTES: usize = 2000;
/// An open property above this size is always cold.
const HOT_PROPERTY_BYTES: usize = 512;

impl Draft {
    /// Decides which values go to the `cold` table, and lays the rest out in [`hot`](Self::hot):
    /// the root pointer, the labels and open properties, the struct, and the values that it points
    /// to.
    pub fn pack(&mut self, info: &TypeInfo) {
        self.parts.clear();
        self.hot.clear();
        self.hot.extend([0; 8]);
        if !self.labels.is_empty() || !self.properties.is_empty() {
            self.pack_extras();
        }
        // Trailing zero words and null pointers are dropped, because readers take them as defaults.
        let words = self.data.as_chunks().0.iter().rposition(|word| *word != [0; 8]);
        let words = words.map_or(0, |last| last + 1);
        let pointers =
            self.slots.iter().rposition(|location| !matches!(location, ValueLocation::Null));
        let pointers = pointers.map_or(0, |last| last + 1);
        let first_field = self.parts.len();
        if pointers > 0 || self.hot.len() > 8 {
            self.choose_cold(info, (words + pointers) * 8);
        }

        // The labels and open properties lie in a gap between the root pointer and the struct.
        let gap = self.hot.len() / 8 - 1;
        if gap + words + pointers == 0 {
            return self.hot.clear();
        }
        self.hot[..8].copy_from_slice(&wire::root_pointer(gap, words, pointers));
        self.hot.extend_from_slice(&self.data[..words * 8]);
        let first = self.hot.len() / 8;
        self.hot.resize((first + pointers) * 8, 0);
        for (slot, location) in self.slots[..pointers].iter().enumerate() {
            if self.parts[first_field..].iter().any(|(part, _)| *part == Part::field(slot)) {
                self.hot[(first + slot) * 8..][..8].copy_from_slice(&wire::far_pointer(slot + 1));
            } else if let ValueLocation::InArena(range) = location {
                wire::inline(&mut self.hot, first + slot, &self.arena[range.clone()]);
            } else if let ValueLocation::Slabbed(pointer) = location {
                self.hot[(first + slot) * 8..][..8].copy_from_slice(pointer);
            }
        }
    }

    /// Appends the labels and open properties to `hot`. Large properties go to `parts` instead.
    fn pack_extras(&mut self) {
        let Self { properties, parts, arena, .. } = self;
        let encoded = properties.iter().map(|(name, location)| match location {
            ValueLocation::InArena(range) if range.len() <= HOT_PROPERTY_BYTES => {
                (*name, &arena[range.clone()])
            }
            _ => {
                parts.push((Part::property(*name), location.clone()));
                (*name, property::SPILLED)
            }
        });
        extras::encode(&self.labels, encoded, &mut self.hot);
    }

    /// Adds to `parts` the fields that are marked `cold` or are cold already, and then the largest
    /// other values until the rest fits [`HOT_BYTES`].
    fn choose_cold(&mut self, info: &TypeInfo, struct_bytes: usize) {
        // The bytes that moving each value would save, with its slot. `None` stands for the labels
        // and open properties, which move together.
        let mut movable = smallvec::SmallVec::<[(usize, Option<usize>); 16]>::new();
        movable.push((self.hot.len().saturating_sub(8 + extras::SPILLED.len()), None));
        for (slot, location) in self.slots.iter().enumerate() {
            match location {
                ValueLocation::Null | ValueLocation::Slabbed(_) => {}
                ValueLocation::InArena(range) if !info.cold.contains(&(slot as u16)) => {
                    movable.push((range.len() - 8, Some(slot)));
                }
                _ => self.parts.push((Part::field(slot), location.clone())),
            }
        }
        let mut size = 16 + struct_bytes + movable.iter().map(|(bytes, _)| bytes).sum::<usize>();
        if size > HOT_BYTES {
            movable.sort_unstable();
        }
        while let Some((bytes @ 1.., slot)) = movable.pop().filter(|_| size > HOT_BYTES) {
            size -= bytes;
            let part = match slot {
                Some(slot) => (Part::field(slot), self.slots[slot].clone()),
                None => {
                    let moved = self.hot.split_off(8);
                    self.hot.extend_from_slice(extras::SPILLED);
                    (Part::EXTRAS, self.append_to_arena(|arena| arena.extend(moved)).0)
                }
            };
            self.parts.push(part);
        }
    }

    /// Prepares a loaded draft for the deletion of its record:
    /// [`store_outside_block`](Self::store_outside_block) will then remove all the record's labels and cold
    /// values.
    pub fn discard(&mut self) {
        self.labels.clear();
        self.parts.clear();
    }

    /// Whether the packed record consists only of its [`hot`](Self::hot) bytes, so that nothing has
    /// to be written outside its block.
    pub fn is_self_contained(&self) -> bool {
        self.parts.is_empty()
            && self.labels.is_empty()
            && self.new_names.is_empty()
            && !self.has_zoned_time
    }

    /// Writes what a packed record has outside its block: new names, cold values and labels. It
    /// also deletes the cold values and labels that the record no longer has.
    pub fn store_outside_block(&self, txn: &mut Txn<'_>, id: u64) -> Result<()> {
        if self.has_zoned_time {
            Feature::ZonedTimes.require(txn)?;
        }
        for (kind, name, _) in &self.new_names {
            kind.intern(txn, name)?;
        }
        for old in
            self.old_parts.iter().filter(|old| self.parts.iter().all(|(part, _)| part != *old))
        {
            cold::delete(txn, id, *old)?;
        }
        for (part, location) in &self.parts {
            if let ValueLocation::InArena(range) = location {
                cold::put(txn, id, *part, &self.arena[range.start..range.end.next_multiple_of(8)])?;
            }
        }
        for label in self.old_labels.iter().filter(|old| self.labels.binary_search(old).is_err()) {
            labels::remove(txn, *label, id)?;
        }
        for label in self.labels.iter().filter(|new| self.old_labels.binary_search(new).is_err()) {
            labels::add(txn, *label, id)?;
        }
        Ok(())
    }
}
