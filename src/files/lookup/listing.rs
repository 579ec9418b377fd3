//! Lists the records of a type or a label. A label's nodes may be of several types.

use std::iter::Peekable;

use super::{Lookup, field, spelling};
use crate::error::Result;
use crate::files::selection::Selection;
use crate::graph::{Find, Matches, Plan};
use crate::index::order;
use crate::marker::AnyElement;
use crate::record::{Field, Record};
use crate::schema::TypeInfo;

/// One search for each type, whose results are merged.
pub struct Listing<'t> {
    searches: Vec<(&'t TypeInfo, Find<'t, AnyElement>)>,
    /// The field that orders the records, as it was typed.
    order: Option<String>,
    reverse: bool,
}

impl std::fmt::Debug for Listing<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Listing").field("order", &self.order).finish_non_exhaustive()
    }
}

impl<'t> Lookup<'t> {
    /// The records of a type, or the nodes with a label, that meet every condition.
    /// [`find`](Self::find) says how conditions are written.
    pub fn list(self, name: &str, conditions: &[impl AsRef<str>]) -> Result<Listing<'t>> {
        let selection = Selection::any(self.0, name)?;
        let types = selection.types(self.0)?;
        let mut searches = Vec::new();
        for info in &types {
            let condition =
                selection.condition().and(self.conditions_among(&types, info, conditions)?);
            searches.push((*info, self.0.find_by_name(&info.name, condition)));
        }
        Ok(Listing { searches, order: None, reverse: false })
    }
}

impl<'t> Listing<'t> {
    /// Orders the records by a field, and leaves out those that lack it.
    #[must_use]
    pub fn order_by(mut self, name: &str) -> Self {
        let can_have = |info: &TypeInfo| info.open || field(info, name).is_some();
        // If no type can have the field, the search is left to say so.
        if self.searches.iter().any(|(info, _)| can_have(info)) {
            self.searches.retain(|(info, _)| can_have(info));
        }
        let searches = self.searches.into_iter().map(|(info, search)| {
            (info, search.order_by(Field::named(spelling(info, name).to_owned())))
        });
        Self { searches: searches.collect(), order: Some(name.into()), ..self }
    }

    /// Lists the records in the opposite order.
    #[must_use]
    pub fn reverse(self) -> Self {
        let searches = self.searches.into_iter().rev();
        let searches = searches.map(|(info, search)| (info, search.reverse())).collect();
        Self { searches, reverse: !self.reverse, ..self }
    }

    /// How each type would be searched.
    pub fn plans(self) -> Result<Vec<Plan>> {
        let plans = self.searches.into_iter().map(|(_, search)| search.plan());
        Ok(plans.collect::<Result<Vec<_>>>()?.concat())
    }

    /// How many records there are.
    pub fn count(self) -> Result<u64> {
        self.searches.into_iter().map(|(_, search)| search.count()).sum()
    }

    /// The first `limit` records.
    pub fn records(self, limit: usize) -> impl Iterator<Item = Result<Record<'t>>> {
        let Self { searches, order, reverse } = self;
        let streams = searches.into_iter().map(|(_, search)| search.limit(limit).into_iter());
        let mut streams: Vec<_> = streams.map(Iterator::peekable).collect();
        let next = move || {
            streams.retain_mut(|stream| stream.peek().is_some());
            let position = match &order {
                Some(name) if streams.len() > 1 => match foremost(&mut streams, name, reverse) {
                    Ok(position) => position,
                    Err(error) => return Some(Err(error)),
                },
                _ => 0,
            };
            streams.get_mut(position)?.next()
        };
        std::iter::from_fn(next).take(limit)
    }
}

/// The position of the stream whose next record comes first, or of one that has failed.
fn foremost(
    streams: &mut [Peekable<Matches<'_, AnyElement>>],
    name: &str,
    reverse: bool,
) -> Result<usize> {
    let mut values = Vec::new();
    for (position, stream) in streams.iter_mut().enumerate() {
        let Some(Ok(record)) = stream.peek() else { return Ok(position) };
        values.push(record.value(spelling(record.info(), name))?);
    }
    let compare = |a: &usize, b: &usize| {
        let ordering = order::total(&values[*a], &values[*b]);
        if reverse { ordering.reverse() } else { ordering }
    };
    Ok((0..values.len()).min_by(compare).unwrap_or(0))
}
