//! Joins two steps into one that counts their rows without listing any.

use std::sync::Arc;

use super::{Action, Expand, Scan, Source, Step};
use capngraph_cypher::ir::Slot;
use std::collections::BTreeSet;

/// Where later steps read only the `live` slots and need only the number of equal rows, makes
/// `action` do the work of the last of `before` too, and removes that.
pub(super) fn join_with_previous(
    action: &mut Action,
    before: &mut Vec<Step>,
    live: &BTreeSet<Slot>,
) {
    let is_offer = |step: &Step| matches!(step.action, Action::Combine(_));
    let Some(position) = before.iter().rposition(|step| !is_offer(step)) else { return };
    let is_listable = |source: &Source| matches!(source, Source::Type(_) | Source::Label(..));
    let is_plain = |expand: &Expand| expand.other_nodes.is_empty() && expand.adjacent.is_empty();
    *action = match (&before[position].action, &*action) {
        (Action::Scan(scan), Action::TestFields(tests))
            if scan.slot == tests.slot
                && !live.contains(&scan.slot)
                && scan.sources.iter().all(is_listable)
                && !tests.has_cutoff() =>
        {
            let tests = Some(tests.clone());
            Action::Scan(Arc::new(Scan { count_only: true, tests, ..Scan::clone(scan) }))
        }
        (Action::Expand(first), Action::Degree(second))
            if first.from == second.from
                && !live.contains(&first.edge)
                && !live.contains(&first.to)
                && first.used_edges.is_empty()
                && second.used_edges.iter().map(|used| used.slot).eq([first.edge])
                && is_plain(first)
                && is_plain(second) =>
        {
            Action::DegreePair(Arc::new([Expand::clone(first), Expand::clone(second)]))
        }
        _ => return,
    };
    before.truncate(position);
}
