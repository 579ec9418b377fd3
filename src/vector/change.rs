//! What a write does to the vector fields of one record. Like the rest, it is checked first.

use std::ops::Range;

use zerocopy::IntoBytes;

use crate::error::{Error, Result};
use crate::record::{Draft, Stored, vectors};
use crate::schema::{Context, TypeInfo};
use crate::storage::slabs::Space;

/// A field whose vectors change.
#[cfg_attr(not(feature = "vectors"), allow(dead_code))]
pub(super) struct FieldEdit {
    pub pointer: u16,
    /// Where its new vectors go, and which of the numbers they are. `None` if it keeps none in slabs.
    pub new: Option<(Space, Range<usize>)>,
}

/// One is reused for all the records of a transaction.
#[derive(Default)]
pub(crate) struct VectorChange {
    /// The pointers of the old record that lead to slabs.
    old: Vec<u16>,
    pub(super) edits: Vec<FieldEdit>,
    pub(super) numbers: Vec<f32>,
    /// While this is set, new vectors are stored but wait here to be linked together. Nothing may
    /// search meanwhile.
    pub(super) unlinked: Option<std::collections::BTreeMap<Space, Vec<u32>>>,
}

impl VectorChange {
    /// Starts a new record.
    #[inline]
    pub fn start(&mut self) {
        self.old.clear();
        self.edits.clear();
    }

    pub fn start_from(&mut self, old: &Stored<'_>) {
        self.start();
        let slabbed = (0..old.root.pointers).filter(|slot| old.root.pointer(*slot).is_slabbed());
        self.old.extend(slabbed.map(|slot| slot as u16));
    }

    /// Checks the draft's new vectors, and takes them out of it.
    #[inline]
    pub fn prepare(&mut self, cx: &Context<'_>, info: &TypeInfo, draft: &mut Draft) -> Result<()> {
        if info.vectors.is_empty() && self.old.is_empty() {
            Ok(())
        } else {
            self.prepare_fields(cx, info, draft)
        }
    }

    fn prepare_fields(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        draft: &mut Draft,
    ) -> Result<()> {
        self.numbers.clear();
        for def in &info.vectors {
            let Some(value) = draft.fresh(def.pointer) else { continue };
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

    /// Has new vectors wait for [`link`](Self::link).
    pub fn defer(&mut self) {
        self.unlinked.get_or_insert_default();
    }
}

/// Without the feature no edit is admitted, so there is nothing to write.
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
    let list = vectors::held(cx, owner, space.pointer.get())?;
    let old = vectors::lend(cx, &list)?;
    let new = numbers.chunks(space.dimensions.get().into());
    Ok(list.space == space && old.iter().map(|old| old.as_bytes()).eq(new.map(IntoBytes::as_bytes)))
}
