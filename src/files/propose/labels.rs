//! Chooses the labels that become node types. A node has one type, and any number of labels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The labels of a node, sorted.
pub(super) type LabelSet<'t> = Vec<&'t str>;

/// For each set of labels, the label that becomes the type of its nodes. `sets` counts the nodes that
/// have each set. The empty set is left out of the result.
///
/// A label that some node has alone must be a type. Of the others, the rarer ones are preferred if
/// they divide a common label's nodes among them, as `Post` and `Comment` divide `Message`.
pub(super) fn choose_types<'t>(
    sets: &BTreeMap<LabelSet<'t>, u64>,
) -> BTreeMap<LabelSet<'t>, &'t str> {
    let mut sets_with = BTreeMap::<&str, Vec<&LabelSet<'t>>>::new();
    let mut totals = BTreeMap::<&str, u64>::new();
    for (set, count) in sets {
        for label in set {
            sets_with.entry(label).or_default().push(set);
            *totals.entry(label).or_default() += count;
        }
    }
    let lone = sets.keys().filter(|set| set.len() == 1);
    let mut types: BTreeSet<_> = lone.map(|set| set[0]).collect();
    let mut by_frequency: Vec<_> = totals.keys().copied().collect();
    by_frequency.sort_by_key(|label| Reverse(totals[label]));

    // A label is free while none of its nodes has a type.
    let is_free = |label: &str, types: &BTreeSet<&str>| {
        sets_with[label].iter().all(|set| set.iter().all(|other| !types.contains(other)))
    };
    for common in by_frequency {
        if !is_free(common, &types) {
            continue;
        }
        let mut added = Vec::new();
        let is_divided = sets_with[common].iter().all(|set| {
            if set.iter().any(|label| types.contains(label)) {
                return true;
            }
            let rarer = set.iter().filter(|label| totals[*label] < totals[common]);
            let part = rarer.filter(|label| is_free(label, &types)).max_by_key(|it| totals[*it]);
            added.extend(part);
            part.is_some_and(|part| types.insert(part))
        });
        if !is_divided {
            added.iter().for_each(|label: &&str| _ = types.remove(label));
            types.insert(common);
        }
    }
    let type_of = |set: &LabelSet<'t>| {
        // Import takes the first label that names a type.
        let first_type = set.iter().find(|label| types.contains(*label));
        let best = first_type.or_else(|| set.iter().max_by_key(|label| totals[*label]));
        Some((set.clone(), *best?))
    };
    sets.keys().filter_map(type_of).collect()
}
