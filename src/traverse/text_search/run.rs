//! Resolves the filters of a text search, and runs it.

use super::{TextHit, TextSearch, TextSpan, TextTarget};
use crate::error::Result;
use crate::graph::{Plan, ReadTxn};
use crate::id::{Id, type_of};
use crate::index::{Condition, Filter, Filters};
use crate::marker::{AnyElement, Element};
use crate::schema::TypeInfo;
use crate::storage::records;
use crate::text::matching::{AnalyzedRecord, Match};
use crate::text::query::Query;
use crate::text::search::{self, Request};
use crate::text::term_cache::TermCache;

/// A condition's records are listed from its index if at most one in this many documents meets it.
/// Otherwise each record that would be a hit is tested.
const DOCUMENTS_PER_LISTED: u64 = 256;

impl<T: Element> TextSearch<'_, '_, T> {
    /// Like [`hits`](Self::hits). It fails with [`Interrupted`](crate::Error::Interrupted) soon
    /// after `should_stop` returns true.
    pub(crate) fn hits_until(self, should_stop: &dyn Fn() -> bool) -> Result<Vec<TextHit<T>>> {
        let Self { txn, count, prunes, condition, mut among, .. } = self;
        let cx = &txn.cx;
        let TextTarget { index, types } = self.target?;
        let query = Query::parse(index, self.words, self.has_syntax)?;

        // A type that lacks a field of the condition has no filter, and none of its records pass.
        let Filters(mut filters) = Filters::new(cx, types, &condition.terms)?;
        let mut conditions = Vec::new();
        for filter in &mut filters {
            let mut whole = condition.retyped::<AnyElement>();
            for (_, own) in self.type_conditions.iter().filter(|(id, _)| *id == filter.info.id) {
                whole = whole.and(own.retyped());
                *filter = Filter::new(cx, filter.info, &whole.terms)?;
            }
            conditions.push((filter.info, whole));
        }
        if among.is_none() && filters.iter().all(|filter| !filter.is_empty()) {
            let most = search::document_count(cx, index)? / DOCUMENTS_PER_LISTED;
            among = list(txn, conditions, most as usize)?;
        }
        let accepts = |id| match filters.iter().find(|filter| filter.info.id == type_of(id)) {
            None => Ok(false),
            Some(filter) if filter.is_empty() => Ok(true),
            Some(filter) => {
                let record = records::get(&cx.txn, filter.info.table, id)?;
                record.map_or(Ok(false), |record| filter.matches(cx, &record))
            }
        };

        let among = among.as_deref();
        let request =
            Request { index, query: &query, count, among, accepts: &accepts, prunes, should_stop };
        let mut hits = Vec::new();
        let mut cache = TermCache::new(index.language);
        for (id, score) in search::best(cx, &request)? {
            let mut spans = Vec::new();
            if self.has_spans {
                request.check_interrupt()?;
                let record = AnalyzedRecord::read(cx, index.id, id, &mut cache)?;
                for Match { place, range, characters } in record.matches(&query) {
                    let field = index.fields[place.field].clone();
                    spans.push(TextSpan { field, item: place.item, range, characters });
                }
            }
            hits.push(TextHit { id: Id::from_raw(id), score, spans });
        }
        Ok(hits)
    }
}

/// The ascending ids of the records that meet their type's condition, unless that takes a scan or
/// they are more than `most`.
fn list(
    txn: &ReadTxn<'_>,
    conditions: Vec<(&TypeInfo, Condition<AnyElement>)>,
    most: usize,
) -> Result<Option<Vec<u64>>> {
    let mut ids = Vec::new();
    for (info, condition) in conditions {
        let find = || txn.find_by_name(&info.name, condition.retyped());
        if find().plan()?.contains(&Plan::Scan) {
            return Ok(None);
        }
        for id in find().ids() {
            if ids.len() == most {
                return Ok(None);
            }
            ids.push(id?.raw());
        }
    }
    ids.sort_unstable();
    Ok(Some(ids))
}
