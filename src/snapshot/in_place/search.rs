//! The public builder of a search in place, and its iterator.

use super::from_text;
use super::predicate::Predicate;
use super::projection::Projection;
use super::reader::InPlaceReader;
use super::row::Row;
use super::scan::matching_rows;
use crate::index::Term;
use crate::marker::Scope;
use crate::snapshot::chain::RecordType;
use crate::snapshot::error::{Result, SnapshotError};
use crate::snapshot::format::rows::Merge;
use crate::snapshot::format::statistics::Statistics;

/// A search of a snapshot that has not begun. [`Snapshot::find`](crate::snapshot::Snapshot::find)
/// makes one, and iterating over it gives the records.
///
/// It skips each file and each group of rows whose statistics rule the condition out. From the
/// other groups it fetches the columns that the condition names, and then the chosen
/// [`fields`](Self::fields) where a row matches. It uses no index.
///
/// Records come type by type. Nodes are in the order of their ids, and edges in the order of their
/// sources, targets and ids.
///
/// # Errors
///
/// An error is the last item, or the result of [`count`](Self::count):
///
/// - [`Graph`](SnapshotError::Graph) with [`UnknownName`](crate::Error::UnknownName) for a type or
///   field that the version lacks, [`InvalidValue`](crate::Error::InvalidValue) for a value that
///   cannot be compared with its field, or [`Limit`](crate::Error::Limit) for a condition that
///   nests too deep.
/// - [`Missing`](SnapshotError::Missing), [`Damaged`](SnapshotError::Damaged) or
///   [`Unsupported`](SnapshotError::Unsupported) if a data file cannot be read.
#[must_use = "a search does nothing until it is iterated"]
pub struct Find<'s> {
    reader: &'s InPlaceReader,
    /// The condition for each type to search.
    predicates: crate::Result<Vec<Predicate<'s>>>,
    /// `None` chooses every field, label and property.
    fields: Option<Vec<String>>,
    with_labels: bool,
    limit: usize,
}

impl<'s> Find<'s> {
    fn new(reader: &'s InPlaceReader, predicates: crate::Result<Vec<Predicate<'s>>>) -> Self {
        Self { reader, predicates, fields: None, with_labels: false, limit: usize::MAX }
    }

    /// A search of the types that a marker stands for.
    pub(in crate::snapshot) fn in_scope(
        reader: &'s InPlaceReader,
        scope: Scope,
        terms: &[Term],
    ) -> Self {
        let mut all = reader.chain.types.iter();
        let types: Vec<_> = match scope {
            Scope::All => all.collect(),
            Scope::Nodes => all.filter(|record_type| !record_type.is_edge).collect(),
            Scope::Edges => all.filter(|record_type| record_type.is_edge).collect(),
            Scope::One(identity) => {
                let is_same = |record_type: &&RecordType| {
                    let def = record_type.def.as_ref();
                    def.is_some_and(|def| def.fingerprint == identity.fingerprint)
                };
                // A program that has another definition of the type may number its fields in
                // another way, so only its names are used.
                match all.find(is_same) {
                    Some(same) => vec![same],
                    None => return Self::by_name(reader, identity.name, terms),
                }
            }
        };
        let trusts_ordinals = matches!(scope, Scope::One(_));
        Self::new(reader, Predicate::for_types(&reader.chain, &types, terms, trusts_ordinals))
    }

    pub(in crate::snapshot) fn by_name(
        reader: &'s InPlaceReader,
        type_name: &str,
        terms: &[Term],
    ) -> Self {
        let chain = &*reader.chain;
        let resolve = |record_type| Predicate::for_types(chain, &[record_type], terms, false);
        Self::new(reader, chain.any_named(type_name).and_then(resolve))
    }

    /// A search with names and conditions as they are typed on the command line.
    pub(in crate::snapshot) fn by_text(
        reader: &'s InPlaceReader,
        type_name: &str,
        conditions: &[String],
        fields: Option<&[String]>,
    ) -> Self {
        let chain = &*reader.chain;
        let predicates = from_text::predicates(chain, type_name, conditions);
        let types = predicates.iter().flatten().map(|predicate| predicate.record_type);
        let spelled = |name: &String| from_text::field_name(chain, types.clone(), name);
        let fields = fields.map(|names| names.iter().map(spelled).collect());
        Self { fields, ..Self::new(reader, predicates) }
    }

