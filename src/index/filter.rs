//! Conditions resolved against a type, and tested on its records.

use super::comparison::Comparison;
use super::condition::{MAX_NESTING, Term};
use crate::error::{Error, Result};
use crate::id::type_of;
use crate::record::Stored;
use crate::schema::{Context, TypeInfo};
use crate::storage::dictionary::Kind;
use crate::storage::records::Entry;

/// A condition for one type. A record matches if it passes every comparison, label and clause.
#[derive(Clone)]
pub(crate) struct Filter<'t> {
    pub info: &'t TypeInfo,
    pub(super) comparisons: Vec<Comparison>,
    /// Dictionary ids. Zero stands for a label that no node has.
    pub(super) labels: Vec<u32>,
    pub(super) clauses: Vec<Clause<'t>>,
}

/// A nested part of a filter.
#[derive(Clone)]
pub(super) enum Clause<'t> {
    /// With no branches, no record passes.
    Or(Vec<Filter<'t>>),
    Not(Filter<'t>),
}

impl<'t> Filter<'t> {
    /// Fails if any comparison does not fit the type.
    #[cfg(any(feature = "fulltext", feature = "vectors"))]
    pub fn new(cx: &Context<'_>, info: &'t TypeInfo, terms: &[Term]) -> Result<Self> {
        let mut resolver = Resolver::new(cx, info);
        let filter = resolver.resolve(terms, false)?;
        match resolver.mismatches.into_iter().next() {
            Some((_, error)) => Err(error),
            None => Ok(filter),
        }
    }

    /// How many comparisons, labels and clauses it has at the top level.
    pub(super) fn len(&self) -> usize {
        self.comparisons.len() + self.labels.len() + self.clauses.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn matches(&self, cx: &Context<'_>, entry: &Entry<'_>) -> Result<bool> {
        self.passes(&Stored::new(cx, entry.id, entry.bytes)?)
    }

    /// The outcome of the last comparison is returned without a branch on it, because the processor
    /// cannot predict one.
    #[inline(always)]
    fn passes(&self, record: &Stored<'_>) -> Result<bool> {
        let mut passed = true;
        for comparison in &self.comparisons {
            if !passed {
                return Ok(false);
            }
            passed = comparison.passes(self.info, record)?;
        }
        if self.labels.is_empty() && self.clauses.is_empty() {
            return Ok(passed);
        }
        Ok(passed && self.passes_labels_and_clauses(record)?)
    }

    #[inline(never)]
    fn passes_labels_and_clauses(&self, record: &Stored<'_>) -> Result<bool> {
        for label in &self.labels {
            if !record.extras()?.labels().any(|found| found == *label) {
                return Ok(false);
            }
        }
        for clause in &self.clauses {
            if !clause.passes(record)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Clause<'_> {
    fn passes(&self, record: &Stored<'_>) -> Result<bool> {
        match self {
            Self::Not(filter) => Ok(!filter.passes(record)?),
            Self::Or(branches) => {
                for branch in branches {
                    if branch.passes(record)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
        }
    }
}

/// Turns the terms of a condition into the filter for one type.
struct Resolver<'c, 't> {
    cx: &'c Context<'c>,
    info: &'t TypeInfo,
    /// How many comparisons have been met. It numbers them alike for every type.
    comparisons_met: usize,
    /// The nested comparisons that do not fit the type, in the order of their numbers.
    mismatches: Vec<(usize, Error)>,
}

/// Whether the error says that a type lacks a field, or has it with another type.
fn is_mismatch(error: &Error) -> bool {
    matches!(error, Error::UnknownName(_) | Error::InvalidValue { .. })
}

impl<'c, 't> Resolver<'c, 't> {
    fn new(cx: &'c Context<'c>, info: &'t TypeInfo) -> Self {
        Self { cx, info, comparisons_met: 0, mismatches: Vec::new() }
    }

    /// A comparison that does not fit the type is an error at the top level. Inside an `or` or a
    /// `not` it is recorded and taken as false, because the rest may still match.
    fn resolve(&mut self, terms: &[Term], nested: bool) -> Result<Filter<'t>> {
        let cx = self.cx;
        let info = self.info;
        let mut filter =
            Filter { info, comparisons: Vec::new(), labels: Vec::new(), clauses: Vec::new() };
        for term in terms {
            match term {
                Term::Field(name, op, value) => {
                    self.comparisons_met += 1;
                    let comparison = name.source(&cx.txn, info).and_then(|source| {
                        Comparison::new(&cx.catalog.model, info, source, &name.text, *op, value)
                    });
                    match comparison {
                        Ok(comparison) => filter.comparisons.push(comparison),
                        Err(error) if nested && is_mismatch(&error) => {
                            self.mismatches.push((self.comparisons_met, error));
                            filter.clauses.push(Clause::Or(Vec::new()));
                        }
                        Err(error) => return Err(error),
                    }
                }
                Term::Label(label) if info.declares_label(label) => {}
                Term::Label(label) => {
                    filter.labels.push(Kind::Label.id(&cx.txn, label)?.unwrap_or(0));
                }
                Term::Or(branches) => {
                    let branches = branches.iter().map(|branch| self.resolve(branch, true));
                    filter.clauses.push(Clause::Or(branches.collect::<Result<_>>()?));
                }
                Term::Not(terms) => filter.clauses.push(Clause::Not(self.resolve(terms, true)?)),
                Term::TooDeep => {
                    return Err(Error::Limit(format!(
                        "a condition nests `or` and `not` at most {MAX_NESTING} deep"
                    )));
                }
            }
        }
        Ok(filter)
    }
}

/// One condition for several types. A comparison is false for a type that it does not fit.
pub(crate) struct Filters<'t>(pub Vec<Filter<'t>>);

impl<'t> Filters<'t> {
    /// Fails if the condition, or a comparison nested in it, fits none of the types.
    pub fn new(cx: &Context<'_>, types: Vec<&'t TypeInfo>, terms: &[Term]) -> Result<Self> {
        let mut filters = Vec::new();
        let mut top_level_mismatch = None;
        let mut unresolved: Vec<(usize, Error)> = Vec::new();
        for info in types {
            let mut resolver = Resolver::new(cx, info);
            match resolver.resolve(terms, false) {
                Ok(filter) => {
                    let mismatches = resolver.mismatches;
                    if filters.is_empty() {
                        unresolved = mismatches;
                    } else {
                        unresolved.retain(|(number, _)| {
                            mismatches.binary_search_by_key(number, |(other, _)| *other).is_ok()
                        });
                    }
                    filters.push(filter);
                }
                // A wrong value for a field that exists says more than a type that lacks the field.
                Err(error @ Error::InvalidValue { .. }) => top_level_mismatch = Some(error),
                Err(error @ Error::UnknownName(_)) => _ = top_level_mismatch.get_or_insert(error),
                Err(error) => return Err(error),
            }
        }
        let failure = match filters.is_empty() {
            true => top_level_mismatch,
            false => unresolved.into_iter().next().map(|(_, error)| error),
        };
        failure.map_or(Ok(Self(filters)), Err)
    }

    #[inline(always)]
    pub fn matches(&self, cx: &Context<'_>, entry: &Entry<'_>) -> Result<bool> {
        self.of_type(type_of(entry.id)).map_or(Ok(false), |filter| filter.matches(cx, entry))
    }

    #[inline(always)]
    pub(super) fn of_type(&self, type_id: u16) -> Option<&Filter<'t>> {
        self.0.iter().find(|filter| filter.info.id == type_id)
    }
}
