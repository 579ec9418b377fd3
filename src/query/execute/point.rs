//! Runs a first step that looks up one key, without the operators that any other scan needs.

use super::batch::{Batch, Column};
use super::context::Context;
use super::evaluate::Evaluator;
use super::seek;
use crate::id::type_of;
use crate::index::unique;
use crate::query::failure::Outcome;
use crate::query::plan::{Action, Plan, Scan, Source};

impl Plan {
    /// The first step, if it finds each of its records by one whole key.
    #[inline]
    pub fn point_lookup(&self) -> Option<&Scan> {
        let Action::Scan(scan) = &self.steps.first()?.action else { return None };
        let is_point = |source: &Source| match source {
            Source::Index(seek) => seek.is_unique && seek.equal.iter().all(|it| !it.is_list),
            _ => false,
        };
        scan.sources.iter().all(is_point).then_some(scan)
    }
}

/// The rows of a scan that [`Plan::point_lookup`] has accepted.
#[inline]
pub(crate) fn look_up<'t>(scan: &Scan, cx: Context<'_, 't>) -> Outcome<Batch<'t>> {
    let no_row = Batch::new(1);
    let mut evaluator = Evaluator::new(cx, &no_row, 0);
    let mut key = Vec::with_capacity(32);
    let mut ids = Vec::with_capacity(1);
    for source in &scan.sources {
        if let Source::Index(seek) = source
            && seek::key(seek, &mut evaluator, cx, &mut key)?
            && let Some(holder) = unique::holder(&cx.txn.cx, seek.index, &key)?
            && seek.types.contains(&type_of(holder.id))
        {
            ids.push(holder.id);
        }
    }
    let mut batch = Batch::new(ids.len());
    batch.set(scan.slot, Column::of_ids(scan.table, ids));
    Ok(batch)
}