    /// Returns and fetches only these fields and open properties, and no labels. A member of a
    /// group is named like `size.width`. With no names, a row has only its id and its ends.
    pub fn fields(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { fields: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Returns each node's labels besides the chosen [`fields`](Self::fields).
    pub fn with_labels(self) -> Self {
        Self { with_labels: true, ..self }
    }

    /// Stops after this many records. Later groups of rows are not fetched.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Counts the matches. It fetches only the columns that the condition names, and nothing for a
    /// condition that holds whatever a record has.
    pub fn count(self) -> Result<u64> {
        let limit = self.limit as u64;
        let mut count = 0u64;
        for predicate in self.predicates? {
            if !predicate.outcomes(|_| &Statistics::UNKNOWN).may_fail {
                count += predicate.record_type.count;
            } else if count < limit {
                let mut rows = matching_rows(self.reader, predicate, Vec::new())?;
                while let Some(row) = rows.peek().filter(|_| count < limit) {
                    count += u64::from(!row.deleted);
                    rows.advance()?;
                }
            }
        }
        Ok(count.min(limit))
    }

    /// Pairs the condition for each type with the fields to return of that type.
    fn resolve(self) -> crate::Result<Vec<(Predicate<'s>, Projection<'s>)>> {
        let predicates = self.predicates?;
        let types: Vec<_> = predicates.iter().map(|predicate| predicate.record_type).collect();
        let model = &self.reader.chain.model;
        let projections = match &self.fields {
            None => types.into_iter().map(Projection::whole).collect(),
            Some(names) => Projection::of_fields(model, &types, names, self.with_labels)?,
        };
        Ok(predicates.into_iter().zip(projections).collect())
    }
}

impl<'s> IntoIterator for Find<'s> {
    type Item = Result<Row>;
    type IntoIter = Rows<'s>;

    fn into_iter(self) -> Rows<'s> {
        let reader = self.reader;
        let remaining = self.limit;
        let (waiting, failure) = match self.resolve() {
            Ok(searches) => (searches, None),
            Err(error) => (Vec::new(), Some(error.into())),
        };
        Rows { reader, waiting: waiting.into_iter(), current: None, remaining, failure }
    }
}

/// The records that a [`Find`] finds. It fetches them a few groups of rows at a time.
pub struct Rows<'s> {
    reader: &'s InPlaceReader,
    /// The types whose search has not begun.
    waiting: std::vec::IntoIter<(Predicate<'s>, Projection<'s>)>,
    /// The merge is at the row that was returned last.
    current: Option<(Merge<'s>, Projection<'s>)>,
    /// How many more records may be given.
    remaining: usize,
    /// An error in the request, to be reported by the first call.
    failure: Option<SnapshotError>,
}

impl Rows<'_> {
    fn next_match(&mut self) -> Result<Option<Row>> {
        loop {
            let (rows, projection) = match &mut self.current {
                Some(current) => {
                    current.0.advance()?;
                    current
                }
                None => {
                    let Some((predicate, projection)) = self.waiting.next() else {
                        return Ok(None);
                    };
                    let wanted = projection.columns.clone();
                    let rows = matching_rows(self.reader, predicate, wanted)?;
                    self.current.insert((rows, projection))
                }
            };
            match rows.peek() {
                Some(row) if row.deleted => {}
                Some(row) => return Ok(Some(projection.row(row))),
                None => self.current = None,
            }
        }
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(error) = self.failure.take() {
            return Some(Err(error));
        }
        self.remaining = self.remaining.checked_sub(1)?;
        let found = self.next_match();
        if found.is_err() {
            self.remaining = 0;
        }
        found.transpose()
    }
}

impl std::fmt::Debug for Find<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Find").field("fields", &self.fields).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
