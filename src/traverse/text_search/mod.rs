//! Searches for the records whose text best matches some words, within a walk or to start one.
//!
//! | Part | Job |
//! |---|---|
//! | `target` | Finds the text index that a search names |
//! | `hit` | What a search gives |
//! | `run` | Resolves the filters, and runs the search |
//! | `fusion` | Joins a text search and a vector search |

#[cfg(feature = "vectors")]
mod fusion;
mod hit;
mod run;
mod target;

#[cfg(feature = "vectors")]
pub use fusion::FusedHit;
pub use hit::{TextHit, TextSpan};
pub(crate) use target::TextTarget;

use super::Walk;
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::index::Condition;
use crate::marker::{AnyElement, Element, Typed};
use crate::record::Field;

impl ReadTxn<'_> {
    /// The `count` records whose text in `field` best matches `words`, by BM25.
    ///
    /// The field must have a text index of its own. Any of the words may match, and punctuation has
    /// no meaning unless the search asks for [`syntax`](TextSearch::syntax).
    ///
    /// ```
    /// # use flights::passages::{Passage, SCHEMA};
    /// # let graph = capngraph::Graph::temporary(&SCHEMA)?;
    /// let passage = graph.write(|txn| {
    ///     txn.insert::<Passage>(|mut passage| passage.set_text("Call me Ishmael."))
    /// })?;
    ///
    /// let txn = graph.read()?;
    /// let hits = txn.search(Passage::TEXT, "who is calling?", 10).with_spans().hits()?;
    /// assert_eq!(hits[0].id, passage);
    /// assert_eq!(hits[0].spans[0].range, 0..4);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The search reports them when it runs: [`InvalidRequest`](crate::Error::InvalidRequest) if the
    /// field has no text index, [`Limit`](crate::Error::Limit) for more than 1,024 words, and those
    /// of a condition in a [`Find`](crate::Find).
    pub fn search<'t, 'q, T: Typed, K>(
        &'t self,
        field: Field<T, K>,
        words: &'q str,
        count: usize,
    ) -> TextSearch<'t, 'q, T> {
        let info = self.cx.catalog.typed(T::IDENTITY);
        let target = info.and_then(|info| TextTarget::of_field(&self.cx, info, &field.name));
        TextSearch::new(self, target, words, count)
    }

    /// Like [`search`](Self::search), for a node type, an edge type or a label that is given by
    /// name. The fields of an index that has several are joined by `+`, as in `title+body`.
    pub fn search_by_name<'t, 'q>(
        &'t self,
        type_or_label: &str,
        fields: &str,
        words: &'q str,
        count: usize,
    ) -> TextSearch<'t, 'q, AnyElement> {
        TextSearch::new(self, TextTarget::of_names(&self.cx, type_or_label, fields), words, count)
    }

    /// Like [`search`](Self::search), in the text index whose [`Rule`](crate::Rule) has this name.
    /// It gives only records of type `T`, which may be [`AnyNode`](crate::AnyNode).
    ///
    /// ```
    /// # use flights::{Airport, Route};
    /// # let graph = flights::sample()?;
    /// let rule = capngraph::Rule::fulltext("Airport", &["code", "city"]).named("airports");
    /// graph.write(|txn| txn.create_rule(rule))?;
    ///
    /// let txn = graph.read()?;
    /// let from_austin = txn.search_index::<Airport>("airports", "austin", 1).walk().out::<Route>();
    /// assert!(from_austin.count()? > 0);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`search`](Self::search). [`UnknownName`](crate::Error::UnknownName) if there is no
    /// such index, and [`WrongType`](crate::Error::WrongType) if it has no records of type `T`.
    pub fn search_index<'t, 'q, T: Element>(
        &'t self,
        name: &str,
        words: &'q str,
        count: usize,
    ) -> TextSearch<'t, 'q, T> {
        TextSearch::new(self, TextTarget::of_rule::<T>(&self.cx, name), words, count)
    }
}

