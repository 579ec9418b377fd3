//! The public builder of a search in place, and its iterator.

use super::predicate::Predicate;
use super::projection::Projection;
use super::reader::InPlaceReader;
use super::row::Row;
use super::scan::matching_rows;
use crate::files::condition::ConditionParser;
use crate::index::Term;
use crate::marker::Scope;
use crate::schema::UNTYPED;
use crate::schema::model::{Column, is_same_name};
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
pub struct Search<'s> {
    reader: &'s InPlaceReader,
    types: crate::Result<Vec<&'s RecordType>>,
    terms: Vec<Term>,
    /// Whether the program that made the condition has the published definition of the type.
    trusts_ordinals: bool,
    /// Whether chosen fields match whatever their case, as on the command line.
    ignores_case: bool,
    /// `None` chooses every field, label and property.
    fields: Option<Vec<String>>,
    with_labels: bool,
    limit: usize,
}

/// The search of one type.
struct TypeSearch<'s> {
    record_type: &'s RecordType,
    predicate: Predicate<'s>,
    projection: Projection<'s>,
}

impl<'s> Search<'s> {
    fn new(
        reader: &'s InPlaceReader,
        types: crate::Result<Vec<&'s RecordType>>,
        terms: Vec<Term>,
    ) -> Self {
        Self {
            reader,
            types,
            terms,
            trusts_ordinals: false,
            ignores_case: false,
            fields: None,
            with_labels: false,
            limit: usize::MAX,
        }
    }

    /// A search of the types that a marker stands for.
    pub(in crate::snapshot) fn in_scope(
        reader: &'s InPlaceReader,
        scope: Scope,
        terms: Vec<Term>,
    ) -> Self {
        let mut all = reader.chain.types.iter();
        let types = match scope {
            Scope::All => all.collect(),
            Scope::Nodes => all.filter(|record_type| !record_type.is_edge).collect(),
            Scope::Edges => all.filter(|record_type| record_type.is_edge).collect(),
            Scope::One(identity) => {
                let is_same = |record_type: &&RecordType| {
                    let def = record_type.def.as_ref();
                    def.is_some_and(|def| def.fingerprint == identity.fingerprint)
                };
                let Some(same) = all.find(is_same) else {
                    return Self::by_name(reader, identity.name, terms);
                };
                return Self { trusts_ordinals: true, ..Self::new(reader, Ok(vec![same]), terms) };
            }
        };
        Self::new(reader, Ok(types), terms)
    }

    pub(in crate::snapshot) fn by_name(
        reader: &'s InPlaceReader,
        type_name: &str,
        terms: Vec<Term>,
    ) -> Self {
        Self::new(reader, reader.chain.any_named(type_name).map(|found| vec![found]), terms)
    }

    /// A search with names and conditions as they are typed on the command line. In an open graph,
    /// a name that no type has is a label, and `node` stands for the untyped nodes.
    pub(in crate::snapshot) fn by_text(
        reader: &'s InPlaceReader,
        type_name: &str,
        conditions: &[String],
    ) -> crate::Result<Self> {
        let chain = &*reader.chain;
        let is_label = chain.head().store.labels.iter().any(|label| label == type_name);
        let mut terms = Vec::new();
        let record_type = match chain.any_named(type_name) {
            Ok(exact) => exact,
            Err(_) if chain.model.open && is_label => {
                terms.push(Term::Label(type_name.into()));
                chain.any_named(UNTYPED)?
            }
            Err(unknown) => {
                let is_like = |other: &&RecordType| is_same_name(other.noun(), type_name);
                chain.types.iter().find(is_like).ok_or(unknown)?
            }
        };
        let columns = chain.model.columns(record_type.layout);
        for text in conditions {
            terms.extend(parser(reader, record_type, &columns).parse(text)?.terms);
        }
        Ok(Self { ignores_case: true, ..Self::new(reader, Ok(vec![record_type]), terms) })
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
        let reader = self.reader;
        let limit = self.limit as u64;
        let mut count = 0u64;
        for TypeSearch { record_type, predicate, .. } in self.resolve()? {
            if !predicate.outcomes(|_| &Statistics::UNKNOWN).may_fail {
                count += record_type.count;
            } else if count < limit {
                let mut rows = matching_rows(reader, record_type, predicate, Vec::new())?;
                while let Some(row) = rows.peek().filter(|_| count < limit) {
                    count += u64::from(!row.deleted);
                    rows.advance()?;
                }
            }
        }
        Ok(count.min(limit))
    }

    /// Resolves the condition and the fields against each type.
    fn resolve(self) -> crate::Result<Vec<TypeSearch<'s>>> {
        let chain = &*self.reader.chain;
        let types = self.types?;
        let predicates = Predicate::for_types(chain, &types, &self.terms, self.trusts_ordinals)?;
        let projections = match self.fields {
            None => types.iter().map(|record_type| Projection::whole(record_type)).collect(),
            Some(mut names) => {
                if self.ignores_case {
                    use_declared_names(self.reader, types[0], &mut names);
                }
                Projection::of_fields(&chain.model, &types, &names, self.with_labels)?
            }
        };
        let each = types.into_iter().zip(predicates).zip(projections);
        let search = |((record_type, predicate), projection)| TypeSearch {
            record_type,
            predicate,
            projection,
        };
        Ok(each.map(search).collect())
    }
}

fn parser<'p>(
    reader: &'p InPlaceReader,
    record_type: &'p RecordType,
    columns: &'p [Column],
) -> ConditionParser<'p> {
    let model = &reader.chain.model;
    ConditionParser { model, type_name: record_type.noun(), is_edge: record_type.is_edge, columns }
}

/// Replaces each name that stands for a declared field with the schema's spelling.
fn use_declared_names(reader: &InPlaceReader, record_type: &RecordType, names: &mut [String]) {
    let columns = reader.chain.model.columns(record_type.layout);
    for name in names {
        if let Some(column) = parser(reader, record_type, &columns).column(name) {
            name.clone_from(&column.name);
        }
    }
}

impl<'s> IntoIterator for Search<'s> {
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

/// The records that a [`Search`] finds. It fetches them a few groups of rows at a time.
pub struct Rows<'s> {
    reader: &'s InPlaceReader,
    /// The types whose search has not begun.
    waiting: std::vec::IntoIter<TypeSearch<'s>>,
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
                    let Some(search) = self.waiting.next() else { return Ok(None) };
                    let TypeSearch { record_type, predicate, projection } = search;
                    let wanted = projection.columns.clone();
                    let rows = matching_rows(self.reader, record_type, predicate, wanted)?;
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

impl std::fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("Search");
        out.field("condition", &self.terms).field("fields", &self.fields).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
