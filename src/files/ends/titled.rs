//! Tells when a column titled `source` or `target` is no end. In `regulator,target,source` the last
//! column may name the database that each row was taken from.

use super::candidate::Candidate;
use super::distinct::DistinctValues;
use super::{Choice, Confidence, KnownNodes, MAX_CANDIDATES};
use crate::files::error::Result;
use crate::files::layout::Layout;
use crate::files::read::Batch;
use crate::files::titles;

/// The points from which another column is as likely an end as the titled one.
const CLOSE: u32 = 3;
/// The points from which it takes the titled column's place.
const CLEAR: u32 = 5;

/// The fewest rows whose values can cast doubt on titles in the first two columns.
const LEAST_TELLING_ROWS: usize = 10;

/// A column with its values.
struct Weighed<'b> {
    candidate: Candidate,
    distinct: DistinctValues<'b>,
}

/// Weighs the ends that titles have marked against the other columns. `None` if the titles are
/// beyond doubt.
pub(super) fn review(
    layout: &Layout,
    batch: &Batch,
    nodes: &mut dyn KnownNodes,
    is_field: &dyn Fn(&str) -> bool,
) -> Result<Option<Choice>> {
    let Some(ends) = &layout.ends else { return Ok(None) };
    let titled = ends.each_ref().map(|end| end.column);
    let name = |column: usize| layout.columns[column].name.as_str();
    let doubtful_sides = || (0..2).filter(|side| titles::has_second_meaning(name(titled[*side])));
    if !ends.iter().all(|end| end.by_title) || doubtful_sides().count() == 0 {
        return Ok(None);
    }
    let others = layout.possible_ends().take(MAX_CANDIDATES);
    let others: Vec<_> = others.filter(|at| !titled.contains(at) && !is_field(name(*at))).collect();
    let replaced = |side: usize, column: usize| {
        let mut columns = titled;
        columns[side] = column;
        columns
    };
    let moved = |columns| Choice { columns, confidence: Confidence::Sure, is_leading: false };
    // A schema settles it, if it has a field for the titled column and none for one other.
    if let Some(side) = doubtful_sides().find(|side| is_field(name(titled[*side])))
        && let [other] = &others[..]
    {
        return Ok(Some(moved(replaced(side, *other))));
    }

    let mut weigh = |column: usize| -> Result<Weighed<'_>> {
        let candidate = Candidate::new(layout, column, batch, nodes)?;
        Ok(Weighed { candidate, distinct: DistinctValues::of(batch, column) })
    };
    let own = [weigh(titled[0])?, weigh(titled[1])?];
    let mut claims = Vec::new();
    for column in others {
        let other = weigh(column)?;
        if !other.candidate.may_replace_end(name(column)) {
            continue;
        }
        for side in doubtful_sides() {
            let points = points(&other, &own[side], &own[1 - side], side);
            if points >= CLEAR || !titles::describes_row(name(column)) {
                claims.push((points, replaced(side, column)));
            }
        }
    }
    claims.sort_by_key(|(points, _)| std::cmp::Reverse(*points));
    let kept = |confidence| Choice { columns: titled, confidence, is_leading: true };
    Ok(Some(match claims[..] {
        // In their usual place, the titles give way to nothing.
        [(best, columns), ..] if titled == [0, 1] => {
            let is_close = best > CLEAR && batch.len() >= LEAST_TELLING_ROWS;
            kept(if is_close { Confidence::Close(columns) } else { Confidence::Sure })
        }
        [(best, columns), (second, _), ..] if best >= CLOSE && best < second + 2 => {
            kept(Confidence::Close(columns))
        }
        [(CLEAR.., columns), ..] => moved(columns),
        [(CLOSE.., columns), ..] => kept(Confidence::Close(columns)),
        _ => kept(Confidence::Sure),
    }))
}

/// How much speaks for `other` in the place of `end`, whose partner is at the edge's other side.
fn points(other: &Weighed<'_>, end: &Weighed<'_>, partner: &Weighed<'_>, side: usize) -> u32 {
    let are_both_numbered = end.distinct.are_ids() && partner.distinct.are_ids();
    if end.candidate.values.matched > 0
        || end.distinct.has_any_of(&partner.distinct)
        || are_both_numbered
    {
        return 0;
    }
    let for_values = match other.candidate.values.are_telling_keys()
        || other.distinct.overlaps(&partner.distinct)
    {
        true => 3,
        false => 0,
    };
    let fewest = other.distinct.len().min(partner.distinct.len());
    // A column that never repeats a value is more likely the row's own name than a node's.
    let is_like_nodes = other.distinct.repeats() || other.candidate.has_node_noun();
    let for_count = match end.distinct.len() {
        count if count * 3 <= fewest => 2 + u32::from(is_like_nodes),
        count => u32::from(count < fewest),
    };
    let is_constant = end.distinct.len() == 1;
    let [other, end, partner] = [other, end, partner].map(|weighed| weighed.candidate.column);
    let is_in_order = (end < partner) == (side == 0);
    let for_place = if side == 0 && other < partner && partner < end {
        3
    } else {
        u32::from((end.min(partner)..end.max(partner)).contains(&other))
    };
    let points = for_values + for_count + for_place;
    match (for_values, is_in_order, is_constant) {
        // A few warehouses that supply many shops look just like a few databases.
        (0, true, false) => 0,
        (0, true, true) | (0, false, false) => points.min(CLEAR - 1),
        _ => points,
    }
}