/// A text search that has not begun. A mistake in it is reported at its end.
///
/// It gives exactly the best of the records that match and pass its filters. Filters change no
/// score, which depends on all the records in the index.
#[must_use = "a search does nothing until `hits` or `walk` is called"]
pub struct TextSearch<'t, 'q, T> {
    txn: &'t ReadTxn<'t>,
    target: Result<TextTarget<'t>>,
    words: &'q str,
    count: usize,
    has_syntax: bool,
    has_spans: bool,
    prunes: bool,
    condition: Condition<T>,
    /// Conditions that each hold only for the type with the given id.
    type_conditions: Vec<(u16, Condition<T>)>,
    /// Ascending ids.
    among: Option<Vec<u64>>,
}

impl<'t, 'q, T: Element> TextSearch<'t, 'q, T> {
    pub(crate) fn new(
        txn: &'t ReadTxn<'t>,
        target: Result<TextTarget<'t>>,
        words: &'q str,
        count: usize,
    ) -> Self {
        Self {
            txn,
            target,
            words,
            count,
            has_syntax: false,
            has_spans: false,
            prunes: true,
            condition: Condition::all(),
            type_conditions: Vec::new(),
            among: None,
        }
    }

    /// Gives a meaning to some punctuation in the words.
    ///
    /// | Written | Matches |
    /// |---|---|
    /// | `"white whale"` | The words one after the other |
    /// | `harp*` | Any indexed word that starts so |
    /// | `+ship` | Only records that have the word, phrase or prefix |
    /// | `-ship` | Only records that lack it |
    ///
    /// A quote that is never closed is an [`InvalidValue`](crate::Error::InvalidValue).
    pub fn syntax(self) -> Self {
        Self { has_syntax: true, ..self }
    }

    /// Has each hit say where its text matches, in [`TextHit::spans`].
    pub fn with_spans(self) -> Self {
        Self { has_spans: true, ..self }
    }

    /// Considers only the records that meet the condition, which may ask for a label.
    pub fn filter(self, condition: Condition<T>) -> Self {
        Self { condition: self.condition.and(condition), ..self }
    }

    /// Like [`filter`](Self::filter), but records of other types pass.
    #[cfg(feature = "files")]
    pub(crate) fn filter_type(mut self, type_id: u16, condition: Condition<T>) -> Self {
        self.type_conditions.push((type_id, condition));
        self
    }

    /// Considers only the records that a walk reaches. It runs the walk now.
    pub fn among(mut self, walk: Walk<'_, impl Element>) -> Self {
        let mut ids = Vec::new();
        self.target = self
            .target
            .and_then(|target| walk.distinct().for_each(|id| ids.push(id.raw())).map(|()| target));
        ids.sort_unstable();
        if let Some(earlier) = &self.among {
            ids.retain(|id| earlier.binary_search(id).is_ok());
        }
        Self { among: Some(ids), ..self }
    }

    /// Scores every record that matches. The hits are the same.
    #[cfg(feature = "testing")]
    #[doc(hidden)]
    pub fn without_pruning(self) -> Self {
        Self { prunes: false, ..self }
    }

    /// The records found, best first, and by id where their scores are equal.
    pub fn hits(self) -> Result<Vec<TextHit<T>>> {
        self.hits_until(&|| false)
    }

    /// Runs the search, and starts a walk at each record found, best first.
    pub fn walk(self) -> Walk<'t, T> {
        let txn = self.txn;
        match self.hits() {
            Ok(hits) => txn.walk_from(hits.into_iter().map(|hit| hit.id)),
            Err(error) => Walk::starting(txn, std::iter::once(Err(error))),
        }
    }
}

impl<T> std::fmt::Debug for TextSearch<'_, '_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("TextSearch");
        out.field("words", &self.words).field("count", &self.count).finish_non_exhaustive()
    }
}
