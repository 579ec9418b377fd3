//! Reads a space with every check that searches skip. Each function fails at the first fault.

use super::access::Slabs;
use super::reader::SlabReader;
use crate::error::Result;
use crate::storage::codec::slabs::{Space, level_of, links};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// Checks that each slot is either in `owned`, the slots that records list, exactly once, or on the
/// free list.
pub(crate) fn slots(txn: &Txn<'_>, space: Space, mut owned: Vec<u32>) -> Result<()> {
    let head = space.head(txn)?;
    let reader = SlabReader::new(txn, space);
    reader.verify(Table::Vectors)?;
    let slabs = reader.fence_of(&head, &[Table::Vectors])?;
    let live = head.live.get() as usize;
    let listed = owned.len();
    owned.sort_unstable();
    owned.dedup();
    if [listed, owned.len()] != [live; 2] || owned.last() > Some(&head.slots.get()) {
        return Err(space.damaged(format_args!("{live} are counted, but records have {listed}")));
    }
    let mut free = head.free.get();
    for _ in head.live.get()..head.slots.get() {
        if !(1..=head.slots.get()).contains(&free) || slabs.slot_owner(free)?.owner != 0 {
            return Err(space.damaged("the list of free slots is broken"));
        }
        free = slabs.slot_owner(free)?.next.get();
    }
    if free == 0 { Ok(()) } else { Err(space.damaged("the list of free slots has no end")) }
}

/// Checks that each vector is in the search graph on all its levels, or is chained behind a vector
/// that is. Also checks the links and the entry point.
pub(crate) fn graph(txn: &Txn<'_>, space: Space) -> Result<()> {
    let head = space.head(txn)?;
    let reader = SlabReader::new(txn, space);
    reader.verify(Table::VectorLinks)?;
    let slabs = reader.fence(&head)?;
    let last = head.slots.get();
    let mut top = None;
    let mut indexed = 0;
    for slot in 1..=last {
        let fault = |what: &str| Err(space.damaged(format_args!("slot {slot} {what}")));
        let slot_owner = slabs.slot_owner(slot)?;
        let is_chain_head = slot_owner.owner != 0 && slot_owner.previous == 0;
        for level in 0..=level_of(slot) {
            if slabs.is_member(level, slot)? != is_chain_head {
                return fault(if is_chain_head {
                    "is missing from the index"
                } else {
                    "is wrongly in the index"
                });
            }
            let row = slabs.row(level, slot)?;
            let has_bad_link = links(row, slot).any(|link| link > last || level_of(link) < level);
            if has_bad_link || row.iter().skip_while(|link| **link != 0).any(|link| *link != 0) {
                return fault("has a link that leads nowhere");
            }
        }
        if !is_chain_head {
            continue;
        }
        top = top.max(Some(level_of(slot)));
        let mut previous = 0;
        let mut next = slot;
        while next != 0 {
            let slot_owner = slabs.slot_owner(next)?;
            if slot_owner.owner == 0 || slot_owner.previous != previous {
                return fault("leads a broken chain of equal vectors");
            }
            previous = next;
            next = slot_owner.next.get();
            indexed += 1;
        }
    }
    if head.live != indexed {
        return Err(space.damaged(format_args!("the index has {indexed} of {}", head.live)));
    }
    let entry = head.entry.get();
    let level = (entry != 0 && slabs.is_member(0, entry)?).then(|| level_of(entry));
    if level == top { Ok(()) } else { Err(space.damaged("the entry point is not at the top")) }
}
