//! Chooses how to find the records of a filter: by an index, several indexes, a label or a scan.

use super::enforce;
use super::filter::{Clause, Filter};
use super::ranges::Lookup;
use super::sort::SortKey;
use crate::schema::model::{Int, Ty, Unit};
use crate::schema::{Index, LabelScope};

/// Where the candidates for a filter come from.
pub(crate) enum Access<'t> {
    /// In the order of the index.
    Index(Lookup<'t>),
    /// The records of several indexes or labels, each once, in the order of their ids.
    Union(Vec<Access<'t>>),
    /// The nodes with this label, in the order of their ids.
    Label(u32),
    /// Every record of the type, in the order of their ids.
    Scan,
}

/// How to search one type.
pub(crate) struct TypePlan<'t> {
    pub access: Access<'t>,
    /// Whether the matches must be sorted, because `access` does not give the order asked for.
    pub sorts: bool,
}

/// Plans a search in the order of `keys`. What the access answers is taken out of the filter.
pub(crate) fn choose<'t>(
    filter: &mut Filter<'t>,
    keys: &[SortKey],
    use_indexes: bool,
) -> TypePlan<'t> {
    let (choice, sorts) = match keys {
        _ if !use_indexes => (Choice::of(Access::Scan), !keys.is_empty()),
        [] => (best(filter), false),
        _ => best_in_order(filter, keys),
    };
    choice.remove_answered(filter);
    TypePlan { access: choice.access, sorts }
}

/// An access, and the `or` of the filter that it was made from.
struct Choice<'t> {
    access: Access<'t>,
    /// The position of a clause that every candidate passes.
    answered_clause: Option<usize>,
    /// Whether it seeks only values of unique indexes, and so finds few records.
    by_unique_values: bool,
}

impl<'t> Choice<'t> {
    fn of(access: Access<'t>) -> Self {
        let by_unique_values = matches!(&access, Access::Index(it) if it.is_by_unique_values());
        Self { access, answered_clause: None, by_unique_values }
    }

    /// How many of the filter's comparisons, labels and clauses need no test.
    fn answered(&self) -> usize {
        let by_access = match &self.access {
            Access::Index(lookup) => lookup.answered.len(),
            Access::Label(_) => 1,
            Access::Union(_) | Access::Scan => 0,
        };
        by_access + usize::from(self.answered_clause.is_some())
    }

    fn remove_answered(&self, filter: &mut Filter<'_>) {
        match &self.access {
            Access::Index(lookup) => {
                let mut position = 0;
                filter.comparisons.retain(|_| {
                    position += 1;
                    !lookup.answered.contains(&(position - 1))
                });
            }
            Access::Label(_) => _ = filter.labels.pop(),
            Access::Union(_) | Access::Scan => {}
        }
        if let Some(position) = self.answered_clause {
            filter.clauses.remove(position);
        }
    }
}

fn lookups<'t>(filter: &Filter<'t>) -> impl Iterator<Item = Lookup<'t>> {
    let usable = filter.info.indexes.iter().filter(|index| can_serve(index, filter));
    usable.map(|index| Lookup::new(index, &filter.comparisons))
}

/// Whether an index has every record that the filter may match, under the values that it compares.
fn can_serve(index: &Index, filter: &Filter<'_>) -> bool {
    let is_covered = match index.label {
        None => return true,
        Some(LabelScope::Every) => true,
        Some(LabelScope::Stored(label)) => filter.labels.contains(&label),
    };
    // A filter compares enums and dates as numbers, and an index on a label does not.
    let is_compared_as_indexed = |source| match enforce::column_type(filter.info, source) {
        Some(Ty::Enum(_) | Ty::Int(Int { unit: Unit::Date | Unit::Timestamp, .. })) => false,
        Some(ty) => ty.is_ordered(),
        None => true,
    };
    is_covered && index.sources.iter().copied().all(is_compared_as_indexed)
}

