//! Runs a first step that looks up one key, without the operators that any other scan needs. A statement
//! that only returns that record's properties needs no operator at all.

use capngraph_cypher::ir::{Expr, ExprKind, Slot};

use super::batch::{Batch, Column};
use super::context::Context;
use super::evaluate::Evaluator;
use super::records::{self, PropertyReader};
use super::seek::{self, Rechecks};
use crate::id::type_of;
use crate::index::unique::{self, Holder};
use crate::query::failure::Outcome;
use crate::query::plan::{Action, IndexSeek, Plan, Scan, Source, as_property, is_fixed};
use crate::record::Stored;

/// The first step of a plan, which finds each of its records by one whole key.
#[derive(Clone, Copy)]
pub(crate) struct PointLookup<'p> {
    scan: &'p Scan,
    /// Set if the only other work is these items, each of which is fixed or is a property of the record.
    projection: Option<(&'p IndexSeek, &'p [(Slot, Expr)])>,
}

impl Plan {
    #[inline]
    pub fn point_lookup(&self) -> Option<PointLookup<'_>> {
        let (first, rest) = self.steps.split_first()?;
        let Action::Scan(scan) = &first.action else { return None };
        let is_point = |source: &Source| match source {
            Source::Index(seek) => seek.is_unique && seek.equal.iter().all(|it| !it.is_list),
            _ => false,
        };
        let is_simple = |(_, expr): &(Slot, Expr)| {
            is_fixed(expr)
                || matches!(expr.kind, ExprKind::Variable(slot) if slot == scan.slot)
                || as_property(expr).is_some_and(|(base, _)| base == scan.slot)
        };
        let projection = match (&scan.sources[..], rest) {
            ([Source::Index(seek)], [last]) => match &last.action {
                Action::Project(items) if items.iter().all(is_simple) => {
                    Some((&**seek, &items[..]))
                }
                _ => None,
            },
            _ => None,
        };
        scan.sources.iter().all(is_point).then_some(PointLookup { scan, projection })
    }
}

impl PointLookup<'_> {
    /// Whether the rows of the lookup are those of the statement.
    #[inline]
    pub fn is_whole_plan(&self) -> bool {
        self.projection.is_some()
    }

    #[inline]
    pub fn rows<'t>(&self, cx: Context<'_, 't>) -> Outcome<Batch<'t>> {
        let no_row = Batch::new(1);
        let mut evaluator = Evaluator::new(cx, &no_row, 0);
        if let Some((seek, items)) = self.projection {
            return match self.find(seek, &mut evaluator, cx)? {
                Some(holder) => self.project(holder, items, &mut evaluator, cx),
                None => Ok(Batch::default()),
            };
        }
        let mut ids = Vec::with_capacity(1);
        for source in &self.scan.sources {
            if let Source::Index(seek) = source {
                ids.extend(self.find(seek, &mut evaluator, cx)?.map(|holder| holder.id));
            }
        }
        let mut batch = Batch::new(ids.len());
        batch.set(self.scan.slot, Column::of_ids(self.scan.table, ids));
        Ok(batch)
    }

    #[inline]
    fn find<'t>(
        &self,
        seek: &IndexSeek,
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<Option<Holder<'t>>> {
        let mut key = Vec::with_capacity(32);
        let mut rechecks = Rechecks::default();
        if seek::key(seek, evaluator, cx, &mut key, &mut rechecks)?
            && let Some(holder) = unique::holder(&cx.txn.cx, seek.index, &key)?
            && seek.types.contains(&type_of(holder.id))
            && rechecks.pass(self.scan.table, holder.id, cx)?
        {
            return Ok(Some(holder));
        }
        Ok(None)
    }

    #[inline]
    fn project<'t>(
        &self,
        Holder { id, entry }: Holder<'t>,
        items: &[(Slot, Expr)],
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<Batch<'t>> {
        let Scan { slot: own_slot, table, .. } = *self.scan;
        let entry = entry.map_or_else(|| records::entry(cx, table, id), Ok)?;
        let record = Stored::new(&cx.txn.cx, id, entry.bytes)?;
        let own_column = || Column::of_ids(table, vec![id]);
        let mut row = Batch::new(1);
        let mut bytes = 0;
        for (slot, expr) in items {
            let column = match as_property(expr) {
                Some((_, key)) => {
                    let value = PropertyReader::new(key).read_stored(cx, &record);
                    let value = value.map_err(|failure| failure.at(expr.span))?;
                    bytes += value.heap_bytes();
                    cx.budget().fits(bytes).map_err(|failure| failure.at(expr.span))?;
                    Column::Repeated(value, 1)
                }
                None if is_fixed(expr) => Column::repeated(evaluator.value(expr)?, 1),
                None => own_column(),
            };
            row.set(*slot, column);
        }
        if cx.run.plan().statement.columns.iter().any(|column| column.slot == own_slot) {
            row.set(own_slot, own_column());
        }
        Ok(row)
    }
}
