//! Plans what a write does to the vector fields of one record. As with the record's other fields,
//! everything is checked before anything is written.

use std::ops::Range;

use zerocopy::IntoBytes;

use crate::error::{Error, Result};
use crate::record::{Draft, Stored, vectors};
use crate::schema::{Context, TypeInfo};
use crate::storage::slabs::Space;

/// A field whose vectors change.
#[cfg_attr(not(feature = "vectors"), allow(dead_code))]
pub(super) struct FieldEdit {
    /// The field's index in the pointer section.
    pub pointer: u16,
    /// The space of the field's new vectors, and their range in [`VectorChange::numbers`]. `None`
    /// if the field will have no vectors in slabs.
    pub new: Option<(Space, Range<usize>)>,
}

/// The planned changes to one record's vector fields. A transaction reuses the same value for all
/// its records, to save allocations.
#[derive(Default)]
pub(crate) struct VectorChange {
    /// The pointers of the old record that lead to slabs.
    old: Vec<u16>,
    pub(super) edits: Vec<FieldEdit>,
    /// The components of all the new vectors, end to end.
    pub(super) numbers: Vec<f32>,
    /// The slots whose linking is deferred, by space. While this is `Some`, new vectors are stored
    /// but not linked, so no search may run.
    pub(super) unlinked: Option<std::collections::BTreeMap<Space, Vec<u32>>>,
}

impl VectorChange {
    /// Starts a new record.
    #[inline]
    pub fn start(&mut self) {
        self.old.clear();
        self.edits.clear();
    }

    /// Starts a change to a stored record, and notes which of its fields have vectors in slabs.
    pub fn start_from(&mut self, old: &Stored<'_>) {
        self.start();
        let slabbed = (0..old.root.pointers).filter(|slot| old.root.pointer(*slot).is_slabbed());
        self.old.extend(slabbed.map(|slot| slot as u16));
    }

    /// Checks the draft's new vectors, and moves them out of the draft, which keeps pointers to
    /// slabs in their place.
    #[inline]
    pub fn prepare(&mut self, cx: &Context<'_>, info: &TypeInfo, draft: &mut Draft) -> Result<()> {
        if info.vectors.is_empty() && self.old.is_empty() {
            Ok(())
        } else {
            self.prepare_fields(cx, info, draft)
        }
    }

    /// Plans an edit for each field whose vectors are new, different or gone.
    fn prepare_fields(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        draft: &mut Draft,
    ) -> Result<()> {
        self.numbers.clear();
        for def in &info.vectors {
            let Some(value) = draft.pending_value(def.pointer) else { continue };
            let space = info.space(def);
            let start = self.numbers.len();
            vectors::parse(def, value, &mut self.numbers).map_err(|problem| {
                Error::InvalidValue { place: format!("{}.{}", info.name, def.field), problem }
            })?;
            draft.set_slabbed(def.pointer, vectors::pointer(space));
            if !(self.old.contains(&def.pointer)
                && is_unchanged(cx, draft.owner, space, &self.numbers[start..])?)
            {
                let new = Some((space, start..self.numbers.len()));
                self.edits.push(FieldEdit { pointer: def.pointer, new });
            }
        }
        self.plan_removals(info, |pointer| !draft.is_slabbed(pointer))
    }

    /// Prepares to remove all the record's vectors.
    pub fn discard(&mut self, info: &TypeInfo) -> Result<()> {
        self.plan_removals(info, |_| true)
    }

    /// Plans to remove the vectors of each old field that `is_gone` accepts. Without the `vectors`
    /// feature, it then fails if any edit is planned.
    fn plan_removals(&mut self, info: &TypeInfo, is_gone: impl Fn(u16) -> bool) -> Result<()> {
        let gone = self.old.iter().filter(|pointer| is_gone(**pointer));
        self.edits.extend(gone.map(|&pointer| FieldEdit { pointer, new: None }));
        if self.edits.is_empty() || cfg!(feature = "vectors") {
            return Ok(());
        }
        Err(Error::InvalidRequest(format!(
            "this build cannot keep the vector index of {} up to date; enable capngraph's \
             `vectors` feature",
            info.name
        )))
    }

    /// Defers the linking of new vectors until [`link`](Self::link) is called, so that they are
    /// linked together.
    pub fn defer(&mut self) {
        self.unlinked.get_or_insert_default();
    }

    /// A copy of the deferred slots, for a savepoint. There are none outside a load or evolution.
    pub fn deferred(&self) -> Option<std::collections::BTreeMap<Space, Vec<u32>>> {
        self.unlinked.clone()
    }

    /// Returns to what [`deferred`](Self::deferred) gave.
    pub fn restore_deferred(&mut self, slots: Option<std::collections::BTreeMap<Space, Vec<u32>>>) {
        self.unlinked = slots;
    }
}

/// Without the feature every edit is refused when it is planned, so there is nothing to write.
#[cfg(not(feature = "vectors"))]
impl VectorChange {
    pub fn store(&mut self, _: &mut Context<'_>, _: u64) -> Result<()> {
        Ok(())
    }

    pub fn link(&mut self, _: &mut Context<'_>, _: super::Report<'_>) -> Result<()> {
        Ok(())
    }
}

/// Whether the owner already has exactly these vectors in the space.
fn is_unchanged(cx: &Context<'_>, owner: u64, space: Space, numbers: &[f32]) -> Result<bool> {
    let list = vectors::vector_ids(cx, owner, space.pointer.get())?;
    let old = vectors::slices(cx, &list)?;
    let new = numbers.chunks(space.dimensions.get().into());
    Ok(list.space == space && old.iter().map(|old| old.as_bytes()).eq(new.map(IntoBytes::as_bytes)))
}
