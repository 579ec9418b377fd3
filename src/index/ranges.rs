//! The ranges of one index that hold the records for a filter.

use std::cmp::Reverse;

use smallvec::{SmallVec, smallvec};

use super::comparison::Comparison;
use super::condition::Op;
use super::order;
use super::sort::SortKey;
use crate::schema::Index;
use crate::schema::model::IndexKind;
use crate::storage::successor;
use crate::value::Value;

/// The most ranges that lists on several fields of an index may multiply to. A list that would
/// pass this is tested on the records instead.
const MAX_COMBINATIONS: usize = 4096;

/// The positions of an index from `low` up to but not including `high`.
#[derive(Clone, Default)]
pub(crate) struct Range {
    pub low: Vec<u8>,
    pub high: Option<Vec<u8>>,
}

impl Range {
    /// Keeps only the positions that are also within these bounds.
    pub fn narrow(&mut self, low: Option<Vec<u8>>, high: Option<Vec<u8>>) {
        if let Some(low) = low.filter(|low| *low > self.low) {
            self.low = low;
        }
        self.high = self.high.take().into_iter().chain(high).min();
    }

    pub fn is_empty(&self) -> bool {
        self.high.as_ref().is_some_and(|high| *high <= self.low)
    }
}

pub(crate) type Ranges = SmallVec<[Range; 1]>;

/// A way to read candidates for a filter from one index.
pub(crate) struct Lookup<'t> {
    pub index: &'t Index,
    /// In ascending order, and disjoint.
    pub ranges: Ranges,
    /// How many leading fields must equal a value, or one of a list.
    fixed: usize,
    /// How many leading fields have the same value in all the ranges.
    constant: usize,
    /// Whether the ranges bound the field after the fixed ones.
    bounded: bool,
    /// The positions, in the filter, of the comparisons that every record in the ranges passes.
    pub(super) answered: Vec<usize>,
}

impl<'t> Lookup<'t> {
    pub(super) fn new(index: &'t Index, comparisons: &[Comparison]) -> Self {
        let mut lookup = Self::over(index, smallvec![Range::default()]);
        // Until the last step, the `low` of each range is the encoding of its fixed fields.
        while lookup.fix_next_field(comparisons) {}
        lookup.bound_next_field(comparisons);
        lookup
    }

    fn over(index: &'t Index, ranges: Ranges) -> Self {
        Self { index, ranges, fixed: 0, constant: 0, bounded: false, answered: Vec::new() }
    }

    /// One lookup for all the entries that any of `ranges` holds. Each must bound the first field.
    pub(super) fn merged(index: &'t Index, mut ranges: Vec<Range>) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_by(|a, b| a.low.cmp(&b.low));
        let mut disjoint = Ranges::new();
        for range in ranges {
            match disjoint.last_mut() {
                Some(last) if last.high.as_ref().is_none_or(|high| range.low <= *high) => {
                    last.high = last.high.take().zip(range.high).map(|(a, b)| a.max(b));
                }
                _ => disjoint.push(range),
            }
        }
        Self { bounded: true, ..Self::over(index, disjoint) }
    }

    /// Extends each range by the values that the next field must have. False if it may have any.
    fn fix_next_field(&mut self, comparisons: &[Comparison]) -> bool {
        let Some(source) = self.index.sources.get(self.fixed) else { return false };
        let shortest_list = comparisons
            .iter()
            .enumerate()
            .filter(|(_, comparison)| comparison.source == *source)
            .filter_map(|(position, comparison)| Some((position, comparison.allowed_values()?)))
            .min_by_key(|(_, values)| values.len());
        let Some((position, values)) = shortest_list else { return false };
        if let [value] = values {
            self.ranges.iter_mut().for_each(|range| order::encode(value, &mut range.low));
            self.constant += usize::from(self.constant == self.fixed);
        } else if self.ranges.len() > 1 && self.ranges.len() * values.len() > MAX_COMBINATIONS {
            return false;
        } else {
            let extend = |range: &Range, value: &Value<'_>| {
                let mut extended = range.clone();
                order::encode(value, &mut extended.low);
                extended
            };
            self.ranges = (self.ranges.iter())
                .flat_map(|range| values.iter().map(move |value| extend(range, value)))
                .collect();
        }
        self.fixed += 1;
        self.answered.push(position);
        true
    }

    /// Gives each range its end, and narrows it by the inequalities on the first field not fixed.
    fn bound_next_field(&mut self, comparisons: &[Comparison]) {
        let source = self.index.sources.get(self.fixed);
        for (position, comparison) in comparisons.iter().enumerate() {
            if Some(&comparison.source) == source
                && order::has_equality(&comparison.operand)
                && matches!(comparison.op, Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::StartsWith)
            {
                self.answered.push(position);
                self.bounded = true;
            }
        }
        for range in &mut self.ranges {
            range.high = successor(&range.low);
            if !self.bounded {
                continue;
            }
            let prefix = range.low.clone();
            for position in &self.answered[self.fixed..] {
                let (low, high) = bounds(&prefix, &comparisons[*position]);
                range.narrow(Some(low), Some(high));
            }
        }
    }

    /// Whether it reads at most one record for each range.
    pub(super) fn is_by_unique_values(&self) -> bool {
        self.index.kind != IndexKind::Plain && self.fixed == self.index.sources.len()
    }

    pub(super) fn has_equality(&self) -> bool {
        self.fixed > 0
    }

    /// Ranks the lookups for one filter. A greater one is likely to read fewer records.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let fewest_ranges = Reverse(self.ranges.len());
        let fewest_fields = Reverse(self.index.sources.len());
        (self.is_by_unique_values(), self.fixed, self.answered.len(), fewest_ranges, fewest_fields)
    }

    /// Whether its entries come in the order of `keys`.
    pub(super) fn gives_order(&self, keys: &[SortKey]) -> bool {
        let (constant, varying) = self.index.sources.split_at(self.constant);
        let mut varying = varying.iter();
        keys.iter()
            .filter(|key| !constant.contains(&key.source))
            .all(|key| !key.inverted && varying.next() == Some(&key.source))
    }

    /// Leaves out the records in which the first sort key is absent or NaN.
    pub(super) fn require_value(&mut self, key: &SortKey) {
        if !self.bounded && self.index.sources.get(self.fixed) == Some(&key.source) {
            self.ranges.iter_mut().for_each(|range| range.low.push(order::NAN + 1));
        }
    }
}

/// The positions that start with `prefix` and whose next field passes an inequality.
fn bounds(prefix: &[u8], comparison: &Comparison) -> (Vec<u8>, Vec<u8>) {
    let class = [prefix, &[order::class(&comparison.operand)]].concat();
    let mut value = prefix.to_vec();
    match comparison.op {
        Op::StartsWith => order::encode_prefix(&comparison.operand, &mut value),
        _ => order::encode(&comparison.operand, &mut value),
    }
    // Class tags are below 0xff, so each of these has a successor.
    let after = |bytes: &[u8]| successor(bytes).unwrap_or_default();
    match comparison.op {
        Op::Lt => (class, value),
        Op::Le => (class, after(&value)),
        Op::Gt => (after(&value), after(&class)),
        Op::Ge => (value, after(&class)),
        _ => (value.clone(), after(&value)),
    }
}
