//! Chooses the two columns that hold the ends of edges.
//!
//! Each column gets points for its title and its values, and the pair with the most points wins.
//! The first two columns are the custom, so another pair must win clearly. Inference and import
//! share this, which is why both read a file the same way.

mod candidate;
mod distinct;
mod period;
mod ranking;
mod titled;

use candidate::{Candidate, weigh_lone_direction, weigh_row_id};
pub(super) use period::are_from_and_to_fields;
use ranking::{Pair, Ranking, triple_shape};

use super::cell::Cell;
use super::error::{Result, argument, quoted};
use super::layout::Layout;
use super::read::{Batch, Origin};

/// How many columns are weighed.
const MAX_CANDIDATES: usize = 64;

/// Integers below this are as likely to be counts or ratings as to be the keys that they equal.
pub(super) const LEAST_TELLING_KEY: i64 = 1000;

/// What is known of the graph that the edges are for.
pub(super) trait KnownNodes {
    /// Whether a name stands for a node type.
    fn is_type(&self, name: &str) -> bool;
    /// Whether some node has this key.
    fn has_key(&mut self, cell: Cell<'_>) -> Result<bool>;
}

/// How sure the choice is.
pub(super) enum Confidence {
    Sure,
    /// Nothing speaks for any pair, so the first two columns were taken.
    NoEvidence,
    /// Another pair fits about as well.
    Close([usize; 2]),
}

pub(super) struct Choice {
    /// The columns of the source and the target.
    pub columns: [usize; 2],
    pub confidence: Confidence,
    /// Whether those are the first two columns that could be ends, or those that titles mark.
    pub is_leading: bool,
}

impl Choice {
    /// What to say if another pair is close.
    pub fn doubt(&self, layout: &Layout) -> Option<String> {
        let Confidence::Close(rival) = self.confidence else { return None };
        let show = |pair: [usize; 2]| {
            pair.map(|column| quoted(&layout.columns[column].title)).join(" and ")
        };
        Some(format!(
            "the ends of its edges could be in the columns {}, or in {}; say which, with {} or {}",
            show(self.columns),
            show(rival),
            flags(layout, self.columns),
            flags(layout, rival)
        ))
    }
}

/// The flags that name these columns as the ends.
pub(super) fn flags(layout: &Layout, columns: [usize; 2]) -> String {
    let [from, to] = columns.map(|column| argument(&layout.columns[column].title));
    format!("--from {from} --to {to}")
}

/// Weighs the columns by the rows of the file's first batch. `None` if titles or flags have settled
/// the ends, or there is no choice.
///
/// `is_field` tells the titles for which the schema has a field, and which are thus no ends.
pub(super) fn choose(
    layout: &Layout,
    batch: &Batch,
    file_name: &str,
    nodes: &mut dyn KnownNodes,
    is_field: &dyn Fn(&str) -> bool,
) -> Result<Option<Choice>> {
    let columns: Vec<_> = layout.possible_ends().take(MAX_CANDIDATES).collect();
    let Some(ends) = layout.ends.as_ref().filter(|_| columns.len() > 2) else { return Ok(None) };
    if !layout.positional {
        return titled::review(layout, batch, nodes, is_field);
    }
    let candidates = columns.iter().map(|column| Candidate::new(layout, *column, batch, nodes));
    let mut candidates = candidates.collect::<Result<Vec<_>>>()?;
    weigh_row_id(&mut candidates, layout, file_name);
    weigh_lone_direction(&mut candidates, layout, batch);

    // A flag may have fixed one of the ends.
    let fixed = ends
        .iter()
        .enumerate()
        .find(|(_, end)| !end.by_place)
        .map(|(side, end)| (side, end.column));
    let has_fixed =
        |pair: &Pair| fixed.is_none_or(|(_, column)| pair.iter().any(|at| columns[*at] == column));
    let all = (1..columns.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let mut pairs: Vec<Pair> = all.filter(has_fixed).collect();
    let Some(&leading) = pairs.first() else { return Ok(None) };
    let is_free = |at: &usize| {
        fixed.is_some_and(|(_, column)| columns[*at] == column)
            || !is_field(&layout.columns[columns[*at]].name)
    };
    let is_possible = |pair: &Pair| {
        pair.iter().all(is_free)
            && (*pair == leading || pair.iter().all(|at| candidates[*at].points >= 0))
    };
    if pairs.iter().any(is_possible) && !(0..columns.len()).all(|at| is_free(&at)) {
        pairs.retain(is_possible);
    }

    let shape = triple_shape(batch, &candidates);
    let has_header = layout.columns[columns[0]].origin != Origin::Position;
    let ranking = Ranking { layout, candidates, pairs, has_header };
    let (best, rival) = ranking.decide(&shape);
    let rival = ranking.rival_by_overlap(best, batch).or(rival);
    let oriented = |pair: Pair| {
        let [first, second] = pair.map(|at| columns[at]);
        match fixed {
            Some((side, column)) if (side == 0) == (column == first) => [first, second],
            Some(_) => [second, first],
            None => layout.oriented([first, second]),
        }
    };
    let has_alternative = ranking
        .pairs
        .iter()
        .any(|pair| *pair != best && ranking.points(*pair) >= ranking.points(best));
    let confidence = match rival {
        Some(rival) => Confidence::Close(oriented(rival)),
        None if best == leading && (has_alternative || ranking.rests_on_custom(&shape)) => {
            Confidence::NoEvidence
        }
        None => Confidence::Sure,
    };
    Ok(Some(Choice { columns: oriented(best), confidence, is_leading: best == leading }))
}
