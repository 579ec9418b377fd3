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

/// The field at `pointer`, if the owner exists and says that it has vectors there.
pub(in crate::maintain) fn claim<'t>(
    cx: &'t Context<'t>,
    owner: u64,
    pointer: u16,
) -> Result<Option<(&'t TypeInfo, &'t VectorDef)>> {
    let Some((info, record)) = find(cx, owner)? else { return Ok(None) };
    let def = info.vectors.iter().find(|def| def.pointer == pointer);
    Ok(def.filter(|_| record.root.pointer(pointer.into()).is_slabbed()).map(|def| (info, def)))
}

/// A record's vector fields, and no others, must be in slabs.
pub(super) fn placement(info: &TypeInfo, record: &Stored<'_>) -> Result<()> {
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

/// The space and the slots of a sound entry of the `vector_ids` table.
pub(in crate::maintain) fn listed(
    cx: &Context<'_>,
    owner: u64,
    pointer: u16,
) -> Result<(Space, Vec<u32>)> {
    let fault = |what: &str| {
        Error::corrupt(format_args!("the vectors of {} {what}", cx.catalog.show(owner)))
    };
    let (info, def) = claim(cx, owner, pointer)?.ok_or_else(|| fault("belong to no record"))?;
    let held = vectors::held(cx, owner, pointer)?;
    let space = info.space(def);
    let count = if def.many { held.slots().len() } else { 1 };
    if !held.is_intact() {
        return Err(fault("have ids that fail their checksum"));
    } else if (held.space, held.slots().len(), held.segment)
        != (space, count, &vectors::segment(space, count))
    {
        return Err(fault("have ids that do not fit the field"));
    }
    let tree = SlabReader::new(&cx.txn, space);
    for slot in held.slots() {
        if tree.slot_owner(slot)?.owner != owner {
            return Err(fault(&format!("include slot {slot}, which has another owner")));
        }
        vectors::vet(def, tree.vector(slot)?).map_err(|why| fault(&format!("are unfit: {why}")))?;
    }
    Ok((space, held.slots().collect()))
}

impl Checker<'_> {
    pub(super) fn vectors(&mut self) -> Result<()> {
        let cx = self.cx;
        let mut owned = BTreeMap::<Space, Vec<u32>>::new();
        for pair in cx.txn.prefixed(Table::VectorIds, &[])? {
            let found = ids::parse(pair?.0).and_then(|(owner, at)| listed(cx, owner, at));
            if let Some((space, slots)) = self.guard(Table::VectorIds, |_| found)? {
                owned.entry(space).or_default().extend(slots);
            }
        }
        for table in [Table::Vectors, Table::VectorLinks] {
            let spaces = self.guard(table, |_| Space::all(&cx.txn, table))?;
            spaces.into_iter().flatten().for_each(|space| _ = owned.entry(space).or_default());
        }
        for (space, slots) in owned {
            let Some(name) = cx.catalog.name_of(space) else {
                self.guard(Table::Vectors, |_| Err::<(), _>(space.damaged("no field has them")))?;
                continue;
            };
            let named = |error| match error {
                Error::Corrupt(what) => Error::corrupt(format_args!("{name}: {what}")),
                other => other,
            };
            self.guard(Table::Vectors, |_| audit::slots(&cx.txn, space, slots).map_err(named))?;
            self.guard(Table::VectorLinks, |_| audit::graph(&cx.txn, space).map_err(named))?;
        }
        Ok(())
    }
}
