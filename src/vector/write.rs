//! Stores and removes the vectors of a record, and keeps the search graph in step.

use zerocopy::IntoBytes;

use super::change::{FieldEdit, VectorChange};
use super::metric::Measure;
use super::{Report, build, remove};
use crate::error::{Error, Result};
use crate::record::vectors;
use crate::schema::Context;
use crate::storage::slabs::{Editor, SlabReader, Slabs, Space, ids};
use crate::storage::{Progress, Txn};

impl VectorChange {
    /// Writes the edits that were planned for the record `owner`.
    #[inline]
    pub fn store(&mut self, cx: &mut Context<'_>, owner: u64) -> Result<()> {
        while let Some(edit) = self.edits.pop() {
            self.store_field(cx, owner, edit)?;
        }
        Ok(())
    }

    /// Replaces or removes the vectors of one field, and its entry in `vector_ids`.
    fn store_field(&mut self, cx: &mut Context<'_>, owner: u64, edit: FieldEdit) -> Result<()> {
        let mut old = match ids::get(&cx.txn, owner, edit.pointer)? {
            Some(list) if !list.is_intact() => {
                let owner = cx.catalog.show(owner);
                return Err(Error::corrupt(format_args!(
                    "the vector ids of {owner} fail their checksum"
                )));
            }
            list => list.map(|list| (list.space, list.slots().collect::<Vec<_>>())),
        };
        let txn = &mut cx.txn;
        let new_space = edit.new.as_ref().map(|(space, _)| *space);
        // If the field is cleared or moves to another space, all its old vectors go.
        if let Some((space, slots)) = old.take_if(|(space, _)| Some(*space) != new_space) {
            replace(txn, space, owner, &slots, &[])?;
        }
        let Some((space, numbers)) = edit.new else { return ids::delete(txn, owner, edit.pointer) };
        let old = old.map_or(Vec::new(), |(_, slots)| slots);
        let (slots, added) = replace(txn, space, owner, &old, &self.numbers[numbers])?;
        ids::put(txn, owner, space, &slots, &vectors::segment(space, slots.len()))?;
        match &mut self.unlinked {
            Some(unlinked) => unlinked.entry(space).or_default().extend(added),
            None => build::link(txn, space, &added, &mut |_| ())?,
        }
        Ok(())
    }

    /// Links the vectors that were [deferred](Self::defer), and ends the deferral.
    pub fn link(&mut self, cx: &mut Context<'_>, report: Report<'_>) -> Result<()> {
        let unlinked = self.unlinked.take().unwrap_or_default();
        for (step, (space, slots)) in (1..).zip(&unlinked) {
            let name = cx.catalog.name_of(*space).unwrap_or_default();
            let description = &format!("index the vectors of {name}");
            let steps = unlinked.len();
            let total = Some(slots.len() as u64);
            build::link(&mut cx.txn, *space, slots, &mut |done| {
                report(Progress { description, step, steps, records: done as u64, total });
            })?;
        }
        Ok(())
    }
}

/// Replaces an owner's vectors, which are in the slots `old`, with the vectors in `numbers`. A
/// vector that is unchanged keeps its slot and its links. Returns the slots of all the vectors in
/// order, and the new slots, which are still to be linked.
fn replace(
    txn: &mut Txn<'_>,
    space: Space,
    owner: u64,
    old: &[u32],
    numbers: &[f32],
) -> Result<(Vec<u32>, Vec<u32>)> {
    let (stored, head) = SlabReader::fenced(txn, space)?;
    let mut reusable = foldhash::HashMap::<_, Vec<_>>::default();
    for &slot in old {
        if stored.slot_owner(slot)?.owner != owner {
            return Err(space.damaged(format_args!("slot {slot} has another owner")));
        }
        reusable.entry(stored.borrow_vector(slot)?.as_bytes()).or_default().push(slot);
    }
    let new = numbers.chunks(stored.layout().dimensions.max(1));
    let kept = new.clone().map(|vector| reusable.get_mut(vector.as_bytes()).and_then(Vec::pop));
    let mut slots: Vec<_> = kept.map(Option::unwrap_or_default).collect();
    let mut obsolete: Vec<_> = reusable.into_values().flatten().collect();
    obsolete.sort_unstable();

    let mut graph = Editor::new(stored, head);
    let mut added = Vec::new();
    for slot in obsolete {
        remove::remove(&mut graph, Measure::of_links(space)?, slot)?;
    }
    for (slot, vector) in slots.iter_mut().zip(new).filter(|(slot, _)| **slot == 0) {
        *slot = graph.allocate_slot(owner, vector)?;
        added.push(*slot);
    }
    graph.finish().store(txn)?;
    Ok((slots, added))
}
