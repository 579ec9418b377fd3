//! Picks the index that answers most of a filter.

use super::condition::Op;
use super::filter::{Filter, Test};
use super::order;
use crate::error::{Error, Result};
use crate::record::field::Name;
use crate::schema::model::IndexKind;
use crate::schema::{Context, Index, Source};
use crate::storage::successor;

/// What the caller wants of the choice.
#[derive(Clone, Default)]
pub(crate) enum Hint {
    #[default]
    Best,
    NoIndex,
    OrderBy(Name),
}

/// The positions of an index from `low` up to but not including `high`.
pub(crate) struct Range<'t> {
    pub index: &'t Index,
    pub low: Vec<u8>,
    pub high: Option<Vec<u8>>,
    /// How many leading fields are fixed by equalities.
    fixed: usize,
    /// The tests that every record in the range passes.
    answered: Vec<usize>,
}

impl<'t> Range<'t> {
    fn new(index: &'t Index, tests: &[Test]) -> Self {
        let usable = |source: Source| {
            let fits =
                move |test: &Test| test.source == source && order::has_equality(&test.operand);
            tests.iter().enumerate().filter(move |(_, test)| fits(test))
        };
        let mut prefix = Vec::new();
        let mut answered = Vec::new();
        for source in &index.sources {
            let Some((at, test)) = usable(*source).find(|(_, test)| test.op == Op::Eq) else {
                break;
            };
            order::encode(&test.operand, &mut prefix);
            answered.push(at);
        }
        let fixed = answered.len();
        let mut range =
            Self { index, low: prefix.clone(), high: successor(&prefix), fixed, answered };
        for (at, test) in index.sources.get(fixed).into_iter().flat_map(|source| usable(*source)) {
            let class = [&prefix[..], &[order::class(&test.operand)]].concat();
            let mut value = prefix.clone();
            match test.op {
                Op::StartsWith => order::encode_prefix(&test.operand, &mut value),
                _ => order::encode(&test.operand, &mut value),
            }
            // Class tags are below 0xff, so each of these has a successor.
            let after = |bytes: &[u8]| successor(bytes).unwrap_or_default();
            let (low, high) = match test.op {
                Op::Lt => (class, value),
                Op::Le => (class, after(&value)),
                Op::Gt => (after(&value), after(&class)),
                Op::Ge => (value, after(&class)),
                Op::StartsWith => (value.clone(), after(&value)),
                _ => continue,
            };
            range.narrow(Some(low), Some(high));
            range.answered.push(at);
        }
        range
    }

    pub fn narrow(&mut self, low: Option<Vec<u8>>, high: Option<Vec<u8>>) {
        if let Some(low) = low.filter(|low| *low > self.low) {
            self.low = low;
        }
        self.high = self.high.take().into_iter().chain(high).min();
    }

    fn merit(&self) -> impl Ord + use<> {
        let one_record =
            self.index.kind != IndexKind::Plain && self.fixed == self.index.sources.len();
        let narrow = std::cmp::Reverse(self.index.sources.len());
        (one_record, self.fixed, self.answered.len(), narrow)
    }
}

/// The range to scan, if an index fits. The tests that it answers are taken out of the filter.
pub(crate) fn choose<'t>(
    cx: &Context<'_>,
    filter: &mut Filter<'t>,
    hint: &Hint,
) -> Result<Option<Range<'t>>> {
    let info = filter.info;
    let ranges = info.indexes.iter().map(|index| Range::new(index, &filter.tests));
    let range = match hint {
        Hint::NoIndex => None,
        Hint::Best => ranges.filter(|range| !range.answered.is_empty()).max_by_key(Range::merit),
        Hint::OrderBy(name) => {
            let source = name.source(&cx.txn, info)?;
            let sorts = |range: &Range<'_>| {
                range.index.sources.iter().take(range.fixed + 1).any(|s| *s == source)
            };
            let Some(mut range) = ranges.filter(sorts).max_by_key(Range::merit) else {
                return Err(Error::InvalidRequest(format!(
                    "no index of {} gives the order of `{}`; mark the field `$G.index` and evolve \
                     the schema, or fix the fields before it in an index of several",
                    info.name, name.text
                )));
            };
            if range.answered.len() == range.fixed
                && range.index.sources.get(range.fixed) == Some(&source)
            {
                // Leaves out the records in which the field is absent or NaN.
                range.low.push(order::NAN + 1);
            }
            Some(range)
        }
    };
    if let Some(range) = &range {
        let mut positions = 0..;
        filter.tests.retain(|_| positions.next().is_some_and(|at| !range.answered.contains(&at)));
    }
    Ok(range)
}
