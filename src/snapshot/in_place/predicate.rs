//! A condition resolved against one type of a snapshot.

use super::comparison::{Comparison, Outcomes};
use super::place::Place;
use crate::error::{Error, Result};
use crate::index::{Op, Term};
use crate::record::field::Name;
use crate::snapshot::chain::{Chain, RecordType};
use crate::snapshot::format::columns::Content;
use crate::snapshot::format::statistics::Statistics;
use crate::value::Value;

/// The structure of a condition. `or` is expressed by `All` and `Not`.
enum Clause {
    Constant(bool),
    /// A position in [`Predicate::comparisons`].
    Comparison(usize),
    Label {
        column: usize,
        label: String,
    },
    All(Vec<Clause>),
    Not(Box<Clause>),
}

/// A condition for one type. A comparison that does not fit the type is false.
pub(super) struct Predicate<'c> {
    pub record_type: &'c RecordType,
    root: Clause,
    pub comparisons: Vec<Comparison<'c>>,
    /// The positions of the columns that it reads, ascending.
    pub columns: Vec<usize>,
}

/// Turns the terms of a condition into the predicate for one type.
struct Resolver<'c> {
    chain: &'c Chain,
    record_type: &'c RecordType,
    /// Whether the condition's field numbers are those of the published schema.
    trusts_ordinals: bool,
    comparisons: Vec<Comparison<'c>>,
    columns: Vec<usize>,
    /// For each comparison of the condition, in order, why it does not fit the type.
    mismatches: Vec<Option<Error>>,
}

impl<'c> Predicate<'c> {
    /// Resolves a condition against each of `types`. Fails if a comparison fits none of them.
    pub fn for_types(
        chain: &'c Chain,
        types: &[&'c RecordType],
        terms: &[Term],
        trusts_ordinals: bool,
    ) -> Result<Vec<Self>> {
        let mut predicates = Vec::new();
        let mut unresolved: Vec<Option<Error>> = Vec::new();
        for record_type in types {
            let mut resolver = Resolver {
                chain,
                record_type,
                trusts_ordinals,
                comparisons: Vec::new(),
                columns: Vec::new(),
                mismatches: Vec::new(),
            };
            let root = resolver.all(terms)?;
            let Resolver { comparisons, mut columns, mismatches, .. } = resolver;
            unresolved = match predicates.is_empty() {
                true => mismatches,
                false => unresolved.into_iter().zip(mismatches).map(in_both_types).collect(),
            };
            columns.sort_unstable();
            columns.dedup();
            predicates.push(Self { record_type, root, comparisons, columns });
        }
        unresolved.into_iter().flatten().next().map_or(Ok(predicates), Err)
    }

    /// Tests row `at`. `values` has the values of each of [`columns`](Self::columns).
    pub fn passes(&self, values: &[Vec<Value<'static>>], at: usize) -> bool {
        let cell = |column| &values[self.columns.partition_point(|other| *other < column)][at];
        self.test(&self.root, &cell)
    }

    fn test<'v>(&self, clause: &Clause, cell: &impl Fn(usize) -> &'v Value<'static>) -> bool {
        match clause {
            Clause::Constant(passes) => *passes,
            Clause::Comparison(at) => {
                let comparison = &self.comparisons[*at];
                comparison.passes(cell(comparison.place.column))
            }
            Clause::Label { column, label } => match cell(*column) {
                Value::List(labels) => labels.iter().any(|own| own.as_str() == Some(label)),
                _ => false,
            },
            Clause::All(clauses) => clauses.iter().all(|clause| self.test(clause, cell)),
            Clause::Not(clause) => !self.test(clause, cell),
        }
    }

    /// What the test may give for some rows. `statistics` returns theirs for the comparison at a
    /// position in [`comparisons`](Self::comparisons).
    pub fn outcomes<'s>(&self, statistics: impl Fn(usize) -> &'s Statistics) -> Outcomes {
        self.outcomes_of(&self.root, &statistics)
    }

    fn outcomes_of<'s>(
        &self,
        clause: &Clause,
        statistics: &impl Fn(usize) -> &'s Statistics,
    ) -> Outcomes {
        match clause {
            Clause::Constant(passes) => Outcomes::always(*passes),
            Clause::Comparison(at) => self.comparisons[*at].outcomes(statistics(*at)),
            Clause::Label { .. } => Outcomes::UNKNOWN,
            Clause::All(clauses) => {
                let each = clauses.iter().map(|clause| self.outcomes_of(clause, statistics));
                each.fold(Outcomes::always(true), Outcomes::and)
            }
            Clause::Not(clause) => self.outcomes_of(clause, statistics).negated(),
        }
    }
}

/// The error of a comparison that fits neither of two types. A wrong value for a field that exists
/// says more than a type that lacks the field.
fn in_both_types(errors: (Option<Error>, Option<Error>)) -> Option<Error> {
    match errors {
        (Some(_), Some(error @ Error::InvalidValue { .. })) | (Some(error), Some(_)) => Some(error),
        _ => None,
    }
}

impl Clause {
    fn negated(self) -> Self {
        Self::Not(self.into())
    }
}

impl Resolver<'_> {
    fn all(&mut self, terms: &[Term]) -> Result<Clause> {
        terms.iter().map(|term| self.term(term)).collect::<Result<_>>().map(Clause::All)
    }

    fn term(&mut self, term: &Term) -> Result<Clause> {
        Ok(match term {
            Term::Field(name, op, value) => {
                let (clause, mismatch) = match self.comparison(name, *op, value) {
                    Ok(clause) => (clause, None),
                    Err(error) => (Clause::Constant(false), Some(error)),
                };
                self.mismatches.push(mismatch);
                clause
            }
            Term::Label(label) => self.label(label),
            Term::Or(branches) => {
                let failures = branches.iter().map(|branch| self.all(branch).map(Clause::negated));
                Clause::All(failures.collect::<Result<_>>()?).negated()
            }
            Term::Not(terms) => self.all(terms)?.negated(),
            Term::TooDeep => {
                return Err(Error::Limit(
                    "a condition nests `or` and `not` at most 64 deep".into(),
                ));
            }
        })
    }

    fn comparison(&mut self, name: &Name, op: Op, value: &Value<'_>) -> Result<Clause> {
        let model = &self.chain.model;
        let ordinal = name.ordinal.filter(|_| self.trusts_ordinals);
        let place = Place::new(model, self.record_type, &name.text, ordinal)?;
        let is_unused =
            place.field.is_none() && !self.chain.head().store.properties.contains(&place.name);
        let comparison = Comparison::new(model, self.record_type.noun(), place, op, value)?;
        // No record has a property that is missing from the dictionary.
        if is_unused {
            return Ok(Clause::Constant(comparison.passes(&Value::Null)));
        }
        self.columns.push(comparison.place.column);
        self.comparisons.push(comparison);
        Ok(Clause::Comparison(self.comparisons.len() - 1))
    }

    fn label(&mut self, label: &String) -> Clause {
        if self.record_type.def.as_ref().is_some_and(|def| def.labels.contains(label)) {
            return Clause::Constant(true);
        }
        match self.record_type.column_set.position(Content::Labels) {
            Some(column) if self.chain.head().store.labels.contains(label) => {
                self.columns.push(column);
                Clause::Label { column, label: label.clone() }
            }
            _ => Clause::Constant(false),
        }
    }
}
