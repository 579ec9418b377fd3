//! Rebuilds the vector indexes. The vectors themselves are primary data, like records, so a lost
//! vector cannot be rebuilt.

use zerocopy::IntoBytes;

use super::check::vectors::{referenced_field, verified_slots};
use crate::error::{Error, Result};
use crate::record::{Stored, vectors};
use crate::schema::{Context, TypeInfo};
use crate::storage::slabs::{Editor, Head, SlabReader, Slabs, Space, ids};
use crate::storage::{Table, Txn, records};
use crate::vector::build;

/// Deletes the entries that belong to no record or field, and then rebuilds the slot owners and the
/// search graph of each vector field.
pub(super) fn rebuild(cx: &mut Context<'_>) -> Result<()> {
    let mut orphans = Vec::new();
    for pair in cx.txn.prefixed(Table::VectorIds, &[])? {
        let key = pair?.0;
        if matches!(
            ids::parse(key).and_then(|(owner, at)| referenced_field(cx, owner, at)),
            Ok(None)
        ) {
            orphans.push(key.to_vec());
        }
    }
    orphans.iter().try_for_each(|key| cx.txn.delete(Table::VectorIds, key))?;
    for table in [Table::Vectors, Table::VectorLinks] {
        for space in Space::all(&cx.txn, table)? {
            if cx.catalog.name_of(space).is_none() {
                cx.txn.delete_prefixed(table, space.as_bytes())?;
            }
        }
    }
    for info in cx.catalog.clone().types() {
        for space in info.spaces() {
            match find_slot_owners(cx, info, space) {
                // Some vectors of this space are lost. It is left unchanged, because a rebuild
                // could free a slot that a record still lists and so give the slot two owners.
                Err(Error::Corrupt(_)) => {}
                ownership => rebuild_space(&mut cx.txn, space, ownership?)?,
            }
        }
    }
    Ok(())
}

/// Which record owns each slot of one space, according to the records.
struct SlotOwnership {
    /// The owner of each slot, starting at slot 1. Zero marks a free slot.
    owners: Vec<u64>,
    /// The records whose entry in `vector_ids` is lost or damaged, each with the slot that names
    /// the record as its owner.
    missing_ids: Vec<(u64, u32)>,
}

/// Finds the slots of every record that has vectors in `space`. Fails with [`Error::Corrupt`] if
/// those of some record cannot be determined.
fn find_slot_owners(cx: &Context<'_>, info: &TypeInfo, space: Space) -> Result<SlotOwnership> {
    let slab_reader = SlabReader::new(&cx.txn, space);
    let pointer = space.pointer.get();
    let slots_by_owner = (1..=slab_reader.capacity()?)
        .map(|slot| Ok((slab_reader.slot_owner(slot)?.owner.get(), slot)));
    let mut slots_by_owner = slots_by_owner.collect::<Result<Vec<_>>>()?;
    slots_by_owner.sort_unstable();
    let mut ownership =
        SlotOwnership { owners: vec![0; slots_by_owner.len()], missing_ids: Vec::new() };
    for entry in records::scan(&cx.txn, info.table, records::ids_of(info.id), false)? {
        let records::Entry { id, bytes, .. } = entry?;
        if !Stored::new(cx, id, bytes)?.root.pointer(pointer.into()).is_slabbed() {
            continue;
        }
        let own = &slots_by_owner[slots_by_owner.partition_point(|(owner, _)| *owner < id)..];
        let slots = match (verified_slots(cx, id, pointer), own.first()) {
            (Ok((_, slots)), _) => slots,
            // A single vector can be recovered from the owner stored in its slot. A list of vectors
            // cannot, because only its entry in `vector_ids` has their order.
            (Err(_), Some(&(owner, slot))) if owner == id && space.many == 0 => {
                ownership.missing_ids.push((id, slot));
                vec![slot]
            }
            (Err(error), _) => return Err(error),
        };
        for slot in slots {
            ownership.owners[slot as usize - 1] = id;
        }
    }
    Ok(ownership)
}

/// Writes the owners and the missing entries of `vector_ids`, and builds the search graph anew.
fn rebuild_space(txn: &mut Txn<'_>, space: Space, ownership: SlotOwnership) -> Result<()> {
    let mut slabs = Editor::new(SlabReader::new(txn, space), Head::default());
    slabs.reassign(&ownership.owners)?;
    let head = slabs.head;
    let edits = slabs.finish();
    edits.store(txn)?;
    space.clear_links(txn, head)?;
    for (owner, slot) in ownership.missing_ids {
        ids::put(txn, owner, space, &[slot], &vectors::segment(space, 1))?;
    }
    let live = (1..).zip(ownership.owners).filter(|(_, owner)| *owner != 0).map(|(slot, _)| slot);
    build::link(txn, space, &live.collect::<Vec<_>>(), &mut |_| ())
}
