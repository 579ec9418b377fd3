//! Checks that records, vector ids, slabs and the search graph agree.

use std::collections::BTreeMap;

use super::Checker;
use super::derived::find;
use crate::error::{Error, Result};
use crate::record::{Stored, vectors};
use crate::schema::model::VectorDef;
use crate::schema::{Context, TypeInfo};
use crate::storage::Table;
use crate::storage::slabs::{SlabReader, Slabs, Space, audit, ids};

/// The vector field in the slot `pointer` of the record `owner`. Returns `None` unless the record
/// exists and that slot refers to vectors in slabs.
pub(in crate::maintain) fn referenced_field<'t>(
    cx: &'t Context<'t>,
    owner: u64,
    pointer: u16,
) -> Result<Option<(&'t TypeInfo, &'t VectorDef)>> {
    let Some((info, record)) = find(cx, owner)? else { return Ok(None) };
    let def = info.vectors.iter().find(|def| def.pointer == pointer);
    Ok(def.filter(|_| record.root.pointer(pointer.into()).is_slabbed()).map(|def| (info, def)))
}

/// Checks that each vector field that is set points to the slabs, and that no other field does.
pub(super) fn check_pointers(info: &TypeInfo, record: &Stored<'_>) -> Result<()> {
    for slot in 0..record.root.pointers {
        let pointer = record.root.pointer(slot);
        let in_place = match info.vectors.iter().find(|def| usize::from(def.pointer) == slot) {
            Some(def) => pointer.is_null() || pointer.word() == vectors::pointer(info.space(def)),
            None => !pointer.is_slabbed(),
        };
        if !in_place {
            return Err(Error::corrupt(format_args!(
                "pointer {slot} disagrees with the vector fields"
            )));
        }
    }
    Ok(())
}

/// Verifies one entry of the `vector_ids` table against its record and the slabs. Returns the space
/// and the slots that the entry lists.
pub(in crate::maintain) fn verified_slots(
    cx: &Context<'_>,
    owner: u64,
    pointer: u16,
) -> Result<(Space, Vec<u32>)> {
    let fault = |what: &str| {
        Error::corrupt(format_args!("the vectors of {} {what}", cx.catalog.show(owner)))
    };
    let (info, def) =
        referenced_field(cx, owner, pointer)?.ok_or_else(|| fault("belong to no record"))?;
    let vector_ids = vectors::vector_ids(cx, owner, pointer)?;
    let space = info.space(def);
    let count = if def.many { vector_ids.slots().len() } else { 1 };
    if !vector_ids.is_intact() {
        return Err(fault("have ids that fail their checksum"));
    } else if (vector_ids.space, vector_ids.slots().len(), vector_ids.segment)
        != (space, count, &vectors::segment(space, count))
    {
        return Err(fault("have ids that do not fit the field"));
    }
    let slab_reader = SlabReader::new(&cx.txn, space);
    for slot in vector_ids.slots() {
        if slab_reader.slot_owner(slot)?.owner != owner {
            return Err(fault(&format!("include slot {slot}, which has another owner")));
        }
        vectors::validate(def, slab_reader.vector(slot)?)
            .map_err(|why| fault(&format!("are unfit: {why}")))?;
    }
    Ok((space, vector_ids.slots().collect()))
}

impl Checker<'_> {
    /// Checks every entry of `vector_ids`, and then each space's slabs and search graph against the
    /// slots that those entries list.
    pub(super) fn vectors(&mut self) -> Result<()> {
        let cx = self.cx;
        let mut owned = BTreeMap::<Space, Vec<u32>>::new();
        for pair in cx.txn.prefixed(Table::VectorIds, &[])? {
            let found = ids::parse(pair?.0).and_then(|(owner, at)| verified_slots(cx, owner, at));
            if let Some((space, slots)) = self.catch_damage(Table::VectorIds, |_| found)? {
                owned.entry(space).or_default().extend(slots);
            }
        }
        // A space that has slabs or links but no listed slots must be audited too.
        for table in [Table::Vectors, Table::VectorLinks] {
            let spaces = self.catch_damage(table, |_| Space::all(&cx.txn, table))?;
            for space in spaces.unwrap_or_default() {
                owned.entry(space).or_default();
            }
        }
        for (space, slots) in owned {
            let Some(name) = cx.catalog.name_of(space) else {
                self.catch_damage(Table::Vectors, |_| {
                    Err::<(), _>(space.damaged("no field has them"))
                })?;
                continue;
            };
            let named = |error| match error {
                Error::Corrupt(what) => Error::corrupt(format_args!("{name}: {what}")),
                other => other,
            };
            self.catch_damage(Table::Vectors, |_| {
                audit::slots(&cx.txn, space, slots).map_err(named)
            })?;
            self.catch_damage(Table::VectorLinks, |_| audit::graph(&cx.txn, space).map_err(named))?;
        }
        Ok(())
    }
}