/// The access that is likely to read the fewest records. It prefers unique values, then other
/// equalities, then an `or`, then a range, and then a label.
fn best<'t>(filter: &Filter<'t>) -> Choice<'t> {
    let lookup = lookups(filter).filter(|it| !it.answered.is_empty()).max_by_key(Lookup::rank);
    let union = (filter.clauses.iter().enumerate())
        .filter_map(|(position, clause)| union_for(position, clause))
        .max_by_key(|union| union.by_unique_values);
    match (lookup, union) {
        (Some(lookup), Some(union))
            if !lookup.is_by_unique_values()
                && (union.by_unique_values || !lookup.has_equality()) =>
        {
            union
        }
        (Some(lookup), _) => Choice::of(Access::Index(lookup)),
        (None, Some(union)) => union,
        (None, None) => {
            Choice::of(filter.labels.last().map_or(Access::Scan, |l| Access::Label(*l)))
        }
    }
}

/// The access for the clause at `position`, if it is an `or` none of whose branches needs a scan.
fn union_for<'t>(position: usize, clause: &Clause<'t>) -> Option<Choice<'t>> {
    let Clause::Or(branches) = clause else { return None };
    let mut exact = true;
    let mut by_unique_values = true;
    let mut parts = Vec::new();
    for branch in branches {
        let choice = best(branch);
        exact &= choice.answered() == branch.len();
        by_unique_values &= choice.by_unique_values;
        match choice.access {
            Access::Scan => return None,
            Access::Union(nested) => parts.extend(nested),
            part => parts.push(part),
        }
    }
    let access = merge(parts);
    Some(Choice { access, answered_clause: exact.then_some(position), by_unique_values })
}

/// Joins the parts that read the same index or label. A single index can then be streamed.
fn merge(parts: Vec<Access<'_>>) -> Access<'_> {
    let mut by_index = std::collections::BTreeMap::new();
    let mut labels = std::collections::BTreeSet::new();
    for part in parts {
        match part {
            Access::Index(lookup) => {
                let (_, ranges) =
                    by_index.entry(lookup.index.id).or_insert((lookup.index, Vec::new()));
                ranges.extend(lookup.ranges);
            }
            Access::Label(label) => _ = labels.insert(label),
            Access::Union(_) | Access::Scan => {}
        }
    }
    let mut merged: Vec<_> = by_index
        .into_values()
        .map(|(index, ranges)| Access::Index(Lookup::merged(index, ranges)))
        .collect();
    if merged.len() == 1 && labels.is_empty() {
        return merged.remove(0);
    }
    merged.extend(labels.into_iter().map(Access::Label));
    Access::Union(merged)
}

/// The best access for a search in the order of `keys`, and whether its matches must be sorted.
fn best_in_order<'t>(filter: &Filter<'t>, keys: &[SortKey]) -> (Choice<'t>, bool) {
    let in_order = lookups(filter).filter(|it| it.gives_order(keys)).max_by_key(Lookup::rank);
    let in_order_choice = |mut lookup: Lookup<'t>| {
        lookup.require_value(&keys[0]);
        (Choice::of(Access::Index(lookup)), false)
    };
    if in_order.as_ref().map_or(0, |lookup| lookup.answered.len()) == filter.len() {
        // No other access could answer more of the filter.
        return in_order.map_or((Choice::of(Access::Scan), true), in_order_choice);
    }
    let mut unordered = best(filter);
    match (in_order, &mut unordered.access) {
        (Some(lookup), _) if lookup.is_by_unique_values() => in_order_choice(lookup),
        (Some(lookup), _) if !lookup.answered.is_empty() && !unordered.by_unique_values => {
            in_order_choice(lookup)
        }
        (_, Access::Index(lookup)) if lookup.gives_order(keys) => {
            lookup.require_value(&keys[0]);
            (unordered, false)
        }
        // Sorting the few records of unique values beats testing a whole index in order.
        (Some(lookup), _) if !unordered.by_unique_values => in_order_choice(lookup),
        _ => (unordered, true),
    }
}
