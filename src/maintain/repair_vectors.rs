//! Rebuilds the vector indexes. The vectors themselves, like records, cannot be derived.

use zerocopy::IntoBytes;

use super::check::vectors::{claim, listed};
use crate::error::{Error, Result};
use crate::record::{Stored, vectors};
use crate::schema::{Context, TypeInfo};
use crate::storage::slabs::{Editor, Head, SlabReader, Slabs, Space, ids};
use crate::storage::{Table, Txn, records};
use crate::vector::build;

pub(super) fn rebuild(cx: &mut Context<'_>) -> Result<()> {
    let mut unclaimed = Vec::new();
    for pair in cx.txn.prefixed(Table::VectorIds, &[])? {
        let key = pair?.0;
        if matches!(ids::parse(key).and_then(|(owner, at)| claim(cx, owner, at)), Ok(None)) {
            unclaimed.push(key.to_vec());
        }
    }
    unclaimed.iter().try_for_each(|key| cx.txn.delete(Table::VectorIds, key))?;
    for table in [Table::Vectors, Table::VectorLinks] {
        for space in Space::all(&cx.txn, table)? {
            if cx.catalog.name_of(space).is_none() {
                cx.txn.delete_prefixed(table, space.as_bytes())?;
            }
        }
    }
    for info in cx.catalog.clone().types() {
        for space in info.spaces() {
            match survey(cx, info, space) {
                // Vectors are lost. The rest stays as it is, so that no slot gets a second owner.
                Err(Error::Corrupt(_)) => {}
                survey => rebuild_space(&mut cx.txn, space, survey?)?,
            }
        }
    }
    Ok(())
}

struct Survey {
    /// The owner of each slot from 1 on, or zero if no record has it.
    owners: Vec<u64>,
    /// Owners whose ids are lost, each with the slot that names it.
    unlisted: Vec<(u64, u32)>,
}

/// Finds the vectors of every record.
fn survey(cx: &Context<'_>, info: &TypeInfo, space: Space) -> Result<Survey> {
    let tree = SlabReader::new(&cx.txn, space);
    let pointer = space.pointer.get();
    let tenants = (1..=tree.capacity()?).map(|slot| Ok((tree.slot_owner(slot)?.owner.get(), slot)));
    let mut tenants = tenants.collect::<Result<Vec<_>>>()?;
    tenants.sort_unstable();
    let mut survey = Survey { owners: vec![0; tenants.len()], unlisted: Vec::new() };
    for entry in records::scan(&cx.txn, info.table, records::ids_of(info.id), false)? {
        let records::Entry { id, bytes, .. } = entry?;
        if !Stored::new(cx, id, bytes)?.root.pointer(pointer.into()).is_slabbed() {
            continue;
        }
        let own = &tenants[tenants.partition_point(|(owner, _)| *owner < id)..];
        let slots = match (listed(cx, id, pointer), own.first()) {
            (Ok((_, slots)), _) => slots,
            // The order of a list of vectors is known only to its ids.
            (Err(_), Some(&(owner, slot))) if owner == id && space.many == 0 => {
                survey.unlisted.push((id, slot));
                vec![slot]
            }
            (Err(error), _) => return Err(error),
        };
        slots.into_iter().for_each(|slot| survey.owners[slot as usize - 1] = id);
    }
    Ok(survey)
}

fn rebuild_space(txn: &mut Txn<'_>, space: Space, survey: Survey) -> Result<()> {
    let mut slabs = Editor::new(SlabReader::new(txn, space), Head::default());
    slabs.reassign(&survey.owners)?;
    let head = slabs.head;
    let edits = slabs.finish();
    edits.store(txn)?;
    space.clear_links(txn, head)?;
    for (owner, slot) in survey.unlisted {
        ids::put(txn, owner, space, &[slot], &vectors::segment(space, 1))?;
    }
    let live = (1..).zip(survey.owners).filter(|(_, owner)| *owner != 0).map(|(slot, _)| slot);
    build::link(txn, space, &live.collect::<Vec<_>>(), &mut |_| ())
}
