//! Tells when the columns `from` and `to` are no ends, as in `person,company,from,to`.

use super::candidate::Candidate;
use super::{KnownNodes, MAX_CANDIDATES};
use crate::files::cell::{Cell, time};
use crate::files::error::Result;
use crate::files::layout::Layout;
use crate::files::names::fold;
use crate::files::read::Batch;

/// Whether a cell is a date, a year or a time of day.
fn is_time(cell: Cell<'_>) -> bool {
    let text = cell.spelling();
    let is_small = |part: &str| part.len() <= 2 && part.parse::<u8>().is_ok();
    match text.parse::<i64>() {
        Ok(number) => (1800..=2100).contains(&number),
        Err(_) => {
            (text.contains(':') && text.split(':').all(is_small))
                || time::readings(&text).iter().any(Option::is_some)
        }
    }
}

/// Whether the ends were taken from the titles `from` and `to`, though two other columns have a
/// better claim. Either `from` holds times and those are named like nodes, or only those hold keys.
pub(in crate::files) fn are_from_and_to_fields(
    layout: &Layout,
    batch: &Batch,
    nodes: &mut dyn KnownNodes,
) -> Result<bool> {
    let Some(ends) = &layout.ends else { return Ok(false) };
    let titled = ends.each_ref().map(|end| end.column);
    let (own, others): (Vec<_>, Vec<_>) =
        layout.possible_ends().take(MAX_CANDIDATES).partition(|column| titled.contains(column));
    let titles = titled.map(|column| fold(&layout.columns[column].name));
    if titles != ["from", "to"] || own.len() < 2 || others.len() < 2 || batch.len() == 0 {
        return Ok(false);
    }
    let mut weigh = |columns: Vec<usize>| -> Result<Vec<Candidate>> {
        columns.into_iter().map(|column| Candidate::new(layout, column, batch, nodes)).collect()
    };
    let has_keys = weigh(own)?.iter().any(|end| end.values.matched > 0);
    let mut starts = batch.rows().filter_map(|row| row.get(titled[0]).present()).peekable();
    let is_period = starts.peek().is_some() && starts.all(is_time);
    let has_claim = |other: &&Candidate| {
        let holds_keys = other.is_credible() && other.values.are_keys();
        let is_named = other.points >= 0 && (other.has_node_noun() || other.title.is_reference);
        (is_period && (is_named || holds_keys)) || (!has_keys && holds_keys)
    };
    Ok(weigh(others)?.iter().filter(has_claim).count() > 1)
}
